"""Telling the elevation of a pick from that of the wellhead above it."""

import re

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError, listing
from basincvm.core.units import find_factor
from basincvm.readers.tables.headings import letters, words_of
from basincvm.readers.tables.signs import well_numbers
from basincvm.readers.tables.table import Table

_HORIZON_WORD = re.compile(
    r"tops?|base|basement|bedrock|fm|formation|gp|group|mbr|unconformity|moho|seabed|"
    r"\w+(cene|zoic|assic|aceous|ernary|tiary|ogene)|permian|devonian|cambrian|carboniferous"
)
_INTERVAL = r"(depth)?from(depth)?|(top|base|bottom)(m|ft)?|depthto.+"
_CODES = {"id", "fid", "objectid", "code", "no", "number", "index", "year", "inline", "crossline"}


def is_horizon_name(text: str) -> bool:
    return any(_HORIZON_WORD.fullmatch(word) for word in words_of(text))


def is_ground(table: Table, column: int) -> bool:
    """Whether an "Elevation" is plainly that of the ground, beside a depth that gives the pick."""
    if (depth := table.find("md", "tvd", "tvdss", "depth")) is None:
        return False
    if table.headings[column].datum is not None:
        return True
    kb = table.find("kb")
    if kb is None:
        return False
    rig, own, down = (_in_metres(table, c) for c in (kb, column, depth))
    height = rig - own
    return bool(np.mean((height >= -1) & (height <= 50) & ~(np.abs(height - down) < 2)) > 0.8)


def _in_metres(table: Table, column: int) -> Array:
    return table.peek(column) * (find_factor("length", table.unit(column) or "m") or 1.0)


def check_not_wellhead(table: Table, column: int) -> None:
    """Beside depths, a column "Elevation" is often that of the wellhead."""
    values = table.peek(column)
    if np.mean(values < 0) > 0.25:
        return
    title = table.headings[column].text
    depth = table.find("md", "tvd", "depth", "tvdss")
    free = table.free_numbers()
    if depth is None and not free and table.find("horizon") is None:
        return
    wells = well_numbers(table)
    count = len(table) if wells is None else wells.max() + 1
    pairs = count if wells is None else len(np.unique(wells + 1j * np.nan_to_num(values)))
    if pairs > 1.2 * count:
        return  # it changes down a well
    choice = f"say which with columns={{'z': {title!r}}} or columns={{'kb': {title!r}}}"
    if depth is not None:
        other = table.headings[depth]
        if other.role == "tvdss":
            if np.nanmedian(np.abs(np.abs(values) / np.abs(table.peek(depth) + 1e-9) - 1)) < 0.02:
                return
            raise InputError(
                f"{title!r} and {other.text!r} disagree; say which is the pick with "
                f"columns={{'z': {title!r}}} or columns={{'tvdss': {other.text!r}}}"
            )
        if (kb := table.find("kb")) is None:
            raise InputError(
                f"{title!r} could be the elevation of the pick, or of the wellhead from which "
                f"{other.text!r} is measured; {choice}"
            )
        rig, own, down = (_in_metres(table, c) for c in (kb, column, depth))
        if np.mean((own > rig + 50) & (np.abs(own + rig - down) > 0.3 * down)) > 0.5:
            table.note(f"{title!r} is read as the pick, but lies above the KB; {choice}")
    elif (names := table.find("horizon")) is not None:
        if wells is not None and _is_shared(wells, table.texts(names)) and pairs == count:
            raise InputError(
                f"{title!r} is the same for all horizons of a well, so it may be that of the "
                f"wellhead. If so, give columns={{'kb': {title!r}, 'md': ...}} with the column "
                f"of depths; if not, columns={{'z': {title!r}}}"
            )
        if depths := [own for own in table.matching(_INTERVAL) if own in free]:
            table.note(
                f"{title!r} is read as the pick. If it is the wellhead, give columns={{'kb': "
                f"{title!r}, 'md': {table.headings[depths[0]].text!r}}}; if not, columns={{'z': "
                f"{title!r}}}"
            )
    elif free:
        _check_not_wide(table, column, free, choice)


def _is_shared(wells: Array, horizons: Array) -> bool:
    """Whether most wells have several horizons."""
    codes = np.unique(horizons, return_inverse=True)[1]
    return len(np.unique(wells + 1j * codes)) > 1.5 * (wells.max() + 1)


def _check_not_wide(table: Table, column: int, free: list[int], choice: str) -> None:
    heading = table.headings[column]
    # Codes and counts are no levels.
    free = [
        own
        for own in free
        if np.fmax.reduce(np.abs(table.peek(own))) > 20
        and not _CODES & set(words_of(table.headings[own].text))
    ]
    names = [table.headings[own].text for own in free]
    are_named = any(map(is_horizon_name, names))
    is_elevation = letters(heading.name).startswith(("elev", "alt"))
    if names and is_elevation and (are_named or heading.datum):
        raise InputError(
            f"{heading.text!r} could be the elevation of the pick, or of the wellhead, with the "
            f"horizons in {listing(map(repr, names), 3)}; {choice}. If those count from sea level, "
            f"give columns={{'ground': {heading.text!r}}} and positive="
        )
    if are_named or (names and is_elevation) or _are_stacked([table.peek(own) for own in free]):
        table.note(
            f"{heading.text!r} is read as the one horizon, and not {listing(map(repr, names), 3)}. "
            f"If those are horizons and it is the wellhead, {choice}"
        )


def _are_stacked(columns: list[Array]) -> bool:
    """Whether each lies beyond the one before it and is of its size, as horizons are."""
    if len(columns) < 2:
        return False
    ratios = (np.abs(columns[1:]) + 1) / (np.abs(columns[:-1]) + 1)
    ratios = ratios[~np.isnan(ratios)]
    return bool(ratios.size and np.mean((ratios >= 1) & (ratios < 10)) > 0.95)
