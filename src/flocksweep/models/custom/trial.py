"""A few steps of a user's model, twice, to find its mistakes before any real run."""

import random
import warnings
from collections.abc import Iterable
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from flocksweep.engine.model import Model
from flocksweep.engine.run import Run, Start
from flocksweep.models.custom.mistakes import Mistake, explaining, first_line_with
from flocksweep.trajectory import Trajectory

_STEPS, _SECONDS = 10, 0.2
_MOST_POSITIONS = 5_000_000  # in a made-up window
_UNSEEDED = r"\b(np|numpy)\.random\.(?!Generator)|\bdefault_rng\(\)|^\s*(import random|from random import)\b"


def _few_steps(model: Model, params: Any, start: Start, most: int) -> tuple[Run, list[Trajectory]]:
    run = Run(model, params, 0, start=start)
    frames = [run.advance(1)]  # this one compiles
    began = perf_counter()
    while len(frames) < (most or _STEPS) and (most or perf_counter() - began < _SECONDS):
        frames.append(run.advance(1))
    return run, frames


def _shared_state() -> tuple[Any, ...]:
    _, words, place, *_ = np.random.get_state()  # noqa: NPY002
    return bytes(words), place, random.getstate()  # type: ignore[arg-type]


def _same(one: Trajectory, other: Trajectory) -> bool:
    pairs = (one.positions, other.positions), (one.headings, other.headings)
    return all(np.array_equal(*pair, equal_nan=True) for pair in pairs)


def try_out(model: Model, params: Any, start: Start = None, files: Iterable[Path] = ()) -> tuple[Run, Trajectory]:
    """Return the run and its last frame, or raise what is wrong."""
    with explaining(), warnings.catch_warnings(action="ignore"):
        before = _shared_state()
        run, frames = _few_steps(model, params, start, 0)
        draws_unseeded = _shared_state() != before
        if not all(map(_same, frames, _few_steps(model, params, start, len(frames))[1])):
            cause = f"the model {model.name} does not repeat under its seed; draw every random number from the `rng` "
            cause += "or `random` that it is given" + ", not from np.random or Python's" * draws_unseeded
            cause += ", and keep what it remembers in flock.traits" * (not draws_unseeded)
            raise first_line_with(_UNSEEDED, files, cause)
    moves, turns = (
        not np.array_equal(*(getattr(frames[at], name) for at in (0, -1))) for name in ("positions", "headings")
    )
    if turns and not moves:
        warnings.warn(f"in the model {model.name} particles turn but never move; add to flock.positions", stacklevel=3)
    return run, frames[-1]


def refuse_nan(model: Model, runs: Iterable[Run]) -> None:
    """One point may be unstable. If every one is, and at once, that is a mistake."""
    if all(run.is_unstable() and np.isnan(run.advance(0).positions).any() for run in runs):
        raise Mistake(
            f"the model {model.name} gives NaN or infinity in its first {_STEPS} steps; look for a division by zero, "
            "as by the count of a particle that has no neighbours, or lower the time step. "
            "To take particles out, use flock.remove"
        )


def try_measures(run: Run, last: Trajectory, frames: int) -> None:
    """On a window of the real length, made up by carrying everyone straight on."""
    if frames * run.params.n > _MOST_POSITIONS or run.is_unstable():
        return
    with explaining(), warnings.catch_warnings(action="ignore"):
        velocities = last.velocities if run.model.inertial else last.headings
        positions = last.positions + np.arange(frames)[:, None, None] * velocities * last.interval
        if last.walls:
            positions = np.where(last.walls.contains(positions)[..., None], positions, last.positions)
        window = Trajectory(
            positions % last.box if last.box else positions,
            box=last.box,
            velocities=velocities.repeat(frames, axis=0),
            **{name: getattr(last, name) for name in ("interval", "roles", "walls", "traits")},
        )
        for measure in run.model.own_measures.values():
            measure(run, window)
