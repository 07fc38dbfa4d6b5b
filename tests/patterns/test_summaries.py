import numpy as np
import pytest

import flocksweep as fs
from flocksweep.patterns.summaries import summarise
from flocksweep.patterns.summary_names import BANDS, SUMMARIES

WITHIN_REACH = BANDS.index(1) + 1


def ring(n=12, radius=5.0, turn=0.1):
    angles = np.linspace(0, 2 * np.pi, n, endpoint=False) + turn * np.arange(80)[:, None]
    return radius * np.stack([np.cos(angles), np.sin(angles)], axis=-1)


@pytest.mark.parametrize("missing", [0, 0.2])
def test_a_ring_has_its_speed_turn_spacing_and_distance_to_the_wall(missing):
    positions = ring()
    positions[np.random.default_rng(0).random(positions.shape[:2]) < missing] = np.nan
    found = summarise(fs.Trajectory(positions, arena=7), reach=4)
    assert found["speed1_q50"] == pytest.approx(10 * np.sin(0.05))
    assert found["turn1_q50"] == pytest.approx(0.1)
    assert found["turn2_q50"] == pytest.approx(0.2)
    assert found["heading_change_10"] == pytest.approx(1 - np.cos(1))
    assert found["turn_memory_5"] == pytest.approx(1, abs=1e-3)
    assert found["distance1_q50"] == pytest.approx(10 * np.sin(np.pi / 12))
    assert found["count_6"] == pytest.approx(2 * (1 - missing), abs=0.1)  # the band from 2 to 3
    assert found["wall_q50"] == pytest.approx(2)
    assert found["along_wall"] == pytest.approx(np.cos(0.05) ** 2)
    assert np.isfinite(list(found.values())).all()


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize(("pull", "other"), [("attraction", "following"), ("following", "attraction")])
def test_the_slope_of_the_turn_is_the_strength_of_the_rule_that_made_it(pull, other, dimensions):
    random = np.random.default_rng(1)
    frames, headings = [8 * random.random((40, dimensions))], fs.vectors.unit(random.normal(size=(40, dimensions)))
    for _ in range(40):
        offsets = (frames[-1] - frames[-1][:, None] + 4) % 8 - 4
        is_near = (np.linalg.norm(offsets, axis=2, keepdims=True) < 3) & ~np.eye(40, dtype=bool)[..., None]
        wanted = fs.vectors.unit((is_near * (offsets if pull == "attraction" else headings)).sum(axis=1))
        headings = fs.vectors.unit(headings + 0.03 * wanted)
        frames.append(frames[-1] + 0.2 * headings)
    found = summarise(fs.Trajectory(np.mod(frames, 8), box=8), reach=3)
    assert found[f"{pull}1_{WITHIN_REACH}"] == pytest.approx(0.03, rel=0.03)
    assert abs(found[f"{other}1_{WITHIN_REACH}"]) < 0.01
    assert found["free_turn1_q50"] < 0.05 * found["turn1_q50"]


def test_only_lengths_change_with_the_unit_and_nothing_with_the_place_or_direction():
    walks = np.random.default_rng(2).normal(size=(60, 10, 2)).cumsum(axis=0).cumsum(axis=0) / 20
    found = summarise(fs.Trajectory(walks), reach=4)
    moved = summarise(fs.Trajectory(1000 + 50 * walks @ [[0.6, 0.8], [-0.8, 0.6]]), reach=200)
    expected = {name: value * (50 if SUMMARIES[name].scale == "length" else 1) for name, value in found.items()}
    assert moved == pytest.approx(expected, rel=1e-5, abs=1e-7, nan_ok=True)
