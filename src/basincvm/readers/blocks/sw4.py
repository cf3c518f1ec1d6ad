"""SW4's sfile and rfile. In both, x runs along the azimuth, y to its right, and z down."""

import re
import struct
from collections.abc import Sequence
from io import BufferedReader
from pathlib import Path

import h5py
import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.blocks import Frame, Plane
from basincvm.core.crs import CRSLike, in_metres, parse_crs, reproject
from basincvm.core.datums import WGS84
from basincvm.core.errors import InputError
from basincvm.readers import nulls
from basincvm.readers.blocks.layout import Block, Layout, Sheet, dataset, even_axis, flat, numbers
from basincvm.readers.reading import Reading

_NAMES = {"rho": "Rho", "vp": "Cp", "vs": "Cs", "qp": "Qp", "qs": "Qs"}  # in an rfile's order
_UNITS = {"Rho": "kg/m3", "Cp": "m/s", "Cs": "m/s", "Qp": None, "Qs": None}
_AIR = -999.0


def byte_order(start: bytes) -> str | None:
    """That of an rfile, or None if these are not the first bytes of one."""
    for order in "<>" if len(start) >= 12 else "":
        one, size, has_q = struct.unpack(f"{order}3i", start[:12])
        if one == 1 and size in (4, 8) and has_q in (0, 1):
            return order
    return None


def sfile(file: h5py.File, path: Path, crs: CRSLike | None, reading: Reading) -> Layout:
    lon, lat, azimuth = numbers(file, "Origin longitude, latitude, azimuth", 3)
    names = list(_UNITS)[: 5 if numbers(file, "Attenuation").item() else 3]
    grids = []
    for number in range(int(numbers(file, "ngrids").item())):
        name = f"Material_model/grid_{number}"
        grids.append({own: dataset(file, f"{name}/{own}", 3) for own in names})
        if len({own.shape for own in grids[-1].values()}) > 1:
            raise InputError(f"the properties of {name} differ in shape")
    if not grids:
        raise InputError("it holds no grids")
    planes = [
        _plane(str(own.parent.name), numbers(own.parent, "Horizontal grid size").item(), own.shape)
        for own in (grid["Cp"] for grid in grids)
    ]
    sheets = [_interface(file, number, planes) for number in range(len(grids) + 1)]
    blocks = [_grid(grid, planes[n], *sheets[n : n + 2]) for n, grid in enumerate(grids)]
    lines = path.with_name(f"{path.name}.input.txt")
    stated = _projection_in(lines) if crs is None and lines.is_file() else None
    frame = _frame(lon, lat, azimuth, stated, crs, reading, f"from {lines.name}")
    return _layout(frame, blocks, sheets[0], names)._replace(companions=[lines] * bool(stated))


def _grid(sets: dict[str, h5py.Dataset], plane: Plane, top: Sheet, bottom: Sheet) -> Block:
    def read(i: slice, j: slice, names: Sequence[str]) -> list[Array]:
        return [sets[name][i, j] for name in names]

    name = str(sets["Cp"].parent.name)
    levels = even_axis(name, 1, sets["Cp"].shape[2])
    return Block(name, plane, levels / levels[-1], top, bottom, read)


def _interface(file: h5py.File, number: int, planes: Sequence[Plane]) -> Sheet:
    """It has the nodes of the grid above it. Some writers give it those of another, or finer."""
    data = dataset(file, f"Z_interfaces/z_values_{number}", 2)
    candidates = [planes[max(number - 1, 0)], *planes]
    plane = next((own for own in candidates if tuple(map(len, own)) == data.shape), None)
    if plane is None:
        steps = np.array([axis[-1] for axis in candidates[0]]) / (np.maximum(data.shape, 2) - 1)
        if not np.isclose(*steps):
            raise InputError(f"{data.name} has {data.shape} nodes, which fit none of its grids")
        plane = _plane(str(data.name), steps[0], data.shape)
    return Sheet(plane, lambda i, j: -nulls.blank_out(data[i, j].astype(float)))


def _projection_in(lines: Path) -> CRS | None:
    """That of the `grid` line which basincvm writes beside an sfile."""
    line = re.search(r"(?m)^grid .*", lines.read_text("utf-8", "replace"))
    found = re.search(r"lon_p=(-?\d+\.?\d*)", line[0]) if line and "=tmerc" in line[0] else None
    return _transverse_mercator(float(found[1])) if found else None


def rfile(stream: BufferedReader, order: str, crs: CRSLike | None, reading: Reading) -> Layout:
    length = stream.seek(0, 2)
    stream.seek(0)

    def take(form: str) -> tuple[float, ...]:
        if (size := struct.calcsize(order + form)) > length - stream.tell():
            raise InputError("it ends within its header")
        return struct.unpack(order + form, stream.read(size))

    _, size, _, azimuth, lon, lat, letters = take("3i3di")
    if not 0 <= letters <= 2**16:
        raise InputError(f"its header claims a projection of {letters:,} letters")
    projection = stream.read(int(letters)).decode("ascii", "replace").strip("\0 \n")
    if not 2 <= (count := int(*take("i"))) <= 1000:
        raise InputError(f"its header claims {count:,} block(s), with the topography")
    headers, start, stored = [take("3d4i") for _ in range(count)], stream.tell(), []
    for number, (*_, components, ni, nj, nk) in enumerate(headers):
        shape = int(ni), int(nj), int(nk), int(components)
        if min(shape) < 1 or (components not in (3, 5) if number else shape[2:] != (1, 1)):
            raise InputError(f"block {number} cannot have the shape {shape}")
        stored.append(_Stored(stream, start, np.dtype(f"{order}f{size}"), shape))
        if (start := start + int(size * ni * nj * nk * components)) > length:
            raise InputError(f"block {number} ends at byte {start:,}, but the file has {length:,}")
    if start < length:
        reading.warn(f"the {length - start:,} bytes after its last block are not read")
    ground = Sheet(
        _plane("its topography", headers[0][0], stored[0].shape),
        lambda i, j: nulls.blank_out(stored[0].read(i, j)[:, :, 0, 0].astype(float)),
    )
    blocks = [_level_block(n, headers[n], stored[n]) for n in range(1, count)]
    _check_order(headers[1:], reading)
    frame = _frame(lon, lat, azimuth, _stated(projection, lat, reading), crs, reading)
    return _layout(frame, blocks, ground, list(_UNITS)[: min(own.shape[3] for own in stored[1:])])


class _Stored:
    """An array of shape (i, j, k, component) that starts at byte `start`."""

    def __init__(
        self, stream: BufferedReader, start: int, dtype: np.dtype, shape: tuple[int, ...]
    ) -> None:
        self.stream, self.start, self.dtype, self.shape = stream, start, dtype, shape

    def read(self, i: slice, j: slice) -> Array:
        found = np.empty((i.stop - i.start, j.stop - j.start, *self.shape[2:]), self.dtype)
        for number, row in enumerate(found, i.start):
            self.stream.seek(self.start + (number * self.shape[1] + j.start) * row[0].nbytes)
            if self.stream.readinto(row.view(np.uint8).data) < row.nbytes:
                raise InputError("it was cut short while it was being read")
        return found


def _level_block(number: int, header: tuple[float, ...], stored: _Stored) -> Block:
    def read(i: slice, j: slice, names: Sequence[str]) -> list[Array]:
        values = stored.read(i, j)
        return [values[..., list(_UNITS).index(name)] for name in names]

    name, (hh, hv, z0, *_) = f"block {number}", header
    plane, depths = _plane(name, hh, stored.shape), even_axis(name, hv, stored.shape[2])
    top, bottom = flat(plane, -z0), flat(plane, -z0 - depths[-1])
    return Block(name, plane, depths / depths[-1], top, bottom, read)


def _check_order(headers: Sequence[tuple[float, ...]], reading: Reading) -> None:
    tops = np.array([z0 for _, _, z0, *_ in headers])
    if not (np.abs(tops) < 1e7).all() or (np.diff(tops) <= 0).any():
        raise InputError(f"its blocks start at z {tops.tolist()}, and must go from the top down")
    for number, ((_, hv, z0, *_, nk), top) in enumerate(zip(headers, tops[1:], strict=False), 1):
        if (gap := top - z0 - hv * (nk - 1)) > 0.01:
            reading.warn(f"block {number} ends {gap:g} m above the next; its last values hold")


def _stated(projection: str, lat: float, reading: Reading) -> CRS | None:
    """SW4 skips this text, so it may be anything."""
    if lat < 0 and "+proj=utm" in projection and "+south" not in projection:
        projection += " +south"  # which moves no node, but keeps the northings positive
    try:
        found = parse_crs(projection or None)
    except InputError:
        found = None
    if projection and not (found and in_metres(found)):
        reading.note(f"{projection[:80]!r} is no projection in metres, and is not used")
        return None
    return found


def _frame(
    lon: float,
    lat: float,
    azimuth: float,
    stated: CRS | None,
    crs: CRSLike | None,
    reading: Reading,
    evidence: str = "stated by the file",
) -> Frame:
    """SW4 takes the projection from its input file, and the origin from this one."""
    if not (abs(lon) <= 360 and abs(lat) <= 90 and abs(azimuth) <= 720):
        raise InputError(
            f"longitude {lon:g}, latitude {lat:g} and azimuth {azimuth:g} are no origin"
        )
    if (system := parse_crs(crs) or stated) is None:
        meridian = (lon + 180) % 360 // 6 * 6 - 177
        system, evidence = _transverse_mercator(meridian), "a guess, from its origin"
        reading.warn(
            f"it states no projection, so a transverse Mercator about longitude {meridian:g} is "
            "taken, as for its UTM zone. Give crs= that of the grid line in SW4's input: each "
            "degree between their meridians turns the model by up to a degree."
        )
    if not in_metres(system):
        raise InputError(f"its nodes are in metres, so its crs cannot be {system.name}")
    reading.place(system, crs, evidence)
    reading.take("z", "depth in m from sea level", "the format")
    x, y = reproject(np.array([lon]), np.array([lat]), CRS(WGS84), system)
    if not np.isfinite(x + y).all():
        raise InputError(f"its origin, {lon:g} and {lat:g} degrees, is outside {system.name}")
    return Frame(system, (x.item(), y.item()), float(azimuth))


def _transverse_mercator(meridian: float) -> CRS:
    """With a scale of 1, as SW4 ignores any other."""
    return CRS(f"+proj=tmerc +datum=WGS84 +lon_0={meridian}")


def _plane(subject: str, step: float, shape: tuple[int, ...]) -> Plane:
    return Plane(even_axis(subject, step, shape[0]), even_axis(subject, step, shape[1]))


def _layout(frame: Frame, blocks: Sequence[Block], ground: Sheet, names: list[str]) -> Layout:
    units = {name: _UNITS[name] for name in names}
    roles = {role: name for role, name in _NAMES.items() if name in names}
    return Layout(frame, blocks, {"topography": ground}, units, roles, _AIR).transposed()
