"""Measure how the members of a group go round inside it."""

import math

import numpy as np

from flocksweep.jit import helper, kernel
from flocksweep.patterns import thresholds
from flocksweep.patterns.vectors import at, cross, dot, minus, norm, plus, ratio
from flocksweep.trajectory import Floats


@helper
def _consistency(net: Floats, gross: float) -> float:
    """How much of a signed quantity is left when it cancels within each particle, but not between particles."""
    total = 0.0
    for value in net:
        total += abs(value)
    return ratio(total, gross)


@helper
def _agreement(net: Floats) -> float:
    """1 if all particles have the same sign, 0 if half have each."""
    votes = 0
    for value in net:
        votes += (value > 0) - (value < 0)
    return abs(votes) / len(net)


@kernel
def going_round(offsets: Floats, axes: Floats) -> tuple[float, float, float, float, float, float]:
    """Circling, turning and weaving, and then for each of them how far the members agree on its sense."""
    frames, n, _ = offsets.shape
    swept, turned, woven = np.zeros(n), np.zeros(n), np.zeros(n)
    most_swept = most_turned = 0.0
    for frame in range(1, frames - 1):
        along, normal = at(axes, frame, 0), at(axes, frame, 1)
        for i in range(n):
            here = at(offsets, frame, i)
            arriving, leaving = minus(here, at(offsets, frame - 1, i)), minus(at(offsets, frame + 1, i), here)
            swept[i] += dot(cross(here, leaving), normal)
            most_swept += math.sqrt(dot(here, here) * dot(leaving, leaving))
            turn, lobe = dot(cross(arriving, leaving), normal), dot(here, along)
            turn *= lobe * lobe  # the turns at the two ends tell an even number of crossings from an odd one
            turned[i] += turn
            woven[i] += turn if lobe > 0 else -turn
            most_turned += abs(turn)
    return (
        _consistency(swept, most_swept),
        _consistency(turned, most_turned),
        _consistency(woven, most_turned),
        _agreement(swept),
        _agreement(turned),
        _agreement(woven),
    )


@kernel
def lane_gaps(offsets: Floats, axes: Floats, expanse: float, weaves: bool) -> Floats:
    """In slices along the long axis, how far the outward lane lies to the left of the returning one, in expanses."""
    frames, n, _ = offsets.shape
    slices = thresholds.LANE_SLICES
    sides, counts = np.zeros((2, slices)), np.zeros((2, slices))
    for i in range(n):
        # Seen in a mirror, a member that goes round the other way keeps to the same lanes as the rest.
        sense = 0.0
        for frame in range(1, frames - 1):
            here, normal = at(offsets, frame, i), at(axes, frame, 1)
            turn = cross(minus(here, at(offsets, frame - 1, i)), minus(at(offsets, frame + 1, i), here))
            lobe = dot(here, at(axes, frame, 0))
            sense += dot(turn, normal) * lobe * (abs(lobe) if weaves else lobe)
        for frame in range(1, frames - 1):
            here, along = at(offsets, frame, i), at(axes, frame, 0)
            place = (ratio(dot(here, along), thresholds.LANE_REACH * expanse) + 1) * slices / 2
            if 0 <= place < slices:
                progress = dot(at(offsets, frame + 1, i), at(axes, frame + 1, 0))
                progress -= dot(at(offsets, frame - 1, i), at(axes, frame - 1, 0))
                lane = int(progress * sense > 0)
                sides[lane, int(place)] += dot(here, cross(at(axes, frame, 1), along))
                counts[lane, int(place)] += 1
    gaps = np.zeros(slices)
    for k in range(slices):
        if counts[0, k] > 0 and counts[1, k] > 0:
            gaps[k] = (sides[0, k] / counts[0, k] - sides[1, k] / counts[1, k]) / expanse
    return gaps


@kernel
def sizes_and_travel(offsets: Floats, centres: Floats) -> tuple[float, float, float, float, float, float]:
    """Mean expanse, its relative spread and its change; then the members' path, the centre's, and its net move."""
    frames, n, _ = offsets.shape
    expanses, path, centre_path = np.zeros(frames), 0.0, 0.0
    for frame in range(frames):
        before = max(frame - 1, 0)
        carried = minus(at(centres, frame, 0), at(centres, before, 0))
        centre_path += norm(carried)
        total = 0.0
        for i in range(n):
            here = at(offsets, frame, i)
            total += norm(here)
            path += norm(plus(carried, minus(here, at(offsets, before, i))))
        expanses[frame] = total / n
    mean, spread = _mean_and_spread(expanses)
    net = norm(minus(at(centres, frames - 1, 0), at(centres, 0, 0)))
    return mean, ratio(spread, mean), expanses[-1] - expanses[0], path / n, centre_path, net


@helper
def _mean_and_spread(values: Floats) -> tuple[float, float]:
    """Of running means, because a swarm without noise breathes in and out each time its members pass the centre."""
    count = len(values) - thresholds.BREATH + 1
    mean = square = 0.0
    for first in range(count):
        running = 0.0
        for k in range(thresholds.BREATH):
            running += values[first + k] / thresholds.BREATH
        mean += running / count
        square += running * running / count
    return mean, math.sqrt(max(square - mean * mean, 0.0))


@kernel
def mean_shift(offsets: Floats) -> float:
    """How far a member ends from where it began, within the group."""
    total = 0.0
    for i in range(offsets.shape[1]):
        total += norm(minus(at(offsets, len(offsets) - 1, i), at(offsets, 0, i)))
    return total / offsets.shape[1]
