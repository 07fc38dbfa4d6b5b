"""What happened at each point and segment, counted a row group at a time, so that any study fits in memory."""

from collections.abc import Iterator
from contextlib import ExitStack

import numpy as np
import pandas as pd

from flocksweep.plotting.report.kinds import kind_numbers, kinds_of, replicates_and_places
from flocksweep.store.layout import Layout
from flocksweep.store.parquet import read_table, reading
from flocksweep.study.columns import measure_columns
from flocksweep.study.study import Study


def _stable_rows(layout: Layout, name: str, columns: dict[str, list[str]]) -> Iterator[pd.DataFrame]:
    """Those of these columns that these tables have, indexed by row number. The tables' row groups are alike."""
    with ExitStack() as files:
        tables = [(files.enter_context(reading(layout.table(name, table))), names) for table, names in columns.items()]
        start = 0
        for group in range(tables[0][0].num_row_groups):
            parts = [table.read_row_group(group, names, use_threads=False).to_pandas() for table, names in tables]
            rows = pd.concat(parts, axis=1)
            rows.index += start
            start += len(rows)
            yield rows[~rows["unstable"]]


class Tally:
    """A site is one of `places`, and a slot one kind of run at one site.

    rates.parquet cannot serve: it has no variants, endings or means, and names no run of a kind.
    """

    def __init__(self, layout: Layout, name: str, study: Study, places: np.ndarray) -> None:
        model = study.dynamics
        measures = (model.outcomes and list(model.own_measures)) or measure_columns(study)
        self.counts = np.zeros((len(places), len(kinds_of(study))), np.int64)
        self.first_replicates = np.full(self.counts.shape, study.ceiling)
        self._clip_rows: dict[int, int] = {}  # by slot
        sums, known = np.zeros((2, len(measures), len(places)))
        clipped = read_table(layout.table(name, "clips"), ["row"])["row"].to_numpy()
        site_of = pd.Index(places).get_indexer
        columns = {"alignment": ["unstable", *measures]} | (
            {} if model.outcomes else {"patterns": ["pattern", "variant"]}
        )
        for rows in _stable_rows(layout, name, columns):
            replicates, its_places = replicates_and_places(rows, study)
            sites = site_of(its_places)
            rows, replicates, sites = (each[sites >= 0] for each in (rows, replicates, sites))
            slots = sites * self.counts.shape[1] + kind_numbers(rows, study)
            np.add.at(self.counts.ravel(), slots, 1)
            np.minimum.at(self.first_replicates.ravel(), slots, replicates)
            for index, values in enumerate(rows.reindex(columns=measures).to_numpy(float).T):
                finite = np.isfinite(values)
                np.add.at(sums[index], sites[finite], values[finite])
                np.add.at(known[index], sites[finite], 1.0)
            has_clip = rows.index.isin(clipped)
            self._clip_rows |= dict(zip(slots[has_clip].tolist(), rows.index[has_clip].tolist(), strict=True))
        self.means = dict(zip(measures, sums / np.where(known > 0, known, np.nan), strict=True))

    def clip_slots(self) -> dict[int, int]:
        """The slot of each row that has a clip: one of each kind, then each site's commonest, spread over the study."""
        slots = np.random.default_rng(0).permutation(np.fromiter(self._clip_rows, int))
        sites, kinds = np.divmod(slots, self.counts.shape[1])
        commoner = (self.counts[sites] > self.counts[sites, kinds][:, None]).sum(axis=1)
        commoner[np.unique(kinds, return_index=True)[1]] = -1
        return {self._clip_rows[slot]: slot for slot in slots[np.argsort(commoner, kind="stable")].tolist()}
