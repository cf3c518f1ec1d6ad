"""Cross-validation: how far a kriged surface is from picks that it was not given."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from basincvm.core.arrays import Array, number
from basincvm.core.compute import serial_blas
from basincvm.core.crs import reproject
from basincvm.core.errors import InputError, about, quiet
from basincvm.core.picks import Picks
from basincvm.surfaces.kriging.krige import krige, kriged
from basincvm.surfaces.kriging.kriged import KrigedSurface
from basincvm.surfaces.samples import joined


@serial_blas()
def cross_validate(
    picks: Picks | Sequence[Picks] | KrigedSurface,
    folds: int | ArrayLike | None = None,
    *,
    block: float | None = None,
    seed: int = 0,
    **kriging: Any,
) -> pd.DataFrame:
    """Predict each pick from others.

    Parameters
    ----------
    picks
        As for `krige`, which also takes the other keywords. Or a kriged surface, such as one of
        ``model.surfaces``, with its faults and options.
    folds
        None leaves out one pick at a time, with the variogram of them all. A number splits them at
        random, and a label for each pick splits them by label; the variogram is then fitted anew.
    block
        Side in metres of squares that are left out whole, by default in 10 folds.

    Returns
    -------
    One row for each pick: source, well, x, y, z, `predicted`, `mistie` (that less z) and `std`.
    `level` is that of the narrowest interval that holds it, so half should be under 0.5. `blunder`
    names a likely cause, or is empty. Picks that were merged or left out have NaN, and so have
    systematic and posterior sources when there are others. ``attrs`` holds `rmse`, and with `folds`
    or `block` the shares `coverage_50` and `coverage_90`. Picks left out singly cannot test the
    intervals, which are made from their errors. Blunders that were dropped count in none of these.
    """
    if isinstance(picks, KrigedSurface) and kriging:
        raise InputError("a kriged surface brings its own options")
    surface = picks if isinstance(picks, KrigedSurface) else krige(picks, **kriging)
    sources, (rows, excess, variance) = surface.picks, surface._errors
    table = pd.DataFrame({name: joined(sources, name, "") for name in ("well", "x", "y", "z")})
    table.insert(0, "source", np.repeat(np.arange(len(sources)) + 1, list(map(len, sources))))
    shared = ~joined(sources, "_is_observed")
    scored = np.isin(np.arange(len(table)), rows) & (shared == shared.all())
    x, y = reproject(
        table["x"].to_numpy(), table["y"].to_numpy(), surface.crs, surface._drift.plane
    )
    error, std, level = np.full((3, len(table)), np.nan)
    if folds is None and block is None:
        error[rows], std[rows] = -excess, np.sqrt(variance)
        level[rows] = surface._calibration.level(x[rows], y[rows], error[rows] / std[rows], True)
    else:
        labels = _labels(x, y, folds, block, seed)
        for label in np.unique(labels[scored]):
            with about(f"without fold {label}"):
                blind = scored & (labels == label)
                error[blind], std[blind], level[blind] = _blind(surface, blind, x, y)
    error, std, level = (np.where(scored, values, np.nan) for values in (error, std, level))
    table = table.assign(
        predicted=table["z"] + error, mistie=error.copy(), std=std, level=level.copy(), blunder=""
    )
    for blunder in surface._blunders():
        table.loc[blunder.row, "blunder"] = blunder.cause
        if blunder.dropped:
            error[blunder.row] = level[blunder.row] = np.nan
    table.attrs["rmse"] = float(np.sqrt(np.nanmean(error**2)))
    for percent in () if folds is None and block is None else (50, 90):
        table.attrs[f"coverage_{percent}"] = float(np.mean(level[~np.isnan(level)] < percent / 100))
    return table


def _labels(
    x: Array, y: Array, folds: int | ArrayLike | None, block: float | None, seed: int
) -> Array:
    if folds is not None and np.ndim(folds):
        if np.shape(folds) != x.shape or block is not None or len(np.unique(folds)) < 2:
            raise InputError(f"give {len(x)} labels of two or more folds, and no block")
        return np.asarray(folds)
    groups = np.arange(len(x))
    if block is not None:
        if number("block", block) <= 0:
            raise InputError(f"block must be a positive length in metres, not {block}")
        groups = np.unique(x // block + 1j * (y // block), return_inverse=True)[1]
    folds = min(10, groups.max() + 1) if folds is None else folds
    if not isinstance(folds, int | np.integer) or not 2 <= folds <= groups.max() + 1:
        kind = "picks" if block is None else "occupied squares"
        raise InputError(f"folds must be a whole number from 2 up to the {groups.max() + 1} {kind}")
    return (np.random.default_rng(seed).permutation(groups.max() + 1) % folds)[groups]


def _blind(surface: KrigedSurface, blind: Array, x: Array, y: Array) -> tuple[Array, Array, Array]:
    marked = surface._marked(np.flatnonzero(~blind).tolist())
    known = [source[mask] for source, mask in marked if mask.any()]
    with quiet():  # given once already, for all the picks
        rest = kriged(known, surface._options, surface._constraints, upper=surface._drift.upper)
    x, y = reproject(x[blind], y[blind], surface._drift.plane, rest._drift.plane)
    z, sigma = joined(surface.picks, "z")[blind], joined(surface.picks, "sigma", 0.0)[blind]
    at, stated = rest._drift.through(x, y, z)
    error = rest._solution.values(at) + stated - z
    borrowed = rest._borrowed_variance(*reproject(x, y, rest._drift.plane, rest.crs))
    std = np.sqrt(rest._solution.system.variance(at) + borrowed + sigma**2)
    return error, std, rest._calibration.level(x, y, error / np.maximum(std, 1e-9), False)
