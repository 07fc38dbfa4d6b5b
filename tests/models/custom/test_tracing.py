"""A pair model computes what NumPy would for each pair and particle, or says that it cannot."""

import operator
import re
import warnings
from types import SimpleNamespace

import numpy as np
import pytest

import flocksweep as fs
from flocksweep import vectors as v
from flocksweep.engine.loop import ModelWarning
from flocksweep.engine.run import RampValues, Run
from flocksweep.models import find_model
from flocksweep.models.custom import symbols, tracing
from flocksweep.models.custom.pair_models import sharing_traces
from flocksweep.models.custom.probing import Probes, TrustedSizes
from flocksweep.models.custom.tracing import trace
from flocksweep.study.loading import load_config
from flocksweep.support.shipped import EXAMPLES


def added_in_place(vector, other):
    vector = 1.0 * vector
    alias = vector
    alias += other
    return vector


def added_to_plain_zeros(vector):
    total = np.zeros(len(vector))
    total += vector
    return total


# Each form is a function, the kinds of its operands and that of its result:
# n is a number, v a vector, a either of them, c a condition, and i a whole number.
UNARY = "negative positive absolute fabs square sqrt floor ceil rint sign radians deg2rad exp log"
UNARY += " cos sin tan tanh arcsin arccos arctan"
BINARY = "add subtract multiply divide floor_divide remainder minimum maximum hypot arctan2 power float_power"
FORMS = [
    *((getattr(np, name), "a", "a") for name in UNARY.split()),
    *((getattr(np, name), "aa", "a") for name in BINARY.split()),
    *((getattr(np, name), "nn", "c") for name in symbols.COMPARISONS),
    *((function, "cc", "c") for function in (operator.and_, operator.or_, operator.xor, operator.mul, operator.add)),
    *((function, "nc", "c") for function in (np.logical_and, np.logical_or, np.logical_xor)),
    *((function, "ii", "i") for function in (operator.and_, operator.or_, operator.xor, operator.mod)),
    *((lambda x, power=power: x**power, "a", "a") for power in (0, 1, 3, -2, 0.5, -1.5, 17)),
    *((lambda x, ord=ord: np.linalg.norm(x, ord), "v", "n") for ord in (None, 1, 3, np.inf)),
    *((function, "vv", "n") for function in (np.dot, operator.matmul, v.dot)),
    (operator.invert, "c", "c"),
    (operator.invert, "i", "i"),
    (np.logical_not, "n", "c"),
    (lambda c: c & -2, "c", "i"),  # ~True
    (lambda a, b: 1 * a + b, "cc", "i"),
    (lambda x: (x > 0).sum(), "v", "i"),
    (lambda a, b: np.dot(a > 0, b > 0), "vv", "c"),
    (np.where, "caa", "a"),
    (np.clip, "ann", "a"),
    (lambda x, high: np.clip(x, None, high), "an", "a"),
    (lambda x: np.maximum(0, np.minimum(1.5, x)), "a", "a"),
    (lambda x: np.minimum(np.maximum(x, 0), 1.5), "a", "a"),
    (np.zeros_like, "a", "a"),
    (np.dot, "nv", "v"),
    (lambda a, b: np.sum([a, b]) * a + np.sum([a, b], axis=0), "vv", "v"),
    (lambda x: np.sum(x, axis=-1, keepdims=True) * x, "v", "v"),
    (lambda x: x[0] - x[..., -1], "v", "n"),
    (lambda a, b: v.cross(a, b) * a, "vv", "v"),
    (lambda x, like: v.vector(x, *list(like)[1:]), "nv", "v"),
    (lambda a, b: np.divide(a, b, out=np.zeros_like(a), where=b > 0), "vn", "v"),
    (added_in_place, "va", "v"),
    (added_to_plain_zeros, "v", "v"),
    (v.unit, "v", "v"),
    (v.norm, "v", "n"),
    (v.turn_towards, "vvn", "v"),
]
PAIRS_FOR_EACH = 6


def every_form(leaves, seed, forms=FORMS, rounded=lambda value: value):
    """Apply each form once, to the leaves or to earlier results, as the seed decides."""
    rng = np.random.default_rng(seed)
    pools = {kind: list(values) for kind, values in leaves.items()}
    results = []
    for number in rng.permutation(len(forms)):
        function, operand_kinds, result_kind = forms[number]
        kinds = [rng.choice(["n", "v"]) if kind == "a" else kind for kind in operand_kinds]
        choices = [pools[kind] if rng.random() < 0.5 else leaves[kind] for kind in kinds]
        results.append(function(*[choice[rng.integers(len(choice))] for choice in choices]))
        if result_kind == "a":
            result_kind = "v" if "v" in kinds else "n"
        if result_kind in "nv":
            results[-1] = rounded(results[-1])
        pools[result_kind].append(results[-1])
    return results


def chosen(results, which, like):
    """A particle has one velocity, so each shows one of the results."""
    if not isinstance(which, symbols.Symbol):
        return results[which] + np.zeros_like(like)
    shown = np.zeros_like(like)
    for number, result in enumerate(results):
        shown = np.where(which == number, result, shown)
    return shown


def all_in_sense(me, other, p, seed, **options):
    leaves = {
        "n": [other.distance, me.size, other.size, p.gain * me.size],
        "v": [other.offset, other.velocity, me.velocity, other.goal],
        "c": [me.flag, other.flag, me.word == "a", me.word != other.word],
        "i": [me.count, other.count],
    }
    return chosen(every_form(leaves, seed, **options), me.which, other.offset)


def all_in_steer(me, sensed, p, seed, **options):
    leaves = {
        "n": [me.size, me.goal[0], p.gain / me.size, 100 * me.goal[1]],
        "v": [me.velocity, me.goal, sensed],
        "c": [me.flag, me.word == "b"],
        "i": [me.count, me.which],
    }
    return chosen(every_form(leaves, seed, **options), me.which, me.velocity)


def varied_traits(p, rng):
    return {
        "which": np.arange(p.n) // (2 * PAIRS_FOR_EACH),
        "size": rng.normal(size=p.n),
        "goal": rng.normal(size=(p.n, p.dimensions)),
        "flag": rng.random(p.n) < 0.5,
        "count": rng.integers(1, 9, p.n),
        "word": rng.choice(["a", "b"], p.n),
    }


def lone_pairs(p, rng):
    positions = 10.0 * (np.arange(p.n) // 2)[:, None] + rng.random((p.n, p.dimensions))
    return positions, rng.normal(size=positions.shape)


@pytest.mark.filterwarnings("ignore:.*(between two conditions|this cut-off)")
@pytest.mark.parametrize(
    ("place", "dimensions", "seed"), [("sense", 2, 1), ("doubles", 3, 2), ("steer", 3, 3), ("changing", 2, 4)]
)
def test_random_expressions_give_what_numpy_gives(place, dimensions, seed, monkeypatch):
    forms = FORMS
    if place == "doubles":  # that loop has its own code only for the series
        forms = [form for form in FORMS if form[0] in (np.exp, np.log, np.cos, np.sin)] + FORMS[::12]
    if place == "changing":  # only these take the doubles of a trait that changes
        on_doubles = (*tracing._ARITHMETIC_IN_DOUBLES, *tracing._READING_DOUBLES)
        forms = 2 * [form for form in FORMS if form[0].__name__ in on_doubles] + FORMS[::12]
    if place == "steer":
        sense, steer = lambda me, other, p: other.offset, lambda me, s, p, random: all_in_steer(me, s, p, seed)
    else:
        sense, steer = lambda me, other, p: all_in_sense(me, other, p, seed, forms=forms), as_sensed
        if place == "changing":
            steer = as_sensed_with_new_traits
        # Each of the two loops is held to NumPy, whichever the probes would choose.
        monkeypatch.setattr(Probes, "trusted_sizes", lambda *_: [TrustedSizes(np.inf)] if place == "doubles" else None)
    params = {"n": 2 * PAIRS_FOR_EACH * len(forms), "dimensions": dimensions, "radius": 2.0, "gain": 0.7}
    model = fs.pair_model(sense, steer, params, traits=varied_traits, start=lone_pairs)
    p, noise = model.parameters(), np.random.default_rng(0)
    run = Run(model, p, key=seed)
    traits = run.advance(0).traits
    run.advance(1)
    positions, velocities = run.start

    def in_numpy(i, error):
        def rounded(value):
            return value * (1 + error * noise.uniform(-1, 1, np.shape(value))) if error else value

        me, other = (SimpleNamespace(**{name: each[k] for name, each in traits.items()}) for k in (i, i ^ 1))
        me.word, other.word = np.array(me.word), np.array(other.word)  # or `==` would give Python's True
        me.velocity, other.velocity = rounded(velocities[i]), rounded(velocities[i ^ 1])
        other.offset = rounded(positions[i ^ 1] - positions[i])
        other.distance = np.linalg.norm(other.offset)
        if place == "steer":
            return all_in_steer(me, other.offset, p, seed, rounded=rounded)
        return all_in_sense(me, other, p, seed, forms=forms, rounded=rounded)

    found = run.by_particle(run.flock.velocity)
    wrong, ill_conditioned = [], 0
    with np.errstate(all="ignore"):
        for i in range(0, p.n, 2):
            expected = in_numpy(i, 0)
            if np.allclose(found[i], expected, rtol=2e-5, atol=1e-6, equal_nan=True):
                continue
            # The only excuse is that rounding in the seventh digit moves NumPy's own result as far.
            moved = np.max([np.nan_to_num(abs(in_numpy(i, 1e-6) - expected), nan=np.inf) for _ in range(8)], axis=0)
            if np.isfinite(expected).all() and (np.nan_to_num(abs(found[i] - expected), nan=np.inf) <= 3 * moved).all():
                ill_conditioned += 1
            else:
                wrong.append((int(traits["which"][i]), found[i], expected))
    assert wrong == []
    assert ill_conditioned < 0.02 * p.n / 2
    assert np.isfinite(found).mean() > 0.7


def test_the_random_expressions_use_every_function_that_is_accepted():
    assert set(symbols._ARITHMETIC) <= {*UNARY.split(), *BINARY.split()}


def as_sensed(me, sensed, p, random):
    return sensed


def as_sensed_with_new_traits(me, sensed, p, random):
    return sensed, {"size": me.size, "goal": me.goal, "count": me.count, "flag": me.flag}


def with_one_neighbour(sense, steer, offset, params=None, **keywords):
    """The first particle's new velocity."""
    model = fs.pair_model(sense, steer, {"n": 2, **(params or {})}, **keywords)
    run = Run(model, model.parameters(), key=0, start=([[0, 0], offset], np.ones((2, 2))))
    return run.advance(1).velocities[0, 0]


def inverse_power(me, other, p):
    return p.strength * other.offset / other.distance**9


@pytest.mark.parametrize(("length", "strength"), [(1, 1.0), (1e-6, 1e-48), (1e-9, 1e-93), (1e5, 1e30), (1e10, 1e80)])
def test_any_unit_of_length_will_do(length, strength):
    found = with_one_neighbour(inverse_power, as_sensed, [3 * length, 4 * length], {"strength": strength})
    np.testing.assert_allclose(found, strength * np.array([3, 4]) / 5**9 / length**8, rtol=1e-5)


def test_an_overflow_that_no_probe_foresaw_is_named():
    model = fs.pair_model(lambda me, other, p: other.offset / other.distance**5, as_sensed, {"n": 3})
    run = Run(model, model.parameters(), key=0, start=([[0, 0], [1e-9, 0], [5, 0]], np.ones((3, 2))))
    run.advance(1)
    assert re.match(r"test_tracing.py, line \d+: a value beyond the single precision", run.failure_cause())


def test_a_weighted_mean_stays_right_when_every_weight_becomes_tiny():
    def sense(me, other, p):
        weight = v.exp(-(other.distance**2))
        return weight * other.size, weight

    def steer(me, sensed, p, random):
        return v.vector(me.velocity[0], 1e-9 * sensed[0] / sensed[1])

    model = fs.pair_model(sense, steer, {"n": 3}, traits=lambda p, rng: {"size": [0.0, 1.0, 2.0]})
    run = fs.simulate(model, {}, 20, start=([[0, 0], [0.5, 0], [0.6, 0]], [[-1, 0], [0, 0], [0, 0]]))
    weights = np.exp(-((run.positions[:-1, 1:, 0] - run.positions[:-1, :1, 0]) ** 2))
    np.testing.assert_allclose(run.velocities[1:, 0, 1], 1e-9 * weights @ [1, 2] / weights.sum(axis=1), rtol=1e-4)


def test_digits_that_cancel_in_single_precision_are_kept():
    def sense(me, other, p):
        return v.vector(other.clock - me.clock, 1)

    found = with_one_neighbour(sense, as_sensed, [3, 4], traits=lambda p, rng: {"clock": [1e9, 1e9 + 0.25]})
    assert found.tolist() == [0.25, 1]


def test_a_model_whose_tiny_terms_do_not_matter_keeps_its_one_fast_loop():
    model = find_model(EXAMPLES / "morse.py")
    assert Run(model, model.parameters(), key=0)._stepper._first_setting.trusted is None


def test_exp_log_and_remainders_in_steer_cover_all_doubles():
    def steer(me, sensed, p, random):
        return v.where(me.which == 0, v.exp(me.x), v.where(me.which == 1, v.log(me.x), me.x % 0.1 + me.x // 0.1))

    x = np.array([[100, -700], [-1e4, 59], [1e-300, 1e300], [1e-310, 2], [1, -1]])
    model = fs.pair_model(lambda me, o, p: 1, steer, {"n": 5}, traits=lambda p, rng: {"x": x, "which": [0, 0, 1, 1, 2]})
    with warnings.catch_warnings(action="ignore", category=ModelWarning):  # they fly far
        found = fs.simulate(model, {}, 1).velocities[1]
    np.testing.assert_allclose(found, [*np.exp(x[:2]), *np.log(x[2:4]), x[4] % 0.1 + x[4] // 0.1], rtol=1e-5)


def test_a_draw_with_a_vector_for_an_argument_is_fresh_on_each_axis():
    def steer(me, sensed, p, random):
        return random.normal(0, p.sigma) + random.uniform([0, 0], 6 * abs(v.unit(me.velocity)) ** 0)

    run = fs.simulate(fs.pair_model(lambda me, other, p: 1, steer, {"n": 4000, "sigma": [1.0, 2.0]}), {}, 1)
    np.testing.assert_allclose(np.cov(run.velocities[1].T), [[1 + 3, 0], [0, 4 + 3]], atol=0.4)


def changes_a_plain_array(me, other, p):
    total = np.zeros(2)
    added_to = total
    added_to += other.offset
    return 2 * total


@pytest.mark.parametrize(
    ("sense", "cause"),
    [
        (changes_a_plain_array, "changed in place"),
        (lambda me, other, p: (other.distance > 1) & other.distance < 2, "brackets"),
        (lambda me, other, p: np.sum(other.offset, where=other.offset > 0), "where="),
        (lambda me, other, p: other.offset.sum(initial=1), "initial="),
        (lambda me, other, p: other.offset.sum(axis=2), "no axis 2"),
        (lambda me, other, p: np.linalg.norm(other.offset, "fro"), "ord="),
        (lambda me, other, p: np.sqrt(other.distance, where=other.distance > 1), "needs out="),
        (lambda me, other, p: np.add(other.distance, 1, dtype=int), "dtype="),
        (lambda me, other, p: other.offset[0, 1], "no part"),
        (lambda me, other, p: other.distance @ other.offset, "two vectors"),
        (lambda me, other, p: me.role == ["a", "b"], "cannot be compared"),
        (lambda me, other, p: 1 if me.role else 0, "compare it"),
    ],
)
def test_what_would_differ_from_numpy_is_refused_at_its_line(sense, cause):
    with pytest.raises(fs.InputError, match=rf"test_tracing.py, line \d+: .*{cause}"):
        with_one_neighbour(sense, as_sensed, [3, 4], traits=lambda p, rng: {"role": ["a", "b"]})


@pytest.mark.parametrize(("length", "speed", "cause"), [(1e20, 1, "lengths of"), (1, 1e-50, r"line \d+: .*speeds")])
def test_units_that_even_offsets_and_velocities_cannot_hold_are_refused(length, speed, cause):
    model = fs.pair_model(lambda me, other, p: other.velocity, as_sensed, {"n": 2})
    with pytest.raises(fs.InputError, match=cause):
        fs.simulate(model, {}, 1, start=([[0, 0], [length, 0]], np.full((2, 2), speed)))


def test_speeds_that_decay_out_of_range_are_warned_of():
    def steer(me, sensed, p, random):
        return 1e-5 * v.norm(me.velocity) * sensed

    model = fs.pair_model(lambda me, other, p: v.unit(other.velocity), steer, {"n": 2})
    with pytest.warns(ModelWarning, match=r"line \d+: speeds have fallen"):
        Run(model, model.parameters(), key=0).advance(5)


def squares_in_place(me, other, p):
    square = other.distance
    square *= square
    return other.offset * other.distance / square


def warnings_of(sense, **params):
    """Without a step, so that nothing is compiled."""
    traits = {"role": ["uninformed"] * 9, "sight": np.linspace(1, 3, 9)}
    model = fs.pair_model(sense, lambda me, s, p, r: me.velocity, {"n": 9, **params}, traits=lambda p, rng: traits)
    with warnings.catch_warnings(record=True, action="always") as told:
        Run(model, model.parameters(), key=0)
    return [str(each.message) for each in told]


@pytest.mark.parametrize(
    ("sense", "doubt"),
    [
        (lambda me, other, p: other.role == "informed", "no particle's role is 'informed'.*'uninformed'"),
        (lambda me, other, p: other.role != "pray", "no particle's role is 'pray'"),
        (lambda me, other, p: (other.distance < 1) + (other.distance < 2), "means `or`"),
        (squares_in_place, "old value"),
        (lambda me, other, p: other.distance < 2.5, "beyond `radius`"),
        (lambda me, other, p: v.dot(other.offset, other.offset) >= 9, "beyond `radius`"),
        (lambda me, other, p: 1 - v.norm(other.offset) / 50 > 0, "beyond `radius`"),
        (lambda me, other, p: other.distance < me.sight, "beyond `radius`"),
    ],
)
def test_a_likely_slip_is_warned_of_at_its_line(sense, doubt):
    (told,) = warnings_of(sense, radius=2.0)
    assert re.search(rf"test_tracing.py, line \d+: .*{doubt}", told)


@pytest.mark.parametrize(
    "sense",
    [
        lambda me, other, p: (other.distance < 2, other.distance <= 2, other.distance > 0, other.distance < 0.5),
        lambda me, other, p: (other.offset[0] < 0.5, v.dot(me.velocity, other.offset) > -0.3 * other.distance),
        lambda me, other, p: (v.exp(-other.distance) > 1e-9, v.unit(v.exp(-other.distance) * other.offset)),
    ],
)
def test_other_comparisons_are_not_taken_for_cut_offs(sense):
    assert warnings_of(sense, radius=2.0) == []


def test_a_study_warns_once_before_any_job(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import flocksweep as fs\n"
        "sense = lambda me, other, p: other.offset * (other.distance < p.cut_off)\n"
        "MODEL = fs.pair_model(sense, lambda me, sensed, p, random: sensed, {'n': 5, 'radius': 1, 'cut_off': 1.0})"
    )
    (tmp_path / "my.yaml").write_text("studies: {s: {model: mine.py, grid: {cut_off: [0.5, 2, 3]}}}")
    with pytest.warns(ModelWarning, match="mine.py, line 2: this cut-off") as told:
        load_config([tmp_path / "my.yaml"])
    assert len(told) == 1


def test_a_ramp_sees_an_edited_global_unless_its_runs_share_their_traces(monkeypatch):
    edited = {"gain": 1.0}

    def steer(me, sensed, p, random):
        return 0 * me.velocity + v.vector(edited["gain"] * p.wind, 1.0)

    model = fs.pair_model(lambda me, other, p: 1, steer, {"n": 2, "wind": 0.0})

    def last_speed():
        run = Run(model, model.parameters(), key=0)
        return run.advance(3, ramp=RampValues("wind", np.arange(3.0))).velocities[-1, 0, 0]

    traced = []
    monkeypatch.setattr("flocksweep.models.custom.pair_models.trace", lambda *given: traced.append(1) or trace(*given))
    with sharing_traces():
        assert last_speed() == last_speed() == 2
    assert len(traced) == 2 + 3  # the start of each run, and each value once
    edited["gain"] = 5.0
    assert last_speed() == 10
