"""Where a well lies, and where it meets each horizon."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array, number
from basincvm.core.crs import in_metres, reproject
from basincvm.core.log import Log
from basincvm.core.picks import Picks, Tops, name_key
from basincvm.core.surface import Surface
from basincvm.core.times import TimeDepth
from basincvm.core.unions import SurfaceLike
from basincvm.surfaces.adapters import is_picks, ready_surface


class Top(NamedTuple):
    x: float
    y: float
    z: float
    md: float
    crs: CRS | None


def sources_of(given: SurfaceLike | None) -> list[Picks]:
    """The picks behind a horizon, in whatever form it was given."""
    if isinstance(given, Tops):
        return list(given.values()) if len(given) == 1 else []
    if isinstance(given, list | tuple):
        return [picks for source in given for picks in sources_of(source)]
    return [given] if isinstance(given, Picks) else list(getattr(given, "picks", ()))


def by_well(given: SurfaceLike | None) -> dict[str, list[Top]]:
    """From the shallowest down. A well through a thrust has two."""
    found: dict[str, list[Top]] = {}
    for picks in sources_of(given):
        if picks.well is None:
            continue
        for i in np.argsort(-picks.z):
            md = np.nan if picks.md is None else picks.md[i]
            top = Top(picks.x[i], picks.y[i], picks.z[i], md, picks.crs)
            found.setdefault(name_key(picks.well[i]), []).append(top)
    return found


def ground_level(ground: SurfaceLike, own: list[list[Top]]) -> float | None:
    place = next((tops[0] for tops in own if tops), None)
    if own[0]:
        return own[0][0].z
    if isinstance(ground, Surface) and place:
        x, y = reproject(np.array([place.x]), np.array([place.y]), place.crs, ground.crs)
        level = float(ground._supported(x, y)[0])
        return None if np.isnan(level) else level
    if isinstance(ground, Surface) or sources_of(ground):
        return None
    return number("topography", ground)


def path_of(log: Log, md: Array, z: Array, tops: list[Top], crs: CRS | None) -> tuple[Array, Array]:
    """x and y in `crs`: the log's own, or else straight from top to top."""
    # Degrees cannot be turned into a system that the tops do not name.
    if log.x is not None and log.y is not None and (crs or not log.crs or in_metres(log.crs)):
        x, y = (np.interp(md, log.md, own) for own in (log.x, log.y))
        return reproject(x, y, log.crs or tops[0].crs, crs)
    levels, x, y = np.transpose(sorted((top.z, *place_of(top, crs)) for top in tops))
    return np.interp(z, levels, x), np.interp(z, levels, y)


def place_of(top: Top, crs: CRS | None) -> tuple[float, float]:
    x, y = reproject(np.array([top.x]), np.array([top.y]), top.crs, crs)
    return x.item(), y.item()


def unpicked_surface(given: SurfaceLike | None, crs: CRS | None) -> Surface | None:
    """A horizon that has no picks behind it, such as a raster."""
    is_ready = given is not None and not is_picks(given) and not sources_of(given)
    return ready_surface(given, crs) if is_ready else None


def own_head(given: Log | TimeDepth, ground: SurfaceLike) -> list[Top]:
    """On the ground above a log or checkshots that state their own place."""
    if given.x is None or given.y is None:
        return []
    x, y = np.ravel(given.x)[0], np.ravel(given.y)[0]
    head = Top(x, y, np.nan, np.nan, getattr(given, "crs", None))
    level = ground_level(ground, [[], [head]])
    return [] if level is None else [head._replace(z=level)]


def with_crossings(
    log: Log,
    z: Array,
    ground: float,
    own: list[list[Top]],
    surfaces: Sequence[Surface | None],
    crs: CRS | None,
) -> list[list[Top]] | None:
    """Its `own` tops, and those where it passes `surfaces`. None if one has no value there."""
    x, y = path_of(log, log.md, z, [top for tops in own for top in tops], crs)
    found, above = [own[0]], np.full(len(z), ground)
    for tops, surface in zip(own[1:], surfaces, strict=True):
        if surface is not None:
            # As in a model, a younger surface cuts an older one.
            above = np.minimum(above, surface._supported(*reproject(x, y, crs, surface.crs)))
            if np.isnan(above).any():
                return None
            tops = [Top(x[n], y[n], above[n], np.nan, crs) for n in np.flatnonzero(z <= above)[:1]]
        elif tops:
            above = np.minimum(above, tops[0].z)
        found.append(tops)
    return found
