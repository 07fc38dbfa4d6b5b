"""One line of progress, with the time that is left."""

import math
import sys
from time import monotonic
from typing import IO

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

COMPILING_NOTICE = "Compiling, which takes some seconds and is kept for next time."
_TRUST = 4  # seconds of watching that weigh as much as the estimates do
_PLAIN_LINES, _PLAIN_SECONDS = 4, 10  # without a terminal: at most so many lines, and no closer together


class Meter:
    """Shows progress in a terminal, a notebook or a plain log.

    Work is counted in estimated seconds, so that cheap and costly runs weigh as they should.
    """

    def __init__(self, cores: int = 1, stream: IO[str] | None = None, is_silent: bool = False) -> None:
        self.cores, self._stream = cores, stream or sys.stderr
        self._console = Console(
            file=self._stream,
            quiet=is_silent,
            highlight=False,
            markup=False,
            emoji=False,
            soft_wrap=True,
            force_jupyter=False,
        )
        self._in_notebook = type(self._stream).__module__.startswith("ipykernel") and not is_silent
        self._in_terminal = self._console.is_interactive and not (self._in_notebook or is_silent)
        self._bar = Progress(
            BarColumn(16),
            TextColumn("{task.description}", markup=False),
            console=self._console,
            transient=True,
            auto_refresh=False,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._task = self._bar.add_task("")
        self._said: set[str] = set()
        self._stages_shown: set[int] = set()
        self._shown_at = monotonic()
        self.restart()

    def restart(self, done: float = 0) -> None:
        """Judge the pace from here on, when so much work is `done`."""
        self._began, self._done_at_start = monotonic(), done

    def seconds_left(self, done: float, total: float) -> float:
        """Estimate the time that is left. At first the estimates of the work count, and later the pace seen."""
        pace = (done - self._done_at_start + self.cores * _TRUST) / (monotonic() - self._began + _TRUST)
        return (total - done) / pace

    def show(self, doing: str, done: float, total: float, is_open_ended: bool = False) -> None:
        """Show what is going on and the time that is left. If `is_open_ended`, more work may follow."""
        line, is_under_way = doing, 0 < done < total
        if is_under_way:
            time_left = f"{'at least' if is_open_ended else 'about'} {duration(self.seconds_left(done, total))} left"
            line = f"{doing}; {time_left}" if doing else time_left
        seconds_since_shown = monotonic() - self._shown_at
        stage = int(_PLAIN_LINES * done / (total or 1))
        if self._in_terminal:
            self._bar.update(self._task, description=line, completed=done, total=total or 1)
            self._bar.start()
            self._bar.refresh()
        elif self._in_notebook:
            if seconds_since_shown > 0.25:
                self._shown_at = monotonic()
                print(f"\r{line:<70}", end="", file=self._stream, flush=True)
        elif seconds_since_shown > _PLAIN_SECONDS and is_under_way and stage not in self._stages_shown:
            self._stages_shown.add(stage)
            self._shown_at = monotonic()
            self.say(line)

    def say(self, text: str, style: str | None = None) -> None:
        """Print a message above the line of progress."""
        self._console.print(text, style=style)

    def say_once(self, text: str) -> None:
        """Print a message, unless it has been printed before."""
        if text not in self._said:
            self._said.add(text)
            self.say(text)

    def say_compiling(self) -> None:
        """Say, once, that code is being compiled."""
        self.say_once(COMPILING_NOTICE)

    def close(self) -> None:
        """Take the line of progress away."""
        if self._in_terminal:
            self._bar.stop()
        elif self._in_notebook:
            print(f"\r{'':<70}\r", end="", file=self._stream, flush=True)


def duration(seconds: float) -> str:
    """Give a rough time in words."""
    for unit, length in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{math.ceil(seconds)} s"
