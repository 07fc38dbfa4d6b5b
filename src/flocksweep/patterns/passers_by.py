"""Name the pattern of those who enter a scene and leave it. No group lasts, so only their headings can tell."""

import numpy as np

from flocksweep.patterns import rules, thresholds, verdicts
from flocksweep.patterns.classification import Classification
from flocksweep.patterns.crowd import Crowd, order_among
from flocksweep.patterns.fragments import Fragments
from flocksweep.patterns.rows import spread_out
from flocksweep.patterns.sample import evenly_ranked


def classify_passers_by(fragments: Fragments) -> Classification:
    """From the order among those present, in frames that have enough of them, weighted by their number."""
    positions, first, last = fragments.positions, fragments.first, fragments.last
    lag = max(1, int(min(np.median(last - first), len(positions)) / thresholds.SNAPSHOTS))
    counts, crowds = [], []
    for frame in spread_out(thresholds.SNAPSHOTS**2, len(positions) - 1 - lag):
        present = fragments.column[(first <= frame) & (frame + lag <= last)]
        counts.append(len(present))
        if len(present) >= thresholds.FEWEST_MEMBERS:
            points, moves = positions[frame, present], positions[frame + lag, present] - positions[frame, present]
            chosen = evenly_ranked(moves)
            crowds.append(order_among(points[None, chosen], moves[None, chosen], 0.0))
    weights = [count for count in counts if count >= thresholds.FEWEST_MEMBERS]
    if sum(weights) <= thresholds.MAJORITY * sum(counts):
        return Classification(**verdicts.FEW_PARTICLES._asdict())
    crowd = Crowd(*np.average(crowds, axis=0, weights=weights).tolist())
    verdict = rules.name_passers_by(crowd, positions.shape[2])
    return Classification(n_groups=int(verdict.pattern != "no_group"), **verdict._asdict(), **crowd._asdict())
