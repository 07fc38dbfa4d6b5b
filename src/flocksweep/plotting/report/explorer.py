"""The counts and means that `static/explorer.js` shows for one study. `grid` explains sites, kinds and slots."""

from base64 import b64encode
from typing import Any

import numpy as np
import pandas as pd

from flocksweep.analysis.phase_map import SURE, PhaseMap
from flocksweep.patterns.labels import in_words
from flocksweep.plotting.categories import category_colours
from flocksweep.plotting.report.grid import Grid, kind_numbers, kinds_of, replicates_and_sites
from flocksweep.plotting.report.text import imprecise_points, parameter_title
from flocksweep.store.clips import compress
from flocksweep.store.study_data import StudyData, without_failed
from flocksweep.study.categories import REGIME
from flocksweep.study.columns import measure_columns
from flocksweep.study.runs import Runs
from flocksweep.study.study import Study
from flocksweep.support.system import command_line

_ENDING_COLOURS = ("#453781", "#9c8fd0", "#c9c3da")
_LOOP_TITLES = {"switch_up": "switch going up", "switch_down": "switch going down", "area": "area of the loop"}


def _pack(values: np.ndarray, dtype: str) -> str:
    """Return an array as short text. `static/unpack.js` reverses this."""
    return b64encode(compress(values, dtype)).decode()


class _Tally:
    """What happened at each of these sites, counted in batches so that any study fits in memory.

    The table `rates` cannot serve, because it has no variants, endings or means, and names no run of each kind.
    """

    def __init__(self, data: StudyData, sites: np.ndarray, view: str) -> None:
        self._study = data.study
        self._view = view
        model = data.study.dynamics
        self._measures = measure_columns(data.study)
        if model.outcomes and model.own_measures:
            self._measures = [name for name in self._measures if name in model.own_measures]
        self._sites = pd.Index(sites)
        self.counts = np.zeros((len(sites), len(kinds_of(data.study, view))), np.int64)
        self.first_replicates = np.full(self.counts.shape, data.study.ceiling)
        self._sums = np.zeros((len(self._measures), len(sites)))
        self._finite_counts = np.zeros_like(self._sums)
        self._clipped_rows = data.table("clips", ["row"])["row"].to_numpy()
        self._clipped_row_by_slot: dict[int, int] = {}
        names = [view, "variant"] if view in data.study.categories else []
        for rows in data.run_batches([*self._measures, *names]):
            self._add(without_failed(rows))

    def _add(self, rows: pd.DataFrame) -> None:
        replicates, sites = replicates_and_sites(rows, self._study)
        sites = self._sites.get_indexer(sites)  # as the page numbers them, or -1 for those that it leaves out
        held = sites >= 0
        rows, replicates, sites = rows[held], replicates[held], sites[held]
        slots = sites * self.counts.shape[1] + kind_numbers(rows, self._study, self._view)
        np.add.at(self.counts.ravel(), slots, 1)
        np.minimum.at(self.first_replicates.ravel(), slots, replicates)
        for index, values in enumerate(rows.reindex(columns=self._measures).to_numpy(float).T):
            finite = np.isfinite(values)
            np.add.at(self._sums[index], sites[finite], values[finite])
            np.add.at(self._finite_counts[index], sites[finite], 1.0)
        has_clip = rows.index.isin(self._clipped_rows)
        self._clipped_row_by_slot.update(zip(slots[has_clip].tolist(), rows.index[has_clip].tolist(), strict=True))

    def means(self) -> dict[str, np.ndarray]:
        """Return each measure's mean at each site, or NaN where it has no value."""
        means = self._sums / np.where(self._finite_counts > 0, self._finite_counts, np.nan)
        return dict(zip(self._measures, means, strict=True))

    def slots_of_clips(self) -> dict[int, int]:
        """Return the slot of each row that has a clip: one of each kind first, and then each site's commonest."""
        # Shuffled, so that a page with room for only some of the clips has them spread over the study.
        slots = np.random.default_rng(0).permutation(np.fromiter(self._clipped_row_by_slot, int))
        sites, kinds = np.divmod(slots, self.counts.shape[1])
        priority = (self.counts[sites] > self.counts[sites, kinds][:, None]).sum(axis=1)  # how many kinds are commoner
        _, first_of_each_kind = np.unique(kinds, return_index=True)
        priority[first_of_each_kind] = -1
        return {self._clipped_row_by_slot[slot]: slot for slot in slots[np.argsort(priority, kind="stable")].tolist()}


def _loops(data: StudyData, points: np.ndarray) -> list[dict[str, str]]:
    """Return each measure of the hysteresis loop at these points, with its interval."""
    table = data.table("hysteresis").take(points)
    loops = []
    for name, title in _LOOP_TITLES.items():
        values = np.column_stack([table[name], table[f"{name}_low"], table[f"{name}_high"]])
        loops.append({"title": title, "values": _pack(values, "<f4")})
    return loops


def _kinds(data: StudyData, view: str) -> list[dict[str, str]]:
    study = data.study
    colours = category_colours(study.categories[view]) if view in study.categories else {}
    descriptions = {}
    if view == REGIME:
        descriptions = {row[REGIME]: row["description"] for row in data.table("regimes").to_pylist()}
    kinds = []
    for index, kind in enumerate(kinds_of(study, view)):
        colour = colours[kind.name] if colours else _ENDING_COLOURS[index]
        shown = {"name": in_words(kind.name), "pattern": in_words(kind.pattern), "colour": colour}
        if kind.name in descriptions:
            shown["description"] = descriptions[kind.name]
        kinds.append(shown)
    return kinds


def _coordinates(study: Study, grid: Grid) -> list[dict[str, Any]]:
    """Return each point's values on the sampled or refined axes, where a cell's tick does not give them."""
    axes = study.sample.ranges if study.sample else study.design.refined_axes
    return [
        {
            "name": name,
            "title": parameter_title(study, name),
            "log": bool(study.sample and study.sample.ranges[name].log),
            "values": _pack(np.array(grid.values_of(name)), "<f8"),
        }
        for name in axes
    ]


def _estimates(data: StudyData, grid: Grid) -> dict[str, str]:
    """Return each cell's estimated pattern as a kind, and its rate and its confidence in whole per cent."""
    study = data.study
    counts = data.table("rates", ["count"])["count"].to_numpy().reshape(study.point_count, 1, -1)
    estimates = PhaseMap(study, counts).at(grid.nodes)
    names = [kind.name for kind in kinds_of(study)]
    kinds = np.array([names.index(name) for name in study.pattern_list])
    columns = {
        "kinds": kinds[estimates.patterns],
        "rates": np.rint(100 * estimates.rates.max(axis=2)),
        "confidence": np.floor(100 * estimates.confidence),  # it is 0 where the runs failed
    }
    return {name: _pack(values.ravel(), "<u4") for name, values in columns.items()}


def explorer_data(data: StudyData, most_cells: int, view: str = "pattern") -> tuple[dict[str, Any], dict[int, int]]:
    """Return what the explorer shows, and the slot of each row that has a clip, in order of priority."""
    study = data.study
    grid = Grid(study, most_cells)
    tally = _Tally(data, grid.sites, view)
    means = [{"title": f"mean {in_words(name)}", "values": _pack(mean, "<f4")} for name, mean in tally.means().items()]
    shown = {
        "command": command_line(["flocksweep", "replay", data.address]),
        "dimensions": [grid.describe(dimension) for dimension in grid.dimensions],
        "coordinates": _coordinates(study, grid),
        "nearest": None if grid.homes is None else _pack(grid.nearest, "<u4"),
        "homes": None if grid.homes is None else _pack(grid.homes, "<u4"),
        "estimates": _estimates(data, grid) if study.budget and view == "pattern" else None,
        "sure": round(100 * SURE),
        "replicates": _pack(Runs.of(study).replicates[grid.points], "<u4"),
        "precision": study.precision,
        "imprecise": _pack(imprecise_points(data)[grid.points], "<u4"),
        "kinds": _kinds(data, view),
        "counts": _pack(tally.counts, "<u4"),
        "firstReplicates": _pack(np.where(tally.counts > 0, tally.first_replicates, 0), "<u4"),
        "means": means,
        "loops": _loops(data, grid.points) if study.ramp else [],
    }
    return shown, tally.slots_of_clips()
