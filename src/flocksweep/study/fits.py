"""A fit's keys, and the study that they make together with the recording."""

import heapq
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator, model_validator

from flocksweep.engine.starts import last_seen, without_gaps
from flocksweep.models import find_model
from flocksweep.study.design import SampleRange
from flocksweep.study.limits import MOST_STEPS
from flocksweep.study.study import Study
from flocksweep.study.tracker import RecordedWindow, Tracker
from flocksweep.support.errors import InputError
from flocksweep.support.hashing import bytes_digest
from flocksweep.support.schema import Key, SettingError, Settings, as_name, as_number, checked
from flocksweep.trajectory import Floats, Trajectory, nearest_image, periods_of, why_no_moves
from flocksweep.trajectory.walls import Circle

FEWEST_RUNS, _MOST_RUNS = 64, 8192  # the regression's memory grows with the square of their number
FIT_TABLES = ("parameters", "recovery", "samples", "summaries")
_FEWEST_FRAMES = 20
_USUAL_FRAMES = 240  # of a window
_MOST_WINDOWS = 8
_FEWEST_TURNS = 30  # in a window
_WARMUP_FRAMES = 3000
_SPACE = ("dimensions", "box", "box_y", "box_z", "walls")


class FitKeys(Settings):
    """What to fit, and how. docs/fitting-reference.md explains the keys."""

    model: str
    params: dict[str, Any] = {}
    unknown: dict[str, SampleRange] = Field(min_length=1, max_length=30)
    derived: dict[str, Any] = {}
    jitter: tuple[float, float] | None = None
    steps_per_frame: int = Field(1, ge=1, le=10**6)
    runs: int = Field(2048, ge=FEWEST_RUNS, le=_MOST_RUNS)
    window: int | None = Field(None, ge=_FEWEST_FRAMES)
    warmup: int | None = Field(None, ge=0, le=MOST_STEPS)
    start: str | None = None

    @field_validator("jitter", mode="before")
    @classmethod
    def _one_value_or_a_range(cls, given: Any) -> Any:
        if given is None:
            return None
        ends = [as_number(end) for end in (given if isinstance(given, list | tuple) else [given, given])]
        if len(ends) != 2 or not all(isinstance(end, int | float) for end in ends) or not 0 <= ends[0] <= ends[1]:
            raise ValueError(f"needs a length from 0, or a rising range such as [0, 2], not {given!r}")
        return ends

    @model_validator(mode="after")
    def _check_what_is_unknown(self) -> Self:
        model = find_model(self.model)
        if model.outcomes:
            raise SettingError(["model"], f"{model.name} is no model of one group, so it cannot be fitted")
        for name in self.unknown:
            if name in ("n", *_SPACE):
                raise SettingError(["unknown", name], "is taken from the recording")
            if name in self.params:
                raise SettingError(["unknown", name], "is also under `params`; keep it in one")
            if name == "jitter" and name not in model.parameters.model_fields:
                raise SettingError(
                    ["unknown", name], "is unknown by default; give its range as `jitter`, beside `unknown`"
                )
        return self


class ReadingKeys(Settings):
    """The key `read` of a fit in a config: the keywords of `read_tracks`."""

    fps: float | None = Field(None, gt=0)
    box: Any = None
    walls: str | None = None
    columns: dict[str, str | int] | None = None
    part: str | None = None
    likelihood: float | None = None
    missing: float | None = None
    keep_jumps: bool = False
    day_first: bool | None = None
    decimal: str | None = None
    encoding: str | None = None

    @field_validator("box", mode="before")
    @classmethod
    def _sides(cls, given: Any) -> Any:
        return tuple(map(as_number, given)) if isinstance(given, list | tuple) else as_number(given)


class FitInConfig(FitKeys):
    """An entry of a config's key `fits`."""

    about: str = ""
    tracks: list[str] = Field(min_length=1)
    read: ReadingKeys = ReadingKeys.model_construct()
    recording_id: str = ""  # of the positions that the plan has read; it is filled in, and never typed

    @field_validator("tracks", mode="before")
    @classmethod
    def _one_or_several(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given

    def recording(self) -> "Observed":
        """Read the tracks."""
        from flocksweep.tracks import read_tracks  # slow to import

        return Observed(read_tracks(self.tracks, **dict(self.read)), self.window)


# The recording


def _spans(seen: NDArray[np.bool_]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The first and the last frame of each track."""
    return seen.argmax(axis=0), len(seen) - 1 - seen[::-1].argmax(axis=0)


def _particles_for(seen: NDArray[np.bool_]) -> list[int]:
    """Give each track a particle, using as few as can be. Tracks share one only if they follow one another."""
    first, last = _spans(seen)
    particles = [0] * len(first)
    busy_until: list[tuple[int, int]] = []
    for track in np.argsort(first, kind="stable").tolist():
        is_one_free = busy_until and busy_until[0][0] < first[track]
        particles[track] = heapq.heappop(busy_until)[1] if is_one_free else len(busy_until)
        heapq.heappush(busy_until, (last[track], particles[track]))
    return particles


def _leave_out_extra_tracks(positions: Floats, animals: int) -> None:
    """Where a piece of a track begins before the last has ended, there seems to be an animal more. Cut its start."""
    first, last = _spans(~np.isnan(positions[..., 0]))
    ends: list[int] = []
    for track in np.argsort(first, kind="stable").tolist():
        end = heapq.heappop(ends) if len(ends) == animals else -1
        positions[: end + 1, track] = np.nan
        heapq.heappush(ends, max(end, last[track]))


def _cut_at_gaps(positions: Floats) -> Floats:
    """Give each unbroken piece of a track a column of its own."""
    seen = ~np.isnan(positions[..., 0]).T
    begins = np.diff(seen, prepend=False) & seen
    columns, frames = seen.nonzero()
    pieces = np.full((len(positions), begins.sum(), positions.shape[2]), np.nan)
    pieces[frames, begins[seen].cumsum() - 1] = positions[frames, columns]
    return pieces


class Observed:
    """A recording as a fit uses it: some windows of equal length, and the number of animals."""

    def __init__(self, tracks: Trajectory, frames: int | None = None) -> None:
        if not isinstance(tracks, Trajectory):
            kind = type(tracks).__name__
            raise InputError(f"a fit needs a Trajectory, not {kind}: use read_tracks(file) or Trajectory(positions)")
        gaps = np.abs(np.diff(tracks.steps))
        if len(gaps) > 1 and gaps[0] < gaps[1]:  # a run's first frame may be its start, which is out of step
            tracks, gaps = tracks[1:], gaps[1:]
        if len(tracks) < max(_FEWEST_FRAMES, frames or 0):
            raise InputError(f"the recording has {len(tracks)} frames, and this fit needs {frames or _FEWEST_FRAMES}")
        if not np.allclose(gaps, gaps[0]) or getattr(getattr(tracks, "clock", None), "ticks", None) is not None:
            raise InputError("the recording's frames are unevenly spaced; a fit needs them at equal intervals")
        if not getattr(tracks, "ids_follow_animals", True):
            raise InputError("the recording's ids do not follow the animals, so it has no tracks to fit")
        if why_no_moves(tracks):
            raise InputError("the recording's frames are over half a box apart, so its tracks cannot be followed")
        self.tracks = tracks
        self.frames = frames or (len(tracks) if len(tracks) < 2 * _USUAL_FRAMES else _USUAL_FRAMES)
        # An id that comes back may then be another animal.
        self._has_reused_ids = getattr(tracks, "ids_are_reused", False) or getattr(tracks, "stays", None) is not None
        count = min(len(tracks) // self.frames, _MOST_WINDOWS)
        firsts = np.linspace(0, len(tracks) - self.frames, count).astype(int).tolist()
        self.windows = [window for window in map(self._window, firsts) if window is not None]
        if not self.windows:
            raise InputError(
                f"the recording has too little to fit: it needs two animals together, and {_FEWEST_TURNS} times that "
                "one is seen to move in three frames in a row"
            )

    def _window(self, first: int) -> Trajectory | None:
        positions = self.tracks.positions[first : first + self.frames].copy()
        positions[np.isnan(positions).any(axis=2)] = np.nan
        if self._has_reused_ids:
            positions = _cut_at_gaps(positions)
        positions = positions[:, ~np.isnan(positions).all(axis=(0, 2))]
        _leave_out_extra_tracks(positions, self.animals)
        seen = ~np.isnan(positions[..., 0])
        moves = np.abs(np.diff(positions, axis=0)).sum(axis=2) > 0
        if np.count_nonzero(moves[1:] & moves[:-1]) < _FEWEST_TURNS or seen.sum(axis=1).max() < 2:
            return None
        return Trajectory(positions[:, seen.any(axis=0)], box=self.tracks.box, walls=self.tracks.walls)

    @cached_property
    def id(self) -> str:
        """A hash of the positions and the space."""
        return bytes_digest(self.tracks.positions.tobytes() + repr((self.tracks.box, self.tracks.walls)).encode())

    @cached_property
    def animals(self) -> int:
        """The most tracks that are under way together in 5% of the frames. Pieces of one track may overlap briefly."""
        seen = ~np.isnan(self.tracks.positions.sum(axis=2))
        if self._has_reused_ids:
            return int(seen.sum(axis=1).max())
        first, last = _spans(seen[:, seen.any(axis=0)])
        together = (
            np.bincount(first, minlength=len(seen) + 1) - np.bincount(last + 1, minlength=len(seen) + 1)
        ).cumsum()
        return int(np.quantile(together[together > 0], 0.95, method="higher"))

    @property
    def missing(self) -> float:
        """The share of the animals' positions that the windows lack."""
        seen = sum(np.count_nonzero(~np.isnan(window.positions[..., 0])) for window in self.windows)
        return 1 - seen / (len(self.windows) * self.frames * self.animals)

    @property
    def origin(self) -> Floats:
        """Where the model's coordinates begin. Its walls reach from 0 to their side along each axis."""
        walls = self.tracks.walls
        return np.array(walls.low) if walls else np.zeros(self.tracks.positions.shape[2])

    @property
    def space(self) -> dict[str, Any]:
        """The parameters that give a model the recording's space."""
        dimensions, walls = self.tracks.positions.shape[2], self.tracks.walls
        periods = periods_of(self.tracks.box, dimensions)
        sides, shape = periods, None
        if isinstance(walls, Circle):
            sides, shape = np.full(dimensions, 2 * walls.radius), "round"
        elif walls:
            sides = np.where(periods, periods, np.subtract(walls.high, walls.low))
            shape = "channel" if periods.any() else "square"
        is_channel = bool(periods[0]) and not periods[1:].any()
        if (sides.any() and not sides.all()) or (shape == "channel" and not is_channel):
            raise InputError("a model's space is open, periodic, walled, or a channel along x; the recording's is not")
        space = {"dimensions": dimensions, "box": sides[0].item() or None, "walls": shape}
        for name, side in zip(("box_y", "box_z"), sides[1:].tolist(), strict=False):
            space[name] = None if side == sides[0] else side
        return space

    def as_tracked(self, window: Trajectory, n: int, with_start: bool) -> RecordedWindow:
        """Describe a window for runs of `n` particles."""
        seen = ~np.isnan(window.positions[..., 0])
        particles = _particles_for(seen)
        start: dict[str, Any] = {}
        if with_start:
            by_particle = np.full((len(window), n, window.positions.shape[2]), np.nan)
            frames, tracks = seen.nonzero()
            by_particle[frames, np.take(particles, tracks)] = window.positions[frames, tracks] - self.origin
            moves = np.full_like(by_particle[1:], np.nan)
            frames, tracks = (seen[1:] & seen[:-1]).nonzero()
            moves[frames, np.take(particles, tracks)] = window.moves[frames, tracks]
            first = np.flatnonzero((np.abs(moves).sum(axis=2) > 0).any(axis=1))[0]
            pair = [last_seen(vectors[first:][::-1]) for vectors in (by_particle, moves)]
            start["positions"], start["moves"] = (part.tolist() for part in without_gaps(pair, inertial=False))
        return RecordedWindow(particles=particles, seen=RecordedWindow.packed(seen), **start)


# The study


def key_in_a_fit(key: Key) -> Key:
    """Give the key of a fit from which this key of its study came."""
    if key[:2] == ("sample", "ranges"):
        return "unknown", *key[2:]
    return ("unknown", *key[1:]) if key[:1] == ("grid",) else key


@contextmanager
def as_keys_of_a_fit(*within: str) -> Iterator[None]:
    """Tell an error in a fit's study under the key that the user gave, and put `within` in front of that."""
    try:
        yield
    except SettingError as error:
        raise SettingError((*within, *key_in_a_fit(error.key)), error.cause) from None


def _parameters(keys: FitKeys, recording: Observed) -> dict[str, Any]:
    """The fit's `params`, with the number of animals and the space."""
    model, params, space = find_model(keys.model), dict(keys.params), recording.space
    for name, value in space.items():
        given = params.get(name, value)
        if given != value and not (name in ("box_y", "box_z") and value is None and given == space["box"]):
            cause = f"is taken from the recording, where it is {str(value).replace('None', 'not set')}"
            raise SettingError(["params", name], f"{cause}; give the box or walls when you read the tracks")
        if name in model.parameters.model_fields:
            params[name] = value
    box = model.parameters.model_fields.get("box")
    if space["box"] is None and box and box.annotation is float:
        raise SettingError(["model"], f"{model.name} needs a box or walls; give them when you read the tracks")
    if space["box"] is not None and not box:
        raise SettingError(["model"], f"{model.name} has no parameter `box`, and the recording has a box or walls")
    n = params.setdefault("n", recording.animals)
    if not isinstance(n, int | float | np.integer) or n < recording.animals:
        raise SettingError(["params", "n"], f"is {n!r}, but the recording shows {recording.animals} animals")
    return params


def _design(keys: FitKeys) -> dict[str, Any]:
    """A sample of whole numbers alone would draw the same points, and so the same runs, again and again."""
    fields = find_model(keys.model).parameters.model_fields
    if all(name in fields and fields[name].annotation is int for name in keys.unknown):
        grid = {name: range(math.ceil(span.start), math.floor(span.to) + 1) for name, span in keys.unknown.items()}
        points = math.prod(map(len, grid.values()))
        if 0 < points <= keys.runs:
            return {"grid": {name: list(grid[name]) for name in grid}, "replicates": math.ceil(keys.runs / points)}
    ranges = {name: span.model_dump() for name, span in keys.unknown.items()}
    return {"sample": {"count": keys.runs, "ranges": ranges}, "replicates": 1}


def _reach(study: Study, recording: Observed) -> float:
    """The model's typical reach. For a model without one, a power of two near the size of the recorded group."""
    with suppress(SettingError):  # `check_study` tells of a point that cannot be run
        reaches = {study.dynamics.reach(study.parameters_at(point)) for point in range(min(study.point_count, 32))}
        finite = [reach for reach in reaches if reach and math.isfinite(reach)]
        if finite:
            return finite[0] if len(finite) == 1 else float(f"{np.median(finite):.2g}")
    positions = recording.windows[0].positions
    offsets = nearest_image(positions[:, :, None][:, :30] - positions[:, None, :30], recording.tracks.box)
    distances = np.linalg.norm(offsets, axis=-1)
    distances = distances[distances > 0]
    return 2.0 ** round(math.log2(np.quantile(distances, 0.25))) if distances.size else 1.0


def study_keys(keys: FitKeys, recording: Observed) -> dict[str, Any]:
    """Give the keys of the study that makes a fit's runs."""
    steps, start = recording.frames * keys.steps_per_frame, as_name(keys.start or "")
    study: dict[str, Any] = _design(keys) | {
        "model": keys.model,
        "params": _parameters(keys, recording),
        "derived": keys.derived,
        "start": None if start == "recording" else keys.start,
        "warmup": _WARMUP_FRAMES * keys.steps_per_frame if keys.warmup is None else keys.warmup,
        "steps": steps,
        "window": steps,
        "every": keys.steps_per_frame,
        "figures": [],
    }
    reach = _reach(checked(Study, study), recording)
    n = int(study["params"]["n"])
    tracker = Tracker(
        windows=[recording.as_tracked(window, n, with_start=start == "recording") for window in recording.windows],
        reach=reach,
        jitter=keys.jitter,
        start="recording" if start == "recording" else "study" if start else "random_or_ordered",
    )
    return study | {"tracker": tracker.model_dump()}
