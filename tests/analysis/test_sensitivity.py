import numpy as np
import pyarrow as pa
import pytest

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
