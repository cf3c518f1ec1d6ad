"""Grids listed as rows of x, y and z."""

from pathlib import Path
from typing import Any

import numpy as np

from basincvm.core.crs import parse_crs
from basincvm.core.errors import InputError, listing
from basincvm.readers.gridfiles import Nodes, check_nodes
from basincvm.readers.lattice import evenly, on_lattice
from basincvm.readers.reading import Reading
from basincvm.readers.tables import levels
from basincvm.readers.tables.positions import BY_ORDER, crs_of, positions
from basincvm.readers.tables.sources import open_table
from basincvm.readers.tables.table import Columns, Table


def read(
    file: Path, crs: Any, columns: Columns | None, variable: str | None, reading: Reading
) -> Nodes:
    table = open_table(file, ({"z": variable} if variable else {}) | dict(columns or {}))
    reading.notes += table.notes
    table.reading, table.notes, table.takes_null = reading, reading.notes, False
    if not table.has_header and not columns:
        _check_order(table)
        table.assume({"x": 0, "y": 1, "level": 2}, BY_ORDER)
    system = crs_of(table, crs)
    if system is None and table.find("x") is None and table.find("lon") is not None:
        system = parse_crs("EPSG:4326")
    x, y = positions(table, system)
    role, column = _level(table)
    known, heading = ~np.isnan(x), table.headings[column]
    lattice = on_lattice(x[known], y[known], system, "read scattered points with read_picks")
    (east, i), (north, j) = evenly(lattice.x, lattice.i), evenly(lattice.y, lattice.j)
    check_nodes(len(north), len(east))
    if len(north) * len(east) > 50 * len(i):
        raise InputError("its nodes lie on no grid; read scattered points with read_picks")
    values, own = np.full((len(north), len(east)), np.nan), table.numbers(column, True)[known]
    values[j, i] = own
    if (twice := (values[j, i] != own) & ~np.isnan(own)).any():
        raise InputError(f"{table.where(np.flatnonzero(known)[twice])}: the node is given again")
    if lattice.moved > 1e-3:
        reading.note(f"nodes moved by up to {lattice.moved:.1%} of a step, onto a grid")
    stated = heading.positive or table.stated.positive
    stated = stated or ("up" if role == "thickness" or (role == "z" and table.has_header) else None)
    is_plain = len(table.headings) == 3 and "z" not in table.chosen and not table.has_header
    if heading.unit is None:
        table.factor(column, "length")  # which refuses a unit that is not known
    return Nodes(
        table.kind + ", of the nodes of a grid",
        east,
        north,
        values,
        lattice.crs,
        lattice.azimuth,
        table.unit(column) or ("ms" if role in ("twt", "owt", "time") else None),
        stated or ("up" if is_plain else None),
        is_stated=bool(stated),
        is_doubtful=is_plain and not stated,
        name=heading.text,
        is_placed=True,
    )


def _check_order(table: Table) -> None:
    """On a grid, x and y repeat far more than the level does."""
    if len(table.headings) < 3:
        raise InputError("not a readable grid: it is no known format, nor rows of x y z")
    counts = [len(np.unique(table.peek(c)[:100_000])) for c in range(len(table.headings))]
    size = min(len(table), 100_000)
    if len(counts) == 3 and counts[0] * counts[1] <= 4 * size:
        return
    others = [counts[2] * counts[c] for c in (0, 1) if counts[2] > 1]
    if len(counts) > 3 or any(size <= product <= 1.5 * size for product in others):
        raise InputError(
            f"the table has {len(counts)} columns and no header, and may not be x, y, z; "
            "say which is which, as in columns={'x': 2, 'y': 3, 'z': 1}"
        )


def _level(table: Table) -> tuple[str | None, int]:
    if level := levels.level_column(table):
        return level
    if len(free := table.free_numbers()) != 1:
        names = listing(repr(table.headings[column].text) for column in free)
        raise table.missing("z", f"the level{f' (it could be {names})' * bool(free)}")
    return table.headings[free[0]].role, free[0]
