"""Taking a run's steps with a user's function of plain arrays."""

import warnings
from collections.abc import Callable
from copy import deepcopy
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flocksweep.engine.boundaries import Obstacles, Space, confine, space_of
from flocksweep.engine.history import RecordedTraits, TraitRecorder
from flocksweep.engine.loop import RampValues, Schedule, State
from flocksweep.engine.obstacles import after_bounces, offsets_to_wall, out_of_obstacles, shape_table
from flocksweep.models.custom.mistakes import as_note, explaining, mistake_here, mistake_in
from flocksweep.models.custom.voronoi import voronoi_pairs
from flocksweep.support.errors import InputError, did_you_mean
from flocksweep.trajectory import Box, Floats, into_box, nearest_image, tree_of

Indices = NDArray[np.intp]


class Flock:
    """The particles that a `step_model`'s step works on. They keep their order.

    Attributes
    ----------
    positions, velocities : ndarray of shape (n, dimensions)
        Edit or assign them. The box, walls and obstacles are applied after the step.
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

    __slots__ = ("_box", "_shapes", "_space", "positions", "present", "step", "traits", "velocities")
    positions: Floats
    velocities: Floats
    traits: dict[str, Any]
    present: NDArray[np.bool_]
    step: int
    _space: Space
    _box: Box
    _shapes: Floats

    def __init__(self, state: State, space: Space) -> None:
        values = {
            "positions": state.positions.copy(),
            "velocities": state.velocities.copy(),
            "traits": dict(state.traits),
            "present": np.ones(len(state.positions), bool),
            "step": state.step,
        }
        for name, value in values.items():
            object.__setattr__(self, name, value)
        self._set_space(space)

    def _set_space(self, space: Space) -> None:
        for name, value in {"_space": space, "_box": space.box, "_shapes": shape_table(space)}.items():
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
        i : ndarray of int, of shape (pairs,)
            The first particle of each pair.
        j : ndarray of int, of shape (pairs,)
            The second particle. Pairs are sorted by `i` and then by `j`. Sum over them with ``np.add.at``.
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

    def voronoi(self) -> tuple[Indices, Indices, Floats]:
        """Find every ordered pair of particles whose Voronoi cells touch, however far apart they are.

        The cells reach across periodic edges. Walls and obstacles do not cut them. A tie, as between the diagonals of a
        square lattice, is settled by a tiny fixed shift of each particle.

        Returns
        -------
        i : ndarray of int, of shape (pairs,)
            The first particle of each pair.
        j : ndarray of int, of shape (pairs,)
            The second particle. Pairs are sorted by `i` and then by `j`.
        offset : ndarray of shape (pairs, dimensions)
            From `i` to the image of `j` that it touches. In a box with few particles, it may touch several.

        Examples
        --------
        In a periodic plane, a particle has six neighbours on average:

        >>> import flocksweep as fs
        >>> def step(flock, p, rng):
        ...     i, j, offset = flock.voronoi()
        ...     flock.traits["neighbours"] = len(i) / p.n
        >>> fs.simulate(fs.step_model(step, {"n": 100, "box": 10.0}), steps=1).traits["neighbours"]
        6.0
        """
        present = np.flatnonzero(self.present)
        i, j, offset = voronoi_pairs(into_box(self.positions[present], self._box), np.array(self._space.periods))
        return present[i], present[j], offset

    def to_wall(self) -> Floats:
        """Find the offset from each particle to the nearest point of any wall or obstacle.

        Returns
        -------
        ndarray of shape (n, dimensions)

        Examples
        --------
        >>> import flocksweep as fs
        >>> def step(flock, p, rng):
        ...     flock.traits["wall"] = flock.to_wall()
        >>> model = fs.step_model(step, {"n": 1, "box": 20.0, "box_y": 5.0, "walls": "channel"})
        >>> fs.simulate(model, steps=1, start=([[1, 3]], [[0, 0]])).traits["wall"]
        array([[0., 2.]])
        """
        if not len(self._shapes):
            raise InputError("this run has no walls or obstacles; set `walls`, or call to_wall only `if p.walls`")
        return offsets_to_wall(self._shapes, self._space.periods, self.positions)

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

    def __init__(self, function: Callable[..., Any], obstacles: Obstacles | None, params: Any, state: State) -> None:
        self._function = function
        self._obstacles = obstacles
        self._flock = Flock(state, space_of(params, obstacles))
        self._confinement = self._flock._space.confinement
        self.is_finite = True
        self._rng = np.random.default_rng([state.key, 2, state.step])
        if state.internal_state:
            key, generator_state, present = state.internal_state
            self._flock.remove(~present)
            if key == state.key:
                self._rng.bit_generator.state = generator_state
        self._key = state.key
        self.begin_recording(0)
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

    def begin_recording(self, frames: int) -> None:
        """Begin a trajectory of so many frames."""
        self._recorder = TraitRecorder(frames, len(self._flock.positions))

    def end_recording(self) -> RecordedTraits:
        """Hand over the traits that changed during the trajectory."""
        recorded = self._recorder.result()
        self.begin_recording(0)
        return recorded

    def _change_space(self, space: Space) -> None:
        """Stretch the positions with the box or walls, and move aside whoever an obstacle now covers."""
        flock = self._flock
        if space != flock._space:
            if space.sides:
                flock.positions *= np.divide(space.sides, flock._space.sides)
            flock.positions = out_of_obstacles(flock.positions, space)
            flock._set_space(space)
            self._confinement = space.confinement

    def _bounce(self, before: Floats, time_step: float) -> None:
        """Follow each particle's move among the obstacles, along the straight line from where it was."""
        flock = self._flock
        moves = flock.positions - before
        # The step may have wrapped its positions itself. The velocity tells that from a move of over half the box.
        shortest, expected = nearest_image(moves, flock._box), time_step * flock.velocities
        moves = np.where(np.abs(shortest - expected) < np.abs(moves - expected), shortest, moves)
        flock.positions, flock.velocities = after_bounces(
            flock._shapes, flock._space.periods, before, moves, flock.velocities
        )

    def _record(self, schedule: Schedule) -> None:
        frames_left, between = divmod(schedule.last_step - self._flock.step, schedule.every)
        if between == 0 and frames_left < len(schedule.positions):
            schedule.positions[-1 - frames_left] = self._flock.positions
            schedule.velocities[-1 - frames_left] = self._flock.velocities
            self._recorder.note(schedule.first_frame + len(schedule.positions) - 1 - frames_left, self._flock.traits)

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
        before = flock.positions.copy() if flock._space.obstacles else None
        returned = self._function(flock, params, self._rng)
        if returned is not None and returned is not flock:
            raise mistake_in(self._function, "step must return nothing; assign to flock.positions and flock.velocities")
        if before is not None:
            self._bounce(before, getattr(params, "time_step", 1.0))
        if not confine(flock.positions, flock.velocities, flock.present, *self._confinement):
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
                    if self._obstacles or ramp.parameter in ("box", *params.other_sides()):
                        self._change_space(space_of(params, self._obstacles))
                if self.is_finite:
                    self._take_step(params)
                if not self.is_finite:  # no search for neighbours can go on, so the run ends here
                    flock.positions[:] = flock.velocities[:] = np.nan
                object.__setattr__(flock, "step", step + 1)
                self._record(schedule)
        for name, has_nan in self._traits_have_nan().items():
            if self.is_finite and has_nan and not self._has_nan_at_first.get(name, True):
                self._fail(f"the trait '{name}' became NaN")
