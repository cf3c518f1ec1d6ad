"""The files and settings that differ between two models."""

import hashlib
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np

from basincvm.building.borrowing import borrows
from basincvm.building.unit import Unit
from basincvm.model.codec import encode
from basincvm.model.manifest import built_manifest
from basincvm.model.model import Model, parts_of
from basincvm.surfaces.adapters import Formula
from basincvm.surfaces.horizon import Horizon
from basincvm.surfaces.kriging.kriged import KrigedSurface

Record = dict[str, str]
Data: TypeAlias = "dict[str, Data] | list[Data] | str | float | None"  # as JSON holds it

_WORDS = ("notes", "inputs", "recipe", "error", "logged")
_FITTED = ("setting", "drift", "solution", "offsets", "left_out", "causes")  # follow from the rest


def changed_inputs(old: Model, new: Model) -> list[Record]:
    """`old` and `new` are checksums. Models keep no folders, so names may repeat."""
    gone, records = [file for file in old.inputs if file not in new.inputs], []
    for file in (file for file in new.inputs if file not in old.inputs):
        same = [own for own in gone if own.name == file.name]
        same += [own for own in gone if own.sha256 == file.sha256]
        change, before = "added", ""
        if same:
            gone.remove(same[0])
            change = "changed" if same[0].name == file.name else f"renamed from {same[0].name}"
            before = same[0].sha256
        records.append({"file": file.name, "change": change, "old": before, "new": file.sha256})
    return records + [
        {"file": f.name, "change": "removed", "old": f.sha256, "new": ""} for f in gone
    ]


def changed_settings(old: Model, new: Model) -> list[Record]:
    """Each has the `setting`, as a path with dots, and its `old` and `new` value as text."""
    before, after = _described(old), _described(new)
    was, now = ([unit.name for unit in model.units] for model in (old, new))
    before["order of units"] = [name for name in was if name in now]
    after["order of units"] = [name for name in now if name in was]
    return list(_differences(before, after, ()))


def _described(model: Model) -> dict[str, Data]:
    """Nested plain data, alike whether the model was built or loaded."""
    parts = built_manifest(parts_of(model))
    geometry, units, faults = parts.pop("geometry"), parts.pop("units"), parts.pop("faults")
    below = model.basement
    described = {key: _data(own) for key, own in parts.items() if key not in (*_WORDS, "basement")}
    described["basement"] = (
        _described(below) if isinstance(below, Model) else _data(parts["basement"])
    )
    described["topography"], described["outline"] = _surface(geometry.ground), _data(geometry.edge)
    described["joint"] = any(map(borrows, geometry.bases))
    described["faults"] = {fault.name: _data(fault) for fault in faults}
    described["units"] = {
        unit.name: _unit(unit, horizon) for unit, horizon in zip(units, geometry.bases, strict=True)
    }
    return described


def _unit(unit: Unit, horizon: Horizon) -> Data:
    data = _data(unit)
    if isinstance(data, dict):
        data |= {"base": None, "thickness": None}
        data["thickness" if horizon.is_thickness else "base"] = _surface(horizon)
    return data


def _surface(horizon: Horizon) -> Data:
    """Its picks have a list of their own."""
    data = _data(surface := horizon.surface)
    if isinstance(surface, KrigedSurface) and isinstance(data, dict):
        del data["picks"]
        data["variogram"] = repr(surface.variogram)
    return data


def _data(item: object) -> Data:
    return _plain(encode(item, _opaque))


def _opaque(item: object) -> Data:
    if isinstance(item, np.generic):
        return item.item()
    if not isinstance(item, np.ndarray):
        return "a Python function" if isinstance(item, Formula) else type(item).__name__
    if item.size <= 8 or item.dtype.kind == "U":
        return item.tolist()
    checksum = hashlib.sha256(item.astype(float).tobytes()).hexdigest()
    return f"{item.size:,} values with checksum {checksum[:8]}"


def _plain(data: Any) -> Data:
    if isinstance(data, list):
        if any(isinstance(own, dict) for own in data):
            return {str(number): _plain(own) for number, own in enumerate(data, 1)}
        return data
    if not isinstance(data, dict):
        return data
    if data["kind"] == "crs":  # as it is once loaded, when a PROJ string has become WKT
        return data["text" if data["text"].upper().startswith("EPSG:") else "wkt"]
    if data["kind"] == "mapping":
        return {str(key): _plain(own) for key, own in data["items"]}
    if data["kind"] == "stepped":
        return _plain(data["surface"])
    if data["kind"] == "flat":
        return data["level"]
    skipped = _WORDS + _FITTED * (data["kind"] == "kriged")
    return {key: _plain(own) for key, own in data.items() if key not in skipped}


def _differences(old: Data, new: Data, path: tuple[str, ...]) -> Iterator[Record]:
    if isinstance(old, dict) and isinstance(new, dict) and old.get("kind") == new.get("kind"):
        for key in old | new:
            yield from _differences(old.get(key), new.get(key), (*path, key))
    elif old != new and _text(old, True) != _text(new, True):
        yield {"setting": ".".join(path), "old": _text(old), "new": _text(new)}


def _text(value: Data, whole: bool = False) -> str:
    if isinstance(value, dict):
        kind = str(value.get("kind", "given")).replace("_", " ")
        return repr(value) if whole else kind
    if isinstance(value, list):
        rest = "" if whole or len(value) <= 8 else f" and {len(value) - 8} more"
        return f"[{', '.join(_text(own, whole) for own in (value if whole else value[:8]))}{rest}]"
    return f"{value:.10g}" if isinstance(value, float) else "none" if value is None else str(value)
