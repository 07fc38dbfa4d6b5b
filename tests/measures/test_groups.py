import numpy as np
import pytest

import flocksweep as fs
from flocksweep.measures import group_alignment, group_rotation, measure
from flocksweep.support.errors import TooLittleWarning


def mill(n, centre, sense):
    angles = np.linspace(0, 2 * np.pi, n, endpoint=False)
    outward = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])[:, : len(centre)]
    ahead = np.column_stack([-np.sin(angles), np.cos(angles), 0 * angles])[:, : len(centre)]
    return centre + outward, sense * ahead


def together(*groups, box=None):
    positions, headings = (np.vstack(arrays)[None] for arrays in zip(*groups, strict=True))
    return fs.Trajectory(fs.trajectory.into_box(positions, box), headings, box)


@pytest.mark.parametrize("box", [None, 20, (20, 25, 30), (20, 0, 0)])
@pytest.mark.parametrize("dimensions", [2, 3])
def test_separate_mills_do_not_cancel_even_across_an_edge(box, dimensions):
    centres = np.array([[0.2, 19.9, 0.1], [7, 5, 3], [13, 12, 9]])[:, :dimensions]
    box = box[:dimensions] if isinstance(box, tuple) else box
    run = together(mill(20, centres[0], 1), mill(30, centres[1], -1), mill(10, centres[2], 1), box=box)
    assert group_rotation(run, 1) == pytest.approx(1)
    assert group_alignment(run, 1) == pytest.approx(0, abs=1e-12)


def test_groups_count_by_size_and_loners_pairs_and_the_missing_do_not():
    flock = mill(10, [5, 5], 1)[0], np.tile([1.0, 0], (10, 1))
    strays = np.array([[20, 0], [30, 0], [30, 0.5], [np.nan, np.nan]]), np.tile([0, 1.0], (4, 1))
    run = together(mill(30, [0, 0], 1), flock, strays)
    assert measure(run, ["group_alignment", "group_rotation"], 1) == pytest.approx(
        {"group_alignment": 0.25, "group_rotation": 0.75}
    )


@pytest.mark.parametrize("dimensions", [2, 3])
def test_one_group_has_the_measures_of_all(dimensions):
    random = np.random.default_rng(0)
    run = fs.Trajectory(random.normal(size=(4, 30, dimensions)) % 20, random.normal(size=(4, 30, dimensions)), box=20)
    assert group_alignment(run, 9) == pytest.approx(fs.measures.alignment(run))
    assert group_rotation(run, 9) == pytest.approx(fs.measures.rotation(run))


def test_frames_without_a_group_are_left_out_and_a_run_without_one_says_so():
    positions, headings = mill(12, [0, 0], 1)
    run = fs.Trajectory([positions, 100 * positions, np.nan * positions], [headings] * 3)
    assert measure(run, ["group_rotation"], 1) == {"group_rotation": pytest.approx(1)}
    with pytest.warns(TooLittleWarning, match="no group"):
        assert np.isnan(measure(run[1:], ["group_rotation"], 1)["group_rotation"])


@pytest.mark.parametrize("box", [(30, 12), (30, 0), (30, 12, 20), (30, 0, 0)])
def test_every_measure_of_a_group_across_the_edges_is_that_in_open_space(box):
    random = np.random.default_rng(1)
    start = random.uniform(-2, 2, (60, len(box)))
    start[:, 1] *= 1 if box[1] else 10  # between walls, a group may be wider than half of anything
    positions = start + 0.05 * random.normal(0.5, 1, (12, *start.shape)).cumsum(axis=0)
    wrapped = fs.Trajectory(fs.trajectory.into_box(positions, box), box=box)
    expected = measure(fs.Trajectory(positions), fs.measures.MEASURES, 2)
    assert measure(wrapped, fs.measures.MEASURES, 2) == pytest.approx(expected)
