"""Broken tracks, passers-by and the tracker's mistakes are counted as a person would count them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from flocksweep import classify_tracks
from flocksweep.tracks.summary import summarise
from flocksweep.tracks.timeline import make_timeline
from tests.tracks.groups import fragmented_table, jittered, long_table, mill, school

MILL = mill(240, 12, step=0.15).round(3)


def test_pieces_of_tracks_are_not_animals(read):
    timeline = make_timeline(read(fragmented_table(MILL)))
    assert "12 animals in 2D, 0.0% of positions missing" in summarise(timeline, "a")
    assert timeline.frames["alignment"].max() < 0.03
    gappy = make_timeline(read(fragmented_table(MILL).sample(frac=0.95, random_state=0)))
    assert (gappy.census.animals, gappy.missing) == (12, pytest.approx(0.05))


def test_a_steady_stream_of_passers_by_are_animals(read):
    person, step = np.divmod(np.arange(60 * 50), 50)
    timeline = make_timeline(
        read(pd.DataFrame({"frame": 5 * person + step, "id": person, "x": step, "y": person * 3 % 7}))
    )
    assert "60 animals in 2D, 0.0% of positions missing\nthey come and go, up to 10 at once" in summarise(timeline, "a")


def test_a_great_many_ids_take_turns_in_a_few_columns(read, monkeypatch):
    table = fragmented_table(jittered(mill(900, 12, step=0.01), 0.5), lasting=60)
    expected = make_timeline(read(table))
    monkeypatch.setattr("flocksweep.tracks.read._PLACES_ALWAYS_ALLOWED", 0)
    monkeypatch.setattr("flocksweep.tracks.timeline._PLACES_IN_A_BLOCK", 1000)
    tracks = read(table)
    assert tracks.positions.shape[1] <= 24
    own = table[table.id == int(tracks.ids[50])]
    assert tracks.positions[own.frame, tracks.stays.column[50], 0] == pytest.approx(own.x)
    timeline = make_timeline(tracks)
    pd.testing.assert_frame_equal(timeline.frames, expected.frames)
    assert timeline.span > 1
    assert timeline.frames["mean_speed"].max() < 1.3  # no move joins two ids


@pytest.mark.parametrize("frames", [[25], [25, 26, 27], [0], [239]])
def test_an_impossible_jump_is_dropped_and_counted(read, frames, caplog):
    positions, expected = MILL.copy(), MILL.copy()
    positions[frames, 3] += 15_000
    expected[frames, 3] = np.nan
    assert_array_equal(read(long_table(positions)).positions, expected)
    assert f"{len(frames)} position" in caplog.text
    assert np.isfinite(read(long_table(positions), keep_jumps=True).positions).all()


def test_a_jump_that_lasts_is_kept_and_counted(read, caplog):
    positions = mill(100, 12, step=0.02).round(3)
    positions[50:, [0, 6]] = positions[50:, [6, 0]]
    assert_array_equal(read(long_table(positions)).positions, positions)
    assert "2 positions, the first in frame 50" in caplog.text


def test_ids_that_do_not_follow_animals_get_no_label(read, caplog):
    table = long_table(MILL)
    tracks = read(table.assign(id=table.groupby("frame").x.rank(method="first")))
    assert set(classify_tracks(tracks)["pattern"]) == {"unsettled"}
    assert "ids do not follow animals" in caplog.text
    assert "jitter" not in caplog.text


@pytest.mark.parametrize(
    "positions",
    [MILL, mill(50, 12, step=0.5), school(50, step=80), jittered(school(50, step=0), 60), jittered(school(50), 3)],
    ids=["mill", "into each other's places", "fast", "seldom seen", "jittery"],
)
def test_honest_tracks_get_no_warning(read, positions, caplog):
    read(long_table(positions))
    assert not caplog.text


def test_people_in_a_two_way_corridor_are_not_pieces_of_tracks(read):
    person, step = np.divmod(np.arange(40 * 50), 50)
    x = np.where(person % 2, step, 49 - step)
    table = pd.DataFrame({"frame": 10 * (person // 2) + step, "id": person, "x": x, "y": person * 3 % 7})
    assert make_timeline(read(table)).census.animals == 40


@pytest.mark.parametrize("lost_for", [0, 3])
def test_reused_ids_are_not_more_animals(read, lost_for):
    positions = mill(300, 5).round(3)
    table = long_table(positions)
    # Every 12 frames the next animal takes the id that has been free for longest.
    turn = (table.frame - 12 * table.id) // 60
    table = table.assign(id=(5 * turn + table.id) % 8)[(table.frame - 12 * table.id) % 60 >= lost_for]
    tracks = read(table)
    assert np.isfinite(tracks.positions[..., 0]).sum() == len(table)
    assert "ids are reused" in tracks.assumptions[0]
    assert "5 animals" in summarise(make_timeline(tracks), "a")


def test_ids_that_are_reused_in_a_corridor_count_as_the_most_seen_at_once(read):
    person, step = np.divmod(np.arange(60 * 50), 50)
    table = pd.DataFrame({"frame": 5 * person + step, "id": person % 14, "x": step, "y": person * 3 % 7})
    assert make_timeline(read(table)).census.animals == 10


def test_animals_that_are_never_all_seen_at_once_still_count(read):
    table = long_table(MILL)
    tracks = read(table[table.x < 520])
    assert tracks.assumptions == ()
    assert "12 animals" in summarise(make_timeline(tracks), "a")
    assert "at most 7 are seen at once" in summarise(make_timeline(tracks), "a")
