"""A study says once how its particles are drawn."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import yaml
from matplotlib.collections import EllipseCollection

import flocksweep as fs
from flocksweep.cli.replay import replay
from flocksweep.plotting import movies
from flocksweep.study.loading import load_config
from flocksweep.workflow.jobs import movies as movies_job
from flocksweep.workflow.plan import Plan
from tests.plotting.drawing import draw, run_in_this_process
from tests.workflow.in_process import tabulate

MODEL = """
import numpy as np, flocksweep as fs

def step(flock, p, rng):
    flock.positions += 0.1 * flock.velocities

def traits(p, rng):
    return {"mass": p.grain * np.linspace(1, 2, p.n), "team": np.where(np.arange(p.n) < 4 * p.grain - 2, "a", "b")}

MODEL = fs.step_model(step, {"n": 6, "box": 9.0, "grain": 0.5}, traits=traits)
"""
STYLE = {"hue": "mass", "diameter": "grain"}


@pytest.fixture
def study(tmp_path):
    (tmp_path / "grains.py").write_text(MODEL)
    yield {"model": str(tmp_path / "grains.py"), "grid": {"grain": [0.5, 1]}, "steps": 6, "replicates": 1}
    plt.close("all")


def loaded(folder, study, **settings):
    (folder / "my.yaml").write_text(yaml.safe_dump({"results": str(folder), "studies": {"s": study}, **settings}))
    return load_config([folder / "my.yaml"])


def diameters(ax):
    return {width for discs in ax.findobj(EllipseCollection) for width in discs.get_widths().tolist()}


def test_snapshots_share_one_scale_and_a_panel_can_differ(tmp_path, study):
    each = {"kind": "snapshot", "study": "s", "by": "grain"}
    figures = {"usual": {"each": each}, "teams": {"each": each | {"hue": "team", "diameter": "none"}}}
    config = run_in_this_process(tmp_path, {"s": study | {"particle_style": STYLE}}, figures=figures).config
    small, large = draw(config, "usual").axes
    assert (diameters(small), diameters(large)) == ({0.5}, {1})
    assert not small.child_axes
    assert large.child_axes[0].get_ylim() == (0.5, 2)
    heaviest_small, lightest_large = small.collections[0].get_facecolors()[5], large.collections[0].get_facecolors()[0]
    assert heaviest_small.tolist() == lightest_large.tolist()
    assert diameters(draw(config, "s_snapshots").axes[0])

    teams = draw(config, "teams")
    only_b, both = (ax.collections[1].get_facecolors().tolist() for ax in teams.axes)
    assert only_b[0] == both[-1] != both[0]
    assert [text.get_text() for text in teams.legends[0].get_texts()] == ["team = a", "team = b"]
    assert not diameters(teams.axes[0])


def test_a_new_style_reaches_every_picture_and_repeats_no_run_table_or_clip(tmp_path, study, monkeypatch):
    before = run_in_this_process(tmp_path, {"s": study})
    after = Plan(loaded(tmp_path, study | {"particle_style": STYLE}))
    assert tabulate(after) == 0
    changed = {task for task, version in after.versions.items() if version != before.versions[task]}
    assert changed == {"figure/s_snapshots", "movies/s", "report"}

    drawn = []
    real = movies.particle_artists
    monkeypatch.setattr(
        movies, "particle_artists", lambda *given, **keys: drawn.append(given[3]) or real(*given, **keys)
    )
    movies_job.main(after.config_file, "s")
    assert drawn[0].scale.hue == "mass"
    replay(tmp_path / "s", ["grain=1"])
    assert (drawn[-1].scale.hue, drawn[-1].diameter) == ("mass", 1)
    assert diameters(fs.load(tmp_path / "s").plot("snapshot", where="grain == 1").axes[0]) == {1}

    tabulate(Plan(loaded(tmp_path, study)))
    assert fs.load(tmp_path / "s").study.particle_style is None


def test_a_sweep_takes_the_style_and_keeps_it_when_saved(tmp_path, study):
    results = fs.sweep(**study, particle_style={"diameter": "mass"}, progress=False, cores=1)
    results.save(tmp_path / "saved")
    for each in (results, fs.load(tmp_path / "saved")):
        np.testing.assert_allclose(
            sorted(diameters(each.plot("snapshot", where="grain == 1").axes[0])), np.linspace(1, 2, 6)
        )
    assert load_config([tmp_path / "saved" / "study.yaml"]).studies["grains"].particle_style.diameter == "mass"
    assert diameters(results.plot("snapshots", diameter=0.25).axes[0]) == {0.25}
    with pytest.raises(fs.InputError, match=r"^hue: there is no trait 'mas'; did you mean 'mass'"):
        results.plot("snapshots", hue="mas")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"hue": "grain"}, "hue: there is no trait 'grain'"),
        ({"diameter": "gain"}, "diameter: there is no trait or parameter 'gain'; did you mean 'grain'"),
        ({"diameter": -1}, "diameter: needs a positive length"),
        ({"diameter": "2 * grain"}, "diameter: needs a positive length, or the name of"),
        ({"diameter": "walls"}, "diameter: the parameter walls must be a positive length"),
        ({"diameter": "team"}, "diameter: the trait 'team' must hold lengths"),
        ({"cyclic": True}, "cyclic: has no effect without `hue`"),
        ({"colour": "mass"}, "colour: unknown key"),
    ],
)
def test_a_wrong_key_is_refused_with_its_line_before_any_job(tmp_path, study, keys, message):
    with pytest.raises(fs.InputError, match=rf"my.yaml, line \d+: studies.s.particle_style.{message}"):
        loaded(tmp_path, study | {"particle_style": keys})
    with pytest.raises(fs.InputError, match=rf"my.yaml, line \d+: figures.mine.panels.0.{message}"):
        loaded(tmp_path, study, figures={"mine": {"panels": [{"kind": "snapshot", "study": "s"} | keys]}})


def test_a_hue_that_is_shared_with_a_curve_is_not_a_snapshot_s(tmp_path, study):
    figure = {"each": {"study": "s", "hue": "grain"}, "panels": [{"kind": "curve", "x": "n"}, {"kind": "snapshot"}]}
    panels = loaded(tmp_path, study, figures={"mine": figure}).figures["mine"].panels
    assert [panel.hue for panel in panels] == ["grain", None]


@pytest.mark.parametrize("space", [{"box_y": 6}, {"box_y": 6, "walls": "channel"}])
def test_snapshots_of_a_long_box_stand_under_each_other_and_fill_the_figure(tmp_path, study, space):
    results = fs.sweep(**study, params={"box": 36} | space, progress=False, cores=1)
    figure = results.plot("snapshots", by="grain", variants=False)
    figure.draw_without_rendering()
    upper, lower = figure.axes
    assert upper.bbox.y0 > lower.bbox.y1
    assert np.ptp(upper.get_xlim()) == 36
    assert 6 <= np.ptp(upper.get_ylim()) < 7.5
    assert upper.bbox.width > 0.85 * figure.bbox.width
