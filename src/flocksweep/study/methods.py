"""A study described for the methods section of a paper."""

import platform
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from importlib.metadata import version
from typing import Any

from flocksweep.study.custom_patterns import patterns_in_words
from flocksweep.study.keys import LABEL
from flocksweep.study.runs import Runs
from flocksweep.study.study import Study

Versions = Mapping[str, str]  # of flocksweep and of what it runs on, by name
_MOST_LISTED = 12  # values of a parameter that follows others


@cache
def present_versions() -> Versions:
    """Give the versions of the software that makes runs in this process."""
    return {
        "flocksweep": version("flocksweep"),
        "Python": platform.python_version(),
        "NumPy": version("numpy"),
        "numba": version("numba"),
    }


def recorded_versions(code: Mapping[str, Any], package_version: str = "") -> list[Versions]:
    """List the versions that made a study's runs, from the entry `code` of its tables' metadata."""
    found: list[Versions] = []
    entries: Iterable[Mapping[str, Any]] = code.values() or [{}]
    for about in entries:
        # Before format 3, only flocksweep's own version was recorded.
        for versions in about.get("versions") or [{"flocksweep": about.get("package_version", package_version)}]:
            if versions not in found:
                found.append(versions)
    return found


def _series(items: Iterable[str]) -> str:
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last


def _value(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"({', '.join(_value(part) for part in value)})"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "none" if value is None else str(value)


def _name(study: Study, name: str) -> str:
    kind = study.dynamics.parameters
    symbol = kind.symbol(name) if name in kind.model_fields else ""
    return f"{name} ({symbol})" if symbol else name


def _in_order(study: Study, by_name: Mapping[str, Any]) -> list[tuple[str, Any]]:
    """In the model's order, since a stored study has lost the order in which it was written."""
    names = dict.fromkeys([*study.dynamics.parameters.model_fields, *sorted(by_name)])
    return [(name, by_name[name]) for name in names if name in by_name]


def _settings(study: Study, values: Mapping[str, Any]) -> str:
    settings = [f"{_name(study, name)} = {_value(value)}" for name, value in _in_order(study, values)]
    return _series(settings) if settings else "the defaults"


def _about_parameters(study: Study) -> list[str]:
    sentences = [f"We simulated the model {study.dynamics.name}."]
    if study.fixed_parameters:
        sentences.append(f"The fixed parameters were {_settings(study, study.fixed_parameters)}.")
    for name, values in _in_order(study, study.grid):
        sentences.append(f"The parameter {_name(study, name)} took the values {_series(map(_value, values))}.")
    if study.points:
        points = [{name: value for name, value in point.items() if name != LABEL} for point in study.points]
        sentences.append(f"The listed points were: {'; '.join(_settings(study, point) for point in points)}.")
    if study.sample:
        ranges = []
        for name, span in _in_order(study, study.sample.ranges):
            scale = " on a log scale" if span.log else ""
            ranges.append(f"{_name(study, name)} from {_value(span.start)} to {_value(span.to)}{scale}")
        design = f"{study.sample.size:,} points of a scrambled Sobol' design (seed {study.sample.seed})"
        sentences.append(f"We sampled {_series(ranges)}, at {design}.")
    sentences += [f"We set {_name(study, name)} = {formula}." for name, formula in _in_order(study, study.derived)]
    said = {*study.fixed_parameters, *study.axes, study.ramp.param if study.ramp else None}
    for name in study.dynamics.parameters.model_fields:
        if name not in said:
            taken = [_value(getattr(study.parameters_at(point), name)) for point in range(study.point_count)]
            taken = list(dict.fromkeys(taken))
            among = _series(taken) if len(taken) <= _MOST_LISTED else f"{len(taken):,} values, as its default gives"
            sentences.append(f"The parameter {_name(study, name)} followed the others, and took {among}.")
    return sentences


def _about_runs(study: Study, seed: int) -> list[str]:
    runs, sentences = Runs.of(study), []
    if study.refine and study.budget:
        sentences.append(
            f"The grid's steps were halved {study.refine.times} times, to give {study.design.most_points:,} points. "
            "After one run at each point of the first grid, single runs were placed in rounds, mostly where the "
            "commonest pattern was least certain. Each pattern's rate at each point was estimated by a kernel average "
            "over the nearest runs."
        )
    elif study.refine:
        times = f"up to {study.refine.times} times"
        sentences.append(f"The grid's steps were halved {times}, wherever neighbouring points differed.")
    if study.precision:
        sentences.append(f"Replicates were added to find each pattern's rate within ±{study.precision:g}.")
    if study.patterns is not None:
        sentences.append(f"Runs were named by {patterns_in_words(study.patterns)}.")
    fewest = int(runs.replicates.min())
    replicates = f"{fewest:,}" if fewest == runs.most else f"{fewest:,} to {runs.most:,}"
    where = f" at each of {study.point_count:,} points, {runs.count:,} in all" if study.point_count > 1 else ""
    noun = "run" if runs.most == 1 else "runs"
    return [*sentences, f"We made {replicates} independent {noun}{where}, with seed {seed}."]


def _about_schedule(study: Study, has_custom_start: bool) -> list[str]:
    if has_custom_start or study.start not in (None, "ordered"):
        start = "a start of our own"
    else:
        start = "the model's own start, with all headings made equal" if study.start else "the model's own start"
    warmup = f", and took {study.warmup:,} steps of warm-up" if study.warmup else ""
    sentences = [study.tracker.in_words(study.warmup) if study.tracker else f"Each run began from {start}{warmup}."]
    if ramp := study.ramp:
        path = f"from {_value(ramp.start)} to {_value(ramp.end)} and back, by {_value(abs(ramp.step))}"
        bins = f", in bins of {_value(ramp.bin)}" if ramp.bin else ""
        sentences.append(f"Then {_name(study, ramp.param)} went {path} every {ramp.hold:,} steps{bins}.")
        part = "each bin" if ramp.bin else "each value"
    else:
        timeline = f", in consecutive windows of {study.timeline:,}" if study.timeline else ""
        sentences.append(f"It then ran for {study.plain_steps:,} steps{timeline}.")
        part = "each window" if study.timeline else "the run"
    spacing = f", one in {study.every:,} of them recorded" if study.every > 1 else ""
    return [*sentences, f"We measured the last {study.most_frames * study.every:,} steps of {part}{spacing}."]


def _about_software(made_with: Sequence[Versions]) -> list[str]:
    texts = [
        _series(f"{name} {versions[name]}".strip() for name in present_versions() if name in versions)
        for versions in made_with
    ]
    sentences = [f"The runs were made with {'; and partly with '.join(texts)}."]
    if any(len(versions) == 1 for versions in made_with):
        sentences.append("That release did not record the versions of Python, NumPy and numba.")
    return sentences


def methods(study: Study, seed: int, made_with: Sequence[Versions], has_custom_start: bool = False) -> str:
    """Describe a study in one paragraph: every parameter, the runs, their schedule, and the software."""
    return " ".join(
        [
            *_about_parameters(study),
            *_about_runs(study, seed),
            *_about_schedule(study, has_custom_start),
            *_about_software(made_with),
        ]
    )
