"""Giving runs the names of a study's key `patterns`, as their rows are read.

Stored rows hold the classifier's name in `pattern`. So a new formula, or a new function of the row, repeats no run.
"""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from flocksweep.models.custom.mistakes import explaining
from flocksweep.study.categories import SHIPPED_PATTERN
from flocksweep.study.columns import NAME_FROM_TRAJECTORY
from flocksweep.study.custom_patterns import ELSE, UNNAMED, Formulas, check_names, given_name, missing_function
from flocksweep.study.formulas import names_in, truth
from flocksweep.study.rows import Row, RowColumns
from flocksweep.study.study import Study
from flocksweep.support.errors import InputError
from flocksweep.support.schema import SettingError


class Naming:
    """Names batches of a study's rows, and keeps count of what the user should be told."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._row_count = 0  # of stable rows, as the counts below are
        self._unnamed = 0
        self._undecided = Counter[str]()  # by name, the rows in which NaN left its formula undecided

    def named(self, rows: pa.Table) -> pa.Table:
        """Return the rows with the user's names in `pattern`, and the classifier's in `shipped_pattern`.

        The rows of a study without the key `patterns` stay as they are. A failed run is unnamed.
        """
        patterns = self._study.patterns
        if patterns is None:
            return rows
        rows = rows.rename_columns([SHIPPED_PATTERN if name == "pattern" else name for name in rows.column_names])
        is_stable = ~rows["unstable"].to_numpy()
        names = np.full(len(rows), UNNAMED, object)
        if is_stable.any():
            stable = rows.filter(is_stable)
            if isinstance(patterns, str):
                names[is_stable] = self._by_function(patterns, stable)
            else:
                names[is_stable] = self._by_formulas(patterns, stable)
        self._row_count += int(is_stable.sum())
        self._unnamed += int((names[is_stable] == UNNAMED).sum())
        return rows.append_column("pattern", pa.array(names, pa.string()))

    def _by_formulas(self, formulas: Formulas, rows: pa.Table) -> np.ndarray:
        columns = RowColumns(self._study, rows)
        names = np.full(len(rows), UNNAMED, object)
        is_left = np.ones(len(rows), bool)
        for name, formula in formulas:
            if formula == ELSE:
                names[is_left] = name
                break
            try:
                holds, is_undecided = truth(formula, columns.arrays(names_in(formula)))
            except (TypeError, ValueError):
                raise SettingError(["patterns", name], f"'{formula}' mixes text and numbers in some runs") from None
            self._undecided[name] += int((is_left & is_undecided).sum())
            names[is_left & holds] = name
            is_left &= ~holds
        return names

    def _by_function(self, reference: str, rows: pa.Table) -> list[str]:
        found = self._study.pattern_function
        if found is None:
            raise missing_function(reference)
        if found.sees_trajectory:
            is_stored = NAME_FROM_TRAJECTORY in rows.column_names  # kept runs may lack it
            given = rows[NAME_FROM_TRAJECTORY].to_pylist() if is_stored else [None] * len(rows)
            return [self._listed(name or UNNAMED) for name in given]
        columns = RowColumns(self._study, rows)
        names = []
        with found.code.running():
            try:
                with explaining(found.function):
                    for index in range(len(rows)):
                        names.append(given_name(found.function(Row(columns, index))))
            except InputError as error:
                failed = rows.slice(len(names), 1).to_pylist()[0]
                parts = self._study.point_in_words(failed["point"]), f"replicate {failed['replicate']}"
                raise InputError(f"patterns, at {', '.join(part for part in parts if part)}: {error}") from error
        return [self._listed(name) for name in names]

    def _listed(self, name: str) -> str:
        """Return the pattern for what a function gave, which must be among the `pattern_names` if there are any."""
        known = self._study.pattern_names
        if known is not None and name not in known:
            cause = f"the function gave '{name}', which pattern_names does not list; add it there, or remove that key"
            raise SettingError(["patterns"], cause)
        return name

    def warnings(self) -> Iterator[str]:
        """Once all the rows are named, yield a line for each thing that the user should know."""
        patterns = self._study.patterns
        of_all = f"of {self._row_count:,} {'rows' if self._study.segment_keys else 'runs'}"
        formulas = dict(patterns) if isinstance(patterns, list) else {}
        for name, count in self._undecided.items():
            if count:
                yield (
                    f"in {count:,} {of_all}, '{formulas[name]}' meets a NaN, so they are not called {name} and go on "
                    "to the next pattern; if that is meant, add `and not isnan(...)` to the formula"
                )
        if self._unnamed and UNNAMED not in formulas:
            cause = "no formula holds; end the patterns with `else`" if formulas else "the function gave no name"
            yield f"{self._unnamed:,} {of_all} are {UNNAMED}, since {cause}"


def with_pattern_names(study: Study, batches: Iterable[pa.Table]) -> Study:
    """Return the study with its `pattern_names`, if only its rows can tell which names its function gives."""
    if not study.awaits_pattern_names:
        return study
    naming = Naming(study)
    found: set[str] = set()
    for rows in batches:
        stable = rows.filter(~rows["unstable"].to_numpy())
        found.update(naming.named(stable)["pattern"].unique().to_pylist())
    names = sorted(found - {UNNAMED})
    if UNNAMED in found or not found:
        names.append(UNNAMED)
    try:
        check_names(names)
    except SettingError as error:
        raise SettingError(["patterns"], error.cause) from None
    return study.changing(pattern_names=names)
