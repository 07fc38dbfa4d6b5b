"""Replay the runs that snapshots, movies and the report show, and cut clips from them."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import pandas as pd
import pyarrow as pa

from flocksweep.analysis.examples import columns_for_examples, facets, movie_rows, snapshot_row
from flocksweep.measures import alignment
from flocksweep.plotting.framing import (
    MOST_PARTICLES,
    MOVIE_FRAMES,
    last_frames,
    sample_particles,
    watchable_stride,
    while_anyone_moves,
)
from flocksweep.plotting.report.clips import excerpt, particles_to_keep, rows_to_play
from flocksweep.run.replicates import begin, windows
from flocksweep.store.clips import SCHEMA, Clip, encode_clip
from flocksweep.store.layout import Layout
from flocksweep.store.parquet import provenance, writing
from flocksweep.store.study_data import StudyData, StudyOnDisk
from flocksweep.study.config import Config
from flocksweep.study.costs import MOST_SHORT_CLIPS, run_costs
from flocksweep.study.figures import Panel
from flocksweep.study.runs import Runs, locate
from flocksweep.study.study import Study
from flocksweep.support.job_log import WARNING, tell
from flocksweep.trajectory import Trajectory, is_a_chase

_MOST_COORDINATES = 4_000_000  # in a clip for a snapshot or a movie
# Replaying the report's clips may take this share of the study's simulation time, or this many seconds if that is more.
_REPLAY_SHARE = 0.25
_REPLAY_SECONDS = 16


def _affordable_rows(wanted: list[int], study: Study) -> set[int]:
    """Return the wanted rows that there is time to replay. The first is always kept, so that the report has a clip."""
    seconds = run_costs(study).seconds
    seconds_left = max(_REPLAY_SHARE * seconds @ Runs.of(study).replicates, _REPLAY_SECONDS)
    runs: set[tuple[int, int]] = set()
    kept = set()
    for row in wanted:
        replicate, point, _ = locate(study, row)
        if (replicate, point) not in runs:
            if runs and seconds[point] > seconds_left:
                continue
            runs.add((replicate, point))
            seconds_left -= seconds[point]
        kept.add(row)
    return kept


def _frames_for_pictures(window: Trajectory, snapshots: list[Panel]) -> tuple[Trajectory, int]:
    """Return the frames that these snapshots and a movie can show, and their stride within the window."""
    window = sample_particles(window, MOST_PARTICLES)
    only_the_end_is_shown = all(panel.moment == 1 for panel in snapshots) and not is_a_chase(window)
    if only_the_end_is_shown:
        for_the_movie = MOVIE_FRAMES * watchable_stride(window, MOVIE_FRAMES)
        for_trails = max((panel.trails + 1 for panel in snapshots), default=0)
        window = window[-max(for_the_movie, for_trails) :]
    frames = _MOST_COORDINATES // window.positions[0].size
    stride = 1 if len(window) <= frames else watchable_stride(window, frames)
    return last_frames(window, frames, stride), stride


def _rows_for_pictures(
    rows: pd.DataFrame, study: Study, snapshots: Sequence[Panel], with_movies: bool
) -> dict[int, list[Panel]]:
    """Return the rows that movies and snapshots show, each with the snapshot panels that show it."""
    found: dict[int, list[Panel]] = {}
    if with_movies:
        found = {row: [] for row in movie_rows(rows, study).values()}
    for panel in snapshots:
        for _, part in facets(rows, panel):
            row = snapshot_row(part, study, panel)
            if row is not None:
                found.setdefault(row, []).append(panel)
    return found


def _replayed_windows(study: Study, seed: int, rows: set[int]) -> Iterator[tuple[int, Trajectory]]:
    """Yield each row with its window. A run is replayed once, however many of its rows are wanted."""
    rows_by_run: dict[tuple[int, int], dict[int, int]] = defaultdict(dict)
    for row in sorted(rows):
        replicate, point, segment = locate(study, row)
        rows_by_run[point, replicate][segment] = row
    for (point, replicate), row_by_segment in rows_by_run.items():
        run = begin(study, seed, point, replicate)
        yield from zip(row_by_segment.values(), windows(study, run, row_by_segment), strict=True)


def make_clips(data: StudyData, seed: int, snapshots: Sequence[Panel], snapshots_only: bool) -> Iterator[pa.Table]:
    """Yield the encoded clips for these snapshot panels, and unless `snapshots_only` for the movies and the report.

    A row of a failed run is never replayed, because `data.rows` leaves it out.
    """
    study = data.study
    formulas = [formula for panel in snapshots for _, formula in panel.formulas()]
    rows = data.rows(["alignment", "variant", "regime", *formulas, *columns_for_examples(study)])
    pictured = _rows_for_pictures(rows, study, snapshots, with_movies=study.is_filmed and not snapshots_only)
    wanted = set(pictured)
    if not snapshots_only:
        wanted |= _affordable_rows(rows_to_play(rows, study, MOST_SHORT_CLIPS, pictured), study)
    particles = particles_to_keep(len(wanted))
    mismatches = 0
    for row, window in _replayed_windows(study, seed, wanted):
        if not math.isclose(alignment(window).mean(), rows["alignment"][row], abs_tol=1e-9):
            mismatches += 1
            continue
        moving = while_anyone_moves(window)
        if row in pictured:
            trajectory, stride = _frames_for_pictures(moving, pictured[row])
        else:
            trajectory, stride = excerpt(moving, particles)
        clip = Clip(row, int(moving.steps[-1]), stride * study.every, trajectory)
        yield encode_clip(clip, for_pictures=row in pictured)
    if mismatches:
        cause = "they were made by other code, or on a processor that rounds differently"
        tell(f"{WARNING}{data.name}: {mismatches} rows do not replay as stored, and are not shown; {cause}")


def write_clips(config: Config, name: str) -> None:
    """Write clips.parquet for one finished study of a config."""
    study = config.studies[name]
    layout = Layout(config.results)
    data = StudyOnDisk(layout, name, study)
    about = provenance(name, study, config.seed)
    with writing(layout.table(name, "clips"), SCHEMA, about, is_compressed=True) as writer:
        for clip in make_clips(data, config.seed, config.snapshot_panels(name), snapshots_only=False):
            writer.write_table(clip)
