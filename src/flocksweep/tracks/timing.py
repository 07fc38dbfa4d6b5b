"""Place rows on evenly spaced frames, by their frame numbers, their times or their dates.

Animals that were each recorded at times of their own are interpolated to common frames.
"""

import logging
import math
import re
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from flocksweep.support.errors import InputError
from flocksweep.tracks.formats.interface import Rows
from flocksweep.tracks.recording import Clock, Integers, assume
from flocksweep.trajectory import Box, Floats, nearest_image

log = logging.getLogger(__name__)

_MOST_EMPTY_FRAMES = 20  # for each filled one; beyond that, pauses are cut short
_SHORTENED_PAUSE = 10
_MOST_BAD_TIMES = 0.05
_MOST_REPEATS = 0.1
_LEAST_RISING = 0.9  # the share of an animal's rows in which a guessed clock must advance

_HOUR = 3600
_DAY = 86_400
_HOURS_OF_CLOCK_CHANGES = (23, 0, 1, 2, 3)
_NOT_A_TIME = "{} is not a time such as 12.5, 14:30:12.5 or 2024-05-31 14:30:12.5"
_YEAR_LAST = r"^(\d{1,2})[-/.](\d{1,2})[-/.](\d{4}|\d{2})\b"
_TIME_OF_DAY = r"(?i)\d+:[\d:.,]+ ?([ap]m|z|[-+]\d\d:?\d\d)?"

_WIDEST_BRIDGE = 2.5  # of an animal's usual gaps: one missed fix is filled in, but not two
_NEAR = 0.25  # of the interval: so near a fix, that fix serves where there is nothing to interpolate with
_MOST_ROWS_SAMPLED = 1_000_000


def place_rows(rows: Rows, box: Box, day_first: bool | None) -> tuple[Rows, Integers, Clock]:
    """Return the rows that are kept, each one's frame counted from zero, and the clock that leads back to the file."""
    dated = _is_dated(rows)
    if "other time" in rows and "time" in rows and not dated:
        rows = _with_shared_time(rows)
    unit = "s" if dated else rows.time_unit
    if "frame" in rows:
        rows = _with_frames(rows)
        if dated:
            rows = _with_times_if_readable(rows, day_first)
        if "time" in rows:
            rows = _on_shared_clock(rows)
    elif dated:
        rows = _with_seconds(rows, day_first)

    if "frame" not in rows:
        rows.refuse_any(np.isnan(rows["time"]) & rows.placed, "time", "this row has a position but no time")
        rows = _without_repeats(rows.only(~np.isnan(rows["time"])), "time", dated)
        rows, index, clock = _on_frames(rows, "time", dated, box)
        return rows, index, replace(clock, unit=unit)

    rows = _without_repeats(rows, "frame", dated=False)
    rows, index, clock = _on_frames(rows, "frame", dated=False, box=box)
    clock = replace(clock, first_frame=round(clock.first_time), frame_step=round(clock.interval))
    if "time" in rows:
        clock = _timed(clock, index, rows["time"], unit)
    if rows.fps and clock.unit in ("frames", ""):
        clock = clock.at_rate(rows.fps)
    return rows, index, clock


def with_guessed_clocks_checked(rows: Rows, day_first: bool | None) -> Rows:
    """Keep a column whose name only hints at frames or times if it advances along each track, and else drop it."""
    for role in ("frame", "time"):
        if role not in rows.guessed or role not in rows:
            continue
        name = rows.names[role]
        if _advances(rows, role, day_first):
            assume(f"the column '{name}' holds the {role}; --column {role}=NAME chooses another")
        elif role == "time" and "date" in rows and (rows.names["date"] == name or rows.cells["date"].nunique() == 1):
            rows = rows.without("time", "date")
        else:
            rows = rows.without(role)
    return rows


def _advances(rows: Rows, role: str, day_first: bool | None) -> bool:
    if role == "time" and _is_dated(rows):
        try:
            values = _seconds(rows, day_first)
        except InputError:
            if "frame" in rows:  # the frames are enough
                return False
            raise
    else:
        values = rows[role]
    known = np.isfinite(values)
    if role == "frame" and (values[known] % 1 != 0).any():
        return False
    tracks = pd.DataFrame({each: rows[each] for each in ("id", "bodypart") if each in rows} | {"all": known})[known]
    changes = pd.Series(values)[known].groupby([tracks[name] for name in tracks]).diff().dropna()
    return bool((changes > 0).mean() >= _LEAST_RISING)


def _with_shared_time(rows: Rows) -> Rows:
    """Times that begin afresh for each animal give way to another column that runs alike, but shows late starts."""
    table = rows.cells[["id", "time", "other time"]].dropna().groupby("id", observed=True)
    first = table.min()
    lengths = table.max() - first
    runs_alike = np.allclose(lengths["other time"], lengths["time"], rtol=0.01)
    if not (runs_alike and first["time"].nunique() == 1 and first["other time"].nunique() > 1):
        return rows
    time, other = rows.names["time"], rows.names["other time"]
    assume(f"'{time}' counts from each animal's own start, so the animals are lined up by '{other}'")
    return replace(rows.with_cells(time=rows["other time"]), names={**rows.names, "time": other})


def _on_shared_clock(rows: Rows) -> Rows:
    """Where animals have different times in one frame, either frames or times begin afresh for each animal.

    The shared clock is the one by which the animals' starts differ more.
    """
    table = rows.cells[["id", "frame", "time"]].dropna()
    by_frame = table.groupby("frame")["time"]
    disagreement = by_frame.max() - by_frame.min()
    if not disagreement.any():
        return rows
    by_animal = table.groupby("id", observed=True)
    first = by_animal.min()
    lengths = by_animal.max() - first
    interval = (lengths["time"] / lengths["frame"]).median()
    if not 0 < 1.5 * interval < disagreement[by_frame.size() > 1].median():
        return rows
    frame, time = rows.names.get("frame"), rows.names.get("time")
    if np.ptp(first["time"].to_numpy()) > interval * np.ptp(first["frame"].to_numpy()):
        assume(f"'{frame}' counts from each animal's own start, so the animals are lined up by '{time}'")
        return rows.without("frame")
    assume(f"'{time}' counts from each animal's own start, so the animals are lined up by '{frame}'")
    late = rows.cells["frame"].groupby(rows["id"]).transform("min") - first["frame"].min()
    return rows.with_cells(time=rows["time"] + interval * late.to_numpy())


def _with_frames(rows: Rows) -> Rows:
    rows.refuse_any(np.isnan(rows["frame"]) & rows.placed, "frame", "this row has a position but no frame number")
    rows = rows.only(~np.isnan(rows["frame"]))
    rows.refuse_any(np.abs(rows["frame"]) > 2**53, "frame", "{} is too large for a frame number")
    cause = f"{{}} is not a whole number; if it is a time, add --column time={rows.names.get('frame')}"
    rows.refuse_any(rows["frame"] % 1 != 0, "frame", cause)
    return rows


def _with_seconds(rows: Rows, day_first: bool | None) -> Rows:
    """Times in seconds since the first, in place of text. A logger's odd garbled time costs only its own row."""
    times = _seconds(rows, day_first)
    role = "time" if "time" in rows else "date"
    bad = np.isnan(times) & rows.placed
    if bad.mean() > _MOST_BAD_TIMES:
        rows.refuse_any(bad, role, _NOT_A_TIME)
    if role == "time" and not _states_time_zone(rows):
        _check_for_clock_change(rows, times)
    rows = rows.without("date").with_cells(time=_since_first(times))
    return rows.leave_out(np.isnan(times), "rows whose time cannot be read")


def _with_times_if_readable(rows: Rows, day_first: bool | None) -> Rows:
    """Frame numbers order the rows, so a time column that cannot be read costs only the time axis."""
    try:
        if "time" in rows:
            times = _seconds(rows, day_first)
            rows.refuse_any(np.isnan(times) & (rows["time"] >= 0), "time", _NOT_A_TIME)
            return rows.without("date").with_cells(time=_since_first(times))
    except InputError as error:
        log.warning("%s. Time is counted in frames instead", error)
    return rows.without("date", "time")


def _without_repeats(rows: Rows, role: str, dated: bool) -> Rows:
    """A few rows that were written twice are left out, as are a logger's second fixes; other clashes are refused."""
    keys = pd.factorize(rows[role])[0] * (int(rows["id"].max()) + 1) + rows["id"]
    if np.diff(np.sort(keys)).all():
        return rows
    if "score" in rows:
        by_hand = np.isnan(rows["score"]) & rows.placed
        corrected = ~by_hand & np.isin(keys, keys[by_hand])
        if corrected.any():
            assume(
                f"a position without a score is a correction, and replaces the prediction ({corrected.sum()} in all)"
            )
            return _without_repeats(rows.only(~corrected).without("score"), role, dated)
    order = np.lexsort([~rows.placed, keys])
    again = np.flatnonzero(np.diff(keys[order]) == 0)
    first, second = order[again], order[again + 1]
    clash = rows.placed[second]
    if clash.sum() <= _MOST_REPEATS * len(rows):
        moved = (rows["x"][first] != rows["x"][second]) | (rows["y"][first] != rows["y"][second])
        clash &= moved & (not dated)
    if clash.any():
        cause = _why_rows_clash(rows, role, first[clash])
        raise InputError(f"{rows.where(first[clash][0], second[clash][0])}: {cause}")
    return rows.leave_out(np.isin(np.arange(len(rows)), second), "rows that repeat an animal and time")


def _why_rows_clash(rows: Rows, role: str, clashing: Integers) -> str:
    """A track that has one position a frame at one end, and two at the other, has divided or merged."""
    animal = rows["id"][clashing[0]]
    moments = np.unique(rows[role][rows["id"] == animal])
    doubled = np.unique(rows[role][clashing[rows["id"][clashing] == animal]])
    is_trackmate = rows.names.get("id") == "TRACK_ID"
    few_tracks = 2 * len(np.unique(rows["id"][clashing])) <= len(np.unique(rows["id"]))
    is_unbroken = np.array_equal(doubled, moments[(moments >= doubled[0]) & (moments <= doubled[-1])])
    if is_trackmate or (len(doubled) > 1 and is_unbroken):
        track = f"track '{rows.cells['id'].iloc[clashing[0]]}'"
        advice = "give each branch an id of its own, as by tracking without splitting and merging"
        if doubled[0] > moments[0]:
            return f"{track} divides at {role} {doubled[0]:.12g}, where it begins to have two positions; {advice}"
        if doubled[-1] < moments[-1] and (is_trackmate or few_tracks):  # or else it is two trials of unequal length
            return f"{track} has two branches that merge after {role} {doubled[-1]:.12g}; {advice}"
    cause = "duplicate rows for the same animal in the same frame; keep one row for each, and one trial a file"
    return cause if role == "frame" else f"{cause}; times that are rounded too far need a frame column"


def _on_frames(rows: Rows, role: str, dated: bool, box: Box) -> tuple[Rows, Integers, Clock]:
    """The rows, interpolated if need be; each row's frame; and a clock in the units of `role`."""
    which, moments = pd.factorize(rows[role], sort=True)
    gaps = np.diff(moments)
    if role == "time":
        gaps[gaps <= 1e-14 * np.abs(moments[1:])] = 0  # 0.1 + 0.2 and 0.3 are the same moment
    if not gaps.any():
        return rows, np.zeros_like(which), Clock(first_time=float(moments[0]))
    track_gap = _usual_gap(rows, role) or float(np.median(gaps[gaps > 0]))
    steps = _frame_steps(gaps, track_gap) if role == "frame" else _time_steps(gaps, track_gap)
    if steps is None:
        del which, moments, gaps  # each may be as large as the table
        rows, interval = _resampled(rows, role, track_gap, box)
        which, moments = pd.factorize(rows[role], sort=True)
        gaps = np.diff(moments)
        steps = np.rint(gaps / interval)
    whole = np.maximum(np.rint(steps), gaps > 0)
    if whole.sum() > _MOST_EMPTY_FRAMES * (len(gaps) + 50):
        whole = _with_short_pauses(whole, which, rows, role, dated)
    index = np.append(0, np.cumsum(whole)).astype(np.int64)
    ticks = np.interp(np.arange(index[-1] + 1), index, np.append(0, np.cumsum(steps)))
    interval = float(np.ptp(moments) / steps.sum()) if len(steps) else track_gap
    clock = Clock(first_time=float(moments[0]), interval=interval, ticks=None if (whole == steps).all() else ticks)
    return rows, index[which], clock


def _frame_steps(gaps: Floats, track_gap: float) -> Floats | None:
    """The gaps in recorded frames, or None if the animals are not seen together.

    A file of every sixth frame may take up again at any frame after a pause.
    """
    step = np.gcd.reduce(gaps.astype(np.int64))
    if track_gap <= step:
        return gaps / step
    return gaps / track_gap if gaps.min() >= track_gap else None


def _time_steps(gaps: Floats, track_gap: float) -> Floats | None:
    """The gaps in whole frames, or None if the times are uneven, or differ from animal to animal."""
    real = gaps[gaps > 0]
    grain = _grain(real)
    interval = _rounded_interval(real, grain)
    if interval:
        return np.where(gaps < real.min() + 1.5 * grain, gaps > 0, np.rint(gaps / interval))
    # Rounded times alternate between two gaps, whose mean is the interval.
    usual = np.quantile(real, 0.5, method="lower")
    interval = real[(real > 0.4 * usual) & (real < 1.6 * usual)].mean()
    steps = np.maximum(np.rint(gaps / interval), 1) * (gaps > 0)
    uneven = np.abs(gaps - steps * interval) > max(0.25 * interval, grain)
    is_staggered = real.min() < 0.3 * interval or interval < 0.6 * track_gap
    return None if is_staggered or uneven.mean() > 0.1 else steps


def _grain(gaps: Floats) -> float:
    """The last decimal place of the times, or zero if they are whole or have many."""
    for places in range(7):
        scaled = gaps * 10**places
        if np.abs(scaled - np.rint(scaled)).max() < 1e-3 < scaled.min():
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
    times = np.cumsum(run)
    frames = np.arange(len(run))
    interval = float(np.polyfit(frames, times, 1)[0])
    return interval if np.ptp(times - interval * frames) <= 1.2 * grain else None


def _with_short_pauses(steps: Floats, which: Integers, rows: Rows, role: str, dated: bool) -> Floats:
    """The steps between frames with long pauses cut short. A lone frame far from the rest is refused."""
    widest = int(steps.argmax())
    if not dated and widest in (0, len(steps) - 1) and 2 * steps[widest] > steps.sum():
        cause = f"{{}} lies {steps[widest]:.3g} frames from the rest; mend it, or put each recording in its own file"
        rows.refuse_any(which == (widest + 1 if 2 * widest + 1 >= len(steps) else widest), role, cause)
    log.warning(
        "%s: the recording is mostly pauses, the longest of %d frames; each is cut to %d, and times stay true",
        rows.source,
        steps[widest],
        _SHORTENED_PAUSE,
    )
    return np.minimum(steps, _SHORTENED_PAUSE)


def _timed(clock: Clock, index: Integers, times: Floats, unit: str) -> Clock:
    """The clock of frames, timed by the rows in the first and last frames that have a time."""
    known = np.flatnonzero(np.isfinite(times))
    if len(known) == 0:
        return clock
    ends = known[[index[known].argmin(), index[known].argmax()]]
    early, late = times[ends]
    if late <= early:
        return clock
    first, last = clock.elapsed(index[ends])
    interval = float((late - early) / (last - first))
    return replace(clock, first_time=float(early - interval * first), interval=interval, unit=unit)


# Dates and times of day


def _is_dated(rows: Rows) -> bool:
    """Whether the rows are timed by text, not by numbers."""
    return rows.cells["time"].dtype == "category" if "time" in rows else "date" in rows


def _seconds(rows: Rows, day_first: bool | None) -> Floats:
    """Seconds since the midnight before the recording, or NaN where the text is no time."""
    role = "time" if "time" in rows else "date"
    text = _distinct(rows, role)
    if role == "date" or not text.str.fullmatch(_TIME_OF_DAY).mean() > 0.5:
        return _for_rows(rows, role, _since_first_midnight(_moments(rows, role, day_first)))
    if "date" in rows and len(_distinct(rows, "date")) > 1:
        days = _for_rows(rows, "date", _since_first_midnight(_moments(rows, "date", day_first).dt.floor("D")))
        if np.isnan(days).mean() > 0.5:
            rows.refuse_any(np.isnan(days), "date", "{} is not a date such as 2024-05-31")
        return days + _for_rows(rows, "time", _of_day(text))
    if "date" in rows:
        return _for_rows(rows, "time", _of_day(text))
    if text.str.contains(r"(?i)[a-z]").any():
        return _over_midnight(_for_rows(rows, "time", _of_day(text)))
    # A stopwatch may pass 24 hours.
    elapsed = pd.to_timedelta(text.str.replace(",", "."), errors="coerce").dt.total_seconds()
    return _over_midnight(_for_rows(rows, "time", elapsed.to_numpy(np.float64, na_value=np.nan)))


def _states_time_zone(rows: Rows) -> bool:
    if re.search("(?i)utc|gmt", rows.names["time"]):
        return True
    return bool(_distinct(rows, "time").str.contains(r"(?i):[\d.,]+ ?(?:z|utc|[-+]\d\d(?::?\d\d)?)$").all())


def _check_for_clock_change(rows: Rows, times: Floats) -> None:
    """Local clocks repeat an hour of one night in autumn, which is refused, and skip one in spring, which is noted."""
    known = np.isfinite(times) & rows.placed
    table = pd.DataFrame({"id": rows["id"], "time": times, "x": rows["x"], "y": rows["y"]})[known]
    table["hour"] = table["time"] // _HOUR
    table["at_night"] = (table["hour"] % 24).isin(_HOURS_OF_CLOCK_CHANGES)
    if not table["at_night"].any():
        return
    in_time = table.sort_values("time", kind="stable").groupby("id")[["time", "x", "y"]].diff().sort_index()
    usual = in_time["time"][in_time["time"] > 0].median()
    tolerance = np.clip(usual / 2, 5, _HOUR / 4)

    steps_back = (table.groupby("id")["time"].diff() - usual + _HOUR).abs() <= tolerance
    repeats = (in_time["time"] == 0) & ((in_time["x"] != 0) | (in_time["y"] != 0))
    row = _shared_night_event(table, steps_back)
    if row is None and table["hour"].nunique() > 1:
        row = _shared_night_event(table, repeats)
    if row is not None:
        raise InputError(
            f"{rows.where(row)}: the hour around '{rows.cells['time'].iloc[row]}' comes twice, as at the clock change "
            "that ends daylight saving time. Give the times in UTC, or with their offset, as in 02:30:00+01:00"
        )
    row = _shared_night_event(table, (in_time["time"] - usual - _HOUR).abs() <= tolerance)
    if row is not None:
        assume(
            f"the hour without fixes before '{rows.cells['time'].iloc[row]}' ({rows.where(row)}) is a real pause. If "
            "it is the clock change to daylight saving time, later times are an hour too late; give them in UTC"
        )


def _shared_night_event(table: pd.DataFrame, happens: "pd.Series[bool]") -> int | None:
    """The first row of an event that most animals have in one hour of the night, and seldom at any other time."""
    events = table[happens & table["at_night"]]
    if events.empty:
        return None
    hour = events["hour"].mode().iloc[0]
    events = events[events["hour"] == hour]
    present = table["id"][table["hour"] == hour].nunique()
    if 2 * len(events) > happens.sum() and 2 * events["id"].nunique() > present:
        return int(events.index[0])
    return None


def _distinct(rows: Rows, role: str) -> "pd.Series[str]":
    """Each distinct text of a role, so that it is parsed only once."""
    return pd.Series(rows.cells[role].cat.categories)


def _for_rows(rows: Rows, role: str, values: Floats) -> Floats:
    """Spread a value for each distinct text over the rows."""
    return np.append(values, np.nan)[rows[role]]  # an empty cell has the code -1


def _since_first(times: Floats) -> Floats:
    return np.round(times - np.fmin.reduce(times), 6)


def _since_first_midnight(moments: pd.Series) -> Floats:
    since = moments - moments.dt.floor("D").min()
    return since.dt.total_seconds().to_numpy(np.float64, na_value=np.nan)


def _of_day(text: "pd.Series[str]") -> Floats:
    since = _parsed("2000-01-01 " + text) - pd.Timestamp("2000-01-01", tz="UTC")
    return since.dt.total_seconds().to_numpy(np.float64, na_value=np.nan)


def _over_midnight(times: Floats) -> Floats:
    """A file that begins in the evening, and has nothing for half a day before that, runs into the next morning."""
    known = times[np.isfinite(times)]
    distinct = np.unique(known)
    if len(distinct) < 2 or distinct[-1] >= _DAY or np.diff(distinct).max() < _DAY / 2:
        return times
    evening = distinct[np.diff(distinct).argmax() + 1]
    is_short = _DAY - np.diff(distinct).max() < _DAY / 4
    if known[0] < evening and not is_short:
        return times
    assume("the times of day, which have no date, run over one midnight")
    return np.where(times < evening, times + _DAY, times)


def _moments(rows: Rows, role: str, day_first: bool | None) -> pd.Series:
    """A timestamp for each distinct text of a role."""
    text = _distinct(rows, role)
    year_last = text.str.contains(_YEAR_LAST.replace("(", "(?:"))
    if year_last.any():
        order = r"\3-\2-\1" if _is_day_first(rows, role, text[year_last], day_first) else r"\3-\1-\2"
        text = text.str.replace(r"^(\d{1,2}[-/.]\d{1,2}[-/.])(\d{2})\b", r"\g<1>20\2", regex=True)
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
    other = moments.isna() & text.str.contains(r"\d{4}|[A-Za-z]{3}-\d\d")
    if other.any():
        with warnings.catch_warnings(action="ignore"):
            guessed = pd.to_datetime(text[other], format="mixed", utc=True, errors="coerce").dt.as_unit("us")
        moments = moments.fillna(guessed)
    return moments


# Interpolation to common frames


def _usual_gap(rows: Rows, role: str) -> float | None:
    """The median time from one row of an animal to its next, unless no animal has two."""
    sample = rows["id"] % (1 + len(rows) // _MOST_ROWS_SAMPLED) == 0
    times, ids = rows[role][sample], rows["id"][sample]
    order = np.lexsort([times, ids])
    gaps = np.diff(times[order])[np.diff(ids[order]) == 0]
    return float(np.quantile(gaps, 0.5, method="lower")) if len(gaps) else None


def _resampled(rows: Rows, role: str, gap: float, box: Box) -> tuple[Rows, float]:
    """The rows interpolated to multiples of an interval near `gap`, and that interval."""
    interval = _rounded_to_schedule(gap)
    rows = rows.only(rows.placed)
    times, ids = rows[role], rows["id"]
    # Frames are put where most fixes are: at the circular mean of their phases within the interval.
    phase = math.tau * (times[:_MOST_ROWS_SAMPLED] - times.min()) / interval
    origin = times.min() + interval * math.atan2(np.sin(phase).mean(), np.cos(phase).mean()) / math.tau
    if role == "frame":
        origin = round(origin)
    periods = dict(zip(rows.vector(), box if isinstance(box, tuple) else [box] * 3, strict=False))  # z may be flat
    order = np.lexsort([times, ids])
    names = [name for name in rows.cells.select_dtypes("float") if name != role]
    found: dict[str, list[np.ndarray]] = {name: [] for name in ("id", "line", role, *names)}
    for track in np.split(order, np.flatnonzero(np.diff(ids[order])) + 1):
        ticks, before, after, share = _between((times[track] - origin) / interval, track)
        found["id"].append(ids[before])
        found["line"].append(rows["line"][before])
        found[role].append(origin + interval * ticks)
        for name in names:
            change = nearest_image(rows[name][after] - rows[name][before], periods.get(name))
            found[name].append(rows[name][before] + share * change)
    cells = pd.DataFrame({name: np.concatenate(found.pop(name)) for name in list(found)}, copy=False)
    cells["id"] = pd.Categorical.from_codes(cells["id"], dtype=rows.cells["id"].dtype)
    assume(f"animals move straight between their uneven times; they are interpolated to frames {interval:.6g} apart")
    return replace(rows, cells=cells), interval


def _rounded_to_schedule(gap: float) -> float:
    """A logger's schedule is in whole hours, minutes or seconds, which its fixes miss a little."""
    for length in (_HOUR, 60, 1):
        if abs(round(gap / length) * length - gap) < 0.02 * gap:
            return round(gap / length) * length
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
    rows_before = rows[np.append(before, near)[kept]]
    rows_after = rows[np.append(before + 1, near)[kept]]
    return ticks, rows_before, rows_after, np.append(share, np.zeros(len(near)))[kept]
