"""The published Sichuan velocities on a synthetic geometry: depth slices and a Mw 6.6 scenario."""

import argparse
from pathlib import Path

import stand_in
from matplotlib.figure import Figure

import basincvm as cvm

DEPTHS = [-400, 1000, 3000, 5000, 8000, 15_000]  # below sea level
LUSHAN = (102.95, 30.3)


def make_model(data: Path | None) -> cvm.Model:
    ground, crust = stand_in.topography(), stand_in.crust()
    if data is not None:
        ground = cvm.read_raster(data / "dem" / "sichuan_etopo5.tif")
        crust = cvm.read_volume(data / "tomography" / "USTClitho2.0.wrst.sea_level.txt")
    units = [
        cvm.Unit(name, thickness=thickness, material=cvm.presets.sichuan[name])
        for name, thickness in stand_in.thicknesses().items()
    ]
    return cvm.Model(
        stand_in.CRS,
        ground,
        units,
        crust,
        outline=stand_in.OUTLINE,
        blend=15e3,
        vs30=cvm.vs30_from_slope(ground, "active"),
        title="Sichuan velocities on a synthetic stand-in geometry",
    )


def draw(maps: dict, title: str, label: str, path: Path, **style) -> None:
    figure = Figure(figsize=(13, 4 * -(-len(maps) // 3)), layout="constrained")
    axes = figure.subplots(-(-len(maps) // 3), 3, sharex=True, sharey=True)
    for ax, (name, values) in zip(axes.flat, maps.items(), strict=True):
        image = ax.pcolormesh(values.x / 1000, values.y / 1000, values.transpose("y", "x"), **style)
        figure.colorbar(image, label=label or name, shrink=0.7)
        ax.set(title=name, aspect=1, xlabel="Easting (km)", ylabel="Northing (km)")
    figure.suptitle(title)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, help="holds dem/ and tomography/")
    parser.add_argument("--output", type=Path, default=Path(__file__).parent / "output")
    parser.add_argument("--spacing", type=float, default=2000, help="on the map, in m")
    options = parser.parse_args()
    model, output, spacing = make_model(options.data), options.output, (*[options.spacing] * 2, 100)
    print(model, *model.notes, sep="\n")
    grid = cvm.Grid((200e3, 860e3), (3100e3, 3660e3), (-22_000, 7500), spacing)
    print(cvm.export(model, grid, output / "synthetic_sichuan.nc"))

    nodes = model.horizons(grid)
    slices = {
        f"{depth} m below sea level": model.query(nodes.x, nodes.y, -depth).vp for depth in DEPTHS
    }
    draw(slices, model.title, "Vp (m/s)", output / "synthetic_slices.png", cmap="viridis_r")

    near = cvm.Grid((220e3, 410e3), (3260e3, 3450e3), (0, 1), options.spacing / 2)
    shaking = cvm.hazard.scenario(model, near, LUSHAN, 6.6, crs="EPSG:4326")
    maps = {
        "Base of the Mesozoic (m)": shaking.basin_depth,
        "Vs30 (m/s)": shaking.vs30,
        "PGA (g)": shaking.pga,
    }
    draw(maps, f"{model.title}: Mw 6.6 near Lushan", "", output / "synthetic_scenario.png")


if __name__ == "__main__":
    main()
