import re

from flocksweep.cli.models import models
from flocksweep.models import find_model, model_names
from flocksweep.study.loading import load_config
from tests.cli.program import flocksweep


def test_init_never_overwrites(tmp_path):
    (tmp_path / "my.yaml").write_text("mine")
    assert "my.yaml exists" in flocksweep("init", cwd=tmp_path, code=2)
    assert (tmp_path / "my.yaml").read_text() == "mine"
    assert "cannot write there" in flocksweep("init", "my.yaml/other.yaml", cwd=tmp_path, code=2)


def test_the_starter_is_a_config_also_with_its_examples_uncommented(tmp_path):
    file = tmp_path / "new folder" / "first.yaml"
    assert f"flocksweep run '{file}'" in flocksweep("init", file)
    assert list(load_config([file]).studies) == ["first_scan"]
    file.write_text(re.sub(r"(?m)^( +)# (?= *\w+:)", r"\1", file.read_text()))
    studies = load_config([file]).studies
    assert (studies["first_scan"].axes, studies["first_loop"].ramp.param) == (["inertia", "speed_noise"], "attraction")


def test_every_parameter_of_every_model_is_listed(capsys):
    models()
    for name, text in zip(model_names(), capsys.readouterr().out.split("\n\n"), strict=True):
        assert text.startswith(f"{name}: ")
        assert [line.split()[0] for line in text.splitlines()[2:-1]] == list(find_model(name).parameters.model_fields)


def test_one_model_has_its_symbols_defaults_and_choices(capsys):
    models("Local-Attraction")
    text = capsys.readouterr().out
    assert re.search(r"^  box +L +40 +side of the periodic box", text, re.MULTILINE)
    assert re.search(r"^  update .*\[.*sequential.*\]", text, re.MULTILINE)
    assert "vicsek" not in text
    assert "did you mean 'vicsek'?" in flocksweep("models", "viscek", code=2)
