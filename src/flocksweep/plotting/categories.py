"""The colours and markers of a study's categories, which are the same in every figure and in the report."""

from collections.abc import Collection
from itertools import cycle

from flocksweep.plotting.style import KIND_COLOURS, MARKERS, PATTERN_COLOURS, PATTERN_MARKERS
from flocksweep.study.categories import Categories

# Okabe and Ito's colours, and then those of Paul Tol's schemes that differ from them most. None is grey.
_COLOURS = (
    "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#ddcb2b", "#332288", "#882255", "#999933",
    "#aa4499", "#44bb99", "#ffaabb", "#663333", "#225522", "#bbcc33", "#99ddff", "#ee8866", "#eedd88", "#225555",
)  # fmt: skip


def spare_colours(taken: Collection[str]) -> list[str]:
    """Return the colours for names, without those that are taken, unless that leaves none."""
    return [colour for colour in _COLOURS if colour not in taken] or list(_COLOURS)


def category_colours(categories: Categories) -> dict[str, str]:
    """Return the colour of each name and variant, by its label and in their order.

    A name that the classifier has too keeps its colour. The undecided name is dark grey.
    """
    labels = categories.kinds.values()
    fixed = {label: KIND_COLOURS[label] for label in labels if label in KIND_COLOURS}
    if categories.undecided:
        fixed[categories.undecided] = PATTERN_COLOURS["unsettled"]
    spare = cycle(spare_colours(fixed.values()))
    return {label: fixed.get(label) or next(spare) for label in labels}


def category_markers(categories: Categories) -> dict[str, str]:
    """Return the marker of each name. A name that the classifier has too keeps its marker."""
    fixed = {name: PATTERN_MARKERS[name] for name in categories.names if name in PATTERN_MARKERS}
    spare = cycle([marker for marker in MARKERS if marker not in fixed.values()])
    return {name: fixed.get(name) or next(spare) for name in categories.names}
