"""Columns, clocks and identities that a file leaves open are read rightly, and never guessed in silence."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from flocksweep import InputError, classify_tracks, read_tracks
from flocksweep.tracks.summary import summarise
from flocksweep.tracks.timeline import make_timeline
from tests.tracks.groups import long_table, mill, wide_table

POSITIONS = mill(frames=60, animals=4).round(3)
LONG = long_table(POSITIONS)
LATE = LONG[LONG.frame >= 7 * LONG.id]
LATE_POSITIONS = np.where(np.arange(60)[:, None, None] >= 7 * np.arange(4)[:, None], POSITIONS, np.nan)


def file_for_each_animal(folder, **columns):
    """Animals that start late. Each keyword makes a column from an animal's frames."""
    for animal, rows in LATE.groupby("id"):
        table = rows[["x", "y"]].assign(**{name: make(rows.frame) for name, make in columns.items()})
        table.to_csv(folder / f"fish{animal}.csv", index=False)
    return read_tracks(folder)


@pytest.mark.parametrize("name", ["Trial time", "Trial.time", "elapsed_s", "VideoTime", "Zeit [s]", "video frame"])
def test_a_clock_under_another_name_lines_up_late_starts(tmp_path, name, caplog):
    tracks = file_for_each_animal(tmp_path, **{"time_to_fix": lambda frame: 3, name: lambda frame: 2 * frame})
    assert_array_equal(tracks.positions, LATE_POSITIONS)
    (assumption,) = tracks.assumptions
    assert f"'{name}'" in assumption
    assert assumption in caplog.text
    assert f"assumed: {assumption}" in summarise(make_timeline(tracks), "a")


def test_files_without_a_clock_are_not_lined_up_in_silence(tmp_path):
    (assumption,) = file_for_each_animal(tmp_path, reaction_time=lambda frame: frame % 3).assumptions
    assert "from 39 to 60 rows" in assumption


@pytest.mark.parametrize("afresh", ["frame", "time"])
def test_a_clock_that_begins_afresh_for_each_animal_gives_way(tmp_path, afresh):
    clocks = {"frame": lambda frame: frame, "time": lambda frame: frame / 25}
    shared = clocks[afresh]
    tracks = file_for_each_animal(tmp_path, **clocks | {afresh: lambda frame: shared(frame - frame.min())})
    assert_array_equal(tracks.positions, LATE_POSITIONS)
    assert tracks.interval == pytest.approx(0.04)
    assert tracks.assumptions[0].startswith(f"'{afresh}' counts from each animal's own start")


@pytest.mark.parametrize("afresh", ["time", "Recording time"])
def test_of_two_times_the_shared_one_serves(tmp_path, afresh):
    clocks = {afresh: lambda frame: (frame - frame.min()) / 25, "Trial time": lambda frame: frame / 25}
    tracks = file_for_each_animal(tmp_path, **clocks)
    assert_array_equal(tracks.positions, LATE_POSITIONS)
    assert "lined up by 'Trial time'" in tracks.assumptions[-1]


def test_a_plain_file_needs_no_assumption_and_one_without_times_does(read):
    assert read(LONG.assign(time=LONG.frame / 25)).assumptions == ()
    assert "each row is the next frame" in read(wide_table(POSITIONS).drop(columns="time")).assumptions[0]
    assert "each row is another animal" in read(LONG[["x", "y"]].assign(vx=1, vy=0)).assumptions[0]


def test_times_without_a_unit_are_seconds_if_a_window_needs_them(read, caplog):
    tracks = read(wide_table(POSITIONS, fps=10))
    assert classify_tracks(tracks, "2s")["first_frame"].tolist() == [0, 20, 40]
    assert "times are seconds" in caplog.text
    assert "assumed: the file's times are seconds" in summarise(make_timeline(tracks, "2s"), "a")
    with pytest.raises(InputError, match="frames are 100 s apart; if they are not, give --fps"):
        classify_tracks(read(wide_table(POSITIONS, fps=0.01)), "2s")


@pytest.mark.parametrize("header", ["time_msec,id,x,y", "timeMs,id,x,y", "time,id,x,y\n(ms),,(px),(px)"])
def test_the_unit_of_time_is_read(read, header):
    timeline = make_timeline(
        read(f"{header}\n" + LONG.assign(frame=100 * LONG.frame).to_csv(header=False, index=False)), "2s"
    )
    assert timeline.windows["first_frame"].tolist() == [0, 20, 40]
    assert timeline.assumptions == ()


def gps_table(**columns):
    return pd.DataFrame({"id": LONG.id, "frame": LONG.frame, **columns})


DEGREES = {"location.long": 9 + LONG.x / 1e5, "location.lat": 48 + LONG.y / 1e5}
NOISE = np.random.default_rng(0).normal(0, 100, (3, len(LONG)))


@pytest.mark.parametrize("sensor", ["acceleration.raw.{}", "eobs.mag.{}", "other.{}", "{}"])
def test_a_collar_s_sensors_are_not_positions(read, sensor):
    expected = read(gps_table(**DEGREES)).positions
    sensors = {sensor.format(axis): values for axis, values in zip("xyz", NOISE, strict=True)}
    assert_array_equal(read(gps_table(**DEGREES, **sensors)).positions, expected)


def test_x_and_y_serve_if_they_are_a_map_of_the_degrees(read):
    tracks = read(gps_table(**DEGREES, x=LONG.x, y=LONG.y))
    assert_array_equal(tracks.positions, POSITIONS)
    assert "'x' and 'y' hold the position" in tracks.assumptions[0]


def test_velocities_are_not_body_parts(read):
    tracks = read(gps_table(**{"head.x": LONG.x, "head.y": LONG.y, "velocity.x": 1, "velocity.y": 2}))
    assert_array_equal(tracks.positions, POSITIONS)
    assert "body parts head;" in tracks.assumptions[0]


@pytest.mark.parametrize("empty", [["x3", "y3"], ["y3"]])
def test_an_animal_without_positions_is_named(read, empty, caplog):
    read(wide_table(POSITIONS).assign(**dict.fromkeys(empty, np.nan)))
    assert "animal '3' has no position" in caplog.text


def local_times(start, every, zone="Europe/Berlin", form="%Y-%m-%d %H:%M:%S", late=0):
    moments = pd.Timestamp(start, tz="UTC") + LONG.frame * pd.Timedelta(every) + pd.to_timedelta(late, "s")
    return LONG.drop(columns="frame").assign(timestamp=moments.dt.tz_convert(zone).dt.strftime(form))


@pytest.mark.parametrize(
    "table",
    [
        local_times("2024-10-26 23:00", "5min"),
        local_times("2024-10-26 23:00", "5min").sort_values("timestamp"),
        local_times("2024-10-26 00:00", "1h"),
        local_times("2024-10-26 23:00", "7min", late=11 * LONG.id),
        local_times("2024-11-03 05:00", "2min", "America/New_York", "%m/%d/%Y %I:%M %p"),
        local_times("2024-10-27 00:55", "10s"),
    ],
    ids=["in order", "sorted", "hourly", "no time twice", "New York", "within the hour"],
)
def test_the_autumn_clock_change_is_named(read, table):
    with pytest.raises(InputError, match="comes twice, as at the clock change"):
        read(table)


def test_the_spring_clock_change_is_named(read):
    (assumption,) = read(local_times("2024-03-30 23:00", "5min")).assumptions
    assert "before '03:00:00'" in assumption
    assert "clock change" in assumption


@pytest.mark.parametrize("start", ["2024-03-30 23:00", "2024-10-26 23:00", "2024-06-01 21:00"])
def test_times_with_their_offset_pass_a_clock_change(read, start):
    tracks = read(local_times(start, "5min", form="%Y-%m-%dT%H:%M:%S%z"))
    assert_array_equal(tracks.positions, POSITIONS)
    assert tracks.assumptions == ()


@pytest.mark.parametrize(
    ("frames", "cause"), [(range(40, 60), "'2' divides at frame 40"), (range(9), "'2' has two branches that merge")]
)
def test_a_track_with_branches_is_named(read, frames, cause):
    branch = LONG[(LONG.id == 2) & LONG.frame.isin(frames)]
    with pytest.raises(InputError, match=cause):
        read(pd.concat([LONG, branch.assign(x=branch.x + 3)]))


@pytest.mark.parametrize(
    "text",
    [
        "scorer,net,net\nbodyparts,nose,nose\ncoords,x,y\n0,1,2\n1,2,3\n",
        "track,frame_idx,head.x,head.y\n,0,1,2\n,1,2,3\n",
        "time,x1,y1\n0,1,2\n1,2,3\n",
        "time,x,y\n0,1,2\n1,2,3\n",
    ],
)
def test_a_single_animal_is_named_as_the_cause(read, text):
    with pytest.raises(InputError, match="a single animal"):
        read(text)


def test_a_hint_of_a_clock_that_does_not_advance_is_ignored(read):
    tracks = read(LONG.assign(sample_time="morning", fix_time=NOISE[0]))
    assert_allclose(tracks.positions, POSITIONS)
    assert (tracks.clock.unit, tracks.assumptions) == ("frames", ())
