"""How far the horizons and site parameters of two models differ, in metres and in their errors."""

from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple, cast

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.compute import in_blocks, serial_blas
from basincvm.core.crs import reproject
from basincvm.core.errors import CoverageError, about, warn
from basincvm.core.grid import Grid
from basincvm.core.tally import Tally
from basincvm.evaluator.near_surface import Lognormal
from basincvm.model.model import Model, basin_of
from basincvm.sampling.metadata import Attributes, Variable
from basincvm.sampling.sites import site_values
from basincvm.sampling.uncertainty import horizon_errors
from basincvm.surfaces.horizon import covered_by
from basincvm.surfaces.kriging.kriged import KrigedSurface

MOST_COLUMNS = 200  # along a side, for figures and for kriging errors
SAME = 0.005  # m or m/s; site parameters are found to about this
SIGMAS = "sigmas_"

_SITES = {"vs30": ("Vs30", "m s-1"), "z1p0": ("Z1.0", "m"), "z2p5": ("Z2.5", "m")}

Maps = dict[str, Array]


class Pair(NamedTuple):
    """A unit of either model: its name, that in variables, and its code in each model or None."""

    name: str
    plain: str
    old: int | None
    new: int | None


def paired_units(old: Model, new: Model) -> list[Pair]:
    """By name, or else by name without case and punctuation."""
    left, pairs = dict(enumerate(old.units)), []
    names = {unit.name for unit in new.units}
    for code, (unit, plain) in enumerate(zip(new.units, basin_of(new).plain_names, strict=False)):
        same = [c for c, own in left.items() if own.name == unit.name]
        same += [
            c
            for c, own in left.items()
            if basin_of(old).plain_names[c] == plain and own.name not in names
        ]
        pairs.append(Pair(unit.name, plain, same[0] if same else None, code))
        left.pop(same[0] if same else -1, None)
    for code, unit in left.items():
        plain = basin_of(old).plain_names[code] + "_old" * (
            basin_of(old).plain_names[code] in basin_of(new).plain_names
        )
        pairs.append(Pair(unit.name, plain, code, None))
    return pairs


def coarsened(grid: Grid) -> Grid:
    """Within the grid's edges, as data may end there."""
    cells = np.array(grid.shape[:0:-1])
    dx, dy = np.multiply(grid.spacing[:2], cells / np.ceil(cells / np.ceil(cells / MOST_COLUMNS)))
    return replace(grid, spacing=(dx, dy, grid.spacing[2]))


def change_maps(old: Model, new: Model, grid: Grid, crs: CRS) -> dict[str, Variable]:
    """The variables of the Dataset, on a grid in `crs`."""
    pairs = paired_units(old, new)
    before = _Sampled("old", old, {p.plain: p.old for p in pairs}, grid, crs)
    after = _Sampled("new", new, {p.plain: p.new for p in pairs}, grid, crs)
    if not (covered := before.covered & after.covered).any():
        raise CoverageError("no column of the grid has data in both models; check their crs")
    if not covered.all():
        warn(f"{np.mean(~covered):.0%} of the grid has no data in one of the models, and is NaN")
    moves, sigmas = dict[str, Variable](), dict[str, Variable]()
    for name, (label, unit) in _labels(pairs).items():
        was, now = before.maps[name], after.maps[name]
        move = now - was
        attributes: Attributes = {"long_name": f"change of {label}", "units": unit}
        if name in _SITES:
            attributes["gained"] = int(np.sum(np.isnan(was) & ~np.isnan(now) & covered))
            attributes["lost"] = int(np.sum(~np.isnan(was) & np.isnan(now) & covered))
        moves[name] = ("y", "x"), move, attributes
        if judge := next((own for own in (before, after) if own.has_error(name)), None):
            ratio, moved = 0 * move, np.abs(move) > SAME
            if moved.any():  # the errors cost far more than the maps
                ratio[moved] = move[moved] / judge.error(name)[moved].clip(0.01)
            attributes = {"long_name": f"change of {label}, in standard deviations", "units": "1"}
            sigmas[SIGMAS + name] = ("y", "x"), ratio, attributes | {"std_of": judge.label}
    return moves | sigmas


def _labels(pairs: list[Pair]) -> dict[str, tuple[str, str]]:
    labels = {"topography": ("the ground", "m")}
    for pair in pairs:
        if pair.old is not None and pair.new is not None:
            labels[f"base_{pair.plain}"] = f"the base of {pair.name}", "m"
    labels |= {f"thickness_{p.plain}": (f"the thickness of {p.name}", "m") for p in pairs}
    return labels | _SITES


class _Sampled:
    """One model's maps. `codes` are those of the units, and None for one that it lacks."""

    def __init__(
        self, label: str, model: Model, codes: dict[str, int | None], grid: Grid, crs: CRS
    ) -> None:
        self.label, self.model, self.codes = label, model, codes
        x, y = (a.flatten() for a in grid.to_map(grid.centres("x"), grid.centres("y")[:, None]))
        self.x, self.y = (a.reshape(grid.shape[1:]) for a in reproject(x, y, crs, model.crs))
        self.covered = np.ones(grid.shape[1:], bool)
        with about(f"the {label} model"):
            try:
                self.maps = self._maps()
            except CoverageError:
                self.covered = covered_by(basin_of(model).geometry.horizons, self.x, self.y)
                if self.covered.all() or not self.covered.any():
                    raise
                self.maps = self._maps()
        self.levels = {"topography": 0}  # the number of each map's horizon, from the ground down
        for name, code in codes.items():
            if code is not None:
                self.levels |= {f"base_{name}": code + 1, f"thickness_{name}": code + 1}

    def has_error(self, name: str) -> bool:
        horizons = basin_of(self.model).geometry.horizons
        kriged = [isinstance(horizon.surface, KrigedSurface) for horizon in horizons]
        if name in _SITES:
            return isinstance(self.model.vs30, Lognormal) if name == "vs30" else any(kriged)
        if (level := self.levels.get(name)) is None:
            return False
        # A thickness between two bases rests on both, as does a base hung from the one above.
        known = kriged[:1]
        for horizon, own in zip(horizons[1:], kriged[1:], strict=True):
            known.append(own or (horizon.is_thickness and known[-1]))
        if not name.startswith("thickness_"):
            return known[level]
        return kriged[level] or (known[level - 1] and not horizons[level].is_thickness)

    def error(self, name: str) -> Array:
        """The standard deviation of a map, from kriging alone; NaN where there is none."""
        if name == "vs30":
            logarithm = cast(Lognormal, self.model.vs30).logarithm
            std = self._spread(
                logarithm._std(*reproject(*self._nodes, self.model.crs, logarithm.crs))
            )
            return self.maps[name] * std / 100
        if name in _SITES:  # only where it lies on a contact is its error that of a horizon
            z, std = self.maps["topography"] - self.maps[name], np.full(self.x.shape, np.nan)
            for base, own in self.levels.items():
                if base.startswith("base_"):
                    on = np.isnan(std) & (np.abs(self.maps[base] - z) < 0.1)
                    std[on] = self._errors[own][on]
            return std
        level = self.levels[name]
        if not name.startswith("thickness_"):
            std = self._errors[level]
            for base, own in sorted(self.levels.items(), key=lambda item: -item[1]):
                if base.startswith("base_") and own < level:  # where that one has cut it away
                    cut = (self.maps[base] == self.maps[name]) & ~np.isnan(self._errors[own])
                    std = np.where(cut, self._errors[own], std)
            return std
        top, base = np.nan_to_num(self._errors[level - 1 : level + 1]) ** 2
        is_isopach = basin_of(self.model).geometry.horizons[level].is_thickness
        return np.sqrt(np.abs(base - top) if is_isopach else base + top)

    def _maps(self) -> Maps:
        model, x, y = self.model, self.x[self.covered], self.y[self.covered]

        def block(part: slice) -> Maps:
            columns = basin_of(model).geometry.columns(x[part], y[part], Tally())
            found = {"topography": columns.ground.copy()}
            for name, code in self.codes.items():
                if code is None:
                    found[f"thickness_{name}"] = 0 * columns.ground
                else:
                    found[f"base_{name}"] = columns.base(code)
                    found[f"thickness_{name}"] = columns.thickness(code)
            sites = site_values(basin_of(model), x[part], y[part], "first")[0]
            return found | {name: sites[name] for name in _SITES}

        blocks, maps = in_blocks(block, len(x), 4096), {}
        for name in list(blocks[0]):
            maps[name] = np.full(self.x.shape, np.nan)
            maps[name][self.covered] = np.concatenate([own.pop(name) for own in blocks])
        return maps

    @cached_property
    def _lattice(self) -> list[Array]:
        """The rows and the columns at which errors are computed."""
        spread = (np.linspace(0, n - 1, min(n, MOST_COLUMNS)) for n in self.x.shape)
        return [own.round().astype(int) for own in spread]

    @property
    def _nodes(self) -> tuple[Array, Array]:
        return self.x[np.ix_(*self._lattice)].ravel(), self.y[np.ix_(*self._lattice)].ravel()

    @cached_property
    def _errors(self) -> list[Array]:
        with serial_blas():
            return [self._spread(own) for own in horizon_errors(basin_of(self.model), *self._nodes)]

    def _spread(self, values: Array) -> Array:
        """From the lattice to every column, linearly."""
        values = values.reshape(*map(len, self._lattice))
        for axis, (count, known) in enumerate(zip(self.x.shape, self._lattice, strict=True)):
            if len(known) < count:
                values = np.apply_along_axis(partial(np.interp, range(count), known), axis, values)
        return values
