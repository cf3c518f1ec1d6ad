"""Synthetic files of blocks with closed-form values, written from the formats' descriptions; and
GeoModelGrids' own programs, where they are on the PATH."""

import shutil
import struct
import subprocess

import h5py
import numpy as np
import pytest
from pyproj import Transformer

CRS, E0, N0 = "EPSG:32610", 560e3, 4170e3
WIDTH, LENGTH, DEPTH = 6000.0, 9600.0, 4000.0  # along the east-like and the north-like axis
NO_DATA = -1e20
NAMES = ["vp", "vs", "rho", "qp", "qs"]


def ground(x, y):
    """Bilinear, so that any spacing holds it exactly."""
    return 150 + 0.05 * x - 0.02 * y


def rock(x, y, z):
    """Linear, on the file's own axes and in elevation."""
    return {
        "vp": 3500 + 0.1 * x + 0.037 * y - 0.5 * z,
        "vs": 1500 + 0.021 * x + 0.05 * y - 0.3 * z,
        "rho": 2000 + 0.03 * x + 0.011 * y - 0.07 * z,
        "qp": 200 + 0.004 * x + 0.007 * y - 0.02 * z,
        "qs": 90 + 0.003 * x + 0.001 * y - 0.01 * z,
    }


def to_map(x, y, azimuth):
    sin, cos = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
    return E0 + x * cos + y * sin, N0 - x * sin + y * cos


def scattered(count=400, seed=0, x=(0, WIDTH), y=(0, LENGTH)):
    """Points in the rock, most of them shallow."""
    rng = np.random.default_rng(seed)
    x, y = rng.uniform(*x, count), rng.uniform(*y, count)
    return x, y, ground(x, y) - rng.uniform(0, 1, count) ** 2 * (ground(x, y) + DEPTH)


def _plane(dx, dy):
    axes = np.arange(0, WIDTH + 1, dx), np.arange(0, LENGTH + 1, dy)
    return np.meshgrid(*axes, indexing="ij")


def geomodelgrids(path, azimuth=323.638, values=rock, top=ground, sea_bed=None):
    """Three blocks, named out of order, with values in an order and in units of their own."""
    with h5py.File(path, "w") as file:
        file.attrs.update(crs=CRS, origin_x=E0, origin_y=N0, y_azimuth=azimuth)
        file.attrs.update(dim_x=WIDTH, dim_y=LENGTH, dim_z=DEPTH, data_layout="vertex")
        file.attrs["data_values"] = ["density", "Qs", "Vs", "zone_id", "Vp", "Qp"]
        file.attrs["data_units"] = ["kg/m**3", "None", "km/s", "None", "m/s", "None"]
        for name, surface in {"top_surface": top, "topography_bathymetry": sea_bed}.items():
            if surface:
                data = file.create_dataset(
                    f"surfaces/{name}", data=surface(*_plane(100, 200))[..., None]
                )
                data.attrs.update(x_resolution=100.0, y_resolution=200.0)
        for name, dx, dy, dz, upper, lower in [
            ("c", 200.0, 200.0, 50.0, 0.0, -400.0),
            ("a", 500.0, 400.0, 200.0, -400.0, -2000.0),
            ("b", 1000.0, 1200.0, 500.0, -2000.0, -DEPTH),
        ]:
            x, y = (own[..., None] for own in _plane(dx, dy))
            summit = top(x, y) if top else 0 * x
            z = summit + np.arange(upper, lower - 1, -dz) * (summit + DEPTH) / DEPTH
            own = values(x, y, z)
            stored = [own["rho"], own["qs"], own["vs"] / 1000, 0 * z + 7, own["vp"], own["qp"]]
            stored = np.nan_to_num(np.stack(stored, axis=-1), nan=NO_DATA).astype("f4")
            data = file.create_dataset(f"blocks/{name}", data=stored)
            data.attrs.update(x_resolution=dx, y_resolution=dy, z_resolution=dz, z_top=upper)
    return path


def _origin():
    return Transformer.from_crs(CRS, 4326, always_xy=True).transform(E0, N0)


def sfile(path, azimuth=323.638, values=rock, has_q=True):
    """Two grids, which meet on a dipping surface. SW4's first axis is the north-like one."""
    surfaces = [ground, lambda x, y: -900 - 0.03 * x + 0.01 * y, lambda x, y: 0 * x - DEPTH]
    with h5py.File(path, "w") as file:
        file.attrs["Origin longitude, latitude, azimuth"] = [*_origin(), azimuth]
        file.attrs.update(ngrids=np.int32(2), Attenuation=np.int32(has_q))
        file["Z_interfaces/z_values_0"] = -ground(*_plane(200, 200)).T
        for number, step in enumerate([200.0, 400.0]):
            x, y = (own.T for own in _plane(step, step))
            upper, lower = (own(x, y) for own in surfaces[number : number + 2])
            file[f"Z_interfaces/z_values_{number + 1}"] = -lower
            group = file.create_group(f"Material_model/grid_{number}")
            group.attrs["Horizontal grid size"] = step
            own = values(x[..., None], y[..., None], np.linspace(upper, lower, 9, axis=-1))
            for name, key in zip(["Cp", "Cs", "Rho", "Qp", "Qs"][: 3 + 2 * has_q], NAMES):  # noqa: B905
                group[name] = own[key].astype("f4")
    return path


def rfile(path, azimuth=323.638, values=rock, order="<", size=4, text=b"+proj=utm +zone=10"):
    """Two blocks, of which the first runs on past the top of the second."""
    levels = [(200.0, np.arange(500, -1201, -100.0)), (400.0, np.arange(-1000, -DEPTH - 1, -250.0))]
    arrays = [ground(*_plane(200, 200)).T[..., None, None]]
    header = struct.pack(f"{order}3i3di", 1, size, 1, azimuth, *_origin(), len(text)) + text
    header += struct.pack(f"{order}i3d4i", 3, 200, 200, 0, 1, *arrays[0].shape[:3])
    for step, z in levels:
        x, y = (own.T[..., None] for own in _plane(step, step))
        own = values(x, y, z)
        arrays.append(np.stack([own[name] for name in ("rho", "vp", "vs", "qp", "qs")], axis=-1))
        header += struct.pack(f"{order}3d4i", step, z[0] - z[1], -z[0], 5, *arrays[-1].shape[:3])
    stored = (np.nan_to_num(own, nan=-999).astype(f"{order}f{size}").tobytes() for own in arrays)
    path.write_bytes(header + b"".join(stored))
    return path


def program(name, *words):
    if not shutil.which(f"geomodelgrids_{name}"):
        pytest.skip(f"geomodelgrids_{name} is not on the PATH")
    words = [f"geomodelgrids_{name}", *words]
    return subprocess.run(words, capture_output=True, text=True, check=True).stdout


def their_query(folder, path, names, crs, *points):
    """A row for each value. `points` are in the order of axes that `crs` declares."""
    np.savetxt(listed := folder / "points.in", np.column_stack(points))
    words = f"--models={path}", f"--points={listed}", f"--output={folder / 'values.out'}"
    program("query", *words, f"--values={','.join(names)}", f"--points-coordsys={crs}")
    return np.loadtxt(folder / "values.out", ndmin=2)[:, 3:].T
