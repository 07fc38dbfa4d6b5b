"""Numbers as people and spreadsheets write them."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from flocksweep.support.errors import InputError
from flocksweep.trajectory import Floats

_MISSING = r"|[-+]?(nan|inf|infinity|∞)|na|n/a|#n/a|<na>|null|none|missing|-+|–|—|\.|\?"
_PLAIN_NUMBER = r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?"
_OTHER_MARK = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}
_SPACES = " '’\u00a0\u202f\u2009"


@dataclass(frozen=True)
class Table:
    """`cells` is indexed by line of a text file, or by row of another. `decimals` gives each column's mark."""

    path: Path
    cells: pd.DataFrame
    decimals: Mapping[str, str]
    row_word: str


def is_missing(cells: "pd.Series[str]") -> "pd.Series[bool]":
    return cells.str.fullmatch(f"({_MISSING})", case=False)


def numbers(table: Table, column: str) -> Floats:
    """A column's values, with NaN for whatever marks a gap."""
    cells = table.cells[column]
    if not pd.api.types.is_numeric_dtype(cells):
        cells = _parse(table, column)
    values = cells.to_numpy(dtype=np.float64, na_value=np.nan)
    return np.where(np.isfinite(values), values, np.nan)


def _parse(table: Table, column: str) -> "pd.Series[float]":
    text, decimal = table.cells[column].astype("string[pyarrow]").fillna(""), table.decimals[column]
    if decimal == ".":
        with suppress(pa.ArrowInvalid):  # most columns need nothing more
            return text.mask(text == "").astype("float64[pyarrow]")
    gap, plain = is_missing(text), _in_plain_form(text, decimal)
    if (bad := ~gap & ~plain.str.fullmatch(_PLAIN_NUMBER)).any():
        raise InputError(
            f"{table.path}, {table.row_word} {bad.idxmax()}, column '{column}': '{text[bad.idxmax()][:40]}' is not "
            f"a number with a decimal {_MARK_NAMES[decimal]}; leave a gap empty, or write NaN"
        )
    return plain.mask(gap).astype("float64[pyarrow]")


def _in_plain_form(text: "pd.Series[str]", decimal: str) -> "pd.Series[str]":
    """Without thousands marks, and with a decimal point. A mark out of place spoils its cell."""
    group = f"[{_OTHER_MARK[decimal]}{_SPACES}]"
    text = text.str.replace("−", "-")
    grouped = text.str.fullmatch(rf"[-+]?[1-9]\d{{0,2}}({group}\d{{3}})+([{decimal}]\d*)?")
    if grouped.any():
        text = text.mask(grouped, text.str.replace(group, "", regex=True))
    return text.str.replace(".", "?").str.replace(",", ".") if decimal == "," else text


def decimal_marks(cells: pd.DataFrame, separator: str, path: Path) -> dict[str, str]:
    """Point or comma for each column, by the numbers that can be read in only one way."""
    if separator != ";" and not any(cells[name].str.contains(",", regex=False).any() for name in cells):
        return dict.fromkeys(cells, ".")
    evident = {name: _evident_mark(cells[name]) for name in cells}
    in_use = {mark for mark in evident.values() if mark}
    if len(in_use) == 1:
        return dict.fromkeys(cells, in_use.pop())
    return {name: mark or _customary_mark(cells[name], separator, path) for name, mark in evident.items()}


def _evident_mark(cells: "pd.Series[str]") -> str | None:
    points, commas = (int(_needs(cells, mark).sum()) for mark in ".,")
    return "," if commas > points else "." if points else None


def _needs(cells: "pd.Series[str]", mark: str) -> "pd.Series[bool]":
    """Which cells are numbers only if `mark` is the decimal mark."""
    decimal = cells.str.fullmatch(rf"[-+−]?[\d{_OTHER_MARK[mark]}{_SPACES}]*[{mark}]\d+([eE][-+]?\d+)?")
    return decimal & ~_either_way(cells, mark)


def _either_way(cells: "pd.Series[str]", mark: str) -> "pd.Series[bool]":
    return cells.str.fullmatch(rf"[-+−]?[1-9]\d{{0,2}}[{mark}]\d{{3}}")


def _customary_mark(cells: "pd.Series[str]", separator: str, path: Path) -> str:
    """For a column with nothing but the likes of 1,234: a decimal mark, unless there is reason to doubt it."""
    for mark in ",.":
        if (doubtful := _either_way(cells, mark)).any():
            # Whole numbers such as 987 beside 1,234 suggest that the mark sets off thousands.
            if (mark == "," and separator != ";") or cells.str.fullmatch(r"[-+−]?\d{3}").any():
                line = doubtful.idxmax()
                raise InputError(
                    f"{path}, line {line}, column '{cells.name}': the {_MARK_NAMES[mark]} in '{cells[line]}' may "
                    "mark decimals or thousands; name the decimal mark with --decimal ',' or --decimal '.'"
                )
            return mark
    return "."
