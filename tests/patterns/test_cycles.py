import math

import numpy as np
import pytest

from flocksweep import InputError, classify, simulate
from flocksweep.patterns.cycles import count_cycles, cycle_stages

CYCLE = [("swarm", 2), ("mill", 2.2), ("mill", 5), ("mill", 7), ("rotating_chain", 6.8), ("no_group", 5)]
COMPACT = [("swarm", 2)]


def columns(windows):
    return [pattern for pattern, _ in windows], [size for _, size in windows]


@pytest.mark.parametrize("times", [0, 1, 3])
def test_each_return_to_a_compact_group_is_a_cycle(times):
    assert count_cycles(*columns(CYCLE * times + COMPACT)) == times


@pytest.mark.parametrize(
    "windows",
    [
        [],
        CYCLE,
        [("mill", 7)] * 9,
        [("mill", 2), ("mill", 7), ("mill", 2)],
        [("swarm", 2), ("no_group", 7), ("swarm", 2)],
        [("swarm", 2), ("mill", 2.5), ("unsettled", 2.4), ("swarm", 2)],
        [*CYCLE, ("rotating_chain", 3), ("rotating_chain", 3)],
    ],
    ids=["empty", "unfinished", "steady", "never breaks", "no torus", "never widens", "ends as a bow"],
)
def test_what_is_no_cycle(windows):
    assert count_cycles(*columns(windows)) == 0
    assert cycle_stages(*columns(windows)) is None


def test_the_stages_come_from_the_clearest_cycle():
    blurred = [("unsettled", 2), ("mill", 7), ("unsettled", 3)]
    assert cycle_stages(*columns(blurred + CYCLE + COMPACT)) == [3, 4, 6, 7, 8]
    assert cycle_stages(*columns(blurred)) == [0, 0, 1, 2, 2]


def test_a_missing_size_hides_no_cycle():
    windows = [("unsettled", math.nan), CYCLE[0], ("mill", math.nan), *CYCLE[2:], *COMPACT]
    assert count_cycles(*columns(windows)) == 1


def test_patterns_and_sizes_must_pair_up():
    with pytest.raises(InputError, match="a pattern and a size"):
        count_cycles(["mill"], [])


def test_the_set_up_of_the_thesis_cycles():
    params = {"dimensions": 3, "n": 120, "origin_pull": 0.015, "inertia": 3.2}
    params |= {"heading_noise": 0.15, "speed_noise": 0.25, "blind_angle": 2}
    cycles = 0
    for seed in range(3):  # any one run may settle into a bow at once
        run = simulate("local_attraction", params, steps=2000, seed=seed, keep=2000)
        windows = [run[start : start + 50] for start in range(0, 2000, 50)]
        expanses = np.linalg.norm(run.positions - run.positions.mean(axis=1, keepdims=True), axis=2).mean(axis=1)
        cycles += count_cycles([classify(window).pattern for window in windows], expanses.reshape(-1, 50).mean(axis=1))
    assert cycles >= 2
