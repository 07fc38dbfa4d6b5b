"""The report's words: each study's settings and size, what its numbers lack, and the judged claims."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from flocksweep.analysis.claims import DIFFERS, REPRODUCED
from flocksweep.analysis.intervals import FEWEST_FOR_A_MEAN, FEWEST_FOR_A_MEDIAN
from flocksweep.analysis.rounds import lacks_precision
from flocksweep.analysis.settling import Settling
from flocksweep.patterns.labels import in_words
from flocksweep.store.study_data import StudyData
from flocksweep.study.claims import TABLE_CELL
from flocksweep.study.custom_patterns import patterns_in_words
from flocksweep.study.runs import Runs
from flocksweep.study.study import LABEL, Study
from flocksweep.support.errors import listed

_MOST_NOTES = 5  # of each sort, the commonest are shown
_LONGEST_NOTE = 500  # letters; a model's own error may say anything
_ORIGINS = ("varied", "set", "default")


# Values and parameters


def exact_text(value: Any) -> str:
    """Return a value as a config or a command would give it."""
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return value if isinstance(value, str) else str(value).lower()


def value_text(value: Any) -> str:
    """Return a value as it is easiest to read: rounded, and with commas between the thousands."""
    if isinstance(value, float) and not value.is_integer():
        return f"{value:g}"
    return f"{value:,.0f}" if type(value) in (int, float) else exact_text(value)


def plain_symbol(study: Study, name: str) -> str:
    """Return a parameter's symbol, if it has one that needs no subscript."""
    parameters = study.dynamics.parameters
    symbol = parameters.symbol(name) if name in parameters.model_fields else ""
    return "" if "_" in symbol else symbol


def parameter_title(study: Study, name: str) -> str:
    """Return a parameter's name in words, with its symbol."""
    symbol = plain_symbol(study, name)
    return in_words(name) if symbol.lower() in ("", name) else f"{in_words(name)} {symbol}"


class Setting(NamedTuple):
    """One line of a study's table of parameters."""

    name: str
    symbol: str
    value: str
    meaning: str
    origin: str  # `varied`, `set` or `default`


def _values_text(values: Iterable[Any]) -> str:
    return listed([value_text(value) for value in values])


def _varied_text(study: Study, name: str) -> str:
    """Say which values a parameter takes, if it has more than one."""
    if study.ramp and name == study.ramp.param:
        ramp = study.ramp
        pace = "a step" if ramp.hold == 1 else f"every {ramp.hold:,} steps"
        bins = f", in bins of {ramp.bin:g}" if ramp.bin else ""
        return f"{ramp.start:g} to {ramp.end:g} and back, by {abs(ramp.step):g} {pace}{bins}"
    if name in study.derived:
        return f"= {study.derived[name]}"
    if study.sample and name in study.sample.ranges:
        span = study.sample.ranges[name]
        scale = " on a log scale" if span.log else ""
        return f"{span.start:g} to {span.to:g}, sampled{scale}"
    if name in study.design.refined_axes:
        finest = study.design.refined_axes[name].values
        return f"{_values_text(study.grid[name])}, refined on a grid of {len(finest):,}"
    if name in study.grid:
        return _values_text(study.grid[name])
    if name in study.axes:
        given = (point.get(name, study.params.get(name, "default")) for point in study.points or [])
        return _values_text(dict.fromkeys(given))
    return "follows another"


def settings(study: Study) -> list[Setting]:
    """Return every parameter, of the model or for a formula: those varied, those set, and then the defaults."""
    parameters = study.dynamics.parameters
    fixed = study.fixed_parameters
    meanings = {name: field.description or "" for name, field in parameters.model_fields.items()}
    meanings |= {name: "for a formula" for name in (*study.axes, *fixed) if name not in meanings and name != LABEL}
    found = []
    for name, meaning in meanings.items():
        if name in study.axes or name in study.segment_keys:
            origin = "varied"
        elif name in study.params:
            origin = "set"
        else:
            origin = "default"
        symbol = parameters.symbol(name) if name in parameters.model_fields else ""
        value = value_text(fixed[name]) if name in fixed else _varied_text(study, name)
        found.append(Setting(name, symbol, value, meaning, origin))
    return sorted(found, key=lambda setting: _ORIGINS.index(setting.origin))


def study_facts(study: Study) -> dict[str, str]:
    """Return the size of a study and the schedule of its runs, by title."""
    runs = Runs.of(study)
    fewest = int(runs.replicates.min())
    facts = {"model": in_words(study.dynamics.name), "points": f"{study.point_count:,}", "replicates": f"{fewest:,}"}
    if study.refine:
        facts["points"] += f" of {study.design.most_points:,}"
    if runs.most > fewest:
        facts["replicates"] += f" to {runs.most:,}"
    if study.precision:
        facts["precision sought"] = f"±{study.precision:g}"
    facts["runs"] = f"{runs.count:,}"
    if study.budget:
        facts["budget of runs"] = f"{study.budget:,}"
    facts["steps a run"] = f"{study.total_steps:,}"
    if study.warmup:
        facts["of them warm-up"] = f"{study.warmup:,}"
    measured = f"{study.most_frames * study.every:,}"
    if study.segment_keys:
        facts["rows a run"] = f"{len(study.segments):,}"
        facts["steps measured a row"] = measured
    else:
        facts["steps measured"] = measured
    if study.every > 1:
        facts["steps a frame"] = f"{study.every:,}"
    if study.patterns is not None:
        facts["patterns named by"] = patterns_in_words(study.patterns)

    needed = {"means": FEWEST_FOR_A_MEAN}
    if study.ramp:
        needed["switch points"] = FEWEST_FOR_A_MEDIAN
    lacking = [f"of {what} need {count} replicates" for what, count in needed.items() if fewest < count]
    if lacking and not study.budget:  # a budget's intervals pool the runs of many points
        facts["too few for intervals"] = f"those {', '.join(lacking)}"
    return facts


# What a reader should know before trusting a study's numbers


def imprecise_points(data: StudyData) -> np.ndarray:
    """Return whether each point fell short of the study's `precision`."""
    study = data.study
    if not study.precision:
        return np.zeros(study.point_count, bool)
    counts = data.table("rates", ["count"])["count"].to_numpy()
    return lacks_precision(counts.reshape(study.point_count, -1, len(study.pattern_list)), study.precision)


def _points_text(study: Study, points: np.ndarray) -> str:
    """Return text such as `2 of 40 points: (noise = 1), (noise = 2)`."""
    share = f"{len(points):,} of {study.point_count:,} points"
    if not study.axes:
        return share
    settings = (study.given_at(point) for point in points.tolist())
    named = [", ".join(f"{name} = {value_text(value)}" for name, value in keys.items()) for keys in settings]
    return f"{share}: {listed([f'({text})' for text in named])}"


def _about_failed_runs(data: StudyData) -> Iterator[str]:
    """Say how many runs failed, and then where and why for the commonest causes."""
    study = data.study
    runs = Runs.of(study)
    points_by_cause: dict[str, list[np.ndarray]] = defaultdict(list)  # a point for each failed run
    last_run = -1
    for rows in data.run_batches(["note"]):
        failed = rows[rows["unstable"]].reindex(columns=["note"])
        failed["run"] = failed.index // len(study.segments)
        # A run counts once, by its first failed row, which may have been in the previous batch.
        failed = failed[failed["run"] > last_run].drop_duplicates("run")
        if failed.empty:
            continue
        first_run, last_run = failed["run"].iloc[[0, -1]]
        _, points = runs.between(first_run, last_run + 1)
        causes = failed["note"].astype(object).fillna("the run went unstable")  # format 1 has no notes
        for cause, its_runs in failed["run"].groupby(causes):
            points_by_cause[cause].append(points[its_runs - first_run])
    failures = Counter({cause: sum(len(part) for part in parts) for cause, parts in points_by_cause.items()})
    if not failures:
        return
    yield f"{failures.total():,} of {runs.count:,} runs failed. Rates, means and figures leave out their failed rows."
    commonest = failures.most_common(_MOST_NOTES)
    for cause, count in commonest:
        where = _points_text(study, np.unique(np.concatenate(points_by_cause[cause])))
        shortened = cause if len(cause) <= _LONGEST_NOTE else f"{cause[:_LONGEST_NOTE]}…"
        yield f"{count:,} failed at {where}. Cause: {shortened}"
    others = failures.total() - sum(count for _, count in commonest)
    if others:
        yield f"{others:,} more failed for other causes; the column note of alignment.parquet gives each."


def _about_precision(data: StudyData) -> Iterator[str]:
    study = data.study
    imprecise = imprecise_points(data)
    at_the_limit = Runs.of(study).replicates >= study.ceiling
    causes = {
        f"The limit of {study.ceiling:,} replicates (most_replicates) came": imprecise & at_the_limit,
        "Since every run failed, replicates were given up": imprecise & ~at_the_limit,
    }
    for cause, applies in causes.items():
        if applies.any():
            where = _points_text(study, np.flatnonzero(applies))
            yield f"{cause} before the precision of ±{study.precision:g} at {where}."


def _about_missing_measures(data: StudyData) -> Iterator[str]:
    """Say why measures are NaN in runs that did not fail."""
    notes: Counter[str] = Counter()
    row_count = 0
    for rows in data.run_batches(["note"]):
        row_count += len(rows)
        if "note" in rows:  # format 1 has none
            notes.update(rows["note"][~rows["unstable"]].value_counts().to_dict())
    notes.pop("", None)
    commonest = notes.most_common(_MOST_NOTES)
    for note, count in commonest:
        yield f"Measures are NaN in {count:,} of {row_count:,} rows ({note})."
    others = notes.total() - sum(count for _, count in commonest)
    if others:
        yield f"Measures are NaN in {others:,} more rows; the column note of alignment.parquet says why."


def _about_settling(data: StudyData) -> Iterator[str]:
    """Say where runs still drift, and where the window is too short, in the words of the closing lines."""
    settling, runs = Settling(data.study), Runs.of(data.study)
    if not settling.columns:
        return
    first_run = 0
    for rows in data.batches("alignment", [*settling.columns, "unstable"]):
        _, points = runs.between(first_run, first_run + len(rows))
        settling.add(rows, points)
        first_run += len(rows)
    for line in settling.warnings():
        yield f"{line[0].upper()}{line[1:]}.".replace("`", "")


def caveats(data: StudyData) -> list[str]:
    """Return sentences on failed runs, on points that have not settled or lack precision, and on missing measures."""
    return [*_about_failed_runs(data), *_about_settling(data), *_about_precision(data), *_about_missing_measures(data)]


# Claims


def _number_text(value: float) -> str:
    if math.isnan(value):
        return "none"
    if 1000 <= abs(value) < 1e9:
        return f"{value:,.0f}"
    return f"{value:z.3g}".replace("-", "−")


def _range_text(low: float, high: float) -> str:
    if math.isinf(low) and math.isinf(high):
        return ""
    if math.isinf(low):
        return f"≤ {_number_text(high)}"
    if math.isinf(high):
        return f"≥ {_number_text(low)}"
    return "" if math.isnan(low) else f"{_number_text(low)} to {_number_text(high)}"


def _gauge(row: dict[str, Any]) -> dict[str, float]:
    """Return where the allowed range and our interval lie on one short scale, in per cent."""
    values = {key: row[key] for key in ("published_low", "published_high", "low", "ours", "high")}
    finite = [value for value in values.values() if math.isfinite(value)]
    if not finite or any(math.isnan(value) for value in values.values()):
        return {}
    middle = (max(finite) + min(finite)) / 2
    width = (max(finite) - min(finite)) or 1
    return {key: round(float(np.clip(50 + 70 * (value - middle) / width, 0, 100))) for key, value in values.items()}


def _word_claim(row: dict[str, Any]) -> dict[str, Any]:
    allowed = _range_text(row["published_low"], row["published_high"])
    is_a_bound = row["method"].rpartition("; ")[2].startswith(("at least", "at most"))
    verdict = row["verdict"]
    if row.get("kind") == TABLE_CELL:  # these are tallied apart
        verdict += f" ({TABLE_CELL})"
    return row | {
        "published": allowed if is_a_bound else f"{row['published']:g}".replace("-", "−"),
        "allowed": "" if is_a_bound else allowed,
        "ours": _number_text(row["ours"]),
        "interval": _range_text(row["low"], row["high"]),
        "gauge": _gauge(row),
        "reason": row.get("reason"),  # format 1 has neither this nor the kind
        "verdict": verdict,
    }


def word_claims(rows: Iterable[dict[str, Any]], studies: Collection[str]) -> list[dict[str, Any]]:
    """Word the judged claims about these studies for the page, with those that differ first."""

    def order(row: dict[str, Any]) -> tuple[int, bool]:
        return {DIFFERS: 0, REPRODUCED: 2}.get(row["verdict"], 1), row.get("kind") == TABLE_CELL

    return [_word_claim(row) for row in sorted(rows, key=order) if row["study"] in studies]
