"""The config's judged claims, worded for the page."""

import math
from typing import Any

import numpy as np

from flocksweep.analysis.claims import DIFFERS, REPRODUCED
from flocksweep.store.layout import Layout
from flocksweep.store.parquet import read_table
from flocksweep.study.claims import TABLE_CELL
from flocksweep.study.config import Config


def _number(value: float) -> str:
    if math.isnan(value):
        return "none"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value + 0:.3g}".replace("-", "−")


def _span(low: float, high: float) -> str:
    if math.isinf(low) and math.isinf(high):
        return ""
    if math.isinf(low) or math.isinf(high):
        return f"≤ {_number(high)}" if math.isinf(low) else f"≥ {_number(low)}"
    return "" if math.isnan(low) else f"{_number(low)} to {_number(high)}"


def _gauge(row: dict[str, Any]) -> dict[str, float]:
    """Where the allowed range and our interval lie on one short scale, in per cent."""
    values = {key: row[key] for key in ("published_low", "published_high", "low", "ours", "high")}
    finite = [value for value in values.values() if math.isfinite(value)]
    if any(map(math.isnan, values.values())) or not finite:
        return {}
    middle, reach = (max(finite) + min(finite)) / 2, (max(finite) - min(finite)) or 1
    return {key: round(float(np.clip(50 + 70 * (value - middle) / reach, 0, 100))) for key, value in values.items()}


def _worded(row: dict[str, Any]) -> dict[str, Any]:
    allowed = _span(row["published_low"], row["published_high"])
    is_bound = row["method"].rpartition("; ")[2].startswith(("at least", "at most"))
    return row | {
        "published": allowed if is_bound else f"{row['published']:g}".replace("-", "−"),
        "allowed": "" if is_bound else allowed,
        "ours": _number(row["ours"]),
        "interval": _span(row["low"], row["high"]),
        "gauge": _gauge(row),
        "reason": row.get("reason"),  # format 1 has neither this nor the kind
        "verdict": row["verdict"] + f" ({TABLE_CELL})" * (row.get("kind") == TABLE_CELL),  # so it is tallied apart
    }


def judged_claims(config: Config, layout: Layout) -> list[dict[str, Any]]:
    """Those that differ first. The table also holds the claims of other configs that ran into the folder."""
    studies = {claim.study for claim in config.claims}
    rows = read_table(layout.claims).to_pylist() if studies else []
    rows.sort(key=lambda row: ({DIFFERS: 0, REPRODUCED: 2}.get(row["verdict"], 1), row.get("kind") == TABLE_CELL))
    return [_worded(row) for row in rows if row["study"] in studies]
