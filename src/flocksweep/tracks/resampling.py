"""Common, even times for animals that were each recorded at times of their own."""

import logging
import math
from dataclasses import replace

import numpy as np
import pandas as pd

from flocksweep.tracks.recording import Integers
from flocksweep.tracks.rows import Rows
from flocksweep.trajectory import Floats, nearest_image

log = logging.getLogger(__name__)

_WIDEST_BRIDGE = 2.5  # of an animal's usual gaps: one missed fix is filled in, but not two
_NEAR = 0.25  # of the interval: so near a fix, that fix serves where there is nothing to interpolate with
_MOST_ROWS_SAMPLED = 1_000_000


def usual_gap(rows: Rows, role: str) -> float | None:
    """The median time from one row of an animal to its next, unless no animal has two."""
    sample = rows["id"] % (1 + len(rows) // _MOST_ROWS_SAMPLED) == 0
    times, ids = rows[role][sample], rows["id"][sample]
    order = np.lexsort([times, ids])
    gaps = np.diff(times[order])[np.diff(ids[order]) == 0]
    return float(np.quantile(gaps, 0.5, method="lower")) if len(gaps) else None


def resampled(rows: Rows, role: str, gap: float, box: float | None) -> tuple[Rows, float]:
    """The rows interpolated to multiples of an interval near `gap`, and that interval."""
    interval, rows = _round(gap), rows.only(rows.placed)
    times, ids = rows[role], rows["id"]
    # Frames are put where most fixes are.
    turn = math.tau * (times[:_MOST_ROWS_SAMPLED] - times.min()) / interval
    origin = times.min() + interval * math.atan2(np.sin(turn).mean(), np.cos(turn).mean()) / math.tau
    origin = round(origin) if role == "frame" else origin
    order = np.lexsort([times, ids])
    animals = np.split(order, np.flatnonzero(np.diff(ids[order])) + 1)
    names = [name for name in rows.cells.select_dtypes("float") if name != role]
    found: dict[str, list[np.ndarray]] = {name: [] for name in ("id", "line", role, *names)}
    for own in animals:
        ticks, before, after, share = _between((times[own] - origin) / interval, own)
        found["id"].append(ids[before])
        found["line"].append(rows["line"][before])
        found[role].append(origin + interval * ticks)
        for name in names:
            change = nearest_image(rows[name][after] - rows[name][before], box if name in rows.vector() else None)
            found[name].append(rows[name][before] + share * change)
    cells = pd.DataFrame({name: np.concatenate(found.pop(name)) for name in list(found)}, copy=False)
    cells["id"] = pd.Categorical.from_codes(cells["id"], dtype=rows.cells["id"].dtype)
    log.warning("%s: the times are uneven, so positions are interpolated to frames %.6g apart", rows.source, interval)
    return replace(rows, cells=cells), interval


def _round(gap: float) -> float:
    """A logger's schedule is in whole hours, minutes or seconds, which its fixes miss a little."""
    for unit in (3600, 60, 1):
        if abs(round(gap / unit) * unit - gap) < 0.02 * gap:
            return round(gap / unit) * unit
    return gap


def _between(times: Floats, rows: Integers) -> tuple[Floats, Integers, Integers, Floats]:
    """The whole times that one animal's fixes cover, the rows on either side, and how far along each time lies."""
    gaps = np.diff(times)
    bridged = np.append(gaps <= _WIDEST_BRIDGE * max(np.median(gaps) if len(gaps) > 2 else 1, 1), False)
    starts = np.ceil(times[bridged])
    counts = (np.ceil(times[1:][bridged[:-1]]) - starts).astype(np.int64)
    inside = np.repeat(starts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
    before = np.repeat(np.flatnonzero(bridged), counts)
    share = (inside - times[before]) / gaps[before]
    near = np.flatnonzero(np.abs(times - np.rint(times)) <= _NEAR)
    ticks, kept = np.unique(np.append(inside, np.rint(times[near])), return_index=True)
    sides = (rows[np.append(side, near)[kept]] for side in (before, before + 1))
    return ticks, next(sides), next(sides), np.append(share, np.zeros(len(near)))[kept]
