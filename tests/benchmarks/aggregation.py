"""Time and peak memory on a million rows: `python -m tests.benchmarks.aggregation [grid | ramp | wide]`.

The parts are synthetic, but for the first replicate, whose first rows the clips job really replays.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pyarrow as pa
import yaml

from flocksweep.patterns import Classification
from flocksweep.patterns.labels import PATTERNS
from flocksweep.run.replicates import run_replicate
from flocksweep.store.parquet import provenance, write_table
from flocksweep.study.columns import measure_columns
from flocksweep.study.loading import load_config
from flocksweep.workflow.plan import Plan
from flocksweep.workflow.summary import summary

LIMIT_MB = 1000
_REAL_POINTS = 20


def _axis(count):
    return {"from": 0.5, "to": 3, "count": count}


_RAMP = {"param": "attraction", "from": 0, "to": 5, "step": 0.01, "bin": 0.1}
SHAPES = {
    "grid": {"grid": {"inertia": _axis(40), "blind_angle": _axis(25)}, "replicates": 1000},
    "ramp": {"grid": {"inertia": _axis(4)}, "ramp": _RAMP, "replicates": 2500},
    "wide": {"grid": {"inertia": _axis(400), "blind_angle": _axis(250)}, "replicates": 10},
}
CLAIM = {"source": "me", "figure": "1", "says": "Alignment is a fraction", "study": "big", "of": "alignment"}

# A child's peak starts from its parent's, so a small process stands between this one and the measured one.
_PEAK_OF = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss * 1024 / 1e6)
"""


def measure(label, *arguments, folder):
    start = time.perf_counter()
    command = [sys.executable, "-c", _PEAK_OF, sys.executable, *map(str, arguments)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    cpu, peak = map(float, done.stdout.split())
    verdict = "  OVER THE LIMIT" * (peak > LIMIT_MB)
    print(f"  {label:<24}{time.perf_counter() - start:>6.1f} s{cpu:>7.1f} s of CPU{peak:>7.0f} MB{verdict}", flush=True)


def _synthetic(study, block, random):
    replicate, point, segment = (
        axis.ravel() for axis in np.meshgrid(*block, range(len(study.segments)), indexing="ij")
    )
    count = len(point)
    columns = {"replicate": replicate, "point": point, "stretch": segment}
    columns |= {name: random.random(count) for name in measure_columns(study)} | {"unstable": np.zeros(count, bool)}
    for name, usual in asdict(Classification("")).items():
        columns[name] = random.random(count) if isinstance(usual, float) else np.full(count, usual)
    return pa.table(columns | {"pattern": random.choice(PATTERNS, count), "n_groups": np.full(count, 99)})


def _write_parts(plan):
    study, seed, random = plan.config.studies["big"], plan.config.seed, np.random.default_rng(0)
    for block, path in zip(plan.waiting["big"], plan.parts("big"), strict=True):
        rows = _synthetic(study, block, random)
        if block.replicates[0] == block.points[0] == 0:
            real = [row for point in block.points[:_REAL_POINTS] for row in run_replicate(study, seed, point, 0)]
            rows = pa.concat_tables([pa.Table.from_pylist(real, rows.schema), rows[len(real) :]])
        write_table(path, rows, provenance("big", study, seed))


def _benchmark(shape, folder):
    study = {"model": "local_attraction", **SHAPES[shape]}
    config = {"results": str(folder / "results"), "studies": {"big": study}, "claims": [CLAIM | {"at_most": 1}]}
    (folder / "my.yaml").write_text(yaml.safe_dump(config))
    plan = Plan(load_config([folder / "my.yaml"]))
    plan.divide(on_cluster=True)
    plan.write_job_inputs()
    print(f"{shape}: clips would ask for {plan.memory_mb('big')} MB\n{summary(plan)}")
    program = Path(sys.executable).with_name("flocksweep")
    measure("dry run", program, "run", "my.yaml", "-n", "--profile", "slurm", folder=folder)
    _write_parts(plan)
    jobs = [("aggregate", "big", plan.selection_file("big")), ("claims",), ("clips", "big")]
    for job, *arguments in [*jobs, *(("figure", name) for name in plan.config.figures), ("report",)]:
        label = " ".join([job, *arguments[:1]])
        measure(label, "-m", "flocksweep.workflow.jobs", job, plan.config_file, *arguments, folder=folder)
    sizes = [sum(file.stat().st_size for file in files) / 1e6 for files in (plan.parts("big"), plan.tables("big"))]
    print("  on disk: {:.0f} MB of parts, {:.0f} MB of tables".format(*sizes))


def main(shape="grid"):
    """planning, aggregating, judging and drawing a million rows"""
    with tempfile.TemporaryDirectory() as folder:
        _benchmark(shape, Path(folder))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shape", nargs="?", choices=list(SHAPES), default="grid")
    main(parser.parse_args().shape)
