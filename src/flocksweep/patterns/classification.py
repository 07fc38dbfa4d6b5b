"""The classifier's answer. Its fields are the columns of patterns.parquet."""

import math
from dataclasses import dataclass, field, fields


@dataclass(frozen=True)
class Classification:
    """A pattern's name and the evidence for it, which is NaN where it was not measured.

    `crossings` and the measures from `travel` to `laps` describe the largest group that shows the pattern.
    docs/patterns.md defines each measure.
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
        """The measures behind the label, by name."""
        return {name: getattr(self, name) for name in EVIDENCE}


EVIDENCE = tuple(each.name for each in fields(Classification) if each.type is float and each.name != "directedness")
