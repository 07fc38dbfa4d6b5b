"""Numbers that describe a trajectory. They know nothing of models, and pass over particles that are NaN."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from flocksweep.trajectory import Floats, Trajectory, nearest_image, unit


def _length(vectors: Floats) -> Floats:
    return np.sqrt(np.einsum("...k,...k->...", vectors, vectors))


def _mean_over_particles(values: Floats) -> Floats:
    """(frames, particles, k) to (frames, k)."""
    mean = np.full(values.shape[1], 1 / values.shape[1]) @ values  # many times faster than `mean(axis=1)`
    if not np.isnan(mean).any():
        return mean
    present = ~np.isnan(values).any(axis=2, keepdims=True)
    counts = present.sum(axis=1)
    return np.where(present, values, 0).sum(axis=1) / np.where(counts > 0, counts, np.nan)


def centre(run: Trajectory) -> Floats:
    """The centre of mass in each frame. In a periodic box, of the images nearest to the circular mean."""
    if run.box is None:
        return _mean_over_particles(run.positions)
    angles = (run.positions * (math.tau / run.box)).astype(np.float32)
    rough = np.arctan2(_mean_over_particles(np.sin(angles)), _mean_over_particles(np.cos(angles))) * run.box / math.tau
    return rough + _mean_over_particles(nearest_image(run.positions - rough[:, None], run.box))


def from_centre(run: Trajectory) -> Floats:
    """Each particle's offset from the centre of mass."""
    return nearest_image(run.positions - centre(run)[:, None], run.box)


# One value for each frame


def alignment(run: Trajectory) -> Floats:
    """The length of the mean heading: 1 when all point the same way."""
    return np.minimum(_length(_mean_over_particles(run.headings)), 1)


def rotation(run: Trajectory) -> Floats:
    """The length of the mean of (unit offset from the centre) × heading: 1 when all circle the same way."""
    outward, headings = unit(from_centre(run)), run.headings
    if headings.shape[2] == 3:
        return _length(_mean_over_particles(np.cross(outward, headings)))
    return _length(_mean_over_particles(outward[..., :1] * headings[..., 1:] - outward[..., 1:] * headings[..., :1]))


def expanse(run: Trajectory) -> Floats:
    """The mean distance to the centre."""
    return _mean_over_particles(_length(from_centre(run))[..., None])[:, 0]


def area(run: Trajectory) -> Floats:
    """The area (in 3D the volume) of the smallest upright box around everyone, across periodic edges."""
    rows = np.ascontiguousarray(run.positions.transpose(0, 2, 1))
    rows = np.sort(rows if run.box is None else rows % run.box)
    sides = np.fmax.reduce(rows, axis=2) - rows[..., 0]
    if run.box is not None:
        sides = np.minimum(sides, run.box - np.fmax.reduce(np.diff(rows), axis=2, initial=0))
    return sides.prod(axis=1)


def neighbour_distance(run: Trajectory) -> Floats:
    """The mean distance to the nearest other particle."""
    from scipy.spatial import KDTree  # slow to import, and few studies need it

    def in_frame(positions: Floats) -> float:
        present = positions[np.isfinite(positions).all(axis=1)]
        if len(present) < 2:
            return math.nan
        present = present if run.box is None else present % run.box % run.box
        return KDTree(present, boxsize=run.box).query(present, k=[2])[0].mean()

    return np.array([in_frame(positions) for positions in run.positions])


def mean_speed(run: Trajectory) -> Floats:
    return _mean_over_particles(_length(run.velocities)[..., None])[:, 0]


# One value for the whole trajectory


def _moves(run: Trajectory) -> Floats:
    return nearest_image(np.diff(run.positions, axis=0), run.box)


def _net_over_gross(moves: Floats) -> float:
    gross = _length(moves).sum(axis=0)
    moved = gross > 0
    return float(np.mean(_length(moves.sum(axis=0))[moved] / gross[moved])) if moved.any() else 0.0


def gross_distance(run: Trajectory) -> float:
    """The mean length of a particle's path."""
    return float(np.nanmean(_length(_moves(run)).sum(axis=0)))


def straightness(run: Trajectory) -> float:
    """A particle's net over its gross displacement, on average."""
    return _net_over_gross(_moves(run))


def centre_straightness(run: Trajectory) -> float:
    """Net over gross displacement of the centre of mass."""
    return _net_over_gross(_mean_over_particles(_moves(run))[:, None])


def susceptibility(run: Trajectory) -> float:
    """The number of particles times the variance of alignment over time."""
    return float(run.positions.shape[1] * alignment(run).var())


def binder_cumulant(run: Trajectory) -> float:
    """1 − ⟨φ⁴⟩ / 3⟨φ²⟩² of the alignment φ: 2/3 in order; in disorder 1/3 in 2D and 4/9 in 3D."""
    squares = alignment(run) ** 2
    return float(1 - np.mean(squares**2) / (3 * squares.mean() ** 2)) if squares.any() else math.nan


def _sampled(measure: Callable[[Trajectory], Floats]) -> Callable[[Trajectory], float]:
    """The mean over 10 to 50 evenly spaced frames, for a measure that would cost more than the steps themselves."""

    def mean(run: Trajectory) -> float:
        stride = max(min(len(run) // 10, 20), len(run) // 50, 1)
        frames = slice((len(run) - 1) % stride, None, stride)
        return float(measure(Trajectory(run.positions[frames], run.headings[frames], run.box)).mean())

    return mean


MEASURES: dict[str, Callable[[Trajectory], float]] = {
    "alignment": lambda run: float(alignment(run).mean()),
    "mean_speed": lambda run: float(mean_speed(run).mean()),
    **{each.__name__: _sampled(each) for each in (rotation, expanse, area, neighbour_distance)},
    **{
        each.__name__: each
        for each in (gross_distance, straightness, centre_straightness, susceptibility, binder_cumulant)
    },
}


def measure(run: Trajectory, names: Iterable[str]) -> dict[str, float]:
    """The named measures, each as one number for the trajectory."""
    return {name: MEASURES[name](run) for name in names}
