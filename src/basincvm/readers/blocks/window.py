"""The part of a large model that is to be read."""

from collections.abc import Sequence

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array, finite
from basincvm.core.blocks import Box, Frame, Plane
from basincvm.core.crs import CRSLike, looks_like_degrees, parse_crs
from basincvm.core.datums import WGS84
from basincvm.core.errors import InputError
from basincvm.core.grid import Grid
from basincvm.core.line import Line
from basincvm.core.unions import Ring

WindowLike = Grid | Sequence[float] | Ring

_MARGIN = 0.05  # of a grid's longer side; some solvers' frames are turned a little against it


def corners(grid: Grid) -> tuple[tuple[float, float], ...]:
    """With the margin that every export of it stays within."""
    width, length = np.ptp(grid.x), np.ptp(grid.y)
    margin = _MARGIN * max(width, length) + 4 * max(grid.spacing[:2])
    x, y = np.array([0, width, width, 0]), np.array([0, 0, length, length])
    x, y = x + margin * np.array([-1, 1, 1, -1]), y + margin * np.array([-1, -1, 1, 1])
    east, north = grid.to_map(x, y) if grid.azimuth else (grid.x[0] + x, grid.y[0] + y)
    return tuple(zip(east.tolist(), north.tolist(), strict=True))


def box_of(window: WindowLike, crs: CRSLike | None, frame: Frame, extent: Box) -> Box:
    """The least box on the file's axes that holds the window."""
    ring, system = _ring(window, parse_crs(crs))
    # A straight side is curved in another projection.
    way = np.linspace(0, len(ring), 32 * len(ring) + 1)
    x, y = (np.interp(way, range(len(ring) + 1), np.r_[own, own[0]]) for own in ring.T)
    x, y = frame.from_map(x, y, system, extent)
    is_apart = (
        x.min() > extent[1] or x.max() < extent[0] or y.min() > extent[3] or y.max() < extent[2]
    )
    if is_apart or not np.isfinite(x + y).all():
        raise InputError(f"the window lies outside it. It spans {in_degrees(frame, extent)}.")
    return x.min(), x.max(), y.min(), y.max()


def _ring(window: WindowLike, crs: CRS | None) -> tuple[Array, CRS]:
    if isinstance(window, Line):
        ring, crs = np.c_[window.x, window.y], window.crs or crs
    else:
        ring = finite("window", corners(window) if isinstance(window, Grid) else window)
    if ring.shape == (4,):
        west, east, south, north = ring
        if west >= east or south >= north:
            raise InputError(
                f"a window is (west, east, south, north), so not {tuple(ring.tolist())}. Across "
                "the date line, count longitudes on past 180."
            )
        ring = np.array([[west, south], [east, south], [east, north], [west, north]])
    if ring.ndim != 2 or ring.shape[1] != 2 or not len(ring):
        raise InputError("window must be (west, east, south, north), a Grid, a Line or its (x, y)")
    if crs is None and (isinstance(window, Grid) or not looks_like_degrees(*ring.T)):
        raise InputError(
            "the window is not in longitude and latitude, as in (west, east, south, north); give "
            "window_crs= too"
        )
    return ring, crs or CRS(WGS84)


def in_degrees(frame: Frame, box: Box) -> str:
    return "longitude {:.3f} to {:.3f} and latitude {:.3f} to {:.3f}".format(
        *frame.bounds(box, CRS(WGS84))
    )


def cut(plane: Plane, box: Box) -> tuple[slice, slice]:
    """The nodes round the box, and one more on each side."""

    def along(axis: Array, low: float, high: float) -> slice:
        first, last = np.searchsorted(axis, [low, high]).tolist()
        return slice(max(first - 2, 0), min(last + 2, len(axis)))

    return along(plane.x, *box[:2]), along(plane.y, *box[2:])
