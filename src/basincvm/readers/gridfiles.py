"""Grid formats that GDAL lacks: IRAP classic, as text and binary, and NZVM's .in."""

import struct
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError
from basincvm.readers.text import check_size, read_text

MAX_NODES = 100_000_000

_IRAP_NULL = 9999900.0


class Nodes(NamedTuple):
    """A grid as its file gives it."""

    x: Array
    y: Array
    values: Array
    crs: Any = None
    azimuth: float = 0.0
    unit: str | None = None
    positive: str | None = None  # None: the format is used for depths as often as elevations


def check_nodes(rows: float, columns: float, room: float = np.inf) -> None:
    """`room` is the most values that a file of this size could hold."""
    if not (rows >= 2 and columns >= 2 and rows * columns <= MAX_NODES) or rows % 1 or columns % 1:
        raise InputError(
            f"a grid of {rows:g} x {columns:g} nodes is outside the limits of 2 x 2 and "
            f"{MAX_NODES:,} nodes"
        )
    if rows * columns > room:
        raise InputError(
            f"the header claims {rows:g} x {columns:g} values, more than the file holds"
        )


def numbers_in(lines: list[str], first: int = 1) -> list[Array]:
    """The numbers on each line, the first of which has the number `first`."""
    rows = []
    for number, line in enumerate(lines, first):
        try:
            rows.append(np.array(line.split(), dtype=float))
        except ValueError as error:
            raise InputError(f"line {number}: {str(error)[:100]}") from None
    return rows


def check_count(found: int, rows: int, columns: int) -> None:
    if found != rows * columns:
        raise InputError(f"it holds {found:,} values, but its header says {rows} x {columns}")


def irap_text(file: Path) -> Nodes:
    numbers = np.concatenate(numbers_in(read_text(file).split("\n")))
    if len(numbers) < 19:
        raise InputError("the IRAP header is cut short")
    _, rows, dx, dy, x0, _, y0, _, columns, angle, *pivot = numbers[:12]
    check_nodes(rows, columns, len(numbers) * 2)
    values = np.where(numbers[19:] >= _IRAP_NULL, np.nan, numbers[19:])
    return _irap(values, int(rows), int(columns), (x0, y0), (dx, dy), angle, pivot)


def irap_binary(file: Path) -> Nodes:
    """Fortran records, big-endian: three of header, then the values."""
    check_size(file)
    data, records, at = file.read_bytes(), [], 0
    while at < len(data):
        marker = data[at : at + 4]
        end = at + 4 + int.from_bytes(marker)
        if data[end : end + 4] != marker or len(marker) < 4 or (end - at) % 4:
            raise InputError(f"the record at byte {at} is damaged or cut short")
        records.append(data[at + 4 : end])
        at = end + 4
    if [len(record) for record in records[:3]] != [32, 16, 28]:
        raise InputError("the IRAP header is damaged")
    _, rows, x0, _, y0, _, dx, dy = struct.unpack(">2i6f", records[0])
    columns, angle, *pivot = struct.unpack(">i3f", records[1])
    check_nodes(rows, columns, len(data) / 4)
    values = np.frombuffer(b"".join(records[3:]), ">f4")
    values = np.where(values < _IRAP_NULL, values, np.nan)
    return _irap(values, rows, columns, (x0, y0), (dx, dy), angle, pivot)


def _irap(
    values: Array, rows: int, columns: int, origin: Any, steps: Any, angle: float, pivot: Any
) -> Nodes:
    """x runs fastest, and the grid is turned anticlockwise about `pivot`."""
    check_count(len(values), rows, columns)
    if not np.isfinite([*origin, *steps, angle, *pivot]).all():
        raise InputError("the IRAP header is damaged")
    x, y = (
        o + step * np.arange(n) for o, step, n in zip(origin, steps, (columns, rows), strict=True)
    )
    corner, pivot = complex(x.min(), y.min()), complex(*pivot)
    moved = pivot + (corner - pivot) * np.exp(1j * np.radians(angle)) - corner
    return Nodes(x + moved.real, y + moved.imag, values.reshape(rows, columns), None, -angle)


def nzvm(file: Path) -> Nodes:
    """The counts of latitudes and longitudes, a line of each, then a row for each latitude."""
    lines = [
        (n, row) for n, row in enumerate(numbers_in(read_text(file).split("\n")), 1) if row.size
    ]
    if len(lines) < 4 or len(lines[0][1]) != 2:
        raise InputError("an NZVM grid starts with its counts of latitudes and longitudes")
    check_nodes(lines[0][1][0], lines[0][1][1], file.stat().st_size / 2)
    rows, columns = map(int, lines[0][1])
    wanted = {"the latitudes": rows, "the longitudes": columns}
    if len(lines) == 3 + rows:
        wanted |= {f"row {row}": columns for row in range(1, rows + 1)}
    for (name, count), (number, found) in zip(wanted.items(), lines[1:], strict=False):
        if len(found) != count:
            raise InputError(f"line {number} ({name}) has {len(found)} values, not {count}")
    values = np.concatenate([row for _, row in lines[3:]])
    check_count(len(values), rows, columns)
    return Nodes(
        lines[2][1], lines[1][1], values.reshape(rows, columns), "EPSG:4326", positive="up"
    )
