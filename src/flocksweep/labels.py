"""The names of the patterns, and of their variants."""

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
VARIANTS = {"aligned_group": ("split",), "mill": ("single", "double", "ring", "clumps")}


def in_words(name: str) -> str:
    """A pattern's or column's name as it is written in a figure."""
    return name.replace("_", " ")
