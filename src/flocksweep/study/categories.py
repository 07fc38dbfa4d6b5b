"""The names that a column of a study's runs can hold, such as its patterns. `Study.categories` lists the columns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from flocksweep.patterns.labels import PATTERNS, VARIANTS, variant_in_words

SHIPPED_PATTERN = "shipped_pattern"  # the column of the classifier's names, in a study with the key `patterns`
# With the key `discover`: the column of each run's regime, and the one that numbers the runs which the gallery shows.
REGIME, REGIME_EXAMPLE = "regime", "regime_example"
REGIME_NAMES = tuple("ABCDEFGHIJKLMNOPQRST")
UNKNOWN_REGIME = "unknown"  # of a run that could not be described


@dataclass(frozen=True)
class Categories:
    """The names in one column. Rates, maps, legends and the report take their names and their order from here.

    Attributes
    ----------
    names
        In the order of tables and legends. There are none while only the runs can tell what they will be.
    variants
        The finer names that the column `variant` gives to some of the names.
    undecided
        The name that says only that no other name fits, if there is one. It has no lifetime.
    """

    names: tuple[str, ...]
    variants: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    undecided: str | None = None

    @property
    def kinds(self) -> dict[tuple[str, str], str]:
        """The label of each pair of a name and a variant. Every name also appears with the empty variant."""
        return {
            (name, variant): f"{name}, {variant_in_words(variant)}" if variant else name
            for name in self.names
            for variant in ("", *self.variants.get(name, ()))
        }


SHIPPED = Categories(PATTERNS, VARIANTS, undecided="unsettled")


def regime_categories(discover: int) -> Categories:
    """Give the names that the column `regime` can hold, for this value of the key `discover`."""
    names = REGIME_NAMES if discover is True else REGIME_NAMES[:discover]
    return Categories((*names, UNKNOWN_REGIME), undecided=UNKNOWN_REGIME)


def combined(of_studies: Iterable[Mapping[str, Categories]]) -> dict[str, Categories]:
    """Join the categories of several studies, column by column, for a figure that shows them together."""
    joined: dict[str, Categories] = {}
    for of_study in of_studies:
        for column, more in of_study.items():
            known = joined.get(column, more)
            names = tuple(dict.fromkeys((*known.names, *more.names)))
            joined[column] = Categories(names, {**known.variants, **more.variants}, known.undecided or more.undecided)
    return joined
