import numpy as np
import pytest

from flocksweep import Rectangle, Trajectory, classify
from flocksweep.patterns.labels import VARIANTS
from tests.patterns import shapes
from tests.patterns.shapes import named


def circling(phases, radii, senses=1):
    places = radii * np.exp(1j * (phases + 0.2 * np.arange(200)[:, None] * senses))
    return np.stack([places.real, places.imag], axis=-1)


def diverging(angle):
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    return shapes.side_by_side(shapes.flock(n=50), shapes.flock(n=50) @ turn, gap=30)


def flying_apart(count):
    courses = np.exp(2j * np.pi * np.repeat(np.arange(count), 96 // count) / count)
    places = courses * (100 + shapes.STEP * np.arange(200)[:, None])
    return np.stack([places.real, places.imag], axis=-1) + shapes.cloud(96, 2)


BLUR = shapes.cloud(90, 2).T
ROUND_EIGHT = shapes.on_circuit(lambda a: (5 * np.cos(a), 4 * np.sin(2 * a)), backwards=0.5)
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
    "many point-like clumps": (circling(np.repeat(np.arange(30) * 0.21, 3), 2 + 0.001 * BLUR[1]), "mill", "clumps"),
    "a winding file": (shapes.winding_file(), "long_line", ""),
    "a short winding file": (shapes.winding_file(length=25), "long_line", ""),
    "a round eight": (ROUND_EIGHT, "figure_of_eight", ""),
    "a round blob that weaves": (ROUND_EIGHT + 1.5 * shapes.cloud(100, 2), "swarm", ""),
    "a front": (shapes.closed_file(covered=0.5)[:1, :, ::-1] + shapes.flock(n=60)[:, :1], "aligned_group", ""),
    "fragments that fly apart": (flying_apart(8), "no_group", ""),
    "three flocks that part": (flying_apart(3), "aligned_group", "split"),
}
IN_A_BOX = {
    "closed file": (shapes.closed_file(), "long_line", "closed"),
    "wavy closed file": (shapes.closed_file(wave=7), "long_line", "closed"),
    "diagonal closed file": (shapes.closed_file(winding=(1, -1)), "long_line", "closed"),
    "closed file in 3D": (shapes.closed_file(winding=(0, 1, 0)), "long_line", "closed"),
    "two-way file": (shapes.closed_file(backwards=0.5), "long_line", "two_way"),
    "a fifth go back along the file": (shapes.closed_file(backwards=0.2), "long_line", "two_way"),
    "open straight file": (shapes.closed_file(covered=0.6), "long_line", ""),
    "winding file": (shapes.winding_file(), "long_line", ""),
    "two lanes": (shapes.counterflow(lanes=2), "aligned_group", "lanes"),
    "eight lanes": (shapes.counterflow(lanes=8), "aligned_group", "lanes"),
    "lanes in a strip": (shapes.counterflow(n=80, sides=(40, 6)), "aligned_group", "lanes"),
    "lanes in 3D": (shapes.counterflow(lanes=2, sides=(40, 40, 40)), "aligned_group", "lanes"),
    "counterflow without lanes": (shapes.counterflow(lanes=0), "unsettled", "unknown"),
    "an even flow": (shapes.counterflow(lanes=1), "aligned_group", ""),
    "one band": (shapes.bands(count=1), "aligned_group", "bands"),
    "three bands": (shapes.bands(count=3), "aligned_group", "bands"),
    "a band in 3D": (shapes.bands(count=1, sides=(40, 40, 40)), "aligned_group", "bands"),
    "a wide cluster in a gas": (shapes.separated(radius=14), "swarm", "separated"),
    "a small cluster in a gas": (shapes.separated(n=150, radius=4), "swarm", "separated"),
    "a large gas": (shapes.gas(n=600), "no_group", ""),
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_variants(name):
    positions, pattern, variant = EXAMPLES[name]
    result = named(positions)
    assert (result.pattern, result.variant) == (pattern, variant)
    assert ("travel together" in result.reason) == ((pattern, variant) == ("aligned_group", ""))


@pytest.mark.parametrize("name", IN_A_BOX)
@pytest.mark.parametrize("change", ["none", "moved and reordered", "filmed faster"])
def test_states_that_span_a_box(name, change):
    positions, pattern, variant = IN_A_BOX[name]
    box = 40.0
    if change == "moved and reordered":
        box *= 1000
        positions = 1000 * (positions[:, ::-1, ::-1] + 13.7)
    elif change == "filmed faster":
        positions = shapes.finer(positions, factor=4, jitter=0.02)
    result = named(positions, box)
    assert (result.pattern, result.variant) == (pattern, variant)


def in_a_long_box(positions, sides, is_channel):
    if not is_channel:
        return Trajectory(positions % sides, box=sides)
    length, width = sides
    x, y = positions[..., 0] % length, abs((positions[..., 1] + width) % (2 * width) - width)  # the walls reflect
    return Trajectory(np.stack([x, y], axis=-1), box=(length, 0), walls=Rectangle((0, 0), sides))


WIDE, NARROW = (128.0, 32.0), (100.0, 4.0)
IN_A_LONG_BOX = {
    "bands": (shapes.bands(count=3, sides=WIDE), WIDE, "aligned_group", "bands"),
    "a compact flock": (shapes.flock() + 16, WIDE, "aligned_group", ""),
    "a mill across the edge": (shapes.mill(blur=0.3) + np.array([0, 16]), WIDE, "mill", "single"),
    "a closed file": (shapes.closed_file(box=128.0) + 16, WIDE, "long_line", "closed"),
    "a gas": (shapes.gas(n=300, side=np.array(WIDE)), WIDE, "no_group", ""),
    "lanes": (shapes.counterflow(sides=WIDE), WIDE, "aligned_group", "lanes"),
    "narrow lanes": (shapes.counterflow(lanes=2, sides=NARROW), NARROW, "aligned_group", "lanes"),
    "a narrow flow is no file": (shapes.counterflow(lanes=1, sides=NARROW), NARROW, "aligned_group", ""),
    "a narrow gas": (shapes.gas(side=np.array(NARROW)), NARROW, "no_group", ""),
    "a narrow gas that creeps": (
        shapes.finer(shapes.gas(frames=4, side=np.array(NARROW)), factor=20, jitter=0),
        NARROW,
        "no_group",
        "",
    ),
}


@pytest.mark.parametrize("name", IN_A_LONG_BOX)
@pytest.mark.parametrize("is_channel", [False, True], ids=["rectangle", "channel"])
def test_rectangles_and_channels(name, is_channel):
    positions, sides, pattern, variant = IN_A_LONG_BOX[name]
    result = classify(in_a_long_box(positions, sides, is_channel))
    assert (result.pattern, result.variant) == (pattern, variant)


@pytest.mark.parametrize("backwards", [0, 0.2, 0.5])
def test_directedness_counts_who_goes_which_way_along_a_closed_file(backwards):
    assert named(shapes.closed_file(backwards=backwards), 40).directedness == pytest.approx(1 - 2 * backwards)


def test_the_examples_cover_every_variant():
    shown = {(pattern, variant) for _, pattern, variant in (EXAMPLES | IN_A_BOX).values() if variant}
    assert shown == {(pattern, variant) for pattern in VARIANTS for variant in VARIANTS[pattern]}
