"""What the workflow's rules run: `python -m flocksweep.workflow.jobs JOB CONFIG [ARGUMENT ...]`.

This module imports next to nothing, since the command often only hands its job to the job server.
"""

import gc
import marshal
import os
import socket
import sys
from importlib import import_module
from pathlib import Path

from flocksweep.support.errors import InputError

SOCKET_VARIABLE = "FLOCKSWEEP_JOB_SOCKET"  # the environment variable that says where the job server listens
# Each job's module and function.
JOBS = {
    "simulate": ("simulate", "main"),
    "round": ("tables", "choose_round"),
    "aggregate": ("tables", "aggregate"),
    "claims": ("claims", "main"),
    "fit": ("fit", "main"),
    "clips": ("clips", "main"),
    "figure": ("figure", "main"),
    "movies": ("movies", "main"),
    "report": ("report", "main"),
}


def module_of_job(job: str) -> str:
    """Give the full name of the module that does a job."""
    return f"{__name__}.{JOBS[job][0]}"


def collect_garbage_rarely() -> None:
    """Importing and planning make many objects and no garbage, so the usual frequent search for it is time lost."""
    gc.set_threshold(200_000)


def run_job(job: str, config_file: str, *arguments: str) -> int:
    """Do a job in this process, and return its exit code."""
    collect_garbage_rarely()
    try:
        function = getattr(import_module(module_of_job(job)), JOBS[job][1])
        function(Path(config_file), *arguments)
    except InputError as error:
        print(f"flocksweep: {error}", file=sys.stderr)
        return 1
    gc.freeze()  # or exiting would spend half a second on collecting
    return 0


def hand_over(arguments: list[str]) -> int | None:
    """Have the job server do a job. Return its exit code, or None if no server takes it."""
    wants_threads = os.environ.get("OMP_NUM_THREADS", "1") != "1"  # the server's libraries are set up for one
    if not os.environ.get(SOCKET_VARIABLE) or wants_threads:
        return None
    with socket.socket(socket.AF_UNIX) as server, server.makefile("rb") as replies:
        try:
            server.connect(os.environ[SOCKET_VARIABLE])
            socket.send_fds(server, [b"."], [1, 2])  # the job writes to this process's output
            server.sendall(marshal.dumps((arguments, str(Path.cwd()), dict(os.environ))))
            has_begun = bool(replies.read(1))
        except OSError:
            return None
        if not has_begun:
            return None
        exit_code = replies.read(1)
    if not exit_code:
        print("flocksweep: the job was killed, perhaps for want of memory", file=sys.stderr)
        return 1
    return exit_code[0]
