"""The space that a recording was made in: its periodic box, its walls, or the surface of the Earth."""

import logging
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from flocksweep.support.errors import InputError
from flocksweep.tracks.formats.interface import Rows, from_extra
from flocksweep.tracks.recording import Bounds, Tracks, assume
from flocksweep.trajectory import Floats, box_of, nearest_image, periods_of
from flocksweep.trajectory.walls import Circle, Rectangle, Walls

log = logging.getLogger(__name__)
_ROUND = ("circle", "round", "sphere")
_SQUARE = ("rectangle", "square", "cuboid")
_MOST_OUTSIDE = 0.1


def within_bounds(tracks: Tracks, bounds: Bounds, source: str) -> Tracks:
    """Give the tracks the box and walls that their file states. A periodic box that changes is unwrapped instead."""
    axes = tracks.positions.shape[2]
    low, high, kinds = bounds.low[:axes], bounds.high[:axes], bounds.kinds[:axes]
    sides = np.subtract(high, low)
    walls = Rectangle(low, high) if set(kinds) - {"pp"} == {"ff"} and (sides > 0).all() else None
    if "pp" not in kinds:
        return replace(tracks, walls=walls)
    if bounds.steady and (sides > 0).all() and (walls or set(kinds) == {"pp"}):
        periods = np.full(axes, sides[0]) if np.allclose(sides, sides[0]) else sides  # a square, but for rounding
        return replace(tracks, box=box_of(np.where(np.equal(kinds, "pp"), periods, 0)), walls=walls)
    log.warning("%s: the periodic box is not fixed on every side, so tracks are unwrapped into open space", source)
    if tracks.box_shifts is not None:
        return replace(tracks, positions=tracks.positions + tracks.box_shifts[..., :axes])
    for axis in np.flatnonzero(np.equal(kinds, "pp") & (sides > 0)):
        for track in tracks.positions[..., axis].T:
            seen = np.isfinite(track)
            track[seen] = np.unwrap(track[seen], period=sides[axis])
        _warn_of_long_moves(np.diff(tracks.positions[..., axis, None], axis=0), sides[axis], source)
    return tracks


def with_box_checked(tracks: Tracks, source: str) -> Tracks:
    """Give up the periodic box if unwrapped positions show moves of over half of it, which it would turn around."""
    box, positions = tracks.box, tracks.positions
    if box is None or len(positions) < 2 or np.isnan(positions).all():
        return tracks
    if tracks.box_shifts is not None:
        positions = positions + tracks.box_shifts[..., : positions.shape[2]]
    moves = np.diff(positions, axis=0)
    periods = periods_of(box, positions.shape[2])
    sides = np.where(periods > 0, periods, np.inf)
    long_moves = (np.abs(moves) > sides / 2).any(axis=2)
    if tracks.box_shifts is None:
        low, high = np.nanquantile(positions[:: 1 + positions.size // 100_000], [0.05, 0.95], axis=(0, 1))
        if not (high - low > 1.5 * sides).any():  # they are wrapped, so a long move is one across an edge
            _warn_of_long_moves(nearest_image(moves, box), sides, source)
            return tracks
    if not long_moves.any():
        return tracks
    log.warning(
        "%s: the frames are too far apart for the periodic box, since %d moves are over half of it. The unwrapped "
        "tracks are read in open space, where neighbours across an edge are not seen; record frames more often",
        source,
        long_moves.sum(),
    )
    return replace(tracks, positions=positions, box=None, walls=None)


def _warn_of_long_moves(moves: Floats, sides: Floats | float, source: str) -> None:
    shares = (np.abs(moves) / sides).max(axis=2)
    if (shares > 1 / 4).sum() > 0.1 * np.isfinite(shares).sum():
        log.warning(
            "%s: many moves are over a quarter of the periodic box, so the frames may be too far apart to tell which "
            "way the animals went. The shortest way is taken; record frames more often, or unwrapped positions",
            source,
        )


def walls_about(positions: Floats, walls: Walls | str | None) -> Walls | None:
    """Return the walls as given, or from text such as 'circle:X,Y,R'. A bare shape is fitted to the tracks."""
    sample = positions[:: 1 + positions[..., 0].size // 1_000_000].reshape(-1, positions.shape[2])
    sample = sample[np.isfinite(sample).all(axis=1)]
    if isinstance(walls, str):
        walls = _from_text(walls, sample)
    if isinstance(walls, Walls) and len(walls.low) == positions.shape[2] and len(sample):
        outside = 1 - walls.contains(sample).mean()
        if outside > _MOST_OUTSIDE:
            log.warning("%.0f%% of positions lie outside the walls; give them in the tracks' own units", 100 * outside)
    return walls


def _from_text(text: str, sample: Floats) -> Walls:
    shape, *words = re.findall(r"[^\s:=,;()]+", text.lower()) or [""]
    axes = sample.shape[1]
    try:
        numbers = [float(word) for word in words]
    except ValueError:
        shape = ""
        numbers = []
    if shape in _ROUND and len(numbers) == axes + 1:
        return Circle(numbers[:-1], numbers[-1])
    if shape in _SQUARE and len(numbers) == 2 * axes:
        return Rectangle(numbers[:axes], numbers[axes:])
    if shape in _ROUND + _SQUARE and not numbers and len(sample):
        about = Rectangle(sample.min(axis=0), sample.max(axis=0))
        radius = np.linalg.norm(sample - about.centre, axis=1).max()
        return about if shape in _SQUARE else Circle(about.centre, radius)
    point = ",".join("XYZ"[:axes])
    corners = ",".join(f"{axis}{corner}" for corner in "01" for axis in "XYZ"[:axes])
    raise InputError(f"walls must be circle:{point},RADIUS or rectangle:{corners}, or the shape alone, not '{text}'")


def with_positions_or_degrees(rows: Rows) -> Rows:
    """Choose between x and y and longitude and latitude, where a table has both.

    x and y serve if they are a map of the degrees. Otherwise they are something else, such as an activity sensor's.
    """
    if "lon" not in rows.guessed:
        return rows
    with_xy = replace(rows, names={role: name for role, name in rows.names.items() if role not in ("lon", "lat")})
    with_xy = with_xy.without("lon", "lat")
    if "lon" not in rows or "lat" not in rows:
        return with_xy
    degrees = rows.cells[["lon", "lat"]].dropna()
    if degrees.nunique().min() < 10 or not (degrees.abs().median() <= [360, 90]).all():
        return with_xy
    names = rows.names
    if _is_a_map(rows.cells[["x", "y", "lon", "lat"]].dropna()):
        assume(f"'{names['x']}' and '{names['y']}' hold the position, and not '{names['lon']}' and '{names['lat']}'")
        return with_xy
    assume(f"'{names['lon']}' and '{names['lat']}' hold the position, since '{names['x']}' and '{names['y']}' differ")
    return rows.with_cells(x=rows["lon"], y=rows["lat"]).without("lon", "lat", "z")


def _is_a_map(table: pd.DataFrame) -> bool:
    """Whether x and y are nearly linear in lon and lat, leaving out the outermost fixes."""
    table = table[((table >= table.quantile(0.05)) & (table <= table.quantile(0.95))).all(axis=1)]
    centred = (table - table.mean()).to_numpy()
    lengths, degrees = centred[:, :2], centred[:, 2:]
    if not lengths.any():
        return False
    residuals = lengths - degrees @ np.linalg.lstsq(degrees, lengths)[0]
    return bool(np.square(residuals).sum() < 0.1 * np.square(lengths).sum())


def projected(rows: Rows) -> Rows:
    """Convert longitude and latitude to metres east and north of the median fix, on an azimuthal equidistant map."""
    pyproj = from_extra("pyproj", f"{rows.source}: projecting longitude and latitude")
    named = rows.with_cells(lon=rows["x"], lat=rows["y"])
    named.refuse_any(np.abs(rows["x"]) > 360, "lon", "{} is no longitude in degrees; --missing can mark it as a gap")
    named.refuse_any(np.abs(rows["y"]) > 90, "lat", "{} is no latitude in degrees; are the two columns swapped?")
    no_fix = (rows["x"] == 0) & (rows["y"] == 0)
    if no_fix.any() and np.nanmedian(np.hypot(rows["x"], rows["y"])) > 1:
        rows = rows.leave_out(no_fix, "fixes at 0° N, 0° E, which loggers write when they have none,")
    # One of the fixes, so that a group astride the date line is not centred half a world away.
    lon, lat = (float(np.nanquantile(rows[axis], 0.5, method="lower")) for axis in "xy")
    x, y = pyproj.Proj(proj="aeqd", lon_0=lon, lat_0=lat, ellps="WGS84")(rows["x"], rows["y"])
    return rows.with_cells(x=np.where(np.isfinite(x), x, np.nan), y=np.where(np.isfinite(y), y, np.nan))


def warn_of_degrees(rows: Rows) -> None:
    """Warn if x and y look like degrees: a patch of under two units, ten times as far from the origin."""
    if "x" not in rows.names or "lon" in rows.names or rows.bounds:
        return
    sample = rows.cells[["x", "y"]].iloc[:: 1 + len(rows) // 10_000].dropna()
    size = (sample.quantile(0.99) - sample.quantile(0.01)).max()
    centre = sample.median().abs()
    if size < 2 and 0 < 10 * size < centre.max() <= 180 and centre.min() <= 90:
        log.warning(
            "%s: x and y look like degrees, but are read as lengths; if they are longitude and latitude, add "
            "--column lon=%s --column lat=%s",
            rows.source,
            rows.names["x"],
            rows.names["y"],
        )
