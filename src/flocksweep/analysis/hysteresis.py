"""Switch points and the area of a hysteresis loop."""

import math
import warnings

import numpy as np

from flocksweep.analysis.intervals import FEWEST_FOR_A_MEAN, FEWEST_FOR_A_MEDIAN, Estimate, Means, median_band
from flocksweep.study.study import Study
from flocksweep.trajectory import Floats


def first_crossing(along: Floats, curve: Floats, level: float) -> float:
    """Where a curve first passes the level, in either direction, by linear interpolation. NaN if it never does."""
    along, curve = along[np.isfinite(curve)], curve[np.isfinite(curve)]
    above = curve > level
    if above.all() or not above.any():
        return math.nan
    after = int(np.argmax(above != above[0]))
    share = (level - curve[after - 1]) / (curve[after] - curve[after - 1])
    return float(along[after - 1] + share * (along[after] - along[after - 1]))


def _switch(along: Floats, curves: Floats, level: float) -> Estimate:
    """Where the median of one leg's curves first crosses the level, and where the edges of its band do."""
    median = np.nanmedian(curves, axis=0)
    switch = first_crossing(along, median, level)
    if math.isnan(switch):
        return Estimate(reason=f"the median alignment never crosses {level:g}")
    sides = median[np.isfinite(median)] > level
    low, high = median_band(curves)
    if np.isnan(low[(along - switch) * (along[0] - switch) >= 0]).any():
        return Estimate(switch, reason=f"an interval needs {FEWEST_FOR_A_MEDIAN} replicates")
    early, late = (low, high) if sides[0] else (high, low)
    edges = [
        first_crossing(along, early, level) if (early[0] > level) == sides[0] else math.nan,
        first_crossing(along, late, level),
    ]
    reason = "the interval is cut off by the ramp's end" if np.isnan(edges).any() else ""
    # However well the runs agree, a switch is known only to lie between two bins.
    bins = along[along < switch].max(initial=along.min()), along[along > switch].min(initial=along.max())
    ends = np.append(np.where(np.isnan(edges), along[[0, -1]], edges), bins)
    return Estimate(switch, float(ends.min()), float(ends.max()), reason)


def _area(along: Floats, up: Floats, down: Floats) -> Estimate:
    """Between the legs' means, and positive when each leg keeps to the state that it came from."""
    legs = np.stack([up, down])
    means, counts = np.nanmean(legs, axis=1, keepdims=True), np.isfinite(legs).sum(axis=1, keepdims=True)
    if not counts.all():
        return Estimate(reason="in some bin every run is unstable")
    # Each run's share of the area. In a bin where it is unstable, the others stand in for it.
    up, down = means + np.nan_to_num((legs - means) * len(up) / counts)
    ends = means.sum(axis=(0, 1))[[0, -1]]
    areas = np.trapezoid(down - up, along) * (-1 if ends[1] < ends[0] else 1)
    if counts.min() < FEWEST_FOR_A_MEAN:
        return Estimate(float(areas.mean()), reason=f"an interval needs {FEWEST_FOR_A_MEAN} replicates")
    return Means(areas, 0, np.arange(len(areas))).estimate()


def loop_with_intervals(study: Study, alignment: Floats) -> dict[str, float | str]:
    """One row of hysteresis.parquet, from one point's alignment, of shape (replicates, segments)."""
    assert study.ramp
    along = np.array([segment.keys[study.ramp.param] for segment in study.segments])
    rises = np.array([segment.keys["leg"] == "up" for segment in study.segments])
    up, down = alignment[:, rises], alignment[:, ~rises]
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # bins in which every run is unstable
        estimates = {
            "switch_up": _switch(along[rises], up, study.switch_level),
            "switch_down": _switch(along[~rises], down, study.switch_level),
            "area": _area(along[rises], up, down[:, ::-1]),
        }
    row: dict[str, float | str] = {}
    for name, (value, low, high, _) in estimates.items():
        row |= {name: value, f"{name}_low": low, f"{name}_high": high}
    return row | {"reason": "; ".join(f"{name}: {each.reason}" for name, each in estimates.items() if each.reason)}
