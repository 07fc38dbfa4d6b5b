"""Mathematics on lanes: series for log, exp, cos and sin, unit vectors, and a field of view.

The system's log, exp and sin take one number at a time, so short series stand in. They are good to single precision.
"""

import math
from typing import Any

from flocksweep.engine.lanes import (
    Lanes,
    bits_of_double,
    bits_of_single,
    component,
    dot,
    double,
    double_from_bits,
    filled_like,
    floor,
    int32,
    rint,
    single,
    single_from_bits,
    sqrt,
    vector_like,
    where,
    zeros_like,
)
from flocksweep.support.jit import inline

LARGEST_EXPONENT = 60  # of `exp`, whose results then stay clear of the slow subnormal numbers
_LN_2 = math.log(2)
_ROOT_HALF_BITS = 0x3F3504F3  # √½ as a single
# The coefficients of Taylor series, from the highest power down.
_ATANH = tuple(2 / power for power in range(9, 0, -2))
_EXP = tuple(1 / math.factorial(power) for power in range(6, -1, -1))
_SIN = tuple((-1) ** (power // 2) / math.factorial(power) for power in range(11, 0, -2))
_COS = tuple((-1) ** (power // 2) / math.factorial(power) for power in range(12, -1, -2))


@inline
def _polynomial(x: Lanes, coefficients: tuple[float, ...]) -> Lanes:
    result = coefficients[0] * x + coefficients[1]
    for coefficient in coefficients[2:]:
        result = result * x + coefficient
    return result


@inline
def log(x: Lanes) -> Lanes:
    """The natural logarithm of positive singles."""
    exponent = ((bits_of_single(x) + ((127 << 23) - _ROOT_HALF_BITS)) >> 23) - 127
    mantissa = single_from_bits(bits_of_single(x) - (exponent << 23))  # from √½ to √2
    ratio = (mantissa - 1) / (mantissa + 1)
    return single(exponent) * _LN_2 + ratio * _polynomial(ratio * ratio, _ATANH)


@inline
def exp(x: Lanes) -> Lanes:
    """The exponential of singles. Arguments are held within ±`LARGEST_EXPONENT`, and NaN stays NaN."""
    x = where(x > LARGEST_EXPONENT, LARGEST_EXPONENT, x)
    x = where(x < -LARGEST_EXPONENT, -LARGEST_EXPONENT, x)
    doublings = rint(x * (1 / _LN_2))
    # Adding 2**23 leaves a whole number in a single's lowest bits, from where it is shifted to the exponent's.
    power_of_two = single_from_bits(bits_of_single(doublings + (2.0**23 + 127)) << 23)
    return _polynomial(x - doublings * _LN_2, _EXP) * power_of_two


@inline
def _doubled(x: Lanes, doublings: Lanes) -> Lanes:
    """x · 2**doublings for doubles, in two halves so that each factor is itself a double."""
    half = floor(0.5 * doublings)
    first = double_from_bits(bits_of_double(half + (2.0**52 + 1023)) << 52)
    second = double_from_bits(bits_of_double(doublings - half + (2.0**52 + 1023)) << 52)
    return x * first * second


@inline
def exp_of_double(x: Lanes) -> Lanes:
    """The exponential over the whole range of doubles, good to single precision."""
    beyond = abs(x) > LARGEST_EXPONENT
    held = where(x > 800, 800, where(x < -800, -800, x))  # the result is infinite or zero before that
    doublings = rint(held * (1 / _LN_2))
    series = double(exp(single(where(beyond, held - doublings * _LN_2, x))))
    return where(beyond, _doubled(series, doublings), series)


@inline
def log_of_double(x: Lanes) -> Lanes:
    """The natural logarithm of any positive double, good to single precision."""
    beyond = (x < 2.0**-126) | (x > 2.0**127)
    doublings = double(int32(bits_of_double(x) >> 52) - 1023)
    series = double(log(single(where(beyond, _doubled(x, -doublings), x))))
    return where(beyond, series + doublings * _LN_2, series)


@inline
def cos_sin(turns: Lanes) -> tuple[Lanes, Lanes]:
    """The cosine and sine of an angle given in whole turns."""
    half = (turns - rint(turns)) * math.pi
    cos = _polynomial(half * half, _COS)
    sin = half * _polynomial(half * half, _SIN)
    return 1 - 2 * sin * sin, 2 * sin * cos  # of twice the half angle


@inline
def per_axis(like: Lanes, values: Any) -> Lanes:
    """The same vector in every lane, from three plain numbers. It has the precision and the axes of `like`."""
    number = component(like, 0)
    x, y, z = filled_like(number, values[0]), filled_like(number, values[1]), filled_like(number, values[2])
    return vector_like(like, x, y, z)


@inline
def unit_or(vector: Lanes, fallback: Lanes, negligible: float = 1e-18) -> Lanes:
    """The vector at length one, or `fallback` where its length is negligible."""
    square = dot(vector, vector)
    return where(square > negligible * negligible, vector * (1 / sqrt(square)), fallback)


@inline
def unit(vector: Lanes, negligible: float = 1e-18) -> Lanes:
    """The vector at length one, or zero where its length is negligible."""
    return unit_or(vector, zeros_like(vector), negligible)


@inline
def tilted(heading: Lanes, towards: Lanes, cos: Lanes, sin: Lanes) -> Lanes:
    """A unit heading turned by the given angle, in the plane that it shares with `towards`."""
    sideways = unit(towards - dot(towards, heading) * heading, 1e-12)
    return unit_or(cos * heading + sin * sideways, heading)


# A field of view has a blind wedge or cone behind. It is tested without a square root or an arc cosine.


def check_radians(angle: float) -> float:
    """Return the angle, or raise a ValueError if it can only be in degrees."""
    if angle > math.tau + 1e-2:  # 6.29 is a rounded full turn
        raise ValueError(f"{angle:g} is above 2π and looks like degrees; in radians it is {math.radians(angle):.4g}")
    return angle


@inline
def blind_cone(blind_angle: float) -> float:
    """The constant that `in_view` needs, for a blind region of this full angle."""
    if not 0 < blind_angle < math.tau:
        return 2.0 if blind_angle <= 0 else -2.0  # beyond rounding's reach: everyone, or no one
    cos = math.cos(blind_angle / 2)
    return cos * abs(cos)


@inline
def in_view(ahead: Lanes, squared_distance: Lanes, cone: float) -> Lanes:
    """Whether another particle, this far `ahead` along the heading, is in view. One at distance zero never is."""
    return ahead * abs(ahead) > -cone * squared_distance
