"""From the rows of a study's runs to its tables, some rows at a time. It neither reads nor writes a file."""

from collections.abc import Iterable, Iterator
from typing import Any, get_type_hints

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flocksweep.analysis.critical_point import CriticalPoints
from flocksweep.analysis.findings import FailedRuns, about_loops, about_patterns, about_phase_map
from flocksweep.analysis.hysteresis import loop_with_intervals
from flocksweep.analysis.lifetimes import lifetime_tables
from flocksweep.analysis.naming import Naming
from flocksweep.analysis.per_point import UNSTABLE, PointMeans, RateCounter, pattern_numbers
from flocksweep.analysis.regimes import RegimeTables
from flocksweep.analysis.rounds import lacks_precision
from flocksweep.analysis.sensitivity import quantities, sensitivity_table
from flocksweep.analysis.settling import Settling
from flocksweep.patterns import Classification
from flocksweep.study.columns import (
    SEGMENT,
    SETTLING,
    curve_columns,
    curve_names,
    measure_columns,
    pattern_columns,
    settling_columns,
    summary_columns,
    table_names,
)
from flocksweep.study.runs import KeyColumns, Runs
from flocksweep.study.study import Study

_MOST_NOTES = 2
_OUTCOME = "outcome."  # begins the name of a column that holds a list for each run
_ARROW_TYPES = {str: pa.string(), int: pa.int64(), bool: pa.bool_(), float: pa.float64()}
_KINDS = get_type_hints(Classification) | {"cycles": int, "note": str}


def _columns(rows: pa.Table, names: Iterable[str]) -> dict[str, Any]:
    """The named columns, and `code` if the rows have it. A column that runs of older code lack is empty."""
    stored = set(rows.column_names)
    return {
        name: rows[name] if name in stored else pa.nulls(len(rows), _ARROW_TYPES[_KINDS.get(name, float)])
        for name in (*names, *(stored & {"code"}))
    }


class Tabulation:
    """Makes a study's tables from whole runs, which come in the tables' order, as `run_replicate` gives them."""

    def __init__(self, study: Study, runs: Runs) -> None:
        self._study, self._runs = study, runs
        self._keys, self._names = KeyColumns(study), table_names(study)
        self._naming = Naming(study)
        self._rates = RateCounter(study)
        # By replicate, point and segment. Where a point has fewer replicates, the rest count as failed runs do.
        shape = runs.most, study.point_count, len(study.segments)
        self._alignment = np.full(shape if study.ramp else 0, np.nan)
        self._labels = np.full(shape if "lifetimes" in self._names else 0, UNSTABLE, np.int8)
        self._means = PointMeans(study, list(quantities(study).values()) if "sensitivity" in self._names else [])
        self._critical_points = CriticalPoints(study, runs) if study.critical_point else None
        self._regimes = RegimeTables(study) if study.discover else None
        self._failed = FailedRuns(study, runs.count)
        self._settling = Settling(study)
        self._notes: set[str] = set()
        self.finding = f"{runs.count:,} runs"

    def tables(self, batches: Iterable[pa.Table]) -> Iterator[tuple[str, pa.Table]]:
        """Yield a table's name with its next rows, until all the tables are whole."""
        has_outcomes = False
        for batch in batches:
            rows = self._naming.named(batch)
            self._count(rows)
            keys = self._keys.of_rows(rows)
            measures = pa.table(keys | self._measures(rows))
            self._settling.add(measures, rows["point"].to_numpy())
            yield "alignment", measures
            if self._regimes:
                self._regimes.add(rows, keys)
            if "summaries" in self._names:
                yield "summaries", pa.table(keys | _columns(rows, summary_columns(self._study)))
            if "curves" in self._names:
                yield "curves", self._curves(rows, keys)
            if "patterns" in self._names:
                yield "patterns", pa.table(keys | _columns(rows, pattern_columns(self._study)))
            elif any(name.startswith(_OUTCOME) for name in rows.column_names):  # failed runs have none
                has_outcomes = True
                yield "outcomes", self._outcomes(rows)
        if "outcomes" in self._names and not has_outcomes:
            yield "outcomes", pa.table(keys).slice(0, 0)
        if "rates" in self._names:
            if self._study.budget:
                self.finding = about_phase_map(self._rates.counts, self._study)
            else:
                self.finding = about_patterns(self._rates.counts, self._study.pattern_list)
            yield "rates", self._rates.table(self._keys)
        if "hysteresis" in self._names:
            assert self._study.ramp
            loops = self._loops()
            self.finding = about_loops(loops, self._study.ramp.param)
            yield "hysteresis", loops
        if "lifetimes" in self._names:
            yield from lifetime_tables(self._study, self._keys, self._labels).items()
        if "sensitivity" in self._names:
            yield "sensitivity", sensitivity_table(self._study, self._means)
        if self._critical_points:
            yield from self._critical_points.tables(self._keys).items()
            self.finding = self._critical_points.finding
        if self._regimes:
            yield from self._regimes.tables()
            self.finding += f"; {self._regimes.finding}"

    def errors(self) -> Iterator[str]:
        """Once the tables are made, yield a line for each error that the model raised."""
        return self._failed.lines(raised=True)

    def warnings(self) -> Iterator[str]:
        """Once the tables are made, yield a line for each other thing that the user should know."""
        study = self._study
        yield from self._failed.lines(raised=False)
        yield from self._naming.warnings()
        counts = self._rates.counts
        has_stable_runs = counts.any(axis=(1, 2))  # more replicates would not help the other points
        imprecise = (lacks_precision(counts, study.precision) & has_stable_runs).sum() if study.precision else 0
        if imprecise:
            share = f"{imprecise:,} of {study.point_count:,} points"
            yield f"{share} are not within ±{study.precision:g}; raise most_replicates"
        if self._critical_points:
            yield from self._critical_points.warnings()
        if self._regimes:
            yield from self._regimes.warnings
        yield from self._settling.warnings()
        for note in sorted(self._notes)[:_MOST_NOTES]:
            yield f"some rows have no {note}"

    def _count(self, rows: pa.Table) -> None:
        cells = tuple(rows[name].to_numpy() for name in ("replicate", "point", SEGMENT))
        if "rates" in self._names:
            self._rates.add(rows)
        if "hysteresis" in self._names:
            self._alignment[cells] = rows["alignment"].to_numpy()
        if "lifetimes" in self._names:
            self._labels[cells] = pattern_numbers(rows, self._study.pattern_list)
        if self._critical_points:
            self._critical_points.add(rows)
        self._means.add(rows)
        self._failed.add(rows)
        if "note" in rows.column_names:
            notes = rows["note"].filter(pc.invert(rows["unstable"])).unique().to_pylist()
            self._notes.update(note for note in notes if note)

    def _measures(self, rows: pa.Table) -> dict[str, Any]:
        """The columns of the table `alignment`, after its keys."""
        columns = _columns(rows, (*measure_columns(self._study), "unstable", "note"))
        for name in settling_columns(self._study):
            kind = pa.bool_() if name == "stationary" else pa.float64()
            is_stored = SETTLING + name in rows.column_names
            columns[name] = rows[SETTLING + name].cast(kind) if is_stored else pa.nulls(len(rows), kind)
        return columns

    def _curves(self, rows: pa.Table, keys: dict[str, Any]) -> pa.Table:
        """One row for each point of each curve, in the order of the runs. Failed runs have empty curves."""
        names = curve_names(self._study)
        no_numbers = pa.array([], pa.int64())
        pieces = [pa.table({"row": no_numbers, "name": no_numbers} | dict.fromkeys("xy", pa.array([], pa.float64())))]
        for number, name in enumerate(names):
            x, y = curve_columns(name)
            if x not in rows.column_names or rows[x].null_count:
                self._notes.add(f"{name}: their runs were kept from older code")
            if x in rows.column_names:
                owners = np.arange(len(rows)).repeat(pc.list_value_length(rows[x]).fill_null(0).to_numpy())
                points = {"x": pc.list_flatten(rows[x]), "y": pc.list_flatten(rows[y])}
                pieces.append(pa.table({"row": owners, "name": np.full(len(owners), number)} | points))
        found = pa.concat_tables(pieces).sort_by("row")  # which keeps the order within a row
        curves = {"measure": pa.array(names).take(found["name"]), "x": found["x"], "y": found["y"]}
        of_runs = {name: values.take(found["row"]) for name, values in keys.items()}
        return pa.table(of_runs | curves | {name: code.take(found["row"]) for name, code in _columns(rows, ()).items()})

    def _outcomes(self, rows: pa.Table) -> pa.Table:
        """One row for each entry of the runs' lists of outcomes."""
        rows = rows.filter(pc.invert(rows["unstable"]))  # those of older releases have outcomes
        names = [name for name in rows.column_names if name.startswith(_OUTCOME)]
        lengths = pc.coalesce(*(pc.list_value_length(rows[name]) for name in names)).fill_null(0).to_numpy()
        owners = rows.drop_columns(names).take(np.arange(len(rows)).repeat(lengths))
        entries = {}
        for name in names:
            has = rows[name].is_valid().to_numpy().repeat(lengths)  # kept runs may lack it
            places = pa.array(has.cumsum() - 1, mask=~has)
            entries[name.removeprefix(_OUTCOME)] = pc.list_flatten(rows[name]).take(places)
        return pa.table(self._keys.of_rows(owners) | entries | _columns(owners, ()))

    def _loops(self) -> pa.Table:
        curves = (self._alignment[:count, point] for point, count in enumerate(self._runs.replicates))
        loops = pa.Table.from_pylist([loop_with_intervals(self._study, each) for each in curves])
        return pa.table(self._keys.of_points(np.arange(self._study.point_count)) | loops.to_pydict())
