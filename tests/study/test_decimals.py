import math

import numpy as np
import pytest
import yaml

import flocksweep as fs
from flocksweep.run.results import Results
from flocksweep.study.axes import axis_values
from flocksweep.study.decimals import without_rounding_error
from flocksweep.study.loading import load_config


def as_axis(values):
    return without_rounding_error({"grid": {"x": values}})["grid"]["x"]


def alone(value):
    return without_rounding_error({"params": {"x": value}})["params"]["x"]


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize(
    ("start", "end", "step"),
    [(0.1, 0.3, 0.1), (-0.3, 0.3, 0.1), (2, 3, 0.01), (1, -1, -0.05), (0, 6, 0.025), (1e-9, 9e-9, 1e-9), (10, 11, 0.1)],
)
def test_arrays_and_sums_give_the_values_of_a_range(start, end, step, dtype):
    expected = axis_values("x", {"from": start, "to": end, "step": step})
    count = len(expected)
    assert axis_values("x", {"from": start, "to": end, "count": count}) == expected
    for array in (
        np.arange(start, end + step / 2, step, dtype=dtype),
        np.linspace(start, end, count, dtype=dtype),
        np.cumsum([start] + [step] * (count - 1), dtype=dtype),
    ):
        assert as_axis(array.tolist()) == expected
        points = without_rounding_error({"points": [{"x": x} for x in array.tolist() * 2]})["points"]
        assert [point["x"] for point in points] == expected * 2


def test_a_value_is_rounded_without_a_range_around_it():
    sums = [
        0.1 + 0.2,
        0.1 + 0.7,
        1 - 0.95,
        0.1 * 3 * 1e-20,
        4.35 * 100,
        float(np.float32(0.1)),
        float(np.float32(1.2345)),
    ]
    assert [alone(value) for value in sums] == as_axis(sums) == [0.3, 0.8, 0.05, 3e-21, 435, 0.1, 1.2345]
    assert as_axis(np.geomspace(1e-5, 1, 6).tolist()) == [1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1]


@pytest.mark.parametrize(
    "values",
    [
        [math.pi, 1 / 3, 2 / 3, math.sqrt(2), 0.123456789012345, 0.999999999999999, 1 + 1e-12, 2**-30, 2**62 + 1],
        np.linspace(0, 2 * math.pi, 9).tolist(),
        np.linspace(0, 1, 7).tolist(),
        np.linspace(0, 1, 2**14 + 1).tolist(),
        np.geomspace(1e-20, 1, 8).tolist(),
        np.random.default_rng(0).random(2000).tolist(),
        [1e-18, 0.5, 1],
        [None, True, "ring", "1e-3", "0,5", math.inf],
    ],
)
def test_other_values_stay_as_they_are(values):
    assert as_axis(values) == values
    assert [alone(value) for value in values] == values


def test_values_that_differ_stay_different():
    assert as_axis([0.3, 0.1 + 0.2]) == [0.3, 0.1 + 0.2]


def test_a_config_is_rounded(tmp_path):
    def loaded(x):
        ramp = {"param": "box", "from": x, "to": 3, "step": x}
        study = {
            "params": {"speed": x},
            "grid": {"noise": {"from": 0, "to": 0.9, "step": x}},
            "points": [{"radius": x}],
        }
        (tmp_path / "my.yaml").write_text(yaml.safe_dump({"studies": {"s": study | {"model": "vicsek", "ramp": ramp}}}))
        return load_config([tmp_path / "my.yaml"]).studies["s"].model_dump()

    assert loaded(0.1 + 0.2) == loaded(0.3)


def test_a_sweep_over_an_array_has_the_rows_of_the_range():
    array, typed = (
        fs.sweep("vicsek", {"n": 5}, grid={"noise": axis}, steps=20, replicates=1, cores=1, progress=False).runs
        for axis in (np.arange(0.1, 0.35, 0.1), {"from": 0.1, "to": 0.3, "step": 0.1})
    )
    assert array.equals(typed)
    assert len(array.query("noise == 0.3")) == 1


def test_a_stored_study_keeps_the_numbers_that_it_was_run_with():
    stored = Results("s", {"model": "vicsek", "grid": {"noise": [0.1, 0.2, 0.1 + 0.2]}}, 0, {})
    assert stored.study.parameters_at(2).noise == 0.1 + 0.2
