"""Signs that surfaces and a grid do not belong together: a wrong CRS, sign or unit."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from basincvm.building.geometry import Geometry
from basincvm.core.arrays import Array
from basincvm.core.crs import check_axes, reproject_with_notes
from basincvm.core.errors import InputError, check_type, quiet, warn
from basincvm.core.grid import Grid
from basincvm.core.places import SCALE_ERROR, Box, check_not_degrees, check_scale
from basincvm.core.tally import Tally
from basincvm.surfaces.adapters import Flat
from basincvm.surfaces.horizon import Horizon, describe
from basincvm.surfaces.kriging.kriged import KrigedSurface


def check_ground(ground: Horizon) -> None:
    box = ground.bounds()
    if box is not None:
        x, y = np.meshgrid(np.linspace(*box[:2], 9), np.linspace(*box[2:], 9))
        z = ground.anywhere(x.flatten(), y.flatten())
        if (wrong := (z > 9000) | (z < -11_100)).sum() > len(z) / 2:
            raise InputError(f"topography: no ground is at {z[wrong][0]:.0f} m. Is its unit wrong?")


def check_together(geometry: Geometry) -> list[str]:
    """Warn of data that lie far from all the others, or that the model's CRS does not suit."""
    boxes = dict(item for horizon in geometry.horizons for item in _boxes(horizon))
    notes = _placing_notes(geometry)
    for label, box in boxes.items():
        others = [other for name, other in boxes.items() if name != label]
        if others and all(_far_apart(box, other) for other in others):
            notes.append(
                warn(
                    f"{label}: its data ({describe(box)}) lie far from the rest of the model "
                    f"({describe(others[0])}). Are x and y swapped, or is the crs wrong?"
                )
            )
    return notes


def edge_cuts(geometry: Geometry) -> Iterator[str]:
    """How far `edge_dip` cuts into each raster or mesh, which the user may take to be final."""
    for code, base in enumerate(geometry.bases):
        box = base.bounds()
        if base.extent is None or box is None or isinstance(base.surface, KrigedSurface):
            continue
        x, y = base.extent.lattice(box)
        if not len(x):
            continue
        stack = geometry.stack._replace(bases=geometry.bases[: code + 1]).lenient()
        whole = stack._replace(bases=[*stack.bases[:-1], replace(stack.bases[-1], extent=None)])
        kept, given = (layers.columns(x, y, Tally()).thickness(code) for layers in (stack, whole))
        cut = np.nan_to_num(given - kept)
        if cut[at := cut.argmax()] > max(1, 0.01 * np.nanmax(given, initial=0)):
            dip = np.degrees(np.arctan(base.extent.slope))
            yield (
                f"{base.label}: edge_dip={dip:.3g} cuts up to {cut[at]:.0f} of {given[at]:.0f} m "
                f"from the unit near its edge, at x {x[at]:.0f}, y {y[at]:.0f}, and "
                f"{cut.sum() / np.nansum(given):.1%} of its volume. Give the unit edge_dip=90 to "
                "keep the surface as it is."
            )


def check_positions(geometry: Geometry, x: Array, y: Array) -> None:
    """Refuse degrees in place of the model's metres. Flat layers may do with any position."""
    is_flat = all(isinstance(h.surface, Flat) and not h.extent for h in geometry.horizons)
    check_not_degrees(x, y, geometry.ground.crs, lambda: _data_box(geometry), not is_flat)


def check_grid(geometry: Geometry, grid: Grid, scale_error: float = SCALE_ERROR) -> None:
    """Try a lattice of the grid's columns, so that a long build fails before it starts."""
    check_type("grid", grid, Grid)
    axes = [grid.centres(axis) for axis in "xy"]
    x, y = (a[np.unique(np.linspace(0, len(a) - 1, 40).astype(int))] for a in axes)
    x, y = (values.flatten() for values in grid.to_map(x, y[:, None]))
    check_positions(geometry, x, y)
    check_axes(geometry.ground.crs)
    check_scale(geometry.ground.crs, x, y, scale_error)
    ground, (bottom, top) = geometry.columns(x, y, Tally()).ground, grid.z
    highest = ground.max()
    if highest < bottom or (bottom >= 0 and top - highest > max(highest - bottom, 1000)):
        warn(
            f"{'the whole' if highest < bottom else 'most of the'} grid (z {bottom:g} to {top:g} "
            "m) is above the ground. z is elevation, so depths are negative."
        )
    for base in geometry.bases:
        values = base(x, y, Tally())
        if (values < 0).all() if base.is_thickness else (values > ground).all():
            fault = "is negative" if base.is_thickness else "is above the ground"
            warn(f"{base.label} {fault} across the grid. Was a depth taken for an elevation?")
        elif base.bounds() and 0 < np.abs(values).max() < min(15, grid.spacing[2] / 4):
            warn(f"{base.label} is nowhere over {np.abs(values).max():.2g} m in size. Is it in km?")
    if not any(horizon.bounds() for horizon in geometry.bases):  # else checked against the data
        for sheet in geometry.network.sheets:
            if _far_apart(_box(*sheet.points()[:2, :, 0]), _box(x, y)):
                warn(f"fault {sheet.name!r} misses the grid. Is its crs wrong?")


def _placing_notes(geometry: Geometry) -> list[str]:
    crs = geometry.ground.crs
    with quiet():  # these were warned of as they arose
        notes = check_axes(crs)
        for horizon in geometry.horizons:
            if (data := horizon.surface._bounds()) is not None:
                corners = np.array(data[:2]), np.array(data[2:])
                guesses = reproject_with_notes(*corners, horizon.surface.crs, crs)[2]
                notes += [f"{horizon.label}: {note}" for note in guesses]
    # At the data's middle, unless they are of a continent and so do not say where the model is.
    if (box := _data_box(geometry)) and max(box[1] - box[0], box[3] - box[2]) < 3e6:
        notes += check_scale(crs, np.mean(box[:2], keepdims=True), np.mean(box[2:], keepdims=True))
    return notes


def _data_box(geometry: Geometry) -> Box | None:
    """Around what lies underground, or else around the topography."""
    boxes = [horizon.bounds() for horizon in geometry.bases]
    boxes += [_box(*base.extent.edges.T) for base in geometry.bases if base.extent]
    boxes += [_box(*sheet.points()[:2, :, 0]) for sheet in geometry.network.sheets]
    if not (edges := np.array([box for box in boxes if box])).size:
        return geometry.ground.bounds()
    return _box(edges[:, :2], edges[:, 2:])


def _boxes(horizon: Horizon) -> Iterator[tuple[str, Box]]:
    """One for each source, as a single one may have the wrong CRS."""
    sources = getattr(horizon.surface, "picks", ())
    if len(sources) > 1:
        for number, picks in enumerate(sources, 1):
            if len(picks) > 2:
                picks = picks.to_crs(horizon.crs)
                yield f"{horizon.label}, source {number}", _box(picks.x, picks.y)
    elif (box := horizon.bounds()) is not None:
        yield horizon.label, box


def _box(x: Array, y: Array) -> Box:
    return x.min(), x.max(), y.min(), y.max()


def _far_apart(a: Sequence[float], b: Sequence[float]) -> bool:
    gap = np.hypot(max(a[0] - b[1], b[0] - a[1], 0), max(a[2] - b[3], b[2] - a[3], 0))
    return bool(gap > max(np.hypot(box[1] - box[0], box[3] - box[2]) for box in (a, b)))
