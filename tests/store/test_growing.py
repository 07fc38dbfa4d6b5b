"""A run is simulated once, however the study that wants it is written."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flocksweep.store import selection
from flocksweep.store.batches import Batch, Block
from flocksweep.store.run_index import Part, RunIndex
from flocksweep.study.runs import Runs
from flocksweep.workflow.packing import by_time

BASE = {"model": "vicsek", "params": {"n": 8}, "replicates": 2, "figures": []}
COURSES = [{"steps": 20}, {"steps": 30, "timeline": 10}, {"ramp": {"param": "speed", "from": 0, "to": 1, "step": 1}}]
POINTS = [{"label": "b", "noise": 3}, {"label": "a", "noise": 1}, {"label": "a again", "noise": 1}]
EDITS = [
    ({"grid": {"noise": [1, 2]}}, 4),
    ({"grid": {"noise": [3, 2, 1]}}, 2),
    ({"grid": {"noise": [3, 0.5]}, "replicates": 3}, 4),
    ({"params": {"n": 8, "noise": 2.0, "radius": 1}}, 0),
    ({"params": {}, "grid": {"n": [8, 9], "noise": [2]}}, 2),
    ({"points": POINTS, "replicates": 3, "threads": 2, "about": "another"}, 1),
]


@pytest.mark.parametrize("course", COURSES)
def test_only_what_was_never_run_is_simulated_and_the_tables_are_a_fresh_run_s(folder, fresh, monkeypatch, course):
    for edit, new_runs in EDITS:
        studies = {"scan": BASE | course | edit}
        with monkeypatch.context() as patch:
            patch.setattr(selection, "_ROWS_AT_ONCE", 3)
            assert folder.run(studies, job_minutes=1e-9) == new_runs
        folder.assert_same_as(fresh(studies))


@pytest.mark.parametrize(
    "change", [{"steps": 21}, {"window": 5}, {"every": 2}, {"warmup": 1}, {"timeline": 20}, {"params": {"n": 9}}]
)
def test_another_course_or_seed_is_another_run(folder, change):
    study = BASE | {"steps": 20}
    assert [folder.run({"scan": each}) for each in (study, study | change, study | {"window": 20})] == [2, 2, 0]
    assert folder.run({"scan": study}, seed=8) == 2


def test_studies_share_their_runs(folder, fresh):
    wide, narrow = (BASE | {"steps": 20, "grid": {"noise": values}} for values in ([1, 2, 3], [2]))
    assert folder.run({"wide": wide, "narrow": narrow}) == 6
    parts = set(folder.last.parts("wide"))
    assert folder.run({"wide": wide, "narrow": narrow}) == 0
    assert set(folder.last.parts("wide")) == parts
    assert folder.run({"renamed": wide}) == 0
    folder.assert_same_as(fresh({"renamed": wide}))


def test_a_lost_index_is_named(folder):
    studies = {"scan": BASE | {"steps": 20}}
    folder.run(studies)
    next(folder.results.glob("scan/parts/*/index.json")).write_text("{")
    assert folder.run(studies) == 2
    assert "index.json is missing or damaged" in folder.said


@given(st.lists(st.integers(0, 5), min_size=1, max_size=6).filter(any))
def test_uneven_runs_go_by_replicate_and_then_point(counts):
    runs = Runs(np.array(counts))
    order = sorted((replicate, point) for point, count in enumerate(counts) for replicate in range(count))
    assert list(zip(*runs.between(0, runs.count + 3), strict=True)) == order
    assert list(zip(*runs.between(1, 4), strict=True)) == order[1:4]
    assert [runs.number_of(*run) for run in order] == list(range(runs.count))


@given(st.data())
def test_after_any_history_of_studies_and_losses_each_run_is_found_and_none_is_made_twice(data):
    stored, contents = [], {}
    for _ in range(4):
        keys, counts = zip(
            *data.draw(st.lists(st.tuples(st.sampled_from("abcde"), st.integers(1, 6)), min_size=1, max_size=6)),
            strict=True,
        )
        runs = Runs(np.array(counts))
        run_index, new = RunIndex(list(keys), runs), []
        for part in stored:
            run_index.offer(part)
        for replicates, points in run_index.gaps():
            batch = Batch(None, "", [], [keys[point] for point in points], points, None, "")
            blocks = by_time(Block(replicates, range(len(points))), np.ones(len(points)), data.draw(st.floats(1, 9)), 2)
            new += [Part(batch, block) for block in blocks]
        for part in new:
            contents[part] = [(at, key) for at in part.block.replicates for key in part.batch.keys[part.block.span]]
            assert run_index.offer(part) == part.block.runs
        wanted = runs.between(0, runs.count)
        found = [contents[run_index.parts[part]][place] for part, place in zip(*run_index.find(*wanted), strict=True)]
        assert found == [(replicate, keys[point]) for replicate, point in zip(*wanted, strict=True)]
        made = [run for part in stored + new for run in contents[part]]
        assert len(made) == len(set(made))
        stored += [part for part in new if data.draw(st.booleans())]
