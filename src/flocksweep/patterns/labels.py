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
# Each pattern alone, as results that have no variant name it, and then with each of its variants.
KINDS = {
    (pattern, variant): f"{pattern}, {variant}" if variant else pattern
    for pattern in PATTERNS
    for variant in ("", *VARIANTS.get(pattern, ()))
}


def in_words(name: str) -> str:
    """A pattern's or column's name as it is written in a figure."""
    return name.replace("_", " ")
