"""The surfaces of a recipe."""

from typing import Any

import numpy as np

from basincvm.core.errors import InputError, Problems, about, check_choice, listing, unknown
from basincvm.core.line import Line
from basincvm.core.mesh import Mesh
from basincvm.core.picks import Picks, Tops, name_key
from basincvm.core.raster import Raster
from basincvm.core.times import TimePicks
from basincvm.core.unions import SurfaceLike
from basincvm.core.well import Wells
from basincvm.readers.contours import read_contours
from basincvm.readers.gocad import read_tsurf
from basincvm.readers.lines import read_lines
from basincvm.readers.picks import read_picks
from basincvm.readers.raster import read_raster
from basincvm.recipe.files import Files
from basincvm.recipe.keys import (
    Keys,
    Toml,
    arguments,
    call,
    check_keys,
    each,
    kind_of,
    listed,
    typed,
)
from basincvm.recipe.wells import heads, with_wells
from basincvm.surfaces.kriging.krige import Options
from basincvm.surfaces.kriging.variogram import Variogram

FileSurface = Picks | TimePicks | Mesh | Raster


def surface(value: Toml, files: Files) -> tuple[SurfaceLike, Keys | None]:
    """A number; a source; a list of sources; or {sources = [...]}. And its kriging options."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value, None
    options, problems = None, Problems()
    if isinstance(value, dict):
        value = dict(value)
        with problems, about("kriging"):
            options = _kriging_options(value.pop("kriging"), files) if "kriging" in value else None
        if "sources" in value:
            check_keys(value, ["sources", "kriging"])
            value = value["sources"]
    with problems:
        found = sources(value, files)
    problems.check()
    if len(found) == 1 and options is None:
        return found[0], None
    picks = [source for source in found if isinstance(source, Picks | TimePicks)]
    if len(picks) < len(found):
        raise InputError("a raster or t-surf needs a sigma to be kriged or mixed with picks")
    return picks, options


def sources(value: Toml, files: Files) -> list[FileSurface]:
    keys = [f"source {n}" for n in range(1, len(value) + 1)] if isinstance(value, list) else [None]
    return each(lambda table: _source(table, files), zip(keys, listed(value), strict=True))


def lines(table: Keys, files: Files) -> list[Line]:
    """`where` keeps those whose attributes have the given values."""
    found = files.read(read_lines, table, "lines", ["where"])
    for field, wanted in typed("where", table.get("where", {}), dict[str, Any]).items():
        check_choice("field in where", field, found[0].attributes)
        values = [line.attributes[field] for line in found]
        for value in listed(wanted):
            if value not in values:
                raise InputError(unknown(field, value, dict.fromkeys(map(str, values))))
        found = [line for line in found if line.attributes[field] in listed(wanted)]
    return found


def places(value: Toml, files: Files) -> list[Line | FileSurface]:
    """Polygons, each from a file or as a list of [x, y]; and picks."""
    is_ring = isinstance(value, list) and value and all(map(_is_point, value))
    entries = listed([value] if is_ring else value)
    found = each(lambda entry: _places(entry, files), ((None, entry) for entry in entries))
    return [item for own in found for item in own]


def _places(entry: list[Toml] | Keys, files: Files) -> list[Line | FileSurface]:
    if isinstance(entry, list):
        points = typed("a polygon", entry, list[tuple[float, float]])
        return [Line([x for x, _ in points], [y for _, y in points])]
    if kind_of(entry, ["lines", "picks"]) == "lines":
        return [*lines(entry, files)]
    return [_source(entry, files)]


def _is_point(value: Toml) -> bool:
    return isinstance(value, list) and not any(isinstance(item, list) for item in value)


def choose_mesh(meshes: list[Mesh], name: Toml | None) -> Mesh:
    names = [mesh.name for mesh in meshes]
    if name is None and len(meshes) > 1:
        raise InputError(
            f"the file holds several surfaces; give name = one of {listing(names, 30)}"
        )
    if isinstance(name, int) and 1 <= name <= len(meshes):
        return meshes[name - 1]
    if name is None:
        return meshes[0]
    check_choice("name", name, names)
    chosen, *others = (mesh for mesh in meshes if mesh.name == name)
    if others:
        raise InputError(f"several surfaces are named {name!r}; give its number, from 1")
    return chosen


def _source(table: Keys, files: Files) -> FileSurface:
    kind = kind_of(table, ["picks", "contours", "tsurf", "raster", "heads"])
    if kind == "heads":
        wells = heads(table, files, ["sigma", "exclude"])
        picks = Wells(wells).ground(typed("sigma", table.get("sigma"), float | None))
        return _without(picks, table.get("exclude", []))
    if kind == "picks":
        tops = _tops(table, files)
        if "horizon" not in table and len(tops) > 1:
            raise InputError(
                f"the table holds several horizons; give horizon = one of {listing(tops, 30)}"
            )
        picks = tops[typed("horizon", table.get("horizon", next(iter(tops))), str | int)]
        return _without(picks, table["exclude"]) if "exclude" in table else picks
    if kind == "contours":
        return files.read(read_contours, table, kind, ["kriging"])
    whole: Mesh | Raster
    if kind == "tsurf":
        whole = choose_mesh(
            files.read(read_tsurf, table, kind, ["name", "sigma"]), table.get("name")
        )
    else:
        whole = files.read(read_raster, table, kind, ["sigma"])
    return whole.to_picks(typed("sigma", table["sigma"], float)) if "sigma" in table else whole


def _tops(table: Keys, files: Files) -> Tops:
    problems, also = Problems(), ["horizon", "exclude", "kriging"]
    with problems:
        table = with_wells(table, files)
    if problems.errors:  # the table cannot be read without them, but its keys can
        with problems:
            arguments(read_picks, table | {"wells": (), "time_depth": ()}, 1, ["picks", *also])
            files.check(typed("picks", table["picks"], str))
    if isinstance(names := table.get("horizons"), str):
        with problems, about("horizons"):
            files.check(names)
            table = table | {"horizons": str(files.use(names))}
    problems.check()
    return files.read(read_picks, table, "picks", also)


def _without(picks: Any, wells: Toml) -> Picks | TimePicks:
    names = [name_key(name) for name in typed("exclude", listed(wells), list[str])]
    own = [] if getattr(picks, "well", None) is None else [name_key(well) for well in picks.well]
    for name in names:
        check_choice("well in exclude", name, own)
    return picks[~np.isin(own, names)] if names else picks


def _kriging_options(table: Keys, files: Files) -> Keys:
    check_keys(table, vars(Options()))
    table = dict(table)
    if isinstance(table.get("variogram"), dict):
        with about("variogram"):
            table["variogram"] = call(Variogram, table["variogram"])
    if "guide" in table:
        with about("guide"):
            table["guide"] = _source(table["guide"], files)
    Options(**table)
    return table
