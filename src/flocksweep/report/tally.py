"""What happened in each cell of a study, counted a row group at a time, so that any size of study fits in memory."""

from collections.abc import Iterator
from contextlib import ExitStack

import numpy as np
import pandas as pd

from flocksweep.report.kinds import kind_names, kind_numbers
from flocksweep.study.layout import Layout
from flocksweep.study.study import Study
from flocksweep.tables.storage import read_table, reading


def _stable_rows(layout: Layout, name: str, columns: dict[str, list[str]]) -> Iterator[pd.DataFrame]:
    """These columns of these tables side by side, indexed by row number. The tables' row groups are alike."""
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
    """`places` are the cells' rows within a replicate. A slot is one kind of run in one cell."""

    def __init__(self, layout: Layout, name: str, study: Study, places: np.ndarray) -> None:
        measures = (study.dynamics.outcomes and list(study.dynamics.own_measures)) or ["alignment"]
        self.counts = np.zeros((len(places), len(kind_names(study))), np.int64)
        self.first_replicates = np.full(self.counts.shape, study.replicates)
        self._clip_rows: dict[int, int] = {}  # by slot
        sums = {measure: np.zeros(len(places)) for measure in measures}
        clipped = read_table(layout.table(name, "clips"), ["row"])["row"].to_numpy()
        cell_of = pd.Index(places).get_indexer
        columns = {"alignment": ["unstable", *measures]} | (
            {} if study.dynamics.outcomes else {"patterns": ["pattern"]}
        )
        for rows in _stable_rows(layout, name, columns):
            replicates, its_places = np.divmod(rows.index.to_numpy(), study.point_count * len(study.stretches))
            cells = cell_of(its_places)
            rows, replicates, cells = (each[cells >= 0] for each in (rows, replicates, cells))
            slots = cells * self.counts.shape[1] + kind_numbers(rows, study)
            np.add.at(self.counts.ravel(), slots, 1)
            np.minimum.at(self.first_replicates.ravel(), slots, replicates)
            for measure, total in sums.items():
                np.add.at(total, cells, rows[measure].to_numpy())
            has_clip = rows.index.isin(clipped)
            self._clip_rows |= dict(zip(slots[has_clip].tolist(), rows.index[has_clip].tolist(), strict=True))
        runs = self.counts.sum(axis=1)
        self.means = {measure: total / np.where(runs > 0, runs, np.nan) for measure, total in sums.items()}

    def clip_slots(self) -> dict[int, int]:
        """The slot of each row that has a clip: each cell's commonest kind first, shuffled to spread over the study."""
        slots = np.random.default_rng(0).permutation(np.fromiter(self._clip_rows, int))
        cells, kinds = np.divmod(slots, self.counts.shape[1])
        commoner = (self.counts[cells] > self.counts[cells, kinds][:, None]).sum(axis=1)
        return {self._clip_rows[slot]: slot for slot in slots[np.argsort(commoner, kind="stable")].tolist()}
