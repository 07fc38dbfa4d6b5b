"""Walls and obstacles, for both forms of custom model."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import flocksweep as fs
from flocksweep.engine.run import RampValues, Run
from flocksweep.trajectory import nearest_image

SHAPES = []  # the obstacles of the models below


def walk(flock, p, rng):
    flock.positions += flock.velocities
    if p.turns:
        flock.velocities = p.speed * rng.normal(size=flock.velocities.shape)


def steer(me, sensed, p, random):
    return (1 - p.turns) * me.velocity + p.turns * p.speed * random.normal(size=p.dimensions)


DEFAULTS = {"n": 40, "box": 10.0, "radius": 0.01, "speed": 1.0, "turns": 0.0, "size": 1.0}
MODELS = {
    "step": fs.step_model(walk, DEFAULTS, obstacles=lambda p: SHAPES),
    "pair": fs.pair_model(lambda me, other, p: 0, steer, DEFAULTS, obstacles=lambda p: SHAPES),
}


def simulate(form, obstacles, params, steps, **options):
    SHAPES[:] = obstacles
    return fs.simulate(MODELS[form], params, steps, **options)


def is_free(run, points):
    """With every periodic image written out."""
    free = run.walls.contains(points) if run.walls else np.ones(points.shape[:-1], bool)
    for image in np.ndindex((3,) * points.shape[-1]):
        for obstacle in run.obstacles:
            free &= ~obstacle.contains(points + (np.array(image) - 1) * (run.box or 0))
    return free


def random_obstacles(count, dimensions, random):
    """They may overlap each other, the walls and the edges. Some are very thin."""
    shapes = []
    for centre in random.uniform(0, 10, (count, dimensions)):
        half = 10 ** random.uniform(-3, 0.4, dimensions)
        shapes.append(
            fs.Circle(centre, half[0]) if random.random() < 0.5 else fs.Rectangle(centre - half, centre + half)
        )
    return shapes


@pytest.mark.parametrize(("form", "dimensions"), [("step", 2), ("step", 3), ("pair", 2)])
@given(st.sampled_from([None, "round", "square", "channel"]), st.integers(0, 5), st.floats(-2, 7), st.integers(0, 999))
def test_no_one_ends_a_step_beyond_a_wall_or_in_an_obstacle(form, dimensions, walls, count, power, seed):
    obstacles = random_obstacles(count, dimensions, np.random.default_rng(seed))
    params = {"n": 16, "dimensions": dimensions, "walls": walls, "speed": 10**power, "turns": seed % 2}
    run = simulate(form, obstacles, params | {"box_y": None if walls == "round" else 8}, 4, seed=seed)
    assert np.isfinite(run.positions).all()
    assert 0 <= run.positions.min() <= run.positions.max() <= 10
    assert is_free(run, run.positions).all()
    if not seed % 2 and (obstacles or walls != "round" or power < 3):  # bare round walls lose digits beyond that
        np.testing.assert_allclose(np.linalg.norm(run.velocities, axis=2), 10**power)


@pytest.mark.parametrize(
    ("form", "walls"), [("pair", None), ("pair", "channel"), ("step", "round"), ("step", "square")]
)
@pytest.mark.parametrize(("speed", "turns"), [(0.3, 0), (0.3, 1), (25, 1)])
def test_free_walkers_fill_the_open_space_evenly(form, walls, speed, turns):
    obstacles = [fs.Circle((3, 5), 1.5), fs.Rectangle((4, 4), (6, 4.5)), fs.Circle((9.5, 5), 1)]
    run = simulate(form, obstacles, {"n": 20_000, "walls": walls, "speed": speed, "turns": turns}, 12, every=12)
    grid = (np.indices((400, 400)).reshape(2, -1).T + 0.5) / 40
    room = np.histogram2d(*grid[is_free(run, grid)].T, 20, [[0, 10]] * 2)[0].ravel()
    expected, is_open = 20_000 * room / room.sum(), room > 100
    for positions in run.positions:  # the start, and the end
        counts = np.histogram2d(*positions.T, 20, [[0, 10]] * 2)[0].ravel()
        assert np.mean((counts - expected)[is_open] ** 2 / expected[is_open]) < 1.3  # 1 ± 0.08 by chance
    assert np.median(np.linalg.norm(nearest_image(run.positions[1] - run.positions[0], run.box), axis=1)) > 1


@pytest.mark.parametrize("form", MODELS)
@pytest.mark.parametrize(
    ("obstacle", "before", "after"),
    [
        (fs.Rectangle((5, 0), (5.001, 10)), [[4, 2], [3, 1]], [[3, 3], [-3, 1]]),  # no one jumps a thin wall
        (fs.Circle((5, 5), 2**0.5), [[3, 4], [3, 0]], [[4, 2], [0, -3]]),
        (fs.Circle((1, 5), 0.5), [[9, 5], [2, 0]], [[0, 5], [-2, 0]]),  # across the periodic edge
        (fs.Circle((1, 5), 0.5), [[9, 8], [32, 0]], [[1, 8], [32, 0]]),
    ],
)
def test_an_obstacle_is_a_mirror(form, obstacle, before, after):
    run = simulate(form, [obstacle], {"n": 1}, 1, start=np.array(before, float)[:, None])
    np.testing.assert_allclose(nearest_image(run.positions[1, 0] - after[0], 10), 0, atol=1e-8)
    np.testing.assert_allclose(run.velocities[1, 0], after[1], atol=1e-8)


def test_a_step_that_wraps_its_own_positions_crosses_only_the_edge():
    def step(flock, p, rng):
        flock.positions = (flock.positions + flock.velocities) % p.box

    model = fs.step_model(step, {"n": 1, "box": 10.0}, obstacles=lambda p: [fs.Circle((5, 5), 1)])
    assert fs.simulate(model, {}, 1, start=([[9.5, 5]], [[1, 0]])).positions[1, 0] == pytest.approx([0.5, 5])


def pillar(p):
    return [fs.Circle((p.box / 2, p.box_y / 2), p.size)]


@pytest.mark.parametrize(("ramped", "values"), [("size", [1, 2, 3, 4]), ("box", [10, 8, 6, 4])])
@pytest.mark.parametrize("form", MODELS)
def test_obstacles_follow_a_ramp(form, ramped, values):
    if form == "step":
        model = fs.step_model(walk, DEFAULTS, obstacles=pillar)
    else:
        model = fs.pair_model(lambda me, other, p: 0, steer, DEFAULTS, obstacles=pillar)
    at_once, in_parts = (Run(model, model.parameters(n=300, speed=0.01), key=0) for _ in range(2))
    for value in values:
        part = in_parts.advance(2, ramp=RampValues(ramped, np.array([value], float)))
        assert list(part.obstacles) == pillar(model.parameters(**{ramped: value}))
        assert is_free(part, part.positions).all()
    whole = at_once.advance(8, ramp=RampValues(ramped, np.array(values, float)))
    np.testing.assert_array_equal(whole.positions, part.positions)


def test_a_given_start_is_moved_just_out_of_an_obstacle_if_there_is_room():
    start = [[5.9, 5], [1, 1]], np.zeros((2, 2))
    run = simulate("step", [fs.Circle((5, 5), 1)], {"n": 2}, 0, start=start)
    assert is_free(run, run.positions).all()
    np.testing.assert_allclose(run.positions[0], [[6, 5], [1, 1]], atol=0.06)
    with pytest.raises(fs.InputError, match="too little room"):
        simulate("step", [fs.Circle((5, 5), 9)], {"n": 2}, 0)
    with pytest.raises(fs.InputError, match=r"test_obstacles.py, line \d+: .*in 3D"):
        simulate("step", [fs.Circle((5, 5, 5), 1)], {}, 0)


def note_wall(flock, p, rng):
    flock.traits["to_wall"] = flock.to_wall()


@pytest.mark.parametrize("walls", [None, "round", "square", "channel"])
def test_the_offset_to_the_wall_is_the_shortest_that_leaves_the_free_space(walls):
    keywords = {
        "traits": lambda p, rng: {"to_wall": np.zeros((p.n, 2))},
        "obstacles": lambda p: [fs.Circle((9.5, 5), 1), fs.Rectangle((3, 4), (5, 4.5))],
    }
    params = {"n": 2, "box": 10.0, "walls": walls}
    stepped = fs.simulate(fs.step_model(note_wall, params, **keywords), {"n": 50}, 1)
    positions, offsets = stepped.positions[0], stepped.traits["to_wall"]
    angles = np.linspace(0, 2 * np.pi, 90)[:, None, None]
    around = np.linalg.norm(offsets, axis=1, keepdims=True) * np.dstack([np.cos(angles), np.sin(angles)])
    if walls == "channel":  # whose ends are open
        stepped.walls = fs.Rectangle((-10, 0), (20, 10))
    assert is_free(stepped, positions + 0.999 * around).all()
    assert is_free(stepped, positions + 0.999 * offsets).all()
    assert np.mean(is_free(stepped, positions + (1 + 1e-6) * offsets)) == 0

    if walls == "channel":
        paired = fs.pair_model(
            lambda me, other, p: me.wall,
            lambda me, sensed, p, random: (0 * sensed, {"to_wall": (me.wall + sensed / 49) / 2}),
            params,
            **keywords,
        )
        run = fs.simulate(paired, {"n": 50}, 1, start=(positions, 0 * positions))
        np.testing.assert_allclose(run.traits["to_wall"], offsets, atol=1e-5)


def test_asking_for_a_wall_where_there_is_none_is_refused():
    for model in fs.step_model(note_wall, {}), fs.pair_model(lambda me, other, p: me.wall, steer, DEFAULTS):
        with pytest.raises(fs.InputError, match=r"line \d+: this run has no walls"):
            fs.simulate(model, {}, 1)
