"""Mathematics on lanes. The system's log, exp and sin take one number at a time, so short series stand in.

The series are good to single precision.
"""

import math

from flocksweep.engine.lanes import (
    Lanes,
    bits_of_single,
    dot,
    int32,
    rint,
    single,
    single_from_bits,
    sqrt,
    where,
    zeros_like,
)
from flocksweep.support.jit import inline

_LN_2 = math.log(2)
_ROOT_HALF_BITS = 0x3F3504F3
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
    """The exponential of singles. Arguments are held within ±60, clear of the slow subnormal numbers."""
    x = where(x > -60, where(x < 60, x, 60), -60)
    doublings = rint(x * (1 / _LN_2))
    return _polynomial(x - doublings * _LN_2, _EXP) * single_from_bits((int32(doublings) + 127) << 23)


@inline
def cos_sin(turns: Lanes) -> tuple[Lanes, Lanes]:
    """The cosine and sine of an angle given in whole turns."""
    half = (turns - rint(turns)) * math.pi
    cos, sin = _polynomial(half * half, _COS), half * _polynomial(half * half, _SIN)
    return 1 - 2 * sin * sin, 2 * sin * cos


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


def check_radians(angle: float) -> float:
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
