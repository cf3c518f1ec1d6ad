"""Sections and maps of the North Sea model."""

from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import basincvm as cvm


def draw(model: cvm.Model, grid: cvm.Grid, folder: Path) -> None:
    _sections(model, grid).savefig(folder / "sections.png", dpi=110)
    with xr.open_dataset(folder / "northsea.nc") as voxet:
        _maps(model, voxet).savefig(folder / "maps.png", dpi=110)
    _overview(model, grid).savefig(folder / "overview.png", dpi=80)


def _overview(model: cvm.Model, grid: cvm.Grid) -> Figure:
    figure = Figure(figsize=(13, 4.4), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=[1, 2.7])
    line = [(grid.x[0], 6_785_000), (grid.x[1], 6_785_000)]
    coarse = cvm.Grid(grid.x, grid.y, grid.z, 1000)
    cvm.plot.horizon(model, coarse, model.units[-1].name, ax=left)
    left.plot(*(np.transpose(line) / 1000), color="C3")
    cvm.plot.section(model, line, (-5000, 0), "vp", ax=right, vmin=1500, vmax=4500)
    right.set_title("Across the Viking Graben, northern North Sea")
    return figure


def _sections(model: cvm.Model, grid: cvm.Grid) -> Figure:
    figure = Figure(figsize=(11, 11), layout="constrained")
    (west, east), (south, north) = grid.x, grid.y
    lines = {
        "West to east through Oseberg and Troll": [(west, 6_715_000), (east, 6_730_000)],
        "West to east from Gullfaks across the Viking Graben": [
            (west, 6_785_000),
            (east, 6_785_000),
        ],
        "South to north": [(485_000, south), (485_000, north)],
    }
    for ax, (title, path) in zip(figure.subplots(3), lines.items(), strict=True):
        cvm.plot.section(
            model, path, grid.z, "vp", ax=ax, exaggeration=5, vmin=1500, vmax=4500
        ).set_title(title)
    return figure


def _maps(model: cvm.Model, voxet: xr.Dataset) -> Figure:
    figure = Figure(figsize=(14, 11), layout="constrained")
    axes = figure.subplots(2, 3, sharex=True, sharey=True).ravel()
    km = voxet.assign_coords(x=voxet.x / 1000, y=voxet.y / 1000)
    for ax, (name, surface) in zip(axes, model.surfaces.items(), strict=False):
        level = km[name if name == "topography" else f"base_{name}"]
        level.plot.contourf(
            ax=ax, levels=12, cmap="cividis", cbar_kwargs={"label": "Elevation (m)"}
        )
        ax.plot(surface.picks[0].x / 1000, surface.picks[0].y / 1000, "k.", markersize=3)
        ax.set_title(str(level.name).replace("_", " of "))
    layer = km.vs.sel(z=-2050, method="nearest")
    layer.plot(ax=axes[-1], cmap="viridis_r", cbar_kwargs={"label": "Vs (m/s)"})
    axes[-1].set_title(f"Vs at {float(layer.z):.0f} m")
    for ax in axes:
        ax.set(xlim=km.x.values[[0, -1]], ylim=km.y.values[[0, -1]], aspect=1)
        ax.set(xlabel="Easting (km)", ylabel="Northing (km)")
    return figure
