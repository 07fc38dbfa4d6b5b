"""Planning beside a million stored runs: `python -m tests.benchmarks.planning [grid | wide]`.

They were stored at once, or in fifty steps that each added values to an axis. The plan reads only a part's name and
end, so the parts here hold nothing else.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import yaml

from flocksweep.study.loading import load_config
from flocksweep.workflow.plan import Plan
from tests.benchmarks.aggregation import measure

SHAPES = {"grid": (50, 20, 1000), "wide": (400, 250, 10)}  # the two axes' lengths, and the replicates
_STEPS = 50


def _write_config(folder, shape, values):
    _, angles, replicates = SHAPES[shape]
    grid = {"inertia": [value / 100 for value in values], "blind_angle": {"from": 0.5, "to": 3, "count": angles}}
    study = {"model": "local_attraction", "grid": grid, "replicates": replicates}
    (folder / "my.yaml").write_text(yaml.safe_dump({"results": str(folder / "results"), "studies": {"big": study}}))


def _store(folder):
    plan = Plan(load_config([folder / "my.yaml"]))
    plan.divide(cores=2)
    plan.write_job_inputs()
    for part in plan.new_parts("big"):
        part.write_bytes(b"PAR1")


def main(shape="grid"):
    """planning beside a million runs, stored at once or in fifty steps"""
    values, program = range(SHAPES[shape][0]), Path(sys.executable).with_name("flocksweep")
    for label, steps in (("nothing stored", 0), ("stored at once", 1), (f"stored in {_STEPS} steps", _STEPS)):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            for step in range(steps):
                _write_config(folder, shape, values[step::steps])
                _store(folder)
            _write_config(folder, shape, values)
            measure(label, program, "run", "my.yaml", "-n", "--cores", 2, folder=folder)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shape", nargs="?", choices=list(SHAPES), default="grid")
    main(parser.parse_args().shape)
