"""Which column of a table gives the elevation of a pick, and which way up it is."""

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError
from basincvm.core.units import find_factor, upward
from basincvm.readers import nulls
from basincvm.readers.tables import signs, wellheads
from basincvm.readers.tables.table import Table
from basincvm.readers.vertical import MEANINGS

# In order of preference.
DEPTH_ROLES = ["z", "tvdss", "tvd", "md", "depth"]
LEVEL_ROLES = [*DEPTH_ROLES, "thickness", "twt", "owt", "time", "level"]
_COMPANIONS = {"kb": "KB elevation", "ground": "ground elevation", "md": "md", "sigma": "error"}


def level_column(table: Table) -> tuple[str, int] | None:
    """The role and column that the level of each pick comes from."""
    for role in LEVEL_ROLES:
        if role in table.chosen and role != "md":
            return role, table.chosen[role]
    # Without a column of horizons, "Depth_bsl" names its horizon, as in any wide table.
    is_long = table.find("horizon") is not None or table.find("x", "lon", loosely=False) is None
    blank = None
    for loosely in (False, True) if is_long else (False,):
        for role in LEVEL_ROLES:
            # Z_TVDSS outranks a depth along the hole, as TVDSS does.
            is_first = is_long and role == "tvdss" and table.find("md", "tvd") is not None
            column = table.find(role, loosely=loosely or is_first)
            if column is None or (role == "z" and wellheads.is_ground(table, column)):
                continue
            if not table.is_blank(column):
                return role, column
            blank = blank or (role, column)
    return blank


def elevations(
    table: Table,
    role: str | None,
    column: int,
    values: Array,
    unit: str | None,
    positive: str | None,
    kb: Array | None,
) -> Array:
    """Elevations (or thicknesses) from a column's `values`, which are in metres by now."""
    heading = table.headings[column]
    title, (label, of_unit) = heading.text, table.unit_read(column, unit)
    if role == "thickness":
        if (values < 0).any():
            raise InputError(f"{table.where(values < 0)}: {title} is negative")
        table.take(column, f"thickness in {label}", of_unit)
        return values
    if datum := datum_of(table, role, positive):
        if datum == "ground":
            kb = lengths(table, "ground", unit)
        if kb is None:
            likely = [repr(table.headings[own].text) for own in signs.references(table)]
            raise InputError(
                f"{title!r} is measured from the rig, so its elevation is needed: add a KB "
                f"column, name it with columns={{'kb': {[*likely, '...'][0]}}}, or give wells="
            )
        table.take(
            column, f"{'vertical ' * (role == 'tvd')}depth below the {datum} in {label}", of_unit
        )
        return _below_rig(table, title, values, positive, kb)
    if role == "depth" and kb is not None and positive is None:
        raise InputError(
            f"{title!r} could be below the KB or below sea level; "
            f"say which with columns={{'md': {title!r}}} or columns={{'tvdss': {title!r}}}"
        )
    depth = _along_well(table, column, unit)
    if positive is None:
        positive, of_sign = signs.sign_of(table, role, column, values, kb, depth)
    else:
        upward(positive)
        measured = signs.by_depth(table, values, kb, depth) if role in ("z", "tvdss") else None
        signs.check_given(table, column, positive, measured)
        of_sign = "positive="
        if role in ("depth", None) and positive == "down":
            _check_datum(table, column)
    table.take(column, f"{MEANINGS[positive]} in {label}", of_sign, of_unit)
    return upward(positive) * values


def datum_of(table: Table, role: str | None, positive: str | None) -> str | None:
    """ "KB" or "ground", for a level that does not count from the sea."""
    if role in ("md", "tvd"):
        return "ground" if "ground" in table.chosen and table.find("kb") is None else "KB"
    if role in ("depth", None) and positive is None:
        return "KB" if "kb" in table.chosen else "ground" if "ground" in table.chosen else None
    return None


def _check_datum(table: Table, column: int) -> None:
    heading = table.headings[column]
    if "kb" in table.chosen or heading.datum or table.stated.below_ground:
        table.note(
            f"{heading.text!r} is read as below sea level, because of positive='down'. For a depth "
            "below a column of elevations, leave that out and give columns={'kb': ...}"
        )


def _along_well(table: Table, level: int, unit: str | None) -> Array | None:
    """In metres, any other column that measures the same picks from the rig."""
    try:
        column = table.find("tvd", "md", "depth")
    except InputError:  # it is only evidence
        return None
    if column is None or column == level:
        return None
    labels = table.unit(column), unit, table.unit(level), "m"
    return table.peek(column) * next(filter(None, (find_factor("length", u or "") for u in labels)))


def is_time(table: Table, role: str | None, column: int, unit: str | None) -> bool:
    label = unit or table.headings[column].unit
    return role in ("twt", "owt", "time") or bool(label and find_factor("time", label))


def two_way_times(
    table: Table, role: str | None, column: int, values: Array, unit: str | None
) -> Array:
    """Seconds, positive down. No reflection is as early as 20 ms or as late as 20 s."""
    label, evidence = table.unit_read(column, unit, "s")
    is_bare = not table.headings[column].unit and not find_factor("time", table.unit(column) or "")
    if unit is None and is_bare:
        unit = label = "ms" if np.nanmax(np.abs(values)) > 20 else "s"
        evidence = "the size of the values"
    sign = -1 if np.nanmedian(values) < 0 else 1  # Petrel's times are negative
    kind = f"{'negative ' * (sign < 0)}{'one' if role == 'owt' else 'two'}-way time"
    table.take(column, f"{kind} in {label}", evidence)
    return values * table.factor(column, "time", unit) * sign * (2 if role == "owt" else 1)


def lengths(table: Table, role: str, unit: str | None) -> Array | None:
    """A column that goes with the level, such as the KB, in metres."""
    column = table.find(role)
    if column is None:
        return None
    own, level = table.unit(column), level_column(table)
    given = unit if unit and find_factor("length", unit) else None
    values = table.numbers(column, nan_is_null=True)
    values[values == -999] = np.nan
    if table.headings[column].text not in table.reading.facts:
        label, evidence = table.unit_read(column, None if own else given)
        table.take(column, f"{_COMPANIONS[role]} in {label}", evidence)
    if table.unit_column(column) is not None:
        return values * table.to_metres(column, own or given, values)
    stated = level and other_than_metres(table, level[1])
    if own is None and unit is None and stated and level and level[1] != column:
        raise InputError(
            f"the level is in {stated}, but {table.headings[column].text!r} states no unit; "
            "add it to the heading, or give unit="
        )
    return values * table.factor(column, "length", own or given)


def other_than_metres(table: Table, column: int) -> str | None:
    """A unit of length that a column states, if it is not the metre."""
    units = table.unit_column(column)
    labels = [table.unit(column) or ""] if units is None else dict.fromkeys(table.words(units))
    return next((own for own in labels if find_factor("length", own) not in (None, 1)), None)


def check_markers(table: Table, column: int, values: Array, horizons: list[Array]) -> None:
    """Numbers that stand alone where others would be null. `null` says that they were seen."""
    if table.null:
        return
    title = table.headings[column].text
    for rows in horizons:
        own = values[rows]
        marker = 0.0 if nulls.has_stray_zeros(own) else nulls.undeclared(own)
        if marker is not None and abs(marker) > 9000:
            raise InputError(
                f"{table.where(rows[own == marker])}: {title} is {marker:.10g}. Give "
                f"null={marker:.10g} if that marks a missing pick, or null='' if it is a real level"
            )
        if marker is not None and np.count_nonzero(~np.isnan(own)) > 3:
            table.note(
                f"{table.where(rows[own == marker])}: {title} is {marker:g}, far from the other "
                f"picks. Give null={marker:g} if that marks a missing one, or null=''"
            )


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
    if not table.null and nulls.has_stray_zeros(used := np.where(np.isnan(depth), np.nan, kb), 50):
        table.note(
            f"{table.where(used == 0)}: the KB is 0, far from those of the other wells. Correct it "
            "or, if it is real, give null=''"
        )
    return kb - depth
