import _thread
import threading
import tracemalloc

import numpy as np
import pytest

from flocksweep import InputError, Trajectory, measures, simulate

MODEL = "local_attraction"
NOISY = {"heading_noise": 0.2, "speed_noise": 0.5}


def test_frame_zero_is_the_start_unless_it_is_cut_off():
    whole = simulate(MODEL, NOISY, steps=30, seed=1)
    assert whole.positions.shape == whole.headings.shape == (31, 100, 2)
    np.testing.assert_array_equal(simulate(MODEL, NOISY, 30, seed=1, keep=7).positions, whole.positions[-7:])
    np.testing.assert_array_equal(simulate(MODEL, NOISY, 30, seed=1, keep=99).positions, whole.positions)
    sparse = simulate(MODEL, NOISY, 30, seed=1, every=4)
    assert sparse.steps.tolist() == [0, *range(2, 31, 4)]
    np.testing.assert_array_equal(sparse.positions, whole.positions[sparse.steps])
    np.testing.assert_array_equal(simulate(MODEL, NOISY, 0, seed=1).positions, whole.positions[:1])


def test_the_stream_depends_on_values_not_on_their_spelling():
    def last(params, **options):
        return simulate(MODEL, params, 5, **options).positions[-1].tobytes()

    spelt_out = {"speed_noise": "5e-1", "box": 40, "start_side": 40.0, "inertia": 1, "heading_noise": np.float64(0.2)}
    assert last(NOISY) == last(spelt_out | {"n": np.int64(100)})
    assert len({last(NOISY), last(NOISY, seed=1), last(NOISY, replicate=1)}) == 3


def test_memory_grows_with_the_window_not_the_steps():
    def peak(steps):
        tracemalloc.start()
        simulate(MODEL, NOISY, steps, keep=50)
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    peak(1)
    assert peak(50_000) < 1.1 * peak(500)


def test_a_million_steps_in_a_straight_line_lose_nothing():
    heading = np.array([[2, 3, 6]]) / 7
    run = simulate(MODEL, {"n": 1, "dimensions": 3}, 1_000_000, start=(np.zeros((1, 3)), heading), keep=1)
    np.testing.assert_allclose(run.positions[0], 500_000 * heading, rtol=1e-10)


def test_a_mill_keeps_its_radius_while_a_stray_flies_for_a_million_steps():
    angles = np.linspace(0, 2 * np.pi, 15, endpoint=False)
    ring = np.c_[np.cos(angles), np.sin(angles)]
    positions, headings = np.vstack([[[10, 0]], ring]), np.vstack([[[1, 0]], ring @ [[0, 1], [-1, 0]]])
    run = simulate(MODEL, {"n": 16, "box": None, "inertia": 2}, 1_000_000, start=(positions, headings), keep=20)
    assert run.positions[-1, 0, 0] == 500_010
    np.testing.assert_allclose(measures.expanse(Trajectory(run.positions[:, 1:])), 1, rtol=1e-5)


def test_far_from_the_origin_a_group_moves_as_it_does_near_it():
    random = np.random.default_rng(0)
    positions, headings = 5 * random.random((40, 3)), random.normal(size=(40, 3))
    near, far = (
        simulate(MODEL, {"n": 40, "dimensions": 3}, 5, start=(positions + shift, headings)).positions - shift
        for shift in (0, 1e8)
    )
    np.testing.assert_allclose(near, far, atol=1e-5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"model": "vicsec"}, "did you mean 'vicsek'"),
        ({"params": {"inertai": 1}}, "inertai.*did you mean 'inertia'"),
        ({"params": {"d": 1}}, "did you mean 'inertia'"),
        ({"params": {"n": 0}}, r"\bn: must be greater"),
        ({"params": {"radius": float("nan")}}, "radius: needs a finite number"),
        ({"params": {"dimensions": 4}}, "dimensions"),
        ({"steps": -1}, "steps"),
        ({"keep": 0}, "keep"),
        ({"steps": 10**9}, "keep="),
        ({"start": (np.zeros((3, 2)), np.ones((3, 2)))}, r"shape .*\(100, 2\)"),
        ({"start": (np.zeros((100, 2)), np.zeros((100, 2)))}, "length zero"),
        ({"start": (np.full((100, 2), np.nan), np.ones((100, 2)))}, "finite"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        simulate(**{"model": MODEL} | arguments)


@pytest.mark.parametrize(
    ("model", "params"),
    [
        ("vicsek", {"n": 300, "box": 9}),
        (MODEL, NOISY | {"update": "sequential"}),
        ("potential", {}),
        ("chase_escape", {}),
    ],
)
def test_a_trajectory_is_carried_on_as_if_it_had_not_stopped(model, params):
    whole, run = (simulate(model, params, steps, seed=5) for steps in (60, 7))
    for steps, given in (1, {"params": params, "seed": 5}), (52, {}):
        run = simulate(model, steps=steps, start=run, **given)
    assert run.steps.tolist() == list(range(8, 61))
    np.testing.assert_array_equal(run.positions, whole.positions[8:])


def test_another_seed_branches_off_and_bare_arrays_are_warned_of():
    run = simulate("vicsek", {}, 50)
    same, branch = (simulate("vicsek", {}, 5, start=run, seed=seed).positions for seed in (0, 1))
    assert (same[0] == branch[0]).all()
    assert (same[-1] != branch[-1]).all()
    with pytest.warns(RuntimeWarning, match="noise it will repeat"):
        simulate("vicsek", {}, 5, start=(run.positions[-1], run.headings[-1]))


def test_speeds_from_frames_over_half_a_box_apart_are_withheld():
    params = {"n": 20, "noise": 0.05}
    assert measures.mean_speed(simulate("vicsek", params, 8000, every=40, keep=9)) == pytest.approx(0.03, rel=0.01)
    for run in simulate("vicsek", params, 8000, every=160, keep=9), simulate("vicsek", params, 800)[::160]:
        with pytest.warns(RuntimeWarning, match="half a box"):
            assert np.isnan(measures.mean_speed(run)).all()


def test_a_seed_may_be_of_any_size():
    one, other = (simulate("vicsek", {}, 0, seed=2**63 + extra).positions for extra in (1, 2))
    assert (one != other).all()


def test_an_interrupt_ends_a_run_that_would_take_days():
    simulate("potential", {"n": 20}, 1)
    threading.Timer(0.2, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        simulate("potential", {"n": 1500, "start_side": 30}, 10**9, keep=1)
    for worker in threading.enumerate():
        if "report" in worker.name:
            worker.join()  # it has been told to stop


@pytest.mark.parametrize(
    ("model", "released"),
    {
        "local_attraction": [4.14295, 9.50856],
        "vicsek": [0.95718, 3.45903],
        "couzin": [2.11663, 2.25029, 2.89762],
        "potential": [5.49938, 2.98698, 2.21128],
        "chase_escape": [35.80832, 126.35259],
    }.items(),
)
def test_a_shipped_model_runs_as_in_the_first_release(model, released):
    assert simulate(model, {}, 20, seed=1).positions[-1, 0] == pytest.approx(released, abs=1e-4)
