"""Whether a run has settled within its window, and how long its alignment remembers. docs/drift.md has the method."""

import math
from functools import cache
from typing import Any

import numpy as np

from flocksweep.measures.centring import expanse
from flocksweep.trajectory import Floats, Trajectory, unchecked_trajectory

FEWEST_FRAMES = 20
DRIFT_LIMIT = 4.0  # a run whose drift score reaches this, with either sign, is not stationary
_BLOCKS = 40  # into which a series is averaged
_EXPANSE_FRAMES = 40
# Smaller changes are of no interest, however sure they are, as when a run without noise creeps up to its limit.
_LEAST_ALIGNMENT_CHANGE = 0.002
_LEAST_EXPANSE_CHANGE = 0.25  # as a share of the expanse, which wanders slowly even in a gas
UNKNOWN = {"correlation_time": math.nan, "stationary": None, "alignment_drift": math.nan, "expanse_drift": math.nan}
_MEMORIES = np.linspace(0, 0.99, 100)  # correlations between neighbouring blocks


def correlation_time(series: Floats) -> float:
    """Return the integrated autocorrelation time in frames: ½ plus the sum of the autocorrelation up to its first zero.

    It is NaN for a constant series.
    """
    deviations = series - series.mean()
    spectrum = np.fft.rfft(deviations, 1 << (2 * len(series) - 1).bit_length())
    covariances = np.fft.irfft(spectrum.real**2 + spectrum.imag**2)[: len(series)]
    if not covariances[0] > 1e-18 * len(series):
        return math.nan
    first_zero = np.argmax(covariances <= 0)  # there is one, as the deviations sum to zero
    return float(covariances[:first_zero].sum() / covariances[0] - 0.5)


class _Contrasts:
    """Three ways to compare late blocks with early ones, each with the blocks that show the noise.

    They are the last half less the first 5%, the last 5% less the first half, and the rise of a straight line.
    """

    def __init__(self, blocks: int) -> None:
        place = (np.arange(blocks) + 0.5) / blocks
        start = (place > 0.5) / np.sum(place > 0.5) - (place < 0.05) / np.sum(place < 0.05)
        self.weights = np.array([start, -start[::-1], (place - 0.5) / np.square(place - 0.5).sum()])
        # The noise is what a straight line leaves, away from the end that is being tested.
        parts = np.array([place > 0.4, place < 0.6, place > 0])
        self.sizes = parts.sum(axis=1)
        lines = [np.column_stack([part, part * place]) for part in parts]
        self.residuals = np.array([np.diag(p) - x @ np.linalg.pinv(x) for p, x in zip(parts, lines, strict=True)])

        # For autoregressive noise of each memory: the variance of each contrast, over that of the residuals.
        lags = np.abs(np.subtract.outer(np.arange(blocks), np.arange(blocks)))
        covariances = _MEMORIES[:, None, None] ** lags
        of_contrast = np.einsum("ci,mij,cj->cm", self.weights, covariances, self.weights)
        self.variance_ratios = of_contrast / np.einsum("cij,mij->cm", self.residuals, covariances)


_contrasts = cache(_Contrasts)


def drift_score(series: Floats, least_change: float) -> float:
    """Return how far a series rises, in units of what its own fluctuations and `least_change` would explain.

    The score is negative for a fall. Reversing the series changes only its sign, so it is 0 on average if the series
    is stationary.
    """
    blocks = min(len(series), _BLOCKS)
    edges = np.arange(blocks + 1) * len(series) // blocks
    means = np.add.reduceat(series - series[-1], edges[:-1]) / np.diff(edges)
    contrasts = _contrasts(blocks)
    residuals = contrasts.residuals @ means
    squares = np.square(residuals).sum(axis=1) + 1e-100  # a constant series gets a score of 0
    # A few blocks show less memory than they have, so its estimate is raised by its bias and a margin.
    memory = (residuals[:, 1:] * residuals[:, :-1]).sum(axis=1) / squares
    memory += (5 + 4 * memory) / contrasts.sizes
    ratios = contrasts.variance_ratios[np.arange(3), np.clip(np.rint(100 * memory), 0, 99).astype(int)]
    scores = contrasts.weights @ means / np.sqrt(squares * ratios + (least_change / DRIFT_LIMIT) ** 2)
    return float(scores[np.argmax(np.abs(scores))])


def settling(run: Trajectory, alignments: Floats) -> dict[str, Any]:
    """Give the columns that say whether a run has settled, given its alignment in each frame.

    They are `UNKNOWN` if the frames are too few, or if one of them has no particle.
    """
    if len(run) < FEWEST_FRAMES or np.isnan(alignments).any():
        return dict(UNKNOWN)
    stride = max(len(run) // _EXPANSE_FRAMES, 1)
    sizes = expanse(unchecked_trajectory(run.positions[::stride], None, None, box=run.box))
    alignment_drift = drift_score(alignments, _LEAST_ALIGNMENT_CHANGE)
    expanse_drift = drift_score(sizes, _LEAST_EXPANSE_CHANGE * sizes.mean())
    return {
        "correlation_time": correlation_time(alignments) * float(run.steps[-1] - run.steps[-2]),
        "stationary": max(abs(alignment_drift), abs(expanse_drift)) < DRIFT_LIMIT,
        "alignment_drift": alignment_drift,
        "expanse_drift": expanse_drift,
    }
