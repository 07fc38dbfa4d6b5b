"""Dates and times of day, as seconds since the first."""

import warnings

import numpy as np
import pandas as pd

from flocksweep.tracks.rows import Rows
from flocksweep.trajectory import Floats

_DAY = 86_400
_YEAR_LAST = r"^(\d{1,2})[-/.](\d{1,2})[-/.](\d{4}|\d{2})\b"
_TIME_OF_DAY = r"(?i)\d+:[\d:.,]+ ?([ap]m|z|[-+]\d\d:?\d\d)?"
NOT_A_TIME = "{} is not a time such as 12.5, 14:30:12.5 or 2024-05-31 14:30:12.5"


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
