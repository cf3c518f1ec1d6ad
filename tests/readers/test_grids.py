import struct

import numpy as np
import pytest
import rasterio
import xarray as xr
from rasterio.transform import Affine
from worlds import CRS, X0, Y0, base, scattered

import basincvm as cvm

X, Y = X0 + 500 * np.arange(7), Y0 + 500 * np.arange(5)
VALUES = base(X, Y[:, None]).round(3)
INSIDE = scattered(base)


def words(values, each=6):
    flat = [f"{value:20.7f}" for value in np.ravel(values)]
    return "".join("".join(flat[i : i + each]) + "\n" for i in range(0, len(flat), each))


def turned(angle):
    """Values at the nodes of the grid when it is turned anticlockwise about a far corner."""
    nodes = (X - X0 + 1j * (Y - Y0)[:, None]) * np.exp(1j * np.radians(angle))
    return X0 + nodes.real, Y0 + nodes.imag


def irap_binary(values, angle):
    header = [struct.pack(">2i6f", -996, 5, X[0], X[-1], Y[0], Y[-1], 500, 500)]
    header += [struct.pack(">i3f", 7, angle, X0, Y0), bytes(28)]
    records = header + [part.astype(">f4").tobytes() for part in np.array_split(values.ravel(), 4)]
    return b"".join(len(r).to_bytes(4) + r + len(r).to_bytes(4) for r in records)


def irap_text(values, angle):
    header = f"-996 5 500 500\n{X[0]} {X[-1]} {Y[0]} {Y[-1]}\n7 {angle} {X0} {Y0}\n{'0 ' * 7}\n"
    return header + words(values)


FILES = {
    "centre.asc": f"ncols 7\nnrows 5\nxllcenter {X0}\nyllcenter {Y0}\ncellsize 500\n"
    + words(VALUES[::-1], 7),
    "corner.asc": f"NCOLS 7\nNROWS 5\nXLLCORNER {X0 - 250}\nYLLCORNER {Y0 - 250}\nCELLSIZE 500\n"
    f"NODATA_VALUE -9999\n{words(VALUES[::-1], 7)}",
    "surfer.grd": f"DSAA\n7 5\n{X[0]} {X[-1]}\n{Y[0]} {Y[-1]}\n-999 0\n{words(VALUES)}",
    "a.zmap": f"! synthetic\n@a HEADER, GRID, 5\n20, 1.0E+30, , 7, 1\n"
    f"5, 7, {X[0]}, {X[-1]}, {Y[0]}, {Y[-1]}\n"
    f"0.0, 0.0, 0.0\n@\n{words(VALUES[::-1].T, 5)}",
    "a.irap": irap_text(VALUES, 0),
    "a.gri": irap_binary(VALUES, 0),
}
NZVM = "2 3\n-43.5 -43.0\n172 172.5 173\n1 2 3\n4 5 6\n"


def check(raster, x=INSIDE.x, y=INSIDE.y):
    np.testing.assert_allclose(raster(x, y), base(x, y), atol=1e-3, rtol=0)


@pytest.mark.parametrize("name", FILES)
def test_nodes_land_where_the_format_puts_them(write, name):
    check(cvm.read_raster(write(name, FILES[name]), CRS))


@pytest.mark.parametrize("make", [irap_text, irap_binary])
def test_a_rotated_irap_grid_of_depths(write, make):
    x, y = turned(30)
    depths = -base(x, y)
    depths[0, 0] = 9999900
    path = write("a.dat", make(depths, 30))
    with pytest.raises(cvm.InputError, match="elevations or depths.*positive="):
        cvm.read_raster(path)
    raster = cvm.read_raster(path, positive="down")
    check(raster, x[1:], y[1:])
    assert np.isnan(raster(X0, Y0))


@pytest.mark.parametrize("angle", [0, 30])
@pytest.mark.parametrize("flip", [1, -1])
def test_a_geotiff_with_a_scale_and_any_rotation(tmp_path, angle, flip):
    x, y = turned(angle)
    rows = Affine.translation(-0.5, -0.5 if flip > 0 else 4.5) @ Affine.scale(1, flip)
    transform = Affine.translation(X0, Y0) @ Affine.rotation(angle) @ Affine.scale(500) @ rows
    with rasterio.open(
        tmp_path / "a.tif", "w", "GTiff", 7, 5, 1, CRS, transform, "float64"
    ) as file:
        file.write((base(x, y)[::flip] / 0.3048 - 10) / 2, 1)
        file.scales, file.offsets, file.units = [2], [10], ["ft"]
    raster = cvm.read_raster(tmp_path / "a.tif")
    check(raster, x, y)
    assert raster.crs.to_epsg() == 32648
    with pytest.warns(cvm.BasinCVMWarning, match="states WGS 84 / UTM zone 48N is read as"):
        cvm.read_raster(tmp_path / "a.tif", "EPSG:32647")


def test_cf_netcdf_states_its_unit_and_sign(tmp_path):
    attrs = {"units": "km", "positive": "down"}
    data = xr.Dataset({"moho": (("x", "y"), -VALUES.T / 1000, attrs)}, {"x": X, "y": Y})
    data.assign(other=data.moho).to_netcdf(tmp_path / "a.nc")
    check(cvm.read_raster(tmp_path / "a.nc", variable="moho"))
    with pytest.raises(cvm.InputError, match="moho, other.*variable="):
        cvm.read_raster(tmp_path / "a.nc")


def test_nzvm_in_either_longitude_convention(write):
    raster = cvm.read_raster(write("a.in", NZVM))
    assert raster([172.5, 173 - 360], [-43.5, -43]).tolist() == [2, 6]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.in", NZVM.replace("4 5", "5"), r"line 5 \(row 2\) has 2 values, not 3"),
        ("a.in", NZVM.replace("2 3\n", "9000 9000\n", 1), "more than the file holds"),
        ("a.asc", FILES["centre.asc"][:-22], "34 values, but its header says 5 x 7"),
        ("a.asc", FILES["centre.asc"].replace("-400.0", "-4O0.0"), "line 10"),
        ("a.asc", FILES["centre.asc"].replace("-400.0", "-9999.0"), "null=-9999"),
        (
            "a.asc",
            FILES["centre.asc"].replace("s 7", "s 9000").replace("s 5", "s 9000"),
            "more than",
        ),
        ("a.grd", FILES["surfer.grd"] + "1\n", "36 values"),
        ("a.irap", FILES["a.irap"].replace("-996 5", "-996 50000000"), "outside the limits"),
        ("a.gri", FILES["a.gri"][:-3], "cut short"),
        ("a.tif", "not a grid", "not a readable grid"),
    ],
)
def test_damage_is_refused(write, name, content, message):
    with pytest.raises(cvm.InputError, match=f"{name}: .*{message}"):
        cvm.read_raster(write(name, content))


def test_every_real_grid(data, expected):
    for name, facts in expected["grids"].items():
        values = cvm.read_raster(data / name, positive="up", unit="m").values
        assert (list(values.shape), np.isfinite(values).sum()) == (facts["shape"], facts["valid"])
        found = np.nanmin(values), np.nanmax(values), np.nanmean(values)
        np.testing.assert_allclose(found, [facts[key] for key in ("min", "max", "mean")], 1e-6)


def test_real_grids_of_one_surface_agree(data):
    tif = cvm.read_raster(data / "dem/sichuan_etopo5.tif")
    asc = cvm.read_raster(data / "dem/sichuan_etopo5.asc", "EPSG:4326")
    assert (
        tif(104.07, 30.66)
        == pytest.approx(asc(104.07, 30.66), abs=0.01)
        == pytest.approx(500, abs=60)
    )
    text, binary = (
        cvm.read_raster(data / "grids" / n, positive="down")
        for n in ("volantis.irap", "drogon_topvolantis.gri")
    )
    nodes = binary.to_picks(0)
    assert np.nanmedian(abs(text(nodes.x, nodes.y) - nodes.z)) < 3
    assert np.diff(cvm.read_raster(data / "grids/NSLCU.zmap").x) == pytest.approx(3000)


def test_the_canterbury_surfaces(data, expected):
    for name, facts in expected["canterbury"]["surfaces"].items():
        path = data / "canterbury" / f"{name}.in"
        if name == "MioceneTop":
            with pytest.raises(cvm.InputError, match=r"row 1\) has 500 values, not 501"):
                cvm.read_raster(path)
        else:
            assert cvm.read_raster(path)(172.635, -43.53) == pytest.approx(
                facts["at_172p635E_43p53S"]
            )
