"""Tomographic and 1-D models: NetCDF, xarray, GOCAD voxets, files of blocks and tables."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, Union, Unpack

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.crs import CRSLike, looks_like_degrees, parse_crs
from basincvm.core.errors import InputError, about
from basincvm.core.files import InputFile, existing
from basincvm.core.units import factor, upward
from basincvm.core.volume import UNREAD_Q, Volume
from basincvm.readers import cf, nulls
from basincvm.readers.blocks.files import kind_of_blocks
from basincvm.readers.blocks.volume import Request, read_blocks
from basincvm.readers.blocks.window import WindowLike
from basincvm.readers.lattice import gridded
from basincvm.readers.reading import Reading
from basincvm.readers.tables.sources import TableLayout, TableSource, check_layout, open_table
from basincvm.readers.tables.table import Columns
from basincvm.readers.text import read_text
from basincvm.readers.volume_nodes import (
    NAMES,
    Nodes,
    from_dataset,
    from_modfile,
    from_table,
    q_among,
)
from basincvm.readers.voxet import read_voxet

if TYPE_CHECKING:
    import xarray as xr

_HIGHEST = 9000.0  # m; no ground is higher


def read_volume(
    source: Union[TableSource, "xr.Dataset"],
    crs: CRSLike | None = None,
    *,
    columns: Columns | None = None,
    unit: str | None = None,
    positive: str | None = None,
    datum: str | None = None,
    null: float | None = None,
    fill: str | None = None,
    q: bool | None = None,
    window: WindowLike | None = None,
    window_crs: CRSLike | None = None,
    **layout: Unpack[TableLayout],
) -> Volume:
    """Read a velocity model for use as a basement.

    It may be NetCDF (EMC or a voxet of ours), an xarray Dataset, a GOCAD voxet, a table of nodes
    (x, y, depth, Vp, Vs), a 1-D table of depths or of layers, a TauP `.nd` or `.tvel`, a model96
    file, an NZVM `.fd_modfile`, a GeoModelGrids file, or an sfile or rfile of SW4. Nodes may be
    missing, and the grid may be rotated.
    Velocities in km/s and densities in g/cm3 are told by their size.

    Parameters
    ----------
    crs
        Longitude and latitude are taken to be WGS 84 without it. For SW4's files it is the
        projection in which their nodes are evenly spaced.
    columns
        A role ("x", "y", "z", "depth", "thickness", "vp", "vs", "rho") to the name of a column or
        variable. A table with no header is x, y, depth, Vp, Vs and perhaps density.
    unit, positive
        Of the levels, if the file does not say. Depths that have no unit are km if the deepest is
        under 1000 and x and y are degrees.
    datum
        "sea level" or "ground". Default: the ground if a NetCDF file says "below earth surface".
        For GeoModelGrids and SW4, "ground" moves the file's own ground onto the model's.
    null
        A value that marks a missing node.
    fill
        See `Volume`.
    q
        True reads the file's Qp and Qs, which then stand in place of the model's `q`. If it is not
        said and the file has them, a model that has Q warns.
    window, window_crs
        The part of a GeoModelGrids file, sfile or rfile to read, from top to bottom: (west, east,
        south, north), a `Line` round it, or a `Grid`, which gets a margin. Without `window_crs` it
        is in longitude and latitude.
    decimal, delimiter, encoding, sheet
        Of a table, as in `read_picks`.
    """
    check_layout(layout)
    is_object = hasattr(source, "data_vars") or hasattr(source, "iloc")
    file = None if is_object else existing(source)
    with about(file):
        if window is None and window_crs is not None:
            raise InputError("window_crs says what window is in; give window= too")
        if file is not None and (kind := kind_of_blocks(file)):
            if positive is not None:
                raise InputError(f"{kind} has its own sign of z; leave out positive=")
            asked = crs, columns or {}, unit, datum or "sea level", null, fill, q
            return read_blocks(file, kind, Request(*asked, window, window_crs))
        if window is not None:
            raise InputError("only GeoModelGrids and SW4's files are read in part; drop window=")
        nodes, inputs, has_q = _read(source, file, crs, columns, null, layout, bool(q))
        if q and "qs" not in nodes.values:
            raise InputError("it has no column or variable named Qs or Qmu; leave out q=True")
        reading, (*plane, level) = nodes.reading, nodes.places
        in_degrees = bool(plane) and looks_like_degrees(plane[0], plane[1])
        notes, of_unit = [], "unit=" if unit else "the file states the unit"
        if (unit := unit or nodes.unit) is None:
            if np.abs(level).max() < 1000 and not in_degrees:
                raise InputError("its levels could be in m or km; give unit=")
            unit, of_unit = "km" if np.abs(level).max() < 1000 else "m", "the size of the levels"
            notes.append(f"its levels have no unit, and were read as {unit}")
        values = {role: _in_si(role, nodes, null) for role in nodes.values}
        level = level * factor("length", unit)
        of_sign = "positive=" if positive else "the file states the sign" * nodes.is_stated
        positive = positive or _sign(nodes, level, values)
        z, datum = level * upward(positive), datum or nodes.datum
        if nodes.is_open:
            z[-1] = min(z[-1], -6371e3)
        meaning = nodes.meaning or ("elevation" if positive == "up" else "depth")
        reading.take(nodes.level, f"{meaning} in {unit} from {datum}", of_sign, of_unit)
        system = nodes.crs or parse_crs("EPSG:4326" if in_degrees else None)
        options: dict[str, Any] = {"datum": datum, "fill": fill, "crs": system}
        if plane:
            x, y = np.broadcast_arrays(*plane)
            grid, moved = gridded(x, y, z, values, system)
            options |= grid
            notes += [f"nodes moved by up to {moved:.1%} of a step, onto a grid"] * bool(
                moved > 1e-3
            )
            reading.place(system, crs, "the file's, or WGS 84 for degrees")
            reading.extent(*plane)
        else:
            options |= {"x": None, "y": None, "z": z} | values
        volume = Volume(**options)
        reading.span("z", z, "m")
        for role, own in values.items():
            reading.span(NAMES[role], own, {"vp": "m/s", "vs": "m/s", "rho": "kg/m3"}.get(role, ""))
    notes.append(f"its levels count from {'the ' * (volume.datum == 'ground')}{volume.datum}")
    notes += [UNREAD_Q] * (has_q and q is None)
    volume.inputs, volume.notes = inputs, (*reading.notes, *notes)
    return volume


def _read(
    source: Any,
    file: Path | None,
    crs: CRSLike | None,
    columns: Columns | None,
    null: float | None,
    layout: TableLayout,
    q: bool,
) -> tuple[Nodes, tuple[InputFile, ...], bool]:
    """Also whether it holds Q."""

    def of(data: "xr.Dataset", reading: Reading) -> tuple[Nodes, bool]:
        nodes = from_dataset(data, crs, columns or {}, null, reading, q)
        return nodes, bool(q_among(map(str, data.variables)))

    if hasattr(source, "data_vars"):
        nodes, has_q = of(source, Reading("the Dataset"))
        return nodes, tuple(source.encoding.get("inputs", ())), has_q
    if file is not None:
        with file.open("rb") as stream:
            start = stream.read(7)
        if file.suffix.lower() == ".vo":
            voxet, reading = read_voxet(file), Reading(file.name, "a GOCAD voxet")
            voxet["z"].attrs |= {"units": "m", "positive": "up"}
            nodes, has_q = of(voxet, reading)
            return nodes, (reading.input(file), *voxet.encoding["inputs"][1:]), has_q
        if start == b"DEF HST":
            reading = Reading(file.name, "an NZVM 1-D model")
            return from_modfile(read_text(file), reading, q), (reading.input(file),), True
        if start.startswith(cf.SIGNATURES):
            reading = Reading(file.name, "a NetCDF volume")
            with cf.opened(file) as data:
                nodes, has_q = of(data, reading)
            return nodes, (reading.input(file),), has_q
    table = open_table(source, columns, None, layout)
    has_q = bool(q_among(heading.text for heading in table.headings))
    return from_table(table, crs, bool(columns), q), table.inputs, has_q


def _sign(nodes: Nodes, level: Array, values: dict[str, Array]) -> str:
    """The one that the name of the levels implies, unless the model would then be upside down."""
    cause = ""
    if nodes.positive and not nodes.is_stated:
        z, speed = level * upward(nodes.positive), values.get("vs", values.get("vp"))
        assert speed is not None
        top, bottom = (
            np.fmax.reduce(speed[np.broadcast_to(z == end, speed.shape)])
            for end in (z.max(), z.min())
        )
        if z.max() > _HIGHEST and z.max() > -z.min():
            cause = f", as {nodes.level!r} would put the top {z.max() / 1000:.0f} km above the sea"
        elif z.min() >= 0 and top > bottom:
            cause = f", as {nodes.level!r} would put it all above the sea, and fastest at the top"
    if nodes.positive is None or cause:
        raise InputError(
            f"its levels could be elevations or depths{cause}; give positive='up' or 'down'"
        )
    return nodes.positive


def _in_si(role: str, nodes: Nodes, null: float | None) -> Array:
    name, values, unit = nodes.values[role]
    values = nulls.blank_out(np.array(values, dtype=float), [null])
    with about(name):
        nulls.check_no_marker(values)
        if (count := np.count_nonzero(values == 0)) and not (values < 0).any():
            raise InputError(
                f"{count:,} node(s) are 0. It must be absolute and positive; give null=0 if that "
                "marks a fluid or a missing node"
            )
        if role in ("qp", "qs"):
            nodes.reading.take(name, NAMES[role], "q=True")
            return values
        evidence = "the file states the unit" if unit else "the size of the values"
        is_small = np.fmax.reduce(values, axis=None) < 20
        unit = unit or (("kg/m3", "g/cm3") if role == "rho" else ("m/s", "km/s"))[int(is_small)]
        nodes.reading.take(name, f"{NAMES[role]} in {unit}", evidence)
        return values * factor("density" if role == "rho" else "velocity", unit)
