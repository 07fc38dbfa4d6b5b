"""The measures that a study can name, each of which gives one number or one curve for a trajectory.

To add a measure, write its function in one of the modules beside this one, add it to one of the tables below, and
export it from `__init__.py`.
"""

import math
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from flocksweep.measures.averaging import sample_frames
from flocksweep.measures.centring import about_the_centre, expanse, rotation
from flocksweep.measures.curve import Curve
from flocksweep.measures.groups import group_alignment, group_rotation
from flocksweep.measures.motion import centre_straightness, gross_distance, mean_speed, straightness
from flocksweep.measures.order import alignment, binder_cumulant, correlation_length, nematic_order, susceptibility
from flocksweep.measures.spacing import area, largest_cluster, n_clusters, neighbour_distance
from flocksweep.measures.structure import cluster_sizes, density_profile, number_fluctuations, pair_correlation
from flocksweep.measures.transport import mean_squared_displacement, velocity_correlation
from flocksweep.support.errors import InputError, did_you_mean
from flocksweep.trajectory import Floats, Trajectory

# Measures with a value in each frame, which are averaged over all frames.
_EVERY_FRAME = {"alignment": alignment, "mean_speed": mean_speed, "nematic_order": nematic_order}
# Costlier ones, which are averaged over a sample of the frames.
_SAMPLED = {"rotation": rotation, "expanse": expanse, "area": area, "neighbour_distance": neighbour_distance}
_SAMPLED_WITH_RADIUS = {
    "n_clusters": n_clusters,
    "largest_cluster": largest_cluster,
    "group_alignment": group_alignment,
    "group_rotation": group_rotation,
}
_PER_FRAME = (*_EVERY_FRAME, *_SAMPLED, *_SAMPLED_WITH_RADIUS)
# Measures with one value for the whole trajectory.
_WHOLE = {
    "gross_distance": gross_distance,
    "straightness": straightness,
    "centre_straightness": centre_straightness,
    "susceptibility": susceptibility,
    "binder_cumulant": binder_cumulant,
    "correlation_length": correlation_length,
}
# Curves that need only the trajectory.
_CURVES: dict[str, Callable[[Trajectory], Curve]] = {
    "pair_correlation": pair_correlation,
    "velocity_correlation": velocity_correlation,
    "mean_squared_displacement": mean_squared_displacement,
    "density_profile": density_profile,
    "number_fluctuations": number_fluctuations,
}
SERIES = "_series"  # after the name of a measure with a value in each frame, it names the curve of those values


def measure(run: Trajectory, names: Iterable[str], radius: float | None = None) -> dict[str, float]:
    """Take several measures, each as one number for the whole trajectory.

    These are the numbers in a study's tables. A measure that has a value in each frame is averaged: `alignment`,
    `nematic_order` and `mean_speed` over all frames, and the others over about 10 to 50 evenly spaced frames.

    Parameters
    ----------
    run : Trajectory
    names : iterable of str
        Keys of `MEASURES`.
    radius : float, optional
        The linking distance of the measures of clusters and groups.

    Returns
    -------
    dict of str to float

    Examples
    --------
    >>> import flocksweep as fs
    >>> run = fs.Trajectory([[[0, 0], [0, 2]], [[3, 0], [3, 2]]])
    >>> fs.measures.measure(run, ["mean_speed", "n_clusters"], radius=1)
    {'mean_speed': 3.0, 'n_clusters': 2.0}
    """
    sample = sample_frames(run)
    names = list(names)
    centred = about_the_centre(sample, with_rotation=True) if "rotation" in names else None
    results = {}
    for name in names:
        if centred and name in ("rotation", "expanse"):  # they share the search for the centre
            results[name] = float(getattr(centred, name).mean())
        elif name in _EVERY_FRAME:
            results[name] = float(_EVERY_FRAME[name](run).mean())
        elif name in _SAMPLED:
            results[name] = float(_SAMPLED[name](sample).mean())
        elif name in _SAMPLED_WITH_RADIUS:
            results[name] = _mean_of_known(_SAMPLED_WITH_RADIUS[name](sample, radius))
        else:
            results[name] = MEASURES[name](run)
    return results


def _mean_of_known(values: Floats) -> float:
    """A frame with no particle or no group has no value."""
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else math.nan


def series(run: Trajectory, name: str, radius: float | None = None) -> Curve:
    """Take a measure that has a value in each frame, as a curve over time. A study calls it ``NAME_series``.

    Parameters
    ----------
    run : Trajectory
    name : str
        Such as "alignment" or "n_clusters".
    radius : float, optional
        The linking distance of the measures of clusters and groups.

    Returns
    -------
    x : ndarray
        The step of each frame.
    y : ndarray
        The measure in that frame.

    Examples
    --------
    >>> import flocksweep as fs
    >>> fs.measures.series(fs.Trajectory([[[0, 0], [0, 2]], [[0, 0], [0, 4]]], steps=[10, 20]), "expanse")
    Curve(x=array([10., 20.]), y=array([1., 2.]))
    """
    steps = run.steps.astype(float)
    if name in _SAMPLED_WITH_RADIUS:
        return Curve(steps, _SAMPLED_WITH_RADIUS[name](run, radius))
    others = _EVERY_FRAME | _SAMPLED
    if name not in others:
        raise InputError(f"no measure '{name}' has a value in each frame; {did_you_mean(name, _PER_FRAME)}")
    return Curve(steps, others[name](run))


def _one_series(name: str, run: Trajectory, radius: float | None = None) -> Curve:
    return series(run, name, radius)


def _one_curve(name: str, run: Trajectory, radius: float | None = None) -> Curve:
    return _CURVES[name](run)


def _one_measure(name: str, run: Trajectory, radius: float | None = None) -> float:
    return measure(run, [name], radius)[name]


# For each name, a function that takes a trajectory and returns one number.
MEASURES: dict[str, Callable[..., float]] = {
    **{name: partial(_one_measure, name) for name in _PER_FRAME},
    **_WHOLE,
}
# For each name, a function that takes a trajectory and a linking distance, and returns a curve.
CURVES: dict[str, Callable[..., Curve]] = {
    **{name: partial(_one_curve, name) for name in _CURVES},
    "cluster_sizes": cluster_sizes,
    **{name + SERIES: partial(_one_series, name) for name in _PER_FRAME},
}
