"""The saved form of a model: a NetCDF-4 file with a JSON manifest and the arrays it refers to."""

import json
import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from basincvm.core.arrays import frozen
from basincvm.core.errors import BasinCVMError, InputError, about, quiet
from basincvm.core.files import InputFile, PathLike, as_path, existing
from basincvm.core.grid import Grid
from basincvm.core.raster import Raster
from basincvm.core.surface import Surface
from basincvm.core.writing import replacing
from basincvm.materials.material import Material
from basincvm.model.codec import decode, encode
from basincvm.model.container import reading, write_arrays
from basincvm.model.model import Model
from basincvm.surfaces.adapters import Formula
from basincvm.surfaces.faults.faulted import Stepped

_SIGNS_OF_DAMAGE = (OSError, RuntimeError, LookupError, TypeError, ValueError, OverflowError)
_SHORT_LINE = 1000  # points, which cost about as much in the manifest as in variables

Parts = dict[str, Any]


def save(model: Model, path: PathLike, grid: Grid | None) -> None:
    target = as_path(path)
    arrays: dict[int, tuple[str, np.ndarray]] = {}  # by identity, as horizons share the faults

    def store(item: Any) -> Any:
        if isinstance(item, np.generic):
            return item.item()
        if isinstance(item, Formula):
            raise InputError(
                "a Python function cannot be saved as a guide, a lateral change or a surface of "
                "the basement model; make it a Raster"
            )
        if not isinstance(item, np.ndarray):
            raise InputError(f"a {type(item).__name__} in a model cannot be saved")
        if item.dtype.kind == "U":
            return item.tolist()
        if not item.size:  # NetCDF takes a dimension of no length to be unlimited
            return {"kind": "array", "shape": item.shape, "type": item.dtype.name}
        name, _ = arrays.setdefault(id(item), (f"array_{len(arrays) + 1}", item))
        return {"kind": "array", "name": name}

    notes = list(model.notes)

    def storable(name: str, surface: Surface) -> Surface:
        if isinstance(getattr(surface, "surface", surface), Formula):
            notes.append(f"{name}: a function, tabulated on saving")
        return _storable(name, surface, grid)

    parts = parts_of(model, storable) | {"grid": grid or model.grid, "notes": notes}
    described = {key: encode(value, lambda item: item) for key, value in parts.items()}
    manifest = json.dumps(_with_short_lines_listed(described), default=store)
    named = {"manifest": np.frombuffer(manifest.encode(), "u1"), **dict(arrays.values())}
    with replacing(target, inputs=model.inputs) as (temporary,):
        write_arrays(temporary, model.title, named)


def _with_short_lines_listed(data: Any) -> Any:
    """Three variables for each of thousands of outcrops would take NetCDF minutes."""
    if isinstance(data, list):
        return [_with_short_lines_listed(own) for own in data]
    if not isinstance(data, dict):
        return data
    if data.get("kind") == "line" and len(data["x"]) <= _SHORT_LINE:
        z = [None if math.isnan(own) else own for own in data["z"].tolist()]  # JSON has no NaN
        return data | {"x": data["x"].tolist(), "y": data["y"].tolist(), "z": z}
    return {key: _with_short_lines_listed(own) for key, own in data.items()}


def load_saved(path: PathLike) -> Model:
    source = existing(path)
    with about(source):
        try:
            with reading(source) as read_array:
                manifest = json.loads(read_array("manifest").tobytes())
                read = cache(lambda name: frozen(read_array(name)))

                def array(data: dict[str, Any]) -> np.ndarray:
                    return (
                        read(data["name"])
                        if "name" in data
                        else np.empty(data["shape"], data["type"])
                    )

                parts = {key: decode(value, array) for key, value in manifest.items()}
            return model_of(parts)
        except BasinCVMError:
            raise
        except _SIGNS_OF_DAMAGE as error:
            raise InputError(f"not a saved model, or a damaged one ({error})") from None


def parts_of(model: Model, storable: Callable[[str, Surface], Surface] = lambda _, s: s) -> Parts:
    """What rebuilds the model. Its own surfaces pass through `storable`, with their names."""
    named = zip(model.surfaces, model._geometry.horizons, strict=True)
    ground, *bases = (replace(h, surface=storable(name, h.surface)) for name, h in named)
    materials = list(model._evaluator.materials.values())
    for code, lateral in model._evaluator.lateral.items():
        materials[code] = replace(materials[code], lateral=lateral.horizon.surface)
    # Their surfaces are in the geometry.
    bare: dict[str, Any] = {"base": 0.0, "thickness": None, "kriging": None}
    units = [replace(u, material=m, **bare) for u, m in zip(model.units, materials, strict=False)]
    kept = ("crs", "faults", "sea_level", "fill", "title", "recipe", "inputs", "grid", "notes")
    settings = ("blend", "transition", "taper", "q")
    basement: Any = materials[-1] if isinstance(model.basement, Material) else model.basement
    return {name: getattr(model, name) for name in kept + settings} | {
        "geometry": replace(model._geometry, ground=ground, bases=tuple(bases), notes=()),
        "units": units,
        "basement": parts_of(basement) if isinstance(basement, Model) else basement,
        "vs30": model.vs30 and storable("vs30", model.vs30),
    }


def model_of(parts: dict[str, Any]) -> Model:
    grid, recipe, inputs, notes = (parts.pop(key) for key in ("grid", "recipe", "inputs", "notes"))
    if isinstance(parts["basement"], dict):
        parts["basement"] = model_of(parts["basement"])
    parts["topography"] = parts.pop("geometry")
    parts["units"] = [
        replace(unit, base=None, thickness=own.surface)
        if own.is_thickness
        else replace(unit, base=own.surface)
        for unit, own in zip(parts["units"], parts["topography"].bases, strict=True)
    ]
    with quiet():  # the warnings were given when it was built, and are kept as notes
        model = Model(**parts)
    model.grid, model.recipe, model.notes = grid, recipe, notes
    model.inputs = tuple(InputFile(*file) for file in inputs)
    return model


def _storable(name: str, surface: Surface, grid: Grid | None) -> Surface:
    if isinstance(surface, Stepped):
        return Stepped(_storable(name, surface.surface, grid), surface._offsets, surface.crs)
    if not isinstance(surface, Formula):
        return surface
    if grid is None:
        raise InputError(
            f"the surface of {name!r} is a Python function, which has no extent or resolution to "
            "store. Save with grid= to tabulate it at that grid's cell centres."
        )
    x, y = (grid.centres(axis) for axis in "xy")
    x, y = (
        a if len(a) > 1 else np.r_[a, a + step]
        for a, step in zip((x, y), grid.spacing, strict=False)
    )
    east, north = grid.to_map(x, y[:, None])
    axes = east[0, 0] + x - x[0], north[0, 0] + y - y[0]
    return Raster(*axes, surface(east, north), azimuth=grid.azimuth)
