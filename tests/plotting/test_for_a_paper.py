import matplotlib.pyplot as plt
import numpy as np
import pytest
import yaml

import flocksweep as fs
from flocksweep.plotting.style import LabelWarning, literal_with_maths
from flocksweep.study.config import Config
from flocksweep.study.figures import Kind, Panel
from flocksweep.study.loading import load_config
from flocksweep.study.panel_keys import KEYS_OF_KIND
from flocksweep.support.errors import InputError
from flocksweep.workflow.jobs import figure as figure_job
from flocksweep.workflow.summary import findings
from tests.plotting.drawing import run_in_this_process

STUDY = {"model": "vicsek", "params": {"n": 12}, "grid": {"noise": [1, 3], "speed": [0.1, 0.2]}, "steps": 20}


@pytest.fixture(scope="module")
def results():
    return fs.sweep(**STUDY, replicates=3, cores=1, progress=False)


@pytest.fixture(autouse=True)
def _figures_are_closed():
    yield
    plt.close("all")


def load(folder, figures):
    (folder / "my.yaml").write_text(yaml.safe_dump({"studies": {"scan": STUDY}, "figures": figures}))
    return load_config([folder / "my.yaml"])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("typed", "drawn"),
    [
        (r"noise $\eta$ and $N$", r"noise $\eta$ and $N$"),
        (r"\(d/c\) in $", r"$d/c$ in \$"),
        (r"2$\pi$", r"2$\pi$"),
        ("from $5 to $6", r"from \$5 to \$6"),
        ("5$ or 6$", r"5\$ or 6\$"),
        (r"\$x\$", r"\$x\$"),
    ],
)
def test_dollars_enclose_mathematics_unless_they_are_prices(typed, drawn):
    assert literal_with_maths(typed) == drawn
    assert literal_with_maths(drawn) == drawn  # some labels pass through twice


@pytest.mark.parametrize(("typed", "hint"), [(r"$\etaa$", "cannot draw it"), ("$\alpha$", "read as an escape")])
def test_broken_mathematics_gets_a_hint(typed, hint):
    with pytest.warns(LabelWarning, match=hint):
        assert literal_with_maths(typed) == typed.replace("$", r"\$")


def test_titles_and_labels_are_drawn_as_mathematics(results):
    figure = results.plot("curve", x="noise", x_label=r"$\eta$", title=r"$\varphi$")
    assert (figure.axes[0].get_xlabel(), figure.get_suptitle()) == (r"$\eta$", r"$\varphi$")


def test_the_workflow_s_closing_lines_give_the_hint(tmp_path, capsys):
    figures = {"mine": {"panels": [{"kind": "curve", "study": "scan", "x": "noise", "y_label": r"$\etaa$"}]}}
    plan = run_in_this_process(tmp_path, {"scan": STUDY | {"replicates": 1, "figures": []}}, figures=figures)
    figure_job.main(plan.config_file, "mine")
    log = plan.layout.log("figures", "mine")
    log.parent.mkdir(parents=True, exist_ok=True)
    log.write_text(capsys.readouterr().err)
    assert r"Warning: mine: '$\etaa$' in a label" in findings(plan)


def test_a_band_can_be_a_standard_error(results):
    (band,) = results.plot("curve", x="noise", where="speed == 0.1", band="standard_error").axes[0].collections
    corners = band.get_paths()[0].vertices
    for noise, alignments in results.runs.query("speed == 0.1").groupby("noise")["alignment"]:
        ends = corners[corners[:, 0] == noise, 1]
        assert [ends.min(), ends.max()] == pytest.approx(alignments.mean() + np.array([-1, 1]) * alignments.sem())


def test_a_band_can_be_left_out(results):
    assert results.plot("curve", x="noise").axes[0].collections[0].get_paths()
    assert not results.plot("curve", x="noise", band="none").axes[0].collections[0].get_paths()


def test_a_snapshot_s_caption_can_be_turned_off(results, tmp_path):
    assert "replicate" in results.plot("snapshot").axes[0].get_xlabel()
    assert {ax.get_xlabel() for kind in ("snapshot", "snapshots") for ax in results.plot(kind, caption=False).axes} == {
        ""
    }
    for keys in ({"caption": False}, {"each": {"caption": False}}):
        assert not load(tmp_path, {"scan_snapshots": keys}).figures["scan_snapshots"].panels[0].caption


def test_every_kind_and_every_key_is_listed():
    assert set(KEYS_OF_KIND) == set(Kind.__args__)
    assert set().union(*KEYS_OF_KIND.values()) == set(Panel.model_fields)


@pytest.mark.parametrize(
    ("kind", "keys", "message"),
    [
        ("curve", {"x": "noise", "trails": 5}, "trails: has no effect on a panel of kind curve"),
        ("curve", {"x": "noise", "legend": "beside"}, "legend: has no effect on a curve without `hue`"),
        ("curve", {"x": "noise", "caption": False}, "caption: has no effect"),
        ("rates", {"x": "noise", "y": "alignment"}, "y: has no effect on a panel of kind rates"),
        ("map", {"x": "noise", "y": "speed", "value": "alignment", "hue": "n"}, "hue: has no effect"),
        ("scatter", {"x": "noise", "band": "none"}, "band: has no effect on a scatter without `bins`"),
        ("snapshot", {"x_label": "x"}, "x_label: has no effect"),
        ("curve", {"x": "noise", "published": True}, "published.* has no effect"),
    ],
)
def test_an_ignored_key_is_an_error_in_python_and_in_a_config(results, tmp_path, kind, keys, message):
    with pytest.raises(InputError, match=f"^{message}"):
        results.plot(kind, **keys)
    with pytest.raises(InputError, match=rf"my.yaml, line \d+: figures.mine.*{message}"):
        load(tmp_path, {"mine": {"panels": [{"kind": kind, "study": "scan"} | keys]}})


@pytest.mark.parametrize("keys", [{"formats": "svg"}, {"caption": "text"}, {"trails": 3}, {"branches": True}])
def test_a_default_figure_refuses_a_key_that_nothing_in_it_uses(results, keys):
    with pytest.raises(InputError, match=f"^{next(iter(keys))}: has no effect"):
        results.plot("measures", **keys)


def test_lines_need_numbers_along_x(results):
    with pytest.raises(InputError, match="lines: has no effect"):
        results.plot("curve", x="study", lines={"half": "0.5"})


def test_shared_keys_apply_where_they_can(results, tmp_path):
    assert any(ax.get_ylabel() == "share" for ax in results.plot("phases", value_label="share").axes)
    panels = [{"kind": "curve"}, {"kind": "density"}]
    each = {"study": "scan", "x": "noise", "hue": "speed"}
    config = load(tmp_path, {"mine": {"each": each, "panels": panels}, "scan_phases": {"each": {"limits": [0, 0.5]}}})
    assert [panel.hue for panel in config.figures["mine"].panels] == ["speed", None]
    assert {(each.kind, each.limits) for each in config.figures["scan_phases"].panels} == {
        ("phases", None),
        ("map", (0, 0.5)),
    }
    assert Config.model_validate_json(config.model_dump_json()).figures["mine"] == config.figures["mine"]
    with pytest.raises(InputError, match=r"figures\.mine\.each\.trails: has no effect"):
        load(tmp_path, {"mine": {"each": each | {"trails": 3}, "panels": panels}})
    with pytest.raises(InputError, match=r"figures\.scan_phases\.each\.where: .*nois"):
        load(tmp_path, {"scan_phases": {"each": {"where": "nois > 1"}}})


@pytest.mark.parametrize("space", [{"box": 10}, {"walls": fs.Rectangle((0, 0), (10, 10))}, {}])
@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_run_can_be_drawn_in_its_own_coordinates(space, dimensions):
    if "walls" in space and dimensions == 3:
        space = {"walls": fs.Circle((5, 5, 5), 5)}
    run = fs.Trajectory(np.random.default_rng(0).uniform(6, 7, (3, 5, dimensions)), **space)
    (ax,) = run.plot(centred=False).axes
    np.testing.assert_array_equal(ax.collections[-1].get_offsets(), run.positions[-1, :, :2])
    assert ax.get_xlim() == pytest.approx((0, 10) if space else (6, 7), abs=0.5)
    assert len(ax.get_xticks()) > 2
