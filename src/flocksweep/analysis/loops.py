"""Switch points and the area of a hysteresis loop."""

import math
import warnings

import numpy as np

from flocksweep.analysis.intervals import percentile_interval, resamples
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


def loop_statistics(along: Floats, up: Floats, down: Floats, level: float) -> dict[str, float]:
    """From alignment of shape (replicates, values) on each leg, both in the order of rising `along`.

    Switches are where the median crosses the level. The area lies between the two means, and is positive when each
    leg keeps to the state that it came from.
    """
    median, mean = (np.nanmedian, np.nanmean) if np.isnan(up).any() or np.isnan(down).any() else (np.median, np.mean)
    mean_up, mean_down = mean(up, axis=0), mean(down, axis=0)
    ends = (mean_up + mean_down)[[0, -1]]
    return {
        "switch_up": first_crossing(along, median(up, axis=0), level),
        "switch_down": first_crossing(along[::-1], median(down, axis=0)[::-1], level),
        "area": float(np.trapezoid(mean_down - mean_up, along)) * (-1 if ends[1] < ends[0] else 1),
    }


def loop_with_intervals(study: Study, alignment: Floats) -> dict[str, float]:
    """From one point's alignment, of shape (replicates, stretches). Whole runs are resampled."""
    assert study.ramp
    along = np.array([stretch.keys[study.ramp.param] for stretch in study.stretches])
    rises = np.array([stretch.keys["leg"] == "up" for stretch in study.stretches])
    up, down = alignment[:, rises], alignment[:, ~rises][:, ::-1]
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # bins in which every run is unstable
        whole, *resampled = (
            loop_statistics(along[rises], up[picked], down[picked], study.switch_level)
            for picked in (slice(None), *resamples(len(alignment)))
        )
    row: dict[str, float] = {}
    for name, value in whole.items():
        low, high = percentile_interval([each[name] for each in resampled])
        row |= {name: value, f"{name}_low": low, f"{name}_high": high}
    return row
