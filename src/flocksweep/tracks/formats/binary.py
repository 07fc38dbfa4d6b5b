"""The readers of binary files: NumPy's arrays, Parquet tables, and the HDF5 of SLEAP, DeepLabCut and idtracker.ai."""

import json
import logging
import pickletools
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tokenize import TokenError
from typing import Any
from zipfile import BadZipFile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from flocksweep.support.errors import InputError
from flocksweep.tracks.formats.columns import AXES, chosen_parts, deeplabcut_columns, find_columns
from flocksweep.tracks.formats.interface import NotTracksError, Options, Rows, from_extra, labelled
from flocksweep.tracks.formats.table import centroid, rows_of
from flocksweep.tracks.recording import Clock, Tracks, assume
from flocksweep.trajectory import Floats

log = logging.getLogger(__name__)

_SAVE_PLAIN = "numpy.save('tracks.npy', positions), where positions is a float array of frames × animals × axes"
PICKLED = (
    "this holds pickled Python objects, which can run code when loaded and are never opened. Export the tracks as "
    f"CSV (for idtracker.ai, run idtrackerai_format PATH --formats csv), or as a plain array with {_SAVE_PLAIN}"
)
_USUAL_NAMES = ("positions", "trajectories", "tracks", "position", "pos", "xy", "xyz")
_RATE_NAMES = ("frame_rate", "framerate", "fps", "frames_per_second")
_TIME_NAMES = ("time", "times", "t", "timestamps")

_SLEAP_AXES = ["track", "xy", "node", "frame"]

_CELLS_IN_A_BLOCK = 2_000_000


def read_npy(path: Path, options: Options) -> Iterator[Tracks]:
    """Yield the array of frames × animals × axes in a .npy file."""
    with _explained(path):
        # Mapping the file checks the size that its header claims before any memory is taken.
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    yield _tracks(array, path)


def read_npz(path: Path, options: Options) -> Iterator[Rows | Tracks]:
    """Yield the tracks among the named arrays of a .npz file."""
    with _explained(path), path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
        if not all(name.endswith(".npy") for name in arrays.zip.namelist()):
            raise InputError(f"{path}: this is a workbook or a zip archive; unpack it, or save the sheet as CSV")
        yield read_named(arrays, path, options)


def read_named(arrays: Mapping[str, Any], path: Path, options: Options) -> Rows | Tracks:
    """Read a set of named arrays, with the frame rate or the times if they are among them."""
    content = _named_positions(arrays, path, options)
    fps = _frame_rate(arrays)
    if isinstance(content, Rows):
        return replace(content, fps=fps)
    if fps:
        return replace(content, clock=content.clock.at_rate(fps))
    for name in arrays:
        if name.lower() in _TIME_NAMES and arrays[name].shape == content.positions.shape[:1]:
            return _with_times(content, np.asarray(arrays[name]), name)
    return content


def _frame_rate(values: Mapping[str, Any]) -> float | None:
    for name in values:
        if name.lower() in _RATE_NAMES:
            rate = np.asarray(values[name])
            if rate.size == 1 and rate.dtype.kind in "fiu" and 0 < rate.item() < np.inf:
                return float(rate.item())
    return None


def _with_times(tracks: Tracks, times: np.ndarray, name: str) -> Tracks:
    """The tracks with a clock from an array of times, if they are evenly spaced."""
    if times.dtype.kind not in "fiu" or len(times) < 2:
        return tracks
    gaps = np.diff(times.astype(np.float64))
    interval = float(gaps.mean())
    if not (np.abs(gaps - interval) < interval / 2).all():
        assume(f"the frames are evenly spaced, although the array '{name}' is not")
        return tracks
    return replace(tracks, clock=Clock(first_time=float(times[0]), interval=interval, unit=""))


def _named_positions(arrays: Mapping[str, Any], path: Path, options: Options) -> Rows | Tracks:
    """An array of frames × animals × axes, one of frames × animals for each axis, or a table's columns (TRex)."""
    usual = [name for name in arrays if name.lower() in _USUAL_NAMES or len(arrays) == 1]
    if usual and not options.columns and arrays[usual[0]].ndim > 1:
        if len(usual) > 1:
            assume(f"the array '{usual[0]}' holds the positions, and not '{usual[1]}'")
        return _tracks(arrays[usual[0]], path)
    try:
        columns = find_columns(list(arrays), options, str(path))
    except NotTracksError:
        cubes = [name for name in arrays if arrays[name].ndim == 3]
        if len(cubes) == 1:
            assume(f"the array '{cubes[0]}' holds the positions")
            return _tracks(arrays[cubes[0]], path)
        names = ", ".join(list(arrays)[:12]) or "nothing"
        raise NotTracksError(f"{path}: no array is named positions, or x and y; it holds {names}") from None
    if "position" in columns.roles:
        return _tracks(arrays[columns.roles["position"]], path)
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
    """Turn NumPy's complaints about a file into an InputError."""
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


def read_hdf5(path: Path, options: Options) -> Iterator[Rows | Tracks]:
    """Yield the tracks in an HDF5 file of SLEAP, DeepLabCut or idtracker.ai, or among its named arrays."""
    h5py = from_extra("h5py", f"{path}: reading HDF5")
    try:
        with h5py.File(path, "r") as file:
            tables = [group for group in file.values() if "pandas_type" in group.attrs]
            if "tracks" in file and "node_names" in file:
                yield from _sleap(file, path, options)
            elif "tracks_json" in file:
                raise InputError(f"{path}: this is a SLEAP project; export it with File > Export Analysis HDF5")
            elif tables:
                yield _deeplabcut(tables[0], path, options)
            else:
                arrays = {name: each for name, each in file.items() if isinstance(each, h5py.Dataset)}
                yield _with_idtrackerai_notes(read_named(arrays, path, options), file.attrs)
    except InputError:
        raise
    except (OSError, KeyError, ValueError, RuntimeError) as error:
        raise InputError(f"{path}: the HDF5 file is damaged, cut short or of an unknown layout ({error})") from None


def _texts(values: Iterable[Any]) -> list[str]:
    return [each.decode(errors="replace") if isinstance(each, bytes) else str(each) for each in values]


def _with_idtrackerai_notes(content: Rows | Tracks, notes: Any) -> Rows | Tracks:
    """With the frame rate and the animals' labels from the file's attributes."""
    fps = _frame_rate(notes)
    if isinstance(content, Rows):
        return replace(content, fps=fps or content.fps)
    labels = _texts(notes.get("identities_labels", []))
    ids = tuple(labels) if len(labels) == len(content.ids) else content.ids
    return replace(content, ids=ids, clock=content.clock.at_rate(fps) if fps else content.clock)


def _sleap(file: Any, path: Path, options: Options) -> Iterator[Rows]:
    """A track at a time, since the array has room for every fragment in every frame."""
    tracks = file["tracks"]
    nodes = _texts(file["node_names"])
    if "dims" in tracks.attrs:
        axes = json.loads(tracks.attrs["dims"])
    elif len(nodes) != 2 and tracks.shape[1:3] == (len(nodes), 2):  # saved untransposed
        axes = ["frame", "node", "xy", "track"]
    else:
        axes = _SLEAP_AXES
    axes_of_a_track = [axis for axis in axes if axis != "track"]
    order = [axes_of_a_track.index(axis) for axis in ("node", "frame", "xy")]
    parts = [nodes.index(part) for part in chosen_parts(nodes, options.part, str(path))]
    for track, name in enumerate(_texts(file["track_names"]) or ["track"]):
        points = tracks[tuple(track if axis == "track" else slice(None) for axis in axes)].transpose(order)[parts]
        frames = np.arange(points.shape[1])
        coordinates = dict(zip(AXES, centroid(points, frames.astype(float)).T, strict=False))
        cells = pd.DataFrame({"line": frames, "frame": frames.astype(float), **coordinates})
        rows = Rows(str(path), cells.assign(id=labelled(np.zeros_like(frames), [name])), row_word="frame")
        yield rows if track == 0 else rows.only(rows.placed)  # the first keeps the recording's length


def _deeplabcut(group: Any, path: Path, options: Options) -> Rows:
    """pandas' two layouts, read without pandas, which would unpickle their labels."""
    if "table" in group:
        table = group["table"]
        blocks = [name for name in table.dtype.names if name.startswith("values_block")]
        labels = [label for block in blocks for label in _tuples_in_pickle(table.attrs[f"{block}_kind"])]
        frames = table["index"]
        values = [table[block] for block in blocks]
    else:
        blocks = [f"block{number}" for number in range(group.attrs["nblocks"])]
        labels = [label for block in blocks for label in _levels(group, f"{block}_items")]
        frames = group["axis1"][()]
        values = [group[f"{block}_values"][()] for block in blocks]
    if not labels or any(len(label) not in (3, 4) for label in labels):
        raise InputError(f"{path}: this pandas table is not DeepLabCut's; save it with to_parquet or to_csv")
    if frames.dtype.kind == "S":  # the names of images
        frames = _texts(frames)
    names, columns = deeplabcut_columns(labels, options, str(path))
    cells = pd.DataFrame(np.hstack(values), columns=names[1:], copy=False).assign(**{names[0]: frames})
    return rows_of(cells.set_axis(cells.index + 1), columns, path, options)


def _levels(group: Any, key: str) -> Iterator[tuple[str, ...]]:
    """The labels of a pandas MultiIndex that is stored as levels and codes."""
    levels = range(group.attrs.get(f"{key}_nlevels", 0))
    texts = (np.array(_texts(group[f"{key}_level{level}"]))[group[f"{key}_label{level}"][()]] for level in levels)
    return zip(*(each.tolist() for each in texts), strict=True)


def _tuples_in_pickle(pickled: bytes) -> Iterator[tuple[str, ...]]:
    """The tuples of text in a pickle, found by listing its opcodes. None of them is run."""
    words: list[str] = []
    remembered: dict[Any, str] = {}
    for opcode, argument, _ in pickletools.genops(bytes(pickled)):
        if opcode.name in ("UNICODE", "STRING"):
            words.append(str(argument))
        elif opcode.name == "GET":
            words.append(remembered[argument])
        elif opcode.name == "PUT" and words:
            remembered[argument] = words[-1]
        elif opcode.name == "TUPLE":
            yield tuple(words)
            words = []


def read_parquet(path: Path, options: Options) -> Iterator[Rows]:
    """Yield the rows of a Parquet table, including any columns that pandas stored as its index."""
    try:
        with pq.ParquetFile(path) as file:
            columns = find_columns(file.schema_arrow.names, options, str(path))
            done = 0
            for batch in file.iter_batches(_CELLS_IN_A_BLOCK // len(columns.used) + 1, columns=columns.used):
                cells = batch.to_pandas(ignore_metadata=True)
                yield rows_of(cells.set_axis(cells.index + done + 1), columns, path, options)
                done += len(cells)
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        raise InputError(f"{path}: the Parquet file is damaged or cut short ({error})") from None
