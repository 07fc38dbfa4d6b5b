"""Clips: stored windows of real runs, from which snapshots, movies and the report are drawn without simulating."""

import json
import zlib
from collections.abc import Collection, Iterable, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from flocksweep.store.parquet import reading
from flocksweep.support.errors import InputError
from flocksweep.support.files import write_json
from flocksweep.trajectory import Floats, Trajectory, nearest_image
from flocksweep.trajectory.drawn_traits import (
    TraitRange,
    drawable_traits,
    is_known_only_at_the_end,
    set_drawable_traits,
)
from flocksweep.trajectory.walls import Circle, Rectangle, Walls

SCHEMA = pa.schema(
    [
        ("row", pa.int64()),
        ("step", pa.int64()),
        ("steps_apart", pa.int64()),
        ("shape", pa.list_(pa.int64())),
        ("grain", pa.float64()),  # positions are rounded to whole multiples of this length
        ("positions", pa.large_binary()),
        ("headings", pa.large_binary()),  # format 2 has null where they follow from the positions
        ("box", pa.float64()),  # the side of a periodic square or cube
        ("periods", pa.list_(pa.float64())),  # in place of `box`, where the axes differ
        ("walls", pa.string()),  # as JSON
        ("obstacles", pa.list_(pa.string())),  # each as JSON
        ("roles", pa.list_(pa.string())),
        # All that can be drawn are kept, so that another `hue` or `diameter` needs no replay.
        ("traits", pa.string()),  # as JSON: each one's range, and how its values are stored
        ("trait_values", pa.list_(pa.large_binary())),
    ]
)
# How many grains make the usual distance between two particles. A picture is about four such distances wide.
_GRAINS_FOR_PICTURES = 2048
_GRAINS_FOR_THE_REPORT = 256
_HEADING_GRAINS = 1024  # in a unit vector
_REPORT_HEADING_GRAINS = 16  # which is finer than the shades that the player colours them with
_TRAIT_GRAINS = 2048  # in the range of a trait that changes
_COARSEST_TRAIT_GRAIN = 0.01  # any trait may be an angle, however wide its range
# Beside a study's tables. In their metadata, a change of style would have them and the clips made again.
_STYLE_FILE = "particle_style.json"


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
    return compress_paths(np.fmax(np.rint(values), lowest), size)


def _decode_numbers(data: bytes, shape: list[int]) -> Floats:
    integers = decompress_paths(data, shape)
    return np.where(integers == np.iinfo(integers.dtype).min, np.nan, integers)


def _group_size(run: Trajectory) -> float:
    """Return the median distance between two particles along an axis, in the frame where it is least."""
    offsets = nearest_image(run.positions - np.roll(run.positions, 1, axis=1), run.box)
    distances = np.abs(offsets).reshape(len(run), -1)
    if not np.isnan(distances).any():
        return float(np.median(distances, axis=1).min())
    distances = distances[np.isfinite(distances).any(axis=1)]
    if len(distances) == 0:
        return 0.0
    return float(np.nanmedian(distances, axis=1).min())


def _encode_trait(values: np.ndarray, taken: TraitRange) -> tuple[dict[str, Any], bytes]:
    """Return what is stored about a trait, and its values. Only those that change are rounded."""
    about = {"range": taken._asdict(), "frames": len(values), "is_flag": values.dtype.kind == "b"}
    if len(values) == 1:
        return about, zlib.compress(json.dumps(values.tolist()).encode())
    values = np.where(np.isfinite(values), values, np.nan)
    low, high = taken.low or 0.0, taken.high or 0.0
    is_whole = not np.nan_to_num(values % 1).any()
    grain = 1.0 if is_whole else min((high - low) / _TRAIT_GRAINS, _COARSEST_TRAIT_GRAIN)
    grain = max(grain, (high - low) / 2**30) or 1.0  # so that it fits in four bytes
    return about | {"grain": grain}, _encode_numbers((values - low) / grain, 4)


def _decode_trait(about: dict[str, Any], data: bytes, n: int) -> np.ndarray:
    if about["frames"] == 1:
        return np.array(json.loads(zlib.decompress(data)))
    values = (about["range"]["low"] or 0.0) + about["grain"] * _decode_numbers(data, [about["frames"], n])
    return values.astype(bool) if about["is_flag"] else values


def _encode_traits(run: Trajectory) -> dict[str, Any]:
    abouts, values = {}, []
    for name, trait in drawable_traits(run).items():
        abouts[name], encoded = _encode_trait(trait, TraitRange.of(trait, is_known_only_at_the_end(run, name)))
        values.append(encoded)
    return {"traits": json.dumps(abouts), "trait_values": values}


def trait_ranges(stored: Iterable[str]) -> dict[str, TraitRange]:
    """Return the range of each trait over some clips, from their column `traits`."""
    ranges: dict[str, TraitRange] = {}
    for text in stored:
        for name, about in json.loads(text).items():
            taken = TraitRange(**about["range"])
            ranges[name] = ranges[name].joined(taken) if name in ranges else taken
    return ranges


def encode_clip(clip: Clip, for_pictures: bool = True) -> pa.Table:
    """Return the clip as a row of clips.parquet, rounded to well under a pixel.

    A clip that is not `for_pictures` is only for the report, which needs less precision.
    """
    run = clip.trajectory
    positions = run.positions
    # In empty open space only the shape matters, so a distant group is moved to the origin.
    if not (run.box or run.walls or run.obstacles):
        positions = positions - np.nan_to_num(np.fmax.reduce(positions[-1])).round(-3)
    grains = _GRAINS_FOR_PICTURES if for_pictures else _GRAINS_FOR_THE_REPORT
    finest_that_fits = np.nanmax(np.abs(positions), initial=0) / 2**30  # in four bytes
    grain = max(_group_size(run) / grains, finest_that_fits) or 1.0
    heading_grains = _HEADING_GRAINS if for_pictures else _REPORT_HEADING_GRAINS
    record = clip._asdict() | {
        "shape": positions.shape,
        "grain": grain,
        "positions": _encode_numbers(positions / grain, 4),
        "headings": _encode_numbers(run.headings * heading_grains, 2),
        "periods" if isinstance(run.box, tuple) else "box": run.box,
        "walls": json.dumps(asdict(run.walls)) if run.walls else None,
        "obstacles": [json.dumps(asdict(obstacle)) for obstacle in run.obstacles],
        "roles": run.roles,
    }
    return pa.Table.from_pylist([record | _encode_traits(run)], SCHEMA)


def _positions_and_headings(record: dict[str, Any]) -> tuple[Floats, Floats | None]:
    shape = record["shape"]
    if "grain" not in record:  # format 1 has plain floats
        positions = np.frombuffer(record["positions"], "<f4").reshape(shape)
        return positions, np.frombuffer(record["headings"], "<f2").reshape(shape)
    # A trajectory scales its headings to length one, whatever their grain was.
    headings = _decode_numbers(record["headings"], shape) if record["headings"] else None
    return _decode_numbers(record["positions"], shape) * record["grain"], headings


def _decode_shape(text: str) -> Walls:
    sizes = json.loads(text)
    return Circle(**sizes) if "radius" in sizes else Rectangle(**sizes)


def decode_clip(row: pa.Table) -> Clip:
    """Return the clip in one row of clips.parquet, of any format."""
    (record,) = row.to_pylist()
    positions, headings = _positions_and_headings(record)
    trajectory = Trajectory(
        positions,
        headings,
        record.get("periods") or record["box"],
        roles=record["roles"],
        arena=record.get("arena"),  # in format 1
        walls=_decode_shape(record["walls"]) if record.get("walls") else None,
        obstacles=[_decode_shape(text) for text in record.get("obstacles", [])],
        steps=record["step"] - record["steps_apart"] * np.arange(len(positions))[::-1],
    )
    abouts = json.loads(record.get("traits", "{}"))  # formats 1 and 2 have none
    stored = zip(abouts.items(), record.get("trait_values", []), strict=True)
    traits = {name: _decode_trait(about, data, positions.shape[1]) for (name, about), data in stored}
    # A snapshot of an earlier moment may still show a trait that is known only at the end, since its key says so.
    set_drawable_traits(trajectory, traits, only_at_the_end=())
    return Clip(record["row"], record["step"], record["steps_apart"], trajectory)


def read_clips(path: Path, rows: Collection[int] | None = None) -> Iterator[Clip]:
    """Read the clips of these rows, or all clips. Each is a row group, so only one is in memory at a time."""
    with reading(path) as stored:
        for group, row in enumerate(stored.read(["row"], use_threads=False)["row"].to_pylist()):
            if rows is None or row in rows:
                yield decode_clip(stored.read_row_group(group, use_threads=False))


def read_particle_style(folder: Path) -> dict[str, Any] | None:
    """Read the study's key `particle_style` from its folder, for drawing without its config."""
    file = folder / _STYLE_FILE
    try:
        return json.loads(file.read_bytes())
    except FileNotFoundError:
        return None
    except (OSError, ValueError) as error:
        raise InputError(f"{file} cannot be read ({error}); delete it and run the workflow again") from None


def write_particle_style(folder: Path, style: dict[str, Any] | None) -> None:
    """Keep the study's key `particle_style` in its folder. A study without one has no such file."""
    file = folder / _STYLE_FILE
    if style is None:
        file.unlink(missing_ok=True)
    elif not file.is_file() or file.read_bytes() != json.dumps(style).encode():
        write_json(file, style)
