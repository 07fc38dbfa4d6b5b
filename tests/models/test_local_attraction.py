import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flocksweep import InputError, measures, simulate, sweep
from flocksweep.engine.run import Run
from flocksweep.models import find_model
from flocksweep.trajectory import nearest_image, unit
from tests.models.twins import assert_follows_twin

MODEL = "local_attraction"
THESIS = {"heading_noise": 0.2, "speed_noise": 0.5, "blind_angle": 2}
SMALL_BOX = {"n": 50, "box": 10, "radius": 4}


def one_step(params, positions, headings):
    start = np.array(positions, float), np.array(headings, float)
    sizes = {"n": len(positions), "dimensions": len(positions[0])}
    return simulate(MODEL, sizes | params, 1, start=start).headings[1]


@st.composite
def any_parameters(draw):
    def one_of(*values):
        return draw(st.sampled_from(values))

    box = one_of(None, 6, 10, 25)
    return {
        "dimensions": one_of(2, 3),
        "n": draw(st.integers(1, 40)),
        "box": box,
        "start_side": one_of(4, 12),
        "radius": one_of(1.5, 4, 5),
        "speed": one_of(0.1, 0.5, 2),
        "inertia": one_of(0, 0.4, 3.2),
        "attraction": one_of(0, 1, 2.5),
        "heading_noise": one_of(0, 0.3),
        "speed_noise": one_of(0, 0.5),
        "blind_angle": one_of(0, 2, 4.5),
        "alignment_weight": one_of(0, 0.3),
        "origin_pull": 0 if box else one_of(0, 0.05),
        "centre_pull": 0 if box else one_of(0, 0.16),
        "update_probability": one_of(1, 0.5),
        "update": one_of("simultaneous", "sequential"),
        "convention": one_of("thesis", "equations"),
    }


@settings(max_examples=300)
@given(any_parameters(), st.integers(0, 2**62), st.booleans())
def test_follows_the_twin_over_all_options(params, seed, cell_list):
    assert_follows_twin(MODEL, params, seed, cell_list=cell_list)


@pytest.mark.parametrize("case", ["plane_blind", "plane_aligning", "space_origin", "space_centre"])
def test_follows_the_output_of_the_thesis_code(outside_data, case):
    params = json.loads((outside_data / "listing/params.json").read_text())[case]
    listing = pd.read_csv(outside_data / f"listing/{case}.csv").to_numpy()[:, 2:].reshape(6, params["n"], 2, -1)
    run = simulate(MODEL, params, 5, start=(listing[0, :, 0], listing[0, :, 1]))
    assert np.abs(nearest_image(run.positions - listing[:, :, 0], run.box)).max() < 1e-3
    assert np.abs(run.headings - listing[:, :, 1]).max() < 1e-3


@pytest.mark.parametrize(("inertia", "attraction", "speed"), [(1, 1, 0.5), (2, 1, 0.5), (3, 2, 1), (1, 0.4, 0.25)])
@pytest.mark.parametrize("update", ["simultaneous", "sequential"])
def test_noise_free_mills_have_the_analytic_radius(inertia, attraction, speed, update):
    params = {"inertia": inertia, "attraction": attraction, "speed": speed, "update": update, "start_side": 2}
    run = simulate(MODEL, SMALL_BOX | params, 2000, keep=50)
    assert measures.expanse(run).mean() == pytest.approx(inertia * speed / attraction, rel=0.02)


@pytest.mark.parametrize("box", [40, 10, 13.7, None])
def test_a_neighbour_is_strictly_within_the_radius(box):
    up = [[0, 1], [0, 1]]
    assert one_step({"box": box}, [[1, 1], [5, 1]], up) == pytest.approx(np.array(up))
    assert one_step({"box": box}, [[1, 1], [4.9999, 1]], up)[0] == pytest.approx([0.5**0.5, 0.5**0.5])


def test_the_blind_wedge_is_behind():
    headings = one_step({"blind_angle": 2}, [[1, 1], [3, 1.5]], [[1, 0], [1, 0]])
    assert headings[0, 1] > 0.1
    assert headings[1] == pytest.approx([1, 0])


def test_without_a_blind_angle_one_sees_straight_behind():
    assert one_step({"attraction": 2}, [[1, 1], [3, 1]], [[1, 0], [1, 0]])[1] == pytest.approx([-1, 0])


def test_a_sum_of_zero_keeps_the_heading():
    assert one_step({}, [[1, 1], [3, 1]], [[1, 0], [1, 0]])[1] == pytest.approx([1, 0])


@pytest.mark.parametrize("box", [40, 13.7, None])
def test_a_particle_at_the_centre_of_its_neighbours_is_not_pulled(box):
    headings = one_step({"box": box, "attraction": 5}, [[3.3, 3], [2.2, 3], [4.4, 3]], [[0, 1]] * 3)
    assert headings[0] == pytest.approx([0, 1])


def test_pulls_are_refused_in_a_box():
    with pytest.raises(InputError, match=r"centre_pull.*box: null"):
        simulate(MODEL, {"centre_pull": 0.1})


def test_mean_alignment_along_the_inertia_scan():
    """Against a separate implementation's means of 60 runs."""
    expected = {0.3: 0.75, 1.2: 0.12, 2.0: 0.04, 2.6: 0.19, 2.8: 0.22, 3.0: 0.30, 3.2: 0.31, 3.4: 0.21, 3.8: 0.13}
    for inertia, mean in expected.items():
        runs = (simulate(MODEL, THESIS | {"inertia": inertia}, 10_000, replicate=k, keep=1000) for k in range(30))
        ours = np.array([measures.alignment(run).mean() for run in runs])
        error = ours.std(ddof=1) * np.sqrt(1 / 30 + 1 / 60)
        assert abs(ours.mean() - mean) < 3.5 * error + 0.005, inertia


def run_by_strombom_s_stopping_rule(params, replicate):
    """The means of the first 50 steps in one state (clump, aligned or mill); or else of the last 50."""
    model = find_model(MODEL)
    run, history = Run(model, model.parameters(**params), key=replicate), np.empty((0, 2))
    while run.step < 15_000:
        frames = run.advance(250, frames=250)
        history = np.vstack([history[-49:], np.c_[measures.alignment(frames), measures.area(frames) / 100]])
        alignment, size = history.T
        states = size < 0.01, alignment > 0.995, (alignment < 0.02) & (size > 0.01) & (size < 0.25)
        held = np.any([np.convolve(state, np.ones(50), "valid") == 50 for state in states], axis=0)
        if held.any():
            return history[held.argmax() :][:50].mean(axis=0)
    return history[-50:].mean(axis=0)


@pytest.mark.parametrize(("update", "prefix"), [("sequential", "Asynch"), ("simultaneous", "Synch")])
@pytest.mark.parametrize("attraction", [0.1, 0.18, 0.3, 0.5, 1.0, 1.3, 1.8, 2.0])
def test_matches_strombom_s_own_runs(outside_data, update, prefix, attraction):
    theirs = pd.read_csv(outside_data / "strombom2019_fig2_summary.csv", index_col="c").loc[attraction]
    params = SMALL_BOX | {"attraction": attraction, "update": update}
    ours = np.array([run_by_strombom_s_stopping_rule(params, replicate) for replicate in range(12)])
    for values, name in zip(ours.T, ("Polar", "Size"), strict=True):
        if (name, update, attraction) == ("Polar", "simultaneous", 1.3):
            continue  # a dying transient: see the next test
        if name == "Size" and theirs[f"{prefix}Size_mean"] > 0.85:
            # No group. His sizes exceed the smallest box of even uniform points (0.83), so only their order compares.
            assert values.mean() > 0.75
            continue
        error = np.sqrt(values.var(ddof=1) / len(values) + theirs[f"{prefix}{name}_sd"] ** 2 / 100)
        assert abs(values.mean() - theirs[f"{prefix}{name}_mean"]) < 4 * error + 0.002, name


def test_alignment_dies_away_where_strombom_reports_next_to_none():
    """His 0.0002 at c = 1.3 is met 50 steps after the stopping rule, which catches the tail of the collapse."""
    runs = (simulate(MODEL, SMALL_BOX | {"attraction": 1.3}, 150, seed=seed, keep=50) for seed in range(12))
    assert np.median([measures.alignment(run).mean() for run in runs]) < 0.0005


@pytest.mark.parametrize("params", [{"blind_angle": 2}, {"blind_angle": 0}, {"blind_angle": 4, "dimensions": 3}])
def test_the_share_seen_is_that_within_the_radius_and_the_view(params):
    results = sweep("local_attraction", params | {"n": 20, "start_side": 8}, steps=3, replicates=1, cores=1)
    run = results.replay(0)
    towards = nearest_image(run.positions[-1] - run.positions[-1, :, None], run.box)
    bearings = np.arccos((unit(towards) @ run.headings[-1, :, :, None])[..., 0])
    sees = (np.linalg.norm(towards, axis=2) < 4) & (bearings < np.pi - params["blind_angle"] / 2)
    assert results.runs["share_seen"][0] == pytest.approx(sees[~np.eye(20, dtype=bool)].mean())
