import numpy as np
import pyarrow as pa
import pytest

from flocksweep.analysis import sensitivity
from flocksweep.analysis.per_point import PointMeans
from flocksweep.analysis.sensitivity import quantities, sensitivity_table
from flocksweep.study.study import Study
from flocksweep.support.schema import checked


def sampled(count, ranges, **keys):
    return checked(Study, {"model": "vicsek", "sample": {"count": count, "ranges": ranges, **keys}})


def test_a_sample_fills_each_range_evenly_and_grows_without_moving():
    ranges = {"noise": [0, 4], "speed": {"from": 0.001, "to": 10, "log": True}, "n": [1, 4]}
    small, large = (
        [study.given_at(point) for point in range(study.point_count)]
        for study in (sampled(20, ranges), sampled(64, ranges))
    )
    assert large[:20] == small
    quarters = [[point["noise"] // 1, np.log10(point["speed"]) // 1, point["n"]] for point in large]
    assert [np.unique(axis, return_counts=True)[1].tolist() for axis in np.transpose(quarters)] == [[16] * 4] * 3


def test_chance_is_kept_out_of_the_indices():
    study = sampled(1024, {"noise": [0, 1], "radius": [1, 2], "speed": [0, 1]}, sensitivity=True)
    points = np.tile(np.arange(study.point_count), 4)
    noise, radius = (np.array([study.given_at(at)[name] for at in points]) for name in ("noise", "radius"))
    random = np.random.default_rng(0)
    rows = {
        "point": points,
        "stretch": 0 * points,
        "unstable": points < 0,
        "susceptibility": random.random(len(points)),
    }
    rows |= {"alignment": 2 * noise + radius + random.normal(size=len(points)), "binder_cumulant": 0.0 * points}
    rows["pattern"] = np.where(random.random(len(points)) < noise, "mill", "swarm")
    means = PointMeans(study, list(quantities(study).values()))
    means.add(pa.table(rows))
    table = sensitivity_table(study, means).to_pandas().set_index("measure")
    assert set(table.index) == {"alignment", "susceptibility", "binder_cumulant", "mill", "swarm"}
    for measure, shares in ("alignment", [0.8, 0.2, 0]), ("mill", [1, 0, 0]):
        for index in "first", "total":
            assert table[index][measure].tolist() == pytest.approx(shares, abs=0.1)
    assert table["note"]["susceptibility"].iloc[0].startswith("it varies by chance alone")
    assert table["note"]["binder_cumulant"].iloc[0] == "it does not vary"


@pytest.fixture
def _few_resamples(monkeypatch):
    monkeypatch.setattr(sensitivity, "_RESAMPLES", 40)


def indices(study, alignment, chance=0.0, replicates=2):
    """The indices of made-up runs. As in real runs, points with the same parameters get the same random numbers."""
    random, errors, rows = np.random.default_rng(0), {}, []
    for point in range(study.point_count):
        parameters = study.parameters_at(point)
        drawn = errors.setdefault(repr(parameters), random.normal(0, chance, replicates))
        rows += [{"point": point, "alignment": alignment(parameters) + error} for error in drawn]
    rest = {"stretch": 0, "unstable": False, "pattern": "swarm", "susceptibility": 0.0, "binder_cumulant": 0.0}
    means = PointMeans(study, list(quantities(study).values()))
    means.add(pa.Table.from_pylist([row | rest for row in rows]))
    return sensitivity_table(study, means).to_pandas().query("measure == 'alignment'").set_index("parameter")


@pytest.mark.usefixtures("_few_resamples")
@pytest.mark.parametrize("derived", [False, True], ids=["a whole number", "rounded by a formula"])
def test_points_that_share_their_runs_do_not_bias_the_indices(derived):
    """n is 1 or 2, and explains half. So half of the points that swap n are no new points."""
    ranges = {"noise": [0, 1]} | ({"size": [0.5, 2.5]} if derived else {"n": [1, 2]})
    keys = {"model": "vicsek", "sample": {"count": 2048, "ranges": ranges, "sensitivity": True}}
    study = checked(Study, keys | {"derived": {"n": "max(round(size), 1)"} if derived else {}})
    found = indices(study, lambda p: 2 * p.n + 12**0.5 * p.noise, chance=1.5)
    assert found[["first", "total"]].to_numpy() == pytest.approx(np.full((2, 2), 0.5), abs=0.07)


@pytest.mark.usefixtures("_few_resamples")
def test_a_sample_of_a_few_repeated_points_says_that_its_intervals_are_too_narrow():
    study = sampled(64, {"n": [1, 2], "dimensions": [2, 3]}, sensitivity=True)
    assert "too narrow" in indices(study, lambda p: p.n + p.dimensions, chance=0.5)["note"]["n"]
    assert indices(study, lambda p: p.n + p.dimensions)["note"]["n"] == ""


@pytest.mark.usefixtures("_few_resamples")
@pytest.mark.parametrize("chance", [0, 0.3])
def test_an_offset_changes_no_index(chance):
    study = sampled(32, {"noise": [0, 1], "speed": [0, 1]}, sensitivity=True)
    near, far = (
        indices(study, lambda p, base=base: base + p.noise + 2 * p.speed, chance, 3)[["first", "total", "chance"]]
        for base in (0, 1e9)
    )
    assert far.to_numpy() == pytest.approx(near.to_numpy(), abs=1e-5)
    assert near["total"].tolist() == pytest.approx([0.2, 0.8], abs=0.15)


def test_a_single_range_explains_all_that_is_not_chance():
    study = sampled(64, {"noise": [0, 1]}, sensitivity=True)
    assert indices(study, lambda p: p.noise, 0.2).loc["noise", ["first", "total"]].tolist() == [1, 1]
    assert "by chance alone" in indices(study, lambda p: 0, 0.2, replicates=3)["note"]["noise"]
    assert "both indices" in indices(study, lambda p: p.noise, 0.2, replicates=1)["note"]["noise"]
