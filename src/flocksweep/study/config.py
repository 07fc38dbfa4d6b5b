"""A whole config: its studies, and the figures and claims that rest on them."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from flocksweep.study.categories import REGIME, combined
from flocksweep.study.claims import Claim
from flocksweep.study.columns import curve_names, names_for_formulas, table_names
from flocksweep.study.figures import FigureSpec, FigureStyle, Panel
from flocksweep.study.fits import FitInConfig
from flocksweep.study.formulas import unknown_name
from flocksweep.study.pattern_checks import unknown_category, unknown_category_in
from flocksweep.study.study import Study
from flocksweep.support.errors import did_you_mean
from flocksweep.support.schema import Key, SettingError, Settings, as_name, as_number
from flocksweep.support.text import marks_as_letters, words_in

_MOST_LETTERS = 80
_MOST_BYTES = 240  # a file's name may have 255 bytes, including its extension
_RESERVED_NAMES = ("figures", "logs", "movies", "reports", "tracks", "claims.parquet", "report.html", "readme.md")


def usable_name(name: str) -> str:
    """Return a name that a study may have, as like this one as can be."""
    usable = "_".join(words_in(name)).strip("_")[: _MOST_LETTERS // 2]
    return "study" if not usable or usable.lower() in _RESERVED_NAMES else usable


def _check_names(names: Iterable[str], reserved: tuple[str, ...] = ()) -> None:
    """Check that each name can be the name of a file of its own, on any disk."""
    seen = set()
    for name in names:
        if not re.fullmatch(r"\w[\w.-]*", marks_as_letters(name)) or ".." in name:
            suggestion = "_".join(words_in(name)).strip("_")[:_MOST_LETTERS] or "my_study"
            cause = f"a name becomes a file's, so use letters, digits, _ and -, as in '{suggestion}'"
            raise SettingError([name], cause)
        if len(name) > _MOST_LETTERS or len(name.encode()) > _MOST_BYTES:
            raise SettingError([name], f"a name becomes a file's, so use at most {_MOST_LETTERS} letters")
        folded = unicodedata.normalize("NFC", name.lower())
        if folded in reserved:
            raise SettingError([name], "this name is taken by another part of the results folder")
        if folded in seen:
            cause = "differs from another name only in case or in how an accent is encoded"
            raise SettingError([name], f"{cause}, which some disks do not tell apart")
        seen.add(folded)


def _possible_curves(study: Study) -> list[str]:
    """Until a study has been checked, any of its custom measures may prove to be a curve."""
    unknown = study.dynamics.own_measures if study.custom_curves is None and study.custom_code else []
    return [*curve_names(study), *unknown]


def _what_study_lacks(panel: Panel, study: Study) -> str | None:
    """Say what a panel needs that the study does not have, if there is anything."""
    tables = table_names(study)
    shows_patterns = panel.kind in ("phases", "rates", "timeline") and panel.value != REGIME
    if panel.kind == "loop" and not study.ramp:
        return "a ramp"
    if panel.table != "runs" and panel.table not in tables:
        return f"a table of {panel.table}"
    if panel.kind == "timeline" and not (study.timeline or study.ramp):
        return "a timeline or a ramp"
    if panel.stage and "cycles" not in names_for_formulas(study):
        return "a timeline and the measure expanse"
    if panel.kind == "sensitivity" and "sensitivity" not in tables:
        return "a sample with `sensitivity: true`"
    if panel.source == "finite_size" and not study.critical_point:
        return "the key `critical_point`"
    if panel.measure and panel.measure not in _possible_curves(study):
        return f"the curve {panel.measure} among its measures"
    if study.tracker and (shows_patterns or panel.branches or panel.kind == "snapshot"):
        return "patterns"
    if panel.kind == "survival" and not study.dynamics.outcomes:
        return "outcomes"
    if panel.kind == "vision" and "blind_angle" not in study.fixed_parameters:
        return "a fixed blind_angle"
    if (shows_patterns or panel.branches) and study.dynamics.outcomes:
        return "patterns"
    return None


class Comparison(Settings):
    """The figures and claims of a config, or of the file that its key `source` names."""

    figures: dict[str, FigureSpec] = {}
    claims: list[Claim] = []

    @field_validator("figures")
    @classmethod
    def _check_figure_names(cls, figures: dict[str, FigureSpec]) -> dict[str, FigureSpec]:
        _check_names(figures)
        return figures


class Config(Comparison):
    """A checked config. docs/studies.md explains the keys."""

    title: str = ""
    seed: int = Field(0, ge=0)
    results: str = "results"
    replicates: int | None = Field(None, ge=1)  # a cap on every study's
    replicates_per_job: Literal["auto"] | int = "auto"
    job_minutes: float | None = Field(None, gt=0)
    keep_old_runs: bool = False
    source: str | None = None
    figure_defaults: FigureStyle = FigureStyle.model_construct()
    studies: dict[str, Study] = Field(min_length=1)  # with a study for each fit, under the fit's name
    fits: dict[str, FitInConfig] = {}

    @field_validator("results")
    @classmethod
    def _check_folder(cls, folder: str) -> str:
        if not folder.strip() or re.search(r"[{}\n\0]", folder):
            raise ValueError("must be a folder's path, without braces")
        return folder

    @field_validator("replicates_per_job", mode="before")
    @classmethod
    def _auto_or_count(cls, given: Any) -> Any:
        count = as_number(given)
        if (isinstance(count, int) and count >= 1) or as_name(str(given)) == "auto":
            return count
        raise ValueError(f"must be `auto` or a whole number from 1, not {given!r}")

    @field_validator("studies", mode="before")
    @classmethod
    def _check_study_names(cls, studies: Any) -> Any:
        if isinstance(studies, dict):
            _check_names(studies, _RESERVED_NAMES)
        return studies

    @model_validator(mode="after")
    def check_references(self) -> Self:
        """Raise a `SettingError` if a figure or a claim names what its study does not have."""
        for name, figure in self.figures.items():
            self.check_figure(("figures", name), figure)
        self.check_claims()
        return self

    def check_claims(self) -> None:
        """Raise a `SettingError` if a claim names what its study does not have."""
        for index, claim in enumerate(self.claims):
            if claim.pattern is not None and claim.study in self.studies:
                complaint = unknown_category("pattern", claim.pattern, self.studies[claim.study].categories)
                if complaint:
                    raise SettingError(("claims", index, "pattern"), complaint + self._advice_on_names([claim.study]))
            self._check_formulas(("claims", index), claim.study, claim.formulas())
            self._check_categories(("claims", index), [claim.study], claim.formulas())

    def _advice_on_names(self, studies: list[str]) -> str:
        if any(isinstance(self.studies[name].patterns, str) for name in studies):
            return " (if its function can give that name, list all its names under `pattern_names`)"
        return ""

    def _check_categories(self, key: Key, studies: list[str], formulas: Iterable[tuple[Key, str]]) -> None:
        """A pattern that a formula names must be one of some of these studies'."""
        if any(self.studies[name].awaits_pattern_names for name in studies):
            return  # the job checks again, once the runs have told the names
        categories = combined(self.studies[name].categories for name in studies)
        for within, formula in formulas:
            complaint = unknown_category_in(formula, categories)
            if complaint:
                raise SettingError((*key, *within), complaint + self._advice_on_names(studies))

    def _check_formulas(self, key: Key, study: str, formulas: Iterable[tuple[Key, str]], table: str = "runs") -> None:
        if study not in self.studies:
            raise SettingError((*key, "study"), f"there is no study '{study}'; {did_you_mean(study, self.studies)}")
        known = names_for_formulas(self.studies[study], table)
        for within, formula in formulas:
            complaint = unknown_name(formula, known | {"x"} if within[0] == "lines" else known)
            if complaint:
                raise SettingError((*key, *within), complaint)

    def check_figure(self, key: Key, figure: FigureSpec) -> None:
        """Raise a `SettingError` under this key if a panel names what its study does not have."""
        for index, panel in enumerate(figure.panels):
            self._check_panel((*key, "panels", index), panel)

    def _check_panel(self, key: Key, panel: Panel) -> None:
        table = "runs" if panel.kind == "survival" else panel.source
        for name in panel.study:
            self._check_formulas(key, name, panel.formulas(), table)
            lacking = _what_study_lacks(panel, self.studies[name])
            if lacking:
                raise SettingError((*key, "kind"), f"needs a study with {lacking}, and '{name}' is not one")
        self._check_categories(key, panel.study, panel.formulas())

    def snapshot_panels(self, study: str) -> list[Panel]:
        """Return the snapshot panels, from all the figures, that show the study with this name."""
        panels = (panel for figure in self.figures.values() for panel in figure.panels)
        return [panel for panel in panels if panel.kind == "snapshot" and panel.study == [study]]
