"""One look for every figure."""

from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from flocksweep.files import replacing
from flocksweep.labels import KINDS

# Okabe and Ito's colours, darkest first; markers repeat the distinction for print in grey.
LINE_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#000000", "#e69f00", "#56b4e9", "#888888")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
PATTERN_COLOURS = {
    "no_group": "#b4b4b4",
    "swarm": "#e69f00",
    "aligned_group": "#009e73",
    "mill": "#0072b2",
    "figure_of_eight": "#d55e00",
    "rotating_chain": "#cc79a7",
    "short_line": "#ddcb2b",
    "long_line": "#56b4e9",
    "unsettled": "#4a4a4a",
}
# Shades of their pattern's colour. A mill of no stated variant is drawn as a single one is.
_VARIANT_COLOURS = {
    "split": "#8fd9b6",
    "single": PATTERN_COLOURS["mill"],
    "double": "#0b2f5c",
    "ring": "#b5dcf7",
    "clumps": "#7b68d9",
}
KIND_COLOURS = {
    name: _VARIANT_COLOURS.get(variant, PATTERN_COLOURS[pattern]) for (pattern, variant), name in KINDS.items()
}
PATTERN_MARKERS = dict(zip(PATTERN_COLOURS, "shvoD^<>*", strict=True))


def use_style() -> None:
    mpl.use("agg")
    mpl.rcParams.update(
        {
            "axes.prop_cycle": cycler(color=LINE_COLOURS),
            "axes.spines.right": False,
            "axes.spines.top": False,
            "axes.titlelocation": "left",
            "axes.titlesize": 9,
            "figure.constrained_layout.use": True,
            "figure.titlesize": 11,
            "font.size": 9,
            "legend.fontsize": 8,
            "legend.frameon": False,
            "legend.title_fontsize": 8,
            "lines.linewidth": 1.4,
            "lines.markersize": 3.5,
            "pdf.fonttype": 42,  # text stays text
            "savefig.dpi": 200,
            "xtick.labelsize": 8,
            "ytick.labelsize": 8,
        }
    )


def plain(text: str) -> str:
    """A user's text, kept from being read as mathematics."""
    return text.replace("$", r"\$")


def plain_unless_mathematics(text: str) -> str:
    r"""A label in which `\(d/c\)` is mathematics, and all else is literal."""
    return plain(text).replace(r"\(", "$").replace(r"\)", "$")


def save(figure: Figure, stem: Path) -> None:
    """Write `stem.png` and `stem.pdf`."""
    for kind, undated in (("png", {}), ("pdf", {"CreationDate": None})):
        with replacing(stem.with_name(f"{stem.name}.{kind}")) as partial:
            figure.savefig(partial, format=kind, metadata=undated)
        figure.set_layout_engine("none")  # the layout is settled, and is half the cost of drawing
