"""The report's clips: which runs it plays, how much of each, and in what form `static/clip.js` gets them."""

from base64 import b64encode
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from flocksweep.plotting.framing import frame_scene, last_frames, sample_particles, watchable_stride
from flocksweep.plotting.report.grid import kind_numbers, kinds_of, replicates_and_sites
from flocksweep.plotting.trajectories import role_colours
from flocksweep.store.clips import Clip, compress_paths
from flocksweep.study.runs import locate
from flocksweep.study.study import Study
from flocksweep.trajectory import Trajectory, is_a_chase
from flocksweep.trajectory.walls import Circle

_FRAMES = 60
_PARTICLES = 300
_CHASE_FRAMES = 600  # a chase is shown from start to end, and has few particles
_COMMON_SHARE = 0.25  # of a site's runs: a variant this common gets a clip beside its pattern's commonest variant
_HALF_WIDTH = 224  # of the player's view, in the integers that positions are rounded to


def _wanted_slots(runs: pd.DataFrame, study: Study) -> pd.DataFrame:
    """Return the sites and kinds that deserve a clip, in order of priority.

    First comes each kind, at the site where it is commonest. Then come each site's patterns and common variants: the
    commonest of every site, then the second commonest, and so on.
    """
    # Shuffled, so that a list that is cut short still spreads over the whole study.
    slots = runs.groupby(["site", "kind"], as_index=False).size().sample(frac=1, random_state=0)
    slots["pattern"] = np.take([kind.pattern for kind in kinds_of(study)], slots["kind"])
    slots["share"] = slots["size"] / slots.groupby("site")["size"].transform("sum")

    def rank_within(*keys: str) -> pd.Series:
        return slots.groupby(list(keys))["share"].rank(ascending=False, method="first")

    is_best_of_its_kind = rank_within("kind") == 1
    is_wanted = is_best_of_its_kind | (rank_within("site", "pattern") == 1) | (slots["share"] >= _COMMON_SHARE)
    slots["priority"] = rank_within("site").mask(is_best_of_its_kind, 0)
    return slots[is_wanted].sort_values("priority", kind="stable")[["site", "kind"]]


def _from_few_runs(candidates: pd.DataFrame) -> list[int]:
    """Choose a row for each wanted slot. A replay costs a whole run, so the run that fills most slots goes first."""
    rows = candidates["row"].to_numpy()
    slots = candidates["priority"].to_numpy()
    runs, _ = pd.factorize(candidates["run"])
    chosen: dict[int, int] = {}
    while len(rows):
        of_best_run = runs == np.bincount(runs).argmax()
        chosen.update(zip(slots[of_best_run].tolist(), rows[of_best_run].tolist(), strict=True))
        unfilled = ~np.isin(slots, slots[of_best_run])
        rows, slots, runs = rows[unfilled], slots[unfilled], runs[unfilled]
    return [chosen[slot] for slot in sorted(chosen)]


def rows_to_play(rows: pd.DataFrame, study: Study, most: int, clipped: Collection[int] = ()) -> list[int]:
    """Return the rows that the report wants clips of, in order of priority, given those that are `clipped` anyway."""
    if rows.empty:
        return []
    _, sites = replicates_and_sites(rows, study)
    runs = pd.DataFrame(
        {"row": rows.index, "run": rows.index // len(study.segments), "site": sites, "kind": kind_numbers(rows, study)}
    )
    if "n_groups" in rows and len(study.segments) == 1:  # a single group is preferred, because it is seen closer up
        runs = runs.iloc[np.argsort(rows["n_groups"].clip(lower=1).to_numpy(), kind="stable")]
    wanted = _wanted_slots(runs, study).merge(runs[runs["row"].isin(clipped)], how="left")
    unfilled = wanted.loc[wanted["row"].isna(), ["site", "kind"]].head(most)
    return _from_few_runs(runs.merge(unfilled.reset_index(names="priority")))


def excerpt(window: Trajectory) -> tuple[Trajectory, int]:
    """Return the frames that the report plays, and their stride within the window."""
    window = sample_particles(window, _PARTICLES)
    frames = _FRAMES
    if is_a_chase(window):
        frames = int(np.clip(_FRAMES * _PARTICLES // window.positions.shape[1], _FRAMES, _CHASE_FRAMES))
    stride = watchable_stride(window, frames)
    return last_frames(window, frames, stride), stride


def clip_for_the_page(clip: Clip, study: Study, roles: list[str]) -> dict[str, Any]:
    """Return a clip as the page plays it: framed, and rounded to about a pixel. `roles` are those of all the clips."""
    run, stride = excerpt(clip.trajectory)
    scene = frame_scene(run, whole=bool(run.walls))
    scale = _HALF_WIDTH / scene.half_width
    replicate, point, _ = locate(study, clip.row)
    walls = None
    if run.walls:
        walls = {"round": isinstance(run.walls, Circle), "reach": (run.walls.high[0] - run.walls.centre[0]) * scale}
    limits = np.iinfo(np.int16)
    # A missing particle is put far out of sight.
    positions = np.nan_to_num(np.rint(scene.positions * scale).clip(limits.min, limits.max), nan=limits.min)
    return {
        "replicate": replicate,
        "lastStep": clip.step,
        "stepsApart": clip.steps_apart * stride,
        "shape": run.positions.shape,
        "allParticles": study.parameters_at(point).n,
        "halfWidth": _HALF_WIDTH,
        "scale": scale,
        "box": run.box * scale if run.box else None,
        "walls": walls,
        "isAChase": is_a_chase(run),
        "roles": run.roles,
        "roleColours": role_colours(run, roles),
        "positions": b64encode(compress_paths(positions, 2)).decode(),
        "cameraPath": np.rint(scene.camera * scale).astype(int).ravel().tolist(),
    }
