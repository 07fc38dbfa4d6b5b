import shutil

import imageio_ffmpeg
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import typer
import yaml

from flocksweep import read_tracks, simulate
from flocksweep.cli.replay import replay
from flocksweep.store.parquet import read_provenance, read_table, write_table
from flocksweep.study.loading import load_config
from flocksweep.study.runs import find_row
from flocksweep.support.errors import InputError
from flocksweep.workflow.plan import Plan
from tests.cli.program import flocksweep
from tests.workflow.in_process import tabulate

SMALL = {"params": {"n": 12}, "steps": 40, "window": 10, "replicates": 3}
RAMP = {"param": "attraction", "from": 0, "to": 2, "step": 0.1, "bin": 1}
POINTS = [{"label": "Near by", "n": 8}, {"label": "far", "n": 9}]
STUDIES = {
    "scan": SMALL | {"model": "local_attraction", "grid": {"inertia": [0.5, 3.2], "box": [10, None]}},
    "loop": SMALL | {"model": "local_attraction", "grid": {"inertia": [1, 2]}, "ramp": RAMP, "warmup": 5},
    "listed": SMALL | {"model": "vicsek", "points": POINTS},
    "followed": SMALL | {"model": "couzin", "timeline": 10},
    "hot": SMALL | {"model": "potential", "params": {}, "steps": 150, "grid": {"time_step": [0.0123456789, 2]}},
    "hunt": SMALL | {"model": "chase_escape", "params": {}},
}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A function that gives a study's folder, holding nothing but its tables."""
    root = tmp_path_factory.mktemp("replay")
    (root / "my.yaml").write_text(yaml.safe_dump({"seed": 5, "results": str(root), "studies": STUDIES}))
    plan = Plan(load_config([root / "my.yaml"]))

    def folder(name):
        if not (root / name / "alignment.parquet").exists():
            tabulate(plan, name)
            shutil.rmtree(root / name / "parts")
            plan.config_file.unlink()
        return root / name

    folder.studies = plan.config.studies
    return folder


@pytest.mark.parametrize(
    ("name", "keys", "query"),
    [
        ("scan", "inertia=3.2 box=null replicate=2", "inertia == 3.2 and box != box and replicate == 2"),
        (
            "loop",
            "leg=Down attraction=1.5 inertia=2 replicate=1",
            "leg == 'down' and attraction == 1.5 and inertia == 2",
        ),
        ("listed", "label=far replicate=1", "n == 9"),
        ("followed", "step=3e1 replicate=1", "step == 30"),
        ("hot", "time_step=0.0123457 replicate=1", "time_step < 1"),
        ("hunt", "replicate=1", "replicate == 1"),
    ],
)
def test_a_row_of_any_model_and_course_is_replayed(finished, capsys, name, keys, query):
    replay(finished(name), keys.split())
    assert "equals the stored row" in capsys.readouterr().out
    rows = pd.read_parquet(finished(name) / "alignment.parquet").query(f"{query} and replicate == {keys[-1]}")
    folder = finished(name) / "replays" / f"row_{rows.index.item()}"
    alignment = np.linalg.norm(np.load(folder / "headings.npy").mean(axis=1), axis=1).mean()
    assert alignment == pytest.approx(rows["alignment"].item())
    assert np.load(folder / "positions.npy").shape == np.load(folder / "headings.npy").shape
    assert imageio_ffmpeg.count_frames_and_secs(folder / "movie.mp4")[0] > 1


def test_the_whole_run_by_its_row_s_number_can_be_classified(finished, tmp_path):
    output = flocksweep("replay", finished("scan"), "--row", 4, "--whole", "--out", tmp_path)
    assert "row 4: box=10.0 inertia=0.5 replicate=1" in output
    run = simulate("local_attraction", {"n": 12, "box": 10, "inertia": 0.5}, 40, seed=5, replicate=1)
    np.testing.assert_array_equal(np.load(tmp_path / "positions.npy"), run.positions[1:])
    assert read_tracks(tmp_path / "positions.npy", box=10).positions.shape == (40, 12, 2)


def test_a_row_that_differs_is_named(finished, capsys, tmp_path):
    table = shutil.copytree(finished("listed"), tmp_path / "moved") / "patterns.parquet"
    rows = read_table(table)
    changed = rows.set_column(rows.column_names.index("n_groups"), "n_groups", pa.array([99] * len(rows)))
    write_table(table, changed, read_provenance(table))
    with pytest.raises(typer.Exit) as stopped:
        replay(table.parent, ["label=Near by", "replicate=0"])
    assert stopped.value.exit_code == 1
    assert "n_groups: stored 99, now " in capsys.readouterr().out


def test_an_unstable_run_has_no_movie(finished, capsys, tmp_path):
    replay(finished("hot"), ["time_step=2", "replicate=0"], out=tmp_path)
    assert "went unstable" in capsys.readouterr().out
    assert {file.name for file in tmp_path.iterdir()} == {"positions.npy", "headings.npy"}


def test_every_row_is_found_by_its_keys(finished):
    keys = pd.read_parquet(finished("loop") / "alignment.parquet")[["inertia", "replicate", "leg", "attraction"]]
    found = [find_row(finished.studies["loop"], row) for row in keys.astype(str).to_dict("records")]
    assert found == list(range(24))


@pytest.mark.parametrize(
    ("keys", "row", "message"),
    [
        ("inertia=1 replicate=0", None, r"add leg= \(up, down\) and attraction= \(0.5, 1.5\)"),
        ("inertia=1 leg=up attraction=0.5", None, r"add replicate= \(0 to 2\)"),
        ("inertia=1 leg=up attraction=0.5 replicate=3", None, "no row has replicate=3"),
        ("inertia=1.9", None, "the nearest is 2.0"),
        ("inertia=1 leg=left", None, "choose from up, down"),
        ("inertai=1", None, "did you mean 'inertia'"),
        ("inertia=1,5", None, "has a comma"),
        ("inertia=1 inertia=2", None, "given twice"),
        ("7", None, "is not KEY=VALUE"),
        ("inertia=1", 0, "not both"),
        ("", 24, "has rows 0 to 23"),
        ("", -1, "has rows 0 to 23"),
    ],
)
def test_keys_that_name_no_single_row_are_refused(finished, keys, row, message):
    with pytest.raises(InputError, match=message):
        replay(finished("loop"), keys.split(), row)


def test_a_folder_that_is_no_study_is_refused(finished):
    with pytest.raises(InputError, match=r"did you mean '.*loop'"):
        replay(finished("loop").with_name("lop"), row=0)
