"""What every reader is given, the user's `Options`, and what the readers of tables give back, `Rows`."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib import import_module
from types import ModuleType

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from flocksweep.support.errors import InputError
from flocksweep.tracks.recording import Bounds, Mask
from flocksweep.trajectory import Box
from flocksweep.trajectory.trajectory import checked_box
from flocksweep.trajectory.walls import Walls

log = logging.getLogger(__name__)


class NotTracksError(InputError):
    """The file holds something else altogether, as do the notes and statistics in a folder of tracks."""


@dataclass(frozen=True)
class Options:
    """The keywords of `read_tracks`."""

    fps: float | None = None
    box: Box = None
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
        if isinstance(self.box, tuple | list | np.ndarray) and np.ndim(np.array(self.box, object)):
            checked_box(self.box, len(self.box))  # their number is checked once the file's axes are known
            object.__setattr__(self, "box", tuple(self.box))
        elif self.box is not None and not 0 < self.box < math.inf:  # type: ignore[operator]
            raise InputError(f"box must be a positive length, not {self.box}")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not '{self.decimal}'")
        if self.likelihood is not None and not 0 <= self.likelihood <= 1:
            raise InputError(f"likelihood must be from 0 to 1, not {self.likelihood}")


def from_extra(module: str, need: str) -> ModuleType:
    """Import a library that only some files need. `need` begins the message if it is not installed."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(f"{need} needs {module}; pip install {module}, or the extra 'formats'") from None


@dataclass(frozen=True)
class Rows:
    """A row for each sighting of an animal, with the line of the file that it came from.

    `cells` has the column `line`, a column for each role that was found, and `file` if there were several files.
    Coordinates and frames are numbers. `id` is categorical, and ordered if the file sets the animals' order.
    `time` is numbers, or categorical text as `date` is.
    """

    source: str
    cells: pd.DataFrame
    names: Mapping[str, str] = field(default_factory=dict)  # the file's own name for each role
    row_word: str = "line"  # what messages call a row
    fps: float | None = None
    bounds: Bounds | None = None
    unlikely: int = 0  # points left out because the tracker doubted them
    time_unit: str = ""
    guessed: tuple[str, ...] = ()  # roles that a column's name only hints at

    def __len__(self) -> int:
        return len(self.cells)

    def __contains__(self, role: str) -> bool:
        return role in self.cells

    def __getitem__(self, role: str) -> np.ndarray:
        """Return a column of numbers, or the codes of a categorical column."""
        column = self.cells[role]
        return (column.cat.codes if column.dtype == "category" else column).to_numpy()

    def vector(self, prefix: str = "") -> list[str]:
        """Return the roles of the position, or with prefix 'u' of the heading, or with 'v' of the velocity."""
        return [prefix + axis for axis in "xyz" if prefix + axis in self]

    @property
    def placed(self) -> Mask:
        """Which rows have a position."""
        return np.isfinite(self["x"]) & np.isfinite(self["y"])

    @property
    def has_clock(self) -> bool:
        """Whether some column gives the frame, the time or the date."""
        return any(role in self for role in ("frame", "time", "date"))

    def with_cells(self, **columns: np.ndarray | pd.Categorical) -> "Rows":
        """Return the rows with these columns added or replaced."""
        return replace(self, cells=self.cells.assign(**columns))

    def without(self, *roles: str) -> "Rows":
        """Return the rows without the columns of these roles."""
        return replace(self, cells=self.cells.drop(columns=list(roles), errors="ignore"))

    def only(self, kept: Mask) -> "Rows":
        """Return the rows where `kept` is true."""
        return self if kept.all() else replace(self, cells=self.cells[kept].reset_index(drop=True))

    def leave_out(self, bad: Mask, what: str) -> "Rows":
        """Return all but the bad rows, with a warning if they held positions."""
        lost = bad & self.placed
        if lost.any():
            log.warning("%s: %s are left out (%d in all)", self.where(int(lost.argmax())), what, lost.sum())
        return self.only(~bad)

    def where(self, *rows: int) -> str:
        """Name the file and the lines of these rows, to begin a message."""
        file = self.cells["file"].iloc[rows[0]] if "file" in self else self.source
        word = self.row_word + "s" if len(rows) > 1 else self.row_word
        lines = " and ".join(str(self["line"][row]) for row in rows)
        return f"{file}, {word} {lines}"

    def refuse_any(self, bad: Mask, role: str, cause: str) -> None:
        """Raise an InputError for the first bad cell, if there is one. `{}` in the cause stands for its content."""
        if bad.any():
            row = int(bad.argmax())
            value = self.cells[role].iloc[row]
            shown = value[:40] if isinstance(value, str) else f"{value:.12g}"
            cause = cause.replace("{}", f"'{shown}'")
            raise InputError(f"{self.where(row)}, column '{self.names.get(role, role)}': {cause}")


def joined(parts: Sequence[Rows]) -> Rows:
    """Join sets of rows end to end, keeping the roles that all have. To save memory, the parts are emptied."""
    if len(parts) == 1:
        return parts[0]
    shared = [role for role in parts[0].cells if all(role in part for part in parts)]
    cells = pd.DataFrame({role: _stacked([part.cells.pop(role) for part in parts]) for role in shared}, copy=False)
    bounds = parts[0].bounds
    if bounds and any(part.bounds != bounds for part in parts):
        bounds = replace(bounds, steady=False)
    return replace(parts[0], cells=cells, bounds=bounds, unlikely=sum(part.unlikely for part in parts))


def _stacked(columns: list[pd.Series]) -> np.ndarray | pd.Categorical:
    if all(column.dtype != "category" for column in columns):
        return np.concatenate(columns)
    texts = [column.array if column.dtype == "category" else as_labels(column) for column in columns]
    return union_categoricals(texts, ignore_order=True).set_ordered(texts[0].ordered)


def as_labels(values: pd.Series) -> pd.Categorical:
    """Convert values to categorical text, which holds each distinct value once."""
    codes, distinct = pd.factorize(values)
    return labelled(codes, distinct.astype(str), ordered=False)


def labelled(codes: np.ndarray, names: Sequence[str], ordered: bool = True) -> pd.Categorical:
    """Make categorical text from the names and, for each row, an index into them."""
    return pd.Categorical.from_codes(codes, pd.Index(names, dtype="string[pyarrow]"), ordered)
