"""Finding which particles might be within reach of which, and looping over those pairs.

Particles are sorted by cell, and dealt into *tiles* of up to eight from one row of cells. The candidates of a tile
are then a few unbroken *spans* of places. The grid of cells wraps round even in open space: far-flung particles
share a cell instead of stretching the grid, and the pair test discards them. All pairs is a grid of one cell.

`over_tiles` and `over_candidates` make the loops over these, into which a model puts its own functions.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from flocksweep.engine.flock import LaneFlock
from flocksweep.engine.lanes import WIDTH, Lanes, floor, int32, load, store, where, zeros_like
from flocksweep.engine.space import Site, offset, publish, set_landmark, shifted, site, sites
from flocksweep.support.jit import inline

ALL_PAIRS_UP_TO = 200  # particles; below this, sorting costs more than it saves


def most_cells(n: int, dimensions: int, cell_list: bool | None) -> int:
    """The cells along one side that leave about one particle in each; 1 means all pairs."""
    uses_cells = n > ALL_PAIRS_UP_TO if cell_list is None else cell_list
    return max(4, int(n ** (1 / dimensions))) if uses_cells else 1


class Tile(NamedTuple):
    """Up to eight particles in consecutive places, and the cells that may hold their neighbours."""

    first: int  # place
    size: int
    spans: int
    # The cells to search: from `left` up to `right` along x, which may overhang the grid, in the rows about y and z.
    left: int
    right: int
    y: int
    z: int


@inline
def _lay_out_cells(flock: LaneFlock, reach: float) -> tuple[float, float, float]:
    """Choose the number of cells along each axis, and return the lengths after which the grid repeats."""
    info = flock.info
    reach = reach * (1 + 1e-6)
    if len(flock.oblong):
        return _lay_out_oblong_cells(flock, reach)
    if info.box:
        room = min(info.box / reach, 1e9)
        cells = min(info.most_cells, int(room)) if room >= 3 else 1
        period = info.box / max(1, int(room / cells))
    else:
        cells = info.most_cells if reach < math.inf else 1
        period = cells * reach
    for axis in range(len(flock.position)):
        info.cells[axis] = cells
    return period, period, period


@inline
def _lay_out_oblong_cells(flock: LaneFlock, reach: float) -> tuple[float, float, float]:
    """Share out between the axes as many cells as a square would have.

    An axis has at least three cells. They may be narrower than the reach, since each is a neighbour of both others.
    """
    info, dimensions = flock.info, len(flock.position)
    longest = max(info.sides[0], info.sides[1], info.sides[2])
    if info.most_cells == 1 or longest < 3 * reach:
        info.cells[0] = info.cells[1] = info.cells[2] = 1
        return longest, longest, longest
    cells_left = len(flock.cell_start) - 2
    all_room = 1.0
    for axis in range(dimensions):
        all_room *= max(_room(info, axis, reach), 3)
    share = min((cells_left / all_room) ** (1 / dimensions), 1.0)
    for axis in range(dimensions - 1, -1, -1):
        info.cells[axis] = max(min(int(share * _room(info, axis, reach)), cells_left // 3**axis), 3)
        cells_left //= info.cells[axis]
    return _grid_period(info, 0, reach), _grid_period(info, 1, reach), _grid_period(info, 2, reach)


@inline
def _room(info: Any, axis: int, reach: float) -> float:
    return min(info.sides[axis] / reach, 1e9)


@inline
def _grid_period(info: Any, axis: int, reach: float) -> float:
    return info.sides[axis] / max(1, int(_room(info, axis, reach) / info.cells[axis]))


@inline
def _rows_of_cells(flock: LaneFlock) -> int:
    cells = flock.info.cells
    return cells[1] * cells[2] if len(flock.position) == 3 else cells[1]


@inline
def _cell_along(position: Lanes, inverse_period: float, cells: int) -> Lanes:
    repeats = position * inverse_period
    along = (repeats - floor(repeats)) * cells
    return int32(where(along < cells, along, cells - 1))  # NaN too gets a cell


@inline
def _assign_cells(flock: LaneFlock, periods: tuple[float, float, float]) -> None:
    cells = flock.info.cells[0], flock.info.cells[1], flock.info.cells[2]
    inverses = 1 / periods[0], 1 / periods[1], 1 / periods[2]
    for first in range(0, flock.info.n, WIDTH):
        cell = zeros_like(load(flock.cell, first))
        for axis in range(len(flock.position) - 1, -1, -1):
            cell = cell * cells[axis] + _cell_along(load(flock.position[axis], first), inverses[axis], cells[axis])
        store(flock.cell, first, cell, WIDTH)


@inline
def _reorder(flock: LaneFlock, row: np.ndarray) -> None:
    for place in range(flock.info.n):
        flock.scratch[np.uint32(flock.order[place])] = row[place]
    for place in range(flock.info.n):
        row[place] = flock.scratch[place]


@inline
def _sort_by_cell(flock: LaneFlock) -> None:
    """A stable counting sort. Unsigned indices spare numba its test for negative ones."""
    start = flock.cell_start
    cells = flock.info.cells[0] * _rows_of_cells(flock)
    for cell in range(cells + 2):
        start[cell] = 0
    for place in range(flock.info.n):
        start[np.uint32(flock.cell[place] + 2)] += 1
    running = 0
    for cell in range(cells + 2):
        running += start[cell]
        start[cell] = running
    for place in range(flock.info.n):
        cursor = np.uint32(flock.cell[place] + 1)
        flock.order[place] = start[cursor]
        start[cursor] += 1
    for row in flock.position + flock.velocity:
        _reorder(flock, row)
    for index in range(len(flock.memory)):
        _reorder(flock, flock.memory[index])
    _reorder(flock, flock.ids)
    _reorder(flock, flock.cell)


@inline
def sort_into_tiles(flock: LaneFlock, reach: float) -> int:
    """Open a step: sort the particles, publish where they are, and return the number of tiles."""
    periods = _lay_out_cells(flock, reach)
    n = flock.info.n
    cells = flock.info.cells[0]
    if cells > 1:
        _assign_cells(flock, periods)
        _sort_by_cell(flock)
    else:
        flock.cell_start[0], flock.cell_start[1] = 0, n
    if not flock.info.box:
        set_landmark(flock, reach)
    for first in range(0, n, WIDTH):
        publish(flock, first, load(flock.position, first), load(flock.velocity, first), WIDTH)
    tiles = 0
    for row in range(_rows_of_cells(flock)):
        for first in range(flock.cell_start[row * cells], flock.cell_start[(row + 1) * cells], WIDTH):
            flock.tile_start[tiles] = first
            tiles += 1
    flock.tile_start[tiles] = n
    return tiles


@inline
def tile_at(flock: LaneFlock, first: Any, size: int) -> Tile:
    """The tile of `size` particles from one row of cells, starting at the place `first`."""
    cells = flock.info.cells[0]
    if cells == 1:
        return Tile(first, size, 1, 0, 1, 0, 0)
    row = np.int64(np.uint32(flock.cell[first]) // np.uint32(cells))
    left = flock.cell[first] - row * cells - 1
    right = flock.cell[first + size - 1] - row * cells + 2
    if right - left >= cells:
        left, right = 0, cells
    cells_y = flock.info.cells[1]
    z = row // cells_y if len(flock.position) == 3 else 0
    spans = 3 ** (len(flock.position) - 1) * (2 if left < 0 or right > cells else 1)
    return Tile(first, size, spans, left, right, row - z * cells_y, z)


@inline
def tile_number(flock: LaneFlock, number: int) -> Tile:
    """The tile of this number, among those that `sort_into_tiles` counted."""
    first = np.int64(flock.tile_start[number])
    return tile_at(flock, first, flock.tile_start[number + 1] - first)


@inline
def _wrapped(index: int, cells: int) -> int:
    if index < 0:
        return index + cells
    return index - cells if index >= cells else index


@inline
def candidates(flock: LaneFlock, tile: Tile, span: int) -> range:
    """One span of the places that may hold the tile's neighbours. The tile's own are among them."""
    cells, cells_y = flock.info.cells[0], flock.info.cells[1]
    row = _wrapped(tile.y + span % 3 - 1, cells_y)
    if len(flock.position) == 3:
        row += cells_y * _wrapped(tile.z + span // 3 % 3 - 1, flock.info.cells[2])
    if span < 3 ** (len(flock.position) - 1):
        left, right = max(tile.left, 0), min(tile.right, cells)
    else:  # the overhang
        left, right = (tile.left + cells, cells) if tile.left < 0 else (0, tile.right - cells)
    start = flock.cell_start
    return range(np.int64(start[np.uint64(row * cells + left)]), np.int64(start[np.uint64(row * cells + right)]))


def _over_places(meet: Callable[..., Any]) -> Callable[..., Any]:
    @inline
    def through(flock: LaneFlock, here: Site, given: Any, total: Any, places: range) -> Any:
        for other in places:
            total = meet(flock, given, total, other, offset(flock, here, site(flock, other)))
        return total

    return through


def over_candidates(meet: Callable[..., Any], meet_own: Callable[..., Any] | None = None) -> Callable[..., Any]:
    """Make `look_around(flock, tile, given, total)`, in which a tile's particles meet each candidate in turn.

    Parameters
    ----------
    meet : compiled function
        `meet(flock, given, total, other, towards)` returns the new total. `other` is the candidate's place, and
        `towards` the offset to it. A particle meets some who are out of reach, and itself at offset zero.
    meet_own : compiled function, optional
        Takes the place of `meet` for the tile's own particles. With it, a particle can leave itself out at no cost
        to the other pairs.

    Returns
    -------
    compiled function
        `look_around`, which passes `given` on unchanged and returns the last total.
    """
    through = _over_places(meet)
    treats_own_apart = meet_own is not None
    through_own = _over_places(meet_own) if meet_own else through

    @inline
    def look_around(flock: LaneFlock, tile: Tile, given: Any, total: Any) -> Any:
        here = sites(flock, tile.first)
        for span in range(tile.spans):
            others = candidates(flock, tile, span)
            if treats_own_apart and others.start <= tile.first < others.stop:
                total = through(flock, here, given, total, range(others.start, tile.first))
                total = through_own(flock, here, given, total, range(tile.first, tile.first + tile.size))
                others = range(tile.first + tile.size, others.stop)
            total = through(flock, here, given, total, others)
        return total

    return look_around


def over_tiles(constants: Callable[..., Any], move_tile: Callable[..., None]) -> Callable[..., None]:
    """Make a rule's `move`. It calls `move_tile(flock, p, tile, constants(flock, p))` for each tile."""

    @inline
    def move(flock: LaneFlock, p: Any, tiles: range) -> None:
        fixed = constants(flock, p)
        for number in tiles:
            move_tile(flock, p, tile_number(flock, number), fixed)

    return move


@inline
def go(flock: LaneFlock, tile: Tile, move: Lanes, velocity: Lanes) -> None:
    """End a tile's step: make this move, and take this velocity."""
    store(flock.position, tile.first, shifted(flock, load(flock.position, tile.first), move), tile.size)
    store(flock.velocity, tile.first, velocity, tile.size)


survey = sort_into_tiles  # the released name
