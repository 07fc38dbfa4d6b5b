"""The report of a real run, as a reader meets it."""

import re
import shlex
from base64 import b64decode
from io import BytesIO

import numpy as np
import pytest
from PIL import Image

from flocksweep.analysis.rounds import margin
from flocksweep.patterns.labels import KINDS, in_words
from flocksweep.plotting.framing import frame_scene
from flocksweep.plotting.report.clips import excerpt
from flocksweep.store.clips import read_clips
from flocksweep.study.runs import find_row
from flocksweep.workflow.jobs.report import build_report
from tests.plotting.report.conftest import HOSTILE

expect = pytest.importorskip("playwright.sync_api", reason="playwright is not installed").expect


def command(section, containing):
    """The words of the replay command, once it holds this text."""
    expect(section.locator("code")).to_contain_text(re.compile(containing))
    return shlex.split(section.locator("code").inner_text())


def row_of(run, words):
    return find_row(run.config.studies[words[2].removeprefix("results/")], dict(w.split("=", 1) for w in words[3:]))


def kind_of(run, name, row):
    return in_words(KINDS[tuple(run.table(name, "patterns").loc[row, ["pattern", "variant"]])])


def picture(section):
    """The player's pixels, once the screen has been drawn again."""
    section.locator(".player").scroll_into_view_if_needed()
    return section.locator(".player").evaluate(
        """async canvas => {
            for (const _ of [1, 2, 3]) await new Promise(requestAnimationFrame);
            return canvas.toDataURL();
        }"""
    )


def corner(section, right, top, act="click"):
    """Pick the cell in a corner of the diagram."""
    size = section.locator(".diagram").bounding_box()
    position = {"x": size["width"] - 10 if right else 60, "y": 172 if top else size["height"] - 50}
    getattr(section.locator(".diagram"), act)(position=position)


def test_a_clicked_point_shows_its_rates_and_a_run_of_each_pattern(run, visit):
    plane = visit().locator("#study-plane")
    plane.get_by_label("update").select_option(label="sequential")
    corner(plane, right=True, top=True)
    words = command(plane, r"(?=.*inertia=3 )(?=.*blind_angle=2 )(?=.*update=sequential )")
    assert words[:3] == ["flocksweep", "replay", "results/plane"]

    rates = run.table("plane", "rates").query("inertia == 3 and blind_angle == 2 and update == 'sequential' and count")
    patterns = plane.locator(".rates button:not(.variant)")
    assert patterns.count() == len(rates) > 1
    for rate in rates.itertuples():
        button = patterns.filter(has_text=in_words(rate.pattern))
        shown = [float(number) for number in re.findall(r"[\d.]+", button.inner_text())]
        assert shown == pytest.approx([100 * rate.rate, 100 * rate.low, 100 * rate.high, rate.count, 10], abs=0.51)
        button.click()
        expect(plane.locator(".showing b")).to_contain_text(in_words(rate.pattern))
        assert (
            kind_of(run, "plane", row_of(run, command(plane, "replicate"))) == plane.locator(".showing b").inner_text()
        )


def test_the_page_opens_with_a_diagram_a_run_and_the_main_figures(visit):
    page = visit()
    sections = page.locator("main section").evaluate_all("all => all.map(each => each.id)")
    assert sections[:3] == ["study-plane", "figures", "claims"]
    for part in (".diagram", ".player"):
        expect(page.locator(part).first).to_be_in_viewport(ratio=1)


def test_a_click_between_the_runs_of_a_refined_plane_plays_the_nearest(run, visit):
    edge, study = visit().locator("#study-edge"), run.config.studies["edge"]
    rows, sliders = run.table("edge"), edge.locator(".controls [type=range]")
    axes = study.design.finest_grid
    ran = np.array([[axes[name].index(study.given_at(at)[name]) for name in axes] for at in range(study.point_count)])
    nodes = np.array(list(np.ndindex(*map(len, axes.values()))))
    gaps = np.linalg.norm(nodes[:, None] - ran, axis=2).min(axis=1)
    assert gaps.max() > 1
    for node in nodes[np.argsort(gaps)[[0, -2, -1]]]:
        for slider, index in zip(sliders.all(), node, strict=True):
            slider.fill(str(index))
        picture(edge)
        played = rows.loc[row_of(run, command(edge, "replicate")), list(axes)]
        place = [values.index(played[name]) for name, values in axes.items()]
        assert np.linalg.norm(node - place) == np.linalg.norm(node - ran, axis=1).min()
        expect(edge.locator(".share").first).to_contain_text(f"/{(rows[list(axes)] == played).all(axis=1).sum()}")
        expect(edge.locator(".no-clip")).to_be_hidden()
    bare = edge.locator(".diagram").evaluate("canvas => canvas.toDataURL()")
    edge.get_by_label("where the runs were").check()
    assert edge.locator(".diagram").evaluate("canvas => canvas.toDataURL()") != bare


def test_a_study_says_its_true_size_and_what_its_numbers_lack(run, visit):
    page, rates = visit(), run.table("edge", "rates")
    points = rates.groupby(["inertia", "blind_angle"])
    runs = points["count"].sum()
    rates["margin"] = margin(rates["rate"], points["count"].transform("sum"))
    short = (rates.groupby(["inertia", "blind_angle"])["margin"].max() > 0.3).sum()
    imprecise = page.locator("#study-edge .notice", has_text="most_replicates")
    expect(imprecise).to_contain_text(f"±0.3 at {short} of {len(runs)} points: (")
    sizes = page.locator("#study-edge > .facts dd").all_inner_texts()
    assert sizes[1:5] == [f"{len(runs)} of 153", f"{runs.min()} to {runs.max()}", "±0.3", f"{runs.sum():,}"]
    expect(page.locator("#study-cloud .notice")).to_contain_text(f"24 of 24 rows ({run.table('cloud')['note'][0]})")
    expect(page.locator("#study-cloud .settings")).to_contain_text("box = sqrt(n / density)")


def test_a_sample_is_scattered_on_the_axes_that_are_chosen(run, visit):
    cloud, rows = visit().locator("#study-cloud"), run.table("cloud")
    for axis in ("speed δ", "mean alignment"):
        for direction in ("across", "upwards"):
            cloud.get_by_label(direction).select_option(label=axis)
        for far, extreme in ((True, "idxmax"), (False, "idxmin")):
            size = cloud.locator(".diagram").bounding_box()
            cloud.locator(".diagram").click(position={"x": size["width"] - 2 if far else 2, "y": 2 if far else 400})
            picture(cloud)
            assert row_of(run, command(cloud, "replicate")) == rows["speed" if "speed" in axis else "alignment"].agg(
                extreme
            )
    cloud.locator(".diagram").press("ArrowRight")
    picture(cloud)
    assert row_of(run, command(cloud, "replicate")) == rows["alignment"].nsmallest(2).index[1]


def test_the_keyboard_walks_along_both_legs_of_a_loop(run, visit):
    loop = visit().locator("#study-loop")
    loop.get_by_label("speed noise").select_option(label="0.5")
    corner(loop, right=False, top=False)
    means = run.table("loop").query("speed_noise == 0.5").groupby(["leg", "attraction"])["alignment"].mean()
    for key, leg, attraction in (("ArrowRight", "down", 2.5), ("ArrowUp", "up", 2.5), ("ArrowLeft", "up", 3.5)):
        loop.locator(".diagram").press(key)
        command(loop, rf"speed_noise=0.5 replicate=\d leg={leg} attraction={attraction}$")
        assert float(loop.locator(".point dd").first.inner_text()) == pytest.approx(means[leg, attraction], rel=5e-3)
    area = float(loop.locator(".point dd").last.inner_text().split()[0])
    assert area == pytest.approx(run.table("loop", "hysteresis")["area"][1], rel=5e-3)


def test_the_picture_moves_until_it_is_paused(visit):
    page = visit(reduced_motion="no-preference")
    for name in ("plane", "hunt"):
        section = page.locator(f"#study-{name}")
        assert picture(section) != picture(section)
        section.get_by_role("button", name="Pause").click()
        assert picture(section) == picture(section)


def test_dragging_turns_a_3d_run_and_no_flat_one(visit):
    page = visit()
    for name, turns in (("solid", True), ("plane", False)):
        section = page.locator(f"#study-{name}")
        before, player = picture(section), section.locator(".player")
        player.drag_to(player, source_position={"x": 100, "y": 200}, target_position={"x": 180, "y": 240})
        assert (picture(section) != before) == turns


@pytest.mark.parametrize("name", ["plane", "solid"])
def test_the_dots_stand_where_the_named_run_s_particles_were(run, visit, name):
    section = visit().locator(f"#study-{name}")
    [clip] = read_clips(run.results / name / "clips.parquet", [row_of(run, command(section, "replicate"))])
    section.locator(".frame").press("End")
    expect(section.locator(".step")).to_have_text(f"step {clip.step}")
    scene = frame_scene(excerpt(clip.trajectory)[0])
    positions = scene.positions[-1] / scene.half_width
    if positions.shape[1] == 3:  # the view opens 0.3 to the right and 0.35 down
        right, near = positions[:, [0, 2]].dot([[np.cos(0.3), -np.sin(0.3)], [np.sin(0.3), np.cos(0.3)]]).T
        positions = np.stack([right, np.cos(0.35) * positions[:, 1] - np.sin(0.35) * near], axis=1)
    opacity = np.asarray(Image.open(BytesIO(b64decode(picture(section).partition(",")[2]))))[..., 3]
    x, y = ((1 + positions[np.abs(positions).max(axis=1) < 0.98] * [1, -1]) * len(opacity) / 2).astype(int).T
    inked = opacity[y, x]
    assert len(inked) > 15
    assert min(inked) > 50


def test_a_chase_shows_how_its_runs_ended(run, visit):
    hunt = visit().locator("#study-hunt")
    caught = run.table("hunt", "outcomes")["caught"]
    for ending, count in caught.map({True: "all caught", False: "none caught"}).value_counts().items():
        expect(hunt.locator(".rates button", has_text=ending)).to_contain_text(f"{count}/6")
    assert re.fullmatch(r"replicate=\d", *command(hunt, "replicate")[3:])


def test_a_point_without_a_clip_plays_the_nearest_and_still_gives_its_command(run, visit, tmp_path):
    (tmp_path / "tight.html").write_bytes(build_report(run.config, 300_000))
    plane = visit(tmp_path / "tight.html").locator("#study-plane")
    clipless = 0
    for right, top in np.ndindex(2, 2):
        corner(plane, right, top)
        expect(plane.locator("samp")).to_contain_text(
            re.compile(f"(?=.*inertia={3 if right else 0.5} )(?=.*angle={2 * top} )")
        )
        own, played = (
            row_of(run, ["", "", "plane", *shlex.split(plane.locator(part).text_content())[3:]])
            for part in ("samp", "code")
        )
        expect(plane.locator(".showing b")).to_have_text(kind_of(run, "plane", played))
        assert run.table("plane", "patterns")["pattern"][[own, played]].nunique() == 1
        clipless += plane.locator(".instead").is_visible() and own != played
    assert clipless


def test_the_claims_are_folded_under_their_tally_and_those_that_differ_come_first(visit):
    claims = visit().locator("#claims")
    assert claims.locator(".tally > summary").all_inner_texts() == ["1 differs", "2 reproduced"]
    claims.get_by_text("differs").click()
    expect(claims.locator("tbody tr:visible [data-title=Published]")).to_have_text(["7 6.5 to 7.5"])


def test_users_text_stays_text(run, visit):
    page = visit()
    assert page.title() == HOSTILE
    for place in ("h1", "#study-plane .about", "figcaption b", ".says summary", "#study-solid option"):
        expect(page.locator(place).first).to_contain_text(HOSTILE)
    solid = page.locator("#study-solid")
    corner(solid, right=True, top=False)
    words = command(solid, "script.*step=300")
    assert run.table("solid").loc[row_of(run, words), ["label", "step"]].tolist() == [HOSTILE, 300]


def test_a_phone_needs_no_sideways_scrolling_and_can_tap(visit):
    page = visit(width=375, has_touch=True, is_mobile=True)
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    page.locator(".zoom").tap()
    assert page.evaluate("document.querySelector('figure img').naturalWidth") > 1000
    corner(page.locator("#study-plane"), right=False, top=False, act="tap")
    command(page.locator("#study-plane"), "(?=.*inertia=0.5 )(?=.*blind_angle=0 )")
    assert page.evaluate("document.documentElement.scrollWidth") == 375
