"""A stored clip as the page plays it: framed, and rounded to about a pixel."""

from functools import cache
from typing import Any

import numpy as np

from flocksweep.plotting.framing import frame_scene
from flocksweep.plotting.report.kinds import excerpt
from flocksweep.plotting.report.packing import pack_paths
from flocksweep.plotting.trajectories import role_colours
from flocksweep.store.clips import Clip
from flocksweep.study.runs import locate
from flocksweep.study.study import Study
from flocksweep.trajectory import is_a_chase
from flocksweep.trajectory.walls import Circle

_HALF_WIDTH = 224  # of the view, in the whole numbers that positions are rounded to


class Animator:
    """Of one study's clips. `roles` are those of them all, so that each role keeps its colour."""

    def __init__(self, study: Study, roles: list[str]) -> None:
        self._study, self._roles = study, roles
        self._everyone = cache(lambda point: study.parameters_at(point).n)

    def __call__(self, clip: Clip) -> dict[str, Any]:
        run, stride = excerpt(clip.trajectory)
        scene = frame_scene(run, whole=bool(run.walls))
        scale = _HALF_WIDTH / scene.half_width
        replicate, point, _ = locate(self._study, clip.row)
        reach = run.walls.high[0] - run.walls.centre[0] if run.walls else 0
        limits = np.iinfo(np.int16)
        return {
            "replicate": replicate,
            "lastStep": clip.step,
            "stepsApart": clip.steps_apart * stride,
            "shape": run.positions.shape,
            "everyone": self._everyone(point),
            "halfWidth": _HALF_WIDTH,
            "scale": scale,
            "box": run.box and run.box * scale,
            "walls": run.walls and {"round": isinstance(run.walls, Circle), "reach": reach * scale},
            "isAChase": is_a_chase(run),
            "roles": run.roles,
            "roleColours": role_colours(run, self._roles),
            "positions": pack_paths(
                np.nan_to_num(np.rint(scene.positions * scale).clip(limits.min, limits.max), nan=limits.min)
            ),
            "travel": np.rint(scene.camera * scale).astype(int).ravel().tolist(),
        }
