"""Where everyone was, frame by frame: what simulations produce and what measures and the classifier read."""

import html
import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flocksweep.support.errors import InputError, too_little
from flocksweep.trajectory.walls import Circle, Walls

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from flocksweep.plotting.movies import Movie

Floats = NDArray[np.float64]


def nearest_image(offsets: Floats, box: float | None) -> Floats:
    """The shortest form of each offset in a periodic box; in open space, the offsets themselves."""
    return offsets if box is None else offsets - box * np.rint(offsets / box)


def unit(vectors: Floats) -> Floats:
    """Vectors along the last axis scaled to length one. Zero stays zero, and NaN stays NaN."""
    lengths = np.sqrt(np.einsum("...k,...k->...", vectors, vectors))[..., None]
    return vectors / np.where(lengths > 0, lengths, 1.0)


def are_unit(vectors: Floats) -> bool:
    return not np.count_nonzero(np.abs(np.square(vectors) @ np.ones(vectors.shape[-1]) - 1) > 1e-9)


def tree_of(positions: Floats, box: float | None) -> Any:
    """scipy's tree for finding neighbours among one frame's finite positions."""
    from scipy.spatial import cKDTree  # slow to import, and few studies need it

    return cKDTree(positions if box is None else positions % box % box, boxsize=box, balanced_tree=False)


def _numbers(name: str, given: Any) -> Floats:
    """As doubles, with NaN for whatever is masked or infinite."""
    try:
        if np.iscomplexobj(given):
            raise TypeError
        array = np.ma.filled(given.astype(np.float64), np.nan) if np.ma.isMaskedArray(given) else given
        array = np.ascontiguousarray(array, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of real numbers, of the shape (frames, particles, 2 or 3)") from None
    return np.where(np.isinf(array), np.nan, array) if np.isinf(array).any() else array


def _positive(name: str, given: Any, meaning: str) -> float:
    if isinstance(given, bool) or not (isinstance(given, int | float | np.number) and 0 < given < np.inf):
        raise InputError(f"{name} must be {meaning}, not {given!r}")
    return float(given)


class EarlierTraits(dict[str, Any]):
    """The traits of a trajectory that was cut before its run's end. Those that changed in the run are `unknown`."""

    unknown: frozenset[str] = frozenset()

    def __missing__(self, name: str) -> Any:
        if name not in self.unknown:
            raise KeyError(name)
        raise InputError(
            f"the trait '{name}' changed during the run, and is known only for the run's last frame; "
            "to have it at an earlier step, simulate up to that step"
        )

    def get(self, name: str, default: Any = None) -> Any:
        """As a dict's `get`, but an unknown trait is an error, and does not pass for an absent one."""
        return self[name] if name in self or name in self.unknown else default


class Trajectory:
    """Positions of shape (frames, particles, 2 or 3): in a periodic box of side `box`, within `walls`, or in the open.

    Without `headings`, they follow from the velocities, and those from the positions. `interval` is the time
    between frames, and `steps` numbers them. `roles` names each particle's kind where there are several, and `traits`
    holds other values for each. `arena=r` is short for a round wall about the origin. NaN marks a particle that is
    missing from a frame.
    """

    _changed_traits: frozenset[str] = frozenset()  # set by the engine: those that differ between frames

    def __init__(
        self,
        positions: ArrayLike,
        headings: ArrayLike | None = None,
        box: float | None = None,
        *,
        velocities: ArrayLike | None = None,
        interval: float = 1.0,
        roles: Sequence[str] | None = None,
        arena: float | None = None,
        walls: Walls | None = None,
        steps: ArrayLike | None = None,
        traits: Mapping[str, Any] | None = None,
    ) -> None:
        self.positions: Floats = _numbers("positions", positions)
        shape = self.positions.shape
        if len(shape) != 3 or shape[2] not in (2, 3) or 0 in shape:
            raise InputError(f"positions must have the shape (frames, particles, 2 or 3), not {shape}")
        self.box = None if box is None else _positive("box", box, "a positive length, or None for open space")
        self.interval = _positive("interval", interval, "a positive time")
        if arena is not None:
            walls = Circle(np.zeros(shape[2]), _positive("arena", arena, "a positive radius"))
        self.walls = self._fitting(walls)
        self.roles = None if roles is None else tuple(map(str, self._for_each("roles", roles, 1)))
        self.steps = np.arange(shape[0]) if steps is None else self._for_each("steps", steps, 0)
        if self.steps.dtype.kind not in "iuf" or not np.diff(self.steps).all():
            raise InputError("steps must be numbers, each different from the last")
        self.traits = dict(traits or {})
        self.longest_move: float | None = None  # between two frames, where that is known better than they show
        self.sequel: Any = None  # from the engine, which can then carry the run on
        given = self._like_positions("headings", headings)
        self._headings = given if given is None or are_unit(given) else unit(given)
        self._velocities = self._like_positions("velocities", velocities)

    @classmethod
    def unchecked(cls, headings: Floats | None, velocities: Floats | None, **attributes: Any) -> Self:
        """From every keyword but `arena`, in its final form. Checking would cost a third of a short run's time."""
        run = object.__new__(cls)
        vars(run).update(attributes, _headings=headings, _velocities=velocities, longest_move=None, sequel=None)
        return run

    def _fitting(self, walls: Any) -> Walls | None:
        if walls is None:
            return None
        if not isinstance(walls, Walls):
            raise InputError(f"walls must be a flocksweep.Circle or a flocksweep.Rectangle, not {walls!r}")
        if self.box is not None:
            raise InputError("a periodic box has no walls; give either box or walls")
        if len(walls.low) != self.positions.shape[2]:
            raise InputError(f"the walls are in {len(walls.low)}D, but the positions in {self.positions.shape[2]}D")
        return walls

    def _for_each(self, name: str, values: Any, axis: int) -> NDArray[Any]:
        array, count = np.asarray(values), self.positions.shape[axis]
        if array.shape[:1] != (count,):
            each = ("frames", "particles")[axis]
            raise InputError(f"{name} must have a value for each of the {count} {each}, not the shape {array.shape}")
        return array

    def _like_positions(self, name: str, values: ArrayLike | None) -> Floats | None:
        if values is None:
            return None
        array = _numbers(name, values)
        if array.shape != self.positions.shape:
            raise InputError(f"{name} must have the shape of the positions, {self.positions.shape}, not {array.shape}")
        return array

    @property
    def arena(self) -> float | None:
        """The radius of a round wall about the origin, if that is what the walls are."""
        return self.walls.radius if isinstance(self.walls, Circle) and not any(self.walls.centre) else None

    @property
    def is_a_chase(self) -> bool:
        """A few particles with roles in a soft arena, which are best watched from start to end."""
        return bool(self.roles and self.arena)

    @property
    def too_sparse(self) -> bool:
        """Whether anyone may go half the periodic box between two frames, so that the way taken is unknown."""
        return self.box is not None and (self.longest_move or 0) >= self.box / 2

    @cached_property
    def moves(self) -> Floats:
        """From each frame to the next. Across a periodic edge, the shortest way."""
        return nearest_image(np.diff(self.positions, axis=0), self.box)

    def why_no_moves(self) -> str | None:
        if len(self) < 2:
            return "one frame is too few"
        return "frames are over half a box apart; lower `every`" if self.too_sparse else None

    @cached_property
    def velocities(self) -> Floats:
        """Each particle's velocity on arriving in each frame. The first frame borrows the second's."""
        if self._velocities is not None:
            return self._velocities
        if reason := self.why_no_moves():
            return np.full_like(self.positions, too_little(reason))
        gaps = np.diff(self.steps)  # a run's first may be shorter
        velocities = self.moves / (self.interval * (gaps / gaps[-1]))[:, None, None]
        return np.concatenate([velocities[:1], velocities])

    @cached_property
    def headings(self) -> Floats:
        """Unit vectors along which the particles move."""
        return unit(self.velocities) if self._headings is None else self._headings

    @property
    def has_own_headings(self) -> bool:
        """Whether headings or velocities were given, and so need not follow from the positions."""
        return self._headings is not None or self._velocities is not None

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, frames: slice) -> "Trajectory":
        """Some of the frames, as in `run[-200:]`."""
        if not isinstance(frames, slice):
            raise InputError("a trajectory is cut by a slice, as in run[-200:]; one frame is run.positions[frame]")
        return self.part(frames)

    def part(self, frames: slice = slice(None), particles: slice = slice(None)) -> "Trajectory":
        """Some of the frames, and some of the particles."""
        n, stride = self.positions.shape[1], abs(frames.step or 1)

        def cut(array: Floats | None) -> Any:
            return None if array is None else np.ascontiguousarray(array[frames, particles])

        if not (positions := cut(self.positions)).size:
            raise InputError(f"no frame of these {len(self)} is left")
        part = Trajectory.unchecked(
            positions=positions,
            headings=cut(self._headings),
            velocities=cut(self._velocities),
            box=self.box,
            interval=self.interval * stride,
            roles=self.roles and self.roles[particles],
            walls=self.walls,
            steps=self.steps[frames],
            traits={
                name: each[particles] if isinstance(each, np.ndarray) and each.shape[:1] == (n,) else each
                for name, each in self.traits.items()
            },
        )
        longest = self.longest_move
        if longest is None and stride > 1 and self.box and len(self) > 1:
            longest = np.fmax.reduce(np.linalg.norm(self[-2:].moves[0], axis=1))
        part.longest_move = longest and longest * stride
        reaches_the_end = part.steps[-1] == self.steps[-1]
        if reaches_the_end and part.positions.shape[1] == n:
            part.sequel = self.sequel
        unknown = getattr(self.traits, "unknown", frozenset())
        if reaches_the_end:
            part._changed_traits = self._changed_traits
        else:
            unknown |= self._changed_traits
        if unknown:
            known = EarlierTraits({name: each for name, each in part.traits.items() if name not in unknown})
            known.unknown = unknown
            part.traits = known
        if "role" in unknown:
            part.roles = None
        return part

    def plot(
        self, frame: int = -1, *, trails: int = 20, whole: bool | None = None, ax: "Axes | None" = None
    ) -> "Figure":
        """Draw one frame, with `trails` frames of each path behind it.

        It shows the group close up, or with `whole` all the box or arena; within walls that is the default.
        """
        from flocksweep.plotting.trajectories import plot_trajectory

        return plot_trajectory(self, frame, trails, bool(self.walls) if whole is None else whole, ax)

    def animate(self, path: str | os.PathLike[str] | None = None, *, title: str = "") -> "Movie":
        """Film the end, to an MP4 file if one is named. Slow motion is sped up. The film plays in a notebook."""
        from flocksweep.plotting.movies import Movie

        return Movie(self, path, title)

    def _repr_html_(self) -> str | None:
        return f"<pre>{html.escape(repr(self))}</pre>{self.animate()._repr_html_()}" if len(self) > 1 else None

    def __repr__(self) -> str:
        frames, particles, dimensions = self.positions.shape
        space = f"walls={self.walls}" if self.walls else f"box={self.box}"
        return f"Trajectory({frames} frames of {particles} particles in {dimensions}D, {space})"
