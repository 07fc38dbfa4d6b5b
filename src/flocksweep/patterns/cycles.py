"""Find the cycle of the thesis's figure 5.3 in the patterns and sizes of consecutive windows of one run.

In that cycle, a compact group becomes a mill (a torus), which widens, twists and dissolves. Then it gathers again.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from flocksweep.patterns import thresholds
from flocksweep.support.errors import InputError

STAGE_PATTERNS = ("swarm", "mill", "mill", "rotating_chain", "no_group")
_FINAL_PATTERNS = {"rotating_chain", "figure_of_eight", "aligned_group"}  # compact too, but they end the cycling


class _Cycle(NamedTuple):
    """The windows in which the group is smallest, is the widest torus, and is compact again."""

    compact: int
    wide: int
    end: int


def count_cycles(patterns: Sequence[str], sizes: Sequence[float]) -> int:
    """Count how often a compact group widened into a torus, broke up and gathered again.

    Parameters
    ----------
    patterns : sequence of str
        The pattern of each window, in order of time.
    sizes : sequence of float
        The expanse in each window.

    Returns
    -------
    int
        The number of complete cycles.

    Examples
    --------
    >>> from flocksweep.patterns.cycles import count_cycles
    >>> count_cycles(["swarm", "mill", "mill", "rotating_chain", "no_group", "swarm"], [1, 1.5, 3, 3, 4, 1])
    1
    """
    return len(list(_find_cycles(list(patterns), list(sizes))))


def cycle_stages(patterns: Sequence[str], sizes: Sequence[float]) -> list[int] | None:
    """Find the windows that best show the five stages of one cycle.

    Parameters
    ----------
    patterns, sizes : sequence
        As for `count_cycles`.

    Returns
    -------
    list of int, or None
        The windows of the compact group, the small torus, the wide torus, the twisted torus and the dissolved one.
        Stages that pass within one window share its number. None if the run has no cycle.

    Examples
    --------
    >>> from flocksweep.patterns.cycles import cycle_stages
    >>> cycle_stages(["swarm", "mill", "mill", "rotating_chain", "no_group", "swarm"], [1, 1.5, 3, 3, 4, 1])
    [0, 1, 2, 3, 4]
    """
    patterns, sizes = list(patterns), list(sizes)

    def clarity(stages: list[int]) -> tuple[int, int, float]:
        as_expected = sum(patterns[window] == pattern for window, pattern in zip(stages, STAGE_PATTERNS, strict=True))
        growth = sizes[stages[4]] - sizes[stages[1]]
        return len(set(stages)), as_expected, growth

    candidates = [_stages_of(cycle, patterns) for cycle in _find_cycles(patterns, sizes)]
    return max(candidates, key=clarity, default=None)


def _find_cycles(patterns: list[str], sizes: list[float]) -> Iterator[_Cycle]:
    if len(patterns) != len(sizes):
        raise InputError(f"each window needs a pattern and a size, but there are {len(patterns)} and {len(sizes)}")
    compact = 0
    wide = None  # until the group has widened into a torus
    has_broken_up = False
    for window, (pattern, size) in enumerate(zip(patterns, sizes, strict=True)):
        if wide is None:
            if pattern == "mill" and size >= thresholds.CYCLE_WIDENING * sizes[compact] > 0:
                wide = window
                has_broken_up = False
            elif size < sizes[compact] or math.isnan(sizes[compact]):
                compact = window
        elif pattern == "mill" and size > sizes[wide]:
            wide = window
            has_broken_up = False
        else:
            if pattern != "mill":
                has_broken_up = True
            if size * thresholds.CYCLE_WIDENING <= sizes[wide]:
                if has_broken_up and pattern not in _FINAL_PATTERNS:
                    yield _Cycle(compact, wide, window)
                compact = window
                wide = None


def _stages_of(cycle: _Cycle, patterns: list[str]) -> list[int]:
    compact, wide, end = cycle
    while compact > 0 and patterns[compact - 1] == "swarm":  # the ball flattens before it is smallest
        compact -= 1
    small = next((window for window in range(compact + 1, wide) if patterns[window] == "mill"), compact)
    broken_up = [window for window in range(wide + 1, end + 1) if patterns[window] != "mill"]
    twisted = max((window for window in broken_up if patterns[window] == "rotating_chain"), default=broken_up[0])
    return [compact, small, wide, twisted, min(twisted + 1, end)]
