"""The whole state of a compiled run, laid out for lanes: one array for each axis of each quantity."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocksweep.engine.boundaries import Space
from flocksweep.engine.lanes import WIDTH, Rows
from flocksweep.support.jit import inline
from flocksweep.trajectory import Floats

Indices = NDArray[np.int32]
FINE_BITS = 32  # that the sites of a fine lattice have beyond the usual 32
WALLED_PERIOD = 4  # of the lattice across a channel, in widths, so that no one is seen through a wall

_INFO = np.dtype(
    [
        ("n", "i8"),
        ("step", "i8"),  # steps taken so far
        ("key", "i8"),  # of the random stream
        ("box", "f8"),  # the period along x; 0 if that axis is not periodic, and then no axis is
        ("sides", "f8", 3),  # of the box or the walls; 0 in open space
        ("periods", "f8", 3),  # 0 where an axis is not periodic
        ("inverse_periods", "f8", 3),  # 0 there too
        ("aspect", "f8", 3),  # the lattice's period along each axis, over that along x
        ("largest_aspect", "f8"),
        ("interrupted", "i8"),
        ("failed_step", "i8"),  # the steps taken when the state first held NaN or infinity; -1 if it never has
        ("ended", "i8"),  # whether a position is NaN or infinite, so that no more steps can be taken
        ("unchecked_steps", "i8"),  # a mask: the state is checked for NaN in steps that have none of these bits
        ("spread_out", "i8"),  # whether sites need their remainders
        ("lattice_spacing", "f8"),  # between the sites of a periodic box, in the unit of offsets
        ("most_cells", "i8"),  # along one side of a square; 1 keeps to all pairs
        ("cells", "i8", 3),  # along each axis, in this step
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
    watched_rows: Indices  # of the memory, in which NaN or infinity is a failure
    ids: Indices
    # What the others see of each particle, as of the start of the step, in single precision (see `space`):
    site: Rows
    site_remainder: Rows
    landmark: Rows
    seen_velocity: Rows
    seen_memory: Floats  # in doubles, and only the rows that a rule copies to it
    # Neighbour search:
    cell: Indices
    cell_start: Indices
    tile_start: Indices
    # Working space:
    order: Indices
    scratch: Floats
    centre: Rows  # of all particles, after `space.find_centre`
    # The space:
    shapes: Floats  # the walls and obstacles of a pair model, from `obstacles.shape_table`
    oblong: tuple[bool, ...]  # empty unless the axes differ. Its length is known when compiling, so squares pay nothing
    info: Any


@inline
def set_sides(info: Any, sides: Floats) -> None:
    """Give the box or the walls these sides. The axes that were periodic stay so."""
    info["largest_aspect"] = 1.0
    for axis in range(len(sides)):
        is_periodic = info["periods"][axis] > 0
        info["sides"][axis] = sides[axis]
        info["periods"][axis] = sides[axis] if is_periodic else 0.0
        info["inverse_periods"][axis] = 1 / sides[axis] if is_periodic else 0.0
        info["aspect"][axis] = sides[axis] / sides[0] * (1 if is_periodic else WALLED_PERIOD)
        info["largest_aspect"] = max(info["largest_aspect"], info["aspect"][axis])
    info["box"] = info["periods"][0]


def new_flock(
    positions: Floats,
    velocities: Floats,
    box: Space | float | None,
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
    box : Space, float or None
        The space, or the side of a periodic square or cube, or None for open space.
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
    space = box if isinstance(box, Space) else Space(dimensions, (box,) * dimensions if box else (), None)

    def rows(dtype: type) -> Rows:
        return tuple(np.zeros((dimensions, places), dtype))

    info = np.zeros(1, _INFO)[0]
    info["n"] = n
    info["key"] = key
    info["periods"][:dimensions] = space.periods
    set_sides.py_func(info, space.sides)  # type: ignore[attr-defined]
    info["failed_step"] = -1
    info["lattice_spacing"] = 2.0**-FINE_BITS if fine_lattice else 1.0
    info["most_cells"] = most_cells
    info["cells"] = 1
    lattice_type = np.int64 if fine_lattice else np.int32
    flock = LaneFlock(
        position=rows(np.float64),
        velocity=rows(np.float64),
        memory=np.zeros((memory_rows, places)),
        watched_rows=np.arange(memory_rows, dtype=np.int32),
        ids=np.arange(places, dtype=np.int32),
        site=rows(lattice_type if info["box"] else np.float32),
        site_remainder=rows(np.float32),
        landmark=tuple(np.zeros((dimensions, 1))),
        seen_velocity=rows(np.float32),
        seen_memory=np.empty((0, places)),
        cell=np.zeros(places, np.int32),
        cell_start=np.zeros(most_cells**dimensions + 2, np.int32),
        tile_start=np.zeros(n + 1, np.int32),
        order=np.zeros(places, np.int32),
        scratch=np.zeros(places),
        centre=tuple(np.zeros((dimensions, 1))),
        shapes=np.empty((0, 0)),
        oblong=(True,) if space.is_oblong else (),
        info=info,
    )
    for axis in range(dimensions):
        flock.position[axis][:n] = positions[:, axis]
        flock.velocity[axis][:n] = velocities[:, axis]
    return flock


Flock = LaneFlock  # the released name
