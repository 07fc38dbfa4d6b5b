"""From a table's cells to rows, with numbers read as people and spreadsheets write them.

A long table has one animal in a line, and a wide table has them all.
"""

import logging
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from flocksweep.support.errors import InputError
from flocksweep.tracks.formats.columns import AXES, Columns
from flocksweep.tracks.formats.interface import NotTracksError, Options, Rows, as_labels, labelled
from flocksweep.tracks.recording import Mask, assume
from flocksweep.trajectory import Floats

log = logging.getLogger(__name__)

LEAST_LIKELIHOOD = 0.1
TEXT_ROLES = ("id", "date", "visible", "bodypart", "position")
_IMAGE_NAME = r"(?i)^(?P<stem>.*?)(?P<number>\d+)\.(?:png|jpe?g|tiff?|bmp)$"
# What surrounds the numbers in "(1, 2)", "[1 2]", "array([1, 2])", "(np.float64(1), np.float64(2))" or "c(1, 2)".
_WRAPPING = r"[A-Za-z_][\w.]* ?\(|[()\[\],;]"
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
    """Turn a table's cells into rows, one for each sighting of an animal.

    `cells` is indexed by line or row, counting from one. `decimals` gives each column's decimal mark.
    """
    table = Table(path, cells, decimals or dict.fromkeys(cells, options.decimal or "."), row_word)
    found = {"line": cells.index.to_numpy(np.int32), **_other_roles(table, columns)}
    least = LEAST_LIKELIHOOD if options.likelihood is None else options.likelihood
    unlikely = {x: numbers(table, name) < least for x, name in columns.likelihoods.items()}
    if "position" in columns.roles:
        positions = _unpacked(table, columns.roles["position"])[:, None]
    else:
        clock = next(found[role] for role in ("frame", "time", "line") if isinstance(found.get(role), np.ndarray))
        each_animal = [_position(table, parts, unlikely, clock, found.get("id")) for parts in columns.animals.values()]
        if len({position.shape for position in each_animal}) > 1:
            raise InputError(f"{path}: only some of the animals have a z")
        positions = np.stack(each_animal, axis=1)
    if columns.spare and np.isnan(positions).all():
        positions = np.column_stack([numbers(table, name) for name in columns.spare])[:, None]
        if not np.isnan(positions).all():
            assume(f"where the head was never tracked, the position is the body's centre, '{columns.spare[0]}'")
    if columns.is_wide:
        line, animal = np.divmod(np.arange(positions[..., 0].size), positions.shape[1])
        found = {role: values[line] for role, values in found.items()}
        found["id"] = labelled(animal, list(columns.animals))
    for axis in range(positions.shape[2]):
        found[AXES[axis]] = positions[..., axis].ravel()
    return Rows(
        str(path),
        pd.DataFrame(found),
        names={"date": columns.roles.get("time", "date"), **columns.roles},
        row_word=row_word,
        unlikely=sum(int(each.sum()) for each in unlikely.values()),
        time_unit=columns.time_unit,
        guessed=columns.guessed,
    )


def _position(
    table: Table, parts: list[list[str]], unlikely: Mapping[str, Mask], clock: Floats, ids: pd.Categorical | None
) -> Floats:
    """The position in each row, from the columns of one or more body parts."""
    if len({len(axes) for axes in parts}) > 1:
        raise InputError(f"{table.path}: only some body parts have a z; choose one with --part")
    points = np.array([np.column_stack([numbers(table, name) for name in axes]) for axes in parts])
    for point, axes in zip(points, parts, strict=True):
        if axes[0] in unlikely:
            point[unlikely[axes[0]]] = np.nan
    return centroid(points, clock, None if ids is None else ids.codes)


def centroid(points: Floats, clock: Floats, animal: np.ndarray | None = None) -> Floats:
    """Return the mean of the body parts in each row, from an array of parts × rows × axes.

    The mean of the visible parts alone would jump whenever one is hidden, so hidden parts are estimated first.
    `clock` gives each row's time, and `animal` its animal if there are several.
    """
    if len(points) == 1:
        return points[0]
    seen = np.asarray(np.isfinite(points).all(axis=2))
    centres = points.mean(axis=0)
    usable = seen.any(axis=0) & np.isfinite(clock)
    incomplete = usable & ~seen.all(axis=0)
    if animal is None:
        animal = np.zeros(len(clock), dtype=np.int8)
    if incomplete.any():
        order = np.lexsort([clock, animal])
        order = order[usable[order]]
        for rows in np.split(order, np.flatnonzero(np.diff(animal[order])) + 1):
            if incomplete[rows].any():
                centres[rows] = _centroid_of_one(points[:, rows], seen[:, rows], clock[rows])
    return centres


def _centroid_of_one(points: Floats, seen: Mask, clock: Floats) -> Floats:
    """A hidden part is placed relative to each visible part, at an offset interpolated from when both were seen."""
    total = np.where(seen[..., None], points, 0)
    estimates = seen.astype(np.int64)
    for hidden, visible in permutations(range(len(points)), 2):
        together = seen[hidden] & seen[visible]
        wanted = ~seen[hidden] & seen[visible]
        if together.any() and wanted.any():
            offsets = points[hidden, together] - points[visible, together]
            interpolated = [np.interp(clock[wanted], clock[together], offset) for offset in offsets.T]
            total[hidden, wanted] += points[visible, wanted] + np.column_stack(interpolated)
            estimates[hidden, wanted] += 1
    known = estimates > 0
    centres = (total / np.maximum(estimates, 1)[..., None]).sum(axis=0) / known.sum(axis=0)[:, None]
    # Parts that are never seen together cannot stand in for each other. A gap keeps that jump out of the motion.
    centres[1:][(known[:, 1:] != known[:, :-1]).any(axis=0)] = np.nan
    return centres


def _unpacked(table: Table, column: str) -> Floats:
    """Positions of shape (rows, axes), from a column with all the coordinates in each cell."""
    cells = table.cells[column]
    if cells.dtype == object:  # Parquet holds lists
        cells = cells.map(lambda cell: " ".join(map(str, cell)) if isinstance(cell, np.ndarray) else cell)
    text = cells.astype("string[pyarrow]").fillna("")
    bare = text.str.replace(_WRAPPING, " ", regex=True).str.strip()
    bare = bare.mask(is_missing(text), "")
    counts = bare.str.count(r"\S+")[bare != ""]
    if counts.empty:
        return np.full((len(text), 2), np.nan)
    axes = int(counts.iloc[0])
    wrong = (counts != axes) | (axes not in (2, 3)) | ~bare[counts.index].str.match(r"(?i)[-+.\d]|nan|none")
    if wrong.any():
        line = wrong.idxmax()
        error = NotTracksError if wrong.all() else InputError
        raise error(
            f"{table.path}, {table.row_word} {line}, column '{column}': '{text[line][:40]}' is not a position such as "
            "(1.5, 2.0); point to other columns with --column x=NAME --column y=NAME"
        )
    split = bare.str.split(expand=True)
    coordinates = [replace(table, cells=split[axis].to_frame(column), decimals={column: "."}) for axis in range(axes)]
    return np.column_stack([numbers(each, column) for each in coordinates])


def _other_roles(table: Table, columns: Columns) -> dict[str, Any]:
    """The values of every role but the position's: numbers, or categorical text."""
    found: dict[str, Any] = {}
    for role, name in columns.roles.items():
        if name in columns.coordinates:
            continue
        cells = table.cells[name]
        try:
            if role in TEXT_ROLES or (role == "time" and _holds_dates(cells)):
                found[role] = _labels(cells)
            elif role == "frame":
                found[role] = _frame_numbers(table, name)
            else:
                found[role] = numbers(table, name)
        except InputError as error:
            if role in (*columns.guessed, "score"):
                continue
            if role != "time" or "frame" not in columns.roles:
                raise
            log.warning("%s. Time is counted in frames instead", error)
    if "time" not in found and "date" in found and len(np.unique(found["date"].codes)) == 1:
        del found["date"]  # the day of the trial
    if isinstance(found.get("time"), pd.Categorical):
        found |= _date_and_time(found["time"])
    return found


def _frame_numbers(table: Table, column: str) -> Floats:
    """The numbers in a column, or those in the names of images such as img0600.png."""
    cells = table.cells[column]
    if cells.empty or not re.match(_IMAGE_NAME, str(cells.iloc[0])):
        return numbers(table, column)
    names = cells.astype(str).str.extract(_IMAGE_NAME)
    other = names["stem"] != names["stem"].iloc[0]
    if other.any():
        raise InputError(
            f"{table.path}, {table.row_word} {other.idxmax()}: '{cells[other.idxmax()]}' is not an image of the same "
            f"video as '{cells.iloc[0]}'; put each video in its own file"
        )
    assume("the number in each image's name is its frame")
    return names["number"].to_numpy(np.float64)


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
    """Tell which cells mark a gap, such as an empty cell, NaN or NA."""
    return cells.str.fullmatch(f"({_MISSING})", case=False)


def numbers(table: Table, column: str) -> Floats:
    """Return a column's values, with NaN for whatever marks a gap."""
    cells = table.cells[column]
    if not pd.api.types.is_numeric_dtype(cells):
        cells = _parse(table, column)
    values = cells.to_numpy(dtype=np.float64, na_value=np.nan)
    return np.where(np.isfinite(values), values, np.nan)


def _parse(table: Table, column: str) -> "pd.Series[float]":
    text = table.cells[column].astype("string[pyarrow]").fillna("")
    decimal = table.decimals[column]
    if decimal == ".":
        with suppress(pa.ArrowInvalid):  # most columns need nothing more
            return text.mask(text == "").astype("float64[pyarrow]")
    gap = is_missing(text)
    plain = _in_plain_form(text, decimal)
    bad = ~gap & ~plain.str.fullmatch(_PLAIN_NUMBER)
    if bad.any():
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


def decimal_marks(cells: pd.DataFrame, coordinates: Sequence[str], separator: str, path: Path) -> dict[str, str]:
    """Choose a decimal point or comma for each column, from the numbers that can be read in only one way."""
    if separator != ";" and not any(cells[name].str.contains(",", regex=False).any() for name in cells):
        return dict.fromkeys(cells, ".")
    evident = {name: _evident_mark(cells[name]) for name in cells}
    in_use = {mark for mark in evident.values() if mark}
    if len(in_use) != 1:
        return {name: mark or _customary_mark(cells[name], separator, path) for name, mark in evident.items()}
    mark = in_use.pop()
    for name in cells.columns.intersection(coordinates):
        # A column of nothing but the likes of 919.600, among decimal commas, may have escaped a conversion.
        doubtful = _either_way(cells[name], _OTHER_MARK[mark])
        if doubtful.any() and (doubtful | is_missing(cells[name])).all():
            raise _doubtful_mark(cells[name], doubtful.idxmax(), _OTHER_MARK[mark], path)
    return dict.fromkeys(cells, mark)


def _evident_mark(cells: "pd.Series[str]") -> str | None:
    """The decimal mark that most cells need, if any cell can be read in only one way."""
    points = _needs(cells, ".").sum()
    commas = _needs(cells, ",").sum()
    if commas > points:
        return ","
    return "." if points else None


def _needs(cells: "pd.Series[str]", mark: str) -> "pd.Series[bool]":
    """Which cells are numbers only if `mark` is the decimal mark."""
    decimal = cells.str.fullmatch(rf"[-+−]?[\d{_OTHER_MARK[mark]}{_SPACES}]*[{mark}]\d+([eE][-+]?\d+)?")
    return decimal & ~_either_way(cells, mark)


def _either_way(cells: "pd.Series[str]", mark: str) -> "pd.Series[bool]":
    """Which cells are like 1,234, where `mark` may set off decimals or thousands."""
    return cells.str.fullmatch(rf"[-+−]?[1-9]\d{{0,2}}[{mark}]\d{{3}}")


def _customary_mark(cells: "pd.Series[str]", separator: str, path: Path) -> str:
    """For a column with nothing but the likes of 1,234: a decimal mark, unless there is reason to doubt it."""
    for mark in ",.":
        doubtful = _either_way(cells, mark)
        if doubtful.any():
            # Whole numbers such as 987 beside 1,234 suggest that the mark sets off thousands.
            if (mark == "," and separator != ";") or cells.str.fullmatch(r"[-+−]?\d{3}").any():
                raise _doubtful_mark(cells, doubtful.idxmax(), mark, path)
            return mark
    return "."


def _doubtful_mark(cells: "pd.Series[str]", line: int, mark: str, path: Path) -> InputError:
    return InputError(
        f"{path}, line {line}, column '{cells.name}': the {_MARK_NAMES[mark]} in '{cells[line]}' may "
        "mark decimals or thousands; name the decimal mark with --decimal ',' or --decimal '.'"
    )
