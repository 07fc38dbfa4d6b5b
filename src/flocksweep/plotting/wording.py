"""How columns and values are written in figures: by name, and by the source's symbol."""

import math
import re
import textwrap
from typing import Any

from flocksweep.patterns.labels import PATTERNS, in_words
from flocksweep.plotting.style import literal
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


def symbol(study: Study, name: str) -> str:
    """A parameter's symbol as mathematics, or nothing."""
    kind = study.dynamics.parameters
    letter, _, subscript = (kind.symbol(name) if name in kind.model_fields else "").partition("_")
    subscript = subscript and rf"_\mathrm{{{subscript}}}"
    return letter and f"${letter}{subscript}$"


def axis_label(study: Study, formula: str) -> str:
    words = re.sub(r"""('.*?'|".*?")|\w+""", lambda part: part[1] or in_words(part[0]), formula)  # not within quotes
    return f"{_COLUMN_LABELS.get(formula, literal(words))} {symbol(study, formula)}".strip()


def value_text(value: Any, column: Any = None) -> str:
    """A pattern is put in words. Any other text is the user's, and stays as it was typed."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "none"
    if isinstance(value, str):
        return in_words(value) if value in PATTERNS and column not in (LABEL, "study") else literal(value)
    return f"{value:g}"


def settings_text(study: Study, values: dict[str, Any], brief: bool = False) -> str:
    """Such as `speed noise η = 0.2, going up`."""

    def one(name: str, value: Any) -> str:
        if name == "leg":
            return f"going {value}"
        if name == "measure" and name not in study.axes:
            return axis_label(study, value)
        if name in (LABEL, "study", "pattern", "variant"):  # these speak for themselves
            return value_text(value, name)
        return f"{(brief and symbol(study, name)) or axis_label(study, name)} = {value_text(value, name)}"

    return ", ".join(filter(None, (one(name, value) for name, value in values.items())))


def in_lines(text: str, letters: int) -> str:
    """Broken at commas, so between settings, and never within mathematics. Plain words that are still too long wrap."""
    lines: list[str] = []
    for piece in text.split(", "):
        within_mathematics = lines and len(re.findall(r"(?<!\\)\$", lines[-1])) % 2
        if within_mathematics or (lines and len(re.sub(r"\\mathrm|[$_{}]", "", f"{lines[-1]}, {piece}")) <= letters):
            lines[-1] += f", {piece}"
        else:
            lines.append(piece)
    return ",\n".join(line if "$" in line else textwrap.fill(line, letters) for line in lines)
