"""A finished study, from a sweep or from a results folder, as data frames, figures and replays."""

import os
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import pyarrow as pa

from flocksweep.run.replay import stored_metadata, window_of
from flocksweep.store.parquet import read_table
from flocksweep.study.columns import TABLES
from flocksweep.study.runs import find_row
from flocksweep.study.study import Study
from flocksweep.support.errors import InputError
from flocksweep.support.schema import checked
from flocksweep.trajectory import Trajectory

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_NEEDS = {
    "hysteresis": "a ramp",
    "lifetimes": "a timeline",
    "transitions": "a timeline",
    "sensitivity": "a sample with sensitivity",
    "outcomes": "a chase",
    "claims": "claims in its config",
}


class MissingTableError(InputError, AttributeError):
    """The study is not of the kind that has this table."""


class Results:
    """Each table is a data frame. docs/results.md lists their columns.

    Attributes:
        study: its definition, with every key of a study and `fixed_parameters`.
        is_whole: false for a sweep that was interrupted.
    """

    def __init__(
        self, name: str, study: Study | Mapping[str, Any], seed: int, tables: dict[str, pa.Table], is_whole: bool = True
    ) -> None:
        self.name, self.seed, self.is_whole = name, seed, is_whole
        self._definition, self._tables, self._frames = study, tables, dict[str, pd.DataFrame]()

    @cached_property
    def study(self) -> Study:
        """Only this runs the file of a user's own model, so the tables open without it."""
        return checked(Study, self._definition, (self.name,))

    def _frame(self, name: str) -> pd.DataFrame:
        if name not in self._tables:
            raise MissingTableError(f"this study has no {name}, which need {_NEEDS.get(name, 'a model with patterns')}")
        if name not in self._frames:
            self._frames[name] = self._tables[name].replace_schema_metadata(None).to_pandas()
        return self._frames[name]

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row for each run, or for each of its bins: its parameters, its measures and its pattern."""
        rows = self._frame("alignment")
        if "patterns" not in self._tables:
            return rows.copy()
        return rows.join(self.patterns[[name for name in self.patterns if name not in rows]])

    @property
    def alignment(self) -> pd.DataFrame:
        return self._frame("alignment")

    @property
    def patterns(self) -> pd.DataFrame:
        return self._frame("patterns")

    @property
    def rates(self) -> pd.DataFrame:
        """How often each pattern appears at each point, with its interval."""
        return self._frame("rates")

    @property
    def hysteresis(self) -> pd.DataFrame:
        """A ramp's switch points and the area of its loop."""
        return self._frame("hysteresis")

    @property
    def lifetimes(self) -> pd.DataFrame:
        return self._frame("lifetimes")

    @property
    def transitions(self) -> pd.DataFrame:
        return self._frame("transitions")

    @property
    def sensitivity(self) -> pd.DataFrame:
        return self._frame("sensitivity")

    @property
    def outcomes(self) -> pd.DataFrame:
        return self._frame("outcomes")

    @property
    def claims(self) -> pd.DataFrame:
        return self._frame("claims")

    def replay(self, row: int | None = None, /, *, whole: bool = False, **keys: Any) -> Trajectory:
        """Run one row again, given its number in `runs` or its keys, as in `replay(inertia=3.2, replicate=7)`.

        The frames are the row's measured window, or with `whole` every step of its run or bin.
        """
        row = keys.pop("row") if row is None and "row" in keys and "row" not in self.study.axes else row
        if row is not None and keys:
            raise InputError("give either a row's number or its keys, not both")
        if row is None:
            row = find_row(self.study, {key: "null" if value is None else str(value) for key, value in keys.items()})
        return window_of(self.study, self.seed, int(row), whole)

    def plot(self, kind: str | None = None, *, ax: "Axes | None" = None, **keys: Any) -> "Figure":
        """Draw one of the study's default figures, or one panel of any kind.

        Parameters
        ----------
        kind : str, optional
            A default figure, such as "measures", "phases", "distribution" or "snapshots". Or a kind of panel, such as
            "curve", "map" or "scatter". Without it, the study's main figure is drawn. docs/figures.md lists them all.
        ax : matplotlib.axes.Axes, optional
            Draw on these axes, and not on a new figure. The figure must have only one panel.
        **keys
            The keys of a panel or of a figure, as in a config: `x`, `y`, `hue`, `where`, `by`, `log`, `title`, `size`
            and so on. The keys of a panel apply to every panel.

        Returns
        -------
        matplotlib.figure.Figure
            The new figure, or the figure that `ax` belongs to.

        Raises
        ------
        InputError
            If the study has no such figure, a key is wrong, or `ax` is given for a figure of several panels.

        Examples
        --------
        >>> import flocksweep as fs
        >>> import matplotlib.pyplot as plt
        >>> results = fs.sweep("vicsek", {"n": 20}, grid={"noise": [1, 5]}, steps=50, replicates=2, progress=False)
        >>> figure = results.plot("measures")

        One panel can be drawn on your own axes:

        >>> figure, (left, right) = plt.subplots(1, 2)
        >>> results.plot("curve", x="noise", y="alignment", ax=left) is figure
        True
        >>> plt.close("all")
        """
        from flocksweep.run.plots import plot_study  # slow to import

        return plot_study(self.name, self.study, self.seed, self._tables, kind, keys, ax)

    def __repr__(self) -> str:
        defined = self._definition if isinstance(self._definition, Mapping) else dict(self._definition)
        rows = self._tables["alignment"]
        keys = rows.column_names[: rows.column_names.index("replicate")]
        runs = rows.group_by([*keys, "replicate"]).aggregate([]).num_rows
        over = f" over {', '.join(keys)}" * bool(keys) + (
            f", ramping {dict(defined['ramp'])['param']}" if defined.get("ramp") else ""
        )
        tables = ", ".join(["runs", *(name for name in self._tables if name not in ("alignment", "patterns"))])
        return f"<Results {self.name}: {runs:,} runs{over}{', interrupted' * (not self.is_whole)}. Tables: {tables}>"


def load(folder: str | os.PathLike[str]) -> Results:
    """Open a finished study of any format, given its folder, such as `results/inertia_scan`."""
    folder = Path(folder).expanduser()
    folder = folder.parent if folder.suffix == ".parquet" and folder.is_file() else folder
    about, files = stored_metadata(folder), (folder / f"{name}.parquet" for name in (*TABLES, "claims"))
    return Results(about["name"], about["study"], about["seed"], {f.stem: read_table(f) for f in files if f.exists()})
