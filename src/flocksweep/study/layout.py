"""Where everything is within a results folder."""

import re
from pathlib import Path

from flocksweep.study.study import Study


class Layout:
    """A name may also be a Snakemake wildcard, such as `{study}`."""

    def __init__(self, results: str | Path) -> None:
        self.root = Path(results).expanduser()
        self.claims = self.root / "claims.parquet"
        self.report = self.root / "report.html"

    def table(self, study: str, name: str) -> Path:
        return self.root / study / f"{name}.parquet"

    def parts(self, study: str, version: str) -> Path:
        """The jobs' own tables. Each definition of a study, and each state of its code, has its own folder."""
        return self.root / study / "parts" / version

    def figure(self, name: str) -> Path:
        """Without the ending, `.png` or `.pdf`."""
        return self.root / "figures" / name

    def movies(self, study: str) -> Path:
        return self.root / "movies" / study

    def kept_report(self, title: str) -> Path:
        """The copy that outlasts the runs of other configs."""
        slug = "-".join(re.findall(r"\w+", re.sub("['’]", "", title.lower())))[:60].strip("-")
        return self.root / "reports" / f"{slug or 'untitled'}.html"

    def log(self, *names: str) -> Path:
        return self.root.joinpath("logs", *names[:-1], f"{names[-1]}.log")

    def stamp(self, task: str, version: str) -> Path:
        return self.root / ".workflow" / "stamps" / task / version

    def config(self, version: str) -> Path:
        return self.root / ".workflow" / "configs" / f"{version}.json"


def table_names(study: Study) -> list[str]:
    names = ["alignment", *(["outcomes"] if study.dynamics.outcomes else ["patterns", "rates"])]
    followed = ["lifetimes", "transitions"] if study.timeline and not study.dynamics.outcomes else []
    return names + followed + (["hysteresis"] if study.ramp else [])
