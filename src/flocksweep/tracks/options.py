"""What the user says about how a file is to be read."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module
from types import ModuleType

from flocksweep.support.errors import InputError
from flocksweep.trajectory.walls import Walls


class NotTracksError(InputError):
    """The file holds something else altogether, as do the notes and statistics in a folder of tracks."""


@dataclass(frozen=True)
class Options:
    """The keywords of `read_tracks`."""

    fps: float | None = None
    box: float | None = None
    walls: Walls | str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    part: str | None = None
    likelihood: float | None = None
    missing: float | None = None
    keep_jumps: bool = False
    day_first: bool | None = None
    decimal: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if self.fps is not None and not 0 < self.fps < math.inf:
            raise InputError(f"fps must be a positive number of frames a second, not {self.fps}")
        if self.box is not None and not 0 < self.box < math.inf:
            raise InputError(f"box must be a positive length, not {self.box}")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not '{self.decimal}'")
        if self.likelihood is not None and not 0 <= self.likelihood <= 1:
            raise InputError(f"likelihood must be from 0 to 1, not {self.likelihood}")


def from_extra(module: str, need: str) -> ModuleType:
    """A library that only some files need. `need` begins the message if it is not installed."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(f"{need} needs {module}; pip install {module}, or the extra 'formats'") from None
