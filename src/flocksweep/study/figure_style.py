"""A figure's size, formats and matplotlib style. matplotlib is loaded only to check a style that a config gives."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, Self, get_args

from pydantic import field_validator

from flocksweep.support.errors import did_you_mean
from flocksweep.support.schema import Settings, as_name, as_number
from flocksweep.support.text import read_text

Format = Literal["png", "pdf", "svg"]
FORMATS: tuple[Format, ...] = get_args(Format)
USUAL_FORMATS: tuple[Format, ...] = ("png", "pdf")
_TO_AN_INCH = {"in": 1, "cm": 2.54, "mm": 25.4, "pt": 72}
_SMALLEST, _LARGEST = 0.5, 60  # inches
_BEFORE_COMMENT = re.compile(r'(?:[^#"]|"[^"]*")*')


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [given]


def _inches(given: Any) -> float:
    with_unit = re.fullmatch(rf"(.+?)\s*({'|'.join(_TO_AN_INCH)})", str(given).strip())
    number, unit = with_unit.groups() if with_unit else (given, "in")
    if not isinstance(number := as_number(number), int | float):
        raise ValueError(f"needs a width, or [width, height], in inches or as in 85mm, not {given!r}")
    if not _SMALLEST <= (inches := number / _TO_AN_INCH[unit]) <= _LARGEST:
        raise ValueError(f"{number:g} {unit} is not between {_SMALLEST} and {_LARGEST} inches; a unit goes as in 85mm")
    return inches


def _read_style(file: Path) -> dict[str, str]:
    """Its settings become part of the config, so that a change to the file draws the figures again."""
    settings: dict[str, str] = {}
    for number, line in enumerate(read_text(file).splitlines(), 1):
        key, colon, value = (part.strip() for part in _BEFORE_COMMENT.findall(line)[0].partition(":"))
        if key and not colon:
            raise ValueError(f"{file}, line {number}: needs `key: value`, not '{key}'")
        settings |= {key: re.sub(r'^"([^"]*)"$', r"\1", value)} if key else {}
    return settings


def _checked_style(given: Any) -> str | dict[str, Any]:
    import matplotlib.style

    source, names = "", ["default", *matplotlib.style.available]
    if isinstance(given, str | Path):
        if given in names:
            return str(given)
        if not (Path(given).suffix == ".mplstyle" or Path(given).is_file()):
            raise ValueError(f"there is no style or file '{given}'; {did_you_mean(str(given), names)}")
        source, given = f"{given}: ", _read_style(Path(given))
    if not isinstance(given, dict):
        raise ValueError(f"needs a style's name, a .mplstyle file, or rcParams as in {{font.size: 8}}, not {given!r}")
    for key, value in given.items():
        if key not in (validators := matplotlib.RcParams.validate):
            raise ValueError(f"{source}matplotlib has no setting '{key}'; {did_you_mean(str(key), validators)}")
        try:
            validators[key](value)
        except (TypeError, ValueError, RuntimeError) as error:
            raise ValueError(f"{source}{key}: {error}") from None
    return {key: value for key, value in given.items() if key != "backend"}


def find_style_files(values: dict[str, Any], folder: Path) -> None:
    """Give the style files that a config's values name their whole paths: they lie beside it."""

    def found(style: Any) -> Any:
        with suppress(TypeError, OSError):
            if (file := folder / Path(style).expanduser()).suffix == ".mplstyle" or file.is_file():
                return str(file)
        return style

    figures = values.get("figures")
    for look in (values.get("figure_defaults"), *(figures.values() if isinstance(figures, dict) else ())):
        if isinstance(look, dict) and look.get("style"):
            look["style"] = list(map(found, _listed(look["style"])))


class FigureStyle(Settings):
    size: list[float] | None = None  # in inches: the width, and perhaps the height
    formats: list[Format] | None = None
    style: list[str | dict[str, Any]] = []  # names of matplotlib's styles, and rcParams; later ones win

    @field_validator("size", mode="before")
    @classmethod
    def _in_inches(cls, given: Any) -> Any:
        if len(_listed(given)) not in (1, 2):
            raise ValueError("needs a width, or [width, height]")
        return None if given is None else list(map(_inches, _listed(given)))

    @field_validator("formats", mode="before")
    @classmethod
    def _format_names(cls, given: Any) -> Any:
        return None if given is None else [as_name(str(name)).lstrip(".") for name in _listed(given)]

    @field_validator("style", mode="before")
    @classmethod
    def _known_styles(cls, given: Any) -> Any:
        return list(map(_checked_style, _listed(given or [])))

    @property
    def endings(self) -> tuple[Format, ...]:
        """Of its files. There is always a PNG, for the report."""
        wanted = USUAL_FORMATS if self.formats is None else ("png", *self.formats)
        return tuple(name for name in FORMATS if name in wanted)

    def with_defaults(self, defaults: "FigureStyle") -> Self:
        formats = defaults.formats if self.formats is None else self.formats
        look = {"size": self.size or defaults.size, "formats": formats, "style": defaults.style + self.style}
        return self.model_copy(update=look)
