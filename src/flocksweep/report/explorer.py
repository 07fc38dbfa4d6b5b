"""All that `static/explorer.js` needs of one study, but for the clips."""

import shlex
from typing import Any

import numpy as np

from flocksweep.figures.style import LINE_COLOURS, PATTERN_COLOURS
from flocksweep.labels import in_words
from flocksweep.report.kinds import kind_names
from flocksweep.report.lattice import described, dimensions, first_rows
from flocksweep.report.packing import pack
from flocksweep.report.tally import Tally
from flocksweep.study.layout import Layout
from flocksweep.study.study import Study
from flocksweep.tables.storage import read_table

_COLOURS = PATTERN_COLOURS | dict(
    zip(("all caught", "some caught", "none caught"), ("#453781", "#9c8fd0", "#dcd8e6"), strict=True)
)
_LOOP_TITLES = {"switch_up": "switch going up", "switch_down": "switch going down", "area": "area of the loop"}


def _loops(layout: Layout, name: str, points: np.ndarray) -> list[dict[str, str]]:
    """Each measure of the loop at these points, with its interval."""
    table = read_table(layout.table(name, "hysteresis")).take(points)
    return [
        {"title": title, "values": pack(np.stack([table[key + end] for end in ("", "_low", "_high")], axis=1), "<f4")}
        for key, title in _LOOP_TITLES.items()
    ]


def explorer(layout: Layout, name: str, study: Study, most_cells: int) -> tuple[dict[str, Any], dict[int, int]]:
    """The data, and the slot of each row that has a clip, the most wanted first."""
    lattice = dimensions(study, most_cells)
    places = first_rows(study, lattice)
    tally = Tally(layout, name, study, places)
    data = {
        "command": shlex.join(["flocksweep", "replay", str(layout.root / name)]),
        "replicates": study.replicates,
        "dimensions": [described(study, dimension) for dimension in lattice],
        "kinds": [
            {"name": in_words(kind), "colour": _COLOURS.get(kind, LINE_COLOURS[0])} for kind in kind_names(study)
        ],
        "counts": pack(tally.counts, "<u4"),
        "firstReplicates": pack(tally.first_replicates * (tally.counts > 0), "<u4"),
        "means": [{"title": f"mean {in_words(key)}", "values": pack(mean, "<f4")} for key, mean in tally.means.items()],
        "loops": _loops(layout, name, np.unique(places // len(study.stretches))) if study.ramp else [],
    }
    return data, tally.clip_slots()
