"""A vertical section through a model."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from basincvm.core.arrays import Array, finite
from basincvm.core.errors import InputError, check_choice
from basincvm.core.mesh import Mesh
from basincvm.model.kernels import WATER
from basincvm.model.model import Model

LABELS = {"vp": "Vp (m/s)", "vs": "Vs (m/s)", "rho": "Density (kg/m\N{SUPERSCRIPT THREE})"}
_OUTLINE = [patheffects.withStroke(linewidth=2.5, foreground="white")]


def section(
    model: Model,
    path: ArrayLike,
    z: tuple[float, float],
    value: str = "vs",
    *,
    exaggeration: float | None = None,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Draw "vp", "vs" or "rho" along a path of (x, y) corners, between two elevations.

    `exaggeration` stretches the vertical; by default a round number that fills the axes. `style`
    goes to `imshow`.
    """
    check_choice("value", value, LABELS)
    distance, x, y = _along(finite("path", path), 1200)
    bottom, top = np.sort(finite("z", z))
    levels = bottom + (np.arange(600) + 0.5) * (top - bottom) / 600
    sampled = model.query(x, y, levels[:, None])
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(10, 4.5), layout="constrained")[1]
    length = distance[-1] + distance[0]
    extent = (0, length / 1000, bottom / 1000, top / 1000)
    placed: dict[str, Any] = {"extent": extent, "origin": "lower", "interpolation": "nearest"}
    water = sampled["unit"].values == WATER
    ax.imshow(water[..., None] * np.array([0.78, 0.89, 0.96, 1]), **placed)
    style = placed | {"cmap": "viridis_r"} | style
    image = ax.imshow(sampled[value].where(~water), **style)
    ax.figure.colorbar(image, cax=ax.inset_axes((1.02, 0, 0.02, 1)), label=LABELS[value])
    _draw_boundaries(ax, model, x, y, distance, levels, sampled["unit"].values)
    _name_units(ax, model, sampled["unit"].values, distance, levels)
    if exaggeration is None:
        box = ax.get_window_extent()
        exaggeration = _round_down(length / (top - bottom) * box.height / box.width)
    ax.set(xlim=extent[:2], ylim=extent[2:], aspect=exaggeration, ylabel="Elevation (km)")
    ax.set_xlabel(f"Distance (km); vertical exaggeration {exaggeration:g}")
    ax.set_title(model.title, parse_math=False)
    return ax


def _along(corners: Array, count: int) -> tuple[Array, Array, Array]:
    if corners.ndim != 2 or corners.shape[1] != 2 or not np.ptp(corners, axis=0).any():
        raise InputError("path must be two or more different (x, y) corners")
    stations = np.r_[0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T))]
    distance = (np.arange(count) + 0.5) * stations[-1] / count
    x, y = (np.interp(distance, stations, values) for values in corners.T)
    return distance, x, y


def _draw_boundaries(
    ax: Axes, model: Model, x: Array, y: Array, distance: Array, levels: Array, codes: Array
) -> None:
    """Contacts in black; faults in red, where they offset or could offset a horizon."""
    axes, geometry = (distance / 1000, levels / 1000), model._geometry
    for code in np.unique(codes)[1:]:
        ax.contour(*axes, codes >= code, [0.5], colors="black", linewidths=0.7)
    if not geometry.network.sheets:
        return
    east, north, z = (a.ravel() for a in np.broadcast_arrays(x, y, levels[:, None]))
    whole = replace(geometry.network, spans=())  # the end of a span is no fault
    sides = whole.sides(east, north, z).reshape(-1, *codes.shape)
    names = [unit.name for unit in model.units]
    for index, (fault, sheet) in enumerate(zip(model.faults, geometry.network.sheets, strict=True)):
        hidden = (codes <= (names.index(fault.below) if fault.below else -1)) | (
            levels[:, None] <= sheet.z.min() + 100
        )
        s = sheet.to_frame(x, y)[0]
        if isinstance(fault.surface, Mesh):
            ends = (np.interp(s / sheet.step, range(len(sheet.z)), sheet.z[:, k]) for k in (1, -2))
            hidden |= (levels[:, None] > next(ends)) | (levels[:, None] < next(ends))
        hidden |= np.abs(s / sheet.length - 0.5) > 0.5
        for own, other, side in geometry.network.stops:
            hidden |= (sides[other] != side) & (own == index)
        if np.ptp(shown := np.ma.masked_where(hidden, sides[index] * 1.0)):
            ax.contour(*axes, shown, [0.5], colors="crimson", linewidths=1.3)


def _name_units(ax: Axes, model: Model, codes: Array, distance: Array, levels: Array) -> None:
    """Each name goes where its unit leaves most room for a line of text."""
    from scipy.ndimage import distance_transform_edt

    text: dict[str, Any] = {"ha": "center", "va": "center", "path_effects": _OUTLINE}
    for code, name in enumerate([*(unit.name for unit in model.units), "basement"]):
        if (inside := codes == code).any():
            room = distance_transform_edt(np.pad(inside, 1), (5, 1))[1:-1, 1:-1]
            row, column = divmod(int(room.argmax()), room.shape[1])
            ax.text(distance[column] / 1000, levels[row] / 1000, name, parse_math=False, **text)


def _round_down(ratio: float) -> float:
    return max(step for step in (1, 2, 3, 5, 10, 15, 20, 30, 50, 100) if step <= max(ratio, 1))
