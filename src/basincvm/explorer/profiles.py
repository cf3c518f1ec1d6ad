"""The model down one vertical line, with the nearest log and the reasons for one value."""

from typing import NamedTuple

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.errors import CoverageError
from basincvm.explorer.scene import Scene
from basincvm.explorer.tables import Table, centres
from basincvm.explorer.wells import PlacedLog, nearest_log

LEVELS = 1000


class Profile(NamedTuple):
    """`intervals` has the `code`, `top` and `base` of each unit in view."""

    table: Table
    intervals: dict[str, Array]
    log: PlacedLog | None
    explained: float  # the elevation
    text: str
    notes: list[str]


def profile(
    scene: Scene, x: float, y: float, levels: tuple[float, float], explained: float | None = None
) -> Profile:
    """By default the middle of the highest unit in view is explained."""
    east, north, z = np.array([x]).round(3), np.array([y]).round(3), centres(*levels, LEVELS)[::-1]
    sampled, degrees = scene.sample(east, north, z)[0], scene.degrees(east, north)
    columns = sampled.columns
    places = {"x": east, "y": north} | degrees | {"z": z, "depth": columns.ground - z}
    values = {name: own[:, 0] for name, own in sampled.values.items()}
    top = columns.tops[:, 0].clip(*levels)
    base = np.append(top[1:], levels[0])
    intervals = {"code": columns.units[:, 0], "top": top, "base": base}
    intervals = {name: own[top > base] for name, own in intervals.items()}
    if explained is None:
        middles = (intervals["top"] + intervals["base"]) / 2
        explained = round(float(middles[0]), 1) if len(middles) else levels[0]
    lines = [
        f"x {x:.0f}, y {y:.0f}; lon {degrees['lon'][0]:.5f}, lat {degrees['lat'][0]:.5f}; "
        f"ground at {columns.ground[0]:.1f} m"
    ]
    log = None
    if scene.logs:
        log, apart = nearest_log(scene.logs, x, y)
        lines.append(f"Nearest log: {log.well} ({log.kind}), {apart / 1000:.2f} km away")
    else:
        lines.append("No logs: they come with a recipe that fits them, or from logs= in Python.")
    try:
        lines += [repr(scene.model.explain(east.item(), north.item(), explained))]
    except CoverageError as error:
        lines += [str(error)]
    table = Table(places | values, scene.unit_names)
    return Profile(table, intervals, log, explained, "\n".join(lines), sampled.notes)
