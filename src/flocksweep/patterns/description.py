"""Describe how a trajectory looks and moves, by numbers without units. docs/descriptors.md defines each of them.

These *descriptors* need no centre and no groups. They stay the same if the trajectory is moved, turned, mirrored or
scaled. Only some frames and particles are looked at, so the cost hardly grows with the size of the trajectory.
"""

import math
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocksweep.measures.centring import wrap
from flocksweep.patterns.description_names import (
    DESCRIPTORS,
    FEWEST_FRAMES,
    FEWEST_PARTICLES,
    NEIGHBOURHOODS,
    PATH_LENGTHS,
)
from flocksweep.patterns.sample import Indices, ratio
from flocksweep.patterns.space import Periods, Space, space_of
from flocksweep.support.errors import InputError
from flocksweep.support.jit import inline, kernel, read_only
from flocksweep.trajectory import Floats, Trajectory, frames_too_far_apart

_SNAPSHOTS = 8  # frames in which neighbours are compared
_FOCAL = 16  # particles in each snapshot whose neighbours are looked at
_MOST_PARTICLES = 192  # in a snapshot; more are sampled
_FOLLOWED = 24  # particles whose paths are measured
_MOST_TIMES = 32  # at which a path is sampled
_LONGEST_BRIDGE = 3  # missing frames in a row
_FEWEST_STRIDES = 16  # in the window, however slowly the particles move
_TURN_LENGTH = 3  # a turn is taken between two moves of this many spacings
# Particles that have come to rest still creep, in directions that say nothing. So a heading shrinks to zero if the
# particle is too slow to move this many spacings in the whole window.
_CREEP = 0.25
_SLIGHT_TURN = 0.15  # in radians; much smaller turns count as going straight, and so as turning neither way

Vector = tuple[float, float, float]


def describe(trajectory: Trajectory) -> dict[str, float]:
    """Describe how the particles are arranged and how they move, by numbers without units.

    The key `discover` groups a study's runs by these numbers, and docs/descriptors.md defines them. They follow from
    the positions alone, with the box or walls. Tracks may have gaps.

    Parameters
    ----------
    trajectory : Trajectory
        A simulated run or a recording, in 2D or 3D. Slice it to describe one window, as in ``run[-200:]``.

    Returns
    -------
    dict of str to float
        Each number by its name. Most lie between 0 and 1. All are NaN unless 8 frames show at least 3 particles, or if
        a particle may cross half the periodic box between two frames.

    Raises
    ------
    InputError
        If `trajectory` is not a `Trajectory`.

    Examples
    --------
    Thirty particles go round a ring:

    >>> import numpy as np
    >>> import flocksweep as fs
    >>> angles = np.linspace(0, 2 * np.pi, 30, endpoint=False) + 0.2 * np.arange(100)[:, None]
    >>> found = fs.describe(fs.Trajectory(np.stack([np.cos(angles), np.sin(angles)], axis=-1)))
    >>> [round(found[name], 1) for name in ("polar_near", "turn_steadiness", "straightness_long")]
    [1.0, 1.0, 0.2]
    """
    if not isinstance(trajectory, Trajectory):
        raise InputError(f"describe needs a Trajectory, not {type(trajectory).__name__}: use Trajectory(positions)")
    unknown = dict.fromkeys(DESCRIPTORS, math.nan)
    positions, space = read_only(trajectory.positions), space_of(trajectory)
    if frames_too_far_apart(trajectory) or len(positions) < FEWEST_FRAMES:
        return unknown
    is_usable, followed = _frames_and_followed(positions)
    frames = np.flatnonzero(is_usable)
    if len(frames) < FEWEST_FRAMES:
        return unknown
    paths = np.full((len(followed), len(positions), 3), np.nan)
    _unwrap(positions, space.periods, followed, paths)
    spacing = _spacing(positions, space.periods, frames)
    window = int(frames[-1] - frames[0])
    stride = _frames_per_stride(paths, spacing, window)
    starts = _evenly(np.flatnonzero(is_usable[:-stride] & is_usable[stride:]), _SNAPSHOTS)
    snapshots = _take_snapshots(positions, space.periods, starts, stride, _CREEP * spacing * stride / window)
    move = _mean_move(paths, stride)
    if len(snapshots.counts) < 2 or math.isnan(move):
        return unknown
    found = _describe_neighbours(snapshots, space) | _describe_paths(paths, window, spacing, move / stride, stride)
    return {name: float(found[name]) for name in DESCRIPTORS}


def _evenly(values: Indices, count: int) -> Indices:
    """Take at most `count` of the values, at even steps."""
    if len(values) <= count:
        return values
    return values[(2 * np.arange(count) + 1) * len(values) // (2 * count)]


def _frames_and_followed(positions: Floats) -> tuple[NDArray[np.bool_], Indices]:
    """Mark the frames that show enough particles, and choose the particles to follow: those that are seen most."""
    frames, n, _ = positions.shape
    if not math.isnan(positions.min()):
        return np.full(frames, n >= FEWEST_PARTICLES), _evenly(np.arange(n), _FOLLOWED)
    seen = np.isfinite(positions.sum(axis=2))
    lengths = seen.sum(axis=0)
    long_enough = np.flatnonzero(lengths >= np.sort(lengths)[-_FOLLOWED:][0] / 2)
    return seen.sum(axis=1) >= FEWEST_PARTICLES, _evenly(long_enough, _FOLLOWED)


def _frames_per_stride(paths: Floats, length: float, window: int) -> int:
    """Find how many frames a particle takes to move `length`. Over such a move, tracking jitter hardly counts."""
    longest = max(window // _FEWEST_STRIDES, 1)
    stride = 1
    while stride < longest and not _mean_move(paths, stride) >= length:
        stride = min(stride + 1 + stride // 4, longest)
    return stride


# Neighbours


class _Snapshots(NamedTuple):
    """Some particles in a few frames. Each snapshot uses its first `counts` places. In 2D, z is 0."""

    points: Floats  # (snapshots, places, 3)
    headings: Floats
    counts: Indices


def _take_snapshots(positions: Floats, periods: Periods, starts: Indices, stride: int, creep: float) -> _Snapshots:
    """Take a snapshot in the middle of each stride that begins at one of `starts`, if it shows enough particles."""
    points, headings = np.zeros((2, len(starts), min(positions.shape[1], _MOST_PARTICLES), 3))
    counts = np.zeros(len(starts), np.int64)
    _fill_snapshots(positions, periods, starts, stride, creep, points, headings, counts)
    usable = counts >= FEWEST_PARTICLES
    return _Snapshots(points[usable], headings[usable], counts[usable])


def _neighbourhoods(snapshots: _Snapshots, periods: Periods) -> tuple[Floats, Floats, Indices]:
    """Find each focal particle's squared distances to the others, and to the last member of each neighbourhood.

    The third array holds the number of members of each neighbourhood in each snapshot.
    """
    points, _, counts = snapshots
    squares = np.full((len(counts), min(counts.min(), _FOCAL), points.shape[1]), np.inf)
    _fill_squared_distances(points, periods, counts, squares)
    members = np.rint(counts[:, None] * list(NEIGHBOURHOODS.values())).astype(np.int64)
    members = np.minimum(np.maximum(members, 2), counts[:, None] - 1)
    limits = np.sort(squares)[np.arange(len(counts))[:, None], :, members - 1].transpose(0, 2, 1)
    return squares, np.ascontiguousarray(limits), members


def _spacing(positions: Floats, periods: Periods, frames: Indices) -> float:
    """Measure the median radius of the smallest neighbourhood. This *spacing* is the unit of length for paths."""
    snapshots = _take_snapshots(positions, periods, _evenly(frames, _SNAPSHOTS // 2), 0, 0.0)
    _, limits, _ = _neighbourhoods(snapshots, periods)
    return math.sqrt(_sorted_over_focals(limits)[limits[..., 0].size // 2, 0])


def _sorted_over_focals(values: Floats) -> Floats:
    """Sort each neighbourhood's values. Picking from these is several times quicker than `np.median`."""
    return np.sort(values.reshape(-1, len(NEIGHBOURHOODS)), axis=0)


def _describe_neighbours(snapshots: _Snapshots, space: Space) -> dict[str, float]:
    dimensions = len(space.sides)
    squares, limits, members = _neighbourhoods(snapshots, space.periods)
    means = np.zeros((7, *limits.shape))
    _compare_neighbours(*snapshots, space.periods, squares, limits, means)
    polar, squared_cosines, along, moving, beside, _, squared_bearings = means.mean(axis=(1, 2))
    distances = means[5]

    by_neighbourhood = {
        "polar": polar,
        "nematic": (dimensions * squared_cosines - moving**2) / (dimensions - 1),
        "in_line": (dimensions * along - moving) / (dimensions - 1),
        "beside": beside,
        "elongated": (dimensions * squared_bearings - 1) / (dimensions - 1),
    }
    found: dict[str, float] = {}
    for quantity, values in by_neighbourhood.items():
        found |= {f"{quantity}_{name}": value for name, value in zip(NEIGHBOURHOODS, values.tolist(), strict=True)}

    ranked = _sorted_over_focals(distances)
    typical = ranked[len(ranked) // 2]
    # In an even scatter, distances grow as a root of the number of neighbours.
    shares = members.sum(axis=0) / (snapshots.counts - 1).sum()
    sizes_if_even = (typical / shares ** (1 / dimensions)).tolist()
    even_distance = _even_distance(space)
    for name, size in zip(NEIGHBOURHOODS, sizes_if_even, strict=True):
        found[f"spread_{name}"] = size / even_distance
    for name, (inner, outer) in zip(NEIGHBOURHOODS, pairwise(sizes_if_even), strict=False):
        found[f"clumping_{name}"] = ratio(outer - inner, outer + inner)

    orders, sizes = means[[0, 5], :, :, -1].mean(axis=2).tolist()  # of all the particles, in each snapshot
    half = len(sizes) // 2
    early, late = sum(sizes[:half]), sum(sizes[-half:])
    low, high = ranked[len(ranked) // 10, 1], ranked[-1 - len(ranked) // 10, 1]
    return found | {
        "density_contrast": ratio(high - low, high + low),
        "size_variation": ratio(_deviation(sizes), fmean(sizes)),
        "size_growth": ratio(late - early, late + early),
        "polar_variation": _deviation(orders),
    }


def _deviation(values: list[float]) -> float:
    mean = fmean(values)
    return math.sqrt(fmean([(value - mean) ** 2 for value in values]))


def _even_distance(space: Space) -> float:
    """The root mean square distance between two particles of an even scatter. It is infinite in open space."""
    shares = [1 / 12 if period else 1 / 6 for period in space.periods]
    return math.sqrt(sum(share * side**2 for share, side in zip(shares, space.sides, strict=False)))


@inline
def _offset(start: Floats, end: Floats, periods: Periods) -> Vector:
    """The shortest way from one position to another. In 2D, z is 0."""
    z = wrap(end[2] - start[2], periods[2]) if len(start) == 3 else 0.0
    return wrap(end[0] - start[0], periods[0]), wrap(end[1] - start[1], periods[1]), z


@inline
def dot(a: Vector, b: Vector) -> float:
    """The dot product, in compiled code."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def cross(a: Vector, b: Vector) -> Vector:
    """The cross product, in compiled code."""
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inline
def _plus(a: Vector, b: Vector, factor: float) -> Vector:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@inline
def _vector(row: Floats) -> Vector:
    return row[0], row[1], row[2]


@inline
def _heading(move: Vector, creep: float) -> Vector:
    """The direction of a move. Its length is 1, but falls to 0 for a move much shorter than `creep`."""
    square = dot(move, move) + creep * creep
    return _plus((0.0, 0.0, 0.0), move, 1 / math.sqrt(square) if square != 0 else 0.0)


@inline
def _focal_particle(snapshot: int, focal: int, squares: Floats, count: int) -> int:
    """The focal particles are evenly spread over all, and are other ones in each snapshot."""
    snapshots, focals, _ = squares.shape
    return (focal * snapshots + snapshot) * count // (focals * snapshots)


@kernel
def _fill_snapshots(
    positions: Floats,
    periods: Periods,
    starts: Indices,
    stride: int,
    creep: float,
    points: Floats,
    headings: Floats,
    counts: Indices,
) -> None:
    """Fill in the middle and the direction of each particle's move over a stride, for those seen at both its ends."""
    _, n, dimensions = positions.shape
    seen = np.empty(n, np.int64)
    for snapshot in range(len(starts)):
        before, after = positions[starts[snapshot]], positions[starts[snapshot] + stride]
        count = 0
        for i in range(n):
            move = _offset(before[i], after[i], periods)
            seen[count] = i
            count += math.isfinite(dot(move, move))
        counts[snapshot] = min(count, points.shape[1])
        for place in range(counts[snapshot]):
            i = seen[place * count // counts[snapshot]]
            move = _offset(before[i], after[i], periods)
            heading = _heading(move, creep)
            for axis in range(dimensions):
                points[snapshot, place, axis] = before[i, axis] + move[axis] / 2
                headings[snapshot, place, axis] = heading[axis]


@kernel
def _fill_squared_distances(points: Floats, periods: Periods, counts: Indices, squares: Floats) -> None:
    """Fill in the squared distance from each focal particle to each other particle."""
    for snapshot in range(squares.shape[0]):
        for focal in range(squares.shape[1]):
            i = _focal_particle(snapshot, focal, squares, counts[snapshot])
            for j in range(counts[snapshot]):
                if j != i:
                    offset = _offset(points[snapshot, i], points[snapshot, j], periods)
                    squares[snapshot, focal, j] = dot(offset, offset)


@kernel
def _compare_neighbours(
    points: Floats, headings: Floats, counts: Indices, periods: Periods, squares: Floats, limits: Floats, means: Floats
) -> None:
    """Fill in means over each focal particle's neighbourhoods, which reach to the squared distances in `limits`.

    The first axis of `means` runs over seven quantities, which `_describe_neighbours` names.
    """
    for snapshot in range(squares.shape[0]):
        for focal in range(squares.shape[1]):
            i = _focal_particle(snapshot, focal, squares, counts[snapshot])
            heading = _vector(headings[snapshot, i])
            count = cosines = squared_cosines = along = distances = 0.0
            directions = row_x = row_y = row_z = (0.0, 0.0, 0.0)
            inner = -1.0
            for neighbourhood in range(limits.shape[2]):
                outer = limits[snapshot, focal, neighbourhood]
                for j in range(counts[snapshot]):
                    square = squares[snapshot, focal, j]
                    if not inner < square <= outer:
                        continue
                    direction = _heading(_offset(points[snapshot, i], points[snapshot, j], periods), 0.0)
                    cosine = dot(heading, _vector(headings[snapshot, j]))
                    count += 1
                    cosines += cosine
                    squared_cosines += cosine**2
                    along += dot(heading, direction) ** 2
                    distances += math.sqrt(square)
                    directions = _plus(directions, direction, 1.0)
                    row_x = _plus(row_x, direction, direction[0])
                    row_y = _plus(row_y, direction, direction[1])
                    row_z = _plus(row_z, direction, direction[2])
                inner = outer
                beside = cross(heading, directions)
                found = means[:, snapshot, focal, neighbourhood]
                found[0] = cosines / count
                found[1] = squared_cosines / count
                found[2] = along / count
                found[3] = dot(heading, heading)
                found[4] = math.sqrt(dot(beside, beside)) / count
                found[5] = distances / count
                # The mean squared cosine between the directions to two different neighbours.
                products = dot(row_x, row_x) + dot(row_y, row_y) + dot(row_z, row_z)
                found[6] = max(products - count, 0.0) / (count * (count - 1))


# Paths


def _describe_paths(paths: Floats, window: int, spacing: float, speed: float, stride: int) -> dict[str, float]:
    """Describe the paths of single particles. `speed` is their mean move in a frame, taken over a stride."""
    creep = _CREEP * spacing / window
    least_speed = math.hypot(speed, creep)

    found = {"distance_covered": ratio(speed * window, speed * window + spacing)}
    for name, spacings in PATH_LENGTHS.items():
        wanted = max(min(ratio(spacings * spacing, least_speed), window // 2), 2 * stride)
        move_per_frame = sum(weight * _mean_move(paths, lag) / lag for lag, weight in _whole_lags(wanted))
        found[f"straightness_{name}"] = move_per_frame / least_speed if least_speed else 0.0
    wanted = max(min(ratio(_TURN_LENGTH * spacing, least_speed), window // _FEWEST_STRIDES), 1)
    for lag, weight in _whole_lags(wanted):
        for name, value in _describe_turns(paths, lag, lag * creep).items():
            found[name] = found.get(name, 0.0) + weight * value
    return found


def _whole_lags(lag: float) -> list[tuple[int, float]]:
    """Give the whole lags on both sides, with weights. Rounding would make a jump that looks like a new regime."""
    below = int(lag)
    return [(below, 1.0)] if lag == below else [(below, below + 1 - lag), (below + 1, lag - below)]


def _describe_turns(paths: Floats, lag: int, creep: float) -> dict[str, float]:
    """Compare each move over `lag` frames with the next."""
    sums = np.zeros((len(paths), 8))
    _sum_turns(paths, lag, creep, sums)
    count, changes, turns, moves, squared_moves = sums[:, :5].sum(axis=0)
    if count == 0:
        return dict.fromkeys(("turn_size", "turn_steadiness", "turn_agreement", "speed_variation"), math.nan)
    net_turns = sums[:, 5:]
    gross_turn = math.hypot(turns, _SLIGHT_TURN * count)
    deviation = math.sqrt(max(squared_moves / count - (moves / count) ** 2, 0))
    return {
        "turn_size": changes / (2 * count),
        "turn_steadiness": np.linalg.norm(net_turns, axis=1).sum() / gross_turn,
        "turn_agreement": math.hypot(*net_turns.sum(axis=0)) / gross_turn,
        "speed_variation": ratio(deviation, math.sqrt(squared_moves / count + creep**2)),
    }


@kernel
def _unwrap(positions: Floats, periods: Periods, followed: Indices, paths: Floats) -> None:
    """Fill in each path, without the jumps across periodic edges. Short gaps are bridged, and long ones stay NaN."""
    for track in range(len(followed)):
        i = followed[track]
        place, last = (0.0, 0.0, 0.0), -1
        for frame in range(len(positions)):
            move = _offset(positions[last if last >= 0 else frame, i], positions[frame, i], periods)
            if not math.isfinite(dot(move, move)):
                continue
            place = _plus(place, move, 1.0)
            is_bridged = last >= 0 and frame - last <= _LONGEST_BRIDGE + 1
            for back in range(frame - last if is_bridged else 1):
                between = _plus(place, move, -back / (frame - last)) if back else place
                for axis in range(3):
                    paths[track, frame - back, axis] = between[axis]
            last = frame


@inline
def _move(path: Floats, frame: int, lag: int) -> Vector:
    return _plus(_vector(path[frame + lag]), _vector(path[frame]), -1.0)


@kernel
def _mean_move(paths: Floats, lag: int) -> float:
    """Measure how far a particle gets in `lag` frames. It is NaN if none is seen in two frames that far apart."""
    starts = paths.shape[1] - lag
    step = starts // _MOST_TIMES + 1
    total, count = 0.0, 0
    for track in range(len(paths)):
        for frame in range(track % step, starts, step):
            move = _move(paths[track], frame, lag)
            if math.isfinite(move[0]):
                total += math.sqrt(dot(move, move))
                count += 1
    return total / count


@kernel
def _sum_turns(paths: Floats, stride: int, creep: float, sums: Floats) -> None:
    """Fill in a row of sums for each path, which `_describe_turns` names. A turn is the cross product of headings."""
    starts = paths.shape[1] - 2 * stride
    step = starts // (4 * _MOST_TIMES) + 1
    for track in range(len(paths)):
        for frame in range(track % step, starts, step):
            move = _move(paths[track], frame, stride)
            before, after = _heading(move, creep), _heading(_move(paths[track], frame + stride, stride), creep)
            turn = cross(before, after)
            if math.isfinite(dot(turn, turn)):
                sums[track, 0] += 1
                change = _plus(after, before, -1.0)
                sums[track, 1] += math.sqrt(dot(change, change))
                sums[track, 2] += math.sqrt(dot(turn, turn))
                sums[track, 3] += math.sqrt(dot(move, move))
                sums[track, 4] += dot(move, move)
                for axis in range(3):
                    sums[track, 5 + axis] += turn[axis]


def precompile() -> None:
    """Compile the kernels, or load them from the cache, by describing a small scatter."""
    describe(Trajectory(np.random.default_rng(0).random((FEWEST_FRAMES, FEWEST_PARTICLES, 2))))
