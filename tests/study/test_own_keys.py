import math

import pytest

from flocksweep import InputError, simulate
from flocksweep.run.replicates import begin, run_replicate, windows
from flocksweep.study.loading import load_config


@pytest.fixture
def study(tmp_path):
    def read(keys, model="vicsek"):
        (tmp_path / "my.yaml").write_text(f"studies: {{s: {{model: {model}, {keys}}}}}")
        return load_config([tmp_path / "my.yaml"]).studies["s"]

    return read


def test_a_derived_parameter_follows_its_formula(study):
    sizes = study(
        "grid: {n: [100, 400], density: [1, 4]}, derived: {speed: box / 100 * radius, box: sqrt(n / density)}"
    )
    assert sizes.keys_at(3) == {"n": 400, "box": 10, "speed": 0.1, "density": 4}
    whole = study("params: {density: 0.1}, grid: {box: [10, 30]}, derived: {n: density * box ** 2}")
    assert [whole.parameters_at(point).n for point in range(2)] == [10, 90]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("grid: {density: [1, 2]}", "no parameter 'density'"),
        ("derived: {box: sqrt(n / densty)}", "derived.box: there is no column or parameter 'densty'"),
        ("derived: {box: speed, speed: box}", "defined by itself"),
        ("derived: {box: n}, grid: {box: [1, 2]}", "both varied and derived"),
        ("derived: {n: box / 2}", r"derived.n: needs a whole number, not 2.5; write round"),
        ("derived: {box: 1 / noise}, grid: {noise: [0, 1]}", "is inf at noise = 0"),
        ("derived: {speed: noise}, ramp: {param: noise, from: 0, to: 1, step: 0.5}", "cannot follow the ramp"),
        ("grid: {seed: [1, 2]}", "`replicates`"),
        ("steps: 300, window: 100, every: 200", "every: 200 is above the window of 100"),
    ],
)
def test_what_cannot_be_run_is_refused(study, keys, cause):
    with pytest.raises(InputError, match=cause):
        study(keys)


def test_a_study_s_own_start_and_measures_reach_its_rows(study, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import numpy as np\n"
        "def northward(run, p): return run.headings[..., 1].mean() * p.n\n"
        "def north(p, rng): return rng.random((p.n, 2)), np.tile([0, 3], (p.n, 1))\n"
    )
    keys = "params: {noise: 0, n: 20}, steps: 5, measures: [nematic_order, n_clusters, 'mine.py:northward'], start: "
    (north,), (east,) = (run_replicate(study(keys + start), 0, 0, 0) for start in ("'mine.py:north'", "ordered"))
    assert (north["northward"], north["nematic_order"], north["n_clusters"]) == pytest.approx((20, 1, 1))
    assert (east["northward"], east["alignment"]) == pytest.approx((0, 1))


def test_a_row_of_one_frame_says_why_it_has_no_fluctuations(study):
    row = run_replicate(study("ramp: {param: noise, from: 0, to: 6, step: 1}"), 0, 0, 0)[0]
    assert math.isnan(row["susceptibility"])
    assert row["note"] == "susceptibility, binder_cumulant: one frame is too few"


def test_frames_count_steps_as_the_tables_do(study):
    warm = study("warmup: 1000, steps: 200, timeline: 100")
    first, last = windows(warm, begin(warm, 3, 0, 0))
    assert [first.steps[-1], last.steps[-1]] == [segment.keys["step"] for segment in warm.segments] == [100, 200]
    again = simulate("vicsek", steps=100, start=first)
    assert again.steps[-1] == 200
    assert (again.positions[1:] == last.positions).all()
