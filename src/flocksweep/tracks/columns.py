"""Which column holds what, judged from the names that trackers give them."""

import logging
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from flocksweep.errors import InputError, did_you_mean

log = logging.getLogger(__name__)

AXES = "xyz"
_ANIMAL = "(track(let)?|traj(ectory)?|particle|animal|individual|ind|identity|fish|bird|agent|object|subject|tag)"
_POINT = "(pos(ition)?|cent(er|re|roid)|coord(inate)?s?|loc(ation)?)"
_NUMBER = "(id|idx|index|n[or]|num(ber)?)"
_NAMES = {
    "frame": f"(frames?|step|timestep|imagenumber|slice){_NUMBER}?",
    "time": "(position)?t|time(stamp)?|datetime|seconds",
    "id": f"{_ANIMAL}({_NUMBER}|name)?|individuals|id",
    **{axis: f"{_POINT}?{axis}|{axis}({_POINT}|body)" for axis in AXES},
    **{f"u{axis}": f"(u|h|heading|dir(ection)?){axis}|{axis}(heading|dir(ection)?)" for axis in AXES},
    **{f"v{axis}": f"v(el(ocity)?)?{axis}|{axis}vel(ocity)?" for axis in AXES},
}
ROLES = tuple(_NAMES)
_NUMBERED = re.compile(
    rf"{_POINT}?(?P<axis>[xyz])(?P<id>\d+)|(?:{_ANIMAL}|id)?(?P<id_first>\d+)(?P<axis_last>[xyz])",
)
_TIME_UNITS = {"s": "s", "sec": "s", "secs": "s", "seconds": "s", "ms": "ms", "min": "min", "h": "h"}
_UNITS = {"px", "pix", "pixel", "pixels", "m", "cm", "mm", "um", "μm", "km", "bl", *_TIME_UNITS}


@dataclass(frozen=True)
class Columns:
    """`roles` gives the column for each role found. In a wide table, `animals` gives each animal's axes."""

    roles: dict[str, str]
    animals: dict[str, list[str]]

    def vector(self, prefix: str = "") -> list[str]:
        """The columns of the position, or with prefix 'u' the heading, or with 'v' the velocity."""
        names = [self.roles.get(prefix + axis) for axis in AXES]
        return [name for name in names if name] if names[0] and names[1] else []

    @property
    def coordinates(self) -> list[str]:
        return [name for axes in self.animals.values() for name in axes] or self.vector()

    @property
    def used(self) -> list[str]:
        return list(dict.fromkeys([*self.roles.values(), *self.coordinates]))


def find_columns(names: Sequence[str], chosen: Mapping[str, str], where: str) -> Columns:
    """Give the columns their roles. `chosen` is the user's word on it, and `where` begins any message."""
    _check_choices(names, chosen, where)
    free = [name for name in names if name not in chosen.values()]
    roles = {role: name for role, name in chosen.items() if name}
    for role in ROLES:
        if role not in chosen and (matches := [name for name in free if _role(name) == role]):
            roles[role] = _only_match(role, matches, where)
    columns = Columns(roles, {} if "x" in roles and "y" in roles else _numbered_animals(free, where))
    if not columns.coordinates:
        raise InputError(f"{where}: {_why_no_positions(names, roles)}")
    return columns


def count_known(names: Sequence[str], chosen: Mapping[str, str]) -> int:
    """How many of the names mean something here: a header has more of them than a title has."""
    return sum(bool(name and (name in chosen.values() or _role(name) or _numbered(name))) for name in set(names))


def time_unit(name: str) -> str:
    """The unit in a name such as 'time (ms)', or nothing."""
    return _TIME_UNITS.get(_words(name)[-1], "") if _words(name) else ""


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
    """The animal and axis in a name such as 'x12' or 'fish12_x'."""
    if match := _NUMBERED.fullmatch(_bare(name)):
        return match["id"] or match["id_first"], match["axis"] or match["axis_last"]
    return None


def _check_choices(names: Sequence[str], chosen: Mapping[str, str], where: str) -> None:
    for role, name in chosen.items():
        if role not in ROLES:
            raise InputError(f"'{role}' is not something a column can hold; {did_you_mean(role, ROLES)}")
        if name and name not in names:
            raise InputError(f"{where}: there is no column '{name}'; {did_you_mean(name, names)}")
        if name and len(both := [each for each in chosen if chosen[each] == name]) > 1:
            raise InputError(f"the column '{name}' cannot be both {both[0]} and {both[1]}")


def _only_match(role: str, matches: list[str], where: str) -> str:
    # Beside a track's id, a plain 'id' numbers the detections, as in TrackMate.
    specific = [name for name in matches if _bare(name) != "id"]
    if len(matches) == 2 and len(specific) == 1 and _bare(specific[0]).startswith("track"):
        log.warning("%s: animals are told apart by '%s'; choose another with --column id=NAME", where, specific[0])
        return specific[0]
    if len(matches) > 1:
        listed = " and ".join(f"'{name}'" for name in matches)
        raise InputError(f"{where}: the columns {listed} could each be {role}; choose with --column {role}=NAME")
    return matches[0]


def _numbered_animals(names: Sequence[str], where: str) -> dict[str, list[str]]:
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
    return {animal: [found[animal][axis] for axis in axes] for animal in sorted(found, key=int)}


def _why_no_positions(names: Sequence[str], roles: Mapping[str, str]) -> str:
    if any(re.fullmatch("(location)?lat(itude)?", _bare(name)) for name in names):
        return "latitude and longitude are not lengths; project them to x and y in metres first"
    lacking = [axis for axis in "xy" if axis not in roles]
    listed = ", ".join(f"'{name[:30]}'" for name in names[:12]) + (", …" if len(names) > 12 else "")
    return (
        f"no column for {' or '.join(lacking)} among {listed}. Tracks need the columns frame, id, x, y "
        f"or time, x1, y1, x2, y2, …; point to one with another name by --column {lacking[0]}=NAME"
    )
