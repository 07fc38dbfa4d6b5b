"""Where everything is within a results folder."""

import re
from pathlib import Path

from flocksweep.support.text import words_in


class Layout:
    """A name may also be a Snakemake wildcard, such as `{study}`."""

    def __init__(self, results: str | Path) -> None:
        self.root = Path(results).expanduser()
        self.claims = self.root / "claims.parquet"
        self.report = self.root / "report.html"
        self.figures = self.root / "figures"
        self.configs, self.selections = (self.root / ".workflow" / name for name in ("configs", "selections"))

    def table(self, study: str, name: str) -> Path:
        return self.root / study / f"{name}.parquet"

    def batch(self, study: str, name: str) -> Path:
        """A folder of parts, the jobs' own tables, which were planned together."""
        return self.root / study / "parts" / name

    def batches(self, pattern: str = "*") -> list[Path]:
        """Those of every study."""
        return sorted(filter(Path.is_dir, self.root.glob(f"*/parts/{pattern}")))

    def figure(self, name: str) -> Path:
        """Without the ending."""
        return self.figures / name

    def movies(self, study: str) -> Path:
        return self.root / "movies" / study

    def kept_report(self, title: str) -> Path:
        """The copy that outlasts the runs of other configs."""
        slug = "-".join(words_in(re.sub("['’]", "", title.lower())))[:60].strip("-")
        return self.root / "reports" / f"{slug or 'untitled'}.html"

    def log(self, *names: str) -> Path:
        return self.root.joinpath("logs", *names[:-1], f"{names[-1]}.log")

    def stamp(self, task: str, version: str) -> Path:
        return self.root / ".workflow" / "stamps" / task / version

    def config(self, version: str) -> Path:
        return self.configs / f"{version}.json"

    def round(self, study: str, version: str, number: int | str) -> Path:
        """Where a study's runs go after so many rounds."""
        return self.root / ".workflow" / "rounds" / study / version / f"{number}.json"

    def selection(self, study: str, version: str) -> Path:
        """Which parts a study's tables are made from."""
        return self.selections / study / f"{version}.json"
