"""The player shows a study's space and its particle style."""

from base64 import b64decode
from io import BytesIO

import numpy as np
import pytest
from matplotlib import colormaps
from PIL import Image

from flocksweep.workflow.jobs.report import build_report
from tests.plotting.drawing import run_in_this_process
from tests.plotting.report.test_in_a_browser import expect, picture

# Two particles go along y = 8, and end at x = 39.5 and x = 19.5. Their phases rise by 0.1 a step.
MODEL = """
import numpy as np, flocksweep as fs

def step(flock, p, rng):
    flock.positions += flock.velocities
    flock.traits["phase"] += 0.1

def start(p, rng):
    return np.array([[19.5, 8, 5], [39.5, 8, 5]])[:, : p.dimensions], np.eye(1, p.dimensions).repeat(2, axis=0)

def obstacles(p):
    d = p.dimensions
    return [fs.Circle((10, 3, 5)[:d], 2), fs.Rectangle((28, 1, 3)[:d], (32, 4, 7)[:d])]

MODEL = fs.step_model(
    step, {"n": 2, "box": 40.0, "size": 3.0}, start=start, obstacles=obstacles,
    traits=lambda p, rng: {"phase": np.array([0.0, 3.0])},
)
"""
BAND = 30  # pixels above and below the picture
WHITE, SOLID = [255] * 3, [0xB8] * 3


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("corridor")
    (folder / "corridor.py").write_text(MODEL)
    channel = {"box_y": 10, "walls": "channel"}
    usual = {"steps": 20, "replicates": 1, "figures": []}
    corridor = usual | {"model": str(folder / "corridor.py"), "particle_style": {"hue": "phase", "diameter": "size"}}
    crowd = {"model": "vicsek", "params": {"n": 400, "box": 40, "box_y": 10}, "grid": {"noise": [0.1, 0.2]}}
    studies = {
        "flat": corridor | {"params": channel},
        "solid": corridor | {"params": channel | {"dimensions": 3, "box_z": 10}},
        "crowd": usual | crowd | {"particle_style": {"hue": "heading"}, "start": "ordered"},
    }
    (folder / "report.html").write_bytes(build_report(run_in_this_process(folder, studies).config))
    return folder / "report.html"


def pixels(section):
    return np.asarray(Image.open(BytesIO(b64decode(picture(section).partition(",")[2])))).astype(int)


def of_angle(angle):
    return 255 * np.array(colormaps["hsv"](angle / (2 * np.pi) % 1)[:3])


def count_like(image, colour):
    return ((np.abs(image[BAND:-BAND, :, :3] - colour).max(axis=2) < 20) & (image[BAND:-BAND, :, 3] == 255)).sum()


def test_a_channel_is_long_with_its_walls_obstacles_and_discs_in_their_places(report, visit):
    flat = visit(report).locator("#study-flat")
    flat.locator(".frame").press("End")
    expect(flat.locator(".step")).to_have_text("step 20")
    image = pixels(flat)
    height, width, _ = image.shape
    assert width > 0.9 * flat.locator(".explorer").bounding_box()["width"]

    def at(*places):
        x, y = np.transpose(places) * width / 40
        return image[(height / 2 + 5 * width / 40 - y).astype(int), x.astype(int), :3]

    assert at((10, 3), (11.8, 3), (28.2, 1.2), (31.8, 3.8), (5, -0.2), (5, 10.2)).tolist() == [SOLID] * 6
    assert at((12.2, 3), (27.8, 2), (30, 4.2), (5, 0.2), (5, 9.8), (1.2, 8), (21.2, 8)).tolist() == [WHITE] * 7
    # The first disc lies across the periodic edge.
    np.testing.assert_allclose(at((38.2, 8), (0.8, 8), (20.8, 8)), [of_angle(2), of_angle(2), of_angle(5)], atol=16)


def test_colours_follow_the_phase_and_have_a_key(report, visit):
    flat = visit(report).locator("#study-flat")
    flat.locator(".frame").press("Home")
    expect(flat.locator(".step")).to_have_text("step 1")
    image = pixels(flat)
    area = np.pi * (1.5 * image.shape[1] / 40) ** 2
    assert count_like(image, of_angle(0.1)) == pytest.approx(area, rel=0.1)
    assert not count_like(image, of_angle(2))
    assert len(np.unique(image[9], axis=0)) > 60


def test_a_3d_channel_stays_within_the_stage_as_it_is_turned(report, visit):
    solid = visit(report).locator("#study-solid")
    before = pixels(solid)
    assert before.shape[1] > 1.5 * before.shape[0]
    is_glass = np.abs(before - [0x88, 0x88, 0x88, 0x66]).max(axis=2) < 3  # one layer, as only the sphere has
    assert is_glass.sum() / count_like(before, of_angle(0.1)) == pytest.approx((4 / 3) ** 2, rel=0.15)
    for key in ["ArrowRight"] * 6 + ["ArrowUp"] * 6:
        solid.locator(".player").press(key)
    after = pixels(solid)
    assert after[BAND + 5 : -BAND - 5, :, 3].any()
    assert not after[BAND - 1, :, 3].any()
    assert not np.array_equal(before, after)


def test_a_crowd_is_played_whole_and_coloured_by_heading_even_on_a_phone(report, visit):
    page = visit(report, width=375, has_touch=True, is_mobile=True)
    crowd = page.locator("#study-crowd")
    image = pixels(crowd)
    assert (image.shape[0] - 2 * BAND) / image.shape[1] == pytest.approx(1 / 4, abs=0.01)
    assert "of 400" not in crowd.locator(".showing").inner_text()
    red, green, blue = (255 - image[BAND + 2 : -BAND - 2, 2:-2, :3]).sum(axis=(0, 1))
    assert min(green, blue) > 10 * red  # all head along x, which is red
    assert page.evaluate("document.documentElement.scrollWidth") == 375
