"""Which edits of a user's code and data make runs again. `vx` shows the number that a run was made with."""

import os
import sys

import h5py
import numpy as np
import pandas as pd
import pytest

from flocksweep import InputError
from flocksweep.support.hashing import source_digest
from flocksweep.workflow.jobs import simulate, tables

MODEL = """
import flocksweep as fs
def step(flock, p, rng):
    flock.velocities[:] = pace(p) if flock.step > 12 else 1, 0  # later than any trial
    flock.positions += flock.velocities
def vx(run, p):
    return run.velocities[-1, 0, 0]
MODEL = fs.step_model(step, {"n": 400, "box": 5.0, "site": "lake"}, measures={"vx": vx})
"""
HEAD = "import json, os, sys, numpy as np\nfrom pathlib import Path\nHERE = Path(__file__).parent\n"
STUDY = {"model": "m.py", "steps": 14, "window": 1, "replicates": 1, "figures": []}
PACE = "def pace(p):\n    return {}\n"


def write_hdf5(file, value):
    with h5py.File(file, "w") as opened:
        opened["k"] = value


def write_parquet(file, value):
    pd.DataFrame({"k": [value]}).to_parquet(file)


# The model's own lines, and the file that holds the number: its name, and its text or a function that writes it.
CASES = {
    "subfolder": ("sys.path.insert(0, str(HERE / 'lib'))\nfrom forces import pace", "lib/forces.py", PACE),
    "sys_path": ("from far import pace", "../elsewhere/far.py", PACE),
    "by_name": ("import importlib\npace = importlib.import_module('for' + 'ces').pace", "forces.py", PACE),
    "late_import": ("def pace(p):\n    from late import K\n    return K", "late.py", "K = {}"),
    "run_path": ("import runpy\npace = runpy.run_path(str(HERE / 'shared.py'))['pace']", "shared.py", PACE),
    "subclass": (
        "from rules import Rule\npace = lambda p: Rule.__subclasses__()[0]().pace()",
        "rules.py",
        "class Rule: pass\nclass Slow(Rule):\n    def pace(self): return {}",
    ),
    "numba_cache": (
        "import numba\n@numba.njit(cache=True)\ndef get():\n    return K\n"
        "from constants import K\npace = lambda p: get()",
        "constants.py",
        "K = {}",
    ),
    "data": ("K = json.loads((HERE / 'k.json').read_text())\npace = lambda p: K", "k.json", "{}"),
    "late_data": ("pace = lambda p: np.loadtxt(HERE / f'{p.site}.txt')", "lake.txt", "{}"),
    "cached_data": (
        "from functools import cache\npace = cache(lambda p: np.load(HERE / 'k.npy'))",
        "k.npy",
        np.save,
    ),
    "hdf5": ("import h5py\nK = h5py.File(HERE / f'k.{\"h\"}5')['k'][()]\npace = lambda p: K", "k.h5", write_hdf5),
    "late_parquet": (
        "import pyarrow.parquet as pq\npace = lambda p: pq.read_table(HERE / 'k.parquet')['k'][0].as_py()",
        "k.parquet",
        write_parquet,
    ),
}


def write_model(folder, lines, name="m.py"):
    (folder.path / name).parent.mkdir(exist_ok=True)
    (folder.path / name).write_text(HEAD + lines + MODEL)


def vx(folder, study="s"):
    return folder.table(study)["vx"].tolist()


@pytest.mark.parametrize("case", CASES)
def test_an_edit_anywhere_reaches_the_rows_and_going_back_costs_nothing(folder, monkeypatch, case):
    lines, name, contents = CASES[case]
    file = folder.path / name
    file.parent.mkdir(exist_ok=True)
    monkeypatch.setattr(sys, "path", [str(folder.path.parent / "elsewhere"), *sys.path])
    write_model(folder, lines)
    for value, runs in (0.25, 1), (0.25, 0), (0.75, 1), (0.25, 0):
        contents(file, value) if callable(contents) else file.write_text(contents.format(value))
        if case == "hdf5":  # an open file cannot be observed, so its value is known only to a new process
            (folder.path / "m.py").write_text((folder.path / "m.py").read_text() + "\n")
        assert (folder.run({"s": STUDY}), vx(folder)) == (runs, [value])
        if value == 0.75:
            assert f"has changed in {'the value of K in m.py' if case == 'hdf5' else file.name}" in folder.said


def test_a_file_that_appears_is_seen(folder):
    write_model(folder, "pace = lambda p: len(list((HERE / 'data').glob('*.csv')))")
    (folder.path / "data").mkdir()
    for name, runs, count in ("a.csv", 1, 1), ("notes.txt", 0, 1), ("b.csv", 1, 2):
        (folder.path / "data" / name).touch()
        assert (folder.run({"s": STUDY}), vx(folder)) == (runs, [count])


def test_what_the_model_writes_is_no_input(folder):
    write_model(
        folder, "def pace(p):\n    (HERE / 'log').open('a').write('.')\n    return len((HERE / 'log').read_text())"
    )
    assert [folder.run({"s": STUDY | {"replicates": 2}}, replicates_per_job=1) for _ in range(2)] == [2, 0]


def test_runs_of_other_data_can_be_kept(folder):
    write_model(folder, CASES["late_data"][0])
    (folder.path / "lake.txt").write_text("0.25")
    folder.run({"s": STUDY})
    (folder.path / "lake.txt").write_text("0.75")
    assert folder.run({"s": STUDY | {"replicates": 2}}, keep_old_runs=True) == 1
    assert vx(folder) == [0.25, 0.75]
    assert folder.table("s")["code"].nunique() == 2


def test_rounds_follow_the_data(folder):
    write_model(folder, "pace = lambda p: float(p.box > np.loadtxt(HERE / 'edge.txt'))")
    study = STUDY | {"grid": {"box": [4, 8, 12]}, "refine": {"times": 1, "patterns": False, "jumps": {"vx": 0.5}}}
    for edge, boxes in (5, [4, 6, 8, 12]), (11, [4, 8, 10, 12]), (5, [4, 6, 8, 12]):
        (folder.path / "edge.txt").write_text(str(edge))
        folder.run({"s": study})
        assert folder.table("s")["box"].tolist() == boxes
        assert vx(folder) == [box > edge for box in boxes]


@pytest.mark.parametrize("case", ["data", "late_data"])
def test_two_copies_of_a_model_each_have_their_own_data(folder, case):
    lines, name, _ = CASES[case]
    for site, value in ("lake", 0.25), ("river", 0.75):
        write_model(folder, lines, f"{site}/m.py")
        (folder.path / site / name).write_text(str(value))
    folder.run({site: STUDY | {"model": f"{site}/m.py"} for site in ("lake", "river")})
    assert (vx(folder, "lake"), vx(folder, "river")) == ([0.25], [0.75])


def test_data_that_is_edited_between_two_jobs_makes_no_table(folder):
    write_model(folder, CASES["late_data"][0])
    plan = folder.plan({"s": STUDY | {"replicates": 2}}, replicates_per_job=1)
    plan.divide()
    plan.write_job_inputs()
    for part, value in zip(plan.new_parts("s"), ("0.25", "0.75"), strict=True):
        (folder.path / "lake.txt").write_text(value)
        os.utime(folder.path / "lake.txt", (0, 0))
        simulate.main(plan.config_file, "s", str(part))
    with pytest.raises(InputError, match=r"lake\.txt changed while the workflow ran"):
        tables.aggregate(plan.config_file, "s", str(plan.selection_file("s")))
    assert (folder.run({"s": STUDY | {"replicates": 2}}), vx(folder)) == (1, [0.75, 0.75])


SOURCE = '"""A model."""\nclass Walker:\n    """Walks."""\n    def pace(self, by="a"):\n        return (1 + 2) * 3\n'


@pytest.mark.parametrize(
    ("old", "new", "counts"),
    [
        ("A model.", "Mine.", False),
        ('    """Walks."""\n', "", False),
        ('"a"', "'a'", False),
        ("(1 + 2) * 3", "((1 +\n 2)*3)  # why", False),
        ("(1 + 2) * 3", "1 + 2 * 3", True),
        ("* 3", "* 3.0", True),
        ('"a"', '"b"', True),
        ("class Walker:", "class Walker(Rule):", True),
    ],
)
def test_only_comments_docstrings_and_formatting_do_not_count(old, new, counts):
    assert old in SOURCE
    assert (source_digest(SOURCE.replace(old, new)) != source_digest(SOURCE)) == counts


def test_a_docstring_that_the_code_reads_counts():
    assert source_digest('"""1"""\nK = float(__doc__)') != source_digest('"""2"""\nK = float(__doc__)')
