"""Every default figure of every shape of study, drawn from real runs by the jobs themselves."""

import numpy as np
import pytest

from flocksweep import InputError, Trajectory
from flocksweep.plotting.framing import frame_scene
from flocksweep.plotting.movies import write_movie
from flocksweep.plotting.report.text import settings, study_facts
from flocksweep.workflow.jobs import movies
from tests.plotting.drawing import draw, run_in_this_process

SMALL = {"model": "local_attraction", "params": {"n": 12, "box": 10}, "steps": 80, "replicates": 2}
RAMP = {"param": "noise", "from": 0, "to": 4, "step": 2, "hold": 40}
SHAPES = {
    "one_point": SMALL | {"replicates": 1},
    "three_axes": SMALL | {"grid": {"inertia": [1, 2], "box": [10, None], "update": ["sequential", "simultaneous"]}},
    "points": SMALL | {"points": [{"label": "a $b_ ^$", "speed": 1}, {"label": "c", "dimensions": 3}]},
    "timeline": SMALL | {"timeline": 40, "grid": {"inertia": [1, 2]}},
    "ramp": {"model": "vicsek", "params": {"n": 12}, "ramp": RAMP, "replicates": 2},
    "chase": {"model": "chase_escape", "grid": {"chasers": [1, 4]}, "steps": 2000, "every": 5, "replicates": 2},
}


@pytest.mark.parametrize("shape", SHAPES)
def test_each_panel_of_each_default_figure_shows_data(tmp_path, shape):
    plan = run_in_this_process(tmp_path, {shape: SHAPES[shape]})
    assert len(plan.config.figures) >= 3
    for name in plan.config.figures:
        figure = draw(plan.config, name)
        figure.draw_without_rendering()
        assert all(axes.has_data() for axes in figure.axes), name
    if shape in ("points", "chase"):
        movies.main(plan.config_file, shape)
        assert list(plan.layout.movies(shape).glob("*.mp4"))


def test_axes_carry_name_and_symbol_and_a_missing_pattern_is_said_to_be(tmp_path):
    panels = [{"kind": "density", "x": "inertia"}, {"kind": "snapshot", "where": "pattern == 'long_line'"}]
    panels += [{"kind": "snapshot", "where": "inertia == 2 and replicate == 1"}, {"kind": "vision"}]
    figures = {"mine": {"each": {"study": "scan"}, "panels": panels}}
    plan = run_in_this_process(tmp_path, {"scan": SMALL | {"grid": {"inertia": [1, 2]}}}, figures=figures)
    density, missing, shown, _, _ = draw(plan.config, "mine").axes
    assert (density.get_xlabel(), density.get_ylabel()) == ("inertia $d$", r"alignment $\alpha$")
    np.testing.assert_allclose(density.collections[0].get_array().sum(axis=0), 1)
    assert "did not occur" in missing.texts[0].get_text()
    assert shown.get_xlabel().startswith("scan, replicate 1, step 80\n$d$ = 2")


def test_a_group_on_the_box_s_corner_is_shown_whole():
    angles = np.linspace(0, 2 * np.pi, 60, endpoint=False) + 0.1 * np.arange(5)[:, None]
    scene = frame_scene(Trajectory(2 * np.stack([np.cos(angles), np.sin(angles)], axis=-1) % 40, box=40))
    np.testing.assert_allclose(np.linalg.norm(scene.positions, axis=2), 2, atol=0.02)
    assert 2 < scene.half_width < 3


def test_a_line_follows_an_axis_that_is_a_formula(tmp_path):
    def figures(line):
        return {"mine": {"panels": [{"kind": "curve", "study": "scan", "x": "2 * inertia", "lines": {"half": line}}]}}

    studies = {"scan": SMALL | {"grid": {"inertia": [1, 2]}}}
    plan = run_in_this_process(tmp_path, studies, figures=figures("x * speed"))
    np.testing.assert_allclose(draw(plan.config, "mine").axes[0].lines[-1].get_ydata()[[0, -1]], [1, 2])
    with pytest.raises(InputError, match=r"write x for 2 \* inertia"):
        run_in_this_process(tmp_path, studies, figures=figures("inertia"))


def test_no_band_leaves_its_quantity_s_range_and_a_missing_one_is_explained(tmp_path):
    study = {"model": "vicsek", "params": {"n": 3, "box": 1}, "grid": {"noise": [0, 3, 6]}, "steps": 2, "replicates": 5}
    curve = {"kind": "curve", "study": "s", "x": "noise", "y": "7 + 100 * alignment ** 8"}
    panels = {"five": curve, "weighted": curve | {"weight": "1 + replicate"}, "two": curve | {"where": "replicate < 2"}}
    plan = run_in_this_process(tmp_path, {"s": study}, figures={k: {"panels": [v]} for k, v in panels.items()})
    for name in ("five", "weighted"):
        (band,) = draw(plan.config, name).axes[0].collections[0].get_paths()
        assert 7 <= band.vertices[:, 1].min() < band.vertices[:, 1].max() <= 107 + 1e-4
    figure = draw(plan.config, "two")
    assert not any(path.vertices.size for path in figure.axes[0].collections[0].get_paths())
    assert "fewer than 5 runs" in figure.get_supxlabel()


def test_labels_are_shown_as_typed_and_a_ramp_by_its_real_end(tmp_path):
    labels, ramp = ["r_o=2", "_ref", "no_group"], RAMP | {"to": 5}
    study = SHAPES["ramp"] | {"ramp": ramp, "points": [{"label": label, "box": 2 + len(label)} for label in labels]}
    panels = [{"x": "noise", "hue": "label"}, {"x": "label", "y": "area", "table": "hysteresis"}]
    figures = {"mine": {"each": {"kind": "curve", "study": "s"}, "panels": panels}}
    config = run_in_this_process(tmp_path, {"s": study}, figures=figures).config
    figure = draw(config, "mine")
    assert [text.get_text() for text in figure.axes[0].get_legend().get_texts()] == labels
    assert [text.get_text() for text in figure.axes[1].get_xticklabels()] == labels
    assert "Area, at some points: an interval needs 5 replicates" in " ".join(figure.get_supxlabel().split())
    assert any(setting.value.startswith("0 to 4 and back") for setting in settings(config.studies["s"]))
    assert "switch points need 6" in study_facts(config.studies["s"])["too few for intervals"]


@pytest.mark.parametrize("reads", ["", "cat >/dev/null;"])
def test_a_failure_of_ffmpeg_is_one_line_and_leaves_no_movie(tmp_path, monkeypatch, reads):
    ffmpeg = tmp_path / "ffmpeg"
    ffmpeg.write_text(f'#!/bin/sh\nfor last; do :; done; echo half >"$last"; {reads} echo No space >&2; exit 3')
    ffmpeg.chmod(0o755)
    monkeypatch.setenv("IMAGEIO_FFMPEG_EXE", str(ffmpeg))
    run = Trajectory(np.random.default_rng(0).random((3, 5, 2)))
    with pytest.raises(InputError, match=r"run\.mp4 was not written: ffmpeg exited with code 3: No space$"):
        write_movie(tmp_path / "run.mp4", run, "")
    assert list(tmp_path.iterdir()) == [ffmpeg]


def test_a_role_has_one_colour_in_every_snapshot_though_another_has_no_members(tmp_path):
    (tmp_path / "led.py").write_text(
        "import numpy as np, flocksweep as fs\n"
        "def step(flock, p, rng): flock.positions += flock.velocities\n"
        "def traits(p, rng): return {'role': np.where(np.arange(p.n) < p.leaders, 'leader', 'follower')}\n"
        "MODEL = fs.step_model(step, {'n': 4, 'box': 9.0, 'leaders': 1}, traits=traits)\n"
    )
    study = {"model": str(tmp_path / "led.py"), "grid": {"leaders": [0, 1]}, "steps": 5, "replicates": 1}
    figures = {"mine": {"panels": [{"kind": "snapshot", "study": "s", "by": "leaders"}]}}
    figure = draw(run_in_this_process(tmp_path, {"s": study}, figures=figures).config, "mine")
    unled, led = (axes.collections[1].get_facecolors().tolist() for axes in figure.axes)
    assert unled[0] == led[1] != led[0]
