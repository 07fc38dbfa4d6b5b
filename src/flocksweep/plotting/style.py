"""One look for every figure."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from io import BytesIO
from pathlib import Path
from typing import Any

from matplotlib import rcParams, style
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.rcsetup import cycler

from flocksweep.patterns.labels import KINDS
from flocksweep.study.figures import DEFAULT_FORMATS
from flocksweep.support.files import replacing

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


USUAL_FONT_SIZE = 9
_USUAL: dict[str, Any] = {
    "axes.prop_cycle": cycler(color=LINE_COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": "medium",
    "figure.titlesize": "large",
    "font.size": USUAL_FONT_SIZE,
    "legend.fontsize": "small",
    "legend.frameon": False,
    "legend.title_fontsize": "small",
    "lines.linewidth": 1.4,
    "lines.markersize": 3.5,
    "pdf.fonttype": 42,  # text stays text
    "savefig.dpi": 200,
    "svg.fonttype": "none",
    "xtick.labelsize": "small",
    "ytick.labelsize": "small",
}
# Whatever a style says: legends need this layout, a tight box would change the size, and a file is the same each time.
_ALWAYS: dict[str, Any] = {
    "figure.autolayout": False,
    "figure.constrained_layout.use": True,
    "savefig.bbox": "standard",
    "svg.hashsalt": "flocksweep",
}
_UNDATED: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


@contextmanager
def styled(*styles: str | dict[str, Any]) -> Iterator[None]:
    """Our look, and over it these matplotlib styles. The caller's rcParams come back, and its backend is untouched."""
    with style.context([_USUAL, *styles, _ALWAYS]):
        yield


def points(size: Any) -> float:
    """One of the style's font sizes, such as `legend.fontsize`, which it may give as a word."""
    return FontProperties(size=rcParams[size] or "medium").get_size_in_points()


def line_width(share: float) -> float:
    return share * rcParams["lines.linewidth"]


def marker_size(share: float) -> float:
    return share * rcParams["lines.markersize"]


def line_colours() -> Sequence[Any]:
    return rcParams["axes.prop_cycle"].by_key().get("color", LINE_COLOURS)


def ink() -> Any:
    return rcParams["text.color"]


def plain(text: str) -> str:
    """A user's text, kept from being read as mathematics."""
    return text.replace("$", r"\$")


def plain_unless_mathematics(text: str) -> str:
    r"""A label in which `\(d/c\)` is mathematics, and all else is literal."""
    return plain(text).replace(r"\(", "$").replace(r"\)", "$")


@contextmanager
def _lean_pdf() -> Iterator[None]:
    """Two savings that matplotlib has no setting for.

    Glyphs are already placed, and cutting a font's tables for placing them is most of the time to save. And each
    rasterised artist is held until the end as a view of a bitmap of the whole figure, which a copy lets go.
    """
    from unittest.mock import patch  # all three are slow to import

    from fontTools.subset import Options  # type: ignore[import-untyped]
    from matplotlib.backends.backend_pdf import PdfFile

    dropped = [*getattr(Options, "_drop_tables_default", []), "GSUB", "GPOS", "GDEF", "MATH", "kern"]
    hold = PdfFile.imageObject
    with (
        patch.object(Options, "_drop_tables_default", dropped, create=True),
        patch.object(PdfFile, "imageObject", lambda file, image: hold(file, image.copy())),
    ):
        yield


def save(figure: Figure, stem: Path, formats: Sequence[str] = DEFAULT_FORMATS) -> None:
    """Write `stem.png` and so on. Call it within the style that the figure was drawn in."""
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    with style.context({"figure.constrained_layout.use": False}):
        figure.set_layout_engine(None)  # with any engine, even "none", each format would be drawn twice
        for kind in formats:
            with (
                _lean_pdf() if kind == "pdf" else nullcontext(),
                replacing(stem.with_name(f"{stem.name}.{kind}")) as partial,
            ):
                figure.savefig(partial, format=kind, metadata=_UNDATED.get(kind))


def precompile() -> None:
    """Load what a process's first figure waits for: the writers, the fonts and the grammar of mathematics."""
    with styled(), _lean_pdf():
        figure = Figure((1, 1))
        figure.set_layout_engine("none")
        figure.add_subplot(title=r"$\alpha$")
        for kind in DEFAULT_FORMATS:
            figure.savefig(BytesIO(), format=kind)
