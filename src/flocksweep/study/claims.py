"""A source's statement as data: what it says, and how it is judged. `flocksweep.analysis.claims` judges it."""

from collections.abc import Iterator
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from flocksweep.study.formulas import Formula
from flocksweep.support.schema import Key, SettingError, Settings, as_number

STATEMENT = "statement"
TABLE_CELL = "table cell"


class Claim(Settings):
    """One entry of a config's `claims`. docs/claims.md explains the keys."""

    source: str
    figure: str
    says: str
    study: str
    # What is computed from our runs
    where: Formula | None = None
    of: Formula | None = None  # a number, or a condition whose mean is a rate
    pattern: str | None = None  # short for `of: pattern == ...`
    statistic: Literal["mean", "first", "last", "trend", "lead"] = "mean"
    along: Formula | None = None
    minus: Formula | None = None  # subtract the statistic of these rows
    needs: int = Field(10, ge=5)  # the fewest replicates for a verdict
    # What the source gives
    published: float | None = None
    series: dict[float, float] | None = Field(None, min_length=1)  # a published value at each value of `along`
    published_runs: int | None = Field(None, ge=1)  # the number of runs behind a published rate
    tolerance: float | None = Field(None, gt=0)
    at_least: float | None = None
    at_most: float | None = None
    _kind: str = STATEMENT

    @field_validator("series", mode="before")
    @classmethod
    def _series_as_numbers(cls, series: Any) -> Any:
        if not isinstance(series, dict):
            return series
        return {as_number(at): as_number(value) for at, value in series.items()}

    @model_validator(mode="after")
    def _check_keys_together(self) -> Self:
        if (self.of is None) == (self.pattern is None):
            raise SettingError([], "needs either `of` or `pattern`")
        if self.statistic == "lead" and not self.pattern:
            raise SettingError(["pattern"], "is required with the statistic lead, in place of `of`")
        if (self.series or self.statistic in ("first", "last", "trend")) and not self.along:
            raise SettingError(["along"], "is required with `series`, and with the statistics first, last and trend")
        bounded = self.at_least is not None or self.at_most is not None
        if [self.published is not None, self.series is not None, bounded].count(True) != 1:
            raise SettingError([], "needs one of `published`, `series`, or the bounds `at_least` and `at_most`")
        if not bounded and (self.tolerance is None) == (self.published_runs is None):
            raise SettingError([], "a published value needs either `tolerance` or, for a rate, `published_runs`")
        return self

    @property
    def quantity(self) -> str:
        """The formula whose statistic is judged."""
        return self.of or f"pattern == '{self.pattern}'"

    @property
    def kind(self) -> str:
        """Either `STATEMENT` or, for one value of a series, `TABLE_CELL`.

        The two are tallied apart, or one table would outweigh everything else that a source says.
        """
        return self._kind

    def formulas(self) -> Iterator[tuple[Key, str]]:
        """Yield each formula of the claim, with its key."""
        yield ("of",), self.quantity
        for name in ("where", "along", "minus"):
            if getattr(self, name):
                yield (name,), getattr(self, name)

    def single_claims(self) -> list["Claim"]:
        """Return one claim for each value of `series`, or only this claim if it has no series."""
        if not self.series:
            return [self]
        cells = []
        for at, published in self.series.items():
            changes = {
                "says": f"{self.says}, at {self.along} {at:g}",
                "where": f"({self.where or 'true'}) and {self.along} == {at!r}",
                "published": published,
                "series": None,
                "along": None,
            }
            cell = self.model_copy(update=changes)
            cell._kind = TABLE_CELL
            cells.append(cell)
        return cells
