"""The key `discover`: group a study's runs into regimes, and say in words what sets each apart.

The grouping is given only each run's descriptors and custom measures. It sees neither parameters nor patterns.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from flocksweep.analysis.clustering import Labels, by_size, clusterings, squared_distances
from flocksweep.models import find_model, model_names
from flocksweep.patterns.description_names import DESCRIPTORS
from flocksweep.study.categories import REGIME, REGIME_EXAMPLE, REGIME_NAMES, UNKNOWN_REGIME
from flocksweep.study.columns import measure_columns
from flocksweep.study.study import Study
from flocksweep.trajectory import Floats

_MEASURE_WEIGHT = 2.0  # a custom measure may be the only column that shows a hidden state
_RAREST = 0.002  # of the runs. Fewer are taken as strays, and join a regime
_EXAMPLES = (0, 0.25, 0.5)  # as quantiles of the distance to the regime's centre
# Two regimes differ clearly if their descriptors lie far apart, or less far but with a gap between them.
_FAR_APART = 0.85
_FAR_APART_ALONE = 1.2  # for a single run, which strays further by chance than a mean of runs does
_APART = 0.5
_GAP = 2  # the distance over the sum of the two radii
# They also differ clearly if a custom measure has a gap. Among few runs, chance makes wider gaps.
_MEASURE_APART = 0.25 * _MEASURE_WEIGHT
_MEASURE_GAP, _GAP_BY_CHANCE = 3, 12
_FEW_CLUSTERS = 6  # among more, one may stand apart by chance
_SLIGHT = 0.1  # a sentence prefers larger differences than this, however steady a small one is
_AT_REST = 0.25  # of `distance_covered`
_DISTANCE_COVERED = list(DESCRIPTORS).index("distance_covered")
_NEED_MOTION = [column for column, descriptor in enumerate(DESCRIPTORS.values()) if descriptor.needs_motion]


def _on_common_scale(name: str, values: Floats) -> Floats:
    """Weight a descriptor, or scale a custom measure by its range. A missing value becomes the median."""
    known = values[np.isfinite(values)]
    if len(known) == 0:
        return np.zeros(len(values))
    values = np.where(np.isfinite(values), values, np.median(known))
    if name in DESCRIPTORS:
        return values * DESCRIPTORS[name].weight
    low, high = np.quantile(known, (_RAREST, 1 - _RAREST), method="nearest")
    # Or the rounding errors of a measure that is constant would grow to the full range.
    scale = max(high - low, abs(low) / 4, abs(high) / 4)
    return _MEASURE_WEIGHT * values.clip(low, high) / scale if scale else np.zeros(len(values))


class _Summary(NamedTuple):
    """Some runs, on the common scale. The descriptors come before the custom measures."""

    size: int
    means: Floats
    variances: Floats

    @classmethod
    def of(cls, rows: Floats) -> "_Summary":
        """Summarise these rows."""
        return cls(len(rows), rows.mean(axis=0), rows.var(axis=0, ddof=min(len(rows) - 1, 1)))

    def differs_clearly(self, other: "_Summary") -> bool:
        """Tell whether the two differ by more than the runs of one state do."""
        count = len(DESCRIPTORS)
        differences = np.abs(self.means - other.means)
        distance = np.sqrt(np.square(differences[:count]).sum())
        fewer = min(self.size, other.size)
        if fewer < 2:  # one run shows no spread
            return bool(distance >= _FAR_APART_ALONE)
        if distance >= _FAR_APART:
            return True
        radii = np.sqrt(self.variances[:count].sum()) + np.sqrt(other.variances[:count].sum())
        if distance >= max(_APART, _GAP * radii):
            return True
        deviations = np.sqrt(self.variances[count:]) + np.sqrt(other.variances[count:])
        needed = np.maximum((_MEASURE_GAP + _GAP_BY_CHANCE / fewer) * deviations, _MEASURE_APART)
        return bool((differences[count:] >= needed).any())

    def contrasts(self, other: "_Summary") -> Floats:
        """Give each column's difference in the mean, compared with its spread."""
        return np.abs(self.means - other.means) / np.sqrt(self.variances + other.variances + _SLIGHT**2)


def _summaries(rows: Floats, labels: Labels) -> list[_Summary]:
    return [_Summary.of(rows[labels == label]) for label in range(labels.max() + 1)]


def _stands_apart(label: int, summaries: list[_Summary]) -> bool:
    return all(summaries[label].differs_clearly(other) for other in summaries[:label] + summaries[label + 1 :])


def _clear_clusters(rows: Floats, most: int, fewest_rows: float) -> Labels:
    """Make as many clusters as all differ clearly from each other. Failing that, set apart one that does."""
    one_apart = np.zeros(len(rows), np.intp)
    for labels in clusterings(rows, most, fewest_rows):
        summaries = _summaries(rows, labels)
        if min(summary.size for summary in summaries) < fewest_rows:
            continue
        apart = [label for label in range(len(summaries)) if _stands_apart(label, summaries)]
        if len(summaries) > 1 and len(apart) == len(summaries):
            return labels
        if apart and 1 < len(summaries) <= _FEW_CLUSTERS:
            one_apart = (labels == apart[0]).astype(np.intp)
    return one_apart


def _labels(rows: Floats, count: int | None) -> Labels:
    """Make `count` regimes, or else split the runs for as long as the parts differ clearly."""
    fewest_rows = _RAREST * len(rows)
    if count:
        return next(clusterings(rows, count, fewest_rows))
    fewest_rows = max(fewest_rows, min(len(rows) / 8, 3))  # one or two odd runs among many make no regime
    labels = np.zeros(len(rows), np.intp)
    # Each part is tried again by itself, since a broad state would be cut before two narrow ones came apart.
    waiting = [np.arange(len(rows))]
    while waiting:
        members = waiting.pop(0)
        parts = _clear_clusters(rows[members], len(REGIME_NAMES) - labels.max(), fewest_rows)
        if parts.any():
            labels[members[parts > 0]] = labels.max() + parts[parts > 0]
            waiting += [members[parts == part] for part in range(parts.max() + 1)]
    return by_size(labels)


def _finite_means(values: Floats) -> Floats:
    is_finite = np.isfinite(values)
    counts = is_finite.sum(axis=0)
    return values.sum(axis=0, where=is_finite) / np.where(counts > 0, counts, np.nan)


def _in_words(name: str, here: float, there: float) -> str:
    """Say how one column differs, to follow "the particles"."""
    if name not in DESCRIPTORS:
        return f"have a {'higher' if here > there else 'lower'} {name} ({here:.3g} against {there:.3g})"
    descriptor = DESCRIPTORS[name]
    return f"{descriptor.higher if here > there else descriptor.lower} ({name} {here:z.2f} against {there:z.2f})"


class Regimes:
    """The regimes of some runs, from each run's `values` in the columns `names`. The descriptors must come first.

    `count` is the number of regimes, or None to choose it. `labels` numbers each run's regime, the commonest first.
    """

    def __init__(self, names: list[str], values: Floats, count: int | None) -> None:
        self._names, self._values = names, values
        self._rows = np.column_stack([_on_common_scale(*each) for each in zip(names, values.T, strict=True)])
        self.labels = _labels(self._rows, count)
        self._summaries = _summaries(self._rows, self.labels)
        self.count = len(self._summaries)
        self.means = np.array([_finite_means(values[self.labels == label]) for label in range(self.count)])

    def examples(self, label: int) -> list[int]:
        """Choose a few runs of a regime: the most typical first, and then some that are less so."""
        members = np.flatnonzero(self.labels == label)
        rows = self._rows[members]
        distances = squared_distances(rows, np.median(rows, axis=0, keepdims=True))[:, 0]
        nearest_first = members[np.argsort(distances, kind="stable")]
        places = [max(int(share * len(members)), place) for place, share in enumerate(_EXAMPLES)]
        return [int(nearest_first[place]) for place in places if place < len(members)]

    def is_distinct(self, label: int) -> bool:
        """Tell whether a regime differs clearly from each of the others."""
        return _stands_apart(label, self._summaries)

    def _differences(self, label: int, other: _Summary, other_means: Floats, most: int) -> str:
        """Put the clearest differences in words, each in another quantity. None is much weaker than the first."""
        contrasts = self._summaries[label].contrasts(other)
        contrasts[np.isnan(self.means[label] - other_means)] = 0
        if min(self.means[label, _DISTANCE_COVERED], other_means[_DISTANCE_COVERED]) < _AT_REST:
            contrasts[_NEED_MOTION] = 0  # particles at rest do not "go less straight"
        phrases: dict[str, str] = {}
        for column in np.argsort(-contrasts, kind="stable"):
            if len(phrases) == most or contrasts[column] < contrasts.max() / 2:
                break
            name = self._names[column]
            quantity = DESCRIPTORS[name].quantity if name in DESCRIPTORS else f"the measure {name}"
            phrases.setdefault(quantity, _in_words(name, self.means[label, column], other_means[column]))
        return " and ".join(phrases.values())

    def description(self, label: int) -> str:
        """Say what sets a regime apart from all other runs, and from the regime that is most like it."""
        if self.count == 1:
            return "This is the only regime."
        is_other = self.labels != label
        others = _Summary.of(self._rows[is_other]), _finite_means(self._values[is_other])
        text = f"Compared with the other runs, the particles {self._differences(label, *others, most=2)}"
        centres = np.array([summary.means for summary in self._summaries])
        distances = squared_distances(centres, centres[[label]])[:, 0]
        distances[label] = np.inf
        nearest = int(distances.argmin())
        if self.count > 2:
            difference = self._differences(label, self._summaries[nearest], self.means[nearest], most=1)
            text += f"; compared with the most similar regime, {REGIME_NAMES[nearest]}, they {difference}"
        if not self._summaries[label].differs_clearly(self._summaries[nearest]):
            text += f". It does not differ clearly from {REGIME_NAMES[nearest]}"
        return f"{text}."


def _custom_measures(study: Study) -> list[str]:
    """List the model's and the user's own measures that are numbers.

    Those of the shipped flocking models, such as `share_seen`, are left out: they are taken with the model's radius
    or blind angle, and so would show the grouping its parameters.
    """
    model = study.dynamics
    shipped = find_model(model.name).own_measures if model.name in model_names() and not model.outcomes else {}
    numbers = measure_columns(study)
    return [
        name for name, measure in model.own_measures.items() if name in numbers and measure is not shipped.get(name)
    ]


def _as_floats(rows: pa.Table, name: str) -> Floats:
    """A column with NaN for null. Runs that were kept from older code may lack it."""
    if name not in rows.column_names:
        return np.full(len(rows), np.nan)
    return rows[name].cast(pa.float64()).to_numpy()


class RegimeTables:
    """Gathers the rows of a study with `discover`, and then makes its tables `descriptors` and `regimes`."""

    def __init__(self, study: Study) -> None:
        self._count = None if study.discover is True else study.discover
        self._names = [*DESCRIPTORS, *_custom_measures(study)]
        self._keys: list[Mapping[str, Any]] = []
        self._values: list[Floats] = []
        self._failed: list[NDArray[np.bool_]] = []
        self.warnings: list[str] = []
        self.finding = "no regimes"

    def add(self, rows: pa.Table, keys: Mapping[str, Any]) -> None:
        """Take the next rows, with the columns that say which runs they are."""
        self._keys.append(keys)
        self._values.append(np.column_stack([_as_floats(rows, name) for name in self._names]))
        self._failed.append(rows["unstable"].to_numpy())

    def tables(self) -> Iterator[tuple[str, pa.Table]]:
        """Yield `descriptors` in the batches in which the rows came, and then `regimes`."""
        values, failed = np.concatenate(self._values), np.concatenate(self._failed)
        self._values.clear()
        is_described = ~failed & np.isfinite(values[:, : len(DESCRIPTORS)]).any(axis=1)
        names = np.where(failed, None, UNKNOWN_REGIME)  # type: ignore[call-overload]
        examples = np.zeros(len(values), np.int64)
        regimes = self._find(values, np.flatnonzero(is_described), names, examples)
        if unknown := np.count_nonzero(~failed & ~is_described):
            cause = "too few frames or particles, frames too far apart, or older code"
            self.warnings.append(f"{unknown:,} rows could not be described ({cause}), so their regime is unknown")

        start = 0
        for keys, batch in zip(self._keys, self._failed, strict=True):
            part = slice(start, start + len(batch))
            start = part.stop
            columns = {REGIME: pa.array(names[part], pa.string()), REGIME_EXAMPLE: examples[part]}
            descriptors = dict(zip(DESCRIPTORS, values[part].T, strict=False))
            yield "descriptors", pa.table({**keys, **columns, **descriptors})
        kinds = {REGIME: pa.string(), "runs": pa.int64(), "share": pa.float64(), "description": pa.string()}
        kinds |= {"distinct": pa.bool_(), "typical_row": pa.int64()} | dict.fromkeys(self._names, pa.float64())
        yield "regimes", pa.Table.from_pylist(regimes, pa.schema(kinds))

    def _find(self, values: Floats, described: Labels, names: NDArray[Any], examples: Labels) -> list[dict[str, Any]]:
        """Give a row for each regime of the `described` rows, and fill in their `names` and `examples`."""
        if len(described) == 0:
            return []
        regimes = Regimes(self._names, values[described], self._count)
        self.finding = "1 regime" if regimes.count == 1 else f"{regimes.count} regimes"
        if self._count and regimes.count < self._count:
            self.warnings.append(f"discover asks for {self._count} regimes, but only {regimes.count} runs differ")
        names[described] = np.take(REGIME_NAMES, regimes.labels)
        rows = []
        for label, size in enumerate(np.bincount(regimes.labels).tolist()):
            shown = described[regimes.examples(label)]
            examples[shown] = np.arange(len(shown)) + 1
            row = {REGIME: REGIME_NAMES[label], "runs": size, "share": size / len(described)}
            row |= {"description": regimes.description(label), "distinct": regimes.is_distinct(label)}
            rows.append(row | {"typical_row": shown[0]} | dict(zip(self._names, regimes.means[label], strict=True)))
        return rows
