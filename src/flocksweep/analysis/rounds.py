"""From the runs that a study has so far, to those that it wants next."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from flocksweep.analysis.means import PointMeans
from flocksweep.analysis.precision import next_replicates
from flocksweep.analysis.rates import RateCounter
from flocksweep.analysis.refining import Findings, new_places
from flocksweep.study.designs import Visits
from flocksweep.study.limits import MOST_POINTS
from flocksweep.study.runs import Runs
from flocksweep.study.study import Study
from flocksweep.support.errors import InputError

_USUAL_JUMP = 0.2  # of a formula's range over the coarse grid


def _findings(study: Study, counts: np.ndarray, means: PointMeans) -> Findings:
    assert study.refine
    values, coarse = means.means(), set(study.visiting(None).places)
    on_coarse = values[[place in coarse for place in study.places]]
    spread = np.fmax.reduce(on_coarse, axis=(0, 1)) - np.fmin.reduce(on_coarse, axis=(0, 1))
    sizes = np.array(list(study.refine.jumps.values()), float)
    jumps = np.where(np.isnan(sizes), _USUAL_JUMP * spread, sizes)
    return Findings(counts if study.refine.patterns and not study.dynamics.outcomes else counts[..., :0], values, jumps)


def next_round(study: Study, batches: Iterable[pa.Table]) -> Visits:
    """It takes the rows of all the study's runs, as `run_replicate` gives them."""
    every, first = RateCounter(study), RateCounter(study)
    means = PointMeans(study, list(study.refine.jumps) if study.refine else [])
    for rows in batches:
        early = rows.filter(rows["replicate"].to_numpy() < study.replicates)
        means.add(early)
        if not study.dynamics.outcomes:
            every.add(rows)
            first.add(early)
    so_far = replicates = Runs.of(study).replicates
    if study.precision:
        replicates = next_replicates(every.counts, so_far, study.precision, study.ceiling)
    places = list(study.places)
    added = new_places(study.places, _findings(study, first.counts, means)) if study.refine else set()
    if len(places) + len(added) > MOST_POINTS:
        raise InputError(f"refine: the grid has grown past {MOST_POINTS:,} points; lower it. The runs stay stored")
    settled = not added and bool((replicates == so_far).all())
    counts = dict(zip(places, replicates.tolist(), strict=True))
    if added:
        places = study.places.in_order({*places, *added})
        replicates = np.array([counts.get(place, study.replicates) for place in places])
    return Visits(points=list(map(list, places)), replicates=replicates.tolist(), settled=settled)
