"""Readers of solver files, from the formats' descriptions. Each yields x, y, z, vp, vs, rho, ..."""

import struct

import h5py
import numpy as np
from pyproj import Proj, Transformer


def sw4_to_map(lon, lat, azimuth, meridian, crs, x, y):
    plane, turn = Proj(proj="tmerc", datum="WGS84", lon_0=meridian), np.radians(azimuth)
    east, north = plane(lon, lat)
    east, north = (
        east + x * np.sin(turn) + y * np.cos(turn),
        north + x * np.cos(turn) - y * np.sin(turn),
    )
    return Transformer.from_crs(4326, crs, always_xy=True).transform(
        *plane(east, north, inverse=True)
    )


def sfile(path):
    """The origin's lon, lat and azimuth; the ground's elevation; and the grids, with z down."""
    with h5py.File(path) as file:
        surfaces, grids = file["Z_interfaces"], []
        for g in range(int(np.ravel(file.attrs["ngrids"])[0])):
            group, bottom = file[f"Material_model/grid_{g}"], surfaces[f"z_values_{g + 1}"][...]
            top = surfaces[f"z_values_{g}"][...]
            stride = (len(top) - 1) // (len(bottom) - 1)
            z = np.linspace(
                top[::stride, ::stride], bottom, group["Cp"].shape[2], axis=-1, dtype=float
            )
            i, j, _ = np.indices(z.shape) * group.attrs["Horizontal grid size"]
            names = ["Cp", "Cs", "Rho", "Qp", "Qs"][
                : 3 + 2 * int(np.ravel(file.attrs["Attenuation"])[0])
            ]
            grids.append([i, j, z, *(group[name][...] for name in names)])
        least, most = file.attrs["Min, max depth"]
        assert least <= grids[0][2].min() + 1e-3 < grids[-1][2].max() <= most + 1e-3
        return (
            file.attrs["Origin longitude, latitude, azimuth"],
            -surfaces["z_values_0"][...],
            grids,
        )


def rfile(path):
    with path.open("rb") as file:
        order = "<" if file.read(4) == b"\1\0\0\0" else ">"

        def take(form):
            return struct.unpack(order + form, file.read(struct.calcsize(order + form)))

        size, _, azimuth, lon, lat, length = take("2i3di")
        file.read(length)
        headers, grids = [take("3d4i") for _ in range(take("i")[0])], []
        for hh, hv, z0, nc, *shape in headers:
            values = np.frombuffer(file.read(size * nc * np.prod(shape)), f"{order}f{size}")
            values, (i, j, k) = np.moveaxis(values.reshape(*shape, nc), -1, 0), np.indices(shape)
            grids.append([i * hh, j * hh, z0 + k * hv, *values[1:3], values[0], *values[3:]])
        assert not file.read()
    return (lon, lat, azimuth), grids[0][3][..., 0], grids[1:]


def tomography(path):
    """As the 3-D solver does, it takes positions from the header and clips to its ranges."""
    lines = [line.split() for line in path.read_text().splitlines() if not line.startswith("#")]
    box, steps, counts, ranges = (np.array(line, float) for line in lines[:4])
    at = (
        np.indices(counts[::-1].astype(int)).reshape(len(counts), -1)[::-1].T * steps
        + box[: len(steps)]
    )
    rows = np.array(lines[4:], float)
    np.testing.assert_allclose(rows[:, : len(steps)], at, 0, 0.01)
    np.testing.assert_allclose(at[-1], box[len(steps) :], 0, 0.01)
    values = rows[:, len(steps) :]
    values[:, :3] = values[:, :3].clip(ranges[::2], ranges[1::2])
    return [*at.T, *values.T]
