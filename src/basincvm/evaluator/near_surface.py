"""The top few hundred metres, shaped by Vs30."""

from collections.abc import Sequence

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array, number
from basincvm.core.compute import compiled, inlined
from basincvm.core.errors import InputError, about, check_choice
from basincvm.core.raster import Raster
from basincvm.core.surface import Surface
from basincvm.core.tally import Tally
from basincvm.core.unions import SurfaceLike
from basincvm.evaluator.stage import Cells, Profiles, Stage, in_words
from basincvm.materials.relations import BROCHER_RHO, BROCHER_VP
from basincvm.surfaces.adapters import Flat, is_picks, ready_surface
from basincvm.surfaces.horizon import Horizon
from basincvm.surfaces.kriging.krige import as_sources, kriged
from basincvm.surfaces.kriging.kriged import KrigedSurface
from basincvm.surfaces.kriging.options import Constraints, Options
from basincvm.surfaces.samples import joined

_TO_VP, _TO_RHO = tuple(BROCHER_VP[::-1].tolist()), tuple(BROCHER_RHO[::-1].tolist())
_MEAN = (31**0.75 - 1) / 0.75 / 30  # of (1 + depth)^(-1/4) over the top 30 m
_AT_30 = 31**-0.25 / _MEAN


class Lognormal(Surface):
    """Measurements kriged as logarithms, and kept within their own range."""

    def __init__(self, logarithm: KrigedSurface) -> None:
        self.logarithm, self.crs, self.inputs = logarithm, logarithm.crs, logarithm.inputs
        self.notes = (f"kriged as 100 ln(Vs30), with {logarithm.variogram}", *logarithm.notes)
        known = joined(logarithm.picks, "z")
        self._range = known.min(), known.max()

    def __repr__(self) -> str:
        return f"<Surface kriged from {sum(map(len, self.logarithm.picks))} values of Vs30>"

    def _values(self, x: Array, y: Array) -> Array:
        return np.exp(self.logarithm._values(x, y).clip(*self._range) / 100)

    def _supported(self, x: Array, y: Array) -> Array:
        return np.where(self.logarithm._covers(x, y), self._values(x, y), np.nan)

    def _extended(self, x: Array, y: Array) -> Array:
        return self._values(x, y)

    def _bounds(self) -> tuple[float, float, float, float]:
        return self.logarithm._bounds()


class NearSurface(Stage):
    """Slows the ground to its Vs30, fading into the `rock` of earlier stages by `transition`."""

    def __init__(self, vs30: Horizon, transition: float, taper: str, rock: Sequence[Stage]) -> None:
        self.vs30, self.transition, self.taper, self.rock = vs30, transition, taper, rock

    def apply(self, cells: Cells) -> None:
        if cells.levels.shape[1] > 1:  # of scattered points, most lie too deep to need a Vs30
            shallow = np.flatnonzero(cells.depth.min(axis=0, initial=np.inf) < self.transition)
            if len(shallow) < cells.unit.shape[1] and not cells.profiles.has(self):
                if len(shallow):
                    few = cells.part(shallow)
                    self._taper(few)
                    cells.values[:, :, shallow] = few.values
                return
        self._taper(cells)

    def explain(self, cell: Cells) -> list[str]:
        if cell.depth.item() >= self.transition:
            return []
        return [
            f"the {self.taper} taper to a Vs30 of {self._ends(cell)[0].item():.0f} m/s, over the "
            f"top {self.transition:g} m, gives {in_words(cell.values)}"
        ]

    def mark_changed(self, profiles: Profiles, depths: Array) -> None:
        np.maximum(depths, self.transition, out=depths)

    def _taper(self, cells: Cells) -> None:
        vs30, rock, counts = self._ends(cells)
        cells.tally.update(counts)
        offset, sign = (0 * vs30, 1.0) if cells.by_depth else (cells.columns.ground, -1.0)
        shape = self.transition, self.taper == "ely", _TO_VP, _TO_RHO
        _taper(offset, sign, cells.levels, cells.values, cells.unit, vs30, rock, *shape)

    def _ends(self, cells: Cells) -> tuple[Array, Array, Tally]:
        """Each column's Vs30, its rock at 30 m and at the transition, and what was filled."""

        def find() -> tuple[Array, Array, Tally]:
            depths = np.array([[30], [self.transition]])
            rock = Cells(cells.profiles, depths, True, Tally()).after(self.rock).values
            with about("vs30"):
                vs30 = _check(self.vs30(cells.columns.x, cells.columns.y, counts := Tally()))
            return vs30, rock, counts

        return cells.profiles.once(self, find)


def vs30_map(given: SurfaceLike, crs: CRS, fill: str | None) -> Horizon:
    with about("vs30"):
        surface = _kriged(given, crs) if is_picks(given) else ready_surface(given, crs)
        if isinstance(surface, Flat | Raster):
            _check(np.array(surface.level) if isinstance(surface, Flat) else surface.values)
    return Horizon("vs30", surface, crs, fill if fill == "extend" else None)


def check_taper(transition: float, taper: str) -> None:
    check_choice("taper", taper, ["exact", "ely"])
    if number("transition", transition) <= 30:
        raise InputError(f"transition must be deeper than the 30 m of Vs30, not {transition:g} m")


def _kriged(given: SurfaceLike, crs: CRS) -> Lognormal:
    sources = []
    for picks in as_sources(given):
        errors = {} if picks.sigma is None else {"sigma": 100 * picks.sigma / _check(picks.z)}
        sources.append(picks.to_crs(crs)._with(z=100 * np.log(_check(picks.z)), **errors))
    # A bounded variogram returns to the mean of the sites, away from them. A fitted anisotropy
    # would mostly follow one hill front, and draw it out in streaks.
    return Lognormal(
        kriged(sources, Options("exponential", anisotropy=1), Constraints(), screen=False)
    )


def _check(vs30: Array) -> Array:
    if (wrong := vs30[(vs30 < 50) | (vs30 > 3500)]).size:
        raise InputError(
            f"{wrong.flat[0]:g} is not between 50 and 3500 m/s; is it km/s, or a null?"
        )
    return vs30


@inlined
def _polynomial(velocity: float, coefficients: tuple[float, ...]) -> float:
    """Its coefficients descend, and are for km/s."""
    total, v = 0.0, velocity * 1e-3
    for coefficient in coefficients:
        total = total * v + coefficient
    return 1000 * total


@compiled
def _taper(
    offset: Array,
    sign: float,
    levels: Array,
    values: Array,
    codes: Array,
    vs30: Array,
    rock: Array,
    transition: float,
    is_ely: bool,
    to_vp: tuple[float, ...],
    to_rho: tuple[float, ...],
) -> None:
    """Depth is `offset` + `sign` * level."""
    stride = int(levels.shape[1] > 1)
    least, most = (offset.min(), offset.max()) if len(offset) else (0.0, 0.0)
    for m in range(len(levels)):
        if not (stride or -most <= sign * levels[m, 0] < transition - least):
            continue
        for n in range(len(vs30)):
            depth = max(offset[n] + sign * levels[m, n * stride], 0.0)
            if depth >= transition or codes[m, n] < 0:
                continue
            if is_ely:
                s = depth / transition
                f, g = s + 2 / 3 * (s - s * s), 0.5 - s / 2 + 1.5 * (s * s + 2 * np.sqrt(s) - 3 * s)
                vp = f * rock[0, 1, n] + g * _polynomial(vs30[n], to_vp)
                values[0, m, n], values[1, m, n] = vp, f * rock[1, 1, n] + g * vs30[n]
                values[2, m, n] = _polynomial(vp, to_rho)
                continue
            # Slowness varies about 1 / Vs30, by less where the rock leaves no room to speed up.
            room = 1 - vs30[n] / min(rock[1, 0, n], rock[1, 1, n])
            strength = min(max(room * (1 / (1 - _AT_30)), 0.0), 1.0)
            shape = 1 / (np.sqrt(np.sqrt(1 + depth)) * _MEAN) if depth < 30 else _AT_30
            vs = vs30[n] / (1 + strength * (shape - 1))
            vp, share = (
                _polynomial(vs, to_vp),
                (1 - max(depth - 30, 0.0) * (1 / (transition - 30))) ** 2,
            )
            values[0, m, n] += share * (vp - values[0, m, n])
            values[1, m, n] += share * (vs - values[1, m, n])
            values[2, m, n] += share * (_polynomial(vp, to_rho) - values[2, m, n])
