"""The loops over tiles and over their candidates, into which a model puts its own functions."""

from collections.abc import Callable
from typing import Any

from flocksweep.engine.flock import Flock
from flocksweep.engine.lanes import Lanes, load, store
from flocksweep.engine.neighbours import Tile, candidates, tile_number
from flocksweep.engine.space import Site, offset, shifted, site, sites
from flocksweep.support.jit import inline


def _over_places(meet: Callable[..., Any]) -> Callable[..., Any]:
    @inline
    def through(flock: Flock, here: Site, given: Any, total: Any, places: range) -> Any:
        for other in places:
            total = meet(flock, given, total, other, offset(flock, here, site(flock, other)))
        return total

    return through


def over_candidates(meet: Callable[..., Any], meet_own: Callable[..., Any] | None = None) -> Callable[..., Any]:
    """Make `look_around(flock, tile, given, total)`, in which eight observers meet each other particle in turn.

    `meet(flock, given, total, other, towards)` returns the new total. An observer meets some who are out of reach, and
    itself at offset zero. To leave it out at no cost to the rest, give `meet_own` for the tile's own particles.
    """
    through, apart = _over_places(meet), meet_own is not None
    through_own = _over_places(meet_own) if meet_own else through

    @inline
    def look_around(flock: Flock, tile: Tile, given: Any, total: Any) -> Any:
        here = sites(flock, tile.first)
        for span in range(tile.spans):
            others = candidates(flock, tile, span)
            if apart and others.start <= tile.first < others.stop:
                total = through(flock, here, given, total, range(others.start, tile.first))
                total = through_own(flock, here, given, total, range(tile.first, tile.first + tile.size))
                others = range(tile.first + tile.size, others.stop)
            total = through(flock, here, given, total, others)
        return total

    return look_around


def over_tiles(constants: Callable[..., Any], move_tile: Callable[..., None]) -> Callable[..., None]:
    """Make a rule's `move`. It calls `move_tile(flock, p, tile, constants(flock, p))` for each tile."""

    @inline
    def move(flock: Flock, p: Any, tiles: range) -> None:
        fixed = constants(flock, p)
        for number in tiles:
            move_tile(flock, p, tile_number(flock, number), fixed)

    return move


@inline
def go(flock: Flock, tile: Tile, move: Lanes, velocity: Lanes) -> None:
    """End a tile's step: make this move, and take this velocity."""
    store(flock.position, tile.first, shifted(flock, load(flock.position, tile.first), move), tile.size)
    store(flock.velocity, tile.first, velocity, tile.size)
