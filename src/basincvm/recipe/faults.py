"""The faults of a recipe."""

from fnmatch import fnmatchcase
from typing import Any

from basincvm.core.errors import InputError, about, check_choice, unknown
from basincvm.readers.gocad import read_tsurf
from basincvm.recipe.files import Files
from basincvm.recipe.keys import Keys, Toml, arguments, call, check_keys, kind_of, typed
from basincvm.recipe.surfaces import choose_mesh, lines, sources
from basincvm.surfaces.faults.damage import DamageZone
from basincvm.surfaces.faults.fault import Fault


def faults(entry: Keys, files: Files) -> list[Fault]:
    """One fault, or one for each mesh or line that its surface names."""
    settings = {key: value for key, value in entry.items() if key not in ("surface", "fields")}
    damage = settings.pop("damage", False)
    arguments(Fault, {"name": "", "surface": 0} | settings, 0, ["fields"])
    if damage is not False:
        with about("damage"):
            settings["damage"] = call(DamageZone, {} if damage is True else damage)
    if "surface" not in entry:
        raise InputError("the key 'surface' is missing")
    fields = typed("fields", entry.get("fields", {}), dict[str, str])
    check_keys(fields, ["name", "dip", "dip_direction", "throw", "sense"])
    with about("surface"):
        shapes = _shapes(entry["surface"], files)
    found, horizon = [], ""
    if isinstance(entry["surface"], dict):
        horizon = str(entry["surface"].get("horizon", ""))
    for number, shape in enumerate(shapes, 1):
        known = getattr(shape, "attributes", {})
        for field in fields.values():
            check_choice("field", field, known)
        name = (
            settings.get("name") or getattr(shape, "name", horizon) or known.get("name") or "fault"
        )
        own = {key: known[field] for key, field in fields.items()}
        if len(shapes) > 1 and ("name" in settings or name == "fault"):
            name = f"{name} {number}"
        options: Keys = settings | {"name": name} | own
        found.append(Fault(surface=shape, **options))
    return found


def _shapes(given: list[Toml] | Keys, files: Files) -> list[Any]:
    if isinstance(given, list):
        return [typed("the trace", given, list[list[float]])]
    kind = kind_of(given, ["tsurf", "lines", "picks"])
    if kind != "tsurf":
        return lines(given, files) if kind == "lines" else sources(given, files)
    meshes, pattern = files.read(read_tsurf, given, "tsurf", ["name"]), given.get("name", "*")
    if not isinstance(pattern, str):
        return [choose_mesh(meshes, pattern)]
    chosen = [mesh for mesh in meshes if mesh.name == pattern or fnmatchcase(mesh.name, pattern)]
    if not chosen:
        raise InputError(unknown("name", pattern, (mesh.name for mesh in meshes)))
    return chosen
