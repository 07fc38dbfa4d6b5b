"""One replicate of one point of a study: run it segment by segment, and describe each segment as a row."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from flocksweep.engine.run import RampValues, Run, unstable_advice
from flocksweep.measures import measure
from flocksweep.patterns import Classification
from flocksweep.patterns.classifier import classify
from flocksweep.patterns.cycles import count_cycles
from flocksweep.study.columns import can_cycle, measure_columns
from flocksweep.study.seeds import stream_key
from flocksweep.study.study import Study
from flocksweep.support.errors import gathering_reasons
from flocksweep.trajectory import Trajectory


def begin(study: Study, seed: int, point: int, replicate: int) -> Run:
    """The run, warmed up."""
    model, params = study.dynamics, study.parameters_at(point)
    key = stream_key(seed, model.stream or model.name, params, replicate)
    run = Run(model, params, key, start=study.starting, threads=study.threads, seeding=(seed, replicate))
    if study.warmup:
        run.warm_up(study.warmup)
    return run


def windows(study: Study, run: Run, wanted: Iterable[int] | None = None) -> Iterator[Trajectory]:
    """Advance through the study's segments, and yield the window at the end of each.

    Given the numbers of those `wanted`, going up, the segments between them are taken in one go and not recorded.
    """
    done = 0
    for last in range(len(study.segments)) if wanted is None else wanted:
        segments, done = study.segments[done : last + 1], last + 1
        values = [each.ramp_values for each in segments if each.ramp_values is not None]
        ramp = RampValues(study.ramp.param, np.concatenate(values)) if study.ramp else None
        yield run.advance(sum(each.steps for each in segments), study.frames_in(segments[-1]), study.every, ramp)


def _measured(run: Run, window: Trajectory) -> dict[str, Any]:
    """Each measure, and in `note` why any is NaN."""
    model = run.model
    with gathering_reasons() as reasons:
        row: dict[str, Any] = measure(window, ("alignment", *model.measures), model.reach(run.params))
        row |= {name: own(run, window) for name, own in model.own_measures.items()}
    missing = [name for name, value in row.items() if math.isnan(value)]
    return row | {
        "note": f"{', '.join(missing)}: {'; '.join(dict.fromkeys(reasons)) or 'not defined here'}" if missing else ""
    }


def _describe(study: Study, run: Run, window: Trajectory, broke_down: bool) -> dict[str, Any]:
    model = study.dynamics
    row: dict[str, Any]
    if broke_down or run.is_unstable():
        row = dict.fromkeys(measure_columns(study), math.nan) | {"unstable": True, "note": unstable_advice(model)}
        return row | ({} if model.outcomes else asdict(Classification("unsettled", reason=row["note"])))
    row = _measured(run, window) | {"unstable": False}
    return row | ({} if model.outcomes else vars(classify(window)))


def run_replicate(study: Study, seed: int, point: int, replicate: int) -> list[dict[str, Any]]:
    run = begin(study, seed, point, replicate)
    rows: list[dict[str, Any]] = []
    for window in windows(study, run):
        row = _describe(study, run, window, broke_down=bool(rows) and rows[-1]["unstable"])
        if study.dynamics.outcomes:
            row |= {f"outcome.{name}": values.tolist() for name, values in study.dynamics.outcomes(run).items()}
        rows.append({"replicate": replicate, "point": point, "stretch": len(rows)} | row)
        del window  # or two would be held at once
    if can_cycle(study):
        cycles = count_cycles([row["pattern"] for row in rows], [row["expanse"] for row in rows])
        rows = [row | {"cycles": cycles} for row in rows]
    return rows
