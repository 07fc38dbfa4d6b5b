"""Stored windows of real runs, from which snapshots, movies and the report are drawn without simulating."""

import json
from collections.abc import Collection, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from flocksweep.tables.storage import reading
from flocksweep.trajectory import Trajectory
from flocksweep.walls import Circle, Rectangle

SCHEMA = pa.schema(
    [
        ("row", pa.int64()),
        ("step", pa.int64()),
        ("steps_apart", pa.int64()),
        ("shape", pa.list_(pa.int64())),
        ("positions", pa.large_binary()),
        ("headings", pa.large_binary()),
        ("box", pa.float64()),
        ("walls", pa.string()),  # as JSON
        ("roles", pa.list_(pa.string())),
    ]
)


class Clip(NamedTuple):
    row: int  # of alignment.parquet and patterns.parquet
    step: int  # of the last frame
    steps_apart: int
    trajectory: Trajectory


def as_table(clip: Clip) -> pa.Table:
    run = clip.trajectory
    # In open space only the shape matters, and singles are too coarse far from the origin.
    origin = 0 if run.box or run.walls else np.round(run.positions[-1].mean(axis=0), -3)
    record = clip._asdict() | {
        "shape": run.positions.shape,
        "positions": (run.positions - origin).astype("<f4").tobytes(),
        "headings": run.headings.astype("<f2").tobytes(),
        "box": run.box,
        "walls": run.walls and json.dumps(asdict(run.walls)),
        "roles": run.roles,
    }
    return pa.Table.from_pylist([record], SCHEMA)


def _from_record(record: dict[str, Any]) -> Clip:
    positions, headings = (
        np.frombuffer(record[name], kind).reshape(record["shape"])
        for name, kind in (("positions", "<f4"), ("headings", "<f2"))
    )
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
        return sorted(stored.read(["roles"])["roles"].combine_chunks().flatten().unique().to_pylist())


def read_clips(path: Path, rows: Collection[int] | None = None) -> Iterator[Clip]:
    """The clips of these rows, or all of them, one at a time: each is a row group."""
    with reading(path) as stored:
        for group, row in enumerate(stored.read(["row"])["row"].to_pylist()):
            if rows is None or row in rows:
                yield _from_record(stored.read_row_group(group).to_pylist()[0])
