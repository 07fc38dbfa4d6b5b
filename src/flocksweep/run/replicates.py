"""One replicate of one point of a study: run it segment by segment, and describe each segment as a row."""

import json
import math
import random
from collections.abc import Iterable, Iterator, Mapping
from copy import deepcopy
from dataclasses import asdict
from typing import Any

import numpy as np
import pyarrow as pa

from flocksweep.engine.run import RampValues, Run, Start
from flocksweep.measures import CURVES, alignment, measure
from flocksweep.measures.curve import EMPTY_CURVE, Curve
from flocksweep.measures.settling import UNKNOWN, settling
from flocksweep.models.custom.mistakes import as_note, explained, explaining
from flocksweep.models.custom.trial import global_random_state, may_draw_unseeded, not_repeating
from flocksweep.patterns import Classification, description
from flocksweep.patterns.classifier import classify
from flocksweep.patterns.cycles import count_cycles
from flocksweep.patterns.summaries import summarise
from flocksweep.study.columns import (
    JITTER,
    MOMENTS,
    NAME_FROM_TRAJECTORY,
    RAISED,
    SEGMENT,
    SETTLING,
    SUMMARY,
    can_cycle,
    curve_columns,
    curve_names,
    descriptor_columns,
    is_plain,
    measure_columns,
    summary_columns,
)
from flocksweep.study.custom_patterns import given_name
from flocksweep.study.seeds import stream_key
from flocksweep.study.study import Study
from flocksweep.support.errors import InputError, gathering_reasons
from flocksweep.trajectory import Floats, Trajectory

Row = dict[str, Any]


def _start_and_warmup(study: Study, params: Any, key: int) -> tuple[Start, int]:
    """A fit does not know how its recording began, so its runs differ in that."""
    if not study.tracker:
        return study.starting, study.warmup
    conditions, start = study.tracker.conditions(key), study.starting
    if study.tracker.start == "recording":
        start = conditions.window.start(params, study.every)
    elif study.tracker.start == "random_or_ordered" and conditions.is_ordered:
        start = "ordered"
    return start, round(conditions.warmup * study.warmup)


def begin(study: Study, seed: int, point: int, replicate: int) -> Run:
    """Start a run, and take the steps of its warm-up."""
    model, params = study.dynamics, study.parameters_at(point)
    key = stream_key(seed, model.stream or model.name, params, replicate)
    start, warmup = _start_and_warmup(study, params, key)
    with study.custom_code.running():
        run = Run(model, params, key, start=start, threads=study.threads, seeding=(seed, replicate))
        if warmup:
            run.warm_up(warmup)
    return run


def windows(study: Study, run: Run, wanted: Iterable[int] | None = None) -> Iterator[Trajectory]:
    """Advance through the study's segments, and yield the window at the end of each.

    If the numbers of the `wanted` segments are given, in rising order, the others are passed through and not recorded.
    """
    done = 0
    for last in range(len(study.segments)) if wanted is None else wanted:
        segments = study.segments[done : last + 1]
        done = last + 1
        values = [segment.ramp_values for segment in segments if segment.ramp_values is not None]
        ramp = RampValues(study.ramp.param, np.concatenate(values)) if study.ramp else None
        steps = sum(segment.steps for segment in segments)
        yield _advance(study, run, steps, study.frames_in(segments[-1]), ramp)


def _advance(study: Study, run: Run, steps: int, frames: int, ramp: RampValues | None) -> Trajectory:
    with study.custom_code.running():
        return run.advance(steps, frames, study.every, ramp)


def _custom_value(study: Study, name: str, run: Run, window: Trajectory) -> float | Curve:
    """A model's or a user's measure, which must be a curve in every run or in none."""
    # A user's measure may edit its arrays in place, which the classifier and later measures must not see.
    value = study.dynamics.own_measures[name](run, deepcopy(window) if study.custom_code else window)
    is_listed = name in (study.custom_curves or [])
    if isinstance(value, Curve):
        if not is_listed:
            raise InputError(f"the measure {name} gave a curve, but not in its trial; list it under `custom_curves`")
        return value
    if is_listed and not math.isnan(value):
        raise InputError(f"the measure {name} is a curve, but gave the number {value:g}; return (x, y), or else NaN")
    return EMPTY_CURVE if is_listed else value


def _as_columns(values: Mapping[str, float | Curve]) -> Row:
    row: Row = {}
    for name, value in values.items():
        row |= zip(curve_columns(name), value, strict=True) if isinstance(value, Curve) else {name: value}
    return row


def _is_missing(value: float | Curve) -> bool:
    return bool(np.isnan(value.y).all()) if isinstance(value, Curve) else math.isnan(value)


def _measured(study: Study, run: Run, window: Trajectory) -> Row:
    """Each measure, and in `note` why any is NaN or empty."""
    model, radius = run.model, run.model.reach(run.params)
    numbers = [name for name in model.measures if name not in CURVES]
    with gathering_reasons() as reasons, study.custom_code.running():
        alignments = alignment(window)
        values: dict[str, float | Curve] = {"alignment": float(alignments.mean()), **measure(window, numbers, radius)}
        values |= {name: CURVES[name](window, radius) for name in model.measures if name in CURVES}
        values |= {name: _custom_value(study, name, run, window) for name in model.own_measures}
    missing = [name for name, value in values.items() if _is_missing(value)]
    why = "; ".join(dict.fromkeys(reasons)) or "not defined here"
    note = f"{', '.join(missing)}: {why}" if missing else ""
    return _as_columns(values) | {"note": note} | _from_alignments(study, window, alignments)


def _from_alignments(study: Study, window: Trajectory, alignments: Floats) -> Row:
    """The means from which `critical_point` pools its measures, and whether a plain run has settled."""
    squares = alignments**2
    row = dict(zip(MOMENTS, (float(squares.mean()), float((squares**2).mean())), strict=True))
    if is_plain(study):
        row |= {SETTLING + name: value for name, value in settling(window, alignments).items()}
    return row


def _name_from_trajectory(study: Study, run: Run, window: Trajectory) -> Row:
    """What the function of the key `patterns` calls the window, if it is a function of (run, p)."""
    naming = study.pattern_function
    if not (naming and naming.sees_trajectory):
        return {}
    with study.custom_code.running(), explaining(naming.function):
        return {NAME_FROM_TRAJECTORY: given_name(naming.function(deepcopy(window), run.params))}


def _failed_row(study: Study, cause: str, raised: bool) -> Row:
    row: Row = dict.fromkeys([*measure_columns(study), *descriptor_columns(study), *summary_columns(study)], math.nan)
    row |= _as_columns(dict.fromkeys(curve_names(study), EMPTY_CURVE))
    if is_plain(study):
        row |= {SETTLING + name: value for name, value in UNKNOWN.items()}
    row |= {"note": cause, "unstable": True, RAISED: raised}
    if not (study.dynamics.outcomes or study.tracker):
        row |= asdict(Classification("unsettled", reason=cause))
    return row


def describe(study: Study, run: Run, window: Trajectory) -> Row:
    """Measure and classify the window that a run has just reached."""
    if run.is_unstable():
        return _failed_row(study, run.failure_cause(), raised=False)
    row = _measured(study, run, window) | {"unstable": False, RAISED: False}
    if study.discover:
        row |= description.describe(window)
    if study.tracker:
        tracks, row[JITTER] = study.tracker.watch(window, run.key)
        summaries = summarise(tracks, study.tracker.reach)
        # A fit needs no pattern, and naming one would take a third of its time.
        return row | {SUMMARY + name: value for name, value in summaries.items()}
    if outcomes := study.dynamics.outcomes:
        return row | {f"outcome.{name}": values.tolist() for name, values in outcomes(run).items()}
    return row | vars(classify(window)) | _name_from_trajectory(study, run, window)


def _rows_of_run(study: Study, seed: int, point: int, replicate: int) -> list[Row]:
    """A row for each segment. From the segment in which the run fails, the rows are NaN and give the cause."""
    rows: list[Row] = []
    try:
        for window in windows(study, run := begin(study, seed, point, replicate)):
            rows.append(describe(study, run, window))
            del window  # or two would be held at once
            if rows[-1]["unstable"]:
                break
    except MemoryError:  # the job is tried again with more
        raise
    except (Exception, SystemExit) as error:
        rows.append(_failed_row(study, as_note(explained(error)), raised=True))
    return rows + rows[-1:] * (len(study.segments) - len(rows))


def _as_text(rows: list[Row]) -> str:
    """Rows in full, for comparing them. As text, NaN equals NaN."""
    return json.dumps(rows, default=lambda array: array.tolist())


def _rows_if_they_repeat(study: Study, seed: int, point: int, replicate: int) -> list[Row]:
    """The trial sees only the first steps. So where unseeded random numbers are suspected, one run is made twice."""
    code, state_before = study.custom_code, global_random_state()
    rows = _rows_of_run(study, seed, point, replicate)
    if global_random_state() != state_before:
        doubt = "it draws from a shared generator"
    else:
        doubt = "its source may draw unseeded numbers"
        if doubt not in code.has_repeated and not may_draw_unseeded(code):
            code.has_repeated.add(doubt)
    if doubt in code.has_repeated or rows[-1][RAISED]:
        return rows
    reloaded = study.reloaded()
    np.random.random(), random.random()  # noqa: NPY002  (loading the files may have seeded these)
    if _as_text(_rows_of_run(reloaded, seed, point, replicate)) == _as_text(rows):
        code.has_repeated.add(doubt)
        return rows
    return [_failed_row(study, as_note(not_repeating(study.dynamics, code)), raised=True)] * len(rows)


def run_replicate(study: Study, seed: int, point: int, replicate: int) -> list[Row]:
    """Make one run, and give its rows. A run that fails gives rows of NaN, with the cause in `note`."""
    if study.custom_code:
        rows = _rows_if_they_repeat(study, seed, point, replicate)
    else:
        rows = _rows_of_run(study, seed, point, replicate)
    of_the_run: Row = {"replicate": replicate, "point": point}
    if can_cycle(study):
        of_the_run["cycles"] = count_cycles([row["pattern"] for row in rows], [row["expanse"] for row in rows])
    return [of_the_run | {SEGMENT: segment} | row for segment, row in enumerate(rows)]


def rows_as_table(rows: list[Row]) -> pa.Table:
    """Put rows in a table. A failed run has no outcomes, so the first row may lack some of the columns."""
    fullest = max(rows, key=len)
    return pa.Table.from_pylist([dict.fromkeys(fullest) | rows[0], *rows[1:]])
