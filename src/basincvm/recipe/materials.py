"""The materials of a recipe."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import pandas as pd

from basincvm import presets
from basincvm.core.errors import InputError, Problems, about, check_choice
from basincvm.materials.depth import DepthTable, Gradient, Template
from basincvm.materials.fitting import Fit, LogFits
from basincvm.materials.limits import Limits
from basincvm.materials.material import PROPERTIES, Material, PropertyLike
from basincvm.materials.relations import Relation
from basincvm.readers.volume import read_volume
from basincvm.recipe.files import Files
from basincvm.recipe.keys import Keys, Toml, arguments, call, check_keys, kind_of, typed
from basincvm.recipe.surfaces import surface

_PRESETS = {f"sichuan.{name}": material for name, material in presets.sichuan.items()}


def stand_in_fits(units: Iterable[str]) -> LogFits:
    """With these, materials can be checked before there is a ground to fit the logs under."""
    vs = Fit(1.0, 0.0, 0.0, 0.0, 0.0, 0, 0)
    vp, rho = replace(vs, scale=0.0, shift=9000.0), replace(vs, scale=0.0, shift=2300.0)
    return LogFits(dict.fromkeys(units, vp), vs, rho, None, pd.DataFrame(), {}, (), ())


def takes_fitted_vp(value: Toml) -> bool:
    return value == "logs" or (isinstance(value, dict) and value.get("vp") == "logs")


def material(value: str | Keys, unit: str, fits: LogFits | None, files: Files) -> Material:
    """A preset's name, "logs", or a table whose keys add to or replace those of a preset."""
    table: Keys = {"preset": value} if isinstance(value, str) else value
    if value == "logs":
        return _fitted(fits)[unit]
    check_keys(table, ["preset", *PROPERTIES, "limits", "lateral", "perturbation", "q"])
    start = None
    if "preset" in table:
        check_choice("preset", table["preset"], [*_PRESETS, *["logs"] * isinstance(value, str)])
        start = _PRESETS[table["preset"]]
    given: Keys = {"q": table.get("q")}
    problems = Problems()
    for name in PROPERTIES:
        with problems, about(name):
            if table.get(name) == "logs":
                given |= _from_logs(name, unit, _fitted(fits))
            elif name in table:
                given[name] = _property(table[name])
    if "lateral" in table:
        with problems, about("lateral"):
            given["lateral"] = surface(table["lateral"], files)[0]
    if "perturbation" in table:
        with problems, about("perturbation"):
            source = table["perturbation"]
            given["perturbation"] = files.read(read_volume, source, kind_of(source, ["volume"]))
    with problems, about("limits"):
        limits = arguments(Limits, table.get("limits", {}), 0, [])
        given["limits"] = replace(start.limits if start else Limits(), **limits)
    problems.check()
    return replace(start, **given) if start else Material(**given)


def _fitted(fits: LogFits | None) -> LogFits:
    if fits is None:
        raise InputError("it is to be fitted to logs, but the recipe has no [logs] table")
    return fits


def _from_logs(name: str, unit: str, fits: LogFits) -> Keys:
    if name == "vp":
        return {key: getattr(fits[unit], key) for key in ("vp", "origin", "lateral", "notes")}
    fit = getattr(fits, name)
    if fit is None:
        raise InputError(f"the logs hold no {name} to fit")
    return {name: Relation("brocher" if name == "vs" else "linear", fit.scale, fit.shift)}


def _property(value: Toml) -> PropertyLike:
    if not isinstance(value, dict):
        return typed("the value", value, float | str)
    if "ratio" in value:
        check_keys(value, ["ratio"])
        return Relation.ratio(typed("ratio", value["ratio"], float))
    kinds: dict[str, Callable[..., PropertyLike]] = {
        "law": Relation,
        "gradient": Gradient,
        "surface": Gradient,
    }
    kinds |= {"depth": DepthTable, "values": DepthTable, "scale": Template, "shift": Template}
    check_keys(value, [*kinds, "scatter", "ratio"])
    kind = next((kind for key, kind in kinds.items() if key in value), None)
    if kind is None:
        raise InputError("give scale and shift, surface and gradient, depth and values, or law")
    return call(kind, value)
