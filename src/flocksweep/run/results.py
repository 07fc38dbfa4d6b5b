"""A finished study, from a sweep or from a results folder, as data frames, figures and replays."""

import os
import warnings
from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd
import pyarrow as pa

from flocksweep.engine.model import Model
from flocksweep.run.replay import replay_row, stored_curves, stored_metadata
from flocksweep.run.saving import (
    IN_PYTHON,
    Swept,
    check_folder,
    metadata_of_sweep,
    saved_study_folder,
    stored_study,
    write_parts,
    write_results,
)
from flocksweep.store.parquet import provenance, read_table
from flocksweep.study.columns import TABLES
from flocksweep.study.config import usable_name
from flocksweep.study.methods import methods, present_versions, recorded_versions
from flocksweep.study.runs import find_row, locate
from flocksweep.study.study import Study
from flocksweep.support.errors import InputError, listed
from flocksweep.trajectory import Trajectory

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_NEEDS = {
    "hysteresis": "a ramp",
    "lifetimes": "a timeline",
    "transitions": "a timeline",
    "sensitivity": "a sample with sensitivity",
    "critical_point": "the key critical_point",
    "finite_size": "the key critical_point",
    "curves": "a measure that is a curve, such as pair_correlation",
    "descriptors": "the key discover",
    "regimes": "the key discover",
    "summaries": "the study of a fit",
    "outcomes": "a chase",
    "claims": "claims in its config",
}


class MissingTableError(InputError, AttributeError):
    """The study is not of the kind that has this table."""


class _Stored(NamedTuple):
    """The metadata of results that were opened from a folder, and what the user gave in place of unsaved parts."""

    about: Mapping[str, Any]
    model: str | os.PathLike[str] | Model | None = None
    start: Callable[..., Any] | None = None


class Results:
    """A finished study: its tables as data frames, its figures, and replays of its runs.

    `flocksweep.sweep` and `flocksweep.load` return one. Every table has a column for each varied parameter;
    docs/results.md defines all the columns. Asking for a table that the study lacks raises an `InputError`.

    Attributes
    ----------
    name : str
        The study's name, or for a sweep the model's.
    seed : int
        The seed of all its runs.
    is_whole : bool
        False for a sweep that ended early.

    Examples
    --------
    >>> import flocksweep as fs
    >>> results = fs.sweep("vicsek", {"n": 20}, grid={"noise": [1, 5]}, steps=200, replicates=2, progress=False)
    >>> results
    <Results vicsek: 4 runs over noise. Tables: runs, rates>
    >>> results.runs[["noise", "replicate"]].values.tolist()
    [[1.0, 0.0], [5.0, 0.0], [1.0, 1.0], [5.0, 1.0]]
    """

    def __init__(
        self,
        name: str,
        study: Study | Mapping[str, Any],
        seed: int,
        tables: dict[str, pa.Table],
        is_whole: bool = True,
        *,
        swept: Swept | None = None,
        stored: _Stored | None = None,
    ) -> None:
        self.name, self.seed, self.is_whole = name, seed, is_whole
        self._definition, self._swept, self._stored = study, swept, stored
        self._tables = tables
        self._frames: dict[str, pd.DataFrame] = {}

    @cached_property
    def study(self) -> Study:
        """The study's definition.

        Returns
        -------
        Study
            It has each key of a study as an attribute, and `fixed_parameters`, the values that all its runs had.
            Only this loads the file of a custom model, so the tables open without that file.
        """
        if isinstance(self._definition, Study):
            return self._definition
        about, model, start = self._stored or _Stored({"study": self._definition, "parameters": {}})
        return stored_study(about, self.name, model, start)

    @property
    def methods(self) -> str:
        """A paragraph for a paper's methods section.

        Returns
        -------
        str
            Every parameter, the schedule, the seed, and the versions of flocksweep, Python, NumPy and numba that made
            the runs.
        """
        if self._stored is None:
            has_start = bool(self._swept and self._swept.in_python and self._swept.in_python.start)
            return methods(self.study, self.seed, [present_versions()], has_start)
        about = self._stored.about
        versions = recorded_versions(about.get("code", {}), about["package_version"])
        return methods(self.study, self.seed, versions, about.get(IN_PYTHON, {}).get("start", False))

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the results to a folder that `flocksweep.load` opens. Nothing is pickled.

        The folder gets the tables as Parquet files, and a config ``study.yaml``. If a sweep's model, start and
        measures are shipped or in files, its runs are stored too. ``flocksweep run FOLDER/study.yaml`` then makes the
        figures and the report, and repeats no run. Results that were saved to this folder before are replaced.

        Parameters
        ----------
        folder : str or path

        Examples
        --------
        >>> import flocksweep as fs
        >>> results = fs.sweep("vicsek", {"n": 20}, grid={"noise": [1, 5]}, steps=200, replicates=2, progress=False)
        >>> results.save("noise_scan")
        >>> fs.load("noise_scan").runs.equals(results.runs)
        True
        """
        folder, name, tables = Path(folder).expanduser().resolve(), usable_name(self.name), dict(self._tables)
        check_folder(folder, name)
        if self._stored:
            about = dict(self._stored.about) | {"name": name}
        elif self._swept:
            about = metadata_of_sweep(name, self.study, self.seed, self._swept, folder) | {"is_whole": self.is_whole}
            in_python = self._swept.in_python
            if in_python is None:
                write_parts(name, self.study, self.seed, self._swept, folder)
            elif in_python.start or not in_python.reference:  # no run can be replayed tomorrow
                from flocksweep.run.plots import clips_of_default_snapshots  # slow to import

                tables["clips"] = clips_of_default_snapshots(name, self.study, self.seed, tables)
        else:
            about = provenance(name, self.study, self.seed)
        write_results(folder, name, tables, about)

    def _frame(self, name: str) -> pd.DataFrame:
        if name not in self._tables:
            raise MissingTableError(f"this study has no {name}, which need {_NEEDS.get(name, 'a model with patterns')}")
        if name not in self._frames:
            self._frames[name] = self._tables[name].replace_schema_metadata(None).to_pandas()
        return self._frames[name]

    @cached_property
    def runs(self) -> pd.DataFrame:
        """The measures and the pattern of each run.

        Returns
        -------
        pandas.DataFrame
            `alignment` and `patterns` side by side, and with `discover` also `descriptors`. A ramp or a timeline has a
            row for each bin of each run.
        """
        rows = self._frame("alignment").copy()
        for table in ("patterns", "descriptors"):
            if table in self._tables:
                more = self._frame(table)
                rows = rows.join(more[[name for name in more if name not in rows]])
        return rows

    @property
    def alignment(self) -> pd.DataFrame:
        """The measures of each run.

        Returns
        -------
        pandas.DataFrame
            ``replicate``, ``alignment`` and the other measures; ``unstable``, which marks a run that failed; and
            ``note``, which says why a run failed or a measure is NaN. Without a ramp or timeline, also alignment's
            ``correlation_time`` in steps, and whether the window was ``stationary``.
        """
        return self._frame("alignment")

    @property
    def patterns(self) -> pd.DataFrame:
        """The pattern of each run.

        Returns
        -------
        pandas.DataFrame
            ``replicate``, ``pattern``, ``variant``, the ``reason`` for the name, and the numbers behind it. With the
            key `patterns`, ``pattern`` is your name, and the rest describe the classifier's, ``shipped_pattern``.
        """
        return self._frame("patterns")

    @property
    def rates(self) -> pd.DataFrame:
        """How often each pattern appears at each point.

        Returns
        -------
        pandas.DataFrame
            ``pattern``, ``count``, ``rate``, and the rate's 95% interval from ``low`` to ``high``.
        """
        return self._frame("rates")

    @cached_property
    def phase_map(self) -> pd.DataFrame:
        """The estimated pattern at every point of the finest grid, in a study with `refine`.

        These are estimates from the runs nearby, and most of the points were not run. See docs/adaptive.md.

        Returns
        -------
        pandas.DataFrame
            ``pattern``, the commonest; the ``confidence`` that it is commoner than the second; how many stable
            ``runs`` were made at this very point; and ``rate_NAME``, the estimated rate of each pattern. Where the
            runs failed, the pattern is missing and the confidence is 0.

        Examples
        --------
        >>> import flocksweep as fs
        >>> results = fs.sweep("vicsek", {"n": 20, "box": 3}, grid={"noise": [0, 3, 6]}, steps=100,
        ...                    patterns={"ordered": "alignment > 0.5", "gas": "else"},
        ...                    refine={"times": 3, "budget": 40}, progress=False)
        >>> len(results.runs), len(results.phase_map)
        (40, 17)
        >>> results.phase_map["pattern"].iloc[[0, -1]].tolist()
        ['ordered', 'gas']
        """
        from flocksweep.analysis.phase_map import phase_map_table  # slow to import

        if not self._has_phase_map:
            raise MissingTableError("this study has no phase_map, which needs the key refine and a model with patterns")
        counts = self._tables["rates"]["count"].to_numpy()
        return phase_map_table(self.study, counts.reshape(self.study.point_count, len(self.study.segments), -1))

    @property
    def _has_phase_map(self) -> bool:
        return bool(dict(self._definition).get("refine")) and "rates" in self._tables

    @property
    def curves(self) -> pd.DataFrame:
        """The measures that are curves, such as the pair correlation.

        Returns
        -------
        pandas.DataFrame
            ``replicate``, ``measure``, ``x`` and ``y``, with a row for each point of each run's curve. A failed run has
            no rows. See docs/curves.md.
        """
        return self._frame("curves")

    @property
    def hysteresis(self) -> pd.DataFrame:
        """The loop at each point of a study with a `ramp`.

        Returns
        -------
        pandas.DataFrame
            ``switch_up``, ``switch_down`` and ``area``, each with ``_low`` and ``_high``, and the ``reason`` for a NaN.
        """
        return self._frame("hysteresis")

    @property
    def lifetimes(self) -> pd.DataFrame:
        """How long each pattern lasts, in a study with a `timeline`.

        Returns
        -------
        pandas.DataFrame
            ``pattern``, ``steps_seen``, ``endings``, and ``lifetime`` in steps, with ``_low`` and ``_high``.
        """
        return self._frame("lifetimes")

    @property
    def transitions(self) -> pd.DataFrame:
        """Which pattern follows which, in a study with a `timeline`.

        Returns
        -------
        pandas.DataFrame
            ``pattern``, ``next_pattern`` and ``count``.
        """
        return self._frame("transitions")

    @property
    def sensitivity(self) -> pd.DataFrame:
        """The Sobol' indices of a `sample` with ``sensitivity``.

        Returns
        -------
        pandas.DataFrame
            ``measure``, ``parameter``, the ``first`` and ``total`` index with ``_low`` and ``_high``, and the share of
            the variance that is ``chance``.
        """
        return self._frame("sensitivity")

    @property
    def critical_point(self) -> pd.DataFrame:
        """Where order sets in, and two ratios of exponents, in a study with the key `critical_point`.

        Returns
        -------
        pandas.DataFrame
            A row for each ``quantity``: critical_value, gamma_over_nu and beta_over_nu. Each has an ``estimate``, its
            95% interval from ``low`` to ``high``, and a ``note`` that says why it is NaN, or what to beware of.
        """
        return self._frame("critical_point")

    @property
    def finite_size(self) -> pd.DataFrame:
        """The curves behind `critical_point`, pooled over the replicates of each point.

        Returns
        -------
        pandas.DataFrame
            ``length``; ``alignment``, ``susceptibility`` and ``binder_cumulant``, each with ``_low`` and ``_high``; and
            the coordinates of the collapse. See docs/critical-point.md.
        """
        return self._frame("finite_size")

    @property
    def descriptors(self) -> pd.DataFrame:
        """The regime of each run and the numbers that describe it, in a study with the key `discover`.

        Returns
        -------
        pandas.DataFrame
            ``replicate``; ``regime``, a letter, which a failed run lacks; ``regime_example``, which is 1 to 3 for the
            runs in the gallery and else 0; and the numbers that `flocksweep.describe` gives.
        """
        return self._frame("descriptors")

    @property
    def regimes(self) -> pd.DataFrame:
        """The regimes that `discover` found, the commonest first.

        Returns
        -------
        pandas.DataFrame
            ``regime``, its ``runs`` and their ``share``, a ``description`` of what sets it apart, whether it is
            ``distinct`` from all the others, its ``typical_row`` in `runs`, and the means of the numbers behind it.
        """
        return self._frame("regimes")

    @property
    def summaries(self) -> pd.DataFrame:
        """The numbers by which a fit compares each run with its recording, in the study of a fit.

        Returns
        -------
        pandas.DataFrame
            ``replicate``; ``tracker.jitter``, with which the run was seen; and a column ``summary.NAME`` for each.
        """
        return self._frame("summaries")

    @property
    def outcomes(self) -> pd.DataFrame:
        """What became of each escaper of a chase.

        Returns
        -------
        pandas.DataFrame
            ``replicate``, ``escaper``, whether it was ``caught`` or the run ended first (``censored``), and ``time``.
        """
        return self._frame("outcomes")

    @property
    def claims(self) -> pd.DataFrame:
        """The verdict on each claim in the study's config.

        Returns
        -------
        pandas.DataFrame
            What the source says, our estimate with its interval, and the ``verdict``. See docs/claims.md.
        """
        return self._frame("claims")

    def replay(
        self, row: int | None = None, /, *, whole: bool = False, must_match: bool = True, **keys: Any
    ) -> Trajectory:
        """Make one row's run again, check it against the row, and return its trajectory.

        Parameters
        ----------
        row : int, optional
            The row's number in `runs`.
        whole : bool, default False
            Return every step of the run or its bin, and not only the measured window.
        must_match : bool, default True
            Set it to False to get the trajectory, with a warning, even if it differs from the row.
        **keys
            In place of `row`: the values that tell the row from the others, as in ``noise=2, replicate=7``.

        Returns
        -------
        Trajectory

        Raises
        ------
        InputError
            If the run's measures differ from the row's, as after an edit of the model, or if the model raises an error.

        Examples
        --------
        >>> import flocksweep as fs
        >>> results = fs.sweep("vicsek", {"n": 20}, grid={"noise": [1, 5]}, steps=200, replicates=2, progress=False)
        >>> results.replay(noise=5, replicate=1).positions.shape
        (200, 20, 2)
        """
        if row is None and "row" in keys and "row" not in self.study.axes:
            row = keys.pop("row")
        if row is not None and keys:
            raise InputError("give either a row's number or its keys, not both")
        if row is None:
            row = find_row(self.study, {key: "null" if value is None else str(value) for key, value in keys.items()})
        row = int(row)
        locate(self.study, row)
        stored: dict[str, Any] = {}
        for table in ("alignment", "patterns"):
            if table in self._tables:
                stored |= self._tables[table].slice(row, 1).to_pylist()[0]
        if "curves" in self._tables:
            stored |= stored_curves(self.study, stored, [self._tables["curves"]])
        replay = replay_row(self.study, self.seed, row, stored, whole)
        changes = listed([f"{name} was {old} and is {new}" for name, (old, new) in replay.differences.items()])
        if replay.is_only_relabelled:
            warnings.warn(f"row {row} replays, but the {replay.labeller} has changed since: {changes}", stacklevel=2)
        elif changes:
            message = (
                f"the replay differs from row {row}: {changes}. The model, its defaults or its data have changed, "
                "or this processor rounds otherwise"
            )
            if must_match:
                raise InputError(f"{message}. Pass must_match=False to get the run all the same")
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        return replay.trajectory

    def plot(self, kind: str | None = None, *, ax: "Axes | None" = None, **keys: Any) -> "Figure":
        """Draw one of the study's default figures, or one panel of any kind.

        Parameters
        ----------
        kind : str, optional
            A default figure, such as "measures", "phases", "distribution" or "snapshots". Or a measure that is a curve,
            such as "pair_correlation". Or a kind of panel, such as "curve", "map" or "scatter". Without it, the study's
            main figure is drawn. docs/figures.md lists them all.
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
        rows = self._tables["alignment"]
        axes = rows.column_names[: rows.column_names.index("replicate")]
        words = f"{rows.group_by([*axes, 'replicate']).aggregate([]).num_rows:,} runs"
        if axes:
            words += f" over {', '.join(axes)}"
        if ramp := dict(self._definition).get("ramp"):
            words += f", ramping {dict(ramp)['param']}"
        if not self.is_whole:
            words += ", interrupted"
        unlisted = ("alignment", "patterns", "descriptors", "clips")
        tables = ["runs", *(name for name in self._tables if name not in unlisted)]
        if self._has_phase_map:
            tables.append("phase_map")
        return f"<Results {self.name}: {words}. Tables: {', '.join(tables)}>"


def load(
    folder: str | os.PathLike[str],
    *,
    model: str | os.PathLike[str] | Model | None = None,
    start: Callable[..., Any] | None = None,
) -> Results:
    """Open saved results, or a study that the workflow has finished, whichever release wrote it.

    Parameters
    ----------
    folder : str or path
        The study's folder, such as ``results/inertia_scan``, or one of its tables.
        Or a folder that `Results.save` wrote.
    model : Model or path, optional
        The model to replay with, if it was made in Python and so was not saved, or if its file has moved.
    start : function, optional
        The sweep's start, if that was a function.

    Returns
    -------
    Results

    Examples
    --------
    After ``flocksweep run my.yaml``, where the config has a study called ``scan``:

    >>> import flocksweep as fs
    >>> results = fs.load("results/scan")
    >>> results.runs["replicate"].tolist()
    [0, 0, 1, 1]
    """
    folder = Path(folder).expanduser()
    if folder.suffix == ".parquet" and folder.is_file():
        folder = folder.parent
    folder = saved_study_folder(folder) or folder
    about = stored_metadata(folder)
    names = [*TABLES, "claims"]
    if IN_PYTHON in about and model is None and start is None:
        names.append("clips")
    files = [folder / f"{name}.parquet" for name in names]
    tables = {file.stem: read_table(file) for file in files if file.exists()}
    is_whole, stored = about.get("is_whole", True), _Stored(about, model, start)
    return Results(about["name"], about["study"], about["seed"], tables, is_whole, stored=stored)
