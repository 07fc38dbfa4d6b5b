"""What a fit takes from its recording, and how its runs are seen."""

import numpy as np
import pytest
import yaml

import flocksweep as fs
from flocksweep.models import find_model
from flocksweep.study.fits import FitKeys, Observed, study_keys
from flocksweep.study.loading import load_config
from flocksweep.study.tracker import Tracker
from flocksweep.support.schema import checked


def walks(frames=60, n=5, dimensions=2):
    return 5 + 0.1 * np.random.default_rng(0).normal(size=(frames, n, dimensions)).cumsum(axis=0)


def study_for(tracks, **keys):
    keys = checked(FitKeys, {"model": "local_attraction", "unknown": {"inertia": (1, 2)}} | keys)
    return study_keys(keys, Observed(tracks, keys.window))


@pytest.mark.parametrize(
    ("space", "expected"),
    [
        ({}, {"box": None, "walls": None}),
        ({"box": (20, 10)}, {"box": 20, "box_y": 10, "walls": None}),
        ({"walls": fs.Circle((4, 6), 8)}, {"box": 16, "box_y": None, "walls": "round"}),
        ({"walls": fs.Rectangle((-5, 1), (15, 9))}, {"box": 20, "box_y": 8, "walls": "square"}),
        ({"box": (20, 0), "walls": fs.Rectangle((0, 1), (20, 9))}, {"box": 20, "box_y": 8, "walls": "channel"}),
    ],
)
def test_the_space_is_the_recording_s(space, expected):
    params = study_for(fs.Trajectory(walks(), **space))["params"]
    assert params.items() >= (expected | {"n": 5, "dimensions": 2}).items()


def test_a_run_is_seen_with_the_recording_s_gaps_broken_tracks_and_the_given_jitter():
    whole = walks(200)
    broken = np.concatenate([whole, whole[:, :1]], axis=1)
    broken[102:, 0] = broken[:100, 5] = broken[10:20, 3] = np.nan  # the two pieces overlap for two frames
    study = study_for(fs.Trajectory(broken), jitter=0.01)
    assert study["params"]["n"] == 5
    tracks, jitter = Tracker(**study["tracker"]).watch(fs.Trajectory(whole), key=1)
    broken[100:102, 5] = np.nan
    assert np.array_equal(np.isnan(tracks.positions), np.isnan(broken))
    assert np.nanstd(tracks.positions - broken) == pytest.approx(jitter, rel=0.1) == 0.01


def test_a_long_recording_is_cut_into_a_few_windows_from_all_over_it():
    positions = walks(20_000)
    recording = Observed(fs.Trajectory(positions))
    assert [len(window) for window in recording.windows] == [240] * 8
    assert np.array_equal(recording.windows[-1].positions, positions[-240:])
    assert study_for(recording.tracks, steps_per_frame=3)["steps"] == 720


def test_a_start_from_the_recording_is_in_the_model_s_coordinates_and_time():
    tracks = fs.Trajectory(walks(), walls=fs.Circle((4, 6), 8))
    window = Tracker(
        **study_for(tracks, model="couzin", unknown={"speed": (1, 2)}, start="recording")["tracker"]
    ).windows[0]
    positions, velocities = window.start(find_model("couzin").parameters(time_step=0.1), steps_per_frame=5)
    assert positions == pytest.approx(tracks.positions[0] + (4, 2))
    assert velocities == pytest.approx(tracks.moves[0] / 0.5)


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"unknown": {"inertai": [1, 2]}}, r"line \d+: fits.mine.unknown.inertai: .*did you mean 'inertia'"),
        ({"unknown": {"inertia": [-1, 2]}}, "fits.mine.unknown.inertia: must be greater"),
        ({"unknown": {"inertia": 2}}, "fits.mine.unknown.inertia: needs its two ends"),
        ({"unknown": {"n": [1, 9]}}, "taken from the recording"),
        ({"params": {"inertia": 1}}, "also under `params`"),
        ({"params": {"box": 40}}, "fits.mine.params.box: is taken from the recording"),
        ({"params": {"n": 3}}, "shows 5 animals"),
        ({"model": "vicsek", "unknown": {"noise": [1, 2]}}, "vicsek needs a box or walls"),
        ({"jitter": [2, 1]}, "fits.mine.jitter: needs a length"),
        ({"window": 100}, "has 60 frames, and this fit needs 100"),
        ({"tracks": "gone.npy"}, "fits.mine.tracks: .*gone.npy"),
        ({"read": {"fsp": 3}}, "did you mean 'fps'"),
    ],
)
def test_a_mistake_is_told_under_the_fit_s_own_key(tmp_path, keys, complaint):
    np.save(tmp_path / "tracks.npy", walks())
    fit = {"tracks": "tracks.npy", "model": "local_attraction", "unknown": {"inertia": [1, 2]}, "runs": 64} | keys
    (tmp_path / "my.yaml").write_text(yaml.safe_dump({"fits": {"mine": fit}}))
    with pytest.raises(fs.InputError, match=complaint):
        load_config([tmp_path / "my.yaml"])
