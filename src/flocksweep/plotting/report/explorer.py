"""All that `static/explorer.js` needs of one study, but for the clips."""

import shlex
from typing import Any

import numpy as np

from flocksweep.patterns.labels import in_words
from flocksweep.plotting.report.caveats import imprecise_points
from flocksweep.plotting.report.kinds import kinds_of
from flocksweep.plotting.report.lattice import Lattice
from flocksweep.plotting.report.packing import pack
from flocksweep.plotting.report.tally import Tally
from flocksweep.plotting.report.wording import parameter_title
from flocksweep.plotting.style import KIND_COLOURS
from flocksweep.store.layout import Layout
from flocksweep.store.parquet import read_table
from flocksweep.study.runs import Runs
from flocksweep.study.study import Study

_ENDING_COLOURS = ("#453781", "#9c8fd0", "#c9c3da")
_LOOP_TITLES = {"switch_up": "switch going up", "switch_down": "switch going down", "area": "area of the loop"}


def _loops(layout: Layout, name: str, points: np.ndarray) -> list[dict[str, str]]:
    """Each measure of the loop at these points, with its interval."""
    table = read_table(layout.table(name, "hysteresis")).take(points)
    return [
        {"title": title, "values": pack(np.stack([table[key + end] for end in ("", "_low", "_high")], axis=1), "<f4")}
        for key, title in _LOOP_TITLES.items()
    ]


def _kinds(study: Study) -> list[dict[str, str]]:
    return [
        {"name": in_words(name), "family": in_words(family), "colour": KIND_COLOURS.get(name) or _ENDING_COLOURS[index]}
        for index, (name, family) in enumerate(kinds_of(study))
    ]


def _coordinates(study: Study, lattice: Lattice) -> list[dict[str, Any]]:
    """The axes on which a point has a value of its own, which no tick tells."""
    axes = study.sample.ranges if study.sample else study.design.refined_axes
    return [
        {
            "name": name,
            "title": parameter_title(study, name),
            "log": bool(study.sample and study.sample.ranges[name].log),
            "values": pack(np.array(lattice.values_of(name)), "<f8"),
        }
        for name in axes
    ]


def explorer(layout: Layout, name: str, study: Study, most_cells: int) -> tuple[dict[str, Any], dict[int, int]]:
    """The data, and the slot of each row that has a clip, the most wanted first."""
    lattice = Lattice(study, most_cells)
    tally = Tally(layout, name, study, lattice.places)
    data = {
        "command": shlex.join(["flocksweep", "replay", str(layout.root / name)]),
        "dimensions": list(map(lattice.described, lattice.dimensions)),
        "coordinates": _coordinates(study, lattice),
        "nearest": None if lattice.homes is None else pack(lattice.nearest, "<u4"),
        "homes": None if lattice.homes is None else pack(lattice.homes, "<u4"),
        "replicates": pack(Runs.of(study).replicates[lattice.points], "<u4"),
        "precision": study.precision,
        "imprecise": pack(imprecise_points(layout, name, study)[lattice.points], "<u4"),
        "kinds": _kinds(study),
        "counts": pack(tally.counts, "<u4"),
        "firstReplicates": pack(tally.first_replicates * (tally.counts > 0), "<u4"),
        "means": [{"title": f"mean {in_words(key)}", "values": pack(mean, "<f4")} for key, mean in tally.means.items()],
        "loops": _loops(layout, name, lattice.points) if study.ramp else [],
    }
    return data, tally.clip_slots()
