"""Which runs a study has, and their order in its tables: by replicate, then by point."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from flocksweep.study.study import Study

Integers = NDArray[np.integer]


class Runs:
    """At each point, the replicates from 0 up to that point's own count."""

    def __init__(self, replicates: Integers) -> None:
        self.replicates, self.count, self.most = replicates, int(replicates.sum()), int(replicates.max())

    @classmethod
    def of(cls, study: Study) -> "Runs":
        return cls(np.array(study.visits.replicates) if study.visits else np.full(study.point_count, study.replicates))

    def _tiers(self) -> Iterator[tuple[range, Integers]]:
        """Each range of replicates that the same points have, with those points."""
        for start, stop in pairwise(np.union1d([0], self.replicates).tolist()):
            yield range(start, stop), np.flatnonzero(self.replicates >= stop)

    def between(self, start: int, stop: int) -> tuple[Integers, Integers]:
        """The replicate and the point of each of these runs."""
        found, before = [], 0
        for replicates, points in self._tiers():
            size = len(replicates) * len(points)
            later, which = np.divmod(np.arange(max(start - before, 0), min(stop - before, size)), len(points))
            found.append((replicates.start + later, points[which]))
            before += size
        replicate, point = map(np.concatenate, zip(*found, strict=True))
        return replicate, point

    def __iter__(self) -> Iterator[tuple[int, int]]:
        return zip(*(each.tolist() for each in self.between(0, self.count)), strict=True)

    def number_of(self, replicate: int, point: int) -> int:
        return int(np.minimum(self.replicates, replicate).sum() + (self.replicates[:point] > replicate).sum())
