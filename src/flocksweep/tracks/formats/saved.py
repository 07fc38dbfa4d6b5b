"""The files that `Trajectory.save` writes. They describe themselves, so nothing is guessed or cleaned."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from flocksweep.support.errors import InputError, gathering_reasons
from flocksweep.support.text import text_blocks
from flocksweep.tracks.formats.interface import Options
from flocksweep.tracks.formats.lammps import snapshots
from flocksweep.tracks.recording import Bounds, Clock, Saved, Tracks
from flocksweep.trajectory import Floats, Trajectory
from flocksweep.trajectory.export import AXES, DESCRIPTION
from flocksweep.trajectory.walls import Circle, Rectangle, Walls

START_BYTES = 4096  # enough to tell such a file
# LAMMPS itself has no column `time`.
_DUMP_HEADER = re.compile(rb"ITEM: TIMESTEP\s.*?ITEM: ATOMS id type x y z vx vy (vz )?mux muy (muz )?time\s", re.DOTALL)
_DUMP_NAMES = {"mux": "heading_x", "muy": "heading_y", "muz": "heading_z", "element": "role"}
_SHAPES: dict[str, Any] = {"Circle": Circle, "Rectangle": Rectangle}

Description = dict[str, Any]


def is_saved_run(path: Path, start: bytes) -> bool:
    """Tell whether `Trajectory.save` wrote the file that starts with these bytes."""
    if start.startswith(b"PAR1"):
        with suppress(pa.ArrowException, OSError):  # the reader of other Parquet files says what is wrong
            return DESCRIPTION.encode() in (pq.read_schema(path).metadata or {})
        return False
    header, _, rows = start.partition(b"\n")
    if header.startswith(b"frame,step,time,id,x,y,") and header.rstrip().endswith(DESCRIPTION.encode()):
        return b'"{""version"":' in rows  # without its first row, it is an ordinary table
    return bool(_DUMP_HEADER.match(start))


def _from_parquet(path: Path) -> tuple[pd.DataFrame, Description]:
    table = pq.read_table(path)
    return table.to_pandas(), json.loads(table.schema.metadata[DESCRIPTION.encode()])


def _read_text(file: Path | BytesIO, separator: str, gap: str, of_words: list[str]) -> pd.DataFrame:
    """Read a table with Arrow, which gives each number back to the last bit."""
    parsing = pyarrow.csv.ParseOptions(delimiter=separator, newlines_in_values=True)
    types = dict.fromkeys(of_words, pa.string())
    converting = pyarrow.csv.ConvertOptions(column_types=types, null_values=[gap], strings_can_be_null=True)
    return pyarrow.csv.read_csv(file, parse_options=parsing, convert_options=converting).to_pandas()


def _from_csv(path: Path) -> tuple[pd.DataFrame, Description]:
    described = json.loads(pd.read_csv(path, nrows=1)[DESCRIPTION][0])
    of_words = [name for trait in described["traits"].values() if "U" in trait["dtype"] for name in trait["columns"]]
    return _read_text(path, ",", gap="", of_words=["id", "role", DESCRIPTION, *of_words]), described


def _space_of_dump(bounds: Bounds, dimensions: int) -> Description:
    kinds, low, high = (each[:dimensions] for each in (bounds.kinds, bounds.low, bounds.high))
    periods = np.where(np.equal(kinds, "pp"), np.subtract(high, low), 0)
    walls = {"shape": "Rectangle", "low": low, "high": high} if "ff" in kinds else None
    return {"box": periods.tolist(), "walls": walls, "obstacles": []}


def _traits_of_dump(rows: pd.DataFrame) -> dict[str, Description]:
    """The columns after `time` are traits. `goal[1]` and `goal[2]` are one vector."""
    traits: dict[str, Description] = {}
    for column in rows.columns[list(rows.columns).index("time") + 1 :].drop("element", errors="ignore"):
        name, bracket, _ = column.partition("[")
        trait = traits.setdefault(name, {"columns": [], "dtype": rows[column].dtype})
        trait["columns"].append(column)
        trait["shape"] = [len(trait["columns"])] if bracket else []
    return traits


def _from_dump(path: Path) -> tuple[pd.DataFrame, Description]:
    frames = list(snapshots((line for block in text_blocks(path, "utf-8") for line in block.splitlines()), path))
    names = frames[0].header.names
    lines = [" ".join(names), *(atom for frame in frames for atom in frame.atoms)]
    rows = _read_text(BytesIO("\n".join(lines).encode()), " ", gap="nan", of_words=["element"])
    dimensions = 3 if "muz" in names else 2
    described = _space_of_dump(frames[0].bounds, dimensions) | {"version": 1, "traits": _traits_of_dump(rows)}
    rows["frame"] = np.repeat(np.arange(len(frames)), [len(frame.atoms) for frame in frames])
    rows = rows.rename(columns=_DUMP_NAMES).drop(columns=list(AXES[dimensions:]))

    # A missing particle has no line, so it is given a row of NaN.
    every = pd.MultiIndex.from_product([range(len(frames)), range(1, rows["id"].max() + 1)], names=["frame", "id"])
    rows = rows.set_index(["frame", "id"]).reindex(every).reset_index()
    rows["id"] -= 1
    steps = np.array([frame.step for frame in frames])
    rows["step"] = steps[rows["frame"]]
    timed = rows.dropna(subset="time").iloc[[0, -1]]
    steps_between, time_between = np.diff(timed[["step", "time"]], axis=0)[0]
    interval = abs(time_between / steps_between * (steps[-1] - steps[-2])) if steps_between else 1
    return rows, described | {"interval": float(f"{interval:.12g}")}


def _shape(described: Description) -> Walls:
    return _SHAPES[described["shape"]](**{key: value for key, value in described.items() if key != "shape"})


def _last_values(rows: pd.DataFrame, particle: np.ndarray, trait: Description) -> np.ndarray:
    """Return each particle's latest value of a trait."""
    latest = rows[trait["columns"]].groupby(particle).last()
    dtype = np.dtype(trait["dtype"])
    if dtype.kind == "U":
        values = latest.fillna("").to_numpy(str)
    else:
        values = latest.to_numpy(float, na_value=np.nan) if latest.isna().any(axis=None) else latest.to_numpy(dtype)
    return values.reshape(-1, *trait["shape"])


def _saved_traits(
    rows: pd.DataFrame, frame: np.ndarray, particle: np.ndarray, described: Description
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray], list[str]]:
    """Return each trait's last values, the history of those that change, and the names that only the last frame has."""
    traits, history, only_at_the_end = {}, {}, []
    is_earlier = frame < frame.max()
    for name, trait in described["traits"].items():
        traits[name] = _last_values(rows, particle, trait)
        cells = rows[trait["columns"]]
        if is_earlier.any() and cells[is_earlier].isna().all(axis=None):
            only_at_the_end.append(name)
        elif traits[name].dtype.kind != "U":
            values = np.full((frame.max() + 1, *traits[name].shape), np.nan)
            values[frame, particle] = cells.to_numpy(float, na_value=np.nan).reshape(-1, *trait["shape"])
            # A dump has no line for a missing particle, and that gap is no change.
            is_gap = cells.isna().all(axis=1) & rows["x"].isna()
            if (cells[~is_gap].groupby(particle[~is_gap]).nunique(dropna=False) > 1).any(axis=None):
                history[name] = values if np.isnan(values).any() else values.astype(traits[name].dtype)
    return traits, history, only_at_the_end


def _unless_implied(given: Floats, implied: Floats) -> Floats | None:
    """Return None if the values follow from the positions, so that they go on following them in a slice."""
    return None if np.allclose(given, implied, rtol=1e-9, atol=0, equal_nan=True) else given


def _clock(steps: np.ndarray, times: pd.Series, described: Description) -> Clock:
    gap = steps[-1] - steps[-2] if len(steps) > 1 else 1
    ticks = (steps - steps[0]) / gap
    interval = described["interval"]
    return Clock(
        first_frame=steps[0].item(),
        frame_step=np.asarray(gap).item(),
        first_time=float(np.nan_to_num((times - interval * ticks).median())),
        interval=interval,
        unit=described.get("time_unit", "frames" if interval == 1 else ""),
        ticks=None if np.array_equal(ticks, np.arange(len(steps))) else ticks,
    )


def _tracks(rows: pd.DataFrame, described: Description) -> Tracks:
    if rows.duplicated(["frame", "id"]).any() or rows[["frame", "step", "id"]].isna().any(axis=None):
        raise ValueError("some rows are repeated, or lack their frame or id")
    frame, _ = pd.factorize(rows["frame"], sort=True)
    particle, ids = pd.factorize(rows["id"])
    axes = AXES if "z" in rows else AXES[:2]

    def spread(prefix: str) -> Floats:
        values = np.full((frame.max() + 1, len(ids), len(axes)), np.nan)
        values[frame, particle] = rows[[prefix + axis for axis in axes]].to_numpy(float)
        return values

    of_frames = rows[["step", "time"]].groupby(frame).first()
    steps = of_frames["step"].to_numpy()
    positions = spread("")
    walls = _shape(described["walls"]) if described["walls"] else None
    space = {"box": described["box"], "walls": walls, "interval": described["interval"], "steps": steps}
    plain = Trajectory(positions, **space)
    with gathering_reasons():
        velocities = _unless_implied(spread("v"), plain.velocities)
        headings = _unless_implied(spread("heading_"), Trajectory(positions, velocities=velocities, **space).headings)
    roles = None
    if "role" in rows:
        roles = _last_values(rows, particle, {"columns": ["role"], "dtype": str, "shape": []}).tolist()
    traits, history, only_at_the_end = _saved_traits(rows, frame, particle, described)
    obstacles = [_shape(obstacle) for obstacle in described["obstacles"]]
    keywords = {"steps": steps, "velocities": velocities, "roles": roles, "obstacles": obstacles}
    return Tracks(
        positions,
        tuple(str(name) for name in ids),
        _clock(steps, of_frames["time"], described),
        headings,
        box=plain.box,
        walls=walls,
        ids_follow_animals=described.get("ids_follow_animals", True),
        ids_are_reused=described.get("ids_are_reused", False),
        saved=Saved(keywords | {"traits": traits, "history": history}, only_at_the_end),
    )


def read_saved_run(path: Path, start: bytes, options: Options) -> Iterator[Tracks]:
    """Yield the trajectory that the file holds. The user's `box`, `walls` and `fps` are applied later."""
    try:
        if start.startswith(b"PAR1"):
            rows, described = _from_parquet(path)
        elif start.startswith(b"ITEM"):
            rows, described = _from_dump(path)
        else:
            rows, described = _from_csv(path)
        if described["version"] > 1:
            raise InputError(f"{path} was saved by a later flocksweep; upgrade to read it")
        tracks = _tracks(rows, described)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, IndexError, OSError, pa.ArrowException) as error:
        cause = " ".join(str(error)[:120].split())
        raise InputError(f"{path}: this saved trajectory is damaged or was edited ({cause})") from None
    if options.box or options.walls:  # they replace the file's
        tracks = replace(tracks, box=options.box, walls=None)
    yield tracks
