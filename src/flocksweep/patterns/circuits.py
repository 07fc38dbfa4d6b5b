"""Measure how the members of a group go round inside it."""

import math
from typing import NamedTuple

import numpy as np

from flocksweep.engine.lanes import WIDTH, dot, load, repeat, sqrt, store, total, where, zeros_like
from flocksweep.patterns import thresholds
from flocksweep.patterns.following import Followed
from flocksweep.patterns.outline import Shape
from flocksweep.patterns.rows import ratio, xyz
from flocksweep.support.jit import kernel
from flocksweep.trajectory import Floats


class Stretch(NamedTuple):
    """Part of the window, seen from the group's centre in the plane of the first two `axes`."""

    followed: Followed
    axes: Floats
    shape: Shape
    senses: Floats  # each member's net turning or weaving, whichever the group does more

    def in_plane(self, frames: slice) -> Floats:
        """The offsets along the long axis and across it, of shape (frames, 2, n)."""
        offsets = self.followed.offsets[:, frames, : self.followed.n]
        return self.axes[:, frames, :2].transpose(1, 2, 0) @ offsets.transpose(1, 0, 2)


def going_round(followed: Followed, axes: Floats, outline: Shape) -> Stretch:
    """Signs cancel within each member, but not between members."""
    senses, sums = np.empty((3, followed.offsets.shape[2])), np.zeros((4, 2))
    _sweeps_and_turns(followed.offsets, axes, senses, sums)
    (swept, sweep_votes), (turned, turn_votes), (woven, weave_votes), (most_swept, most_turned) = sums.tolist()
    shape = outline._replace(
        circling=ratio(swept, most_swept),
        turning=ratio(turned, most_turned),
        weaving=ratio(woven, most_turned),
        circling_agreement=abs(sweep_votes) / followed.n,
        turning_agreement=abs(turn_votes) / followed.n,
        weaving_agreement=abs(weave_votes) / followed.n,
    )
    return Stretch(followed, axes, shape, senses[2 if woven > turned else 1, : followed.n])


def count_crossings(stretches: list[Stretch]) -> int:
    """How often the outward and returning lanes of a long circuit swap sides."""
    gaps = np.zeros(thresholds.LANE_SLICES)
    for stretch in stretches:
        more = _lane_gaps(stretch)
        # Each stretch chooses for itself which end is which, and which side is up.
        gaps += max((more, -more, more[::-1], -more[::-1]), key=gaps.dot)
    sides = gaps[np.abs(gaps) > thresholds.LANES_APART * len(stretches)] > 0
    return int(np.count_nonzero(sides[1:] != sides[:-1]))


def ring_width(stretch: Stretch) -> float:
    """The spread of the members about the circle that fits them best in the last frame, over its radius."""
    (points,) = stretch.in_plane(slice(-1, None))
    squares = points[0] ** 2 + points[1] ** 2
    mean_square = float(squares.sum()) / len(squares)
    squares -= mean_square
    # On a circle, the squared distance is linear in the coordinates, which along principal axes fit separately.
    explained = sum(ratio(float(axis.dot(squares)) ** 2, float(axis.dot(axis))) for axis in points)
    residual = ratio(max(float(squares.dot(squares)) - explained, 0.0), len(squares) - 3)
    return ratio(math.sqrt(residual), 2 * mean_square)


def _lane_gaps(stretch: Stretch) -> Floats:
    """In slices along the long axis, how far the outward lane lies to the left of the returning one, in expanses."""
    slices = thresholds.LANE_SLICES
    along, across = stretch.in_plane(slice(None)).transpose(1, 0, 2) / stretch.shape.expanse
    # Seen in a mirror, a member that goes round the other way keeps to the same lanes as the rest.
    outward = (along[2:] - along[:-2]) * stretch.senses > 0
    place = np.clip((along[1:-1] / thresholds.LANE_REACH + 1) * (slices / 2) + 1, 0, slices + 1).astype(int)
    bins = (2 * place + outward).ravel()
    sides, counts = (np.bincount(bins, each, 2 * slices + 4)[2:-2] for each in (across[1:-1].ravel(), None))
    means = sides / np.maximum(counts, 1)
    return (means[::2] - means[1::2]) * (counts[::2] * counts[1::2] > 0)


@kernel
def _sweeps_and_turns(offsets: Floats, axes: Floats, senses: Floats, sums: Floats) -> None:
    """Rows of each member's net sweep, turn and weave; their summed sizes and signs; the most that they could be."""
    _, frames, width = offsets.shape
    rows, axis = xyz(offsets), xyz(axes)
    most_swept = most_turned = zero = zeros_like(load(senses, 0))
    for i in range(0, width, WIDTH):
        swept = turned = woven = zero
        for frame in range(1, frames - 1):
            along, across, place = repeat(axis, 3 * frame), repeat(axis, 3 * frame + 1), frame * width + i
            here = load(rows, place)
            arriving, leaving = here - load(rows, place - width), load(rows, place + width) - here
            lobe, onward, sideways = dot(here, along), dot(leaving, along), dot(leaving, across)
            swept += lobe * sideways - dot(here, across) * onward
            most_swept += sqrt(dot(here, here) * dot(leaving, leaving))
            # The turns at the two ends tell an even number of crossings from an odd one.
            turn = (dot(arriving, along) * sideways - dot(arriving, across) * onward) * lobe * lobe
            turned, woven, most_turned = turned + turn, woven + where(lobe > 0, turn, -turn), most_turned + abs(turn)
        for row, net in enumerate((swept, turned, woven)):
            store(senses, row * width + i, net, WIDTH)
            store(sums, 2 * row, repeat(sums, 2 * row) + total(abs(net)), 1)
            store(sums, 2 * row + 1, repeat(sums, 2 * row + 1) + total(where(abs(net) > 0, net / abs(net), 0)), 1)
    store(sums, 6, total(most_swept), 1)
    store(sums, 7, total(most_turned), 1)
