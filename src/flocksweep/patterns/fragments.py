"""Tracks with gaps: join their fragments into whole tracks, or find that they belong to passers-by.

One column of the positions may hold several animals in turn. So every gap ends a fragment, and position and velocity
decide which fragment continues it.
"""

import numpy as np

from flocksweep.patterns import thresholds
from flocksweep.patterns.sample import Indices, ratio
from flocksweep.patterns.space import Space
from flocksweep.trajectory import Floats, unit


class Fragments:
    """The unbroken runs of sightings in the columns of `positions`, in the order of their first frames.

    Each fragment has a `column`, a `first` and a `last` frame, a `start` and an `end` position, and a `first_move` and
    a `last_move`. Both moves are zero for a fragment of one frame.
    """

    def __init__(self, positions: Floats, space: Space) -> None:
        self.positions = positions
        self.space = space
        self.seen = np.asarray(np.isfinite(positions).all(axis=2))

        # Along a column, the frames in which `seen` changes are in turn a fragment's first, and the one after its last.
        columns, changes = np.nonzero(np.diff(self.seen.T, axis=1, prepend=False, append=False))
        order = np.argsort(changes[::2], kind="stable")
        self.column = columns[::2][order]
        self.first = changes[::2][order]
        self.last = changes[1::2][order] - 1

        self.start = positions[self.first, self.column]
        self.end = positions[self.last, self.column]
        after_start = positions[np.minimum(self.first + 1, self.last), self.column]
        before_end = positions[np.maximum(self.last - 1, self.first), self.column]
        self.first_move = space.nearest_image(after_start - self.start)
        self.last_move = space.nearest_image(self.end - before_end)

        frame, column = np.nonzero(self.seen[1:] & self.seen[:-1])
        moves = space.nearest_image(positions[frame + 1, column] - positions[frame, column])
        self.move_lengths = np.linalg.norm(moves, axis=1)

    def passing_share(self) -> float:
        """Measure the share of all paths that leads through the scene: 1 for passers-by, and 0 for those who stay.

        Take how far past the scene's centre a fragment ends, along its heading, less how far past the centre it begins.
        For an animal that crosses the scene, that is the length of its path. Where a track merely breaks, the end of
        one fragment cancels the start of the next.
        """
        if self.space.is_periodic:
            return 0.0
        sightings = self.positions[self.seen]
        centre = sightings.mean(axis=0)
        ends_early = self.last < len(self.seen) - 1
        begins_late = self.first > 0
        leaving = ((self.end - self.last_move / 2 - centre) * unit(self.last_move))[ends_early]
        entering = ((self.start + self.first_move / 2 - centre) * unit(self.first_move))[begins_late]
        # If nobody has gone far, one lost track would dominate, so the total path has a lower limit.
        least_path = np.linalg.norm(sightings - centre, axis=1).sum() / len(self.seen)
        return ratio(leaving.sum() - entering.sum(), max(self.move_lengths.sum(), least_path))

    def whole_tracks(self) -> Floats:
        """Join the fragments into tracks, drop the tracks that are rarely seen, and interpolate across the gaps."""
        track = self._assign_tracks()
        lengths = self.last - self.first + 1
        sightings = np.bincount(track, lengths)
        typical = np.quantile(sightings, 0.5, weights=sightings, method="inverted_cdf")
        kept = sightings >= thresholds.LEAST_SEEN * typical
        new_column = kept.cumsum() - 1

        # These two arrays have an entry for each sighting of a kept track.
        fragment = np.repeat(np.arange(len(track)), np.where(kept[track], lengths, 0))
        frame = self.first[fragment] + np.arange(len(fragment)) - np.searchsorted(fragment, fragment)
        tracks = np.full((len(self.seen), kept.sum(), self.positions.shape[2]), np.nan)
        tracks[frame, new_column[track[fragment]]] = self.positions[frame, self.column[fragment]]
        _interpolate_gaps(tracks, self.space)
        return tracks

    def _assign_tracks(self) -> Indices:
        """Number each fragment's track. In each frame, fragments that begin are matched with tracks that have ended."""
        from scipy.optimize import linear_sum_assignment  # slow to import, and simulations have no gaps

        top_speed = np.inf
        if self.move_lengths.any():
            top_speed = thresholds.GAP_SPEED * np.quantile(self.move_lengths, 0.99)
        track = np.full(len(self.first), -1)
        latest_fragment = np.empty(0, int)  # of each track
        by_first_frame = np.split(np.arange(len(track)), np.flatnonzero(np.diff(self.first)) + 1)
        for beginning in by_first_frame:
            ended = np.flatnonzero(self.last[latest_fragment] < self.first[beginning[0]])
            cost, possible = self._link_costs(latest_fragment[ended, None], beginning, top_speed)
            prohibitive = cost.sum() + cost.max(initial=0)
            old, new = linear_sum_assignment(np.where(possible, cost, prohibitive))
            matched = possible[old, new]
            track[beginning[new[matched]]] = ended[old[matched]]
            unmatched = beginning[track[beginning] < 0]
            track[unmatched] = len(latest_fragment) + np.arange(len(unmatched))
            latest_fragment = np.append(latest_fragment, unmatched)
            latest_fragment[track[beginning]] = beginning
        return track

    def _link_costs(self, old: Indices, new: Indices, top_speed: float) -> tuple[Floats, np.ndarray]:
        """How badly each new fragment would continue each old one, and whether the link is possible at all."""
        gap = self.first[new] - self.last[old]
        jump = self.space.nearest_image(self.start[new] - self.end[old])
        before, after = self.last_move[old], self.first_move[new]
        expected_jump = (before + after) / 2 * np.minimum(gap, thresholds.COASTING)[..., None]
        cost = np.linalg.norm(jump - expected_jump, axis=2) + 2 * np.linalg.norm(after - before, axis=2)
        # A link within one column is cheaper. It is free if either fragment has no move to compare.
        both_move = before.any(axis=2) & after.any(axis=1)
        discount = np.where(both_move, thresholds.SAME_COLUMN_COST, 0)
        cost *= np.where(self.column[old] == self.column[new], discount, 1)
        return cost, np.linalg.norm(jump, axis=2) <= top_speed * gap


def _interpolate_gaps(positions: Floats, space: Space) -> None:
    """Fill each gap in place with a straight line. Before its first sighting and after its last, a particle rests."""
    seen = ~np.isnan(positions[..., 0])
    frames = len(seen)
    numbers = np.arange(frames)[:, None]
    last_seen = np.maximum.accumulate(np.where(seen, numbers, -1))
    next_seen = np.minimum.accumulate(np.where(seen, numbers, frames)[::-1])[::-1]
    frame, column = np.nonzero(~seen)
    before, after = last_seen[frame, column], next_seen[frame, column]
    before = np.where(before < 0, after, before)
    after = np.where(after == frames, before, after)
    jump = space.nearest_image(positions[after, column] - positions[before, column])
    share = (frame - before) / np.maximum(after - before, 1)
    positions[frame, column] = positions[before, column] + jump * share[:, None]
