"""The Canterbury basin around Christchurch, from the NZVM surfaces and measured Vs30."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import basincvm as cvm

# Each unit's base is the top of the next. Constants are those of the NZVM's own submodels.
OLDER = {
    "pliocene": ("MioceneTop.in", cvm.Material(2000, 608.6, 1905)),
    "miocene": ("PaleogeneTop.in", cvm.Material(2500, 983.55, 2093.1)),
    "paleogene": ("BasementTop.in", cvm.Material(2700, 1151.1, 2151)),
}


def make_model(data: Path, with_vs30: bool = True) -> cvm.Model:
    # Its depths count from sea level. Its Q is one pair for all layers, and is left out.
    table = cvm.read_volume(data / "Cant1D_v2_Pliocene_Enforced.fd_modfile", q=False)
    layers = {"quaternary": ("Pliocene_46_v8p9p18.in", table), **OLDER}
    units = [
        # The first row of MioceneTop.in is one value short. It lies far south of the basin.
        cvm.Unit(name, cvm.read_raster(data / file, short_rows="hole"), rock, edge_dip=90)
        for name, (file, rock) in layers.items()
    ]
    return cvm.Model(
        "EPSG:2193",
        cvm.read_raster(data / "CantDEM.in"),
        units,
        cvm.Material(cvm.Template()),
        outline=cvm.read_lines(data / "NewCanterburyBasinBoundary_WGS84_1m.txt", "EPSG:4326"),
        vs30=cvm.read_vs30(data / "vs30_measured.csv", "EPSG:4326") if with_vs30 else None,
        transition=100,
        q="linear",
        title="Canterbury basin, from NZVM surfaces",
    )


def agreement(model: cvm.Model, answers: Path) -> str:
    """With the authors' program, at points of the top unit."""
    theirs = pd.read_csv(answers)
    ours = model.query(theirs.lon, theirs.lat, theirs.z, crs="EPSG:4326")
    same = np.all([np.isclose(ours[n], theirs[n], rtol=1e-3) for n in ("vp", "vs", "rho")], axis=0)
    return f"without Vs30, {same.mean():.2%} of {len(same):,} points match the NZVM to 0.1%"


def draw(model: cvm.Model, grid: cvm.Grid, path: Path) -> None:
    figure = Figure(figsize=(13, 8), layout="constrained")
    axes = figure.subplot_mosaic([["vs30", "z1p0", "basement_depth"], ["section"] * 3])
    maps = model.site_maps(grid)
    for name in ("vs30", "z1p0", "basement_depth"):
        image = axes[name].pcolormesh(maps.x / 1000, maps.y / 1000, maps[name])
        figure.colorbar(image, label=f"{name} ({maps[name].units})", shrink=0.7)
        axes[name].set(aspect=1, xlabel="Easting (km)", ylabel="Northing (km)")
    cvm.plot.section(model, [(x, 5_180_000) for x in grid.x], (-2500, 500), ax=axes["section"])
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds the files listed in README.md")
    parser.add_argument("--output", type=Path, default=Path(__file__).parent / "output")
    parser.add_argument("--spacing", type=float, default=200, help="on the map, in m")
    options = parser.parse_args()
    inner = options.data / "canterbury"
    model = make_model(data := inner if inner.is_dir() else options.data)
    print(model, *model.notes, sep="\n")
    if (answers := data / "nzvm_answers.csv").is_file():
        print(agreement(make_model(data, with_vs30=False), answers))
    spacing = (options.spacing, options.spacing, 100)
    grid = cvm.Grid((1510e3, 1590e3), (5150e3, 5215e3), (-3000, 1500), spacing, average="slowness")
    print(cvm.export(model, grid, options.output / "canterbury.nc"))
    print(cvm.export(model, grid, options.output / "site_maps.tif", "sites"))
    draw(model, grid, options.output / "canterbury.png")


if __name__ == "__main__":
    main()
