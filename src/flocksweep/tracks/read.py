"""Read recorded tracks from whichever kind of file holds them."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from flocksweep.errors import InputError
from flocksweep.text import read_bytes
from flocksweep.tracks.binary import NPY_MARK, PARQUET_MARK, read_npy, read_parquet, refuse_other_formats
from flocksweep.tracks.delimited import read_delimited
from flocksweep.tracks.gaps import refuse_unmeasurable, with_plain_gaps
from flocksweep.tracks.layouts import arrange
from flocksweep.tracks.recording import Recording, Tracks


def read_tracks(
    path: str | Path,
    *,
    fps: float | None = None,
    box: float | None = None,
    columns: Mapping[str, str] | None = None,
    missing: float | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Recording:
    """The trajectory in a long or wide table (CSV, TSV, Parquet) or a plain .npy of frames × animals × axes.

    `fps` times the frames, overruling a time column. `box` is the side of a periodic box. `columns` names columns
    that are not recognised, as in {"x": "head_x"}; an empty name ignores one. `missing` is a value of x and y that
    marks a gap. `decimal` ("." or ",") and `encoding` settle what a text file leaves open.
    """
    if fps is not None and not 0 < fps < math.inf:
        raise InputError(f"fps must be a positive number of frames a second, not {fps}")
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', not '{decimal}'")
    path = Path(path)
    tracks = with_plain_gaps(_read(path, columns or {}, decimal, encoding), missing, path)
    refuse_unmeasurable(tracks, path)
    return Recording(replace(tracks, clock=tracks.clock.at_rate(fps)) if fps else tracks, box)


def _read(path: Path, columns: Mapping[str, str], decimal: str | None, encoding: str | None) -> Tracks:
    start = read_bytes(path, limit=16)
    if start.startswith(NPY_MARK):
        return read_npy(path)
    if start.startswith(PARQUET_MARK):
        return arrange(read_parquet(path, columns, decimal))
    refuse_other_formats(path, start)
    return arrange(read_delimited(path, columns, encoding, decimal))
