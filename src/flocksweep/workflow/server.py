"""The job server: a process that has imported what jobs need, and forks for each local job.

A fresh Python takes seconds to import numba, pandas and matplotlib, which is longer than most jobs work. Each job is
still a process of its own, with its rule's output and log, and it ends when the process that Snakemake started does.
Without a server, every job simply runs by itself.
"""

import atexit
import gc
import logging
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

from flocksweep.support.system import write_any_character
from flocksweep.workflow import jobs

SWITCH_VARIABLE = "FLOCKSWEEP_JOB_SERVER"  # set this environment variable to `off` to do without a server
LOG = Path(".snakemake", "job_server.log")
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}
_STDIN = 0  # the server's is a pipe from the workflow, which becomes readable when the workflow ends

logger = logging.getLogger("flocksweep.job_server")


class JobServer:
    """The workflow's handle on the server. It starts at once, so that it imports while the workflow plans."""

    def __init__(self, is_wanted: bool = True, log: Path = LOG) -> None:
        if is_wanted:  # an outer workflow's server is not ours
            os.environ.pop(jobs.SOCKET_VARIABLE, None)
        self.log = log
        self._process: subprocess.Popen[bytes] | None = None
        is_off = os.environ.get(SWITCH_VARIABLE, "").lower() in ("0", "false", "no", "off")
        if is_wanted and not is_off and sys.platform == "linux":  # elsewhere forking is missing, or unsafe
            with suppress(OSError):
                self._start()

    def _start(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="flocksweep-")  # which only this user can enter
        self._address = str(Path(self._folder.name, "jobs"))
        self.log.parent.mkdir(exist_ok=True)
        with socket.socket(socket.AF_UNIX) as listener, self.log.open("wb") as log:
            listener.bind(self._address)
            listener.listen(1024)
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(listener.fileno())],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=subprocess.STDOUT,
                pass_fds=[listener.fileno()],
                env=os.environ | _ONE_THREAD,
            )
        atexit.register(self.stop)

    @property
    def pid(self) -> int | None:
        """The server's process id, if one was started and has not been stopped."""
        return self._process.pid if self._process else None

    @property
    def has_died(self) -> bool:
        """Whether the server ended by itself. Jobs then run without it."""
        return self._process is not None and self._process.poll() is not None

    def offer(self) -> None:
        """Let the jobs that start from now on use the server."""
        if self._process:
            os.environ[jobs.SOCKET_VARIABLE] = self._address

    def stop(self) -> None:
        """End the server."""
        if self._process:
            os.environ.pop(jobs.SOCKET_VARIABLE, None)
            self._process.terminate()
            self._process.communicate()
            self._folder.cleanup()
            self._process = None


# The rest runs in the server's own process.


def _exit_when_readable(link: socket.socket | int) -> None:
    def wait() -> None:
        select.select([link], [], [])
        os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


def _do_job(client: socket.socket) -> None:
    """The other side of `jobs.hand_over`."""
    output, errors = socket.recv_fds(client, 1, 2)[1]
    arguments, folder, environment = marshal.load(client.makefile("rb"))
    logger.info("job %s", " ".join([arguments[0], *arguments[2:]]))
    os.dup2(output, 1)
    os.dup2(errors, 2)
    os.chdir(folder)
    os.environ.update(environment)
    client.sendall(b".")
    _exit_when_readable(client)  # the client sends no more, so that means that it has ended
    try:
        exit_code = jobs.run_job(*arguments)
    except BaseException:
        traceback.print_exc()
        exit_code = 1
    sys.stdout.flush()
    sys.stderr.flush()
    logger.info("ended with exit code %d", exit_code)
    client.sendall(bytes([exit_code]))


def _in_a_fork(work: Callable[[], None], listener: socket.socket) -> int:
    """Return the child's process id."""
    gc.freeze()  # or the collector would touch, and so copy, every page
    if child := os.fork():
        return child
    try:
        listener.close()
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        work()
    except BaseException:
        logger.exception("failed")
    finally:
        os._exit(0)


def _precompile(module: str) -> None:
    import_module(f"flocksweep.{module}").precompile()


def _compile_classifier() -> None:
    _exit_when_readable(_STDIN)
    _precompile("patterns.precompile")


def _ended_children() -> list[int]:
    ended = []
    with suppress(ChildProcessError):
        while child := os.waitpid(-1, os.WNOHANG)[0]:
            ended.append(child)
    return ended


def _serve(listener: socket.socket) -> None:
    """Fork for each job until the workflow ends. While no job is waiting, load what later jobs will need."""
    gc.disable()
    import_module(jobs.module_of_job("simulate"))
    import_module("flocksweep.support.jit").wake_numba()
    gc.enable()
    jobs.collect_garbage_rarely()
    logger.info("ready; set %s=off to run jobs without this server", SWITCH_VARIABLE)
    compiler = _in_a_fork(_compile_classifier, listener)  # while the first job compiles its model
    to_load: list[Callable[[], object]] = [partial(import_module, jobs.module_of_job(job)) for job in jobs.JOBS]
    to_load += [partial(_precompile, module) for module in ("workflow.jobs.reading", "plotting.style")]
    while True:
        readable, _, _ = select.select([listener.fileno(), _STDIN], [], [], 0 if to_load else 0.5)
        if _STDIN in readable:
            return
        if readable:
            client, _ = listener.accept()
            with client:
                _in_a_fork(partial(_do_job, client), listener)
        elif to_load:
            to_load.pop(0)()
        if compiler in _ended_children():
            to_load.append(partial(_precompile, "patterns.precompile"))


def _on_terminate(*_: object) -> None:
    _ended_children()  # so that the jobs' CPU time is counted as the workflow's
    os._exit(0)


def _main(listener: int) -> None:
    write_any_character()
    # A copy of the descriptor, since each job turns its own output to its rule's log.
    handler = logging.StreamHandler(os.fdopen(os.dup(2), "w", encoding="utf-8"))
    handler.setFormatter(logging.Formatter("%(asctime)s process %(process)d: %(message)s"))
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    logger.propagate = False
    signal.signal(signal.SIGTERM, _on_terminate)
    _serve(socket.socket(fileno=listener))


if __name__ == "__main__":
    _main(int(sys.argv[1]))
