"""The whole state of a run, laid out for lanes: one array for each axis of each quantity."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocksweep.engine.lanes import WIDTH, Rows
from flocksweep.trajectory import Floats

Indices = NDArray[np.int32]

_INFO = np.dtype(
    [
        ("n", "i8"),
        ("step", "i8"),  # steps taken so far
        ("key", "i8"),  # of the random stream
        ("box", "f8"),  # 0 in open space
        ("width", "f8"),  # of the walls, which leave the space open; 0 without
        ("interrupted", "i8"),
        ("spread_out", "i8"),  # whether sites need their remainders
        ("most_cells", "i8"),  # along one side; 1 keeps to all pairs
        ("cells", "i8"),  # along one side, in this step
    ],
    align=True,
)


class LaneFlock(NamedTuple):
    """Neighbour search reorders the particles: a *place* is an index here, and `ids[place]` says who is in it."""

    position: Rows
    velocity: Rows  # the unit heading, unless the model is inertial
    memory: Floats  # (rows, places): whatever else the model keeps for each particle
    ids: Indices
    # What the others see of each particle, as of the start of the step, in single precision (see `space`):
    site: Rows
    site_remainder: Rows
    landmark: Rows
    seen_velocity: Rows
    # Neighbour search:
    cell: Indices
    cell_start: Indices
    tile_start: Indices
    # Working space:
    order: Indices
    scratch: Floats
    centre: Rows  # of all particles, after `space.find_centre`
    info: Any


def new_flock(
    positions: Floats, velocities: Floats, box: float | None, *, key: int, memory_rows: int, most_cells: int
) -> LaneFlock:
    n, dimensions = positions.shape
    places = n + WIDTH

    def rows(dtype: type) -> Rows:
        return tuple(np.zeros((dimensions, places), dtype))

    flock = LaneFlock(
        position=rows(np.float64),
        velocity=rows(np.float64),
        memory=np.zeros((memory_rows, places)),
        ids=np.arange(places, dtype=np.int32),
        site=rows(np.float32 if box is None else np.int32),
        site_remainder=rows(np.float32),
        landmark=tuple(np.zeros((dimensions, 1))),
        seen_velocity=rows(np.float32),
        cell=np.zeros(places, np.int32),
        cell_start=np.zeros(most_cells**dimensions + 2, np.int32),
        tile_start=np.zeros(n + 1, np.int32),
        order=np.zeros(places, np.int32),
        scratch=np.zeros(places),
        centre=tuple(np.zeros((dimensions, 1))),
        info=np.array([(n, 0, key, box or 0.0, 0.0, 0, 0, most_cells, 1)], _INFO)[0],
    )
    for axis in range(dimensions):
        flock.position[axis][:n], flock.velocity[axis][:n] = positions[:, axis], velocities[:, axis]
    return flock


Flock = LaneFlock  # the released name
