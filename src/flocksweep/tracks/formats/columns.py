"""Which column holds what, judged from the names that trackers give them."""

import logging
import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from flocksweep.support.errors import InputError, did_you_mean
from flocksweep.tracks.formats.interface import NotTracksError, Options
from flocksweep.trajectory import Floats

log = logging.getLogger(__name__)

AXES = "xyz"
_ANIMAL = (
    "(track(let)?|traj(ectory)?|particle|animal|individual|ind|identity|fish|bird|agent|object|subject|tag"
    "|pers(on)?|ped(estrian)?|collar|device)"
)
_POINT = "(pos(ition)?|cent(er|re|roid)|coord(inate)?s?|loc(ation)?)"
_NUMBER = "(id|idx|index|n[or]|num(ber)?)"
_NAMES = {
    "frame": f"(frames?|step|timestep|imagenumber|slice){_NUMBER}?",
    "time": "(position)?t|(utc|gps|gmt|local|acquisition)?(date)?time(stamp)?(utc|gmt)?|seconds",
    "date": "(utc|gps|gmt|local)?date(utc|gmt)?",
    "id": f"{_ANIMAL}({_NUMBER}|name|localidentifier)?|individuals|id",
    **{axis: f"{_POINT}?{axis}|{axis}({_POINT}|body)" for axis in AXES},
    "lon": "(location|gps|decimal)?(lon|long|lng|longitude)",
    "lat": "(location|gps|decimal)?(lat|latitude)",
    "visible": "visible",
    **{f"u{axis}": f"(u|h|heading|dir(ection)?){axis}|{axis}(heading|dir(ection)?)" for axis in AXES},
    **{f"v{axis}": f"v(el(ocity)?)?{axis}|{axis}vel(ocity)?" for axis in AXES},
}
ROLES = tuple(_NAMES)
_NUMBERED = re.compile(
    rf"{_POINT}?(?P<axis>[xyz])(?P<id>\d+)|(?:{_ANIMAL}|id)?(?P<id_first>\d+)(?P<axis_last>[xyz])",
)
_ANIMALTA = re.compile(r"(?i)(?P<axis>[XY])[_ ](?P<id>(?P<arena>Arena_?\d+)[_ ].+)")
# Names that serve only if there is no other for their role, the least likely first.
_LAST_RESORTS = ("local.*", "(utc|gps|gmt|acquisition).*|.*(utc|gmt)", "(collar|device).*", "tag.*", "(pers|ped).*")
_ON_A_MAP = {"x": "(utm)?easting|utmx", "y": "(utm)?northing|utmy"}
_TIME_UNITS = {"s": "s", "sec": "s", "secs": "s", "seconds": "s", "ms": "ms", "min": "min", "h": "h"}
_UNITS = {"px", "pix", "pixel", "pixels", "m", "cm", "mm", "um", "μm", "km", "bl", "deg", "dd", *_TIME_UNITS}

_TREX = re.compile(r"(?P<axis>[XY])(#(?P<part>\w+))?( \(\w+\))?")
_DOTTED = re.compile(r"(?P<part>.+)\.(?P<axis>[xyzXYZ])")
_SUFFIXED = re.compile(r"(?P<part>.+)[._ ](?P<axis>[xyzXYZ])")
_TREX_CENTRES = ("wcentroid", "centroid", "pcentroid")


@dataclass(frozen=True)
class Columns:
    """`roles` gives the column for each role found, and `animals` the axes of each animal's body parts.

    A long table has one animal, without a name. `likelihoods` gives the column that rates a part, by its x.
    `spare` holds the position if the chosen columns turn out to be empty.
    """

    roles: dict[str, str]
    animals: dict[str, list[list[str]]]
    likelihoods: dict[str, str] = field(default_factory=dict)
    spare: list[str] = field(default_factory=list)

    @property
    def is_wide(self) -> bool:
        return "" not in self.animals

    @property
    def coordinates(self) -> list[str]:
        return [name for parts in self.animals.values() for axes in parts for name in axes]

    @property
    def used(self) -> list[str]:
        return list(dict.fromkeys([*self.roles.values(), *self.coordinates, *self.likelihoods.values(), *self.spare]))


def find_columns(names: Sequence[str], options: Options, where: str) -> Columns:
    """Give the columns their roles. `where` begins any message."""
    chosen = _checked_choices(names, options.columns, where)
    free = [name for name in dict.fromkeys(names) if name not in chosen.values()]
    found = {role: [name for name in free if _role(name) == role] for role in ROLES if role not in chosen}
    found |= {role: [name] if name else [] for role, name in chosen.items()}
    if found["frame"]:  # the time only labels the frames, so a second column of it is no obstacle
        found["time"] = sorted(found["time"], key=lambda name: _bare(name) != "time")[:1]
    if not any(found[role] for role in ("x", "y", "lon", "lat")):
        found |= {axis: [name for name in free if re.fullmatch(_ON_A_MAP[axis], _bare(name))] for axis in _ON_A_MAP}
    has_xy = bool(found["x"] and found["y"]) and not chosen.get("lon")
    # Without a column of ids, the likes of 'fish1.x' are animals and not body parts.
    of_parts = [name for name in free if found["id"] or not _numbered(name)]
    parts = [] if chosen.get("x") or chosen.get("lon") else part_columns(of_parts, options.part, has_xy, where)
    axes = AXES if has_xy else ("lon", "lat") if found["lon"] and found["lat"] else ()
    unused = {*AXES, "lon", "lat"} - set(() if parts else axes)
    if "lon" in unused:
        unused.add("visible")  # Movebank's mark for outliers
    roles = {role: _only_match(role, each, where) for role, each in found.items() if each and role not in unused}
    if parts or axes:
        spare = [] if parts or "x" in chosen else trex_centre(free)
        return Columns(roles, {"": parts or [[roles[axis] for axis in axes if axis in roles]]}, spare=spare)
    if animals := _numbered_animals(free, where):
        return Columns({role: roles[role] for role in ("frame", "time", "date") if role in roles}, animals)
    raise NotTracksError(f"{where}: {_why_no_positions(names, found)}")


def deeplabcut_columns(labels: Sequence[Sequence[str]], options: Options, where: str) -> tuple[list[str], Columns]:
    """A name for each column, the frame's first, from labels of (scorer, perhaps individual, part, coordinate)."""
    names = ["frame", *(" ".join(label[1:]) for label in labels)]
    found: dict[str, dict[str, dict[str, str]]] = {}
    for (_, *individual, part, coordinate), name in zip(labels, names[1:], strict=True):
        if coordinate in (*AXES, "likelihood"):
            found.setdefault("".join(individual), {}).setdefault(part, {})[coordinate] = name
    if len(found) > 1:
        found.pop("single", None)  # the landmarks of the arena
    animals: dict[str, list[list[str]]] = {}
    likelihoods: dict[str, str] = {}
    for animal, parts in found.items():
        points = [parts[part] for part in chosen_parts(parts, options.part, where)]
        if not all("x" in point and "y" in point for point in points):
            raise InputError(f"{where}: a body part of '{animal}' lacks its x or y")
        animals[animal] = [[point[axis] for axis in AXES if axis in point] for point in points]
        likelihoods |= {point["x"]: point["likelihood"] for point in points if "likelihood" in point}
    if not animals:
        raise NotTracksError(f"{where}: the table has no body parts")
    return names, Columns({"frame": "frame"}, animals, likelihoods)


def count_known(names: Sequence[str], chosen: Mapping[str, str]) -> int:
    """How many of the names mean something here: a header has more of them than a title has."""
    return sum(bool(name and (name in chosen.values() or _role(name) or _numbered(name))) for name in set(names))


def time_unit(name: str) -> str:
    """The unit in a name such as 'time (ms)', or nothing."""
    return _TIME_UNITS.get(_words(name)[-1], "") if _words(name) else ""


def naturally(name: str) -> list[str]:
    """A key that sorts 'fish2' before 'fish10'."""
    return [piece.zfill(20) if piece.isdecimal() else piece for piece in re.split(r"(\d+)", name)]


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", name).casefold())


def _bare(name: str) -> str:
    """The name without case, punctuation or unit: 'Position_X (cm)' is 'positionx'."""
    words = _words(re.sub(r"[(\[].*[)\]]", "", name))
    while len(words) > 1 and words[-1] in _UNITS:
        words.pop()
    return "".join(words)


def _role(name: str) -> str | None:
    bare = _bare(name)
    return next((role for role, pattern in _NAMES.items() if re.fullmatch(pattern, bare)), None)


def _numbered(name: str) -> tuple[str, str] | None:
    """The animal and axis in a name such as 'x12', 'fish12_x' or 'X_Arena0_Ind12'."""
    if match := _ANIMALTA.fullmatch(name):
        return match["id"], match["axis"].lower()
    if match := _NUMBERED.fullmatch(_bare(name)):
        return match["id"] or match["id_first"], match["axis"] or match["axis_last"]
    return None


def _checked_choices(names: Sequence[str], choices: Mapping[str, str], where: str) -> dict[str, str]:
    """The user's choices, with names in place of numbers."""
    chosen: dict[str, str] = {}
    for role, name in choices.items():
        if role not in ROLES:
            raise InputError(f"'{role}' is not something a column can hold; {did_you_mean(role, ROLES)}")
        if name.isdecimal() and name not in names:
            if not 1 <= int(name) <= len(names):
                raise InputError(f"{where}: there is no column {name}; they are numbered from 1 to {len(names)}")
            name = names[int(name) - 1]
        if name and name not in names:
            raise InputError(f"{where}: there is no column '{name}'; {did_you_mean(name, names)}")
        if name and (both := [each for each in chosen if chosen[each] == name]):
            raise InputError(f"the column '{name}' cannot be both {both[0]} and {role}")
        chosen[role] = name
    return chosen


def _only_match(role: str, matches: list[str], where: str) -> str:
    for pattern in _LAST_RESORTS:
        matches = [name for name in matches if not re.fullmatch(pattern, _bare(name))] or matches
    # Beside a track's id, a plain 'id' numbers the detections, as in TrackMate.
    specific = [name for name in matches if _bare(name) != "id"]
    if len(matches) == 2 and len(specific) == 1 and _bare(specific[0]).startswith("track"):
        log.warning("%s: animals are told apart by '%s'; choose another with --column id=NAME", where, specific[0])
        return specific[0]
    if len(matches) > 1:
        raise ambiguous(role, matches, where)
    return matches[0]


def ambiguous(role: str, names: Sequence[str], where: str) -> InputError:
    listed = " and ".join(f"'{name}'" for name in names)
    remedy = f"choose with --column {role}=NAME" if len(set(names)) > 1 else "they differ, so rename one"
    return InputError(f"{where}: the columns {listed} could each be {role}; {remedy}")


def _numbered_animals(names: Sequence[str], where: str) -> dict[str, list[list[str]]]:
    found: dict[str, dict[str, str]] = {}
    for name in names:
        if numbered := _numbered(name):
            animal, axis = numbered
            if axis in found.setdefault(animal, {}):
                raise InputError(f"{where}: the columns '{found[animal][axis]}' and '{name}' hold the same coordinate")
            found[animal][axis] = name
    axes = AXES if any("z" in named for named in found.values()) else AXES[:2]
    for animal, named in found.items():
        if lacking := [axis for axis in axes if axis not in named]:
            raise InputError(f"{where}: animal {animal} has '{next(iter(named.values()))}' but no {lacking[0]} column")
    if len(arenas := {match["arena"] for name in names if (match := _ANIMALTA.fullmatch(name))}) > 1:
        log.warning("%s: the animals are in %d separate arenas, but are measured as one group", where, len(arenas))
    in_order = sorted(found, key=naturally)
    return {animal: [[found[animal][axis] for axis in axes]] for animal in in_order}


def _why_no_positions(names: Sequence[str], found: Mapping[str, list[str]]) -> str:
    axes = ("lon", "lat") if found["lon"] or found["lat"] else ("x", "y")
    lacking = [axis for axis in axes if not found[axis]] or axes
    listed = ", ".join(f"'{name[:30]}'" for name in names[:12]) + (", …" if len(names) > 12 else "")
    return (
        f"no column for {' or '.join(lacking)} among {listed}. Tracks need the columns frame, id, x, y "
        f"or time, x1, y1, x2, y2, …; point to one with another name by --column {lacking[0]}=NAME, or to "
        "the likes of head_x and head_y by --part head"
    )


def chosen_parts(known: Collection[str], part: str | None, where: str) -> list[str]:
    """The parts whose mean is the animal's position: the one asked for, or else all."""
    if part in known:
        return [str(part)]
    if part not in (None, "centroid"):
        hint = did_you_mean(part, known) if known else "the file has one position for each animal"
        raise InputError(f"{where}: there is no body part '{part}'; {hint}")
    return list(known)


def part_columns(names: Sequence[str], part: str | None, has_xy: bool, where: str) -> list[list[str]]:
    """Each wanted part's columns, from the likes of SLEAP's 'head.x' or TRex's 'X#wcentroid'; or none."""
    parts = _named_parts(names, part)
    if part is None and has_xy:
        return []
    if part in (None, "centroid") and part not in parts and (centre := trex_centre(names)):
        return [centre]
    return (
        []
        if part == "centroid" and has_xy and not parts
        else [parts[each] for each in chosen_parts(parts, part, where)]
    )


def trex_centre(names: Sequence[str]) -> list[str]:
    """The columns of the body's centre. TRex's plain X and Y are the head, which it finds only with postures."""
    parts = _named_parts(names, None) if _is_trex(names) else {}
    return next((parts[centre] for centre in _TREX_CENTRES if centre in parts), [])


def _is_trex(names: Sequence[str]) -> bool:
    return any(name.startswith("X#") for name in names)


def _named_parts(names: Sequence[str], part: str | None) -> dict[str, list[str]]:
    # 'force_x' may be anything, so such a name counts only when a part is asked for.
    pattern = _TREX if _is_trex(names) else _SUFFIXED if part else _DOTTED
    found: dict[str, dict[str, str]] = {}
    for name in names:
        if match := pattern.fullmatch(name):
            found.setdefault(match["part"] or "head", {})[match["axis"].lower()] = name
    return {each: [axes[axis] for axis in sorted(axes)] for each, axes in found.items() if {"x", "y"} <= set(axes)}


def centroid(points: Floats) -> Floats:
    """The mean of the parts that are seen, from parts × rows × axes."""
    if len(points) == 1:
        return points[0]
    seen = np.isfinite(points).all(axis=2, keepdims=True)
    return np.where(seen, points, 0).sum(axis=0) / np.where(seen.any(axis=0), seen.sum(axis=0), np.nan)
