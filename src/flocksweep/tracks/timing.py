"""Place rows on evenly spaced frames, by their frame numbers or their times."""

import logging
import math
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from flocksweep.support.errors import InputError
from flocksweep.tracks.formats.columns import time_unit
from flocksweep.tracks.formats.interface import Rows
from flocksweep.tracks.recording import Clock, Integers
from flocksweep.trajectory import Floats, nearest_image

log = logging.getLogger(__name__)

_MOST_EMPTY_FRAMES = 20  # for each filled one; beyond that, pauses are cut short
_SHORTENED_PAUSE = 10
_MOST_BAD_TIMES = 0.05
_MOST_REPEATS = 0.1

_DAY = 86_400
_YEAR_LAST = r"^(\d{1,2})[-/.](\d{1,2})[-/.](\d{4}|\d{2})\b"
_TIME_OF_DAY = r"(?i)\d+:[\d:.,]+ ?([ap]m|z|[-+]\d\d:?\d\d)?"
NOT_A_TIME = "{} is not a time such as 12.5, 14:30:12.5 or 2024-05-31 14:30:12.5"

_WIDEST_BRIDGE = 2.5  # of an animal's usual gaps: one missed fix is filled in, but not two
_NEAR = 0.25  # of the interval: so near a fix, that fix serves where there is nothing to interpolate with
_MOST_ROWS_SAMPLED = 1_000_000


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


def is_dated(rows: Rows) -> bool:
    """Whether the rows are timed by text, not by numbers."""
    return rows.cells["time"].dtype == "category" if "time" in rows else "date" in rows


def seconds(rows: Rows, day_first: bool | None) -> Floats:
    """NaN where the text is no time. Each distinct text is parsed once."""
    role = "time" if "time" in rows else "date"
    text = _distinct(rows, role)
    if role == "date" or not text.str.fullmatch(_TIME_OF_DAY).mean() > 0.5:
        times = _for_rows(rows, role, _since_first(_moments(rows, role, day_first)))
    elif "date" in rows and len(_distinct(rows, "date")) > 1:
        days = _for_rows(rows, "date", _since_first(_moments(rows, "date", day_first).dt.floor("D")))
        if np.isnan(days).mean() > 0.5:
            rows.refuse_any(np.isnan(days), "date", "{} is not a date such as 2024-05-31")
        times = days + _for_rows(rows, "time", _of_day(text))
    elif "date" in rows:
        times = _for_rows(rows, "time", _of_day(text))
    elif text.str.contains(r"(?i)[a-z]").any():
        times = _over_midnight(_for_rows(rows, "time", _of_day(text)), rows)
    else:  # a stopwatch may pass 24 hours
        elapsed = pd.to_timedelta(text.str.replace(",", "."), errors="coerce").dt.total_seconds()
        times = _over_midnight(_for_rows(rows, "time", elapsed.to_numpy(np.float64, na_value=np.nan)), rows)
    return np.round(times - np.fmin.reduce(times), 6)


def _distinct(rows: Rows, role: str) -> "pd.Series[str]":
    return pd.Series(rows.cells[role].cat.categories)


def _for_rows(rows: Rows, role: str, values: Floats) -> Floats:
    return np.append(values, np.nan)[rows[role]]  # an empty cell has the code -1


def _since_first(moments: pd.Series) -> Floats:
    return (moments - moments.min()).dt.total_seconds().to_numpy(np.float64, na_value=np.nan)


def _of_day(text: "pd.Series[str]") -> Floats:
    since = _parsed("2000-01-01 " + text) - pd.Timestamp("2000-01-01", tz="UTC")
    return since.dt.total_seconds().to_numpy(np.float64, na_value=np.nan)


def _over_midnight(times: Floats, rows: Rows) -> Floats:
    """A file that begins in the evening, and has nothing for half a day before that, runs into the next morning."""
    known = times[np.isfinite(times)]
    distinct = np.unique(known)
    if len(distinct) < 2 or distinct[-1] >= _DAY or np.diff(distinct).max() < _DAY / 2:
        return times
    evening = distinct[np.diff(distinct).argmax() + 1]
    is_short = _DAY - np.diff(distinct).max() < _DAY / 4
    return np.where(times < evening, times + _DAY, times) if known[0] >= evening or is_short else times


def _moments(rows: Rows, role: str, day_first: bool | None) -> pd.Series:
    text = _distinct(rows, role)
    if (year_last := text.str.contains(_YEAR_LAST.replace("(", "(?:"))).any():
        order = r"\3-\2-\1" if _is_day_first(rows, role, text[year_last], day_first) else r"\3-\1-\2"
        text = text.str.replace(r"^(\d{1,2}[-/.]\d{1,2}[-/.])(\d{2})\b", r"\1<\2", regex=True).str.replace("<", "20")
        text = text.str.replace(_YEAR_LAST, order, regex=True)
    return _parsed(text)


def _is_day_first(rows: Rows, role: str, text: "pd.Series[str]", day_first: bool | None) -> bool:
    if day_first is not None:
        return day_first
    dates = text.str.replace(r"[ T].*", "", regex=True).drop_duplicates().str.extract(_YEAR_LAST).dropna().astype(int)
    first_is_day, second_is_day = (dates[0] > 12).any(), (dates[1] > 12).any()
    if first_is_day != second_is_day:
        return bool(first_is_day)
    # Nobody puts the month first between points; and within one day, the order makes no difference.
    if first_is_day or not (len(dates.drop_duplicates()) == 1 or text.str.match(r"\d+\.").all()):
        cause = "{} may have the day or the month first; say which with --day-first or --month-first"
        rows.refuse_any(rows[role] == text.index[0], role, cause)
    return True


def _parsed(text: "pd.Series[str]") -> pd.Series:
    text = text.str.replace(r"(:\d\d),(\d)", r"\1.\2", regex=True)
    moments = pd.to_datetime(text, format="ISO8601", utc=True, errors="coerce").dt.as_unit("us")
    # Names of months and 12-hour clocks take a slower parser, which would make up a missing year.
    if (other := moments.isna() & text.str.contains(r"\d{4}|[A-Za-z]{3}-\d\d")).any():
        with warnings.catch_warnings(action="ignore"):
            guessed = pd.to_datetime(text[other], format="mixed", utc=True, errors="coerce").dt.as_unit("us")
        moments = moments.fillna(guessed)
    return moments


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
