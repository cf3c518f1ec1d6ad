"""Comparing two models, each of which may be a recipe or a saved one."""

import json
import os
from dataclasses import asdict, replace

import numpy as np
import xarray as xr

from basincvm.changes.maps import MOST_COLUMNS, change_maps, coarsened
from basincvm.changes.picks import changed_picks
from basincvm.changes.settings import changed_inputs, changed_settings
from basincvm.changes.summary import summary
from basincvm.core.errors import InputError, about, check_type
from basincvm.core.files import PathLike
from basincvm.core.grid import Grid
from basincvm.model.model import Model, basin_of
from basincvm.recipe.keys import Keys
from basincvm.recipe.load import load
from basincvm.recipe.outputs import read_grid
from basincvm.sampling.voxet import on_map

_ANY_Z = (-1000.0, 0.0)  # maps do not depend on it


def compare(old: Model | PathLike, new: Model | PathLike, grid: Grid | None = None) -> xr.Dataset:
    """What changed from one model to another: maps (y, x) of the new less the old.

    Parameters
    ----------
    old, new
        Each a `Model`, or the path of a recipe or a saved model.
    grid
        In the new model's CRS; its z has no effect. By default the new model's own grid, else the
        old one's, else 200 columns across the data of the horizons.

    Returns
    -------
    `topography`, `base_<unit>`, `thickness_<unit>`, `z1p0` and `z2p5` in metres, and `vs30` in m/s.
    A base that rose is positive. A unit that one model lacks has no thickness there, and no map of
    its base. Where a map rests on kriging, `sigmas_<map>` is its change in standard deviations:
    those of the old model, or of the new if only that one is kriged.

    ``attrs["summary"]`` is text to print. ``attrs["inputs"]``, ``["picks"]`` and ``["settings"]``
    list what differs, as JSON: ``pandas.DataFrame(json.loads(changes.attrs["picks"]))``.

    Examples
    --------
    >>> from basincvm import Material, Unit
    >>> def basin(base):
    ...     return Model("EPSG:32648", 0, [Unit("fill", base, Material(2000))], Material(6000))
    >>> changes = compare(basin(-500), basin(-520), Grid((0, 400), (0, 200), (-900, 0)))
    >>> changes.base_fill.values, changes.thickness_fill.values
    (array([[-20., -20.]]), array([[20., 20.]]))
    """
    if grid is not None:
        check_type("grid", grid, Grid)
    return changes_of(_opened("old", old), _opened("new", new), grid)


def changes_of(
    old: Model, new: Model, grid: Grid | Keys | None, coarse: bool = False
) -> xr.Dataset:
    """`grid` may be keys that change the default one. `coarse` leaves what a figure can show."""
    host = new  # the model in whose CRS the grid is
    if not isinstance(grid, Grid):
        host = old if new.grid is None and old.grid is not None else new
        if "around" in (keys := grid or {}):
            raise InputError("a comparison takes no around; give its grid x, y and spacing")
        default = host.grid or (None if {"x", "y"} <= set(keys) else around_data(new, old))
        with about("grid"):
            grid = read_grid((asdict(default) if default else {"z": _ANY_Z}) | keys)
    grid = coarsened(grid) if coarse else grid
    changes = on_map(basin_of(host), grid, change_maps(old, new, grid, host.crs))
    attributes: Keys = {key: changes.attrs[key] for key in ("Conventions", "history")}
    changes.attrs = attributes | {
        "title": f"Changes to {new.title}",
        "inputs": json.dumps(changed_inputs(old, new)),
        "picks": changed_picks(old, new, host.crs).to_json(orient="records", double_precision=3),
        "settings": json.dumps(changed_settings(old, new)),
    }
    return changes.assign_attrs(summary=summary(changes))


def _opened(name: str, given: Model | PathLike) -> Model:
    check_type(
        name, given, Model | str | os.PathLike, "a Model, or the path of a recipe or a model"
    )
    return given if isinstance(given, Model) else load(given)


def around_data(new: Model, old: Model) -> Grid:
    """Across the data of the bases, or else of the ground, in the new model's CRS."""
    bases, grounds = (
        basin_of(new).geometry.bases + basin_of(old).geometry.bases,
        [basin_of(new).geometry.ground, basin_of(old).geometry.ground],
    )
    for horizons in (bases, grounds):
        if boxes := [box for own in horizons if (box := replace(own, crs=new.crs).bounds())]:
            break
    else:
        raise InputError("neither model has a grid, or data that show where it lies; give a grid")
    edges = np.array(boxes)
    low, high = edges[:, ::2].min(axis=0), edges[:, 1::2].max(axis=0)
    sides = np.maximum(high - low, 1.0)
    dx, dy = sides / np.ceil(MOST_COLUMNS * sides / sides.max())
    x, y = zip(low, low + sides, strict=True)
    return Grid(x, y, _ANY_Z, (dx, dy, 100))
