"""A trajectory as a long table, and as a CSV, Parquet or LAMMPS file. `tracks.formats.saved` reads the files back."""

import json
import math
import os
import re
import warnings
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from flocksweep.support.errors import InputError, gathering_reasons, listed
from flocksweep.support.files import replacing, why_unwritable
from flocksweep.trajectory.geometry import periods_of
from flocksweep.trajectory.trajectory import Trajectory, changed_traits, file_details
from flocksweep.trajectory.walls import Rectangle, Walls

AXES = "xyz"
# What the rows do not say is kept as JSON under this name: in Parquet's metadata, or in a CSV file's last column.
DESCRIPTION = "flocksweep_trajectory"
_RESERVED_COLUMNS = {
    *("frame", "step", "time", "id", "role", "type", "element", DESCRIPTION),
    *(prefix + axis for prefix in ("", "v", "heading_", "mu") for axis in AXES),
}


class _LongTable(NamedTuple):
    rows: pd.DataFrame
    traits: dict[str, dict[str, Any]]  # for each trait, its `columns`, its `dtype`, and the `shape` of one value


def _trait_columns(name: str, shape: tuple[int, ...], taken: set[str]) -> list[str]:
    """Name a trait's columns, with `trait_` in front if another column has one of the names."""
    if not shape:
        columns = [name]
    else:
        parts = AXES[: shape[0]] if shape in ((2,), (3,)) else range(math.prod(shape))
        columns = [f"{name}_{part}" for part in parts]
    while taken.intersection(columns):
        columns = [f"trait_{column}" for column in columns]
    return columns


def _per_particle_traits(run: Trajectory) -> dict[str, np.ndarray]:
    """Return the traits that have a number, a vector or a word for each particle."""
    n = run.positions.shape[1]
    traits = {}
    for name, values in run.traits.items():
        if isinstance(values, np.ndarray) and values.shape[:1] == (n,) and values.size:
            traits[str(name)] = values.astype(str) if values.dtype.kind == "O" else values
    return {name: values for name, values in traits.items() if values.dtype.kind in "biufU"}


def _in_every_frame(run: Trajectory, name: str, values: np.ndarray) -> pd.Series:
    """Return one column of a trait that has no history. If it changed, only the last frame has its values."""
    column = pd.Series(np.tile(values, len(run)))
    if name in changed_traits(run):
        return column.convert_dtypes(convert_floating=False).where(column.index >= len(column) - len(values))
    return column


def long_table(run: Trajectory) -> _LongTable:
    """Return a row for each particle in each frame, and which columns hold each trait."""
    frames, n, dimensions = run.positions.shape
    details = file_details(run)
    columns: dict[str, Any] = {
        "frame": np.arange(frames).repeat(n),
        "step": run.steps.repeat(n),
        "time": details["times"].repeat(n),
        "id": np.tile(details["ids"], frames),
    }
    with gathering_reasons():  # velocities that cannot be known are NaN, which needs no warning here
        vectors = {"": run.positions, "v": run.velocities, "heading_": run.headings}
    for prefix, values in vectors.items():
        columns |= {prefix + AXES[axis]: values[..., axis].ravel() for axis in range(dimensions)}
    if run.roles:
        columns["role"] = _in_every_frame(run, "role", np.array(run.roles))

    traits = {}
    history = run.history
    for name, values in _per_particle_traits(run).items():
        if name == "role" and run.roles:
            names = ["role"]
        else:
            names = _trait_columns(name, values.shape[1:], _RESERVED_COLUMNS | set(columns))
            if name in history:
                parts = list(history[name].reshape(frames * n, -1).T)
            else:
                parts = [_in_every_frame(run, name, part) for part in values.reshape(n, -1).T]
            columns |= dict(zip(names, parts, strict=True))
        traits[name] = {"columns": names, "dtype": values.dtype.str, "shape": values.shape[1:]}
    return _LongTable(pd.DataFrame(columns), traits)


def _shape_as_json(shape: Walls) -> dict[str, Any]:
    return {"shape": type(shape).__name__} | asdict(shape)


def _description(run: Trajectory, table: _LongTable) -> str:
    details = file_details(run)
    described = {
        "version": 1,
        "box": run.box,
        "walls": _shape_as_json(run.walls) if run.walls else None,
        "obstacles": [_shape_as_json(obstacle) for obstacle in run.obstacles],
        "interval": run.interval,
        "traits": table.traits,
    }
    return json.dumps(described | {name: value for name, value in details.items() if name not in ("ids", "times")})


def _write_csv(run: Trajectory, file: Path) -> None:
    # A column, and not a comment above the header, so that any program opens the file as a plain table.
    table = long_table(run)
    rows = table.rows.assign(**{DESCRIPTION: pd.Series([_description(run, table)])})
    rows.to_csv(file, index=False, encoding="utf-8", lineterminator="\n")


def _write_parquet(run: Trajectory, file: Path) -> None:
    table = long_table(run)
    rows = pa.Table.from_pandas(table.rows, preserve_index=False)
    pq.write_table(rows.replace_schema_metadata(rows.schema.metadata | {DESCRIPTION: _description(run, table)}), file)


def _box_bounds(run: Trajectory) -> str:
    """Return a dump's lines on the box: periodic (pp), with fixed walls (ff), or wrapped about the particles (ss)."""
    dimensions = run.positions.shape[2]
    if run.walls:
        kinds = ["ff" if isinstance(run.walls, Rectangle) else "ss"] * dimensions
        low, high = np.array(run.walls.low), np.array(run.walls.high)
    else:
        present = run.positions[np.isfinite(run.positions).all(axis=2)]
        present = present if len(present) else np.zeros((1, dimensions))
        kinds, low, high = ["ss"] * dimensions, present.min(axis=0) - 0.5, present.max(axis=0) + 0.5
    for axis, period in enumerate(periods_of(run.box, dimensions)):
        if period:
            kinds[axis], low[axis], high[axis] = "pp", 0, period
    lines = [f"{start!r} {end!r}" for start, end in zip(low.tolist(), high.tolist(), strict=True)]
    if dimensions == 2:  # LAMMPS has a thin periodic z
        kinds.append("pp")
        lines.append("-0.5 0.5")
    return "\n".join([f"ITEM: BOX BOUNDS {' '.join(kinds)}", *lines])


def _one_word(text: str) -> str:
    return re.sub(r'[\s"]', "_", text) or "_"


def _atoms(run: Trajectory, table: _LongTable) -> tuple[pd.DataFrame, list[str]]:
    """Return the columns of a dump, under the names that OVITO knows, and the traits that a dump cannot hold."""
    rows = table.rows
    axes = AXES[: run.positions.shape[2]]
    atoms = pd.DataFrame({"id": rows.index % run.positions.shape[1] + 1, "type": 1})
    atoms[list(AXES)] = rows.reindex(columns=list(AXES), fill_value=0)
    atoms[[f"v{axis}" for axis in axes]] = rows[[f"v{axis}" for axis in axes]]
    atoms[[f"mu{axis}" for axis in axes]] = rows[[f"heading_{axis}" for axis in axes]]  # a dipole is drawn as an arrow
    atoms["time"] = rows["time"]
    if run.roles:
        roles = rows["role"].fillna("unknown")
        atoms["type"] = pd.factorize(roles)[0] + 1
        atoms["element"] = roles.map({role: _one_word(role) for role in roles.unique()})
    of_words = []
    for name, trait in table.traits.items():
        if np.dtype(trait["dtype"]).kind == "U":
            if trait["columns"] != ["role"]:
                of_words.append(name)
            continue
        for number, column in enumerate(trait["columns"], start=1):
            values = rows[column].astype("Int64") if np.dtype(trait["dtype"]).kind == "b" else rows[column]
            atoms[_one_word(f"{name}[{number}]" if trait["shape"] else column)] = values
    return atoms, of_words


def _write_dump(run: Trajectory, file: Path) -> None:
    atoms, of_words = _atoms(run, long_table(run))
    lost = [f"the trait {name}, which is text" for name in of_words]
    if run.walls and not isinstance(run.walls, Rectangle):
        lost.append("round walls")
    if run.obstacles:
        lost.append("obstacles")
    steps = run.steps
    if (steps % 1).any() or (np.diff(steps) < 0).any():
        lost.append("steps that are not rising whole numbers")
        steps = np.arange(len(run))
    if lost:
        warnings.warn(f"a LAMMPS dump cannot hold {listed(lost)}; .csv and .parquet can", stacklevel=4)

    bounds = _box_bounds(run)
    n = run.positions.shape[1]
    with file.open("w", encoding="utf-8", newline="\n") as text:
        for frame, step in enumerate(steps):
            present = atoms.iloc[frame * n : (frame + 1) * n][np.isfinite(run.positions[frame]).all(axis=1)]
            text.write(f"ITEM: TIMESTEP\n{int(step)}\nITEM: NUMBER OF ATOMS\n{len(present)}\n{bounds}\n")
            text.write(f"ITEM: ATOMS {' '.join(atoms.columns)}\n")
            present.to_csv(text, sep=" ", header=False, index=False, na_rep="nan", lineterminator="\n")


_WRITERS: dict[str, Callable[[Trajectory, Path], None]] = {
    ".csv": _write_csv,
    ".parquet": _write_parquet,
    ".dump": _write_dump,
    ".lammpstrj": _write_dump,
}


def save(run: Trajectory, path: str | os.PathLike[str]) -> None:
    """Write a trajectory in the format that the path's ending names, whole or not at all."""
    file = Path(path).expanduser()
    if file.suffix.lower() not in _WRITERS:
        raise InputError(f"{file}: a trajectory is saved as .csv, .parquet or .dump; end the name with one of these")
    obstacle = "it is a folder" if file.is_dir() else why_unwritable(file.parent)
    if obstacle:
        raise InputError(f"cannot write {file}, since {obstacle}")
    with replacing(file) as partial:
        _WRITERS[file.suffix.lower()](run, partial)
