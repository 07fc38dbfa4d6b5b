"""Starting a job: in a copy of the job server if there is one, or else in this process. It imports next to nothing."""

import gc
import marshal
import os
import socket
import sys
from importlib import import_module
from pathlib import Path

from flocksweep.support.errors import InputError

SERVER = "FLOCKSWEEP_JOB_SERVER"  # the variable that names its socket


def run_job(job: str, config_file: str, *arguments: str) -> int:
    gc.set_threshold(200_000)  # importing makes many objects and no garbage
    bytes(30_000_000)  # once it has freed so large a block, glibc reuses smaller ones, and maps no new pages for them
    try:
        import_module(f"flocksweep.workflow.jobs.{job}").main(Path(config_file), *arguments)
    except InputError as error:
        print(f"flocksweep: {error}", file=sys.stderr)
        return 1
    gc.freeze()  # or exiting would spend half a second on collecting
    return 0


def hand_over(arguments: list[str]) -> int | None:
    """The job's exit code, or None if no server takes it. A server's libraries are set up for one thread."""
    if not os.environ.get(SERVER) or os.environ.get("OMP_NUM_THREADS", "1") != "1":
        return None
    with socket.socket(socket.AF_UNIX) as server, server.makefile("rwb") as stream:
        try:
            server.connect(os.environ[SERVER])
            socket.send_fds(server, [b"."], [1, 2])
            server.sendall(marshal.dumps((arguments, str(Path.cwd()), dict(os.environ))))
            if not stream.read(1):
                return None
        except OSError:
            return None
        if code := stream.read(1):
            return code[0]
    print("flocksweep: the job was killed, perhaps for want of memory", file=sys.stderr)
    return 1
