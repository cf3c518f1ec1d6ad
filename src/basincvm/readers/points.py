"""A table of positions at which to query a model."""

from typing import Any

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError, about
from basincvm.readers.sources import open_plain, source_name


def read_points(source: Any) -> dict[str, Array]:
    """x, y, and z or depth, in metres."""
    with about(source_name(source)):
        table = open_plain(source)
        levels = [role for role in ("z", "depth") if table.find(role) is not None]
        if len(levels) != 1 or table.find("x") is None or table.find("y") is None:
            raise InputError("its header must name x, y, and either z (elevation) or depth")
        points = {}
        for role in ("x", "y", *levels):
            column = table.need(role)
            points[role] = table.numbers(column) * table.factor(column, "length")
            if np.isnan(points[role]).any():
                raise InputError(f"{table.where(np.isnan(points[role]))}: {role} is missing")
        return points
