"""One run, from Python."""

import warnings
from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike
from pydantic import Field

from flocksweep.engine.run import UNSTABLE_ADVICE, Run
from flocksweep.errors import InputError
from flocksweep.models import find_model
from flocksweep.schema import Settings, checked
from flocksweep.study.limits import MOST_STEPS, too_much_to_record
from flocksweep.study.seeds import stream_key
from flocksweep.trajectory import Trajectory


class UnstableRunWarning(RuntimeWarning):
    """The time step was too long for the forces, so the trajectory means nothing."""


class _Options(Settings):
    steps: int = Field(ge=0, le=MOST_STEPS)
    seed: int = Field(ge=0)
    replicate: int = Field(ge=0)
    keep: int | None = Field(ge=1)
    every: int = Field(ge=1)
    threads: int = Field(ge=1, le=1024)


def simulate(
    model: str,
    params: Mapping[str, Any] | None = None,
    steps: int = 1000,
    *,
    seed: int = 0,
    replicate: int = 0,
    keep: int | None = None,
    every: int = 1,
    start: tuple[ArrayLike, ArrayLike] | None = None,
    threads: int = 1,
    cell_list: bool | None = None,
) -> Trajectory:
    """Run a model and return its trajectory. A study with the same seed has this very run as that replicate.

    Args:
        model: a name from `flocksweep models`, or the path of your own model's `.py` file.
        params: the parameters that differ from the defaults.
        keep: hold only this many of the last frames. Without it, frame 0 is the start.
        every: record each so many steps, counted back from the last.
        start: positions and headings of shape (n, dimensions). In an inertial model the headings are velocities.
        threads: share the step between threads. It pays from about 10,000 particles, and changes no result.
        cell_list: force cell lists on or off. Otherwise they are used above 200 particles.
    """
    found = find_model(model)
    parameters: Any = checked(found.parameters, dict(params or {}), (found.name,))
    given = {"steps": steps, "seed": seed, "replicate": replicate, "keep": keep, "every": every, "threads": threads}
    options = checked(_Options, given)
    frames = min(options.keep or MOST_STEPS, options.steps // options.every + 1)
    if excess := too_much_to_record(frames, parameters.n):
        raise InputError(f"{excess}; pass keep= or every=")
    key = stream_key(options.seed, found.name, parameters, options.replicate)
    run = Run(found, parameters, key, start=start, threads=options.threads, cell_list=cell_list)
    trajectory = run.advance(options.steps, frames, options.every)
    if run.is_unstable():
        warnings.warn(f"{found.name}: {UNSTABLE_ADVICE}", UnstableRunWarning, stacklevel=2)
    return trajectory
