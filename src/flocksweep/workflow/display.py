"""What the workflow's logger shows: the plan, one line of progress, the causes of failures, and the findings.

It follows the jobs by Snakemake's events and by their logs. The Snakefile speaks to it through log records with the
attributes `flocksweep`, which marks a message to show, and `expect`, which announces work.
"""

import logging
import re
import sys
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from flocksweep.support.job_log import COMPILING, RAN, RUNNING, lines_of
from flocksweep.support.progress import Meter

_PREAMBLE = ("Building DAG", "Assuming unrestricted", "host:", "SLURM run ID", "MinJobAge")
_SAID_ALREADY = ("CalledProcessError", "At least one job did not", "Exiting because a job", "Removing output files")
_CAUSE_LINES = 12
_TICK = 0.25  # seconds
_RAN_LINE = re.compile(rf"{RAN}(\d+)")


class Work(NamedTuple):
    """What one job has to do."""

    runs: int
    seconds: float  # roughly


@dataclass
class _Job:
    message: str
    log: str
    work: Work


class _Progress:
    """Counts the work of the finished jobs, and of the running ones as far as their logs tell."""

    def __init__(self) -> None:
        self._expected: dict[str, Work] = {}  # by one of a job's outputs
        self._running: dict[int, _Job] = {}
        self._finished = Work(0, 0.0)
        self.is_compiling = False

    def expect(self, work: Mapping[str, Work]) -> None:
        self._expected |= work

    def begin(self, number: int, message: str, outputs: list[str], logs: list[str]) -> None:
        work = next((self._expected[file] for file in outputs if file in self._expected), Work(0, 0))
        self._running[number] = _Job(message, logs[0] if logs else "", work)

    def fail(self, number: int) -> _Job | None:
        return self._running.pop(number, None)

    def finish(self, number: int) -> None:
        if job := self._running.pop(number, None):
            self._finished = Work(self._finished.runs + job.work.runs, self._finished.seconds + job.work.seconds)

    def state(self) -> tuple[str, float, float]:
        """What is going on, the seconds of work that are done, and those of all the work."""
        runs, seconds = self._finished
        self.is_compiling = False
        for job in self._running.values():
            if not job.work.runs:
                continue
            lines = [line for line in lines_of(job.log) if _is_progress(line)]
            self.is_compiling |= lines[-1:] == [COMPILING]
            ran = max((int(match[1]) for line in lines if (match := _RAN_LINE.match(line))), default=0)
            runs += ran
            seconds += job.work.seconds * ran / job.work.runs
        all_runs = sum(work.runs for work in self._expected.values())
        doing = [f"{runs:,} of {all_runs:,} runs"] if all_runs else []
        if self.is_compiling:
            doing.append("compiling")
        elif runs >= all_runs and self._running:
            doing.append(next(iter(self._running.values())).message[:36])
        return ", ".join(doing), seconds, sum(work.seconds for work in self._expected.values())


def _is_progress(line: str) -> bool:
    return line == COMPILING or bool(_RAN_LINE.match(line))


def _why_it_failed(job: _Job, event: dict[str, Any]) -> list[str]:
    """The end of the job's log, the run that it had come to, the scheduler's own reason, and all its logs."""
    logged = lines_of(job.log)
    lines = [line for line in logged if not _is_progress(line)][-_CAUSE_LINES:]
    reason = event.get("rule_msg")
    if reason and reason != job.message:
        lines.append(reason.strip())
    lines = lines or ["it ended without a word"]
    runs = [line.partition(RUNNING)[2].strip() for line in logged if _is_progress(line) and RUNNING in line]
    if runs:
        lines.append(f"The last run that it noted was {runs[-1]}")
    logs = list(dict.fromkeys(str(log) for log in (job.log, *(event.get("log") or ())) if log))
    return [*lines, f"Its log is {logs[0]}" if len(logs) == 1 else f"Its logs are {' and '.join(logs)}"]


class Display:
    """Takes Snakemake's log records, and shows those that a user needs."""

    def __init__(self, settings: Any) -> None:
        self._is_dry, self._lock = settings.dryrun, threading.RLock()
        self._shows_all = settings.verbose or settings.printshellcmds or settings.debug_dag
        self._meter = Meter(stream=sys.stdout if settings.stdout else sys.stderr)
        self._progress = _Progress()
        self._is_planned = self._in_rounds = False
        self._over = threading.Event()
        self._ticker = threading.Thread(target=self._tick, daemon=True)

    def _tick(self) -> None:
        while not self._over.wait(_TICK):
            with self._lock:
                if not self._over.is_set():
                    doing, done, total = self._progress.state()
                    if self._progress.is_compiling:
                        self._meter.say_compiling()
                    if self._progress.is_compiling or not done:  # neither says anything of the pace
                        self._meter.restart(done)
                    self._meter.show(doing, done, total, self._in_rounds)

    def stop(self) -> None:
        """Take the line of progress away."""
        with self._lock:
            self._over.set()
            self._meter.close()

    def _failure(self, event: dict[str, Any]) -> None:
        if job := self._progress.fail(event["jobid"]):  # Snakemake repeats each at the end
            self._meter.say(f"Failed to {job.message}:", "bold red")
            self._meter.say("\n".join(f"  {line}" for line in _why_it_failed(job, event)))

    def _follow(self, event: dict[str, Any]) -> None:
        if "expect" in event:
            self._progress.expect(event["expect"])
            self._in_rounds, self._meter.cores = event["in_rounds"], event["cores"]
            if self._ticker.ident is None and not self._shows_all:
                self._ticker.start()
        elif event.get("event") == "job_info":
            message = event.get("rule_msg") or event["rule_name"]
            self._progress.begin(event["jobid"], message, event["output"], event["log"])
        elif event.get("event") == "job_finished":
            self._progress.finish(event["job_id"])
        elif event.get("event") == "job_error":
            self._failure(event)
        elif event.get("flocksweep") == "end":
            self.stop()

    def _is_worth_showing(self, record: logging.LogRecord, text: str) -> bool:
        event = getattr(record, "event", None)
        if hasattr(record, "flocksweep") or text.startswith("Nothing to be done"):
            return True
        if record.levelno >= logging.WARNING:
            return event != "job_error" and not any(words in text for words in _SAID_ALREADY)
        if event == "run_info" and self._is_dry:
            self._meter.say_once(text)
        return event is None and not self._is_planned and not text.startswith(_PREAMBLE)

    def take(self, record: logging.LogRecord, text: str) -> None:
        """Take a record, and the text that Snakemake has made of it."""
        with self._lock:
            self._follow(vars(record))
            if text not in ("", "None") and (self._shows_all or self._is_worth_showing(record, text)):
                self._meter.say(text, "yellow" if record.levelno >= logging.WARNING else None)
            self._is_planned |= hasattr(record, "flocksweep")
