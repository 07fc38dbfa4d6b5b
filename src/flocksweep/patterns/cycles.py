"""Find the cycle of the thesis's figure 5.3 in the labels and sizes of consecutive windows of one run.

A compact group becomes a torus, which widens, twists and dissolves, and then gathers again.
"""

from collections.abc import Sequence

from flocksweep.errors import InputError
from flocksweep.patterns import thresholds


def count_cycles(patterns: Sequence[str], sizes: Sequence[float]) -> int:
    """How often a small torus widened, broke up and became compact again. `sizes` are the windows' expanses."""
    return len(_cycles(patterns, sizes))


def cycle_stages(patterns: Sequence[str], sizes: Sequence[float]) -> list[int] | None:
    """The windows that show one cycle's five stages, in order, or None if the run never cycles.

    They are the compact group, the small torus, the wide torus, the twisted one and the dissolved one.
    """
    cycles = _cycles(patterns, sizes)
    return max(cycles, key=lambda stages: len(set(stages))) if cycles else None


def _cycles(patterns: Sequence[str], sizes: Sequence[float]) -> list[list[int]]:
    if len(patterns) != len(sizes):
        raise InputError(f"each window needs a pattern and a size, but there are {len(patterns)} and {len(sizes)}")
    cycles = []
    small = wide = broken = None
    for window, (pattern, size) in enumerate(zip(patterns, sizes, strict=True)):
        if broken is not None and wide is not None and small is not None:
            if size * thresholds.CYCLE_WIDENING <= sizes[wide]:
                cycles.append([max(small - 1, 0), small, wide, broken, max(window - 1, broken)])
                small, wide, broken = (window if pattern == "mill" else None), None, None
        elif pattern == "mill":
            if small is None or (wide is None and size < sizes[small]):
                small = window
            elif size >= thresholds.CYCLE_WIDENING * sizes[small]:
                wide = window
        elif wide is not None:
            broken = window
    return cycles
