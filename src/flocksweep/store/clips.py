"""Clips: stored windows of real runs, from which snapshots, movies and the report are drawn without simulating."""

import json
import zlib
from collections.abc import Collection, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from flocksweep.store.parquet import reading
from flocksweep.trajectory import Floats, Trajectory, nearest_image
from flocksweep.trajectory.walls import Circle, Rectangle, Walls

SCHEMA = pa.schema(
    [
        ("row", pa.int64()),
        ("step", pa.int64()),
        ("steps_apart", pa.int64()),
        ("shape", pa.list_(pa.int64())),
        ("grain", pa.float64()),  # positions are rounded to whole multiples of this length
        ("positions", pa.large_binary()),
        ("headings", pa.large_binary()),  # null where they are not drawn
        ("box", pa.float64()),
        ("walls", pa.string()),  # as JSON
        ("roles", pa.list_(pa.string())),
    ]
)
# How many grains make the usual distance between two particles. A picture is about four such distances wide.
_GRAINS_FOR_PICTURES = 2048
_GRAINS_FOR_THE_REPORT = 256
_HEADING_GRAINS = 1024  # in a unit vector


class Clip(NamedTuple):
    """Some frames of the run behind one row of a study."""

    row: int  # of alignment.parquet and patterns.parquet
    step: int  # of the last frame
    steps_apart: int
    trajectory: Trajectory


def compress(values: np.ndarray, dtype: str) -> bytes:
    """Compress an array without loss. The report's `static/unpack.js` reverses this.

    All the first bytes are stored, then all the second bytes and so on, because the high bytes are mostly alike.
    """
    flat = np.ascontiguousarray(values, dtype).ravel()
    byte_planes = flat.view(np.uint8).reshape(len(flat), flat.itemsize).T
    compressor = zlib.compressobj(strategy=zlib.Z_RLE)  # looking for longer repeats is slow, and finds few
    return compressor.compress(byte_planes.tobytes()) + compressor.flush()


def compress_paths(paths: np.ndarray, size: int) -> bytes:
    """Compress integers of `size` bytes, frames first, as second differences, which are small in smooth motion."""
    dtype = f"<i{size}"
    differences = np.diff(paths.astype(dtype), n=2, axis=0, prepend=np.zeros((2, *paths.shape[1:]), dtype))
    zigzag = (differences << 1) ^ (differences >> (8 * size - 1))  # 0, -1, 1, -2 become 0, 1, 2, 3
    return compress(zigzag, dtype)


def decompress_paths(data: bytes, shape: list[int]) -> np.ndarray:
    """Reverse `compress_paths`."""
    byte_planes = np.frombuffer(zlib.decompress(data), np.uint8).reshape(-1, np.prod(shape))
    size = len(byte_planes)
    zigzag = np.stack(list(byte_planes), axis=1).view(f"<u{size}").reshape(shape)
    differences = ((zigzag >> 1) ^ -(zigzag & 1)).view(f"<i{size}")
    return differences.cumsum(axis=0, dtype=differences.dtype).cumsum(axis=0, dtype=differences.dtype)


def _encode_numbers(values: Floats, size: int) -> bytes:
    """Round to integers of `size` bytes. The lowest such integer stands for a missing particle."""
    lowest = np.iinfo(f"i{size}").min
    return compress_paths(np.nan_to_num(np.rint(values), nan=lowest), size)


def _decode_numbers(data: bytes, shape: list[int]) -> Floats:
    integers = decompress_paths(data, shape)
    return np.where(integers == np.iinfo(integers.dtype).min, np.nan, integers)


def _group_size(run: Trajectory) -> float:
    """Return the median distance between two particles along an axis, in the frame where it is least."""
    offsets = nearest_image(run.positions - np.roll(run.positions, 1, axis=1), run.box)
    distances = np.abs(offsets).reshape(len(run), -1)
    distances = distances[np.isfinite(distances).any(axis=1)]
    if len(distances) == 0:
        return 0.0
    return float(np.nanmedian(distances, axis=1).min())


def encode_clip(clip: Clip, for_pictures: bool = True) -> pa.Table:
    """Return the clip as a row of clips.parquet, rounded to well under a pixel.

    A clip that is not `for_pictures` is only for the report, which needs less precision and draws no headings.
    """
    run = clip.trajectory
    positions = run.positions
    if not (run.box or run.walls):  # in open space only the shape matters, so a distant group is moved to the origin
        positions = positions - np.nan_to_num(np.fmax.reduce(positions[-1])).round(-3)
    grains = _GRAINS_FOR_PICTURES if for_pictures else _GRAINS_FOR_THE_REPORT
    finest_that_fits = np.nanmax(np.abs(positions), initial=0) / 2**30  # in four bytes
    grain = max(_group_size(run) / grains, finest_that_fits) or 1.0
    needs_headings = for_pictures or len(run) == 1  # otherwise they follow from the positions
    record = clip._asdict() | {
        "shape": positions.shape,
        "grain": grain,
        "positions": _encode_numbers(positions / grain, 4),
        "headings": _encode_numbers(run.headings * _HEADING_GRAINS, 2) if needs_headings else None,
        "box": run.box,
        "walls": json.dumps(asdict(run.walls)) if run.walls else None,
        "roles": run.roles,
    }
    return pa.Table.from_pylist([record], SCHEMA)


def _positions_and_headings(record: dict[str, Any]) -> tuple[Floats, Floats | None]:
    shape = record["shape"]
    if "grain" not in record:  # format 1 has plain floats
        positions = np.frombuffer(record["positions"], "<f4").reshape(shape)
        return positions, np.frombuffer(record["headings"], "<f2").reshape(shape)
    headings = _decode_numbers(record["headings"], shape) / _HEADING_GRAINS if record["headings"] else None
    return _decode_numbers(record["positions"], shape) * record["grain"], headings


def _decode_walls(text: str | None) -> Walls | None:
    if not text:
        return None
    sizes = json.loads(text)
    return Circle(**sizes) if "radius" in sizes else Rectangle(**sizes)


def decode_clip(row: pa.Table) -> Clip:
    """Return the clip in one row of clips.parquet, of any format."""
    (record,) = row.to_pylist()
    positions, headings = _positions_and_headings(record)
    trajectory = Trajectory(
        positions,
        headings,
        record["box"],
        roles=record["roles"],
        arena=record.get("arena"),  # in format 1
        walls=_decode_walls(record.get("walls")),
        steps=record["step"] - record["steps_apart"] * np.arange(len(positions))[::-1],
    )
    return Clip(record["row"], record["step"], record["steps_apart"], trajectory)


def read_clips(path: Path, rows: Collection[int] | None = None) -> Iterator[Clip]:
    """Read the clips of these rows, or all clips. Each is a row group, so only one is in memory at a time."""
    with reading(path) as stored:
        for group, row in enumerate(stored.read(["row"], use_threads=False)["row"].to_pylist()):
            if rows is None or row in rows:
                yield decode_clip(stored.read_row_group(group, use_threads=False))
