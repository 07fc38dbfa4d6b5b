"""Making a study's runs on all the cores of this machine.

Workers are processes. Where it is safe they are forked, and so start at once with all the code. Elsewhere loky spawns
them, and the study is sent to them.
"""

import hashlib
import multiprocessing
import os
import signal
import sys
import tempfile
import warnings
from collections import deque
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from time import perf_counter
from typing import Any, Self

import numba

from flocksweep.models.custom.pair_models import sharing_traces
from flocksweep.models.custom.reads import merge_reads
from flocksweep.patterns import description
from flocksweep.patterns.precompile import precompile
from flocksweep.run.replicates import Row, begin, run_replicate
from flocksweep.run.sending import read_study, write_study
from flocksweep.study.design import ChosenRuns, Coordinates
from flocksweep.study.runs import Runs
from flocksweep.study.study import Study
from flocksweep.support.errors import InputError, listed
from flocksweep.support.jit import noting_compilation
from flocksweep.support.progress import Meter

RunKey = tuple[Coordinates, int]  # a point and a replicate
_TASK_SECONDS = 0.1  # of work given to a worker at once, which is what an interrupt loses
_STUDIES: dict[int, tuple[Study, int]] = {}  # each pool's study and seed, where its workers find them
_UNTIL_THE_WORKER_ENDS = ExitStack()
_IGNORE_CTRL_C = signal.SIGINT, signal.SIG_IGN
_WAIT_SECONDS = 0.25  # at a time, since Windows hears no Ctrl-C during a wait
_CHECKED_STEPS = 3  # a spawned worker must take these as this process does
_IDLE_SECONDS = 600  # then a spawned worker ends, so that none outlives a killed notebook for long
_SPAWNED_SETTINGS = {
    "OMP_WAIT_POLICY": "passive",  # or each worker's idle threads would spin on the others' cores
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e15",  # a large run is no leak
}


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


# In a worker


def _study_of(pool: int, sent: Path | None) -> tuple[Study, int]:
    if sent and pool not in _STUDIES:
        _STUDIES[pool] = read_study(sent)
        _UNTIL_THE_WORKER_ENDS.enter_context(sharing_traces())
    return _STUDIES[pool]


def _work(pool: int, sent: Path | None, wanted: list[RunKey]) -> tuple[Finished, float]:
    study, seed = _study_of(pool, sent)
    began = perf_counter()
    study = study.with_runs(ChosenRuns(points=[list(coordinates) for coordinates, _ in wanted], replicates=[]))
    rows = {key: run_replicate(study, seed, point, key[1]) for point, key in enumerate(wanted)}
    return Finished(rows, study.custom_code.files_read()), perf_counter() - began


def _first_steps(pool: int, sent: Path | None) -> str:
    """A hash of the state after the first steps of the first run. A run that fails says so in its own row."""
    study, seed = _study_of(pool, sent)
    try:
        with study.custom_code.running(), warnings.catch_warnings(action="ignore"):
            steps = begin(study.changing(warmup=0), seed, 0, 0).advance(_CHECKED_STEPS, 1)
    except (Exception, SystemExit):
        return "failed"
    return hashlib.sha256(steps.positions.tobytes() + steps.headings.tobytes()).hexdigest()


# In the calling process


def _all_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _uses_openmp() -> bool:
    """Whether parallel numba code has run in this process on OpenMP, which then aborts in a forked one."""
    try:
        return bool(numba.threading_layer() == "omp")
    except ValueError:  # none has run
        return False


def _can_fork() -> bool:
    """Windows cannot fork, and on macOS it is unsafe. A user who has chosen to spawn may know of another reason."""
    return sys.platform == "linux" and not _uses_openmp() and multiprocessing.get_start_method(True) != "spawn"


class Pool:
    """Workers for one study. Without any, the runs are made in the calling process."""

    def __init__(self, study: Study, seed: int, cores: int | None, shows_progress: bool) -> None:
        self._workers = max((cores or _all_cores()) // study.threads, 1)
        self._meter = Meter(self._workers, is_silent=not shows_progress)
        self._study, self._seed, self._round = study, seed, 0
        self._executor: Executor | None = None
        self._sent: Path | None = None  # the file from which spawned workers read the study

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.callback(self._meter.close)
            with noting_compilation(self._meter.say_compiling):
                self._precompile()
            _STUDIES[id(self)] = self._study, self._seed
            stack.callback(_STUDIES.pop, id(self))
            stack.enter_context(sharing_traces())
            if _can_fork():
                stack.enter_context(self._forked_workers())
            elif self._workers > 1:
                self._spawn_or_warn(stack)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, error_type: Any, error: BaseException | None, traceback: Any) -> None:
        self._stack.__exit__(error_type, error, traceback)
        if isinstance(error, BrokenProcessPool):
            raise InputError(
                "a run was killed, perhaps for want of memory; lower `cores`, `window` or `n`. "
                "The finished runs are kept for the next call of the same sweep"
            ) from None

    def _precompile(self) -> None:
        """Compile once, here. Workers then inherit the compiled code, or load it from the disk."""
        with suppress(Exception):  # a run that fails says so in its own row
            begin(self._study.changing(warmup=0), self._seed, 0, 0).advance(0)
        if not self._study.dynamics.outcomes:
            precompile()
        if self._study.discover:
            description.precompile()

    @contextmanager
    def _forked_workers(self) -> Iterator[None]:
        others = set(multiprocessing.active_children())
        context = multiprocessing.get_context("fork")
        with ProcessPoolExecutor(self._workers, context, signal.signal, _IGNORE_CTRL_C) as self._executor:
            try:
                yield
            except BaseException:
                for worker in set(multiprocessing.active_children()) - others:
                    worker.kill()
                self._executor.shutdown(wait=False, cancel_futures=True)
                raise

    @contextmanager
    def _spawned_workers(self) -> Iterator[None]:
        """Not all that a model relies on is pickled, such as a library's settings. So the workers are checked."""
        import loky  # type: ignore[import-untyped]

        with tempfile.TemporaryDirectory(prefix="flocksweep-", ignore_cleanup_errors=True) as folder:
            sent = Path(folder, "study.pickle")
            write_study(self._study, self._seed, sent)
            settings = {name: value for name, value in _SPAWNED_SETTINGS.items() if name not in os.environ}
            executor = loky.ProcessPoolExecutor(
                self._workers, timeout=_IDLE_SECONDS, initializer=signal.signal, initargs=_IGNORE_CTRL_C, env=settings
            )
            try:
                self._meter.show(f"starting {self._workers} processes", 0, 1)
                theirs = [executor.submit(_first_steps, id(self), sent) for _ in range(self._workers)]
                ours = _first_steps(id(self), None)
                while wait(theirs, _WAIT_SECONDS).not_done:
                    pass
                if any(task.result() != ours for task in theirs):
                    raise InputError("the copy takes other steps than the model itself")
                self._executor, self._sent = executor, sent
                yield
            except BaseException:
                executor.shutdown(kill_workers=True)
                raise
            executor.shutdown()

    def _spawn_or_warn(self, stack: ExitStack) -> None:
        try:
            stack.enter_context(self._spawned_workers())
        except Exception as error:  # pickling may raise any kind
            self._workers = self._meter.cores = 1
            message = f"flocksweep uses one core, since your code cannot be copied to other processes ({error})"
            advice = "To use all cores, put the model and its functions in a .py file, and give that file's name"
            warnings.warn(f"{message}. {advice}", RuntimeWarning, stacklevel=5)

    def _submit(self, wanted: list[RunKey]) -> Future[tuple[Finished, float]]:
        if self._executor is None:
            done: Future[tuple[Finished, float]] = Future()
            done.set_result(_work(id(self), None, wanted))
            return done
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of forking beside threads
            return self._executor.submit(_work, id(self), self._sent, wanted)

    def run(self, study: Study, finished: Finished) -> None:
        """Make the study's runs that `finished` lacks, and add each to it as it ends."""
        points = list(study.design)
        wanted = dict.fromkeys((points[point], replicate) for replicate, point in Runs.of(study))
        waiting = deque(key for key in wanted if key not in finished.rows)
        pending: set[Future[tuple[Finished, float]]] = set()
        total, done, seconds = len(waiting), 0, 0.0
        most_pending = 2 * self._workers if self._executor else 1
        # A spawned worker loads the user's files itself. This shows if it found another version.
        finished.add(Finished(files_read=self._study.custom_code.files_read()))
        self._round += 1
        self._meter.restart()
        while waiting or pending:
            while waiting and len(pending) < most_pending:
                size = min(_TASK_SECONDS * done / seconds, len(waiting) / (2 * self._workers)) if done else 1
                pending.add(self._submit([waiting.popleft() for _ in range(max(int(size), 1))]))
            ended, pending = wait(pending, _WAIT_SECONDS, FIRST_COMPLETED)
            for task in ended:
                its_runs, its_seconds = task.result()
                finished.add(its_runs)
                done += len(its_runs.rows)
                seconds += its_seconds
            doing = f"{done:,} of {total:,} runs"
            if study.has_rounds:
                doing = f"round {self._round}: {doing}"
            self._meter.show(doing, seconds, seconds * total / (done or 1), is_open_ended=study.has_rounds)
