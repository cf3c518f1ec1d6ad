"""A window of a file of blocks as a `Volume`, and its ground as a grid."""

from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.blocks import BlockVolume, Box, plane_of
from basincvm.core.crs import CRSLike
from basincvm.core.errors import InputError, about, check_choice, listing
from basincvm.core.files import checksum
from basincvm.core.raster import Raster
from basincvm.core.room import check_memory
from basincvm.core.units import factor
from basincvm.core.volume import UNREAD_Q, Volume
from basincvm.readers import gridfiles, nulls
from basincvm.readers.blocks.files import opened
from basincvm.readers.blocks.layout import Block, Layout, Sheet
from basincvm.readers.blocks.window import WindowLike, box_of, cut, in_degrees
from basincvm.readers.reading import Reading
from basincvm.readers.tables.table import Columns
from basincvm.readers.volume_nodes import NAMES, PROPERTIES, property_among, q_among

MOST_NODES = 50_000_000  # that are read without a window
_BYTES_A_NODE = 100  # at the most, until the model is built
_SI = {"vp": "m/s", "vs": "m/s", "rho": "kg/m3"}


class Request(NamedTuple):
    """The arguments of `read_volume`."""

    crs: CRSLike | None
    columns: Columns
    unit: str | None
    datum: str
    null: float | None
    fill: str | None
    q: bool | None
    window: WindowLike | None
    window_crs: CRSLike | None


def read_blocks(path: Path, kind: str, asked: Request) -> BlockVolume:
    reading = Reading(path.name, kind)
    with opened(path, asked.crs, asked.unit, reading) as layout:
        frame, box = layout.frame, layout.extent
        reading.written = {name: unit or "" for name, unit in layout.units.items()}
        reading.ranges["whole"] = in_degrees(frame, box)
        reading.ranges["blocks"] = ", ".join(_size(block) for block in layout.blocks)
        reading.ranges["azimuth"] = f"{frame.azimuth:.6g}"
        roles = _roles(layout, asked, reading)
        if asked.window is not None:
            box = box_of(asked.window, asked.window_crs, frame, box)
        _check_room(layout, box, asked.window is None)
        tops = [_raster(block.top, box) for block in layout.blocks]
        bottoms = [_raster(block.bottom, box) for block in layout.blocks]
        blocks, counts = list[Volume](), Counter[str]()
        for block, top, bottom in list(zip(layout.blocks, tops, bottoms, strict=True))[::-1]:
            with about(block.name):
                i, j = cut(block.plane, box)
                values = _in_si(block.read(i, j, [*roles.values()]), roles, layout, asked, reading)
                x, y = block.plane.x[i], block.plane.y[j]
                counts += _fill_fluid(values, x, y, blocks[0] if blocks else None, layout.air)
                blocks.insert(0, _volume(x, y, _levels(block, top, bottom), values))
        ground = _raster(layout.ground, box)
        volume = BlockVolume(
            blocks, tops, bottoms, ground, frame, layout.extent, asked.datum, asked.fill
        )
    _report(volume, list(roles), reading)
    for text, count in counts.items():
        reading.note(f"{count:,} node(s) {text}")
    notes = [f"its levels count from {'the ' * (volume.datum == 'ground')}{volume.datum}"]
    notes += [UNREAD_Q] * (asked.q is None and bool(q_among(layout.units)))
    volume.inputs = reading.input(path), *map(checksum, layout.companions)
    volume.notes = *reading.notes, *notes
    return volume


def read_ground(
    path: Path, variable: str | None, crs: CRSLike | None, unit: str | None, reading: Reading
) -> gridfiles.Nodes:
    """By default the ground and the sea bed."""
    with opened(path, crs, unit, reading) as layout:
        check_choice("variable", name := variable or next(iter(layout.surfaces)), layout.surfaces)
        (x, y), frame = layout.surfaces[name].plane, layout.frame
        gridfiles.check_nodes(len(y), len(x))
        values = layout.surfaces[name].read(slice(0, len(x)), slice(0, len(y))).T
    east, north = frame.origin
    place = east + x, north + y, values, frame.crs, frame.azimuth
    return gridfiles.Nodes(reading.kind, *place, "m", "up", True, name=name, is_placed=True)


def _size(block: Block) -> str:
    return " x ".join(str(len(axis)) for axis in (*block.plane, block.shares))


def _roles(layout: Layout, asked: Request, reading: Reading) -> dict[str, str]:
    """The name of each property that is to be read."""
    names, named = list(layout.units), {role: str(name) for role, name in asked.columns.items()}
    for role, name in named.items():
        check_choice("role", role, NAMES)
        check_choice("value", name, names)
    free = [name for name in names if name not in named.values()]
    found = dict(layout.roles) or q_among(free)
    for role in PROPERTIES:
        if role not in found | named and (own := property_among(role, free, reading)):
            found[role] = own
    found = {role: own for role, own in (found | named).items() if asked.q or role in PROPERTIES}
    if not {"vp", "vs"} & set(found):
        raise InputError(f"no Vp or Vs among its values, {listing(names, 20)}; give columns=")
    if asked.q and "qs" not in found:
        raise InputError("it has no value named Qs or Qmu; leave out q=True")
    return found


def _check_room(layout: Layout, box: Box, is_whole: bool) -> None:
    def count(part: Block | Sheet) -> int:
        i, j = cut(part.plane, box)
        return (i.stop - i.start) * (j.stop - j.start)

    nodes = sum(count(own) * len(own.shares) + count(own.top) for own in layout.blocks)
    if is_whole and nodes > MOST_NODES:
        raise InputError(
            f"it has {nodes:,} nodes. Give the part that you need, as window=[west, east, south, "
            f"north]; it spans {in_degrees(layout.frame, box)}. A recipe reads what its grid needs."
        )
    size = _BYTES_A_NODE * (nodes + count(layout.ground))
    check_memory(size, f"its {nodes:,} nodes", "Give a smaller window=.")


def _raster(sheet: Sheet, box: Box) -> Raster:
    i, j = cut(sheet.plane, box)
    with about("a surface"):
        if (marker := nulls.undeclared(values := sheet.read(i, j).T)) is not None:
            raise InputError(f"it has the elevation {marker:.10g}, which looks like a null")
        return Raster(sheet.plane.x[i], sheet.plane.y[j], values)


def _levels(block: Block, top: Raster, bottom: Raster) -> Array:
    """Their mean elevations."""
    x, y = (own.ravel() for own in np.meshgrid(top.x, top.y))
    if count := np.count_nonzero(bottom._values(x, y) > top.values.ravel() + 0.01):
        raise InputError(f"its bottom lies above its top at {count:,} node(s)")
    upper, lower = np.nanmean(top.values), np.nanmean(bottom.values)
    return upper - block.shares * max(upper - lower, 1.0)


def _in_si(
    stored: list[Array],
    roles: dict[str, str],
    layout: Layout,
    asked: Request,
    reading: Reading,
) -> dict[str, Array]:
    """Each as (level, y, x), NaN where it has no value. The marker of air is kept."""
    found = {}
    for (role, name), own in zip(roles.items(), stored, strict=True):
        found[role] = values = nulls.blank_out(own.T.astype("f4", order="C"), [asked.null])
        with about(name):
            nulls.check_no_marker(values[values != layout.air])
            if role not in _SI:
                reading.take(name, NAMES[role], "q=True")
                continue
            unit = layout.units[name]
            evidence = "the format" if layout.roles else "the file states the unit"
            if unit is None:
                is_small = 0 < np.fmax.reduce(values, axis=None) < 20
                unit = ("g/cm3" if role == "rho" else "km/s") if is_small else _SI[role]
                evidence = "the size of the values"
            values *= factor("density" if role == "rho" else "velocity", unit)
            reading.take(name, f"{NAMES[role]} in {unit}", evidence)
    return found


def _fill_fluid(
    values: dict[str, Array], x: Array, y: Array, below: Volume | None, air: float
) -> Counter[str]:
    """Air and water take the first rock under them, in this block or the one `below`, in place.

    The model has a ground and a sea of its own, and rock must not be blended with these. Any other
    node that lacks a property has no data.
    """
    speed = values.get("vs", values.get("vp"))
    assert speed is not None
    has_vp = values["vp"] > 0 if "vp" in values else speed == 0
    is_fluid = (has_vp & ~(speed > 0) & ~(speed < 0)) | (speed == air)
    is_hole = is_fluid.copy()
    for role, own in values.items():
        own[own == air] = np.nan
        is_hole |= np.isnan(own) & (role in PROPERTIES)
    is_fluid &= np.logical_and.accumulate(is_hole, axis=0)  # none under rock
    for role, own in values.items():
        own[is_hole] = np.nan
        under = np.full(own.shape[1:], np.nan, np.float32)
        if below is not None and is_fluid[-1].any():
            i, j = map(_nearest, plane_of(below), (x, y))
            under = getattr(below, role)[-1][np.ix_(j, i)]
        for level, wet in zip(own[::-1], is_fluid[::-1], strict=True):
            np.copyto(level, under, where=wet)
            under = level
    empty = np.isnan(speed)
    return +Counter(
        {
            "of air or water take the rock under them": np.count_nonzero(is_fluid & ~empty),
            "have no data": np.count_nonzero(empty),
        }
    )


def _nearest(axis: Array, positions: Array) -> Array:
    return np.searchsorted((axis[1:] + axis[:-1]) / 2, positions)


def _volume(x: Array, y: Array, z: Array, values: dict[str, Array]) -> Volume:
    vp, vs, rho, qp, qs = map(values.get, NAMES)
    return Volume(x, y, z, vp, vs, rho, qp=qp, qs=qs)


def _report(volume: BlockVolume, roles: list[str], reading: Reading) -> None:
    if volume.window != volume.extent:
        reading.ranges["window"] = in_degrees(volume.frame, volume.window)
    reading.span("ground", volume.ground.values, "m")
    reading.span("bottom", volume.bottoms[-1].values, "m")
    for role in roles:
        every = [getattr(block, role) for block in volume.blocks]
        ends = np.array([pick(own) for own in every for pick in (np.nanmin, np.nanmax)])
        reading.span(NAMES[role], ends, _SI.get(role, ""))
