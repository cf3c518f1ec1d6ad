"""The demo's input files, as a survey of the invented basin would have produced them."""

import io
import json
from importlib.resources import files
from itertools import product
from pathlib import Path

import lasio
import numpy as np
import pandas as pd
from contourpy import contour_generator
from numpy.typing import ArrayLike

from basincvm import presets
from basincvm.core.arrays import Array
from basincvm.core.mesh import Mesh, triangulate
from basincvm.core.units import FOOT
from basincvm.demo import world
from basincvm.exporters.tsurf import write_tsurf
from basincvm.materials.depth import Gradient
from basincvm.materials.material import Material

_LABEL = "SYNTHETIC data for the basincvm demo"
_WELLS, _LOGGED = 48, 8


def write_inputs(folder: Path) -> None:
    random = np.random.default_rng(2016)
    (folder / "recipe.toml").write_bytes(
        files("basincvm.demo").joinpath("recipe.toml").read_bytes()
    )
    wells = _wells(random)
    _write_table(folder / "tops.csv", _tops(wells, random))
    _write_table(folder / "seismic_picks.csv", _seismic_picks(random))
    _write_dem(folder / "dem.asc")
    _write_isopach(folder / "quaternary_isopach.gmt")
    _write_contours(folder / "base_paleozoic.geojson")
    _write_outline(folder / "quaternary_outline.txt")
    write_tsurf(folder / "base_proterozoic.ts", _overlapping_mesh("proterozoic"))
    y, z = np.meshgrid(np.linspace(world.SOUTH, world.NORTH, 7), np.linspace(2000, -10_000, 5))
    write_tsurf(
        folder / "thrust.ts", triangulate(world.thrust(y, z), y, z, None, "synthetic_thrust")
    )
    (folder / "logs").mkdir()
    for well in wells.head(_LOGGED).itertuples():
        _write_log(folder / "logs" / f"{well.well}.las", well, random)


def _lattice(step: float) -> tuple[Array, Array]:
    x = np.arange(world.WEST, world.EAST + 1, step)
    east, north = np.meshgrid(x, np.arange(world.SOUTH, world.NORTH + 1, step))
    return east, north


def _wells(random: np.random.Generator) -> pd.DataFrame:
    x = random.uniform(world.WEST + 1000, world.EAST - 1000, _WELLS).round()
    y = random.uniform(world.SOUTH + 1000, world.NORTH - 1000, _WELLS).round()
    deep = np.arange(_WELLS) < 2 * _LOGGED
    deepest = world.bases(x, y, False)["proterozoic"] + 100
    bottom = np.where(deep, deepest, random.uniform(-6e3, -2e3, _WELLS))
    names = [f"SYN-{number:02}" for number in range(1, _WELLS + 1)]
    kb = (world.ground(x, y) + 8).round(1)
    return pd.DataFrame({"well": names, "x": x, "y": y, "kb": kb, "bottom": bottom})


def _tops(wells: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """A well through the thrust meets some bases twice."""
    x, y = wells["x"].to_numpy(), wells["y"].to_numpy()
    tables = [wells.assign(horizon="bottom", md=wells["kb"] - wells["bottom"])]
    bare = world.quaternary(x, y) < 0
    tables.append(wells.assign(horizon="no_quaternary", md=8.0)[bare])
    for unit, hanging in product(world.UNITS, (False, True)):
        base = world.sheet(unit, x, y, hanging)
        md = wells["kb"] - base + random.normal(0, 2, len(wells))
        met = (base < world.ground(x, y) - 10) & (base > wells["bottom"])
        tables.append(wells.assign(horizon=f"base_{unit}", md=md)[met])
    return pd.concat(tables).sort_values(["well", "md"])[["well", "x", "y", "kb", "horizon", "md"]]


def _seismic_picks(random: np.random.Generator) -> pd.DataFrame:
    """Five dip lines, converted to depth with velocities that are 2% too fast."""
    x, y = (np.tile(values[::9].ravel(), 2) for values in _lattice(1000))
    z = np.concatenate(
        [world.sheet("mesozoic", x, y, side)[: len(x) // 2] for side in (False, True)]
    )
    z += 0.02 * (z - world.ground(x, y)) + random.normal(0, 10, len(x))
    return pd.DataFrame({"x": x, "y": y, "z": z})[np.abs(x - world.thrust(y, z)) > 400]


def _overlapping_mesh(unit: str) -> Mesh:
    """A sheet from each side of the basin up to the thrust."""
    y, share = np.arange(world.SOUTH, world.NORTH + 1, 1500)[:, None], np.linspace(0, 1, 30)
    sheets: list[ArrayLike] = []
    for edge, hanging in [(world.WEST, True), (world.EAST, False)]:
        cut = np.full(y.shape, world.WEST)
        for _ in range(20):
            cut = world.thrust(y, world.bases(cut, y, hanging)[unit])
        x, north = np.broadcast_arrays(edge + share * (cut - edge), y)
        sheets += [[x, north, world.bases(x, north, hanging)[unit]], np.full((3, *y.shape), np.nan)]
    x, y, z = np.dstack(sheets)
    return triangulate(x, y, z, None, f"synthetic_base_{unit}")


def _write_table(path: Path, table: pd.DataFrame) -> None:
    text = table.to_csv(index=False, float_format="%.1f", lineterminator="\n")
    path.write_text(f"# {_LABEL}; metres in {world.CRS}\n{text}")


def _write_dem(path: Path) -> None:
    x, y = _lattice(400)
    header = {
        "ncols": x.shape[1],
        "nrows": len(x),
        "xllcenter": world.WEST,
        "yllcenter": world.SOUTH,
    }
    lines = "\n".join(f"{key} {value}" for key, value in (header | {"cellsize": 400}).items())
    np.savetxt(path, world.ground(x, y)[::-1], "%.0f", header=lines, comments="")


def _write_isopach(path: Path) -> None:
    x, y = _lattice(500)
    lines = contour_generator(x, y, world.quaternary(x, y))
    with path.open("w", encoding="utf-8") as file:
        file.write(f"# {_LABEL}; thickness in metres\n")
        for level in (100, 200, 300, 400, 500):
            for line in lines.lines(level):
                np.savetxt(file, np.asarray(line), "%.0f", header=f"> -Z{level}", comments="")


def _write_outline(path: Path) -> None:
    x, y = np.meshgrid(
        np.arange(world.WEST, world.EAST, 500), world.SOUTH + np.arange(-4e4, 8e4, 500)
    )
    line = contour_generator(x, y, world.quaternary(x, y)).lines(0)[0]
    np.savetxt(path, np.asarray(line), "%.0f", header=_LABEL)


def _write_contours(path: Path) -> None:
    """A map that is ever more too deep eastward, and ends short of the anticline."""
    x, y = (own[:, :76] for own in _lattice(500))
    error = 150 * (x - world.WEST) / (world.EAST - world.WEST)
    walls = [error - world.sheet("paleozoic", x, y, hanging) for hanging in (False, True)]
    features = [
        {
            "type": "Feature",
            "properties": {"depth": depth},
            "geometry": {"type": "LineString", "coordinates": np.round(line).tolist()},
        }
        for depth in range(2000, 9000, 200)
        for depths in walls
        for line in map(np.asarray, contour_generator(x, y, depths).lines(depth))
    ]
    crs = {"type": "name", "properties": {"name": world.CRS}}
    collection = {"type": "FeatureCollection", "name": _LABEL, "crs": crs, "features": features}
    path.write_text(json.dumps(collection))


def _write_log(path: Path, well: pd.Series, random: np.random.Generator) -> None:
    md = np.arange(160.0, well.kb - well.bottom, 1.0)
    z, x, y = well.kb - md, np.array(well.x), np.array(well.y)
    unit = np.sum([z < base for base in world.bases(x, y, x < world.thrust(y, z)).values()], axis=0)
    materials = [*(presets.sichuan[name] for name in world.UNITS), Material(Gradient(6400, 0.015))]
    exact = np.array([material.at(world.ground(x, y) - z) for material in materials])
    vp, vs, rho = exact[unit, :, np.arange(len(md))].T
    beds = 1 + np.repeat(random.normal(0, 0.04, len(md)), 12)[: len(md)]
    dt = 1e6 * FOOT / (vp * beds)
    dt[random.choice(len(md), 12)] *= 2  # cycle skips
    dts = 1e6 * FOOT / (vs * beds)
    table = np.c_[md, dt, dts, rho / 1000 + random.normal(0, 0.04, len(md))]
    las, header = lasio.LASFile(), io.StringIO()
    las.well["WELL"].value, las.other = well.well, _LABEL
    units = {"DEPT": "m", "DT": "us/ft", "DTS": "us/ft", "RHOB": "g/cm3"}
    for (name, symbol), values in zip(units.items(), table[[0, 1, -1]].T, strict=True):
        las.append_curve(name, values, symbol)
    # lasio writes a number at a time, so it is given only the rows that the header needs.
    las.write(header, version=2.0, fmt="%.2f", len_numeric_field=8)
    rows = (" %8.2f" * len(units) + "\n") * len(table) % tuple(table.ravel().tolist())
    path.write_text("".join(header.getvalue().splitlines(keepends=True)[:-3]) + rows)
