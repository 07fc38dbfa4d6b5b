"""Figures asked for from Python: of a study, and of a trajectory."""

import base64
import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, get_args

import matplotlib.pyplot as plt
import pyarrow as pa
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from flocksweep.plotting.movies import write_movie
from flocksweep.plotting.particles import role_colours
from flocksweep.plotting.sheet import draw
from flocksweep.plotting.snapshots import draw_run
from flocksweep.plotting.style import plain, styled
from flocksweep.run.clips import write_clips
from flocksweep.store.layout import Layout
from flocksweep.store.parquet import write_table
from flocksweep.study.config import Config
from flocksweep.study.default_figures import default_figures
from flocksweep.study.figures import FigureSpec, Kind
from flocksweep.study.study import Study
from flocksweep.support.errors import InputError, did_you_mean
from flocksweep.support.schema import SettingError, checked
from flocksweep.trajectory import Trajectory


def _handed_over(figure: Figure) -> Figure:
    """A notebook shows both a cell's value and pyplot's open figures, and so would show it twice."""
    if "inline" in plt.get_backend():
        plt.close(figure)
    return figure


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
        return _handed_over(draw(config, "plot", plt.figure))


def plot_run(run: Trajectory, frame: int, trails: int, whole: bool, axes: Axes | None) -> Figure:
    if not -len(run) <= frame < len(run):
        raise InputError(f"there is no frame {frame}; this trajectory has {len(run)}")
    frame %= len(run)
    with styled():
        where = axes or plt.figure(figsize=(4, 4.2)).add_subplot()
        draw_run(where, run[max(frame - trails, 0) : frame + 1], whole, trails)
        where.set_title(f"step {run.steps[frame]:,}")
        if colours := role_colours(run):
            where.legend([Patch(color=each) for each in colours.values()], map(plain, colours), loc="upper right")
    figure: Any = where.figure
    return figure if axes else _handed_over(figure)


class Movie:
    """An MP4 film, which plays in a notebook. `path` is its file, if it was given one."""

    def __init__(self, run: Trajectory, path: str | os.PathLike[str] | None, title: str) -> None:
        self.path = None if path is None else Path(path).expanduser()
        if self.path and self.path.suffix.lower() != ".mp4":
            raise InputError(f"{path}: a movie is an MP4; give it the ending .mp4")
        with self._file() as file, styled():
            write_movie(file, run, plain(title))
            self.data = file.read_bytes()

    @contextmanager
    def _file(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(prefix="flocksweep-") as folder:
            yield self.path or Path(folder, "movie.mp4")

    def _repr_html_(self) -> str:
        source = f"data:video/mp4;base64,{base64.b64encode(self.data).decode()}"
        return f'<video src="{source}" width="400" controls autoplay loop muted playsinline></video>'

    def __repr__(self) -> str:
        return f"<Movie {self.path or 'in memory'}, {len(self.data) / 1000:,.0f} kB>"
