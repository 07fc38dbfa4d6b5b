"""Where everything is within a results folder."""

import re
from pathlib import Path

from flocksweep.support.text import words_in


class Layout:
    """The paths within one results folder. A name may also be a Snakemake wildcard, such as `{study}`."""

    def __init__(self, results: str | Path) -> None:
        self.root = Path(results).expanduser()
        self.claims = self.root / "claims.parquet"
        self.report = self.root / "report.html"
        self.figures = self.root / "figures"
        self.configs = self.root / ".workflow" / "configs"
        self.selections = self.root / ".workflow" / "selections"

    def table(self, study: str, name: str) -> Path:
        """Give the file of one of a study's tables."""
        return self.root / study / f"{name}.parquet"

    def fit(self, name: str) -> Path:
        """Give the file with a fit's verdict. Its tables and its figure are beside it."""
        return self.root / name / "fit" / "fit.json"

    def batch(self, study: str, name: str) -> Path:
        """Give the folder of a batch of parts."""
        return self.root / study / "parts" / name

    def batches(self, pattern: str = "*") -> list[Path]:
        """List the batches of every study whose names match the pattern."""
        return sorted(filter(Path.is_dir, self.root.glob(f"*/parts/{pattern}")))

    def figure(self, name: str) -> Path:
        """Give a figure's path, without its ending."""
        return self.figures / name

    def movies(self, study: str) -> Path:
        """Give the folder of a study's movies."""
        return self.root / "movies" / study

    def kept_report(self, title: str) -> Path:
        """Give the copy of a config's report, which outlasts the runs of other configs."""
        slug = "-".join(words_in(re.sub("['’]", "", title.lower())))[:60].strip("-")
        return self.root / "reports" / f"{slug or 'untitled'}.html"

    def log(self, *names: str) -> Path:
        """Give a job's log. All names but the last are folders."""
        return self.root.joinpath("logs", *names[:-1], f"{names[-1]}.log")

    def stamp(self, task: str, version: str) -> Path:
        """Give the empty file that stands for one version of a task."""
        return self.root / ".workflow" / "stamps" / task / version

    def config(self, version: str) -> Path:
        """Give the checked copy of a config, which jobs read."""
        return self.configs / f"{version}.json"

    def round(self, study: str, version: str, number: int | str) -> Path:
        """Give the file that says which runs a study wants after so many rounds."""
        return self.root / ".workflow" / "rounds" / study / version / f"{number}.json"

    def pattern_reads(self, study: str) -> Path:
        """Give the file that says which files the function of a study's key `patterns` has read."""
        return self.root / ".workflow" / "patterns" / f"{study}.json"

    def selection(self, study: str, version: str) -> Path:
        """Give the file that says which parts a study's tables are made from."""
        return self.selections / study / f"{version}.json"
