"""The explorer's view of the regimes, as a reader meets it."""

import pytest
import yaml

import flocksweep as fs
from flocksweep.study.loading import load_config
from flocksweep.workflow.jobs.report import build_report
from flocksweep.workflow.plan import Plan
from tests.workflow.in_process import tabulate_and_clip

expect = pytest.importorskip("playwright.sync_api", reason="playwright is not installed").expect


def test_the_other_view_keeps_the_point_and_plays_a_run_of_its_regime(tmp_path, visit):
    study = {"model": "vicsek", "params": {"n": 20, "box": 2}, "grid": {"noise": [0.1, 6]}, "steps": 60}
    study |= {"replicates": 3, "discover": 2, "figures": []}
    (tmp_path / "my.yaml").write_text(yaml.safe_dump({"results": str(tmp_path / "results"), "studies": {"s": study}}))
    plan = Plan(load_config([tmp_path / "my.yaml"]))
    tabulate_and_clip(plan)
    (tmp_path / "report.html").write_bytes(build_report(plan.config))
    results = fs.load(tmp_path / "results/s")
    descriptions = results.regimes.set_index("regime")["description"]

    page = visit(tmp_path / "report.html")
    shown = page.locator(".explorer:visible")
    for noise, pattern in (("6", "no group"), ("0.1", "aligned group")):
        (regime,) = set(results.runs.query(f"noise == {noise}")["regime"])
        shown.locator("select").last.select_option(label=noise)
        expect(shown.locator(".showing b")).to_contain_text(pattern)
        expect(shown.locator(".description")).to_be_hidden()
        page.get_by_label("discovered regime").check()
        expect(shown.locator("code")).to_contain_text(f"noise={noise} ")
        expect(shown.locator(".legend li")).to_have_text(["A", "B"])
        expect(shown.locator(".rates .kind")).to_have_text([regime])
        expect(shown.locator(".description")).to_have_text(descriptions[regime])
        expect(shown.locator(".no-clip")).to_be_hidden()
        expect(shown.locator(".instead")).to_be_hidden()
        page.get_by_label("pattern", exact=True).check()
        expect(shown.locator(".showing b")).to_contain_text(pattern)
