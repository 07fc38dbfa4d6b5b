"""Random numbers as a pure function of the run's key, the step and the particle.

Nothing is carried from draw to draw, so neither the order of the particles nor the number of threads matters.
The generator is Philox4x32-10 (Salmon, Moraes, Dror and Shaw 2011).
"""

from flocksweep.engine.flock import LaneFlock
from flocksweep.engine.functions import cos_sin, log
from flocksweep.engine.lanes import (
    WIDTH,
    Lanes,
    axes_of,
    double,
    int32,
    int64,
    lane_numbers,
    single,
    sqrt,
    store,
    vector_like,
    zeros_like,
)
from flocksweep.support.jit import inline

_LOW = 0xFFFFFFFF
SHUFFLE_DRAW = 1 << 16  # well clear of the draws that models number from zero


@inline
def philox(a: Lanes, b: Lanes, c: Lanes, d: Lanes, key: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Four counters to four random words. Each is the low half of a 64-bit lane."""
    low_key, high_key = key, key >> 32
    for _ in range(10):
        first, second = (a & _LOW) * 0xD2511F53, (c & _LOW) * 0xCD9E8D57
        a, b, c, d = (second >> 32) ^ b ^ low_key, second, (first >> 32) ^ d ^ high_key, first
        low_key, high_key = low_key + 0x9E3779B9, high_key + 0xBB67AE85
    return a, b, c, d


@inline
def _words(flock: LaneFlock, ids: Lanes, draw: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    zero = zeros_like(int64(ids))
    step = flock.info.step
    return philox(int64(ids), zero + step, zero + (step >> 32), zero + draw, flock.info.key)


@inline
def _fraction(word: Lanes) -> Lanes:
    return (single(int32(word) >> 1) + 0.5) * 2.0**-31


@inline
def uniforms(flock: LaneFlock, ids: Lanes, draw: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Four singles in (0, 1] for each of these particles. Within a step, each `draw` gives four new ones."""
    a, b, c, d = _words(flock, ids, draw)
    return _fraction(a), _fraction(b), _fraction(c), _fraction(d)


@inline
def normals(first: Lanes, second: Lanes) -> tuple[Lanes, Lanes]:
    """Two standard normals from two uniforms, by Box and Muller's transform. The tails reach 6.6."""
    length = sqrt(-2 * log(first))
    cos, sin = cos_sin(second)
    return length * cos, length * sin


@inline
def direction_like(template: Lanes, first: Lanes, second: Lanes) -> Lanes:
    """An isotropic unit vector, in double precision, from two uniforms."""
    height = (2 * second - 1) * (axes_of(template) - 2)  # zero in 2D
    cos, sin = cos_sin(first)
    radius = sqrt(1 - height * height)
    return double(vector_like(template, radius * cos, radius * sin, height))


@inline
def shuffle(flock: LaneFlock) -> None:
    """Fill `flock.order` with the particles' places in a fresh random order, by Fisher and Yates's method."""
    order = flock.order
    n = flock.info.n
    for first in range(0, n, WIDTH):
        word = _words(flock, lane_numbers() + first, SHUFFLE_DRAW)[0] & _LOW
        partner = (word * int64(lane_numbers() + first + 1)) >> 32  # uniform from 0 to the turn's own number
        store(flock.scratch, first, double(int32(partner)), WIDTH)
    for place in range(n):
        order[flock.ids[place]] = place
    for turn in range(n):
        other = int(flock.scratch[turn])
        order[turn], order[other] = order[other], order[turn]
