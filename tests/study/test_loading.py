"""Configs as people type them."""

import subprocess
import sys

import pytest

from flocksweep import InputError
from flocksweep.study.loading import load_config
from flocksweep.support import shipped

CLEAN = """\
seed: 3
studies:
  scan:
    model: local_attraction
    params: {heading_noise: 0.001, attraction: 1.0, update: sequential}
    grid:
      n: [10, 20]
      inertia: {from: 0.2, to: 0.3, step: 0.025}
    steps: 10000
    window: 100
    replicates: 2
"""


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8", **overrides):
        file = tmp_path / "my folder" / "my.yaml"
        file.parent.mkdir(exist_ok=True)
        file.write_bytes(text.encode(encoding))
        return load_config([file], overrides)

    return load


def changed(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (changed("0.001", "1e-3"), "utf-8"),
        (changed("10000", "1e4"), "utf-8"),
        (changed("10000", "10_000"), "utf-8"),
        (changed("10000", '"10000.0"'), "utf-8"),
        (changed("1.0", "1"), "utf-8"),
        (changed("[10, 20]", "[1e1,20.0]"), "utf-8"),
        (changed("[10, 20]", "{from: 10, to: 20, step: 10}"), "utf-8"),
        (changed("local_attraction", "Local_Attraction"), "utf-8"),
        (changed("sequential", "Sequential"), "utf-8"),
        (changed("{from: 0.2, to: 0.3, step: 0.025}", "[0.2, 0.225, .25, 0.275, 0.3]"), "utf-8"),
        (changed("      n: [10, 20]\n", "").replace("    steps", "      n: [10, 20]\n    steps"), "utf-8"),
        (changed("{heading_noise: 0.001,", "{<<: {heading_noise: 0.001, attraction: 7},"), "utf-8"),
        (changed("seed: 3", "seed:\xa03\t"), "utf-8"),
        (CLEAN, "utf-8-sig"),
        (CLEAN, "utf-16"),
        (CLEAN.replace("\n", "\r\n"), "utf-8"),
        ("# Strömbom's modèle\n" + CLEAN, "utf-8"),
        ("# Strömbom's modèle\n" + CLEAN, "cp1252"),
    ],
)
def test_spellings_of_one_study(load, text, encoding):
    assert load(text, encoding).studies == load(CLEAN).studies


def test_axes_are_clean_and_keep_their_types(load):
    study = load(CLEAN).studies["scan"]
    points = [study.keys_at(point) for point in range(study.point_count)]
    assert [point["inertia"] for point in points[:5]] == [0.2, 0.225, 0.25, 0.275, 0.3]
    assert {(type(point["n"]), type(point["inertia"])) for point in points} == {(int, float)}


@pytest.mark.parametrize(
    ("given", "values"),
    [
        ("{from: 0.001, to: 1, count: 4, log: true}", [0.001, 0.01, 0.1, 1]),
        ("{from: 0, to: 1, count: 3}", [0, 0.5, 1]),
        ("{from: 1, to: 0, step: -0.5}", [1, 0.5, 0]),
        ("{from: 0, to: 1, step: 0.3}", [0, 0.3, 0.6, 0.9]),
        ("[1,2,3]", [1, 2, 3]),
        ("2", [2]),
    ],
)
def test_ranges(load, given, values):
    assert load(changed("{from: 0.2, to: 0.3, step: 0.025}", given)).studies["scan"].grid["inertia"] == values


def with_ramp(ramp):
    return changed("steps: 10000", f"ramp: {{{ramp}}}")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (changed("window", "windwo"), "line 10: studies.scan.windwo: unknown key; did you mean 'window'"),
        (changed("seed", "sead"), "line 1: sead: unknown key; did you mean 'seed'"),
        (changed("heading_noise", "heading_nois"), "params.heading_nois.*did you mean 'heading_noise'"),
        (changed("heading_noise", "eta"), "did you mean 'speed_noise'"),
        (changed("inertia", "d"), "line 8: studies.scan.grid.d.*did you mean 'inertia'"),
        (changed("step: 0.025", "setp: 0.025"), "grid.inertia.setp: unknown key; did you mean 'step'"),
        (changed("local_attraction", "local_atraction"), "model: .*did you mean 'local_attraction'"),
        (changed("sequential", "sequental"), "params.update: .*did you mean 'sequential'"),
        (CLEAN + "    steps: 5\n", "line 12: studies.scan.steps: duplicate key"),
        (changed("0.001", "0,5"), "params.heading_noise: '0,5' has a comma; write 0.5"),
        (changed("[10, 20]", "[0,5, 1,5]"), "grid.n: '0,5' has a comma"),
        (changed("10000", "10,000"), "steps: '10,000' has a comma"),
        (changed("    steps", "\tsteps"), "line 9: has a tab"),
        (changed("step: 0.025", "step: 0"), "grid.inertia.step: must not be zero"),
        (changed("step: 0.025", "step: -0.025"), "grid.inertia.step: .*write 0.025"),
        (changed("step: 0.025", "step: 1e-12"), "grid.inertia.step: .*the limit is 100,000"),
        (changed("[10, 20]", "[]"), "grid.n: is empty"),
        (changed("[10, 20]", "[10, 10.0]"), "grid.n: has the value 10 twice"),
        (changed("[10, 20]", "[10, 20.5]"), "grid.n: needs a whole number"),
        (changed("[10, 20]", "[10, 1e9]"), "grid.n: must be less than or equal to 20000000"),
        (changed("0.001", ".nan"), "params.heading_noise: needs a finite number"),
        (changed("0.001", "NaN"), "params.heading_noise: needs a finite number"),
        (changed("0.001", "-1"), "params.heading_noise: must be greater than or equal to 0"),
        (changed("0.001", "true"), "params.heading_noise: needs a number"),
        (changed("0.001", "[1, 2]"), "params.heading_noise: .*put it under `grid`"),
        (changed("window: 100", "window: 20000"), "window: 20,000 is above the 10,000 steps"),
        (changed("heading_noise: 0.001", "blind_angle: 120"), "blind_angle: .*degrees; in radians it is 2.094"),
        (changed("replicates: 2", "replicates: 0"), "replicates: must be greater"),
        (changed("replicates: 2", "replicates: 1e9"), "replicates: makes 10,000,000,000 runs"),
        (changed("[10, 20]", "[1e7]"), "window: .*recorded positions.*`every`"),
        (changed("scan", "../x"), r"studies.\.\./x: .*as in 'x'"),
        (changed("scan", "a; ls"), "studies.a; ls: .*as in 'a_ls'"),
        (changed("scan", "figures"), "studies.figures: this name is taken"),
        (
            with_ramp("param: inertia, from: 0, to: 1, step: 0.1"),
            "ramp.param: 'inertia' is both in the grid and the ramp",
        ),
        (with_ramp("param: dimensions, from: 2, to: 3, step: 1"), "ramp.param: 'dimensions' cannot change"),
        (with_ramp("param: radius, from: 0, to: 1, step: 0.1"), "ramp: radius must be greater than 0"),
        (with_ramp("param: speed, from: 0, to: 1, step: 1e-12"), "ramp.step: .*the limit"),
        (with_ramp("param: update_probability, from: 0, to: 2, step: 0.1"), "ramp: update_probability must be less"),
        (CLEAN + "    points: [{speed: 1}, {speed: 1.0}]\n", "points.1: repeats an earlier point"),
        (CLEAN + "    figures: [loop]\n", "figures: this study has no 'loop'"),
        (CLEAN + "replicates_per_job: 0\n", "replicates_per_job: must be `auto` or a whole number"),
        (CLEAN + "figures: {f: {panels: [{kind: curve, study: scan, x: inertai}]}}", "x: .*did you mean 'inertia'"),
        (CLEAN + "figures: {f: {panels: [{kind: curve, study: scan, x: n.real}]}}", "x: 'n.real' may hold only"),
        (CLEAN + "figures: {f: {panels: [{kind: loop, study: scan}]}}", "needs a study with a ramp"),
        ("", "needs `key: value` pairs"),
        ("seed: 1\n", "studies: is required"),
        ("studies:\n  scan:\n", "studies.scan: needs `key: value` pairs, not nothing"),
        ("studies: &a {x: *a}\n", "aliases expand"),
    ],
)
def test_faults_are_named_with_file_key_and_cause(load, text, message):
    with pytest.raises(InputError, match=message) as fault:
        load(text)
    assert "my.yaml" in str(fault.value)


def test_the_command_line_caps_replicates_and_is_checked_too(load):
    assert [load(CLEAN, replicates=cap).studies["scan"].replicates for cap in (1, "5")] == [1, 2]
    assert load(CLEAN, studies={"scan": {"steps": "1e3"}}).studies["scan"].steps == 1000
    with pytest.raises(InputError, match="--config: replicate: unknown key; did you mean 'replicates'"):
        load(CLEAN, replicate=4)


@pytest.mark.parametrize("name", shipped.sources())
def test_every_figure_and_claim_of_a_shipped_source_has_its_study(name):
    from flocksweep.study.config import Comparison
    from flocksweep.study.yaml_file import read_yaml

    config = load_config([shipped.studies()[name]])
    source = Comparison.model_validate(read_yaml(shipped.sources()[config.source]).values)
    assert set(source.figures) <= set(config.figures)
    assert source.claims == config.claims


def test_reading_a_config_imports_neither_pandas_nor_matplotlib():
    code = "import sys; from flocksweep.study.loading import load_config; load_config(sys.argv[1:])"
    code += "; print({'pandas', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code, shipped.STARTER], text=True).strip() == "set()"
