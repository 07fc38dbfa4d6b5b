"""From the summaries of a fit's runs and of its recording to the verdict, the mismatches and the parameters."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from flocksweep.analysis.inference import Check, Regression, interval
from flocksweep.patterns.summary_names import PLAINEST, SUMMARIES
from flocksweep.study.columns import JITTER, SUMMARY
from flocksweep.study.design import SampleRange
from flocksweep.study.fits import FEWEST_RUNS
from flocksweep.study.tracker import Tracker
from flocksweep.support.errors import InputError, listed
from flocksweep.trajectory import Floats

LEAST_P_VALUE = 0.03  # below this a fit is refused, as this share of its own runs would be
DOES_NOT_FIT = "the model does not fit, so this only says where its runs come nearest"
_RESOLUTION = 0.005  # a smaller difference in a summary, or in its logarithm, is nothing
_SLIGHT_SIZE, _SLIGHT_LENGTH = 0.01, 0.02  # added before taking logarithms; the second is a share of the runs' median
_MOST_MISMATCHES = 6
_NEAREST_RUNS = 40
_UNDETERMINED = 0.7  # the share of its range that such a parameter's interval covers
_TRADE_OFF = 0.7  # the least correlation
_NARROW = 0.1  # an interval that covers less of its range is determined well, whatever its correlations
_SLIGHT, _NEAR_THE_EDGE = 0.01, 0.15  # shares of the range


class Unknown(NamedTuple):
    """The range of one thing that is estimated. The regression works on shares of it."""

    low: float
    high: float
    is_log: bool = False
    is_whole: bool = False

    def share(self, values: Floats) -> Floats:
        """Turn values into numbers from 0 to 1."""
        if self.is_log:
            return np.log(values / self.low) / np.log(self.high / self.low)
        return (values - self.low) / (self.high - self.low)

    def value(self, shares: Floats) -> Floats:
        """Undo `share`."""
        if self.is_log:
            values = self.low * (self.high / self.low) ** shares
        else:
            values = self.low + (self.high - self.low) * shares
        if self.is_whole:
            return np.clip(np.rint(values), np.ceil(self.low), np.floor(self.high))
        return np.clip(values, self.low, self.high)


class Findings(NamedTuple):
    """What a fit says of one recording. `Fit` explains each."""

    plausible: bool
    p_value: float
    distance: float
    refused_windows: int
    mismatches: list[str]
    parameters: pd.DataFrame
    samples: pd.DataFrame
    summaries: pd.DataFrame


class Training:
    """What is learnt from a fit's runs, which serves any recording with the same set-up.

    `runs` is the study's table `summaries`, and `whole` names the parameters that take whole numbers.
    """

    def __init__(
        self, runs: pd.DataFrame, ranges: Mapping[str, SampleRange], whole: Sequence[str], tracker: Tracker
    ) -> None:
        values = runs[[SUMMARY + name for name in SUMMARIES]].to_numpy(float)
        is_usable = np.isfinite(runs[SUMMARY + "turn1_q50"].to_numpy(float))
        self.failed = np.count_nonzero(~is_usable)
        is_usable = is_usable & ~runs.duplicated([*ranges, "replicate"]).to_numpy()
        self.count = np.count_nonzero(is_usable)
        if self.count < FEWEST_RUNS:
            raise InputError(
                f"only {self.count} of the {len(runs):,} runs can be used, and a fit needs {FEWEST_RUNS}; "
                "narrow the ranges to where the model is stable, or raise `runs`"
            )
        runs, values = runs[is_usable], values[is_usable]
        self._reach = tracker.reach
        self.unknown = {name: Unknown(span.start, span.to, span.log, name in whole) for name, span in ranges.items()}
        columns = list(ranges)
        self.jitter_name = "tracking_jitter" if "jitter" in ranges else "jitter"
        low, high = tracker.jitter or (0.0, runs[JITTER].max())
        if low < high:
            self.unknown[self.jitter_name] = Unknown(low, high)
            columns.append(JITTER)
        shares = [
            each.share(runs[name].to_numpy(float)) for each, name in zip(self.unknown.values(), columns, strict=True)
        ]

        self._is_used = np.isfinite(values).mean(axis=0) > 0.5
        self._names = [name for name, is_used in zip(SUMMARIES, self._is_used, strict=True) if is_used]
        values = values[:, self._is_used]
        self._typical = np.nanmedian(values, axis=0)
        self._values = np.where(np.isfinite(values), values, self._typical)
        compared = self._as_compared(self._values)
        self._mean, self._spread = compared.mean(axis=0), np.hypot(compared.std(axis=0), _RESOLUTION)
        self._scores = self._standardised(self._values)
        self._check = Check(self._scores)
        self._regression = Regression(self._scores, np.transpose(shares))

    def _as_compared(self, values: Floats) -> Floats:
        scales = np.array([SUMMARIES[name].scale for name in self._names])
        slight = np.where(scales == "length", _SLIGHT_LENGTH * np.abs(self._typical) + 1e-9 * self._reach, _SLIGHT_SIZE)
        return np.where(scales == "plain", values, np.log(np.abs(values) + slight))

    def _standardised(self, values: Floats) -> Floats:
        """A summary that is undefined gets the runs' median, and so says nothing."""
        return (self._as_compared(np.where(np.isfinite(values), values, self._typical)) - self._mean) / self._spread

    def _as_values(self, shares: Floats) -> dict[str, Floats]:
        return {name: each.value(shares[..., axis]) for axis, (name, each) in enumerate(self.unknown.items())}

    def recovery(self, jitter: float) -> pd.DataFrame:
        """Say how well the runs with about this jitter have their own parameters found, each from all other runs."""
        targets, runs = self._regression.targets, np.arange(self.count)
        if self.jitter_name in self.unknown:
            differences = np.abs(self.unknown[self.jitter_name].value(targets[:, -1]) - jitter)
            runs = np.argsort(differences, kind="stable")[: max(self.count // 5, FEWEST_RUNS)]
        truth, estimates = targets[runs], self._regression.left_out[runs]
        ends = interval(np.clip(estimates[:, None] + self._regression.errors_of_runs(runs), 0, 1))
        true_values, low, high = (pd.DataFrame(self._as_values(shares)) for shares in (truth, *ends))
        columns = {
            "error": np.sqrt(np.mean((estimates - truth) ** 2, axis=0)) / targets.std(axis=0),
            "coverage": ((low <= true_values) & (true_values <= high)).mean().to_numpy(),
            "width": np.mean(ends[1] - ends[0], axis=0),
        }
        return pd.DataFrame(columns, pd.Index(self.unknown, name="parameter"))

    def findings(self, windows: Sequence[Mapping[str, float]]) -> Findings:
        """Judge a recording by the summaries of each of its windows."""
        values = np.array([[window[name] for name in self._names] for window in windows])
        scores = self._standardised(values)
        likenesses = [self._check.likeness(window) for window in scores]
        by_likeness = sorted(range(len(windows)), key=lambda window: likenesses[window].distance)
        middle = by_likeness[len(windows) // 2]  # of an even number, the less like the runs
        p_value, distance, nearest = likenesses[middle]
        nearest = nearest[:_NEAREST_RUNS]
        summaries = self._compared(values[middle], scores[middle], nearest)
        plausible = bool(p_value >= LEAST_P_VALUE)
        estimates = self._regression.estimate(scores)
        estimate = estimates.mean(axis=0)
        if plausible:
            errors = self._regression.errors(scores)
            # The windows show the same group, and so may share their errors. More windows do not narrow the interval.
            samples = np.clip(estimate + errors.reshape(-1, len(estimate)), 0, 1)
            notes = list(self._notes(estimate, samples, interval(estimates[:, None] + errors)))
        else:
            samples, notes = self._regression.targets[nearest], [DOES_NOT_FIT] * len(self.unknown)
            if p_value * self.count < 1:  # no run is as far out, so the regression has nothing to go by
                estimate = samples[0]
        low, high = interval(samples)
        ends = np.array([estimate, np.minimum(low, estimate), np.maximum(high, estimate)])
        parameters = pd.DataFrame(self._as_values(ends), ["estimate", "low", "high"]).T.assign(note=notes)
        return Findings(
            plausible,
            float(p_value),
            distance,
            sum(bool(each.p_value < LEAST_P_VALUE) for each in likenesses),
            [] if plausible else self._mismatches(summaries),
            parameters.rename_axis("parameter"),
            pd.DataFrame(self._as_values(samples)),
            summaries,
        )

    def _notes(self, estimate: Floats, samples: Floats, by_window: Floats) -> Iterator[str]:
        """`by_window` holds the ends of each window's own intervals."""
        names = list(self.unknown)
        low, high = interval(samples)
        correlations = pd.DataFrame(samples).corr().abs().to_numpy()
        for axis, name in enumerate(names):
            notes, width = [], high[axis] - low[axis]
            if width > _UNDETERMINED:
                notes.append("not determined by this recording")
            others = [other for other, size in zip(names, correlations[axis], strict=True) if size > _TRADE_OFF]
            others = [other for other in others if other != name]
            if others and width > _NARROW:
                notes.append(f"trades off against {listed(others)}, so it is not determined by itself")
            has_no_jitter = name == self.jitter_name and self.unknown[name].low == 0
            if low[axis] < _SLIGHT and estimate[axis] < _NEAR_THE_EDGE and not has_no_jitter:
                notes.append("at the lower edge of its range, so it may be smaller")
            if high[axis] > 1 - _SLIGHT and estimate[axis] > 1 - _NEAR_THE_EDGE:
                notes.append("at the upper edge of its range, so it may be larger")
            if by_window[0, :, axis].max() > by_window[1, :, axis].min() + _SLIGHT:
                notes.append("differs between the recording's windows")
            yield "; ".join(notes)

    def _compared(self, values: Floats, scores: Floats, nearest: Sequence[int] | np.ndarray) -> pd.DataFrame:
        """A row for each summary, with how far the recording lies beyond all runs and from the nearest."""
        near = self._scores[nearest]
        table = {
            "recording": values,
            "low": self._values.min(axis=0),
            "high": self._values.max(axis=0),
            "excess": scores - np.clip(scores, self._scores.min(axis=0), self._scores.max(axis=0)),
            "nearest": np.median(self._values[nearest], axis=0),
            "deviation": (scores - np.median(near, axis=0)) / np.hypot(near.std(axis=0), 0.1),
            "meaning": [SUMMARIES[name].meaning(self._reach) for name in self._names],
        }
        return pd.DataFrame(table, pd.Index(self._names, name="summary")).dropna()

    @staticmethod
    def _mismatches(summaries: pd.DataFrame) -> list[str]:
        """If no summary by itself is beyond all runs, it is their combination that no run has."""
        is_beyond = summaries["excess"].abs().max() > 0
        sizes = summaries["excess" if is_beyond else "deviation"]
        by_topic: dict[str, str] = {}
        for worst in sizes[sizes != 0].abs().sort_values(ascending=False, kind="stable").index:
            plainest = PLAINEST.get(SUMMARIES[worst].topic, worst)
            name = plainest if abs(sizes.get(plainest, 0)) >= min(abs(sizes[worst]) / 5, 1) else worst
            row, summary = summaries.loc[name], SUMMARIES[name]
            words = summary.higher if sizes[name] > 0 else summary.lower
            if is_beyond:
                runs, numbers = "any run", f"from {_number(row.low)} to {_number(row.high)} in the runs"
            else:
                runs, numbers = "the runs that are most like them", f"typically {_number(row.nearest)} in those runs"
            sentence = f"The animals {words} than in {runs}: {row.meaning} is {_number(row.recording)}, and {numbers}."
            by_topic.setdefault(summary.topic, sentence)
        return list(by_topic.values())[: _MOST_MISMATCHES if is_beyond else _MOST_MISMATCHES // 2]


def _number(value: float) -> str:
    """Three digits, without an exponent for a rounding error or for a length in pixels."""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{round(value, 9) + 0:.3g}"
