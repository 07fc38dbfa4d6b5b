"""The lines of a job's log by which the workflow follows it. They reach the workflow from a cluster too."""

import os
import sys
from pathlib import Path

# How each kind of line begins.
COMPILING = "Compiling"
RAN = "Ran "
FOUND = "Found: "
WARNING = "Warning: "
ERROR = "Error: "  # the model raised an error in some runs
RUNNING = "; now running "  # within a line of `RAN`, before the run that comes next
_TAIL_BYTES = 16_384


def tell(line: str) -> None:
    """Write a line to the job's log."""
    print(line, file=sys.stderr, flush=True)


def lines_of(log: str | Path) -> list[str]:
    """Read the last lines of a log. There are none before the job has begun."""
    try:
        with Path(log).open("rb") as file:
            size = file.seek(0, os.SEEK_END)
            file.seek(max(size - _TAIL_BYTES, 0))
            return file.read().decode(errors="replace").splitlines()
    except OSError:
        return []
