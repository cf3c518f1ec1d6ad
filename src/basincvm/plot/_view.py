"""A 3-D view, through pyvista."""

from typing import TYPE_CHECKING

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.errors import check_choice, check_type
from basincvm.core.extras import optional
from basincvm.core.grid import Grid
from basincvm.model.model import Model, basin_of
from basincvm.plot._axes import LABELS
from basincvm.plot._faults import beside_faults, fault_sides

if TYPE_CHECKING:
    from pyvista import Plotter, StructuredGrid

# Apart from the slices' greens and blues, and from the faults' red.
_COLOURS = ["darkorange", "sienna", "orchid", "gray", "goldenrod", "rosybrown", "black"]


def view(
    model: Model,
    grid: Grid,
    value: str = "vs",
    *,
    exaggeration: float = 2.0,
    plotter: "Plotter | None" = None,
) -> "Plotter":
    """A pyvista Plotter with the horizons, the faults, and two slices through the grid's middle.

    Call its `show`. It needs the `view` extra.
    """
    check_type("the first argument", model, Model)
    check_choice("value", value, LABELS)
    pyvista = optional("pyvista", "view")
    plotter, maps = plotter or pyvista.Plotter(), model.horizons(grid)
    (x, y), z = (
        grid.to_map(grid.centres("x"), grid.centres("y")[:, None]),
        grid.centres("z")[:, None],
    )

    def sheet(*axes: Array) -> "StructuredGrid":
        east, north, up = (np.array(own, float) for own in np.broadcast_arrays(*axes))
        return pyvista.StructuredGrid(east / 1000, north / 1000, up * exaggeration / 1000)

    key = []
    for code, (unit, plain) in enumerate(
        zip(model.units, basin_of(model).plain_names, strict=False)
    ):
        base, present = maps[f"base_{plain}"].values, maps[f"thickness_{plain}"].values > 0
        cut = beside_faults(fault_sides(model, x, y, base, np.where(present, code, -1)))
        kept = (present & ~cut & (base >= grid.z[0]) & (base <= grid.z[1])).ravel("F")
        if kept.any():
            mesh = sheet(x, y, base).extract_points(kept.astype(bool), adjacent_cells=False)
            if mesh.n_cells:
                colour = _COLOURS[code % len(_COLOURS)]
                plotter.add_mesh(mesh, name=f"base_{plain}", color=colour, opacity=0.45)
                key.append([_as_text(f"base of {unit.name}"), colour])
    if key:
        size = (0.15, 0.025 * len(key))
        plotter.add_legend(key, bcolor=None, face="rectangle", size=size, loc="center left")
    box = [x.min(), x.max(), y.min(), y.max(), *np.multiply(grid.z, exaggeration)]
    for own in basin_of(model).geometry.network.sheets:
        mesh = sheet(*own.points()).clip_box(np.divide(box, 1000).tolist(), invert=False)
        if mesh.n_points:
            plotter.add_mesh(mesh, name=f"fault {own.name}", color="crimson", opacity=0.6)
    lines: dict[str, int | tuple[slice, int]] = {
        "x": np.s_[len(x) // 2],
        "y": np.s_[:, x.shape[1] // 2],
    }
    for axis, line in lines.items():
        mesh = sheet(x[line], y[line], z)
        mesh[LABELS[value]] = model.query(x[line], y[line], z)[value].values.ravel("F")
        plotter.add_mesh(
            mesh,
            name=f"slice along {axis}",
            cmap="viridis_r",
            nan_opacity=0,
            lighting=False,  # shading would change the colours
            scalar_bar_args={"fmt": "%.0f", "position_x": 0.3, "position_y": 0.01, "width": 0.4},
        )
    ranges = np.divide([*box[:4], *grid.z], 1000).tolist()
    titles = {"xtitle": "Easting (km)", "ytitle": "Northing (km)", "ztitle": "Elevation (km)"}
    plotter.show_bounds(
        bounds=np.divide(box, 1000).tolist(), axes_ranges=ranges, location="outer", **titles
    )
    title = f"{model.title}\nVertical exaggeration {exaggeration:g}".strip()
    plotter.add_text(_as_text(title), font_size=10)
    plotter.view_vector((-0.5, -1, 0.5))  # from the south-west
    return plotter


def _as_text(name: str) -> str:
    """VTK takes what lies between dollar signs for mathematics, and a bar for a new column."""
    return name.replace("$", r"\$").replace("|", "\N{BROKEN BAR}")
