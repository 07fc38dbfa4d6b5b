"""A study in one call, without the workflow."""

import os
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa
from pydantic import Field

from flocksweep.analysis.rounds import next_round
from flocksweep.analysis.tabulation import Tabulation
from flocksweep.engine.boundaries import given_start
from flocksweep.engine.model import Model
from flocksweep.models import find_model, held_name
from flocksweep.models.custom.declared import own_measure, own_start
from flocksweep.models.custom.files import with_paths
from flocksweep.run.pool import Finished, Pool
from flocksweep.run.results import Results
from flocksweep.study.checks import check_study
from flocksweep.study.design import ChosenRuns
from flocksweep.study.rounding import without_rounding_error
from flocksweep.study.runs import Runs
from flocksweep.study.study import Study
from flocksweep.support.errors import InputError
from flocksweep.support.hashing import digest
from flocksweep.support.schema import Settings, checked

_INTERRUPTED: dict[tuple[object, ...], Finished] = {}  # the last such sweep's runs


class _Options(Settings):
    seed: int = Field(ge=0)
    cores: int | None = Field(ge=1, le=4096)


def _plain(value: Any) -> Any:
    """Arrays, ranges and tuples as the lists that a config would have, and paths as text."""
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return list(map(_plain, value))
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _with_functions(model: Model, measures: Mapping[str, Any], start: Callable[..., Any] | None) -> Model:
    own = {name: own_measure(name, function) for name, function in measures.items()}
    model = replace(model, own_measures={**model.own_measures, **own})
    if start is None:
        return model
    begin = own_start(start)
    return replace(model, start=lambda params, random: given_start(begin(params, random), params, model.inertial))


def _study(model: str | os.PathLike[str] | Model, keys: dict[str, Any]) -> tuple[Study, tuple[object, ...]]:
    """The study, and the model and functions that it was made from.

    A function given as a measure or as the start becomes part of the model, since a study holds only names.
    """
    keys, found = without_rounding_error(_plain(keys)), find_model(model)
    functions = keys.pop("measures") if isinstance(keys.get("measures"), dict) else {}
    if measures := keys.get("measures"):
        measures = measures if isinstance(measures, list) else [measures]
        functions = {getattr(each, "__name__", ""): each for each in measures if callable(each)}
        keys["measures"] = [each for each in measures if not callable(each)]
    if not all(name.isidentifier() for name in functions):
        raise InputError("measures: give that function a name, as in measures={'accuracy': lambda run, p: ...}")
    start = keys.pop("start") if callable(keys.get("start")) else None
    if functions or start:
        model = _with_functions(found, functions, start)
    keys["model"] = held_name(model) if isinstance(model, Model) else os.fspath(model)
    study = checked(Study, with_paths(keys, lambda file: Path(file).expanduser().resolve()))
    check_study(study)
    return study, (found, start, *functions.values())


def _as_far_as_finished(study: Study, finished: Finished) -> Study | None:
    """With each point's replicates up to its first unfinished one."""
    counts = {
        place: next((number for number in range(most) if (place, number) not in finished), most)
        for place, most in zip(study.design, Runs.of(study).replicates.tolist(), strict=True)
    }
    if not (counts := {place: count for place, count in counts.items() if count}):
        return None
    visits = ChosenRuns(points=list(map(list, counts)), replicates=list(counts.values()))
    return study.changing(visits=visits, sample=study.sample and study.sample.model_copy(update={"sensitivity": False}))


def _rows(study: Study, finished: Finished) -> list[pa.Table]:
    places = list(study.design)
    rows = [row | {"point": point} for replicate, point in Runs.of(study) for row in finished[places[point], replicate]]
    return [pa.Table.from_pylist(rows)]


def sweep(
    model: str | os.PathLike[str] | Model,
    params: Mapping[str, Any] | None = None,
    *,
    seed: int = 0,
    cores: int | None = None,
    progress: bool = True,
    **keys: Any,
) -> Results:
    """Run a study and return its results. The rows are those that the workflow would give, and no file is written.

    After Ctrl-C it returns the runs that have finished, and the same call again goes on from there.

    Args:
        model: a name from `flocksweep models`, the path of a `.py` file, or a `step_model` or `pair_model`.
        params: the parameters that differ from the defaults.
        cores: how many to use; by default, all.
        keys: any key of a study: `grid`, `points`, `sample`, `derived`, `ramp`, `steps`, `warmup`, `timeline`,
            `window`, `every`, `replicates`, `refine`, `precision`, `start`, `measures` and so on. A measure or a start
            may be a function itself.
    """
    options = checked(_Options, {"seed": seed, "cores": cores})
    study, made_from = _study(model, {"params": params, **keys})
    sources = [file.read_bytes().hex() for file in study.own_files]
    identity = *made_from, digest(options.seed, study.model_dump(exclude={"model"}), sources)
    finished = _INTERRUPTED.pop(identity, {})
    is_whole = False
    try:
        with Pool(study, options.seed, options.cores, progress) as pool:
            pool.run(study, finished)
            while study.has_rounds and not (study.visits and study.visits.settled):
                study = study.with_runs(next_round(study, _rows(study, finished)))
                pool.run(study, finished)
        is_whole = True
    except KeyboardInterrupt:
        _INTERRUPTED.clear()
        _INTERRUPTED[identity] = finished
        if not (partial := _as_far_as_finished(study, finished)):
            raise
        study = partial
    tabulation = Tabulation(study, Runs.of(study))
    tables = dict(tabulation.tables(_rows(study, finished)))
    unfinished = f"interrupted after {Runs.of(study).count:,} runs, which are kept; call it again to go on"
    for warning in tabulation.warnings() if is_whole else [unfinished]:
        warnings.warn(f"sweep: {warning}", RuntimeWarning, stacklevel=2)
    return Results(study.dynamics.name, study, options.seed, tables, is_whole=is_whole)
