"""Accounts that show whether the time step has been too long for the forces.

A group that has flown apart looks calm, so the evidence is gathered at every step, in the flock's memory. There are
two signs. *Roughness*: the forces change by much of their own size from step to step. *Heat*: the total energy has
risen, although nothing feeds it.
"""

import numpy as np

from flocksweep.engine.flock import LaneFlock
from flocksweep.engine.lanes import Lanes, dot, load, store, vector_like, where, zeros_like
from flocksweep.engine.neighbours import Tile
from flocksweep.engine.run import Run
from flocksweep.support.jit import inline

# Rows of the memory: three from the last step, then sums over the steps.
ROWS = 7
_FORCE, _ENERGY, _LANDSCAPE, _SQUARED_CHANGE, _SQUARED_FORCE, _HEAT, _KINETIC = range(ROWS)

ROUGHEST = 0.5  # squared change over squared force: (ωΔt)² for an oscillation, so about nine steps a period
# When a group implodes, a few particles are flung out and the rest hide them in the total. One wild particle alone is
# only a close pass, so both of these must be passed.
WILDEST, ROUGHEST_WITH_A_WILD_ONE = 1.0, 0.1
HOTTEST = 0.1  # energy gained, over the mean kinetic energy
_ROUNDING = 1e-5  # relative, of a sum over pairs in single precision


@inline
def _exchange(flock: LaneFlock, row: int, tile: Tile, value: Lanes) -> Lanes:
    previous = load(flock.memory[row], tile.first)
    store(flock.memory[row], tile.first, value, tile.size)
    return previous


@inline
def _add(flock: LaneFlock, row: int, tile: Tile, value: Lanes) -> None:
    _exchange(flock, row, tile, load(flock.memory[row], tile.first) + value)


@inline
def book_force(flock: LaneFlock, tile: Tile, force: Lanes) -> None:
    one = zeros_like(dot(force, force)) + 1
    component = dot(force, vector_like(force, 0.7 * one, 0.6 * one, 0.4 * one))  # slanted, to miss no axis
    change = component - _exchange(flock, _FORCE, tile, component)
    _add(flock, _SQUARED_FORCE, tile, component * component)
    if flock.info.step:
        _add(flock, _SQUARED_CHANGE, tile, change * change)


@inline
def book_energy(flock: LaneFlock, tile: Tile, kinetic: Lanes, potential: Lanes, landscape: float) -> None:
    """A gain is heat only if `landscape` is what it was in the last step, since a ramp does work. NaN never is."""
    energy = kinetic + potential
    gain = energy - _exchange(flock, _ENERGY, tile, energy)
    shift = landscape - _exchange(flock, _LANDSCAPE, tile, zeros_like(energy) + landscape)
    _add(flock, _KINETIC, tile, abs(kinetic))
    if flock.info.step:
        _add(flock, _HEAT, tile, where(abs(shift) <= 0, gain, 0))


def broke_down(run: Run, pair_force: float, pair_energy: float) -> bool:
    """Whether the run shows either sign. The sizes of one pair's force and energy set what is mere rounding."""
    n, steps = run.params.n, max(run.step, 1)
    books = run.flock.memory[:ROWS, :n]
    if not np.isfinite(books[[_ENERGY, _SQUARED_FORCE]]).all():
        return True
    change, force = books[_SQUARED_CHANGE] - steps * (_ROUNDING * pair_force) ** 2, books[_SQUARED_FORCE]
    roughest = ROUGHEST_WITH_A_WILD_ONE if (change > WILDEST * force).any() else ROUGHEST
    hottest = HOTTEST * books[_KINETIC].mean() / steps + _ROUNDING * pair_energy
    return bool(change.sum() > roughest * force.sum() or books[_HEAT].mean() > hottest)
