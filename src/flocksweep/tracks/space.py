"""The space that a recording was made in: its periodic box, or its walls."""

import logging
import re
from dataclasses import replace

import numpy as np

from flocksweep.support.errors import InputError
from flocksweep.tracks.formats.interface import Rows, from_extra
from flocksweep.tracks.recording import Bounds, Tracks
from flocksweep.trajectory import Floats
from flocksweep.trajectory.walls import Circle, Rectangle, Walls

log = logging.getLogger(__name__)

_ROUND, _SQUARE = ("circle", "round", "sphere"), ("rectangle", "square", "cuboid")
_MOST_OUTSIDE = 0.1


def within(tracks: Tracks, bounds: Bounds, source: str) -> Tracks:
    """With the box or walls that the file states. A periodic box that is no fixed square is unwrapped instead."""
    axes = tracks.positions.shape[2]
    low, high, kinds = bounds.low[:axes], bounds.high[:axes], bounds.kinds[:axes]
    sides = np.subtract(high, low)
    if set(kinds) == {"ff"} and (sides > 0).all():
        return replace(tracks, walls=Rectangle(low, high))
    if set(kinds) == {"pp"} and bounds.steady and np.allclose(sides, sides[0]):
        return replace(tracks, box=float(sides[0]))
    if "pp" in kinds:
        log.warning("%s: the periodic box is no fixed square or cube, so tracks are unwrapped into open space", source)
    for axis in np.flatnonzero(np.equal(kinds, "pp") & (sides > 0)):
        for track in tracks.positions[..., axis].T:
            seen = np.isfinite(track)
            track[seen] = np.unwrap(track[seen], period=sides[axis])
    return tracks


def walls_about(positions: Floats, walls: Walls | str | None) -> Walls | None:
    """Walls as given, or from text such as 'circle:X,Y,R'. A bare 'circle' or 'rectangle' is fitted to the tracks."""
    sample = positions[:: 1 + positions[..., 0].size // 1_000_000].reshape(-1, positions.shape[2])
    sample = sample[np.isfinite(sample).all(axis=1)]
    if isinstance(walls, str):
        walls = _from_text(walls, sample)
    fits = isinstance(walls, Walls) and len(walls.low) == positions.shape[2] and len(sample)
    if walls and fits and (outside := 1 - walls.contains(sample).mean()) > _MOST_OUTSIDE:
        log.warning("%.0f%% of positions lie outside the walls; give them in the tracks' own units", 100 * outside)
    return walls


def _from_text(text: str, sample: Floats) -> Walls:
    shape, *words = re.findall(r"[^\s:=,;()]+", text.lower()) or [""]
    axes = sample.shape[1]
    try:
        numbers = [float(word) for word in words]
    except ValueError:
        shape, numbers = "", []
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


def projected(rows: Rows) -> Rows:
    """In metres east and north of the median fix, on an azimuthal equidistant map."""
    pyproj = from_extra("pyproj", f"{rows.source}: projecting longitude and latitude")
    named = rows.with_cells(lon=rows["x"], lat=rows["y"])
    named.refuse_any(np.abs(rows["x"]) > 360, "lon", "{} is no longitude in degrees; --missing can mark it as a gap")
    named.refuse_any(np.abs(rows["y"]) > 90, "lat", "{} is no latitude in degrees; are the two columns swapped?")
    if (no_fix := (rows["x"] == 0) & (rows["y"] == 0)).any() and np.nanmedian(np.hypot(rows["x"], rows["y"])) > 1:
        rows = rows.leave_out(no_fix, "fixes at 0° N, 0° E, which loggers write when they have none,")
    # One of the fixes, so that a group astride the date line is not centred half a world away.
    lon, lat = (float(np.nanquantile(rows[axis], 0.5, method="lower")) for axis in "xy")
    x, y = pyproj.Proj(proj="aeqd", lon_0=lon, lat_0=lat, ellps="WGS84")(rows["x"], rows["y"])
    return rows.with_cells(x=np.where(np.isfinite(x), x, np.nan), y=np.where(np.isfinite(y), y, np.nan))


def warn_of_degrees(rows: Rows) -> None:
    """A patch of under two units, ten times as far from the origin, is seldom anything else."""
    if "x" not in rows.names or rows.bounds or not rows.placed.any():
        return
    sample = rows.cells[["x", "y"]].iloc[:: 1 + len(rows) // 10_000].dropna()
    if len(sample) and (size := (sample.quantile(0.99) - sample.quantile(0.01)).max()) < 2:
        centre = sample.median().abs()
        if 0 < 10 * size < centre.max() <= 180 and centre.min() <= 90:
            log.warning(
                "%s: x and y look like degrees, but are read as lengths; if they are longitude and latitude, add "
                "--column lon=%s --column lat=%s",
                *(rows.source, rows.names["x"], rows.names["y"]),
            )
