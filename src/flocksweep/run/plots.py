"""Figures asked for from Python."""

import tempfile
from collections.abc import Mapping
from typing import Any, get_args

import pyarrow as pa
from matplotlib.figure import Figure

from flocksweep.plotting.sheet import draw
from flocksweep.plotting.style import pyplot_figure
from flocksweep.run.clips import write_clips
from flocksweep.store.layout import Layout
from flocksweep.store.parquet import write_table
from flocksweep.study.config import Config
from flocksweep.study.default_figures import default_figures
from flocksweep.study.figures import FigureSpec, Kind
from flocksweep.study.study import Study
from flocksweep.support.errors import InputError, did_you_mean
from flocksweep.support.schema import SettingError, checked


def _description(name: str, study: Study, kind: str | None, keys: dict[str, Any]) -> dict[str, Any]:
    """A usual figure with these keys in each panel, or else one panel of this kind."""
    usual = {
        key.removeprefix(f"{name}_"): spec for key, spec in default_figures(name, study.changing(figures=None)).items()
    }
    kind = kind or next(
        choice for choice in ("sensitivity", "loop", "survival", "phases", "measures") if choice in usual
    )
    of_figure = {key: keys.pop(key) for key in set(keys) & set(FigureSpec.known_keys())}
    if kind in usual and not (kind in get_args(Kind) and keys.keys() & {"x", "y", "value"}):
        spec: dict[str, Any] = usual[kind].model_dump(exclude_unset=True) | {"title": ""}
        return spec | {"panels": [panel | keys for panel in spec["panels"]]} | of_figure
    if kind not in get_args(Kind):
        raise InputError(
            f"this study has no figure '{kind}'; {did_you_mean(kind, dict.fromkeys([*usual, *get_args(Kind)]))}"
        )
    return {"panels": [{"kind": kind, "study": name} | keys]} | of_figure


def plot_study(
    name: str, study: Study, seed: int, tables: Mapping[str, pa.Table], kind: str | None, keys: dict[str, Any]
) -> Figure:
    """The workflow's own drawing, on a results folder that lasts as long as it takes."""
    name = name if name.isidentifier() and name not in ("figures", "logs", "movies", "reports", "tracks") else "study"
    with tempfile.TemporaryDirectory(prefix="flocksweep-") as folder:
        figures = {"plot": _description(name, study, kind, keys)}
        try:
            config = checked(Config, {"seed": seed, "results": folder, "studies": {name: study}, "figures": figures})
        except SettingError as error:
            raise SettingError(
                [part for part in error.key[2:] if part != "panels" and isinstance(part, str)], error.cause
            ) from None
        for table, rows in tables.items():
            write_table(Layout(folder).table(name, table), rows, {})
        if config.snapshot_panels(name):
            write_clips(config, name, for_report=False)
        return draw(config, "plot", pyplot_figure)
