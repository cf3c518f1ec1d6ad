"""Reading a recipe into a model, a grid and a list of outputs."""

import tomllib
from pathlib import Path
from typing import Any, NamedTuple

from basincvm.core.crs import model_crs
from basincvm.core.errors import InputError, about
from basincvm.core.files import PathLike, checksum, existing
from basincvm.core.grid import Grid
from basincvm.core.version import __version__
from basincvm.materials.fitting import LogFits, fit_logs
from basincvm.materials.slope import vs30_from_slope
from basincvm.model.building import ground_surface
from basincvm.model.model import Model
from basincvm.model.saved import load_saved
from basincvm.model.unit import Unit
from basincvm.readers.text import check_size, guess_note, read_text
from basincvm.readers.volume import read_volume
from basincvm.readers.vs30 import read_vs30
from basincvm.recipe import materials, surfaces
from basincvm.recipe.faults import faults
from basincvm.recipe.files import Files
from basincvm.recipe.keys import Keys, arguments, call, check_keys, typed

VERSION = 1

_SETTINGS = {"title": str, "sea_level": float, "fill": str}
_SETTINGS |= {"blend": float, "transition": float, "taper": str}
_PARTS = [
    "vs30",
    "q",
    "topography",
    "outline",
    "grid",
    "units",
    "faults",
    "basement",
    "logs",
    "export",
]
_KEYS = ["version", "crs", *_SETTINGS, *_PARTS]
_UNIT_SETTINGS = {"onlap": bool, "fill": str, "edge_dip": float}
_UNIT_PLACES = ["not_reached", "outline", "absent"]
_UNIT_KEYS = ["name", "base", "thickness", "material", "well_tops", *_UNIT_SETTINGS, *_UNIT_PLACES]


class Recipe(NamedTuple):
    model: Model
    exports: list[Keys]  # arguments of `export`
    inputs: set[Path]


def read_recipe(path: PathLike) -> Recipe:
    file = existing(path)
    with about(file):
        check_size(file, 2**24)
        text = read_text(file)
        try:
            table = tomllib.loads(text)
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"not valid TOML: {error}") from None
        _check_outline(table)
        files = Files(file)
        with about("grid"):
            grid = read_grid(table["grid"]) if "grid" in table else None
        with about("export"):
            exports = [_export(entry, files) for entry in _tables(table, "export")]
        model = _model(table, files)
    model.grid, model.recipe = grid, text
    # Some files shape the model and leave no part in it, such as the tops that split the logs.
    named = [checksum(own) for own in sorted(files.used - {file.resolve()}) if own.is_file()]
    listed = {own.sha256 for own in model.inputs}
    model.inputs += tuple(own for own in named if own.sha256 not in listed)
    if note := guess_note(file):
        model.notes += (f"{file.name}: {note}",)
    return Recipe(model, exports, files.used)


def _check_outline(table: Keys) -> None:
    """What can be checked before any file is read."""
    version = typed("version", table.get("version", VERSION), int)
    if version > VERSION:
        raise InputError(
            f"the recipe is of version {version}; basincvm {__version__} reads up to version "
            f"{VERSION}. Upgrade basincvm."
        )
    if version < 1:
        raise InputError(f"version {version} is not a version of the recipe; write {VERSION}")
    check_keys(table, _KEYS)
    _require(table, "crs", "basement")
    for number, unit in enumerate(_tables(table, "units"), 1):
        with about(f"units[{unit.get('name', number)}]"):
            check_keys(unit, _UNIT_KEYS)
            _require(unit, "name", "material")
            typed("name", unit["name"], str)


def _model(table: Keys, files: Files) -> Model:
    crs = model_crs(typed("crs", table["crs"], str | int))
    with about("topography"):
        given, kriging = surfaces.surface(table.get("topography", 0.0), files)
        ground = ground_surface(given, crs, kriging)
    entries = _tables(table, "units")
    shapes = [_shape(unit, files) for unit in entries]
    fits = None
    if "logs" in table:
        tops = {
            unit["name"]: _tops(unit, s, files) for unit, s in zip(entries, shapes, strict=True)
        }
        absent = {
            u["name"]: s["absent"] for u, s in zip(entries, shapes, strict=True) if "absent" in s
        }
        with about("logs"):
            fits = _fit(table["logs"], tops | {"basement": None}, absent, ground, files)
    units = []
    for unit, shape in zip(entries, shapes, strict=True):
        with about(f"units[{unit['name']}].material"):
            material = materials.material(unit["material"], unit["name"], fits, files)
        with about(f"units[{unit['name']}]"):
            settings = _settings(unit, _UNIT_SETTINGS)
        units.append(Unit(unit["name"], material=material, **shape, **settings))
    with about("basement"):
        basement = _basement(table["basement"], fits, files)
    settings = _settings(table, _SETTINGS) | _places(table, ["outline"], files)
    if "vs30" in table:
        with about("vs30"):
            settings["vs30"] = _vs30(table["vs30"], ground, files)
    settings["q"] = table.get("q")
    model = Model(crs, ground, units, basement, faults=_faults(table, files), **settings)
    if fits is not None:
        shown, model._fits = "\n".join(model.notes), fits
        lines = [line for line in repr(fits).splitlines() if line.split(": ", 1)[-1] not in shown]
        model.notes += tuple(f"logs: {line}" for line in lines)
        model.inputs = tuple(dict.fromkeys(model.inputs + fits.inputs))
    return model


def _basement(value: Any, fits: LogFits | None, files: Files) -> Any:
    if isinstance(value, dict) and "volume" in value:
        return files.read(read_volume, value, "volume")
    if isinstance(value, dict) and "model" in value:
        return files.read(load_saved, value, "model")
    return materials.material(value, "basement", fits, files)


def _vs30(value: Any, ground: Any, files: Files) -> Any:
    if isinstance(value, dict) and "measured" in value:
        return files.read(read_vs30, value, "measured")
    if not (isinstance(value, dict) and "slope" in value):
        return surfaces.surface(value, files)[0]
    check_keys(value, ["slope"])
    return vs30_from_slope(ground, value["slope"])


def _shape(unit: Keys, files: Files) -> Keys:
    shape: Keys = {}
    for key in ("base", "thickness"):
        if key in unit:
            with about(f"units[{unit['name']}].{key}"):
                shape[key], kriging = surfaces.surface(unit[key], files)
                shape["kriging"] = shape.get("kriging") or kriging
    with about(f"units[{unit['name']}]"):
        return shape | _places(unit, _UNIT_PLACES, files)


def _places(table: Keys, keys: list[str], files: Files) -> Keys:
    found = {}
    for key in keys:
        if key in table:
            with about(key):
                found[key] = surfaces.places(table[key], files)
    return found


def _faults(table: Keys, files: Files) -> list[Any]:
    found = []
    for number, entry in enumerate(_tables(table, "faults"), 1):
        with about(f"faults[{entry.get('name', number)}]"):
            found += faults(entry, files)
    return found


def _tops(unit: Keys, shape: Keys, files: Files) -> Any:
    with about(f"units[{unit['name']}].well_tops"):
        return (
            surfaces.sources(unit["well_tops"], files) if "well_tops" in unit else shape.get("base")
        )


def _fit(table: Any, tops: Keys, absent: Keys, ground: Any, files: Files) -> LogFits:
    check_keys(table, ["files", "window", "scales", "lateral"])
    _require(table, "files")
    options = arguments(fit_logs, table, 3, ["files"])
    return fit_logs(materials.logs(table["files"], files), tops, ground, absent=absent, **options)


def read_grid(table: Any) -> Grid:
    if isinstance(table, dict) and isinstance(table.get("spacing"), int | float):
        table = table | {"spacing": [table["spacing"]] * 3}
    return call(Grid, table)


def _export(entry: Keys, files: Files) -> Keys:
    _require(entry, "path")
    sites = (
        {"sites": str(files.use(typed("sites", entry["sites"], str)))} if "sites" in entry else {}
    )
    return entry | sites | {"path": files.path(typed("path", entry["path"], str))}


def _tables(table: Keys, key: str) -> list[Keys]:
    entries = table.get(key, [])
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError(f"start each entry of {key} with [[{key}]], in double brackets")
    return entries


def _settings(table: Keys, kinds: dict[str, type]) -> Keys:
    return {key: typed(key, table[key], kind) for key, kind in kinds.items() if key in table}


def _require(table: Keys, *keys: str) -> None:
    for key in keys:
        if key not in table:
            raise InputError(f"the key {key!r} is missing")
