"""A study in one call, without the workflow."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa
from pydantic import Field

from flocksweep.analysis.naming import with_pattern_names
from flocksweep.analysis.rounds import next_round
from flocksweep.analysis.tabulation import Tabulation
from flocksweep.engine.model import Model
from flocksweep.models import custom_code, find_model, is_shipped, register
from flocksweep.models.custom.declared import custom_measure
from flocksweep.models.custom.files import with_paths
from flocksweep.models.custom.reads import changed_since
from flocksweep.models.custom.used_values import UsedValues
from flocksweep.run.pool import Finished, Pool
from flocksweep.run.replicates import rows_as_table
from flocksweep.run.results import Results
from flocksweep.run.saving import MadeInPython, Swept, with_start
from flocksweep.study.checks import check_new_points, check_study
from flocksweep.study.columns import RAISED
from flocksweep.study.custom_patterns import register_function
from flocksweep.study.decimals import without_rounding_error
from flocksweep.study.design import ChosenRuns
from flocksweep.study.runs import Runs
from flocksweep.study.study import Study
from flocksweep.support.errors import InputError
from flocksweep.support.hashing import digest
from flocksweep.support.schema import Settings, checked

_UNFINISHED: dict[str, Finished] = {}  # the runs of the last sweep that was cut short, by all that decided them


class _Options(Settings):
    seed: int = Field(ge=0)
    cores: int | None = Field(ge=1, le=4096)


def _plain(value: Any) -> Any:
    """Arrays, ranges and tuples as the lists that a config would have, and paths as text."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _take_measure_functions(keys: dict[str, Any]) -> dict[str, Callable[..., Any]]:
    """Take the functions out of the key `measures`, and leave the names."""
    given = keys.pop("measures", None) or []
    if isinstance(given, dict):
        functions = given
    else:
        given = given if isinstance(given, list) else [given]
        functions = {getattr(item, "__name__", ""): item for item in given if callable(item)}
        keys["measures"] = [item for item in given if not callable(item)]
    if not all(name.isidentifier() for name in functions):
        raise InputError("measures: give that function a name, as in measures={'accuracy': lambda run, p: ...}")
    return functions


def _with_functions(model: Model, measures: Mapping[str, Any], start: Callable[..., Any] | None) -> Model:
    custom = {name: custom_measure(name, function) for name, function in measures.items()}
    model = replace(model, own_measures={**model.own_measures, **custom})
    return model if start is None else with_start(model, start)


def _study(model: str | os.PathLike[str] | Model, keys: dict[str, Any]) -> tuple[Study, MadeInPython | None]:
    """A function given as a measure or as the start becomes part of the model, since a study holds only names."""
    keys, found = without_rounding_error(_plain(keys)), find_model(model)
    measures = _take_measure_functions(keys)
    if callable(keys.get("patterns")):
        keys["patterns"] = register_function(keys["patterns"])
    start = keys.pop("start") if callable(keys.get("start")) else None
    if is_shipped(found) and not str(model).endswith(".py"):
        reference: str | None = found.name
    else:
        reference = None if isinstance(model, Model) else str(Path(model).expanduser().resolve())
    in_python = MadeInPython(reference, list(measures), bool(start)) if measures or start or not reference else None
    if in_python:
        keys["model"] = register(_with_functions(found, measures, start), custom_code(model).files.values())
    else:
        keys["model"] = reference
    return checked(Study, with_paths(keys, lambda file: Path(file).expanduser().resolve())), in_python


def _identity(study: Study, seed: int) -> str:
    """A hash of the study's keys, and of its functions with every global that they use, as they are now."""
    functions: dict[str, Any] = {"model": study.dynamics, "start": study.starting}
    if study.pattern_function and study.pattern_function.sees_trajectory:
        functions["patterns"] = study.pattern_function.function
    used = UsedValues(functions, same_process=True)
    return digest(
        seed,
        study.dynamics.name,
        study.model_dump(exclude={"model", "custom_curves", "patterns", "pattern_names"}),
        used.hashes,
    )


def _runs_to_resume(study: Study, seed: int) -> Finished:
    """The runs of an unfinished call of this sweep, if nothing that they depend on has changed."""
    finished = _UNFINISHED.pop(_identity(study, seed), None) if _UNFINISHED else None
    if finished is None or changed_since(finished.files_read):
        return Finished()
    return finished


def _keep_for_next_call(study: Study, seed: int, finished: Finished) -> None:
    _UNFINISHED.clear()
    _UNFINISHED[_identity(study.with_runs(None), seed)] = finished


def _as_far_as_finished(study: Study, finished: Finished) -> Study | None:
    """The study with each point's replicates up to its first unfinished one."""
    counts = {}
    for point, most in zip(study.design, Runs.of(study).replicates.tolist(), strict=True):
        count = next((replicate for replicate in range(most) if (point, replicate) not in finished.rows), most)
        if count:
            counts[point] = count
    if not counts:
        return None
    chosen = ChosenRuns(points=[list(point) for point in counts], replicates=list(counts.values()))
    sample = study.sample.model_copy(update={"sensitivity": False}) if study.sample else None
    return study.changing(visits=chosen, sample=sample, critical_point=None)


def _rows(study: Study, finished: Finished) -> list[pa.Table]:
    points, rows = list(study.design), []
    for replicate, point in Runs.of(study):
        rows += [row | {"point": point} for row in finished.rows[points[point], replicate]]
    return [rows_as_table(rows)]


def _run(study: Study, options: _Options, progress: bool, finished: Finished) -> tuple[Study, str | None]:
    """Make the runs, round by round. Return the study as far as it came, and why it ended early if it did."""
    try:
        with Pool(study, options.seed, options.cores, progress) as pool:
            pool.run(study, finished)
            while study.has_rounds and not (study.visits and study.visits.settled):
                rows = _rows(study, finished)
                named = with_pattern_names(study, rows)
                try:
                    larger = study.with_runs(next_round(named, rows))
                    check_new_points(larger)
                except InputError as error:
                    return study, f"{error}. These are the runs of the rounds before that"
                study = larger
                pool.run(study, finished)
    except BaseException as error:
        _keep_for_next_call(study, options.seed, finished)
        partial = _as_far_as_finished(study, finished) if isinstance(error, KeyboardInterrupt) else None
        if partial is None:
            raise
        return partial, f"interrupted after {Runs.of(partial).count:,} runs, which are kept; call it again to go on"
    return study, None


def sweep(
    model: str | os.PathLike[str] | Model,
    params: Mapping[str, Any] | None = None,
    *,
    grid: Mapping[str, Any] | None = None,
    points: Sequence[Mapping[str, Any]] | None = None,
    sample: Mapping[str, Any] | None = None,
    derived: Mapping[str, str] | None = None,
    ramp: Mapping[str, Any] | None = None,
    start: str | Callable[..., Any] | None = None,
    measures: Sequence[str | Callable[..., Any]] | Mapping[str, Callable[..., Any]] | None = None,
    custom_curves: Sequence[str] | None = None,
    patterns: Mapping[str, str] | str | Callable[..., str | None] | None = None,
    pattern_names: Sequence[str] | None = None,
    warmup: int = 0,
    steps: int | None = None,
    timeline: int | None = None,
    window: int | None = None,
    every: int = 1,
    replicates: int = 10,
    refine: int | Mapping[str, Any] | None = None,
    precision: float | None = None,
    most_replicates: int | None = None,
    switch_level: float = 0.5,
    critical_point: Mapping[str, str] | None = None,
    discover: int | bool | None = None,
    threads: int = 1,
    about: str = "",
    particle_style: Mapping[str, Any] | None = None,
    figures: Sequence[str] | None = None,
    seed: int = 0,
    cores: int | None = None,
    progress: bool = True,
    **unknown: Any,
) -> Results:
    """Run a study and return its results.

    The rows are those that the workflow would give, and no file is written. The keywords from `grid` to `figures` are
    the keys of a study in a config; docs/studies.md says more about each.

    Parameters
    ----------
    model : str, path or Model
        A name from ``flocksweep models``, the path of a ``.py`` file, or a `step_model` or `pair_model`.
    params : dict, optional
        The parameters that differ from the model's defaults, and are the same in all runs.
    grid : dict, optional
        The values of each varied parameter: a list, an array, or ``{"from": 0, "to": 1, "step": 0.1}``.
        Every combination is run.
    points : list of dict, optional
        Chosen combinations of parameters. Each may have a ``"label"``.
    sample : dict, optional
        Points that fill some ranges evenly, as in ``{"count": 64, "ranges": {"noise": [0, 4]}}``.
    derived : dict, optional
        Parameters that are formulas of others, as in ``{"box": "sqrt(n / 4)"}``.
    ramp : dict, optional
        A parameter that rises and falls within each run, as in
        ``{"param": "noise", "from": 0, "to": 4, "step": 0.5, "hold": 100}``.
    start : str or function, optional
        ``"ordered"``, ``"mine.py:ring"``, or a function of ``(p, rng)`` that gives positions and headings.
        By default the start is random.
    measures : list or dict, optional
        More measures: names from `flocksweep.measures`, or functions of ``(run, p)``. A dict gives functions names.
        A function returns a number, which becomes a column, or a curve ``(x, y)``; see docs/curves.md.
    custom_curves : list of str, optional
        The names of the functions that return curves. Give it only if an error asks for it.
    patterns : dict, str or function, optional
        Your own names for runs, in place of the classifier's. Either formulas, of which the first that holds gives the
        name, as in ``{"ordered": "alignment > 0.5", "gas": "else"}``. Or a function that returns the name, from
        ``(row)``, a run's measures and parameters, or from ``(run, p)``. See docs/your-own-patterns.md.
    pattern_names : list of str, optional
        All the names that such a function can give, in the order for tables and legends. By default, those that it did.
    warmup : int, default 0
        Steps that are taken first, and not counted.
    steps : int, optional
        The steps of each run, by default 10,000. A ramp sets its own.
    timeline : int, optional
        Give a row for every so many steps, in place of one row for the end of the run.
    window : int, optional
        How many of the last steps are measured and classified. By default half of the run, from 200 to 1,000 steps.
    every : int, default 1
        Record one frame in so many steps.
    replicates : int, default 10
        The runs at each point. With a budget under `refine`, the most that one point may get.
    refine : int or dict, optional
        Halve the grid's steps so many times, wherever the pattern changes. With a budget, as in
        ``{"times": 3, "budget": 2000}``, at most so many runs are placed where the map is least sure, and
        `Results.phase_map` estimates the pattern at every point. See docs/adaptive.md.
    precision : float, optional
        Add replicates until the 95% interval of each pattern's rate reaches no further than this either way.
    most_replicates : int, optional
        The most replicates that `precision` may give a point.
    switch_level : float, default 0.5
        The alignment whose crossing marks a ramp's switch points.
    critical_point : dict, optional
        Find where order sets in, from runs of several sizes, as in ``{"control": "noise", "size": "n"}``.
    discover : int or True, optional
        Group the runs into this many regimes, by how they look and move. True chooses the number. See docs/discover.md.
    threads : int, default 1
        The threads that share one run. It pays from about 10,000 particles.
    particle_style : dict, optional
        How snapshots draw the particles, as in ``{"hue": "heading", "diameter": "radius"}``. It changes no row.
    about : str, optional
        It is taken so that a config's study can be passed whole, and changes no row.
    figures : list of str, optional
        The same holds as for `about`.
    seed : int, default 0
        Decides all random numbers.
    cores : int, optional
        How many to use. By default, all. The rows do not depend on it.
    progress : bool, default True
        Whether to show a line of progress.
    **unknown
        Any other keyword is refused, with the name that was probably meant.

    Returns
    -------
    Results

    Warns
    -----
    RuntimeWarning
        If some runs failed. Their rows are NaN, with the cause in ``note``. Also after Ctrl-C, when the finished runs
        are returned. The same call then goes on from there, unless code, globals or data that it uses have changed.
        Also if runs still drift, or if the window is too short for the susceptibility or the Binder cumulant.

    Examples
    --------
    >>> import flocksweep as fs
    >>> results = fs.sweep("vicsek", {"n": 40}, grid={"noise": [0.5, 6]}, steps=300, replicates=2, progress=False)
    >>> len(results.runs)
    4
    >>> results.runs.groupby("noise")["alignment"].mean().is_monotonic_decreasing
    True
    """
    given = dict(locals())
    keys = {name: given[name] for name in Study.model_fields if name != "model" and given.get(name) is not None}
    options = checked(_Options, {"seed": seed, "cores": cores})
    study, in_python = _study(model, keys | unknown)
    finished = _runs_to_resume(study, options.seed)
    study = check_study(study)
    study, why_unfinished = _run(study, options, progress, finished)
    if all(rows[0][RAISED] for rows in finished.rows.values()):  # there is nothing to return
        raise InputError(f"every run failed: {next(iter(finished.rows.values()))[0]['note']}")
    rows = _rows(study, finished)
    try:
        study = with_pattern_names(study, rows)
        tabulation = Tabulation(study, Runs.of(study))
        tables = dict(tabulation.tables(rows))
    except InputError:  # a mistake in the patterns costs no run
        _keep_for_next_call(study, options.seed, finished)
        raise
    messages = [why_unfinished] if why_unfinished else tabulation.warnings()
    for message in (*tabulation.errors(), *messages):
        warnings.warn(f"sweep: {message}", RuntimeWarning, stacklevel=2)
    swept = Swept(rows[0], finished.files_read, in_python)
    return Results(study.dynamics.name, study, options.seed, tables, is_whole=not why_unfinished, swept=swept)
