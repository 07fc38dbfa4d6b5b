"""Tracks that break: join the fragments into whole tracks, or find that they are of passers-by.

A column may hold one animal or several in turn, so every gap ends a fragment, and the motion says what continues it.
"""

import numpy as np

from flocksweep.patterns import thresholds
from flocksweep.patterns.rows import ratio
from flocksweep.trajectory import Floats, nearest_image, unit


class Fragments:
    """Each unbroken run of sightings in a column, in the order of their first frames."""

    def __init__(self, positions: Floats, box: float | None) -> None:
        self.positions, self.box = positions, box
        self.seen = np.asarray(np.isfinite(positions).all(axis=2))
        column, edges = np.nonzero(np.diff(self.seen.T, axis=1, prepend=False, append=False))
        order = np.argsort(edges[::2], kind="stable")
        self.column, self.first, self.last = column[::2][order], edges[::2][order], edges[1::2][order] - 1
        self.start, self.end = positions[self.first, self.column], positions[self.last, self.column]
        # A lone sighting has no move.
        self.first_move = nearest_image(positions[np.minimum(self.first + 1, self.last), self.column] - self.start, box)
        self.last_move = nearest_image(self.end - positions[np.maximum(self.last - 1, self.first), self.column], box)
        when, who = np.nonzero(self.seen[1:] & self.seen[:-1])
        self.steps = np.linalg.norm(nearest_image(positions[when + 1, who] - positions[when, who], box), axis=1)

    def passage(self) -> float:
        """The share of the path that takes animals through the scene: 1 for passers-by, and 0 for those who stay.

        How far an animal has gone past the scene's centre grows along a straight course by the course's length.
        Where a track merely breaks, the end of one fragment cancels the start of the next.
        """
        if self.box:
            return 0.0
        sightings = self.positions[self.seen]
        centre = sightings.mean(axis=0)
        # Where nobody has gone far, one lost track says little.
        least_path = np.linalg.norm(sightings - centre, axis=1).sum() / len(self.seen)
        leaving = ((self.end - self.last_move / 2 - centre) * unit(self.last_move))[self.last < len(self.seen) - 1]
        entering = ((self.start + self.first_move / 2 - centre) * unit(self.first_move))[self.first > 0]
        return ratio(leaving.sum() - entering.sum(), max(self.steps.sum(), least_path))

    def whole_tracks(self) -> Floats:
        """The joined tracks, less those that are seen far less than the others, with straight lines across gaps."""
        track, lengths = self._joined(), self.last - self.first + 1
        sightings = np.bincount(track, lengths)
        kept = sightings >= thresholds.LEAST_SEEN * np.quantile(
            sightings, 0.5, weights=sightings, method="inverted_cdf"
        )
        tracks = np.full((len(self.seen), kept.sum(), self.positions.shape[2]), np.nan)
        fragment = np.repeat(np.arange(len(track)), lengths * kept[track])
        when = self.first[fragment] + np.arange(len(fragment)) - np.searchsorted(fragment, fragment)
        tracks[when, (kept.cumsum() - 1)[track[fragment]]] = self.positions[when, self.column[fragment]]
        return _bridged(tracks, self.box)

    def _joined(self) -> np.ndarray:
        """Each fragment's track. Frame by frame, those that begin are matched with the tracks that have broken off."""
        from scipy.optimize import linear_sum_assignment  # slow to import, and simulations have no gaps

        fastest = thresholds.LEAP * np.quantile(self.steps, 0.99) if self.steps.any() else np.inf
        track, latest = np.full(len(self.first), -1), np.empty(0, int)  # `latest` is each track's last fragment
        for new in np.split(np.arange(len(track)), np.flatnonzero(np.diff(self.first)) + 1):
            vacant = np.flatnonzero(self.last[latest] < self.first[new[0]])
            misfit, possible = self._misfits(latest[vacant, None], new, fastest)
            old, young = linear_sum_assignment(np.where(possible, misfit, misfit.sum() + misfit.max(initial=0)))
            matched = possible[old, young]
            track[new[young[matched]]] = vacant[old[matched]]
            newcomers = new[track[new] < 0]
            track[newcomers] = len(latest) + np.arange(len(newcomers))
            latest = np.append(latest, newcomers)
            latest[track[new]] = new
        return track

    def _misfits(self, old: np.ndarray, new: np.ndarray, fastest: float) -> tuple[Floats, np.ndarray]:
        """How badly each new fragment would continue each old one, in place and velocity, and whether it could."""
        gap, jump = self.first[new] - self.last[old], nearest_image(self.start[new] - self.end[old], self.box)
        before, after = self.last_move[old], self.first_move[new]
        coasted = (before + after) / 2 * np.minimum(gap, thresholds.COASTING)[..., None]
        misfit = np.linalg.norm(jump - coasted, axis=2) + 2 * np.linalg.norm(after - before, axis=2)
        # Sharing a column counts for something, and for everything where there is no motion to go by.
        moving = before.any(axis=2) & after.any(axis=1)
        misfit *= np.where(self.column[old] == self.column[new], moving / thresholds.LEAP, 1)
        return misfit, np.linalg.norm(jump, axis=2) <= fastest * gap


def _bridged(positions: Floats, box: float | None) -> Floats:
    seen = ~np.isnan(positions[..., 0])
    frame = np.arange(len(seen))[:, None]
    last_seen = np.maximum.accumulate(np.where(seen, frame, -1))
    next_seen = np.minimum.accumulate(np.where(seen, frame, len(seen))[::-1])[::-1]
    when, who = np.nonzero(~seen)
    before, after = last_seen[when, who], next_seen[when, who]
    before, after = np.where(before < 0, after, before), np.where(after == len(seen), before, after)
    bridge = nearest_image(positions[after, who] - positions[before, who], box)
    positions[when, who] = positions[before, who] + bridge * ((when - before) / np.maximum(after - before, 1))[:, None]
    return positions
