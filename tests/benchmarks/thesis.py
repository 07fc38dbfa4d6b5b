"""The whole thesis, from an empty results folder."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from flocksweep import classify, shipped, simulate

PARTS = {
    "simulate": "start-up of simulation jobs",
    "snakemake": "scheduling",
    "clips": "replaying examples",
    **dict.fromkeys(("aggregate", "claims"), "aggregation and claims"),
    **dict.fromkeys(("figure", "movies", "report"), "drawing"),
}


def run(cores):
    with tempfile.TemporaryDirectory() as folder:
        notes = Path(folder, "notes")
        probe = {"FLOCKSWEEP_PROBE": str(notes), "PYTHONPATH": str(Path(__file__).with_name("probe"))}
        command = [sys.executable, "-m", "snakemake", "-s", shipped.SNAKEFILE, "-d", folder, "--cores", str(cores)]
        start = time.perf_counter()
        subprocess.run(command, env=os.environ | probe, check=True, capture_output=True)
        return time.perf_counter() - start, [json.loads(line) for line in notes.read_text().splitlines()]


def show_split(notes):
    spent = Counter()
    for note in notes:
        for name, seconds in note["seconds"].items():
            spent[PARTS.get(name, name)] += seconds
    for name, seconds in spent.most_common():
        print(f"  {name:<32}{seconds:>6.0f} s of CPU{seconds / spent.total():>6.0%}")
    largest = max(notes, key=lambda note: note["mb"])
    print(f"  the largest job ({largest['job']}) took {largest['mb']:.0f} MB")


def whole_run():
    """the workflow on two cores, then on one with its time split up; the kernels are already compiled"""
    for params in ({}, {"update": "sequential"}, {"dimensions": 3}):
        classify(simulate("local_attraction", params, 300))
    on_two, _ = run(2)
    print(f"  2 cores: {on_two:.0f} s", flush=True)
    on_one, notes = run(1)
    print(f"  1 core: {on_one:.0f} s, {on_one / on_two:.2f} times as long")
    show_split(notes)
