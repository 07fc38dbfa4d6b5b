"""An axis whose steps can be halved."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

Interval = tuple[int, int]  # places among an axis's finest values


def has_equal_ratios(values: Sequence[float]) -> bool:
    ordered = np.sort(values)
    return len(values) > 2 and ordered[0] > 0 and np.allclose(np.diff(np.log(ordered), 2), 0, atol=1e-6)


class HalvedAxis:
    """`values` are all that can be reached. A value does not depend on how often the axis may be halved."""

    def __init__(self, given: Sequence[float], times: int, is_log: bool, is_whole: bool) -> None:
        self.is_log, self._is_whole = is_log, is_whole
        coarse, middles = sorted(given), dict[tuple[float, float], float]()
        steps = list(pairwise(coarse))
        for _ in range(times):
            found = {step: middle for step in steps if step[0] < (middle := self._middle(*step)) < step[1]}
            steps = [half for (low, high), middle in found.items() for half in ((low, middle), (middle, high))]
            middles |= found
        self.values = sorted({*coarse, *middles.values()})
        self.place = {value: place for place, value in enumerate(self.values)}
        self.coarse_steps = list(pairwise(map(self.place.__getitem__, coarse)))
        self._middles = {(self.place[low], self.place[high]): self.place[at] for (low, high), at in middles.items()}

    def _middle(self, low: float, high: float) -> float:
        middle = float(f"{math.sqrt(low * high) if self.is_log else (low + high) / 2:.12g}")
        return round(middle) if self._is_whole or middle.is_integer() else middle

    def halves(self, step: Interval) -> list[Interval]:
        """The step itself, if it can be halved no further."""
        middle = self._middles.get(step)
        return [step] if middle is None else [(step[0], middle), (middle, step[1])]
