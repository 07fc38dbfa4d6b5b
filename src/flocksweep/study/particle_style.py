"""The key `particle_style` of a study: how its snapshots, its movies and the report's player draw the particles."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from flocksweep.support.schema import SettingError, Settings, as_number, checked

OFF = "none"  # as a snapshot's `hue` or `diameter`, this turns the study's off


def _checked_diameter(given: Any) -> Any:
    diameter = as_number(given)
    is_name = isinstance(diameter, str) and diameter.isidentifier()
    is_length = isinstance(diameter, int | float) and diameter > 0
    if not (is_name or is_length):
        raise ValueError(f"needs a positive length, or the name of a parameter or a trait, not {given!r}")
    return diameter


Diameter = Annotated[float | str, BeforeValidator(_checked_diameter)]


class ParticleStyle(Settings):
    """The colour and the size of a study's particles. docs/figures.md explains the keys."""

    hue: str | None = None  # "heading", or a trait's name
    diameter: Diameter | None = None  # a length, or the name of a trait or a parameter
    cyclic: bool | None = None  # whether the hue is an angle; by default its name decides

    @model_validator(mode="after")
    def _check_cyclic(self) -> Self:
        if self.cyclic is not None and self.hue is None:
            raise SettingError(["cyclic"], "has no effect without `hue`")
        return self

    def overridden(self, hue: str | None, diameter: float | str | None, cyclic: bool | None) -> "ParticleStyle":
        """Return the style with those of a snapshot's keys that are given."""
        if hue is None:
            hue = self.hue
        if cyclic is None and hue == self.hue:
            cyclic = self.cyclic
        if diameter is None:
            diameter = self.diameter
        keys = {"hue": None if hue == OFF else hue, "diameter": None if diameter == OFF else diameter, "cyclic": cyclic}
        return checked(ParticleStyle, keys)
