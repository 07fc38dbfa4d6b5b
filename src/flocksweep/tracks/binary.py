"""Tracks in binary files: NumPy arrays and Parquet tables are read, and other kinds are refused by name."""

import logging
from collections.abc import Mapping
from pathlib import Path
from tokenize import TokenError

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from flocksweep.errors import InputError
from flocksweep.tracks.columns import find_columns
from flocksweep.tracks.recording import Clock, Tracks
from flocksweep.tracks.table import Table
from flocksweep.trajectory import Floats

log = logging.getLogger(__name__)

NPY_MARK, PARQUET_MARK = b"\x93NUMPY", b"PAR1"
_SAVE_PLAIN = "numpy.save('tracks.npy', positions), where positions is a float array of frames × animals × axes"
_PICKLED = (
    "this holds pickled Python objects, which can run code when loaded and are never opened. Export the tracks as "
    f"CSV (for idtracker.ai, run idtrackerai_csv on the file), or as a plain array with {_SAVE_PLAIN}"
)
_REFUSED = {
    **{bytes([0x80, protocol]): _PICKLED for protocol in range(2, 6)},
    b"PK\x03\x04": f"this is a workbook or a zip or .npz archive; save the tracks as CSV, or with {_SAVE_PLAIN}",
    b"\xd0\xcf\x11\xe0": "this is an Excel workbook; save the sheet as CSV",
    b"\x89HDF": f"this is an HDF5 file; export the tracks as CSV, or with {_SAVE_PLAIN}",
    b"MATLAB 5.0 MAT": "this is a MATLAB file; export the tracks as CSV, with writetable",
    b"MATLAB 7.3 MAT": "this is a MATLAB file; export the tracks as CSV, with writetable",
    b"\x1f\x8b": "this is compressed with gzip; unpack it first",
}


def refuse_other_formats(path: Path, start: bytes) -> None:
    """Stop, with the way to export it, if the file's first bytes show a format that is not read."""
    for mark, advice in _REFUSED.items():
        if start.startswith(mark):
            raise InputError(f"{path}: {advice}")
    if path.suffix.lower() in (".pkl", ".pickle"):  # the oldest protocols have no mark
        raise InputError(f"{path}: {_PICKLED}")
    if path.suffix.lower() in (".npy", ".parquet"):
        raise InputError(f"{path}: this does not begin as a {path.suffix} file does; it is damaged or misnamed")


def read_npy(path: Path) -> Tracks:
    """A plain array of frames × animals × axes."""
    try:
        # Mapping the file checks the size that its header claims before any memory is taken.
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError, OverflowError, SyntaxError, TokenError) as error:
        cause = _PICKLED if "object" in str(error).lower() else f"the array is damaged or cut short ({error})"
        raise InputError(f"{path}: {cause}") from None
    if array.dtype.kind not in "fiu":
        raise InputError(f"{path}: the array holds {array.dtype}, not plain numbers; save it with {_SAVE_PLAIN}")
    if array.ndim != 3 or array.shape[2] not in (2, 3) or array.size == 0:
        raise InputError(f"{path}: the array's shape is {array.shape}, but must be (frames, animals, 2 or 3)")
    positions = np.array(array, dtype=np.float64)
    positions[~np.isfinite(positions)] = np.nan
    if min(positions.shape[:2]) > 2 and 3 * _usual_change(positions, axis=1) < _usual_change(positions, axis=0):
        log.warning("%s: this looks like animals × frames; if so, save positions.swapaxes(0, 1) instead", path)
    return Tracks(positions, tuple(map(str, range(positions.shape[1]))), Clock())


def _usual_change(positions: Floats, axis: int) -> float:
    changes = np.abs(np.diff(positions[:200, :200, :2], axis=axis))
    return float(np.nanmedian(changes)) if np.isfinite(changes).any() else np.nan


def read_parquet(path: Path, chosen: Mapping[str, str], decimal: str | None) -> Table:
    """The used columns of a Parquet table, including any that pandas stored as its index."""
    try:
        with pq.ParquetFile(path) as file:
            columns = find_columns(file.schema_arrow.names, chosen, str(path))
            cells = file.read(columns.used).to_pandas(ignore_metadata=True)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path}: the Parquet file is damaged or cut short ({error})") from None
    for name in cells.select_dtypes(["object", "category"], exclude=["string"]):
        cells[name] = cells[name].astype("string[pyarrow]")
    return Table(path, cells.set_axis(cells.index + 1), columns, dict.fromkeys(cells, decimal or "."), row_word="row")
