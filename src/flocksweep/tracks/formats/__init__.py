"""The readers, and the choice among them.

A reader is a function of a path and the user's `Options`. It yields `Rows`, a block at a time, or else one `Tracks`.
Timing, identities, gaps and jumps are dealt with afterwards, in `flocksweep.tracks.read`, for all readers alike.

To add a format:

- If it is a table that only names its columns otherwise, add the names to `_NAMES` in columns.py.
- If it is a binary file, write a reader like `read_parquet`, and list it in `_READERS` under the file's first bytes.
- If it is text of another layout, write a reader like `read_lammps`, and choose it in `read_file`.

Add a new suffix to `SUFFIXES`, so that its files are found in a folder. Call `assume` for whatever the reader guesses.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from flocksweep.support.errors import InputError
from flocksweep.support.text import read_bytes, text_blocks
from flocksweep.tracks.formats.binary import PICKLED, read_hdf5, read_npy, read_npz, read_parquet
from flocksweep.tracks.formats.delimited import read_delimited
from flocksweep.tracks.formats.interface import Options, Rows
from flocksweep.tracks.formats.lammps import read_lammps
from flocksweep.tracks.formats.saved import START_BYTES, is_saved_run, read_saved_run
from flocksweep.tracks.recording import Tracks

_READERS: dict[bytes, Callable[[Path, Options], Iterator[Rows | Tracks]]] = {
    b"\x93NUMPY": read_npy,
    b"PAR1": read_parquet,
    b"PK\x03\x04": read_npz,
    b"\x89HDF": read_hdf5,
}
_BINARY_SUFFIXES = (".npy", ".npz", ".parquet", ".h5", ".hdf5")
SUFFIXES = (*_BINARY_SUFFIXES, ".csv", ".tsv", ".txt", ".dat", ".dump", ".lammpstrj")
_REFUSED = {
    **{bytes([0x80, protocol]): PICKLED for protocol in range(2, 6)},
    b"\xd0\xcf\x11\xe0": "this is an Excel workbook; save the sheet as CSV",
    b"MATLAB 5.0 MAT": "this is a MATLAB file; export the tracks as CSV, with writetable",
    b"MATLAB 7.3 MAT": "this is a MATLAB file; export the tracks as CSV, with writetable",
    b"\x1f\x8b": "this is compressed with gzip; unpack it first",
}


def may_hold_tracks(path: Path) -> bool:
    """Tell whether a file in a folder is worth reading. LAMMPS dumps have any name, such as dump.forces.2000."""
    if path.suffix.lower() in SUFFIXES:
        return True
    with suppress(InputError):
        return read_bytes(path, limit=5) == b"ITEM:"
    return False


def read_file(path: Path, options: Options) -> Iterator[Rows | Tracks]:
    """Yield what the file holds, from the reader that its first bytes call for."""
    start = read_bytes(path, limit=START_BYTES)
    # With these options the user asks for it to be read as any other table.
    if is_saved_run(path, start) and not options.columns and options.missing is None:
        return read_saved_run(path, start, options)
    for mark, reader in _READERS.items():
        if start.startswith(mark):
            return reader(path, options)
    _refuse_other_formats(path, start)
    blocks = text_blocks(path, options.encoding)
    first = next(blocks, "")
    if first.lstrip().startswith("ITEM:"):
        return read_lammps(path, first, blocks, options)
    return read_delimited(path, first, blocks, options)


def _refuse_other_formats(path: Path, start: bytes) -> None:
    for mark, advice in _REFUSED.items():
        if start.startswith(mark):
            raise InputError(f"{path}: {advice}")
    if path.suffix.lower() in (".pkl", ".pickle"):  # the oldest protocols have no mark
        raise InputError(f"{path}: {PICKLED}")
    if path.suffix.lower() in _BINARY_SUFFIXES:
        raise InputError(f"{path}: this does not begin as a {path.suffix} file does; it is damaged or misnamed")
