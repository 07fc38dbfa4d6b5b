"""From a table's cells to rows: a long table has one animal in a line, a wide one has them all."""

import logging
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from flocksweep.support.errors import InputError
from flocksweep.tracks.formats.columns import Columns, centroid
from flocksweep.tracks.formats.interface import Options, Rows, as_labels, labelled
from flocksweep.trajectory import Floats

log = logging.getLogger(__name__)

LEAST_LIKELIHOOD = 0.1
TEXT_ROLES = ("id", "date", "visible")
_DATE = r"\d+[-/.](?:\d\d?|[A-Za-z]{3,})[-/.]\d"

_MISSING = r"|[-+]?(nan|inf|infinity|∞)|na|n/a|#n/a|<na>|null|none|missing|-+|–|—|\.|\?"
_PLAIN_NUMBER = r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?"
_OTHER_MARK = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}
_SPACES = " '’\u00a0\u202f\u2009"


@dataclass(frozen=True)
class Table:
    """The cells of a file, indexed by line or by row. `decimals` gives each column's decimal mark."""

    path: Path
    cells: pd.DataFrame
    decimals: Mapping[str, str]
    row_word: str


def rows_of(
    cells: pd.DataFrame,
    columns: Columns,
    path: Path,
    options: Options,
    row_word: str = "row",
    decimals: Mapping[str, str] | None = None,
) -> Rows:
    """`cells` is indexed by line or row, counting from one. `decimals` gives each column's decimal mark."""
    table = Table(path, cells, decimals or dict.fromkeys(cells, options.decimal or "."), row_word)
    found = {"line": cells.index.to_numpy(np.int32), **_other_roles(table, columns.roles)}
    least = LEAST_LIKELIHOOD if options.likelihood is None else options.likelihood
    unlikely = {x: numbers(table, name) < least for x, name in columns.likelihoods.items()}
    positions = np.stack([_position(table, parts, unlikely) for parts in columns.animals.values()], axis=1)
    if columns.spare and np.isnan(positions).all():
        positions = _position(table, [columns.spare], {})[:, None]
    if columns.is_wide:
        line, animal = np.divmod(np.arange(positions[..., 0].size), positions.shape[1])
        found = {role: values[line] for role, values in found.items()} | {"id": labelled(animal, list(columns.animals))}
    found |= dict(zip("xyz", positions.reshape(-1, positions.shape[2]).T, strict=False))
    doubted = sum(int(each.sum()) for each in unlikely.values())
    names = {"date": columns.roles.get("time", "date"), **columns.roles}
    return Rows(str(path), pd.DataFrame(found), names, row_word, unlikely=doubted)


def _position(table: Table, parts: list[list[str]], unlikely: Mapping[str, np.ndarray]) -> Floats:
    if len({len(axes) for axes in parts}) > 1:
        raise InputError(f"{table.path}: only some body parts have a z; choose one with --part")
    points = np.array([np.column_stack([numbers(table, name) for name in axes]) for axes in parts])
    for point, axes in zip(points, parts, strict=True):
        point[unlikely.get(axes[0], [])] = np.nan
    return centroid(points)


def _other_roles(table: Table, roles: Mapping[str, str]) -> dict[str, Floats | pd.Categorical]:
    found: dict[str, Any] = {}
    for role, name in roles.items():
        if role in TEXT_ROLES or (role == "time" and _holds_dates(table.cells[name])):
            found[role] = _labels(table.cells[name])
        elif role not in ("x", "y", "z", "lon", "lat"):
            try:
                found[role] = numbers(table, name)
            except InputError as error:
                if role != "time" or "frame" not in roles:
                    raise
                log.warning("%s. Time is counted in frames instead", error)
    if "time" not in found and "date" in found and len(np.unique(found["date"].codes)) == 1:
        del found["date"]  # the day of the trial
    return found | (_date_and_time(found["time"]) if isinstance(found.get("time"), pd.Categorical) else {})


def _date_and_time(stamps: pd.Categorical) -> dict[str, pd.Categorical]:
    """Timestamps in two halves, each of which has far fewer distinct values to hold and to parse."""
    text = pd.Series(stamps.categories)
    if not text.str.match(_DATE).mean() > 0.5:
        return {}
    times = text.str.replace(r"^[^:]*[ T_](\d+:)", r"\1", regex=True).where(text.str.contains(":"), "00:00")
    halves = {"date": text.str.replace(r",?[ T_]+\d+:.*", "", regex=True), "time": times}
    return {role: as_labels(half).take(stamps.codes, allow_fill=True) for role, half in halves.items()}


def _holds_dates(cells: pd.Series) -> bool:
    if pd.api.types.is_numeric_dtype(cells):
        return False
    return cells.dtype.kind in "mM" or bool(cells.astype("string[pyarrow]").str.contains(f":|{_DATE}").any())


def _labels(cells: pd.Series) -> pd.Categorical:
    if cells.dtype.kind == "m":
        cells = pd.Timestamp(0) + cells
    labels = as_labels(cells)
    return labels.remove_categories(labels.categories[is_missing(labels.categories.to_series()).to_numpy(dtype=bool)])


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
