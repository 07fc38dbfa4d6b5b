"""Which keys each kind of panel uses, so that a key which would change nothing can be refused."""

from collections.abc import Mapping
from typing import Any

from flocksweep.support.schema import as_name

_ANY_KIND = ("kind", "study", "title")
_OF_ROWS = (*_ANY_KIND, "where", "by")
_WITH_AXES = (*_OF_ROWS, "x_label", "y_label", "log")
_ALONG_X = (*_WITH_AXES, "table", "x", "bins")
_OF_MEANS = ("weight", "band", "limits")
_OF_PARTICLES = ("hue", "diameter", "cyclic")
KEYS_OF_KIND = {
    "collapse": (*_WITH_AXES, "y", "limits"),
    "crossing": (*_WITH_AXES, "y", "limits"),
    "curve": (*_ALONG_X, *_OF_MEANS, "y", "hue", "legend", "value_label", "runs", "lines", "published"),
    "density": (*_ALONG_X, "y", "value_label", "runs", "limits", "branches"),
    "loop": (*_WITH_AXES, "y", "limits"),
    "map": (*_ALONG_X, "y", "value", "value_label", "runs", "limits", "lines"),
    "mean_curve": (*_WITH_AXES, "measure", "band", "limits", "hue", "legend", "value_label", "lines"),
    "phases": (*_ALONG_X, "y", "value", "runs", "lines", "variants"),
    "rates": (*_ALONG_X, *_OF_MEANS, "runs", "published", "variants"),
    "scatter": (*_ALONG_X, *_OF_MEANS, "y", "value", "value_label", "variants"),
    "sensitivity": (*_WITH_AXES, "limits"),
    "snapshot": (*_OF_ROWS, "variants", "stage", "moment", "trails", "view", "caption", *_OF_PARTICLES),
    "survival": (*_WITH_AXES, "hue", "legend", "value_label", "limits"),
    "timeline": (*_WITH_AXES, "value", "variants"),
    "vision": _ANY_KIND,
}
# A key of this kind of panel has an effect only beside one of these others.
_NEEDS_ONE_OF = {
    ("curve", "legend"): ("hue", "lines", "published"),
    ("curve", "value_label"): ("hue", "lines", "published"),
    ("scatter", "band"): ("bins",),
    ("scatter", "value_label"): ("value",),
    ("scatter", "variants"): ("value",),
    ("scatter", "weight"): ("bins",),
    ("survival", "legend"): ("hue",),
    ("survival", "value_label"): ("hue",),
}


def why_ignored(key: str, panel: Mapping[str, Any]) -> str:
    """Say why this key would have no effect in a panel with these keys. It is empty if the key has one.

    It is also empty for a kind or a key that does not exist, which other checks report.
    """
    kind = as_name(str(panel.get("kind")))
    kinds_with_it = [name for name, keys in KEYS_OF_KIND.items() if key in keys]
    if kind not in KEYS_OF_KIND or not kinds_with_it:
        return ""
    if kind not in kinds_with_it:
        return f"has no effect on a panel of kind {kind}; remove it (it is for {', '.join(kinds_with_it)})"
    needed = _NEEDS_ONE_OF.get((kind, key), ())
    if needed and not any(panel.get(other) for other in needed):
        return f"has no effect on a {kind} without {' or '.join(f'`{other}`' for other in needed)}"
    if kind == "scatter" and key == "value_label" and panel.get("value") == "pattern":
        return "has no effect here, since patterns have no colour bar"
    if key == "band" and as_name(str(panel.get("table", "runs"))) != "runs":
        return f"has no effect on the table {panel['table']}, which has its own intervals"
    return ""
