"""A fit to logs above and below the depths that were logged."""

from collections.abc import Mapping

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.crs import reproject
from basincvm.core.picks import name_key
from basincvm.core.surface import Surface
from basincvm.core.unions import SurfaceLike
from basincvm.materials.depth import DepthFunction, DepthTable, Template
from basincvm.materials.fits.well_tops import sources_of

_DEEPEST = 10e3  # m, for a unit whose base is not known
_SLOWEST, _FASTEST = 1500.0, 8000.0  # the range of Brocher's Vs and density


def held(template: Template, logged: Array) -> DepthTable:
    """The template between the `logged` depths, within 0.01%, and constant beyond them."""
    top, base = logged.min(), logged.max()
    # It steps a little at its breaks, so each has a knot on either side.
    knots = np.r_[top, base, 1.03 ** np.arange(400), template._breaks(), template._breaks() + 1e-3]
    depths = np.unique(knots.clip(top, base))
    return DepthTable(depths, template(depths), scatter=template.scatter)


def depth_ranges(
    bases: Mapping[str, SurfaceLike | None], ground: SurfaceLike
) -> dict[str, tuple[float, float]]:
    """Between what depths each unit lies, going by the picks of its top and base."""
    found, top = {}, 0.0
    for unit, base in bases.items():
        depths = _depths(base, ground)
        # Not the extremes, which may be blunders.
        low, high = np.percentile(depths, [1, 99]) if len(depths) else (top, _DEEPEST)
        if low < top:  # its base is shallower than any pick of its top, so it may crop out
            top = 0.0
        found[unit], top = (top, max(float(high), top)), max(float(low), 0.0)
    return found


def nonsense(vp: DepthFunction, span: tuple[float, float], depth: Array, logged: Array) -> str:
    """Where in `span` the function is too slow for rock, or far faster than the `logged` Vp."""
    depths = np.array([min(span[0], depth.min()), max(span[1], depth.max())])
    least = min(_SLOWEST, 0.8 * logged.min())
    most = min(logged.max() * 1.5, max(_FASTEST, 1.1 * logged.max()))
    wrong = [
        f"{value:.0f} m/s at {f'{at:.0f} m' if at >= 0.5 else 'the ground'}"
        for at, value in zip(depths, vp(depths), strict=True)
        if not least <= value <= most
    ]
    if not wrong:
        return ""
    return (
        f"the fit gives {' and '.join(wrong)}, but the logs show {logged.min():.0f} to "
        f"{logged.max():.0f} m/s, from {depth.min():.0f} to {depth.max():.0f} m deep"
    )


def _depths(base: SurfaceLike | None, ground: SurfaceLike) -> Array:
    levels = {
        name_key(well): z
        for picks in sources_of(ground)
        if picks.well is not None
        for well, z in zip(picks.well, picks.z, strict=True)
    }
    found: list[Array] = [np.empty(0)]
    for picks in sources_of(base):
        some = picks[:: len(picks) // 500 + 1]
        if isinstance(ground, Surface):
            x, y = reproject(some.x.copy(), some.y.copy(), some.crs, ground.crs)
            found.append(ground._supported(x, y) - some.z)
        elif isinstance(ground, int | float | np.number):
            found.append(ground - some.z)
        elif picks.well is not None:
            found.append([levels.get(name_key(well), np.nan) for well in picks.well] - picks.z)
    depths = np.concatenate(found)
    return depths[np.isfinite(depths)]
