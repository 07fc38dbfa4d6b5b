"""What the report tells runs apart by, and which run it plays for each kind."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd

from flocksweep.patterns.labels import KINDS
from flocksweep.plotting.framing import last_frames, sample_particles, watchable_stride
from flocksweep.study.runs import Runs
from flocksweep.study.study import Study
from flocksweep.trajectory import Trajectory, is_a_chase

_COMMON = 0.25  # of a point's runs: a variant with this share gets a clip beside its pattern's commonest


class Kind(NamedTuple):
    name: str
    family: str  # of a variant, its pattern; otherwise its own name


def kinds_of(study: Study) -> list[Kind]:
    """Patterns and their variants, or how a run with outcomes ended."""
    if not study.dynamics.outcomes:
        return [Kind(name, pattern) for (pattern, _), name in KINDS.items()]
    ending = study.dynamics.ending
    names = [f"{share} {ending[1]}" for share in ("all", "some", "none")] if ending else ["run"]
    return [Kind(name, name) for name in names]


def kind_numbers(rows: pd.DataFrame, study: Study) -> np.ndarray:
    """Each row's place in `kinds_of`. Rows of format 1 have no variant, or a null one."""
    if not study.dynamics.outcomes:
        variants = rows["variant"].fillna("") if "variant" in rows else np.full(len(rows), "")
        return pd.MultiIndex.from_tuples(KINDS).get_indexer(pd.MultiIndex.from_arrays([rows["pattern"], variants]))
    share = rows[study.dynamics.ending[0]].to_numpy() if study.dynamics.ending else np.ones(len(rows))
    return np.select([share >= 1, share > 0], [0, 1], 2)


def replicates_and_places(rows: pd.DataFrame, study: Study) -> tuple[np.ndarray, np.ndarray]:
    """Of rows indexed by their numbers. A place numbers a point's segment, as the rows of rates.parquet go."""
    runs, segments = np.divmod(rows.index.to_numpy(), len(study.segments))
    first, last = (runs.min(), runs.max()) if len(runs) else (0, 0)
    replicates, points = (each[runs - first] for each in Runs.of(study).between(first, last + 1))
    return replicates, points * len(study.segments) + segments


def _most_wanted(found: pd.DataFrame, study: Study) -> pd.DataFrame:
    """Places and kinds: one of each kind, then each place's patterns and common variants, the commonest first."""
    # Shuffled, so that a list cut short still spreads over the whole study.
    sizes = found.groupby(["place", "kind"], as_index=False).size().sample(frac=1, random_state=0)
    sizes["family"] = np.take([kind.family for kind in kinds_of(study)], sizes["kind"])
    share = sizes["size"] / sizes.groupby("place")["size"].transform("sum")
    in_study, at_place, in_family = (
        share.groupby([sizes[key] for key in keys]).rank(ascending=False, method="first")
        for keys in (["kind"], ["place"], ["place", "family"])
    )
    ranks = at_place.where(in_study > 1, 0)[(in_study == 1) | (in_family == 1) | (share >= _COMMON)]
    return sizes.loc[ranks.sort_values(kind="stable").index, ["place", "kind"]]


def _from_few_runs(candidates: pd.DataFrame) -> list[int]:
    """A row for each want. A replay costs a whole run, so the run that meets the most wants is taken first."""
    rows, wants, runs = (candidates[name].to_numpy() for name in ("row", "want", "run"))
    runs, chosen = pd.factorize(runs)[0], dict[int, int]()
    while len(rows):
        taken = runs == np.bincount(runs).argmax()
        chosen |= zip(wants[taken].tolist(), rows[taken].tolist(), strict=True)
        left = ~np.isin(wants, wants[taken])
        rows, wants, runs = rows[left], wants[left], runs[left]
    return [chosen[want] for want in sorted(chosen)]


def report_rows(rows: pd.DataFrame, study: Study, most: int, kept: Collection[int] = ()) -> list[int]:
    """The rows that the report wants clips of, the most wanted first, beside those that are `kept` anyway."""
    found = pd.DataFrame({"row": rows.index, "run": rows.index // len(study.segments)})
    found["place"], found["kind"] = replicates_and_places(rows, study)[1], kind_numbers(rows, study)
    if "n_groups" in rows and len(study.segments) == 1:  # a single group is seen closer up
        found = found.iloc[np.argsort(rows["n_groups"].clip(lower=1).to_numpy(), kind="stable")]
    wanted = _most_wanted(found, study).merge(found[found["row"].isin(kept)], how="left")
    wanted = wanted.loc[wanted["row"].isna(), ["place", "kind"]].head(most)
    return _from_few_runs(found.merge(wanted.reset_index(names="want")))


_FRAMES, _PARTICLES = 60, 300
_CHASE_FRAMES = 600  # a chase is shown from start to end, and has few particles


def excerpt(window: Trajectory) -> tuple[Trajectory, int]:
    """The frames to play, and how many of the window's frames lie between two of them."""
    window = sample_particles(window, _PARTICLES)
    affordable = _FRAMES * _PARTICLES // window.positions.shape[1]
    frames = min(max(affordable, _FRAMES), _CHASE_FRAMES) if is_a_chase(window) else _FRAMES
    stride = watchable_stride(window, frames)
    return last_frames(window, frames, stride), stride
