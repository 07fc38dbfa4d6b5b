import json

import numpy as np
import pandas as pd

import flocksweep as fs
from tests.cli.program import flocksweep

KEYS = {"model": "vicsek", "unknown": {"noise": [0.5, 5]}, "runs": 64, "warmup": 50}


def record(file, noise):
    np.save(file, fs.simulate("vicsek", {"n": 20, "box": 5, "noise": noise}, 40, seed=1).positions)


def test_the_workflow_the_command_and_python_agree_and_a_new_recording_repeats_no_run(project):
    file = project.folder / "tracks.npy"
    record(file, noise=2)
    project.write({}, fits={"mine": KEYS | {"tracks": "tracks.npy", "read": {"box": 5}}})
    assert "mine: The model vicsek is plausible" in project.run(cores=1)
    assert "<td>noise</td>" in (project.results / "report.html").read_text()

    options = ["--box", 5, "--model", "vicsek", "--unknown", "noise=0.5:5", "--runs", 64, "--warmup", 50, "--seed", 7]
    assert "is plausible" in flocksweep("fit", file, *options, "--cores", 1, cwd=project.folder)
    expected = fs.fit(fs.read_tracks(file, box=5), **KEYS, seed=7, cores=1, progress=False).parameters
    for folder in project.results / "mine" / "fit", project.results / "tracks" / "tracks_fit_vicsek":
        found = pd.read_csv(folder / "parameters.csv", index_col="parameter", keep_default_na=False)
        pd.testing.assert_frame_equal(found, expected, rtol=1e-4, atol=1e-7)

    record(file, noise=4)
    project.run(cores=1)
    assert project.jobs.keys() == {"fit", "html_report", "all", "total"}
    verdict = json.loads((project.results / "mine" / "fit" / "fit.json").read_text())
    assert abs(verdict["parameters"][0]["estimate"] - 4) < 0.6
