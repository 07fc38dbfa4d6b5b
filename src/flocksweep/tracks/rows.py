"""What the readers of tables give: a row for each sighting of an animal, and where in its file it was."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from flocksweep.support.errors import InputError
from flocksweep.tracks.recording import Bounds, Mask
from flocksweep.trajectory import Floats

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Rows:
    """`cells` has the column `line`, one for each role found, and `file` if there were several.

    Coordinates and frames are numbers. `id` is categorical, and ordered if the file sets the animals' order.
    `time` is numbers, or categorical text like `date`. `names` gives the file's own name for a role.
    """

    source: str
    cells: pd.DataFrame
    names: Mapping[str, str] = field(default_factory=dict)
    row_word: str = "line"
    fps: float | None = None
    bounds: Bounds | None = None
    unlikely: int = 0  # points left out because the tracker doubted them

    def __len__(self) -> int:
        return len(self.cells)

    def __contains__(self, role: str) -> bool:
        return role in self.cells

    def __getitem__(self, role: str) -> np.ndarray:
        """A column of numbers, or the codes of a categorical one."""
        column = self.cells[role]
        return (column.cat.codes if column.dtype == "category" else column).to_numpy()

    def vector(self, prefix: str = "") -> list[str]:
        """The roles of the position, or with prefix 'u' of the heading, or with 'v' of the velocity."""
        return [prefix + axis for axis in "xyz" if prefix + axis in self]

    @property
    def placed(self) -> Mask:
        """Which rows have a position."""
        return np.isfinite(self["x"]) & np.isfinite(self["y"])

    def with_cells(self, **columns: Floats | pd.Categorical) -> "Rows":
        return replace(self, cells=self.cells.assign(**columns))

    def only(self, kept: Mask) -> "Rows":
        return self if kept.all() else replace(self, cells=self.cells[kept].reset_index(drop=True))

    def leave_out(self, bad: Mask, what: str) -> "Rows":
        """Without the bad rows, and with a warning if they held positions."""
        if (lost := bad & self.placed).any():
            log.warning("%s: %s are left out (%d in all)", self.where(int(lost.argmax())), what, lost.sum())
        return self.only(~bad)

    def where(self, *rows: int) -> str:
        file = self.cells["file"].iloc[rows[0]] if "file" in self else self.source
        lines = " and ".join(str(self["line"][row]) for row in rows)
        return f"{file}, {self.row_word}{'s' * (len(rows) > 1)} {lines}"

    def refuse_any(self, bad: Mask, role: str, cause: str) -> None:
        """Stop at the first bad cell, if there is one. `{}` in the cause stands for its content."""
        if bad.any():
            row = int(bad.argmax())
            value = self.cells[role].iloc[row]
            shown = value[:40] if isinstance(value, str) else f"{value:.12g}"
            cause = cause.replace("{}", f"'{shown}'")
            raise InputError(f"{self.where(row)}, column '{self.names.get(role, role)}': {cause}")


def joined(parts: Sequence[Rows]) -> Rows:
    """One after another, with the roles that all of them have. The parts are emptied as they are copied."""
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
    """Text in little memory: each distinct value is held once."""
    codes, distinct = pd.factorize(values)
    return labelled(codes, distinct.astype(str), ordered=False)


def labelled(codes: np.ndarray, names: Sequence[str], ordered: bool = True) -> pd.Categorical:
    return pd.Categorical.from_codes(codes, pd.Index(names, dtype="string[pyarrow]"), ordered)
