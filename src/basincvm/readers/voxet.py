"""GOCAD Voxet: a text header, and a binary file for each property."""

import math
import re
from pathlib import Path, PureWindowsPath
from typing import TYPE_CHECKING, Any

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError, about
from basincvm.core.files import PathLike, checksum, existing
from basincvm.core.units import factor
from basincvm.readers.text import check_size, read_text

if TYPE_CHECKING:
    import xarray as xr

MAX_CELLS = 500_000_000


def read_voxet(path: PathLike) -> "xr.Dataset":
    """Read every property of a GOCAD Voxet (.vo), in the units that the file gives them.

    The dimensions are (w, v, u). The coordinates x, y and z of each node are in metres, with z as
    elevation; each has only the dimensions along which it changes. Missing values are NaN.
    """
    import xarray as xr

    file = existing(path)
    with about(file):
        check_size(file, 2**24)
        keys, properties = _header(read_text(file))
        counts = _vector(keys, "AXIS_N")
        if (counts < 1).any() or (counts % 1).any() or counts.prod() > MAX_CELLS:
            raise InputError(f"AXIS_N must be whole numbers, of at most {MAX_CELLS:,} nodes in all")
        shape = tuple(int(count) for count in counts[::-1])
        variables, inputs = {}, [checksum(file)]
        for number, own in properties.items():
            name = own.get("PROPERTY", number)
            with about(f"property {name!r}"):
                if "PROP_FILE" not in own:
                    raise InputError("it has no PROP_FILE; values inside the header are not read")
                source = existing(file.parent / PureWindowsPath(own["PROP_FILE"]).name)
                attrs = {"units": own["PROP_UNIT"]} if "PROP_UNIT" in own else {}
                variables[name] = ("w", "v", "u"), _values(source, own, shape), attrs
            inputs.append(checksum(source))
        if not variables:
            raise InputError("it lists no PROPERTY")
        dataset = xr.Dataset(variables, _coordinates(keys, shape))
    dataset.encoding["inputs"] = tuple(inputs)
    return dataset


def _header(text: str) -> tuple[dict[str, list[str]], dict[str, dict[str, str]]]:
    if not re.search(r"^GOCAD\s+Voxet", text, re.IGNORECASE | re.MULTILINE):
        raise InputError("it does not start with GOCAD Voxet")
    keys: dict[str, list[str]] = {}
    properties: dict[str, dict[str, str]] = {}
    for line in re.sub(r"\{[^{}]*\}", "", text).split("\n"):
        key, *words = line.replace('"', " ").split() or [""]
        if key == "END":
            return keys, properties
        if key.startswith("PROP") and len(words) > 1 and words[0].isdigit():
            properties.setdefault(words[0], {})[key] = " ".join(words[1:])
        elif key == "END_ORIGINAL_COORDINATE_SYSTEM":  # a later AXIS_UNIT is that of u, v and w
            keys["MAP_UNIT"] = keys.get("AXIS_UNIT", ["m"] * 3)
        else:
            keys[key] = words
    raise InputError("it has no END; is the file cut short?")


def _vector(keys: dict[str, list[str]], key: str, default: float | None = None) -> Array:
    if key not in keys and default is not None:
        return np.full(3, default)
    try:
        values = np.array(keys[key], dtype=float)
    except (KeyError, ValueError):
        values = np.empty(0)
    if values.shape != (3,) or not np.isfinite(values).all():
        raise InputError(f"{key} must be given as three numbers")
    return values


def _coordinates(keys: dict[str, list[str]], shape: tuple[int, ...]) -> dict[str, Any]:
    import xarray as xr

    if any(word.lower() != "even" for word in keys.get("AXIS_TYPE", [])):
        raise InputError("only evenly spaced axes (AXIS_TYPE even) are read")
    units = keys.get("MAP_UNIT", ["m"] * 3)
    sense = " ".join(keys.get("ZPOSITIVE", ["Elevation"])).lower()
    if len(units) != 3 or sense not in ("elevation", "depth"):
        raise InputError("AXIS_UNIT must give three units, and ZPOSITIVE Depth or Elevation")
    scale = np.array([factor("length", unit) for unit in units]) * [
        1,
        1,
        -1 if sense == "depth" else 1,
    ]
    ends = _vector(keys, "AXIS_MIN", 0), _vector(keys, "AXIS_MAX", 1)
    position = [xr.Variable((), start) for start in _vector(keys, "AXIS_O") * scale]
    for dim, low, high, count in reversed(list(zip("uvw", *ends, shape[::-1], strict=True))):
        axis = _vector(keys, f"AXIS_{dim.upper()}") * scale
        for i in np.flatnonzero(np.abs(axis) > 1e-12 * np.abs(axis).max()):
            position[i] = position[i] + xr.Variable(dim, np.linspace(low, high, count) * axis[i])
    return dict(zip("xyz", position, strict=True))


def _values(source: Path, keys: dict[str, str], shape: tuple[int, ...]) -> Array:
    try:
        size, offset = int(keys.get("PROP_ESIZE", 4)), int(keys.get("PROP_OFFSET", 0))
        null = float(keys.get("PROP_NO_DATA_VALUE", "nan"))
    except ValueError:
        raise InputError("PROP_ESIZE, PROP_OFFSET and PROP_NO_DATA_VALUE must be numbers") from None
    plain = keys.get("PROP_ETYPE", "IEEE") == "IEEE" and keys.get("PROP_FORMAT", "RAW") == "RAW"
    if (
        not plain
        or size not in (1, 2, 4, 8)
        or offset < 0
        or keys.get("PROP_STORAGE_TYPE") == "RGBA"
    ):
        raise InputError("only RAW IEEE numbers of 1, 2, 4 or 8 bytes are read")
    needed, held = offset + math.prod(shape) * size, source.stat().st_size
    if held < needed or held > needed + 2**16 or (held != needed and not offset):
        raise InputError(f"AXIS_N needs {needed:,} bytes, but {source.name} has {held:,}")
    signed = keys.get("PROP_SIGNED", "1" if size > 1 else "0") == "1"
    dtype = f">{'f' if size > 2 else 'i' if signed else 'u'}{size}"
    values = np.fromfile(source, dtype, math.prod(shape), offset=offset).astype(f"f{max(size, 4)}")
    values[values == values.dtype.type(null)] = np.nan
    return values.reshape(shape)
