"""Following a workflow's jobs, by Snakemake's events and the jobs' logs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from flocksweep.support.news import COMPILING, RAN, lines_of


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
