"""The switch points and the area of a hysteresis loop.

A leg is the part of a ramp that goes up, or the part that goes down. Its curves hold the alignment, with the shape
(runs, bins), and are NaN where a run is unstable. `along` is the ramped parameter in each bin.
"""

import math
import warnings

import numpy as np

from flocksweep.analysis.intervals import FEWEST_FOR_A_MEAN, FEWEST_FOR_A_MEDIAN, Estimate, Means, median_band
from flocksweep.study.study import Study
from flocksweep.trajectory import Floats

_NO_STABLE_RUN = "in some bin every run is unstable"


def first_crossing(along: Floats, curve: Floats, level: float) -> float:
    """Return where a curve first crosses the level in either direction, by linear interpolation, or else NaN."""
    known = np.isfinite(curve)
    along, curve = along[known], curve[known]
    above = curve > level
    if above.all() or not above.any():
        return math.nan
    after = int(np.argmax(above != above[0]))
    share = (level - curve[after - 1]) / (curve[after] - curve[after - 1])
    return float(along[after - 1] + share * (along[after] - along[after - 1]))


def _switch(along: Floats, curves: Floats, level: float) -> Estimate:
    """Return where a leg's median first crosses the level. The interval is where the edges of its band do."""
    median = np.nanmedian(curves, axis=0)
    switch = first_crossing(along, median, level)
    if math.isnan(switch):
        if np.isnan(median).any():
            return Estimate(reason=_NO_STABLE_RUN)
        return Estimate(reason=f"the median alignment never crosses {level:g}")
    low, high = median_band(curves)
    before_switch = (along - switch) * (along[0] - switch) >= 0
    if np.isnan(low[before_switch]).any():
        return Estimate(switch, reason=f"an interval needs {FEWEST_FOR_A_MEDIAN} replicates")

    starts_above = median[0] > level
    early_edge, late_edge = (low, high) if starts_above else (high, low)
    has_crossed_already = (early_edge[0] > level) != starts_above
    earliest = math.nan if has_crossed_already else first_crossing(along, early_edge, level)
    latest = first_crossing(along, late_edge, level)
    reason = "the interval is cut off by the ramp's end" if math.isnan(earliest) or math.isnan(latest) else ""
    ends = [
        along[0] if math.isnan(earliest) else earliest,
        along[-1] if math.isnan(latest) else latest,
        # However well the runs agree, the switch is known only to lie between two bins.
        along[along < switch].max(initial=along.min()),
        along[along > switch].min(initial=along.max()),
    ]
    return Estimate(switch, float(min(ends)), float(max(ends)), reason)


def _area(along: Floats, up: Floats, down: Floats) -> Estimate:
    """Return the area between the legs' means. It is positive when each leg stays in the state that it came from."""
    legs = np.stack([up, down])
    legs = legs[:, np.isfinite(legs).any(axis=(0, 2))]  # a run that was never stable is no replicate
    counts = np.isfinite(legs).sum(axis=1, keepdims=True)
    if not counts.all():
        return Estimate(reason=_NO_STABLE_RUN)
    # Each run gets an area of its own. In a bin where a run is unstable it takes the mean, and the other runs'
    # deviations are scaled up, so that the error of the mean stays right.
    means = np.nanmean(legs, axis=1, keepdims=True)
    up, down = means + np.nan_to_num((legs - means) * legs.shape[1] / counts)
    areas = np.trapezoid(down - up, along)
    both_legs = means.sum(axis=(0, 1))
    if both_legs[-1] < both_legs[0]:  # alignment falls as the parameter rises
        areas = -areas
    if counts.min() < FEWEST_FOR_A_MEAN:
        return Estimate(float(areas.mean()), reason=f"an interval needs {FEWEST_FOR_A_MEAN} replicates")
    return Means(areas, groups=0, units=np.arange(len(areas))).estimate()


def loop_with_intervals(study: Study, alignment: Floats) -> dict[str, float | str]:
    """Return one row of hysteresis.parquet, from one point's alignment of shape (replicates, segments)."""
    assert study.ramp
    along = np.array([segment.keys[study.ramp.param] for segment in study.segments])
    rises = np.array([segment.keys["leg"] == "up" for segment in study.segments])
    up, down = alignment[:, rises], alignment[:, ~rises]
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # from bins without a stable run
        estimates = {
            "switch_up": _switch(along[rises], up, study.switch_level),
            "switch_down": _switch(along[~rises], down, study.switch_level),
            "area": _area(along[rises], up, down[:, ::-1]),
        }
    row: dict[str, float | str] = {}
    for name, estimate in estimates.items():
        row |= {name: estimate.value, f"{name}_low": estimate.low, f"{name}_high": estimate.high}
    row["reason"] = "; ".join(f"{name}: {estimate.reason}" for name, estimate in estimates.items() if estimate.reason)
    return row
