"""A fault's shape from points on it: a plane, bent as smoothly as their scatter allows."""

import math
from typing import NamedTuple

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError, warn
from basincvm.core.picks import Picks
from basincvm.surfaces.faults.sheet import Sheet, facing, from_sections, turned

_MOST_POINTS = 600  # more are averaged in cells
_AS_TRACE = "If they are its trace, give a dip and a Line or a list of them."


class _Plane(NamedTuple):
    azimuth: float  # radians, towards the hanging wall
    dip: float  # radians; over a right angle if the hanging wall is said to be the lower side
    is_steep: bool


def from_points(name: str, points: Picks, towards: float | None) -> tuple[Sheet, bool, str]:
    """Also whether it is so steep that its hanging wall is a matter of choice; and a note."""
    centre = np.array([points.x.mean(), points.y.mean(), points.z.mean()])
    x, y, z = np.array([points.x, points.y, points.z]) - centre[:, None]
    sigma = 0.0 if points.sigma is None else float(np.median(points.sigma))
    _check_spread(x, y, z, sigma)
    across = _across_strike(x, y, z, sigma)
    plane = _plane(x, y, z, sigma, across, towards)
    (s, v), sin, cos = turned(x, y, plane.azimuth), math.sin(plane.dip), math.cos(plane.dip)
    down, off = v * cos - z * sin, v * sin + z * cos
    # It is seen at its outermost points, so it ends beyond them: half way to a next section.
    # Seen on one section alone, it gets a length that is usual for a fault of its height.
    margin = 2 * np.ptp(down) if across is None else np.diff(np.sort(s)).max() / 2
    stations = np.linspace(s.min() - margin, s.max() + margin, 129)
    levels = np.linspace(down.min(), down.max(), 24)
    nodes = np.meshgrid(stations.clip(s.min(), s.max()), levels, indexing="ij")
    places = np.vstack([np.c_[s, down], np.reshape(nodes, (2, -1)).T])[:, int(across is None) :]
    at_points, bends = np.split(_smoothed(places, off, sigma), [len(s)])
    bends = bends.reshape(len(stations), -1)
    sections = np.stack([levels * cos + bends * sin, centre[2] - levels * sin + bends * cos], -1)
    note = (
        f"fault {name!r} fits its {len(s)} points within {np.std(at_points - off):.0f} m rms, and "
        f"dips {min(math.degrees(plane.dip), 90):.0f} degrees towards "
        f"{round(math.degrees(plane.azimuth)) % 360}"
    )
    if across is None:
        note = warn(
            f"{note}. They lie on one section, so it is taken to strike square to dip_direction, "
            f"for {margin / 1000:.1f} km each way; tips=False makes it run on"
        )
    return from_sections(name, centre[:2], plane.azimuth, stations, sections), plane.is_steep, note


def _check_spread(x: Array, y: Array, z: Array, sigma: float) -> None:
    if (count := len(np.unique(np.c_[x, y, z], axis=0))) < 3:
        raise InputError(f"too few points: a surface needs 3 at different places, not {count}")
    if np.ptp(z) <= max(2 * sigma, 0.003 * np.hypot(np.ptp(x), np.ptp(y))):
        raise InputError(
            f"its points are collinear or lie at one level, so they show no dip. {_AS_TRACE}"
        )


def _across_strike(x: Array, y: Array, z: Array, sigma: float) -> float | None:
    """An azimuth square to the strike; None if the points follow one line down the fault.

    The strike is the direction in which they spread once they are slid to one level.
    """
    plan = np.c_[x, y]
    level = plan - np.outer(z, z @ plan / (z @ z))
    _, spreads, (strike, _) = np.linalg.svd(level / len(z) ** 0.5, full_matrices=False)
    wide, narrow = np.linalg.svd(plan / len(z) ** 0.5, compute_uv=False)
    is_line = spreads[0] < max(0.1 * math.hypot(wide, z.std()), 2 * sigma)
    is_curve = narrow < max(0.05 * wide, 2 * sigma) and spreads[0] < 0.55 * wide  # as if listric
    return None if is_line or is_curve else math.atan2(*strike) + math.pi / 2


def _plane(
    x: Array, y: Array, z: Array, sigma: float, across: float | None, towards: float | None
) -> _Plane:
    if across is not None:
        azimuth = across
    elif towards is not None:
        azimuth = math.radians(towards)
    else:
        raise InputError(
            "its points are collinear or lie on one section, so they show no strike. Add a point "
            f"off their line, or give dip_direction. {_AS_TRACE}"
        )
    s, v = turned(x, y, azimuth)
    if across is None and np.ptp(s) > 2 * np.ptp(v) + np.ptp(z):
        raise InputError(f"its points are collinear and run along its strike. {_AS_TRACE}")
    run = -(z @ v) / (z @ z)  # metres towards the azimuth for each one down
    scatter = max(math.sqrt(np.sum((v + run * z) ** 2) / max(len(z) - 3, 1)), sigma)
    doubt = scatter / math.sqrt(z @ z)
    if math.atan(run + doubt) - math.atan(run - doubt) > math.radians(40):
        raise InputError(
            f"its points lie {scatter:.0f} m off a plane and span only {np.ptp(z):.0f} m in depth, "
            f"so they show no dip. {_AS_TRACE}"
        )
    is_steep = abs(run) < max(math.tan(math.radians(3)), min(3 * doubt, 0.2))
    azimuth, run = (azimuth, run) if run >= 0 else (azimuth + math.pi, -run)
    if (said := facing(azimuth, towards)) != azimuth:
        if not is_steep:
            raise InputError(
                f"its points dip towards {math.degrees(azimuth) % 360:.0f}, not {towards:g}"
            )
        azimuth, run = said, -run
    return _Plane(azimuth, math.atan2(1, run), is_steep)


def _smoothed(places: Array, values: Array, sigma: float) -> Array:
    """A thin-plate spline of `values`, which belong to the first places, at all `places`.

    Each stiffness is weighed by its restricted likelihood. Without a `sigma` the scatter is fitted.
    """
    from scipy.linalg import null_space
    from scipy.spatial.distance import cdist
    from scipy.special import softmax, xlogy

    known = places[: len(values)]
    places = (places - known.min(axis=0)) / np.ptp(known, axis=0)
    known, values = _averaged(places[: len(values)], values)

    def kernel(a: Array) -> Array:
        squared = cdist(a, known, "sqeuclidean")
        return xlogy(squared, squared)

    plane, matrix = np.c_[np.ones(len(known)), known], kernel(known)
    bends = null_space(plane.T)
    spectrum, turn = np.linalg.eigh(bends.T @ matrix @ bends)
    bends, ratios = bends @ turn, np.geomspace(1e-3, 1e7, 51)[:, None]
    parts, variances = values @ bends, 1 + ratios * spectrum.clip(0)  # in units of the noise
    squares = np.sum(parts**2 / variances, axis=1)
    misfit = squares / sigma**2 if sigma else len(parts) * np.log(squares + 1e-12)
    odds = softmax(-(misfit + np.log(variances).sum(axis=1)) / 2)
    weights = bends @ (odds @ (ratios * parts / variances))
    level, *slopes = np.linalg.lstsq(plane, values - matrix @ weights)[0]
    blocks = np.array_split(places, len(places) // 5000 + 1)
    return np.concatenate([kernel(own) @ weights + level + own @ slopes for own in blocks])


def _averaged(places: Array, values: Array) -> tuple[Array, Array]:
    """`places` lie in a unit square."""
    if len(places) <= _MOST_POINTS:
        return places, values
    cells = (places * [50, 12][-places.shape[1] :] * 0.999).astype(int)
    _, cell, counts = np.unique(cells, axis=0, return_inverse=True, return_counts=True)
    means = np.array([np.bincount(cell.ravel(), own) / counts for own in (*places.T, values)])
    return means[:-1].T, means[-1]
