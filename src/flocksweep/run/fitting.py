"""Fitting a model to a recording, from Python. The workflow and the command use the same `Fit`."""

import json
import os
import textwrap
import warnings
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from flocksweep.analysis.fitting import LEAST_P_VALUE, Training
from flocksweep.engine.model import Model
from flocksweep.models import find_model, is_shipped, register
from flocksweep.models.custom.files import with_paths
from flocksweep.patterns import summaries
from flocksweep.run.results import Results
from flocksweep.run.simulation import simulate
from flocksweep.run.sweep import sweep
from flocksweep.study.fits import FIT_TABLES, FitKeys, Observed, as_keys_of_a_fit, study_keys
from flocksweep.support.errors import InputError
from flocksweep.support.files import replacing
from flocksweep.support.schema import checked
from flocksweep.tracks import read_tracks
from flocksweep.trajectory import Trajectory

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEWEST_VALUES = 3  # of each unknown, in a grid of as many runs; with fewer, the check is weak
_MOST_OTHER_GAPS = 0.03  # by which the shares of missing positions may differ, for two recordings to share runs


class Fit:
    """A model fitted to a recording, as `flocksweep.fit` returns it. Print it to read the verdict.

    Attributes
    ----------
    plausible : bool
        Whether the model can produce the recording, with any values in the ranges. Look at this first.
    mismatches : list of str
        What the recording has that no run has, worst first. It is empty if the fit is plausible.
    parameters : pandas.DataFrame
        A row for each unknown, and for the jitter: ``estimate``, the 95% interval from ``low`` to ``high``, and a
        ``note`` if the number needs one. If the fit is not plausible, they only say where the nearest runs are.
    samples : pandas.DataFrame
        Sets of values that could have made the recording, which show how the parameters vary together.
    summaries : pandas.DataFrame
        Each summary of the recording, beside those of the runs.
    p_value : float
        The share of the runs that are as far from the other runs as the recording is. Below 0.03 a fit is refused.
    distance : float
        How far the recording is from the nearest runs. For a run itself it is about 1.
    model : str
        The model's name.
    results : Results
        The study that made the runs.

    Examples
    --------
    >>> import flocksweep as fs
    >>> tracks = fs.simulate("vicsek", {"n": 20, "noise": 2}, steps=60)
    >>> fit = fs.fit(tracks, "vicsek", unknown={"noise": (0.5, 5)}, runs=128, progress=False)
    >>> fit.plausible, round(fit.parameters.loc["noise", "estimate"])
    (True, 2)
    """

    def __init__(self, recording: Observed, keys: FitKeys, results: Results, training: Training | None = None) -> None:
        tracker, fields = results.study.tracker, results.study.dynamics.parameters.model_fields
        assert tracker
        whole = [name for name, field in fields.items() if field.annotation is int]
        self._recording, self._keys, self.results = recording, keys, results
        self._training = training or Training(results.summaries, keys.unknown, whole, tracker)
        found = self._training.findings([summaries.summarise(window, tracker.reach) for window in recording.windows])
        self.model = results.study.dynamics.name
        self.plausible, self.p_value, self.distance = found.plausible, found.p_value, found.distance
        self.mismatches, self.parameters = found.mismatches, found.parameters
        self.samples, self.summaries = found.samples, found.summaries
        self._refused_windows = found.refused_windows

    @property
    def _jitter(self) -> float:
        """Estimated or given."""
        return float(self.parameters["estimate"].get(self._training.jitter_name, max(self._keys.jitter or [0])))

    @cached_property
    def recovery(self) -> pd.DataFrame:
        """How well the parameters of the fit's own runs are found, each from all the other runs.

        If the jitter is unknown, this is taken over the fifth of the runs whose jitter is nearest to the estimate.

        Returns
        -------
        pandas.DataFrame
            A row for each unknown. ``error`` is the root mean square error over the standard deviation of the range: 0
            is exact, and 1 is no better than a guess. ``coverage`` is the share of the 95% intervals that hold the
            true value, and ``width`` their mean width as a share of the range.
        """
        return self._training.recovery(self._jitter)

    @cached_property
    def _estimated(self) -> Any:
        """All the model's parameters, with the estimates in place of the unknowns."""
        study = self.results.study
        estimates = {name: float(self.parameters.loc[name, "estimate"]) for name in self._keys.unknown}
        return study.changing(params=study.params | estimates, sample=None, grid={}).parameters_at(0)

    @property
    def params(self) -> dict[str, Any]:
        """The estimates with the fixed parameters and the space, as `simulate` and `sweep` take them.

        Returns
        -------
        dict
        """
        return self._estimated.changed()

    def simulate(self, frames: int | None = None, *, seed: int = 0) -> Trajectory:
        """Run the model with the estimates, from the recording's first frame.

        Parameters
        ----------
        frames : int, optional
            By default, as many as a window of the recording has.
        seed : int, default 0

        Returns
        -------
        Trajectory
            Without jitter and gaps. Walls are moved so that they begin at 0 on each axis.

        Examples
        --------
        >>> import flocksweep as fs
        >>> tracks = fs.simulate("vicsek", {"n": 20, "noise": 2}, steps=60)
        >>> fit = fs.fit(tracks, "vicsek", unknown={"noise": (0.5, 5)}, runs=64, progress=False)
        >>> fit.simulate(500).positions.shape
        (500, 20, 2)
        """
        recording, every = self._recording, self._keys.steps_per_frame
        frames = recording.frames if frames is None else frames
        if not isinstance(frames, int | np.integer) or frames < 1:
            raise InputError(f"frames must be a whole number from 1, not {frames!r}")
        first = recording.as_tracked(recording.windows[0], self._estimated.n, with_start=True)
        start = first.start(self._estimated, every)
        return simulate(
            self.results.study.model, self.params, (frames - 1) * every, seed=seed, every=every, start=start
        )

    def apply(self, tracks: Trajectory) -> "Fit":
        """Fit another recording of the same set-up with this fit's runs, which takes no new simulation.

        Parameters
        ----------
        tracks : Trajectory
            It must have as many animals, the same space and about the same share of gaps, and enough frames for a
            window. Its frame rate and units must be the same too, which cannot be checked.

        Returns
        -------
        Fit

        Examples
        --------
        >>> import flocksweep as fs
        >>> calm, wild = (fs.simulate("vicsek", {"n": 20, "noise": noise}, steps=60) for noise in (2, 4))
        >>> fit = fs.fit(calm, "vicsek", unknown={"noise": (0.5, 5)}, runs=128, progress=False)
        >>> round(fit.apply(wild).parameters.loc["noise", "estimate"])
        4
        """
        ours, tracker = self._recording, self.results.study.tracker
        if tracker and tracker.start == "recording":
            raise InputError("these runs began from this fit's own recording, so they cannot serve another")
        theirs = Observed(tracks, ours.frames)
        for what, here, there, is_same in (
            ("number of animals", ours.animals, theirs.animals, ours.animals == theirs.animals),
            ("space", ours.space, theirs.space, ours.space == theirs.space),
            (
                "share of missing positions",
                f"{ours.missing:.0%}",
                f"{theirs.missing:.0%}",
                abs(ours.missing - theirs.missing) <= _MOST_OTHER_GAPS,
            ),
        ):
            if not is_same:
                raise InputError(f"the {what} is {there} in this recording, but {here} in the fit's; fit it by itself")
        return Fit(theirs, self._keys, self.results, self._training)

    def plot(self) -> "Figure":
        """Draw the recording beside a fitted run, their speeds, turns and spacings, and the parameters' joint spread.

        If the fit is not plausible, the mismatches take the place of the parameters.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import flocksweep as fs
        >>> tracks = fs.simulate("vicsek", {"n": 20, "noise": 2}, steps=60)
        >>> figure = fs.fit(tracks, "vicsek", unknown={"noise": (0.5, 5)}, runs=64, progress=False).plot()
        """
        from flocksweep.plotting.fits import fit_figure  # slow to import

        recording = self._recording
        window = recording.windows[0]
        tracked = recording.as_tracked(window, self._estimated.n, with_start=False)
        run = tracked.watch(self.simulate(), self._jitter, np.random.default_rng(0))
        run = Trajectory(run.positions + recording.origin, box=window.box, walls=window.walls)
        ranges = {name: (each.low, each.high, each.is_log) for name, each in self._training.unknown.items()}
        return fit_figure(self.verdict, window, run, self.mismatches, self.parameters, self.samples, ranges)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the verdict as fit.json, the four tables as CSV files, and the figure as fit.png and fit.pdf.

        Parameters
        ----------
        folder : str or path
            Files of those names in it are replaced.

        Examples
        --------
        >>> import flocksweep as fs
        >>> tracks = fs.simulate("vicsek", {"n": 20, "noise": 2}, steps=60)
        >>> fs.fit(tracks, "vicsek", unknown={"noise": (0.5, 5)}, runs=64, progress=False).save("my_fit")
        """
        import matplotlib.pyplot as plt

        from flocksweep.plotting.style import save, styled

        folder, figure = Path(folder).expanduser(), self.plot()
        verdict = {name: getattr(self, name) for name in ("model", "plausible", "p_value", "distance", "mismatches")}
        verdict |= {"verdict": self.verdict, "remarks": self._remarks, "methods": self.methods}
        verdict["parameters"] = self.parameters.join(self.recovery).reset_index().to_dict("records")
        try:
            for name in FIT_TABLES:
                with replacing(folder / f"{name}.csv") as partial:
                    getattr(self, name).to_csv(partial, index=name != "samples")
            with styled():
                save(figure, folder / "fit")
            with replacing(folder / "fit.json") as partial:
                partial.write_text(json.dumps(verdict, indent=1), encoding="utf-8")
        except OSError as error:
            raise InputError(f"{folder}: cannot write there ({error.strerror})") from None
        finally:
            plt.close(figure)

    @property
    def verdict(self) -> str:
        """Whether the model fits, in words.

        Returns
        -------
        str
        """
        if self.plausible:
            return f"The model {self.model} is plausible for this recording"
        return f"The model {self.model} does not fit this recording, with any values in these ranges"

    @property
    def _remarks(self) -> list[str]:
        """What the verdict rests on."""
        recording, training, every = self._recording, self._training, self._keys.steps_per_frame
        windows = len(recording.windows)
        frame = "1 step" if every == 1 else f"{every} steps"
        if hasattr(self._estimated, "time_step"):
            frame += f", or {every * self._estimated.time_step:g} of the model's time"
        remarks = [
            f"{recording.animals} animals, {windows} window{'s' if windows > 1 else ''} of {recording.frames} frames, "
            f"{recording.missing:.1%} of positions missing. A frame is {frame}.",
            f"Compared with {training.count:,} runs, the recording has a distance score of {self.distance:.2f} "
            f"(about 1 for the right model), and p = {self.p_value:.2g}. The limit for p is {LEAST_P_VALUE}.",
        ]
        if self.plausible and training.count < _FEWEST_VALUES ** len(self.parameters):
            remarks.append(
                f"With {len(self.parameters)} unknowns these runs lie far apart, so a poor model can pass. "
                "Narrow the ranges to the intervals, or raise `runs`, and fit again."
            )
        if 0 < self._refused_windows < windows:
            remarks.append(f"Taken one by one, the windows are refused in {self._refused_windows} of {windows} cases.")
        if training.failed:
            remarks.append(f"{training.failed:,} more runs failed, and are left out; `results.runs` has the causes.")
        return remarks

    @property
    def methods(self) -> str:
        """A paragraph for a paper: the runs, how they were seen, and how the parameters were estimated.

        Returns
        -------
        str
        """
        return (
            f"{self.results.methods} We estimated the parameters by kernel ridge regression on {len(self.summaries)} "
            "summaries of the runs, with intervals from the leave-one-out errors of the runs with the nearest "
            f"estimates. A fit was refused if under {LEAST_P_VALUE:.0%} of the runs were as far from their nearest "
            "runs as the recording was."
        )

    def __repr__(self) -> str:
        if self.plausible:
            width = max(map(len, self.parameters.index))
            body = [f"{'':{width}} {'estimate':>9} {'low':>9} {'high':>9}"]
            for name, estimate, low, high, note in self.parameters.itertuples():
                body.append(f"{name:{width}} {estimate:9.3g} {low:9.3g} {high:9.3g}  {note}")
        else:
            body = [textwrap.fill(line, 110, initial_indent="- ", subsequent_indent="  ") for line in self.mismatches]
        return "\n".join([f"{self.verdict}.", *(line.rstrip() for line in body), *self._remarks])


def _plain(values: Any) -> Any:
    """NumPy's numbers and arrays as Python's."""
    if isinstance(values, Mapping):
        return {name: _plain(value) for name, value in values.items()}
    return values.tolist() if hasattr(values, "tolist") else values


def fit(
    tracks: Trajectory | str | os.PathLike[str],
    model: str | os.PathLike[str] | Model,
    params: Mapping[str, Any] | None = None,
    unknown: Mapping[str, Any] | None = None,
    *,
    derived: Mapping[str, str] | None = None,
    jitter: float | Sequence[float] | None = None,
    steps_per_frame: int = 1,
    runs: int = 2048,
    window: int | None = None,
    warmup: int | None = None,
    start: str | None = None,
    seed: int = 0,
    cores: int | None = None,
    progress: bool = True,
) -> Fit:
    """Find which parameters of a model give a recording, and whether any do.

    The model is run with many values, and each run is seen as the tracker saw the animals. The number of animals, the
    dimensions, the box or walls and the gaps are taken from `tracks`. docs/fitting.md is the guide.

    Parameters
    ----------
    tracks : Trajectory, str or path
        The recording, or a file that `read_tracks` reads without options. The model works in its unit of length.
    model : str, path or Model
        A name from ``flocksweep models``, the path of a ``.py`` file, or a `step_model` or `pair_model`.
    params : dict, optional
        The parameters that are known, and differ from the model's defaults.
    unknown : dict
        The range of each parameter to find: ``(low, high)``, or ``{"from": 0.01, "to": 1, "log": True}``.
    derived : dict, optional
        Parameters that are formulas of others, as in a study.
    jitter : float or (float, float), optional
        The standard deviation of the tracker's error along each axis, or its range. By default it is unknown, from 0
        to 40% of the move between two frames.
    steps_per_frame : int, default 1
        The steps of the model between two frames of the recording.
    runs : int, default 2048
        How many runs to make, from 64 to 8,192. Many unknowns need more.
    window : int, optional
        The frames of each run. A longer recording is cut into such windows, and at most 8 are used. By default 240, or
        all of a recording that has fewer than 480.
    warmup : int, optional
        The most steps that a run takes before it is seen. Each run draws its own number. By default, 3,000 frames.
    start : str, optional
        ``"recording"`` begins each run from a frame of the recording. Or a study's start: ``"random"``, ``"ordered"``
        or ``"mine.py:ring"``. By default, half of the runs begin at random and half ordered.
    seed : int, default 0
        Decides the runs' random numbers.
    cores : int, optional
        How many to use. By default, all.
    progress : bool, default True
        Whether to show a line of progress.

    Returns
    -------
    Fit

    Examples
    --------
    >>> import flocksweep as fs
    >>> tracks = fs.simulate("vicsek", {"n": 20, "noise": 2}, steps=60)
    >>> fs.fit(tracks, "vicsek", unknown={"noise": (0.5, 5)}, runs=128, progress=False).plausible
    True
    >>> wrong = fs.fit(tracks, "vicsek", {"speed": 0.1}, unknown={"noise": (0.5, 5)}, runs=128, progress=False)
    >>> wrong.plausible, "move more slowly than in any run" in wrong.mismatches[0]
    (False, True)
    """
    given = {name: _plain(value) for name, value in locals().items() if name in FitKeys.model_fields}
    found = find_model(model)
    if isinstance(model, Model):
        given["model"] = found.name if is_shipped(found) else register(found)
    else:
        given["model"] = os.fspath(model)
    given = with_paths(given, lambda file: file.expanduser().resolve())
    keys = checked(FitKeys, {name: value for name, value in given.items() if value is not None})
    recording = Observed(read_tracks(Path(tracks)) if isinstance(tracks, str | os.PathLike) else tracks, keys.window)
    with as_keys_of_a_fit():
        study = study_keys(keys, recording)
        del study["model"]  # a sweep takes the model itself, and not its registered name
        summaries.precompile()  # before the workers are forked
        with warnings.catch_warnings():
            # A sweep would tell of measures that a fit does not use. The fit tells of failed runs itself.
            warnings.filterwarnings("ignore", "sweep: ", RuntimeWarning)
            results = sweep(model, **study, seed=seed, cores=cores, progress=progress)
    if not results.is_whole:  # the sweep has kept its runs for the next call
        raise KeyboardInterrupt
    made = Fit(recording, keys, results)
    if failed := made._training.failed:
        notes = results.runs.loc[results.runs["unstable"], "note"]
        cause = notes.iloc[0] if len(notes) else "too few particles were left"
        warnings.warn(f"fit: {failed:,} runs failed, and are left out: {cause}", RuntimeWarning, stacklevel=2)
    return made


def compare(fits: Iterable[Fit]) -> pd.DataFrame:
    """Rank the fits of several models to one recording, and say if none fits.

    Plausible fits come first, and then those whose runs come nearest. The order among plausible fits is no evidence
    that one is better: the recording may have come from any of them.

    Parameters
    ----------
    fits : list of Fit

    Returns
    -------
    pandas.DataFrame
        A row for each fit, best first: ``model``, ``plausible``, ``p_value``, ``distance``, the names of what was
        ``unknown``, and a ``note`` with the verdict and the worst mismatch. The index is the fit's place in `fits`.

    Examples
    --------
    >>> import flocksweep as fs
    >>> tracks = fs.simulate("vicsek", {"n": 20, "noise": 2}, steps=60)
    >>> ranges = {"local_attraction": {"inertia": (0.2, 4)}, "vicsek": {"noise": (0.5, 5)}}
    >>> fits = [fs.fit(tracks, model, unknown=ranges[model], runs=64, progress=False) for model in ranges]
    >>> fs.compare(fits)[["model", "plausible"]]
                  model  plausible
    1            vicsek       True
    0  local_attraction      False
    """
    fits = list(fits) if isinstance(fits, Iterable) else []
    if not fits or not all(isinstance(each, Fit) for each in fits):
        raise InputError("compare needs a list of fits, as in compare([fit, other])")
    if len({each._recording.id for each in fits}) > 1:
        raise InputError("these fits are of different recordings; only fits to the same recording can be compared")
    plausible = sum(each.plausible for each in fits)
    rows = []
    for each in fits:
        if each.plausible:
            note = "the only plausible fit" if plausible == 1 else f"one of {plausible} plausible fits"
        else:
            note = f"{'does not fit' if plausible else 'none of the models fits'}. {each.mismatches[0]}"
        row = {name: getattr(each, name) for name in ("model", "plausible", "p_value", "distance")}
        rows.append(row | {"unknown": ", ".join(each._keys.unknown), "note": note})
    return pd.DataFrame(rows).sort_values(["plausible", "distance"], ascending=[False, True], kind="stable")
