"""What a study found, and which of its runs failed, in a few lines."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from flocksweep.analysis.phase_map import SURE, UNKNOWN, PhaseMap, some_nodes
from flocksweep.patterns.labels import in_words
from flocksweep.study.columns import RAISED, SEGMENT
from flocksweep.study.runs import Runs
from flocksweep.study.study import Study

_MOST_PATTERNS, _MOST_CAUSES, _MOST_POINTS, _MOST_REPLICATES = 4, 5, 6, 4  # that are named
_MOST_NODES = 5000  # at which a map is estimated, to give its shares to about 1%


def about_patterns(counts: np.ndarray, names: Sequence[str]) -> str:
    """Name the patterns that are the commonest somewhere, given the counts by point, segment and pattern."""
    places = "points" if counts.shape[1] == 1 else "points and times"
    counts = counts.reshape(-1, len(names))
    counts = counts[counts.any(axis=1)]
    if len(counts) == 0:
        return "no stable run"
    if len(counts) == 1:
        tally, heading = counts[0], f"in {counts.sum():,} runs"
    else:
        tally, heading = np.bincount(counts.argmax(axis=1)), f"the commonest at {len(counts):,} {places}"
    named = [f"{in_words(names[at])} {tally[at]:,}" for at in np.argsort(-tally, kind="stable") if tally[at]]
    if len(named) > _MOST_PATTERNS:
        named[_MOST_PATTERNS:] = ["others"]
    return f"{heading}: {', '.join(named)}"


def about_phase_map(counts: np.ndarray, study: Study) -> str:
    """Give each pattern's share of the map that a study with a budget estimates, and how much of it is unsure."""
    if not counts.any():
        return "no stable run"
    estimates = PhaseMap(study, counts).at(some_nodes(study, _MOST_NODES, np.random.default_rng(0)))
    patterns = estimates.patterns[:, 0]
    is_known = patterns != UNKNOWN
    shares = np.bincount(patterns[is_known]) / len(patterns)
    commonest_first = [at for at in np.argsort(-shares, kind="stable") if shares[at]]
    named = [f"{in_words(study.pattern_list[at])} {_percent(shares[at])}" for at in commonest_first]
    if len(named) > _MOST_PATTERNS:
        named[_MOST_PATTERNS:] = ["others"]
    runs = Runs.of(study).count
    line = f"the map, estimated from {runs:,} runs: {', '.join(named)}"
    line += f"; {_percent(float(np.mean(estimates.confidence < SURE)))} of it is unsure"
    has_filled_the_grid = runs == study.most_runs
    if has_filled_the_grid and runs != study.budget:
        line += ". Every point has all its replicates, so raise `times` or `replicates` to use the rest of the budget"
    return line


def _percent(share: float) -> str:
    return "under 1%" if 0 < share < 0.01 else f"{share:.0%}"


def about_loops(loops: pa.Table, parameter: str) -> str:
    """Give the range of the switch points on each leg of a ramp."""

    def span(name: str) -> str:
        known = [value for value in loops[name].to_pylist() if not math.isnan(value)]
        if not known:
            return "none"
        low, high = f"{min(known):.3g}", f"{max(known):.3g}"
        return low if low == high else f"{low} to {high}"

    return f"switches of {parameter}: {span('switch_up')} going up, {span('switch_down')} going down"


class FailedRuns:
    """Gathers the runs that went unstable or raised an error, by their cause."""

    def __init__(self, study: Study, run_count: int) -> None:
        self._study, self._run_count = study, run_count
        # Both are keyed by whether the model raised an error, and by the note up to its first colon: the file and line.
        self._replicates: dict[tuple[bool, str], dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
        self._notes: dict[tuple[bool, str], str] = {}

    def add(self, rows: pa.Table) -> None:
        """Take in the rows of some whole runs."""
        is_last = rows[SEGMENT].to_numpy() == len(self._study.segments) - 1
        wanted = [name for name in ("point", "replicate", "note", RAISED) if name in rows.column_names]
        for row in rows.select(wanted).filter(is_last & rows["unstable"].to_numpy()).to_pylist():
            note = row.get("note") or "the run went unstable"  # format 1 has no notes
            cause = bool(row.get(RAISED)), note.partition(":")[0]
            self._notes.setdefault(cause, note)
            self._replicates[cause][row["point"]].append(row["replicate"])

    def _where(self, replicates_by_point: dict[int, list[int]]) -> str:
        places = []
        for point in sorted(replicates_by_point)[:_MOST_POINTS]:
            numbers = replicates_by_point[point]
            if len(numbers) > _MOST_REPLICATES:
                which = f"{len(numbers):,} replicates"
            else:
                which = f"{'replicate' if len(numbers) == 1 else 'replicates'} {', '.join(map(str, numbers))}"
            at = self._study.point_in_words(point)
            places.append(f"{at} ({which})" if at else which)
        if len(replicates_by_point) > _MOST_POINTS:
            places.append(f"{len(replicates_by_point) - _MOST_POINTS:,} more points")
        return "; ".join(places)

    def lines(self, raised: bool) -> Iterator[str]:
        """Yield a line for each cause: of the runs in which the model `raised` an error, or else of the unstable."""
        causes = [cause for cause in self._notes if cause[0] == raised]
        for cause in causes[:_MOST_CAUSES]:
            count = sum(len(numbers) for numbers in self._replicates[cause].values())
            what = f"{count:,} of {self._run_count:,} runs {'failed' if raised else 'went unstable'} and are left out"
            yield f"{what}, at {self._where(self._replicates[cause])}: {self._notes[cause]}"
        if len(causes) > _MOST_CAUSES:
            yield f"other runs failed for {len(causes) - _MOST_CAUSES:,} more causes; see the column `note`"
