"""Finite-size scaling on plain arrays: where the Binder cumulants of several sizes cross, and the exponents there.

docs/finite-size-scaling.md gives the method and its measured coverage.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy

from flocksweep.analysis.intervals import TAIL, Estimate, Z
from flocksweep.trajectory import Floats

QUANTITIES = ("critical_value", "gamma_over_nu", "beta_over_nu")
FEWEST_RUNS = 3  # at a point
_RESAMPLES = 1000
_SUBDIVISIONS = 8  # of the step between two values of the control parameter, for interpolating
_CROSSING_TAIL = 0.005  # below the usual tail, because the place of the crossing is chosen from the same data
_STEEP_FALL = 0.12  # of the cumulant between two values: too much to interpolate
# Signs of a discontinuous transition.
_SHALLOWEST_DIP = 0.05  # of the cumulant, below its value in disorder
_CERTAIN_DIP = -0.5  # a cumulant that no phase comes near, however large its error
_JUMP = 3  # the factor by which the alignment falls between two neighbouring values
_LEAST_BETA_OVER_NU = 0.05  # the 2D Ising model's is 0.125


class Curve(NamedTuple):
    """One size's pooled measures along the control parameter.

    Each measure has the shape (1 + resamples, values). Its first row is from the runs themselves.
    """

    size: float
    control: Floats
    runs: Floats  # the number at each value
    alignment: Floats
    susceptibility: Floats
    binder_cumulant: Floats

    def mirrored(self) -> "Curve":
        """Return the curve along minus the control parameter."""
        measures = (self.alignment, self.susceptibility, self.binder_cumulant)
        return Curve(self.size, -self.control[::-1], self.runs[::-1], *(each[:, ::-1] for each in measures))


class Scaling(NamedTuple):
    """The estimates of the `QUANTITIES`, with a note that says why any is NaN, or what to beware of."""

    critical_value: Estimate = Estimate()
    gamma_over_nu: Estimate = Estimate()
    beta_over_nu: Estimate = Estimate()
    one_over_nu: float = math.nan  # rough, and only for drawing the collapse
    note: str = ""


def pooled_curve(size: float, control: Floats, moments: Sequence[Floats], rng: np.random.Generator) -> Curve:
    """Pool the runs at each value of the control parameter, and pool resamples of them.

    For each value, `moments` has an array of the shape (runs, 3): each run's mean of the alignment, of its square and
    of its fourth power.
    """
    pooled = np.empty((3, 1 + _RESAMPLES, len(control)))
    for index, of_runs in enumerate(moments):
        count = len(of_runs)
        drawn = max(count - 1, 1)  # with one fewer than there are, the variance of a mean comes out unbiased
        weights = rng.multinomial(drawn, np.full(count, 1 / count), _RESAMPLES) / drawn
        pooled[:, :, index] = np.vstack([of_runs.mean(axis=0), weights @ of_runs]).T
    first, second, fourth = pooled
    runs = np.array([len(of_runs) for of_runs in moments])
    cumulant = 1 - fourth / np.maximum(3 * second**2, np.finfo(float).tiny)
    return Curve(size, control, runs, first, size * np.maximum(second - first**2, 0), cumulant)


def _student(runs: float | Floats, tail: float) -> Floats:
    return -scipy.special.stdtrit(np.maximum(runs - 1, 1), tail)


def interval(values: Floats, runs: float | Floats) -> tuple[Floats, Floats]:
    """Return the 95% interval of `values[0]`, from the resamples that follow it.

    Their percentiles are widened as Student's t is wider than a normal distribution, since few runs are resampled.
    """
    ends = np.quantile(values[1:], [TAIL, 1 - TAIL], axis=0)
    low, high = values[0] + (ends - values[0]) * _student(runs, TAIL) / Z
    return np.minimum(low, values[0]), np.maximum(high, values[0])


def _is_above_zero(values: Floats, runs: float | Floats, tail: float) -> np.ndarray:
    """Return whether `values[0]` is positive by more than the resamples that follow it can explain."""
    return values[0] > _student(runs, tail) * values[1:].std(axis=0) + 1e-12


def _slope(x: Floats, y: Floats) -> Floats:
    """Return the least-squares slope of y against x, along the first axis of y."""
    centred = x - x.mean()
    return np.tensordot(centred / (centred @ centred), y, axes=1)


def _log(values: Floats) -> Floats:
    return np.log(np.maximum(values, 1e-30))


class _Crossing:
    """Where the cumulant stops rising with the size and begins to fall, in the runs and in each resample.

    The curves must have order at their low end. `estimates` has the shape (quantities, 1 + resamples).
    """

    def __init__(self, curves: Sequence[Curve], dimensions: int, linear: bool = False) -> None:
        self._curves = curves
        self._linear = linear
        self._log_lengths = np.log([curve.size for curve in curves]) / dimensions
        knots = np.unique(np.concatenate([curve.control for curve in curves]))
        knots = knots[(knots >= max(c.control[0] for c in curves)) & (knots <= min(c.control[-1] for c in curves))]
        self._x = np.unique([np.linspace(low, high, _SUBDIVISIONS + 1) for low, high in pairwise(knots)])

        # The logarithm of the cumulant's distance from 2/3 is much straighter, and so is better interpolated.
        distances = [np.maximum(2 / 3 - curve.binder_cumulant, 1e-6) for curve in curves]
        self._cumulants = 2 / 3 - np.exp(self._interpolated([np.log(each) for each in distances]))
        rise = _slope(self._log_lengths, self._cumulants)
        # Noise makes curves cross many times where they lie together. The integral peaks at the crossing that matters.
        self._area = scipy.integrate.cumulative_trapezoid(rise, self._x, initial=0)
        self._rows = np.arange(len(rise))
        self._peak = self._area.argmax(axis=1)
        self._before = np.clip(self._peak - (rise[self._rows, self._peak] < 0), 0, len(self._x) - 2)
        above, below = rise[self._rows, self._before], rise[self._rows, self._before + 1]
        self._share = np.clip(above / np.maximum(above - below, np.finfo(float).eps), 0, 1)

        # What each quantity would be, if the crossing were at each value of the fine grid.
        self._candidates = (
            np.broadcast_to(self._x, rise.shape),
            self._exponent([curve.susceptibility for curve in curves]),
            -self._exponent([curve.alignment for curve in curves]),
        )
        self.estimates = np.array([self._at_crossing(values) for values in self._candidates])

    def _interpolated(self, measures: Sequence[Floats]) -> Floats:
        """Return each size's measure on the fine grid, with the shape (sizes, 1 + resamples, values)."""
        interpolate = scipy.interpolate.interp1d if self._linear else scipy.interpolate.PchipInterpolator
        pairs = zip(self._curves, measures, strict=True)
        return np.array([interpolate(curve.control, values, axis=1)(self._x) for curve, values in pairs])

    def _at_crossing(self, values: Floats) -> Floats:
        before, after = values[self._rows, self._before], values[self._rows, self._before + 1]
        return before + self._share * (after - before)

    def _exponent(self, measures: Sequence[Floats]) -> Floats:
        logs = self._interpolated([_log(values) for values in measures])
        return _slope(self._log_lengths, logs)

    def candidates_between(self, low: float, high: float) -> Floats:
        """Return the estimates that each crossing in this range would give, with the shape (values, quantities)."""
        within = (self._x >= low) & (self._x <= high)
        return np.column_stack([values[0, within] for values in self._candidates])

    def clear_sides(self, runs: float) -> tuple[bool, bool]:
        """Return whether larger systems clearly have the higher cumulant before the crossing, and the lower after."""
        peak = self._peak[0]
        # The area between the curves is taken from the crossing out to each value that was run.
        ends = np.arange(0, len(self._x), _SUBDIVISIONS)
        is_clear = _is_above_zero(self._area[:, [peak]] - self._area[:, ends], runs, _CROSSING_TAIL)
        return bool(is_clear[ends < peak].any()), bool(is_clear[ends > peak].any())

    def one_over_nu(self) -> float:
        """Return how the cumulant's slope at the crossing grows with the length, or NaN if it does not."""
        before = self._before[0]
        falls = self._cumulants[:, 0, before] - self._cumulants[:, 0, before + 1]
        exponent = float(_slope(self._log_lengths, _log(falls)))
        return exponent if (falls > 0).all() and exponent > 0 else math.nan


def _has_a_dip(curve: Curve, tail: float) -> bool:
    """Return whether the cumulant falls below its value in disorder, as it does where two phases coexist."""
    in_disorder = np.maximum(curve.binder_cumulant[:, -1:], 0)
    depth = in_disorder - curve.binder_cumulant - _SHALLOWEST_DIP
    is_clear = _is_above_zero(depth, curve.runs, tail) & (curve.alignment[0] >= curve.alignment[0, -1])
    return bool(is_clear.any() or (curve.binder_cumulant[0] < _CERTAIN_DIP).any())


def _step_at(curve: Curve, value: float) -> int:
    """Return the index of the last of the curve's values before this one."""
    return int(np.clip(np.searchsorted(curve.control, value) - 1, 0, len(curve.control) - 2))


def _between(curve: Curve, step: int, sign: int) -> str:
    low, high = sorted(sign * curve.control[step : step + 2])
    return f"between {low:g} and {high:g}"


def _why_discontinuous(curves: Sequence[Curve], critical: float | None, sign: int) -> str:
    """Name a sign that the transition is discontinuous, if there is one. `critical` is None without a crossing."""
    largest = curves[-1]
    tail = TAIL / sum(len(curve.control) for curve in curves)  # since every point is tried
    if any(_has_a_dip(curve, tail) for curve in curves):
        return "the Binder cumulant dips below its value in disorder"
    steps = np.flatnonzero(largest.alignment[0, :-1] > _JUMP * largest.alignment[0, 1:])
    if critical is not None:  # long steps far from the crossing do no harm
        step = _step_at(largest, critical)
        steps = steps[(steps == step) | (steps == step - 1)]
    if len(steps):
        return f"the alignment jumps {_between(largest, steps[0], sign)} (if it is only steep, add values there)"
    return ""


def _why_no_crossing(higher_in_order: bool, lower_in_disorder: bool) -> str:
    if lower_in_disorder:
        return "larger systems never clearly have the higher one; go further into order, or add replicates"
    if higher_in_order:
        return "larger systems never clearly have the lower one; go further into disorder, or add replicates"
    return "the sizes differ by no more than chance; widen the range, or add replicates"


def _about_drift(curves: Sequence[Curve], dimensions: int, runs: float, sign: int) -> str:
    """Say if the larger sizes give other estimates than the smaller ones, which resampling cannot allow for."""
    if len(curves) == 2:
        return "two sizes cannot show whether the estimates drift with the size"
    smaller, larger = (_Crossing(some, dimensions).estimates for some in (curves[:-1], curves[1:]))
    difference = (larger - smaller).T
    drifts = _is_above_zero(difference * np.sign(difference[0]), runs, TAIL / len(QUANTITIES))
    signs = (sign, 1, 1)
    changes = [
        f"{QUANTITIES[at]} from {signs[at] * smaller[at, 0]:.3g} to {signs[at] * larger[at, 0]:.3g}"
        for at in np.flatnonzero(drifts)
    ]
    if not changes:
        return ""
    drift = f"the estimates drift from the smaller sizes to the larger ({', '.join(changes)})"
    return f"{drift}, which the intervals leave out; add larger sizes"


def finite_size_scaling(curves: Sequence[Curve], dimensions: int) -> Scaling:
    """Estimate the critical value, γ/ν and β/ν from the curves of two or more sizes, the smallest first."""
    largest = curves[-1]
    sign = 1 if largest.alignment[0, 0] >= largest.alignment[0, -1] else -1
    if sign < 0:  # so that order is at the low end
        curves = [curve.mirrored() for curve in curves]
        largest = curves[-1]
    crossing = _Crossing(curves, dimensions)
    critical = crossing.estimates[0, 0]
    step = _step_at(largest, critical)
    # An estimate rests mostly on the runs at two points, so it has their degrees of freedom.
    runs = 2 * min(curve.runs[_step_at(curve, critical) :][:2].min() for curve in curves) - 1
    sides = crossing.clear_sides(runs)
    resampled = crossing.estimates.T * [sign, 1, 1]
    values = resampled[0]
    by_chance = interval(resampled, runs)
    # How far straight lines would move the estimates stands for the error of interpolating.
    by_interpolation = _Crossing(curves, dimensions, linear=True).estimates[:, 0] - crossing.estimates[:, 0]
    lows = values - np.hypot(values - by_chance[0], by_interpolation)
    highs = values + np.hypot(by_chance[1] - values, by_interpolation)
    is_steep = largest.binder_cumulant[0, step] - largest.binder_cumulant[0, step + 1] > _STEEP_FALL
    if is_steep:  # the crossing may be anywhere within the step
        candidates = crossing.candidates_between(*largest.control[step : step + 2]) * [sign, 1, 1]
        lows, highs = np.vstack([lows, candidates]).min(axis=0), np.vstack([highs, candidates]).max(axis=0)
    critical_value, gamma, beta = (Estimate(*each) for each in np.column_stack([values, lows, highs]).tolist())

    discontinuity = _why_discontinuous(curves, critical if all(sides) else None, sign)
    if all(sides) and not discontinuity and beta.high < _LEAST_BETA_OVER_NU:
        discontinuity = "the alignment at the crossing does not fall with the size"
    if not all(sides):
        note = f"the Binder cumulants do not cross clearly, so there is no estimate: {_why_no_crossing(*sides)}"
        if discontinuity:
            note = (
                "the Binder cumulants do not cross clearly, and the transition looks discontinuous, "
                f"so there is no estimate: {discontinuity}"
            )
        return Scaling(note=note)
    if discontinuity:
        # Interpolation says nothing about where a jump is, so the interval reaches the values on either side.
        ends = [critical_value.low, critical_value.high, *(sign * largest.control[max(step - 1, 0) : step + 2])]
        note = f"the transition looks discontinuous, so there are no exponents: {discontinuity}"
        return Scaling(Estimate(critical_value.value, float(min(ends)), float(max(ends))), note=note)
    caveats = [_about_drift(curves, dimensions, runs, sign)]
    if is_steep or (np.abs(by_interpolation) > (by_chance[1] - by_chance[0]) / 2).any():
        caveats.append(f"the spacing of the values widens the intervals; add values {_between(largest, step, sign)}")
    note = "; ".join(text for text in caveats if text)
    return Scaling(critical_value, gamma, beta, crossing.one_over_nu(), note)
