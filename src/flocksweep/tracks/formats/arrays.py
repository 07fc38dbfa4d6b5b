"""Tracks in NumPy's files, and in any other set of named arrays."""

import logging
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tokenize import TokenError
from typing import Any
from zipfile import BadZipFile

import numpy as np
import pandas as pd

from flocksweep.support.errors import InputError
from flocksweep.tracks.formats.columns import find_columns
from flocksweep.tracks.formats.table import rows_of
from flocksweep.tracks.options import NotTracksError, Options
from flocksweep.tracks.recording import Clock, Tracks
from flocksweep.tracks.rows import Rows
from flocksweep.trajectory import Floats

log = logging.getLogger(__name__)

_SAVE_PLAIN = "numpy.save('tracks.npy', positions), where positions is a float array of frames × animals × axes"
PICKLED = (
    "this holds pickled Python objects, which can run code when loaded and are never opened. Export the tracks as "
    f"CSV (for idtracker.ai, run idtrackerai_format PATH --formats csv), or as a plain array with {_SAVE_PLAIN}"
)
_USUAL_NAMES = ("positions", "trajectories", "tracks", "position", "pos", "xy", "xyz")


def read_npy(path: Path, options: Options) -> Iterator[Tracks]:
    with _explained(path):
        # Mapping the file checks the size that its header claims before any memory is taken.
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    yield _tracks(array, path)


def read_npz(path: Path, options: Options) -> Iterator[Rows | Tracks]:
    with _explained(path), path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
        if not all(name.endswith(".npy") for name in arrays.zip.namelist()):
            raise InputError(f"{path}: this is a workbook or a zip archive; unpack it, or save the sheet as CSV")
        yield read_named(arrays, path, options)


def read_named(arrays: Mapping[str, Any], path: Path, options: Options) -> Rows | Tracks:
    """An array of frames × animals × axes, one of frames × animals for each axis, or a table's columns (TRex)."""
    usual = [name for name in arrays if name.lower() in _USUAL_NAMES or len(arrays) == 1]
    if usual and not options.columns and (array := arrays[usual[0]]).ndim > 1:
        return _tracks(array, path)
    try:
        columns = find_columns(list(arrays), options, str(path))
    except NotTracksError:
        if len(cubes := [name for name in arrays if arrays[name].ndim == 3]) == 1:
            return _tracks(arrays[cubes[0]], path)
        listed = ", ".join(list(arrays)[:12]) or "nothing"
        raise NotTracksError(f"{path}: no array is named positions, or x and y; it holds {listed}") from None
    used = {name: np.asarray(arrays[name]) for name in columns.used}
    shape = used[columns.coordinates[0]].shape
    if not shape or any(used[name].shape != shape for name in columns.coordinates):
        raise InputError(f"{path}: the arrays {', '.join(columns.coordinates)} must be of one length")
    if len(shape) > 1:
        return _tracks(np.stack([used[name] for name in columns.coordinates], axis=-1), path)
    cells = pd.DataFrame({name: array for name, array in used.items() if array.shape == shape})
    columns = replace(columns, roles={role: name for role, name in columns.roles.items() if name in cells})
    return rows_of(cells.set_axis(cells.index + 1), columns, path, options)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (ValueError, EOFError, OverflowError, SyntaxError, TokenError, BadZipFile, zlib.error) as error:
        cause = PICKLED if "object" in str(error).lower() else f"the file is damaged or cut short ({error})"
        raise InputError(f"{path}: {cause}") from None


def _tracks(array: Any, path: Path) -> Tracks:
    if array.dtype.kind not in "fiu":
        raise InputError(f"{path}: the array holds {array.dtype}, not plain numbers; save it with {_SAVE_PLAIN}")
    if array.ndim != 3 or array.shape[2] not in (2, 3) or array.size == 0:
        raise NotTracksError(f"{path}: the array's shape is {array.shape}, but must be (frames, animals, 2 or 3)")
    positions = np.array(array, dtype=np.float64, order="C")
    positions[~np.isfinite(positions)] = np.nan
    if min(positions.shape[:2]) > 2 and 3 * _usual_change(positions, axis=1) < _usual_change(positions, axis=0):
        log.warning("%s: this looks like animals × frames; if so, save positions.swapaxes(0, 1) instead", path)
    return Tracks(positions, tuple(map(str, range(positions.shape[1]))), Clock())


def _usual_change(positions: Floats, axis: int) -> float:
    changes = np.abs(np.diff(positions[:200, :200, :2], axis=axis))
    return float(np.nanmedian(changes)) if np.isfinite(changes).any() else np.nan
