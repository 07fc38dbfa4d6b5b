"""How columns and values are written in figures: by name, and by the symbol that the model's source uses."""

import math
import re
import textwrap
from typing import Any

from flocksweep.patterns.labels import PATTERNS, in_words
from flocksweep.plotting.style import literal, literal_with_maths
from flocksweep.study.study import LABEL, Study

_COLUMN_LABELS = {
    "alignment": r"alignment $\alpha$",
    "area": "bounding area $A$",
    "binder_cumulant": "Binder cumulant $U$",
    "centre_straightness": "net / gross displacement, centre",
    "n_groups": "number of groups",
    "neighbour_distance": "nearest-neighbour distance",
    "share_seen": "share of the others seen",
    "straightness": "net / gross displacement",
    "susceptibility": r"susceptibility $\chi$",
    "n": "number of particles",
    LABEL: "",
    "study": "",
}
_QUOTED_TEXT_OR_NAME = re.compile(r"""(?P<quoted>'.*?'|".*?")|(?P<name>\w+)""")
_UNESCAPED_DOLLAR = re.compile(r"(?<!\\)\$")
_MATHS_MARKUP = re.compile(r"\\mathrm|[$_{}]")


def symbol(study: Study, name: str) -> str:
    """Return a parameter's symbol as mathematics, or an empty text if it has none."""
    parameters = study.dynamics.parameters
    if name not in parameters.model_fields or not parameters.symbol(name):
        return ""
    letter, _, subscript = parameters.symbol(name).partition("_")
    return rf"${letter}_\mathrm{{{subscript}}}$" if subscript else f"${letter}$"


def axis_label(study: Study, formula: str) -> str:
    """Return the label for a column or a formula, such as `inertia $d$`."""
    words = _QUOTED_TEXT_OR_NAME.sub(lambda match: match["quoted"] or in_words(match["name"]), formula)
    return f"{_COLUMN_LABELS.get(formula, literal(words))} {symbol(study, formula)}".strip()


def custom_or_default(custom: str | None, default: str) -> str:
    """Return the label that the user gave, or else the default one."""
    return default if custom is None else literal_with_maths(custom)


def value_text(value: Any, column: Any = None) -> str:
    """Return a value as text. A pattern is put in words; any other text is the user's label."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "none"
    if not isinstance(value, str):
        return f"{value:g}"
    is_pattern = column in ("pattern", "next_pattern") or (value in PATTERNS and column not in (LABEL, "study"))
    return in_words(value) if is_pattern else literal_with_maths(value)


def _setting_text(study: Study, name: str, value: Any, brief: bool) -> str:
    if name == "leg":
        return f"going {value}"
    if name == "measure" and name not in study.axes:
        return axis_label(study, value)
    if name in (LABEL, "study", "pattern", "shipped_pattern", "variant"):  # the value says enough
        return value_text(value, name)
    label = symbol(study, name) if brief else ""
    return f"{label or axis_label(study, name)} = {value_text(value, name)}"


def settings_text(study: Study, values: dict[str, Any], brief: bool = False) -> str:
    """Return text such as `speed noise η = 0.2, going up`. With `brief`, a symbol stands without its name."""
    texts = [_setting_text(study, name, value, brief) for name, value in values.items()]
    return ", ".join(text for text in texts if text)


def wrap_at_commas(text: str, width: int) -> str:
    """Break a text into lines of about `width` letters: at commas where it can, and never within mathematics."""
    first, *pieces = text.split(", ")
    lines = [first]
    for piece in pieces:
        joined = f"{lines[-1]}, {piece}"
        is_within_maths = len(_UNESCAPED_DOLLAR.findall(lines[-1])) % 2 == 1
        if is_within_maths or len(_MATHS_MARKUP.sub("", joined)) <= width:
            lines[-1] = joined
        else:
            lines.append(piece)
    return ",\n".join(line if "$" in line else textwrap.fill(line, width) for line in lines)
