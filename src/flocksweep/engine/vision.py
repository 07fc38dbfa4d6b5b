"""A field of view with a blind wedge or cone behind, tested without a square root or an arc cosine."""

import math

from flocksweep.engine.lanes import Lanes
from flocksweep.support.jit import inline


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
