"""Reading a recipe into a model, a grid and a list of outputs."""

import re
import tomllib
import unicodedata
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from pyproj import CRS

from basincvm.building.builder import ground_surface
from basincvm.building.description import as_faults, surface_or_sources
from basincvm.building.unit import Unit
from basincvm.core.crs import model_crs
from basincvm.core.errors import InputError, Problems, about, quiet
from basincvm.core.files import PathLike, checksum, existing
from basincvm.core.grid import Grid
from basincvm.core.picks import Picks
from basincvm.core.surface import Surface
from basincvm.core.unions import SurfaceLike
from basincvm.core.version import __version__
from basincvm.core.volume import Volume
from basincvm.materials.fits.fitting import FitOptions, LogFits, fit_for
from basincvm.materials.material import Material
from basincvm.materials.slope import vs30_from_slope
from basincvm.materials.zoned import Zoned
from basincvm.model.model import Model, add_records, basin_of, fits_of, load_saved
from basincvm.readers.blocks.files import kind_of_blocks
from basincvm.readers.blocks.window import corners
from basincvm.readers.reading import as_notes, collecting
from basincvm.readers.text import check_size, guess_note, read_text
from basincvm.readers.volume import read_volume
from basincvm.readers.vs30 import read_vs30
from basincvm.recipe import materials, surfaces
from basincvm.recipe.faults import faults
from basincvm.recipe.files import Files
from basincvm.recipe.keys import Keys, Toml, call, check_keys, each, typed
from basincvm.recipe.loaded import Recipe
from basincvm.recipe.logs import Measured, logs
from basincvm.recipe.mistakes import as_one
from basincvm.recipe.outputs import FILE_KEYS, around_arguments, check_options, is_around, read_grid
from basincvm.recipe.reuse import expanded
from basincvm.surfaces.faults.fault import Fault
from basincvm.surfaces.kriging.options import Options

VERSION = 1

_SETTINGS = {"title": str, "sea_level": float, "fill": str}
_SETTINGS |= {"blend": float, "transition": float, "taper": str, "joint": bool}
_PARTS = [
    "vs30",
    "q",
    "heterogeneity",
    "topography",
    "outline",
    "grid",
    "units",
    "faults",
    "basement",
    "logs",
    "export",
    "sources",
    "realizations",
]
_KEYS = ["version", "crs", *_SETTINGS, *_PARTS]
_UNIT_SETTINGS = {"onlap": bool, "fill": str, "edge_dip": float}
_UNIT_PLACES = ["not_reached", "outline", "absent"]
_UNIT_KEYS = ["name", "base", "thickness", "material", "well_tops", *_UNIT_SETTINGS, *_UNIT_PLACES]


def read_recipe(path: PathLike) -> Recipe:
    file = existing(path)
    with about(file):
        check_size(file, 2**24)
        text = read_text(file)
        try:
            table = tomllib.loads(text)
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"not valid TOML: {error}{_typography(text, error)}") from None
        _check_version(table)
        files = Files(file)
        with collecting() as readings:
            try:
                inputs = _read_all(table, files)
            except InputError as error:
                raise as_one(error) from None
            model = _model(inputs, files)
        if inputs.around is not None:
            with about("grid"):
                inputs.grid = Grid.around(model, **inputs.around)
    add_records(model, as_notes(readings), (), fits_of(model))
    model.grid, model.recipe = inputs.grid, text
    # Some files shape the model and leave no part in it, such as the tops that split the logs.
    named = [checksum(own) for own in sorted(files.used - {file.resolve()}) if own.is_file()]
    listed = {own.sha256 for own in model.inputs}
    model.inputs += tuple(own for own in named if own.sha256 not in listed)
    if note := guess_note(file):
        model.notes += (f"{file.name}: {note}",)
    return Recipe(model, inputs.exports, files.used, inputs.realizations)


def _typography(text: str, error: Exception) -> str:
    """Word processors and web pages put in characters that look like those of TOML."""
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    found = re.search("[\u00a0\u2009\u202f\u2013\u2018\u2019\u201c\u201d\u2212]", line)
    return f". The line holds a {unicodedata.name(found[0]).lower()}; retype it" if found else ""


def _check_version(table: Keys) -> None:
    version = typed("version", table.get("version", VERSION), int)
    if version > VERSION:
        raise InputError(
            f"the recipe is of version {version}; basincvm {__version__} reads up to version "
            f"{VERSION}. Upgrade basincvm."
        )
    if version < 1:
        raise InputError(f"version {version} is not a version of the recipe; write {VERSION}")


@dataclass
class _Inputs:
    """All that a recipe names, read and checked. Nothing has been kriged or fitted."""

    table: Keys
    crs: CRS | None = None
    grid: Grid | None = None
    around: Keys | None = None  # arguments of `Grid.around`, which needs the model
    exports: list[Keys] = field(default_factory=list)
    realizations: int = 0
    topography: tuple[SurfaceLike, Keys | None] = (0.0, None)  # and its kriging options
    units: list[Unit] = field(default_factory=list)  # with stand-ins for fitted materials
    tops: Keys = field(default_factory=dict)  # that split the logs, by unit
    logs: Measured | None = None
    fitting: FitOptions = field(default_factory=FitOptions)
    settings: Keys = field(default_factory=dict)  # arguments of the model


def _read_all(given: Keys, files: Files) -> _Inputs:
    """A fault in one part does not stop the rest from being read, so that all are told at once."""
    problems, table = Problems(), expanded(given)
    found = _Inputs(table)
    with problems:
        check_keys(table, _KEYS)
    with problems:
        _require(table, "crs")
        found.crs = model_crs(typed("crs", table["crs"], str | int))
    with problems, about("grid"):
        if is_around(table.get("grid", {})):
            found.around = _with_paths(around_arguments(table["grid"]), files)
        elif "grid" in table:
            found.grid = read_grid(table["grid"])
    with problems, about("export"):
        found.exports = [_export(entry, files) for entry in _tables(table, "export")]
    with problems:
        found.realizations = typed("realizations", table.get("realizations", 0), int)
        if found.realizations < 0:
            raise InputError(f"realizations is a number of members, so not {found.realizations}")
    with problems, about("topography"):
        found.topography = surfaces.surface(table.get("topography", 0.0), files)
        _in_crs(found.topography[0], found.crs)
    entries = []
    with problems:
        entries = _tables(table, "units")
    names = [*(str(entry.get("name")) for entry in entries), "basement"]
    fits = materials.stand_in_fits(names) if "logs" in table else None
    for number, entry in enumerate(entries, 1):
        with problems:
            _read_unit(entry, f"units[{entry.get('name', number)}]", fits, found, files)
    with problems:
        _require(table, "basement")
        with about("basement"):
            _basement(found, fits, files)
    if "logs" in table:
        with problems, about("logs"):
            _read_logs(table["logs"], names, found, files)
    with problems:
        found.settings |= _settings(table, _SETTINGS) | {"q": table.get("q")}
        _check_settings(found)
    with problems:
        found.settings |= _places(table, ["outline"], files)
    if "heterogeneity" in table:
        with problems, about("heterogeneity"):
            found.settings["heterogeneity"] = materials.heterogeneity(table["heterogeneity"])
    if "vs30" in table:
        with problems, about("vs30"):
            found.settings["vs30"] = _vs30(table["vs30"], found.topography[0], files)
    with problems:
        found.settings["faults"] = _faults(table, files)
        if len(found.units) == len(entries):
            as_faults(found.settings["faults"], found.units)
    # A bad export alone does not keep a model from being loaded; it stops the build.
    for output in found.exports if problems.errors else []:
        with problems, about(f"export {output['path']}"):
            check_options(output)
    problems.check()
    return found


def _read_unit(entry: Keys, label: str, fits: LogFits | None, found: _Inputs, files: Files) -> None:
    problems, shape, name = Problems(), Keys(), entry.get("name")
    with problems, about(label):
        check_keys(entry, _UNIT_KEYS)
        _require(entry, "name", "material")
        typed("name", name, str)
    for key in ("base", "thickness"):
        if key in entry:
            with problems, about(f"{label}.{key}"):
                shape[key], kriging = surfaces.surface(entry[key], files)
                shape["kriging"] = shape.get("kriging") or kriging
                _in_crs(shape[key], found.crs)
    with problems, about(label):
        shape |= _places(entry, _UNIT_PLACES, files)
    with problems, about(label):
        shape |= _settings(entry, _UNIT_SETTINGS)
    tops = shape.get("base")
    if fits is not None and "well_tops" in entry:
        with problems, about(f"{label}.well_tops"):
            tops = _in_crs(surfaces.sources(entry["well_tops"], files), found.crs)
    if "material" in entry:
        with problems, about(f"{label}.material"):
            shape["material"] = materials.material(entry["material"], str(name), fits, files)
    problems.check()
    found.units.append(Unit(entry["name"], **shape))
    found.tops[entry["name"]] = _in_crs(tops, found.crs)


def _read_logs(table: Keys, units: list[str], found: _Inputs, files: Files) -> None:
    problems = Problems()
    with problems:
        found.fitting = call(FitOptions, table, also=["files"])
        _require(table, "files")
        found.fitting.check(units)
    if isinstance(table, dict) and "files" in table:
        with problems:
            found.logs = logs(table["files"], files)
    problems.check()


def _in_crs(given: Any, crs: CRS | None) -> Any:
    """Picks in the model's system, which shows any that cannot be put there."""
    if isinstance(given, list):
        return [_in_crs(source, crs) for source in given]
    return given.to_crs(crs) if isinstance(given, Picks) and crs is not None else given


def _check_settings(found: _Inputs) -> None:
    """A model of flat layers refuses the same names and settings as the real one, and at once."""
    flat = [
        Unit(unit.name, -1e3 * number, Material(3000.0))
        for number, unit in enumerate(found.units, 1)
    ]
    settings = {key: value for key, value in found.settings.items() if key != "blend"}
    settings["q"] = settings["q"] or "linear"  # the basement's own is not known here
    vs30 = 500.0 if "vs30" in found.table else None
    Model("EPSG:32631", 0.0, flat, Material(3000.0), vs30=vs30, **settings)


def _model(inputs: _Inputs, files: Files) -> Model:
    assert inputs.crs is not None  # a recipe without one was refused
    with about("topography"):
        surface, options = inputs.topography
        ground = ground_surface(
            surface_or_sources(surface, inputs.crs), inputs.crs, Options(**options or {})
        )
    fits = _fits(inputs, ground, files)
    model = _assembled(inputs, ground, fits, files)
    notes = list(dict.fromkeys(files.notes))
    if fits is not None:
        notes += [f"logs: {line}" for line in repr(fits).splitlines()]
    shown = "\n".join(model.notes)
    notes = [note for note in notes if _gist(note) not in shown]
    add_records(model, notes, () if fits is None else fits.inputs, fits)
    return model


def _fits(inputs: _Inputs, ground: Surface, files: Files) -> LogFits | None:
    if inputs.logs is None:
        return None
    given = _materials(inputs.table) | {"basement": inputs.table["basement"]}
    used = [name for name, value in given.items() if materials.takes_fitted_vp(value)]
    absent = {u.name: _in_crs(u.absent, inputs.crs) for u in inputs.units if u.absent}
    fit = partial(fit_for, used, inputs.logs, inputs.tops | {"basement": None}, ground, absent)
    stack = None
    if inputs.fitting.lateral == "layered":
        # The layering is the model's own, so a draft is built, with a Vp to convert its times.
        with quiet():
            with about("logs"):
                trends = fit(replace(inputs.fitting, lateral=False, compare=False))
            stack = basin_of(_assembled(inputs, ground, trends, files)).geometry.stack
    with about("logs"):
        return fit(inputs.fitting, stack)


def _assembled(inputs: _Inputs, ground: Surface, fits: LogFits | None, files: Files) -> Model:
    given, units, basement, problems = _materials(inputs.table), [], None, Problems()
    for unit in inputs.units:
        with problems, about(f"units[{unit.name}].material"):
            material = materials.material(given[unit.name], unit.name, fits, files)
            units.append(replace(unit, material=material))
    with problems, about("basement"):
        basement = _basement(inputs, fits, files)
    problems.check()
    assert inputs.crs is not None
    return Model(inputs.crs, ground, units, basement, **inputs.settings)


def _materials(table: Keys) -> Keys:
    return {unit["name"]: unit["material"] for unit in _tables(table, "units")}


def _gist(note: str) -> str:
    """Without the labels, under which the model may have it already."""
    return re.sub(r"^\w+: (Vp of [^:]*: )?", "", note)


def _basement(
    inputs: _Inputs, fits: LogFits | None, files: Files
) -> Material | Zoned | Volume | Model:
    value = inputs.table["basement"]
    if isinstance(value, dict) and "volume" in value and not materials.is_material(value):
        return files.read(read_volume, _with_window(value, inputs, files), "volume")
    if isinstance(value, dict) and "model" in value:
        return files.read(load_saved, value, "model")
    return materials.material(value, "basement", fits, files)


def _with_window(source: Keys, inputs: _Inputs, files: Files) -> Keys:
    """Of a file that can be read in part, the grid's part is read unless another is named."""
    if inputs.grid is None or inputs.crs is None or {"window", "window_crs"} & set(source):
        return source
    with suppress(InputError):  # which the reader raises again, with the file's name
        if kind_of_blocks(existing(files.path(typed("volume", source["volume"], str)))):
            return source | {"window": corners(inputs.grid), "window_crs": inputs.table["crs"]}
    return source


def _vs30(value: Toml, ground: Any, files: Files) -> SurfaceLike:
    if isinstance(value, dict) and "measured" in value:
        return files.read(read_vs30, value, "measured")
    if not (isinstance(value, dict) and "slope" in value):
        return surfaces.surface(value, files)[0]
    check_keys(value, ["slope"])
    return vs30_from_slope(ground, value["slope"])


def _places(table: Keys, keys: list[str], files: Files) -> Keys:
    given = {key: table[key] for key in keys if key in table}
    found = each(lambda value: surfaces.places(value, files), given.items())
    return dict(zip(given, found, strict=True))


def _faults(table: Keys, files: Files) -> list[Fault]:
    entries = enumerate(_tables(table, "faults"), 1)
    labelled = [(f"faults[{entry.get('name', number)}]", entry) for number, entry in entries]
    return [fault for own in each(lambda entry: faults(entry, files), labelled) for fault in own]


def _export(entry: Keys, files: Files) -> Keys:
    _require(entry, "path")
    return _with_paths(entry, files) | {"path": files.path(typed("path", entry["path"], str))}


def _with_paths(table: Keys, files: Files) -> Keys:
    named = (key for key in FILE_KEYS if key in table)
    return table | {key: str(files.use(typed(key, table[key], str))) for key in named}


def _tables(table: Keys, key: str) -> list[Keys]:
    entries = table.get(key, [])
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError(f"start each entry of {key} with [[{key}]], in double brackets")
    return entries


def _settings(table: Keys, kinds: dict[str, type]) -> Keys:
    given = [key for key in kinds if key in table]
    found = each(lambda key: typed(key, table[key], kinds[key]), ((None, key) for key in given))
    return dict(zip(given, found, strict=True))


def _require(table: Keys, *keys: str) -> None:
    for key in keys:
        if key not in table:
            raise InputError(f"the key {key!r} is missing")
