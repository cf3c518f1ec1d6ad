"""The surfaces of a recipe."""

from typing import Any

from basincvm.core.errors import InputError, about, check_choice, listing
from basincvm.core.mesh import Mesh
from basincvm.core.picks import Picks
from basincvm.core.times import TimePicks
from basincvm.readers.contours import read_contours
from basincvm.readers.gocad import read_tsurf
from basincvm.readers.picks import read_picks
from basincvm.readers.raster import read_raster
from basincvm.recipe.files import Files
from basincvm.recipe.keys import Keys, call, check_keys, kind_of, listed, typed
from basincvm.recipe.wells import with_wells
from basincvm.surfaces.kriging import Options
from basincvm.surfaces.variogram import Variogram


def surface(value: Any, files: Files) -> tuple[Any, Keys | None]:
    """A number; a source; a list of sources; or {sources = [...]}. And its kriging options."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value, None
    options = None
    if isinstance(value, dict):
        value = dict(value)
        with about("kriging"):
            options = _kriging_options(value.pop("kriging")) if "kriging" in value else None
        if "sources" in value:
            check_keys(value, ["sources", "kriging"])
            value = value["sources"]
    found = sources(value, files)
    if len(found) == 1 and options is None:
        return found[0], None
    if not all(isinstance(source, Picks | TimePicks) for source in found):
        raise InputError("a raster or t-surf needs a sigma to be kriged or mixed with picks")
    return found, options


def sources(value: Any, files: Files) -> list[Any]:
    found = []
    for number, table in enumerate(listed(value), 1):
        with about(f"source {number}" if isinstance(value, list) else None):
            found.append(_source(table, files))
    return found


def choose_mesh(meshes: list[Mesh], name: Any) -> Mesh:
    names = [mesh.name for mesh in meshes]
    if name is None and len(meshes) > 1:
        raise InputError(
            f"the file holds several surfaces; give name = one of {listing(names, 30)}"
        )
    if isinstance(name, int) and 1 <= name <= len(meshes):
        return meshes[name - 1]
    if name is not None:
        check_choice("name", name, names)
        if names.count(name) > 1:
            raise InputError(f"several surfaces are named {name!r}; give its number, from 1")
    return meshes[0 if name is None else names.index(name)]


def _source(table: Any, files: Files) -> Any:
    kind = kind_of(table, ["picks", "contours", "tsurf", "raster"])
    if kind == "picks":
        tops = files.read(read_picks, with_wells(table, files), kind, ["horizon", "kriging"])
        if "horizon" not in table and len(tops) > 1:
            raise InputError(
                f"the table holds several horizons; give horizon = one of {listing(tops, 30)}"
            )
        return tops[typed("horizon", table.get("horizon", next(iter(tops))), str | int)]
    if kind == "contours":
        return files.read(read_contours, table, kind, ["kriging"])
    if kind == "tsurf":
        whole = choose_mesh(
            files.read(read_tsurf, table, kind, ["name", "sigma"]), table.get("name")
        )
    else:
        whole = files.read(read_raster, table, kind, ["sigma"])
    return whole.to_picks(typed("sigma", table["sigma"], float)) if "sigma" in table else whole


def _kriging_options(table: Any) -> Keys:
    check_keys(table, vars(Options()))
    if isinstance(table.get("variogram"), dict):
        with about("variogram"):
            table = table | {"variogram": call(Variogram, table["variogram"])}
    Options(**table)
    return table
