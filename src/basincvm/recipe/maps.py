"""The maps of a recipe's laws."""

from basincvm.core.errors import InputError
from basincvm.core.zones import Zones
from basincvm.materials.maps import MapLike
from basincvm.readers.maps import read_map
from basincvm.recipe.files import Files
from basincvm.recipe.keys import Keys, Toml, arguments, kind_of, parameters_of, typed
from basincvm.recipe.surfaces import lines, surface

SOURCES = ["map", "zones", "raster", "picks"]


def parameter(name: str, value: Toml, files: Files) -> MapLike:
    """A number, a source, or a list of sources of picks."""
    if not isinstance(value, dict | list):
        return typed(name, value, float)
    kind = kind_of(value, SOURCES) if isinstance(value, dict) and "sources" not in value else ""
    if kind == "zones":
        return zones(value, files)  # type: ignore[arg-type]
    if kind == "map":
        return files.read(read_map, value, "map")  # type: ignore[arg-type]
    found, options = surface(value, files)
    if options is not None:
        raise InputError("a map takes no kriging options")
    return found


def zones(table: Keys, files: Files) -> Zones:
    """The keys of `Zones`, beside those of a source of lines."""
    own = [parameter.name for parameter in parameters_of(Zones)[1:]]
    source = {key: value for key, value in table.items() if key not in (*own, "zones")}
    options = arguments(Zones, {key: table[key] for key in own if key in table}, 1, [])
    return Zones(lines(source | {"lines": table["zones"]}, files), **options)
