"""Which files make up a recording: one that holds a group, or one for each animal."""

import logging
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from flocksweep.support.errors import InputError
from flocksweep.tracks.formats import SUFFIXES, read_file
from flocksweep.tracks.formats.columns import naturally
from flocksweep.tracks.layouts import has_clock, numbered
from flocksweep.tracks.notes import collected_warnings
from flocksweep.tracks.options import NotTracksError, Options
from flocksweep.tracks.recording import Tracks
from flocksweep.tracks.rows import Rows, joined, labelled

log = logging.getLogger(__name__)

_TREX_NAME = re.compile(r"(?P<video>.+)_(fish|id)\d+")


@dataclass(frozen=True)
class Source:
    """A recording's files. `path` is the only one, or else stands for them all."""

    path: Path
    files: tuple[Path, ...]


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
