"""One run, from Python."""

import math
import os
import warnings
from collections import deque
from collections.abc import Mapping
from typing import Any
from weakref import WeakSet

import numpy as np
from pydantic import Field

from flocksweep.engine.model import Model
from flocksweep.engine.run import Run, Start
from flocksweep.models import custom_code, find_model
from flocksweep.models.custom.declared import custom_start
from flocksweep.models.custom.files import CustomCode
from flocksweep.models.custom.trial import Trial, not_repeating, warn_of_doubt
from flocksweep.study.limits import MOST_STEPS, too_much_to_record
from flocksweep.study.seeds import stream_key
from flocksweep.support.errors import InputError
from flocksweep.support.schema import Settings, checked
from flocksweep.trajectory import Trajectory, checkpoint_of

_TRIED: WeakSet[Model] = WeakSet()
_RECENT_ENDS: deque[tuple[int, bytes]] = deque(maxlen=1000)


class UnstableRunWarning(RuntimeWarning):
    """The run gave NaN, or its time step was too long for its forces, so the trajectory means nothing."""


class _Options(Settings):
    steps: int = Field(ge=0, le=MOST_STEPS)
    seed: int | None = Field(ge=0)
    replicate: int | None = Field(ge=0)
    keep: int | None = Field(ge=1)
    every: int = Field(ge=1)
    threads: int = Field(ge=1, le=1024)


def _random_key(model: Model, params: Any, options: _Options, start: Start) -> tuple[int, tuple[int, int]]:
    """The key of the random stream, and the seed and replicate behind it. A run that is carried on keeps its own."""
    checkpoint = checkpoint_of(start) if isinstance(start, Trajectory) else None
    seed, replicate = checkpoint.seeding if checkpoint and checkpoint.seeding else (0, 0)
    if options.seed is not None:
        seed = options.seed
    if options.replicate is not None:
        replicate = options.replicate
    if checkpoint and (seed, replicate) == checkpoint.seeding:
        return checkpoint.key, checkpoint.seeding
    return stream_key(seed, model.stream or model.name, params, replicate), (seed, replicate)


def _try_once(model: Model, params: Any, start: Start, code: CustomCode) -> None:
    if model not in _TRIED:
        trial = Trial(model, params, start)
        if not trial.repeats_with(model, start):
            raise not_repeating(model, code)
        warn_of_doubt(trial, code)
        _TRIED.add(model)


def _warn_of_repeated_noise(key: int, first: np.ndarray, last: np.ndarray, is_fresh: bool) -> None:
    """A run that starts from bare arrays begins its random stream anew, which is easy to overlook in a loop."""
    start, end = (key, first[:4].tobytes()), (key, last[:4].tobytes())
    if is_fresh and start in _RECENT_ENDS:
        advice = "to carry it on, pass the trajectory itself as start=, or else change the seed"
        warnings.warn(f"this start is the end of a run whose noise it will repeat; {advice}", RuntimeWarning, 3)
    if end != start:
        _RECENT_ENDS.append(end)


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
    """Run a model once, and return its trajectory.

    A study with the same seed has this very run as that replicate.

    Parameters
    ----------
    model : str, path or Model
        A name from ``flocksweep models``, the path of a ``.py`` file, or a `step_model` or `pair_model`.
    params : dict, optional
        The parameters that differ from the model's defaults.
    steps : int, default 1000
        How many steps to take.
    seed, replicate : int, optional
        Together they decide the random numbers. Each is 0 by default, or that of the run that is carried on.
    keep : int, optional
        Hold only this many of the last frames. Without it, frame 0 is the start.
    every : int, default 1
        Record one frame in so many steps, counted back from the last.
    start : Trajectory, str, tuple or function, optional
        A trajectory, to carry it on as if it had not stopped; ``"ordered"``; positions and headings, each of the shape
        (n, dimensions); or a function of ``(p, rng)`` that gives those two. In a custom model, and in others with
        inertia, the second array holds velocities. By default the start is random. A recording or a pair of
        arrays may have gaps: a missing particle starts where it was just seen, or else beside another.
    threads : int, default 1
        Share each step between threads. It pays from about 10,000 particles, and changes no result.
    cell_list : bool, optional
        Force cell lists on or off. By default they are used above 200 particles.

    Returns
    -------
    Trajectory

    Warns
    -----
    UnstableRunWarning
        If the run gave NaN, or its time step was too long for its forces.

    Examples
    --------
    >>> import flocksweep as fs
    >>> run = fs.simulate("vicsek", {"n": 50, "noise": 0.5}, steps=300, seed=1)
    >>> run.positions.shape
    (301, 50, 2)
    >>> fs.simulate("vicsek", steps=100, start=run).steps[[0, -1]].tolist()
    [300, 400]
    """
    code = custom_code(model)
    found = find_model(model, code)
    checkpoint = checkpoint_of(start) if isinstance(start, Trajectory) else None
    if params is None and checkpoint and checkpoint.model == found.name:
        params = checkpoint.changed
    values = dict(params) if isinstance(params, Mapping) else params or {}
    parameters: Any = checked(found.parameters, values, (found.name,))
    given = {"steps": steps, "seed": seed, "replicate": replicate, "keep": keep, "every": every, "threads": threads}
    options = checked(_Options, given)
    frames = min(options.keep or MOST_STEPS, math.ceil(options.steps / options.every) + 1)
    if excess := too_much_to_record(frames, found, parameters):
        raise InputError(f"{excess}; pass keep= or every=")
    if callable(start):
        start = custom_start(start)
    key, seeding = _random_key(found, parameters, options, start)
    with code.running():
        if code and options.steps:
            _try_once(found, parameters, start, code)
        run = Run(found, parameters, key, start=start, threads=options.threads, cell_list=cell_list, seeding=seeding)
        is_fresh = run.step == 0
        trajectory = run.advance(options.steps, frames, options.every)
    _warn_of_repeated_noise(key, run.start[0], trajectory.positions[-1], is_fresh)
    if run.is_unstable():
        warnings.warn(f"{found.name}: {run.failure_cause()}", UnstableRunWarning, stacklevel=2)
    return trajectory
