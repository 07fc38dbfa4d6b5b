"""From the rows of a study's runs to its tables, some rows at a time. It neither reads nor writes a file."""

from collections.abc import Iterable, Iterator
from typing import Any, get_type_hints

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flocksweep.analysis.findings import about_loops, about_patterns
from flocksweep.analysis.hysteresis import loop_with_intervals
from flocksweep.analysis.lifetimes import lifetime_tables
from flocksweep.analysis.per_point import PointMeans, RateCounter, pattern_numbers
from flocksweep.analysis.rounds import lacks_precision
from flocksweep.analysis.sensitivity import quantities, sensitivity_table
from flocksweep.engine.run import unstable_advice
from flocksweep.patterns import Classification
from flocksweep.patterns.labels import PATTERNS
from flocksweep.study.columns import measure_columns, pattern_columns, table_names
from flocksweep.study.runs import KeyColumns, Runs
from flocksweep.study.study import Study

_MOST_NOTES = 2
_ARROW_TYPES = {str: pa.string(), int: pa.int64(), bool: pa.bool_(), float: pa.float64()}
_KINDS = get_type_hints(Classification) | {"cycles": int, "note": str}


def _columns(rows: pa.Table, names: Iterable[str]) -> dict[str, Any]:
    """Those that runs kept from older code lack are empty. Where there are such runs, each row names its code."""
    stored = set(rows.column_names)
    return {
        name: rows[name] if name in stored else pa.nulls(len(rows), _ARROW_TYPES[_KINDS.get(name, float)])
        for name in (*names, *stored & {"code"})
    }


class Tabulation:
    """It takes whole runs in the tables' order, as `run_replicate` gives them."""

    def __init__(self, study: Study, runs: Runs) -> None:
        self._study, self._runs, self._keys, self._names = study, runs, KeyColumns(study), table_names(study)
        self._rates = RateCounter(study)
        # By replicate, point and segment. Where a point has fewer replicates, `unsettled` counts for nothing.
        shape = runs.most, study.point_count, len(study.segments)
        self._alignment = np.full(shape if study.ramp else 0, np.nan)
        self._labels = np.full(shape if "lifetimes" in self._names else 0, PATTERNS.index("unsettled"), np.int8)
        self._means = PointMeans(study, list(quantities(study).values()) if "sensitivity" in self._names else [])
        self.unstable_runs, self.finding, self._notes = 0, f"{runs.count:,} runs", set[str]()

    def tables(self, batches: Iterable[pa.Table]) -> Iterator[tuple[str, pa.Table]]:
        """Each table's name with its next rows."""
        for rows in batches:
            self._count(rows)
            yield from self._tables_of(rows)
        if "rates" in self._names:
            self.finding = about_patterns(self._rates.counts)
            yield "rates", self._rates.table(self._keys)
        if "hysteresis" in self._names:
            assert self._study.ramp
            self.finding = about_loops(loops := self._loops(), self._study.ramp.param)
            yield "hysteresis", loops
        if "lifetimes" in self._names:
            yield from lifetime_tables(self._study, self._keys, self._labels).items()
        if "sensitivity" in self._names:
            yield "sensitivity", sensitivity_table(self._study, self._means)

    def warnings(self) -> Iterator[str]:
        """Once the tables have been made."""
        study = self._study
        if self.unstable_runs:
            share = f"{self.unstable_runs:,} of {self._runs.count:,} runs"
            yield f"{share} went unstable and are left out; {unstable_advice(study.dynamics).rpartition('; ')[2]}"
        if study.precision and (short := lacks_precision(self._rates.counts, study.precision).sum()):
            share = f"{short:,} of {study.point_count:,} points"
            yield f"{share} are not within ±{study.precision:g}; raise most_replicates"
        yield from (f"some rows have no {note}" for note in sorted(self._notes)[:_MOST_NOTES])

    def _count(self, rows: pa.Table) -> None:
        cells = tuple(rows[name].to_numpy() for name in ("replicate", "point", "stretch"))
        if "rates" in self._names:
            self._rates.add(rows)
        if "hysteresis" in self._names:
            self._alignment[cells] = rows["alignment"].to_numpy()
        if "lifetimes" in self._names:
            self._labels[cells] = pattern_numbers(rows)
        self._means.add(rows)
        if "note" in rows.column_names:
            self._notes.update(filter(None, rows["note"].filter(pc.invert(rows["unstable"])).unique().to_pylist()))
        self.unstable_runs += int(rows["unstable"].to_numpy()[cells[2] == len(self._study.segments) - 1].sum())

    def _tables_of(self, rows: pa.Table) -> Iterator[tuple[str, pa.Table]]:
        keys = self._keys.of_rows(rows)
        yield "alignment", pa.table(keys | _columns(rows, (*measure_columns(self._study), "unstable", "note")))
        if "outcomes" in self._names:
            yield "outcomes", self._outcomes(rows)
        else:
            yield "patterns", pa.table(keys | _columns(rows, pattern_columns(self._study)))

    def _outcomes(self, rows: pa.Table) -> pa.Table:
        """One row for each entry of the runs' lists of outcomes."""
        names = [name for name in rows.column_names if name.startswith("outcome.")]
        lengths = pc.coalesce(*(pc.list_value_length(rows[name]) for name in names)).to_numpy()
        owners, entries = rows.drop_columns(names).take(np.arange(len(rows)).repeat(lengths)), {}
        for name in names:
            has = rows[name].is_valid().to_numpy().repeat(lengths)  # kept runs may lack it
            places = pa.array(has.cumsum() - 1, mask=~has)
            entries[name.removeprefix("outcome.")] = pc.list_flatten(rows[name]).take(places)
        return pa.table(self._keys.of_rows(owners) | entries | _columns(owners, ()))

    def _loops(self) -> pa.Table:
        curves = (self._alignment[:count, point] for point, count in enumerate(self._runs.replicates))
        loops = pa.Table.from_pylist([loop_with_intervals(self._study, each) for each in curves])
        return pa.table(self._keys.of_points(np.arange(self._study.point_count)) | loops.to_pydict())
