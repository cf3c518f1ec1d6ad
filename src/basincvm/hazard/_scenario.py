"""An earthquake, felt through a model."""

import numpy as np
import pandas as pd
import xarray as xr

from basincvm.building.checks import check_positions
from basincvm.core.arrays import Array, finite
from basincvm.core.crs import CRSLike
from basincvm.core.errors import CoverageError, InputError, check_choice
from basincvm.core.grid import Grid
from basincvm.core.picks import Picks
from basincvm.core.places import check_scale
from basincvm.core.tally import Tally
from basincvm.hazard._relations import RELATIONS, intensity, pga
from basincvm.hazard._rupture import RuptureLike, joyner_boore
from basincvm.model.model import Model, basin_of
from basincvm.sampling.sites import site_values, vs30_of
from basincvm.sampling.voxet import on_map

_LABELS = {
    "distance": ("distance from the epicentre", "m"),
    "vs30": ("Vs30", "m s-1"),
    "basin_depth": ("basin depth", "m"),
    "pga": ("median PGA", "standard_free_fall"),
    "intensity": ("intensity", "1"),
}


def scenario(
    model: Model,
    grid: Grid,
    epicentre: tuple[float, float],
    magnitude: float,
    *,
    relation: str = "sichuan",
    unit: str = "mesozoic",
    crs: CRSLike | None = None,
    rupture: RuptureLike | None = None,
) -> xr.Dataset:
    """Maps (y, x) of `pga` in g and `intensity`, with `distance`, `vs30` and `basin_depth`.

    The `epicentre` is in `crs`, by default the model's. For the Sichuan relation the basin depth is
    that of the base of `unit`.

    With a `rupture` the distance is Joyner and Boore's, for any relation. It is a `Rupture`, or
    `Line` objects: the traces of vertical segments, or closed outlines of dipping ones on the map.
    Without one the source is a point, so shaking near a long rupture is too low.
    """
    x, y = (a.flatten() for a in grid.to_map(grid.centres("x"), grid.centres("y")[:, None]))
    check_positions(basin_of(model).geometry, x, y)
    found = _shaking(model, x, y, epicentre, magnitude, relation, unit, crs, rupture)
    found["intensity"] = intensity(found["pga"])
    labels = _LABELS | ({} if rupture is None else {"distance": ("Joyner-Boore distance", "m")})
    maps = {
        name: (
            ("y", "x"),
            found[name].reshape(grid.shape[1:]),
            {"long_name": label, "units": units},
        )
        for name, (label, units) in labels.items()
    }
    return on_map(basin_of(model), grid, maps).assign_attrs(magnitude=magnitude, relation=relation)


def residuals(
    model: Model,
    records: Picks,
    epicentre: tuple[float, float],
    magnitude: float,
    *,
    relation: str = "sichuan",
    unit: str = "mesozoic",
    crs: CRSLike | None = None,
    rupture: RuptureLike | None = None,
) -> pd.DataFrame:
    """For `Picks` whose z is the recorded PGA in g: the scenario's values, and `residual`.

    That is ln(recorded / predicted). ``attrs`` holds its mean, `bias`, and its `std`.
    """
    if not isinstance(records, Picks) or (records.z <= 0).any() or (records.z > 5).any():
        raise InputError("records must be Picks whose z is PGA in g, over 0 and up to 5")
    at = records.to_crs(model.crs)
    found = _shaking(
        model, at.x.copy(), at.y.copy(), epicentre, magnitude, relation, unit, crs, rupture
    )
    residual = np.log(at.z / found["pga"])
    station = {"station": "" if at.well is None else at.well, "x": at.x, "y": at.y}
    table = pd.DataFrame(station | found | {"recorded": at.z, "residual": residual})
    table.attrs = {"bias": float(residual.mean()), "std": float(residual.std())}
    return table


def _shaking(
    model: Model,
    x: Array,
    y: Array,
    epicentre: tuple[float, float],
    magnitude: float,
    relation: str,
    unit: str,
    crs: CRSLike | None,
    rupture: RuptureLike | None,
) -> dict[str, Array]:
    check_choice("relation", relation, RELATIONS)
    if finite("epicentre", epicentre).shape != (2,):
        raise InputError(f"the epicentre is (x, y), not {epicentre}")
    source = Picks(epicentre[0], epicentre[1], 0, crs=crs).to_crs(model.crs)
    check_scale(model.crs, x, y)
    if relation == "sichuan":
        check_choice("unit", unit, names := [own.name for own in model.units])
        code, basin = names.index(unit), basin_of(model)
        parts = (
            basin.profiles(x[i : i + 8192], y[i : i + 8192], Tally())
            for i in range(0, len(x), 8192)
        )
        vs30, depth = np.hstack(
            [[vs30_of(basin, p), p.columns.ground - p.columns.base(code)] for p in parts]
        )
    else:
        sites = site_values(basin_of(model), x, y, "first")[0]
        vs30, depth = sites["vs30"], sites["z2p5"]
        if np.isnan(depth).any():
            raise CoverageError("Vs does not reach 2500 m/s everywhere, so Z2.5 is unknown")
    distance = np.hypot(x - source.x, y - source.y)
    if rupture is not None:
        distance = joyner_boore(rupture, np.r_[source.x, source.y], x, y, model.crs)
    found = {"distance": distance, "vs30": vs30, "basin_depth": depth}
    return found | {"pga": pga(magnitude, found["distance"], vs30, depth, relation)}
