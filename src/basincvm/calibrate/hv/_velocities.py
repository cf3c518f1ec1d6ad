"""Fitting Vs and its gradient to the periods of H/V, where boreholes give the depths."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from basincvm.calibrate.hv._columns import (
    HalfSpace,
    check_half_space,
    column_at,
    contacts,
    floor_of,
    layered,
)
from basincvm.calibrate.hv._ellipticity import Band, band_around, peak_and_trough
from basincvm.calibrate.hv._joint import CONTACT_ERROR
from basincvm.calibrate.hv._sites import Site, named_sites
from basincvm.core.arrays import Array, number
from basincvm.core.compute import in_order
from basincvm.core.errors import InputError, about, check_choice, check_type, listing, quiet, warn
from basincvm.core.extras import optional
from basincvm.evaluator.basin import Basin
from basincvm.materials.depth import DepthTable, Gradient
from basincvm.materials.material import Material
from basincvm.model.model import Model, basin_of
from basincvm.surfaces.columns import Columns

# Of ln Vs through a unit, of its rise from top to base, and of the bend; see `_Law`.
_PRIORS = {"power": np.array([0.3, 0.8, 0.4]), "linear": np.array([0.3, 0.8])}
_POWER = 0.6
_DEPTHS = np.r_[0, np.geomspace(1e-3, 3, 50)]  # of a table, over the deepest base
_SCATTER = 0.06  # of the periods about any one law, until the residuals show their own
_LEAST_SITES = 2
_STEP = 0.04


@dataclass(frozen=True, repr=False)
class VsFit:
    """The result of `fit_vs`.

    Attributes
    ----------
    materials
        By unit, for `Model.with_materials` or the next build.
    units
        By unit: the depths `top` and `base` between which the boreholes met it, the fitted Vs at
        each, its mean `gradient` in m/s a metre, and the standard errors of those three.
    table
        By site: the `peak` and `trough` as measured, `_before` and `_after`.
    """

    materials: dict[str, Material]
    units: pd.DataFrame
    table: pd.DataFrame

    def __repr__(self) -> str:
        measured = self.table[["peak", "trough"]].to_numpy()
        before, after = (
            np.nanmean(np.log(self.table[[f"peak_{w}", f"trough_{w}"]] / measured) ** 2) ** 0.5
            for w in ("before", "after")
        )
        return (
            f"Vs fitted at {len(self.table)} boreholes; the periods miss by {before:.1%} RMS "
            f"before and {after:.1%} after\n{self.units.to_string(float_format='{:.4g}'.format)}"
        )


class _Law(NamedTuple):
    """A unit's Vs plus a shift, which scales it by one factor at `top` and another at `base`.

    Between them the shift is linear in a power of the depth. `bend` is the logarithm of that power
    over the usual one; without it the shift is straight.
    """

    old: Material
    top: float
    base: float

    def ends(self, level: float, rise: float) -> Array:
        return self.old.at([self.top, self.base]).vs * np.exp([level - rise / 2, level + rise / 2])

    def material(self, level: float, rise: float, bend: float | None = None) -> Material:
        span, ends = np.array([self.top, self.base]), self.ends(level, rise)
        slope, surface = np.polyfit(span, ends, 1)
        is_straight = bend is None and isinstance(self.old.vs, float | Gradient)
        if is_straight and 0 <= slope < 100 and surface >= self.old.limits.min_vs:
            return replace(self.old, vs=Gradient(float(surface), float(slope)))
        power = 1.0 if bend is None else _POWER * np.exp(bend)
        depth = np.union1d(np.r_[span, self.base * _DEPTHS], self.old._breaks(None))
        share = (depth**power - self.top**power) / np.ptp(span**power)
        shifts = ends - self.old.at(span).vs
        # Beyond the boreholes it may go on rising, but never falls.
        shift = shifts[0] + np.diff(shifts) * share.clip(0, np.inf if rise > 0 else 1)
        vs = (self.old.at(depth).vs + shift).clip(self.old.limits.min_vs)
        return replace(self.old, vs=DepthTable(depth, vs))


def fit_vs(
    model: Model,
    sites: Sequence[Site],
    half_space: HalfSpace,
    *,
    law: str = "power",
    units: Sequence[str] | None = None,
    distance: float = 100.0,
) -> VsFit:
    """Fit each unit's Vs and its gradient to the sites that stand at boreholes.

    Vp and density follow where the material has them from Vs. Depths do not change.

    Parameters
    ----------
    sites
        Those within `distance` metres of a well that met the deepest interface are used.
    half_space
        As in `layers`.
    law
        "power" adds to each unit's Vs a power of the depth, which is fitted too, as soft ground
        stiffens fastest at first. It gives a `DepthTable`. "linear" gives a `Gradient` if the old
        law was one or a constant, and the new one rises from a possible value.
    units
        The names of those to fit. By default they are all above the half-space whose law is a
        function of depth below the ground.
    """
    check_type("the first argument", model, Model)
    check_half_space(half_space)
    check_choice("law", law, _PRIORS)
    optional("disba", "calibrate")
    basin, wells, drilled = basin_of(model), _wells(model), {}
    for name, site in named_sites(sites, model.crs).items():
        if not site.problem and _is_near(site, wells, number("distance", distance)):
            with about(f"site {name!r}"):
                column = column_at(model, site.x, site.y)
            if _is_drilled(model, site, column, half_space, distance):
                drilled[name] = site, column
    if len(drilled) < _LEAST_SITES:
        raise InputError(
            f"{len(drilled)} site(s) lie within {distance:g} m of a well that met the deepest "
            f"interface, and {_LEAST_SITES} are needed. Check their crs, or the distance."
        )
    laws = _laws(basin, [column for _, column in drilled.values()], half_space, units)
    return _Search(basin, laws, _PRIORS[law], drilled, half_space).result()


class _Search:
    """The unknowns are the parameters of each law, over their `prior` errors."""

    def __init__(
        self,
        basin: Basin,
        laws: dict[str, _Law],
        prior: Array,
        drilled: dict[str, tuple[Site, Columns]],
        half_space: HalfSpace,
    ) -> None:
        self.basin, self.laws, self.drilled, self.half_space = basin, laws, drilled, half_space
        self.prior = prior
        sites = [site for site, _ in drilled.values()]
        self.measured = np.array([(site.peak, site.trough) for site in sites])
        depths = [own.ground - own.tops[-1] for _, own in drilled.values()]
        scatter = np.hypot(_SCATTER, CONTACT_ERROR / np.maximum(depths, CONTACT_ERROR))
        self.errors = np.hypot([(site.peak_error, site.trough_error) for site in sites], scatter)
        self.bands: list[Band] = [site.period_range for site in sites]

    def result(self) -> VsFit:
        start = np.zeros((len(self.laws), len(self.prior)))
        before = self._periods(start, [None] * len(self.bands))
        if np.isnan(before[:, 0]).all():
            raise InputError(
                "the model has no peak at any borehole; is the half-space the fastest?"
            )
        start[:, 0] = np.nanmedian(np.log(before / self.measured)[:, 0]) / self.prior[0]
        periods = cache(lambda unknowns: self._periods(np.array(unknowns), self.bands))
        used = ~np.isnan(periods(tuple(start.flat)) + self.measured)

        def misfit(unknowns: Array, found: Array) -> Array:
            off = np.log(found / self.measured) / self.errors
            off = np.nan_to_num(off[used], nan=10.0)  # a step that loses the peak is a bad one
            # Wild ones count for less, so that a peak from another contrast does not bend the law.
            return np.r_[off / (1 + (off / 2) ** 2) ** 0.25, unknowns]

        def jacobian(unknowns: Array) -> Array:
            steps, found = _STEP / np.tile(self.prior, len(self.laws)), periods(tuple(unknowns))
            bands = [band_around(own) for own in np.where(used, found, np.nan)]
            nudged = np.array([self._periods(unknowns + step, bands) for step in np.diag(steps)])
            nudged = np.where(np.isnan(nudged), found, nudged)
            changed = [misfit(*own) for own in zip(unknowns + np.diag(steps), nudged, strict=True)]
            return (changed - misfit(unknowns, found)).T / steps

        found = least_squares(
            lambda unknowns: misfit(unknowns, periods(tuple(unknowns))),
            start.ravel(),
            jacobian,
            ftol=0.005,
            xtol=0.01,
            max_nfev=12,
        )
        count = used.sum()
        scatter = max((np.sum(found.fun[:count] ** 2) + 2) / max(count - found.x.size + 2, 2), 1)
        slopes = found.jac[:count]
        covariance = np.linalg.inv(slopes.T @ slopes / scatter + np.eye(found.x.size))
        table = pd.DataFrame(self.measured, pd.Index(self.drilled, name="site"), ["peak", "trough"])
        table[["peak_before", "trough_before"]] = before
        table[["peak_after", "trough_after"]] = after = periods(tuple(found.x))
        if len(wild := table.index[~(np.abs(np.log(after / self.measured)[:, 0]) < 0.5)]):
            warn(f"no law fits the peak at {listing(wild)}; is it from another contrast?")
        return VsFit(self._materials(found.x), self._units(found.x, covariance), table)

    def _materials(self, unknowns: Array) -> dict[str, Material]:
        each = zip(
            self.laws.items(), unknowns.reshape(len(self.laws), -1) * self.prior, strict=True
        )
        with quiet():  # a short table of soft ground is not one in km
            return {name: law.material(*own) for (name, law), own in each}

    def _periods(self, unknowns: Array, bands: list[Band]) -> Array:
        basin = replace(self.basin, rock=self.basin.rock.with_materials(self._materials(unknowns)))
        layers = partial(layered, basin, half_space=self.half_space)
        each = zip((column for _, column in self.drilled.values()), bands, strict=True)
        found = in_order(lambda own: peak_and_trough(*layers(own[0]), period_range=own[1]), each)
        return np.array(list(found))

    def _units(self, unknowns: Array, covariance: Array) -> pd.DataFrame:
        rows = {}
        for n, (name, law) in enumerate(self.laws.items()):
            own = slice(len(self.prior) * n, len(self.prior) * n + 2)
            ends, thickness = law.ends(*unknowns[own] * self.prior[:2]), law.base - law.top
            slopes = ends[:, None] * [[1, -0.5], [1, 0.5]] * self.prior[:2]
            slopes = np.vstack([slopes, np.diff(slopes, axis=0) / thickness])
            std = np.sqrt(np.diag(slopes @ covariance[own, own] @ slopes.T))
            rows[name] = [law.top, law.base, *ends, np.diff(ends).item() / thickness, *std]
        values = ["vs_top", "vs_base", "gradient"]
        columns = ["top", "base", *values, *(f"{name}_std" for name in values)]
        return pd.DataFrame(rows, columns).T.rename_axis("unit")


def _wells(model: Model, codes: slice = slice(None)) -> Array:
    """The x and y of the picks of the bases of these units."""
    surfaces = [base.surface for base in basin_of(model).geometry.bases[codes]]
    picks = [p.to_crs(model.crs) for own in surfaces for p in getattr(own, "picks", ())]
    return np.vstack([np.empty((0, 2)), *(np.c_[p.x, p.y] for p in picks if p._is_observed)])


def _is_near(site: Site, wells: Array, distance: float) -> bool:
    return bool((np.hypot(*(wells - [site.x, site.y]).T) <= distance).any())


def _is_drilled(
    model: Model, site: Site, column: Columns, half_space: HalfSpace, distance: float
) -> bool:
    """Whether a well nearby met the deepest contact above the half-space."""
    depths, units = contacts(column)
    count = np.count_nonzero(depths < floor_of(depths, half_space))
    codes = slice(units[count - 2], units[count - 1])
    return bool(count > 1) and _is_near(site, _wells(model, codes), distance)


def _laws(
    basin: Basin, columns: list[Columns], half_space: HalfSpace, chosen: Sequence[str] | None
) -> dict[str, _Law]:
    spans: dict[str, list[float]] = {}
    for column in columns:
        depths, units = contacts(column)
        count = np.count_nonzero(depths < floor_of(depths, half_space))
        for n, code in enumerate(units[: count - 1]):
            spans.setdefault(basin.units[code], []).extend(depths[n : n + 2])
    chosen = [chosen] if isinstance(chosen, str) else chosen
    for name in chosen or ():
        check_choice("unit above the half-space", name, spans)
    names = [name for name in basin.units if name in (chosen or spans)]
    plain = {name: own for name, own in basin.rock.tabulated.items() if own.lateral is None}
    if held := [name for name in names if name not in plain]:
        message = f"Vs in {listing(held)} depends on more than depth below the ground"
        if chosen or len(held) == len(names):
            raise InputError(f"{message}, so it cannot be fitted")
        warn(f"{message}, so it is held")
    return {n: _Law(plain[n], min(spans[n]), max(spans[n])) for n in names if n in plain}
