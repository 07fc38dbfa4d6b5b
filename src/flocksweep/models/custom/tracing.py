"""From a pair model's `sense` and `steer` to a compiled rule."""

import math
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, NamedTuple

from flocksweep.engine import functions, lanes, neighbours, random, space
from flocksweep.engine.flock import LaneFlock
from flocksweep.engine.lanes import Lanes
from flocksweep.engine.loop import Rule
from flocksweep.models.custom.mistakes import explaining
from flocksweep.models.custom.symbols import Listing, Symbol, Text, Vector
from flocksweep.support.errors import InputError, did_you_mean
from flocksweep.support.hashing import digest
from flocksweep.support.jit import SOURCE_DIGEST, inline

_SOURCE = """
@inline
def prepare(flock, p):
    return sort_into_tiles(flock, p.radius)

@inline
def lengths(flock, p):
    return squared_reach(flock, p.radius) if p.radius < math.inf else math.inf, site_unit(flock)

@inline
def meet(flock, given, total, other, like):
    p, first, reach, length = given
    square = dot(like, like)
    zero = zeros_like(square)
    {sense}
    near = square < reach
    return {added},

look_around = over_others(meet)

@inline
def move_tile(flock, p, tile, lengths):
    first = tile.first
    like = load(flock.velocity, first)
    zero, ids = zeros_like(component(like, 0)), load(flock.ids, first)
    total = look_around(flock, tile, (p, first, lengths[0], lengths[1]), ({nothing},))
    {steer}
    go(flock, tile, p.time_step * {velocity}, {velocity})

rule = Rule(prepare, over_tiles(lengths, move_tile))
"""


class Trait(NamedTuple):
    """Where a trait lies in the flock's memory."""

    rows: range
    words: list[str] | None  # of a trait that is text


class Traced(NamedTuple):
    source: str
    coefficients: list[float]


class Particle:
    """`me` or `other`. Each value is written into the listing when it is first asked for."""

    def __init__(self, name: str, listing: Listing, codes: Mapping[str, tuple[str, bool, list[str] | None]]) -> None:
        vars(self).update(_name=name, _listing=listing, _codes=codes)

    def __getattr__(self, name: str) -> Any:
        if name not in self._codes:
            raise InputError(f"{self._name} has no '{name}'; {did_you_mean(name, self._codes)}")
        code, is_vector, words = self._codes[name]
        value = self._listing.write(code, is_vector)
        return vars(self).setdefault(name, value if words is None else Text(value, words))

    def __setattr__(self, name: str, value: Any) -> None:
        raise InputError(f"{self._name}.{name} cannot be set; steer returns the new velocity, and traits are fixed")


def _particle(name: str, listing: Listing, traits: Mapping[str, Trait]) -> Particle:
    read = "load({}, first)" if name == "me" else "repeat({}, other)"
    velocity = "flock.seen_velocity" if listing.precision == "single" else "flock.velocity"
    codes: dict[str, Any] = {"velocity": (read.format(velocity), True, None)}
    if name == "me":
        codes["position"] = f"{listing.precision}(load(flock.position, first))", True, None
    else:
        codes |= {"offset": ("like * length", True, None), "distance": ("sqrt(square) * length", False, None)}
    for trait, (rows, words) in traits.items():
        memory = f"({', '.join(f'flock.memory[{row}]' for row in rows)})"
        codes[trait] = f"{listing.precision}({read.format(memory)})", len(rows) > 1, words
    return Particle(name, listing, codes)


class Random:
    """A pair model's random numbers. Each call gives fresh ones."""

    def __init__(self, listing: Listing) -> None:
        self._listing, self._used = listing, 0

    def _fresh(self) -> str:
        draw, word = divmod(self._used, 4)
        self._used += 1
        if word == 0:
            self._listing.lines.append(f"draw{draw} = uniforms(flock, ids, {draw})")
        return f"draw{draw}[{word}]"

    def _drawn(self, code: Callable[[], str], size: int | None) -> Symbol:
        if size is not None:
            return self._listing.symbol([self._drawn(code, None) for _ in range(size)])
        value = self._listing.write(f"double({code()})")
        value.is_random = True
        return value

    def uniform(self, low: Any = 0, high: Any = 1, size: int | None = None) -> Symbol:
        """One number, or with `size=p.dimensions` a vector."""
        return low + (high - low) * self._drawn(self._fresh, size)

    def normal(self, loc: Any = 0, scale: Any = 1, size: int | None = None) -> Symbol:
        return loc + scale * self._drawn(lambda: f"normals({self._fresh()}, {self._fresh()})[0]", size)

    def direction(self) -> Symbol:
        """A unit vector, all directions alike."""
        return self._listing.write(f"direction_like(like, {self._fresh()}, {self._fresh()})", True)


def trace(sense: Callable[..., Any], steer: Callable[..., Any], params: Any, traits: Mapping[str, Trait]) -> Traced:
    coefficients: list[float] = []
    sensing, steering = (Listing(precision, params.dimensions, coefficients) for precision in ("single", "double"))
    with explaining(sense):
        given = sense(_particle("me", sensing, traits), _particle("other", sensing, traits), params)
        if given is None or (isinstance(given, tuple | list) and not given) or isinstance(given, dict):
            raise InputError("sense must return what one neighbour adds: a number, a vector, or a tuple of them")
        several = isinstance(given, tuple | list)
        parts = [sensing.number(part) for part in (given if several else [given])]
    sums = [steering.write(f"double(total[{index}])", isinstance(part, Vector)) for index, part in enumerate(parts)]
    sensed = getattr(given, "_make", tuple)(sums) if several else sums[0]
    with explaining(steer):
        velocity = steer(_particle("me", steering, traits), sensed, params, Random(steering))
        if velocity is None or not isinstance(velocity := steering.number(velocity), Vector):
            raise InputError(f"steer must return the new velocity, a vector, not {velocity}")
    source = _SOURCE.format(
        sense="\n    ".join(sensing.lines),
        added=", ".join(f"total[{index}] + where(near, {part.name}, 0)" for index, part in enumerate(parts)),
        nothing=", ".join("single(zeros_like(like))" if isinstance(part, Vector) else "single(zero)" for part in parts),
        steer="\n    ".join(steering.lines),
        velocity=velocity.name,
    )
    return Traced(source, coefficients)


@inline
def _part_turn(turns: Lanes) -> Lanes:
    """Whole turns are taken off before the precision drops."""
    return lanes.single(turns - lanes.rint(turns))


def _over_others(meet: Callable[..., Any]) -> Callable[..., Any]:
    @inline
    def meet_own(flock: LaneFlock, given: Any, total: Any, other: int, towards: Lanes) -> Any:
        oneself = lanes.lane_numbers() + given[1] == other
        return meet(flock, given, total, other, lanes.where(oneself, math.nan, towards))  # never within reach

    return neighbours.over_candidates(meet, meet_own)


@cache
def rule_from(source: str) -> Rule:
    names: dict[str, Any] = {"Rule": Rule, "over_others": _over_others}
    for module in lanes, functions, neighbours, random, space:
        names |= vars(module)
    names |= {name: lanes.from_libm(name) for name in ("tan", "tanh", "asin", "acos", "atan", "atan2")}
    names |= {"power": lanes.from_libm("pow"), "part_turn": _part_turn}
    names |= {"__name__": __name__, SOURCE_DIGEST: digest(source)}
    exec(source, names)
    return names["rule"]
