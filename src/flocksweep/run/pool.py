"""Making a study's runs on all the cores of this machine."""

import multiprocessing
import os
import signal
import sys
import warnings
from collections import deque
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from time import perf_counter
from typing import Self

import numba

from flocksweep.models.custom.pair_models import sharing_traces
from flocksweep.models.custom.reads import merge_reads
from flocksweep.patterns import description
from flocksweep.patterns.precompile import precompile
from flocksweep.run.replicates import Row, begin, run_replicate
from flocksweep.study.design import ChosenRuns, Coordinates
from flocksweep.study.runs import Runs
from flocksweep.study.study import Study
from flocksweep.support.errors import InputError, listed
from flocksweep.support.jit import noting_compilation
from flocksweep.support.progress import Meter

RunKey = tuple[Coordinates, int]  # a point and a replicate
_TASK_SECONDS = 0.1  # of work given to a worker at once, which is what an interrupt loses
_STUDIES: dict[int, tuple[Study, int]] = {}  # a forked worker finds its study here, so a model is never pickled


@dataclass
class Finished:
    """Finished runs, and the hashes of the files that the user's code read to make them."""

    rows: dict[RunKey, list[Row]] = field(default_factory=dict)
    files_read: dict[str, str] = field(default_factory=dict)

    def add(self, more: "Finished") -> None:
        """Take in more runs, unless they were made from another version of a file."""
        if changed := merge_reads(self.files_read, more.files_read):
            raise InputError(f"{listed(changed)} changed while the sweep ran; call it again")
        self.rows |= more.rows


def _work(pool: int, wanted: list[RunKey]) -> tuple[Finished, float]:
    began = perf_counter()
    study, seed = _STUDIES[pool]
    study = study.with_runs(ChosenRuns(points=[list(coordinates) for coordinates, _ in wanted], replicates=[]))
    rows = {key: run_replicate(study, seed, point, key[1]) for point, key in enumerate(wanted)}
    return Finished(rows, study.custom_code.files_read()), perf_counter() - began


def _all_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _uses_openmp() -> bool:
    """Whether parallel numba code has run in this process on OpenMP, which then aborts in a forked one."""
    try:
        return bool(numba.threading_layer() == "omp")
    except ValueError:  # none has run
        return False


def _new_executor(workers: int) -> Executor:
    if sys.platform != "linux":  # forking is missing, or unsafe
        return ThreadPoolExecutor(workers)
    if _uses_openmp():
        return ThreadPoolExecutor(1)
    ignore_ctrl_c = signal.SIGINT, signal.SIG_IGN
    return ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), signal.signal, ignore_ctrl_c)


class Pool:
    """Workers for one study. They are forked, and so have the compiled code and a notebook's functions already."""

    def __init__(self, study: Study, seed: int, cores: int | None, shows_progress: bool) -> None:
        self._workers = max((cores or _all_cores()) // study.threads, 1)
        self._meter = Meter(self._workers, is_silent=not shows_progress)
        self._study, self._seed, self._round = study, seed, 0
        self._other_children = set(multiprocessing.active_children())

    def __enter__(self) -> Self:
        with noting_compilation(self._meter.say_compiling):
            with suppress(Exception):  # this only compiles; a run that fails says so in its own row
                begin(self._study.changing(warmup=0), self._seed, 0, 0).advance(0)
            if not self._study.dynamics.outcomes:
                precompile()
            if self._study.discover:
                description.precompile()
        _STUDIES[id(self)] = self._study, self._seed
        self._sharing = ExitStack()
        self._sharing.enter_context(sharing_traces())
        self._executor = _new_executor(self._workers)
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        self._meter.close()
        self._sharing.close()
        if error_type:
            for worker in set(multiprocessing.active_children()) - self._other_children:
                worker.kill()
        self._executor.shutdown(wait=not error_type, cancel_futures=True)
        del _STUDIES[id(self)]
        if error_type is BrokenProcessPool:
            raise InputError(
                "a run was killed, perhaps for want of memory; lower `cores`, `window` or `n`. "
                "The finished runs are kept for the next call of the same sweep"
            ) from None

    def _submit(self, wanted: list[RunKey]) -> Future[tuple[Finished, float]]:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of forking beside threads
            return self._executor.submit(_work, id(self), wanted)

    def run(self, study: Study, finished: Finished) -> None:
        """Make the study's runs that `finished` lacks, and add each to it as it ends."""
        points = list(study.design)
        wanted = dict.fromkeys((points[point], replicate) for replicate, point in Runs.of(study))
        waiting = deque(key for key in wanted if key not in finished.rows)
        pending: set[Future[tuple[Finished, float]]] = set()
        total, done, seconds = len(waiting), 0, 0.0
        self._round += 1
        self._meter.restart()
        while waiting or pending:
            while waiting and len(pending) < 2 * self._workers:
                size = min(_TASK_SECONDS * done / seconds, len(waiting) / (2 * self._workers)) if done else 1
                pending.add(self._submit([waiting.popleft() for _ in range(max(int(size), 1))]))
            ended, pending = wait(pending, 0.25, FIRST_COMPLETED)
            for task in ended:
                its_runs, its_seconds = task.result()
                finished.add(its_runs)
                done += len(its_runs.rows)
                seconds += its_seconds
            doing = f"{done:,} of {total:,} runs"
            if study.has_rounds:
                doing = f"round {self._round}: {doing}"
            self._meter.show(doing, seconds, seconds * total / (done or 1), is_open_ended=study.has_rounds)
