"""Which part holds each run of a study."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from flocksweep.store.batches import Batch, Part
from flocksweep.study.runs import Integers, Runs

_MISSING, _UNWANTED = -1, -2


class RunIndex:
    """Parts are offered in order of preference, and each is taken for the runs that no earlier one has.

    Points with the same key share their runs, and so a column of the table of replicates and keys.
    """

    def __init__(self, keys: list[str], runs: Runs) -> None:
        self._columns = {key: column for column, key in enumerate(dict.fromkeys(keys))}
        self._column_of_point = np.array([self._columns[key] for key in keys])
        wanted = np.zeros(len(self._columns), int)
        np.maximum.at(wanted, self._column_of_point, runs.replicates)
        self._holder = np.where(np.arange(runs.most)[:, None] < wanted, np.int32(_MISSING), np.int32(_UNWANTED))
        self._place = np.zeros_like(self._holder)  # among the runs of its part
        self._columns_of_batch: dict[Batch, Integers] = {}
        self.parts: list[Part] = []
        self.missing = int(wanted.sum())

    def offer(self, part: Part, left_out: Sequence[int] = ()) -> int:
        """Take the part for the missing runs that it has, but for those at the places `left_out`. Return how many."""
        batch, block = part
        if not self.missing:
            return 0
        if batch not in self._columns_of_batch:
            self._columns_of_batch[batch] = np.array([self._columns.get(key, -1) for key in batch.keys], np.int32)
        columns, points = np.unique(self._columns_of_batch[batch][block.span], return_index=True)
        columns, points = columns[columns >= 0], points[columns >= 0]
        is_missing = self._holder[block.replicates.start : block.replicates.stop, columns] == _MISSING
        replicates, which = np.nonzero(is_missing)  # replicates are counted from the block's first
        places = replicates * len(block.points) + points[which]
        is_taken = ~np.isin(places, left_out)
        cells = block.replicates.start + replicates[is_taken], columns[which[is_taken]]
        count = int(is_taken.sum())
        if count:
            self._holder[cells], self._place[cells] = len(self.parts), places[is_taken]
            self.parts.append(part)
            self.missing -= count
        return count

    def withdraw(self, count: int) -> None:
        """Keep only the first so many parts."""
        later = self._holder >= count
        self._holder[later] = _MISSING
        self.missing += int(later.sum())
        del self.parts[count:]

    def gaps(self) -> Iterator[tuple[range, Integers]]:
        """Yield each range of replicates that the same points lack, with those points."""
        missing = self._holder == _MISSING
        point_of_column = np.unique(self._column_of_point, return_index=True)[1]
        changes = np.flatnonzero((missing[1:] != missing[:-1]).any(axis=1)) + 1
        for start, stop in pairwise([0, *changes.tolist(), len(missing)]):
            if missing[start].any():
                yield range(start, stop), point_of_column[missing[start]]

    def find(self, replicates: Integers, points: Integers) -> tuple[Integers, Integers]:
        """Give for each of these runs its part's number and its place among that part's runs."""
        cells = replicates, self._column_of_point[points]
        return self._holder[cells], self._place[cells]
