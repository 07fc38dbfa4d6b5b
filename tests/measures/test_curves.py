"""Each curve against a known answer, in every kind of space."""

from itertools import product

import numpy as np
import pytest
from scipy.spatial import ConvexHull
from scipy.spatial.distance import pdist
from scipy.special import j0

import flocksweep as fs
from flocksweep import measures
from flocksweep.measures.region import ball_volume
from flocksweep.support.errors import TooLittleWarning

SIDES = np.array([30.0, 12.0, 16.0])
RADIUS = 10.0
PERIODIC = ["box", "rectangle"]
SPACES = [*PERIODIC, "channel", "straight walls", "round wall", "open"]
everywhere = pytest.mark.parametrize(("space", "dimensions", "gaps"), list(product(SPACES, [2, 3], [False, True])))


def sides_of(space, dimensions):
    return np.full(dimensions, 2 * RADIUS) if space in ("box", "round wall", "open") else SIDES[:dimensions]


def volume_of(space, dimensions):
    return ball_volume(RADIUS, dimensions) if space in ("round wall", "open") else sides_of(space, dimensions).prod()


def scatter(space, shape, random):
    """Even points in the space. In open space they fill a ball, with no wall around it."""
    dimensions = shape[-1]
    if space not in ("round wall", "open"):
        return sides_of(space, dimensions) * random.random(shape)
    directions = fs.trajectory.unit(random.normal(size=shape))
    return RADIUS + RADIUS * directions * random.random((*shape[:-1], 1)) ** (1 / dimensions)


def in_space(space, positions, gaps=False, **given):
    """With `gaps`, a fifth of the positions are missing."""
    dimensions = positions.shape[2]
    sides = sides_of(space, dimensions)
    if gaps:
        positions = np.where(np.random.default_rng(9).random((*positions.shape[:2], 1)) < 0.2, np.nan, positions)
    if space in PERIODIC:
        return fs.Trajectory(positions % sides, box=sides[0] if space == "box" else tuple(sides), **given)
    if space == "channel":
        box = (sides[0], 0, 0)[:dimensions]
        walls = fs.Rectangle(0 * sides, sides)
        return fs.Trajectory(fs.trajectory.into_box(positions, box), box=box, walls=walls, **given)
    walls = {"straight walls": fs.Rectangle(0 * sides, sides), "round wall": fs.Circle(sides / 2, RADIUS)}
    return fs.Trajectory(positions, walls=walls.get(space), **given)


def ideal_gas(space, dimensions, gaps, n=1000, frames=19):
    return in_space(space, scatter(space, (frames, n, dimensions), np.random.default_rng(1)), gaps)


# Pair correlation


@everywhere
def test_an_ideal_gas_has_a_pair_correlation_of_one(space, dimensions, gaps):
    r, g = measures.pair_correlation(ideal_gas(space, dimensions, gaps), bins=10)
    assert g[3:] == pytest.approx(1, abs=0.03)
    assert np.average(g, weights=r ** (dimensions - 1)) == pytest.approx(1, abs=0.015)


@everywhere
def test_dimers_add_one_neighbour_at_their_length(space, dimensions, gaps):
    random = np.random.default_rng(2)
    first = scatter(space, (19, 300, dimensions), random)
    second = first + 0.15 * fs.trajectory.unit(random.normal(size=first.shape))
    run = in_space(space, np.concatenate([first, second], axis=1), gaps)
    _, g = measures.pair_correlation(run, r_max=0.2, bins=2)
    shell = ball_volume(0.2, dimensions) - ball_volume(0.1, dimensions)
    most = least = volume_of(space, dimensions)
    if space == "open":  # so few particles do not show the edge of the ball; their hull lies within it
        least = np.mean([ConvexHull(points[np.isfinite(points[:, 0])]).volume for points in run.positions])
    assert 0.96 * least < (g[1] - 1) * 600 * shell < 1.04 * most


@pytest.mark.parametrize(("space", "dimensions"), list(product(PERIODIC, [2, 3])))
def test_the_pair_correlation_is_that_of_freud(space, dimensions):
    freud = pytest.importorskip("freud")
    random = np.random.default_rng(3)
    clumps = scatter(space, (5, 60, dimensions), random).repeat(8, axis=1)
    run = in_space(space, clumps + 0.5 * random.normal(size=clumps.shape))
    r, g = measures.pair_correlation(run)

    sides = sides_of(space, dimensions)
    theirs = freud.density.RDF(len(r), r[0] + r[-1], normalization_mode="finite_size")
    for points in run.positions:
        centred = np.pad(points - sides / 2, [(0, 0), (0, 3 - dimensions)])
        theirs.compute((freud.Box.from_box(sides, dimensions), centred), reset=False)
    assert g.max() > 3
    assert r == pytest.approx(theirs.bin_centers, rel=1e-5)
    assert g == pytest.approx(theirs.rdf, rel=2e-3)  # freud has single precision, so a few pairs change bins


def test_a_dense_clump_is_measured_around_some_of_its_particles():
    points = 50 + np.random.default_rng(4).normal(size=(1, 3000, 2))
    r, g = measures.pair_correlation(fs.Trajectory(points, box=100), r_max=3, bins=6)
    exact = np.histogram(pdist(points[0]), np.linspace(0, 3, 7))[0] / (3000 * 2999 / 2) * 100**2 / (np.pi * r)
    assert g == pytest.approx(exact, rel=0.06)


# Density


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("space", ["rectangle", "channel", "round wall"])
def test_an_ideal_gas_among_obstacles_is_still_ideal(space, dimensions):
    ball = fs.Circle(np.full(dimensions, 7.5), 3)
    block = fs.Rectangle([12, 6, 6][:dimensions], [16, 11, 11][:dimensions])
    points = scatter(space, (19, 6000, dimensions), np.random.default_rng(15))
    points[ball.contains(points) | block.contains(points)] = np.nan
    run = in_space(space, points, obstacles=[ball, block])
    _, g = measures.pair_correlation(run[:4], r_max=3, bins=4)
    assert g[1:] == pytest.approx(1, abs=0.02)
    _, density = measures.density_profile(run, bins=5)
    assert density[1:] == pytest.approx(6000 / volume_of(space, dimensions), rel=0.04)
    mean, deviation = measures.number_fluctuations(run)
    assert deviation[:5] == pytest.approx(np.sqrt(mean[:5]), rel=0.05)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_profile_of_a_channel_goes_across_it(dimensions):
    points = scatter("channel", (19, 8000, dimensions), np.random.default_rng(16))
    points[..., 1] = np.sqrt(12 * points[..., 1])  # the density grows in proportion to y
    y, density = measures.density_profile(in_space("channel", points), bins=6)
    assert density == pytest.approx(y / 6 * 8000 / volume_of("channel", dimensions), rel=0.04)


@everywhere
def test_an_ideal_gas_has_an_even_density(space, dimensions, gaps):
    x, density = measures.density_profile(ideal_gas(space, dimensions, gaps, n=8000), bins=8)
    expected = (0.8 if gaps else 1) * 8000 / volume_of(space, dimensions)
    if space == "open":  # the bins reach beyond the ball
        assert density[x > RADIUS + 2].max() == 0
    inside = (x > 2) & (x < RADIUS - 1) if space in ("round wall", "open") else x > 0
    assert density[inside] == pytest.approx(expected, rel=0.04)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_gaussian_cloud_has_its_radial_profile_wherever_it_goes(dimensions):
    positions = np.random.default_rng(5).normal(size=(19, 5000, dimensions)) + 7 * np.arange(19)[:, None, None]
    r, density = measures.density_profile(fs.Trajectory(positions))
    expected = 5000 * np.exp(-(r**2) / 2) / (2 * np.pi) ** (dimensions / 2)
    assert density[2:12] == pytest.approx(expected[2:12], rel=0.05)


@pytest.mark.parametrize(("axis", "speed"), [(0, 1.0), (1, -1.0)])
def test_a_travelling_band_keeps_its_sharp_front_to_the_right(axis, speed):
    random = np.random.default_rng(6)
    positions = 20 * random.random((19, 4000, 2))
    positions[..., axis] = speed * (np.arange(19)[:, None] - random.exponential(1, (19, 4000)))
    run = fs.Trajectory(positions % 20, np.broadcast_to(speed * np.eye(2)[axis], positions.shape), box=20)
    x, density = measures.density_profile(run, bins=20)
    behind = 11 - x[6:11]  # the mean lies 1 behind the front
    assert density[6:11] == pytest.approx(4000 / 20 * np.exp(-behind) * 2 * np.sinh(0.5), rel=0.1)
    assert density[11:].max() < 0.2
    assert np.ptp(measures.density_profile(run, axis=axis, bins=4).y) < 4  # at rest, the band is smeared out


@everywhere
def test_number_fluctuations_of_an_ideal_gas_and_of_clumps(space, dimensions, gaps):
    mean, deviation = measures.number_fluctuations(ideal_gas(space, dimensions, gaps, n=4000))
    assert mean[:6].tolist() == [1, 2, 4, 8, 16, 32]
    assert deviation[:6] == pytest.approx(np.sqrt(mean[:6]), rel=0.08)

    # Clumps of 5 have 5 times the variance. With gaps, a clump has 1 + 0.8 × 4 members, as one of them sees it.
    clumps = scatter(space, (19, 4000, dimensions), np.random.default_rng(7)).repeat(5, axis=1)
    mean, deviation = measures.number_fluctuations(in_space(space, clumps, gaps))
    assert deviation[:6] == pytest.approx(np.sqrt((4.2 if gaps else 5) * mean[:6]), rel=0.05)


@everywhere
def test_cluster_sizes_are_those_that_were_made(space, dimensions, gaps):
    sizes = [1, 1, 3, 3, 3, 7, 7, 120]
    centres = np.full((8, dimensions), 6.0)
    centres[:, 0] = 3 + 2 * np.arange(8)
    if space in PERIODIC:
        centres[-1] = 0  # across the corner
    points = centres.repeat(sizes, axis=0) + 0.2 * (np.random.default_rng(8).random((145, dimensions)) - 0.5)
    positions = np.array([points, points])
    if gaps:  # the loners are missing from one frame
        positions[0, :2] = np.nan
    size, share = measures.cluster_sizes(in_space(space, positions), radius=1)
    loners, total = (2, 14) if gaps else (4, 16)
    found = {size: share * total for size, share in zip(size, share, strict=True) if share}
    assert found == pytest.approx({1: loners, 3: 6, 7: 4, 119.5: 2 / 14})  # the bin of 113 to 126


# Motion


@everywhere
def test_a_persistent_walker_has_its_mean_squared_displacement(space, dimensions, gaps):
    random, keep = np.random.default_rng(10), 0.9
    step = 1.5 if space in PERIODIC else 0.005  # many times round a box, but never as far as a wall
    moves = fs.trajectory.unit(random.normal(size=(300, 1000, dimensions)))
    for frame in range(1, 300):
        goes_on = random.random(1000) < keep
        moves[frame, goes_on] = moves[frame - 1, goes_on]
    positions = sides_of(space, dimensions) / 2 + step * moves.cumsum(axis=0)
    if gaps:  # long enough to cross a box unseen
        positions[100:130, ::2] = np.nan
    time, squares = measures.mean_squared_displacement(in_space(space, positions, interval=0.5))
    lag = 2 * time
    assert lag[[0, 9, 19]].tolist() == [1, 10, 100]
    exact = step**2 * (lag * (1 + keep) / (1 - keep) - 2 * keep * (1 - keep**lag) / (1 - keep) ** 2)
    assert squares[:20] == pytest.approx(exact[:20], rel=0.05)


def test_displacements_allow_for_uneven_steps_and_do_not_guess_across_half_a_box():
    steps = np.array([0, 3, 8, 13, 18])
    run = fs.Trajectory(steps[:, None, None] * [[1.0, 0]], steps=steps, interval=5)
    assert np.array(measures.mean_squared_displacement(run)).tolist() == [[5, 10, 15], [25, 100, 225]]
    fast = fs.Trajectory(np.arange(30)[:, None, None] * [[1.0, 0]] % 10, box=10)[::6]
    with pytest.warns(TooLittleWarning, match="half a box"):
        assert len(measures.mean_squared_displacement(fast).x) == 0


@everywhere
def test_a_wave_of_velocities_has_its_correlation(space, dimensions, gaps):
    random, wavenumber = np.random.default_rng(11), 2 * np.pi / 2
    positions = scatter(space, (10, 1500, dimensions), random)
    velocities = np.full(positions.shape, 3.0)
    velocities[..., 0] += np.cos(wavenumber * positions[..., 0])
    velocities[..., 1] += np.sin(wavenumber * positions[..., 0])
    r, correlation = measures.velocity_correlation(in_space(space, positions, gaps, velocities=velocities), 3, 30)
    exact = j0(wavenumber * r) if dimensions == 2 else np.sinc(wavenumber * r / np.pi)
    assert correlation[3:] == pytest.approx(exact[3:], abs=0.06)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_velocity_correlation_is_the_plain_sum_over_pairs(dimensions):
    points, velocities = np.random.default_rng(12).random((2, 40, dimensions))
    _, correlation = measures.velocity_correlation(fs.Trajectory([points], velocities=[velocities], box=1), bins=3)
    i, j = np.triu_indices(40, 1)
    bins = (6 * np.linalg.norm((points[i] - points[j] + 0.5) % 1 - 0.5, axis=1)).astype(int)
    left = velocities - velocities.mean(axis=0)
    products = (left[i] * left[j]).sum(axis=1) / (left**2).sum(axis=1).mean()
    assert correlation == pytest.approx([products[bins == each].mean() for each in range(3)])


@everywhere
def test_a_series_has_each_frame_s_value_at_its_step(space, dimensions, gaps):
    angles = np.linspace(0, np.pi / 2, 7)
    headings = np.zeros((7, 4000, dimensions))
    headings[..., 0] = np.cos(angles)[:, None]
    headings[..., 1] = np.outer(np.sin(angles), [-1, 1] * 2000)
    positions = scatter(space, headings.shape, np.random.default_rng(13))
    run = in_space(space, positions, gaps, steps=10 * np.arange(7))
    run = fs.Trajectory(run.positions, headings + 0 * run.positions, run.box, walls=run.walls, steps=run.steps)
    step, alignment = measures.CURVES["alignment_series"](run)
    assert step.tolist() == [0, 10, 20, 30, 40, 50, 60]
    assert alignment == pytest.approx(np.cos(angles), abs=0.03 if gaps else 1e-12)


# Too little, and bad input


@pytest.mark.parametrize("name", [name for name in measures.CURVES if not name.endswith("_series")])
@pytest.mark.parametrize("box", [None, 10])
def test_a_run_with_nobody_in_it_gives_an_empty_curve_and_the_reason(name, box):
    with pytest.warns(TooLittleWarning):
        x, y = measures.CURVES[name](fs.Trajectory(np.full((3, 4, 2), np.nan), box=box))
    assert len(x) == len(y) == 0


@pytest.mark.filterwarnings("ignore::flocksweep.support.errors.TooLittleWarning")
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", measures.CURVES)
def test_no_curve_fails_on_few_or_coinciding_particles(name):
    random = np.random.default_rng(14)
    for space, frames, n, spread in product(SPACES, [1, 3], [1, 2, 6], [[0, 0], [1, 0], [1, 1]]):
        x, y = measures.CURVES[name](in_space(space, 8 + spread * random.random((frames, n, 2))))
        assert x.shape == y.shape
        assert np.isfinite(x).all()
        assert not np.isinf(y).any()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda run: measures.pair_correlation(run, r_max=11), "half the periodic box"),
        (lambda run: measures.pair_correlation(run, r_max=0), "positive length"),
        (lambda run: measures.pair_correlation(run, bins=2.5), "whole number"),
        (lambda run: measures.density_profile(run, axis=2), "from 0 to 1"),
        (lambda run: measures.series(run, "aligment"), "did you mean 'alignment'"),
    ],
)
def test_bad_arguments_are_refused(call, cause):
    with pytest.raises(fs.InputError, match=cause):
        call(ideal_gas("box", 2, gaps=False, n=20))
