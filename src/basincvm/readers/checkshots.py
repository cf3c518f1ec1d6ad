"""Times measured down a well: checkshots, time-depth tables and VSP."""

from pathlib import Path
from typing import Any, Unpack

import numpy as np

from basincvm.core.arrays import Array, number
from basincvm.core.errors import InputError, about
from basincvm.core.log import Log
from basincvm.core.times import TimeDepth
from basincvm.readers.tables import levels
from basincvm.readers.tables.sources import Null, TableLayout, TableSource, open_table, source_name
from basincvm.readers.tables.table import Columns, Table


def read_checkshots(
    source: TableSource,
    *,
    columns: Columns | None = None,
    unit: str | None = None,
    positive: str | None = None,
    kb: float | None = None,
    null: Null = None,
    **layout: Unpack[TableLayout],
) -> list[TimeDepth]:
    """Read checkshots or a time-depth table: one `TimeDepth` for each well in it.

    It needs a column of one-way or two-way time, and one of elevation or depth. `kb` is for depths
    measured from the rig; the other options are those of `read_picks`.
    """
    with about(source_name(source)):
        table = open_table(source, columns, null, layout)
        twt, z = _times(table), _elevations(table, unit, positive, kb)
        places = [table.numbers(c) for role in "xy" if (c := table.find(role)) is not None]
        curves = []
        for well, rows in _wells(table).items():
            rows = _descending(table, rows, twt, z)
            x, y = [float(p[rows].mean()) for p in places] if len(places) == 2 else (None, None)
            with about(f"well {well!r}"):
                curves.append(TimeDepth(twt[rows], z[rows], x, y, well))
            curves[-1].inputs = table.inputs
        table.reading.span("z", z, "m")
        table.reading.span("twt", twt, "s")
    return curves


def read_vsp(
    source: TableSource,
    *,
    well: str | None = None,
    columns: Columns | None = None,
    unit: str | None = None,
    positive: str | None = None,
    kb: float | None = None,
    null: Null = None,
    **layout: Unpack[TableLayout],
) -> Log:
    """Read a VSP or checkshots as a `Log` of interval velocities, for `fit_logs`.

    The table gives depth and either Vp (and Vs, density), or vertical P times (and a one-way
    "S time"). `well` names the log, or picks one of several in the file.
    """
    with about(source_name(source)):
        table = open_table(source, columns, null, layout)
        wells = _wells(table)
        if len(wells) > 1 and well not in wells:
            raise InputError(f"it holds several wells; give well= one of {list(wells)}")
        name, rows = (well, wells[well]) if well in wells else next(iter(wells.items()))
        md, z = _depths(table, unit, positive, kb)
        curves: dict[str, Any] = {}
        shots = None
        if table.find("vp") is not None:
            rows = rows[np.argsort(md[rows], kind="stable")]
            for role, quantity in [("vp", "velocity"), ("vs", "velocity"), ("rho", "density")]:
                if (column := table.find(role)) is not None:
                    table.take(column, f"{role} in {table.headings[column].unit or 'SI units'}")
                    curves[role] = table.numbers(column, True)[rows] * table.factor(
                        column, quantity
                    )
            md, z = md[rows], None if z is None else z[rows]
        else:
            twt, level = _times(table), -md if z is None else z
            rows = _descending(table, rows, twt, level)
            drop = -np.diff(level[rows])
            curves["vp"] = 2 * drop / np.diff(twt[rows])
            if (column := table.find("stime")) is not None:
                times = levels.two_way_times(
                    table, "owt", column, table.numbers(column, True), None
                )
                curves["vs"] = 2 * drop / np.diff(times[rows])
            shots = md[rows], None if z is None else z[rows]
            md, z = _middles(md[rows]), None if z is None else _middles(z[rows])
        log = Log(md, **curves, z=z, well=well or str(name))
    table.reading.span("Vp", log.vp, "m/s")
    log.inputs, log.notes, log._levels = table.inputs, tuple(table.notes), shots
    return log.despiked()


def _wells(table: Table) -> dict[str, Array]:
    column = table.wells()
    return (
        {Path(table.name).stem: np.arange(len(table))} if column is None else table.groups(column)
    )


def _times(table: Table) -> Array:
    roles = sorted(["twt", "owt"], key=lambda role: role not in table.chosen)
    role = next((role for role in roles if table.find(role) is not None), None)
    if role is None and (column := table.find("time")) is not None:
        title = table.headings[column].text
        raise InputError(
            f"{title!r} could be one-way or two-way; "
            f"say which with columns={{'owt': {title!r}}} or columns={{'twt': {title!r}}}"
        )
    column = table.need(role or "twt")
    values = table.numbers(column)
    return (
        values
        if np.isnan(values).all()
        else levels.two_way_times(table, role, column, values, None)
    )


def _elevations(table: Table, unit: str | None, positive: str | None, kb: float | None) -> Array:
    role = next((r for r in levels.DEPTH_ROLES if r in table.chosen), None)
    found = [(r, c) for r in levels.DEPTH_ROLES if (c := table.find(r)) is not None]
    # An "Elevation" that is the same all down the well is that of its head.
    changing = [
        r
        for r, c in sorted(found, key=lambda own: table.headings[own[1]].loose)
        if len(np.unique(table.peek(c))) > 1
    ]
    role = role or next(iter(changing), found[0][0] if found else "z")
    column = table.need(role)
    values = table.numbers(column) * table.factor(column, "length", unit)
    rig = levels.lengths(table, "kb", unit) if kb is None else np.full(len(table), number("kb", kb))
    role = "md" if role == "depth" and kb is not None else role
    return levels.elevations(table, role, column, values, unit, positive, rig)


def _depths(
    table: Table, unit: str | None, positive: str | None, kb: float | None
) -> tuple[Array, Array | None]:
    """md, and elevations where the table or `kb` gives them."""
    placed = kb is not None or table.find("z", "tvdss", "kb") is not None
    z = _elevations(table, unit, positive, kb) if placed else None
    column = table.find("md", "depth", "tvd")
    if column is None and z is not None:
        md = (kb or np.nanmax(z)) - z
    else:
        column = table.need("md", "depth", "tvd")
        md = table.numbers(column) * table.factor(column, "length", unit)
        label, evidence = table.unit_read(column, unit)
        table.take(column, f"md in {label}", evidence)
    if np.isnan(md).any():
        raise InputError(f"{table.where(np.isnan(md))}: the depth is missing")
    return md, z


def _descending(table: Table, rows: Array, twt: Array, z: Array) -> Array:
    """The usable rows from the top down. A level that was shot twice keeps its first time."""
    blank = np.isnan(twt[rows] + z[rows])
    if blank.any():
        table.note(
            f"skipped {blank.sum()} level(s) with a blank or null: {table.where(rows[blank])}"
        )
    rows = rows[~blank][np.argsort(-z[rows[~blank]], kind="stable")]
    repeated = np.diff(z[rows], prepend=np.inf) == 0
    if repeated.any():
        table.note(f"skipped {repeated.sum()} repeated level(s): {table.where(rows[repeated])}")
    rows = rows[~repeated]
    early = np.diff(twt[rows], prepend=-np.inf) <= 0
    if early.any():
        raise InputError(f"{table.where(rows[early])}: the time is no later than that above it")
    return rows


def _middles(values: Array) -> Array:
    return (values[1:] + values[:-1]) / 2
