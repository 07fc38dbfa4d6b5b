"""Inference from simulations: a regression of parameters on summaries, and a check that a recording is like the runs.

docs/fitting-method.md explains both. Whatever is learnt from the runs is learnt from one half of them and judged on the
other half, and then the other way round. So a run is always judged as a new recording would be.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from flocksweep.trajectory import Floats

# These were chosen on made-up recordings. The benchmark uses others.
_KERNEL_WIDTH = 2.0  # in units of the runs' overall spread
_RIDGE = 1e-4
_SHRINKAGE = 10.0  # added to each variance, so that whitening only tames what many summaries say alike
_NEAREST, _NEIGHBOURS = 3, 20  # a distance is the mean to the nearest runs, and is compared with that of these
_ERROR_RIDGE = 1.0  # for each run. An error's size is noisy, so its regression is held back strongly
_SLIGHT_ERROR = 0.1  # of the errors' standard deviation; it is added before taking logarithms
_FEWEST_ERRORS, _MOST_ERRORS = 40, 200  # of similar runs, behind an interval


def _halves(count: int) -> list[NDArray[np.bool_]]:
    first = np.random.default_rng(0).permutation(count) < count // 2
    return [first, ~first]


def _distances(these: Floats, those: Floats) -> Floats:
    """By a matrix product, which for hundreds of columns is many times quicker than `cdist`."""
    squares = these @ (-2 * those.T)
    squares += (these**2).sum(axis=1)[:, None]
    squares += (those**2).sum(axis=1)
    return np.sqrt(np.maximum(squares, 0, out=squares), out=squares)


def _matern(distances: Floats) -> Floats:
    return (1 + distances) * np.exp(-distances)


def _at_kernel_width(summaries: Floats, metric: Floats) -> Floats:
    return metric / (np.sqrt((summaries @ metric).var(axis=0).sum()) or 1) / _KERNEL_WIDTH


def _learnt_metric(summaries: Floats, targets: Floats) -> Floats:
    """Give a matrix that stretches the directions along which a first regression changes most."""
    points = summaries @ _at_kernel_width(summaries, np.eye(summaries.shape[1]))
    distances = _distances(points, points)
    weights = linalg.solve(_matern(distances) + _RIDGE * np.eye(len(points)), targets, assume_a="pos")
    slopes = np.exp(-distances)  # of the kernel, over the distance
    products = np.zeros((points.shape[1], points.shape[1]))
    for its_weights in weights.T:
        gradients = slopes @ (its_weights[:, None] * points) - points * (slopes @ its_weights)[:, None]
        products += gradients.T @ gradients / ((gradients**2).sum() or 1)
    sizes, directions = linalg.eigh(products)
    return _at_kernel_width(summaries, directions * np.maximum(sizes, 0) ** 0.25)


class _ErrorSizes:
    """How large an error to expect, up to a factor. Some recordings, such as clean ones, say more than others do.

    It is a linear ridge regression of the logarithm of each error on the summaries, whose means must be 0.
    """

    def __init__(self, summaries: Floats, errors: Floats) -> None:
        logs = np.log(np.abs(errors) + _SLIGHT_ERROR * errors.std(axis=0) + 1e-12)
        logs -= logs.mean(axis=0)
        ridge = _ERROR_RIDGE * len(summaries) * np.eye(summaries.shape[1])
        solution = linalg.solve(summaries.T @ summaries + ridge, summaries.T, assume_a="pos")
        self._slopes = solution @ logs
        leverages = np.einsum("ij,ji->i", summaries, solution)[:, None]
        self.left_out = np.exp(logs - (logs - summaries @ self._slopes) / (1 - leverages))

    def at(self, summaries: Floats) -> Floats:
        """Give the sizes for each row of summaries. They stay within those of the runs."""
        return np.clip(np.exp(summaries @ self._slopes), self.left_out.min(axis=0), self.left_out.max(axis=0))


class Regression:
    """Kernel ridge regression, with a Matérn 3/2 kernel. `targets` has a row for each run, and lies between 0 and 1."""

    def __init__(self, summaries: Floats, targets: Floats) -> None:
        self.targets = targets
        self.left_out = np.empty_like(targets)  # each run's estimate from all the other runs
        self._mean = targets.mean(axis=0)
        self._parts = []
        for half in _halves(len(targets)):
            metric = _learnt_metric(summaries[half], targets[half] - self._mean)
            points = summaries @ metric
            kernel = _matern(_distances(points, points))
            kernel[np.diag_indices_from(kernel)] += _RIDGE
            factor = linalg.cholesky(kernel.T, lower=True, overwrite_a=True)
            weights = linalg.cho_solve((factor, True), targets - self._mean)
            inverse_factor, _ = linalg.lapack.dtrtri(factor, lower=True, overwrite_c=True)
            errors = weights / np.einsum("ij,ij->j", inverse_factor, inverse_factor)[:, None]
            self.left_out[~half] = np.clip(targets - errors, 0, 1)[~half]
            self._parts.append((metric, points, weights))
        self._sizes = _ErrorSizes(summaries, targets - self.left_out)

    def estimate(self, summaries: Floats) -> Floats:
        """Estimate the targets for each row of summaries."""
        parts = [_matern(_distances(summaries @ metric, points)) @ weights for metric, points, weights in self._parts]
        return np.clip(self._mean + np.mean(parts, axis=0), 0, 1)

    def errors(self, summaries: Floats) -> Floats:
        """Give errors that the estimate for each row of summaries could have, as (rows, errors, targets)."""
        distances = _distances(self.estimate(summaries), self.left_out)
        return self._errors_of_the_nearest(distances, self._sizes.at(summaries))

    def errors_of_runs(self, runs: NDArray[np.intp]) -> Floats:
        """Give the same for the left-out estimates of these runs. None is judged by its own error."""
        distances = _distances(self.left_out[runs], self.left_out)
        distances[np.arange(len(runs)), runs] = np.inf
        return self._errors_of_the_nearest(distances, self._sizes.left_out[runs])

    def _errors_of_the_nearest(self, distances: Floats, sizes: Floats) -> Floats:
        """Take the errors of the runs with the nearest estimates, and scale them from their own sizes to these."""
        count = min(max(len(self.targets) // 10, _FEWEST_ERRORS), _MOST_ERRORS)
        nearest = np.argpartition(distances, count, axis=1)[:, :count]
        return ((self.targets - self.left_out) / self._sizes.left_out)[nearest] * sizes[:, None]


def interval(samples: Floats) -> Floats:
    """Give the ends of the 95% interval, over the last axis but one. One more sample falls in it 95% of the time."""
    return np.quantile(samples, [0.025, 0.975], axis=-2, method="weibull")


class Likeness(NamedTuple):
    """How like the runs a recording is."""

    p_value: float  # the share of the runs that are at least as far from the other runs
    distance: float  # to the nearest runs, where about 1 is usual for a run
    nearest: NDArray[np.intp]  # the runs, the nearest first


class Check:
    """Compares a recording's whitened distance to the nearest runs with those runs' own distances to theirs."""

    def __init__(self, summaries: Floats) -> None:
        self._parts = []
        for half in _halves(len(summaries)):
            variances, directions = linalg.eigh(np.cov(summaries[half].T))
            whitening = directions / np.sqrt(variances + _SHRINKAGE)
            points = summaries @ whitening
            distances = _distances(points, points)
            np.fill_diagonal(distances, np.inf)
            neighbours = np.argpartition(distances, _NEIGHBOURS, axis=1)[:, :_NEIGHBOURS]
            spacings = np.sort(np.take_along_axis(distances, neighbours, axis=1))[:, :_NEAREST].mean(axis=1) + 1e-6
            usual = (spacings / spacings[neighbours].mean(axis=1))[~half]
            self._parts.append((whitening, points, spacings, usual))

    def likeness(self, summaries: Floats) -> Likeness:
        """Judge one recording."""
        further, scores = 0, []
        for whitening, points, spacings, usual in self._parts:
            distances = np.linalg.norm(points - summaries @ whitening, axis=1)
            nearest = np.argsort(distances)
            scores.append(distances[nearest[:_NEAREST]].mean() / spacings[nearest[:_NEIGHBOURS]].mean())
            further += int(np.count_nonzero(usual >= scores[-1]))
        return Likeness((further + 1) / (len(nearest) + 1), float(np.mean(scores)), nearest)
