"""The report's clips: which runs it plays, how much of each, and in what form `static/clip.js` gets them."""

from base64 import b64encode
from collections.abc import Collection, Iterable
from itertools import chain, zip_longest
from typing import Any

import numpy as np
import pandas as pd

from flocksweep.plotting.appearance import Appearance
from flocksweep.plotting.framing import (
    Scene,
    frame_scene,
    is_shown_whole,
    last_frames,
    sample_particles,
    watchable_stride,
)
from flocksweep.plotting.report.grid import Kind, kind_numbers, kinds_of, replicates_and_sites, views_of
from flocksweep.plotting.scenery import edges_in, obstacles_in
from flocksweep.store.clips import Clip, compress_paths
from flocksweep.study.costs import MOST_SHORT_CLIPS
from flocksweep.study.runs import locate
from flocksweep.study.study import Study
from flocksweep.trajectory import Floats, Trajectory, is_a_chase, periods_of, sides_of
from flocksweep.trajectory.walls import Circle, Rectangle

_FRAMES = 60
_PARTICLES = 300
_CROWD = 5000  # the particles that are played where colours, discs or the shape of the space are to be seen
_CHASE_FRAMES = 600  # a chase is shown from start to end, and has few particles
_COMMON_SHARE = 0.25  # of a site's runs: a variant this common gets a clip beside its pattern's commonest variant
_HALF_WIDTH = 224  # of the player's view, in the integers that positions are rounded to
_FINE_HALF_WIDTH = 4 * _HALF_WIDTH  # for discs, and for a long picture
_DIAMETER_PARTS = 16  # of a unit of the positions
_ROOM_FOR_A_CUBE = 1.75  # in half sides: for its corners, however it is turned


def _wanted_slots(runs: pd.DataFrame, kinds: list[Kind]) -> pd.DataFrame:
    """Return the sites and kinds that deserve a clip, in order of priority.

    First comes each kind, at the site where it is commonest. Then come each site's patterns and common variants: the
    commonest of every site, then the second commonest, and so on.
    """
    # Shuffled, so that a list that is cut short still spreads over the whole study.
    slots = runs.groupby(["site", "kind"], as_index=False).size().sample(frac=1, random_state=0)
    slots["pattern"] = np.take([kind.pattern for kind in kinds], slots["kind"])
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
    views = views_of(study)
    by_view: list[list[int]] = []
    for view in views:
        by_view.append(_rows_for_view(rows, study, view, most // len(views), [*clipped, *chain(*by_view)]))
    return in_turns(by_view)


def in_turns(lists: Iterable[Iterable[int]]) -> list[int]:
    """Merge lists of rows that are each in order of priority: the first of each, then the second, and so on."""
    return list(dict.fromkeys(row for rows in zip_longest(*lists) for row in rows if row is not None))


def _rows_for_view(rows: pd.DataFrame, study: Study, view: str, most: int, clipped: Collection[int]) -> list[int]:
    _, sites = replicates_and_sites(rows, study)
    kinds = kind_numbers(rows, study, view)
    runs = pd.DataFrame({"row": rows.index, "run": rows.index // len(study.segments), "site": sites, "kind": kinds})
    if "n_groups" in rows and len(study.segments) == 1:  # a single group is preferred, because it is seen closer up
        runs = runs.iloc[np.argsort(rows["n_groups"].clip(lower=1).to_numpy(), kind="stable")]
    wanted = _wanted_slots(runs, kinds_of(study, view)).merge(runs[runs["row"].isin(clipped)], how="left")
    unfilled = wanted.loc[wanted["row"].isna(), ["site", "kind"]].head(most)
    return _from_few_runs(runs.merge(unfilled.reset_index(names="priority")))


def particles_to_keep(clips: int) -> int:
    """Return how many particles each of a study's clips may store. Few clips share the room that many would take."""
    return int(np.clip(_PARTICLES * MOST_SHORT_CLIPS // max(clips, 1), _PARTICLES, _CROWD))


def excerpt(window: Trajectory, particles: int = _PARTICLES) -> tuple[Trajectory, int]:
    """Return the frames that the report plays, of at most so many particles, and their stride within the window."""
    window = sample_particles(window, particles)
    frames = _FRAMES
    if is_a_chase(window):
        frames = int(np.clip(_FRAMES * _PARTICLES // window.positions.shape[1], _FRAMES, _CHASE_FRAMES))
    stride = watchable_stride(window, frames)
    return last_frames(window, frames, stride), stride


def _packed(values: np.ndarray) -> str:
    """Return whole numbers of two bytes, frames first, as short text. NaN becomes the lowest such number."""
    limits = np.iinfo(np.int16)
    integers = np.nan_to_num(np.rint(values).clip(limits.min, limits.max), nan=limits.min)
    return b64encode(compress_paths(integers, 2)).decode()


def _scenery(run: Trajectory, scene: Scene, scale: float) -> dict[str, Any]:
    """Return the box, the walls and the obstacles. All places have three coordinates."""

    def scaled(places: Floats) -> list[Any]:
        padding = [(0, 0)] * (places.ndim - 1) + [(0, 3 - places.shape[-1])]
        return (scale * np.pad(places, padding)).round(1).tolist()

    sides, _ = sides_of(run)
    edges, obstacles = edges_in(run, scene), obstacles_in(run, scene)
    is_whole = is_shown_whole(run) or scene.is_tilted
    return {
        "periods": scaled(periods_of(run.box, len(sides))),
        "rotation": scene.rotation.round(4).tolist() if len(sides) == 3 else np.eye(3).tolist(),
        "isWhole": is_whole,
        "reach": scaled(sides / 2) if is_whole and np.isfinite(sides).all() else None,
        "isRound": isinstance(run.walls, Circle),
        "wallEdges": scaled(edges.walls) if is_whole else [],
        "periodicEdges": scaled(edges.periodic) if is_whole else [],
        "spheres": list(zip(scaled(obstacles.centres), (scale * obstacles.radii).round(1).tolist(), strict=True)),
        "faces": scaled(obstacles.faces),
    }


def _hue(run: Trajectory, appearance: Appearance) -> dict[str, Any] | None:
    """Return each particle's place in the palette, and what the key says."""
    scale = appearance.scale
    if scale is None:
        return None
    ticks = scale.angle_ticks()[::2] if scale.is_cyclic else [f"{limit:.3g}" for limit in scale.limits]
    return {
        "label": scale.label,
        "palette": scale.palette(),
        "codes": _packed(scale.codes(run)),
        "ticks": None if scale.levels else ticks,
    }


def clip_for_the_page(clip: Clip, study: Study, appearance: Appearance) -> dict[str, Any]:
    """Return a clip as the page plays it: framed, and rounded to about a pixel."""
    is_plain = appearance.is_plain(clip.trajectory)
    run, stride = excerpt(clip.trajectory, _PARTICLES if is_plain else _CROWD)
    scene = frame_scene(run, whole=is_shown_whole(run), diameter=appearance.widest(run))
    scale = (_HALF_WIDTH if is_plain else _FINE_HALF_WIDTH) / max(scene.half_width, scene.half_height)
    half_width, half_height = scene.half_width, scene.half_height
    if isinstance(run.walls, Rectangle) and len(run.walls.low) == 3 and not scene.is_tilted:
        half_width = half_height = _ROOM_FOR_A_CUBE * sides_of(run)[0].max() / 2
    replicate, _, _ = locate(study, clip.row)
    diameters = appearance.diameters(run)
    return {
        "replicate": replicate,
        "lastStep": clip.step,
        "stepsApart": clip.steps_apart * stride,
        "shape": run.positions.shape,
        "allParticles": appearance.all_particles,
        "halfWidth": round(half_width * scale, 2),
        "halfHeight": round(half_height * scale, 2),
        "scale": scale,
        "isPlain": is_plain,
        "isAChase": is_a_chase(run),
        "roles": run.roles,
        "namedColours": list(appearance.named_colours(run).items()),
        "hue": _hue(run, appearance),
        "diameters": None if diameters is None else _packed(_DIAMETER_PARTS * scale * diameters),
        "positions": _packed(scene.positions * scale),  # which puts a missing particle far out of sight
        "cameraPath": np.rint(scene.camera * scale).astype(int).ravel().tolist(),
        **_scenery(run, scene, scale),
    }
