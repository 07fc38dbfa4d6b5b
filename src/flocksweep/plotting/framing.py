"""What a picture or a movie of a run shows: which frames and particles, and where the camera points."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from flocksweep.measures import expanse, mean_over_particles
from flocksweep.trajectory import (
    Box,
    Floats,
    Trajectory,
    has_given_headings,
    is_a_chase,
    nearest_image,
    periods_of,
    sides_of,
)
from flocksweep.trajectory.drawn_traits import drawable_traits, is_known_only_at_the_end, set_drawable_traits
from flocksweep.trajectory.walls import Rectangle

MOVIE_FRAMES = 120
MOST_PARTICLES = 20_000  # in a movie, or in a snapshot of a study
_MOVE_PER_FRAME = 0.1  # of the group's size: slower motion is sped up to this
_STRAY_PERCENT = 2  # of the particles, on each side, may fall outside a close-up
_LONG_ARENA = 1.5  # flat walls that are more than this many times as long as wide get a picture of their own shape
_YAW, _PITCH = 0.3, -0.35  # radians: a tilted scene is seen from a little to the side and above
_SWAY, _TILTED_SWAY = 0.5, 0.15  # radians: a movie turns a 3D scene this far each way, to show its depth


def while_anyone_moves(window: Trajectory) -> Trajectory:
    """Drop the still frames that follow the end of a chase. They stay if a trait may change in them."""
    traits = drawable_traits(window)
    if not is_a_chase(window) and any(is_known_only_at_the_end(window, name) for name in traits):
        return window
    changing = [window.positions, *(values for values in traits.values() if len(values) > 1)]
    frames = len(window)
    while frames > 1 and all(np.array_equal(values[frames - 1], values[frames - 2]) for values in changing):
        frames -= 1
    return window[:frames] if 1 < frames < len(window) else window


def watchable_stride(window: Trajectory, frames: int) -> int:
    """Return the stride for a movie of this many frames, so that slow motion is sped up and a chase is shown whole."""
    if is_a_chase(window):
        return math.ceil(len(window) / frames)
    if len(window) < 2 * frames:
        return 1
    moves = np.linalg.norm(nearest_image(window.positions[-1] - window.positions[-2], window.box), axis=1)
    mean_move = np.nansum(moves) / max(np.isfinite(moves).sum(), 1)
    if not mean_move:
        return 1
    group_size = expanse(Trajectory(window.positions[-1:], box=window.box))[0]
    if window.box:
        group_size = min(group_size, np.max(window.box) / 16)
    stride = min(_MOVE_PER_FRAME * group_size / mean_move, len(window) / frames)
    return max(int(stride), 1)


def last_frames(window: Trajectory, frames: int, stride: int) -> Trajectory:
    """Return at most this many frames, `stride` apart, which end with the window's last frame."""
    count = min(frames, (len(window) - 1) // stride + 1)
    if count == len(window):
        return window
    first = len(window) - 1 - (count - 1) * stride
    return window[first::stride]


def frame_with_trails(run: Trajectory, frame: int, trails: int) -> Trajectory:
    """Return the frames that end with this one, and hold so many more for the trails."""
    shown = run[max(frame - trails, 0) : frame + 1]
    if len(shown) == 1 < len(run) and not has_given_headings(run):  # one frame alone does not show them
        shown.headings = run[max(frame - 1, 0) :][:2].headings[-1:]
    return shown


def sample_particles(window: Trajectory, most: int) -> Trajectory:
    """Keep at most this many particles, or all those of a chase.

    They are taken at even intervals, because a model may list its particles by role or by place.
    """
    n = window.positions.shape[1]
    if is_a_chase(window) or n <= most:
        return window
    roles = np.array(window.roles or [], str)
    first_of_each_role = np.unique(roles, return_index=True)[1][: most // 2]  # or a lone predator would be left out
    interval = math.ceil(n / (most - len(first_of_each_role)))
    kept = np.union1d(first_of_each_role, np.arange(0, n, interval))
    sample = Trajectory(
        window.positions[:, kept],
        window.headings[:, kept] if has_given_headings(window) else None,
        window.box,
        roles=roles[kept].tolist() if window.roles else None,
        walls=window.walls,
        obstacles=window.obstacles,
        steps=window.steps,
    )
    traits = {name: values[:, kept] for name, values in drawable_traits(window).items()}
    set_drawable_traits(sample, traits, [name for name in traits if is_known_only_at_the_end(window, name)])
    return sample


first_particles = sample_particles  # its name in the released module `flocksweep.clipping`


def has_shaped_space(run: Trajectory) -> bool:
    """Whether the space has unequal sides, a channel's walls or obstacles. By default it is then shown whole."""
    if run.obstacles or isinstance(run.box, tuple):
        return True
    if not isinstance(run.walls, Rectangle):
        return False
    sides, _ = sides_of(run)
    return bool(sides.max() > (_LONG_ARENA if len(sides) == 2 else 1) * sides.min())


def is_shown_whole(run: Trajectory) -> bool:
    """Whether a picture shows all of the run's space, unless it is told otherwise."""
    return bool(run.walls) or has_shaped_space(run)


def corners_of(low: Floats, high: Floats) -> Floats:
    """Return all the corners of a rectangle or a cuboid."""
    return np.array(list(product(*zip(low, high, strict=True))))


def _view(yaw: float, pitch: float) -> Floats:
    about_y = [[math.cos(yaw), 0, -math.sin(yaw)], [0, 1, 0], [math.sin(yaw), 0, math.cos(yaw)]]
    about_x = [[1, 0, 0], [0, math.cos(pitch), -math.sin(pitch)], [0, math.sin(pitch), math.cos(pitch)]]
    return np.array(about_y) @ np.array(about_x)


class Scene(NamedTuple):
    """A run as the camera sees it. A place in the last frame is at `(place - origin) @ rotation` in the scene."""

    positions: Floats  # (frames, particles, dimensions), relative to the camera; in 3D the third axis is the depth
    rotation: Floats  # `heading @ rotation` is a heading as the camera sees it
    camera: Floats  # (frames, dimensions): the camera's path
    half_width: float  # of the picture
    half_height: float
    origin: Floats
    centre: Floats  # of the picture, in the scene
    is_tilted: bool = False  # a 3D space that is seen at an angle, so that its shape shows

    @property
    def aspect(self) -> float:
        """The picture's width over its height."""
        return self.half_width / self.half_height

    def view(self, progress: float = 0) -> Floats:
        """Return the matrix that turns the scene to the screen's right, up and near.

        `progress` goes from 0 to 1 over a movie.
        """
        if len(self.origin) == 2:
            return np.eye(2)
        sway = math.sin(2 * math.pi * progress)
        return _view(_YAW, _PITCH + _TILTED_SWAY * sway) if self.is_tilted else _view(0, _SWAY * sway)


def _still_scene(run: Trajectory, origin: Floats, half_width: float, half_height: float) -> Scene:
    """Return the scene of a camera that stands at `origin`, and looks along z."""
    dimensions = len(origin)
    positions = nearest_image(run.positions - origin, run.box)
    camera = np.zeros((len(run), dimensions))
    return Scene(positions, np.eye(dimensions), camera, half_width, half_height, origin, np.zeros(dimensions))


def _present(points: Floats) -> Floats:
    """Return the points of all frames as one list, without the missing particles."""
    points = points.reshape(-1, points.shape[-1])
    if np.isnan(points).any():
        return points[np.isfinite(points).all(axis=1)]
    return points


def _middle(positions: Floats, box: Box, is_crowded: bool = False) -> Floats:
    """Return the middle of one frame.

    On a periodic axis it is opposite the widest gap, so that no edge cuts a group. A crowded box has no gap that
    matters, so there it is the circular mean, which lies in the densest part.
    """
    positions = _present(positions)
    if len(positions) == 0:
        return np.zeros(positions.shape[1])
    middle = np.median(positions, axis=0)
    for axis, period in enumerate(periods_of(box, positions.shape[1])):
        if period and is_crowded:
            middle[axis] = np.angle(np.exp(2j * np.pi * positions[:, axis] / period).sum()) * period / (2 * np.pi)
        elif period:
            ordered = np.sort(positions[:, axis])
            gaps = np.diff(ordered, append=ordered[0] + period)
            middle[axis] = ordered[gaps.argmax()] + gaps.max() / 2 + period / 2
    return middle


def _bounds(points: Floats, stray_percent: float) -> Floats:
    """Return the low and the high corner of a box that leaves out this share of the points on each side."""
    points = _present(points)
    if len(points) == 0:
        return np.zeros((2, points.shape[1]))
    return np.percentile(points, [stray_percent, 100 - stray_percent], axis=0)


def _principal_axes(points: Floats) -> Floats:
    """Return the directions in which the points spread, as columns, the widest first."""
    low, high = _bounds(points, _STRAY_PERCENT)
    core = np.clip(_present(points), low, high)
    core -= core.sum(axis=0) / max(len(core), 1)
    return np.linalg.eigh(core.T @ core)[1][:, ::-1]


def _path_of_the_group(run: Trajectory) -> Floats:
    """Return the path of the group's centre across periodic edges, shifted to end at the origin."""
    moves = nearest_image(np.diff(run.positions, axis=0, prepend=run.positions[:1]), run.box)
    path = np.nan_to_num(mean_over_particles(moves)).cumsum(axis=0)
    return path - path[-1]


def _bounds_of_everything(run: Trajectory, diameter: float) -> tuple[Floats, Floats]:
    """Return the corners of a box that holds the walls, or else all the particles and obstacles."""
    if run.walls:
        return np.array(run.walls.low), np.array(run.walls.high)
    low, high = _bounds(run.positions, 0)
    lows = [low - diameter / 2, *(obstacle.low for obstacle in run.obstacles)]
    highs = [high + diameter / 2, *(obstacle.high for obstacle in run.obstacles)]
    return np.min(lows, axis=0), np.max(highs, axis=0)


def _shaped_scene(run: Trajectory, diameter: float) -> Scene:
    """Show all of a space in its true proportions. In 2D, the picture ends at the periodic edges."""
    periods = periods_of(run.box, run.positions.shape[2])
    is_periodic = periods > 0
    low, high = _bounds_of_everything(run, diameter)
    # Obstacles keep their places in the box. Without any, the box is moved along with the particles.
    middle = periods / 2 if run.obstacles else _middle(run.positions[-1], run.box, is_crowded=diameter > 0)
    origin = np.where(is_periodic, middle, (low + high) / 2)
    reach = np.where(is_periodic, periods, high - low) / 2
    reach = np.maximum(reach, reach.max() / 100 or 1.0)  # particles in open space may all lie in a line
    margin = max(0.06 * math.sqrt(reach.min() * reach.max()), 0.6 * diameter)
    if len(reach) == 2:
        return _still_scene(run, origin, *np.where(is_periodic, reach, reach + margin).tolist())
    views = [_view(_YAW, _PITCH + sway) for sway in (-_TILTED_SWAY, 0, _TILTED_SWAY)]
    on_screen = np.concatenate([corners_of(-reach, reach) @ view for view in views])
    return _still_scene(run, origin, *(on_screen.max(axis=0)[:2] + margin).tolist())._replace(is_tilted=True)


def scene_in_place(run: Trajectory, whole: bool, diameter: float = 0) -> Scene:
    """Return a scene in the run's own x and y, which holds everyone, and with `whole` the box or the walls too."""
    dimensions = run.positions.shape[2]
    periods = periods_of(run.box, dimensions)
    low, high = _bounds(run.positions, 0)
    ends_with_the_box = whole & (periods > 0) & (low >= 0) & (high <= periods)
    if whole:
        outer_low, outer_high = _bounds_of_everything(run, diameter)
        low, high = np.minimum(low, outer_low), np.maximum(high, outer_high)
    margin = max(0.04 * (high - low)[:2].max(), diameter / 2) or 0.5
    low = np.where(ends_with_the_box, 0, low - margin)
    high = np.where(ends_with_the_box, periods, high + margin)
    half_width, half_height = (high - low)[:2] / 2
    scene = _still_scene(run, np.zeros(dimensions), half_width, half_height)
    return scene._replace(positions=run.positions, centre=(low + high) / 2)


def frame_scene(run: Trajectory, whole: bool = False, follow: bool = True, diameter: float = 0) -> Scene:
    """Point the camera at the group, centred across periodic edges and face-on in 3D.

    With `whole`, the scene holds the box, the arena, or all particles in all frames. With `follow`, the camera moves
    with the group, as in a movie. Without it, the camera stands still and frames the last frame, as in a snapshot.
    There is room for particles that are drawn with this `diameter`.
    """
    dimensions = run.positions.shape[2]
    whole = whole or bool(run.walls and dimensions == 3)
    is_a_cube_of_spheres = dimensions == 3 and diameter > 0 and bool(run.box or isinstance(run.walls, Rectangle))
    shows_the_shape = has_shaped_space(run) or is_a_cube_of_spheres
    if whole and shows_the_shape:
        return _shaped_scene(run, diameter)
    if whole and run.walls:
        is_cube = isinstance(run.walls, Rectangle) and dimensions == 3  # which needs room to turn
        reach = float(np.subtract(run.walls.high, run.walls.centre).max())
        half_width = max(reach * (1.45 if is_cube else 1.1), reach + diameter / 2)
        return _still_scene(run, np.array(run.walls.centre), half_width, half_width)
    shortest_side = float(sides_of(run)[0].min()) if run.box else math.inf
    middle = _middle(run.positions[-1], run.box, is_crowded=diameter > 0)
    if whole and run.box:
        return _still_scene(run, middle, shortest_side / 2, shortest_side / 2)

    camera = np.zeros((len(run), dimensions))
    rotation = np.eye(dimensions)
    shows_everyone = whole or is_a_chase(run)
    if follow and not shows_everyone:
        camera = _path_of_the_group(run)
    positions = nearest_image(run.positions - camera[:, None] - middle, run.box)
    if dimensions == 3:
        rotation = _principal_axes(positions if whole else positions[-1])
        positions = positions @ rotation
        camera = camera @ rotation
    if shows_everyone:
        low, high = _bounds(positions, 0)
    else:
        low, high = _bounds(positions if follow else positions[-1], _STRAY_PERCENT)
    margin = 0.8 if dimensions == 3 and not follow else 0.66  # a 3D snapshot needs room for its side view
    half_width = max(margin * (float((high - low).max()) + diameter), 1e-6)
    centre = np.zeros(dimensions)
    if half_width <= 0.45 * shortest_side:
        shift = (low + high) / 2
        return Scene(positions - shift, rotation, camera, half_width, half_width, middle + rotation @ shift, centre)
    if shows_the_shape:
        return _shaped_scene(run, diameter)
    return Scene(positions, rotation, camera, shortest_side / 2, shortest_side / 2, middle, centre)
