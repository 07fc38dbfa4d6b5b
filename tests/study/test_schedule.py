import numpy as np
import pytest

from flocksweep import measures, simulate
from flocksweep.run.replicates import run_replicate
from flocksweep.study.schedule import Ramp, timeline_segments
from flocksweep.study.study import Study


def segments(**ramp):
    return Ramp.model_validate({"param": "c", "from": 0} | ramp).segments()


def test_the_thesis_s_ramp_has_sixty_bins_a_leg():
    walked = segments(to=6, step=0.0005, bin=0.1)
    centres = [round(0.05 + 0.1 * index, 2) for index in range(60)]
    assert [tuple(each.keys.values()) for each in walked] == [
        *(("up", centre) for centre in centres),
        *(("down", centre) for centre in reversed(centres)),
    ]
    assert [each.steps for each in walked] == [200] * 59 + [201] * 2 + [200] * 59
    rising = 0.0005 * np.arange(12_001)
    np.testing.assert_allclose(np.concatenate([each.ramp_values for each in walked]), [*rising, *rising[::-1]])


def test_without_bins_each_value_is_a_row():
    walked = segments(to=0.3, step=0.1, hold=7)
    assert [(each.keys["c"], each.steps) for each in walked] == [(c, 7) for c in (0, 0.1, 0.2, 0.3, 0.3, 0.2, 0.1, 0)]


def test_a_falling_ramp_goes_down_first():
    walked = segments(**{"from": 1, "to": 0, "step": -0.25, "bin": 0.5})
    assert [tuple(each.keys.values()) for each in walked] == [
        ("down", 0.75),
        ("down", 0.25),
        ("up", 0.25),
        ("up", 0.75),
    ]


@pytest.mark.parametrize("width", [0.1, 0.15, 0.35, 5])
def test_bins_that_fit_badly_lose_no_value_and_none_is_empty(width):
    walked = segments(to=1, step=0.1, bin=width)
    assert sum(each.steps for each in walked) == 22
    assert all(each.steps and abs(each.ramp_values - each.keys["c"]).max() <= width / 2 + 1e-9 for each in walked)


def test_a_timeline_s_remainder_joins_its_last_row():
    assert [(each.steps, each.keys["step"]) for each in timeline_segments(350, 100)] == [
        (100, 100),
        (100, 200),
        (150, 350),
    ]


def test_a_study_s_row_is_the_window_of_the_same_run_from_python():
    params = {"heading_noise": 0.2, "inertia": 2}
    study = Study(model="local_attraction", params=params, warmup=20, steps=300, window=100)
    (row,) = run_replicate(study, seed=5, point=0, replicate=3)
    run = simulate("local_attraction", params, 320, seed=5, replicate=3, keep=100)
    assert row["alignment"] == measures.alignment(run).mean()
