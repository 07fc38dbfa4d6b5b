"""Taking a run's steps with a user's function of plain arrays."""

from collections.abc import Callable
from copy import deepcopy
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flocksweep.engine.boundaries import boundary_arguments, confine, space_of
from flocksweep.engine.loop import RampValues, Schedule, State, TraitChanges
from flocksweep.models.custom.mistakes import explaining, mistake_in
from flocksweep.support.errors import InputError, did_you_mean
from flocksweep.trajectory import Floats, nearest_image, tree_of

Indices = NDArray[np.intp]


class Flock:
    """What a `step_model`'s step works on. Particles keep their order.

    Attributes:
        positions, velocities: of shape (n, dimensions). Edit or assign them.
        traits: arrays with a value for each particle, and whatever else the run should remember.
        present: whether each has not been removed.
        step: the steps taken.
    """

    __slots__ = ("_box", "positions", "present", "step", "traits", "velocities")
    positions: Floats
    velocities: Floats
    traits: dict[str, Any]
    present: NDArray[np.bool_]
    step: int
    _box: float | None

    def __init__(self, state: State, box: float | None) -> None:
        present = np.ones(len(state.positions), bool)
        values = box, state.positions.copy(), present, state.step, dict(state.traits), state.velocities.copy()
        for name, value in zip(self.__slots__, values, strict=True):
            object.__setattr__(self, name, value)

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in ("positions", "velocities"):
            suggestion = did_you_mean(name, ["positions", "velocities"])
            raise InputError(
                f"flock.{name} cannot be set; {suggestion.rstrip('?')}, or keep it in flock.traits['{name}']"
            )
        if value is not getattr(self, name):
            value = np.array(value, np.float64, order="C")  # a copy, since the boundaries edit it
            if value.shape != (shape := self.positions.shape):
                suggestion = "; to take particles out, use flock.remove" * (value.shape[1:] == shape[1:])
                raise InputError(
                    f"flock.{name} must have the shape (n, dimensions) = {shape}, not {value.shape}{suggestion}"
                )
            object.__setattr__(self, name, value)

    def remove(self, which: ArrayLike) -> None:
        """Take these particles, by index or by mask, out of the run. Their rows stay, and are NaN from now on."""
        which = np.asarray(which) if np.size(which) else np.zeros(0, int)
        self.present[which], self.positions[which], self.velocities[which] = False, np.nan, np.nan

    def _tree(self) -> tuple[Any, Indices]:
        """Of those who are present, with their indices."""
        (who,) = self.present.nonzero()
        return tree_of(self.positions.take(who, axis=0), self._box), who

    def nearest(self, k: int) -> Indices:
        """The indices of each particle's `k` nearest others, nearest first, of shape (n, k).

        Where removals leave too few, a particle's own index fills its row.
        """
        n = len(self.positions)
        if not (0 <= k < n and k == int(k)):
            raise InputError(f"nearest needs a whole number from 0 to n − 1 = {n - 1}, not {k}")
        (tree, who), nearest = self._tree(), np.arange(n)[:, None].repeat(int(k), axis=1)
        if (count := min(int(k), tree.n - 1)) > 0:
            turns = tree.indices  # asking for near ones in turn is kind to the cache
            found = tree.query(tree.data[turns], count + 1)[1]
            oneself = found == turns[:, None]
            oneself[:, -1] |= ~oneself.any(axis=1)  # crowded out by others in the very same place
            nearest[who[turns], :count] = who[found[~oneself]].reshape(-1, count)
        return nearest

    def pairs(self, radius: float) -> tuple[Indices, Indices, Floats]:
        """`i, j, offset` of every ordered pair strictly within the radius, sorted by i and then j."""
        if not (np.ndim(radius) == 0 and radius >= 0):
            raise InputError(f"pairs needs one radius, which is not negative, not {radius}")
        tree, who = self._tree()
        low, high = who[tree.query_pairs(radius * (1 + 1e-9), output_type="ndarray").T]
        both = np.sort(np.concatenate([low << 32 | high, high << 32 | low]))
        i, j = both >> 32, both & 0xFFFFFFFF
        offset = self.offset(self.positions.take(i, axis=0), self.positions.take(j, axis=0))
        within = np.einsum("ij,ij->i", offset, offset) < radius * radius
        return (i, j, offset) if within.all() else (i[within], j[within], offset[within])

    def offset(self, origin: ArrayLike, target: ArrayLike) -> Floats:
        """From any positions to any others, by the shortest way across a periodic box."""
        return nearest_image(np.subtract(target, origin), self._box)


class PlainStepper:
    def __init__(self, function: Callable[..., Any], params: Any, state: State) -> None:
        self._function, self._flock = function, Flock(state, space_of(params)[0])
        self._space, self.is_finite = boundary_arguments(params), True
        self._rng = np.random.default_rng([state.key, 2, state.step])
        if state.internal_state and state.internal_state[0] == state.key:
            self._rng.bit_generator.state = state.internal_state[1]
        if state.internal_state:
            self._flock.remove(~state.internal_state[2])
        self._key = state.key
        self.trait_changes = TraitChanges()

    @property
    def step(self) -> int:
        return self._flock.step

    @property
    def traits(self) -> dict[str, Any]:
        return self._flock.traits

    def positions(self) -> Floats:
        return self._flock.positions.copy()

    def internal_state(self) -> Any:
        return self._key, deepcopy(self._rng.bit_generator.state), self._flock.present.copy()

    def _resize(self, params: Any) -> None:
        self._flock.positions *= params.box / self._space[0]
        self._space = boundary_arguments(params)
        object.__setattr__(self._flock, "_box", space_of(params)[0])

    def _record(self, schedule: Schedule) -> None:
        frames_left, between = divmod(schedule.last_step - self._flock.step, schedule.every)
        if between == 0 and frames_left < len(schedule.positions):
            schedule.positions[-1 - frames_left] = self._flock.positions
            schedule.velocities[-1 - frames_left] = self._flock.velocities
            self.trait_changes.note(self._flock.traits)

    def follow(self, params: Any, schedule: Schedule, ramp: RampValues | None, until: int) -> None:
        flock, row = self._flock, None
        self._record(schedule)
        with explaining(self._function):
            for step in range(flock.step, until):
                if ramp and row != (row := (step - schedule.first_step) // schedule.hold):
                    params = params.model_copy(update={ramp.parameter: float(ramp.values[row])})
                    if ramp.parameter == "box":
                        self._resize(params)
                if self.is_finite:
                    if (returned := self._function(flock, params, self._rng)) is not None and returned is not flock:
                        cause = "step must return nothing; assign to flock.positions and flock.velocities"
                        raise mistake_in(self._function, cause)
                    self.is_finite = confine(flock.positions, flock.velocities, flock.present, *self._space)
                if not self.is_finite:  # no search for neighbours can go on, so the run ends as unstable
                    flock.positions[:] = flock.velocities[:] = np.nan
                object.__setattr__(flock, "step", step + 1)
                self._record(schedule)
