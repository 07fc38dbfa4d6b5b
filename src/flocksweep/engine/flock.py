"""The whole state of a compiled run, laid out for lanes: one array for each axis of each quantity."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocksweep.engine.lanes import WIDTH, Rows
from flocksweep.trajectory import Floats

Indices = NDArray[np.int32]
FINE_BITS = 32  # that the sites of a fine lattice have beyond the usual 32

_INFO = np.dtype(
    [
        ("n", "i8"),
        ("step", "i8"),  # steps taken so far
        ("key", "i8"),  # of the random stream
        ("box", "f8"),  # 0 in open space
        ("width", "f8"),  # of the walls, which leave the space open; 0 without
        ("interrupted", "i8"),
        ("failed_step", "i8"),  # the steps taken when the state first held NaN or infinity; -1 if it never has
        ("ended", "i8"),  # whether a position is NaN or infinite, so that no more steps can be taken
        ("spread_out", "i8"),  # whether sites need their remainders
        ("lattice_spacing", "f8"),  # between the sites of a periodic box, in the unit of offsets
        ("most_cells", "i8"),  # along one side; 1 keeps to all pairs
        ("cells", "i8"),  # along one side, in this step
    ],
    align=True,
)


class LaneFlock(NamedTuple):
    """What a compiled rule works on.

    The search for neighbours reorders the particles. A *place* is an index into these arrays, and `ids[place]` says
    which particle is in it. Each array has eight spare places at its end.
    """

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
    positions: Floats,
    velocities: Floats,
    box: float | None,
    *,
    key: int,
    memory_rows: int,
    most_cells: int,
    fine_lattice: bool = False,
) -> LaneFlock:
    """Lay out a flock at step 0, with its memory at zero.

    Parameters
    ----------
    positions, velocities : ndarray of shape (n, dimensions)
    box : float or None
        The side of the periodic box, or None in open space.
    key : int
        The key of the random stream.
    memory_rows : int
        How many further numbers the model keeps for each particle.
    most_cells : int
        The most cells along one side; 1 means all pairs.
    fine_lattice : bool, default False
        Whether sites in the box have 64 bits, as `space.needs_fine_lattice` decides.

    Returns
    -------
    LaneFlock
    """
    n, dimensions = positions.shape
    places = n + WIDTH

    def rows(dtype: type) -> Rows:
        return tuple(np.zeros((dimensions, places), dtype))

    info = np.zeros(1, _INFO)[0]
    info["n"] = n
    info["key"] = key
    info["box"] = box or 0.0
    info["failed_step"] = -1
    info["lattice_spacing"] = 2.0**-FINE_BITS if fine_lattice else 1.0
    info["most_cells"] = most_cells
    info["cells"] = 1
    lattice_type = np.int64 if fine_lattice else np.int32
    flock = LaneFlock(
        position=rows(np.float64),
        velocity=rows(np.float64),
        memory=np.zeros((memory_rows, places)),
        ids=np.arange(places, dtype=np.int32),
        site=rows(np.float32 if box is None else lattice_type),
        site_remainder=rows(np.float32),
        landmark=tuple(np.zeros((dimensions, 1))),
        seen_velocity=rows(np.float32),
        cell=np.zeros(places, np.int32),
        cell_start=np.zeros(most_cells**dimensions + 2, np.int32),
        tile_start=np.zeros(n + 1, np.int32),
        order=np.zeros(places, np.int32),
        scratch=np.zeros(places),
        centre=tuple(np.zeros((dimensions, 1))),
        info=info,
    )
    for axis in range(dimensions):
        flock.position[axis][:n] = positions[:, axis]
        flock.velocity[axis][:n] = velocities[:, axis]
    return flock


Flock = LaneFlock  # the released name
