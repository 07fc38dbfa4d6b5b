"""Pictures of one run: the shape of its space, its obstacles, and the colours and sizes of its particles."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib import colormaps
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.colors import to_rgb

from flocksweep import Circle, InputError, Rectangle, Trajectory
from flocksweep.plotting import movies
from flocksweep.plotting.appearance import appearance_of
from flocksweep.plotting.framing import frame_scene, sample_particles
from flocksweep.plotting.scenery import edges_in
from flocksweep.plotting.style import LINE_COLOURS
from flocksweep.store.clips import Clip, decode_clip, encode_clip, trait_ranges
from flocksweep.trajectory import into_box, record_origin

CHANNEL = {"box": (40, 0), "walls": Rectangle((0, 0), (40, 10))}
WHITE, SOLID = (1, 1, 1), to_rgb("#b8b8b8")
BLUE, ORANGE = map(to_rgb, LINE_COLOURS[:2])


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def walking(starts, move, frames=4, box=None, **keys):
    positions = np.array(starts, float) + np.arange(frames)[:, None, None] * np.array(move, float)
    return Trajectory(into_box(positions, box), box=box, **keys)


def scattered(sides, **keys):
    starts = np.random.default_rng(0).uniform(0.1, 0.9, (200, len(sides))) * sides
    return walking(starts, [0.1] * len(sides), **keys)


def colours_at(figure, *places):
    """Return the pixels at these places of the picture's own coordinates."""
    figure.canvas.draw()
    pixels = np.asarray(figure.canvas.buffer_rgba())[::-1, :, :3] / 255
    x, y = figure.axes[0].transData.transform(places).astype(int).T
    return pixels[y, x]


def of_angle(*angles):
    return colormaps["hsv"](np.array(angles) / (2 * np.pi) % 1)[:, :3]


def filmed(monkeypatch, run, **keys):
    """Return the frames of a movie as ffmpeg gets them."""
    frames = []

    def keep(buffers, size, path):
        frames.extend(np.array(buffer)[..., :3] / 255 for buffer in buffers)
        assert frames[0].shape[:2] == size[::-1]
        path.touch()

    monkeypatch.setattr(movies, "_encode", keep)
    run.animate(**keys)
    return frames


def pixels_like(frame, colour):
    return np.argwhere(np.abs(frame - colour).max(axis=2) < 0.08)


@pytest.mark.parametrize("sides", [(64, 16), (16, 48)])
@pytest.mark.parametrize("centred", [True, False])
def test_a_rectangle_has_its_true_proportions_and_fills_its_figure(sides, centred):
    figure = scattered(sides, box=sides).plot(hue="heading", centred=centred)
    figure.canvas.draw()
    ax = figure.axes[0]
    assert (np.ptp(ax.get_xlim()), np.ptp(ax.get_ylim())) == sides
    assert ax.bbox.width / ax.bbox.height == pytest.approx(sides[0] / sides[1])
    assert ax.bbox.width * ax.bbox.height > 0.5 * figure.bbox.width * figure.bbox.height
    assert all(figure.bbox.contains(*corner) for corner in ax.get_tightbbox().corners())


def test_a_channel_s_walls_and_obstacles_stand_where_the_model_has_them():
    obstacles = [Circle((10, 5), 2), Rectangle((38, 1), (43, 3))]  # the second crosses the periodic edge
    run = walking([[25, 8]], [1, 0], obstacles=obstacles, **CHANNEL)
    solid = [(10, 5), (11.7, 5), (39, 2), (2.7, 2), (20, -0.3), (20, 10.3)]
    free = [(12.3, 5), (37.7, 2), (3.3, 2), (20, 0.3), (20, 9.7), (0.3, 6)]
    for figure, origin in ((run.plot(diameter=1), (20, 5)), (run.plot(diameter=1, centred=False), (0, 0))):
        np.testing.assert_allclose(colours_at(figure, *np.subtract(solid, origin)), [SOLID] * 6, atol=0.01)
        np.testing.assert_allclose(colours_at(figure, *np.subtract(free, origin)), [WHITE] * 6, atol=0.01)
        np.testing.assert_allclose(figure.axes[0].findobj(EllipseCollection)[0].get_offsets() + origin, [[28, 8]])


@pytest.mark.parametrize("dimensions", [2, 3])
def test_in_a_close_up_an_obstacle_keeps_its_distance_across_the_edge(dimensions):
    starts = np.array([[1, 9, 5], [2, 11, 6], [3, 10, 4], [2, 8, 7]])[:, :dimensions]
    ball = Circle([39, 10, 5][:dimensions], 1)
    run = walking(starts, [0] * dimensions, box=(40, 20, 30)[:dimensions], obstacles=[ball])
    ax = run.plot(whole=False, trails=0).axes[0]
    scene = frame_scene(run, follow=False)
    assert scene.half_width < 4
    offsets = (starts - [-1, 10, 5][:dimensions]) @ scene.rotation
    np.testing.assert_allclose(ax.collections[1].get_offsets() - ax.patches[0].center, offsets[:, :2], atol=1e-9)


def test_a_3d_channel_is_an_open_tube_with_its_sphere_and_near_particles_hide_far_ones():
    space = {"box": (40, 0, 0), "walls": Rectangle((0, 0, 0), (40, 10, 6)), "obstacles": [Circle((30, 5, 3), 2)]}
    near, depth = np.array([10, 5, 3]), frame_scene(walking([[0, 0, 0]], [0, 0, 0], **space)).view()[:, 2]
    run = walking([near, near - 2 * depth], [0, 0, 0], traits={"side": ["a", "b"]}, **space)
    scene = frame_scene(run, whole=True)
    edges = edges_in(run, scene)
    assert np.diff(edges.walls, axis=1).tolist() == [[[40, 0, 0]]] * 4
    assert sorted(np.linalg.norm(np.diff(edges.periodic, axis=1), axis=2).ravel()) == [6] * 4 + [10] * 4
    figure = run.plot(hue="side", diameter=2)
    assert figure.get_figwidth() > 1.8 * figure.get_figheight()
    np.testing.assert_allclose(figure.axes[0].patches[0].center, ([10, 0, 0] @ scene.view())[:2])
    np.testing.assert_allclose(colours_at(figure, ([-10, 0, 0] @ scene.view())[:2]), [BLUE], atol=0.01)


@pytest.mark.parametrize(
    "space",
    [{"box": (40, 10)}, CHANNEL, {"box": (40, 10, 20)}, {"box": 10.0}],
    ids=["rectangle", "channel", "cuboid", "cube"],
)
def test_no_trail_jumps_across_a_periodic_edge(space):
    sides = np.broadcast_to(space["box"], 3) if space["box"] == 10 else np.array(space["box"])
    move = np.where(sides > 0, 0.9, 0)
    starts = np.random.default_rng(0).random((50, len(sides))) * np.where(sides > 0, sides, 10)
    trails = walking(starts, move, frames=21, **space).plot().axes[0].findobj(LineCollection)[0]
    pieces = np.linalg.norm([np.diff(path.vertices, axis=0) for path in trails.get_paths()], axis=2)
    assert np.nanmax(pieces) <= np.linalg.norm(move) + 1e-9
    assert 0.4 < np.isfinite(pieces).mean() < 1


def test_a_stride_across_a_channel_is_no_jump():
    trails = Trajectory([[[5, 1]], [[6, 9]]], **CHANNEL).plot().axes[0].findobj(LineCollection)[0]
    assert np.diff(trails.get_paths()[0].vertices, axis=0).tolist() == [[1, 8]]


def test_discs_are_to_scale_and_one_on_an_edge_is_seen_on_both_sides():
    traits = {"size": np.array([4.0, 2.0]), "kind": np.array(["big", "small"])}
    figure = walking([[0.5, 5], [20, 5]], [0, 0], box=(40, 10), traits=traits).plot(
        hue="kind", diameter="size", centred=False
    )
    places = (2.3, 5), (38.7, 5), (20, 5.85), (2.7, 5), (38.3, 5), (20, 6.2)
    np.testing.assert_allclose(colours_at(figure, *places), [BLUE, BLUE, ORANGE, WHITE, WHITE, WHITE], atol=0.01)
    legend = figure.axes[0].get_legend()
    assert [text.get_text() for text in (legend.get_title(), *legend.get_texts())] == ["kind", "big", "small"]


@pytest.mark.parametrize("frame", [0, 2])
def test_a_phase_has_the_colour_of_its_frame_whatever_whole_turns_it_has_made(frame):
    phases = np.array([0.5, 0.5 + 20 * np.pi, -2]) + np.arange(4)[:, None]
    places = [[5, 5], [15, 5], [25, 5]]
    run = walking(places, [0, 0], box=(40, 10), history={"phase": phases})
    figure = run.plot(frame, hue="phase", diameter=3, centred=False)
    np.testing.assert_allclose(colours_at(figure, *places), of_angle(*phases[frame]), atol=0.06)
    bar = figure.axes[0].child_axes[0]
    assert (bar.get_ylabel(), bar.get_yticklabels()[2].get_text()) == ("phase", "π")


def test_a_heading_is_coloured_by_its_angle_even_without_trails_and_grey_at_rest():
    run = walking([[5, 5], [15, 5], [25, 5]], [[0, 0.1], [-0.1, 0], [0, 0]], box=(40, 10))
    figure = run.plot(hue="heading", diameter=3, trails=0, centred=False)
    expected = [*of_angle(np.pi / 2, np.pi), to_rgb("#999999")]
    np.testing.assert_allclose(colours_at(figure, *run.positions[-1]), expected, atol=0.06)


@pytest.mark.parametrize(
    ("name", "values", "cyclic", "levels", "limits"),
    [
        ("energy", [0.5, 3, np.nan], None, (), (0.5, 3)),
        ("swim_angle", [0.5, 3, 1], None, (), (0, 2 * np.pi)),
        ("angle_rate", [0.5, 3, 1], None, (), (0.5, 3)),
        ("clock", [0.5, 3, 1], True, (), (0, 2 * np.pi)),
        ("phase", [0.5, 3, 1], False, (), (0.5, 3)),
        ("direction", [1, -1, 1], None, (-1, 1), None),
        ("informed", [True, False, True], None, (False, True), None),
    ],
)
def test_the_scale_suits_the_trait(name, values, cyclic, levels, limits):
    run = Trajectory(np.zeros((1, 3, 2)), traits={name: np.array(values)})
    scale = appearance_of(run, name, cyclic=cyclic).scale
    assert scale.levels == levels
    assert levels or scale.limits == limits
    first, second, _ = scale.codes(run)[0]
    assert first != second


def test_a_word_that_changed_is_said_to_be_that_of_the_end():
    run = walking([[1, 1], [2, 2]], [1, 0], traits={"state": np.array(["ill", "well"])})
    record_origin(run, None, None, ["state"])
    assert run.plot(hue="state").axes[0].get_legend().get_title().get_text() == "state at the end"
    with pytest.raises(InputError, match="known only for the run's last frame"):
        run.plot(0, hue="state")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"hue": "phse"}, "hue: there is no trait 'phse'; did you mean 'phase'"),
        ({"hue": "goal"}, "hue: the trait 'goal' is not one number or word for each particle"),
        ({"hue": np.zeros(2)}, "hue: must be 'heading' or the name of a trait"),
        ({"hue": "kind", "cyclic": True}, "cyclic: the trait 'kind' holds words"),
        ({"hue": "phase", "cyclic": "yes"}, "cyclic: must be True or False"),
        ({"cyclic": True}, "cyclic: has no effect without `hue`"),
        ({"diameter": 0}, "diameter: must be a positive length"),
        ({"diameter": np.nan}, "diameter: must be a positive length"),
        ({"diameter": True}, "diameter: must be a positive length"),
        ({"diameter": "phase"}, "diameter: the trait 'phase' must hold lengths"),
        ({"diameter": "kind"}, "diameter: the trait 'kind' must hold lengths"),
        ({"diameter": "radius"}, "diameter: there is no trait 'radius'"),
    ],
)
def test_wrong_values_are_named(keys, message):
    traits = {"phase": np.array([-1.0, 1]), "kind": np.array(["a", "b"]), "goal": np.ones((2, 2))}
    run = walking([[1, 1], [2, 2]], [1, 0], traits=traits)
    for draw in (run.plot, run.animate):
        with pytest.raises(InputError, match=message):
            draw(**keys)
    assert not plt.get_fignums()


def test_a_movie_is_long_has_its_obstacle_and_follows_a_phase_though_nobody_moves(monkeypatch):
    phases = np.array([[0.5], [2.0], [4.0]])
    run = walking([[30, 5]], [0, 0], 3, obstacles=[Circle((10, 5), 3)], history={"phase": phases}, **CHANNEL)
    frames = filmed(monkeypatch, run, hue="phase", diameter=4)
    height, width, _ = frames[0].shape
    assert width > 2 * height
    assert width % 2 == height % 2 == 0
    for frame, phase in zip(frames, phases, strict=True):
        picture = frame[:, :-115]  # without the key
        disc = pixels_like(picture, of_angle(*phase)[0])
        y, x = disc.mean(axis=0).astype(int)
        is_inked = picture[y].min(axis=1) < 0.9
        ends = np.diff(is_inked[20:-10]).nonzero()[0] + 20.5  # of the obstacle and the disc, within the frame
        assert ends[2] < x < ends[3]
        np.testing.assert_allclose(7 + 25 * (ends - ends[0]) / np.ptp(ends), [7, 13, 28, 32], atol=0.15)


@pytest.mark.parametrize("for_pictures", [True, False])
def test_a_clip_of_a_sample_keeps_the_space_and_the_traits(for_pictures):
    random = np.random.default_rng(0)
    history = {"phase": random.uniform(0, 1e4, (4, 200)), "is_ill": random.random((4, 200)) < 0.5}
    history |= {"count": random.integers(0, 3, (4, 200)), "heading": random.normal(size=(4, 200, 2))}
    traits = {"kind": np.array(["east", "wêst"] * 100), "size": random.random(200)}
    obstacles = (Circle((10, 5), 1), Rectangle((20, 0), (22, 1)))
    run = scattered((40, 10), history=history, traits=traits, obstacles=obstacles, **CHANNEL)
    encoded = encode_clip(Clip(0, 3, 1, sample_particles(run, 100)), for_pictures)
    back = decode_clip(encoded).trajectory
    assert (back.box, back.walls, back.obstacles) == (run.box, run.walls, obstacles)
    np.testing.assert_allclose(back.headings, run.headings[:, ::2], atol=0.05)
    np.testing.assert_allclose(back.history["phase"], history["phase"][:, ::2], atol=0.0051)
    for name in ("is_ill", "count"):
        assert back.history[name].tolist() == history[name][:, ::2].tolist()
    for name in traits:
        assert back.traits[name].tolist() == traits[name][::2].tolist()
    assert trait_ranges(encoded["traits"].to_pylist())["count"].levels == [0, 1, 2]


def test_a_clip_in_open_space_keeps_its_particles_beside_its_obstacles():
    run = walking([[5000, 0], [5001, 1]], [1, 0], obstacles=[Circle((5010, 0), 2)])
    np.testing.assert_allclose(
        decode_clip(encode_clip(Clip(0, 3, 1, run))).trajectory.positions, run.positions, atol=0.01
    )
