"""Keeping the traits of each recorded frame, for a model whose step may edit them in any way."""

import pickle
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from flocksweep.trajectory.trajectory import can_have_history

MOST_NUMBERS = 16  # for each particle, in a trait that is recorded; a table of all pairs would fill the memory


class RecordedTraits(NamedTuple):
    """The traits that differ between the frames of one trajectory."""

    history: Mapping[str, np.ndarray] = {}  # as (frames, n, ...)
    unrecorded: frozenset[str] = frozenset()  # the names of those that have no history


def numbers_in(trait: Any, n: int) -> int:
    """Return how many numbers a frame records of a trait for each particle, which is 0 if it can have no history."""
    numbers = trait.size // n if can_have_history(trait, n) else 0
    return numbers if numbers <= MOST_NUMBERS else 0


class TraitRecorder:
    """Compares the traits of each frame with the first frame's. A trait takes memory only once it has changed."""

    def __init__(self, frames: int, n: int) -> None:
        self._frames = frames
        self._n = n
        self._first: dict[str, Any] | None = None  # the contents of the traits that have not changed yet
        self._first_arrays: dict[str, np.ndarray] = {}
        self._history: dict[str, np.ndarray] = {}
        self._unrecorded: set[str] = set()

    def note(self, frame: int, traits: Mapping[str, Any]) -> None:
        """Take the traits of a frame. Frames come in order."""
        if self._first is None:
            self._first = {name: _contents(value) for name, value in traits.items()}
            self._first_arrays = {name: value.copy() for name, value in traits.items() if numbers_in(value, self._n)}
            return
        for name in {**self._first, **self._history, **traits}:
            if name in self._unrecorded:
                continue
            if name not in self._history:
                if name in traits and _contents(traits[name]) == self._first.get(name):
                    continue
                self._begin_history(name, traits.get(name))
            self._extend_history(name, frame, traits.get(name))

    def _begin_history(self, name: str, value: Any) -> None:
        assert self._first is not None
        before = self._first_arrays.pop(name, None)
        if name not in self._first and numbers_in(value, self._n) and value.dtype.kind in "fc":
            before = np.full_like(value, np.nan)  # the step has only now made this trait
        if before is not None:
            self._history[name] = np.repeat(before[None], self._frames, axis=0)

    def _extend_history(self, name: str, frame: int, value: Any) -> None:
        history = self._history.get(name)
        if history is None or not numbers_in(value, self._n) or value.shape != history.shape[1:]:
            self._history.pop(name, None)
            self._unrecorded.add(name)
            return
        if value.dtype != history.dtype:
            history = self._history[name] = history.astype(np.result_type(history, value), copy=False)
        history[frame] = value

    def result(self) -> RecordedTraits:
        """Return the traits that have changed."""
        return RecordedTraits(self._history, frozenset(self._unrecorded))


def _contents(value: Any) -> Any:
    """Something hashable that differs once the value has been edited."""
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return value.shape, value.tobytes()
    try:
        return pickle.dumps(value)
    except Exception:  # a lambda, for example, which cannot be edited either
        return id(value)
