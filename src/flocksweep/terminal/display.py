"""What the workflow's logger shows: the plan, one line of progress, the causes of failures, and the findings.

The Snakefile speaks to it through records with the attributes `flocksweep` (a message to show) and `expect`.
"""

import logging
import sys
import threading
from typing import Any

from flocksweep.support.news import COMPILING, RAN, lines_of
from flocksweep.terminal.following import Following
from flocksweep.terminal.meter import Meter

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
