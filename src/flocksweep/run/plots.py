"""The work of `Results.plot`: from its arguments to a figure's description, and from tables in memory to a figure."""

from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from typing import Any, get_args

import pyarrow as pa
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flocksweep.models.custom.unsaved import model_not_saved
from flocksweep.plotting.figures import draw_figure, draw_on_axes
from flocksweep.plotting.style import check_axes, pyplot_figure
from flocksweep.run.clips import make_clips
from flocksweep.store.clips import SCHEMA, Clip, decode_clip
from flocksweep.store.study_data import StudyData, columns_among
from flocksweep.study.config import Config
from flocksweep.study.default_figures import default_figures
from flocksweep.study.figures import FigureSpec, Kind, Panel
from flocksweep.study.particle_checks import check_snapshot
from flocksweep.study.study import Study
from flocksweep.support.errors import InputError, did_you_mean
from flocksweep.support.schema import SettingError, checked

# Without a `kind`, the first of these figures that the study has is drawn.
_MAIN_FIGURES = ("critical_point", "regimes", "sensitivity", "loop", "survival", "phases", "measures")
_ONLY_IN_A_CONFIG = {
    "formats": "no file is written; call savefig on the figure",
    "caption": "only the report shows a figure's caption; use title, or caption=False for none under a snapshot",
    "published": "only the workflow's figures have a config's claims",
}


class StudyInMemory(StudyData):
    """A study whose tables are in memory. The runs that its `snapshots` show are replayed when first needed."""

    def __init__(
        self, name: str, study: Study, seed: int, tables: Mapping[str, pa.Table], snapshots: list[Panel]
    ) -> None:
        super().__init__(name, study)
        self._seed = seed
        self._tables = tables
        self._snapshots = snapshots

    @cached_property
    def _clips(self) -> pa.Table:
        if "clips" in self._tables:  # they were saved, since the model could not be
            return self._tables["clips"]
        clips = make_clips(self, self._seed, self._snapshots, snapshots_only=True)
        return pa.concat_tables([SCHEMA.empty_table(), *clips])

    def table(self, name: str, columns: Collection[str] | None = None) -> pa.Table:
        """Return these columns of a table."""
        if name != "clips" and name not in self._tables:
            raise InputError(f"these results have no table of {name}")
        table = self._clips if name == "clips" else self._tables[name]
        return table.select(columns_among(table.column_names, columns))

    def clips(self, rows: Collection[int]) -> Iterator[Clip]:
        """Yield the clips of these rows."""
        if "clips" in self._tables and not set(rows) <= set(self._clips["row"].to_pylist()):
            model_not_saved()
        for index, row in enumerate(self._clips["row"].to_pylist()):
            if row in rows:
                yield decode_clip(self._clips.slice(index, 1))


def clips_of_default_snapshots(name: str, study: Study, seed: int, tables: Mapping[str, pa.Table]) -> pa.Table:
    """Replay the runs that the study's default figures show, and return the table of their clips."""
    figures = default_figures(name, study.changing(figures=None)).values()
    snapshots = [panel for figure in figures for panel in figure.panels if panel.kind == "snapshot"]
    return StudyInMemory(name, study, seed, tables, snapshots).table("clips")


def _figure_with_keys(name: str, study: Study, kind: str | None, keys: dict[str, Any]) -> FigureSpec:
    """Return a default figure with these keys, or else one panel of this kind."""
    defaults = default_figures(name, study.changing(figures=None))
    defaults = {figure.removeprefix(f"{name}_"): spec for figure, spec in defaults.items()}
    kind = kind or next(figure for figure in _MAIN_FIGURES if figure in defaults)
    figure_keys = {key: value for key, value in keys.items() if key in FigureSpec.known_keys()}
    panel_keys = {key: value for key, value in keys.items() if key not in figure_keys}
    panel_keys = checked(FigureSpec, {"each": figure_keys.pop("each", {})}).each | panel_keys

    # Some names, such as `phases`, are both a default figure and a kind of panel. Giving an axis asks for the panel.
    is_panel_kind = kind in get_args(Kind)
    gives_an_axis = any(key in panel_keys for key in ("x", "y", "value"))
    if is_panel_kind and (gives_an_axis or kind not in defaults):
        return checked(FigureSpec, {"each": {"kind": kind, "study": name} | panel_keys} | figure_keys)
    if kind not in defaults:
        suggestion = did_you_mean(kind, dict.fromkeys([*defaults, *get_args(Kind)]))
        raise InputError(f"this study has no figure '{kind}'; {suggestion}")
    return defaults[kind].adjusted(checked(FigureSpec, {"title": "", "each": panel_keys} | figure_keys))


def _checked_figure(name: str, study: Study, kind: str | None, keys: dict[str, Any]) -> FigureSpec:
    """Check a figure as a config's figures are checked. An error names the keyword, and not its place in a config."""
    for key, cause in _ONLY_IN_A_CONFIG.items():
        if keys.get(key) and not (key == "caption" and keys[key] is True):
            raise SettingError([key], f"has no effect here, since {cause}")
    try:
        spec = _figure_with_keys(name, study, kind, keys)
        Config.model_construct(studies={name: study}).check_figure((), spec)
        for panel in spec.panels:
            check_snapshot(study, panel)
    except SettingError as error:
        keyword = [part for part in error.key if part not in ("panels", "each") and isinstance(part, str)]
        raise SettingError(keyword, error.cause) from None
    return spec


def plot_study(
    name: str,
    study: Study,
    seed: int,
    tables: Mapping[str, pa.Table],
    kind: str | None,
    keys: dict[str, Any],
    ax: Axes | None = None,
) -> Figure:
    """Draw a figure of a study from its tables, with the same code as the workflow."""
    check_axes(ax)
    # On a user's axes the legend of any kind of panel stands in the panel, so `legend` always has an effect there.
    legend = keys.pop("legend") if ax is not None and keys.get("legend") in ("inside", "beside") else None
    spec = _checked_figure(name, study, kind, keys)
    if legend:
        spec = spec.model_copy(update={"panels": [each.model_copy(update={"legend": legend}) for each in spec.panels]})
    snapshots = [panel for panel in spec.panels if panel.kind == "snapshot"]
    studies = {name: StudyInMemory(name, study, seed, tables, snapshots)}
    if ax is None:
        return draw_figure(spec, studies, new_figure=pyplot_figure)
    return draw_on_axes(ax, spec, studies)
