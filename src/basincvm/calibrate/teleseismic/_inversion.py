"""The ACH inversion, with offset and average."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy import sparse

from basincvm.calibrate.teleseismic._paths import checked_edges, checked_layers, times_in_blocks
from basincvm.calibrate.teleseismic._solving import Relative
from basincvm.core.arrays import Array, finite, number
from basincvm.core.errors import InputError, about, listing, warn

_COLUMNS = ["x", "y", "z", "ray_parameter", "back_azimuth", "residual"]
_TERM = 3.0  # s; far more than a block, so that a delay at one station goes to its term
_LABELS = {
    "dvp": ("relative change of Vp", "1"),
    "vp": ("P-wave velocity", "m s-1"),
    "hits": ("rays in the block", "1"),
    "resolution": ("diagonal of the resolution matrix", "1"),
    "std": ("standard error of dvp", "1"),
    "reference": ("reference Vp", "m s-1"),
    "observed": ("observed relative delay", "s"),
    "predicted": ("predicted relative delay", "s"),
    "misfit": ("mean squared residual", "s2"),
    "length": ("sum of squared dvp", "1"),
    "station_term": ("delay at the station", "s"),
    "x": ("easting", "m"),
    "y": ("northing", "m"),
    "z": ("elevation", "m"),
}


def invert(
    rays: pd.DataFrame,
    x_edges: ArrayLike,
    y_edges: ArrayLike,
    z_edges: ArrayLike,
    vp: ArrayLike,
    damping: float | None = 8.0,
    *,
    offsets: int = 1,
    station_terms: bool = False,
) -> xr.Dataset:
    """Solve for the relative change of Vp in blocks. The mean of each layer cannot be resolved.

    Parameters
    ----------
    rays
        Columns event, x, y, z, ray_parameter (s/m), back_azimuth (degrees from grid north) and
        residual (s, positive if late, corrected for elevation). Any `sigma` weights them.
    x_edges, y_edges, z_edges, vp
        The blocks' edges in metres, ascending; and the reference Vp of each layer, lowest first.
    damping
        In s^2. The default is the paper's, for blocks of 2 x 2 x 0.5 km. None chooses it.
    offsets
        3 averages nine inversions whose blocks are shifted by thirds, on blocks a third as wide.
    station_terms
        Adds a delay for each station, damped like a block in which its rays spend 3 s.

    Returns
    -------
    A Dataset of `dvp` (a fraction; 0 where `sampled` is false), `vp` (NaN there), `hits`,
    `resolution` and `std` (z, y, x); `observed` and `predicted` by ray; and the trade-off curve,
    `misfit` and `length` by `trial_damping`. Its attributes hold the `damping` and the
    `variance_reduction`, a fraction.
    """
    if damping is not None and number("damping", damping) <= 0:
        raise InputError("damping must be positive, or None to have it chosen")
    rays, notes = _usable(rays)
    edges, vp, fine = _traced(rays, x_edges, y_edges, z_edges, vp, offsets, notes)
    weights = rays["sigma"].to_numpy() ** -2.0 if "sigma" in rays else np.ones(len(rays))
    system = Relative(
        pd.factorize(rays["event"])[0], weights / weights.mean(), rays["residual"].to_numpy()
    )
    names = (
        rays["station"]
        if "station" in rays
        else rays["x"].astype(str) + " " + rays["y"].astype(str)
    )
    codes, stations = pd.factorize(names)
    terms = sparse.csr_array((np.full(len(rays), _TERM), (np.arange(len(rays)), codes)))
    terms = terms if station_terms else terms[:, :0]

    shape, solutions, delays = [len(own) - 1 for own in edges], list[list[Array]](), []
    for shift in product(range(offsets), repeat=2):
        owner = _owners(shape, offsets, *shift)
        blocks = fine @ sparse.csr_array((np.ones(len(owner)), (np.arange(len(owner)), owner)))
        matrix = sparse.hstack([-blocks, terms], "csr")  # faster rock brings a wave early
        if not solutions:
            curve = system.trade_off(matrix)
            damping = damping or curve.best
        solved = system.solve(matrix, damping)  # type: ignore[arg-type]
        hits = np.bincount(blocks.indices, minlength=blocks.shape[1])
        solutions.append([own[owner] for own in (*solved, hits)])
        delays.append(solved.values[blocks.shape[1] :])
    (dvp, resolution, error, hits), delay = np.mean(solutions, axis=0), np.mean(delays, axis=0)
    if (most := np.abs(dvp).max()) > 0.5:
        notes.append(
            warn(
                f"Vp changes by up to {most:.0%}, too much for a linear inversion; are the "
                "residuals in seconds, and is the damping enough?"
            )
        )
    predicted = system.demeaned(terms @ delay - fine @ dvp)
    before, after = system.variance(system.data), system.variance(system.data - predicted)
    freedom = max(len(rays) - len(system.totals) - resolution.sum() / offsets**2, 1)
    cubes = {"dvp": dvp, "hits": hits if offsets > 1 else hits.astype(int), "sampled": hits > 0}
    cubes |= {"resolution": resolution, "std": error * np.sqrt(after * len(rays) / freedom)}
    cubes["vp"] = np.where(hits > 0, (1 + dvp) * vp.repeat(shape[1] * shape[2]), np.nan)
    variables: dict[str, tuple[str | tuple[str, ...], Array]] = {
        n: (tuple("zyx"), a.reshape(shape)) for n, a in cubes.items()
    }
    variables |= {
        "reference": ("z", vp),
        "observed": ("ray", system.data),
        "predicted": ("ray", predicted),
    }
    variables |= {
        "misfit": ("trial_damping", curve.misfit),
        "length": ("trial_damping", curve.length),
    }
    coords: dict[str, Array | tuple[str, Array]] = {
        a: (e[1:] + e[:-1]) / 2 for a, e in zip("zyx", edges, strict=True)
    }
    coords |= {f"{axis}_edges": own for axis, own in zip("zyx", edges, strict=True)}
    coords |= {"trial_damping": curve.damping, "event": ("ray", rays["event"].to_numpy(str))}
    if station_terms:
        variables["station_term"], coords["station"] = (
            ("station", _TERM * delay),
            np.array(stations, str),
        )
    attrs: dict[str, float | str | None] = {
        "damping": damping,
        "variance_reduction": 1 - after / before if before else 0.0,
    }
    attrs |= {
        "notes": "\n".join([*rays.attrs.get("notes", []), *notes]),
        "crs": rays.attrs.get("crs", ""),
    }
    result = xr.Dataset(variables, coords, attrs)
    for name in _LABELS.keys() & result.variables.keys():
        result[name].attrs = dict(zip(("long_name", "units"), _LABELS[name], strict=True))  # type: ignore[index]
    result["z"].attrs["positive"] = "up"
    return result


def checkerboard(
    rays: pd.DataFrame,
    x_edges: ArrayLike,
    y_edges: ArrayLike,
    z_edges: ArrayLike,
    vp: ArrayLike,
    damping: float | None = 8.0,
    *,
    size: tuple[int, int, int] = (2, 2, 4),
    amplitude: float = 0.05,
    noise: float = 0.02,
    seed: int = 0,
    **options: Any,
) -> xr.Dataset:
    """`invert` the delays of a pattern, which the result holds as `true`, on the same rays.

    Its cells are `size` blocks along x, y and z, and `noise` is in seconds. As the same matrix
    makes the delays, it shows the best that these rays can do.
    """
    rays = _usable(rays.assign(residual=0.0))[0]
    if np.shape(size) != (3,) or min(size) < 1:
        raise InputError(f"size is three counts of blocks, not {size}")
    offsets = options.get("offsets", 1)
    edges, _, fine = _traced(rays, x_edges, y_edges, z_edges, vp, offsets, None)
    k, j, i = np.indices([len(own) - 1 for own in edges])
    true = amplitude * (-1.0) ** (
        i // (size[0] * offsets) + j // (size[1] * offsets) + k // size[2]
    )
    delays = np.random.default_rng(seed).normal(0, noise, len(rays)) - fine @ true.ravel()
    result = invert(rays.assign(residual=delays), x_edges, y_edges, z_edges, vp, damping, **options)
    return result.assign(
        true=(tuple("zyx"), true, {"long_name": "synthetic pattern", "units": "1"})
    )


def _usable(rays: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    if lacking := [
        name for name in ["event", *_COLUMNS] if name not in getattr(rays, "columns", ())
    ]:
        raise InputError(f"rays must be a DataFrame with the column(s) {listing(lacking)}")
    with about("rays"):
        if "sigma" not in rays:
            rays = rays.rename(columns={"error": "sigma"})  # as a table of picks may head it
        rays = rays.assign(**{n: finite(n, rays[n]) for n in [*_COLUMNS, "sigma"] if n in rays})
        if rays["event"].isna().any() or ("sigma" in rays and (rays["sigma"] <= 0).any()):
            raise InputError("each needs an event, and any sigma must be positive")
    alone, notes = ~rays["event"].duplicated(keep=False), []
    if alone.all():
        raise InputError("no event has two rays, so there are no relative delays")
    if alone.any():
        notes.append(
            warn(f"left out {alone.sum()} event(s) with one pick: {listing(rays['event'][alone])}")
        )
    return rays[~alone], notes


def _traced(
    rays: pd.DataFrame,
    x_edges: ArrayLike,
    y_edges: ArrayLike,
    z_edges: ArrayLike,
    vp: ArrayLike,
    offsets: int,
    notes: list[str] | None,
) -> tuple[list[Array], Array, sparse.csr_array]:
    """The edges (z, y, x) of blocks cut `offsets` times each way, and the times in those."""
    if type(offsets) is not int or not 1 <= offsets <= 5:
        raise InputError(f"offsets is a whole number from 1 to 5, not {offsets!r}")
    z, vp = checked_layers(z_edges, vp, rays["ray_parameter"].to_numpy())
    if np.ptp(z) < 100:
        raise InputError(f"z_edges span {np.ptp(z):g} m, which looks like km; give metres")
    y, x = checked_edges("y_edges", y_edges), checked_edges("x_edges", x_edges)
    y, x = (
        np.interp(np.arange(offsets * (len(a) - 1) + 1) / offsets, np.arange(len(a)), a)
        for a in (y, x)
    )
    fine, outside = times_in_blocks(rays, [z, y, x], vp)
    missing = np.diff(fine.indptr) == 0
    if missing.all():
        raise InputError("no ray meets the blocks; are both in metres, and is z an elevation?")
    if notes is not None and (outside | missing).any():
        notes.append(
            warn(
                f"{(outside & ~missing).sum()} of {len(rays)} rays leave the blocks by a side, and "
                f"{missing.sum()} miss them. Outside, the rock is taken to be the reference."
            )
        )
    if notes is not None and len(vp) > 1 and vp[0] < 0.8 * vp[-1]:
        notes.append(warn("vp is slowest at the bottom; it is listed lowest layer first"))
    return [z, y, x], vp, fine


def _owners(shape: list[int], offsets: int, north: int, east: int) -> Array:
    """The number of the shifted block that holds each fine one."""
    k, j, i = np.indices(shape)
    numbers = k, (j + north) // offsets, (i + east) // offsets
    return np.ravel_multi_index(numbers, [own.max() + 1 for own in numbers]).ravel()
