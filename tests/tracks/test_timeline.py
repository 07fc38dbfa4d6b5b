from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from flocksweep import (
    Circle,
    InputError,
    Rectangle,
    Trajectory,
    classify,
    classify_tracks,
    measures,
    read_tracks,
    simulate,
)
from flocksweep.tracks.recording import Clock, Recording, Tracks
from flocksweep.tracks.summary import summarise
from flocksweep.tracks.timeline import make_timeline
from tests.tracks.groups import fragmented_table, jittered, long_table, mill, school

DATA = Path(__file__).parents[3] / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the recordings in ../shared/data are not in the project")


def mill_then_school(frames=500):
    circling = mill(frames)
    return np.concatenate([circling, circling[-1] + school(frames) - school(1)])


def test_each_window_has_its_own_measures_and_label():
    table = classify_tracks(Trajectory(mill_then_school()), window=250)
    assert table["pattern"].tolist() == ["mill", "mill", "aligned_group", "aligned_group"]
    assert table["alignment"].tolist() == pytest.approx([0, 0, 1, 1], abs=0.01)
    assert table["rotation"][:2].tolist() == pytest.approx([1, 1], abs=0.01)


def test_a_simulation_gets_its_own_measures_and_label():
    run = simulate("local_attraction", {"inertia": 1}, steps=1000, seed=1, keep=200)
    (row,) = classify_tracks(run, window=200).to_dict("records")
    expected = asdict(classify(run)) | {"alignment": measures.alignment(run).mean()}
    assert {name: row[name] for name in expected} == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(("scale", "finer", "jitter"), [(1e-3, 1, 0), (1e3, 1, 0), (1, 8, 0), (1, 8, 2)])
def test_units_frame_rate_and_jitter_change_nothing(scale, finer, jitter):
    positions = mill_then_school()
    filmed = CubicSpline(np.arange(1000), positions)(np.arange(0, 1000, 1 / finer).clip(max=999))
    expected = classify_tracks(Trajectory(positions))
    table = classify_tracks(Trajectory(scale * jittered(filmed, jitter), interval=1 / finer))
    assert table["pattern"].tolist() == expected["pattern"].tolist() == ["mill", "aligned_group"]
    columns = ["alignment", "rotation"]
    assert table[columns].to_numpy() == pytest.approx(expected[columns].to_numpy(), abs=0.03)


@pytest.mark.parametrize(
    ("window", "lasts"), [(100, [99, 199, 329]), (120, [119, 239, 329]), (330, [329]), (10**9, [329])]
)
def test_windows_cover_every_frame(window, lasts):
    table = classify_tracks(Trajectory(school(330)), window)
    assert table["last_frame"].tolist() == lasts
    assert table["first_frame"].tolist() == [0] + [last + 1 for last in lasts[:-1]]


def test_windows_last_as_long_at_any_frame_rate():
    positions = mill(2400, 12)
    for window in (None, "20s"):
        starts = [
            classify_tracks(Recording(Tracks(positions[::every], (), Clock().at_rate(30 / every))), window)["start"]
            for every in (1, 4)
        ]
        assert len(starts[0]) > 3
        assert starts[0].tolist() == pytest.approx(starts[1].tolist(), abs=0.2)


@pytest.mark.parametrize(
    ("walls", "expected"),
    [
        (Circle((500, 500), 130), Circle((500, 500), 130)),
        ("circle:500,500,130", Circle((500, 500), 130)),
        ("rectangle:0,-5,700,800", Rectangle((0, -5), (700, 800))),
    ],
)
def test_walls_reach_the_classifier(read, monkeypatch, walls, expected):
    seen = []
    monkeypatch.setattr("flocksweep.tracks.timeline.classify", lambda run, radius: seen.append(run) or classify(run))
    classify_tracks(read(fragmented_table(mill(200, 12)), walls=walls), span=3)
    classify_tracks(Trajectory(mill(200, 12)), walls=walls)
    assert [run.walls for run in seen] == [expected, expected]


def test_walls_can_be_fitted(read):
    walls = read(long_table(mill(200, 12)), walls="circle").walls
    assert (*walls.centre, walls.radius) == pytest.approx((500, 500, 118), abs=1)


def test_a_path_is_read_and_keeps_its_frame_numbers(tmp_path):
    table = long_table(school(100))
    table.assign(frame=table.frame + 500)[table.index % 10 != 3].to_parquet(tmp_path / "a.parquet")
    (row,) = classify_tracks(tmp_path / "a.parquet").itertuples()
    assert (row.first_frame, row.last_frame, row.pattern) == (500, 599, "aligned_group")


def test_frames_with_one_animal_or_none_are_not_measured():
    positions = mill(300)
    positions[100:150] = np.nan
    positions[150:200, 1:] = np.nan
    table = classify_tracks(Trajectory(positions), window=100)
    assert table["missing"].tolist() == pytest.approx([0, 1 - 0.5 / 40, 0])
    assert table["alignment"].isna().tolist() == [False, True, False]


def test_a_short_recording_is_not_given_a_pattern():
    assert "too short to tell" in summarise(make_timeline(Trajectory(mill(4))), "a.csv")


@pytest.mark.parametrize(
    "options",
    [{"window": 0}, {"window": 2.5}, {"window": "3s"}, {"window": "soon"}, {"span": 50}, {"span": 0}, {"radius": -1}],
)
def test_bad_options_are_named(options):
    with pytest.raises(InputError, match=f"{next(iter(options))} must be"):
        classify_tracks(Trajectory(mill(50)), **options)


@needs_data
def test_a_school_that_follows_a_round_wall():
    """100 fish from trajectorytools, de Polavieja lab."""
    (row,) = classify_tracks(DATA / "trajectorytools_100fish.npy").itertuples()
    assert (row.alignment, row.rotation) == pytest.approx((0.68, 0.37), abs=0.005)
    assert row.missing == pytest.approx(0.058, abs=0.0005)
    assert row.pattern == "aligned_group"


@needs_data
@pytest.mark.parametrize(
    ("name", "animals", "alignment", "rotation"),
    [
        ("trex_fish", 8, 0.392, 0.600),
        ("idtrackerai.h5", 8, 0.356, 0.196),
        ("termites_trackr.csv", 8, 0.32, 0.234),
        ("whirligigs_199.npy", 199, 0.222, 0.233),
    ],
)
def test_exports_of_real_trackers(name, animals, alignment, rotation):
    timeline = make_timeline(read_tracks(DATA / "recordings" / name))
    assert timeline.census.animals == animals
    assert timeline.frames[["alignment", "rotation"]].mean().tolist() == pytest.approx([alignment, rotation], abs=0.005)


@needs_data
def test_one_frame_of_milling_shiners():
    """Katz, Tunstrøm, Ioannou, Huepe and Couzin, doi:10.7267/zk51vq07c."""
    (row,) = classify_tracks(DATA / "golden_shiner_mill_frame3496.csv").itertuples()
    assert (row.alignment, row.rotation) == pytest.approx((0.060, 0.769), abs=0.0005)
    assert row.too_short
