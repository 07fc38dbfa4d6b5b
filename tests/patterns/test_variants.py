import numpy as np
import pytest

from flocksweep.patterns.labels import VARIANTS
from tests.patterns import shapes
from tests.patterns.shapes import named


def circling(phases, radii, senses=1):
    places = radii * np.exp(1j * (phases + 0.2 * np.arange(200)[:, None] * senses))
    return np.stack([places.real, places.imag], axis=-1)


def diverging(angle):
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    return shapes.side_by_side(shapes.flock(n=50), shapes.flock(n=50) @ turn, gap=30)


BLUR = shapes.cloud(90, 2).T
EXAMPLES = {
    "thick mill": (shapes.mill(blur=0.3), "mill", "single"),
    "a few go the other way": (shapes.mill(blur=0.3, backwards=0.05), "mill", "single"),
    "a fifth go the other way": (shapes.mill(blur=0.3, backwards=0.2), "mill", "double"),
    "two bunches make a long outline": (
        circling(np.repeat([0, np.pi], 45) + 0.4 * BLUR[0], 2 + 0.3 * BLUR[1]),
        "mill",
        "single",
    ),
    "ring": (shapes.mill(blur=0.01), "mill", "ring"),
    "ring of a few, unevenly spaced": (shapes.mill(n=12, blur=0.01), "mill", "ring"),
    "double ring": (shapes.mill(blur=0.01, backwards=0.5), "mill", "ring"),
    "thick torus": (shapes.in_3d(shapes.mill(blur=0.3)), "mill", "single"),
    "clumps": (circling(np.repeat([0, 2, 4.2], 30) + 0.03 * BLUR[0], 2 + 0.06 * BLUR[1]), "mill", "clumps"),
    "one flock": (shapes.flock(), "aligned_group", ""),
    "flocks abreast": (diverging(0), "aligned_group", ""),
    "flocks that part": (diverging(1.5), "aligned_group", "split"),
    "eight": (shapes.eight(), "figure_of_eight", ""),
    "a mill that ends": (np.concatenate([shapes.mill(), shapes.swarm()]), "unsettled", ""),
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_variants(name):
    positions, pattern, variant = EXAMPLES[name]
    result = named(positions)
    assert (result.pattern, result.variant) == (pattern, variant)
    assert ("travel together" in result.reason) == ((pattern, variant) == ("aligned_group", ""))


def test_the_examples_cover_every_variant():
    shown = {(pattern, variant) for _, pattern, variant in EXAMPLES.values() if variant}
    assert shown == {(pattern, variant) for pattern in VARIANTS for variant in VARIANTS[pattern]}
