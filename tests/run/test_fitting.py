import numpy as np
import pytest

import flocksweep as fs

SMALL = {"cores": 1, "progress": False, "warmup": 100}
KNOWN = {"n": 20, "box": 12, "blind_angle": 2}
UNKNOWN = {"inertia": (0.2, 4), "heading_noise": (0.02, 0.6)}


def recording(inertia=2.0, heading_noise=0.3, frames=60, jitter=0.0, **params):
    params = KNOWN | {"inertia": inertia, "heading_noise": heading_noise} | params
    run = fs.simulate("local_attraction", params, 50 + frames, keep=frames, seed=5)
    random = np.random.default_rng(0)
    positions = run.positions + jitter * random.normal(size=run.positions.shape)
    positions[random.random(positions.shape[:2]) < 0.1] = np.nan
    return fs.Trajectory(positions, box=run.box)


@pytest.fixture(scope="module")
def fit():
    return fs.fit(recording(jitter=0.03), "local_attraction", KNOWN, UNKNOWN, runs=384, **SMALL)


def test_the_parameters_and_the_jitter_are_found_through_gaps(fit):
    assert fit.plausible
    assert fit.mismatches == []
    truth = {"inertia": 2, "heading_noise": 0.3, "jitter": 0.03}
    assert fit.parameters["estimate"].to_dict() == pytest.approx(truth, rel=0.25)
    assert fit.parameters.eval("low <= estimate <= high and 0 < high - low < estimate").all()
    assert (fit.recovery["error"] < 0.3).all()
    assert (fit.recovery["coverage"] > 0.85).all()


def test_a_fitted_run_begins_at_the_recording_s_first_frame(fit):
    run, first = fit.simulate(30), recording(jitter=0.03).positions[0]
    seen = ~np.isnan(first)
    assert len(run) == 30
    assert np.isfinite(run.positions).all()
    assert np.sort(run.positions[0][np.isin(run.positions[0], first % 12)]) == pytest.approx(np.sort(first[seen] % 12))
    assert fit.params["inertia"] == fit.parameters.loc["inertia", "estimate"]


def test_a_refusal_says_what_the_model_misses_and_shows_no_estimate(fit):
    refused = fit.apply(recording(speed=1.0))
    assert not refused.plausible
    assert "move faster than in any run" in refused.mismatches[0]
    assert " is 1, and from 0." in refused.mismatches[0]
    assert repr(refused).startswith("The model local_attraction does not fit")
    assert "estimate" not in repr(refused)
    assert refused.parameters["note"].str.contains("does not fit").all()
    assert any("move faster" in text.get_text() for panel in refused.plot().subfigs for text in panel.texts)


def test_a_value_at_the_edge_and_one_that_changes_in_time_say_so(fit):
    assert "lower edge" in fit.apply(recording(heading_noise=0.015)).parameters.loc["heading_noise", "note"]
    changing = np.concatenate([recording(inertia=each).positions for each in (0.8, 3.2)])
    assert "differs between" in fit.apply(fs.Trajectory(changing, box=12)).parameters.loc["inertia", "note"]


def test_runs_serve_only_recordings_of_the_same_set_up(fit):
    with pytest.raises(fs.InputError, match="number of animals is 12 in this recording, but 20"):
        fit.apply(recording(n=12))
    with pytest.raises(fs.InputError, match="missing positions is 0%"):
        fit.apply(fs.simulate("local_attraction", KNOWN, 60))


def test_compare_puts_the_right_family_first_and_says_when_none_fits(fit):
    other = fs.fit(recording(jitter=0.03), "vicsek", {"speed": 0.5, "radius": 4}, {"noise": (0.1, 4)}, runs=64, **SMALL)
    table = fs.compare([other, fit])
    assert table[["model", "plausible"]].to_numpy().tolist() == [["local_attraction", True], ["vicsek", False]]
    fast = recording(speed=1.0)
    assert fs.compare([other.apply(fast), fit.apply(fast)])["note"].str.startswith("none of the models fits").all()
    with pytest.raises(fs.InputError, match="different recordings"):
        fs.compare([fit, other.apply(fast)])


def walk(flock, p, rng):
    """Only the product of `pace` and `stride` matters, and `idle` does nothing."""
    flock.velocities = p.pace * p.stride * p.legs * fs.vectors.unit(rng.normal(size=flock.positions.shape))
    flock.positions += flock.velocities


WALKERS = fs.step_model(walk, {"n": 6, "dimensions": 3, "pace": 1.0, "stride": 1.0, "idle": 0.5, "legs": 1})


def test_parameters_that_trade_off_or_do_nothing_say_so_in_an_own_model_in_3d():
    tracks = fs.simulate(WALKERS, steps=58, every=2, seed=9)
    unknown = dict.fromkeys(("pace", "stride"), {"from": 0.5, "to": 2, "log": True}) | {"idle": (0, 1)}  # noqa: RUF024
    fit = fs.fit(tracks, WALKERS, unknown=unknown, jitter=0, steps_per_frame=2, runs=192, **SMALL | {"warmup": 0})
    assert fit.plausible
    assert list(fit.parameters.index) == list(unknown)
    assert "trades off against stride" in fit.parameters.loc["pace", "note"]
    assert fit.parameters.loc["idle", "note"] == "not determined by this recording"
    assert np.median(fit.samples["pace"] * fit.samples["stride"]) == pytest.approx(1, rel=0.1)


def test_a_plausible_fit_with_few_runs_for_its_unknowns_says_that_its_check_is_weak(fit):
    unknown = dict.fromkeys(("pace", "stride", "idle"), (0.5, 2))
    weak = fs.fit(fs.simulate(WALKERS, steps=30, seed=9), WALKERS, unknown=unknown, runs=64, **SMALL | {"warmup": 0})
    assert "a poor model can pass" in repr(weak)
    assert "a poor model can pass" not in repr(fit)


def test_a_whole_number_is_found_from_runs_that_all_differ():
    tracks = fs.simulate(WALKERS, {"legs": 3}, steps=30, seed=9)
    fit = fs.fit(tracks, WALKERS, unknown={"legs": (1, 4)}, runs=96, **SMALL | {"warmup": 0})
    assert fit.parameters.loc["legs", "estimate"] == 3
    assert fit.results.summaries["summary.turn1_q50"].nunique() == 96


def test_a_start_may_have_gaps():
    whole = fs.simulate("local_attraction", KNOWN, 30)
    positions = whole.positions.copy()
    positions[-2:, 0] = positions[:, 1] = np.nan
    first = fs.simulate("local_attraction", KNOWN, 0, start=fs.Trajectory(positions, box=12)).positions[0]
    assert first[2:] == pytest.approx(positions[-1, 2:])
    assert first[0] == pytest.approx(positions[-3, 0])
    assert 0 < np.linalg.norm(np.delete(first, 1, axis=0) - first[1], axis=1).min() < 2
    run = fs.simulate("local_attraction", KNOWN, 5, start=(positions[-1], whole.headings[-1]))
    assert np.isfinite(run.positions).all()
