"""From rows to arrays: a long table has a row for each animal and frame, a wide one a row for each frame."""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd

from flocksweep.errors import InputError
from flocksweep.tracks.numbers import is_missing, numbers
from flocksweep.tracks.recording import Clock, Integers, Tracks
from flocksweep.tracks.table import Table
from flocksweep.tracks.timing import place_rows
from flocksweep.trajectory import Floats, unit

log = logging.getLogger(__name__)

# Arrays with more places than this must be at least a twentieth full, or a small file could exhaust the memory.
_PLACES_ALWAYS_ALLOWED = 10_000_000
_MOST_PLACES_A_POSITION = 20


def arrange(table: Table) -> Tracks:
    """The table's positions by frame and animal."""
    if table.cells.empty:
        raise InputError(f"{table.path}: there are no rows below the header")
    values = _block(table, table.columns.coordinates)
    filled = np.isfinite(values).any(axis=1)
    if not filled.any():
        raise InputError(f"{table.path}: every position is missing")
    if not _has_clock(table) and table.columns.animals:
        return Tracks(values.reshape(len(values), len(table.columns.animals), -1), (*table.columns.animals,), Clock())
    # A row without a position still counts towards the recording's length, if it says when it was.
    keep = filled | ~_blank(table, "frame" if "frame" in table.columns.roles else "time")
    table = replace(table, cells=table.cells[keep])
    return _wide(table, values[keep]) if table.columns.animals else _long(table, values[keep])


def _has_clock(table: Table) -> bool:
    return "frame" in table.columns.roles or "time" in table.columns.roles


def _block(table: Table, names: list[str]) -> Floats:
    return np.column_stack([numbers(table, name) for name in names])


def _blank(table: Table, role: str) -> np.ndarray:
    if role not in table.columns.roles:
        return np.ones(len(table.cells), dtype=bool)
    cells = table.cells[table.columns.roles[role]]
    if pd.api.types.is_string_dtype(cells):
        return is_missing(cells.astype("string[pyarrow]").fillna("")).to_numpy(dtype=bool)
    return cells.isna().to_numpy()


def _wide(table: Table, values: Floats) -> Tracks:
    frame, clock = place_rows(table)
    ids = tuple(table.columns.animals)
    _refuse_duplicates(table, frame, "the same frame; times that are rounded too far need a frame column")
    _refuse_sparse(table, int(frame.max()) + 1, len(ids), len(values) * len(ids))
    positions = np.full((frame.max() + 1, values.shape[1]), np.nan)
    positions[frame] = values
    return Tracks(positions.reshape(len(positions), len(ids), -1), ids, clock)


def _long(table: Table, values: Floats) -> Tracks:
    table, values = _identified(table, values)
    frame, clock = place_rows(table) if _has_clock(table) else (np.zeros(len(values), dtype=np.int64), Clock())
    frames = int(frame.max()) + 1
    animal, ids = _animals(table, frames)
    if _has_clock(table):
        clash = "the same animal in the same frame; keep one row for each, and one trial a file"
    else:
        clash = "the same animal, and no column gives the frame; point to it with --column frame=NAME"
    _refuse_duplicates(table, frame * len(ids) + animal, clash)
    _refuse_sparse(table, frames, len(ids), len(values))

    def spread(rows: Floats) -> Floats:
        array = np.full((frames, len(ids), rows.shape[1]), np.nan)
        array[frame, animal] = rows
        return array

    headings = _headings(table, frames)
    return Tracks(spread(values), ids, clock, None if headings is None else spread(headings))


def _identified(table: Table, values: Floats) -> tuple[Table, Floats]:
    """Without the detections that the tracker could give to no animal."""
    if "id" not in table.columns.roles:
        return table, values
    column, nameless = table.columns.roles["id"], _blank(table, "id")
    if nameless.mean() > 0.5:
        raise table.error(table.cells.index[nameless][0], column, "most rows name no animal; fill in every row's id")
    if lost := table.cells.index[nameless & np.isfinite(values).any(axis=1)].tolist():
        where = f"{table.path}, {table.row_word} {lost[0]}"
        log.warning("%s: rows with no '%s' are left out (%d in all)", where, column, len(lost))
    return replace(table, cells=table.cells[~nameless]), values[~nameless]


def _animals(table: Table, frames: int) -> tuple[Integers, tuple[str, ...]]:
    """Each row's animal, and the ids in an order that does not depend on the rows'."""
    if "id" not in table.columns.roles:
        if frames > 1:
            raise InputError(f"{table.path}: no column says which animal a row is; point to it with --column id=NAME")
        return np.arange(len(table.cells)), tuple(map(str, range(len(table.cells))))
    which, written = pd.factorize(table.cells[table.columns.roles["id"]])
    names = [str(name).removesuffix(".0") for name in written]
    ids = sorted(set(names), key=lambda name: (len(name), name))
    return pd.Index(ids).get_indexer(names)[which], tuple(ids)


def _headings(table: Table, frames: int) -> Floats | None:
    # A tracker's velocities carry its jitter, so they serve only where there is no motion to go by.
    names = table.columns.vector("u") or (table.columns.vector("v") if frames == 1 else [])
    if not names:
        return None
    if len(names) != len(table.columns.coordinates):
        raise InputError(f"{table.path}: the headings ({', '.join(names)}) and the positions have different axes")
    return unit(_block(table, names))


def _refuse_duplicates(table: Table, keys: Integers, clash: str) -> None:
    if (repeated := pd.Index(keys).duplicated()).any():
        first, second = table.cells.index[keys == keys[repeated.argmax()]][:2]
        raise InputError(f"{table.path}, {table.row_word}s {first} and {second}: duplicate rows for {clash}")


def _refuse_sparse(table: Table, frames: int, animals: int, positions: int) -> None:
    if frames * animals > max(_PLACES_ALWAYS_ALLOWED, _MOST_PLACES_A_POSITION * positions):
        raise InputError(
            f"{table.path}: {animals:,} ids over {frames:,} frames, but only {positions:,} positions; "
            "ids must follow animals from frame to frame, so join the fragments of tracks or split the recording"
        )
