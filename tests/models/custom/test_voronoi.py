import numpy as np
import pytest
from scipy.spatial import Voronoi

import flocksweep as fs
from flocksweep.trajectory import periods_of


def step(flock, p, rng):
    flock.remove([0] if p.n > 50 else [])
    flock.traits["found"] = list(flock.voronoi())


def found_with(params):
    run = fs.simulate(fs.step_model(step, {}), params, 1)
    return run, *run.traits["found"]


@pytest.mark.parametrize("start_side", [None, 3])
@pytest.mark.parametrize(
    "space",
    [
        {},
        {"box": 12},
        {"box": 30, "box_y": 4},
        {"box": 30, "box_y": 4, "walls": "channel"},
        {"box": 5, "dimensions": 3},
    ],
)
def test_neighbours_are_those_of_the_voronoi_diagram_of_every_image(space, start_side):
    run, i, j, offset = found_with({"n": 200, "start_side": start_side, **space})
    points = run.positions[0, 1:]
    periods = periods_of(run.box, points.shape[1])
    shifts = sorted({tuple((np.array(image) - 1) * periods + 0) for image in np.ndindex((3,) * len(periods))}, key=any)
    images = np.concatenate([points + shift for shift in shifts])
    ridges = Voronoi(images).ridge_points
    a, b = np.concatenate([ridges, ridges[:, ::-1]]).T
    a, b = a[(a < 199) & (a != b % 199)], b[(a < 199) & (a != b % 199)]
    expected = np.c_[a + 1, b % 199 + 1, images[b] - images[a]]
    assert set(map(tuple, np.c_[i, j, offset].round(7))) == set(map(tuple, expected.round(7)))
    assert len(i) == len(a)
    assert (np.diff(i * 200 + j) >= 0).all()


@pytest.mark.parametrize("n", [1, 2, 3, 4])
@pytest.mark.parametrize("space", [{}, {"box": 5}, {"box": 5, "walls": "channel", "dimensions": 3}])
def test_each_of_a_few_particles_has_a_neighbour(n, space):
    _, i, _, offset = found_with({"n": n, **space})
    assert set(i) == (set(range(n)) if n > 1 else set())
    np.testing.assert_allclose(offset.sum(axis=0), 0, atol=1e-9)
