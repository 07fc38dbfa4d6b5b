"""Which column holds what, judged from the names that trackers give them.

A role is what a column holds, such as the frame, the id or x.
"""

import logging
import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from flocksweep.support.errors import InputError, did_you_mean, listed
from flocksweep.tracks.formats.interface import NotTracksError, Options
from flocksweep.tracks.recording import assume

log = logging.getLogger(__name__)

AXES = "xyz"
_ANIMAL = (
    "(track(let)?|traj(ectory)?|particle|animal|individual|ind|identity|fish|bird|agent|object|subject|tag"
    "|pers(on)?|ped(estrian)?|collar|device)"
)
_POINT = "(pos(ition)?|cent(er|re|roid)|coord(inate)?s?|cor|loc(ation)?)"
_NUMBER = "(id|idx|index|n[or]|num(ber)?)"
# The names of each role, as `_bare` writes them: in lower case, without punctuation or unit.
_NAMES = {
    "frame": f"(frames?|fr|steps?|ticks?|timestep|imagenumber|slice){_NUMBER}?",
    "time": "(position)?t|(utc|gps|gmt|local|acquisition)?(date)?time(stamps?)?(utc|gmt)?|seconds",
    "date": "(utc|gps|gmt|local)?date(utc|gmt)?",
    "id": f"{_ANIMAL}({_NUMBER}|name|localidentifier)?|individuals|(unique)?id|who|turtle|boid",
    **{axis: f"{_POINT}?{axis}|{axis}({_POINT}|body)" for axis in AXES},
    "position": "pos|position|location|coords|coordinates|centroid|xyz?",  # all axes in one cell, as in "(1.5, 2)"
    "lon": "(location|gps|decimal)?(lon|long|lng|longitude)",
    "lat": "(location|gps|decimal)?(lat|latitude)",
    "visible": "visible",  # Movebank's mark for outliers
    "bodypart": "node(name)?|bodyparts?|keypoints?",  # in a table with a row for each body part
    "score": "instancescore",  # SLEAP's; it is empty where a person placed the animal
    **{f"u{axis}": f"(u|h|heading|dir(ection)?){axis}|{axis}(heading|dir(ection)?)" for axis in AXES},
    **{f"v{axis}": f"v(el(ocity)?)?{axis}|{axis}vel(ocity)?" for axis in AXES},
}
ROLES = tuple(_NAMES)
_NUMBERED = re.compile(
    rf"{_POINT}?(?P<axis>[xyz])(?P<id>\d+)|(?:{_ANIMAL}|id)?(?P<id_first>\d+)(?P<axis_last>[xyz])",
)
_ANIMALTA = re.compile(r"(?i)(?P<axis>[XY])[_ ](?P<id>(?P<arena>Arena_?\d+)[_ ].+)")
# Names that serve only if there is no other for their role, the least likely first.
_LAST_RESORTS = (
    "local.*",
    "(utc|gps|gmt|acquisition).*|.*(utc|gmt)",
    "fr|steps|ticks?|timestamps|uniqueid|who|turtle|boid|[xyz]cor",
    "(collar|device).*",
    "tag.*",
    "(pers|ped).*",
    "track(idx|index)",
    "step",
)
# Words that hint at a clock within a longer name, such as 'Trial time', and words that speak against one.
_CLOCK_WORDS = {
    "frame": "frames?|frm|ticks?|iter(ation)?|image|img|sample|(time)?step",
    "time": "t|ts|.*time(s|stamp)?|elapsed|clock|epoch|sec(ond)?s?|ms|millis(econds)?|minutes|zeit|temps|ti?empo|tijd",
}
_NOT_A_CLOCK = "to|in|per|delta|diff|lag|rate|interval|duration|exposure|zone|width|height|size|length|lifetime"

_TIME_UNITS = {
    "ns": "ns|nanoseconds?",
    "us": "[uμ]s|[uμ]sec|microseconds?",
    "ms": "ms|msecs?|millis|milliseconds?",
    "s": "s|secs?|seconds?",
    "min": "min|mins|minutes?",
    "h": "h|hrs?|hours?",
    "d": "days",
}
_UNIT = re.compile("|".join(["px|pix|pixels?|[cmuμk]?m|bl|deg|dd", *_TIME_UNITS.values()]))
# What R makes of a byte-order mark, and of the '#' before a header.
_R_PREFIX = re.compile(r"^(ï\.\.|X\.U\.FEFF\.|X\.+(?=(?i:id|pers|fr|step|time)))")
# pandas and R number the names that a header repeats: x, y, x.1, y.1.
_REPEATED = re.compile(r"(?P<axis>[xyzXYZ])(\.(?P<id>\d+))?")

# The names of body parts' coordinates: TRex's 'X#wcentroid', SLEAP's 'head.x', and the likes of 'head_x'.
_TREX = re.compile(r"(?P<axis>[XY])([#._](?P<part>[wp]?centroid|head))?([ ._(]+(cm|px)[.)]?)?")
_DOTTED = re.compile(r"(?P<part>.+)\.(?P<axis>[xyzXYZ])")
_SUFFIXED = re.compile(r"(?P<part>.+)[._ ](?P<axis>[xyzXYZ])")
_ANIMAL_AND_PART = re.compile(r"(?P<animal>\D*\d+)[._ ](?P<part>.+)")
_TREX_CENTRES = ("wcentroid", "centroid", "pcentroid")
_NOT_A_PART = re.compile(
    r"(?i)(.*[._ ])?(acc|accel\w*|mag|magnet\w*|gyro\w*|vel|velocity|speed|force|heading|direction|tilt|activity)"
    r"([._ ].*)?"
)
_ON_A_MAP = {"x": "(utm)?easting|utmx", "y": "(utm)?northing|utmy"}


@dataclass(frozen=True)
class Columns:
    """The columns of a table that are to be read.

    `animals` gives, for each animal, the coordinate columns of each of its body parts. A long table has one entry
    there, whose name is empty.
    """

    roles: dict[str, str]
    animals: dict[str, list[list[str]]]
    likelihoods: dict[str, str] = field(default_factory=dict)  # the column that rates a body part, by its x column
    spare: list[str] = field(default_factory=list)  # the position, should the chosen columns be empty
    guessed: tuple[str, ...] = ()  # roles that a name only hints at; they are dropped if the values do not fit
    time_unit: str = ""

    @property
    def is_wide(self) -> bool:
        """Whether each animal has columns of its own."""
        return "" not in self.animals

    @property
    def coordinates(self) -> list[str]:
        """The names of all the columns that hold positions."""
        return [name for parts in self.animals.values() for axes in parts for name in axes]

    @property
    def used(self) -> list[str]:
        """The names of all the columns that are to be read."""
        return list(dict.fromkeys([*self.roles.values(), *self.coordinates, *self.likelihoods.values(), *self.spare]))


def find_columns(names: Sequence[str], options: Options, where: str) -> Columns:
    """Give the columns their roles, by the user's choices and then by their names. `where` begins any message."""
    chosen = _checked_choices(names, options.columns, where)
    free = [name for name in dict.fromkeys(names) if name not in chosen.values()]
    matches = _matches(free, chosen)
    position_roles, animals = _positions(free, matches, chosen, options.part, where)

    wanted = [role for role in ROLES if role not in (*AXES, "lon", "lat", "position") or role in position_roles]
    guessed = []
    # A collar's x and y may be its activity sensor. The degrees are read too, and will tell.
    if "x" in position_roles and "x" not in chosen and len(matches["lon"]) == len(matches["lat"]) == 1:
        guessed = ["lon", "lat"]
    if "lon" not in position_roles and not guessed:
        wanted.remove("visible")
    if "" not in animals:
        wanted = ["frame", "time", "date"]
    roles = {role: _only_match(role, matches[role], where) for role in wanted + guessed if matches[role]}
    if position_roles:
        animals = {"": [[roles[role] for role in position_roles]]}

    clocks = _guessed_clocks(free, roles, chosen)
    roles |= clocks
    spare = _trex_centre(free) if "x" in position_roles and "x" not in chosen else []
    time = roles.get("time", "")
    unit = time_unit(time)
    if not unit and _is_trex(names):
        unit = {"time": "s", "timestamp": "us"}.get(time, "")
    return Columns(roles, animals, _likelihoods(free, animals), spare, (*guessed, *clocks), unit)


def _matches(free: list[str], chosen: Mapping[str, str]) -> dict[str, list[str]]:
    """For each role, the columns that could hold it."""
    is_trex = _is_trex(free)
    if is_trex:
        # Its other points of the body are body parts, and its tracklets are pieces of one animal's track.
        free = [name for name in free if not re.match(r"[XY][#._][wp]?centroid|tracklet", name)]
    matches = {role: [name for name in free if _role(name) == role] for role in ROLES}
    if is_trex and "time" in matches["time"]:
        matches["time"] = ["time"]
    for role, name in chosen.items():
        matches[role] = [name] if name else []
    if matches["frame"] and len(matches["time"]) > 1:  # the time only labels the frames, so any will do
        matches["time"] = sorted(matches["time"], key=lambda name: _bare(name) != "time")[:1]
        assume(f"of several columns of times, '{matches['time'][0]}' is used; --column time=NAME chooses another")
    if sorted(matches["x"]) == ["X", "x"] and matches["y"] == ["y"]:
        matches["x"] = ["x"]
        assume("the column 'X' holds the row numbers that R adds, and 'x' the coordinate")
    if not any(matches[role] for role in ("x", "y", "lon", "lat")):
        for axis, pattern in _ON_A_MAP.items():
            matches[axis] = [name for name in free if re.fullmatch(pattern, _bare(name))]
    return matches


def _positions(
    free: list[str], matches: Mapping[str, list[str]], chosen: Mapping[str, str], part: str | None, where: str
) -> tuple[list[str], dict[str, list[list[str]]]]:
    """Where the positions are: either the roles that hold them, or each animal's columns."""
    long_table: dict[str, list[list[str]]] = {"": []}
    axes = [axis for axis in AXES if matches[axis]] if matches["x"] and matches["y"] else []
    degrees = ["lon", "lat"] if matches["lon"] and matches["lat"] else []
    if chosen.get("position"):
        return ["position"], long_table
    if degrees and chosen.get("lon"):
        return degrees, long_table
    if axes and (chosen.get("x") or matches["bodypart"]):
        return axes, long_table

    if not matches["id"]:
        animals = _repeated_animals(free) or _animals_with_parts(free, part, where)
        if animals:
            return [], animals
    # Without a column of ids, the likes of 'fish1.x' are animals and not body parts.
    candidates = [name for name in free if matches["id"] or not _numbered(name)]
    parts = _part_columns(candidates, part, bool(axes or degrees), where)
    if parts:
        return [], {"": parts}
    if axes or degrees:
        return axes or degrees, long_table
    animals = _numbered_animals(free, where)
    if animals:
        return [], animals
    if matches["position"]:
        return ["position"], long_table
    raise NotTracksError(f"{where}: {_why_no_positions(free, matches)}")


def _guessed_clocks(free: list[str], roles: Mapping[str, str], chosen: Mapping[str, str]) -> dict[str, str]:
    """The first columns whose names hint at a frame or a time, where no name says so outright.

    A further one is the 'other time', which serves if the time turns out to begin afresh for each animal.
    """
    guesses: dict[str, str] = {}
    if "time" in chosen:
        return guesses
    hints = {**_CLOCK_WORDS, "other time": _CLOCK_WORDS["time"]}
    if "time" in roles:
        del hints["frame"]
    for name in free:
        words = _words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
        if _role(name) or any(re.fullmatch(_NOT_A_CLOCK, word) for word in words):
            continue
        for role, pattern in hints.items():
            if role not in (*roles, *chosen, *guesses) and any(re.fullmatch(pattern, word) for word in words):
                guesses[role] = name
                break
    return guesses


def _likelihoods(names: Sequence[str], animals: Mapping[str, list[list[str]]]) -> dict[str, str]:
    """The likes of 'head_likelihood' for 'head_x', as in DeepLabCut's table once its header is flattened."""
    x_columns = [axes[0] for parts in animals.values() for axes in parts]
    return {x: x[:-1] + "likelihood" for x in x_columns if len(x) > 1 and x[:-1] + "likelihood" in names}


def deeplabcut_columns(labels: Sequence[Sequence[str]], options: Options, where: str) -> tuple[list[str], Columns]:
    """Name DeepLabCut's columns and give them their roles.

    Each label is (scorer, perhaps individual, body part, coordinate). The first column, the index, has no label.
    """
    # The index of labelled images has three columns: two folders and the image's name.
    folders = next((place for place, label in enumerate(labels) if any(label)), 0)
    labels = labels[folders:]
    names = [" ".join(label[1:]) for label in labels]
    found: dict[str, dict[str, dict[str, str]]] = {}
    for (_, *individual, part, coordinate), name in zip(labels, names, strict=True):
        if coordinate in (*AXES, "likelihood"):
            animal = "".join(individual) or "animal"
            found.setdefault(animal, {}).setdefault(part, {})[coordinate] = name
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
    index = [f"folder {number}" for number in range(folders)] + ["frame"]
    return index + names, Columns({"frame": "frame"}, animals, likelihoods)


def count_known(names: Sequence[str], chosen: Mapping[str, str]) -> int:
    """Count the names that mean something here. A header has more of them than a title has."""
    return sum(bool(name and (name in chosen.values() or _role(name) or _numbered(name))) for name in set(names))


def time_unit(name: str) -> str:
    """Return the unit of time in a name such as 'time (ms)', or an empty string."""
    words = _words(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name))
    for unit, pattern in _TIME_UNITS.items():
        if words and re.fullmatch(pattern, words[-1]):
            return unit
    return ""


def natural_order(name: str) -> list[str]:
    """Return a key that sorts 'fish2' before 'fish10'."""
    return [piece.zfill(20) if piece.isdecimal() else piece for piece in re.split(r"(\d+)", name)]


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", name).casefold())


def _bare(name: str) -> str:
    """The name without case, punctuation or unit: 'Position_X (cm)' is 'positionx'."""
    name = _R_PREFIX.sub("", name)
    words = _words(re.sub(r"[(\[].*[)\]]", "", name)) or _words(name)  # NetLogo writes '[step]'
    while len(words) > 1 and _UNIT.fullmatch(words[-1]):
        words.pop()
    return "".join(words)


def _role(name: str) -> str | None:
    bare = _bare(name)
    return next((role for role, pattern in _NAMES.items() if re.fullmatch(pattern, bare)), None)


def _numbered(name: str) -> tuple[str, str] | None:
    """The animal and axis in a name such as 'x12', 'fish12_x' or 'X_Arena0_Ind12'."""
    if match := _ANIMALTA.fullmatch(name):
        return match["id"], match["axis"].lower()
    # R puts an X before a name that begins with a digit.
    if match := _NUMBERED.fullmatch(_bare(re.sub(r"^X(?=\d+[._]?[xyzXYZ]$)", "", name))):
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
        if name and name in chosen.values():
            other = next(each for each in chosen if chosen[each] == name)
            raise InputError(f"the column '{name}' cannot be both {other} and {role}")
        chosen[role] = name
    return chosen


def _only_match(role: str, matches: list[str], where: str) -> str:
    """The likeliest of the columns that could hold a role. If none is likelier than the others, the user must say."""
    likeliest = [name for name in matches if _bare(name) == "individuallocalidentifier"]
    if len(likeliest) == 1:  # Movebank defines this as the animal
        return likeliest[0]
    likeliest = matches
    for pattern in _LAST_RESORTS:
        likeliest = [name for name in likeliest if not re.fullmatch(pattern, _bare(name))] or likeliest
    # Beside a track's id, a plain 'id' numbers the detections, as in TrackMate.
    specific = [name for name in likeliest if _bare(name) != "id"]
    if len(specific) == 1 and _bare(specific[0]).startswith("track"):
        likeliest = specific
    if len(likeliest) > 1:
        raise ambiguous(role, likeliest, where)
    if len(matches) > 1:
        others = " or ".join(f"'{name}'" for name in matches if name not in likeliest)
        assume(f"the column '{likeliest[0]}' holds the {role}, and not {others}; --column {role}=NAME chooses another")
    return likeliest[0]


def ambiguous(role: str, names: Sequence[str], where: str) -> InputError:
    """Return the error for several columns that could each hold one role."""
    quoted = " and ".join(f"'{name}'" for name in names)
    remedy = f"choose with --column {role}=NAME" if len(set(names)) > 1 else "they differ, so rename one"
    return InputError(f"{where}: the columns {quoted} could each be {role}; {remedy}")


def _numbered_animals(names: Sequence[str], where: str) -> dict[str, list[list[str]]]:
    """The animals of a wide table such as x1, y1, x2, y2."""
    found: dict[str, dict[str, str]] = {}
    for name in names:
        if numbered := _numbered(name):
            animal, axis = numbered
            if axis in found.setdefault(animal, {}):
                raise InputError(f"{where}: the columns '{found[animal][axis]}' and '{name}' hold the same coordinate")
            found[animal][axis] = name
    axes = AXES if any("z" in named for named in found.values()) else AXES[:2]
    for animal, named in found.items():
        lacking = [axis for axis in axes if axis not in named]
        if lacking:
            raise InputError(f"{where}: animal {animal} has '{next(iter(named.values()))}' but no {lacking[0]} column")
    arenas = {match["arena"] for match in map(_ANIMALTA.fullmatch, names) if match}
    if len(arenas) > 1:
        log.warning("%s: the animals are in %d separate arenas, but are measured as one group", where, len(arenas))
    in_order = sorted(found, key=natural_order)
    return {animal: [[found[animal][axis] for axis in axes]] for animal in in_order}


def _repeated_animals(names: Sequence[str]) -> dict[str, list[list[str]]]:
    """The animals of a wide table such as x, y, x.1, y.1."""
    found: dict[str, dict[str, str]] = {}
    for name in names:
        if match := _REPEATED.fullmatch(name):
            found.setdefault(match["id"] or "0", {})[match["axis"].lower()] = name
    animals = _complete(found)
    if len(animals) < 2 or "0" not in animals:
        return {}
    assume("each repeat of the columns x and y is another animal")
    return {animal: [axes] for animal, axes in animals.items()}


def _animals_with_parts(names: Sequence[str], part: str | None, where: str) -> dict[str, list[list[str]]]:
    """The animals of a wide table such as track0.head.x, track0.head.y, track1.head.x, track1.head.y."""
    found: dict[str, dict[str, list[str]]] = {}
    for name, axes in _named_parts([name for name in names if _role(name) is None], _SUFFIXED).items():
        match = _ANIMAL_AND_PART.fullmatch(name)
        if match is None:
            return {}
        found.setdefault(match["animal"], {})[match["part"]] = axes
    if len(found) < 2 or any(_role(name) == "x" for name in names):
        return {}
    assume(f"{listed(list(found))} in the columns' names are animals")
    return {animal: [parts[each] for each in chosen_parts(parts, part, where)] for animal, parts in found.items()}


def _why_no_positions(names: Sequence[str], matches: Mapping[str, list[str]]) -> str:
    axes = ("lon", "lat") if matches["lon"] or matches["lat"] else ("x", "y")
    lacking = [axis for axis in axes if not matches[axis]] or axes
    quoted = [f"'{name[:30]}'" for name in names[:12]]
    if len(names) > 12:
        quoted.append("…")
    return (
        f"no column for {' or '.join(lacking)} among {', '.join(quoted)}. Tracks need the columns frame, id, x, y "
        f"or time, x1, y1, x2, y2, …; point to one with another name by --column {lacking[0]}=NAME, or to "
        "the likes of head_x and head_y by --part head"
    )


def chosen_parts(known: Collection[str], part: str | None, where: str) -> list[str]:
    """Return the body parts whose mean is the animal's position: the one asked for, or else all."""
    if part in known:
        return [str(part)]
    if part not in (None, "centroid"):
        hint = did_you_mean(part, known) if known else "the file has one position for each animal"
        raise InputError(f"{where}: there is no body part '{part}'; {hint}")
    return list(known)


def _part_columns(names: Sequence[str], part: str | None, has_position: bool, where: str) -> list[list[str]]:
    """The columns of each body part that is wanted. There are none if the table's plain position serves."""
    if part is None and has_position:
        return []
    if _is_trex(names):
        parts = _named_parts(names, _TREX)
    elif part:  # 'force_x' may be anything, so such a name counts only when a part is asked for
        parts = _named_parts(names, _SUFFIXED)
    else:
        parts = _named_parts(names, _DOTTED)
    if part in parts:
        return [parts[str(part)]]
    if part in (None, "centroid") and _trex_centre(names):
        return [_trex_centre(names)]
    parts = {name: axes for name, axes in parts.items() if not _NOT_A_PART.fullmatch(name)}
    if part == "centroid" and has_position and not parts:
        return []
    is_sleap = any(_bare(name) in ("frameidx", "instancescore") for name in names)
    if parts and part is None and not is_sleap:
        assume(f"an animal's position is the mean of the body parts {listed(list(parts))}; --part chooses one")
    return [parts[each] for each in chosen_parts(parts, part, where)]


def _is_trex(names: Sequence[str]) -> bool:
    if any(re.match(r"X(#|[._][wp]centroid)", name) for name in names):
        return True
    return "X" in names and any(name in names for name in ("midline_x", "num_pixels", "cm_per_pixel", "tracklets"))


def _trex_centre(names: Sequence[str]) -> list[str]:
    """The columns of the body's centre. TRex's plain X and Y are the head, which it finds only with postures."""
    parts = _named_parts(names, _TREX) if _is_trex(names) else {}
    return next((parts[centre] for centre in _TREX_CENTRES if centre in parts), [])


def _named_parts(names: Sequence[str], pattern: re.Pattern[str]) -> dict[str, list[str]]:
    """The coordinate columns of each body part whose names fit the pattern."""
    found: dict[str, dict[str, str]] = {}
    for name in names:
        if match := pattern.fullmatch(name):
            found.setdefault(match["part"] or "head", {})[match["axis"].lower()] = name
    return _complete(found)


def _complete(points: Mapping[str, Mapping[str, str]]) -> dict[str, list[str]]:
    """The points that have both an x and a y, each with its columns in the order of the axes."""
    return {name: [axes[axis] for axis in sorted(axes)] for name, axes in points.items() if {"x", "y"} <= set(axes)}
