"""Grids listed as rows of x, y and z."""

from pathlib import Path

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.crs import CRSLike, parse_crs
from basincvm.core.errors import InputError, about, listing
from basincvm.readers.gridfiles import Nodes, check_nodes
from basincvm.readers.lattice import evenly, on_lattice
from basincvm.readers.reading import Reading
from basincvm.readers.tables import levels
from basincvm.readers.tables.positions import BY_ORDER, crs_of, has_positions, positions
from basincvm.readers.tables.sources import open_table
from basincvm.readers.tables.table import Columns, Table


def read(
    file: Path, crs: CRSLike | None, columns: Columns | None, variable: str | None, reading: Reading
) -> Nodes:
    with about(None if columns else "not a readable grid, nor a table of its nodes"):
        table = open_table(file, ({"z": variable} if variable else {}) | dict(columns or {}))
    reading.notes += table.notes
    table.reading, table.notes, table.takes_null = reading, reading.notes, False
    is_unnamed = not table.has_header or (len(table.headings) == 3 and not has_positions(table))
    if is_unnamed and not columns:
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
    if len(north) * len(east) > 200 * len(i) or _share_touching(i, j) < 0.6:
        raise InputError("its nodes lie on no grid; read scattered points with read_picks")
    values, own = np.full((len(north), len(east)), np.nan), table.numbers(column, True)[known]
    values[j, i] = own
    if (twice := (values[j, i] != own) & ~np.isnan(own)).any():
        raise InputError(f"{table.where(np.flatnonzero(known)[twice])}: the node is given again")
    if lattice.moved > 1e-3:
        reading.note(f"nodes moved by up to {lattice.moved:.1%} of a step, onto a grid")
    stated = heading.positive or table.stated.positive
    stated = stated or ("up" if role == "thickness" or (role == "z" and table.has_header) else None)
    # In a plain table, a level that no heading calls a depth is an elevation unless told.
    is_plain = table.kind.startswith("a table") and heading.role is None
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


def _share_touching(i: Array, j: Array) -> float:
    """Of the nodes, those that have a neighbour to the east or north."""
    filled = np.zeros((j.max() + 2, i.max() + 2), bool)
    filled[j, i] = True
    return float(np.mean(filled[j, i + 1] | filled[j + 1, i]))


def _check_order(table: Table) -> None:
    """On a grid, x and y repeat far more than the level does."""
    if len(table.headings) < 3:
        raise InputError("not a readable grid: it is no known format, nor rows of x y z")
    columns = [table.peek(column)[:100_000] for column in range(len(table.headings))]
    counts, size = [len(np.unique(own)) for own in columns], len(columns[0])
    if len(counts) > 3:  # inline and crossline often come first
        is_open = not any((own % 1).any() or own.max() > 2e4 for own in columns[:2])
        is_open |= counts[0] * counts[1] > 4 * size
    else:
        others = [counts[2] * own for own in counts[:2] if counts[2] > 1]
        is_open = counts[0] * counts[1] > 1.5 * size and any(size == own for own in others)
    if is_open:
        raise InputError(
            f"the table has {len(counts)} columns and no header, and may not be x, y, z; "
            "say which is which, as in columns={'x': 2, 'y': 3, 'z': 1}"
        )
    if len(counts) > 3:
        table.note(f"of its {len(counts)} columns, the first three are taken as x, y and z")


def _level(table: Table) -> tuple[str | None, int]:
    if level := levels.level_column(table):
        return level
    if len(free := table.free_numbers()) != 1:
        names = listing(repr(table.headings[column].text) for column in free)
        raise table.missing("z", f"the level{f' (it could be {names})' * bool(free)}")
    return table.headings[free[0]].role, free[0]
