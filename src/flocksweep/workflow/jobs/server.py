"""A process that has imported what jobs need, and forks for each local job.

A fresh Python takes seconds to import numba, pandas and matplotlib, which is longer than most jobs work. Each job is
still a process of its own, with its rule's output and log, and ends when the process that Snakemake started does.
"""

import atexit
import gc
import marshal
import os
import select
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module
from pathlib import Path

from flocksweep.workflow.jobs.launching import SERVER, run_job

_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}
_LATER_JOBS = ("aggregate", "round", "clips", "figure", "movies", "claims", "report")


class JobServer:
    """Started at once, so that it imports while the workflow plans. Jobs use it only after `offer`."""

    def __init__(self) -> None:
        os.environ.pop(SERVER, None)
        self._process: subprocess.Popen[bytes] | None = None
        if sys.platform != "linux":  # elsewhere forking is missing, or unsafe
            return
        self._folder = tempfile.TemporaryDirectory(prefix="flocksweep-")  # which only this user can enter
        self._address = str(Path(self._folder.name, "jobs"))
        with suppress(OSError), socket.socket(socket.AF_UNIX) as door:
            door.bind(self._address)
            door.listen(1024)
            command = [sys.executable, "-P", "-m", __name__, str(door.fileno())]
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            self._process = subprocess.Popen(command, pass_fds=[door.fileno()], env=os.environ | _ONE_THREAD, **pipes)  # type: ignore[call-overload]
        atexit.register(self.stop)

    def offer(self) -> None:
        if self._process:
            os.environ[SERVER] = self._address

    def stop(self) -> None:
        if self._process:
            self._process.terminate()
            self._process.communicate()
            self._folder.cleanup()
            self._process = None


def _die_when_readable(link: socket.socket | int) -> None:
    def wait() -> None:
        select.select([link], [], [])
        os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


def _do_job(client: socket.socket) -> None:
    out, errors = socket.recv_fds(client, 1, 2)[1]
    arguments, folder, environment = marshal.load(client.makefile("rb"))
    os.dup2(out, 1)
    os.dup2(errors, 2)
    os.chdir(folder)
    os.environ.update(environment)
    client.sendall(b".")
    _die_when_readable(client)  # it says no more, so that is its end
    try:
        code = run_job(*arguments)
    except BaseException:
        traceback.print_exc()
        code = 1
    sys.stdout.flush()
    sys.stderr.flush()
    client.sendall(bytes([code]))


def _forked(work: Callable[[], None], door: socket.socket) -> int:
    gc.freeze()  # or the collector would touch, and so copy, every page
    if child := os.fork():
        return child
    try:
        door.close()
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        work()
    finally:
        os._exit(0)


def _precompile(module: str) -> None:
    import_module(f"flocksweep.{module}").precompile()


def _compile_classifier() -> None:
    _die_when_readable(0)
    _precompile("patterns.precompile")


def _reaped() -> list[int]:
    ended = []
    with suppress(ChildProcessError):
        while child := os.waitpid(-1, os.WNOHANG)[0]:
            ended.append(child)
    return ended


def _serve(door: socket.socket) -> None:
    """Until the workflow's end closes the standard input. Chores are done while no job is waiting."""
    gc.disable()
    import_module("flocksweep.workflow.jobs.simulate")
    import_module("flocksweep.support.jit").wake_numba()
    gc.enable()
    gc.set_threshold(200_000)
    compiler = _forked(_compile_classifier, door)  # while the first job compiles its model
    chores: list[Callable[[], object]] = [
        partial(import_module, f"flocksweep.workflow.jobs.{job}") for job in _LATER_JOBS
    ]
    chores += [partial(_precompile, module) for module in ("workflow.jobs.reading", "plotting.style")]
    while 0 not in (ready := select.select([door.fileno(), 0], [], [], 0 if chores else 0.5)[0]):
        if ready:
            with door.accept()[0] as client:
                _forked(partial(_do_job, client), door)
        elif chores:
            chores.pop(0)()
        if compiler in _reaped():
            chores.append(partial(_precompile, "patterns.precompile"))


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, lambda *_: (_reaped(), os._exit(0)))  # so that the jobs' CPU time is counted
    _serve(socket.socket(fileno=int(sys.argv[1])))
