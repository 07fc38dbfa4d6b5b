import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flocksweep import InputError, Trajectory, measures, simulate
from flocksweep.engine.run import RampValues, Run
from flocksweep.models.couzin import MODEL, Couzin
from tests.models.twins import assert_follows_twin

AGILE = {"heading_noise": 0, "turning_rate": 6, "time_step": 1}  # faces any wanted direction in one step
EAST, NORTH, WEST = (1, 0), (0, 1), (-1, 0)


def first_heading(params, positions, headings):
    sizes = {"n": len(positions), "dimensions": len(positions[0])}
    return simulate("couzin", sizes | params, 1, start=(positions, headings)).headings[1, 0]


def unit(*vector):
    return np.array(vector) / np.linalg.norm(vector)


@st.composite
def any_parameters(draw):
    def one_of(*values):
        return draw(st.sampled_from(values))

    return {
        "dimensions": one_of(2, 3),
        "n": draw(st.integers(1, 30)),
        "start_side": one_of(3, 10, 40),
        "repulsion_radius": one_of(0, 0.5, 1),
        **one_of({"orientation_radius": 1}, {"orientation_radius": 3}, {"orientation_width": 2}),
        **one_of({"attraction_radius": 3}, {"attraction_radius": 14}, {"attraction_width": 4}),
        "field_of_view": one_of(0, 2, 4.7, math.tau),
        "turning_rate": one_of(0, 0.7, 6),
        "speed": one_of(1, 3),
        "heading_noise": one_of(0, 0.05, 1),
        "time_step": one_of(0.1, 1),
    }


@given(any_parameters(), st.integers(0, 2**62), st.booleans())
def test_follows_its_twin(params, seed, cell_list):
    assert_follows_twin("couzin", params, seed, cell_list=cell_list)


def test_repulsion_overrides_all_else_even_from_behind():
    heading = first_heading(AGILE, [(0, 0), (-0.4, -0.1), (1.5, 0), (0, 5)], [EAST, NORTH, NORTH, WEST])
    assert heading == pytest.approx(unit(4, 1), abs=1e-6)


def test_the_outer_zones_are_blind_behind():
    positions, headings = [(0, 0), (-1.5, 0.1), (-5, 1)], [EAST, NORTH, NORTH]
    assert first_heading(AGILE, positions, headings) == pytest.approx(EAST)
    assert first_heading(AGILE | {"field_of_view": math.tau}, positions, headings)[1] > 0.5


def test_orientation_counts_the_particle_itself():
    assert first_heading(AGILE, [(0, 0), (1.5, 0)], [EAST, NORTH]) == pytest.approx(unit(1, 1), abs=1e-6)


def test_the_outer_zones_weigh_the_same_however_many_they_hold():
    positions = [(0, 0), (1.5, 0), *((0, y) for y in range(3, 12))]
    assert first_heading(AGILE, positions, [EAST] * 11) == pytest.approx(unit(1, 1), abs=1e-6)


def test_cancelling_urges_keep_the_heading():
    assert first_heading(AGILE, [(0, 0), (0, 0.5), (0, -0.5), (0, 5)], [EAST] * 4) == pytest.approx(EAST)
    assert first_heading(AGILE, [(0, 0), (1.5, 0)], [EAST, WEST]) == pytest.approx(EAST)


def test_a_head_on_pair_swerves():
    heading = first_heading({"heading_noise": 0}, [(0, 0, 0), (0.5, 0, 0)], [(1, 0, 0), (-1, 0, 0)])
    assert math.degrees(math.acos(heading[0])) == pytest.approx(4)


def test_speed_is_constant_and_turns_are_limited():
    run = simulate("couzin", {}, 100)
    turns = np.degrees(np.arccos(np.minimum((run.headings[1:] * run.headings[:-1]).sum(axis=2), 1)))
    assert turns.max() == pytest.approx(4)
    assert np.linalg.norm(run.velocities, axis=2) == pytest.approx(3)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_error_in_direction_has_the_given_spread(dimensions):
    params = AGILE | {"dimensions": dimensions, "n": 1, "heading_noise": 0.2}
    headings = simulate("couzin", params, 20_000).headings[:, 0]
    errors = np.arccos(np.minimum((headings[1:] * headings[:-1]).sum(axis=1), 1))
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(0.2, rel=0.02)


def test_widths_and_radii_describe_the_same_zones():
    by_width = Run(MODEL, Couzin(orientation_width=2, attraction_width=5), 1).advance(50)
    by_radius = Run(MODEL, Couzin(orientation_radius=3, attraction_radius=8), 1).advance(50)
    np.testing.assert_array_equal(by_width.positions, by_radius.positions)


def test_a_ramped_width_carries_the_outer_zone_with_it():
    ramped = Run(MODEL, Couzin(orientation_width=0, attraction_width=2), 1)
    fixed = Run(MODEL, Couzin(orientation_radius=4, attraction_radius=6), 1)
    moved = ramped.advance(20, ramp=RampValues("orientation_width", np.array([3.0])))
    np.testing.assert_array_equal(moved.positions, fixed.advance(20).positions)


def test_a_wide_zone_of_orientation_aligns_and_none_does_not():
    def alignment(radius):
        return measures.alignment(simulate("couzin", {"orientation_radius": radius}, 1500, keep=200)).mean()

    assert alignment(1) < 0.3
    assert alignment(10) > 0.9


@pytest.mark.parametrize(("last", "fragmented"), [(19.9, 0), (20.1, 1)])
def test_a_chain_of_neighbours_is_one_group(last, fragmented):
    run = Run(MODEL, Couzin(n=3, dimensions=2, attraction_width=8), 1)
    assert MODEL.own_measures["fragmented"](run, Trajectory([[(0, 0), (10 - 1e-3, 0), (last, 0)]])) == fragmented


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"field_of_view": 270}, "field_of_view.*degrees"),
        ({"turning_rate": 40}, "turning_rate.*degrees"),
        ({"orientation_radius": 0.5}, "orientation_radius.*inside the repulsion zone"),
        ({"orientation_width": 14}, "attraction_radius.*inside the orientation zone"),
        ({"orientation_radius": 2, "orientation_width": 1}, "either this or orientation_width"),
        ({"attraction_radius": None}, "either this or attraction_width"),
        ({"r_o": 2}, "orientation_radius"),
    ],
)
def test_refuses(params, message):
    with pytest.raises(InputError, match=message):
        simulate("couzin", params, 1)
