"""Maps of horizons, thicknesses, errors, site parameters and slices."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator
from scipy.ndimage import distance_transform_edt

from basincvm.changes.maps import SAME, paired_units
from basincvm.core.arrays import Array
from basincvm.core.compute import serial_blas
from basincvm.core.crs import reproject
from basincvm.core.errors import InputError, about
from basincvm.core.tally import Tally
from basincvm.evaluator.basin import Basin
from basincvm.explorer.gaps import spread, where_known
from basincvm.explorer.lines import contours, joined, outlines
from basincvm.explorer.scene import CHANGE, OLD, Box, Scene
from basincvm.explorer.tables import Table, centres
from basincvm.model.model import Model, basin_of
from basincvm.plot._axes import LABELS
from basincvm.plot._faults import beside_faults, fault_sides
from basincvm.sampling.sites import site_values, vs30_of
from basincvm.sampling.uncertainty import horizon_errors
from basincvm.surfaces.kriging.kriged import KrigedSurface

CELLS = 200  # along the longer side of what is in view
ERROR_CELLS = 100  # a kriging error costs ten times what its horizon does
PROPERTIES = {"unit": "Unit", **LABELS, "qp": "Qp", "qs": "Qs"}
SLICES = {"depth": "Slice at a depth below the ground", "z": "Slice at an elevation"}

_SITES = {
    "vs30": "Vs30 (m/s)",
    "z1p0": "Z1.0 (m)",
    "z2p5": "Z2.5 (m)",
    "basement_depth": "Depth to the basement (m)",
}


class Layer(NamedTuple):
    """Something to map. `horizon` is 0 for the ground, and 1 for the first unit's base."""

    kind: str  # "level", "thickness", "std", or a key of the sites or the slices
    label: str
    horizon: int | None = None


class Map(NamedTuple):
    """The `table` is (y, x) over the `box`, and `shown` is the column of it to colour."""

    box: Box
    table: Table
    shown: str
    title: str
    lines: Array
    faults: Array
    notes: list[str]
    labels: Sequence[tuple[str, float, float]] = ()  # the name, x and y of each unit in a slice


def layers(model: Model) -> dict[str, Layer]:
    """By the names that they have in Datasets."""
    basin = basin_of(model)
    found = {"topography": Layer("level", "Elevation of the ground (m)", 0)}
    if _is_kriged(basin, 0):
        found["std_topography"] = Layer("std", "Kriging error of the ground (m)", 0)
    for number, (unit, plain) in enumerate(zip(basin.units, basin.plain_names, strict=False), 1):
        found[f"base_{plain}"] = Layer("level", f"Elevation of the base of {unit} (m)", number)
        found[f"thickness_{plain}"] = Layer("thickness", f"Thickness of {unit} (m)", number)
        if _is_kriged(basin, number):
            label = f"Kriging error of the base of {unit} (m)"
            found[f"std_base_{plain}"] = Layer("std", label, number)
    return found | {name: Layer(name, label) for name, label in (_SITES | SLICES).items()}


def layer_map(scene: Scene, box: Box, name: str, layer: Layer) -> Map:
    """A base is blank where its unit is absent."""
    x, y, east, north = _lattice(box, ERROR_CELLS if layer.kind == "std" else CELLS)
    values, level, codes, notes = _sampled(scene.basin, layer, east, north)
    found, shown, title = {name: values}, name, layer.label
    if scene.old is not None:
        with about("the old model"):
            old, more = _old_values(scene.model, scene.old, layer, east, north)
        found |= {name + OLD: old, name + CHANGE: values - old}
        shown, title = name + CHANGE, f"Change: {title}"
        notes += [f"the old model: {note}" for note in more]
    sides, lines = fault_sides(scene.model, east, north, level, codes), []
    known = found[shown][np.isfinite(found[shown])]
    if not len(known):
        cause = {"z1p0": "Vs never reaches 1000 m/s", "z2p5": "Vs never reaches 2500 m/s"}
        notes.insert(0, f"all of it is blank: {cause.get(name, 'the unit is absent')} here")
    elif np.ptp(known) > SAME:
        low, high = known.min(), known.max()
        levels = np.asarray(MaxNLocator(10, steps=[1, 2, 5, 10]).tick_values(low, high))
        drawn = (levels > low) & ((levels != 0) | (scene.old is None))  # no change is no line
        lines = contours(x, y, np.where(beside_faults(sides), np.nan, found[shown]), levels[drawn])
        title += f", contours every {levels[1] - levels[0]:.3g}"
    faults = joined(line for own in sides for line in outlines(x, y, own))
    return Map(box, _table(scene, east, north, found), shown, title, joined(lines), faults, notes)


def slice_map(scene: Scene, box: Box, axis: str, level: float, value: str) -> Map:
    """At a `level` along the `axis` "depth" or "z"."""
    if axis == "depth" and level < 0:
        raise InputError("depth is positive down from the ground; choose a slice at an elevation")
    x, y, east, north = _lattice(box)
    sampled = scene.sample(east.ravel(), north.ravel(), np.array([level]), axis == "depth")[0]
    found = {name: own.reshape(east.shape) for name, own in sampled.values.items()}
    ground = spread(sampled.columns.ground, sampled.known, east.size, 0).reshape(east.shape)
    codes, z = found["unit"], ground - level if axis == "depth" else np.array(level)
    lines = [own for code in np.unique(codes)[1:] for own in outlines(x, y, 1.0 * (codes >= code))]
    sides = fault_sides(scene.model, east, north, z, codes)
    faults = joined(line for own in sides for line in outlines(x, y, own))
    shown, title = coloured(scene, found, value)
    title += f", {level:g} m below the ground" if axis == "depth" else f" at elevation {level:g} m"
    table = _table(scene, east, north, {axis: np.array(float(level))} | found)
    labels = list(_labels(scene, x, y, codes))
    return Map(box, table, shown, title, joined(lines), faults, sampled.notes, labels)


def _labels(scene: Scene, x: Array, y: Array, codes: Array) -> Iterator[tuple[str, float, float]]:
    """Each name goes as far from its unit's edges as it can."""
    for code, name in enumerate(scene.basin.rock.materials):
        room = distance_transform_edt(np.pad(codes == code, 1), (2, 1))[1:-1, 1:-1]
        if room.max() > 3:
            row, column = np.unravel_index(room.argmax(), room.shape)
            yield name, float(x[column]), float(y[row])


def coloured(scene: Scene, values: dict[str, Array], value: str) -> tuple[str, str]:
    """The name and the label of what shows a property: its change, if there is an old model."""
    if scene.old is None or value == "unit":
        return value, PROPERTIES[value]
    if value + CHANGE not in values:
        raise InputError(f"the old model has no {PROPERTIES[value]}")
    return value + CHANGE, f"Change: {PROPERTIES[value]}"


def _lattice(box: Box, cells: int = CELLS) -> tuple[Array, ...]:
    """The centres of the cells along each axis, and over the map."""
    sides = np.array([box.east - box.west, box.north - box.south])
    across, up = np.maximum(np.round(cells * sides / sides.max()), 2).astype(int)
    x, y = centres(box.west, box.east, across), centres(box.south, box.north, up)
    return x, y, *np.meshgrid(x, y)


def _table(scene: Scene, x: Array, y: Array, values: dict[str, Array]) -> Table:
    return Table({"x": x, "y": y} | scene.degrees(x, y) | values, scene.unit_names)


def _old_values(
    new: Model, old: Model, layer: Layer, x: Array, y: Array
) -> tuple[Array, list[str]]:
    if layer.horizon:
        pair = paired_units(old, new)[layer.horizon - 1]
        if pair.old is None:
            if layer.kind != "thickness":
                raise InputError(f"it has no unit {pair.name!r}")
            return np.zeros(x.shape), [f"it has no unit {pair.name!r}, so no thickness of it"]
        layer = layer._replace(horizon=pair.old + 1)
    values, _, _, notes = _sampled(basin_of(old), layer, *reproject(x, y, new.crs, old.crs))
    return values, notes


def _sampled(
    basin: Basin, layer: Layer, x: Array, y: Array
) -> tuple[Array, Array, Array, list[str]]:
    """The values; the elevations at which to draw faults, and the units there; and notes."""
    found = where_known(partial(_evaluate, basin, layer), basin, x.ravel(), y.ravel())
    (values, level, codes, tally), known, notes = found
    values, level, codes = (
        spread(own, known, x.size, blank).reshape(x.shape)
        for own, blank in [(values, np.nan), (level, 0), (codes, -1)]
    )
    return values, level, codes, notes + tally.lines()


def _evaluate(basin: Basin, layer: Layer, x: Array, y: Array) -> tuple[Array, Array, Array, Tally]:
    columns = basin.geometry.columns(x, y, tally := Tally())
    level = columns.ground
    codes = np.take_along_axis(columns.units, (columns.tops >= level).sum(0)[None] - 1, 0)[0]
    if layer.horizon:
        level, thickness = columns.base(layer.horizon - 1), columns.thickness(layer.horizon - 1)
        codes = np.where(thickness > 0, layer.horizon - 1, -1)
    match layer.kind:
        case "level":
            values = np.where(codes >= 0, level, np.nan)
        case "thickness":
            values = thickness
        case "std":
            values = _error(basin, layer.horizon or 0, x, y)
        case "basement_depth":
            values = columns.ground - columns.base(len(basin.units) - 1)
        case "vs30":
            values = vs30_of(basin, basin.along(columns))
        case _:
            sites, tally = site_values(basin, x, y, "first")
            values = sites[layer.kind]
    return values, level, codes, tally


def _rests_on(basin: Basin, horizon: int) -> Basin:
    """With only that horizon and those that it hangs from, as each one's error is slow to find."""
    horizons, first = basin.geometry.horizons, horizon
    while horizons[first].is_thickness:
        first -= 1
    top, *bases = horizons[first : horizon + 1]
    return replace(basin, geometry=replace(basin.geometry, ground=top, bases=tuple(bases)))


def _is_kriged(basin: Basin, horizon: int) -> bool:
    horizons = _rests_on(basin, horizon).geometry.horizons
    return any(isinstance(own.surface, KrigedSurface) for own in horizons)


def _error(basin: Basin, horizon: int, x: Array, y: Array) -> Array:
    if basin.provenance.realization is not None:
        raise InputError("a realization has no kriging error; clear the seed to see the model's")
    if not _is_kriged(basin, horizon):
        raise InputError("that horizon was not kriged, so it has no error")
    with serial_blas():
        return horizon_errors(_rests_on(basin, horizon), x, y)[-1]
