"""One small real run with every kind of study, and a browser to read its report in."""

import contextlib
import shutil

import pytest

from flocksweep.study.loading import load_config
from flocksweep.workflow.jobs.reading import with_finished
from flocksweep.workflow.plan import Plan
from tests.workflow.conftest import Project
from tests.workflow.in_process import tabulate_and_clip

HOSTILE = "</script><b>$x_1$ {it's} \"&amp; <!-- `*_"
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="session")
def run(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("report") / "my études")
    study = project.study
    ramp = {"param": "attraction", "from": 4, "to": 0, "step": -0.01, "bin": 1}
    solid = {"dimensions": 3, "n": 20, "centre_pull": 0.16, "heading_noise": 0.2}
    points = [{"label": HOSTILE, "inertia": 0.5}, {"label": "slow", "speed": 0.25}]
    grid = {"inertia": [0.5, 1, 2, 3], "blind_angle": [0, 1, 2], "update": ["simultaneous", "sequential"]}
    rounds = {"replicates": 2, "refine": 3, "precision": 0.3, "most_replicates": 10, "steps": 100}
    ranges = {"inertia": [0, 4], "density": [0.05, 0.2], "speed": {"from": 0.01, "to": 1, "log": True}}
    formula = {"params": {"n": 20}, "derived": {"box": "sqrt(n / density)"}, "replicates": 1}
    formula |= {"window": 1, "measures": ["susceptibility"]}
    studies = {
        "plane": study(grid=grid, replicates=10, about=HOSTILE),
        "loop": study(grid={"speed_noise": [0, 0.5]}, ramp=ramp, steps=None),
        "solid": study(grid={}, points=points, params=solid, steps=300, timeline=100),
        "edge": study(grid={"inertia": [0.2, 2.2, 4.2], "blind_angle": [0, 4]}, **rounds),
        "cloud": study(grid={}, sample={"count": 24, "ranges": ranges}, **formula),
        "hunt": {"model": "chase_escape", "steps": 2000, "every": 10, "replicates": 6, "figures": ["movies"]},
    }
    figures = {"mine": {"title": HOSTILE, "caption": HOSTILE, "panels": [{"kind": "loop", "study": "loop"}]}}
    claim = {"source": "me", "figure": "1", "says": HOSTILE, "study": "plane", "of": "alignment"}
    claims = [claim | {"at_most": 1}, claim | {"at_least": 0}, claim | {"published": 7, "tolerance": 0.5}]
    project.write(studies, title=HOSTILE, figures=figures, claims=claims)
    with contextlib.chdir(project.folder):
        tabulate_and_clip(Plan(load_config(["my.yaml"])))  # Snakemake finds the outputs, and does the rest
    project.run()
    project.config = with_finished(
        load_config([project.folder / "my.yaml"], {"results": str(project.results)}), studies
    )
    return project


@pytest.fixture(scope="session")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not found:
        pytest.skip("there is no Chromium on the PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=found, args=QUIET)


@pytest.fixture
def visit(browser, request):
    """Open a report. The test fails if the page complains, or asks for anything beyond itself."""
    trouble, pages = [], []

    def open_page(file=None, width=1200, **options):
        file = file or request.getfixturevalue("run").results / "report.html"
        options = {"reduced_motion": "reduce", "viewport": {"width": width, "height": 900}} | options
        page = browser.new_page(offline=True, **options)
        pages.append(page)
        page.set_default_timeout(15_000)
        page.on("console", lambda message: trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(error.stack))
        page.on("request", lambda asked: asked.url.startswith((file.as_uri(), "data:")) or trouble.append(asked.url))
        page.goto(file.as_uri())
        explorers = page.locator("script[data-explorer][data-view=pattern]").count()
        page.locator(".explorer code:not(:empty)").nth(explorers - 1).wait_for()
        return page

    yield open_page
    for page in pages:
        page.close()
    assert not trouble
