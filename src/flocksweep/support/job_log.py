"""The lines of a job's log by which the workflow follows it. They reach it from a cluster too."""

import sys
from pathlib import Path

COMPILING, RAN, FOUND, WARNING = "Compiling", "Ran ", "Found: ", "Warning: "


def tell(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def lines_of(log: str | Path) -> list[str]:
    """The last of them, which are none before the job has begun."""
    try:
        with Path(log).open("rb") as file:
            file.seek(max(file.seek(0, 2) - 16_384, 0))
            return file.read().decode(errors="replace").splitlines()
    except OSError:
        return []
