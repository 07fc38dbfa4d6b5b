"""Each mistake is told while the config is read, briefly, with the user's file and line."""

import pytest

from flocksweep import InputError
from flocksweep.study.loading import load_config

STEP = """import numpy as np
import flocksweep as fs
def step(flock, p, rng):
    {}
MODEL = fs.step_model(step, {{"n": 8, "box": 3, "noise": 1.0}}, {})
"""
PAIR = """import math, numpy as np
import flocksweep as fs
def sense(me, other, p):
    {}
def steer(me, sensed, p, random):
    {}
MODEL = fs.pair_model(sense, steer, {{"radius": 1, "noise": 1.0}})
"""
LANES = """from flocksweep.engine.model import Model, Rule
from flocksweep.support.jit import inline
from flocksweep.models.vicsek import Vicsek
@inline
def prepare(flock, p):
    return p.nosie
MODEL = Model("typo", Vicsek, lambda p: Rule(prepare))
"""


@pytest.mark.parametrize(
    ("code", "line", "cause"),
    [
        (STEP.format("flock.positions += p.nosie", ""), 4, "did you mean 'noise'"),
        (STEP.format("flock.velocities = np.ones(p.n)", ""), 4, r"shape \(n, dimensions\) = \(8, 2\), not \(8,\)"),
        (STEP.format("flock.velocities *= np.ones(p.n)", ""), 4, r"\[:, None\]"),
        (STEP.format("flock.velocity = 0", ""), 4, "did you mean 'velocities'"),
        (STEP.format("flock.neerest(2)", ""), 4, "did you mean 'nearest'"),
        (STEP.format("flock.nearest(8)", ""), 4, "n − 1 = 7"),
        (STEP.format("return flock.positions + 1", ""), 4, "return nothing"),
        (STEP.format("flock.positions += (1", ""), 4, "SyntaxError"),
        (STEP.format("import missing_helper", ""), 4, "missing_helper"),
        (STEP.format("flock.positions += np.random.random()", ""), 4, "does not repeat"),
        (STEP.format("flock.positions += np.random.default_rng().random()", ""), 4, "does not repeat"),
        (STEP.format("pass", "start=lambda p, rng: (np.ones(3), 0)"), 5, "positions must have the shape"),
        (STEP.format("pass", "traits=lambda p, rng: {'size': [1, 2]}"), 5, "each of 8 particles"),
        (STEP.format("pass", "measures={'x': lambda run, p: run.positions}"), 5, "one number"),
        (STEP.format("pass", "measures={'x': lambda run: 1}"), 5, r"must take \(run, p\)"),
        (STEP.format("pass", "mesures={}"), 5, "mesures"),
        (PAIR.format("return 1 if other.distance < 1 else 0", "return me.velocity"), 4, r"where\(condition"),
        (PAIR.format("return math.exp(other.distance)", "return me.velocity"), 4, "flocksweep.vectors"),
        (PAIR.format("return other.ofset", "return me.velocity"), 4, "did you mean 'offset'"),
        (PAIR.format("other.velocity", "return me.velocity"), 4, "sense must return"),
        (PAIR.format("return 1", "return sensed"), 6, "a vector"),
        (PAIR.format("return 1", "return me.velocity + np.ones(3)"), 6, "needs 2 numbers"),
        (PAIR.format("return 1", "return p.nosie * me.velocity"), 6, "did you mean 'noise'"),
        (PAIR.format("return 1", "return me.velocity + p.noise * random.normal()"), 6, "every axis"),
        (STEP.format("pass", "").replace('"n"', '"N"'), 5, "reads `n`, not `N`"),
        (PAIR.format("return 1", "return me.velocity").replace('"noise"', '"dt"'), 7, "reads `time_step`, not `dt`"),
        (STEP.format("flock.positions += FOOD", "") + "FOOD = np.random.default_rng().random(2)", 6, "not repeat"),
        (STEP.format("pass", "measures={'x': lambda run, p: run.traits['never']}"), 5, "KeyError"),
        (LANES, 6, "nosie"),
    ],
)
def test_a_mistake_is_placed(tmp_path, code, line, cause):
    (tmp_path / "mine.py").write_text(code)
    (tmp_path / "my.yaml").write_text("studies: {s: {model: mine.py}}")
    with pytest.raises(InputError, match=f"mine.py, line {line}: .*{cause}") as told:
        load_config([tmp_path / "my.yaml"])
    assert len(str(told.value).splitlines()) <= 3


@pytest.mark.parametrize(
    ("code", "study", "cause"),
    [
        ("flock.positions += np.nan", "", "NaN or infinity"),
        ("flock.velocities = np.ones((p.n, 2))", "params: {dimensions: 3}, grid: {noise: [1, 2]}", r"\(8, 3\)"),
        ("pass", "measures: ['mine.py:stpe']", "did you mean 'step'"),
        ("pass", "measures: [largest_clutser]", "did you mean 'largest_cluster'"),
        ("pass", "start: orderd", "must be random, ordered"),
    ],
)
def test_a_mistake_in_the_study_is_named(tmp_path, code, study, cause):
    (tmp_path / "mine.py").write_text(STEP.format(code, ""))
    (tmp_path / "my.yaml").write_text(f"studies: {{s: {{model: mine.py, {study}}}}}")
    with pytest.raises(InputError, match=cause):
        load_config([tmp_path / "my.yaml"])


def test_a_varied_parameter_may_not_take_a_column_s_name(tmp_path):
    (tmp_path / "mine.py").write_text(STEP.format("pass", "").replace("noise", "alignment"))
    (tmp_path / "my.yaml").write_text("studies: {s: {model: mine.py, grid: {alignment: [0, 1]}}}")
    with pytest.raises(InputError, match=r"'alignment' names both.*rename"):
        load_config([tmp_path / "my.yaml"])
