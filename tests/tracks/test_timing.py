"""However a file tells the time, its rows land in the right frames."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.tracks.groups import long_table, mill, school, wide_table

POSITIONS = mill(frames=40, animals=4).round(3)
LONG = long_table(POSITIONS)


def timed(start, every, **formats):
    moments = pd.Timestamp(start) + LONG.frame * pd.Timedelta(every)
    return LONG.drop(columns="frame").assign(**{name: moments.dt.strftime(form) for name, form in formats.items()})


@pytest.mark.parametrize(
    ("start", "every", "formats"),
    [
        ("2024-05-31 23:59:40", "1s", {"date": "%Y-%m-%d", "time": "%H:%M:%S"}),
        ("2024-05-31 23:59:40", "1s", {"time": "%H:%M:%S"}),
        ("2024-05-31 23:40", "1min", {"Date": "%m/%d/%y", "Time": "%I:%M %p"}),
        ("2024-05-10", "2h", {"timestamp": "%d/%m/%Y %H:%M"}),
        ("2024-05-10", "2h", {"timestamp": "%m/%d/%Y %H:%M"}),
        ("2024-05-03", "1min", {"timestamp": "%d/%m/%Y %H:%M"}),
        ("2024-05-03", "2h", {"GMT date": "%d.%m.%Y", "GMT time": "%H:%M:%S"}),
        ("2024-05-03", "1D", {"date": "%d-%b-%Y"}),
    ],
)
def test_dates_and_times_of_day(read, start, every, formats):
    tracks = read(timed(start, every, **formats))
    assert_array_equal(tracks.positions, POSITIONS)
    assert tracks.interval == pd.Timedelta(every).total_seconds()


def test_the_order_of_day_and_month_can_be_given(read):
    assert_array_equal(read(timed("2024-05-03", "2h", time="%m/%d/%Y %H:%M"), day_first=False).positions, POSITIONS)


def test_a_logger_s_garbled_time_and_second_fix_cost_only_their_rows(read, caplog):
    table = timed("2024-05-03", "1s", date="%Y-%m-%d", time="%H:%M:%S")
    table.loc[9, "time"] = "25:00:02"
    expected = POSITIONS.copy()
    expected[2, 1] = np.nan
    assert_array_equal(read(pd.concat([table, table[20:21].assign(x=1)])).positions, expected)
    assert "line 11: rows whose time cannot be read" in caplog.text
    assert "line 162: rows that repeat" in caplog.text


@pytest.mark.parametrize("fps", [29.97, 240, 400, 501, 600, 667, 750, 820, 900, 960, 1000])
def test_times_rounded_to_three_decimals_keep_their_frames(read, fps):
    tracks = read(wide_table(mill(300, 3), fps))
    assert (len(tracks), 1 / tracks.interval) == (300, pytest.approx(fps, rel=0.005))


def test_rounded_times_still_show_dropped_frames(read):
    tracks = read(wide_table(mill(300, 3), 750).drop(index=range(100, 111)))
    assert np.flatnonzero(np.isnan(tracks.positions[:, 0, 0])).tolist() == list(range(100, 111))


def test_every_sixth_frame_may_change_its_phase(read):
    frames = 6 * np.arange(40) + 63 * (np.arange(40) >= 20)
    tracks = read(LONG.assign(frame=frames[LONG.frame]))
    filled = np.isfinite(tracks.positions[:, 0, 0])
    assert_array_equal(tracks.positions[filled], POSITIONS)
    assert_array_equal(tracks.steps[filled], frames)


@pytest.mark.parametrize("lateness", ["a little", "staggered", "shared"])
def test_uneven_fixes_are_interpolated(read, lateness, caplog):
    rng = np.random.default_rng(0)
    late = {
        "a little": rng.uniform(-0.02, 0.02, len(LONG)),
        "staggered": LONG.id / 4,
        "shared": rng.uniform(-0.4, 0.4, 40)[LONG.frame],
    }[lateness]
    times, start = LONG.frame + late, school(1, 4)[0][LONG.id]
    table = pd.DataFrame({"time": 600 * times, "id": LONG.id, "x": start[:, 0] + 4 * times, "y": start[:, 1]})
    tracks = read(table)
    assert tracks.interval == pytest.approx(600, rel=0.15)
    assert_allclose(tracks.velocities[3:-2] * 600, np.full_like(tracks.velocities[3:-2], [4, 0]), atol=1e-6)
    assert "interpolated" in caplog.text


def test_long_pauses_take_no_room(read):
    frames = np.arange(40) + 10**6 * (np.arange(40) // 10)
    tracks = read(LONG.assign(frame=frames[LONG.frame]))
    assert len(tracks) < 100
    assert_array_equal(tracks.steps[np.isfinite(tracks.positions[:, 0, 0])], frames)
