"""Tomographic and 1-D models: NetCDF, xarray, GOCAD voxets and tables of nodes."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, Unpack

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.crs import choose_crs, looks_like_degrees, parse_crs
from basincvm.core.errors import InputError, about, check_choice, listing
from basincvm.core.files import checksum, existing
from basincvm.core.netcdf import NETCDF_LOCK
from basincvm.core.units import factor, upward
from basincvm.core.volume import Volume
from basincvm.readers.lattice import gridded
from basincvm.readers.tables.headings import role_of
from basincvm.readers.tables.sources import TableLayout, check_layout, open_table
from basincvm.readers.tables.table import Columns, Table
from basincvm.readers.text import read_text
from basincvm.readers.voxet import MAX_CELLS, read_voxet

_PROPERTIES = ("vp", "vs", "rho")


class _Nodes(NamedTuple):
    """As written: `places` are x, y and level, and broadcast against each of `values`."""

    places: list[Array]
    values: dict[str, tuple[Array, str | None]]  # with the unit
    unit: str | None
    positive: str | None
    crs: Any = None
    datum: str = "sea level"


def read_volume(
    source: Any,
    crs: Any = None,
    *,
    columns: Columns | None = None,
    unit: str | None = None,
    positive: str | None = None,
    datum: str | None = None,
    null: float | None = None,
    fill: str | None = None,
    **layout: Unpack[TableLayout],
) -> Volume:
    """Read a velocity model for use as a basement.

    It may be NetCDF (EMC or a voxet of ours), an xarray Dataset, a GOCAD voxet, a table of nodes
    (x, y, depth, Vp, Vs), a 1-D table, or an NZVM `.fd_modfile`. Nodes may be missing, and the grid
    may be rotated. Velocities in km/s and densities in g/cm3 are told by their size.

    Parameters
    ----------
    crs
        Longitude and latitude are taken to be WGS 84 without it.
    columns
        A role ("x", "y", "z", "depth", "vp", "vs", "rho") to the name of a column or variable. A
        table with no header is x, y, depth, Vp, Vs and perhaps density.
    unit, positive
        Of the levels, if the file does not say. Depths that have no unit are km if the deepest is
        under 1000 and x and y are degrees.
    datum
        "sea level" or "ground". Default: the ground if a NetCDF file says "below earth surface".
    null
        A value that marks a missing node.
    fill
        See `Volume`.
    decimal, delimiter, encoding, sheet
        Of a table, as in `read_picks`.
    """
    check_layout(layout)
    is_object = hasattr(source, "data_vars") or hasattr(source, "iloc")
    file = None if is_object else existing(source)
    with about(file):
        nodes, inputs = _read(source, file, columns, layout)
        *plane, level = nodes.places
        in_degrees = bool(plane) and looks_like_degrees(plane[0], plane[1])
        notes = []
        if (unit := unit or nodes.unit) is None:
            if np.abs(level).max() < 1000 and not in_degrees:
                raise InputError("its levels could be in m or km; give unit=")
            unit = "km" if np.abs(level).max() < 1000 else "m"
            notes.append(f"its levels have no unit, and were read as {unit}")
        if (positive := positive or nodes.positive) is None:
            raise InputError(
                "its levels could be elevations or depths; give positive='up' or 'down'"
            )
        z = level * factor("length", unit) * upward(positive)
        values = {name: _in_si(name, *found, null) for name, found in nodes.values.items()}
        system = choose_crs(crs, nodes.crs) or parse_crs("EPSG:4326" if in_degrees else None)
        options: dict[str, Any] = {"datum": datum or nodes.datum, "fill": fill, "crs": system}
        if plane:
            x, y = np.broadcast_arrays(*plane)
            grid, moved = gridded(x, y, z, values, system)
            options |= grid
            notes += [f"nodes moved by up to {moved:.1%} of a step, onto a grid"] * bool(
                moved > 1e-3
            )
        else:
            options |= {"x": None, "y": None, "z": z} | values
        volume = Volume(**options)
    volume.inputs, volume.notes = (
        inputs,
        (*notes, f"its levels count from {'the ' * (volume.datum == 'ground')}{volume.datum}"),
    )
    return volume


def _read(
    source: Any, file: Path | None, columns: Columns | None, layout: TableLayout
) -> tuple[_Nodes, tuple]:
    import xarray as xr

    if hasattr(source, "data_vars"):
        return _from_dataset(source, columns or {}), ()
    if file is not None and file.suffix.lower() == ".vo":
        voxet = read_voxet(file)
        voxet["z"].attrs["units"] = "m"
        return _from_dataset(voxet, columns or {}), voxet.encoding["inputs"]
    if file is not None:
        with file.open("rb") as stream:
            start = stream.read(7)
        if start == b"DEF HST":
            return _from_layers(read_text(file)), (checksum(file),)
        if start.startswith((b"CDF", b"\x89HDF")):
            try:
                with (
                    NETCDF_LOCK,
                    xr.open_dataset(file, decode_coords="all", decode_times=False) as data,
                ):
                    return _from_dataset(data, columns or {}), (checksum(file),)
            except (OSError, RuntimeError) as error:
                raise InputError(f"not a readable NetCDF file ({error})") from None
    table = open_table(source, columns, None, layout)
    return _from_table(table, bool(columns)), table.inputs


def _from_dataset(data: Any, columns: Mapping[str, Any]) -> _Nodes:
    # A rotated grid has map coordinates beside its own axes, and they have more dimensions.
    names = sorted(data.variables, key=lambda name: (data[name].ndim, bool(role_of(name))))
    roles = {role_of(str(name)) or role_of(str(name).partition("_")[0]): name for name in names}
    for role, name in columns.items():
        check_choice("variable", name, map(str, names))
        roles[role] = name
    found = {role: data[roles[role]] for role in _PROPERTIES if role in roles}
    level = next((data[roles[role]] for role in ("depth", "z") if role in roles), None)
    if level is None or not {"vp", "vs"} & set(found):
        raise InputError(
            f"no depth or z, or no vp or vs, among {listing(names, 20)}; give columns="
        )
    pairs = [p for p in [("x", "y"), ("lon", "lat")] if set(p) <= set(roles)]
    pairs.sort(key=lambda p: -data[roles[p[0]]].ndim)
    plane = [data[roles[role]] for role in pairs[0]] if pairs else []
    first = next(iter(found.values()))
    if first.size > MAX_CELLS or first.ndim != (3 if plane else 1):
        raise InputError(
            f"{first.name} needs 1 or 3 dimensions with coordinates, and under {MAX_CELLS:,} nodes"
        )

    def spread(array: Any) -> Array:
        missing = [dim for dim in first.dims if dim not in array.dims]
        return np.asarray(
            array.variable.set_dims([*missing, *array.dims]).transpose(*first.dims), float
        )

    places = [spread(a) * (1000 if a.attrs.get("units") == "km" else 1) for a in plane]
    mapping = (data[name].attrs.get("crs_wkt") for name in names)
    remark = str(level.attrs.get("long_name", "")).casefold()
    values = {role: (spread(a), a.attrs.get("units")) for role, a in found.items()}
    if "unit" in data and "flag_meanings" in data["unit"].attrs:  # a voxet of ours, with its water
        values = {
            role: (np.where(spread(data["unit"]) < 0, np.nan, a), u)
            for role, (a, u) in values.items()
        }
    return _Nodes(
        [*places, spread(level)],
        values,
        level.attrs.get("units"),
        level.attrs.get("positive", "down" if "depth" in roles else "up").lower(),
        next(filter(None, mapping), None) if pairs and pairs[0][0] == "x" else None,
        "ground" if "surface" in remark and "sea" not in remark else "sea level",
    )


def _from_table(table: Table, has_columns: bool) -> _Nodes:
    if not table.has_header and not has_columns:
        if len(table.headings) not in (5, 6):
            raise InputError(
                "it has no header; name its columns, as in columns={'depth': 1, 'vs': 2}"
            )
        roles = ["x", "y", "depth", *_PROPERTIES][: len(table.headings)]
        table.choose({role: i for i, role in enumerate(roles, 1)})
    for index, heading in enumerate(table.headings):
        if heading.name.casefold() == "dep":
            table.chosen.setdefault("depth", index)
    level, depth = table.need("depth", "z"), table.find("depth")
    plane = (
        [] if table.find("x", "lon") is None else [table.need("x", "lon"), table.need("y", "lat")]
    )
    places = [table.numbers(column) for column in (*plane, level)]
    if (blank := np.isnan(np.sum(places, axis=0))).any():
        raise InputError(f"{table.where(blank)}: a coordinate is missing")
    for i, column in enumerate(plane):
        places[i] *= 1000 if table.headings[column].unit == "km" else 1
    values = {
        role: (table.numbers(own, nan_is_null=True), table.headings[own].unit)
        for role in _PROPERTIES
        if (own := table.find(role)) is not None
    }
    if not {"vp", "vs"} & set(values):
        raise table.missing("vs", "Vp or Vs")
    # Some tables call a negative number a depth, and some an elevation above the sea.
    positive = "up" if depth is None else "down" if np.median(places[-1]) >= 0 else None
    return _Nodes(places, values, table.headings[level].unit, positive)


def _from_layers(text: str) -> _Nodes:
    """NZVM: Vp, Vs, density, Qp, Qs and the depth of the base, for each layer."""
    try:
        vp, vs, rho, _, _, base = np.loadtxt(text.split("\n")[1:], ndmin=2).T
    except ValueError:
        raise InputError("each line after DEF HST must hold six numbers") from None
    values = {n: (np.repeat(v, 2), None) for n, v in zip(_PROPERTIES, (vp, vs, rho), strict=True)}
    return _Nodes([np.r_[0, np.repeat(base, 2)[:-1]]], dict(values), "km", "down")


def _in_si(name: str, values: Array, unit: str | None, null: float | None) -> Array:
    values = np.where(values == (np.nan if null is None else null), np.nan, values)
    if unit:
        with about(name):
            return values * factor("density" if name == "rho" else "velocity", unit)
    return values * (1000 if np.fmax.reduce(values, axis=None) < 20 else 1)
