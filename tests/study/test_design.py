import inspect

import numpy as np
import pytest
from scipy.stats import qmc

from flocksweep.study.design import sobol_points
from flocksweep.study.study import Study


def test_a_sample_has_the_points_that_release_b0c3cd8_gave_it():
    ranges = {"noise": [0, 4], "speed": {"from": 0.1, "to": 10, "log": True}, "n": [10, 99]}
    study = Study(model="vicsek", sample={"count": 8, "ranges": ranges, "sensitivity": True, "seed": 3})
    assert [study.given_at(point) for point in (0, 1, 7, 8, 39)] == [
        {"n": 72, "noise": 2.13877, "speed": 0.692857},
        {"n": 47, "noise": 1.224, "speed": 1.18569},
        {"n": 63, "noise": 1.50206, "speed": 0.179042},
        {"n": 44, "noise": 1.74985, "speed": 0.946934},
        {"n": 63, "noise": 1.50206, "speed": 0.227448},
    ]


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
@pytest.mark.parametrize(("dimensions", "seed"), [(2, 0), (6, 1), (40, 2**40)])
def test_the_scrambling_is_that_of_scipy_s_keyword_seed(dimensions, seed):
    if "seed" not in inspect.signature(qmc.Sobol.__init__).parameters:
        pytest.skip("this SciPy no longer has the keyword")
    np.testing.assert_array_equal(sobol_points(256, dimensions, seed), qmc.Sobol(dimensions, seed=seed).random(256))
