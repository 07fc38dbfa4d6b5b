"""The measures that a study can name, each reduced to one number for a trajectory.

To add a measure, write its function in one of the modules beside this one, add it to one of the tables below, and
export it from `__init__.py`.
"""

import math
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from flocksweep.measures.averaging import sample_frames
from flocksweep.measures.centring import expanse, rotation
from flocksweep.measures.groups import group_alignment, group_rotation
from flocksweep.measures.motion import centre_straightness, gross_distance, mean_speed, straightness
from flocksweep.measures.order import alignment, binder_cumulant, correlation_length, nematic_order, susceptibility
from flocksweep.measures.spacing import area, largest_cluster, n_clusters, neighbour_distance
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
# Measures with one value for the whole trajectory.
_WHOLE = {
    "gross_distance": gross_distance,
    "straightness": straightness,
    "centre_straightness": centre_straightness,
    "susceptibility": susceptibility,
    "binder_cumulant": binder_cumulant,
    "correlation_length": correlation_length,
}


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
    results = {}
    for name in names:
        if name in _EVERY_FRAME:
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


def _one_measure(name: str, run: Trajectory, radius: float | None = None) -> float:
    return measure(run, [name], radius)[name]


# For each name, a function that takes a trajectory and returns one number.
MEASURES: dict[str, Callable[..., float]] = {
    **{name: partial(_one_measure, name) for name in (*_EVERY_FRAME, *_SAMPLED, *_SAMPLED_WITH_RADIUS)},
    **_WHOLE,
}
