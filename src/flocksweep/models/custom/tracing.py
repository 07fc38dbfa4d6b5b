"""From a pair model's `sense` and `steer` to a compiled rule.

`trace` calls the two functions on symbols, and `rule_from` writes their operations as source code on lanes. `steer`
runs in doubles. `sense` runs in single precision, which is twice as fast but has a narrow range. Where that range may
be too narrow, the rule is *guarded*: a sum whose size cannot be trusted is computed again in doubles.

A trait that changes may grow without bound, as a phase does. So `sense` takes sums, differences and comparisons of such
traits in doubles, and only their results go on in single precision.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from flocksweep.engine import functions, lanes, neighbours, obstacles, random, space
from flocksweep.engine.boundaries import Space
from flocksweep.engine.flock import LaneFlock
from flocksweep.engine.lanes import Lanes, dot, floor, where
from flocksweep.engine.loop import Rule
from flocksweep.models.custom.mistakes import explaining
from flocksweep.models.custom.symbols import COMPARISONS, Kind, Line, Listing, Operation, Symbol, Text, Vector
from flocksweep.support.errors import InputError, did_you_mean
from flocksweep.support.hashing import digest
from flocksweep.support.jit import SOURCE_DIGEST, inline

TOLERANCE = 1e-5  # a relative difference between single and double precision that is more than rounding


class Trait(NamedTuple):
    """Where a trait lies in the flock's memory, and what it holds."""

    rows: range
    kind: Kind
    words: tuple[str, ...] | None  # of a trait that is text


class Program(NamedTuple):
    """The operations of a pair model. Parameters that give the same program share its machine code."""

    sense: tuple[Operation, ...]
    sensed: tuple[int, ...]  # the operations whose results are summed over the neighbours
    steer: tuple[Operation, ...]
    velocity: int  # the operation that gives the new velocity
    changes: tuple[tuple[range, int], ...]  # the rows of each trait that changes, and the operation that gives it
    has_obstacles: bool

    @property
    def reads_wall(self) -> bool:
        """Whether either function uses `me.wall`."""
        return any(each.name == "input" and each.detail[1] == "wall" for each in self.sense + self.steer)


class Trace(NamedTuple):
    """What a pair model does for one set of parameters."""

    program: Program
    coefficients: list[float]
    sense_lines: list[Line]  # the user's line behind each operation
    steer_lines: list[Line]
    warnings: list[str]
    changed_kinds: dict[str, Kind]  # of the new value of each trait that changes


class Particle:
    """`me` or `other`. Each value is written into the listing when it is first asked for."""

    def __init__(self, who: str, listing: Listing, traits: Mapping[str, Trait], has_walls: bool = False) -> None:
        vars(self).update(_who=who, _listing=listing, _traits=traits, _has_walls=has_walls)

    def __getattr__(self, name: str) -> Any:
        built_in = ["velocity", "position"] if self._who == "me" else ["velocity", "offset", "distance"]
        if self._who == "me" and "wall" not in self._traits:
            built_in.append("wall")
            if name == "wall" and not self._has_walls:
                raise InputError("this run has no walls or obstacles; set `walls`, or read me.wall only `if p.walls`")
        if name in built_in:
            value = self._listing.write("input", is_vector=name != "distance", detail=(self._who, name))
        elif name in self._traits:
            rows, kind, words = self._traits[name]
            value = self._listing.write("trait", kind=kind, is_vector=len(rows) > 1, detail=(self._who, rows))
            if words is not None:
                value = Text(name, value, words)
        else:
            raise InputError(f"{self._who} has no '{name}'; {did_you_mean(name, [*built_in, *self._traits])}")
        vars(self)[name] = value
        return value

    def __setattr__(self, name: str, value: Any) -> None:
        raise InputError(f"{self._who}.{name} cannot be set; let steer return `velocity, {{'trait': new_value}}`")


class Random:
    """A pair model's random numbers. Each call gives fresh ones."""

    def __init__(self, listing: Listing) -> None:
        self._listing = listing
        self._used = 0

    def uniform(self, low: Any = 0, high: Any = 1, size: Any = None) -> Symbol:
        """Draw a number between `low` and `high`. With `size=p.dimensions`, or a vector for either, draw a vector."""
        low, high = _as_array(low), _as_array(high)
        return low + (high - low) * self._drawn("uniform", 1, size, (low, high))

    def normal(self, loc: Any = 0, scale: Any = 1, size: Any = None) -> Symbol:
        """Draw a normal number. With `size=p.dimensions`, or a vector for `loc` or `scale`, draw a vector."""
        loc, scale = _as_array(loc), _as_array(scale)
        return loc + scale * self._drawn("normal", 2, size, (loc, scale))

    def direction(self) -> Symbol:
        """Draw a unit vector, all directions alike."""
        return self._listing.write("direction", is_vector=True, detail=self._fresh(2))

    def _fresh(self, count: int) -> range:
        """The numbers of so many uniform draws that this step has not used."""
        self._used += count
        return range(self._used - count, self._used)

    def _drawn(self, name: str, uniforms: int, size: Any, arguments: Sequence[Any]) -> Symbol:
        dimensions = self._listing.dimensions
        if size not in (None, (), dimensions, (dimensions,)):
            raise InputError(f"a draw is one number for each particle, or with size={dimensions} a vector; not {size}")
        if size or any(isinstance(each, Vector) or getattr(each, "ndim", 0) for each in arguments):
            return self._listing.symbol([self._drawn(name, uniforms, None, ()) for _ in range(dimensions)])
        value = self._listing.write(name, detail=self._fresh(uniforms))
        value.is_random = True
        return value


def _as_array(value: Any) -> Any:
    if not isinstance(value, list | tuple | np.ndarray):
        return value
    symbols = [part for part in np.ravel(value) if isinstance(part, Symbol)]
    return symbols[0].listing.symbol(value) if symbols else np.asarray(value)


def _new_trait(listing: Listing, name: str, value: Any, traits: Mapping[str, Trait]) -> Symbol:
    """Check the new value that `steer` gives a trait."""
    if name not in traits:
        advice = did_you_mean(str(name), traits) if traits else "give its first values with the keyword traits="
        raise InputError(f"steer changes '{name}', which is no trait; {advice}")
    if traits[name].words is not None:
        raise InputError(f"the trait '{name}' is a word, which cannot change; use a number, or write a step_model")
    symbol = listing.number(value)
    is_vector = len(traits[name].rows) > 1
    if isinstance(symbol, Vector) != is_vector:
        raise InputError(f"the trait '{name}' is a {'vector' if is_vector else 'number'}, but steer gives it {symbol}")
    return symbol


def _with_changing_traits(operations: Sequence[Operation], changed_rows: Sequence[range]) -> tuple[Operation, ...]:
    """Rename each reading of a trait that changes."""
    return tuple(
        each._replace(name="changing_trait") if each.name == "trait" and each.detail[1] in changed_rows else each
        for each in operations
    )


def trace(
    sense: Callable[..., Any], steer: Callable[..., Any], params: Any, traits: Mapping[str, Trait], space: Space
) -> Trace:
    """Call `sense` and `steer` once on symbols, and return what they did."""
    coefficients: list[float] = []
    has_walls = bool(space.wall_shape or space.obstacles)
    sensing = Listing(params.dimensions, coefficients)
    with explaining(sense), sensing:
        given = sense(Particle("me", sensing, traits, has_walls), Particle("other", sensing, traits), params)
        are_several = isinstance(given, tuple | list)
        if given is None or (are_several and not given) or isinstance(given, dict):
            raise InputError("sense must return what one neighbour adds: a number, a vector, or a tuple of them")
        parts = [sensing.number(part) for part in (given if are_several else [given])]
    steering = Listing(params.dimensions, coefficients)
    sums = [
        steering.write("sum", kind=max(part.kind, Kind.INTEGER), is_vector=isinstance(part, Vector), detail=number)
        for number, part in enumerate(parts)
    ]
    sensed = getattr(given, "_make", tuple)(sums) if are_several else sums[0]  # a named tuple keeps its names
    with explaining(steer), steering:
        velocity = steer(Particle("me", steering, traits, has_walls), sensed, params, Random(steering))
        new_traits = {}
        if isinstance(velocity, tuple | list) and len(velocity) == 2 and isinstance(velocity[1], Mapping):
            new_traits = {name: _new_trait(steering, name, value, traits) for name, value in velocity[1].items()}
            velocity = velocity[0]
        if velocity is not None:
            velocity = steering.number(velocity)
        if not isinstance(velocity, Vector):
            raise InputError(f"steer must return the new velocity, a vector, not {velocity}")
    indices = tuple(part.index for part in parts)
    changes = tuple((traits[name].rows, value.index) for name, value in new_traits.items())
    sense_operations = _with_changing_traits(sensing.operations, [rows for rows, _ in changes])
    program = Program(
        sense_operations, indices, tuple(steering.operations), velocity.index, changes, bool(space.obstacles)
    )
    kinds = {name: value.kind for name, value in new_traits.items()}
    return Trace(program, coefficients, sensing.lines, steering.lines, sensing.warnings + steering.warnings, kinds)


_EXACT_INPUTS = ("changing_trait", "trait", "coefficient", "zero")
_ARITHMETIC_IN_DOUBLES = ("add", "subtract", "negative", "multiply", "divide", "remainder", "absolute")
_READING_DOUBLES = ("cos", "sin", *COMPARISONS)


def operations_on_doubles(operations: Sequence[Operation]) -> set[int]:
    """Return the indices of the operations of `sense` whose operands are doubles, since a trait in them changes."""
    exact: set[int] = set()  # the results that are at hand as doubles
    changing: set[int] = set()  # those of them that depend on a changing trait
    on_doubles = set()
    for index, (name, operands, is_vector, _) in enumerate(operations):
        if not exact.issuperset(operands):
            continue
        # Products of vectors, as between two headings, would take much longer and gain nothing.
        is_arithmetic = name in _ARITHMETIC_IN_DOUBLES and (not is_vector or name in ("add", "subtract"))
        if is_arithmetic or name in _EXACT_INPUTS:
            exact.add(index)
        if name == "changing_trait" or changing.intersection(operands):
            changing.add(index)
            if is_arithmetic or name in _READING_DOUBLES:
                on_doubles.add(index)
    return on_doubles


# Writing a program on lanes. In these templates `zero` is a number and `like` a vector, in the function's precision.

_CODE = {
    "zero": "zero",
    "nan": "zero + math.nan",
    "coefficient": "filled_like(zero, p.k{detail})",
    "sum": "sum{detail}",
    "component": "component({0}, {detail})",
    "from_mask": "where({0}, zero + 1, zero)",
    "where": "where({0}, {1}, {2})",
    "zeros_like": "zeros_like({0})",
    "ones_like": "zeros_like({0}) + 1",
    "add": "{0} + {1}",
    "subtract": "{0} - {1}",
    "multiply": "{0} * {1}",
    "divide": "{0} / {1}",
    "reciprocal": "1 / {0}",
    "negative": "-{0}",
    "positive": "{0}",
    "absolute": "abs({0})",
    "fabs": "abs({0})",
    "square": "{0} * {0}",
    "sqrt": "sqrt({0})",
    "floor": "floor({0})",
    "ceil": "-floor(-{0})",
    "rint": "rint({0})",
    "floor_divide": "quotient_and_remainder({0}, {1})[0]",
    "remainder": "quotient_and_remainder({0}, {1})[1]",
    "minimum": "where(({1} < {0}) | ~({1} == {1}), {1}, {0})",
    "maximum": "where(({1} > {0}) | ~({1} == {1}), {1}, {0})",
    "sign": "where({0} > 0, zero + 1, where({0} < 0, zero - 1, {0}))",
    "radians": f"{{0}} * {math.pi / 180}",
    "deg2rad": f"{{0}} * {math.pi / 180}",
    "less": "{0} < {1}",
    "less_equal": "{0} <= {1}",
    "greater": "{0} > {1}",
    "greater_equal": "{0} >= {1}",
    "equal": "{0} == {1}",
    "not_equal": "~({0} == {1})",
    "logical_and": "{0} & {1}",
    "logical_or": "{0} | {1}",
    "logical_xor": "{0} ^ {1}",
    "logical_not": "~{0}",
    "bitwise_and": "{precision}(int64({0}) & int64({1}))",
    "bitwise_or": "{precision}(int64({0}) | int64({1}))",
    "bitwise_xor": "{precision}(int64({0}) ^ int64({1}))",
    "invert": "-1 - {0}",
    "power": "{precision}(system_pow(double({0}), double({1})))",
    "arctan2": "{precision}(system_atan2(double({0}), double({1})))",
    "tan": "{precision}(system_tan(double({0})))",
    "tanh": "{precision}(system_tanh(double({0})))",
    "arcsin": "{precision}(system_asin(double({0})))",
    "arccos": "{precision}(system_acos(double({0})))",
    "arctan": "{precision}(system_atan(double({0})))",
    "cos": "{precision}(cos_sin(part_turn({0}))[0])",
    "sin": "{precision}(cos_sin(part_turn({0}))[1])",
}
_SYSTEM_FUNCTIONS = ("pow", "atan2", "tan", "tanh", "asin", "acos", "atan", "exp", "log", "cos", "sin")
# A plain number is never NaN, which saves a test. The key says which operand is one.
_CODE_WITH_A_PLAIN_NUMBER = {
    ("minimum", 0): "where({1} >= {0}, {0}, {1})",
    ("minimum", 1): "where({1} < {0}, {1}, {0})",
    ("maximum", 0): "where({1} <= {0}, {0}, {1})",
    ("maximum", 1): "where({1} > {0}, {1}, {0})",
}
_SENSE = _CODE | {
    "exp": "exp({0})",
    "log": "log_or_limit({0}, log({0}))",
    "me.velocity": "{precision}(load(flock.seen_velocity, first))",
    "me.position": "{precision}(load(flock.position, first))",
    "me.wall": "{precision}(wall)",
    "other.velocity": "{precision}(repeat(flock.seen_velocity, other))",
    "other.offset": "like * length",
    "other.distance": "sqrt(square) * length",
}
_SENSE_IN_DOUBLES = _SENSE | {name: f"system_{name}({{0}})" for name in ("exp", "log", "cos", "sin")}
_STEER = _CODE | {
    "exp": "exp_of_double({0})",
    "log": "log_or_limit({0}, log_of_double({0}))",
    "me.velocity": "load(flock.velocity, first)",
    "me.position": "load(flock.position, first)",
    "me.wall": "wall",
    "uniform": "double({0})",
    "normal": "double(normals({0}, {1})[0])",
    "direction": "direction_like(like, {0}, {1})",
}
DRAWS = ("uniform", "normal", "direction")

_RULE = """
@inline
def prepare(flock, p):
    tiles = sort_into_tiles(flock, p.radius)
    {publish_traits}
    return tiles

@inline
def lengths(flock, p):
    return squared_reach(flock, p.radius) if p.radius < math.inf else math.inf, site_unit(flock)

@over_others
@inline
def look_around(flock, given, total, other, like):
    p, first, reach, length, wall = given
    square = dot(like, like)
    zero = zeros_like(square)
    near = square < reach
    {sense}
    return {added},
{second_loop}
@inline
def move_tile(flock, p, tile, lengths):
    first = tile.first
    like = load(flock.velocity, first)
    zero, ids = zeros_like(component(like, 0)), load(flock.ids, first)
    wall = {wall}
    given = (p, first, lengths[0], lengths[1], wall)
    total = look_around(flock, tile, given, ({single_zeros},))
    {sums}
    {steer}
    {store_traits}
    {go}(flock, tile, p.time_step * v{velocity}, v{velocity})

rule = Rule(prepare, over_tiles(lengths, move_tile))
"""
# It adds up each part, and then the size of each part.
_SECOND_LOOP = """
@over_others
@inline
def look_around_in_doubles(flock, given, total, other, towards):
    p, first, reach, length, wall = given
    near = dot(towards, towards) < reach
    if not any_lane(near):
        return total
    like = double(towards)
    square = dot(like, like)
    zero = zeros_like(square)
    {sense}
    return {added},
"""


@inline
def _part_turn(angle: Lanes) -> Lanes:
    """An angle in turns, as a single. Whole turns are taken off before the precision drops."""
    turns = angle * (1 / math.tau)
    return lanes.single(turns - lanes.rint(turns))


@inline
def _log_or_limit(x: Lanes, series: Lanes) -> Lanes:
    """The series' logarithm for positive finite x, and NumPy's for any other."""
    return where((x > 0) & (x < math.inf), series, where(x == 0, -math.inf, where(x < 0, math.nan, x)))


@inline
def _quotient_and_remainder(a: Lanes, b: Lanes) -> tuple[Lanes, Lanes]:
    quotient = floor(a / b)
    remainder = where(quotient == 0, a, a - b * quotient)  # b may be infinite
    overshot = where(b > 0, remainder, -remainder) < 0  # as when 1 / 0.1 is rounded up to 10
    return where(overshot, quotient - 1, quotient), where(overshot, remainder + b, remainder)


@inline
def _is_doubtful(total: Lanes, least: float, most: float) -> Lanes:
    size = lanes.sqrt(dot(total, total))
    return ~((size >= least) & (size < most))


@inline
def _corrected(total: Lanes, is_doubtful: Lanes, in_doubles: Lanes, size_of_terms: Lanes) -> Lanes:
    """The sum in doubles, but only where the other is wrong: the guard changes no run that was right without it."""
    agrees = (abs(total - in_doubles) <= TOLERANCE * size_of_terms) & (size_of_terms < math.inf)
    return where(is_doubtful & ~agrees, in_doubles, total)


@inline
def _publish_row(flock: LaneFlock, row: int) -> None:
    """Keep a row of the memory as it is at the start of the step, for the others to sense."""
    for first in range(0, flock.info.n, lanes.WIDTH):
        lanes.store(flock.seen_memory[row], first, lanes.load(flock.memory[row], first), lanes.WIDTH)


@inline
def _nearest_wall(flock: LaneFlock, first: int) -> Lanes:
    position = lanes.load(flock.position, first)
    return obstacles.to_wall(flock.shapes, functions.per_axis(position, flock.info.periods), position)


@inline
def _go_among_obstacles(flock: LaneFlock, tile: neighbours.Tile, move: Lanes, velocity: Lanes) -> None:
    start = lanes.load(flock.position, tile.first)
    move = where(lanes.lane_numbers() < tile.size, move, 0)
    periods = functions.per_axis(start, flock.info.periods)
    position, velocity = obstacles.bounced(flock.shapes, periods, start, move, velocity)
    lanes.store(flock.position, tile.first, position, tile.size)
    lanes.store(flock.velocity, tile.first, velocity, tile.size)


def _over_others(meet: Callable[..., Any]) -> Callable[..., Any]:
    """As `over_candidates`, but a particle does not meet itself."""

    @inline
    def meet_own(flock: LaneFlock, given: Any, total: Any, other: int, towards: Lanes) -> Any:
        oneself = lanes.lane_numbers() + given[1] == other
        return meet(flock, given, total, other, where(oneself, math.nan, towards))  # never within reach

    return neighbours.over_candidates(meet, meet_own)


def _rows(array: str, rows: range) -> str:
    return "(" + ", ".join(f"flock.{array}[{row}]" for row in rows) + ")"


def _expression(
    operation: Operation, operations: Sequence[Operation], code: Mapping[str, str], precision: str, prefix: str = "v"
) -> str:
    name, operands, _, detail = operation
    variables = [f"{prefix}{index}" for index in operands]
    if name == "vector":
        return f"vector_like(like, {variables[0]}, {variables[1]}, {variables[-1]})"
    if name in ("trait", "changing_trait"):
        who, rows = detail
        memory = _rows("memory" if name == "trait" else "seen_memory", rows)
        return f"{precision}(load({memory}, first))" if who == "me" else f"{precision}(repeat({memory}, other))"
    if name in DRAWS:
        variables = [f"draw{number // 4}[{number % 4}]" for number in detail]
    template = code[".".join(detail) if name == "input" else name]
    for place, index in enumerate(operands):
        if operations[index].name in ("zero", "coefficient"):
            template = _CODE_WITH_A_PLAIN_NUMBER.get((name, place), template)
    return template.format(*variables, detail=detail, precision=precision)


def _statements(operations: Sequence[Operation], code: Mapping[str, str], precision: str) -> str:
    draws = {number // 4 for each in operations if each.name in DRAWS for number in each.detail}
    statements = [f"draw{draw} = uniforms(flock, ids, {draw})" for draw in sorted(draws)]
    for index, operation in enumerate(operations):
        statements.append(f"v{index} = {_expression(operation, operations, code, precision)}")
    return "\n    ".join(statements)


def _sense_statements(operations: Sequence[Operation]) -> str:
    """The statements in single precision. Where `d3` stands beside `v3`, it is the same result as a double."""
    on_doubles = operations_on_doubles(operations)
    needed = {operand for index in on_doubles for operand in operations[index].operands}
    for index in reversed(range(len(operations))):
        if index in needed:
            needed.update(operations[index].operands)
    code_in_doubles = _SENSE | {"zero": "double(zero)", "coefficient": "filled_like(double(zero), p.k{detail})"}
    statements = []
    for index, operation in enumerate(operations):
        if index in needed or index in on_doubles:
            statements.append(f"d{index} = {_expression(operation, operations, code_in_doubles, 'double', 'd')}")
        if index not in on_doubles:
            statements.append(f"v{index} = {_expression(operation, operations, _SENSE, 'single')}")
        else:
            statements.append(
                f"v{index} = d{index}" if operation.name in COMPARISONS else f"v{index} = single(d{index})"
            )
    return "\n    ".join(statements)


def _added(terms: Sequence[str]) -> str:
    return ", ".join(f"total[{number}] + where(near, {term}, 0)" for number, term in enumerate(terms))


def _guard(zeros: Sequence[str]) -> list[str]:
    """The statements that check each sum, and correct it."""
    count = len(zeros)
    statements = [f"doubt{n} = is_doubtful(sum{n}, p.least{n}, p.most{n})" for n in range(count)]
    any_doubt = " | ".join(f"doubt{n}" for n in range(count))
    statements.append(f"if any_lane(({any_doubt}) & (lane_numbers() < tile.size)):")
    statements.append(f"    exact = look_around_in_doubles(flock, tile, given, ({', '.join([*zeros, *zeros])}))")
    statements += [f"    sum{n} = corrected(sum{n}, doubt{n}, exact[{n}], exact[{count + n}])" for n in range(count)]
    return statements


def _source(program: Program, is_guarded: bool) -> str:
    terms = [f"v{index}" for index in program.sensed]
    zeros = ["zeros_like(like)" if program.sense[index].is_vector else "zero" for index in program.sensed]
    sums = [f"sum{number} = double(total[{number}])" for number in range(len(terms))]
    second_loop = ""
    if is_guarded:
        sums += _guard(zeros)
        second_loop = _SECOND_LOOP.format(
            sense=_statements(program.sense, _SENSE_IN_DOUBLES, "double"),
            added=_added(terms + [f"abs({term})" for term in terms]),
        )
    stores = [f"store({_rows('memory', rows)}, first, v{index}, tile.size)" for rows, index in program.changes]
    return _RULE.format(
        publish_traits="\n    ".join(f"publish_row(flock, {row})" for rows, _ in program.changes for row in rows),
        wall="nearest_wall(flock, first)" if program.reads_wall else "0.0",
        store_traits="\n    ".join(stores),
        go="go_among_obstacles" if program.has_obstacles else "go",
        sense=_sense_statements(program.sense),
        added=_added(terms),
        second_loop=second_loop,
        single_zeros=", ".join(f"single({zero})" for zero in zeros),
        sums="\n    ".join(sums),
        steer=_statements(program.steer, _STEER, "double"),
        velocity=program.velocity,
    )


@cache
def record_type(program: Program, is_guarded: bool) -> np.dtype[np.void]:
    """Return the type of the rule's record `p`. A guard needs the least and most size that it trusts in each sum."""
    count = sum(operation.name == "coefficient" for operation in program.sense + program.steer)
    names = ["radius", "time_step", *(f"k{number}" for number in range(count))]
    if is_guarded:
        names += [f"{bound}{number}" for number in range(len(program.sensed)) for bound in ("least", "most")]
    return np.dtype([(name, "f8") for name in names])


@cache
def rule_from(program: Program, is_guarded: bool) -> Rule:
    """Return the program as a rule, which is compiled when it is first used."""
    source = _source(program, is_guarded)
    names: dict[str, Any] = {}
    for module in lanes, functions, neighbours, random, space:
        names |= vars(module)
    mathematics = _part_turn, _log_or_limit, _quotient_and_remainder, _is_doubtful, _corrected
    for function in *mathematics, _publish_row, _nearest_wall, _go_among_obstacles, _over_others:
        names[function.__name__.lstrip("_")] = function
    names |= {f"system_{name}": lanes.from_libm(name) for name in _SYSTEM_FUNCTIONS}
    names |= {"Rule": Rule, "__name__": __name__, SOURCE_DIGEST: digest(source)}
    exec(source, names)
    return names["rule"]
