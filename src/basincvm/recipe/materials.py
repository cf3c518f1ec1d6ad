"""The materials of a recipe, and the logs that they may be fitted to."""

from dataclasses import replace
from typing import Any

from basincvm import presets
from basincvm.core.errors import InputError, about, check_choice
from basincvm.core.log import Log
from basincvm.materials.depth import DepthTable, Gradient, Template
from basincvm.materials.fitting import LogFits
from basincvm.materials.limits import Limits
from basincvm.materials.material import PROPERTIES, Material
from basincvm.materials.relations import Relation
from basincvm.readers.checkshots import read_vsp
from basincvm.readers.las import read_sonic
from basincvm.readers.volume import read_volume
from basincvm.recipe.files import Files
from basincvm.recipe.keys import arguments, call, check_keys, kind_of, listed, typed
from basincvm.recipe.surfaces import surface
from basincvm.recipe.wells import with_wells

_PRESETS = {f"sichuan.{name}": material for name, material in presets.sichuan.items()}


def material(value: Any, unit: str, fits: LogFits | None, files: Files) -> Material:
    """A preset's name, "logs", or a table whose keys add to or replace those of a preset."""
    table = {"preset": value} if isinstance(value, str) else value
    if value == "logs":
        return _fitted(fits)[unit]
    check_keys(table, ["preset", *PROPERTIES, "limits", "lateral", "perturbation", "q"])
    start = None
    if "preset" in table:
        check_choice("preset", table["preset"], [*_PRESETS, *["logs"] * isinstance(value, str)])
        start = _PRESETS[table["preset"]]
    given: dict[str, Any] = {"q": table.get("q")}
    for name in PROPERTIES:
        with about(name):
            if table.get(name) == "logs":
                given |= _from_logs(name, unit, _fitted(fits))
            elif name in table:
                given[name] = _property(table[name])
    if "lateral" in table:
        with about("lateral"):
            given["lateral"] = surface(table["lateral"], files)[0]
    if "perturbation" in table:
        with about("perturbation"):
            source: Any = table["perturbation"]
            given["perturbation"] = files.read(read_volume, source, kind_of(source, ["volume"]))
    with about("limits"):
        limits = arguments(Limits, table.get("limits", {}), 0, [])
        given["limits"] = replace(start.limits if start else Limits(), **limits)
    return replace(start, **given) if start else Material(**given)


def logs(entries: Any, files: Files) -> list[Log]:
    """Each entry is a pattern of LAS files, or a table with the key las or vsp."""
    found = {}
    for entry in listed(entries):
        table = {"las": entry} if isinstance(entry, str) else entry
        kind = kind_of(table, ["las", "vsp"])
        for name in files.matching(typed(kind, table[kind], str)):
            found[files.path(name)] = table | {kind: name}, kind  # the last entry for it counts
    readers: dict[str, Any] = {"las": read_sonic, "vsp": read_vsp}
    return [
        files.read(readers[kind], with_wells(table, files), kind) for table, kind in found.values()
    ]


def _fitted(fits: LogFits | None) -> LogFits:
    if fits is None:
        raise InputError("it is to be fitted to logs, but the recipe has no [logs] table")
    return fits


def _from_logs(name: str, unit: str, fits: LogFits) -> dict[str, Any]:
    if name == "vp":
        return {"vp": fits[unit].vp, "lateral": fits[unit].lateral, "notes": fits[unit].notes}
    fit = getattr(fits, name)
    if fit is None:
        raise InputError(f"the logs hold no {name} to fit")
    return {name: Relation("brocher" if name == "vs" else "linear", fit.scale, fit.shift)}


def _property(value: Any) -> Any:
    if not isinstance(value, dict):
        return typed("the value", value, float | str)
    if "ratio" in value:
        check_keys(value, ["ratio"])
        return Relation.ratio(typed("ratio", value["ratio"], float))
    kinds: dict[str, Any] = {"law": Relation, "gradient": Gradient, "surface": Gradient}
    kinds |= {"depth": DepthTable, "values": DepthTable, "scale": Template, "shift": Template}
    check_keys(value, [*kinds, "scatter", "ratio"])
    kind = next((kind for key, kind in kinds.items() if key in value), None)
    if kind is None:
        raise InputError("give scale and shift, surface and gradient, depth and values, or law")
    return call(kind, value)
