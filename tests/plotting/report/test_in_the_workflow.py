"""The report as one of the workflow's outputs, and Snakemake's own."""

import html

import pytest

from flocksweep.store.layout import Layout
from flocksweep.workflow import versions
from tests.plotting.report.conftest import HOSTILE


def test_the_report_is_kept_under_its_title(run):
    [kept] = run.results.glob("reports/*")
    assert kept.name == "script-b-x_1-its-amp-_.html"
    assert kept.samefile(run.results / "report.html")


@pytest.mark.parametrize(
    ("title", "name"), [("../..", "untitled"), ("Стаи рыб", "стаи-рыб"), ("a " * 99, "a-" * 29 + "a")]
)
def test_any_title_gives_a_file_s_name(title, name):
    assert Layout("results").kept_report(title).parts == ("results", "reports", f"{name}.html")


@pytest.mark.parametrize("file", ["templates/page.html", "static/player.js", "static/page.css"])
def test_editing_the_page_s_files_outdates_only_the_report(run, tmp_path, monkeypatch, file):
    edited = tmp_path / "plotting" / "report" / file
    edited.parent.mkdir(parents=True)
    monkeypatch.setattr(versions, "__file__", str(tmp_path / "workflow" / "versions.py"))
    rows = dict.fromkeys(run.config.studies)
    edited.write_text("before")
    before = versions.task_versions(run.config, rows)
    edited.write_text("after")
    assert [task for task, version in versions.task_versions(run.config, rows).items() if version != before[task]] == [
        "report"
    ]


def test_snakemake_s_own_report_has_the_outputs_with_their_captions(run, browser):
    run.run("--report", str(run.folder / "own.html"))
    page = browser.new_page(offline=True)
    page.goto((run.folder / "own.html").as_uri())
    captions = page.evaluate("Object.fromEntries(Object.values(results).map(each => [each.name, each.caption]))")
    assert captions.keys() == {"mine.png", "run.mp4", "claims.parquet", "report.html"}
    assert captions["mine.png"].count(html.escape(HOSTILE)) == 2
    assert "hunt" in captions["run.mp4"]
    assert all(captions.values())
    assert "A parameter study of collective motion" in page.evaluate("workflow_desc")
    page.close()
