"""What holds for each model of flocking. The chase has its own versions, for its two kinds of agent."""

import numpy as np
import pytest

from flocksweep import simulate
from flocksweep.engine.parameters import choices
from flocksweep.engine.run import RampValues, Run
from flocksweep.models import find_model

# Set-ups in which every parameter has something to act on.
BUSY = {
    "local_attraction": {"box": None, "heading_noise": 0.1, "speed_noise": 0.2, "start_side": 8},
    "vicsek": {},
    "couzin": {"n": 60, "start_side": 20},
    "potential": {"n": 20},
}
OF_THE_SPACE = ("walls", "box_y", "box_z")  # tests/engine/test_rectangles.py has these
PARAMETERS = [
    (model, name) for model in BUSY for name in find_model(model).parameters.model_fields if name not in OF_THE_SPACE
]


def another_value(params, name):
    value, annotation = getattr(params, name), type(params).model_fields[name].annotation
    if choices(annotation):
        return next(choice for choice in choices(annotation) if choice != value)
    if name == "dimensions":
        return 5 - value
    return 5.5 if value is None else value + 1 if isinstance(value, int) else 0.8 * value or 0.3


def last_positions(model, params, sweep=None):
    """With the random stream held fixed, since a changed parameter would otherwise change that too."""
    run = Run(find_model(model), find_model(model).parameters(**params), key=1)
    return run.advance(40, sweep=sweep).positions


@pytest.mark.parametrize(("model", "name"), PARAMETERS)
def test_each_parameter_changes_the_trajectory(model, name):
    other = another_value(find_model(model).parameters(**BUSY[model]), name)
    before, after = last_positions(model, BUSY[model]), last_positions(model, BUSY[model] | {name: other})
    assert before.shape != after.shape or np.abs(before - after).max() > 1e-4


@pytest.mark.parametrize(
    ("model", "name"), [pair for pair in PARAMETERS if find_model(pair[0]).parameters.can_ramp(pair[1])]
)
def test_a_ramp_sets_a_parameter_just_as_the_config_does(model, name):
    params = find_model(model).parameters(**BUSY[model])
    other, first = another_value(params, name), getattr(params, name) or 9.0
    if name == "box":  # stretching moves everyone, so only a constant box can be compared
        first = other
    first = min(first, 0.5) if getattr(params, name) == 0 else first
    ramped = last_positions(model, BUSY[model] | {name: first}, RampValues(name, np.full(4, other)))
    np.testing.assert_allclose(ramped, last_positions(model, BUSY[model] | {name: other}), atol=1e-9)


def test_ramping_the_box_stretches_the_positions():
    model = find_model("vicsek")
    run = Run(model, model.parameters(speed=0), key=1)
    frames = run.advance(10, frames=10, ramp=RampValues("box", np.linspace(5, 10, 10)))
    assert frames.box == 10
    np.testing.assert_allclose(frames.positions, np.broadcast_to(2 * run.start[0], frames.positions.shape))


@pytest.mark.filterwarnings("ignore::flocksweep.run.simulation.UnstableRunWarning")
@pytest.mark.parametrize("model", BUSY)
@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize(
    ("positions", "headings"),
    [
        ([[1, 1, 1]], [[1, 0, 0]]),
        ([[1, 1, 1]] * 4, [[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0]]),
        ([[1, 1, 1], [1.5, 1, 1]], [[1, 0, 0], [-1, 0, 0]]),
        ([[0, 0, 0], [1.5, 0, 0], [-1.5, 0, 0]], [[0, 1, 0], [0, -1, 0], [1, 0, 0]]),
    ],
    ids=["alone", "coincident", "head on", "balanced"],
)
def test_awkward_starts_give_no_nan(model, dimensions, positions, headings):
    start = np.array(positions)[:, :dimensions], np.array(headings)[:, :dimensions]
    run = simulate(model, {"n": len(positions), "dimensions": dimensions}, 50, start=start)
    assert np.isfinite(run.positions).all()
    assert np.isfinite(run.headings).all()
