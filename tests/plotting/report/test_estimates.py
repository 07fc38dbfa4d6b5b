"""The report of a study with a budget shows its phase map, and says that it is an estimate."""

import pytest
from matplotlib.colors import to_rgb

from flocksweep import load
from flocksweep.plotting.categories import category_colours
from flocksweep.workflow.jobs.reading import with_finished
from flocksweep.workflow.jobs.report import build_report
from tests.plotting.drawing import run_in_this_process

expect = pytest.importorskip("playwright.sync_api", reason="playwright is not installed").expect

STUDY = {"model": "vicsek", "params": {"n": 10}, "grid": {"noise": [0, 3, 6], "box": [2, 4, 6]}, "steps": 40}
STUDY |= {"patterns": {"flock": "alignment > 0.6", "gas": "else"}, "refine": {"times": 2, "budget": 40}}
# The colours along a short line near the middle of each cell, as the page draws them.
COLOURS_OF_CELLS = """canvas => {
  const range = (count) => [...Array(count).keys()];
  const [left, top, height] = [36, 166, 300];
  const width = canvas.clientWidth - left - 4;
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const colourAt = (x, y) => data.subarray(4 * (Math.round(y) * canvas.width + Math.round(x))).slice(0, 3).join();
  return range(9).flatMap((column) => range(9).map((row) => {
    const [x, y] = [left + (width * (column + 0.5)) / 9, top + height * (1 - (row + 0.5) / 9)];
    return [...new Set(range(5).map((step) => colourAt(x + 6 + step, y + 6)))];
  }));
}"""


def test_each_cell_has_its_estimate_and_the_unsure_ones_are_hatched(tmp_path, visit):
    plan = run_in_this_process(tmp_path, {"map": STUDY | {"figures": []}})
    (tmp_path / "report.html").write_bytes(build_report(with_finished(plan.config, ["map"])))
    page, results = visit(tmp_path / "report.html"), load(tmp_path / "map")
    found, colours = results.phase_map, category_colours(results.study.categories["pattern"])
    assert set(found["confidence"] < 0.9) == {True, False}
    for cell, shown in zip(found.itertuples(), page.locator(".diagram").evaluate(COLOURS_OF_CELLS), strict=True):
        assert ",".join(str(round(255 * part)) for part in to_rgb(colours[cell.pattern])) in shown
        assert (len(shown) > 1) == (cell.confidence < 0.9)

    least_sure = found.loc[found["confidence"].idxmin()]
    for slider, index in zip(page.locator(".controls [type=range]").all(), divmod(least_sure.name, 9), strict=True):
        slider.fill(str(index))
    expect(page.locator(".point .facts")).to_contain_text(f"commonest{int(100 * least_sure['confidence'])}%")
    expect(page.locator(".hint")).to_contain_text("an estimate")
    expect(page.locator(".legend")).to_contain_text("confidence below 90%")
