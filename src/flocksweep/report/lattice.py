"""A study's points and stretches as a product of dimensions, which the page lets the reader move along."""

import math
import shlex
from typing import Any, NamedTuple

import numpy as np

from flocksweep.labels import in_words
from flocksweep.report.wording import exact_text, parameter_title, plain_symbol, value_text
from flocksweep.study.study import LABEL, Study


class Dimension(NamedTuple):
    role: str  # `list`, `grid`, `leg` or `time`
    name: str
    length: int
    stride: int = 1  # above 1, only each so many values are kept

    @property
    def kept(self) -> range:
        return range(0, self.length, self.stride)


def dimensions(study: Study, most_cells: int) -> list[Dimension]:
    """In the order of the tables' rows. The longest are thinned until there are few enough cells."""
    found = [Dimension("list", "point", len(study.points))] if study.points else []
    found += [Dimension("grid", name, len(study.grid[name])) for name in study.axes if name in study.grid]
    if study.ramp:
        found += [Dimension("leg", "leg", 2), Dimension("time", study.ramp.param, len(study.stretches) // 2)]
    elif study.timeline:
        found += [Dimension("time", "step", len(study.stretches))]
    while math.prod(len(each.kept) for each in found) > max(most_cells, 1):
        longest = max(found, key=lambda each: len(each.kept))
        found[found.index(longest)] = longest._replace(stride=longest.stride + math.ceil(longest.stride / 8))
    return found


def first_rows(study: Study, lattice: list[Dimension]) -> np.ndarray:
    """Each cell's row within a replicate."""
    indices = list(np.meshgrid(*(np.array(each.kept) for each in lattice), indexing="ij", sparse=True))
    if study.ramp:  # the second leg meets the bins in reverse
        indices[-1] = np.where(indices[-2] == 0, indices[-1], lattice[-1].length - 1 - indices[-1])
    rows = np.zeros((), np.int64)
    for each, index in zip(lattice, indices, strict=True):
        rows = rows * each.length + index
    return np.ravel(rows)


def _settings(study: Study, dimension: Dimension) -> list[dict[str, Any]]:
    """The columns that each kept value fixes."""
    role, name, length, _ = dimension
    if role == "grid":
        return [{name: study.grid[name][index]} for index in dimension.kept]
    if role == "list":
        names = [name for name in study.axes if name not in study.grid]
        points = (study.keys_at(index * study.point_count // length) for index in dimension.kept)
        return [{name: point[name] for name in names} for point in points]
    apart = len(study.stretches) // 2 if role == "leg" else 1
    return [{name: study.stretches[index * apart].keys[name]} for index in dimension.kept]


def _tick(study: Study, role: str, settings: dict[str, Any]) -> str:
    if role != "list":
        return value_text(*settings.values())
    symbols = {name: plain_symbol(study, name) or in_words(name) for name in settings if name != LABEL}
    return settings.get(LABEL) or ", ".join(f"{symbols[name]} = {value_text(settings[name])}" for name in symbols)


def described(study: Study, dimension: Dimension) -> dict[str, Any]:
    """A dimension for the page: each value as a tick, and as words of the replay command."""
    settings = _settings(study, dimension)
    return {
        "role": dimension.role,
        "title": parameter_title(study, dimension.name),
        "stride": dimension.stride,
        "ticks": [_tick(study, dimension.role, each) for each in settings],
        "words": [shlex.join(f"{name}={exact_text(value)}" for name, value in each.items()) for each in settings],
    }
