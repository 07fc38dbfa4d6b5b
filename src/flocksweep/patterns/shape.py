"""Measure a group's shape and motion over one subwindow, which is a part of the window about one lap long.

There are three steps. `centre_tracks` takes the members' offsets from their moving centre. `measure_outline` finds
the group's size, travel and principal axes. `measure_circuit` finds how the members go round within the group.
"""

import math
from typing import NamedTuple

import numpy as np

from flocksweep.engine.lanes import WIDTH, dot, lane_numbers, load, repeat, sqrt, store, total, where, zeros_like
from flocksweep.measures.centring import centre_along, wrap
from flocksweep.patterns import thresholds
from flocksweep.patterns.sample import Indices, Sample, padded, ratio, xyz
from flocksweep.patterns.space import Periods
from flocksweep.support.jit import kernel
from flocksweep.trajectory import Floats

_AXIS_PAIRS = ((0, 1), (0, 2), (1, 2))
_JACOBI_SWEEPS = 3  # in 3D; few are needed, because each frame starts from the axes of the frame before


class CentredTracks(NamedTuple):
    """The tracks of `n` members, as seen from their centre."""

    offsets: Floats  # rows of shape (3, frames, padded n)
    centres: Floats  # rows of shape (3, frames, 1)
    n: int


class Shape(NamedTuple):
    """A group's measures. Only `expanse` has a unit. `Classification` and docs/patterns.md define the others."""

    expanse: float  # the members' mean distance to their centre
    travel: float
    drift: float
    elongation: float
    spin: float  # how fast the long axis turns, divided by how fast the members go round
    depth: float
    halo: float
    pulsing: float
    outflow: float
    roaming: float
    laps: float
    # `measure_circuit` adds these. An agreement is 1 if all members go the same way round, and 0 if half go each way.
    circling: float = 0.0
    turning: float = 0.0
    weaving: float = 0.0
    circling_agreement: float = 0.0
    turning_agreement: float = 0.0
    weaving_agreement: float = 0.0

    @property
    def is_steady(self) -> bool:
        """Whether the group keeps its size."""
        return self.pulsing < thresholds.STEADY

    @property
    def is_elongated(self) -> bool:
        """Whether the group is much longer than it is wide."""
        return self.elongation >= thresholds.ELONGATED


class Subwindow(NamedTuple):
    """A group in part of the window, seen from its centre in the plane of the first two `axes`."""

    tracks: CentredTracks
    axes: Floats
    shape: Shape
    net_turns: Floats  # each member's net turning or weaving, whichever the group does more

    def in_plane(self, frames: slice) -> Floats:
        """Return the offsets along the long axis and across it, of shape (frames, 2, n)."""
        offsets = self.tracks.offsets[:, frames, : self.tracks.n]
        return self.axes[:, frames, :2].transpose(1, 2, 0) @ offsets.transpose(1, 0, 2)


# Step 1: the offsets from the centre


def expanse_of(sample: Sample, members: Indices) -> float:
    """Measure the members' mean distance to their centre, half way through the window."""
    halfway = len(sample.positions) // 2
    return _find_centre(sample.positions, sample.space.periods, members, halfway, np.zeros(3), np.zeros(len(members)))


def centre_tracks(sample: Sample, members: Indices, first: int, lag: int, strides: int) -> CentredTracks:
    """Follow the members for `strides` strides of `lag` frames. Those who are strays in frame `first` are left out."""
    centre = np.zeros(3)
    distances = np.zeros(len(members))
    expanse = _find_centre(sample.positions, sample.space.periods, members, first, centre, distances)
    members = members[distances <= thresholds.STRAY * expanse]
    offsets = np.zeros((3, strides + 1, padded(len(members))))
    centres = np.zeros((3, strides + 1, 1))
    _follow_centre(sample.positions, sample.space.periods, members, first, lag, centre, offsets, centres)
    return CentredTracks(offsets, centres, len(members))


@kernel
def _find_centre(
    positions: Floats, periods: Periods, members: Indices, frame: int, centre: Floats, distances: Floats
) -> float:
    """Fill in the members' centre and their distances to it, and return the mean distance."""
    n = len(members)
    for axis in range(positions.shape[2]):
        centre[axis] = centre_along(positions[frame], members, n, axis, periods[axis])
        for k in range(n):
            offset = wrap(positions[frame, members[k], axis] - centre[axis], periods[axis])
            distances[k] += offset * offset
    summed = 0.0
    for k in range(n):
        distances[k] = math.sqrt(distances[k])
        summed += distances[k]
    return summed / n


@kernel
def _follow_centre(
    positions: Floats,
    periods: Periods,
    members: Indices,
    first: int,
    lag: int,
    start: Floats,
    offsets: Floats,
    centres: Floats,
) -> None:
    """Fill in `offsets` and `centres`. In a box, each member is taken at its image nearest to the previous centre."""
    for axis in range(positions.shape[2]):
        centre = start[axis]
        period = periods[axis]
        for stride in range(offsets.shape[1]):
            summed = 0.0
            for k in range(len(members)):
                # An unsigned index is not checked for being negative.
                offset = wrap(positions[first + stride * lag, np.uint64(members[k]), axis] - centre, period)
                offsets[axis, stride, k] = offset
                summed += offset
            for k in range(len(members)):
                offsets[axis, stride, k] -= summed / len(members)
            centre += summed / len(members)
            centres[axis, stride, 0] = centre


# Step 2: size, travel and principal axes


def measure_outline(tracks: CentredTracks, dimensions: int, share_of_window: float) -> tuple[Shape, Floats]:
    """Measure the shape from `expanse` to `laps`, and find the long, middle and short axes in each frame.

    The axes are rows of shape (3, frames, 3). `laps` is scaled up from this subwindow to the whole window.
    """
    offsets, centres, n = tracks
    frames = offsets.shape[1]
    sums = np.empty(6)
    covariances = np.empty((3, frames, 3))
    _sum_sizes_and_paths(offsets, centres, n, sums, covariances)
    expanse, squared_expanse, growth, path, centre_path, net_offset = sums.tolist()

    axes = np.empty((3, frames, 3))
    variances = np.zeros(3)
    angle_turned = _find_principal_axes(covariances, dimensions, axes, variances)
    along, across, through = variances.tolist()
    across = max(across, 1e-6 * along)  # keeps a perfect line finite

    net_centre_move = math.dist(centres[:, 0, 0].tolist(), centres[:, -1, 0].tolist())
    lap = math.tau * max(expanse, 1e-6 * path)  # particles that coincide have no expanse, so any move is many laps
    outline = Shape(
        expanse=expanse,
        travel=ratio(centre_path, path),
        drift=ratio(net_centre_move, path),
        elongation=math.sqrt(ratio(along, across)),
        spin=ratio(abs(angle_turned) * expanse, path),
        depth=math.sqrt(ratio(max(through, 0.0), across)),
        halo=_coefficient_of_variation((along + across + through) / frames, expanse),
        pulsing=_coefficient_of_variation(squared_expanse, expanse),
        outflow=ratio(growth, path),
        roaming=ratio(net_offset, path),
        laps=1 / share_of_window * ratio(path, lap),
    )
    return outline, axes


def _coefficient_of_variation(mean_square: float, mean: float) -> float:
    return math.sqrt(max(ratio(mean_square, mean**2) - 1, 0.0))


@kernel
def _sum_sizes_and_paths(offsets: Floats, centres: Floats, n: int, sums: Floats, covariances: Floats) -> None:
    """Fill in each frame's covariance matrix, and the six `sums` that `measure_outline` names."""
    _, frames, width = offsets.shape
    rows, centre, covariance = xyz(offsets), xyz(centres), xyz(covariances)
    zero = zeros_like(repeat(sums, 0))
    mean_expanse = mean_square = first_expanse = last_expanse = path = centre_path = net_offset = zero
    for frame in range(frames):
        before = max(frame - 1, 0)
        centre_move = repeat(centre, frame) - repeat(centre, before)
        with_x = with_y = with_z = zeros_like(centre_move)
        distance = zero
        for i in range(0, width, WIDTH):
            place = frame * width + i
            here = load(rows, place)
            move = centre_move + here - load(rows, before * width + i)
            distance += sqrt(dot(here, here))
            path += where(lane_numbers() < n - i, sqrt(dot(move, move)), 0)
            with_x += here * load(rows[0], place)
            with_y += here * load(rows[1], place)
            with_z += here * load(rows[2], place)
            if frame == frames - 1:
                since_start = here - load(rows, i)
                net_offset += sqrt(dot(since_start, since_start))
        for axis, products in enumerate((with_x, with_y, with_z)):
            store(covariance, 3 * frame + axis, total(products) / n, 1)
        expanse = total(distance) / n
        if frame == 0:
            first_expanse = expanse
        else:
            # A swarm without noise shrinks each time that its members pass the centre, so two frames are averaged.
            smoothed = (expanse + last_expanse) / 2
            mean_expanse += smoothed / (frames - 1)
            mean_square += smoothed * smoothed / (frames - 1)
        last_expanse = expanse
        centre_path += sqrt(dot(centre_move, centre_move))
    growth = last_expanse - first_expanse
    results = (mean_expanse, mean_square, growth, total(path) / n, centre_path, total(net_offset) / n)
    for place, value in enumerate(results):
        store(sums, place, value, 1)


@kernel
def _find_principal_axes(covariances: Floats, dimensions: int, axes: Floats, variances: Floats) -> float:
    """Fill in each frame's principal axes, and the variances along them, summed over the frames.

    Jacobi's method turns the axes of the frame before by as little as possible, so an axis never flips. The return
    value is the net angle through which the long axis has turned towards the middle one.
    """
    angle_turned = 0.0
    for frame in range(covariances.shape[1]):
        for i in range(3):
            for j in range(3):
                axes[i, frame, j] = axes[i, frame - 1, j] if frame > 0 else i == j  # first the identity matrix
        for rotation in range(1 if dimensions == 2 else 3 * _JACOBI_SWEEPS):
            p, q = _AXIS_PAIRS[rotation % 3]
            off_diagonal = diagonal_difference = 0.0
            for i in range(dimensions):
                for j in range(dimensions):
                    a = covariances[i, frame, j] * axes[j, frame, p]
                    b = covariances[i, frame, j] * axes[j, frame, q]
                    off_diagonal += axes[i, frame, p] * b
                    diagonal_difference += axes[i, frame, p] * a - axes[i, frame, q] * b
            angle = math.atan2(2 * off_diagonal, diagonal_difference) / 2
            if q == 1 and frame > 0:
                angle_turned += angle
            for i in range(dimensions):
                a, b = axes[i, frame, p], axes[i, frame, q]
                axes[i, frame, p] = math.cos(angle) * a + math.sin(angle) * b
                axes[i, frame, q] = math.cos(angle) * b - math.sin(angle) * a
        for p in range(dimensions):
            for i in range(dimensions):
                for j in range(dimensions):
                    variances[p] += covariances[i, frame, j] * axes[i, frame, p] * axes[j, frame, p]
    return angle_turned


# Step 3: how the members go round


def measure_circuit(tracks: CentredTracks, axes: Floats, outline: Shape) -> Subwindow:
    """Add circling, turning and weaving to an outline. Signs cancel within each member, but not between members."""
    per_member = np.empty((3, tracks.offsets.shape[2]))
    sums = np.zeros((4, 2))
    _sum_sweeps_and_turns(tracks.offsets, axes, per_member, sums)
    (swept, sweep_signs), (turned, turn_signs), (woven, weave_signs), (most_swept, most_turned) = sums.tolist()
    shape = outline._replace(
        circling=ratio(swept, most_swept),
        turning=ratio(turned, most_turned),
        weaving=ratio(woven, most_turned),
        circling_agreement=abs(sweep_signs) / tracks.n,
        turning_agreement=abs(turn_signs) / tracks.n,
        weaving_agreement=abs(weave_signs) / tracks.n,
    )
    net_turns = per_member[2] if woven > turned else per_member[1]
    return Subwindow(tracks, axes, shape, net_turns[: tracks.n])


@kernel
def _sum_sweeps_and_turns(offsets: Floats, axes: Floats, per_member: Floats, sums: Floats) -> None:
    """Fill in the three rows of `per_member` with each member's net swept area, turning and weaving.

    The first three rows of `sums` get the sum of their absolute values and the sum of their signs. The last row gets
    the largest swept area and turning that the same moves could have given.
    """
    _, frames, width = offsets.shape
    rows, axis = xyz(offsets), xyz(axes)
    most_swept = most_turned = zero = zeros_like(load(per_member, 0))
    for i in range(0, width, WIDTH):
        swept = turned = woven = zero
        for frame in range(1, frames - 1):
            long_axis = repeat(axis, 3 * frame)
            cross_axis = repeat(axis, 3 * frame + 1)
            place = frame * width + i
            here = load(rows, place)
            arriving = here - load(rows, place - width)
            leaving = load(rows, place + width) - here
            along = dot(here, long_axis)
            onward = dot(leaving, long_axis)
            sideways = dot(leaving, cross_axis)
            swept += along * sideways - dot(here, cross_axis) * onward
            most_swept += sqrt(dot(here, here) * dot(leaving, leaving))
            # Turns at the two ends count most, because they tell an even number of crossings from an odd one.
            turn = (dot(arriving, long_axis) * sideways - dot(arriving, cross_axis) * onward) * along * along
            turned += turn
            woven += where(along > 0, turn, -turn)
            most_turned += abs(turn)
        for row, net in enumerate((swept, turned, woven)):
            sign = where(abs(net) > 0, net / abs(net), 0)
            store(per_member, row * width + i, net, WIDTH)
            store(sums, 2 * row, repeat(sums, 2 * row) + total(abs(net)), 1)
            store(sums, 2 * row + 1, repeat(sums, 2 * row + 1) + total(sign), 1)
    store(sums, 6, total(most_swept), 1)
    store(sums, 7, total(most_turned), 1)


# The details of a circuit


def count_crossings(subwindows: list[Subwindow]) -> int:
    """Count how often the outward and returning strands of a long circuit swap sides."""
    gaps = np.zeros(thresholds.STRAND_SLICES)
    for subwindow in subwindows:
        new = _strand_gaps(subwindow)
        # A subwindow's axes may point either way, so it is added in the orientation that best matches the others.
        orientations = new, -new, new[::-1], -new[::-1]
        gaps += max(orientations, key=gaps.dot)
    clear_gaps = gaps[np.abs(gaps) > thresholds.STRANDS_APART * len(subwindows)]
    sides = clear_gaps > 0
    return int(np.count_nonzero(sides[1:] != sides[:-1]))


def _strand_gaps(subwindow: Subwindow) -> Floats:
    """The sideways distance between the two strands in each slice along the long axis, with a sign, in expanses."""
    slices = thresholds.STRAND_SLICES
    along, across = subwindow.in_plane(slice(None)).transpose(1, 0, 2) / subwindow.shape.expanse
    # The sign of its net turn puts a member that goes round the other way on the same strands as the rest.
    is_outward = (along[2:] - along[:-2]) * subwindow.net_turns > 0
    # Each slice has a bin for each strand. An extra slice at each end takes the points beyond reach, and is dropped.
    which_slice = np.clip((along[1:-1] / thresholds.STRAND_REACH + 1) * (slices / 2) + 1, 0, slices + 1).astype(int)
    bins = (2 * which_slice + is_outward).ravel()
    counts = np.bincount(bins, minlength=2 * (slices + 2))[2:-2]
    sums = np.bincount(bins, across[1:-1].ravel(), minlength=2 * (slices + 2))[2:-2]
    means = sums / np.maximum(counts, 1)
    has_both_strands = counts[::2] * counts[1::2] > 0
    return np.where(has_both_strands, means[::2] - means[1::2], 0.0)


def ring_width(subwindow: Subwindow) -> float:
    """Measure the members' spread about the circle that fits them best in the last frame, divided by its radius."""
    (points,) = subwindow.in_plane(slice(-1, None))
    squares = points[0] ** 2 + points[1] ** 2
    mean_square = float(squares.sum()) / len(squares)
    squares -= mean_square
    # On a circle, the squared distance is linear in the coordinates. Along principal axes, each is fitted separately.
    explained = sum(ratio(float(axis.dot(squares)) ** 2, float(axis.dot(axis))) for axis in points)
    residual = ratio(max(float(squares.dot(squares)) - explained, 0.0), len(squares) - 3)
    return ratio(math.sqrt(residual), 2 * mean_square)
