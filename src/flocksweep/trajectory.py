"""Where everyone was, frame by frame: what simulations produce and what measures and the classifier read."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flocksweep.errors import InputError

Floats = NDArray[np.float64]


def nearest_image(offsets: Floats, box: float | None) -> Floats:
    """The shortest form of each offset in a periodic box; in open space, the offsets themselves."""
    return offsets if box is None else offsets - box * np.rint(offsets / box)


def unit(vectors: Floats) -> Floats:
    """Vectors along the last axis scaled to length one. Zero stays zero, and NaN stays NaN."""
    lengths = np.sqrt(np.einsum("...k,...k->...", vectors, vectors))[..., None]
    return vectors / np.where(lengths > 0, lengths, 1.0)


class Trajectory:
    """Positions of shape (frames, particles, 2 or 3), in a periodic box of side `box` or in open space.

    Without `headings`, they follow from the velocities, and those from the positions. `interval` is the time
    between frames. `roles` names each particle's kind where there are several, and `arena` is the radius of a
    round wall about the origin. NaN marks a particle that is missing from a frame.
    """

    def __init__(
        self,
        positions: ArrayLike,
        headings: ArrayLike | None = None,
        box: float | None = None,
        *,
        velocities: ArrayLike | None = None,
        interval: float = 1.0,
        roles: tuple[str, ...] | None = None,
        arena: float | None = None,
    ) -> None:
        self.positions: Floats = np.ascontiguousarray(positions, dtype=np.float64)
        shape = self.positions.shape
        if len(shape) != 3 or shape[2] not in (2, 3) or 0 in shape:
            raise InputError(f"positions must have the shape (frames, particles, 2 or 3), not {shape}")
        if box is not None and not 0 < box < np.inf:
            raise InputError(f"box must be a positive length, or None for open space, not {box}")
        self.box = None if box is None else float(box)
        self.interval, self.roles, self.arena = interval, roles, arena
        self._headings = self._like_positions("headings", headings)
        self._velocities = self._like_positions("velocities", velocities)

    def _like_positions(self, name: str, values: ArrayLike | None) -> Floats | None:
        if values is None:
            return None
        array = np.ascontiguousarray(values, dtype=np.float64)
        if array.shape != self.positions.shape:
            raise InputError(f"{name} must have the shape of the positions, {self.positions.shape}, not {array.shape}")
        return array

    @cached_property
    def velocities(self) -> Floats:
        """Each particle's velocity on arriving in each frame. The first frame borrows the second's."""
        if self._velocities is not None:
            return self._velocities
        if len(self) == 1:
            return np.zeros_like(self.positions)
        moves = nearest_image(np.diff(self.positions, axis=0), self.box)
        return np.concatenate([moves[:1], moves]) / self.interval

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
        return Trajectory(
            self.positions[frames],
            None if self._headings is None else self._headings[frames],
            self.box,
            velocities=None if self._velocities is None else self._velocities[frames],
            interval=self.interval * abs(frames.step or 1),
            roles=self.roles,
            arena=self.arena,
        )

    def __repr__(self) -> str:
        frames, particles, dimensions = self.positions.shape
        return f"Trajectory({frames} frames of {particles} particles in {dimensions}D, box={self.box})"
