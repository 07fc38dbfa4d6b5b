"""One line of progress, with the time that is left."""

import sys
import time
from typing import IO

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from flocksweep.text import duration

_EVIDENCE_SECONDS = 2  # before a time left is given
_PLAIN_LINES, _PLAIN_SECONDS = 4, 10  # without a terminal: at most so many, and no closer together


class Meter:
    """Work is counted in estimated seconds, so that cheap runs and dear ones weigh as they should."""

    def __init__(self, stream: IO[str] | None = None) -> None:
        self.console = Console(file=stream, stderr=True, highlight=False, markup=False, soft_wrap=True)
        self._is_live = self.console.is_interactive or self.console.is_jupyter
        columns = TextColumn("{task.description}", markup=False), BarColumn(24), TextColumn("{task.fields[left]}")
        options = {"transient": True, "auto_refresh": False, "redirect_stdout": False, "redirect_stderr": False}
        self._bar = Progress(*columns, console=self.console, disable=not self._is_live, **options)  # type: ignore[arg-type]
        self._task = self._bar.add_task("", total=1, left="")
        self._first: tuple[float, float] | None = None  # the time and the work done, when work was first seen
        self._told, self._told_at = set[object](), time.monotonic()

    def _seconds_left(self, done: float, total: float) -> float | None:
        if done and not self._first:
            self._first = time.monotonic(), done
        if not self._first or done <= self._first[1] or time.monotonic() - self._first[0] < _EVIDENCE_SECONDS:
            return None
        return (total - done) * (time.monotonic() - self._first[0]) / (done - self._first[1])

    def show(self, doing: str, done: float, total: float, is_open_ended: bool = False) -> None:
        seconds = self._seconds_left(done, total)
        left = f"{'at least' if is_open_ended else 'about'} {duration(seconds)} left" if seconds else ""
        stage = int((_PLAIN_LINES + 1) * done / (total or 1))
        if self._is_live:
            self._bar.update(self._task, description=doing, completed=done, total=total or 1, left=left)
            self._bar.start()
            self._bar.refresh()
        elif left and stage not in self._told and time.monotonic() - self._told_at > _PLAIN_SECONDS:
            self._told.add(stage)
            self._told_at = time.monotonic()
            self.say(f"{doing}; {left}")

    def say(self, text: str, style: str | None = None) -> None:
        self.console.print(text, style=style)

    def say_once(self, text: str) -> None:
        if text not in self._told:
            self._told.add(text)
            self.say(text)

    def close(self) -> None:
        if self._is_live:
            self._bar.stop()
        sys.stderr.flush()
