"""From files to a `Recording`: which files belong together, and the steps that every reader's output goes through."""

import logging
import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from flocksweep.support.errors import InputError, listed
from flocksweep.tracks.cleaning import (
    refuse_unmeasurable,
    warn_of_stand_ins,
    warn_of_unseen,
    with_ids_checked,
    with_plain_gaps,
    without_jumps,
)
from flocksweep.tracks.formats import SUFFIXES, may_hold_tracks, read_file
from flocksweep.tracks.formats.columns import chosen_parts, natural_order
from flocksweep.tracks.formats.interface import NotTracksError, Options, Rows, joined, labelled
from flocksweep.tracks.formats.table import LEAST_LIKELIHOOD, centroid
from flocksweep.tracks.identities import ids_are_reused, taking_turns, with_ids
from flocksweep.tracks.recording import (
    Bounds,
    Clock,
    Recording,
    Stays,
    Tracks,
    assume,
    collected_assumptions,
    collected_warnings,
)
from flocksweep.tracks.space import (
    projected,
    walls_about,
    warn_of_degrees,
    with_box_checked,
    with_positions_or_degrees,
    within_bounds,
)
from flocksweep.tracks.timing import place_rows, with_guessed_clocks_checked
from flocksweep.trajectory import Floats, unit
from flocksweep.trajectory.trajectory import checked_box
from flocksweep.trajectory.walls import Walls

log = logging.getLogger(__name__)

_TREX_NAME = re.compile(r"(?P<video>.+)_(fish|id)\d+")
_GENERIC_FOLDERS = ("data", "csv", "npz", "export", "exports", "output", "results", "tracks", "trex")
# In an array with more places than this, ids take turns in the columns, and it must be a twentieth full.
_PLACES_ALWAYS_ALLOWED = 10_000_000
_MOST_PLACES_A_POSITION = 20

Files = str | Path | Iterable[str | Path]


@dataclass(frozen=True)
class Source:
    """A recording's files. `path` is the only one, or else stands for them all."""

    path: Path
    files: tuple[Path, ...]

    @property
    def name(self) -> str:
        """The name of the file or folder. TRex calls every folder 'data', so there it is the video's name."""
        name = Path(os.path.normpath(self.path.absolute())).name
        videos = {_video(file) for file in self.files}
        if self.path.is_dir() and name.lower() in _GENERIC_FOLDERS and len(videos) == 1:
            return videos.pop() or name
        return name


def read_tracks(
    path: Files,
    *,
    fps: float | None = None,
    box: float | tuple[float, ...] | None = None,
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
    """Read the tracks of a group from a tracker's file, or from a file for each animal.

    It reads tables (frame, id, x, y or time, x1, y1, x2, y2, ...), NumPy arrays, LAMMPS dumps, and the exports of
    TRex, DeepLabCut, SLEAP, idtracker.ai, AnimalTA and Movebank; docs/formats.md has the details. Whatever had to be
    assumed about a column, a clock or an identity is logged as a warning, and kept in the result's `assumptions`.

    Parameters
    ----------
    path : str, Path, or a list of them
        A file, or a folder or list with a file for each animal.
    fps : float, optional
        Frame numbers a second. It overrules the file's own times.
    box : float or sequence of float, optional
        The side of the periodic box, if positions wrap around. For a rectangle give a side for each axis, with 0 for
        an axis that is not periodic.
    walls : Circle, Rectangle or str, optional
        The arena's walls. Text is "circle:X,Y,RADIUS" or "rectangle:X0,Y0,X1,Y1"; a shape alone is fitted to the
        tracks.
    columns : dict, optional
        The column for each role that is not recognised, by name or by number from 1, as in ``{"x": "head_x"}``.
        An empty name ignores a role.
    part : str, optional
        The body part to follow. By default, the centroid of all parts.
    likelihood : float, optional
        DeepLabCut's points below this likelihood are gaps. By default 0.1.
    missing : float, optional
        A value of both x and y that marks a gap, such as -1.
    keep_jumps : bool, default False
        Keep positions that are reached by an impossible jump there and back.
    day_first : bool, optional
        Whether 03/05/2024 is the third of May. It is needed only if the dates leave that open.
    decimal : {".", ","}, optional
        The decimal mark. It is needed only if the numbers leave that open, as 1,234 does.
    encoding : str, optional
        The code page of a text file that is not Unicode, such as "cp1251".

    Returns
    -------
    Recording
        A `Trajectory` whose `positions` have the shape (frames, animals, 2 or 3), with NaN in the gaps. It also has
        the animals' `ids`, the file's `clock`, and the `assumptions`.

    Raises
    ------
    InputError
        If the file cannot be read for certain. The message names the place and the cause.

    See Also
    --------
    classify_tracks : Measure the tracks and name their patterns.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> from flocksweep import read_tracks
    >>> lines = ["frame,id,x,y", "0,al,1,1", "0,bo,1,3", "1,al,2,1", "1,bo,2,3", "2,al,3,1", "2,bo,3,3"]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = Path(folder, "fish.csv")
    ...     _ = file.write_text("\\n".join(lines))
    ...     tracks = read_tracks(file, fps=25)
    >>> tracks.ids, tracks.positions.shape, tracks.interval
    (('al', 'bo'), (3, 2, 2), 0.04)
    >>> tracks.assumptions
    ()
    """
    names = {role: "" if name is None else str(name) for role, name in (columns or {}).items()}
    options = Options(fps, box, walls, names, part, likelihood, missing, keep_jumps, day_first, decimal, encoding)
    paths = [Path(path)] if isinstance(path, str | os.PathLike) else [Path(each) for each in path]
    if not paths:
        raise InputError("read_tracks was given an empty list of files")
    first, *others = recordings_in(paths, options)
    if others:
        _read_source(first, options)  # if it cannot be read, that is the truer cause
        raise InputError(
            f"{first.path} and {others[0].path} are separate recordings, not a file for each animal; read one at a time"
        )
    recording = read_recording(first, options)
    for assumption in recording.assumptions:
        log.warning("%s: assumed: %s", first.path, assumption)
    return recording


def read_recording(source: Source, options: Options) -> Recording:
    """Read one recording's files, and take what they hold through every step to a trajectory."""
    name = str(source.path)
    with collected_assumptions() as assumptions:
        tracks, bounds = _tracks_and_bounds(source, options)
    if not tracks.saved:
        tracks = _checked_and_cleaned(tracks, bounds, options, name, assumptions)
    if options.walls is not None:
        tracks = replace(tracks, walls=walls_about(tracks.positions, options.walls))
    if options.fps:
        tracks = replace(tracks, clock=tracks.clock.at_rate(options.fps))
    return Recording(tracks, assumptions)


def _checked_and_cleaned(
    tracks: Tracks, bounds: Bounds | None, options: Options, name: str, assumptions: list[str]
) -> Tracks:
    """Look for a tracker's mistakes, and settle the box."""
    box, axes_in_file = options.box, tracks.positions.shape[2]
    tracks = with_plain_gaps(tracks, options.missing, name)
    axes = tracks.positions.shape[2]
    if isinstance(box, tuple) and len(box) == axes_in_file:  # a flat z has been dropped
        box = box[:axes]
    tracks = replace(tracks, box=checked_box(box, axes))
    if bounds and not (options.box or options.walls):
        tracks = within_bounds(tracks, bounds, name)
    refuse_unmeasurable(tracks, name)
    has_stand_ins = options.missing is None and warn_of_stand_ins(tracks.positions, name)
    if not has_stand_ins:
        tracks = with_box_checked(tracks, name)
    tracks = with_ids_checked(tracks, name)
    if tracks.ids_follow_animals:
        if tracks.stays is None and ids_are_reused(tracks.positions, tracks.box):
            tracks = replace(tracks, ids_are_reused=True)
            assumptions.append("ids are reused: one that comes back after an absence may be another animal")
        if not (options.keep_jumps or has_stand_ins):  # stand-ins are the true cause of their jumps
            tracks = without_jumps(tracks, name)
    return tracks


def _tracks_and_bounds(source: Source, options: Options) -> tuple[Tracks, Bounds | None]:
    content = _read_source(source, options)
    if isinstance(content, Tracks):
        return content, None
    bounds = content.bounds
    content = _with_true_positions(content, options.missing)
    content = _with_one_position(with_ids(content), options.part)
    return _arranged(content, options), bounds


# Which files make up a recording


def recordings_in(paths: Sequence[Path], options: Options) -> list[Source]:
    """Sort files and folders into recordings.

    A file that holds a group is a recording. So are a folder's files, or listed files, that each hold one animal or
    one step of a simulation.
    """
    paths = list(dict.fromkeys(paths))
    if len(paths) == 1 and not paths[0].is_dir():
        return [Source(paths[0], (paths[0],))]
    sources = _grouped([path for path in paths if not path.is_dir()], options, in_folder=False)
    return sources + [source for path in paths if path.is_dir() for source in _in_folder(path, options)]


def _in_folder(folder: Path, options: Options) -> list[Source]:
    """The recordings among a folder's files, or if there are none, those in the folders within it."""
    try:
        inside = [path for path in folder.iterdir() if not path.name.startswith((".", "~$"))]
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None
    inside.sort(key=lambda path: natural_order(path.name))
    sources = _grouped([path for path in inside if path.is_file() and may_hold_tracks(path)], options, in_folder=True)
    sources = sources or [source for path in inside if path.is_dir() for source in _in_folder(path, options)]
    return sources or [Source(folder, ())]


def _grouped(files: list[Path], options: Options, in_folder: bool) -> list[Source]:
    kinds = {file: _kind(file, options) for file in files}
    if in_folder and set(kinds.values()) != {"other"}:
        for file in files:
            if kinds[file] == "other":
                log.warning("%s is passed over, since it holds no tracks", file)
        files = [file for file in files if kinds[file] != "other"]
    if "part" in kinds.values() and "group" not in kinds.values():
        parts = files  # a damaged file among them must stop their recording, which would otherwise lack an animal
    else:
        parts = [file for file in files if kinds[file] == "part"]

    has_a_folder_each = len({file.parent for file in parts}) == len(parts)
    has_several_videos = 1 < len({_video(file) for file in parts}) < len(parts)
    groups: dict[Path, list[Path]] = {}
    for file in parts:
        home = parts[0].parent.parent if has_a_folder_each else file.parent
        groups.setdefault(home / _video(file) if has_several_videos else home, []).append(file)
    joint = [Source(path if len(group) > 1 else group[0], tuple(group)) for path, group in groups.items()]
    in_groups = set(parts)
    return [Source(file, (file,)) for file in files if file not in in_groups] + joint


def _video(file: Path) -> str:
    match = _TREX_NAME.fullmatch(file.stem)
    return match["video"] if match else ""


def _kind(file: Path, options: Options) -> str:
    """'part' for one animal's track or one step of a simulation; else 'group', 'other' (no tracks) or 'bad'."""
    ids: set[str] = set()
    steps: set[float] = set()
    try:
        with collected_warnings():  # they wait until the file is read in earnest
            for rows in read_file(file, options):
                if isinstance(rows, Tracks):
                    return "group"
                if not rows.has_clock and ("ux" in rows or "vx" in rows):  # one frame of a group
                    return "group"
                if "id" in rows:
                    ids.update(rows.cells["id"].cat.categories)
                if rows.bounds:
                    steps.update(np.unique(rows["frame"]))
                if len(ids) > 1 and len(steps) != 1:
                    return "group"
    except InputError as error:
        return "other" if isinstance(error, NotTracksError) else "bad"
    return "part"


def _read_source(source: Source, options: Options) -> Rows | Tracks:
    if not source.files:
        raise InputError(f"{source.path}: this folder has no files of tracks ({', '.join(SUFFIXES)})")
    contents = [_whole_file(file, options) for file in source.files]
    if len(contents) == 1:
        return contents[0]
    parts = [content for content in contents if isinstance(content, Rows)]
    for part in parts:
        if _layout(part) != _layout(parts[0]):
            raise InputError(f"{part.source} has {_layout(part)}, but {parts[0].source} has {_layout(parts[0])}")
    if not parts[0].has_clock:
        _assume_lined_up_by_row(parts)
        parts = [_numbered_by_line(part) for part in parts]
    if not parts[0].bounds:
        parts = [_with_label(part, "id", name) for part, name in zip(parts, _animal_names(parts), strict=True)]
    return replace(joined([_with_label(part, "file", part.source) for part in parts]), source=str(source.path))


def _whole_file(file: Path, options: Options) -> Rows | Tracks:
    blocks = list(read_file(file, options))
    if not blocks:
        raise InputError(f"{file}: there are no rows")
    if isinstance(blocks[0], Tracks):
        return blocks[0]
    rows = joined([rows for rows in blocks if isinstance(rows, Rows)])
    return with_guessed_clocks_checked(rows, options.day_first)


def _assume_lined_up_by_row(parts: list[Rows]) -> None:
    lengths = [len(part) for part in parts]
    assumption = "the files begin at the same moment and have a row for each frame, since no column gives the time"
    if min(lengths) < max(lengths):
        assumption += (
            f". They have from {min(lengths)} to {max(lengths)} rows: if any begins late, the results are wrong"
        )
    assume(f"{assumption}; name the column with --column time=NAME")


def _numbered_by_line(rows: Rows) -> Rows:
    return rows.with_cells(frame=pd.factorize(rows["line"])[0].astype(np.float64))


def _layout(rows: Rows) -> str:
    clock = next((role for role in ("frame", "time", "date") if role in rows), "no time")
    is_in_degrees = "lon" in rows.names and "lon" not in rows.guessed
    return f"{clock} and {'lon, lat' if is_in_degrees else ', '.join(rows.vector())}"


def _animal_names(parts: list[Rows]) -> list[str]:
    """The ids in the files if they tell them apart, or else the files' names."""
    ids = [str(name) for part in parts if "id" in part for name in part.cells["id"].cat.categories]
    stems = [Path(part.source).stem for part in parts]
    paths = [str(Path(part.source).with_suffix("")) for part in parts]
    for names in (ids, stems, paths):
        if len(set(names)) == len(names) == len(parts):
            return names
    twice = Counter(paths).most_common(1)[0][0]
    raise InputError(f"{twice} is there in two formats, and would count as two animals; give the files of one")


def _with_label(rows: Rows, role: str, label: str) -> Rows:
    return rows.with_cells(**{role: labelled(np.zeros(len(rows), dtype=np.int8), [label])})


# From rows to arrays of frames × animals


def _with_true_positions(rows: Rows, missing: float | None) -> Rows:
    """Without the positions that are marked as false, and in lengths and not degrees."""
    if len(rows) == 0:
        raise InputError(f"{rows.source}: there are no rows below the header")
    rows = with_positions_or_degrees(rows)
    warn_of_degrees(rows)
    if rows.unlikely:
        advice = f"--likelihood sets the least, which is {LEAST_LIKELIHOOD} by default"
        log.warning("%s: %d points of low likelihood are left out; %s", rows.source, rows.unlikely, advice)
    if missing is not None:
        rows = rows.with_cells(x=np.where((rows["x"] == missing) & (rows["y"] == missing), np.nan, rows["x"]))
    if "visible" in rows:
        hidden = rows.cells["visible"].str.lower().isin(["false", "f", "0"]).to_numpy()
        rows = rows.leave_out(hidden, "fixes marked as not visible")
    if not rows.placed.any():
        raise InputError(f"{rows.source}: every position is missing")
    return projected(rows) if "lon" in rows.names else rows


def _with_one_position(rows: Rows, part: str | None) -> Rows:
    """A row for each sighting of an animal, where the table has a row for each of its body parts."""
    if "bodypart" not in rows:
        return rows
    keys = [role for role in ("id", "frame", "date", "time") if role in rows]
    sighting = rows.cells.groupby(keys, observed=True, dropna=False, sort=False).ngroup().to_numpy()
    names = list(rows.cells["bodypart"].cat.categories)
    wanted = [names.index(name) for name in chosen_parts(names, part, rows.source)]
    is_first = ~pd.Index(sighting).duplicated()
    if is_first.all() or (rows["bodypart"] < 0).any():
        return rows
    repeated = rows.cells.duplicated([*keys, "bodypart"]).to_numpy()
    rows.refuse_any(repeated, "bodypart", "duplicate rows for {} of the same animal in the same frame")
    points = np.full((len(names), sighting.max() + 1, len(rows.vector())), np.nan)
    points[rows["bodypart"], sighting] = rows.cells[rows.vector()].to_numpy()
    rows = rows.only(is_first)
    if len(wanted) > 1:
        assume(f"an animal's position is the mean of the body parts {listed(names)}; --part chooses one")
    clock = next(role for role in ("frame", "time", "line") if role in rows and rows.cells[role].dtype != "category")
    centres = centroid(points[wanted], rows[clock], rows["id"])
    return rows.with_cells(**dict(zip(rows.vector(), centres.T, strict=True)))


def _arranged(rows: Rows, options: Options) -> Tracks:
    """The rows' positions by frame and animal."""
    is_wide = rows.cells["id"].cat.ordered
    if is_wide and not rows.has_clock and pd.Index(rows["id"]).has_duplicates:
        assume("each row is the next frame, since no column gives the time; name one with --column time=NAME")
        rows = _numbered_by_line(rows)
    if rows.has_clock:
        rows, frame, clock = place_rows(rows, options.box, options.day_first)
    else:
        _refuse_repeated_ids(rows)
        frame = np.zeros(len(rows), dtype=np.int64)
        clock = Clock()
    if rows.fps and clock.unit == "" and np.isclose(clock.interval * rows.fps, 1, rtol=0.02):
        clock = replace(clock, unit="s")
    if not is_wide:  # an id goes with its last row
        rows = rows.with_cells(id=rows.cells["id"].array.remove_unused_categories())

    frames = int(frame.max()) + 1
    ids = tuple(rows.cells["id"].cat.categories)
    placed = rows.placed
    frame = frame[placed]
    column = rows["id"][placed]
    columns = len(ids)
    stays = None
    if frames * columns > max(_PLACES_ALWAYS_ALLOWED, 2 * len(frame)):
        column, seen = pd.factorize(column, sort=True)
        warn_of_unseen([ids[each] for each in np.setdiff1d(np.arange(len(ids)), seen)], rows.source)
        spans = pd.Series(frame).groupby(column).agg(["min", "max"])
        stays = taking_turns(spans["min"].to_numpy(), spans["max"].to_numpy())
        ids = tuple(ids[each] for each in seen)
        column = stays.column[column]
        columns = int(stays.column.max()) + 1
        _refuse_sparse(rows, frames, stays, columns)

    def spread(roles: list[str]) -> Floats:
        """These roles' values as (frames, columns, axes), with zero on any axis beyond them."""
        array = np.full((frames, columns, len(rows.vector())), np.nan)
        for axis, role in enumerate(roles):
            array[frame, column, axis] = rows[role][placed]
        array[..., len(roles) :] = 0
        return array

    heading_roles = _heading_roles(rows, frames)
    headings = unit(spread(heading_roles)) if heading_roles else None
    box_shifts = spread(rows.vector("shift ")) if "shift x" in rows and "shift y" in rows else None
    return Tracks(spread(rows.vector()), ids, clock, headings, stays, box_shifts=box_shifts)


def _heading_roles(rows: Rows, frames: int) -> list[str]:
    # A tracker's velocities carry its jitter, so they serve only where there is no motion to go by.
    prefixes = ["u", "v"] if frames == 1 else ["u"]
    for prefix in prefixes:
        if f"{prefix}x" in rows and f"{prefix}y" in rows:
            roles = rows.vector(prefix)[: len(rows.vector())]
            if len(roles) < len(rows.vector()) and rows.cells["z"].nunique() > 1:
                names = ", ".join(rows.names[role] for role in roles)
                raise InputError(f"{rows.source}: the headings ({names}) and the positions have different axes")
            return roles
    return []


def _refuse_repeated_ids(rows: Rows) -> None:
    repeated = pd.Index(rows["id"]).duplicated()
    if repeated.any():
        both = np.flatnonzero(rows["id"] == rows["id"][repeated.argmax()])[:2]
        raise InputError(
            f"{rows.where(*both)}: duplicate rows for the same animal, and no column gives the frame; "
            "point to it with --column frame=NAME"
        )


def _refuse_sparse(rows: Rows, frames: int, stays: Stays, columns: int) -> None:
    is_too_empty = frames * columns > max(_PLACES_ALWAYS_ALLOWED, _MOST_PLACES_A_POSITION * len(rows))
    if (stays.first == stays.last).all() or is_too_empty:
        raise InputError(
            f"{rows.source}: {len(stays.first):,} ids over {frames:,} frames, but only {len(rows):,} positions; "
            "ids must follow the animals from frame to frame"
        )
