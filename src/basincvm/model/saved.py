"""The saved form of a model: a NetCDF-4 file with a JSON manifest and the arrays it refers to."""

import json
import math
from functools import cache

import numpy as np

from basincvm.core.arrays import frozen
from basincvm.core.errors import InputError, about
from basincvm.core.files import PathLike, as_path, existing
from basincvm.core.grid import Grid
from basincvm.core.raster import Raster
from basincvm.core.surface import Surface
from basincvm.core.writing import replacing
from basincvm.model.codec import decode, encode
from basincvm.model.container import reading, write_arrays
from basincvm.model.manifest import Manifest, built_manifest, parts_from, with_description
from basincvm.model.parts import Parts
from basincvm.surfaces.adapters import Formula
from basincvm.surfaces.faults.faulted import Stepped

_SHORT_LINE = 1000  # points, which cost about as much in the manifest as in variables


def save(parts: Parts, path: PathLike, grid: Grid | None) -> None:
    target = as_path(path)
    arrays: dict[int, tuple[str, np.ndarray]] = {}  # by identity, as horizons share the faults

    def store(item: object) -> object:
        if isinstance(item, np.generic):
            return item.item()
        if isinstance(item, Formula):
            raise InputError(
                "a Python function cannot be saved as a guide, or as a surface or a map of the "
                "basement model; make it a Raster"
            )
        if not isinstance(item, np.ndarray):
            raise InputError(f"a {type(item).__name__} in a model cannot be saved")
        if item.dtype.kind == "U":
            return item.tolist()
        if not item.size:  # NetCDF takes a dimension of no length to be unlimited
            return {"kind": "array", "shape": item.shape, "type": item.dtype.name}
        name, _ = arrays.setdefault(id(item), (f"array_{len(arrays) + 1}", item))
        return {"kind": "array", "name": name}

    provenance = parts.basin.provenance
    notes = list(provenance.notes)

    def storable(name: str, surface: Surface) -> Surface:
        if isinstance(getattr(surface, "surface", surface), Formula):
            notes.append(f"{name}: a function, tabulated on saving")
        return _storable(name, surface, grid)

    keys = built_manifest(parts, storable) | {"grid": grid or parts.grid, "notes": notes}
    encoded = {k: encode(v, lambda item: item) for k, v in with_description(keys, parts).items()}
    manifest = json.dumps(_with_short_lines_listed(encoded), default=store)
    named = {"manifest": np.frombuffer(manifest.encode(), "u1"), **dict(arrays.values())}
    with replacing(target, inputs=provenance.inputs) as (temporary,):
        write_arrays(temporary, provenance.title, named)


def _with_short_lines_listed(data: object) -> object:
    """Three variables for each of thousands of outcrops would take NetCDF minutes."""
    if isinstance(data, list):
        return [_with_short_lines_listed(item) for item in data]
    if not isinstance(data, dict):
        return data
    if data.get("kind") == "line" and len(data["x"]) <= _SHORT_LINE:
        z = [None if math.isnan(item) else item for item in data["z"].tolist()]  # JSON has no NaN
        return data | {"x": data["x"].tolist(), "y": data["y"].tolist(), "z": z}
    return {key: _with_short_lines_listed(item) for key, item in data.items()}


def load(path: PathLike) -> Parts:
    source = existing(path)
    with about(source), reading(source) as (format, read_array):
        manifest = json.loads(read_array("manifest").tobytes())
        read = cache(lambda name: frozen(read_array(name)))

        def array(data: Manifest) -> np.ndarray:
            return read(data["name"]) if "name" in data else np.empty(data["shape"], data["type"])

        return parts_from({key: decode(value, array) for key, value in manifest.items()}, format)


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
