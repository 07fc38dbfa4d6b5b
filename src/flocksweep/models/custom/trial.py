"""Trying a few steps of a user's model, to find its mistakes before any real run."""

import random
import re
import warnings
from contextlib import suppress
from pathlib import Path
from time import perf_counter
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from flocksweep.engine.history import numbers_in
from flocksweep.engine.loop import ModelWarning
from flocksweep.engine.model import Model
from flocksweep.engine.run import Run, Start
from flocksweep.measures.curve import Curve
from flocksweep.models.custom.files import CustomCode
from flocksweep.models.custom.mistakes import Mistake, explaining, mistake_at
from flocksweep.support.errors import InputError
from flocksweep.trajectory import Trajectory, checkpoint_of, into_box, nearest_image, unit
from flocksweep.trajectory.trajectory import heading_trait

_STEPS, _SECONDS = 10, 0.2  # a trial ends at whichever comes first
_MOST_POSITIONS = 5_000_000  # in a made-up window
_SECONDS_FOR_A_WHOLE_RUN = 10
# Source that may draw random numbers which the run's seed does not decide.
_UNSEEDED = re.compile(
    r"\b(np|numpy)\.random\.(?!default_rng)[a-z]\w*\("
    r"|\b(default_rng|RandomState|Random|SeedSequence|PCG64)\((None)?\)"
    r"|^\w+ *=.*\b(default_rng|RandomState|Random)\("  # a generator that all runs share
)
_PYTHONS_RANDOM = re.compile(r"^\s*(import random|from random import)\b")
_RECORDED_NUMBERS: WeakKeyDictionary[Model, dict[int, int]] = WeakKeyDictionary()  # by the number of dimensions


def global_random_state() -> tuple[Any, ...]:
    """Give the state of NumPy's and Python's shared generators, which a model should not draw from."""
    _, words, place, *_ = np.random.get_state()  # noqa: NPY002
    return bytes(words), place, random.getstate()  # type: ignore[arg-type]


def may_draw_unseeded(code: CustomCode) -> bool:
    """Tell whether any line of the code looks as if it drew random numbers from elsewhere than its `rng`."""
    return any(_UNSEEDED.search(text) for _, _, text in code.source_lines)


def not_repeating(model: Model, code: CustomCode) -> Mistake:
    """Make the error for a model that gave two runs from one seed, placed at the likeliest line."""
    cause = (
        f"the model {model.name} does not repeat under its seed; draw every random number from the `rng` or `random` "
        "that it is given, not from np.random or Python's, and keep what it remembers in flock.traits"
    )
    for pattern in (_UNSEEDED, _PYTHONS_RANDOM):
        for file, number, text in code.source_lines:
            if pattern.search(text):
                return mistake_at(file, number, cause)
    return Mistake(cause)


class Trial:
    """The first few steps of one run. Making it raises a `Mistake` if the model does."""

    def __init__(self, model: Model, params: Any, start: Start = None, key: int = 0, steps: int | None = None) -> None:
        self.model, self.params, self._start, self._key = model, params, start, key
        self._is_curve: dict[str, bool] = {}  # for each custom measure that has returned
        with explaining(), warnings.catch_warnings(record=True, action="always") as caught:
            self.run = Run(model, params, key, start=start)
            self.frames = [self.run.advance(1)]  # this one compiles
            began = perf_counter()
            while len(self.frames) < (steps or _STEPS) and (steps or perf_counter() - began < _SECONDS):
                self.frames.append(self.run.advance(1))
            self._seconds_a_step = (perf_counter() - began) / max(len(self.frames) - 1, 1)
        # Other warnings are the model's own, and its real runs will give them.
        self.warnings = [str(warning.message) for warning in caught if warning.category is ModelWarning]

    def repeats_with(self, model: Model, start: Start) -> bool:
        """Tell whether this model, which should be the same one, takes the same steps."""
        again = Trial(model, self.params, start, self._key, len(self.frames))
        for one, other in zip(self.frames, again.frames, strict=True):
            for name in ("positions", "headings"):
                if not np.array_equal(getattr(one, name), getattr(other, name), equal_nan=True):
                    return False
        return True

    @property
    def gave_nan(self) -> bool:
        """Whether the run's state is no longer finite."""
        return not checkpoint_of(self.frames[-1]).is_finite

    def doubt(self) -> str | None:
        """Say what looks like a slip in how the particles move, if anything does."""
        first, last = self.frames[0], self.frames[-1]
        if len(self.frames) < 2 or self.gave_nan or heading_trait(last) is not None:
            return None
        moves = nearest_image(last.positions - first.positions, first.box)[0]
        has_moved = np.nan_to_num(moves).any(axis=1)
        has_turned = np.nan_to_num(last.headings - first.headings)[0].any(axis=1)
        if not has_moved.any():
            return "particles turn but never move; add to flock.positions" if has_turned.any() else None
        # Walls turn some particles even if the step turns none.
        steady = has_moved & ~has_turned
        if steady.sum() <= has_moved.sum() / 2:
            return None
        last_move = nearest_image(last.positions - self.frames[-2].positions, first.box)[0]
        cosines = np.sum(unit(last_move) * last.headings[0], axis=1)[steady]
        if np.mean(np.abs(cosines)) < 0.9:
            return (
                "particles do not move along their velocities, which the step never changes. "
                "Alignment and patterns are taken from the velocities, so set flock.velocities too"
            )
        return None

    def try_measures(self, steps: int, frames: int, every: int) -> None:
        """Call the model's custom measures, for a run of so many `steps` and a window of so many `frames`."""
        if frames * self.params.n > _MOST_POSITIONS or self.run.is_unstable():
            return
        try:
            self._measure(self.run, self._made_up_window(frames))
        except Mistake as mistake:
            # The measure may need what only a whole run records.
            if steps * self._seconds_a_step < _SECONDS_FOR_A_WHOLE_RUN and not _is_certain(mistake):
                run = Run(self.model, self.params, self._key, start=self._start)
                window = run.advance(steps, frames, every)
                if not run.is_unstable():
                    self._measure(run, window)
            elif _is_certain(mistake):
                raise

    def _measure(self, run: Run, window: Trajectory, names: list[str] | None = None) -> None:
        with explaining(), warnings.catch_warnings(action="ignore"):
            for name in self.model.own_measures if names is None else names:
                self._is_curve[name] = isinstance(self.model.own_measures[name](run, window), Curve)

    def curves(self, frames: int) -> list[str]:
        """Name the custom measures that returned a curve. Those that `try_measures` did not reach get a short try."""
        frames = max(min(frames, _MOST_POSITIONS // self.params.n), 1)
        for name in self.model.own_measures:
            if name not in self._is_curve and not self.run.is_unstable():
                with suppress(Mistake):
                    self._measure(self.run, self._made_up_window(frames), [name])
        return [name for name, is_curve in self._is_curve.items() if is_curve]

    def _made_up_window(self, frames: int) -> Trajectory:
        """A window of the real length, in which everyone goes straight on."""
        last = self.frames[-1]
        velocities = last.velocities if self.model.inertial else last.headings
        positions = last.positions + np.arange(frames)[:, None, None] * velocities * last.interval
        positions = into_box(positions, last.box)
        if last.walls:
            positions = np.where(last.walls.contains(positions)[..., None], positions, last.positions)
        return Trajectory(
            positions,
            box=last.box,
            velocities=velocities.repeat(frames, axis=0),
            interval=last.interval,
            roles=last.roles,
            walls=last.walls,
            traits=last.traits,
            obstacles=last.obstacles,
        )


def recorded_numbers(model: Model, params: Any) -> int:
    """Estimate how many numbers of traits a frame records for each particle. It is found once in 2D or 3D."""
    if not model.stepper:
        return 0
    known = _RECORDED_NUMBERS.setdefault(model, {})
    if params.dimensions not in known:
        try:
            with warnings.catch_warnings(action="ignore"):
                known[params.dimensions] = _count_recorded_numbers(Run(model, params, 0))
        except InputError:  # the runs at this point will say so themselves
            return 0
    return known[params.dimensions]


def _count_recorded_numbers(run: Run) -> int:
    if run.changing_numbers is not None:
        return run.changing_numbers
    # A step in Python may change any trait later on, and may make more in its first step.
    return sum(numbers_in(trait, run.params.n) for trait in run.advance(1).traits.values())


def _is_certain(mistake: Mistake) -> bool:
    """Whether a mistake would be one on any window."""
    cause = mistake.__cause__
    is_misspelt = isinstance(cause, AttributeError) and cause.obj is not None
    return is_misspelt or isinstance(cause, NameError | ImportError)


def warn_of_doubt(trial: Trial, code: CustomCode) -> None:
    """Warn if the trial's particles move in a way that looks like a slip, naming the line that moves them."""
    if doubt := trial.doubt():
        cause = f"in the model {trial.model.name} {doubt}"
        places = [(file, number) for file, number, text in code.source_lines if re.search(r"\.positions\b.*=", text)]
        where = f"{Path(places[0][0]).name}, line {places[0][1]}: " if places else ""
        warnings.warn(where + cause, ModelWarning, stacklevel=4)
