"""Which column of a table gives the elevation of a pick, and which way up it is."""

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError
from basincvm.core.units import upward
from basincvm.readers.table import Table

# In order of preference.
LEVEL_ROLES = ["z", "tvdss", "tvd", "md", "depth", "thickness", "twt", "owt", "time"]


def level_column(table: Table) -> tuple[str, int] | None:
    """The role and column that the level of each pick comes from."""
    chosen = [role for role in LEVEL_ROLES if role in table.chosen and role != "md"]
    for role in chosen or LEVEL_ROLES:
        column = table.find(role)
        if column is not None:
            if role == "z" and not chosen:
                _check_not_wellhead(table, column)
            return role, column
    return None


def elevations(
    table: Table, role: str | None, column: int, values: Array, positive: str | None, kb: Array | None
) -> Array:
    """Elevations (or thicknesses) from a column's `values` in metres."""
    title = table.headings[column].text
    if role == "thickness":
        if (values < 0).any():
            raise InputError(f"{table.where(values < 0)}: {title} is negative")
        return values
    if role in ("md", "tvd"):
        if kb is None:
            raise InputError(
                f"{title!r} is measured from the rig, so its elevation is needed: "
                "add a KB column, or name it with columns={'kb': ...}"
            )
        return _below_rig(table, title, values, positive, kb)
    if role == "depth" and kb is not None and positive is None:
        if "kb" in table.chosen:
            return _below_rig(table, title, values, positive, kb)
        raise InputError(
            f"{title!r} could be below the KB or below sea level; "
            f"say which with columns={{'md': {title!r}}} or columns={{'tvdss': {title!r}}}"
        )
    if positive is not None:
        return upward(positive) * values
    if role == "z":
        return values
    if role == "tvdss":
        return _tvdss_sign(table, title, values) * values
    if role is None and table.has_header and np.nanmedian(values) < 0:
        return values
    raise InputError(
        f"{title!r} could be an elevation or a depth. Give positive='up' for elevation, or "
        "positive='down' for depth below sea level"
    )


def _below_rig(table: Table, title: str, values: Array, positive: str | None, kb: Array) -> Array:
    depth = -values if positive == "up" else values
    if (depth < 0).any():
        raise InputError(
            f"{table.where(depth < 0)}: {title} is above the rig. "
            "If the column counts upward, give positive='up'"
        )
    lacking = np.isnan(kb) & ~np.isnan(depth)
    if lacking.any():
        raise InputError(f"{table.where(lacking)}: the KB elevation is missing")
    return kb - depth


def _tvdss_sign(table: Table, title: str, values: Array) -> float:
    """TVDSS is written with either sign. A depth along the well shows which."""
    for role in ("tvd", "md", "depth"):
        column = table.find(role)
        if column is not None:
            depth = table.numbers(column, nan_is_null=True) * table.factor(column, "length")
            both = ~np.isnan(depth + values)
            if both.sum() > 2 and np.ptp(depth[both]) > 500 and np.ptp(values[both]) > 0:
                correlation = np.corrcoef(depth[both], values[both])[0, 1]
                if abs(correlation) > 0.8:
                    return -np.sign(correlation)
    if not (values < 0).any():
        return -1.0
    raise InputError(
        f"{title!r} has negative values, and TVDSS is written with either sign. "
        "Give positive='up' if they lie below sea level, or positive='down' if above"
    )


def _check_not_wellhead(table: Table, column: int) -> None:
    """Beside a depth, a column "Elevation" is often that of the wellhead."""
    others = [c for r in ("md", "tvd", "depth") if (c := table.find(r)) is not None]
    if not others or table.find("kb") is not None:
        return
    values = table.numbers(column, nan_is_null=True)
    if np.mean(values < 0) > 0.25:
        return
    well = table.find("well")
    if well is not None:
        wells = table.texts(well).tolist()
        if len(set(zip(wells, values.tolist(), strict=True))) > 1.2 * len(set(wells)):
            return
    title, depth = table.headings[column].text, table.headings[others[0]].text
    raise InputError(
        f"{title!r} could be the elevation of the pick, or of the wellhead from which {depth!r} "
        f"is measured; say which with columns={{'z': {title!r}}} or columns={{'kb': {title!r}}}"
    )
