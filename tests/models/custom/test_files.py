import os
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import flocksweep as fs
from flocksweep.models import find_model
from flocksweep.models.custom.files import load_file
from flocksweep.support import shipped

MODEL = """import flocksweep as fs
from helper import PACE
def step(flock, p, rng):
    from tools.more import EXTRA
    flock.velocities[:] = PACE + EXTRA + 0
    flock.positions += flock.velocities
MODEL = fs.step_model(step, {"n": 2})
"""


def write(folder, pace=1, extra=0):
    (folder / "tools").mkdir(parents=True, exist_ok=True)
    texts = {"mine.py": MODEL, "helper.py": f"PACE = {pace}", "tools/more.py": f"EXTRA = {extra}", "unused.py": "1 / 0"}
    for name, text in texts.items():
        (folder / name).write_text(text)
        os.utime(folder / name, (0, 0))  # as when an edit comes within the same second
    return folder / "mine.py"


def pace(file):
    return round(fs.simulate(file, {}, 1).moves[0, 0, 0])


def test_an_edit_is_seen_at_once(tmp_path):
    assert pace(write(tmp_path)) == 1
    assert pace(write(tmp_path, pace=2)) == 2
    file = write(tmp_path, pace=2, extra=3)
    assert pace(file) == 5
    file.write_text(MODEL.replace("+ 0", "+ 4"))
    assert pace(file) == 9
    assert find_model(file) is find_model(file)
    assert [each.name for each in load_file(file).reads.files] == ["mine.py", "helper.py", "more.py"]


def test_a_helper_that_the_notebook_has_imported_is_loaded_afresh(tmp_path, monkeypatch):
    file = write(tmp_path / "model")
    (tmp_path / "model" / "helper.py").write_text("from far_away import PACE")
    (tmp_path / "far_away.py").write_text("PACE = 1")
    monkeypatch.syspath_prepend(tmp_path)
    assert import_module("far_away").PACE == 1
    (tmp_path / "far_away.py").write_text("PACE = 3")
    assert pace(file) == 3


def test_two_folders_keep_their_own_helpers(tmp_path):
    one, other = write(tmp_path / "one"), write(tmp_path / "other", pace=2, extra=5)
    assert [pace(file) for file in (one, other, one)] == [1, 7, 1]


@pytest.mark.parametrize(("name", "encoding"), [("random.py", "utf-8-sig"), ("my model-2.py", "utf-16")])
def test_a_file_of_any_name_and_encoding_gives_the_notebook_s_run(tmp_path, name, encoding):
    code = (shipped.EXAMPLES / "nearest.py").read_text()
    (tmp_path / name).write_text(code, encoding, newline="\r\n")
    exec(code, cell := {"__name__": "__main__"})
    np.testing.assert_array_equal(*(fs.simulate(model, {}, 3).positions for model in (tmp_path / name, cell["MODEL"])))


def test_a_model_in_the_first_release_s_style_runs_as_it_did():
    run = fs.simulate(Path(__file__).with_name("released_lanes.py"), {}, 20, seed=1)
    assert run.positions[-1, 0] == pytest.approx([5.499642, 3.299638], abs=1e-5)
