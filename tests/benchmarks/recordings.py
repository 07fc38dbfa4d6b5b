"""Reading and classifying long recordings."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pyarrow as pa
import pyarrow.csv

from tests.tracks.groups import fragmented_table, long_table, mill

ANIMALS = 100
LAYOUTS = {"whole tracks": long_table, "ids that last 25 frames": lambda positions: fragmented_table(positions, 25)}


def cost(path):
    """CPU seconds and peak megabytes of the command."""
    # Through a fresh process, because a child's peak starts from that of its parent.
    script = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL); "
        "used = resource.getrusage(resource.RUSAGE_CHILDREN); print(used.ru_utime + used.ru_stime, used.ru_maxrss)"
    )
    command = [sys.executable, "-c", "from flocksweep.cli import main; main()", "classify", path, "--out", path.parent]
    seconds, kilobytes = subprocess.check_output([sys.executable, "-c", script, *command], env=os.environ).split()
    return float(seconds), int(kilobytes) / 1024


def main():
    """`flocksweep classify` on a CSV file of a mill of 100; times are CPU, less those of a tiny file"""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "mill.csv")
        for name, layout in LAYOUTS.items():
            costs = []
            for rows in (10**4, 10**4, 10**6, 10**7):  # the first compiles the kernels
                table = pa.Table.from_pandas(layout(mill(rows // ANIMALS, ANIMALS).round(3)))
                pyarrow.csv.write_csv(table, path)
                costs.append(cost(path))
            _, (start, _), (million, _), (ten_million, peak) = costs
            print(
                f"  {name}: 10⁶ rows {million - start:.1f} s, 10⁷ rows {ten_million - start:.1f} s, "
                f"{(ten_million - start) / (million - start):.1f} times as long, in {peak:.0f} MB",
                flush=True,
            )
