"""Place a table's rows on evenly spaced frames, by their frame numbers or their times."""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd

from flocksweep.errors import InputError
from flocksweep.tracks.columns import time_unit
from flocksweep.tracks.numbers import numbers
from flocksweep.tracks.recording import Clock, Integers
from flocksweep.tracks.table import Table
from flocksweep.trajectory import Floats

log = logging.getLogger(__name__)

# A recording with so many empty frames for each filled one has a mistyped frame number.
_MOST_EMPTY_FRAMES = 100


def place_rows(table: Table) -> tuple[Integers, Clock]:
    """Each row's frame, counted from zero, and the clock that leads back to the file's numbers."""
    roles = table.columns.roles
    if "frame" not in roles:
        return _by_time(table, roles["time"])
    index, clock = _by_frame(table, roles["frame"])
    return index, _timed(clock, index, table, roles["time"]) if "time" in roles else clock


def _by_frame(table: Table, column: str) -> tuple[Integers, Clock]:
    values = numbers(table, column)
    _refuse(table, column, np.isnan(values), "this row has a position but no frame number")
    _refuse(table, column, np.abs(values) > 2**53, "{} is too large for a frame number")
    _refuse(table, column, values % 1 != 0, f"{{}} is not a whole number; if it is a time, add --column time={column}")
    frames, which = np.unique(values.astype(np.int64), return_inverse=True)
    gaps = np.diff(frames)
    step = int(np.gcd.reduce(gaps)) or 1
    index = _count_up(gaps / step, which, table, column)
    return index, Clock(int(frames[0]), step, float(frames[0]), float(step))


def _by_time(table: Table, column: str) -> tuple[Integers, Clock]:
    values, unit = _times(table, column)
    _refuse(table, column, np.isnan(values), "this row has a position but no time")
    times, which = np.unique(values, return_inverse=True)
    gaps = np.diff(times)
    real = gaps > 1e-14 * np.abs(times[1:])  # 0.1 + 0.2 and 0.3 are the same moment
    if not real.any():
        return np.zeros_like(which), Clock(first_time=float(times[0]), unit=unit)
    # Rounded times alternate between two gaps, whose mean is the interval.
    usual = np.quantile(gaps[real], 0.5, method="lower")
    interval = gaps[(gaps > 0.4 * usual) & (gaps < 1.6 * usual)].mean()
    early = np.append(False, real & (gaps < 0.3 * interval))
    cause = f"{{}} falls between frames, which are {interval:.4g} apart; resample the tracks to common, even times"
    _refuse(table, column, early[which], cause)
    index = _count_up(np.maximum(np.rint(gaps / interval), 1) * real, which, table, column)
    return index, Clock(first_time=float(times[0]), interval=float(np.ptp(times) / index.max()), unit=unit)


def _count_up(gaps: Floats, which: Integers, table: Table, column: str) -> Integers:
    """Rows' frames, from the frames between successive distinct values and `which` of those each row has."""
    if gaps.sum() > _MOST_EMPTY_FRAMES * (len(gaps) + 10):
        widest = int(gaps.argmax())
        stray = widest + 1 if 2 * widest + 1 >= len(gaps) else widest
        cause = f"{{}} lies {gaps[widest]:.3g} frames from the rest; mend it, or put each recording in its own file"
        _refuse(table, column, which == stray, cause)
    return np.append(0, np.cumsum(gaps)).astype(np.int64)[which]


def _timed(clock: Clock, index: Integers, table: Table, column: str) -> Clock:
    """Frame numbers order the rows, so a time column that cannot be read costs only the time axis."""
    try:
        times, unit = _times(table, column)
    except InputError as error:
        log.warning("%s. Time is counted in frames instead", error)
        return clock
    index, times = index[np.isfinite(times)], times[np.isfinite(times)]
    if len(times) == 0 or times[index.argmax()] <= times[index.argmin()]:
        return clock
    interval = float((times[index.argmax()] - times[index.argmin()]) / np.ptp(index))
    return replace(
        clock, first_time=float(times[index.argmin()] - interval * index.min()), interval=interval, unit=unit
    )


def _times(table: Table, column: str) -> tuple[Floats, str]:
    """Times and their unit. Dates and times of day become seconds since the first."""
    cells = table.cells[column]
    if pd.api.types.is_numeric_dtype(cells):
        return numbers(table, column), time_unit(column)
    if cells.dtype.kind not in "mM":
        text = cells.astype("string[pyarrow]").fillna("")
        if not text.str.contains(":").any():
            return numbers(table, column), time_unit(column)
        cells = _moments(text.str.replace(",", "."))
        table.refuse_any(cells.isna(), column, "{} is not a time such as 12.5, 14:30:12.5 or 2024-05-31 14:30:12.5")
    return (cells - cells.min()).dt.total_seconds().to_numpy(dtype=np.float64, na_value=np.nan), "s"


def _moments(text: "pd.Series[str]") -> pd.Series:
    if text.str.match(r"\d+:").any():
        return pd.to_timedelta(text, errors="coerce")
    return pd.to_datetime(text, format="ISO8601", utc=True, errors="coerce")


def _refuse(table: Table, column: str, bad: np.ndarray, cause: str) -> None:
    table.refuse_any(pd.Series(bad, index=table.cells.index), column, cause)
