"""Each kernel against plain NumPy. The numbers of particles leave padding in the rows."""

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

from flocksweep.patterns.clustering import find_clusters, shared_orbits
from flocksweep.patterns.population import measure_order, squared_neighbour_distances
from flocksweep.patterns.sample import moving_share, take_sample, take_snapshots
from flocksweep.patterns.shape import centre_tracks, measure_circuit, measure_outline
from flocksweep.patterns.space import Space
from flocksweep.patterns.structure import unwrap_clusters
from flocksweep.trajectory import nearest_image, unit
from tests.patterns import shapes

each_space = pytest.mark.parametrize(
    ("dimensions", "box"),
    [(2, None), (2, 20.0), (2, (26.0, 20.0)), (2, (20.0, 0.0)), (3, None), (3, 20.0), (3, (20.0, 0.0, 23.0))],
)


def periods(box, dimensions):
    """A box is a side for each axis, or one for all. A side of 0 means that the axis is not periodic."""
    return (*np.broadcast_to(box or 0.0, dimensions).tolist(), 0.0)[:3]


def space(box, dimensions):
    return Space(tuple(side or np.inf for side in periods(box, dimensions)[:dimensions]), periods(box, dimensions))


def along_periodic_axes(function, vectors, box):
    sides = periods(box, vectors.shape[-1])
    columns = np.moveaxis(vectors, -1, 0)
    return np.stack([function(x, side) if side else x for x, side in zip(columns, sides, strict=False)], axis=-1)


def wrapped(positions, box):
    return along_periodic_axes(np.mod, positions, box)


def slow_nearest_image(offsets, box):
    return along_periodic_axes(nearest_image, offsets, box)


def length(vectors):
    return np.linalg.norm(vectors, axis=-1)


@each_space
def test_neighbours(dimensions, box):
    points, moves = np.random.default_rng(0).uniform(0, 20, (2, 1, 45, dimensions))
    offsets, headings = slow_nearest_image(points[0] - points[0, :, None], box), unit(moves[0] - 10)
    rows, distances = take_snapshots(points, [0]), length(offsets)
    np.testing.assert_allclose(
        squared_neighbour_distances(rows, 0, 45, periods(box, dimensions), 3)[1:, :45].T,
        np.sort(distances)[:, 1:4] ** 2,
        rtol=1e-4,
    )

    link = 1.5 * dimensions
    found, expected = (
        find_clusters(rows, 45, periods(box, dimensions), link)[0, :45],
        connected_components(distances <= link)[1],
    )
    np.testing.assert_array_equal(found == found[:, None], expected == expected[:, None])

    neighbours = distances.argsort()[:, 1:6]
    near = np.take_along_axis(offsets, neighbours[..., None], axis=1)
    in_file = ((near @ headings[..., None]) ** 2).sum(axis=(1, 2)) / (near**2).sum(axis=(1, 2))
    order = length(headings.mean(axis=0)), (headings[neighbours] @ headings[..., None]).mean(), in_file.mean()
    assert measure_order(points, moves - 10, periods(box, dimensions)) == pytest.approx(order, abs=1e-5)


@each_space
def test_a_subwindow(dimensions, box):
    positions = shapes.eight(n=45, frames=61)
    positions = shapes.in_3d(positions) if dimensions == 3 else positions
    sample = take_sample(wrapped(positions, box), space(box, dimensions))
    tracks = centre_tracks(sample, np.arange(45), 0, 2, 30)
    outline, axes = measure_outline(tracks, dimensions, 1)
    shape = measure_circuit(tracks, axes, outline).shape

    positions = positions[::2]
    centres = positions.mean(axis=1, keepdims=True)
    offsets, path = positions - centres, length(np.diff(positions, axis=0)).sum() / 45
    np.testing.assert_allclose(tracks.offsets[:dimensions, :, :45], offsets.transpose(2, 0, 1), atol=1e-9)
    variances, directions = np.linalg.eigh(offsets.transpose(0, 2, 1) @ offsets)
    np.testing.assert_allclose(abs((axes[:dimensions, :, 0].T * directions[..., -1]).sum(axis=1)), 1)
    assert outline.elongation**2 == pytest.approx(variances[:, -1].sum() / variances[:, -2].sum())
    assert outline.expanse == pytest.approx(length(offsets).mean(), rel=0.01)
    assert outline.travel == pytest.approx(length(np.diff(centres, axis=0)).sum() / path)
    assert outline.roaming == pytest.approx(length(offsets[-1] - offsets[0]).mean() / path)

    here, moves = (
        offsets[1:-1, :, 0] + 1j * offsets[1:-1, :, 1],
        np.diff(offsets[..., 0] + 1j * offsets[..., 1], axis=0),
    )
    along = (offsets @ axes[:dimensions, :, 0].T[..., None])[1:-1, :, 0]
    turns = (moves[:-1].conj() * moves[1:]).imag * along**2
    circling = abs((here.conj() * moves[1:]).imag.sum(axis=0)).sum() / abs(here * moves[1:]).sum()
    turning, weaving = (abs(each.sum(axis=0)).sum() / abs(turns).sum() for each in (turns, turns * np.sign(along)))
    rounds = shape.circling, shape.turning, shape.weaving
    assert rounds == pytest.approx((circling, turning, weaving), abs=0.01 if dimensions == 3 else 1e-9)


@each_space
def test_unwrapped_clusters(dimensions, box):
    points = np.random.default_rng(0).uniform(0, 20, (45, dimensions))
    link = 1.5 * dimensions - 0.5
    linked = length(slow_nearest_image(points - points[:, None], box)) <= link
    moved, labels = points.copy(), np.full(45, -1)
    unwrap_clusters(moved, np.array(periods(box, dimensions)), link, labels, np.empty(45, np.int64))
    np.testing.assert_allclose(slow_nearest_image(moved - points, box), 0, atol=1e-9)
    still_linked = linked & (length(moved - moved[:, None]) <= link)  # without crossing an edge
    for expected in connected_components(linked)[1], connected_components(still_linked)[1]:
        np.testing.assert_array_equal(labels == labels[:, None], expected == expected[:, None])


@each_space
def test_the_share_that_moves(dimensions, box):
    speeds = np.array([0, 0, 0.01, 0.1, 0.2, 1, 1, 3])[:, None]  # a fifth of their mean is 0.13
    positions = wrapped(speeds * np.arange(50.0)[:, None, None] * np.ones(dimensions), box)
    sample = take_sample(positions, space(box, dimensions))
    assert moving_share(sample.positions, sample.space.periods, np.arange(8), 2, np.zeros(8)) == 0.5


@pytest.mark.parametrize("box", [40.0, (40.0, 33.0), (40.0, 0.0)])
def test_only_those_who_share_a_fixed_centre_have_orbits(box):
    positions = shapes.side_by_side(shapes.mill(n=11, blur=0), shapes.mill(n=2), shapes.flock(n=5))
    centres, radii = shared_orbits(take_sample(wrapped(positions, box), space(box, 2)))
    np.testing.assert_allclose(radii[:18], [2] * 11 + [0] * 7, atol=0.01)
    np.testing.assert_allclose(slow_nearest_image(centres[:2, 0, :11].T + positions[0, 0], box), 0, atol=0.1)
