"""Evaluating a pair model's trace in NumPy, to find where its compiled form cannot be trusted.

A *probe* is a made-up pair of particles, with the traits and speeds of the run's own, at some distance at which two of
them could meet. In every array here the rows are pairs, and the columns are the axes of a vector or one number.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from flocksweep.engine.flock import LaneFlock
from flocksweep.engine.functions import LARGEST_EXPONENT
from flocksweep.engine.obstacles import offsets_to_wall
from flocksweep.engine.space import published_positions
from flocksweep.models.custom.symbols import Line, Operation
from flocksweep.models.custom.tracing import DRAWS, TOLERANCE, Program, Trace, operations_on_doubles
from flocksweep.trajectory import Floats, nearest_image, unit

# "narrow" has the digits of a double and the range of a single, which tells the two causes of error apart.
Precision = Literal["double", "single", "narrow"]
SMALLEST_SINGLE = float(np.finfo(np.float32).smallest_normal)
LARGEST_SINGLE = float(np.finfo(np.float32).max)
_PROBES = 128
_USUAL = 32  # the first probes, whose distances are of the order of the reach
_LOST_DIGITS = 1e-4  # a relative error, in a quarter of the usual probes, which shows that digits cancel
_TINY = 1e-17  # an error in a value below this is one of range, and not of digits
_LARGE = 1e6  # a wrong value above this has overflowed, and one below has underflowed


class TrustedSizes(NamedTuple):
    """The sizes between which a sum in single precision is right."""

    least: float = 0.0
    most: float = math.inf


def _result(operation: Operation, operands: Sequence[Any], inputs: Mapping[Any, Any], precision: Precision) -> Any:
    name, detail = operation.name, operation.detail
    match name:
        case "zero" | "nan":
            return np.full((1, 1), 0.0 if name == "zero" else np.nan)
        case "coefficient":
            return np.full((1, 1), inputs["coefficients"][detail])
        case "input":
            return inputs[detail]
        case "trait" | "changing_trait":
            who, rows = detail
            return inputs[who, "memory"][:, rows.start : rows.stop]
        case "sum":
            return inputs["sums"][detail]
        case _ if name in DRAWS:
            return _draws(name, detail.start, inputs["me", "velocity"].shape[1])
        case "vector":
            return np.hstack(np.broadcast_arrays(*operands))
        case "component":
            return operands[0][:, detail : detail + 1]
        case "from_mask":
            return operands[0].astype(float)
        case "invert" | "bitwise_and" | "bitwise_or" | "bitwise_xor":
            return getattr(np, name)(*[each.astype(np.int64) for each in operands]).astype(float)
        case "exp" if precision != "double":
            return np.exp(np.minimum(np.maximum(operands[0], -LARGEST_EXPONENT), LARGEST_EXPONENT))
        case "log" if precision != "double":  # the series takes any subnormal number for about the smallest normal one
            return np.log(np.where(operands[0] > 0, np.maximum(operands[0], SMALLEST_SINGLE), operands[0]))
    return getattr(np, name)(*operands)


def evaluate(operations: Sequence[Operation], inputs: Mapping[Any, Any], precision: Precision = "double") -> list[Any]:
    """Return the result of each operation, as the lanes would compute it in this precision."""
    results: list[Any] = []
    on_doubles = set() if precision == "double" else operations_on_doubles(operations)
    exact = evaluate(operations, inputs) if on_doubles else []
    with np.errstate(all="ignore"):
        for index, operation in enumerate(operations):
            known = exact if index in on_doubles else results
            result = _result(operation, [known[operand] for operand in operation.operands], inputs, precision)
            if precision == "single" and result.dtype == np.float64:
                result = result.astype(np.float32)
            elif precision == "narrow" and result.dtype == np.float64:
                size = np.abs(result)
                result = np.where((size < SMALLEST_SINGLE) | (size > LARGEST_SINGLE), result.astype(np.float32), result)
            results.append(result)
    return results


@cache
def _draws(name: str, seed: int, dimensions: int) -> Floats:
    """Fixed random numbers for each probe, which are not those of any run."""
    rng = np.random.default_rng(seed)
    if name == "direction":
        return unit(rng.standard_normal((_PROBES, dimensions)))
    return rng.random((_PROBES, 1)) if name == "uniform" else rng.standard_normal((_PROBES, 1))


def _size(values: Any) -> Floats:
    """The largest size among the axes, for each probe."""
    return np.broadcast_to(np.abs(values).max(axis=1), _PROBES)


def _differ(found: Any, exact: Any, tolerance: float, least_size: float = 0.0) -> Any:
    """For each probe, whether the two differ by more than this share of the exact size, or in being finite."""
    size = _size(exact)
    are_close = _size(found - exact) <= tolerance * np.maximum(size, least_size)
    return np.where(np.isfinite(size), ~are_close, np.isfinite(_size(found)))


def _leaves_single_range(operations: Sequence[Operation], results: Sequence[Any]) -> bool:
    sizes = np.abs(np.concatenate(results, axis=None))
    if ((sizes > LARGEST_SINGLE) | ((sizes > 0) & (sizes < SMALLEST_SINGLE))).any():
        return True
    exponents = [results[each.operands[0]] for each in operations if each.name == "exp"]
    return any((np.abs(exponent) > LARGEST_EXPONENT).any() for exponent in exponents)


def _wall_input(flock: LaneFlock, program: Program, positions: Floats) -> dict[Any, Floats]:
    if not program.reads_wall:
        return {}
    return {("me", "wall"): offsets_to_wall(flock.shapes, flock.info["periods"], positions)}


class Probes:
    """Made-up pairs from a flock's present state, which include the extremes of its traits and speeds.

    `spread` is the size of the group at the start of the run.
    """

    def __init__(self, flock: LaneFlock, spread: float) -> None:
        self._n = n = int(flock.info["n"])
        self._flock = flock
        self._spread = spread
        self._dimensions = dimensions = len(flock.position)
        speeds = np.abs(flock.velocity)[:, :n].max(axis=0)
        features = np.vstack([flock.memory[:, :n], speeds])
        chosen = np.concatenate([np.arange(8) * n // 8, features.argmin(axis=1), features.argmax(axis=1)])
        self._particles: dict[Any, Floats] = {}
        for seed, who in enumerate(("me", "other"), start=1000):
            places = chosen[(_draws("uniform", seed, dimensions)[:, 0] * len(chosen)).astype(int)]
            speed = speeds[places, None]
            if not speed.any():  # everyone is at rest, but will not stay so
                speed[::2] = 1
            mantissa, exponent = np.frexp(speed * _draws("direction", seed, dimensions))
            self._particles[who, "velocity"] = np.ldexp(mantissa.astype(np.float32).astype(float), exponent)  # as seen
            self._particles[who, "position"] = np.array([row[places] for row in flock.position]).T
            self._particles[who, "memory"] = flock.memory[:, places].T

    def _inputs(self, trace: Trace, distances: Floats) -> dict[Any, Any]:
        offsets = distances[:, None] * np.resize(
            _draws("direction", 1002, self._dimensions), (len(distances), self._dimensions)
        )
        pairs = {("other", "offset"): offsets, ("other", "distance"): distances[:, None]}
        return {**self._particles_for(trace), **pairs, "coefficients": trace.coefficients}

    def _particles_for(self, trace: Trace) -> dict[Any, Floats]:
        return self._particles | _wall_input(self._flock, trace.program, self._particles["me", "position"])

    def _distances(self, radius: float, width: float) -> Floats:
        """The usual distances, and then all from far below them to the farthest at which a pair interacts."""
        farthest = min(radius, width * math.sqrt(self._dimensions) or 1e4 * self._spread)
        usual = farthest if radius < math.inf else min(self._spread, farthest)
        nearest = 1e-3 * min(usual, self._spread)
        shares = np.arange(_PROBES - _USUAL) / (_PROBES - _USUAL - 1)
        return np.concatenate([usual / _USUAL * np.arange(1, _USUAL + 1), nearest * (farthest / nearest) ** shares])

    @np.errstate(all="ignore")
    def trusted_sizes(self, trace: Trace, radius: float, width: float) -> list[TrustedSizes] | None:
        """Return the sizes at which each sum can be trusted in single precision, or None if no guard is needed.

        `width` is the longest side of the box or walls, and 0 in open space.
        """
        program = trace.program
        inputs = self._inputs(trace, self._distances(radius, width))
        results = evaluate(program.sense, inputs)
        exact = [results[index] for index in program.sensed]
        single = evaluate(program.sense, inputs, "single")
        found = [single[index] for index in program.sensed]
        if not any(_differ(*pair, TOLERANCE).any() for pair in zip(found, exact, strict=True)):
            return None
        if any(self._loses_digits(*pair) for pair in zip(found, exact, strict=True)):
            return [TrustedSizes(least=math.inf)] * len(exact)
        if not _leaves_single_range(program.sense, results):
            return None
        narrow = evaluate(program.sense, inputs, "narrow")
        found = [narrow[index] for index in program.sensed]
        matters = self._changes_the_step(trace, inputs, found, exact)
        if not matters.any():
            return None
        return [self._sizes_without_errors(*pair, matters) for pair in zip(found, exact, strict=True)]

    @staticmethod
    def _loses_digits(found: Any, exact: Any) -> bool:
        """Whether a part is wrong at the usual distances, and not merely where it is next to zero."""
        sizes = _size(exact)[:_USUAL]
        is_normal = np.maximum(sizes, _size(found)[:_USUAL]) > _TINY
        is_wrong = _differ(found, exact, _LOST_DIGITS, np.sort(sizes)[_USUAL // 2])[:_USUAL]
        return bool(np.count_nonzero(is_wrong & is_normal) > _USUAL / 4)

    def _changes_the_step(self, trace: Trace, inputs: Mapping[Any, Any], found: list[Any], exact: list[Any]) -> Any:
        """For each probe, whether its errors change what `steer` gives a particle with one such neighbour, or many."""
        program = trace.program
        changes = np.zeros(_PROBES, bool)
        for neighbours in (1, self._n):
            with_errors, without = (
                evaluate(program.steer, {**inputs, "sums": [neighbours * part for part in parts]})
                for parts in (found, exact)
            )
            for index in (program.velocity, *(index for _, index in program.changes)):
                changes |= _differ(with_errors[index], without[index], 0.1 * TOLERANCE)
        return changes

    def _sizes_without_errors(self, found: Any, exact: Any, matters: Any) -> TrustedSizes:
        sizes = _size(found)
        is_wrong = _differ(found, exact, TOLERANCE) & np.isfinite(sizes)  # a guard never trusts NaN or infinity
        underflows = is_wrong & (sizes <= _LARGE)
        least = 0.0
        if (underflows & matters).any():  # a sum is right if it is far above the errors of all its terms together
            least = self._n * np.nan_to_num(_size(found - exact)[underflows], nan=math.inf).max() / TOLERANCE
        most = 1e-3 * sizes[is_wrong & ~underflows].min(initial=math.inf)  # other terms may cancel most of a wrong one
        return TrustedSizes(float(least), float(most))

    @np.errstate(all="ignore")
    def cut_off_beyond(self, trace: Trace, radius: float) -> Line | None:
        """Return the line of a comparison that changes only when a pair is farther apart than the radius."""
        operations = trace.program.sense
        comparisons = [index for index, each in enumerate(operations) if _may_be_cut_off(each, operations)]
        if not comparisons:
            return None
        # The rows go through three distances, then sixteen pairs, then eight directions: a cut-off holds in all eight.
        rows = np.tile(np.arange(_PROBES) // 8, 3)
        distances = radius * np.repeat([1e-3, 1 + 1e-6, 1e3], _PROBES)
        particles = {key: values[rows] for key, values in self._particles_for(trace).items()}
        inputs = self._inputs(trace, distances) | particles
        results = evaluate(operations[: comparisons[-1]], inputs)
        for index in comparisons:
            left, right = operations[index].operands
            near, edge, far = np.resize(results[left] - results[right], (3, _PROBES))
            # The last condition leaves out a weight that fades below some tiny threshold.
            changes_beyond = (
                (np.sign(near) == np.sign(edge)) & (np.sign(edge) == -np.sign(far)) & (abs(far) > abs(edge))
            )
            if changes_beyond.reshape(-1, 8).all(axis=1).any():
                return trace.sense_lines[index]
        return None


def _may_be_cut_off(operation: Operation, operations: Sequence[Operation]) -> bool:
    if operation.name not in ("less", "less_equal", "greater", "greater_equal") or operation.is_vector:
        return False
    return [operations[index].name for index in operation.operands] != ["sqrt", "zero"]  # as in every `unit`


# Finding the line that gave NaN

_CAUSES = {
    **dict.fromkeys(("divide", "reciprocal", "floor_divide", "remainder"), "a division by zero"),
    **dict.fromkeys(("arccos", "arcsin"), "the inverse cosine or sine of a number beyond ±1"),
    **dict.fromkeys(("coefficient", "nan"), "a plain number"),
    "sqrt": "the square root of a negative number",
    "log": "the logarithm of a number that is not positive",
    "power": "a power",
    "exp": "an exponential that overflowed",
}


def _bad_rows(values: Any) -> Any:
    return np.flatnonzero(~np.isfinite(values).all(axis=1))


def _origin(operations: Sequence[Operation], results: Sequence[Any], index: int, row: int) -> int:
    """Follow a value that is not finite back to the operation that made it out of finite ones."""

    def value(index: int) -> Any:
        return results[index][row % len(results[index])]  # a plain number has one row

    while True:
        operands = operations[index].operands
        if operations[index].name == "where":
            takes_first = (value(operands[0]) & ~np.isfinite(value(operands[1]))).any()
            operands = operands[1:2] if takes_first else operands[2:]
        bad_operands = [each for each in operands if not np.isfinite(value(each)).all()]
        if not bad_operands:
            return index
        index = bad_operands[0]


def _last_inputs(flock: LaneFlock, program: Program, radius: float) -> dict[Any, Any]:
    """The first particle whose position is not finite, with its neighbours, as they were before the last step."""
    n = flock.info["n"]
    me = _bad_rows(np.array(flock.position)[:, :n].T)[:1]
    positions = published_positions(flock)
    velocities = np.array(flock.seen_velocity, float)[:, :n].T
    offsets = nearest_image(positions - positions[me], flock.info["periods"][: len(flock.position)])
    distances = np.linalg.norm(offsets, axis=1, keepdims=True)
    others = np.setdiff1d(np.flatnonzero(distances < radius), me)
    inputs = {("other", "offset"): offsets[others], ("other", "distance"): distances[others]}
    inputs |= _wall_input(flock, program, positions[me])
    memory = flock.memory.copy()
    for rows, _ in program.changes:
        memory[rows] = flock.seen_memory[rows]
    for who, places in ("me", me), ("other", others):
        inputs[who, "position"] = positions[places]
        inputs[who, "velocity"] = velocities[places]
        inputs[who, "memory"] = memory[:, places].T
    return inputs


def _in_short(line: Line) -> str:
    """Without the folder, since the cause is stored in a table."""
    return str(line._replace(file=Path(line.file).name))


def _overflow_in_sense(trace: Trace, inputs: Mapping[Any, Any]) -> str | None:
    """NumPy's result is finite, so look for a pair that was nearer or faster than any probe."""
    program = trace.program
    results = evaluate(program.sense, inputs, "single")
    for index in program.sensed:
        if len(bad_pairs := _bad_rows(results[index])) and len(inputs["other", "distance"]):
            line = trace.sense_lines[_origin(program.sense, results, index, bad_pairs[0])]
            return f"{_in_short(line)}: a value beyond the single precision of sense gave NaN or infinity"
    return None


@np.errstate(all="ignore")
def cause_of_nan(trace: Trace, flock: LaneFlock, radius: float) -> str | None:
    """Name the line that gave NaN or infinity in a flock's last step, or return None if no one line is to blame.

    The step is repeated in NumPy for one particle. Its random numbers are not kept, so many are tried in their place.
    """
    program = trace.program
    inputs = _last_inputs(flock, program, radius) | {"coefficients": trace.coefficients}
    if not np.abs(inputs["me", "velocity"]).max() < math.sqrt(LARGEST_SINGLE):  # the speeds had run away before
        return None
    neighbours = len(inputs["other", "distance"])
    sensing = evaluate(program.sense, inputs)
    parts = [np.broadcast_to(sensing[index], (neighbours, sensing[index].shape[1])) for index in program.sensed]
    steering = evaluate(program.steer, inputs | {"sums": [part.sum(axis=0, keepdims=True) for part in parts]})
    bad_draws = _bad_rows(steering[program.velocity])
    if not len(bad_draws):
        return _overflow_in_sense(trace, inputs)
    index = _origin(program.steer, steering, program.velocity, bad_draws[0])
    operation, line = program.steer[index], trace.steer_lines[index]
    if operation.name == "sum" and len(bad_pairs := _bad_rows(parts[operation.detail])):
        index = _origin(program.sense, sensing, program.sensed[operation.detail], bad_pairs[0])
        operation, line = program.sense[index], trace.sense_lines[index]
    if operation.name not in _CAUSES:
        return None
    return f"{_in_short(line)}: {_CAUSES[operation.name]} gave NaN or infinity"
