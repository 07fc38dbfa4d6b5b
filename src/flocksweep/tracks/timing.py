"""Place rows on evenly spaced frames, by their frame numbers or their times."""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd

from flocksweep.support.errors import InputError
from flocksweep.tracks.dates import NOT_A_TIME, is_dated, seconds
from flocksweep.tracks.formats.columns import time_unit
from flocksweep.tracks.recording import Clock, Integers
from flocksweep.tracks.resampling import resampled, usual_gap
from flocksweep.tracks.rows import Rows
from flocksweep.trajectory import Floats

log = logging.getLogger(__name__)

_MOST_EMPTY_FRAMES = 20  # for each filled one; beyond that, pauses are cut short
_SHORTENED_PAUSE = 10
_MOST_BAD_TIMES = 0.05
_MOST_REPEATS = 0.1


def place_rows(rows: Rows, box: float | None, day_first: bool | None) -> tuple[Rows, Integers, Clock]:
    """The rows that are kept, each one's frame counted from zero, and the clock that leads back to the file."""
    dated = is_dated(rows)
    unit = "s" if dated else time_unit(rows.names.get("time", ""))
    if "frame" in rows:
        rows = _with_times_if_readable(_with_frames(rows), day_first) if dated else _with_frames(rows)
        rows, index, clock = _on_frames(_without_repeats(rows, "frame", False), "frame", False, box)
        clock = replace(clock, first_frame=round(clock.first_time), frame_step=round(clock.interval))
        return rows, index, _timed(clock, index, rows["time"], unit) if "time" in rows else clock
    rows = _with_seconds(rows, day_first) if dated else rows
    rows.refuse_any(np.isnan(rows["time"]) & rows.placed, "time", "this row has a position but no time")
    rows, index, clock = _on_frames(
        _without_repeats(rows.only(~np.isnan(rows["time"])), "time", dated), "time", dated, box
    )
    return rows, index, replace(clock, unit=unit)


def _with_frames(rows: Rows) -> Rows:
    rows.refuse_any(np.isnan(rows["frame"]) & rows.placed, "frame", "this row has a position but no frame number")
    rows = rows.only(~np.isnan(rows["frame"]))
    rows.refuse_any(np.abs(rows["frame"]) > 2**53, "frame", "{} is too large for a frame number")
    cause = f"{{}} is not a whole number; if it is a time, add --column time={rows.names.get('frame')}"
    rows.refuse_any(rows["frame"] % 1 != 0, "frame", cause)
    return rows


def _with_seconds(rows: Rows, day_first: bool | None) -> Rows:
    """A logger's odd garbled time costs only its own row."""
    times, role = seconds(rows, day_first), "time" if "time" in rows else "date"
    if (bad := np.isnan(times) & rows.placed).mean() > _MOST_BAD_TIMES:
        rows.refuse_any(bad, role, NOT_A_TIME)
    return _without(rows, "date").with_cells(time=times).leave_out(np.isnan(times), "rows whose time cannot be read")


def _without(rows: Rows, *roles: str) -> Rows:
    return replace(rows, cells=rows.cells.drop(columns=list(roles), errors="ignore"))


def _with_times_if_readable(rows: Rows, day_first: bool | None) -> Rows:
    """Frame numbers order the rows, so a time column that cannot be read costs only the time axis."""
    try:
        if "time" in rows:
            times = seconds(rows, day_first)
            rows.refuse_any(np.isnan(times) & (rows["time"] >= 0), "time", NOT_A_TIME)
            return _without(rows, "date").with_cells(time=times)
    except InputError as error:
        log.warning("%s. Time is counted in frames instead", error)
    return _without(rows, "date", "time")


def _without_repeats(rows: Rows, role: str, dated: bool) -> Rows:
    """A few rows that were written twice are left out, as are a logger's second fixes; other clashes are refused."""
    keys = pd.factorize(rows[role])[0] * (int(rows["id"].max()) + 1) + rows["id"]
    if np.diff(np.sort(keys)).all():
        return rows
    order = np.lexsort([~rows.placed, keys])
    again = np.flatnonzero(np.diff(keys[order]) == 0)
    first, second = order[again], order[again + 1]
    clash = rows.placed[second]
    if clash.sum() <= _MOST_REPEATS * len(rows):
        clash &= (not dated) & ((rows["x"][first] != rows["x"][second]) | (rows["y"][first] != rows["y"][second]))
    if clash.any():
        hint = "" if role == "frame" else "; times that are rounded too far need a frame column"
        raise InputError(
            f"{rows.where(first[clash][0], second[clash][0])}: duplicate rows for the same animal in the same "
            f"frame; keep one row for each, and one trial a file{hint}"
        )
    return rows.leave_out(np.isin(np.arange(len(rows)), second), "rows that repeat an animal and time")


def _on_frames(rows: Rows, role: str, dated: bool, box: float | None) -> tuple[Rows, Integers, Clock]:
    which, moments = pd.factorize(rows[role], sort=True)
    gaps = np.diff(moments)
    gaps[gaps <= 1e-14 * np.abs(moments[1:]) * (role == "time")] = 0  # 0.1 + 0.2 and 0.3 are the same moment
    if not gaps.any():
        return rows, np.zeros_like(which), Clock(first_time=float(moments[0]))
    own_gap = usual_gap(rows, role) or float(np.median(gaps[gaps > 0]))
    steps = (_frame_steps if role == "frame" else _time_steps)(gaps, own_gap)
    if steps is None:
        del which, moments, gaps  # each may be as large as the table
        rows, interval = resampled(rows, role, own_gap, box)
        which, moments = pd.factorize(rows[role], sort=True)
        gaps = np.diff(moments)
        steps = np.rint(gaps / interval)
    whole = np.maximum(np.rint(steps), gaps > 0)
    if whole.sum() > _MOST_EMPTY_FRAMES * (len(gaps) + 50):
        whole = _with_short_pauses(whole, which, rows, role, dated)
    index = np.append(0, np.cumsum(whole)).astype(np.int64)
    ticks = np.interp(np.arange(index[-1] + 1), index, np.append(0, np.cumsum(steps)))
    interval = float(np.ptp(moments) / steps.sum()) if len(steps) else own_gap
    clock = Clock(first_time=float(moments[0]), interval=interval, ticks=None if (whole == steps).all() else ticks)
    return rows, index[which], clock


def _frame_steps(gaps: Floats, own_gap: float) -> Floats | None:
    """The gaps in recorded frames, or None if the animals are not seen together.

    A file of every sixth frame may take up again at any frame after a pause.
    """
    step = np.gcd.reduce(gaps.astype(np.int64))
    if own_gap <= step:
        return gaps / step
    return gaps / own_gap if gaps.min() >= own_gap else None


def _time_steps(gaps: Floats, own_gap: float) -> Floats | None:
    """The gaps in whole frames, or None if the times are uneven, or differ from animal to animal."""
    real = gaps[gaps > 0]
    grain = _grain(real)
    if interval := _rounded_interval(real, grain):
        return np.where(gaps < real.min() + 1.5 * grain, gaps > 0, np.rint(gaps / interval))
    # Rounded times alternate between two gaps, whose mean is the interval.
    usual = np.quantile(real, 0.5, method="lower")
    interval = real[(real > 0.4 * usual) & (real < 1.6 * usual)].mean()
    steps = np.maximum(np.rint(gaps / interval), 1) * (gaps > 0)
    uneven = np.abs(gaps - steps * interval) > max(0.25 * interval, grain)
    return None if real.min() < 0.3 * interval or interval < 0.6 * own_gap or uneven.mean() > 0.1 else steps


def _grain(gaps: Floats) -> float:
    """The last decimal place of the times, or zero if they are whole or have many."""
    for places in range(7):
        if np.abs((scaled := gaps * 10**places) - np.rint(scaled)).max() < 1e-3 < scaled.min():
            return 10.0**-places if places else 0.0
    return 0.0


def _rounded_interval(gaps: Floats, grain: float) -> float | None:
    """The interval of an even clock whose rounding explains the longest unbroken run of gaps.

    At 750 frames a second with three decimals they are 1, 2, 1, 1, 2, 1 ms, and no frame is missing.
    """
    breaks = np.r_[-1, np.flatnonzero(gaps > gaps.min() + 1.5 * grain), len(gaps)]
    longest = np.diff(breaks).argmax()
    run = gaps[breaks[longest] + 1 : breaks[longest + 1]]
    if not grain or (run > gaps.min() + grain / 2).sum() < 3 or len(run) < min(len(gaps), 30):
        return None
    times, frames = np.cumsum(run), np.arange(len(run))
    interval = float(np.polyfit(frames, times, 1)[0])
    return interval if np.ptp(times - interval * frames) <= 1.2 * grain else None


def _with_short_pauses(steps: Floats, which: Integers, rows: Rows, role: str, dated: bool) -> Floats:
    widest = int(steps.argmax())
    if not dated and widest in (0, len(steps) - 1) and 2 * steps[widest] > steps.sum():
        cause = f"{{}} lies {steps[widest]:.3g} frames from the rest; mend it, or put each recording in its own file"
        rows.refuse_any(which == (widest + 1 if 2 * widest + 1 >= len(steps) else widest), role, cause)
    log.warning(
        "%s: the recording is mostly pauses, the longest of %d frames; each is cut to %d, and times stay true",
        *(rows.source, steps[widest], _SHORTENED_PAUSE),
    )
    return np.minimum(steps, _SHORTENED_PAUSE)


def _timed(clock: Clock, index: Integers, times: Floats, unit: str) -> Clock:
    known = np.flatnonzero(np.isfinite(times))
    if len(known) == 0:
        return clock
    ends = known[[index[known].argmin(), index[known].argmax()]]
    (early, late), (first, last) = times[ends], clock.elapsed(index[ends])
    if late <= early:
        return clock
    interval = float((late - early) / (last - first))
    return replace(clock, first_time=float(early - interval * first), interval=interval, unit=unit)
