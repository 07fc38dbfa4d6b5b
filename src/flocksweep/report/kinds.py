"""What the report tells runs apart by, and which run it plays for each kind."""

import numpy as np
import pandas as pd
import pyarrow as pa

from flocksweep.analysis.rates import pattern_numbers
from flocksweep.labels import PATTERNS
from flocksweep.study.runs import Runs
from flocksweep.study.study import Study


def kind_names(study: Study) -> tuple[str, ...]:
    """Patterns, or how a run with outcomes ended."""
    if not study.dynamics.outcomes:
        return PATTERNS
    ending = study.dynamics.ending
    return tuple(f"{share} {ending[1]}" for share in ("all", "some", "none")) if ending else ("run",)


def kind_numbers(rows: pd.DataFrame, study: Study) -> np.ndarray:
    """Each row's place in `kind_names`."""
    if not study.dynamics.outcomes:
        return pattern_numbers(pa.table({"pattern": pa.array(rows["pattern"], pa.string())}))
    share = rows[study.dynamics.ending[0]].to_numpy() if study.dynamics.ending else np.ones(len(rows))
    return np.select([share >= 1, share > 0], [0, 1], 2)


def report_rows(rows: pd.DataFrame, study: Study) -> list[int]:
    """One row of each kind at each point and stretch, the commonest kinds first."""
    runs, stretch = np.divmod(rows.index.to_numpy(), len(study.stretches))
    place = Runs.of(study).between(0, runs.max(initial=0) + 1)[1][runs] * len(study.stretches) + stretch
    kinds = pd.DataFrame({"place": place, "kind": kind_numbers(rows, study), "row": rows.index}, rows.index)
    # A single group is seen closer up. But where a run has many rows, keeping to the first replicates saves replays.
    if "n_groups" in rows and len(study.stretches) == 1:
        kinds = kinds.iloc[np.argsort(rows["n_groups"].clip(lower=1), kind="stable")]
    firsts = kinds.groupby(["place", "kind"])["row"].agg(["first", "size"])
    firsts["rank"] = firsts.groupby("place")["size"].rank(ascending=False, method="first")
    # Shuffled within a rank, so that a list cut short still spreads over the whole study.
    return firsts.sample(frac=1, random_state=0).sort_values("rank", kind="stable")["first"].tolist()
