"""From rows of runs to rates, loops, survival curves and verdicts."""
