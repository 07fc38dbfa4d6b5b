"""What a config removes of an earlier one's results."""

import pytest
import yaml

from flocksweep import InputError
from flocksweep.study.loading import load_config
from flocksweep.workflow.plan import Plan
from tests.store.conftest import Folder

STUDY = {"model": "vicsek", "figures": []}


def planned(folder, name, studies, **settings):
    (folder / name).write_text(yaml.safe_dump({"results": str(folder), "studies": studies, **settings}))
    plan = Plan(load_config([folder / name]))
    plan.divide()
    return plan


@pytest.mark.parametrize(
    ("config", "studies", "stays"),
    [
        ("b.yaml", {"other": STUDY}, True),
        ("b.yaml", {"scan": STUDY | {"replicates": 20}}, True),
        ("b.yaml", {"scan": STUDY | {"steps": 5}}, False),
        ("a.yaml", {"scan": STUDY}, False),
    ],
)
def test_a_figure_goes_when_its_config_drops_it_or_its_study_is_replaced(tmp_path, config, studies, stays):
    planned(
        tmp_path, "a.yaml", {"scan": STUDY}, figures={"v1.2": {"panels": [{"kind": "snapshot", "study": "scan"}]}}
    ).write_job_inputs()
    (tmp_path / "figures").mkdir()
    for name in ("v1.2.png", "by_hand.png"):
        (tmp_path / "figures" / name).touch()
    planned(tmp_path, config, studies).stale_outputs.remove()
    assert {file.name for file in (tmp_path / "figures").iterdir()} == {"by_hand.png", *["v1.2.png"] * stays}


@pytest.mark.parametrize("names", [["a/b"], ["a b"], [".a"], ["a" * 81], ["\u00f6", "o\u0308"], ["A", "a"], ["Logs"]])
def test_names_that_no_folder_can_have_are_refused(tmp_path, names):
    with pytest.raises(InputError, match="name"):
        planned(tmp_path, "a.yaml", dict.fromkeys(names, STUDY))


def test_a_title_in_any_script_names_its_report(tmp_path):
    assert planned(tmp_path, "a.yaml", {"scan": STUDY}).layout.kept_report("पक्षियों का झुंड!").stem == "पक्षियों-का-झुंड"


def test_the_order_of_a_point_s_keys_replaces_nothing(tmp_path):
    folder = Folder(tmp_path)
    studies = {"scan": STUDY | {"points": [{"noise": 1, "n": 5}], "steps": 5, "replicates": 1}}
    folder.run(studies)
    folder.run(studies)
    assert "replaced" not in folder.said
