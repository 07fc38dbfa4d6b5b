"""Detect that the time step has been too long for the forces of an inertial model.

A group that has flown apart looks calm afterwards, so the evidence is summed at every step, in the flock's memory.
There are two signs of instability. The forces change by much of their own size from one step to the next, or the total
energy rises although nothing feeds it.
"""

import numpy as np

from flocksweep.engine.flock import LaneFlock
from flocksweep.engine.lanes import Lanes, dot, load, store, vector_like, where, zeros_like
from flocksweep.engine.neighbours import Tile
from flocksweep.engine.run import Run
from flocksweep.support.jit import inline

# Rows of the memory: three from the last step, then sums over the steps.
STABILITY_ROWS = 7
_FORCE, _ENERGY, _POTENTIAL_ID, _SQUARED_CHANGE, _SQUARED_FORCE, _ENERGY_GAIN, _KINETIC = range(STABILITY_ROWS)

# Limits on the squared change of force over the squared force. For an oscillation that ratio is (ωΔt)².
_MOST_CHANGE = 0.5  # for all particles together: about nine steps a period
# When a group implodes, a few particles are flung out, and the others hide them in the total. So a lower limit applies
# if any one particle passes a limit of its own. That particle alone proves nothing, since it may be a close pass.
_MOST_CHANGE_OF_ONE = 1.0
_MOST_CHANGE_WITH_AN_OUTLIER = 0.1
_MOST_ENERGY_GAIN = 0.1  # over the mean kinetic energy
_ROUNDING = 1e-5  # relative, of a sum over pairs in single precision


@inline
def _exchange(flock: LaneFlock, row: int, tile: Tile, value: Lanes) -> Lanes:
    """Store a value for the tile's particles, and return the value that it replaces."""
    previous = load(flock.memory[row], tile.first)
    store(flock.memory[row], tile.first, value, tile.size)
    return previous


@inline
def _add(flock: LaneFlock, row: int, tile: Tile, value: Lanes) -> None:
    _exchange(flock, row, tile, load(flock.memory[row], tile.first) + value)


@inline
def record_force(flock: LaneFlock, tile: Tile, force: Lanes) -> None:
    """Add this step's force, and its change since the last step, to the sums of squares."""
    # One slanted component of the force stands for all of them, so that it needs only one row.
    one = zeros_like(dot(force, force)) + 1
    component = dot(force, vector_like(force, 0.7 * one, 0.6 * one, 0.4 * one))
    change = component - _exchange(flock, _FORCE, tile, component)
    _add(flock, _SQUARED_FORCE, tile, component * component)
    if flock.info.step:
        _add(flock, _SQUARED_CHANGE, tile, change * change)


@inline
def record_energy(flock: LaneFlock, tile: Tile, kinetic: Lanes, potential: Lanes, potential_id: float) -> None:
    """Add this step's kinetic energy, and its gain in total energy, to the sums.

    A ramp that changes the potential does work. So a gain counts only if `potential_id` is the same as in the last
    step.
    """
    energy = kinetic + potential
    gain = energy - _exchange(flock, _ENERGY, tile, energy)
    shift = potential_id - _exchange(flock, _POTENTIAL_ID, tile, zeros_like(energy) + potential_id)
    _add(flock, _KINETIC, tile, abs(kinetic))
    if flock.info.step:
        _add(flock, _ENERGY_GAIN, tile, where(abs(shift) <= 0, gain, 0))


def is_unstable(run: Run, pair_force: float, pair_energy: float) -> bool:
    """Whether the run shows either sign. `pair_force` and `pair_energy` are typical sizes, which set the rounding."""
    steps = max(run.step, 1)
    memory = run.flock.memory[:STABILITY_ROWS, : run.params.n]
    if not np.isfinite(memory[[_ENERGY, _SQUARED_FORCE]]).all():
        return True

    change = memory[_SQUARED_CHANGE] - steps * (_ROUNDING * pair_force) ** 2
    force = memory[_SQUARED_FORCE]
    has_outlier = (change > _MOST_CHANGE_OF_ONE * force).any()
    most_change = _MOST_CHANGE_WITH_AN_OUTLIER if has_outlier else _MOST_CHANGE
    if change.sum() > most_change * force.sum():
        return True

    most_gain = _MOST_ENERGY_GAIN * memory[_KINETIC].mean() / steps + _ROUNDING * pair_energy
    return bool(memory[_ENERGY_GAIN].mean() > most_gain)
