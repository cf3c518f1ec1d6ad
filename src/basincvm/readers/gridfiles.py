"""What the readers of grids share; and IRAP classic, as text and binary, and NZVM's .in."""

import re
import struct
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.crs import CRSLike
from basincvm.core.errors import InputError, listing
from basincvm.readers.reading import Reading
from basincvm.readers.text import check_size, read_text

MAX_NODES = 100_000_000

_IRAP_NULL = 9999900.0


class Nodes(NamedTuple):
    """A grid as its file gives it."""

    kind: str
    x: Array
    y: Array
    values: Array
    crs: CRSLike | None = None
    azimuth: float = 0.0
    unit: str | None = None
    positive: str | None = None  # None: the format is used for depths as often as elevations
    is_stated: bool = False  # whether that sign is the file's own word, and not its format's
    is_doubtful: bool = False  # whether it is no more than the default
    packing: tuple[float, float] = (1.0, 0.0)  # the scale and offset that were applied
    name: str = "the values"
    is_placed: bool = False  # whether `crs` has taken account of the one given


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


class Rows(NamedTuple):
    """Reads the values of a text grid. With `as_holes`, a row that lacks some is left empty."""

    reading: Reading
    as_holes: bool = False

    def read(self, text: str, start: int, count: int, length: int, word: str) -> Array:
        """Shape (count, length), from the text after `start`. A row may run over several lines."""
        body, first = text[start:], text.count("\n", 0, start) + 1
        try:
            values = np.array(body.split(), dtype=float)
        except ValueError:
            # In fixed columns a minus sign may touch the number before it.
            body = re.sub(r"(?<=\d)-", " -", body.replace(",", ".").replace("D", "E"))
            values = np.concatenate(numbers_in(re.sub(r"(?m)^!.*", "", body).split("\n"), first))
        if len(values) == count * length:
            return values.reshape(count, length)
        lines = enumerate(numbers_in(re.sub(r"(?m)^!.*", "", body).split("\n"), first), first)
        return self.of_lines([line for line in lines if line[1].size], count, length, word)

    def of_lines(self, lines: list[tuple[int, Array]], count: int, length: int, word: str) -> Array:
        each = len(lines) // count if len(lines) % count == 0 else 0
        starts = range(0, len(lines), each) if each else []
        rows = [np.concatenate([own for _, own in lines[n : n + each]]) for n in starts]
        wrong = [n for n, row in enumerate(rows) if len(row) != length]
        total = sum(len(own) for _, own in lines)
        if not rows or 2 * len(wrong) > count or (each > 1 and total == count * length):
            check_count(total, count, length)
            return np.concatenate([own for _, own in lines]).reshape(count, length)
        for n in wrong:
            is_short = len(rows[n]) < length
            if not (is_short and self.as_holes):
                raise InputError(
                    f"line {lines[n * each][0]} ({word} {n + 1}) has {len(rows[n])} values, not "
                    f"{length}: it holds {total:,} values, but its header says {count} x {length}"
                    + f". Give short_rows='hole' to leave that {word} empty"
                    * is_short
                )
            rows[n] = np.full(length, np.nan)  # which of its values is missing is not known
        if wrong:
            self.reading.warn(f"short {word}(s) {listing(n + 1 for n in wrong)} are left as holes")
        return np.array(rows)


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
    values: Array,
    rows: int,
    columns: int,
    origin: Sequence[float],
    steps: Sequence[float],
    angle: float,
    pivot: Sequence[float],
) -> Nodes:
    """x runs fastest, and the grid is turned anticlockwise about `pivot`."""
    check_count(len(values), rows, columns)
    if not np.isfinite([*origin, *steps, angle, *pivot]).all():
        raise InputError("the IRAP header is damaged")
    x, y = (
        o + step * np.arange(n) for o, step, n in zip(origin, steps, (columns, rows), strict=True)
    )
    corner, centre = complex(x.min(), y.min()), complex(*pivot)
    moved = centre + (corner - centre) * np.exp(1j * np.radians(angle)) - corner
    return Nodes(
        "an IRAP grid", x + moved.real, y + moved.imag, values.reshape(rows, columns), None, -angle
    )


def nzvm(file: Path, reader: Rows) -> Nodes:
    """The counts of latitudes and longitudes, a line of each, then a row for each latitude."""
    lines = [
        (n, row) for n, row in enumerate(numbers_in(read_text(file).split("\n")), 1) if row.size
    ]
    if len(lines) < 4 or len(lines[0][1]) != 2:
        raise InputError("an NZVM grid starts with its counts of latitudes and longitudes")
    check_nodes(lines[0][1][0], lines[0][1][1], file.stat().st_size / 2)
    rows, columns = map(int, lines[0][1])
    wanted = {"the latitudes": rows, "the longitudes": columns}
    for (name, count), (number, found) in zip(wanted.items(), lines[1:], strict=False):
        if len(found) != count:
            raise InputError(f"line {number} ({name}) has {len(found)} values, not {count}")
    values = reader.of_lines(lines[3:], rows, columns, "row")
    return Nodes("an NZVM grid", lines[2][1], lines[1][1], values, "EPSG:4326", positive="up")
