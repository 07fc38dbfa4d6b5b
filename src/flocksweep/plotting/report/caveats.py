"""What a reader should know before trusting a study's numbers."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from flocksweep.analysis.rounds import lacks_precision
from flocksweep.patterns.labels import PATTERNS
from flocksweep.plotting.report.wording import value_text
from flocksweep.store.layout import Layout
from flocksweep.store.parquet import read_table, reading
from flocksweep.study.runs import Runs
from flocksweep.study.study import Study
from flocksweep.support.errors import listed

_MOST_NOTES = 5


def imprecise_points(layout: Layout, name: str, study: Study) -> np.ndarray:
    """Whether each point fell short of the study's `precision`."""
    if not study.precision:
        return np.zeros(study.point_count, bool)
    counts = read_table(layout.table(name, "rates"), ["count"])["count"].to_numpy()
    return lacks_precision(counts.reshape(study.point_count, -1, len(PATTERNS)), study.precision)


def _where(study: Study, points: np.ndarray) -> str:
    settings = (study.given_at(point).items() for point in points.tolist())
    named = [f"({', '.join(f'{key} = {value_text(value)}' for key, value in each)})" for each in settings if each]
    return f"{len(points):,} of {study.point_count:,} points{': ' * bool(named)}{listed(named, 4)}"


def _about_precision(layout: Layout, name: str, study: Study) -> Iterator[str]:
    short, at_the_limit = imprecise_points(layout, name, study), Runs.of(study).replicates >= study.ceiling
    for cause, points in (
        (f"The limit of {study.ceiling:,} replicates (most_replicates) came", np.flatnonzero(short & at_the_limit)),
        ("With no stable run, replicates were given up", np.flatnonzero(short & ~at_the_limit)),
    ):
        if len(points):
            yield f"{cause} before the precision of ±{study.precision:g} at {_where(study, points)}."


def _about_missing_measures(layout: Layout, name: str) -> Iterator[str]:
    notes = Counter[str]()
    with reading(layout.table(name, "alignment")) as table:
        rows = table.metadata.num_rows
        if "note" in table.schema_arrow.names:  # format 1 has none
            for batch in table.iter_batches(columns=["note"], use_threads=False):
                counts = batch["note"].value_counts().to_pylist()
                notes.update({each["values"]: each["counts"] for each in counts if each["values"]})
    commonest = notes.most_common(_MOST_NOTES)
    for note, count in commonest:
        yield f"Measures are NaN in {count:,} of {rows:,} rows ({note})."
    if others := notes.total() - sum(count for _, count in commonest):
        yield f"Measures are NaN in {others:,} more rows; the column note of alignment.parquet says why."


def caveats(layout: Layout, name: str, study: Study) -> list[str]:
    return [*_about_precision(layout, name, study), *_about_missing_measures(layout, name)]
