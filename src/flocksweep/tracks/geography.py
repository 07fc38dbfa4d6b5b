"""Longitude and latitude, which are angles and not lengths."""

import logging

import numpy as np

from flocksweep.tracks.options import from_extra
from flocksweep.tracks.rows import Rows

log = logging.getLogger(__name__)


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
