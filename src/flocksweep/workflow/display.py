"""Following a workflow's jobs, by Snakemake's events and the jobs' logs."""

import logging
import sys
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from flocksweep.support.job_log import COMPILING, RAN, lines_of
from flocksweep.support.progress import Meter


class Work(NamedTuple):
    runs: int
    seconds: float  # roughly


@dataclass
class Job:
    message: str
    log: str
    work: Work


class Following:
    def __init__(self) -> None:
        self._expected: dict[str, Work] = {}  # by a job's first output
        self._running: dict[int, Job] = {}
        self._runs = self._seconds = 0.0  # of the finished jobs
        self.is_compiling = False

    def expect(self, work: Mapping[str, Work]) -> None:
        self._expected |= work

    def begin(self, number: int, message: str, outputs: list[str], logs: list[str]) -> None:
        work = next((self._expected[file] for file in outputs if file in self._expected), Work(0, 0))
        self._running[number] = Job(message, "".join(logs[:1]), work)

    def fail(self, number: int) -> Job | None:
        return self._running.pop(number, None)

    def finish(self, number: int) -> None:
        if job := self._running.pop(number, None):
            self._runs, self._seconds = self._runs + job.work.runs, self._seconds + job.work.seconds

    def state(self) -> tuple[str, float, float]:
        """What is going on, the work done, and all the work."""
        runs, seconds, self.is_compiling = self._runs, self._seconds, False
        for job in self._running.values():
            lines = [line for line in lines_of(job.log) if line.startswith((RAN, COMPILING))] if job.work.runs else []
            self.is_compiling |= lines[-1:] == [COMPILING]
            ran = max((int(line.split()[1]) for line in lines if line.removeprefix(RAN)[:1].isdigit()), default=0)
            runs, seconds = runs + ran, seconds + job.work.seconds * ran / max(job.work.runs, 1)
        all_runs = sum(work.runs for work in self._expected.values())
        doing = [f"{int(runs):,} of {all_runs:,} runs"] * bool(all_runs)
        if self.is_compiling:
            doing.append("compiling")
        elif runs >= all_runs:
            doing += [job.message[:36] for job in self._running.values()][:1]
        return ", ".join(doing), seconds, sum(work.seconds for work in self._expected.values())


_PREAMBLE = ("Building DAG", "Assuming unrestricted", "host:", "SLURM run ID", "MinJobAge")
_SAID_ALREADY = ("CalledProcessError", "At least one job did not", "Exiting because a job", "Removing output files")
_CAUSE_LINES = 12
_TICK = 0.25  # seconds


class Display:
    def __init__(self, settings: Any) -> None:
        self._is_dry, self._lock = settings.dryrun, threading.RLock()
        self._shows_all = settings.verbose or settings.printshellcmds or settings.debug_dag
        self._meter, self._following = Meter(stream=sys.stdout if settings.stdout else sys.stderr), Following()
        self._is_planned = self._in_rounds = False
        self._over = threading.Event()
        self._ticker = threading.Thread(target=self._tick, daemon=True)

    def _tick(self) -> None:
        while not self._over.wait(_TICK):
            with self._lock:
                if not self._over.is_set():
                    doing, done, total = self._following.state()
                    if self._following.is_compiling:
                        self._meter.say_compiling()
                    if self._following.is_compiling or not done:  # neither says anything of the pace
                        self._meter.restart(done)
                    self._meter.show(doing, done, total, self._in_rounds)

    def stop(self) -> None:
        with self._lock:
            self._over.set()
            self._meter.close()

    def _failure(self, event: dict[str, Any]) -> None:
        if job := self._following.fail(event["jobid"]):  # Snakemake repeats each at the end
            lines = [line for line in lines_of(job.log) if not line.startswith((RAN, COMPILING))]
            cause = lines[-_CAUSE_LINES:] or [event.get("rule_msg") or "it ended without a word"]
            self._meter.say(f"Failed to {job.message}:", "bold red")
            self._meter.say("\n".join(f"  {line}" for line in (*cause, f"Its log is {job.log}")))

    def _follow(self, event: dict[str, Any]) -> None:
        if "expect" in event:
            self._following.expect(event["expect"])
            self._in_rounds, self._meter.cores = event["in_rounds"], event["cores"]
            if self._ticker.ident is None and not self._shows_all:
                self._ticker.start()
        elif event.get("event") == "job_info":
            message = event.get("rule_msg") or event["rule_name"]
            self._following.begin(event["jobid"], message, event["output"], event["log"])
        elif event.get("event") == "job_finished":
            self._following.finish(event["job_id"])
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
        with self._lock:
            self._follow(vars(record))
            if text not in ("", "None") and (self._shows_all or self._is_worth_showing(record, text)):
                self._meter.say(text, "yellow" if record.levelno >= logging.WARNING else None)
            self._is_planned |= hasattr(record, "flocksweep")
