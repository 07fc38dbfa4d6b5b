"""The `Trajectory` class, the checks of its arguments, and the functions through which the package looks inside it."""

import html
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flocksweep.support.errors import InputError, too_little
from flocksweep.trajectory.geometry import (
    Box,
    Floats,
    are_unit,
    box_of,
    nearest_image,
    periods_of,
    shortest_period,
    unit,
)
from flocksweep.trajectory.walls import Circle, Rectangle, Walls, checked_obstacles

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from flocksweep.plotting.movies import Movie


class Trajectory:
    """The positions of some particles in a sequence of frames.

    `simulate` and `read_tracks` return one, and you can make one from your own array. Slice it to get some of the
    frames, as in ``run[-200:]`` or ``run[::10]``. ``len(run)`` is the number of frames.

    Parameters
    ----------
    positions : array_like of shape (frames, particles, 2 or 3)
        NaN, an infinite value or a masked value marks a particle that is missing from a frame.
    headings : array_like, optional
        The directions of the particles, with the shape of `positions`. They are scaled to length one. By default they
        follow from a vector trait called "heading", or else from the velocities.
    box : float or sequence of float, optional
        The side of a periodic box, or a side for each axis. A side of 0 means that the axis is not periodic. With
        neither `box` nor `walls`, space is open.
    velocities : array_like, optional
        With the shape of `positions`. By default they follow from the positions.
    interval : float, default 1.0
        The time between two frames.
    roles : sequence of str, optional
        The kind of each particle, such as "chaser", where there are several kinds.
    arena : float, optional
        The radius of a round wall about the origin. It is short for ``walls=Circle((0, 0), arena)``.
    walls : Circle or Rectangle, optional
        The walls of an arena. A periodic axis has none, so a channel of 40 by 10 is ``box=(40, 0)`` with
        ``walls=Rectangle((0, 0), (40, 10))``.
    obstacles : sequence of Circle or Rectangle, optional
        The shapes that particles cannot enter.
    steps : array_like of shape (frames,), optional
        The step number of each frame. By default 0, 1, 2 and so on.
    traits : mapping, optional
        Other values for each particle, by name.
    history : mapping, optional
        The traits that change, each as numbers of shape (frames, particles, ...).

    Attributes
    ----------
    positions : ndarray of shape (frames, particles, 2 or 3)
    box : float, tuple of float, or None
        A tuple only when the sides differ.
    walls : Circle, Rectangle or None
    obstacles : tuple of Circle or Rectangle
    interval : float
    steps : ndarray of shape (frames,)
    roles : tuple of str, or None
    traits : dict
        The values in the last frame. A trait that changed but has no `history`, such as a word, is not known in a
        slice that ends before its run did, and asking for it there is an error.

    Raises
    ------
    InputError
        If an argument has the wrong shape or value.

    Examples
    --------
    One particle moves along x, and crosses the edge of a periodic box:

    >>> import flocksweep as fs
    >>> run = fs.Trajectory([[[7, 5]], [[9, 5]], [[1, 5]]], box=10)
    >>> run
    Trajectory(3 frames of 1 particles in 2D, box=10.0)
    >>> run.velocities[-1]
    array([[2., 0.]])
    >>> run[-2:].steps
    array([1, 2])
    """

    # `record_origin` sets these for a simulated run. They have no annotations, because `help` would list those.
    _checkpoint = cast(Any, None)  # what the engine needs to continue the run
    _longest_move = cast(float | None, None)  # how far a particle may go between two frames, without wrapping
    _changed_traits = frozenset[str]()  # the traits that differ between frames, and have no history
    _history = cast(Mapping[str, NDArray[Any]], {})  # of the traits that change

    def __init__(
        self,
        positions: ArrayLike,
        headings: ArrayLike | None = None,
        box: float | Sequence[float] | None = None,
        *,
        velocities: ArrayLike | None = None,
        interval: float = 1.0,
        roles: Sequence[str] | None = None,
        arena: float | None = None,
        walls: Walls | None = None,
        steps: ArrayLike | None = None,
        traits: Mapping[str, Any] | None = None,
        obstacles: Sequence[Walls] = (),
        history: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        self.positions: Floats = _as_floats("positions", positions)
        shape = self.positions.shape
        if len(shape) != 3 or shape[2] not in (2, 3) or 0 in shape:
            raise InputError(f"positions must have the shape (frames, particles, 2 or 3), not {shape}")
        frames, particles, dimensions = shape

        self.box = checked_box(box, dimensions)
        self.interval = _positive("interval", interval, "a positive time")
        if arena is not None:
            walls = Circle(np.zeros(dimensions), _positive("arena", arena, "a positive radius"))
        if walls is not None:
            _check_walls(walls, self.box, dimensions)
        self.walls = walls
        self.obstacles = checked_obstacles(obstacles, dimensions)

        self.roles = None if roles is None else tuple(map(str, _one_each("roles", roles, particles, "particles")))
        self.steps = np.arange(frames) if steps is None else _one_each("steps", steps, frames, "frames")
        if self.steps.dtype.kind not in "iuf" or not np.diff(self.steps).all():
            raise InputError("steps must be numbers, each different from the last")
        self._history = {name: _in_each_frame(name, values, shape) for name, values in (history or {}).items()}
        self.traits = dict(traits or {}) | {name: values[-1].copy() for name, values in self._history.items()}

        if headings is None:
            headings = heading_trait(self)
        self._headings = None if headings is None else _with_shape("headings", headings, shape)
        if self._headings is not None and not are_unit(self._headings):
            self._headings = unit(self._headings)
        self._velocities = None if velocities is None else _with_shape("velocities", velocities, shape)

    @property
    def arena(self) -> float | None:
        """The radius of the walls if they are a circle or sphere about the origin, and otherwise None.

        Examples
        --------
        >>> import flocksweep as fs
        >>> fs.Trajectory([[[1, 2]]], walls=fs.Circle((0, 0), 5)).arena
        5.0
        """
        return self.walls.radius if isinstance(self.walls, Circle) and not any(self.walls.centre) else None

    @cached_property
    def moves(self) -> Floats:
        """Each particle's displacement from each frame to the next, of shape (frames − 1, particles, 2 or 3).

        In a periodic box, a move is taken the shortest way.

        Examples
        --------
        >>> import flocksweep as fs
        >>> fs.Trajectory([[[9, 5]], [[1, 5]]], box=10).moves
        array([[[2., 0.]]])
        """
        return nearest_image(np.diff(self.positions, axis=0), self.box)

    @cached_property
    def unwrapped(self) -> Floats:
        """The positions without the jumps across periodic edges, starting from those of the first frame.

        A particle that was missing for some frames is taken to have gone the shortest way meanwhile. If a particle may
        cross half the box between two frames, all frames but the first are NaN, with a warning.

        Examples
        --------
        >>> import flocksweep as fs
        >>> fs.Trajectory([[[7, 5]], [[9, 5]], [[1, 5]]], box=10).unwrapped[:, 0, 0]
        array([ 7.,  9., 11.])
        """
        unwrapped = self.positions.copy()
        if self.box is None or len(self) == 1:
            return unwrapped
        if reason := why_no_moves(self):
            unwrapped[1:] = too_little(reason)
            return unwrapped
        last_seen = unwrapped[0].copy()
        for frame in unwrapped[1:]:
            offsets = np.nan_to_num(frame - last_seen)
            frame += nearest_image(offsets, self.box) - offsets
            np.copyto(last_seen, frame, where=~np.isnan(frame))
        return unwrapped

    @property
    def history(self) -> dict[str, NDArray[Any]]:
        """Each numeric trait of the particles in each frame, by name, as an array of shape (frames, particles, ...).

        A trait that never changes takes no memory here, and is read-only.

        Examples
        --------
        >>> import flocksweep as fs
        >>> run = fs.Trajectory([[[0, 0]], [[1, 0]], [[2, 0]]], history={"energy": [[9], [8], [7]]})
        >>> run.history["energy"].shape
        (3, 1)
        >>> run[:2].traits["energy"]
        array([8])
        """
        constant = {
            name: np.broadcast_to(values, (len(self), *values.shape))
            for name, values in self.traits.items()
            if can_have_history(values, self.positions.shape[1]) and name not in self._changed_traits
        }
        return constant | dict(self._history)

    @cached_property
    def velocities(self) -> Floats:
        """Each particle's velocity in each frame, with the shape of `positions`.

        Unless velocities were given, each is the move into the frame divided by the time that it took, and the first
        frame repeats the second. They are NaN, with a warning, if there is only one frame, or if a particle may cross
        half the periodic box between two frames.

        Examples
        --------
        >>> import flocksweep as fs
        >>> fs.Trajectory([[[0, 0]], [[1, 0]], [[3, 0]]], interval=0.5).velocities[:, 0, 0]
        array([2., 2., 4.])
        """
        if self._velocities is not None:
            return self._velocities
        reason = why_no_moves(self)
        if reason:
            return np.full_like(self.positions, too_little(reason))
        step_gaps = np.diff(self.steps)  # the first gap of a run may be shorter than the others
        durations = self.interval * (step_gaps / step_gaps[-1])
        velocities = self.moves / durations[:, None, None]
        return np.concatenate([velocities[:1], velocities])

    @cached_property
    def headings(self) -> Floats:
        """Each particle's direction in each frame, as unit vectors with the shape of `positions`.

        Unless headings were given, they point along the `velocities`, and are zero for a particle at rest.

        Examples
        --------
        >>> import flocksweep as fs
        >>> fs.Trajectory([[[0, 0]], [[3, 4]]]).headings[-1]
        array([[0.6, 0.8]])
        """
        return unit(self.velocities) if self._headings is None else self._headings

    def __len__(self) -> int:
        """Return the number of frames."""
        return len(self.positions)

    def __getitem__(self, frames: slice) -> "Trajectory":
        """Return some of the frames, as in ``run[-200:]``."""
        if not isinstance(frames, slice):
            raise InputError("a trajectory is cut by a slice, as in run[-200:]; one frame is run.positions[frame]")
        return self.part(frames)

    def part(self, frames: slice = slice(None), particles: slice = slice(None)) -> "Trajectory":
        """Take some of the frames and some of the particles.

        Parameters
        ----------
        frames, particles : slice, optional
            By default, all of them.

        Returns
        -------
        Trajectory
            It may share memory with this one. If `frames` skips frames, its `interval` is that much longer.

        Examples
        --------
        >>> import numpy as np
        >>> import flocksweep as fs
        >>> fs.Trajectory(np.zeros((100, 30, 2))).part(frames=slice(-20, None), particles=slice(5))
        Trajectory(20 frames of 5 particles in 2D, box=None)
        """

        def cut(array: Floats | None) -> Any:
            return None if array is None else np.ascontiguousarray(array[frames, particles])

        positions = cut(self.positions)
        if positions.size == 0:
            raise InputError(f"no frame of these {len(self)} is left")
        stride = abs(frames.step or 1)
        steps = self.steps[frames]
        reaches_the_end = steps[-1] == self.steps[-1]
        unknown_traits: frozenset[str] = getattr(self.traits, "unknown", frozenset())
        if not reaches_the_end:
            unknown_traits |= self._changed_traits

        history = {name: cut(values) for name, values in self._history.items()}
        traits = self._traits_of(particles, unknown_traits)
        traits.update({name: values[-1].copy() for name, values in history.items()})

        part = unchecked_trajectory(
            positions=positions,
            headings=cut(self._headings),
            velocities=cut(self._velocities),
            box=self.box,
            interval=self.interval * stride,
            roles=self.roles[particles] if self.roles and "role" not in unknown_traits else None,
            walls=self.walls,
            steps=steps,
            traits=traits,
            obstacles=self.obstacles,
            _history=history,
        )
        part._longest_move = self._longest_move_over(stride)
        if reaches_the_end:
            part._changed_traits = self._changed_traits
            if positions.shape[1] == self.positions.shape[1]:
                part._checkpoint = self._checkpoint
        return part

    def _traits_of(self, particles: slice, unknown: frozenset[str]) -> dict[str, Any]:
        traits: dict[str, Any] = {}
        for name, values in self.traits.items():
            if name not in unknown:
                is_per_particle = isinstance(values, np.ndarray) and values.shape[:1] == (self.positions.shape[1],)
                traits[name] = values[particles] if is_per_particle else values
        if unknown:
            traits = EarlierTraits(traits)
            traits.unknown = unknown
        return traits

    def _longest_move_over(self, stride: int) -> float | None:
        """How far a particle may go in `stride` frames. Frames that far apart may no longer show it in a box."""
        longest = self._longest_move
        if longest is None and stride > 1 and self.box and len(self) > 1:
            longest = np.fmax.reduce(np.linalg.norm(self[-2:].moves[0], axis=1))
        return None if longest is None else longest * stride

    def plot(
        self,
        frame: int = -1,
        *,
        trails: int = 20,
        whole: bool | None = None,
        centred: bool = True,
        hue: str | None = None,
        diameter: float | str | None = None,
        cyclic: bool | None = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Draw one frame, with a trail behind each particle.

        Parameters
        ----------
        frame : int, default -1
            The index of the frame. The default is the last.
        trails : int, default 20
            The length of the trails, in frames.
        whole : bool, optional
            True shows all of the box or arena, and False shows the group close up. The default is True within walls,
            with obstacles, and in a box whose sides differ.
        centred : bool, default True
            Move the group to the middle, and in 3D turn it face-on. False keeps the model's own x and y, and shows
            ticks. Then `whole` is also the default in a box.
        hue : str, optional
            What to colour the particles by: "heading", or a trait with a number or a word for each particle.
        diameter : float or str, optional
            Draw discs to scale, with this diameter or with that in this trait. By default, particles are dots.
        cyclic : bool, optional
            Whether `hue` is an angle in radians. By default, a name such as "angle" or "phase" says so.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import numpy as np
        >>> import flocksweep as fs
        >>> walks = np.random.default_rng(0).normal(size=(30, 10, 2)).cumsum(axis=0)
        >>> figure = fs.Trajectory(walks).plot(trails=10)
        >>> figure.savefig("walks.png")  # doctest: +SKIP
        >>> figure = fs.Trajectory(walks).plot(hue="heading", diameter=1, trails=0)
        """
        from flocksweep.plotting.appearance import appearance_of
        from flocksweep.plotting.framing import is_shown_whole
        from flocksweep.plotting.trajectories import plot_trajectory

        if whole is None:
            whole = is_shown_whole(self) or bool(self.box and not centred)
        return plot_trajectory(self, frame, trails, whole, appearance_of(self, hue, diameter, cyclic), ax, centred)

    def animate(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        title: str = "",
        hue: str | None = None,
        diameter: float | str | None = None,
        cyclic: bool | None = None,
    ) -> "Movie":
        """Make an MP4 movie of the end of the trajectory. Slow motion is sped up.

        Parameters
        ----------
        path : str or path, optional
            The file to write, which must end in ".mp4". By default, the movie is kept in memory only.
        title : str, optional
            Text to show above the particles.
        hue : str, optional
            What to colour the particles by, as in `plot`. The colours follow a numeric trait as it changes.
        diameter : float or str, optional
            The size of the discs, as in `plot`. It follows a numeric trait too.
        cyclic : bool, optional
            Whether `hue` is an angle in radians, as in `plot`.

        Returns
        -------
        Movie
            It plays in a notebook. Its `data` are the bytes of the MP4 file, and its `path` is the file or None.

        Examples
        --------
        >>> import numpy as np
        >>> import flocksweep as fs
        >>> walks = np.random.default_rng(0).normal(size=(5, 10, 2)).cumsum(axis=0)
        >>> fs.Trajectory(walks).animate(title="Random walks")  # doctest: +ELLIPSIS
        <Movie in memory, ... kB>
        """
        from flocksweep.plotting.appearance import appearance_of
        from flocksweep.plotting.movies import Movie

        return Movie(self, path, title, appearance_of(self, hue, diameter, cyclic))

    def to_frame(self) -> "pd.DataFrame":
        """Make a long table, with a row for each particle in each frame.

        Returns
        -------
        pandas.DataFrame
            ``frame``, ``step``, ``time`` and ``id``; then ``x``, ``vx`` and ``heading_x``, and the same for the other
            axes; then ``role`` and the traits, if there are any. A missing particle has NaN.

        Examples
        --------
        >>> import flocksweep as fs
        >>> fs.Trajectory([[[0, 0]], [[3, 4]]], interval=0.5).to_frame()
           frame  step  time  id    x    y   vx   vy  heading_x  heading_y
        0      0     0   0.0   0  0.0  0.0  6.0  8.0        0.6        0.8
        1      1     1   0.5   0  3.0  4.0  6.0  8.0        0.6        0.8
        """
        from flocksweep.trajectory.export import long_table  # pandas is slow to import

        return long_table(self).rows

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the trajectory to a file, which `read_tracks` reads back.

        Parameters
        ----------
        path : str or path
            Its ending chooses the format: ".csv", ".parquet", or ".dump" for a LAMMPS dump, which OVITO opens.
            An existing file is replaced.

        Warns
        -----
        UserWarning
            If a dump cannot hold something, such as round walls.

        Examples
        --------
        >>> import tempfile
        >>> import flocksweep as fs
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     fs.Trajectory([[[7, 5]], [[9, 5]]], box=10).save(f"{folder}/run.csv")
        ...     fs.read_tracks(f"{folder}/run.csv").box
        10.0
        """
        from flocksweep.trajectory.export import save

        save(self, path)

    def _file_details(self) -> dict[str, Any]:
        """The ids and the times that a file is given. A recording has its own, and adds more."""
        steps_a_frame = abs(self.steps[-1] - self.steps[-2]) if len(self) > 1 else 1
        return {"ids": np.arange(self.positions.shape[1]), "times": self.steps * self.interval / steps_a_frame}

    def _repr_html_(self) -> str | None:
        return f"<pre>{html.escape(repr(self))}</pre>{self.animate()._repr_html_()}" if len(self) > 1 else None

    def __repr__(self) -> str:
        frames, particles, dimensions = self.positions.shape
        space = f"walls={self.walls}" if self.walls else f"box={self.box}"
        if self.walls and self.box:
            space = f"box={self.box}, {space}"
        if self.obstacles:
            space += f", obstacles: {len(self.obstacles)}"
        return f"Trajectory({frames} frames of {particles} particles in {dimensions}D, {space})"

    if not TYPE_CHECKING:  # or type checkers would accept any attribute

        def __getattr__(self, name: str) -> Any:
            """Keep the members of earlier releases readable."""
            if name in _RELEASED_MEMBERS:
                return _RELEASED_MEMBERS[name](self)
            raise AttributeError(f"'Trajectory' object has no attribute {name!r}", name=name, obj=self)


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
        """Look up a trait as `dict.get` does, but raise an error for an unknown trait."""
        return self[name] if name in self or name in self.unknown else default


# For the rest of the package. These are functions, so that a user's `help(run)` and completion do not list them.


def unchecked_trajectory(
    positions: Floats, headings: Floats | None, velocities: Floats | None, **attributes: Any
) -> Trajectory:
    """Make a trajectory from attributes that are already valid. The checks would take a third of a short run's time."""
    run = object.__new__(Trajectory)
    vars(run).update(attributes, positions=positions, _headings=headings, _velocities=velocities)
    return run


def record_origin(run: Trajectory, checkpoint: Any, longest_move: float | None, changed_traits: Iterable[str]) -> None:
    """Store in a simulated trajectory what the engine knows and the frames do not show."""
    run._checkpoint = checkpoint
    run._longest_move = longest_move
    run._changed_traits = frozenset(changed_traits)
    if "heading" in run._changed_traits and run._velocities is not None:  # only its last frame is known
        run._headings = None


def checkpoint_of(run: Trajectory) -> Any:
    """Return the engine's `Checkpoint` at the last frame, or None unless the trajectory is the end of a simulation."""
    return run._checkpoint


def changed_traits(run: Trajectory) -> frozenset[str]:
    """Return the names of the traits that differ between the frames."""
    return run._changed_traits


def file_details(run: Trajectory) -> dict[str, Any]:
    """Return the `ids` of the particles, the `times` of the frames, and whatever else a saved recording keeps."""
    return run._file_details()


def frames_too_far_apart(run: Trajectory) -> bool:
    """Whether a particle may cross half the periodic box between two frames, so that its path is unknown."""
    return run.box is not None and (run._longest_move or 0) >= shortest_period(run.box) / 2


def sides_of(run: Trajectory) -> tuple[Floats, NDArray[np.bool_]]:
    """Return the side of the space along each axis, and whether that axis is periodic.

    A side is the period, or else the distance between the walls, or else infinite.
    """
    periods = periods_of(run.box, run.positions.shape[2])
    widths = np.subtract(run.walls.high, run.walls.low) if run.walls else np.inf
    return np.where(periods > 0, periods, widths), periods > 0


def can_have_history(trait: Any, n: int) -> bool:
    """Whether a trait holds numbers for each of `n` particles."""
    return isinstance(trait, np.ndarray) and trait.shape[:1] == (n,) and trait.dtype.kind in "biufc"


def heading_trait(run: Trajectory) -> Floats | None:
    """Return the history of the trait "heading" if that is a vector, and otherwise None."""
    headings = run.history.get("heading") if "heading" in run.traits else None
    return headings if headings is not None and headings.shape == run.positions.shape else None


def why_no_moves(run: Trajectory) -> str | None:
    """Say why the moves between frames are unknown, or return None if they are known."""
    if len(run) < 2:
        return "one frame is too few"
    if frames_too_far_apart(run):
        return "frames are over half a box apart; lower `every`"
    return None


def has_given_headings(run: Trajectory) -> bool:
    """Whether headings or velocities were given, and so need not follow from the positions."""
    return run._headings is not None or run._velocities is not None


def is_a_chase(run: Trajectory) -> bool:
    """Whether the particles have roles and a round arena. Such a run is best shown whole, from start to end."""
    return bool(run.roles and run.arena)


# Earlier releases had these as members of a trajectory. They can still be read.
_RELEASED_MEMBERS: dict[str, Callable[[Trajectory], Any]] = {
    "has_own_headings": has_given_headings,
    "is_a_chase": is_a_chase,
    "longest_move": lambda run: run._longest_move,
    "sequel": checkpoint_of,
    "too_sparse": frames_too_far_apart,
    "why_no_moves": lambda run: partial(why_no_moves, run),
}


# Checks of the arguments


def _as_floats(name: str, given: Any) -> Floats:
    """Convert to doubles, with NaN for whatever is masked or infinite."""
    try:
        if np.iscomplexobj(given):
            raise TypeError
        array = np.ma.filled(given.astype(np.float64), np.nan) if np.ma.isMaskedArray(given) else given
        array = np.ascontiguousarray(array, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of real numbers, of the shape (frames, particles, 2 or 3)") from None
    return np.where(np.isinf(array), np.nan, array) if np.isinf(array).any() else array


def _with_shape(name: str, given: ArrayLike, shape: tuple[int, ...]) -> Floats:
    array = _as_floats(name, given)
    if array.shape != shape:
        raise InputError(f"{name} must have the shape of the positions, {shape}, not {array.shape}")
    return array


def _one_each(name: str, given: Any, count: int, things: str) -> NDArray[Any]:
    array = np.asarray(given)
    if array.shape[:1] != (count,):
        raise InputError(f"{name} must have a value for each of the {count} {things}, not the shape {array.shape}")
    return array


def _positive(name: str, given: Any, meaning: str) -> float:
    if isinstance(given, bool) or not (isinstance(given, int | float | np.number) and 0 < given < np.inf):
        raise InputError(f"{name} must be {meaning}, not {given!r}")
    return float(given)


def _in_each_frame(name: str, given: ArrayLike, shape: tuple[int, ...]) -> NDArray[Any]:
    array = np.asarray(given)
    if array.shape[:2] != shape[:2] or not can_have_history(array[0], shape[1]):
        raise InputError(f"history: '{name}' must be numbers of the shape (frames, particles, ...), not {array.shape}")
    return array


def checked_box(box: Any, dimensions: int) -> Box:
    """Return a box in the form of `Trajectory.box`, or raise an InputError that says what is wrong with it."""
    if box is None:
        return None
    if not (isinstance(box, tuple | list) or np.ndim(box)):
        return _positive("box", box, "a positive length, or None for open space")
    meaning = "lengths, with 0 for an axis that is not periodic"
    sides = _one_each("box", np.array(box, object), dimensions, "axes")
    return box_of(0 if np.array_equal(side, 0) else _positive("box", side, meaning) for side in sides)


def _check_walls(walls: Any, box: Box, dimensions: int) -> None:
    if not isinstance(walls, Walls):
        raise InputError(f"walls must be a flocksweep.Circle or a flocksweep.Rectangle, not {walls!r}")
    if box is not None and not (isinstance(walls, Rectangle) and isinstance(box, tuple) and 0 in box):
        raise InputError(
            "a periodic box has no walls; give either box or walls, "
            "or for a channel a Rectangle and a box whose side is 0 on the axes with walls"
        )
    if len(walls.low) != dimensions:
        raise InputError(f"the walls are in {len(walls.low)}D, but the positions in {dimensions}D")
