"""Which way up a column of levels is, by the evidence that its table holds."""

from collections.abc import Iterator

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError
from basincvm.core.units import find_factor
from basincvm.readers.tables.headings import letters
from basincvm.readers.tables.table import Table

_OPPOSITE = {"up": "down", "down": "up"}
_DATUM = r"e?df|e?rt|eref|e?gl|grd|datum|ref|reference|drillfloor|rotarytable|ground|surface|collar"
_REFERENCE = rf"({_DATUM})(level)?(elev(ation)?|z|rl)?(m|ft)?|elev(ation)?({_DATUM})"


def sign_of(
    table: Table,
    role: str | None,
    column: int,
    values: Array,
    kb: Array | None,
    depth: Array | None,
) -> tuple[str, str]:
    """ "up" or "down", and the evidence. `depth` is the same level measured from the rig."""
    heading, title = table.headings[column], table.headings[column].text
    is_negative = np.nanmedian(values) < 0
    measured = by_depth(table, values, kb, depth) if role in ("z", "tvdss", "level") else None
    stated = heading.positive or _in_comments(table, role, column)
    if role == "z" and "z" in table.chosen and not heading.positive:
        check_given(table, column, "up", measured)
        return "up", ""
    if role == "z" and measured and measured[0] == "down" and stated != "down":
        raise InputError(
            f"{title!r} is headed as an elevation, but {measured[1]}. Give positive='down' if it "
            "is a depth below sea level, or positive='up'"
        )
    if measured:
        return measured
    if stated == "down" and is_negative and role == "z" and heading.text[0] not in "zZ":
        table.note(f"{title!r} is mostly negative, so it is read as an elevation; give positive=")
        return "up", "mostly negative values"
    if stated and not (stated == "down" and is_negative and role == "tvdss"):
        return stated, "its heading" if heading.positive else "a comment states the sign"
    if role == "z":
        return "up", ""
    if role == "tvdss":
        return _of_subsea(table, column, values, depth)
    if role is None and table.has_header and is_negative:
        return "up", "mostly negative values"
    subject = "the level" if role == "level" else repr(title)
    rig = next(iter(references(table)), None)
    raise InputError(
        f"{subject} could be an elevation or a depth. Give positive='up' for elevation, or "
        "positive='down' for depth below sea level"
        + (
            f"; or columns={{'kb': {table.headings[rig].text!r}}} for depth below that"
            if rig is not None and role in (None, "depth")
            else ""
        )
        + ("; or, if it is a two-way time, unit='ms' or 's'" if role != "depth" else "")
    )


def references(table: Table) -> list[int]:
    """The columns from which a depth might be measured: the KB, another datum, or the ground."""
    found = [table.find("kb"), *table.matching(_REFERENCE)]
    found += [c for c, own in enumerate(table.headings) if own.role == "z" and own.datum]
    return [column for column in found if column is not None and table.is_numeric(column)]


def check_given(table: Table, column: int, positive: str, measured: tuple[str, str] | None) -> None:
    """The user's word holds, but not in silence against the file's."""
    heading = table.headings[column]
    is_elevation = heading.text.casefold().startswith("elev")
    if measured and measured[0] != positive:
        table.note(f"{heading.text!r} is read as positive {positive}, as asked, but {measured[1]}")
    elif heading.positive == _OPPOSITE[positive]:
        table.note(f"{heading.text!r} is read as positive {positive}, as asked")
    elif is_elevation and positive == "down" and not measured and not heading.positive:
        table.note(f"{heading.text!r} is read as a depth, because of positive='down'")


def by_depth(
    table: Table, values: Array, kb: Array | None, depth: Array | None
) -> tuple[str, str] | None:
    """The sign that the depths along the wells show, if they show one."""
    if depth is None or not (both := ~np.isnan(depth + values)).any() or (depth < 0).any():
        return None
    for name, rig in _rigs(table, kb):
        if (known := both & ~np.isnan(rig)).any():
            level, own = (rig - depth)[known], values[known]
            up, down = np.median(np.abs(level - own)), np.median(np.abs(level + own))
            if 5 * up + 1 < down:
                return "up", f"it equals {name} less the depth"
            if 5 * down + 1 < up:
                return "down", f"it equals the depth less {name}"
    if (wells := well_numbers(table)) is not None:
        # Within a well, the KB drops out.
        wells = np.unique(wells[both], return_inverse=True)[1]
        along, level = (
            own - (np.bincount(wells, own) / np.bincount(wells))[wells]
            for own in (depth[both], values[both])
        )
        slope = along @ level / max(along @ along, 1.0)
        if 0.3 < abs(slope) < 1.1:
            return _trend(slope)
    return None


def _rigs(table: Table, kb: Array | None) -> Iterator[tuple[str, Array]]:
    """In metres. A datum that states no unit has that of the depths."""
    if kb is not None:
        yield "the KB", kb
        return
    depth = table.find("tvd", "md", "depth")
    for column in references(table):
        label = table.unit(column) or (depth is not None and table.unit(depth)) or "m"
        scale = find_factor("length", label) or np.nan
        yield repr(table.headings[column].text), table.peek(column) * scale


def well_numbers(table: Table) -> Array | None:
    """The same number for the rows of a well, told by its name or else by its place."""
    column = table.find("id", "well")
    if column is not None:
        return np.unique(table.texts(column), return_inverse=True)[1]
    x, y = table.find("x", "lon"), table.find("y", "lat")
    if x is None or y is None:
        return np.zeros(len(table), int) if x is None and y is None else None
    return np.unique(np.nan_to_num(table.peek(x) + 1j * table.peek(y)), return_inverse=True)[1]


def _trend(slope: float) -> tuple[str, str]:
    if slope > 0:
        return "down", "it rises with the depth along the well"
    return "up", "it falls with the depth along the well"


def _in_comments(table: Table, role: str | None, column: int) -> str | None:
    """A comment speaks of a column whose own name leaves the sign open."""
    is_named = letters(table.headings[column].name).startswith(("elev", "alt", "height"))
    return None if is_named or role == "depth" else table.stated.positive


def _of_subsea(table: Table, column: int, values: Array, depth: Array | None) -> tuple[str, str]:
    """TVDSS is written with either sign."""
    title, name = table.headings[column].text, letters(table.headings[column].name)
    doubt = ""
    if depth is not None:
        both = ~np.isnan(depth + values)
        if both.sum() > 2 and np.ptp(depth[both]) > 500 and np.ptp(values[both]) > 0:
            correlation = np.corrcoef(depth[both], values[both])[0, 1]
            if abs(correlation) > 0.8:
                return _trend(correlation)
        if both.sum() > 2:  # the KB that each sign implies
            up, down = (depth + values)[both], (depth - values)[both]
            if np.median(down) < -100 or 3 * up.std() + 1 < down.std():
                doubt = ", though the depths along the wells suggest otherwise"
    if (values < 0).any():
        raise InputError(
            f"{title!r} has negative values, and TVDSS is written with either sign. "
            "Give positive='up' if they lie below sea level, or positive='down' if above"
        )
    if doubt or ("tvdss" not in table.chosen and "depth" not in name and "tvd" not in name):
        table.note(
            f"{title!r} is taken to be a depth below sea level{doubt}. Give positive='up' if these "
            "levels lie above it, or positive='down'"
        )
    return "down", "no value is negative"
