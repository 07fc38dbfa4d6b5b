"""Curves and the settling columns, as the workflow's jobs store and read them."""

from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pyarrow.parquet as pq
import pytest

import flocksweep as fs
from flocksweep.plotting.report.text import caveats
from flocksweep.run.replay import StoredStudy
from flocksweep.store import selection
from flocksweep.store.study_data import studies_on_disk
from flocksweep.support.job_log import WARNING

pytestmark = pytest.mark.filterwarnings("ignore:sweep")

STUDY = {"model": "vicsek", "params": {"n": 30}, "grid": {"noise": [1, 4]}, "steps": 30, "replicates": 3}


def test_the_streamed_table_is_that_of_a_sweep_and_a_replay_checks_it(folder, monkeypatch):
    (folder.path / "mine.py").write_text("def line(run, p): return [0, 1], run.positions[-1, 0]")
    study = STUDY | {"measures": ["pair_correlation", "alignment_series", f"{folder.path}/mine.py:line"]}
    monkeypatch.setattr(selection, "_CURVE_POINTS_AT_ONCE", 600)
    folder.run({"s": study}, replicates_per_job=2)
    assert pq.ParquetFile(folder.results / "s/curves.parquet").num_row_groups == 3
    swept, loaded = fs.sweep(**study, seed=7, cores=1, progress=False), fs.load(folder.results / "s")
    pd.testing.assert_frame_equal(loaded.curves, swept.curves, check_exact=True)
    pd.testing.assert_frame_equal(loaded.runs, swept.runs, check_exact=True)

    assert StoredStudy(folder.results / "s").replay(5).differences == {}
    (folder.path / "mine.py").write_text("def line(run, p): return [0, 1, 2], [0, 0, 0]")
    assert StoredStudy(folder.results / "s").replay(5).differences == {"line": ("2 points", "3 points")}


def test_a_new_curve_needs_new_runs_and_dropping_one_does_not(folder):
    assert folder.run({"s": STUDY | {"measures": ["cluster_sizes"]}}) == 6
    assert folder.run({"s": STUDY | {"measures": ["cluster_sizes", "density_profile"]}}) == 6
    assert "to measure density_profile" in folder.said
    assert folder.run({"s": STUDY | {"measures": ["density_profile"]}}) == 0
    assert set(folder.table("s", "curves")["measure"]) == {"density_profile"}


def test_results_of_an_earlier_release_have_no_value_for_the_settling_columns():
    figure = fs.load(Path(__file__).with_name("format_2") / "results/scan").plot("curve", x="noise", y="stationary")
    assert figure.axes[0].texts[0].get_text().startswith("no value")
    plt.close(figure)


def test_the_closing_lines_and_the_report_name_the_same_points(folder, capsys, monkeypatch):
    monkeypatch.setattr(selection, "_ROWS_AT_ONCE", 5)
    cold = {"params": {"n": 200, "box": 7}, "grid": {"noise": [1, 3.4, 6.2]}, "steps": 200, "replicates": 4}
    folder.run({"cold": STUDY | cold, "short": STUDY | cold | {"warmup": 1000, "steps": 100}})
    logged = [line for line in "\n".join(capsys.readouterr()).splitlines() if line.startswith(WARNING)]
    reported = {name: " ".join(caveats(data)) for name, data in studies_on_disk(folder.last.config).items()}
    for name, words, point, key in (("cold", "still drift", 1, "warmup"), ("short", "too short", 3.4, "window")):
        (line,) = (line for line in logged if f"{name}: " in line and words in line)
        assert f"noise={point}" in line
        assert "noise=6.2" not in line
        assert f"raise `{key}`" in line
        assert line.partition(words)[2].replace("`", "") in reported[name]
