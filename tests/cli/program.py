"""The `flocksweep` program, as a user starts it."""

import subprocess
import sys
from pathlib import Path

PROGRAM = Path(sys.executable).with_name("flocksweep")


def output_of(*command, code=0, **options):
    done = subprocess.run(
        list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, timeout=600, **options
    )
    assert done.returncode == code, done.stdout
    assert "Traceback" not in done.stdout, done.stdout
    return done.stdout


def flocksweep(*arguments, **options):
    return output_of(PROGRAM, *arguments, **options)
