"""The model: a function from position to material."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Self

from numpy.typing import ArrayLike

from basincvm.building.blunders import blunder_table
from basincvm.building.builder import build_geometry, were_times
from basincvm.building.description import Description, as_faults, checked_units, describe
from basincvm.building.geometry import Geometry
from basincvm.building.misties import misties
from basincvm.building.rekriging import kriged_again
from basincvm.building.unit import Unit
from basincvm.core.arrays import number
from basincvm.core.crs import CRSLike, model_crs
from basincvm.core.errors import InputError, about, check_choice, quiet, warn
from basincvm.core.files import InputFile, PathLike
from basincvm.core.grid import Grid
from basincvm.core.mesh import Mesh
from basincvm.core.picks import Picks
from basincvm.core.unions import LinesLike, SurfaceLike
from basincvm.core.volume import Volume
from basincvm.evaluator.basin import Basin, Provenance
from basincvm.evaluator.rock import Rock
from basincvm.materials.attenuation import QLike
from basincvm.materials.heterogeneity import Heterogeneity
from basincvm.materials.material import Material
from basincvm.materials.zoned import Zoned, as_material
from basincvm.model import records
from basincvm.model.parts import Parts, built_units
from basincvm.readers.reading import PREFIX
from basincvm.sampling.explaining import Explanation, explain
from basincvm.surfaces.faults.fault import Fault
from basincvm.surfaces.kriging.krige import as_sources

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from basincvm.materials.fits.fitting import LogFits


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
        What lies below the last unit: a `Material`, a `Zoned` one, a `Volume` or another `Model`.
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
    heterogeneity
        A `Heterogeneity` for every unit and the basement, but for those that have their own.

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
        crs: CRSLike,
        topography: SurfaceLike = 0.0,
        units: Sequence[Unit] = (),
        basement: "Material | Zoned | Volume | Model | xr.Dataset | None" = None,
        *,
        faults: Sequence[Fault | Mesh] = (),
        outline: LinesLike | None = None,
        blend: float = 0.0,
        vs30: SurfaceLike | None = None,
        transition: float = 350.0,
        taper: str = "exact",
        q: QLike | None = None,
        sea_level: float | None = None,
        fill: str | None = None,
        title: str = "Seismic velocity model",
        joint: bool = False,
        heterogeneity: Heterogeneity | None = None,
    ) -> None:
        crs, units, basement = model_crs(crs), checked_units(units), _as_basement(basement)
        faults = as_faults(faults, units)
        rock = Rock(
            crs,
            {unit.name: as_material(unit.material) for unit in units},
            basin_of(basement) if isinstance(basement, Model) else basement,
            faults,
            blend=blend,
            vs30=vs30,
            transition=transition,
            taper=taper,
            q=q,
            sea_level=sea_level,
            fill=fill,
            heterogeneity=heterogeneity,
        )
        given = describe(crs, topography, units, faults, outline, fill, rock.sea_level, joint)
        if rock.blend and (rock.blend < 0 or rock.basement is None or not given.outline):
            raise InputError(
                "blend is a positive distance, and needs an outline and a Volume or Model below"
            )
        self._hold(given, Basin(_geometry(given, rock), rock), units, given.faults, basement)
        self.title = str(title)

    def _hold(
        self,
        description: Description | None,
        basin: Basin,
        units: Sequence[Unit],
        faults: Sequence[Fault],
        basement: "Material | Zoned | Volume | Model",
    ) -> None:
        """A model that was saved in format 1 has no `description`."""
        self._description, self._basin, rock = description, basin, basin.rock
        self.crs, self.basement = basin.crs, basement
        self.units, self.faults = tuple(units), tuple(faults)
        self.fill, self.sea_level, self.blend, self.q = (
            rock.fill,
            rock.sea_level,
            rock.blend,
            rock.q,
        )
        self.transition, self.taper = rock.transition, rock.taper
        self.heterogeneity = rock.heterogeneity
        self.vs30 = rock.vs30.surface if rock.vs30 else None
        names = ["topography", *basin.units]
        self.surfaces = {n: h.surface for n, h in zip(names, basin.geometry.horizons, strict=True)}
        self.notes, self.inputs = records.notes_and_inputs(basin, basement, faults)
        self.grid: Grid | None = None
        self.recipe = ""
        self._recipe_notes: tuple[str, ...] = ()  # of what it read and fitted before the build
        self._fits: LogFits | None = None

    def __repr__(self) -> str:
        return records.as_text(basin_of(self), self.faults)

    def _repr_html_(self) -> str:
        return records.as_html(basin_of(self), self.faults)

    def explain(
        self,
        x: float,
        y: float,
        z: float | None = None,
        *,
        depth: float | None = None,
        crs: CRSLike | None = None,
    ) -> Explanation:
        """Which unit, function, limit and taper gave the values at one point. Print the result."""
        place = Picks(number("x", x), number("y", y), 0, crs=crs).to_crs(self.crs)
        return explain(basin_of(self), place.x.item(), place.y.item(), z, depth)

    def query(
        self,
        x: ArrayLike,
        y: ArrayLike,
        z: ArrayLike | None = None,
        *,
        depth: ArrayLike | None = None,
        crs: CRSLike | None = None,
    ) -> "xr.Dataset":
        """Vp, Vs, density and unit code at points, given by elevation `z` or by `depth`.

        Positions are in the model's CRS, or in `crs`: with "EPSG:4326" x is longitude. They
        broadcast, DataArrays by the names of their dimensions. `depth` is below the ground or sea
        bed. Air is NaN. The result's ``attrs["adjustments"]`` counts what was floored or filled.
        """
        from basincvm.sampling.query import query

        return query(basin_of(self), x, y, z, depth, crs)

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

        return rasterize(basin_of(self), grid, lazy, uncertainty)

    def horizons(self, grid: Grid) -> "xr.Dataset":
        """Maps (y, x) of the topography, and of each unit's base and thickness after erosion.

        Where a thrust repeats a unit, its base is the shallowest and its thickness is the sum.
        """
        from basincvm.sampling.voxet import horizon_maps

        return horizon_maps(basin_of(self), grid)

    def site_maps(self, grid: Grid, *, crossing: str = "first") -> "xr.Dataset":
        """Maps (y, x) of `vs30`, `z1p0`, `z2p5`, `basement_depth` and each unit's thickness.

        `z1p0` and `z2p5` are the depths in metres at which Vs "first" reaches 1000 and 2500 m/s, or
        does so for the "last" time; NaN if it never does. The grid's z has no effect.
        """
        from basincvm.sampling.sites import site_maps

        return site_maps(basin_of(self), grid, crossing)

    def sites(
        self, x: ArrayLike, y: ArrayLike, crs: CRSLike | None = None, *, crossing: str = "first"
    ) -> "pd.DataFrame":
        """OpenQuake's site columns: lon, lat, vs30, vs30measured, z1pt0 in m and z2pt5 in km."""
        from basincvm.sampling.sites import site_table

        return site_table(basin_of(self), x, y, crs, crossing)

    def misties(self) -> "pd.DataFrame":
        """One row for each pick: its `z`, the level `predicted` there, and `mistie`, that less z.

        The predicted level is that in the pick's own fault block, after erosion. For an isopach all
        three are thicknesses.
        """
        return misties(self._basin.geometry, list(self.surfaces))

    def blunders(self) -> "pd.DataFrame":
        """One row for each pick that the others contradict, the worst first.

        It has the pick's `horizon`, `source`, `well`, `x`, `y` and `z`; the level `predicted` by
        the sound picks; `mistie`, that less z; its likely `cause`; and whether it was `dropped`.
        A well whose tops are all off by one amount has one row, that of its surest top.
        """
        return blunder_table(self._basin.geometry.horizons, list(self.surfaces))

    def with_picks(self, picks: Mapping[str, Picks]) -> "Model":
        """The model built again, with more picks of the bases of the units of these names.

        All that follows from those bases follows again, such as isopachs and picks in time. The
        materials stay as they are.
        """
        if not isinstance(picks, Mapping):
            raise InputError("give the picks by the names of their units, as {'fill': picks}")
        if self._basin.provenance.realization is not None:
            raise InputError("it is a realization; add the picks to the model that it came from")
        names, more = self._basin.units, {}
        for name, given in picks.items():
            check_choice("unit", name, names)
            with about(self._basin.geometry.bases[names.index(name)].label):
                more[names.index(name)] = tuple(p.to_crs(self.crs) for p in as_sources(given))
        if self._description is None:
            new = self._with(None, kriged_again(self._basin.geometry, more))
            new.notes = records.revised_notes(self.notes, self._basin.geometry, new._basin.geometry)
        else:
            description = self._description.with_picks(more)
            new = self._with(description, _geometry(description, self._basin.rock))
            add_records(new, self._recipe_notes, (), self._fits)
        new.inputs = tuple(dict.fromkeys(self.inputs + new.inputs))
        return new

    def with_materials(self, materials: Mapping[str, Material | Zoned]) -> "Model":
        """The model built again, with other materials for the units of these names.

        Picks in time are converted again, by the new velocities.
        """
        if not isinstance(materials, Mapping):
            raise InputError("give the materials by the names of their units, as {'fill': rock}")
        if self._basin.provenance.realization is not None:
            raise InputError("it is a realization; change the model that it came from")
        rock = self._basin.rock
        for name in materials:
            check_choice("unit", name, self._basin.units)
        rock = rock.with_materials({name: as_material(own) for name, own in materials.items()})
        geometry = self._basin.geometry
        if self._description is not None:
            geometry = _geometry(self._description, rock)
        elif any(
            were_times(p) for own in self.surfaces.values() for p in getattr(own, "picks", ())
        ):
            warn("a model saved in format 1 keeps its picks in time at their old depths")
        new = self._with(self._description, geometry, rock)
        add_records(new, self._recipe_notes, self.inputs, None)
        return new

    def realization(self, seed: int) -> "Model":
        """One member of the model's ensemble, which its data allow as well as they allow the model.

        Kriged horizons and maps are conditional simulations, laws that were fitted to logs vary
        within their errors, and any heterogeneity is drawn anew. Its last `notes` say what varied
        and what did not. A `seed`, from 0 up, always gives the same member.
        """
        from basincvm.model.realizations import realized

        return _model_of(realized(parts_of(self), seed))

    def save(self, path: PathLike, grid: Grid | None = None) -> None:
        """Write the model to one NetCDF-4 file, which `load` reads without any of the inputs.

        A surface given as a Python function is tabulated on `grid`, and refused without one.
        """
        from basincvm.model.saved import save

        save(parts_of(self), path, grid)

    def _with(
        self, description: Description | None, geometry: Geometry, rock: Rock | None = None
    ) -> Self:
        basin = replace(self._basin, geometry=geometry, rock=rock or self._basin.rock)
        new = type(self).__new__(type(self))
        new._hold(description, basin, built_units(self.units, basin), self.faults, self.basement)
        new.title, new.grid, new.recipe = self.title, self.grid, self.recipe
        return new


# The rest of the package reaches a model's insides only through these.


def basin_of(model: Model) -> Basin:
    """The built basin, with the title and the notes that the model has now."""
    seed = model._basin.provenance.realization
    provenance = Provenance(model.title, model.recipe, model.inputs, model.notes, seed)
    return replace(model._basin, provenance=provenance)


def fits_of(model: Model) -> "LogFits | None":
    return model._fits


def add_records(
    model: Model, notes: Sequence[str], inputs: Sequence[InputFile], fits: "LogFits | None"
) -> None:
    """What a recipe noted, read and fitted before it built the model. Its readings come first."""
    model.notes = tuple(
        sorted([*model.notes, *notes], key=lambda note: not note.startswith(PREFIX))
    )
    model.inputs = tuple(dict.fromkeys([*model.inputs, *inputs]))
    model._recipe_notes, model._fits = (*model._recipe_notes, *notes), fits


def parts_of(model: Model) -> Parts:
    basin, basement = basin_of(model), model.basement
    below = parts_of(basement) if isinstance(basement, Model) else basement
    return Parts(
        basin, model.units, model.faults, below, model.grid, model._description, model._recipe_notes
    )


def load_saved(path: PathLike) -> Model:
    from basincvm.model.saved import load

    with quiet():  # the warnings were given when it was built, and are kept as notes
        return _model_of(load(path))


def _model_of(parts: Parts) -> Model:
    below = _model_of(parts.basement) if isinstance(parts.basement, Parts) else parts.basement
    model = Model.__new__(Model)
    model._hold(parts.description, parts.basin, parts.units, parts.faults, below)
    model.title, model.recipe, model.inputs, model.notes, _ = parts.basin.provenance
    model.grid, model._recipe_notes = parts.grid, parts.recipe_notes
    return model


def _geometry(description: Description, rock: Rock) -> Geometry:
    from basincvm.sampling.travel_times import vertical_times

    return build_geometry(description, partial(vertical_times, rock), rock.felt_faults)


def _as_basement(given: object) -> Material | Zoned | Volume | Model:
    if hasattr(given, "data_vars"):
        from basincvm.readers.volume import read_volume

        return read_volume(given)
    if not isinstance(given, Material | Zoned | Volume | Model):
        raise InputError(f"basement must be a Material, a Volume or a Model, not {given!r}")
    return given
