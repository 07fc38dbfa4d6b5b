"""Studies in rounds, on the store."""

import math
import shutil

import pandas as pd
import pytest

import flocksweep as fs

MODEL = """import math
import flocksweep as fs
def ishigami(run, p):
    return math.sin(p.a) + 7 * math.sin(p.b) ** 2 + 0.1 * p.c**4 * math.sin(p.a)
MODEL = fs.step_model(lambda flock, p, rng: None, {"n": 1, "a": 0.0, "b": 0.0, "c": 0.0}, measures={"f": ishigami})
"""
EDGE = {"model": "local_attraction", "params": {"n": 20, "box": 12, "heading_noise": 0.2, "blind_angle": 2}}
EDGE |= {"grid": {"inertia": [0.2, 2.2, 30]}, "steps": 300, "replicates": 3}


def test_asking_for_more_runs_only_what_is_new(folder, fresh):
    first = folder.run({"edge": EDGE | {"refine": 1}})
    more = {"edge": EDGE | {"refine": 2, "precision": 0.2, "most_replicates": 24}}
    added = folder.run(more)
    rows = folder.table("edge")
    assert 0 < added == len(rows) - first
    assert rows.groupby("inertia").size().nunique() > 1
    folder.assert_same_as(fresh(more))
    shutil.rmtree(folder.results / ".workflow")
    assert folder.run(more) == 0


def test_a_larger_budget_makes_only_the_new_runs_and_gives_a_sweep_s_map(folder):
    keys = EDGE | {"patterns": {"ordered": "alignment > 0.5", "gas": "else"}, "steps": 60}
    assert folder.run({"edge": keys | {"refine": {"times": 4, "budget": 30}}}) == 30
    keys["refine"] = {"times": 4, "budget": 50}
    assert folder.run({"edge": keys}) == 20
    shutil.rmtree(folder.results / ".workflow")
    assert folder.run({"edge": keys}) == 0
    stored = fs.load(folder.results / "edge")
    swept = fs.sweep(**keys, seed=stored.seed, cores=2)
    pd.testing.assert_frame_equal(stored.phase_map, swept.phase_map, check_exact=True)
    assert list(stored.phase_map) == ["inertia", "pattern", "confidence", "runs", "rate_ordered", "rate_gas"]


def test_a_phase_map_has_a_row_for_each_window_of_a_timeline_and_needs_refine():
    found = fs.sweep(**EDGE | {"steps": 60}, timeline=30, refine=1).phase_map
    assert found[["inertia", "step"]].values.tolist() == [[x, t] for x in (0.2, 1.2, 2.2, 16.1, 30) for t in (30, 60)]
    with pytest.raises(fs.InputError, match="no phase_map, which needs the key refine"):
        _ = fs.sweep(**EDGE | {"steps": 60}).phase_map


def test_the_indices_of_ishigami_s_function(folder):
    (folder.path / "mine.py").write_text(MODEL)
    sample = {"count": 1024, "ranges": {name: [-math.pi, math.pi] for name in "abc"}, "sensitivity": True}
    folder.run({"s": {"model": "mine.py", "steps": 1, "replicates": 1, "sample": sample}})
    found = folder.table("s", "sensitivity").query("measure == 'f'")
    for index, known in ("first", [0.3139, 0.4424, 0]), ("total", [0.5576, 0.4424, 0.2437]):
        assert found[index].tolist() == pytest.approx(known, abs=0.04)
        assert ((found[f"{index}_low"] <= known) & (known <= found[f"{index}_high"])).all()
