"""Replay the runs that snapshots, movies and the report show, and keep their windows."""

import math
from collections import defaultdict

import pandas as pd

from flocksweep.analysis.selection import columns_for_examples, facets, movie_rows, snapshot_row
from flocksweep.measures import alignment
from flocksweep.plotting.framing import (
    MOVIE_FRAMES,
    last_frames,
    sample_particles,
    watchable_stride,
    while_anyone_moves,
)
from flocksweep.plotting.report.kinds import excerpt, report_rows
from flocksweep.run.replicates import begin, windows
from flocksweep.store.clips import SCHEMA, Clip, as_table
from flocksweep.store.frames import load_rows
from flocksweep.store.layout import Layout
from flocksweep.store.parquet import provenance, writing
from flocksweep.study.config import Config
from flocksweep.study.costs import MOST_SHORT_CLIPS, run_costs
from flocksweep.study.figures import Panel
from flocksweep.study.runs import Runs, locate
from flocksweep.study.study import Study
from flocksweep.support.job_log import WARNING, tell
from flocksweep.trajectory import Trajectory, is_a_chase

_WHOLE_COORDINATES, _WHOLE_PARTICLES = 4_000_000, 20_000  # in a clip for a snapshot or a movie
_REPLAY_SHARE, _REPLAY_SECONDS = 0.25, 16  # short clips may cost this share of the study, or this long


def _affordable(wanted: list[int], study: Study) -> set[int]:
    """The first is kept whatever it costs, so that the report has something to play."""
    seconds = run_costs(study).seconds
    budget = max(_REPLAY_SHARE * seconds @ Runs.of(study).replicates, _REPLAY_SECONDS)
    runs, kept = set[tuple[int, int]](), set[int]()
    for row in wanted:
        run = locate(study, row)[:2]
        if run not in runs and (seconds[run[1]] <= budget or not runs):
            runs.add(run)
            budget -= seconds[run[1]]
        if run in runs:
            kept.add(row)
    return kept


def _for_pictures(window: Trajectory, panels: list[Panel]) -> tuple[Trajectory, int]:
    """The frames that these snapshots and a movie can show, and how many of the window's lie between two of them."""
    window = sample_particles(window, _WHOLE_PARTICLES)
    if all(panel.moment == 1 for panel in panels) and not is_a_chase(window):
        filmed = MOVIE_FRAMES * watchable_stride(window, MOVIE_FRAMES)
        window = window[-max([filmed, *(panel.trails + 1 for panel in panels)]) :]
    frames = _WHOLE_COORDINATES // window.positions[0].size
    stride = 1 if len(window) <= frames else watchable_stride(window, frames)
    return last_frames(window, frames, stride), stride


def _pictured(config: Config, name: str, rows: pd.DataFrame, with_movies: bool) -> dict[int, list[Panel]]:
    """The rows of movies and snapshots, each with the snapshots that show it."""
    study = config.studies[name]
    found: dict[int, list[Panel]] = {row: [] for row in movie_rows(rows, study).values()} if with_movies else {}
    for panel in config.snapshot_panels(name):
        for _, part in facets(rows, panel):
            if (row := snapshot_row(part, study, panel)) is not None:
                found.setdefault(row, []).append(panel)
    return found


def write_clips(config: Config, name: str, for_report: bool) -> None:
    """Of a finished study. Without `for_report`, only the rows that the config's snapshots show are replayed."""
    study, layout = config.studies[name], Layout(config.results)
    formulas = [formula for panel in config.snapshot_panels(name) for _, formula in panel.formulas()]
    rows = load_rows(layout, name, study, ["alignment", "variant", *formulas, *columns_for_examples(study)])
    pictured = _pictured(config, name, rows, with_movies=for_report and study.is_filmed)
    played = _affordable(report_rows(rows, study, MOST_SHORT_CLIPS, pictured), study) if for_report else set()
    wanted: dict[tuple[int, int], dict[int, int]] = defaultdict(dict)
    for row in sorted({*pictured, *played}):
        replicate, point, segment = locate(study, row)
        wanted[point, replicate][segment] = row
    unlike = 0
    with writing(layout.table(name, "clips"), SCHEMA, provenance(name, study, config.seed)) as writer:
        for (point, replicate), its_rows in wanted.items():
            run = begin(study, config.seed, point, replicate)
            for row, window in zip(its_rows.values(), windows(study, run, its_rows), strict=True):
                if not math.isclose(alignment(window).mean(), rows["alignment"][row], abs_tol=1e-9):
                    unlike += 1
                    continue
                moving = while_anyone_moves(window)
                trajectory, stride = _for_pictures(moving, pictured[row]) if row in pictured else excerpt(moving)
                clip = Clip(row, int(moving.steps[-1]), stride * study.every, trajectory)
                writer.write_table(as_table(clip, row in pictured))
    if unlike:
        cause = "they were made by other code, or on a processor that rounds otherwise"
        tell(f"{WARNING}{name}: {unlike} rows do not replay as stored, and are not shown; {cause}")
