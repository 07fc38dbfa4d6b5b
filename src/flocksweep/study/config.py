"""A whole config: its studies, and the figures and claims that rest on them."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from flocksweep.study.claims import Claim
from flocksweep.study.columns import names_for_formulas, table_names
from flocksweep.study.figures import FigureSpec, FigureStyle, Panel
from flocksweep.study.formulas import unknown_name
from flocksweep.study.study import Study
from flocksweep.support.errors import did_you_mean
from flocksweep.support.schema import Key, SettingError, Settings, as_name, as_number
from flocksweep.support.text import marks_as_letters, words_in

_MOST_LETTERS, _MOST_BYTES = 80, 240  # a file's name has 255 bytes, with its ending
_TAKEN = ("figures", "logs", "movies", "reports", "tracks", "claims.parquet", "report.html", "readme.md")


def _check_names(names: Iterable[str], taken: tuple[str, ...] = ()) -> None:
    seen = set()
    for name in names:
        if not re.fullmatch(r"\w[\w.-]*", marks_as_letters(name)) or ".." in name:
            suggestion = "_".join(words_in(name)).strip("_")[:_MOST_LETTERS] or "my_study"
            raise SettingError(
                [name], f"a name becomes a file's, so use letters, digits, _ and -, as in '{suggestion}'"
            )
        if len(name) > _MOST_LETTERS or len(name.encode()) > _MOST_BYTES:
            raise SettingError([name], f"a name becomes a file's, so use at most {_MOST_LETTERS} letters")
        if (folded := unicodedata.normalize("NFC", name.lower())) in taken:
            raise SettingError([name], "this name is taken by another part of the results folder")
        if folded in seen:
            cause = "differs from another name only in case or in how an accent is encoded"
            raise SettingError([name], f"{cause}, which some disks do not tell apart")
        seen.add(folded)


class Comparison(Settings):
    figures: dict[str, FigureSpec] = {}
    claims: list[Claim] = []

    @field_validator("figures")
    @classmethod
    def _figure_names(cls, figures: dict[str, FigureSpec]) -> dict[str, FigureSpec]:
        _check_names(figures)
        return figures


class Config(Comparison):
    title: str = ""
    seed: int = Field(0, ge=0)
    results: str = "results"
    replicates: int | None = Field(None, ge=1)  # a cap on every study's
    replicates_per_job: Literal["auto"] | int = "auto"
    job_minutes: float | None = Field(None, gt=0)
    keep_old_runs: bool = False
    source: str | None = None
    figure_defaults: FigureStyle = FigureStyle.model_construct()
    studies: dict[str, Study] = Field(min_length=1)

    @field_validator("results")
    @classmethod
    def _plain_folder(cls, folder: str) -> str:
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
    def _study_names(cls, studies: Any) -> Any:
        if isinstance(studies, dict):
            _check_names(studies, _TAKEN)
        return studies

    @model_validator(mode="after")
    def _references_hold(self) -> Self:
        for name, figure in self.figures.items():
            for index, panel in enumerate(figure.panels):
                self._check_panel(("figures", name, "panels", index), panel)
        for index, claim in enumerate(self.claims):
            self._check_formulas(("claims", index), claim.study, claim.formulas())
        return self

    def _check_formulas(self, key: Key, study: str, formulas: Iterable[tuple[Key, str]], table: str = "runs") -> None:
        if study not in self.studies:
            raise SettingError((*key, "study"), f"there is no study '{study}'; {did_you_mean(study, self.studies)}")
        known = names_for_formulas(self.studies[study], table)
        for within, formula in formulas:
            if complaint := unknown_name(formula, known | {"x"} if within[0] == "lines" else known):
                raise SettingError((*key, *within), complaint)

    def _check_panel(self, key: Key, panel: Panel) -> None:
        indexed = panel.kind == "sensitivity"
        for name in panel.study:
            self._check_formulas(key, name, panel.formulas(), "sensitivity" if indexed else panel.table)
            study = self.studies[name]
            patterned = panel.kind in ("phases", "rates", "timeline") or panel.branches
            for wanted, has, what in (
                (panel.kind == "loop", study.ramp, "a ramp"),
                (panel.table != "runs", panel.table in table_names(study), f"a table of {panel.table}"),
                (panel.kind == "timeline", study.timeline or study.ramp, "a timeline or a ramp"),
                (panel.stage, "cycles" in names_for_formulas(study), "a timeline and the measure expanse"),
                (indexed, "sensitivity" in table_names(study), "a sample with `sensitivity: true`"),
                (panel.kind == "survival", study.dynamics.outcomes, "outcomes"),
                (panel.kind == "vision", "blind_angle" in study.fixed_parameters, "a fixed blind_angle"),
                (patterned, not study.dynamics.outcomes, "patterns"),
            ):
                if wanted and not has:
                    raise SettingError((*key, "kind"), f"needs a study with {what}, and '{name}' is not one")

    def snapshot_panels(self, study: str) -> list[Panel]:
        panels = (panel for figure in self.figures.values() for panel in figure.panels)
        return [panel for panel in panels if panel.kind == "snapshot" and panel.study == [study]]
