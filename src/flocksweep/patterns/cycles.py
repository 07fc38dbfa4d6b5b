"""Find the cycle of the thesis's figure 5.3 in the labels and sizes of consecutive windows of one run.

A compact group becomes a torus, which widens, twists and dissolves, and then gathers again.
"""

import math
from collections.abc import Iterator, Sequence

from flocksweep.patterns import thresholds
from flocksweep.support.errors import InputError

STAGE_PATTERNS = ("swarm", "mill", "mill", "rotating_chain", "no_group")
_WAYS_OUT = {"rotating_chain", "figure_of_eight", "aligned_group"}  # compact too, but they end the cycling


def count_cycles(patterns: Sequence[str], sizes: Sequence[float]) -> int:
    """How often a compact group widened into a torus, broke up and gathered again. `sizes` are expanses."""
    return sum(1 for _ in _cycles(list(patterns), list(sizes)))


def cycle_stages(patterns: Sequence[str], sizes: Sequence[float]) -> list[int] | None:
    """The windows that best show one cycle's five stages, in order, or None if the run never cycles.

    They are the compact group, the small torus, the wide torus, the twisted one and the dissolved one. Stages
    that pass within one window share it.
    """
    patterns, sizes = list(patterns), list(sizes)

    def clarity(stages: list[int]) -> tuple[int, int, float]:
        as_expected = sum(patterns[window] == pattern for window, pattern in zip(stages, STAGE_PATTERNS, strict=True))
        return len(set(stages)), as_expected, sizes[stages[4]] - sizes[stages[1]]

    return max((_stages(patterns, *cycle) for cycle in _cycles(patterns, sizes)), key=clarity, default=None)


def _cycles(patterns: list[str], sizes: list[float]) -> Iterator[tuple[int, int, int]]:
    """For each cycle, the windows in which the group is smallest, is the widest torus, and is compact again."""
    if len(patterns) != len(sizes):
        raise InputError(f"each window needs a pattern and a size, but there are {len(patterns)} and {len(sizes)}")
    compact, wide, broken = 0, None, False
    for window, (pattern, size) in enumerate(zip(patterns, sizes, strict=True)):
        if wide is None:
            if pattern == "mill" and size >= thresholds.CYCLE_WIDENING * sizes[compact] > 0:
                wide, broken = window, False
            elif size < sizes[compact] or math.isnan(sizes[compact]):
                compact = window
        elif pattern == "mill" and size > sizes[wide]:
            wide, broken = window, False
        else:
            broken |= pattern != "mill"
            if size * thresholds.CYCLE_WIDENING <= sizes[wide]:
                if broken and pattern not in _WAYS_OUT:
                    yield compact, wide, window
                compact, wide = window, None


def _stages(patterns: list[str], compact: int, wide: int, end: int) -> list[int]:
    while compact > 0 and patterns[compact - 1] == "swarm":  # the ball flattens before it is smallest
        compact -= 1
    small = next((window for window in range(compact + 1, wide) if patterns[window] == "mill"), compact)
    broken = [window for window in range(wide + 1, end + 1) if patterns[window] != "mill"]
    twisted = max((window for window in broken if patterns[window] == "rotating_chain"), default=broken[0])
    return [compact, small, wide, twisted, min(twisted + 1, end)]
