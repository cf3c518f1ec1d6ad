"""Interval velocities from a vertical seismic profile."""

from pathlib import Path
from typing import Any

import numpy as np

from basincvm.core.arrays import number
from basincvm.core.errors import InputError, about
from basincvm.core.log import Log
from basincvm.readers.table import Columns, Null, open_table, source_name


def read_vsp(
    source: Any,
    *,
    columns: Columns | None = None,
    well: str | None = None,
    kb: float | None = None,
    null: Null = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Log:
    """Read a table of depth, Vp and perhaps Vs and density along one well.

    Units are SI unless the headings state others, as in "Vp (km/s)". `well` (by default the
    file's name) and `kb` are as in `read_sonic`; the other options are those of `read_picks`.
    """
    with about(source_name(source)):
        table = open_table(source, columns, null=null, decimal=decimal, sheet=sheet)
        depth = next((c for r in ("md", "depth", "tvd") if (c := table.find(r)) is not None), None)
        if depth is None:
            raise table.missing("md", "the depth")
        md = table.numbers(depth) * table.factor(depth, "length")
        if np.isnan(md).any():
            raise InputError(f"{table.where(np.isnan(md))}: the depth is missing")
        order = np.argsort(md, kind="stable")
        table.need("vp")
        curves: dict[str, Any] = {
            role: table.numbers(column, nan_is_null=True)[order] * table.factor(column, quantity)
            for role, quantity in [("vp", "velocity"), ("vs", "velocity"), ("rho", "density")]
            if (column := table.find(role)) is not None
        }
        z = None if kb is None else number("kb", kb) - md[order]
        log = Log(md[order], **curves, z=z, well=well or Path(table.name).stem)
    log.inputs, log.notes = table.inputs, tuple(table.notes)
    return log.despiked()
