import math

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import yaml

import flocksweep as fs
from flocksweep.analysis.scaling import QUANTITIES, pooled_curve
from flocksweep.study.loading import load_config
from flocksweep.support.errors import InputError
from flocksweep.workflow.plan import Plan
from tests.reference.transitions import ISING, ISING_MODEL, MADE_UP, continuous, coverage, discontinuous, scaling_of
from tests.workflow.in_process import tabulate

KEY = {"control": "noise", "size": "n"}
TINY = {"grid": {"n": [8, 16], "noise": [1, 3, 5]}, "derived": {"box": "sqrt(n / 2)"}, "steps": 20, "replicates": 3}


def sweep(model="vicsek", **keys):
    return fs.sweep(model, cores=1, progress=False, **TINY | {"critical_point": KEY} | keys)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.filterwarnings("ignore:sweep")
def test_the_ising_model_has_onsager_s_values():
    grid = {"n": [64, 144, 400], "temperature": [2.1, 2.2, 2.3, 2.4]}
    keys = {"grid": grid, "derived": None, "steps": 220, "window": 200, "replicates": 6}
    results = sweep(ISING_MODEL, critical_point={"control": "temperature"}, **keys)
    found = results.critical_point.set_index("quantity")
    # Lattices this small are off by a few per cent even without chance.
    for quantity, tolerance in {"critical_value": 0.04, "gamma_over_nu": 0.15, "beta_over_nu": 0.04}.items():
        low, estimate, high = found.loc[quantity, ["low", "estimate", "high"]]
        assert estimate == pytest.approx(ISING[quantity], abs=tolerance)
        assert low < estimate < high < low + 4 * tolerance

    crossing, _, collapse, _ = results.plot("critical_point").axes
    assert crossing.lines[-1].get_xdata()[0] == found.loc["critical_value", "estimate"]
    largest = results.finite_size.query("n == 400")
    np.testing.assert_allclose(collapse.lines[-1].get_xydata(), largest[["scaled_control", "scaled_alignment"]])
    at_the_crossing = [np.interp(0, *line.get_data()) for line in collapse.lines]
    assert np.ptp(at_the_crossing) < 0.03 * np.mean(at_the_crossing)
    plt.close("all")


def test_coverage_of_made_up_studies():
    answered, covered = coverage(40)
    assert answered > 0.9
    assert (covered >= 0.85).all()


def test_intervals_are_as_wide_as_the_scatter_between_studies(rng):
    found = [scaling_of(continuous, rng).beta_over_nu for _ in range(20)]
    half_width = np.mean([(each.high - each.low) / 2 for each in found])
    assert 1.4 < half_width / np.std([each.value for each in found]) < 3.5


def test_windows_of_one_frame_do_not_bias_the_pooled_measures(rng):
    alignments = np.hypot(*rng.normal(size=(2, 5000))) / math.sqrt(2 * 100)  # of 100 particles in disorder
    curve = pooled_curve(100, np.zeros(1), [alignments[:, None] ** [1, 2, 4]], rng)
    assert curve.binder_cumulant[0, 0] == pytest.approx(1 / 3, abs=0.03)  # each run alone has 2/3
    assert curve.susceptibility[0, 0] == pytest.approx(1 - math.pi / 4, rel=0.06)  # each run alone has 0


def test_order_may_be_at_either_end():
    def mirrored(size, control, shape, rng):
        return continuous(size, -control, shape, rng)

    found = scaling_of(mirrored, np.random.default_rng(0), frames=2000, values=np.linspace(-3.3, -2.8, 11))
    assert found.critical_value.low < found.critical_value.value < found.critical_value.high
    assert found.critical_value.value == pytest.approx(-MADE_UP["critical_value"], abs=0.01)  # 4 standard errors
    assert found.gamma_over_nu.value == pytest.approx(MADE_UP["gamma_over_nu"], abs=0.05)
    assert found.one_over_nu == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize(("low", "high", "advice"), [(2.5, 2.95, "further into disorder"), (3.08, 3.4, "into order")])
def test_curves_that_do_not_cross_give_no_number(rng, low, high, advice):
    found = scaling_of(continuous, rng, frames=1000, values=np.linspace(low, high, 9))
    assert np.isnan([getattr(found, quantity)[:3] for quantity in QUANTITIES]).all()
    assert "do not cross" in found.note
    assert advice in found.note


@pytest.mark.parametrize("values", [np.linspace(2.8, 3.3, 11), np.linspace(1, 5, 9), np.linspace(-9, 21, 4)])
def test_a_discontinuous_transition_gives_no_exponent(rng, values):
    found = scaling_of(discontinuous, rng, values=values)
    assert np.isnan([*found.gamma_over_nu[:3], *found.beta_over_nu[:3]]).all()
    assert "looks discontinuous" in found.note
    assert not found.critical_value.low > MADE_UP["critical_value"] + 0.1


def test_a_coarse_grid_widens_the_intervals_and_says_so(rng):
    found = scaling_of(continuous, rng, frames=5000, values=np.linspace(2.6, 3.4, 5))
    assert all(getattr(found, name).low < MADE_UP[name] < getattr(found, name).high for name in QUANTITIES)
    assert "add values between 3 and 3.2" in found.note


def test_a_crossing_that_drifts_is_named(rng):
    def drifting(size, control, shape, rng):
        return continuous(size, control - 10 / size, shape, rng)

    assert "drift from the smaller sizes" in scaling_of(drifting, rng, frames=2000).note


@pytest.mark.filterwarnings("ignore:sweep")
def test_the_pooled_measures_are_those_of_all_the_frames():
    results = sweep()
    frames = np.concatenate([fs.measures.alignment(results.replay(n=16, noise=3, replicate=at)) for at in range(3)])
    row = results.finite_size.query("n == 16 and noise == 3").iloc[0]
    assert (row["length"], row["runs"]) == (4, 3)
    assert row["susceptibility"] == pytest.approx(16 * frames.var())
    assert row["binder_cumulant"] == pytest.approx(1 - np.mean(frames**4) / (3 * np.mean(frames**2) ** 2))


def test_another_axis_gives_facets_but_one_that_follows_does_not():
    with pytest.warns(RuntimeWarning) as caught:
        results = sweep(grid=TINY["grid"] | {"dimensions": [2, 3]})
    assert any("critical_point at dimensions=3: " in str(warning.message) for warning in caught)
    assert list(results.critical_point) == ["dimensions", "quantity", "estimate", "low", "high", "note"]
    assert results.critical_point["quantity"].tolist() == 2 * list(QUANTITIES)
    assert set(results.finite_size.query("n == 8")["length"].round(6)) == {2, round(math.sqrt(8), 6)}


@pytest.mark.parametrize(
    ("keys", "note"), [({"replicates": 2}, "too few points have 3 usable"), ({"derived": None}, "density differs")]
)
def test_a_note_is_also_a_warning(keys, note):
    with pytest.warns(RuntimeWarning) as caught:
        results = sweep(**keys)
    assert any(note in str(warning.message) for warning in caught)
    assert results.critical_point["note"].str.contains(note).all()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"grid": {"n": [8], "noise": [1, 3, 5]}}, "critical_point.size: n has only one value"),
        ({"grid": {"n": [8, 16], "noise": [1, 3]}}, "critical_point.control: a curve needs 3 values of noise"),
        ({"critical_point": {"control": "nois"}}, "does not vary 'nois'; did you mean 'noise'"),
        ({"critical_point": {"control": "n"}}, "control and size are both 'n'"),
        ({"critical_point": {"size": "n"}}, "critical_point.control: is required"),
        ({"critical_point": KEY | {"size": "box"}}, "must count the particles"),
        ({"critical_point": {"control": "label"}, "points": [{"label": "a"}]}, "label must be a number"),
        ({"grid": {"n": [8, 16]}, "ramp": {"param": "noise", "from": 0, "to": 4, "step": 1}, "steps": None}, "ramp"),
        ({"timeline": 10}, "remove `timeline`"),
        ({"refine": 1}, "cannot go with `refine`"),
        ({"grid": None, "points": [{"n": n, "noise": n / 4 + at} for n in (8, 20) for at in (0, 1, 2)]}, "no range"),
    ],
)
def test_bad_use_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        sweep(**keys)


@pytest.mark.filterwarnings("ignore:sweep")
def test_adding_the_key_repeats_no_run_and_gives_the_tables_of_a_sweep(tmp_path):
    def runs_made(**keys):
        config = {"results": str(tmp_path), "studies": {"sizes": {"model": "local_attraction"} | TINY | keys}}
        (tmp_path / "my.yaml").write_text(yaml.safe_dump(config))
        return tabulate(Plan(load_config([tmp_path / "my.yaml"])))

    keys = {"grid": {"n": [8, 16], "speed_noise": [0, 1, 2]}, "derived": {}}
    key = {"critical_point": {"control": "speed_noise"}}
    assert runs_made(**keys) == 18
    assert runs_made(**keys, **key) == 0
    stored, swept = fs.load(tmp_path / "sizes"), sweep("local_attraction", **keys, **key)
    pd.testing.assert_frame_equal(stored.critical_point, swept.critical_point)
    pd.testing.assert_frame_equal(stored.finite_size, swept.finite_size)
    assert runs_made(**keys) == 0
    assert not (tmp_path / "sizes" / "critical_point.parquet").exists()


@pytest.mark.filterwarnings("ignore:sweep")
def test_without_an_estimate_the_figure_says_why_and_has_no_collapse():
    figure = sweep(replicates=2).plot()
    assert "too few points have 3 usable replicates" in " ".join(figure.legends[0].get_title().get_text().split())
    assert [len(ax.lines) for ax in figure.axes] == [2, 2, 0, 0]
    assert figure.axes[2].texts[0].get_text() == "no exponents, so no collapse"
    plt.close(figure)
