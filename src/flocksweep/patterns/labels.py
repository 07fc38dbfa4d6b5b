"""The names of the patterns and their variants, and the classifier's result. This module does not import numba."""

import math
from dataclasses import dataclass, field, fields

PATTERNS = (
    "no_group",
    "swarm",
    "aligned_group",
    "mill",
    "figure_of_eight",
    "rotating_chain",
    "short_line",
    "long_line",
    "unsettled",
)
VARIANTS = {
    "swarm": ("separated",),
    "aligned_group": ("split", "bands", "lanes"),
    "mill": ("single", "double", "ring", "clumps"),
    "long_line": ("closed", "two_way"),
    "unsettled": ("unknown",),
}
# "Single" and "double" are the field's terms, but in a legend they read as a count of mills.
_VARIANT_WORDS = {
    "single": "one way",
    "double": "both ways",
    "closed": "closed, one way",
    "two_way": "closed, both ways",
}


def variant_in_words(variant: str) -> str:
    """Write a variant as it appears in a legend, such as "both ways" for "double"."""
    return _VARIANT_WORDS.get(variant, variant)


# The label of each pair (pattern, variant). Every pattern also appears with the empty variant.
KINDS = {
    (pattern, variant): f"{pattern}, {variant_in_words(variant)}" if variant else pattern
    for pattern in PATTERNS
    for variant in ("", *VARIANTS.get(pattern, ()))
}


def in_words(name: str) -> str:
    """Write the name of a pattern or column as it appears in a figure.

    Parameters
    ----------
    name : str
        A name with underscores.

    Returns
    -------
    str
        The name with spaces.

    Examples
    --------
    >>> from flocksweep.patterns.labels import in_words
    >>> in_words("figure_of_eight")
    'figure of eight'
    """
    return name.replace("_", " ")


@dataclass(frozen=True)
class Classification:
    """The name of a pattern and the evidence for it, as returned by `flocksweep.classify`.

    The attributes are also the columns of patterns.parquet. A measure that the classifier did not need is NaN.
    `crossings` and the measures from `travel` to `laps` describe the largest group that shows the pattern.
    docs/patterns.md gives exact definitions and typical values.

    Attributes
    ----------
    pattern : str
        One of "no_group", "swarm", "aligned_group", "mill", "figure_of_eight", "rotating_chain", "short_line",
        "long_line" and "unsettled".
    variant : str
        A finer name, or empty. A swarm may be "separated"; an aligned group "split", "bands" or "lanes"; a mill
        "single", "double", "ring" or "clumps"; a long line "closed" or "two_way"; and "unsettled" may be "unknown".
    reason : str
        Why the trajectory got this name.
    too_short : bool
        Whether the pattern is "unsettled" because the trajectory is too short to tell.
    n_groups : int
        The number of lasting groups.
    crossings : int
        How often the circuit crosses itself: 1 for a figure of eight, and 0 if there is no circuit.
    directedness : float
        1 if all members go the same way round their circuit, 0 if half go each way, and NaN without a circuit.
        A file that closes through the box counts as a circuit.
    linking_length : float
        The distance within which two particles were linked. It is the only measure that has a unit.
    grouped_share : float
        The share of the particles that belong to a group.
    travel, drift : float
        The path length and the net displacement of the group's centre, each divided by a member's path length.
    circling, turning, weaving : float
        From 0 to 1: how steadily a member circles the centre, turns the same way at both ends of the group, and
        turns opposite ways at the two ends.
    elongation, depth : float
        The group's length and its thickness, each divided by its width.
    halo, pulsing : float
        The standard deviations of the members' distances to the centre, and of the expanse over time, each divided
        by the expanse. The expanse is the mean distance to the centre.
    outflow, roaming : float
        The growth of the expanse, and a member's net displacement within the group, each divided by a member's path
        length.
    laps : float
        A member's path length, in laps of a circle whose radius is the expanse.
    common_direction, local_order, single_file : float
        For the whole population: the length of the mean heading, the mean cosine between the headings of
        neighbours, and how nearly a particle's neighbours lie along its heading.

    Examples
    --------
    >>> import numpy as np
    >>> import flocksweep as fs
    >>> angles = np.linspace(0, 2 * np.pi, 30, endpoint=False) + 0.2 * np.arange(100)[:, None]
    >>> result = fs.classify(fs.Trajectory(np.stack([np.cos(angles), np.sin(angles)], axis=-1)))
    >>> result.pattern, result.variant, result.directedness
    ('mill', 'ring', 1.0)
    >>> round(result.evidence["elongation"], 2)
    1.0
    """

    pattern: str
    n_groups: int = 0
    crossings: int = 0
    directedness: float = math.nan
    too_short: bool = False
    reason: str = ""
    variant: str = field(default="", kw_only=True)

    linking_length: float = math.nan
    grouped_share: float = math.nan
    travel: float = math.nan
    drift: float = math.nan
    circling: float = math.nan
    turning: float = math.nan
    weaving: float = math.nan
    elongation: float = math.nan
    depth: float = math.nan
    halo: float = math.nan
    pulsing: float = math.nan
    outflow: float = math.nan
    roaming: float = math.nan
    laps: float = math.nan
    common_direction: float = math.nan
    local_order: float = math.nan
    single_file: float = math.nan

    @property
    def evidence(self) -> dict[str, float]:
        """The measures behind the label, from `linking_length` to `single_file`, as a dictionary."""
        return {name: getattr(self, name) for name in EVIDENCE}


EVIDENCE = tuple(each.name for each in fields(Classification) if each.type is float and each.name != "directedness")
