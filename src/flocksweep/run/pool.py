"""Running a study's runs on all the cores of this machine."""

import multiprocessing
import os
import signal
import sys
import warnings
from collections import deque
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from time import perf_counter
from typing import Any, Self

from flocksweep.patterns.precompile import precompile
from flocksweep.run.replicates import begin, run_replicate
from flocksweep.study.design import ChosenRuns, Coordinates
from flocksweep.study.runs import Runs
from flocksweep.study.study import Study
from flocksweep.support.errors import InputError
from flocksweep.support.jit import noting_compilation
from flocksweep.support.progress import Meter

Wanted = tuple[Coordinates, int]  # and the replicate
Finished = dict[Wanted, list[dict[str, Any]]]
_TASK_SECONDS = 0.1  # which is what an interrupt loses
_STUDIES: dict[int, tuple[Study, int]] = {}  # a forked worker finds its study here, so a model is never pickled


def _work(pool: int, wanted: list[Wanted]) -> tuple[Finished, float]:
    began, (study, seed) = perf_counter(), _STUDIES[pool]
    study = study.with_runs(ChosenRuns(points=[list(place) for place, _ in wanted], replicates=[]))
    finished = {run: run_replicate(study, seed, point, run[1]) for point, run in enumerate(wanted)}
    return finished, perf_counter() - began


def _all_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Pool:
    """Forked workers have the compiled code and the notebook's functions already. Where forking is unsafe, threads."""

    def __init__(self, study: Study, seed: int, cores: int | None, shows_progress: bool) -> None:
        self._workers = max((cores or _all_cores()) // study.threads, 1)
        self._meter = Meter(self._workers, is_silent=not shows_progress)
        self._study, self._seed, self._round = study, seed, 0
        self._strangers = set(multiprocessing.active_children())

    def __enter__(self) -> Self:
        with noting_compilation(self._meter.say_compiling):
            begin(self._study.changing(warmup=0), self._seed, 0, 0).advance(0)
            if not self._study.dynamics.outcomes:
                precompile()
        _STUDIES[id(self)] = self._study, self._seed
        self._executor: Executor = ThreadPoolExecutor(self._workers)
        if sys.platform == "linux":
            deaf = signal.SIGINT, signal.SIG_IGN
            self._executor = ProcessPoolExecutor(
                self._workers, multiprocessing.get_context("fork"), signal.signal, deaf
            )
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._meter.close()
        for worker in set(multiprocessing.active_children()) - self._strangers if kind else ():
            worker.kill()
        self._executor.shutdown(wait=not kind, cancel_futures=True)
        del _STUDIES[id(self)]
        if kind is BrokenProcessPool:
            raise InputError("a run was killed, perhaps for want of memory; lower `cores`, `window` or `n`") from None

    def run(self, study: Study, finished: Finished) -> None:
        """Add the study's runs that `finished` lacks, each as it ends."""
        places = list(study.design)
        wanted = dict.fromkeys((places[point], replicate) for replicate, point in Runs.of(study))
        waiting = deque(run for run in wanted if run not in finished)
        pending: set[Future[tuple[Finished, float]]] = set()
        total, done, seconds = len(waiting), 0, 0.0
        self._round += 1
        self._meter.restart()
        while waiting or pending:
            while waiting and len(pending) < 2 * self._workers:
                size = min(_TASK_SECONDS * done / seconds, len(waiting) / (2 * self._workers)) if done else 1
                with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of forking beside threads
                    pending.add(
                        self._executor.submit(_work, id(self), [waiting.popleft() for _ in range(int(size) or 1)])
                    )
            ended, pending = wait(pending, 0.25, FIRST_COMPLETED)
            for its_runs, its_seconds in map(Future.result, ended):
                finished |= its_runs
                done, seconds = done + len(its_runs), seconds + its_seconds
            doing = f"round {self._round}: " * study.has_rounds + f"{done:,} of {total:,} runs"
            self._meter.show(doing, seconds, seconds * total / (done or 1), is_open_ended=study.has_rounds)
