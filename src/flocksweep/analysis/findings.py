"""What a study found, in a line."""

import numpy as np
import pyarrow as pa

from flocksweep.patterns.labels import PATTERNS, in_words

_MOST_NAMED = 4


def about_patterns(counts: np.ndarray) -> str:
    """From counts of (points, segments, patterns): the patterns that are the commonest somewhere."""
    places = "points" if counts.shape[1] == 1 else "points and times"
    counts = counts.reshape(-1, len(PATTERNS))
    if not len(counts := counts[counts.any(axis=1)]):
        return "no stable run"
    if len(counts) == 1:
        tally, whole = counts[0], f"in {counts.sum():,} runs"
    else:
        tally, whole = np.bincount(counts.argmax(axis=1)), f"the commonest at {len(counts):,} {places}"
    named = [f"{in_words(PATTERNS[at])} {tally[at]:,}" for at in np.argsort(-tally, kind="stable") if tally[at]]
    return f"{whole}: {', '.join(named[:_MOST_NAMED] + ['others'] * (len(named) > _MOST_NAMED))}"


def about_loops(loops: pa.Table, parameter: str) -> str:
    def span(name: str) -> str:
        known = [value for value in loops[name].to_pylist() if value == value]
        return " to ".join(dict.fromkeys(f"{each(known):.3g}" for each in (min, max))) if known else "none"

    return f"switches of {parameter}: {span('switch_up')} going up, {span('switch_down')} going down"
