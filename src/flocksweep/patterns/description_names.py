"""The numbers that describe a trajectory: their names, weights and meaning. This module does not import numba."""

from itertools import pairwise
from typing import NamedTuple

FEWEST_FRAMES = 8
FEWEST_PARTICLES = 3
# A particle's neighbourhoods: this share of all the particles, the nearest first, and at least two.
NEIGHBOURHOODS = {"near": 1 / 25, "mid": 1 / 8, "far": 1 / 3, "all": 1.0}
# The lengths of path over which straightness is taken, in radii of the smallest neighbourhood.
PATH_LENGTHS = {"short": 6, "medium": 24, "long": 96}


class Descriptor(NamedTuple):
    """One number that describes a trajectory."""

    quantity: str  # what it measures; descriptors of one quantity differ only in their scale
    lower: str  # what a lower value means, to follow "The particles"
    higher: str
    weight: float = 1.0  # in the distance between two runs

    @property
    def needs_motion(self) -> bool:
        """Whether it describes headings or paths, and so is zero for particles at rest."""
        return self.quantity.startswith(("polar", "nematic", "in_line", "beside", "straightness", "speed", "turn"))


# The weights were chosen on the study `edges`. Large neighbourhoods count for less, because they depend on
# how many groups happened to form. `beside` has a narrow range, and only steady turning tells a mill from a swarm.
_SCALE_WEIGHTS = {"near": 1.0, "mid": 1.0, "far": 0.7, "all": 0.5}
_QUANTITY_WEIGHTS = {"beside": 2.0, "turn_steadiness": 2.0}
_WHO = {
    "near": "their nearest neighbours",
    "mid": "their neighbours",
    "far": "distant neighbours",
    "all": "all the others",
}
_OF_NEIGHBOURS = {
    "polar": ("align less with {}", "align more with {}"),
    "nematic": ("move less parallel to {}", "move more parallel to {}"),
    "in_line": ("have {} less in line with their heading", "have {} more in line with their heading"),
    "beside": ("have {} less to one side", "have {} more to one side"),
    "elongated": ("form a rounder shape with {}", "form a longer shape with {}"),
    "spread": ("keep closer to {}", "keep further from {}"),
}
_CLUMPS = {"near": "small", "mid": "middling", "far": "large"}
_OF_THE_WHOLE = {
    "density_contrast": ("are more even in density", "are less even in density"),
    "size_variation": ("keep their overall size better", "change their overall size more"),
    "size_growth": ("draw together more", "move apart more"),
    "polar_variation": ("are steadier in their order", "are less steady in their order"),
    "distance_covered": ("move less", "move more"),
    "speed_variation": ("vary less in speed", "vary more in speed"),
    "turn_size": ("turn less sharply", "turn more sharply"),
    "turn_steadiness": ("turn less steadily one way", "turn more steadily one way"),
    "turn_agreement": ("agree less on which way to turn", "agree more on which way to turn"),
}


def _descriptors() -> dict[str, Descriptor]:
    found = {}
    for quantity, (lower, higher) in _OF_NEIGHBOURS.items():
        for scale, who in _WHO.items():
            weight = _SCALE_WEIGHTS[scale] * _QUANTITY_WEIGHTS.get(quantity, 1.0)
            found[f"{quantity}_{scale}"] = Descriptor(quantity, lower.format(who), higher.format(who), weight)
    for scale, next_scale in pairwise(NEIGHBOURHOODS):
        words = f"gather less in {_CLUMPS[scale]} clumps", f"gather more in {_CLUMPS[scale]} clumps"
        found[f"clumping_{scale}"] = Descriptor("clumping", *words, _SCALE_WEIGHTS[next_scale])
    for length in PATH_LENGTHS:
        words = f"go less straight over {length} paths", f"go straighter over {length} paths"
        found[f"straightness_{length}"] = Descriptor("straightness", *words)
    for name, words in _OF_THE_WHOLE.items():
        found[name] = Descriptor(name, *words, _QUANTITY_WEIGHTS.get(name, 1.0))
    return found


DESCRIPTORS = _descriptors()
