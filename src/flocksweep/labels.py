"""The names of the patterns."""

PATTERNS = (
    "no_group",
    "swarm",
    "aligned_group",
    "mill",
    "figure_of_eight",
    "rotating_chain",
    "short_line",
    "long_line",
    "unsettled",
)


def in_words(name: str) -> str:
    """A pattern's or column's name as it is written in a figure."""
    return name.replace("_", " ")
