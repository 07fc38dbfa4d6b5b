"""Whatever the config, the page keeps to its budget and tells the truth about what it holds."""

import shlex
from itertools import product

import numpy as np
import pyarrow as pa
import pytest

from flocksweep.patterns.labels import PATTERNS
from flocksweep.plotting.report.grid import Grid
from flocksweep.store.clips import SCHEMA
from flocksweep.store.layout import Layout
from flocksweep.store.parquet import write_table, writing
from flocksweep.study.config import Config
from flocksweep.study.runs import find_row
from flocksweep.study.study import Study
from flocksweep.workflow.jobs.report import build_report


@pytest.mark.parametrize("most_bytes", [90_000, 200_000, 400_000])
def test_the_page_fills_its_budget_and_never_passes_it(run, most_bytes):
    assert 0.7 * most_bytes < len(build_report(run.config, most_bytes)) <= most_bytes


def test_text_that_does_not_fit_is_left_out_and_counted(run):
    wordy = run.config.studies["loop"].model_copy(update={"about": "<" * 100_000})
    config = run.config.model_copy(update={"title": "é" * 400_000, "studies": run.config.studies | {"loop": wordy}})
    page = build_report(config, 400_000)
    assert len(page) <= 400_000
    assert b"1 of the studies" in page
    assert b'id="figure-mine"' in page


def test_the_claims_of_other_configs_are_not_shown(run):
    other = run.config.claims[0].model_copy(update={"study": "loop"})
    assert b'<tr class="claim"' not in build_report(run.config.model_copy(update={"claims": [other]}), 100_000)


@pytest.mark.parametrize("most_cells", [1000, 40, 1])
def test_each_cell_s_command_names_its_row_however_thinned(most_cells):
    ramp = {"param": "attraction", "from": 0, "to": 3, "step": 0.05, "bin": 0.4}
    points = [{"speed": 0.25}, {"radius": 2, "label": "it's near"}]
    study = Study(
        model="local_attraction",
        points=points,
        grid={"inertia": [1, 2, 1e-7]},
        derived={"box": "20 + inertia"},
        ramp=ramp,
        replicates=1,
    )
    grid = Grid(study, most_cells)
    commands = product(*(grid.describe(dimension)["words"] for dimension in grid.dimensions))
    rows = [find_row(study, dict(word.split("=") for word in shlex.split(" ".join(words)))) for words in commands]
    assert rows == grid.sites.tolist()
    assert len(set(rows)) == len(rows) <= most_cells


@pytest.mark.parametrize("most_cells", [1000, 20])
def test_each_point_of_a_refined_study_has_a_cell_that_shows_it(run, most_cells):
    study = run.config.studies["edge"]
    grid = Grid(study, most_cells)
    assert grid.nearest[grid.homes].tolist() == list(range(len(grid.points)))
    if most_cells == 1000:
        assert [list(product(*study.design.finest_grid.values()))[home] for home in grid.homes] == [
            at[1:] for at in study.design
        ]


def test_a_thinned_sample_still_fills_its_ranges():
    study = Study(model="local_attraction", sample={"count": 256, "ranges": {"inertia": [0, 4], "speed": [0.1, 1]}})
    counts, _ = np.histogram(Grid(study, 128).values_of("inertia"), 4, (0, 4))
    assert counts.tolist() == [32] * 4


def test_a_point_that_a_sample_drew_twice_can_be_replayed():
    study = Study(model="local_attraction", sample={"count": 16, "ranges": {"n": [10, 12]}}, replicates=1)
    assert study.keys_at(find_row(study, {"n": "11"})) == {"n": 11}


def test_variants_are_shown_and_do_not_split_their_pattern_s_vote(tmp_path, visit):
    """Made-up tables. A null variant is that of a run kept from format 1."""
    config = Config(results=str(tmp_path), studies={"mixed": {"model": "local_attraction", "replicates": 7}})
    layout, variants = Layout(tmp_path), ["", "", None, "ring", "double", "ring", None]
    write_table(layout.table("mixed", "alignment"), pa.table({"alignment": [0.1] * 7, "unstable": [False] * 7}), {})
    write_table(
        layout.table("mixed", "patterns"), pa.table({"pattern": ["swarm"] * 3 + ["mill"] * 4, "variant": variants}), {}
    )
    write_table(layout.table("mixed", "clips"), SCHEMA.empty_table(), {})
    layout.report.write_bytes(build_report(config))
    page = visit(layout.report)
    shown = [(text.splitlines()[0], text[-3:]) for text in page.locator(".rates button").all_inner_texts()]
    assert shown == [
        ("mill", "4/7"),
        ("mill, ring", "2/7"),
        ("mill", "1/7"),
        ("mill, both ways", "1/7"),
        ("swarm", "3/7"),
    ]
    assert page.locator("code").inner_text().endswith("replicate=3")


def test_every_point_of_the_largest_study_can_be_picked(tmp_path, visit):
    """Made-up tables, in which a run's pattern follows from its row, and the last point's runs are unstable."""
    grid = {"inertia": {"from": 1, "to": 400, "step": 1}, "attraction": {"from": 1, "to": 250, "step": 1}}
    study = {"model": "local_attraction", "grid": grid, "replicates": 2}
    config, layout = Config(results=str(tmp_path), studies={"vast": study}), Layout(tmp_path)
    rows = np.arange(200_000)
    for name, table in {
        "alignment": pa.table({"alignment": rows / len(rows), "unstable": rows % 100_000 == 99_999}),
        "patterns": pa.table({"pattern": np.take(PATTERNS, rows % 7)}),
    }.items():
        with writing(layout.table("vast", name), table.schema, {}) as writer:
            writer.write_table(table, row_group_size=65_536)
    write_table(layout.table("vast", "clips"), SCHEMA.empty_table(), {})
    layout.report.write_bytes(build_report(config))
    assert layout.report.stat().st_size < 1_000_000

    page = visit(layout.report)
    for slider in page.locator(".controls [type=range]").all():
        slider.press("End")
    assert "Every run at this point failed" in page.locator(".no-clip").inner_text()
    page.locator(".controls [type=range]").last.press("ArrowLeft")
    assert page.locator(".rates .kind").all_inner_texts() == ["swarm", "mill"]  # rows 199,998 and 99,998
    assert page.locator("code").inner_text().endswith("replicate=1")
