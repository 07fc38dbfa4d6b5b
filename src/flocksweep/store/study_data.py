"""A finished study's tables as data frames, and its clips: all that figures, claims and the report ask of it."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from flocksweep.store.clips import Clip, read_clips, trait_ranges
from flocksweep.store.layout import Layout
from flocksweep.store.parquet import read_metadata, reading
from flocksweep.study.categories import REGIME
from flocksweep.study.columns import descriptor_columns, key_columns, regime_columns, settling_columns
from flocksweep.study.config import Config
from flocksweep.study.formulas import names_in
from flocksweep.study.runs import Runs
from flocksweep.study.study import Study
from flocksweep.trajectory.drawn_traits import TraitRange


def point_numbers(study: Study, rows: pd.DataFrame) -> np.ndarray:
    """Return the number of the point of each row, for rows from `StudyData.rows`."""
    if rows.attrs["table"] == "runs":  # these are in a known order
        runs = Runs.of(study)
        _, points = runs.between(0, runs.count)
        return points[rows.index // len(study.segments)]
    if not study.axes:
        return np.zeros(len(rows), int)
    points_table = pd.DataFrame([study.keys_at(point) for point in range(study.point_count)]).reset_index(names="point")
    return rows[study.axes].merge(points_table.drop_duplicates(study.axes), how="left")["point"].to_numpy()


def _parameter_column(study: Study, name: str, rows: pd.DataFrame) -> object:
    """Return the values of a parameter that the table has no column for."""
    if name in study.segment_keys:  # a ramped parameter has no one value in a table about whole runs
        return np.nan
    if name in study.fixed_parameters:
        value = study.fixed_parameters[name]
        return np.nan if value is None else value
    # A default that follows a varied parameter, as start_side follows box.
    values = pd.Series([getattr(study.parameters_at(point), name) for point in range(study.point_count)])
    return values.to_numpy()[point_numbers(study, rows)]


def without_failed(rows: pd.DataFrame) -> pd.DataFrame:
    """Leave out the rows of failed runs, which are those with `unstable` true."""
    if not rows["unstable"].any():
        return rows  # and spare a copy of a large table
    return rows[~rows["unstable"]].infer_objects()


def columns_among(names: Iterable[str], wanted: Collection[str] | None) -> list[str]:
    """Return the wanted ones of a table's columns, or all. Older results lack some columns, which is no error."""
    return [name for name in names if wanted is None or name in wanted]


class StudyData(ABC):
    """The tables and clips of one finished study, wherever they are kept.

    Drawing code is handed one of these, and asks it for only the columns and clips that it needs.
    """

    def __init__(self, name: str, study: Study) -> None:
        self.name = name
        self.study = study

    @abstractmethod
    def table(self, name: str, columns: Collection[str] | None = None) -> pa.Table:
        """Return a table as it is stored, with all its columns or with those of `columns` that it has."""

    @abstractmethod
    def clips(self, rows: Collection[int]) -> Iterator[Clip]:
        """Yield the clips of those of these rows that have one."""

    def batches(self, name: str, columns: Collection[str]) -> Iterator[pa.Table]:
        """Yield a table in pieces that fit in memory. `alignment` and `patterns` are cut at the same rows."""
        yield self.table(name, columns)

    @property
    def address(self) -> str:
        """What `flocksweep replay` takes to find the study."""
        return self.name

    def code_versions(self) -> dict[str, Any]:
        """Return what is recorded about each version of the code that made the runs."""
        return {}

    def roles(self) -> list[str]:
        """Return every role that occurs in a clip, sorted."""
        roles = self.table("clips", ["roles"])["roles"]
        return sorted(roles.combine_chunks().flatten().unique().to_pylist())

    def trait_ranges(self) -> dict[str, TraitRange]:
        """Return the range of each trait over all the clips. Those of formats 1 and 2 have no traits."""
        return trait_ranges(self.table("clips", ["traits"]).to_pydict().get("traits", []))

    def rows(self, formulas: Iterable[str] = (), table: str = "runs", keep_failed: bool = False) -> pd.DataFrame:
        """Return a table's keys, and every column or parameter that the formulas name.

        The table `runs` is `alignment` beside `patterns` and `descriptors`, indexed by row number. The column
        `unstable` marks the rows of failed runs, which are left out unless `keep_failed` is true. `attrs["unstable"]`
        counts them.
        """
        study = self.study
        named = {name for formula in formulas for name in names_in(formula)}
        if table == "runs":
            rows = self.table("alignment", {*named, *key_columns(study), "unstable"}).to_pandas(use_threads=False)
            for name in named.intersection(settling_columns(study)) - set(rows):  # older results lack them
                rows[name] = np.nan
            if not study.dynamics.outcomes:
                rows = rows.join(self.table("patterns", {*named, "pattern"} - set(rows)).to_pandas(use_threads=False))
            discovered = named & {*descriptor_columns(study), *regime_columns(study)}
            if discovered:
                rows = rows.join(self.table("descriptors", discovered).to_pandas(use_threads=False))
        else:
            rows = self.table(table).to_pandas(use_threads=False)
            rows["unstable"] = self._are_of_failed_runs(rows) if table == "outcomes" else False
        rows.attrs["table"] = table
        rows.attrs["unstable"] = int(rows["unstable"].sum())
        rows["study"] = self.name
        rows["ramp_rate"] = abs(study.ramp.step) / study.ramp.hold if study.ramp else 0.0
        for parameter in (named & set(study.dynamics.parameters.model_fields)) - set(rows):
            rows[parameter] = _parameter_column(study, parameter, rows)
        return rows if keep_failed else without_failed(rows)

    def _are_of_failed_runs(self, outcomes: pd.DataFrame) -> np.ndarray:
        """The table of outcomes does not say which runs failed, so its keys are looked up in `alignment`."""
        keys = key_columns(self.study)
        runs = self.table("alignment", [*keys, "unstable"]).to_pandas(use_threads=False)
        if outcomes.empty or not runs["unstable"].any():
            return np.zeros(len(outcomes), bool)
        return outcomes[keys].merge(runs.drop_duplicates(keys), how="left")["unstable"].to_numpy(bool)

    def run_batches(self, columns: Collection[str]) -> Iterator[pd.DataFrame]:
        """Yield these columns of the table `runs` in pieces, indexed by row number, with the rows of failed runs."""
        tables = [self.batches("alignment", {*columns, "unstable"})]
        if "pattern" in columns:
            tables.append(self.batches("patterns", columns))
        if self.study.discover and REGIME in columns:
            tables.append(self.batches("descriptors", columns))
        start = 0
        for pieces in zip(*tables, strict=True):
            rows = pd.concat([piece.to_pandas(use_threads=False) for piece in pieces], axis=1)
            rows.index += start
            start += len(rows)
            yield rows.loc[:, ~rows.columns.duplicated()]


class StudyOnDisk(StudyData):
    """A study in a results folder. Nothing is read until it is asked for, and nothing is kept."""

    def __init__(self, layout: Layout, name: str, study: Study) -> None:
        super().__init__(name, study)
        self._layout = layout

    def table(self, name: str, columns: Collection[str] | None = None) -> pa.Table:
        """Read these columns of a table's file."""
        with reading(self._layout.table(self.name, name)) as stored:
            return stored.read(columns_among(stored.schema_arrow.names, columns), use_threads=False)

    def clips(self, rows: Collection[int]) -> Iterator[Clip]:
        """Read the clips of these rows from clips.parquet."""
        return read_clips(self._layout.table(self.name, "clips"), rows)

    def batches(self, name: str, columns: Collection[str]) -> Iterator[pa.Table]:
        """Read a table one row group at a time."""
        with reading(self._layout.table(self.name, name)) as stored:
            present = columns_among(stored.schema_arrow.names, columns)
            for group in range(stored.num_row_groups):
                yield stored.read_row_group(group, present, use_threads=False)

    @property
    def address(self) -> str:
        """The study's folder."""
        return str(self._layout.root / self.name)

    def code_versions(self) -> dict[str, Any]:
        """Read the code versions from the metadata of alignment.parquet. Format 1 records none."""
        return read_metadata(self._layout.table(self.name, "alignment")).get("code", {})


def studies_on_disk(config: Config) -> dict[str, StudyData]:
    """Return each study of a config, by name, as it lies in the config's results folder."""
    layout = Layout(config.results)
    return {name: StudyOnDisk(layout, name, study) for name, study in config.studies.items()}
