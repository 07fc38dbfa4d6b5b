"""The points of a scrambled Sobol' design."""

from collections.abc import Collection

import numpy as np

from flocksweep.study.designs import Sample, Span
from flocksweep.trajectory import Floats


def _spread(shares: Floats, span: Span, is_whole: bool) -> list[float]:
    """Each whole number has its own share of the range, both ends included."""
    low, high = (np.ceil(span.start) - 0.5, np.floor(span.to) + 0.5) if is_whole else (span.start, span.to)
    values = low * (high / low) ** shares if span.log else low + (high - low) * shares
    if is_whole:
        return np.clip(np.rint(values), low + 0.5, high - 0.5).astype(int).tolist()
    digits = 6 + max(int(np.log10(max(abs(low), abs(high)) / (high - low))), 0)  # few enough to type
    return [min(max(float(f"{value:.{digits}g}"), low), high) for value in values]


def sampled_values(sample: Sample, whole: Collection[str]) -> dict[str, list[float]]:
    """Each range's values. A larger count only adds points, and so does asking for sensitivity."""
    from scipy.stats import qmc  # slow to import

    names = sorted(sample.ranges)
    sequence = qmc.Sobol(2 * len(names), seed=sample.seed).random_base2((sample.count - 1).bit_length())
    first, second = np.split(sequence[: sample.count], 2, axis=1)
    mixed = [np.where(swapped, second, first) for swapped in np.eye(len(names), dtype=bool)]
    shares = np.concatenate([first, second, *mixed]) if sample.sensitivity else first
    return {name: _spread(shares[:, axis], sample.ranges[name], name in whole) for axis, name in enumerate(names)}
