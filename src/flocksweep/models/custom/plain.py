"""Taking a run's steps with a user's function of plain arrays."""

import warnings
from collections.abc import Callable
from copy import deepcopy
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flocksweep.engine.boundaries import boundary_arguments, confine, space_of
from flocksweep.engine.loop import RampValues, Schedule, State, TraitChanges
from flocksweep.models.custom.mistakes import as_note, explaining, mistake_here, mistake_in
from flocksweep.support.errors import InputError, did_you_mean
from flocksweep.trajectory import Floats, nearest_image, tree_of

Indices = NDArray[np.intp]


class Flock:
    """The particles that a `step_model`'s step works on. They keep their order.

    Attributes
    ----------
    positions, velocities : ndarray of shape (n, dimensions)
        Edit or assign them. The box or the walls are applied after the step.
    traits : dict
        Arrays with a value for each particle, and whatever else the run should remember.
    present : ndarray of bool, of shape (n,)
        Whether each particle is still in the run. See `remove`.
    step : int
        The steps taken so far, a warm-up included.

    Examples
    --------
    Each particle moves a tenth of the way to its nearest neighbour:

    >>> import flocksweep as fs
    >>> def step(flock: fs.Flock, p, rng):
    ...     nearest = flock.nearest(1)[:, 0]
    ...     flock.velocities = 0.1 * flock.offset(flock.positions, flock.positions[nearest])
    ...     flock.positions += flock.velocities
    >>> start = [[0, 0], [10, 0]], [[0, 0], [0, 0]]
    >>> fs.simulate(fs.step_model(step, {"n": 2}), steps=1, start=start).positions[-1].tolist()
    [[1.0, 0.0], [9.0, 0.0]]
    """

    __slots__ = ("_box", "positions", "present", "step", "traits", "velocities")
    positions: Floats
    velocities: Floats
    traits: dict[str, Any]
    present: NDArray[np.bool_]
    step: int
    _box: float | None

    def __init__(self, state: State, box: float | None) -> None:
        values = {
            "positions": state.positions.copy(),
            "velocities": state.velocities.copy(),
            "traits": dict(state.traits),
            "present": np.ones(len(state.positions), bool),
            "step": state.step,
            "_box": box,
        }
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in ("positions", "velocities"):
            suggestion = did_you_mean(name, ["positions", "velocities"]).rstrip("?")
            raise InputError(f"flock.{name} cannot be set; {suggestion}, or keep it in flock.traits['{name}']")
        if value is getattr(self, name):  # as after `+=`
            return
        value, shape = np.array(value, np.float64, order="C"), self.positions.shape  # a copy, since walls edit it
        if value.shape != shape:
            cause = f"flock.{name} must have the shape (n, dimensions) = {shape}, not {value.shape}"
            has_other_count = value.shape[1:] == shape[1:]
            raise InputError(f"{cause}; to take particles out, use flock.remove" if has_other_count else cause)
        object.__setattr__(self, name, value)

    def remove(self, which: ArrayLike) -> None:
        """Take particles out of the run. Their rows stay, and are NaN from now on.

        Parameters
        ----------
        which : array_like
            Their indices, or a mask of the shape (n,).
        """
        which = np.asarray(which) if np.size(which) else np.zeros(0, int)
        self.present[which] = False
        self.positions[which] = self.velocities[which] = np.nan

    def _tree(self) -> tuple[Any, Indices]:
        """A k-d tree of the particles that are present, and their indices."""
        present = np.flatnonzero(self.present)
        return tree_of(self.positions.take(present, axis=0), self._box), present

    def nearest(self, k: int) -> Indices:
        """Find each particle's nearest others.

        Parameters
        ----------
        k : int
            How many, from 0 to n − 1.

        Returns
        -------
        ndarray of int, of shape (n, k)
            Their indices, the nearest first. Where removals leave too few others, a particle's own index fills its row.
        """
        n = len(self.positions)
        if not (0 <= k < n and k == int(k)):
            raise InputError(f"nearest needs a whole number from 0 to n − 1 = {n - 1}, not {k}")
        tree, present = self._tree()
        nearest = np.arange(n)[:, None].repeat(int(k), axis=1)
        count = min(int(k), tree.n - 1)
        if count > 0:
            order = tree.indices  # asking for close particles one after another is kind to the processor's cache
            _, found = tree.query(tree.data[order], count + 1)
            is_self = found == order[:, None]
            is_self[:, -1] |= ~is_self.any(axis=1)  # a particle may be crowded out by others in the very same place
            nearest[present[order], :count] = present[found[~is_self]].reshape(-1, count)
        return nearest

    def pairs(self, radius: float) -> tuple[Indices, Indices, Floats]:
        """Find every ordered pair of particles that are nearer than a radius.

        Parameters
        ----------
        radius : float

        Returns
        -------
        i, j : ndarray of int, of shape (pairs,)
            The two particles of each pair, sorted by `i` and then by `j`. Sum over them with ``np.add.at``.
        offset : ndarray of shape (pairs, dimensions)
            From `i` to the nearest image of `j`.
        """
        if not (np.ndim(radius) == 0 and radius >= 0):
            raise InputError(f"pairs needs one radius, which is not negative, not {radius}")
        tree, present = self._tree()
        low, high = present[tree.query_pairs(radius * (1 + 1e-9), output_type="ndarray").T]
        # Each pair is packed into one number, since sorting those is several times as fast as sorting by two keys.
        packed = np.sort(np.concatenate([low << 32 | high, high << 32 | low]))
        i, j = packed >> 32, packed & 0xFFFFFFFF
        offset = self.offset(self.positions.take(i, axis=0), self.positions.take(j, axis=0))
        within = np.einsum("ij,ij->i", offset, offset) < radius * radius
        return (i, j, offset) if within.all() else (i[within], j[within], offset[within])

    def offset(self, origin: ArrayLike, target: ArrayLike) -> Floats:
        """Give the vectors from some positions to others, by the shortest way across a periodic box.

        Parameters
        ----------
        origin, target : array_like
            Positions along the last axis. The two are broadcast against each other.

        Returns
        -------
        ndarray
        """
        return nearest_image(np.subtract(target, origin), self._box)


class PlainStepper:
    """Takes a step model's steps. `engine.loop.Stepper` says what the members are for."""

    def __init__(self, function: Callable[..., Any], params: Any, state: State) -> None:
        self._function, self._flock = function, Flock(state, space_of(params)[0])
        self._space, self.is_finite = boundary_arguments(params), True
        self._rng = np.random.default_rng([state.key, 2, state.step])
        if state.internal_state:
            key, generator_state, present = state.internal_state
            self._flock.remove(~present)
            if key == state.key:
                self._rng.bit_generator.state = generator_state
        self._key = state.key
        self.trait_changes = TraitChanges()
        self._first_step = state.step
        # A trait that has NaN from the beginning, as for "not caught yet", means it. In any other, NaN is a failure.
        self._has_nan_at_first = self._traits_have_nan()
        self._failure: str | None = None
        self._arithmetic_error: tuple[int, str] | None = None  # the first of the latest step that had one

    @property
    def step(self) -> int:
        """The steps taken."""
        return self._flock.step

    @property
    def traits(self) -> dict[str, Any]:
        """The present traits."""
        return self._flock.traits

    def positions(self) -> Floats:
        """Copy the present positions."""
        return self._flock.positions.copy()

    def internal_state(self) -> Any:
        """Copy what a frame does not show: the random stream's key and state, and who is present."""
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

    def _traits_have_nan(self) -> dict[str, bool]:
        """For each trait of floats, whether it is NaN for any particle that is present."""
        present, found = self._flock.present, {}
        for name, values in self._flock.traits.items():
            if isinstance(values, np.ndarray) and values.dtype.kind in "fc" and values.shape[:1] == present.shape:
                found[name] = bool(np.isnan(values[present]).any())
        return found

    def _note_arithmetic_error(self, kind: str, _: int) -> None:
        """NumPy calls this where it would warn. Most such errors are harmless, but one may be why the run fails."""
        if self._arithmetic_error is None or self._arithmetic_error[0] < self._flock.step:
            self._arithmetic_error = self._flock.step, as_note(mistake_here(f"NumPy met {kind}"))
        warnings.warn(f"{kind} encountered", RuntimeWarning, stacklevel=2)

    def _fail(self, what: str) -> None:
        self.is_finite = False
        if self._arithmetic_error:
            self._failure = f"{self._arithmetic_error[1]}, and {what}"
        else:
            self._failure = as_note(mistake_in(self._function, f"in this step {what}", at_first_line=True))

    def failure_cause(self) -> str | None:
        """Say what went NaN, and on which line if NumPy has told."""
        return self._failure and f"{self._failure}; the run went unstable"

    def _take_step(self, params: Any) -> None:
        flock = self._flock
        returned = self._function(flock, params, self._rng)
        if returned is not None and returned is not flock:
            raise mistake_in(self._function, "step must return nothing; assign to flock.positions and flock.velocities")
        if not confine(flock.positions, flock.velocities, flock.present, *self._space):
            self._fail("a position or a velocity became NaN or infinite")
        elif flock.step == self._first_step:  # which may have made more traits
            self._has_nan_at_first = self._traits_have_nan() | self._has_nan_at_first

    def follow(self, params: Any, schedule: Schedule, ramp: RampValues | None, until: int) -> None:
        """Go on along the schedule, up to the step `until`."""
        flock, ramp_index = self._flock, None
        self._record(schedule)
        watched = {kind: "call" for kind, mode in np.geterr().items() if mode == "warn"}
        with explaining(self._function), np.errstate(call=self._note_arithmetic_error, **watched):  # type: ignore[arg-type]
            for step in range(flock.step, until):
                if ramp and ramp_index != (step - schedule.first_step) // schedule.hold:
                    ramp_index = (step - schedule.first_step) // schedule.hold
                    params = params.model_copy(update={ramp.parameter: float(ramp.values[ramp_index])})
                    if ramp.parameter == "box":
                        self._resize(params)
                if self.is_finite:
                    self._take_step(params)
                if not self.is_finite:  # no search for neighbours can go on, so the run ends here
                    flock.positions[:] = flock.velocities[:] = np.nan
                object.__setattr__(flock, "step", step + 1)
                self._record(schedule)
        for name, has_nan in self._traits_have_nan().items():
            if self.is_finite and has_nan and not self._has_nan_at_first.get(name, True):
                self._fail(f"the trait '{name}' became NaN")
