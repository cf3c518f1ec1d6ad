"""A table of positions at which to query a model."""

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.crs import CRSLike, parse_crs
from basincvm.core.errors import InputError, about
from basincvm.readers.tables.positions import has_positions, positions
from basincvm.readers.tables.sources import TableSource, open_plain, source_name


def read_points(source: TableSource, crs: CRSLike | None = None) -> dict[str, Array]:
    """x and y in `crs`, and z or depth in metres."""
    with about(source_name(source)):
        table = open_plain(source)
        levels = [role for role in ("z", "depth") if table.find(role) is not None]
        if len(levels) != 1 or not has_positions(table):
            raise InputError("its header must name x, y, and either z (elevation) or depth")
        (x, y), column = positions(table, parse_crs(crs)), table.need(*levels)
        points = {"x": x, "y": y, levels[0]: table.numbers(column) * table.factor(column, "length")}
        for role, values in points.items():
            if np.isnan(values).any():
                raise InputError(f"{table.where(np.isnan(values))}: {role} is missing")
        return points
