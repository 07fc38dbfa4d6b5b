"""The names of the patterns, and the colour each has in every figure and in the report."""

# Okabe and Ito's colour-blind safe palette, and a grey.
PATTERN_COLOURS = {
    "no_group": "#c8c8c8",
    "swarm": "#e69f00",
    "aligned_group": "#009e73",
    "mill": "#0072b2",
    "figure_of_eight": "#d55e00",
    "rotating_chain": "#cc79a7",
    "short_line": "#f0e442",
    "long_line": "#56b4e9",
    "unsettled": "#4a4a4a",
}
PATTERNS = tuple(PATTERN_COLOURS)


def in_words(name: str) -> str:
    """A pattern's or column's name as it is written in a figure."""
    return name.replace("_", " ")
