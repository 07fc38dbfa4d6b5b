"""What a user waits for, beside an earlier release, which is taken from this repository's history.

That is the first release, unless the environment variable FLOCKSWEEP_RELEASE names another commit.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from subprocess import PIPE, STDOUT

import numpy as np

from flocksweep.support import shipped
from tests.benchmarks.kernels import RAMP, SOLID, THESIS

RELEASE = os.environ.get("FLOCKSWEEP_RELEASE", "b7dd1f1")
ROUNDS = 21
PARTS = {
    "simulate": "the rest of simulation jobs",
    "clips": "replaying examples",
    **dict.fromkeys(("aggregate", "claims"), "aggregation and claims"),
    **dict.fromkeys(("figure", "movies", "report"), "drawing"),
}
CLI = "from flocksweep.cli import main; main()"
TIMER = """
import functools, os, sys, time, flocksweep
os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})  # all on one core, since virtual ones differ
simulate = lambda *case: flocksweep.simulate(*case, keep=1)
window = functools.cache(lambda *params: flocksweep.simulate("local_attraction", dict(params), 3000, keep=200))
classify = lambda params: flocksweep.classify(window(*params.items()))
for line in sys.stdin:
    work = compile(line, "work", "eval")
    began = time.process_time()
    eval(work)
    print(time.process_time() - began, flush=True)
"""


@contextmanager
def both_sources():
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "-C", shipped.ROOT, "archive", RELEASE])
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield {RELEASE: str(Path(folder, "src")), "now": str(shipped.ROOT / "src")}


def python(*arguments, folder=None, **environment):
    """The wall time, and the CPU time of it and all that it started."""
    began, command = time.perf_counter(), [sys.executable, *arguments]
    with subprocess.Popen(command, cwd=folder, env=os.environ | environment, stdout=PIPE, stderr=STDOUT) as child:
        said = child.stdout.read()
        _, failed, used = os.wait4(child.pid, 0)
    if failed:
        sys.exit(said.decode())
    return time.perf_counter() - began, used.ru_utime + used.ru_stime


def starter():
    """the starter's wall time over that of importing snakemake.cli, numba, pandas and seaborn"""

    def ratio(source, cache):
        with tempfile.TemporaryDirectory() as folder:
            settings = {"folder": folder, "PYTHONPATH": source, "NUMBA_CACHE_DIR": cache}
            python("-c", CLI, "init", **settings)
            imports = min(python("-c", "import snakemake.cli, numba, pandas, seaborn")[0] for _ in range(2))
            seconds = python("-c", CLI, "run", "my.yaml", **settings)[0]
            return seconds / imports, seconds

    with both_sources() as sources:
        for name, source in sources.items():
            with tempfile.TemporaryDirectory() as cache:
                cold, warm = ratio(source, cache), np.median([ratio(source, cache) for _ in range(3)], axis=0)
            print(
                f"  {name:<8} compiled: {warm[0]:.1f} ({warm[1]:.1f} s); empty cache: {cold[0]:.1f} ({cold[1]:.0f} s)"
            )


@contextmanager
def timing(*names):
    """A function that times calls in a process of each source, in turns: an array of (calls, rounds, sources)."""
    pipes = {"stdin": PIPE, "stdout": PIPE, "text": True, "bufsize": 1}

    def seconds(side, call):
        print(call, file=side.stdin)
        return float(side.stdout.readline())

    def times(*calls):
        rounds = [[[seconds(side, call) for side in sides] for call in calls] for _ in range(1 + ROUNDS)]
        return np.swapaxes(rounds[1:], 0, 1)  # the first compiles

    with both_sources() as sources, ExitStack() as stack:
        environments = (os.environ | {"PYTHONPATH": sources[name]} for name in names)
        sides = [
            stack.enter_context(subprocess.Popen([sys.executable, "-c", TIMER], env=each, **pipes))
            for each in environments
        ]
        yield times


def kernels():
    """each kernel's CPU time over the earlier release's; a second process of that release shows the noise"""
    cases = [
        ("local_attraction", THESIS, 30_000),
        ("local_attraction", SOLID, 20_000),
        ("local_attraction", THESIS | {"update": "sequential"}, 10_000),
        ("vicsek", {}, 30_000),
        ("vicsek", {"n": 10_000, "box": 50}, 300),
        ("couzin", {}, 8000),
        ("potential", {}, 12_000),
        ("chase_escape", {"chaser_speed": 0.01}, 300_000),
    ]
    with timing(RELEASE, "now", RELEASE) as times:
        for case in cases:
            (rounds,) = times(f"simulate{case}")
            _, now, again = np.median(rounds / rounds[:, :1], axis=0)
            print(f"  {now:.2f} (itself {again:.2f})  {case[0]} {dict(case[1].items() - THESIS.items())}", flush=True)


def ratios():
    """sequential over simultaneous, and classifying a ramp over simulating it, in the earlier release and now"""
    updates = {"n": 100}, {"n": 100, "update": "sequential"}, {"n": 16, "update": "sequential"}
    with timing(RELEASE, "now") as times:
        together, in_turn, few, classifying, simulating = times(
            *(f"simulate('local_attraction', {THESIS | each}, {800_000 // each['n']})" for each in updates),
            f"[classify(params) for params in {RAMP} * 5]",
            f"[simulate('local_attraction', params, 3000) for params in {RAMP}]",
        )
    for title, rounds in {
        "sequential / simultaneous": in_turn / together,
        "the same a particle-step, but sequential at n = 16": few / together,
        "classifying / simulating a bin of 200 steps": classifying / 5 / (simulating * 200 / 3000),
    }.items():
        old, new = np.median(rounds, axis=0)
        print(f"  {title:<52}{RELEASE} {old:.2f}, now {new:.2f}")


def compile_for_the_thesis(source):
    """By a tiny study of each kind of run that it has."""
    points = [{"label": "flat"}, {"label": "in turn", "update": "sequential"}, {"label": "solid", "dimensions": 3}]
    study = {"model": "local_attraction", "points": points, "steps": 300, "replicates": 1, "figures": []}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "tiny.yaml").write_text(json.dumps({"studies": {"tiny": study}}))
        python("-c", CLI, "run", "tiny.yaml", folder=folder, PYTHONPATH=source)


def thesis():
    """the whole thesis, with the kernels compiled; both run at once, so that they meet the same machine"""

    def run(source, folder, probe):
        folder.mkdir()
        settings = {"PYTHONPATH": os.pathsep.join([source, *probe]), "FLOCKSWEEP_PROBE": str(folder / "notes")}
        cpu = python("-c", CLI, "run", "thesis", "--cores", "2", folder=folder, **settings)[1]
        files = {file.stat().st_ino: file for file in (folder / "results").rglob("*") if file.is_file()}
        return cpu, sum(file.stat().st_size for file in files.values()) / 1e6

    with both_sources() as sources, tempfile.TemporaryDirectory() as root, ThreadPoolExecutor() as pool:
        list(pool.map(compile_for_the_thesis, sources.values()))
        folders, probes = [Path(root, name) for name in sources], [[], [str(Path(__file__).with_name("probe"))]]
        (old, old_size), (new, new_size) = pool.map(run, sources.values(), folders, probes)
        print(
            f"  {RELEASE}: {old:.0f} s of CPU, {old_size:.0f} MB; now: {new:.0f} s, {new_size:.0f} MB: {new / old:.3f}"
        )
        show_split([json.loads(line) for line in (folders[1] / "notes").read_text().splitlines()], new)


def show_split(notes, cpu):
    spent = Counter()
    for note in notes:
        for name, seconds in note["seconds"].items():
            spent[PARTS.get(name, name)] += seconds
    spent["imports and scheduling"] = cpu - spent.total()
    for name, seconds in spent.most_common():
        print(f"  {name:<32}{seconds:>6.0f} s of CPU{seconds / cpu:>7.1%}")
    largest = max(notes, key=lambda note: note["mb"])
    print(f"  the largest job ({largest['job']}) took {largest['mb']:.0f} MB")
