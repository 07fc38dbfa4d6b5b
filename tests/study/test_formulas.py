import numpy as np
import pytest

from flocksweep.study.formulas import evaluate, names_in

COLUMNS = {"d": np.array([0.1, 0.2, 0.3]), "c": 2, "pattern": np.array(["mill", "swarm", "mill"], object)}


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("-d / c + 1", [0.95, 0.9, 0.85]),
        ("sqrt(d ** 2) * 10", [1, 2, 3]),
        ("d == 0.1 + 0.2", [False, False, True]),
        ("0.1 < d <= 0.3 and pattern != 'swarm'", [False, False, True]),
        ("not pattern in ['mill'] or d < 0.15", [True, True, False]),
        ("min(d, 0.2)", [0.1, 0.2, 0.2]),
    ],
)
def test_formulas(formula, expected):
    assert evaluate(formula, COLUMNS).tolist() == pytest.approx(expected)


@pytest.mark.parametrize("formula", ["open('x')", "d.real", "d[0]", "lambda: 1", "d = 1", "sqrt(x=d)", "d if c else d"])
def test_anything_beyond_a_formula_is_refused(formula):
    with pytest.raises(ValueError, match=r"formula|unknown function|may hold only"):
        names_in(formula)
