"""The figure style: colours, fonts and sizes, and how figures are made and saved."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib import rcParams, style
from matplotlib.axes import Axes
from matplotlib.backends import backend_pdf
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.mathtext import MathTextParser
from matplotlib.rcsetup import cycler

from flocksweep.patterns.labels import KINDS
from flocksweep.support.errors import InputError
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
    "separated": "#8a5a00",
    "split": "#8fd9b6",
    "bands": "#004d38",
    "lanes": "#8fb339",
    "single": PATTERN_COLOURS["mill"],
    "double": "#0b2f5c",
    "ring": "#b5dcf7",
    "clumps": "#7b68d9",
    "closed": "#00e0e0",
    "two_way": "#3f7f8c",
    "unknown": "#000000",
}
KIND_COLOURS = {
    name: _VARIANT_COLOURS.get(variant, PATTERN_COLOURS[pattern]) for (pattern, variant), name in KINDS.items()
}
PATTERN_MARKERS = dict(zip(PATTERN_COLOURS, "shvoD^<>*", strict=True))

DEFAULT_FONT_SIZE = 9
_DEFAULT_STYLE: dict[str, Any] = {
    "axes.prop_cycle": cycler(color=LINE_COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": "medium",
    "figure.titlesize": "large",
    "font.size": DEFAULT_FONT_SIZE,
    "hatch.linewidth": 0.5,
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
# No style overrides these. Legends need the constrained layout, and a tight box would change the figure's size.
_FIXED_SETTINGS: dict[str, Any] = {
    "figure.autolayout": False,
    "figure.constrained_layout.use": True,
    "savefig.bbox": "standard",
    "svg.hashsalt": "flocksweep",  # so that an SVG is the same each time
}
_METADATA_WITHOUT_DATE: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
# `\(…\)` or `$…$`. A dollar after a backslash is a dollar, and so are both of those in `$5 to $6` and `5$ to 6$`.
_MATHS = re.compile(r"\\\((?P<bracketed>.+?)\\\)|(?<!\\)\$(?P<dollared>[^$]*[^$\\])\$")
_PRICES = re.compile(r"^[^$]*(?<!\\)(\$\d[^$\\^_{]*\$\d|\d\$[^$\\^_{]*\d\$)[^$]*$")


class LabelWarning(UserWarning):
    """A label holds mathematics that cannot be drawn."""


@contextmanager
def styled(*styles: str | dict[str, Any]) -> Iterator[None]:
    """Apply the default style, and then these matplotlib styles. The caller's rcParams are restored afterwards."""
    with style.context([_DEFAULT_STYLE, *styles, _FIXED_SETTINGS]):
        yield


def font_size(key: str) -> float:
    """Return a font size of the style in points, given its key, such as `legend.fontsize`."""
    size = rcParams[key] or "medium"  # type: ignore[index]
    return FontProperties(size=size).get_size_in_points()


def letters_that_fit(inches: float, font: str) -> int:
    """Return about how many letters fit in this width, at one of the style's font sizes."""
    return max(int(inches * 117 / font_size(font)), 8)


def line_width(factor: float) -> float:
    """Return this multiple of the style's line width."""
    return factor * rcParams["lines.linewidth"]


def marker_size(factor: float) -> float:
    """Return this multiple of the style's marker size."""
    return factor * rcParams["lines.markersize"]


def line_colours() -> Sequence[Any]:
    """Return the style's cycle of colours."""
    return rcParams["axes.prop_cycle"].by_key().get("color", LINE_COLOURS)


def text_colour() -> Any:
    """Return the style's colour for text, which also serves for marks that have no colour of their own."""
    return rcParams["text.color"]


def literal(text: str) -> str:
    """Escape a user's text, so that matplotlib does not read any of it as mathematics."""
    return text.replace("$", r"\$")


def _as_maths(match: re.Match[str]) -> str:
    """Return a piece of mathematics as matplotlib takes it. What it cannot draw stays text, with a warning."""
    maths = f"${match['bracketed'] or match['dollared']}$"
    if rcParams["text.usetex"]:  # then LaTeX decides
        return maths
    if any(letter < " " for letter in maths):  # as in "$\alpha$", whose \a is a control character
        advice = "a backslash was read as an escape. Write r'…' in Python, and '…' in YAML"
    else:
        try:
            MathTextParser("path").parse(maths)
            return maths
        except ValueError:
            advice = r"matplotlib cannot draw it as mathematics. Correct it, or write \$ for a dollar sign"
    warnings.warn(f"'{match[0]}' in a label is shown as plain text, since {advice}", LabelWarning, stacklevel=2)
    return literal(match[0])


def literal_with_maths(text: str) -> str:
    r"""Escape a user's label, except for mathematics written as `$d/c$` or `\(d/c\)`."""
    text = _PRICES.sub(lambda prices: literal(prices[0]), text)
    pieces = []
    done = 0
    for match in _MATHS.finditer(text):
        pieces += [literal(text[done : match.start()].replace(r"\$", "$")), _as_maths(match)]
        done = match.end()
    return "".join([*pieces, literal(text[done:].replace(r"\$", "$"))])


def check_axes(ax: Any) -> None:
    """Raise InputError unless a user's `ax` is None or one matplotlib Axes."""
    if ax is not None and not isinstance(ax, Axes):
        raise InputError(
            f"ax must be one matplotlib Axes, as from `figure, ax = plt.subplots()`, not {type(ax).__name__}"
        )


def pyplot_figure(**options: Any) -> Figure:
    """Make a figure that `plt.show()` shows, to return to a user."""
    figure = plt.figure(**options)
    if "inline" in plt.get_backend():
        plt.close(figure)  # a notebook shows both a cell's value and the open figures, and so would show it twice
    return figure


@contextmanager
def _pdf_images_copied() -> Iterator[None]:
    """Patch matplotlib to copy each rasterised artist's pixels while it writes a PDF.

    matplotlib keeps those pixels until the file is closed, as a view of a bitmap of the whole figure. A large figure
    of many maps then takes gigabytes. The method is internal, so a matplotlib without it is left as it is.
    """
    writer: Any = getattr(backend_pdf, "PdfFile", None)
    original = getattr(writer, "imageObject", None)
    if original is None:
        yield
        return

    def with_copies(*arguments: Any, **keywords: Any) -> Any:
        copied = [each.copy() if isinstance(each, np.ndarray) else each for each in arguments]
        return original(*copied, **keywords)

    writer.imageObject = with_copies
    try:
        yield
    finally:
        writer.imageObject = original


def save(figure: Figure, stem: Path, formats: Sequence[str] = ("png", "pdf")) -> None:
    """Write `stem.png` and so on. Call this within the style that the figure was drawn in."""
    engine = figure.get_layout_engine()
    if engine:
        engine.execute(figure)
    with style.context({"figure.constrained_layout.use": False}), _pdf_images_copied():
        figure.set_layout_engine(None)  # with any engine, even "none", each format would be drawn twice
        for ending in formats:
            with replacing(stem.with_name(f"{stem.name}.{ending}")) as partial:
                figure.savefig(partial, format=ending, metadata=_METADATA_WITHOUT_DATE.get(ending))


def precompile() -> None:
    """Load what a process's first figure waits for: the writers, the fonts and the parser of mathematics."""
    with styled():
        figure = Figure((1, 1))
        figure.set_layout_engine("none")
        figure.add_subplot(title=r"$\alpha$")
        for ending in ("png", "pdf"):
            figure.savefig(BytesIO(), format=ending)
