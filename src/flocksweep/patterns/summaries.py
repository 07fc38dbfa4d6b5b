"""The numbers by which a fit compares a recording with runs. docs/fitting-method.md lists them.

These *summaries* are the descriptors, and further numbers in the recording's own units: speeds, turns, distances, and
how a turn depends on the neighbours. They follow from the positions alone, and tracks may have gaps.
"""

import math

import numpy as np
from numpy.typing import NDArray

from flocksweep.measures.centring import wrap
from flocksweep.patterns.description import Vector, cross, describe, dot
from flocksweep.patterns.summary_names import BANDS, LAGS, QUANTILES, RANKS, SECTORS, SPANS, SUMMARIES
from flocksweep.support.jit import inline, kernel, read_only
from flocksweep.trajectory import Floats, Trajectory, periods_of, unit
from flocksweep.trajectory.walls import Circle, Walls

_MOST_MOVES = 16_000  # that are looked at along the paths
_MOST_PAIRS = 60_000  # of a focal animal and another, for each span
_FEWEST_FOCAL, _MOST_FOCAL = 300, 2000
_STEADY = 1e-3  # a speed or a heading that varies by less than this counts as constant
_RIDGE = 1e-3  # for each focal animal, so that an empty band has a slope of zero
_BAND_COUNT = len(BANDS)
# The columns of the regression of turns. Each holds the sideways part of a unit vector.
_CENTRE, _HEADING = 0, _BAND_COUNT  # of the neighbours within each band's outer edge
_VIEW, _VIEW_AHEAD = 2 * _BAND_COUNT, 2 * _BAND_COUNT + SECTORS  # their centre within each angle of view
_TURN = 2 * _BAND_COUNT + 2 * SECTORS
_SECTOR_OF_COSINE = (np.arccos(np.linspace(-1, 1, 513)[:-1] + 1 / 512) / math.pi * SECTORS).astype(np.int64)


def summarise(trajectory: Trajectory, reach: float) -> dict[str, float]:
    """Give each of `SUMMARIES`, or NaN where it is undefined. Neighbours are sorted into bands by `reach`."""
    positions = read_only(trajectory.positions)
    periods = np.zeros(3)
    periods[: positions.shape[2]] = periods_of(trajectory.box, positions.shape[2])
    found = describe(trajectory)
    with np.errstate(all="ignore"):
        for span in SPANS:
            lengths = np.empty((len(positions) - span, positions.shape[1]))
            headings = np.empty((*lengths.shape, 3))
            _fill_moves(positions, periods, span, lengths, headings)
            found |= _of_paths(lengths, headings, span)
            found |= _of_neighbours(positions, periods, lengths, headings, span, reach, trajectory.walls)
    return {name: float(found.get(name, math.nan)) for name in SUMMARIES}


def _quantiles(name: str, values: Floats) -> dict[str, float]:
    """Picking from sorted values is several times quicker than `np.nanquantile`."""
    ranked = np.sort(values, axis=None)
    count = np.searchsorted(ranked, np.inf)
    return {f"{name}_q{share}": ranked[count * share // 100] for share in QUANTILES} if count else {}


def _numbered(name: str, values: Floats) -> dict[str, float]:
    return {f"{name}_{number}": value for number, value in enumerate(values.tolist(), 1)}


def _correlation(these: Floats, those: Floats) -> float:
    both = np.isfinite(these + those)
    if not both.any():
        return math.nan
    these, those = these[both], those[both]
    spreads = [math.hypot(values.std(), _STEADY * values.mean()) for values in (these, those)]
    return float(np.mean((these - these.mean()) * those) / spreads[0] / spreads[1])


# Paths


def _of_paths(lengths: Floats, headings: Floats, span: int) -> dict[str, float]:
    """Summarise the moves of single animals over `span` frames."""
    every = np.count_nonzero(np.isfinite(lengths)) // _MOST_MOVES + 1
    speeds, headings = lengths[:, ::every] / span, np.ascontiguousarray(headings[:, ::every])
    chords = np.empty((len(headings) - span, headings.shape[1]))
    turns = np.empty((*chords.shape, 3))
    _fill_turns(headings, span, chords, turns)
    found = _quantiles(f"speed{span}", speeds)
    found |= {name: 2 * math.asin(min(chord / 2, 1)) for name, chord in _quantiles(f"turn{span}", chords).items()}
    if span > 1 or not found:
        return found
    seen = speeds[np.isfinite(speeds)]
    deviations = (speeds / seen.mean() - 1)[..., None]
    speed_variance, turn_variance = _mean_product(deviations, 0), _mean_product(turns, 0)
    found["speed_spread"] = math.sqrt(speed_variance)
    for lag in LAGS:
        found[f"speed_memory_{lag}"] = _mean_product(deviations, lag) / (speed_variance + _STEADY**2)
        found[f"heading_change_{lag}"] = 1 - _mean_product(headings, lag)
        found[f"turn_memory_{lag}"] = _mean_product(turns, lag) / (turn_variance + _STEADY**2)
    return found | {"speed_in_turns": _correlation(speeds[1:] + speeds[:-1], chords)}


@inline
def _offset(positions: Floats, frame: int, i: int, later: int, j: int, periods: Floats) -> Vector:
    """The shortest way from animal i in one frame to animal j in another. In 2D, z is 0."""
    x = wrap(positions[later, j, 0] - positions[frame, i, 0], periods[0])
    y = wrap(positions[later, j, 1] - positions[frame, i, 1], periods[1])
    if positions.shape[2] == 2:
        return x, y, 0.0
    return x, y, wrap(positions[later, j, 2] - positions[frame, i, 2], periods[2])


@inline
def _at(vectors: Floats, row: int, column: int) -> Vector:
    return vectors[row, column, 0], vectors[row, column, 1], vectors[row, column, 2]


@inline
def _unit(vector: Vector) -> Vector:
    square = dot(vector, vector)
    factor = 1 / math.sqrt(square) if square != 0 else 0.0
    return factor * vector[0], factor * vector[1], factor * vector[2]


@kernel
def _fill_moves(positions: Floats, periods: Floats, span: int, lengths: Floats, headings: Floats) -> None:
    """Fill in the length and the direction of the move that begins in each frame."""
    for frame in range(len(lengths)):
        for i in range(lengths.shape[1]):
            move = _offset(positions, frame, i, frame + span, i, periods)
            lengths[frame, i] = math.sqrt(dot(move, move))
            headings[frame, i, 0], headings[frame, i, 1], headings[frame, i, 2] = _unit(move)


@kernel
def _fill_turns(headings: Floats, span: int, chords: Floats, turns: Floats) -> None:
    """Fill in the distance between successive headings, and their cross product."""
    for frame in range(len(chords)):
        for i in range(chords.shape[1]):
            a, b = _at(headings, frame, i), _at(headings, frame + span, i)
            change = b[0] - a[0], b[1] - a[1], b[2] - a[2]
            chords[frame, i] = math.sqrt(dot(change, change))
            turns[frame, i, 0], turns[frame, i, 1], turns[frame, i, 2] = cross(a, b)


@kernel
def _mean_product(values: Floats, lag: int) -> float:
    """Average the dot product of each animal's vector with the one `lag` frames later."""
    total, count = 0.0, 0
    for frame in range(len(values) - lag):
        for i in range(values.shape[1]):
            product = values[frame, i, 0] * values[frame + lag, i, 0]
            if values.shape[2] == 3:
                product = dot(_at(values, frame, i), _at(values, frame + lag, i))
            is_seen = not math.isnan(product)
            total += product if is_seen else 0.0
            count += is_seen
    return total / count


# Neighbours


def _focal_animals(lengths: Floats, span: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Choose frames and animals, among those whose moves into the frame and out of it are known."""
    known = np.flatnonzero(np.isfinite(lengths[:-span] + lengths[span:]))
    animals = max(len(known) // len(lengths), 1)
    count = min(max(_MOST_PAIRS // animals, _FEWEST_FOCAL), _MOST_FOCAL)
    if len(known) > count:  # at even steps, the same few animals could be chosen in every frame
        golden_steps = np.arange(count) * (math.sqrt(5) - 1) / 2 % 1
        known = known[((np.arange(count) + golden_steps) * len(known) / count).astype(np.int64)]
    frames, focal = np.divmod(known, lengths.shape[1])
    return frames + span, focal


def _of_neighbours(
    positions: Floats, periods: Floats, lengths: Floats, headings: Floats, span: int, reach: float, walls: Walls | None
) -> dict[str, float]:
    """Summarise where the neighbours are, and how an animal's next turn depends on them."""
    frames, focal = _focal_animals(lengths, span)
    if not len(focal):
        return {}
    nearest = np.full((len(focal), max(RANKS)), np.inf)
    by_band, by_sector = np.zeros((_BAND_COUNT, 5)), np.zeros(SECTORS)
    sideways = np.zeros((len(focal), positions.shape[2] - 1, _TURN + 1))
    edges = (reach * np.array(BANDS)) ** 2
    _fill_neighbours(
        positions, periods, headings, frames, focal, span, edges, reach, nearest, by_band, by_sector, sideways
    )
    found = _of_turns(sideways, span)
    if span > 1:
        return found
    for rank in RANKS:
        found |= _quantiles(f"distance{rank}", np.sqrt(nearest[:, rank - 1]))
    counts, with_heading, alignments, ahead, in_line = by_band.T
    spare = 0.01 * len(focal)  # so that a nearly empty band gives zero, and not noise
    found |= _numbered("count", counts / len(focal))
    found |= _numbered("alignment", alignments / (with_heading + spare))
    found |= _numbered("ahead", ahead / (counts + spare))
    found |= _numbered("file", (in_line - counts / positions.shape[2]) / (counts + spare))
    found |= _numbered("bearing", by_sector / (by_sector.sum() + spare))
    found["speed_when_apart"] = _correlation(lengths[frames, focal], nearest[:, 0] ** 0.25)
    if walls:
        found |= _of_walls(positions[frames, focal], headings[frames, focal], walls, periods)
    return found


def _of_turns(sideways: Floats, span: int) -> dict[str, float]:
    """Regress the turn on each pull by itself, and then on all of them together."""
    rows = sideways.reshape(-1, _TURN + 1)
    products = rows.T @ rows / len(sideways) + _RIDGE * np.diag(np.arange(_TURN + 1) < _TURN)
    with_turn, squares = products[_TURN, :_TURN], products.diagonal()[:_TURN]
    slopes = with_turn / squares
    correlations = with_turn / np.sqrt(squares * (products[_TURN, _TURN] + _STEADY**2))
    joint = np.linalg.solve(products[:_TURN, :_TURN], with_turn)
    residuals = (rows @ np.append(-joint, 1)).reshape(len(sideways), -1)
    in_view = slice(_VIEW, _VIEW_AHEAD)
    return (
        _numbered(f"attraction{span}", slopes[_CENTRE:_HEADING])
        | _numbered(f"following{span}", slopes[_HEADING:_VIEW])
        | _numbered(f"view{span}", slopes[in_view])
        | _numbered(f"view_fit{span}", correlations[in_view])
        | _numbered(f"view_share{span}", joint[in_view] / (np.abs(joint[in_view]).sum() + 10 * _STEADY))
        | _quantiles(f"free_turn{span}", np.sqrt((residuals**2).sum(axis=1)))
    )


def _of_walls(points: Floats, headings: Floats, walls: Walls, periods: Floats) -> dict[str, float]:
    dimensions = points.shape[1]
    if isinstance(walls, Circle):
        outward = points - walls.centre
        distances, normals = walls.radius - np.linalg.norm(outward, axis=1), unit(outward)
    else:
        by_axis = np.where(periods[:dimensions], np.inf, np.minimum(points - walls.low, walls.high - points))
        distances, normals = by_axis.min(axis=1), np.eye(dimensions)[by_axis.argmin(axis=1)]
    across = (normals * headings[:, :dimensions]).sum(axis=1) ** 2
    along = 1 - across[distances <= np.median(distances)].mean()
    return _quantiles("wall", np.maximum(distances, 0)) | {"along_wall": along}


@inline
def _sideways_axes(heading: Vector, dimensions: int) -> tuple[Vector, Vector]:
    """Two unit vectors at right angles to the heading and to each other. In 2D, only the first is used."""
    x, y, z = heading
    first = _unit((-y, x, 0.0) if dimensions == 2 or abs(z) < 0.9 else (0.0, -z, y))
    return first, cross(heading, first)


@inline
def _add(sums: Floats, row: int, vector: Vector) -> None:
    for axis in range(3):
        sums[row, axis] += vector[axis]


@kernel
def _fill_neighbours(
    positions: Floats,
    periods: Floats,
    headings: Floats,
    frames: NDArray[np.int64],
    focal: NDArray[np.int64],
    span: int,
    edges: Floats,
    reach: float,
    nearest: Floats,
    by_band: Floats,
    by_sector: Floats,
    sideways: Floats,
) -> None:
    """Fill in each focal animal's squared distances to its nearest, sums over all, and its rows of the regression."""
    sums = np.empty((_VIEW_AHEAD, 3))
    for sample in range(len(focal)):
        frame, i = frames[sample], focal[sample]
        heading = _at(headings, frame - span, i)
        sums[:] = 0.0
        for j in range(positions.shape[1]):
            offset = _offset(positions, frame, i, frame, j, periods)
            square = dot(offset, offset)
            if j == i or math.isnan(square):
                continue
            if span == 1:
                farther = square
                for rank in range(nearest.shape[1]):
                    nearest[sample, rank], farther = (
                        min(nearest[sample, rank], farther),
                        max(nearest[sample, rank], farther),
                    )
            if not 0 < square < edges[-1]:
                continue
            band = 0
            for edge in range(_BAND_COUNT - 1):
                band += square >= edges[edge]
            cosine = dot(offset, heading) / math.sqrt(square)
            _add(sums, _CENTRE + band, offset)
            by_band[band, 0] += 1
            by_band[band, 3] += cosine
            by_band[band, 4] += cosine**2
            theirs = _at(headings, frame - span, j)
            if not math.isnan(theirs[0]):
                _add(sums, _HEADING + band, theirs)
                by_band[band, 1] += 1
                by_band[band, 2] += dot(theirs, heading)
            if square < reach**2:
                sector = _SECTOR_OF_COSINE[min(max(int(256 * (cosine + 1)), 0), 511)]
                _add(sums, _VIEW + sector, offset)
                by_sector[sector] += 1
        axes = _sideways_axes(heading, positions.shape[2])
        for column in range(_VIEW_AHEAD):
            if column not in (_CENTRE, _HEADING, _VIEW):  # each sum takes in those before it
                _add(sums, column, (sums[column - 1, 0], sums[column - 1, 1], sums[column - 1, 2]))
            pull = _unit((sums[column, 0], sums[column, 1], sums[column, 2]))
            for side in range(sideways.shape[1]):
                sideways[sample, side, column] = dot(pull, axes[side])
                if column >= _VIEW:  # a pull from behind turns an animal by more than one from ahead
                    sideways[sample, side, column + SECTORS] = dot(pull, axes[side]) * dot(pull, heading)
        for side in range(sideways.shape[1]):
            sideways[sample, side, _TURN] = dot(_at(headings, frame, i), axes[side])


def precompile() -> None:
    """Compile the kernels, or load them from the cache, by summarising a small scatter."""
    summarise(Trajectory(np.random.default_rng(0).random((10, 3, 2))), 1.0)
