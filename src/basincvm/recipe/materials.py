"""The materials of a recipe."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, Literal

import pandas as pd

from basincvm import presets
from basincvm.core.errors import InputError, Problems, about, check_choice
from basincvm.core.zones import Zones
from basincvm.materials.depth import DepthTable, Gradient, Template
from basincvm.materials.fits.fitting import Fit, LogFits
from basincvm.materials.heterogeneity import Heterogeneity
from basincvm.materials.limits import Limits
from basincvm.materials.maps import MapLike
from basincvm.materials.material import PROPERTIES, Material, PropertyLike
from basincvm.materials.relations import Relation
from basincvm.materials.through import Between, Faust
from basincvm.materials.zoned import Zoned
from basincvm.readers.volume import read_volume
from basincvm.recipe import maps
from basincvm.recipe.files import Files
from basincvm.recipe.keys import (
    Keys,
    Toml,
    arguments,
    call,
    check_keys,
    each,
    kind_of,
    parameters_of,
    typed,
)
from basincvm.recipe.surfaces import surface

_PRESETS = {f"sichuan.{name}": material for name, material in presets.sichuan.items()}
_KEYS = [*PROPERTIES, "limits", "lateral", "perturbation", "q", "origin", "uplift", "heterogeneity"]
# The first of these keys that a property has says which law it is.
_LAWS: dict[str, Callable[..., PropertyLike]] = {
    "law": Relation,
    "velocity": Relation.table,
    **dict.fromkeys(["gradient", "surface"], Gradient),
    **dict.fromkeys(["depth", "values"], DepthTable),
    **dict.fromkeys(["scale", "shift"], Template),
    **dict.fromkeys(["age_top", "age_base", "k", "exponent"], Faust),
    **dict.fromkeys(["at_top", "at_base"], Between),
}


def stand_in_fits(units: Iterable[str]) -> LogFits:
    """With these, materials can be checked before there is a ground to fit the logs under."""
    vs = Fit(1.0, 0.0, 0.0, 0.0, 0.0, 0, 0)
    vp, rho = replace(vs, scale=0.0, shift=9000.0), replace(vs, scale=0.0, shift=2300.0)
    return LogFits(dict.fromkeys(units, vp), vs, rho, None, pd.DataFrame(), {}, (), ())


def takes_fitted_vp(value: Toml) -> bool:
    if isinstance(value, dict) and isinstance(value.get("materials"), dict):
        return any(map(takes_fitted_vp, value["materials"].values()))
    return value == "logs" or (isinstance(value, dict) and value.get("vp") == "logs")


def material(value: str | Keys, unit: str, fits: LogFits | None, files: Files) -> Material | Zoned:
    """A preset's name, "logs", a table of `materials` by zone or wall, or a table whose keys add to
    or replace those of a preset or of a 1-D volume."""
    table: Keys = {"preset": value} if isinstance(value, str) else value
    if value == "logs":
        return _fitted(fits)[unit]
    if isinstance(table, dict) and "materials" in table:
        return _zoned(table, unit, fits, files)
    start, given, problems = None, Keys(), Problems()
    if isinstance(table, dict) and "volume" in table:
        own = [key for key in table if _is_own(key, table[key])]
        start = Material.from_volume(files.read(read_volume, _without(table, own), "volume"))
        table = {key: table[key] for key in own}
    check_keys(table, ["preset", "volume", "materials", *_KEYS])
    if "preset" in table:
        check_choice("preset", table["preset"], [*_PRESETS, *["logs"] * isinstance(value, str)])
        start = _PRESETS[table["preset"]]
    for name in PROPERTIES:
        with problems, about(name):
            if table.get(name) == "logs":
                given |= _from_logs(name, unit, _fitted(fits))
            elif name in table:
                given[name] = _property(table[name], files)
    with problems:
        if table.get("vp") == "logs" and {"origin", "uplift"} & set(table):
            raise InputError("a fitted Vp counts depth as its fit did; leave out origin and uplift")
        given |= {key: table[key] for key in ("q", "origin") if key in table}
    for name in ("lateral", "uplift"):
        if name in table:
            with problems, about(name):
                given[name] = _map(name, table[name], files)
    if "perturbation" in table:
        with problems, about("perturbation"):
            source = table["perturbation"]
            given["perturbation"] = files.read(read_volume, source, kind_of(source, ["volume"]))
    if "heterogeneity" in table:
        with problems, about("heterogeneity"):
            given["heterogeneity"] = heterogeneity(table["heterogeneity"])
    with problems, about("limits"):
        limits = arguments(Limits, table.get("limits", {}), 0, [])
        given["limits"] = replace(start.limits if start else Limits(), **limits)
    problems.check()
    return replace(start, **given) if start else Material(**given)


def is_material(basement: Keys) -> bool:
    """Whether a basement's `volume` is a 1-D model that has a material's keys."""
    return any(_is_own(*item) for item in basement.items())


def heterogeneity(value: Toml) -> Heterogeneity | Literal[False]:
    """`sigma` is a number, or a table of `depth` and `values`."""
    if value is False:
        return False
    numbers = dict.fromkeys(["horizontal", "vertical", "hurst", "shortest"], float) | {"seed": int}
    check_keys(value, ["sigma", *numbers])
    assert isinstance(value, dict)

    def read(key: str) -> Any:
        if key not in value:
            raise InputError(f"the key {key!r} is missing")
        if key != "sigma" or not isinstance(value[key], dict):
            return typed(key, value[key], numbers.get(key, float))
        with about(key):
            check_keys(value[key], ["depth", "values"])
            return call(DepthTable, value[key])

    keys = [key for key in ["sigma", *numbers] if key != "seed" or key in value]
    return Heterogeneity(*each(read, ((None, key) for key in keys)))


def _is_own(key: str, value: Toml) -> bool:
    """Beside a `volume`, true and false say whether the file's own Q is read."""
    return key in _KEYS and (key == "heterogeneity" or not isinstance(value, bool))


def _without(table: Keys, keys: Iterable[str]) -> Keys:
    return {key: value for key, value in table.items() if key not in keys}


def _zoned(table: Keys, unit: str, fits: LogFits | None, files: Files) -> Zoned:
    by: Zones | str
    if kind_of(table, ["zones", "fault"]) == "zones":
        by = maps.zones(_without(table, ["materials"]), files)
    else:
        check_keys(table, ["fault", "materials"])
        by = typed("fault", table["fault"], str)
    given = typed("materials", table["materials"], dict[str, Any])
    labelled = [(f"materials.{name}", own) for name, own in given.items()]
    found = each(lambda own: material(own, unit, fits, files), labelled)
    return Zoned(by, dict(zip(given, found, strict=True)))


def _map(name: str, value: Toml, files: Files) -> MapLike:
    """A lateral change may be any source of a surface."""
    is_surface = name == "lateral" and not (isinstance(value, dict) and {"map", "zones"} & {*value})
    return surface(value, files)[0] if is_surface else maps.parameter(name, value, files)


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
    return {name: fit._relation("brocher" if name == "vs" else "linear")}


def _property(value: Toml, files: Files) -> PropertyLike:
    if not isinstance(value, dict):
        return typed("the value", value, float | str)
    if set(value) & set(maps.SOURCES):
        return maps.parameter("the value", value, files)
    if "ratio" in value:
        check_keys(value, ["ratio"])
        return Relation.ratio(typed("ratio", value["ratio"], float))
    check_keys(value, [*_LAWS, "scatter", "ratio", *maps.SOURCES])
    kind = next((kind for key, kind in _LAWS.items() if key in value), None)
    if kind is None:
        raise InputError("give scale and shift, surface and gradient, depth and values, or law")
    check_keys(value, [parameter.name for parameter in parameters_of(kind)])  # before any is read
    mapped = [(key, key) for key in getattr(kind, "_PARAMETERS", ()) if key in value]
    found = each(lambda key: maps.parameter("the value", value[key], files), mapped)
    numbers = arguments(kind, value | {key: 0.0 for key, _ in mapped}, 0, [])
    return kind(**numbers | {key: own for (key, _), own in zip(mapped, found, strict=True)})
