"""From a table's cells to rows: a long table has one animal in a line, a wide one has them all."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from flocksweep.support.errors import InputError
from flocksweep.tracks.formats.columns import Columns
from flocksweep.tracks.formats.numbers import Table, is_missing, numbers
from flocksweep.tracks.formats.parts import centroid
from flocksweep.tracks.options import Options
from flocksweep.tracks.rows import Rows, as_labels, labelled
from flocksweep.trajectory import Floats

log = logging.getLogger(__name__)

LEAST_LIKELIHOOD = 0.1
TEXT_ROLES = ("id", "date", "visible")
_DATE = r"\d+[-/.](?:\d\d?|[A-Za-z]{3,})[-/.]\d"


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
