"""Numbers and curves that describe a trajectory, whether it was simulated or recorded.

Each measure takes a `Trajectory`, and skips particles whose position is NaN. A measure is NaN when the trajectory has
too few frames or particles for it, and a `TooLittleWarning` then gives the reason.

- One value for each frame: `alignment`, `nematic_order`, `rotation`, `expanse`, `area`, `neighbour_distance`,
  `n_clusters`, `largest_cluster`, `mean_speed`, `group_alignment`, `group_rotation`.
- One value for the whole trajectory: `susceptibility`, `binder_cumulant`, `correlation_length`, `gross_distance`,
  `straightness`, `centre_straightness`.
- A curve, as a pair of arrays ``(x, y)``: `pair_correlation`, `velocity_correlation`, `mean_squared_displacement`,
  `density_profile`, `number_fluctuations`, `cluster_sizes`, `series`.
- Positions: `centre`, `from_centre`.

`measure` gives any of the measures as one number, as in a study's tables. `MEASURES` holds their names, and
`CURVES` those of the curves.

Examples
--------
Two particles move side by side, a distance of 2 apart:

>>> import flocksweep as fs
>>> run = fs.Trajectory([[[0, 0], [0, 2]], [[1, 0], [1, 2]], [[2, 0], [2, 2]]])
>>> fs.measures.alignment(run)
array([1., 1., 1.])
>>> fs.measures.measure(run, ["alignment", "expanse", "gross_distance"])
{'alignment': 1.0, 'expanse': 1.0, 'gross_distance': 2.0}
"""

from flocksweep.measures.averaging import mean_over_particles
from flocksweep.measures.centring import centre, expanse, from_centre, rotation
from flocksweep.measures.groups import group_alignment, group_rotation
from flocksweep.measures.motion import centre_straightness, gross_distance, mean_speed, straightness
from flocksweep.measures.order import alignment, binder_cumulant, correlation_length, nematic_order, susceptibility
from flocksweep.measures.registry import CURVES, MEASURES, measure, series
from flocksweep.measures.spacing import area, largest_cluster, n_clusters, neighbour_distance
from flocksweep.measures.structure import cluster_sizes, density_profile, number_fluctuations, pair_correlation
from flocksweep.measures.transport import mean_squared_displacement, velocity_correlation

__all__ = [
    "CURVES",
    "MEASURES",
    "alignment",
    "area",
    "binder_cumulant",
    "centre",
    "centre_straightness",
    "cluster_sizes",
    "correlation_length",
    "density_profile",
    "expanse",
    "from_centre",
    "gross_distance",
    "group_alignment",
    "group_rotation",
    "largest_cluster",
    "mean_over_particles",
    "mean_speed",
    "mean_squared_displacement",
    "measure",
    "n_clusters",
    "neighbour_distance",
    "nematic_order",
    "number_fluctuations",
    "pair_correlation",
    "rotation",
    "series",
    "straightness",
    "susceptibility",
    "velocity_correlation",
]
