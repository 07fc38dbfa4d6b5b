"""Read recorded tracks from whichever kind of file holds them."""

import logging
import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from flocksweep.support.errors import InputError
from flocksweep.tracks.cleaning import (
    refuse_unmeasurable,
    warns_of_stand_ins,
    with_ids_checked,
    with_plain_gaps,
    without_jumps,
)
from flocksweep.tracks.formats import SUFFIXES, read_file
from flocksweep.tracks.formats.columns import naturally
from flocksweep.tracks.formats.interface import NotTracksError, Options, Rows, joined, labelled
from flocksweep.tracks.identities import arrange, has_clock, numbered
from flocksweep.tracks.recording import Recording, Tracks, collected_warnings
from flocksweep.tracks.space import walls_about, warn_of_degrees, within
from flocksweep.trajectory.walls import Walls

log = logging.getLogger(__name__)

_TREX_NAME = re.compile(r"(?P<video>.+)_(fish|id)\d+")

Files = str | Path | Iterable[str | Path]


@dataclass(frozen=True)
class Source:
    """A recording's files. `path` is the only one, or else stands for them all."""

    path: Path
    files: tuple[Path, ...]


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


def recordings_in(paths: Sequence[Path], options: Options) -> list[Source]:
    """Each file that holds a group is a recording. So are a folder's files, or listed ones, that hold a part each."""
    paths = list(dict.fromkeys(paths))
    if len(paths) == 1 and not paths[0].is_dir():
        return [Source(paths[0], (paths[0],))]
    listed = _grouped([path for path in paths if not path.is_dir()], options, None)
    return listed + [source for path in paths if path.is_dir() for source in _in_folder(path, options)]


def _in_folder(folder: Path, options: Options) -> list[Source]:
    try:
        inside = sorted(
            (path for path in folder.iterdir() if not path.name.startswith((".", "~$"))),
            key=lambda path: naturally(path.name),
        )
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None
    files = [path for path in inside if path.is_file() and path.suffix.lower() in SUFFIXES]
    sources = _grouped(files, options, folder)
    sources = sources or [source for path in inside if path.is_dir() for source in _in_folder(path, options)]
    return sources or [Source(folder, ())]


def _grouped(files: list[Path], options: Options, folder: Path | None) -> list[Source]:
    kinds = {file: _kind(file, options) for file in files}
    if folder and any(kind != "other" for kind in kinds.values()):
        for file in (file for file in files if kinds[file] == "other"):
            log.warning("%s is passed over, since it holds no tracks", file)
        files = [file for file in files if kinds[file] != "other"]
    # A damaged file among the parts must stop their recording, which would otherwise lack an animal.
    is_part = ("part",) if "group" in kinds.values() or "part" not in kinds.values() else ("part", "bad", "other")
    parts = [file for file in files if kinds[file] in is_part]
    apart = len({file.parent for file in parts}) < len(parts)  # unless each animal has a folder of its own
    videos = Counter(_video(file) for file in parts)
    groups: dict[Path, list[Path]] = {}
    for file in parts:
        home = file.parent if apart else parts[0].parent.parent
        groups.setdefault(home / _video(file) if 1 < len(videos) < len(parts) else home, []).append(file)
    sources = [Source(path if len(group) > 1 else group[0], tuple(group)) for path, group in groups.items()]
    return [Source(file, (file,)) for file in files if kinds[file] not in is_part] + sources


def _video(file: Path) -> str:
    return match["video"] if (match := _TREX_NAME.fullmatch(file.stem)) else ""


def _kind(file: Path, options: Options) -> str:
    """'part' for one animal's track or one step of a simulation; else 'group', 'other' or 'bad'."""
    ids: set[str] = set()
    steps: set[float] = set()
    try:
        with collected_warnings():  # they wait until the file is read in earnest
            for rows in read_file(file, options):
                if isinstance(rows, Tracks) or _is_a_snapshot(rows):
                    return "group"
                ids.update(rows.cells["id"].cat.categories if "id" in rows else [])
                steps.update(np.unique(rows["frame"]) if rows.bounds else [0, 1])
                if len(ids) > 1 and len(steps) > 1:
                    return "group"
    except InputError as error:
        return "other" if isinstance(error, NotTracksError) else "bad"
    return "part"


def _is_a_snapshot(rows: Rows) -> bool:
    return not has_clock(rows) and ("ux" in rows or "vx" in rows)


def read_source(source: Source, options: Options) -> Rows | Tracks:
    if not source.files:
        raise InputError(f"{source.path}: this folder has no files of tracks ({', '.join(SUFFIXES)})")
    contents = [_whole(file, options) for file in source.files]
    parts = [content for content in contents if isinstance(content, Rows)]
    if len(contents) == 1:
        return contents[0]
    for part in parts:
        if _layout(part) != _layout(parts[0]):
            raise InputError(f"{part.source} has {_layout(part)}, but {parts[0].source} has {_layout(parts[0])}")
    if not parts[0].bounds:
        parts = [numbered(_all(part, "id", name)) for part, name in zip(parts, _names(parts), strict=True)]
    return replace(joined([_all(part, "file", part.source) for part in parts]), source=str(source.path))


def _whole(file: Path, options: Options) -> Rows | Tracks:
    blocks = list(read_file(file, options))
    if not blocks:
        raise InputError(f"{file}: there are no rows")
    return blocks[0] if isinstance(blocks[0], Tracks) else joined([rows for rows in blocks if isinstance(rows, Rows)])


def _layout(rows: Rows) -> str:
    clock = next((role for role in ("frame", "time", "date") if role in rows), "no time")
    return f"{clock} and {'lon, lat' if 'lon' in rows.names else ', '.join(rows.vector())}"


def _names(parts: list[Rows]) -> list[str]:
    """The ids in the files if they tell them apart, or else the files' names."""
    own = [str(name) for part in parts if "id" in part for name in part.cells["id"].cat.categories]
    stems = [Path(part.source).stem for part in parts]
    paths = [str(Path(part.source).with_suffix("")) for part in parts]
    for names in (own, stems, paths):
        if len(set(names)) == len(names) == len(parts):
            return names
    twice = Counter(paths).most_common(1)[0][0]
    raise InputError(f"{twice} is there in two formats, and would count as two animals; give the files of one")


def _all(rows: Rows, role: str, value: str) -> Rows:
    return rows.with_cells(**{role: labelled(np.zeros(len(rows), dtype=np.int8), [value])})
