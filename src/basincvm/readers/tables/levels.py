"""Which column of a table gives the elevation of a pick, and which way up it is."""

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError
from basincvm.core.units import find_factor, upward
from basincvm.readers.tables.table import Table

# In order of preference.
DEPTH_ROLES = ["z", "tvdss", "tvd", "md", "depth"]
LEVEL_ROLES = [*DEPTH_ROLES, "thickness", "twt", "owt", "time", "level"]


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
    table: Table,
    role: str | None,
    column: int,
    values: Array,
    positive: str | None,
    kb: Array | None,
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
                "add a KB column, name it with columns={'kb': ...}, or give wells="
            )
        return _below_rig(table, title, values, positive, kb)
    if role == "depth" and kb is not None and positive is None:
        if "kb" in table.chosen:
            return _below_rig(table, title, values, positive, kb)
        raise InputError(
            f"{title!r} could be below the KB or below sea level; "
            f"say which with columns={{'md': {title!r}}} or columns={{'tvdss': {title!r}}}"
        )
    if positive == "down" and title.casefold().startswith("elev"):
        table.note(f"{title!r} is read as a depth, because of positive='down'")
    if positive is not None:
        return upward(positive) * values
    if role == "z":
        return values
    if role == "tvdss":
        return _tvdss_sign(table, title, values) * values
    if role is None and table.has_header and np.nanmedian(values) < 0:
        return values
    subject = "the level" if role == "level" else repr(title)
    raise InputError(
        f"{subject} could be an elevation or a depth. Give positive='up' for elevation, or "
        "positive='down' for depth below sea level"
        + ("; or, if it is a two-way time, unit='ms' or 's'" if role != "depth" else "")
    )


def is_time(table: Table, role: str | None, column: int, unit: str | None) -> bool:
    label = unit or table.headings[column].unit
    return role in ("twt", "owt", "time") or bool(label and find_factor("time", label))


def two_way_times(
    table: Table, role: str | None, column: int, values: Array, unit: str | None
) -> Array:
    """Seconds, positive down. No reflection is as early as 20 ms or as late as 20 s."""
    if unit is None and table.headings[column].unit is None:
        unit = "ms" if np.nanmax(np.abs(values)) > 20 else "s"
    sign = -1 if np.nanmedian(values) < 0 else 1  # Petrel's times are negative
    return values * table.factor(column, "time", unit) * sign * (2 if role == "owt" else 1)


def lengths(table: Table, role: str, unit: str | None) -> Array | None:
    """A column that goes with the level, such as the KB, in metres."""
    column = table.find(role)
    if column is None:
        return None
    own, level = table.headings[column].unit, level_column(table)
    given = unit if unit and find_factor("length", unit) else None
    values = table.numbers(column, nan_is_null=True)
    values[values == -999] = np.nan
    if table.unit_column(column) is not None:
        return values * table.to_metres(column, own or given, values)
    stated = level and table.headings[level[1]].unit
    stated = stated if stated and find_factor("length", stated) not in (None, 1) else None
    if level and (units := table.unit_column(level[1])) is not None:
        stated = next(
            (u for u in table.words(units) if find_factor("length", u) not in (None, 1)), None
        )
    if own is None and unit is None and stated:
        raise InputError(
            f"the level is in {stated}, but {table.headings[column].text!r} states no unit; "
            "add it to the heading, or give unit="
        )
    return values * table.factor(column, "length", own or given)


def without_999(table: Table, values: Array, x: Array, y: Array, column: int) -> Array:
    """-999 is a common null, and also a common elevation. The other picks show which."""
    suspect = values == -999
    others = ~suspect & ~np.isnan(values + x)
    if not suspect.any() or table.null:
        return values
    if not others.any() or not values[others].min() - 100 < -999 < values[others].max() + 100:
        return np.where(suspect, np.nan, values)
    names = table.find("horizon")
    for row in np.flatnonzero(suspect)[:100]:
        near = others if names is None else others & (table.texts(names) == table.cells[row, names])
        nearest = np.argsort(np.hypot(x[near] - x[row], y[near] - y[row]))[:8]
        if not (np.abs(values[near][nearest] + 999) < 50).any():
            raise InputError(
                f"{table.where(suspect)}: {table.headings[column].text} is -999. Give null=-999 "
                "if that marks a missing pick, or null='' if it is a real level"
            )
    table.note(f"-999 agrees with the picks around it and is kept: {table.where(suspect)}")
    return values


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
