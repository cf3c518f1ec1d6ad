"""A law that depends on more than depth below the ground, worked out column by column."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.crs import reproject
from basincvm.core.errors import CoverageError, about, check_choice
from basincvm.core.raster import Raster
from basincvm.core.surface import Surface
from basincvm.core.tally import Event, Tally
from basincvm.core.zones import Label, Zones
from basincvm.evaluator.equations import HELD, Placement, Term, equations_of, evaluate, terms_of
from basincvm.evaluator.lateral import shift_at
from basincvm.evaluator.laws import describe
from basincvm.evaluator.stage import Cells, Profiles, Stage, in_words
from basincvm.materials.depth import DepthFunction
from basincvm.materials.layered import LayeredResiduals
from basincvm.materials.limits import Flag
from basincvm.materials.material import PROPERTIES
from basincvm.materials.zoned import WALLS, Part, Zoned
from basincvm.surfaces.columns import Columns, Stretch
from basincvm.surfaces.horizon import Horizon
from basincvm.surfaces.kriging.kriged import KrigedSurface

_ORIGINS = {"ground": "the ground", "sea level": "sea level", "top": "the unit's top"}


@dataclass
class _Placed:
    """A material in some columns: once for each time that faults make it show in one of them."""

    placements: list[Placement] = field(default_factory=list)
    filled: Tally = field(default_factory=Tally)  # of its maps
    told: list[Tally] = field(default_factory=list)


class LocalLaw(Stage):
    """One `part` of the unit with this `code` and `name`. `faults` are the model's, by name.

    Its maps are ready, and are needed only in columns where it is present.
    """

    def __init__(
        self, code: int, name: str, part: Part, faults: Sequence[str], crs: CRS, fill: str | None
    ) -> None:
        self.code, self.label, self.material = code, part.label(name), part.material
        self.choices, self.faults, self.crs = part.choices, faults, crs
        self.fill = fill if fill == "extend" else None
        self.equations, self.zones = equations_of(self.material), dict[Zoned, Zones]()
        for zoned, _ in self.choices:
            if isinstance(zoned.by, Zones):
                self.zones[zoned] = zoned.by._numbered(list(zoned.materials))
            else:
                check_choice("fault", zoned.by, faults)
        self.unit_name = name

    def apply(self, cells: Cells) -> None:
        placed, counts = self._placed(cells.profiles), np.zeros(2 * HELD, int)
        place = cells.columns.ground, cells.levels, cells.by_depth
        for placement in placed.placements:
            evaluate(*place, placement, self.equations, cells.values, counts)
        if not any(tally is cells.tally for tally in placed.told):
            cells.tally.update(placed.filled)
            placed.told.append(cells.tally)
        self._count(counts, cells.tally)

    def explain(self, cell: Cells) -> list[str]:
        found = [own for own in self.placements(cell.profiles) if holds(own, cell).item()]
        if not found:
            return []
        material, (own,), steps = self.material, found, []
        for zoned, label in self.choices:
            if isinstance(zoned.by, Zones):
                steps.append(f"it lies in the zone where {zoned.by.field} is {_written(label)}")
            else:
                steps.append(f"it lies in the {label} of fault {zoned.by!r}")
        steps.append(describe(material))
        x, y = cell.columns[:2]
        if maps := material._maps():
            values = (f"{name} = {self._map(name, m, x, y, Tally())[0]:.5g}" for name, m in maps)
            steps.append(f"here {', '.join(values)}")
        depth, share = cell.depth.item() + own.origin.item(), (own.top - cell.z) * own.rate
        uplift = ", with the uplift" * bool(
            not isinstance(material.uplift, float) or material.uplift
        )
        steps.append(f"its depth counts from {_ORIGINS[material.origin]}{uplift}: {depth:.1f} m")
        if material._needs_base:
            top, base = own.top.item(), (own.top - 1 / own.rate).item()
            steps.append(f"that is {share.item():.1%} of the way from z {top:.1f} to {base:.1f} m")
        if own.factors.size:
            factor = np.interp(share.item(), np.linspace(0, 1, own.factors.size), own.factors[0])
            steps.append(f"the residuals of logs multiply Vp by {factor:.3f}")
        self.apply(again := Cells(cell.profiles, cell.levels, cell.by_depth, Tally()))
        steps += [event.what.removeprefix(f"{self.label}: ").rstrip(",") for event in again.tally]
        return [*steps, f"that gives {in_words(cell.values)}"]

    def mark_changed(self, profiles: Profiles, depths: Array) -> None:
        depths[self.code] = np.inf

    def breaks(self, profiles: Profiles) -> list[Array]:
        ground, found = profiles.columns.ground, []
        for own in self.placements(profiles):
            top, base = ground - own.upper, ground - own.lower
            inner = [self.material._bends[:, None] - own.origin]
            if own.factors.size:
                shares = np.linspace(0, 1, own.factors.shape[1])[1:, None]
                inner.append(ground - own.top + shares / np.maximum(own.rate, 1e-12))
            depths = np.vstack(inner)
            depths[~((depths > top) & (depths < base))] = np.inf
            found += [top[None], np.where(base > top, base, np.inf)[None], depths]
        return found

    def placements(self, profiles: Profiles) -> list[Placement]:
        return self._placed(profiles).placements

    def _placed(self, profiles: Profiles) -> _Placed:
        def find() -> _Placed:
            placed, columns = _Placed(), profiles.columns
            for whole in profiles.once((Stretch, self.code), lambda: columns.stretches(self.code)):
                if len((stretch := self._chosen(whole, columns, placed.filled)).column):
                    placed.placements.append(self._placement(stretch, columns, placed.filled))
            return placed

        return profiles.once(self, find)

    def _chosen(self, stretch: Stretch, columns: Columns, tally: Tally) -> Stretch:
        """The columns of its own zone and walls."""
        for number, (zoned, label) in enumerate(self.choices):
            if zoned not in self.zones:
                wall = stretch.sides[self.faults.index(str(zoned.by))]
                stretch = stretch.part(wall == WALLS.index(str(label)))
                continue
            # Every part looks at the zones, but only the first counts what they filled.
            is_first = all(own == next(iter(z.materials)) for z, own in self.choices[number:])
            x, y = columns.x[stretch.column], columns.y[stretch.column]
            zones, counts = self.zones[zoned], tally if is_first else Tally()
            found = self._values(f"{self.unit_name}: zones", zones, x, y, counts)
            stretch = stretch.part(found == list(zoned.materials).index(label))
        return stretch

    def _placement(self, stretch: Stretch, columns: Columns, tally: Tally) -> Placement:
        material, count = self.material, len(columns.x)
        at = slice(None) if len(stretch.column) == count else stretch.column
        x, y, ground = columns.x[at], columns.y[at], columns.ground[at]
        maps = {name: self._map(name, given, x, y, tally) for name, given in material._maps()}
        upper, lower = np.full(count, -np.inf), np.full(count, np.inf)
        (origin, top, rate), terms = np.zeros((3, count)), np.zeros((3, 3, count), np.float32)
        shift, factors = np.zeros(count, np.float32), np.empty((count, 0), np.float32)
        upper[at], lower[at], top[at] = stretch.upper, stretch.lower, stretch.top
        zero = {"ground": ground, "sea level": 0.0, "top": stretch.top}[material.origin]
        origin[at] = zero - ground + maps.get("uplift", material.uplift)
        rate[at] = 1 / (stretch.top - stretch.base)
        shift[at] = (
            material.lateral if isinstance(material.lateral, float) else maps.get("lateral", 0)
        )
        if isinstance(residuals := material.lateral, LayeredResiduals):
            factors = np.ones((count, residuals._nodes), np.float32)
            factors[at] = residuals._factors(*reproject(x, y, self.crs, residuals._crs))
            if residuals._thickness is not None:
                rate[at] = 1 / residuals._thickness
        for own, name in zip(terms, PROPERTIES, strict=True):
            if isinstance(law := getattr(material, name), float):
                own[0] = law
            elif isinstance(law, DepthFunction):
                given = self._parameters(name, law, maps)
                own[0, at], own[1, at], own[2, at] = terms_of(law, given)
        return Placement(upper, lower, origin, top, rate, terms, shift, factors)

    def _parameters(self, name: str, law: DepthFunction, maps: dict[str, Array]) -> dict[str, Term]:
        for key in law._maps():
            with about(f"{self.label}: {name}"):
                law._check(key, maps[f"{name}.{key}"])
        return {key: maps.get(f"{name}.{key}", getattr(law, key)) for key in law._PARAMETERS}

    def _map(self, name: str, given: object, x: Array, y: Array, tally: Tally) -> Array:
        assert isinstance(given, Surface)  # `Rock` has made it ready
        if name == "lateral" and isinstance(given, KrigedSurface | Raster):
            return shift_at(given, self.crs, x, y)
        return self._values(f"{self.label}: {name}", given, x, y, tally)

    def _values(self, label: str, surface: Surface, x: Array, y: Array, tally: Tally) -> Array:
        return Horizon(label, surface, self.crs, self.fill, is_map=True)(x, y, tally)

    def _count(self, counts: Array, tally: Tally) -> None:
        limits = self.material.limits
        for flags in np.flatnonzero(counts).tolist():
            if flags & HELD:
                what = f"{self.label}: above the origin of its depths, where the first value holds,"
                tally.add(Event(what, "point"), counts[flags])
            for flag in Flag(flags & ~HELD):
                what = f"{self.label}: {limits._describe(flag)}"
                if flag is Flag.UNDEFINED:
                    raise CoverageError(f"{what} at some depths that the unit reaches")
                tally.add(Event(what, "point", limits._is_unasked(flag)), counts[flags])


def holds(placement: Placement, cells: Cells) -> Array:
    """Which of the cells it fills."""
    return (cells.z <= placement.upper) & (cells.z > placement.lower)


def _written(label: Label) -> str:
    return f"{label:.12g}" if isinstance(label, float) else repr(label)
