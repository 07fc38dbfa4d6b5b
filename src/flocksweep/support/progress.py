"""One line of progress, with the time that is left."""

import math
import sys
from time import monotonic
from typing import IO

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

COMPILING_NOTICE = "Compiling, which takes some seconds and is kept for next time."
_TRUST = 4  # seconds of watching that weigh as much as the estimates do
_PLAIN_LINES, _PLAIN_SECONDS = 4, 10  # without a terminal: at most so many, and no closer together


class Meter:
    """Work is counted in estimated seconds, so that cheap runs and dear ones weigh as they should."""

    def __init__(self, cores: int = 1, stream: IO[str] | None = None, is_silent: bool = False) -> None:
        self.cores, self._stream = cores, stream or sys.stderr
        plain = {"highlight": False, "markup": False, "emoji": False, "soft_wrap": True, "force_jupyter": False}
        self._console = Console(file=self._stream, quiet=is_silent, **plain)  # type: ignore[arg-type]
        self._in_notebook = type(self._stream).__module__.startswith("ipykernel") and not is_silent
        self._is_live = self._console.is_interactive and not (self._in_notebook or is_silent)
        columns = BarColumn(16), TextColumn("{task.description}", markup=False)
        unseen = {"auto_refresh": False, "redirect_stdout": False, "redirect_stderr": False}
        self._bar = Progress(*columns, console=self._console, transient=True, **unseen)  # type: ignore[arg-type]
        self._task = self._bar.add_task("")
        self._told, self._told_at, self._began = set[object](), monotonic(), (monotonic(), 0.0)

    def restart(self, done: float = 0) -> None:
        """Judge the pace from here on."""
        self._began = monotonic(), done

    def seconds_left(self, done: float, total: float) -> float:
        pace = (done - self._began[1] + self.cores * _TRUST) / (monotonic() - self._began[0] + _TRUST)
        return (total - done) / pace

    def show(self, doing: str, done: float, total: float, is_open_ended: bool = False) -> None:
        left = f"{'at least' if is_open_ended else 'about'} {duration(self.seconds_left(done, total))} left"
        line, since = f"{doing}; {left}" if 0 < done < total else doing, monotonic() - self._told_at
        stage = int(_PLAIN_LINES * done / (total or 1))
        if self._is_live:
            self._bar.update(self._task, description=line, completed=done, total=total or 1)
            self._bar.start()
            self._bar.refresh()
        elif self._in_notebook:
            if since > 0.25:
                self._told_at = monotonic()
                print(f"\r{line:<70}", end="", file=self._stream, flush=True)
        elif since > _PLAIN_SECONDS and 0 < done < total and stage not in self._told:
            self._told.add(stage)
            self._told_at = monotonic()
            self.say(line)

    def say(self, text: str, style: str | None = None) -> None:
        self._console.print(text, style=style)

    def say_once(self, text: str) -> None:
        if text not in self._told:
            self._told.add(text)
            self.say(text)

    def say_compiling(self) -> None:
        self.say_once(COMPILING_NOTICE)

    def close(self) -> None:
        if self._is_live:
            self._bar.stop()
        elif self._in_notebook:
            print(f"\r{'':<70}\r", end="", file=self._stream, flush=True)


def duration(seconds: float) -> str:
    """A rough time in words."""
    for unit, length in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{math.ceil(seconds)} s"
