"""Measures of the order in the particles' headings, and of its fluctuations."""

import numpy as np

from flocksweep.measures.averaging import lengths, mean_over_particles, sample_frames
from flocksweep.support.errors import too_little
from flocksweep.trajectory import Floats, Trajectory, nearest_image

_MOST_CORRELATED = 600  # particles of a frame, since every pair is visited
_BINS_TO_THE_MEDIAN = 25  # bins of distance, from zero to the median distance between two particles
_BINS = 4 * _BINS_TO_THE_MEDIAN


def alignment(run: Trajectory) -> Floats:
    """Measure the length of the mean heading in each frame, also called the polarisation or polar order.

    Parameters
    ----------
    run : Trajectory

    Returns
    -------
    ndarray of shape (frames,)
        1 when all particles head the same way, and near 0 in disorder.

    Examples
    --------
    Two particles move the same way, and then opposite ways:

    >>> import flocksweep as fs
    >>> fs.measures.alignment(fs.Trajectory([[[0, 0], [0, 1]], [[1, 0], [1, 1]], [[2, 0], [0, 1]]]))
    array([1., 1., 0.])
    """
    return np.minimum(lengths(mean_over_particles(run.headings)), 1)


def nematic_order(run: Trajectory) -> Floats:
    """Measure how nearly the particles move along one line in each frame, whichever way along it they go.

    In d dimensions it is (dλ − 1) / (d − 1), where λ is the largest eigenvalue of the mean of heading ⊗ heading.

    Parameters
    ----------
    run : Trajectory

    Returns
    -------
    ndarray of shape (frames,)
        1 when all headings are parallel or opposite, and near 0 in disorder. NaN if no particle moves.

    Examples
    --------
    >>> import flocksweep as fs
    >>> fs.measures.nematic_order(fs.Trajectory([[[0, 0], [0, 1]]], headings=[[[1, 0], [-1, 0]]]))
    array([1.])
    """
    headings = np.nan_to_num(run.headings)
    dimensions = headings.shape[2]
    eigenvalues = np.linalg.eigvalsh(headings.transpose(0, 2, 1) @ headings)
    moving = np.where(eigenvalues.any(axis=1), eigenvalues.sum(axis=1), np.nan)  # the trace counts the unit vectors
    return np.clip((dimensions * eigenvalues[:, -1] / moving - 1) / (dimensions - 1), 0, 1)


def susceptibility(run: Trajectory) -> float:
    """Measure the number of particles times the variance of `alignment` over time.

    Parameters
    ----------
    run : Trajectory

    Returns
    -------
    float
        It peaks at the transition from disorder to order. NaN if there is only one frame.

    Examples
    --------
    The alignment of two particles is 1 in one frame and 0 in the next:

    >>> import numpy as np
    >>> import flocksweep as fs
    >>> run = fs.Trajectory(np.zeros((2, 2, 2)), headings=[[[1, 0], [1, 0]], [[1, 0], [-1, 0]]])
    >>> fs.measures.susceptibility(run)
    0.5
    """
    if len(run) < 2:
        return too_little("one frame is too few")
    return float(run.positions.shape[1] * alignment(run).var())


def binder_cumulant(run: Trajectory) -> float:
    """Measure the Binder cumulant 1 − ⟨φ⁴⟩ / 3⟨φ²⟩², where φ is the `alignment` and the means are over time.

    Parameters
    ----------
    run : Trajectory

    Returns
    -------
    float
        2/3 in order. In disorder, 1/3 in 2D and 4/9 in 3D. NaN if there is only one frame, or φ is always zero.

    Examples
    --------
    >>> import flocksweep as fs
    >>> run = fs.Trajectory([[[0, 0], [0, 1]], [[1, 0], [1, 1]]])
    >>> round(fs.measures.binder_cumulant(run), 3)
    0.667
    """
    if len(run) < 2:
        return too_little("one frame is too few")
    squares = alignment(run) ** 2
    if not squares.any():
        return too_little("no alignment")
    return float(1 - np.mean(squares**2) / (3 * squares.mean() ** 2))


def correlation_length(run: Trajectory) -> float:
    """Measure the distance at which the correlation of heading fluctuations first falls to zero.

    A particle's fluctuation is its heading less the mean heading. The correlation at a distance is the mean dot
    product of the fluctuations of two particles that far apart. It uses up to 600 particles, in about 10 to 50 frames.

    Parameters
    ----------
    run : Trajectory

    Returns
    -------
    float
        NaN if all headings are the same, or if the correlation does not fall to zero.

    Examples
    --------
    The headings form a wave of length 10, for which the exact answer is 3.83:

    >>> import numpy as np
    >>> import flocksweep as fs
    >>> positions = 20 * np.random.default_rng(0).random((5, 400, 2))
    >>> sideways = 0.1 * np.cos(2 * np.pi * positions[..., 0] / 10)
    >>> headings = np.stack([np.ones_like(sideways), sideways], axis=-1)
    >>> round(fs.measures.correlation_length(fs.Trajectory(positions, headings, box=20)))
    4
    """
    counts, distance_sums, product_sums = _binned_pairs(sample_frames(run))
    distances = distance_sums / counts
    correlation = product_sums / counts
    if not (np.abs(correlation) > 1e-12).any():
        return too_little("the headings do not differ, so they have no correlation")
    # The nearest bins hold few pairs, so the search starts where the evidence for a correlation is strongest.
    strongest = np.argmax(np.cumsum(product_sums) / np.sqrt(np.cumsum(counts)))
    if (correlation[strongest:] > 0).all():
        return too_little("the correlation does not fall to zero")
    crossing = strongest + int(np.argmax(correlation[strongest:] <= 0))
    if crossing == strongest:
        return 0.0
    either_side = [crossing, crossing - 1]
    return float(np.interp(0, correlation[either_side], distances[either_side]))


def _binned_pairs(run: Trajectory) -> Floats:
    """Bin pairs of particles by distance, and leave out the empty bins.

    The three rows are the number of pairs, the sum of their distances, and the sum of their fluctuations' products.
    """
    chosen = np.random.default_rng(0).permutation(run.positions.shape[1])[:_MOST_CORRELATED]
    fluctuations = (run.headings - mean_over_particles(run.headings)[:, None])[:, chosen]
    i, j = np.triu_indices(len(chosen), 1)
    totals = np.zeros((3, _BINS))
    width = 0.0
    for positions, fluctuation in zip(run.positions[:, chosen], fluctuations, strict=True):
        distances = lengths(nearest_image(positions.take(i, axis=0) - positions.take(j, axis=0), run.box))
        products = (fluctuation @ fluctuation.T)[i, j]
        usable = np.isfinite(distances + products)
        if width == 0 and usable.any():  # the first frame that can do so sets the bins
            width = float(np.median(distances[usable])) / _BINS_TO_THE_MEDIAN
        if width == 0:
            continue
        usable &= distances < _BINS * width
        bins = np.minimum(distances[usable] / width, _BINS - 1).astype(int)
        totals += [np.bincount(bins, weights, _BINS) for weights in (None, distances[usable], products[usable])]
    return totals[:, totals[0] > 0]
