"""One run, from Python."""

import os
import warnings
from collections import deque
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from weakref import WeakSet

import numpy as np
from pydantic import Field

from flocksweep.engine.model import Model
from flocksweep.engine.run import Run, Start, unstable_advice
from flocksweep.models import find_model, is_shipped
from flocksweep.models.custom.declared import own_start
from flocksweep.models.custom.trial import try_out
from flocksweep.study.limits import MOST_STEPS, too_much_to_record
from flocksweep.study.seeds import stream_key
from flocksweep.support.errors import InputError
from flocksweep.support.schema import Settings, checked
from flocksweep.trajectory import Trajectory, checkpoint_of

_TRIED: WeakSet[Model] = WeakSet()
_RECENT_ENDS: deque[tuple[int, bytes]] = deque(maxlen=1000)


class UnstableRunWarning(RuntimeWarning):
    """The time step was too long for the forces, so the trajectory means nothing."""


class _Options(Settings):
    steps: int = Field(ge=0, le=MOST_STEPS)
    seed: int | None = Field(ge=0)
    replicate: int | None = Field(ge=0)
    keep: int | None = Field(ge=1)
    every: int = Field(ge=1)
    threads: int = Field(ge=1, le=1024)


def _mark(key: int, positions: np.ndarray) -> tuple[int, bytes]:
    return key, positions[:4].tobytes()


def _key(model: Model, params: Any, options: _Options, start: Start) -> tuple[int, tuple[int, int]]:
    """The key of the random stream, and the seed and replicate behind it. A run that is carried on keeps its own."""
    sequel = checkpoint_of(start) if isinstance(start, Trajectory) else None
    before = sequel.seeding if sequel and sequel.seeding else (0, 0)
    given = options.seed, options.replicate
    seed, replicate = (old if new is None else new for old, new in zip(before, given, strict=True))
    if sequel and (seed, replicate) == sequel.seeding:
        return sequel.key, sequel.seeding
    return stream_key(seed, model.stream or model.name, params, replicate), (seed, replicate)


def simulate(
    model: str | os.PathLike[str] | Model,
    params: Mapping[str, Any] | None = None,
    steps: int = 1000,
    *,
    seed: int | None = None,
    replicate: int | None = None,
    keep: int | None = None,
    every: int = 1,
    start: Start = None,
    threads: int = 1,
    cell_list: bool | None = None,
) -> Trajectory:
    """Run a model and return its trajectory. A study with the same seed has this very run as that replicate.

    Args:
        model: a name from `flocksweep models`, the path of a `.py` file, or a `step_model` or `pair_model`.
        params: the parameters that differ from the defaults.
        seed, replicate: 0 unless given, or those of the run that is carried on.
        keep: hold only this many of the last frames. Without it, frame 0 is the start.
        every: record each so many steps, counted back from the last.
        start: a trajectory, to carry it on as if it had not stopped; "ordered"; positions and headings of shape
            (n, dimensions), which in an inertial model are velocities; or a function of (p, rng) that gives them.
        threads: share the step between threads. It pays from about 10,000 particles, and changes no result.
        cell_list: force cell lists on or off. Otherwise they are used above 200 particles.
    """
    found = find_model(model)
    checkpoint = checkpoint_of(start) if isinstance(start, Trajectory) else None
    if params is None and checkpoint and checkpoint.model == found.name:
        params = checkpoint.changed
    parameters: Any = checked(
        found.parameters, dict(params) if isinstance(params, Mapping) else params or {}, (found.name,)
    )
    given = {"steps": steps, "seed": seed, "replicate": replicate, "keep": keep, "every": every, "threads": threads}
    options = checked(_Options, given)
    frames = min(options.keep or MOST_STEPS, -(-options.steps // options.every) + 1)
    if excess := too_much_to_record(frames, parameters.n):
        raise InputError(f"{excess}; pass keep= or every=")
    start = own_start(start) if callable(start) else start
    if options.steps and found not in _TRIED and not is_shipped(found):
        try_out(found, parameters, start, [Path(model)] if isinstance(model, str | os.PathLike) else [])
        _TRIED.add(found)
    key, seeding = _key(found, parameters, options, start)
    run = Run(found, parameters, key, start=start, threads=options.threads, cell_list=cell_list, seeding=seeding)
    if run.step == 0 and _mark(key, run.start[0]) in _RECENT_ENDS:
        advice = "to carry it on, pass the trajectory itself as start=, or else change the seed"
        warnings.warn(f"this start is the end of a run whose noise it will repeat; {advice}", RuntimeWarning, 2)
    trajectory = run.advance(options.steps, frames, options.every)
    if (end := _mark(key, trajectory.positions[-1])) != _mark(key, run.start[0]):
        _RECENT_ENDS.append(end)
    if run.is_unstable():
        warnings.warn(f"{found.name}: {unstable_advice(found)}", UnstableRunWarning, stacklevel=2)
    return trajectory
