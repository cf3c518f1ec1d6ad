"""The model: a function from position to material."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from basincvm.building.blunders import blunder_table
from basincvm.building.borrowing import borrows
from basincvm.building.builder import Builder
from basincvm.building.faulting import as_faults
from basincvm.building.geometry import Geometry
from basincvm.building.misties import mistie_notes, misties
from basincvm.building.unit import Unit, plain_names
from basincvm.core.arrays import Array, number
from basincvm.core.crs import model_crs
from basincvm.core.errors import InputError, check_choice, check_type
from basincvm.core.files import InputFile, PathLike
from basincvm.core.grid import Grid
from basincvm.core.mesh import Mesh
from basincvm.core.picks import Picks
from basincvm.core.surface import Surface
from basincvm.core.tally import Tally
from basincvm.core.volume import Volume
from basincvm.evaluator.basement import Gridded, Nested
from basincvm.evaluator.evaluator import Evaluator, Values
from basincvm.evaluator.near_surface import NearSurface
from basincvm.materials.attenuation import checked_q
from basincvm.materials.material import Material
from basincvm.readers.volume import read_volume
from basincvm.sampling.explaining import Explanation, as_html, explain
from basincvm.surfaces.faults.fault import Fault
from basincvm.surfaces.horizon import FILLS

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_MOST_UNITS = 120  # codes are int8


class Model:
    """Layers over a basement, each with its own material.

    Parameters
    ----------
    crs
        A projected system in metres. All data are reprojected to it.
    topography
        The ground or sea bed, in any form that a unit's base can take.
    units
        The layers from the top down. Their codes are 0, 1, ...; the basement has the next,
        air -1 and water -2.
    basement
        What lies below the last unit: a `Material`, a `Volume` or another `Model`.
    faults
        `Fault` objects, or meshes. Picks are kriged with them.
    outline
        Closed `Line` objects or lists of (x, y) around the basin. Outside there is only basement.
    blend
        Metres inside the outline over which the units fade into a basement `Volume` or `Model`.
    vs30
        In m/s: a number, a raster, `Picks` of measurements or f(x, y). It shapes the ground down
        to `transition` metres.
    taper
        "exact" gives the top 30 m that Vs30. "ely" is UCVM's taper, which misses it.
    q
        Adds Qp and Qs: "linear" (Qs = 50 Vs in km/s), "brocher", a constant Qs or (Qp, Qs).
    sea_level
        If given, everything between the ground and this elevation is water.
    fill
        Where a surface has no data, sampling stops with an error unless this is "extend"
        (continue it from the nearest data) or "absent" (leave the unit out).
    joint
        If True, each kriged base also follows the base above it, as far as its picks bear that
        out. One with few picks gains most.
    title
        Written into every output.

    Attributes
    ----------
    surfaces
        The `Surface` of "topography" and of each unit's base or thickness, by the unit's name.
    notes
        What was merged, skipped or fitted, and the depths at which limits act.
    inputs
        Name and SHA-256 checksum of each file read.
    grid, recipe
        The grid and the text of the recipe, if the model came from one.

    Examples
    --------
    >>> fill = Unit("fill", base=lambda x, y: -0.1 * x, material=Material(vp=2000))
    >>> model = Model("EPSG:32648", 0.0, [fill], basement=Material(vp=6000))
    >>> model.query(x=[1000, 9000], y=0, depth=500).vp.values
    array([6000., 2000.], dtype=float32)
    """

    def __init__(
        self,
        crs: Any,
        topography: Any = 0.0,
        units: Sequence[Unit] = (),
        basement: Any = None,
        *,
        faults: Sequence[Fault | Mesh] = (),
        outline: Any = None,
        blend: float = 0.0,
        vs30: Any = None,
        transition: float = 350.0,
        taper: str = "exact",
        q: Any = None,
        sea_level: float | None = None,
        fill: str | None = None,
        title: str = "Seismic velocity model",
        joint: bool = False,
    ) -> None:
        self.crs = model_crs(crs)
        self.units = _checked(units)
        if hasattr(basement, "data_vars"):
            basement = read_volume(basement)
        if not isinstance(basement, Material | Volume | Model):
            raise InputError(f"basement must be a Material, a Volume or a Model, not {basement!r}")
        if fill is not None:
            check_choice("fill", fill, FILLS)
        check_type("joint", joint, bool | np.bool_, "True or False")
        self.basement, self.fill, self.title = basement, fill, str(title)
        self.sea_level = None if sea_level is None else number("sea_level", sea_level)
        self.grid: Grid | None = None
        self.recipe = ""
        self._fits: Any = None  # of a recipe's logs, for the report

        self.blend, self.q = number("blend", blend), checked_q(q)
        self.transition, self.taper = transition, taper

        rock = basement if isinstance(basement, Material) else Material(6000.0)  # overwritten
        outer: Gridded | Nested | None = None
        if not isinstance(basement, Material):
            outer = (
                Nested(basement, self.crs)
                if isinstance(basement, Model)
                else Gridded(basement, self.crs, fill)
            )
        near = None if vs30 is None else NearSurface(vs30, self.crs, fill, transition, taper)
        self.vs30 = near and near.horizon.surface
        materials = {unit.name: unit.material for unit in self.units} | {"basement": rock}
        self._names = plain_names(list(materials))
        self.faults = as_faults(faults, self.units)
        self._evaluator = Evaluator(materials, self.sea_level, self.crs, outer, near, self.q)
        self._geometry: Geometry = topography  # as `load` gives it
        if not isinstance(topography, Geometry):
            layers = self.units, self.faults, fill, self.sea_level, outline, joint
            self._geometry = Builder(self.crs, topography, *layers).geometry()
        self._is_joint = any(map(borrows, self._geometry.bases))
        if self.blend:
            if self.blend < 0 or outer is None or self._geometry.edge is None:
                raise InputError(
                    "blend is a positive distance, and needs an outline and a Volume or Model below"
                )
            self._evaluator.edge, self._evaluator.blend = self._geometry.edge, self.blend
        horizons = self._geometry.horizons
        self.surfaces: dict[str, Surface] = {
            name: horizon.surface
            for name, horizon in zip(["topography", *materials], horizons, strict=False)
        }
        parts: list[tuple[str, Any]] = [*((h.label, h.surface) for h in horizons)]
        parts += (materials | {"basement": basement}).items()
        parts += [
            (f"{n}: perturbation", m.perturbation) for n, m in materials.items() if m.perturbation
        ]
        parts += [("vs30", self.vs30)] if self.vs30 else []
        read = [part for _, part in parts] + [fault.surface for fault in self.faults]
        read += [horizon.extent for horizon in horizons if horizon.extent]
        read += [lateral.horizon.surface for lateral in self._evaluator.lateral.values()]
        self.inputs: tuple[InputFile, ...] = tuple(dict.fromkeys(f for r in read for f in r.inputs))
        self.notes: tuple[str, ...] = (
            *(f"{label}: {note}" for label, part in parts for note in part.notes),
            *self._evaluator.notes(),
            *(outer.notes if isinstance(outer, Gridded) else ()),
            *self._geometry.notes,
            *([] if self._geometry is topography else mistie_notes(self._geometry)),
        )

    def __repr__(self) -> str:
        lines = [f"{self.title} ({self.crs.name})"]
        lines += [f"  {h.label}: {h.surface!r}" for h in self._geometry.horizons]
        return "\n".join(lines + [f"  {fault!r}" for fault in self.faults])

    def _repr_html_(self) -> str:
        return as_html(self)

    def explain(
        self,
        x: float,
        y: float,
        z: float | None = None,
        *,
        depth: float | None = None,
        crs: Any = None,
    ) -> Explanation:
        """Which unit, function, limit and taper gave the values at one point. Print the result."""
        place = Picks(number("x", x), number("y", y), 0, crs=crs).to_crs(self.crs)
        return explain(self, place.x.item(), place.y.item(), z, depth)

    def query(
        self,
        x: ArrayLike,
        y: ArrayLike,
        z: ArrayLike | None = None,
        *,
        depth: ArrayLike | None = None,
        crs: Any = None,
    ) -> "xr.Dataset":
        """Vp, Vs, density and unit code at points, given by elevation `z` or by `depth`.

        Positions are in the model's CRS, or in `crs`: with "EPSG:4326" x is longitude. They
        broadcast, DataArrays by the names of their dimensions. `depth` is below the ground or sea
        bed. Air is NaN. The result's ``attrs["adjustments"]`` counts what was floored or filled.
        """
        from basincvm.sampling.points import query

        return query(self, x, y, z, depth, crs)

    def rasterize(
        self, grid: Grid, *, lazy: bool = True, uncertainty: bool = False
    ) -> "xr.Dataset":
        """The model at the centres of the grid's cells: a lazy Dataset of (z, y, x).

        Nothing is computed until values are needed, and then tile by tile on all cores. With
        ``lazy=False`` the whole voxet is filled at once, in half the memory of ``.compute()``, and
        ``attrs["adjustments"]`` counts whatever was floored, cut or filled.

        `uncertainty` adds `vp_scatter`, the standard deviation of logs about each unit's Vp, and
        maps of each kriged horizon's standard deviation. Both are NaN where they are not known.
        """
        from basincvm.sampling.voxet import rasterize

        return rasterize(self, grid, lazy, uncertainty)

    def horizons(self, grid: Grid) -> "xr.Dataset":
        """Maps (y, x) of the topography, and of each unit's base and thickness after erosion.

        Where a thrust repeats a unit, its base is the shallowest and its thickness is the sum.
        """
        from basincvm.sampling.voxet import horizon_maps

        return horizon_maps(self, grid)

    def site_maps(self, grid: Grid, *, crossing: str = "first") -> "xr.Dataset":
        """Maps (y, x) of `vs30`, `z1p0`, `z2p5`, `basement_depth` and each unit's thickness.

        `z1p0` and `z2p5` are the depths in metres at which Vs "first" reaches 1000 and 2500 m/s, or
        does so for the "last" time; NaN if it never does. The grid's z has no effect.
        """
        from basincvm.sampling.sites import site_maps

        return site_maps(self, grid, crossing)

    def sites(
        self, x: ArrayLike, y: ArrayLike, crs: Any = None, *, crossing: str = "first"
    ) -> "pd.DataFrame":
        """OpenQuake's site columns: lon, lat, vs30, vs30measured, z1pt0 in m and z2pt5 in km."""
        from basincvm.sampling.sites import site_table

        return site_table(self, x, y, crs, crossing)

    def misties(self) -> "pd.DataFrame":
        """One row for each pick: its `z`, the level `predicted` there, and `mistie`, that less z.

        The predicted level is that in the pick's own fault block, after erosion. For an isopach all
        three are thicknesses.
        """
        return misties(self._geometry, list(self.surfaces))

    def blunders(self) -> "pd.DataFrame":
        """One row for each pick that the others contradict, the worst first.

        It has the pick's `horizon`, `source`, `well`, `x`, `y` and `z`; the level `predicted` by
        the sound picks; `mistie`, that less z; its likely `cause`; and whether it was `dropped`.
        A well whose tops are all off by one amount has one row, that of its surest top.
        """
        return blunder_table(self._geometry.horizons, list(self.surfaces))

    def with_picks(self, picks: Mapping[str, Picks]) -> "Model":
        """A new model, whose units of these names have their bases kriged again with more picks.

        The faults and the kriging options stay, and each variogram is fitted anew.
        """
        from basincvm.building.rekriging import with_picks

        return with_picks(self, picks)

    def save(self, path: PathLike, grid: Grid | None = None) -> None:
        """Write the model to one NetCDF-4 file, which `load` reads without any of the inputs.

        A surface given as a Python function is tabulated on `grid`, and refused without one.
        """
        from basincvm.model.saved import save

        save(self, path, grid)

    def _sample(self, x: Array, y: Array, levels: Array, by_depth: bool, tally: Tally) -> Values:
        return self._evaluator(self._geometry.columns(x, y, tally), levels, by_depth, tally)


def _checked(units: Sequence[Unit]) -> tuple[Unit, ...]:
    check_type("units", units, Unit | Iterable, "a list of Unit objects, after the topography")
    units = (units,) if isinstance(units, Unit) else tuple(units)
    if len(units) > _MOST_UNITS or not all(isinstance(unit, Unit) for unit in units):
        raise InputError(f"units must be a list of at most {_MOST_UNITS} Unit objects")
    names = ["topography", "basement", *(unit.name for unit in units)]
    repeated = [name for name in np.unique(names).tolist() if names.count(name) > 1]
    if repeated:
        raise InputError(f"the name {repeated[0]!r} is taken; each unit needs its own")
    return units
