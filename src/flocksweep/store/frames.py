"""A study's finished tables as data frames, ready for formulas."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from flocksweep.store.layout import Layout
from flocksweep.store.parquet import reading
from flocksweep.study.formulas import names_in
from flocksweep.study.runs import Runs
from flocksweep.study.study import Study


def _read(layout: Layout, name: str, table: str, wanted: set[str] | None) -> pd.DataFrame:
    with reading(layout.table(name, table)) as stored:
        columns = [column for column in stored.schema_arrow.names if wanted is None or column in wanted]
        return stored.read(columns, use_threads=False).to_pandas()


def point_numbers(study: Study, rows: pd.DataFrame) -> np.ndarray:
    """Of the rows of `load_rows`."""
    if rows.attrs["table"] == "runs":  # which are in a known order
        runs = Runs.of(study)
        return runs.between(0, runs.count)[1][rows.index // len(study.segments)]
    if not study.axes:
        return np.zeros(len(rows), int)
    points = pd.DataFrame(map(study.keys_at, range(study.point_count))).reset_index(names="point")
    return rows[study.axes].merge(points.drop_duplicates(study.axes), how="left")["point"].to_numpy()


def _parameter(study: Study, name: str, rows: pd.DataFrame) -> object:
    if name in study.fixed_parameters:
        return np.nan if study.fixed_parameters[name] is None else study.fixed_parameters[name]
    # A default that follows a varied parameter, as start_side follows box.
    values = pd.Series([getattr(study.parameters_at(point), name) for point in range(study.point_count)])
    return values.to_numpy()[point_numbers(study, rows)]


def load_rows(
    layout: Layout, name: str, study: Study, formulas: Iterable[str] = (), table: str = "runs"
) -> pd.DataFrame:
    """A table's keys, and every column or parameter that the formulas name.

    `runs` is alignment.parquet beside patterns.parquet, indexed by row number. Unstable runs are left out, and
    `attrs["unstable"]` counts their rows.
    """
    named = set().union(*map(names_in, formulas))
    if table == "runs":
        keys = {*study.axes, "replicate", *study.segment_keys}
        rows = _read(layout, name, "alignment", named | keys | {"unstable"})
        if not study.dynamics.outcomes:
            rows = rows.join(_read(layout, name, "patterns", (named | {"pattern"}) - set(rows)))
    else:
        rows = _read(layout, name, table, None)
    rows.attrs["table"], rows["study"] = table, name
    rows["ramp_rate"] = abs(study.ramp.step) / study.ramp.hold if study.ramp else 0.0
    for parameter in (named & set(study.dynamics.parameters.model_fields)) - set(rows):
        rows[parameter] = _parameter(study, parameter, rows) if parameter not in study.segment_keys else np.nan
    unstable = rows.pop("unstable") if "unstable" in rows else pd.Series(False, rows.index)
    rows = rows[~unstable] if unstable.any() else rows
    rows.attrs["unstable"] = int(unstable.sum())
    return rows
