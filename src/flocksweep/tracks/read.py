"""Read recorded tracks from whichever kind of file holds them."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from flocksweep.support.errors import InputError
from flocksweep.tracks.gaps import refuse_unmeasurable, warns_of_stand_ins, with_plain_gaps
from flocksweep.tracks.geography import warn_of_degrees
from flocksweep.tracks.layouts import arrange
from flocksweep.tracks.mistakes import with_ids_checked, without_jumps
from flocksweep.tracks.options import Options
from flocksweep.tracks.recording import Recording, Tracks
from flocksweep.tracks.rows import Rows
from flocksweep.tracks.sources import Source, read_source, recordings_in
from flocksweep.tracks.space import walls_about, within
from flocksweep.trajectory.walls import Walls

Files = str | Path | Iterable[str | Path]


def read_tracks(
    path: Files,
    *,
    fps: float | None = None,
    box: float | None = None,
    walls: Walls | str | None = None,
    columns: Mapping[str, str | int] | None = None,
    part: str | None = None,
    likelihood: float | None = None,
    missing: float | None = None,
    keep_jumps: bool = False,
    day_first: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Recording:
    """The trajectory in a tracker's file, or in a folder or list with a file for each animal.

    `fps` times the frames, overruling the file. `box` is the side of a periodic box, and `walls` those of an arena.
    `columns` gives columns that are not recognised, by name or by number from 1, as in {"x": "head_x"}; an empty name
    ignores one. `part` is the body part to follow instead of their centroid, and points below `likelihood` are gaps.
    So are those where x and y equal `missing`, and impossible jumps unless `keep_jumps`. `day_first`, `decimal`
    ("." or ",") and `encoding` settle what a text file leaves open. docs/formats.md lists the formats.
    """
    names = {role: "" if name is None else str(name) for role, name in (columns or {}).items()}
    options = Options(fps, box, walls, names, part, likelihood, missing, keep_jumps, day_first, decimal, encoding)
    paths = [Path(each) for each in ([path] if isinstance(path, str | os.PathLike) else path)]
    if not paths:
        raise InputError("read_tracks was given an empty list of files")
    first, *others = recordings_in(paths, options)
    if others:
        read_source(first, options)  # if it cannot be read, that is the truer cause
        raise InputError(
            f"{first.path} and {others[0].path} are separate recordings, not a file for each animal; read one at a time"
        )
    return read_recording(first, options)


def read_recording(source: Source, options: Options) -> Recording:
    """The one path from any reader to a trajectory."""
    name, tracks = str(source.path), _tracks(source, options)
    refuse_unmeasurable(tracks, name)
    tracks = with_ids_checked(tracks, name)
    has_stand_ins = options.missing is None and warns_of_stand_ins(tracks.positions, name)
    if tracks.ids_follow_animals and not (options.keep_jumps or has_stand_ins):  # their true cause has been named
        tracks = without_jumps(tracks, name)
    if options.walls is not None:
        tracks = replace(tracks, walls=walls_about(tracks.positions, options.walls))
    return Recording(replace(tracks, clock=tracks.clock.at_rate(options.fps)) if options.fps else tracks)


def _tracks(source: Source, options: Options) -> Tracks:
    content, bounds = read_source(source, options), None
    if isinstance(content, Rows):
        warn_of_degrees(content)
        bounds = content.bounds
        content = arrange(content, options)
    tracks = with_plain_gaps(replace(content, box=options.box), options.missing, str(source.path))
    return within(tracks, bounds, str(source.path)) if bounds and not (options.box or options.walls) else tracks
