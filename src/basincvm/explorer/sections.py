"""A vertical section along a line of corners."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import minimum_filter1d

from basincvm.core.arrays import Array
from basincvm.core.route import Route
from basincvm.explorer.gaps import Sampled
from basincvm.explorer.lines import contacts, joined, section_faults
from basincvm.explorer.maps import coloured
from basincvm.explorer.scene import Box, Scene
from basincvm.explorer.tables import Table, centres
from basincvm.surfaces.faults.fault import COMPASS

COLUMNS, ROWS = 500, 300


class Section(NamedTuple):
    """The `table` is (z, distance) over the `box`, and `shown` is the column of it to colour.

    `labels` and `tops` have the `name`, `distance` and `z` of units and of wells' picks.
    """

    route: Route
    box: Box
    table: Table
    shown: str
    title: str
    contacts: Array
    old_contacts: Array
    faults: dict[str, Array]
    labels: dict[str, Array]
    tops: dict[str, Array]
    notes: list[str]


def section(scene: Scene, corners: Array, levels: tuple[float, float], value: str) -> Section:
    route, basin = Route(corners), scene.basin
    distance, z = centres(0, route.length, COLUMNS), centres(*levels, ROWS)
    x, y = (own.round(3) for own in route.at(distance))
    new, old = scene.sample(x, y, z)
    places = {"distance": distance, "x": x, "y": y} | scene.degrees(x, y) | {"z": z[:, None]}
    shown, title = coloured(scene, new.values, value)
    bearing = round(np.degrees(np.arctan2(x[-1] - x[0], y[-1] - y[0])) / 45)
    title += f", from {list(COMPASS)[(bearing + 4) % 8]} to {list(COMPASS)[bearing % 8]}"
    within = float(f"{min(route.length / 50, 1000):.1g}")
    tops = _tops(scene, route, within)
    title += f", with the tops of wells within {within:g} m" * bool(len(tops["z"]))
    return Section(
        route,
        Box(0, route.length, *levels),
        Table(places | new.values, scene.unit_names),
        shown,
        title,
        contacts(new, distance, len(basin.units)),
        contacts(old, distance, len(scene.old.units)) if old and scene.old else joined([]),
        dict(section_faults(scene.model, x, y, distance, z, new.values["unit"])),
        _labels(new, list(basin.rock.materials), distance, z),
        tops,
        new.notes,
    )


def _tops(scene: Scene, route: Route, within: float) -> dict[str, Array]:
    tops = scene.tops
    along, apart = route.nearest(tops["x"], tops["y"])
    near = apart < within
    return {"name": tops["well"][near], "distance": along[near], "z": tops["z"][near]}


def _labels(sampled: Sampled, names: list[str], distance: Array, z: Array) -> dict[str, Array]:
    """Each name goes where its unit stays thickest for the width of a word, if that is enough."""
    columns, labels = sampled.columns, []
    tops = columns.tops.clip(z[0], z[-1])
    heights = -np.diff(tops, axis=0, append=z[0])
    for code, name in enumerate(names):
        own = heights * (columns.units == code)
        room = minimum_filter1d(own.max(axis=0), COLUMNS // 8, mode="constant")
        best = np.flatnonzero(room >= 0.98 * room.max())
        column = best[len(best) // 2]
        if room[column] > 0.025 * (z[-1] - z[0]):
            interval = own[:, column].argmax()
            middle = tops[interval, column] - own[interval, column] / 2
            labels.append((name, distance[sampled.known[column]], middle))
    keys = ("name", "distance", "z")
    return {key: np.array([label[n] for label in labels]) for n, key in enumerate(keys)}
