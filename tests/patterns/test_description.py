"""The descriptors, against known answers and a slow twin, and under changes that must not matter."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import flocksweep as fs
from flocksweep.patterns.description import describe
from flocksweep.patterns.description_names import DESCRIPTORS, NEIGHBOURHOODS
from tests.patterns import shapes


def described(positions, **space):
    return describe(fs.Trajectory(positions, **space))


def distance(one, other):
    return math.sqrt(sum(((one[name] - other[name]) * each.weight) ** 2 for name, each in DESCRIPTORS.items()))


def test_a_ring_that_turns_one_way():
    angles = np.linspace(0, math.tau, 50, endpoint=False) + math.tau / 50 * np.arange(400)[:, None]
    found = described(np.stack([np.cos(angles), np.sin(angles)], axis=-1))
    step = math.tau / 50  # between neighbours, and in a frame
    expected = {
        "polar_near": math.cos(step),
        "polar_all": -1 / 49,
        "in_line_near": math.cos(step),
        "beside_all": np.sin(step * np.arange(1, 50) / 2).mean(),
        "straightness_short": math.sin(3 * step) / (6 * math.sin(step / 2)),
        "turn_size": math.sin(1.5 * step),
        "turn_steadiness": math.sin(3 * step) / math.hypot(math.sin(3 * step), 0.15),
        "speed_variation": 0,
        "size_variation": 0,
        "spread_all": 0,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=0.01)
    assert found["turn_agreement"] == pytest.approx(found["turn_steadiness"])


@pytest.mark.parametrize(
    ("sides", "space"),
    [
        ((9, 9), {"box": 9}),
        ((9, 9, 9), {"box": 9}),
        ((12, 9), {"box": (12, 9)}),
        ((12, 9), {"box": (12, 0), "walls": fs.Rectangle((0, 0), (12, 9))}),
        ((9, 9), {"walls": fs.Rectangle((0, 0), (9, 9))}),
    ],
)
def test_a_gas_has_no_order_and_fills_any_space(sides, space):
    random = np.random.default_rng(0)
    headings = fs.trajectory.unit(random.normal(size=(600, len(sides))))
    free = sides * random.random(headings.shape) + 0.1 * np.arange(200)[:, None, None] * headings
    is_periodic = np.broadcast_to(space.get("box", 0), len(sides)) > 0
    reflected = sides - np.abs(free % np.multiply(2, sides) - sides)
    found = described(np.where(is_periodic, free % sides, reflected), **space)
    for name in ("polar_mid", "nematic_mid", "in_line_mid", "clumping_mid"):
        assert abs(found[name]) < 0.07, name
    assert found["spread_all"] == pytest.approx(0.92, abs=0.08)
    assert found["straightness_medium"] > 0.99 or not is_periodic.all()


@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_neighbours_against_a_slow_twin(dimensions):
    """Sixteen particles that move as one body through a box, so that every snapshot is alike and holds them all."""
    random = np.random.default_rng(1)
    start, box = 5 * random.random((16, dimensions)), 5
    heading = fs.trajectory.unit(random.normal(size=dimensions))
    found = described((start + 0.9 * np.arange(400)[:, None, None] * heading) % box, box=box)
    for scale, share in NEIGHBOURHOODS.items():
        count = min(max(round(16 * share), 2), 15)
        in_line, beside, elongated = [], [], []
        for point in start:
            offsets = sorted(fs.trajectory.nearest_image(start - point, box), key=np.linalg.norm)[1 : count + 1]
            directions = fs.trajectory.unit(np.array(offsets))
            in_line.append(np.mean((directions @ heading) ** 2))
            mean = directions.mean(axis=0)
            beside.append(np.linalg.norm(mean - (mean @ heading) * heading))
            elongated.append(np.mean((directions @ directions.T)[np.triu_indices(count, 1)] ** 2))
        assert found[f"beside_{scale}"] == pytest.approx(np.mean(beside), abs=1e-4)
        for name, squares in (("in_line", in_line), ("elongated", elongated), ("nematic", 1)):
            expected = (dimensions * np.mean(squares) - 1) / (dimensions - 1)
            assert found[f"{name}_{scale}"] == pytest.approx(expected, abs=1e-4), name


def test_moving_turning_mirroring_scaling_and_wrapping_change_nothing():
    flat = shapes.eight()
    solid = shapes.in_3d(flat)
    assert described(1e6 * (flat[..., ::-1] + 3)) == pytest.approx(described(flat), abs=1e-6)
    turned = solid @ Rotation.from_rotvec([0.3, 1, 2]).as_matrix()
    assert described(1e-6 * turned) == pytest.approx(described(solid), abs=1e-6)
    assert described((flat + 17) % 40, box=40) == pytest.approx(described(flat % 40, box=40), abs=1e-6)


@pytest.mark.parametrize("shape", [shapes.mill, shapes.eight, shapes.flock, shapes.swarm])
def test_gaps_broken_tracks_and_the_frame_rate_change_little(shape):
    """Regimes that differ clearly lie 0.85 apart."""
    positions = shape()
    whole = described(positions)
    gaps = np.where(np.random.default_rng(0).random((*positions.shape[:2], 1)) < 0.2, np.nan, positions)
    gaps[:9] = gaps[50] = gaps[-5:] = np.nan
    assert distance(whole, described(gaps)) < 0.3
    assert distance(whole, described(shapes.broken(positions, life=120))) < 0.3
    assert distance(whole, described(shapes.finer(positions, factor=4))) < 0.4


def test_particles_at_rest_have_no_order_however_they_creep():
    start = np.random.default_rng(0).random((30, 2))
    still = described(np.tile(start, (50, 1, 1)))
    assert [still[name] for name in ("distance_covered", "polar_all", "nematic_near", "straightness_long")] == [
        0,
        0,
        0,
        0,
    ]
    assert distance(still, described(start + 1e-9 * np.arange(50)[:, None, None])) < 1e-3
    assert all(map(math.isfinite, described(np.zeros((50, 30, 2))).values()))


def test_too_little_to_describe():
    mill = shapes.mill()
    for positions in (mill[:7], mill[:, :2], np.full_like(mill, np.nan)):
        found = described(positions)
        assert list(found) == list(DESCRIPTORS)
        assert all(map(math.isnan, found.values()))
    assert all(map(math.isfinite, described(mill[:8, :3]).values()))
    with pytest.raises(fs.InputError, match="needs a Trajectory"):
        describe(mill)
