"""Which points of a study still drift, or have too short a window for their fluctuation measures."""

import math
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import scipy

from flocksweep.analysis.per_point import PointMeans
from flocksweep.measures.settling import DRIFT_LIMIT, FEWEST_FRAMES
from flocksweep.study.columns import SEGMENT, SETTLING, is_plain, settling_columns
from flocksweep.study.study import Study
from flocksweep.trajectory import Floats

FLUCTUATION_MEASURES = ("susceptibility", "binder_cumulant")
_DRIFTS = ("alignment_drift", "expanse_drift")
_RISES = "rises"  # 1 for a run whose alignment is not stationary and rises, -1 if it falls, and otherwise 0
_STANDARD_ERRORS = 3.2  # by which the mean drift score must differ from zero
_LEAST_MEAN_SCORE = 1.0  # however many replicates there are
# A window of this many correlation times makes a variance 5% too low.
_FEWEST_CORRELATION_TIMES = 40
_SUGGESTED_CORRELATION_TIMES = 100  # more, because a short window makes the correlation time too low as well
_CHANCE = 0.05  # the share of settled points that may seem to drift
_MOST_POINTS = 6  # that are named


class Settling:
    """Gathers the settling columns of a study's runs by point, one batch of rows at a time."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._fluctuations = [name for name in FLUCTUATION_MEASURES if name in study.dynamics.measures]
        self.columns: list[str] = []  # that `add` reads
        if is_plain(study) and not study.dynamics.outcomes:  # a chase is meant to end, and not to settle
            numbers = [name for name in settling_columns(study) if name != "stationary"]
            self.columns = [*numbers, "alignment", *self._fluctuations]
        self._names = [*self.columns, _RISES] if self.columns else []
        self._means = PointMeans(study, self._names)

    def add(self, rows: pa.Table, points: np.ndarray) -> None:
        """Take in rows of the table `alignment`, with the number of each row's point."""
        if not self.columns:
            return
        taken = {"point": points, SEGMENT: np.zeros(len(rows), int), "unstable": rows["unstable"]}
        for name in self.columns:
            is_stored = name in rows.column_names  # older results lack some
            values = rows[name].cast(pa.float64()).to_numpy() if is_stored else np.full(len(rows), np.nan)
            taken[name] = np.clip(values, -DRIFT_LIMIT, DRIFT_LIMIT) if name in _DRIFTS else values
        taken[_RISES] = np.trunc(taken.get("alignment_drift", np.zeros(len(rows))) / DRIFT_LIMIT)
        as_in_the_jobs = {name: SETTLING + name for name in settling_columns(self._study)}
        self._means.add(pa.table({as_in_the_jobs.get(name, name): values for name, values in taken.items()}))

    def _statistics(self, name: str) -> tuple[Floats, Floats, Floats]:
        """A column's mean, variance and count at each point."""
        if name not in self._names:
            unknown = np.full(self._study.point_count, np.nan)
            return unknown, unknown, unknown
        at = slice(None), 0, self._names.index(name)
        return self._means.means()[at], self._means.variances()[at], self._means.counts[at]

    def drifting(self) -> np.ndarray:
        """Return whether the runs at each point still drift. Settled runs wander too, but not all the same way."""
        # Some runs may still be ordering when the others have finished.
        rising_share, _, count = self._statistics(_RISES)
        drifting = np.abs(np.rint(rising_share * count)) >= np.maximum(1 + count / 5, 3)
        # All the runs may drift a little. The scores are cut off, so a single run drifts if it is not stationary.
        for name in _DRIFTS:
            mean, variance, count = self._statistics(name)
            spread = np.fmax(_STANDARD_ERRORS * np.sqrt(variance), DRIFT_LIMIT)
            drifting |= np.abs(mean) >= np.maximum(spread / np.sqrt(np.maximum(count, 1)), _LEAST_MEAN_SCORE)
        return drifting

    def _correlation_times(self, window: int) -> Floats:
        """The correlation time at each point, in steps: the runs' mean, or more if their differences show more.

        No run can show a change that is slower than its window. That part of the variance appears between the runs.
        """
        times, _, _ = self._statistics("correlation_time")
        susceptibility, _, _ = self._statistics("susceptibility")
        _, between, count = self._statistics("alignment")
        known = np.flatnonzero((susceptibility > 0) & (between > 1e-12))
        within = susceptibility[known] / [self._study.parameters_at(point).n for point in known.tolist()]
        between = between[known] * (count[known] - 1) / scipy.special.chdtri(count[known] - 1, 0.01)  # at least
        times[known] = np.fmax(times[known], window / 2 * between / (between + within))
        return times

    def _where(self, points: np.ndarray) -> str:
        study = self._study
        if not study.axes:
            return ""
        names = [study.point_in_words(point) for point in points[:_MOST_POINTS].tolist()]
        if len(points) > _MOST_POINTS:
            names.append(f"{len(points) - _MOST_POINTS:,} more")
        return f" at {len(points):,} of {study.point_count:,} points ({'; '.join(names)})"

    def warnings(self) -> Iterator[str]:
        """Once all rows are in, yield a line on the points that drift, and one on those whose window is too short."""
        if not self.columns:
            return
        study, drifting = self._study, self.drifting()
        if drifting.any():
            line = (
                f"the runs still drift{self._where(np.flatnonzero(drifting))}, so their measures are not those of a "
                "steady state; raise `warmup`, so that the `window` begins later"
            )
            if drifting.mean() < _CHANCE:
                line += ". So few points can also seem to drift by chance"
            yield line
        if not self._fluctuations:
            return
        measures, window = " and ".join(self._fluctuations), study.most_frames * study.every
        if 1 < study.most_frames < FEWEST_FRAMES:
            yield f"{study.most_frames} frames are too few for {measures}; raise `window`, or lower `every`"
            return
        times = np.where(drifting, 0, np.nan_to_num(self._correlation_times(window)))  # a drift inflates them
        short = np.flatnonzero(times * _FEWEST_CORRELATION_TIMES > window)
        if len(short):
            where = self._where(short[np.argsort(-times[short], kind="stable")])
            yield (
                f"the window of {window:,} steps is too short for {measures}{where}: it is as little as "
                f"{window / times.max():.0f} correlation times long and needs {_FEWEST_CORRELATION_TIMES}, so "
                f"fluctuations come out too small; raise `window` and `steps` to "
                f"{_rounded_up(_SUGGESTED_CORRELATION_TIMES * times.max()):,} or more"
            )


def _rounded_up(steps: float) -> int:
    """Round up to one significant digit."""
    unit = 10 ** math.floor(math.log10(steps))
    return math.ceil(steps / unit) * unit
