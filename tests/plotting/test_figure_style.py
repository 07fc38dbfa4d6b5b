"""Figures for a paper: their size, formats and style."""

import re

import matplotlib as mpl
import pytest
import yaml
from matplotlib.backends.backend_pdf import PdfFile
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image

from flocksweep import InputError
from flocksweep.plotting.labels import wrap_at_commas
from flocksweep.plotting.style import save
from flocksweep.study.loading import load_config
from flocksweep.workflow.jobs import figure
from flocksweep.workflow.plan import Plan
from tests.plotting.drawing import draw
from tests.plotting.test_uneven import made_up

STUDY = {"model": "vicsek", "grid": {"noise": [0, 1, 2]}, "replicates": 8}
STYLE = 'font.size: 20  # large\nlines.linewidth: 3\ntext.color: "#123456"\nsavefig.bbox: tight\nbackend: svg\n'


def planned(folder, **keys):
    (folder / "my.yaml").write_text(yaml.safe_dump({"results": str(folder), "studies": {"s": STUDY}} | keys))
    plan = Plan(load_config([folder / "my.yaml"]))
    plan.divide()
    plan.write_job_inputs()
    return plan


@pytest.fixture
def folder(tmp_path):
    made_up(tmp_path, STUDY)
    (tmp_path / "paper.mplstyle").write_text(STYLE, encoding="utf-16")
    return tmp_path


def test_a_style_holds_for_all_fonts_and_lines_and_ends_with_the_drawing(folder):
    own = {"s_phases": {"style": {"lines.linewidth": 5}}}
    config = planned(folder, figure_defaults={"style": ["ggplot", "paper.mplstyle"]}, figures=own).config
    before = dict.copy(mpl.rcParams)
    for name, width in (("s_phases", 5), ("s_measures", 3)):
        drawn = draw(config, name)
        drawn.draw_without_rendering()
        texts = [text for text in drawn.findobj(Text) if text.get_text() and text.get_visible()]
        assert min(text.get_fontsize() for text in texts) > 16
        assert {line.get_linewidth() for line in drawn.axes[0].lines} == {width}
        assert drawn.texts[0].get_color() == "#123456"
    assert dict.copy(mpl.rcParams) == before


def test_files_have_exactly_the_size_and_formats_asked_for_and_dropped_ones_go(folder):
    defaults = {"style": "paper.mplstyle", "size": ["127mm", 4], "formats": "SVG"}
    plan = planned(folder, figure_defaults=defaults, figures={"s_phases": {"formats": ["pdf", "svg"]}})
    figure.main(plan.config_file, "s_phases")
    png, pdf, svg = (folder / "figures" / f"s_phases.{ending}" for ending in ("png", "pdf", "svg"))
    with Image.open(png) as picture:
        assert picture.size == (1000, 800)
    assert b"/MediaBox [ 0 0 360 288 ]" in pdf.read_bytes()
    assert 'width="360pt" height="288pt"' in svg.read_text()
    assert {file.suffix for file in plan.targets() if file.stem == "s_measures"} == {".png", ".svg"}
    (folder / "figures" / "s_measures.pdf").write_text("the user's own")
    assert planned(folder, figure_defaults=defaults).stale_outputs.files == [pdf]


def test_a_changed_style_file_draws_again(folder):
    def version():
        return planned(folder, figure_defaults={"style": "paper.mplstyle"}).versions["figure/s_phases"]

    first = version()
    assert version() == first
    (folder / "paper.mplstyle").write_text("font.size: 8")
    assert version() != first


def test_a_source_s_figure_can_be_adjusted(tmp_path):
    (tmp_path / "theirs.yaml").write_text("figures: {one: {title: T, panels: [{kind: rates, study: s, x: noise}]}}")
    spec = planned(tmp_path, source="theirs.yaml", figures={"one": {"size": "2.54 cm"}}).config.figures["one"]
    assert (spec.title, spec.size, len(spec.panels)) == ("T", [1], 1)


@pytest.mark.parametrize(
    ("figures", "words"),
    [
        ({"s_phases": {"size": [85, 60]}}, "size: 85 in is not between"),
        ({"s_phases": {"size": "wide"}}, "size: needs a width"),
        ({"s_phases": {"formats": ["svgg"]}}, "did you mean 'svg'"),
        ({"s_phases": {"style": "ggplt"}}, "did you mean 'ggplot'"),
        ({"s_phases": {"style": "lost.mplstyle"}}, "lost.mplstyle: no such file"),
        ({"s_phases": {"style": {"font.sise": 8}}}, "did you mean 'font.size'"),
        ({"s_phases": {"style": {"font.size": "big"}}}, "style: font.size: "),
        ({"s_phase": {"size": 3}}, "did you mean 's_phases'"),
    ],
)
def test_a_faulty_style_is_refused_with_its_line(tmp_path, figures, words):
    with pytest.raises(InputError, match=rf"my\.yaml, line \d+: .*{re.escape(words)}"):
        planned(tmp_path, figures=figures)


def test_a_pdf_holds_no_bitmap_of_the_whole_figure_for_each_panel(tmp_path, monkeypatch):
    held, hold = [], PdfFile.imageObject
    monkeypatch.setattr(PdfFile, "imageObject", lambda file, image: (held.append(image), hold(file, image))[1])
    figure = Figure()
    for axes in figure.subplots(3):
        axes.pcolormesh([[0, 1], [2, 3]], rasterized=True)
    unpatched = PdfFile.imageObject
    save(figure, tmp_path / "maps", ["pdf"])
    assert PdfFile.imageObject is unpatched
    assert [image.flags.owndata for image in held] == [True] * 3


def test_a_matplotlib_without_the_patched_method_still_writes_a_pdf(tmp_path, monkeypatch):
    monkeypatch.delattr(PdfFile, "imageObject")
    figure = Figure()
    figure.add_subplot().plot([0, 1])
    save(figure, tmp_path / "line", ["pdf"])
    assert (tmp_path / "line.pdf").read_bytes().startswith(b"%PDF")
    assert not hasattr(PdfFile, "imageObject")


@pytest.mark.parametrize(
    ("text", "broken"),
    [
        ("(a) $η$ = 0.2, update = sequential", "(a) $η$ = 0.2,\nupdate = sequential"),
        ("$f(long one, long other)$, a, b", "$f(long one, long other)$,\na, b"),
        ("a title of many plain words", "a title of many\nplain words"),
    ],
)
def test_titles_break_between_settings_and_outside_mathematics(text, broken):
    assert wrap_at_commas(text, 20) == broken
