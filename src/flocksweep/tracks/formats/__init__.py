"""A small reader for each kind of file. It gives an array of tracks, or rows in blocks."""

from collections.abc import Callable, Iterator
from pathlib import Path

from flocksweep.support.errors import InputError
from flocksweep.support.text import read_bytes, text_blocks
from flocksweep.tracks.formats.binary import PICKLED, read_hdf5, read_npy, read_npz, read_parquet
from flocksweep.tracks.formats.delimited import read_delimited
from flocksweep.tracks.formats.interface import Options, Rows
from flocksweep.tracks.formats.lammps import read_lammps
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


def read_file(path: Path, options: Options) -> Iterator[Rows | Tracks]:
    """What the file holds, by the reader that its first bytes call for."""
    start = read_bytes(path, limit=16)
    for mark, reader in _READERS.items():
        if start.startswith(mark):
            return reader(path, options)
    _refuse_other_formats(path, start)
    blocks = text_blocks(path, options.encoding)
    first = next(blocks, "")
    return (read_lammps if first.lstrip().startswith("ITEM:") else read_delimited)(path, first, blocks, options)


def _refuse_other_formats(path: Path, start: bytes) -> None:
    for mark, advice in _REFUSED.items():
        if start.startswith(mark):
            raise InputError(f"{path}: {advice}")
    if path.suffix.lower() in (".pkl", ".pickle"):  # the oldest protocols have no mark
        raise InputError(f"{path}: {PICKLED}")
    if path.suffix.lower() in _BINARY_SUFFIXES:
        raise InputError(f"{path}: this does not begin as a {path.suffix} file does; it is damaged or misnamed")
