"""Stored windows of real runs, from which snapshots, movies and the report are drawn without simulating."""

import json
from collections.abc import Collection, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from flocksweep.store.compression import squeeze_paths, unsqueeze_paths
from flocksweep.store.parquet import reading
from flocksweep.trajectory import Floats, Trajectory, nearest_image
from flocksweep.trajectory.walls import Circle, Rectangle

SCHEMA = pa.schema(
    [
        ("row", pa.int64()),
        ("step", pa.int64()),
        ("steps_apart", pa.int64()),
        ("shape", pa.list_(pa.int64())),
        ("grain", pa.float64()),  # the length that positions are counted in
        ("positions", pa.large_binary()),
        ("headings", pa.large_binary()),  # null where they are not drawn
        ("box", pa.float64()),
        ("walls", pa.string()),  # as JSON
        ("roles", pa.list_(pa.string())),
    ]
)
# Grains in the distance between two particles of a group. A picture is about four such distances wide.
_GRAINS_IN_A_PICTURE, _GRAINS_ON_THE_PAGE = 2048, 256
_HEADING_GRAINS = 1024  # in a unit vector


class Clip(NamedTuple):
    row: int  # of alignment.parquet and patterns.parquet
    step: int  # of the last frame
    steps_apart: int
    trajectory: Trajectory


def _group_size(run: Trajectory) -> float:
    """How far apart two particles usually are along an axis, in the tightest frame. Strays do not sway it."""
    apart = np.abs(nearest_image(run.positions - np.roll(run.positions, 1, axis=1), run.box))
    apart = np.sort(apart.reshape(len(run), -1))  # NaN last; several times as fast as `nanmedian`
    medians = apart[np.arange(len(run)), np.isfinite(apart).sum(axis=1) // 2]
    return float(np.nan_to_num(np.fmin.reduce(medians)))


def _counted(values: Floats, size: int) -> bytes:
    """The least whole number stands for a particle that is missing."""
    return squeeze_paths(np.nan_to_num(np.rint(values), nan=-(2.0 ** (8 * size - 1))), size)


def _uncounted(data: bytes, shape: list[int]) -> Floats:
    counts = unsqueeze_paths(data, shape)
    return np.where(counts == np.iinfo(counts.dtype).min, np.nan, counts)


def as_table(clip: Clip, pictured: bool = True) -> pa.Table:
    """Rounded to well under a pixel. A clip that is not `pictured` is only for the report, which draws no headings."""
    run = clip.trajectory
    # In open space only the shape matters.
    origin = 0 if run.box or run.walls else np.nan_to_num(np.fmax.reduce(run.positions[-1])).round(-3)
    positions = run.positions - origin
    grains = _GRAINS_IN_A_PICTURE if pictured else _GRAINS_ON_THE_PAGE
    grain = max(_group_size(run) / grains, np.fmax.reduce(np.abs(positions), None, initial=0) / 2**30) or 1.0
    has_headings = pictured or len(run) == 1  # otherwise they follow from the positions
    record = clip._asdict() | {
        "shape": positions.shape,
        "grain": grain,
        "positions": _counted(positions / grain, 4),
        "headings": _counted(run.headings * _HEADING_GRAINS, 2) if has_headings else None,
        "box": run.box,
        "walls": run.walls and json.dumps(asdict(run.walls)),
        "roles": run.roles,
    }
    return pa.Table.from_pylist([record], SCHEMA)


def _positions_and_headings(record: dict[str, Any]) -> tuple[Floats, Floats | None]:
    shape, positions, headings = record["shape"], record["positions"], record["headings"]
    if "grain" not in record:  # format 1 has plain floats
        return np.frombuffer(positions, "<f4").reshape(shape), np.frombuffer(headings, "<f2").reshape(shape)
    directions = _uncounted(headings, shape) / _HEADING_GRAINS if headings else None
    return _uncounted(positions, shape) * record["grain"], directions


def _from_record(record: dict[str, Any]) -> Clip:
    positions, headings = _positions_and_headings(record)
    roles = record["roles"] and tuple(record["roles"])
    sizes = json.loads(record.get("walls") or "{}")
    walls = (Circle if "radius" in sizes else Rectangle)(**sizes) if sizes else None
    steps = record["step"] - record["steps_apart"] * np.arange(len(positions))[::-1]
    arena = record.get("arena")  # of format 1
    trajectory = Trajectory(positions, headings, record["box"], roles=roles, arena=arena, walls=walls, steps=steps)
    return Clip(record["row"], record["step"], record["steps_apart"], trajectory)


def read_roles(path: Path) -> list[str]:
    """Every role in any of the clips, in an order that depends on none of them."""
    with reading(path) as stored:
        roles = stored.read(["roles"], use_threads=False)["roles"]
    return sorted(roles.combine_chunks().flatten().unique().to_pylist())


def read_clips(path: Path, rows: Collection[int] | None = None) -> Iterator[Clip]:
    """The clips of these rows, or all of them, one at a time: each is a row group."""
    with reading(path) as stored:
        for group, row in enumerate(stored.read(["row"], use_threads=False)["row"].to_pylist()):
            if rows is None or row in rows:
                yield _from_record(stored.read_row_group(group, use_threads=False).to_pylist()[0])
