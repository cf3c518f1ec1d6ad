"""The path of a well, from a table of angles or of positions."""

import re
from functools import lru_cache

import numpy as np
from pyproj import CRS, Geod

from basincvm.core.arrays import Array
from basincvm.core.crs import model_crs, reproject
from basincvm.core.errors import InputError, about, check_choice
from basincvm.core.units import factor
from basincvm.core.well import Well
from basincvm.readers.tables.headings import words_of
from basincvm.readers.tables.positions import BY_ORDER
from basincvm.readers.tables.sources import Null, TableLayout, TableSource, open_table
from basincvm.readers.tables.table import Columns, Table

_OFFSETS = {
    "dx": r"dx|ew|eastwest|(x|e|east|easting|ew)(offset|off|disp)|(offset|delta)(x|e|east)",
    "dy": r"dy|ns|northsouth|(y|n|north|northing|ns)(offset|off|disp)|(offset|delta)(y|n|north)",
}
_TO_DEGREES = {"rad": 180 / np.pi, "radians": 180 / np.pi, "gon": 0.9, "grads": 0.9}
_FEET = re.compile(r"(?<![a-z])(us)?(ft|feet)(?![a-z])", re.IGNORECASE)
_AZIMUTHS = ("gridazimuth", "trueazimuth", "azimuth")


def open_survey(
    source: TableSource, columns: Columns | None, null: Null, layout: TableLayout
) -> Table:
    table = open_table(source, columns, null, layout)
    if not table.has_header and not columns and len(table.headings) == 3:
        table.assume({"md": 0, "inclination": 1, "azimuth": 2}, BY_ORDER)
    others = [i for i, heading in enumerate(table.headings) if heading.role is None]
    lacking = len(table.headings) == 3 and len(others) == 1 and table.find("azimuth") is None
    if lacking and table.headings[others[0]].name.lower().startswith("az"):
        table.assume({"azimuth": others[0]}, "its heading")  # misspelt
    return table


def is_survey(table: Table) -> bool:
    return table.find("md", "depth") is not None and (_has_angles(table) or _has_places(table))


def _has_angles(table: Table) -> bool:
    return table.find("inclination", "dip") is not None and table.find(*_AZIMUTHS) is not None


def _has_places(table: Table) -> bool:
    has_plan = all(_plan_column(table, axis) is not None for axis in "xy")
    return (
        has_plan and table.find("tvd", "tvdss", "z") is not None and table.find("horizon") is None
    )


def _plan_column(table: Table, axis: str) -> int | None:
    """Offsets from the head serve in any CRS, so they outrank x and y."""
    for role in (f"d{axis}", axis):
        if role in table.chosen:
            return table.chosen[role]
    offsets = table.matching(_OFFSETS[f"d{axis}"])
    return offsets[0] if len(offsets) == 1 else table.find(axis)


class Survey:
    """The columns of a table, read once for all its wells."""

    def __init__(self, table: Table, unit: str | None, north: str) -> None:
        self.table, self.north, self._said = table, north, set[str]()
        petrel = re.search(r"DEPTH .* GIVEN IN (\w+)-UNITS", table.preamble)
        self.unit = unit or (petrel[1] if petrel else None)
        self._has_md = table.find("md", "depth") is not None or not _has_places(table)
        depth = table.need("md", "depth") if self._has_md else table.need("tvd", "tvdss", "z")
        self._is_bare = not (self.unit or table.unit(depth) or table.unit_column(depth) is not None)
        in_feet = [own.text for own in table.headings if _FEET.search(own.text)]
        if self._is_bare and (in_feet or table.stated.mentions_feet):
            witness = repr(in_feet[0]) if in_feet else "its title"
            table.note(f"{witness} speaks of feet, but md is taken to be in metres; give unit=")
        md = table.numbers(depth)
        self._to_metres = table.to_metres(depth, self.unit, md)
        self.md = md * self._to_metres
        label, evidence = table.unit_read(depth, self.unit)
        table.take(depth, f"md in {label}", "the header" if petrel and not unit else evidence)
        table.reading.span("md" if self._has_md else "level", self.md, "m")
        self.by_angles = self._has_md and (_has_angles(table) or not _has_places(table))
        if self.by_angles:
            self.inclination, self.azimuth = self._inclinations(), self._azimuths()
            self.azimuth[np.isnan(self.azimuth) & (self.inclination == 0)] = 0  # it has none
            table.reading.span("inclination", self.inclination, "degrees")
        else:
            self._read_places()

    def head(self) -> dict[str, float]:
        """x and y, if the table gives places on the map."""
        if self.by_angles or self._are_offsets(np.arange(len(self.md))):
            return {}
        return dict(zip("xy", map(float, self._plan[0]), strict=True))

    def path(self, head: Well, rows: Array) -> Well:
        if self._is_bare and head._unit:
            self._say(
                f"the KB is in {head._unit}, but md states no unit and is taken to be in metres; "
                f"give surveys=[{{'survey': ..., 'unit': {head._unit!r}}}], or 'm'"
            )
        well = self._by_angles(head, rows) if self.by_angles else self._by_places(head, rows)
        well.inputs, well._aliases = head.inputs + self.table.inputs, head._aliases
        well._unit = head._unit
        return well

    def _say(self, message: str) -> None:
        """Once, however many wells it holds for."""
        if message not in self._said:
            self._said.add(message)
            self.table.note(message)

    def _degrees(self, column: int) -> Array:
        heading = self.table.headings[column]
        scales = [_TO_DEGREES[word] for word in words_of(heading.text) if word in _TO_DEGREES]
        return self.table.numbers(column) * (scales[0] if scales else 1)

    def _inclinations(self) -> Array:
        """From the vertical. A dip counts from the horizontal, and is mostly negative downward."""
        table = self.table
        column = table.chosen["dip"] if "dip" in table.chosen else table.need("inclination", "dip")
        angles, heading = self._degrees(column), table.headings[column]
        title, is_negative = heading.text, bool((angles < 0).sum() > (angles > 0).sum())
        as_dip, as_inclination = (
            f"columns={{'dip': {title!r}}}",
            f"columns={{'inclination': {title!r}}}",
        )
        if "dip" in table.chosen or (heading.role == "dip" and is_negative):
            sense = "negative" if is_negative else "positive"
            table.take(column, f"dip from the horizontal, {sense} down", f"mostly {sense} values")
            return 90 + angles if is_negative else 90 - angles
        if is_negative:
            raise InputError(
                f"{table.where(angles < 0)}: the inclination is not between 0 and 180 degrees. "
                f"If it counts from the horizontal, give {as_dip}"
            )
        if heading.role == "dip" and "inclination" not in table.chosen:
            raise InputError(
                f"{title!r} could count from the horizontal or the vertical; "
                f"say which with {as_dip} or {as_inclination}"
            )
        table.take(column, "inclination from the vertical")
        return angles

    def _azimuths(self) -> Array:
        table = self.table
        role = next((r for r in _AZIMUTHS if r in table.chosen), None)
        role = role or next((r for r in _AZIMUTHS if table.find(r) is not None), "azimuth")
        column = table.need(role)
        heading = table.headings[column]
        # True north needs a crs. Where the file merely hints at it, a lack of one is a warning.
        is_hint = bool(heading.remark) or heading.loose
        self._must_turn = self.north == "true" or (role == "trueazimuth" and not is_hint)
        if role == "azimuth" and heading.role == "trueazimuth" and is_hint:
            role = "trueazimuth"
        stated, evidence = role.removesuffix("azimuth"), ""
        if {"mag", "magnetic"} & set(words_of(heading.text)):
            stated = "magnetic"
        elif not stated and self.north == "grid":
            stated, evidence = table.stated.north or "", "a title or comment"
            if stated == "true":
                table.note(
                    "it says that azimuths are from true north, and is read so. Give north='true' "
                    f"to agree, or columns={{'gridazimuth': {heading.text!r}}}"
                )
        if stated == "magnetic":
            table.note("azimuths are from magnetic north, and no declination is applied")
        if stated not in ("true", "grid"):
            stated = "true" if self.north == "true" else "grid"
            evidence = "grid north by default" if self.north == "grid" else "north="
        self._is_true = stated == "true"
        table.take(column, f"azimuth from {stated} north", evidence)
        return self._degrees(column)

    def _checked(self, rows: Array, columns: list[Array]) -> Array:
        """The rows, without those that repeat the one before."""
        values = np.array([self.md[rows], *(own[rows] for own in columns)])
        repeated = np.r_[False, ~np.diff(values).any(axis=0)]
        faults = {
            "a value is missing": np.isnan(values).any(axis=0),
        }
        if self._has_md:
            faults["md does not rise"] = np.r_[False, np.diff(values[0]) <= 0] & ~repeated
        if self.by_angles:
            faults["the inclination is not between 0 and 180 degrees"] = np.abs(values[1] - 90) > 90
        for fault, where in faults.items():
            if where.any():
                raise InputError(f"{self.table.where(rows[where])}: {fault}")
        return rows[~repeated]

    def _by_angles(self, head: Well, rows: Array) -> Well:
        rows = self._checked(rows, [self.inclination, self.azimuth])
        is_true = self._is_true
        if is_true and head.crs is None and not self._must_turn:
            self._say("azimuths from true north are not turned to grid north; give crs=")
            is_true = False
        turn, scale = _to_map(head, is_true, self.north)
        angles = self.md[rows], self.inclination[rows], self.azimuth[rows] + turn
        if head.crs is None and "PETREL" in self.table.preamble:
            scale = _implied_scale(self.table, rows, _with_path(head, *angles))
        return _with_path(head, *angles, scale=scale)

    def _read_places(self) -> None:
        table = self.table
        self._columns = [_plan_column(table, axis) or 0 for axis in "xy"]
        self._plan = np.column_stack([table.numbers(column) for column in self._columns])
        role = next((r for r in ("tvd", "tvdss", "z") if r in table.chosen), None)
        role = role or next(r for r in ("tvd", "tvdss", "z") if table.find(r) is not None)
        column = table.need(role)
        level = table.numbers(column)
        stated = self.unit or table.unit(column)
        level *= table.to_metres(column, self.unit, level) if stated else self._to_metres
        known = np.flatnonzero(~np.isnan(level + self.md))
        steps = np.diff(level[known])[np.diff(self.md[known]) > 0]  # within each well
        if not self._has_md:
            steps = np.sign(np.diff(level[known]))  # the stations are listed from the top
        is_down = steps.sum() >= 0 if steps.size else role != "z"
        self._drop, self._from_rig = level * (1 if is_down else -1), role == "tvd"
        meaning = "vertical depth" if is_down else "elevation"
        table.take(column, meaning, f"it {'rises' if is_down else 'falls'} along the hole")

    def _are_offsets(self, rows: Array) -> bool:
        """They start at the head. No hole strays further than its length."""
        first, reach = np.hypot(*self._plan[rows[0]]), abs(self.md[rows[0]]) / 0.3 + 30
        roles = [self.table.headings[column].role for column in self._columns]
        are_named = "dx" in self.table.chosen or (roles[0] != "x" and "x" not in self.table.chosen)
        return bool(are_named or first <= reach)

    def _by_places(self, head: Well, rows: Array) -> Well:
        table, rows = self.table, self._checked(rows, [*self._plan.T, self._drop])
        md, plan, drop = self.md[rows], self._plan[rows], self._drop[rows]
        are_offsets = self._are_offsets(rows)
        is_plane = head.crs is None or not head.crs.is_geographic
        per_axis = head.crs.axis_info[0].unit_conversion_factor if head.crs and is_plane else 1.0
        label = table.headings[self._columns[0]].unit
        of_md = np.broadcast_to(self._to_metres, len(self.md))[rows[0]]
        plan = plan * (factor("length", label) if label else of_md if are_offsets else per_axis)
        for column, name in zip(self._columns, ("east", "north"), strict=True):
            table.take(column, f"offset to the {name}" if are_offsets else f"{name}ing")
        if not are_offsets:
            if is_plane:
                head = self._moved(head, plan[0] / per_axis, abs(md[0]), per_axis)
            plan = plan - (np.array([head.x, head.y]) * per_axis if is_plane else plan[0])
        if not is_plane:  # where offsets are laid off from true north
            turn = np.radians(_to_map(head, self.north == "true", self.north)[0])
            plan = plan @ [[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]]
        points = np.c_[plan, head.kb * self._from_rig - drop]
        steps = np.diff(np.vstack([[0, 0, head.kb], points]), axis=0)
        lengths = np.linalg.norm(steps, axis=1)
        if not self._has_md:
            if steps[0, 2] > 1:
                raise InputError(f"{table.where(rows[:1])}: the path starts above its KB")
            self._say("it gives no md, which is measured straight from station to station")
            md = np.cumsum(lengths)
        along = np.diff(np.r_[0, md])
        if (wrong := np.abs(lengths - along) > 0.25 * along + 2).any():
            raise InputError(
                f"{table.where(rows[wrong])}: the position moves {lengths[wrong][0]:.0f} m in "
                f"{along[wrong][0]:.0f} m of md; check the KB and the units of its columns"
            )
        steps[along == 0] = steps[1] if len(steps) > 1 else [0, 0, -1]
        inclination = np.degrees(np.arctan2(np.hypot(*steps.T[:2]), -steps[:, 2]))
        well = _with_path(head, md, inclination, np.degrees(np.arctan2(*steps.T[:2])) % 360)
        well._pass_through(points)
        return well

    def _moved(self, head: Well, first: Array, md: float, per_axis: float) -> Well:
        """The head, moved to the first station if that cannot be reached from it."""
        gap = np.hypot(*(first - [head.x, head.y])) * per_axis
        if gap <= md + 1:
            return head
        self.table.note(
            f"the path of {head.name!r} starts {gap:,.0f} m from the head given, and keeps its own "
            "x and y. To start it at the head, give them as offsets"
        )
        return Well(
            head.name, first[0], first[1], head.kb, ground=head.ground, id=head.id, crs=head.crs
        )


def _with_path(head: Well, *stations: Array, scale: float = 1.0) -> Well:
    start = head.name, head.x, head.y, head.kb
    return Well(*start, *stations, scale=scale, ground=head.ground, id=head.id, crs=head.crs)


def _to_map(head: Well, is_true: bool, north: str) -> tuple[float, float]:
    """Degrees to add to the azimuths, and map metres to a metre of ground."""
    if head.crs is not None and head.crs.is_geographic:
        if is_true:
            return 0.0, 1.0
        if north in ("grid", "true"):
            raise InputError(
                "longitude and latitude have no grid north. Give north='true', or the projection "
                "of the azimuths, as in north='EPSG:32631'"
            )
        with about("north"):
            return _map_factors(head, model_crs(north))[0], 1.0
    check_choice("value of north", north, ["grid", "true"])
    if head.crs is None and is_true:
        raise InputError("azimuths from true north need crs= to be turned to grid north")
    convergence, scale = (0.0, 1.0) if head.crs is None else _map_factors(head, head.crs)
    return -convergence * is_true, scale


@lru_cache(maxsize=16)
def _earth_of(plane: str) -> tuple[CRS, Geod]:
    geodetic = CRS(plane).geodetic_crs
    assert geodetic is not None
    earth = geodetic.get_geod()
    assert earth is not None
    return geodetic, earth


def _map_factors(head: Well, plane: CRS) -> tuple[float, float]:
    """Degrees from true north to grid north, and map metres to a metre of ground.

    They are measured by steps on the ellipsoid, which holds for grads and any prime meridian.
    """
    if not plane.is_projected:
        raise InputError(f"{plane.name} is not a projection")
    geodetic, earth = _earth_of(plane.srs)
    degrees = np.degrees(geodetic.axis_info[0].unit_conversion_factor)
    place = reproject(np.full(4, head.x), np.full(4, head.y), head.crs, geodetic)
    step = 50.0
    lon, lat = np.multiply(place, degrees)
    lon, lat, _ = earth.fwd(lon, lat, [0, 180, 90, 270], [step] * 4)
    x, y = reproject(np.divide(lon, degrees), np.divide(lat, degrees), geodetic, plane)
    if not np.isfinite([x, y]).all():
        raise InputError(f"the head of well {head.name!r} lies outside {plane.name}")
    (nx, ex), (ny, ey) = (own[::2] - own[1::2] for own in (x, y))
    scale = abs(ex * ny - ey * nx) ** 0.5 / (2 * step) * plane.axis_info[0].unit_conversion_factor
    return -np.degrees(np.arctan2(nx, ny)), scale


def _implied_scale(table: Table, rows: Array, on_ground: Well) -> float:
    """Petrel names no usable CRS, but the reach of its path on the map shows the scale factor."""
    if table.find("x") is None or table.find("y") is None:
        return 1.0
    mapped = np.hypot(*(np.ptp(table.numbers(table.need(axis))[rows]) for axis in "xy"))
    scale = mapped / max(np.hypot(*np.ptp(on_ground.position(on_ground.md)[:2], axis=1)), 1e-9)
    return float(scale) if abs(scale - 1) < 0.005 else 1.0
