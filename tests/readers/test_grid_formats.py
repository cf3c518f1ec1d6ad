"""One synthetic, lopsided grid in each text format; and the nulls and CRS that NetCDF states."""

import h5py
import netCDF4
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import xarray as xr

import basincvm as cvm

X, Y = 4e5 + 100 * np.arange(4.0), 34e5 + 250 * np.arange(3.0)
DEPTH = 1000 + 10 * np.arange(4.0) + 100 * np.arange(3.0)[:, None]
HOLED = np.where(DEPTH == 1130, np.nan, DEPTH)
NODES = pd.DataFrame({"x": np.tile(X, 3), "y": np.repeat(Y, 4), "z": HOLED.ravel()})


def lines(values, null):
    return "".join(" ".join(f"{v:.2f}" for v in row) + "\n" for row in values).replace("nan", null)


def gxf(quote="", **more):
    keys = {"POINTS": 4, "ROWS": 3, "PTSEPARATION": 100, "RWSEPARATION": 250, "XORIGIN": X[0]}
    keys |= {"YORIGIN": Y[0], "DUMMY": -7.5} | more
    return "".join(f"#{key}\n{quote}{value}{quote}\n" for key, value in keys.items()) + "#GRID\n"


ZMAP = "@a HEADER, GRID, 5\n15, -7.5, , 4, 1\n3, 4, 400000, 400300, 3400000, 3400500\n0, 0, 0\n@\n"
CPS3 = "FSASCI 0 1 COMPUTED 0 -7.5\nFSLIMI 400000 400300 3400000 3400500 0 1\nFSNROW 3 4\n"
ESRI = "ncols 4\nnrows 3\nxllcenter 400000\nyllcenter 3400000\ndx 100\ndy 250\nnodata_value -7.5\n"
FILES = {
    "rms.zmap": ZMAP + "+ Grid data starts after this line\n" + lines(HOLED[::-1].T, "-7.5"),
    "a.cps3": CPS3 + "FSXINC 100 250\n->MSMODL: z1\n" + lines(HOLED[::-1].T, "-7.5"),
    "plain.gxf": gxf() + lines(HOLED, "-7.5"),
    "openworks.gxf": "! Exported\n" * 300 + gxf('"') + lines(HOLED, "-7.5"),
    "scaled.gxf": gxf(TRANSFORM="2 100") + lines((HOLED - 100) / 2, "-7.5"),
    "a.asc": ESRI + lines(HOLED[::-1], "-7.5"),
    "a.xyz": NODES.to_csv(index=False, header=False, sep=" ", na_rep="NaN"),
    "gaps.xyz": NODES.dropna().sample(frac=1, random_state=0).to_csv(index=False, header=False),
    "named.csv": NODES[["z", "y", "x"]].to_csv(index=False, header=["Moho", "North", "East"]),
}


@pytest.mark.parametrize("name", FILES)
def test_each_format_gives_the_same_grid(write, name):
    raster = cvm.read_raster(write(name, FILES[name]), positive="down")
    np.testing.assert_allclose(np.r_[raster.x, raster.y], np.r_[X, Y])
    np.testing.assert_array_equal(raster.values, -HOLED)


def test_gdal_agrees_on_the_plain_forms(write):
    fixed = "".join("".join(f"{v:15.4f}" for v in column) + "\n" for column in DEPTH[::-1].T)
    for name, text in {"a.gxf": gxf() + lines(DEPTH, ""), "a.zmap": ZMAP + fixed}.items():
        path = write(name, text)
        with rasterio.Env(ZMAP_PIXEL_IS_POINT=True), rasterio.open(path) as source:
            x, y = source.xy(*np.indices(source.shape).reshape(2, -1))
            found = cvm.read_raster(path, positive="up")(x, y)
            np.testing.assert_allclose(found, source.read(1).ravel())


def test_comments_above_a_grid_state_its_sign_unit_and_crs(write):
    notes = (
        "! values below sea level are positive\n! depth measure unit: feet\n! epsg code: 23032\n"
    )
    raster = cvm.read_raster(write("a.gxf", notes + "! epsg code: 7022\n" + FILES["openworks.gxf"]))
    np.testing.assert_allclose(raster.values, -0.3048 * HOLED)
    assert raster.crs.to_epsg() == 23032


def test_rotated_grids(write):
    turned = 4e5 + 34e5j + (NODES.x - 4e5 + 1j * (NODES.y - 34e5)).to_numpy() * np.exp(0.5j)
    rows = pd.DataFrame({"x": turned.real, "y": turned.imag, "z": DEPTH.ravel()})
    files = {"a.gxf": gxf(ROTATION=np.degrees(0.5)) + lines(DEPTH, ""), "a.csv": rows.to_csv()}
    for name, text in files.items():
        raster = cvm.read_raster(write(name, text), positive="up")
        np.testing.assert_allclose(raster(rows.x, rows.y), rows.z)


def test_rows_in_another_order_and_thousands_of_feet(write):
    rows = pd.DataFrame({"lat": 34 + NODES.y % 1000 / 2500, "lon": -118 + NODES.x % 1000 / 1000})
    rows["z"] = DEPTH.ravel() / 304.8
    options = {"crs": "EPSG:4326", "unit": "kft", "positive": "down"}
    raster = cvm.read_raster(write("a", rows.to_csv(index=False, header=False)), **options)
    np.testing.assert_allclose(raster(rows.lon, rows.lat), -DEPTH.ravel())
    path = write("b", rows[["z", "lon", "lat"]].to_csv(index=False, header=False))
    with pytest.raises(cvm.InputError, match=r"columns=\{'x': 2, 'y': 3, 'z': 1\}"):
        cvm.read_raster(path, **options)
    raster = cvm.read_raster(path, columns={"x": 2, "y": 3, "z": 1}, **options)
    np.testing.assert_allclose(raster(rows.lon, rows.lat), -DEPTH.ravel())


def test_rows_keep_their_default_sign_with_a_warning_and_scatter_is_no_grid(write):
    with pytest.warns(cvm.BasinCVMWarning, match="taken to be elevations"):
        np.testing.assert_array_equal(cvm.read_raster(write("a", FILES["a.xyz"])).values, HOLED)
    points = np.random.default_rng(0).uniform(0, 1000, (12, 3)) + np.array([4e5, 34e5, 0])
    with pytest.raises(cvm.InputError, match="no grid; read scattered points with read_picks"):
        cvm.read_raster(write("a", lines(points, "")), positive="up")


def test_a_row_left_out_of_a_list_of_nodes_is_a_hole(write):
    rows = [
        (4e5 + 100 * i, 34e5 + 100 * j, -9) for j in range(12) for i in range(3) if j not in (5, 6)
    ]
    raster = cvm.read_raster(write("a.xyz", lines(rows, "")))
    assert np.isnan(raster(400100, 3400550))
    assert raster(400100, 3400750) == -9


@pytest.mark.parametrize(("name", "axis"), [("rms.zmap", 1), ("a.asc", 0), ("plain.gxf", 0)])
def test_a_short_row_is_an_error_unless_it_is_to_be_a_hole(write, name, axis):
    path = write(name, FILES[name].replace("1110.00 ", ""))
    with pytest.raises(cvm.InputError, match=r"line \d+ \((row|column) 2\).*short_rows='hole'"):
        cvm.read_raster(path, positive="up")
    with pytest.warns(cvm.BasinCVMWarning, match="2 are left as holes"):
        raster = cvm.read_raster(path, positive="up", short_rows="hole")
    assert np.isnan(np.take(raster.values, 1, axis)).all()
    np.testing.assert_array_equal(np.delete(raster.values, 1, axis), np.delete(HOLED, 1, axis))


@pytest.mark.parametrize("columns", [3, 4])
def test_an_hdf5_surface_with_bare_axes(tmp_path, columns):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["latitude"], file["longitude"] = [-43.1, -43.2, -43.3], 171 + np.arange(columns) / 10
        file["elevation"] = DEPTH[:, :columns]
    raster = cvm.read_raster(tmp_path / "a.h5")
    assert (raster(171.2, -43.1), raster.crs.to_epsg()) == (pytest.approx(1020), 4326)


def netcdf(path, stored, raw, mapping=None, unit="m", **attributes):
    """Holds the same field as a surface z and as a volume vs, whose node (1, 3) is `raw`."""
    with netCDF4.Dataset(path, "w") as file:
        for name, axis in {"x": X, "y": Y, "depth": [0.0, 5e3]}.items():
            file.createDimension(name, len(axis))
            own = file.createVariable(name, "f8", name)
            own.units = "m" if name == "depth" else unit
            own[:] = np.divide(axis, {"m": 1, "km": 1000, "ft": 0.3048}[own.units])
        for name, dims in {"z": ("y", "x"), "vs": ("depth", "y", "x")}.items():
            own = file.createVariable(name, stored, dims)
            own.set_auto_maskandscale(False)
            own.setncatts(attributes | ({"grid_mapping": "crs"} if mapping else {}))
            packed = np.rint(DEPTH / attributes.get("scale_factor", 1))
            own[:] = np.broadcast_to(np.where(DEPTH == 1130, raw, packed), own.shape)
        if mapping:
            file.createVariable("crs", "i4").setncatts(mapping)
    return path


@pytest.mark.parametrize(
    ("stored", "raw", "attributes", "null"),
    [
        ("i2", -8888, {"valid_range": np.int16([0, 4000])}, None),
        ("f4", 7777, {"valid_max": np.float32(4000)}, None),
        ("i2", 20001, {"scale_factor": 0.1, "valid_range": np.int16([0, 20000])}, None),
        ("i2", -32767, {"scale_factor": 0.1}, None),
        ("f4", 9.96921e36, {}, None),
        ("i2", -32768, {"scale_factor": 0.1}, -32768),
        ("i2", -32768, {"scale_factor": 0.1}, -3276.8),
    ],
)
def test_surfaces_and_volumes_know_the_same_nulls(tmp_path, stored, raw, attributes, null):
    path = netcdf(tmp_path / "a.nc", stored, raw, **attributes)
    np.testing.assert_allclose(cvm.read_raster(path, null=null).values, HOLED)
    np.testing.assert_allclose(cvm.read_volume(path, null=null).vs[0], HOLED)
    if null is None:
        with xr.open_dataset(path) as data:
            np.testing.assert_allclose(cvm.read_volume(data).vs[0], HOLED)


ZONE = pyproj.CRS(32647)


@pytest.mark.parametrize("unit", ["m", "km", "ft"])
@pytest.mark.parametrize(
    "mapping",
    [
        {key: value for key, value in ZONE.to_cf().items() if key != "crs_wkt"},
        {"spatial_ref": ZONE.to_wkt()},
        {"epsg_code": "EPSG:32647"},
    ],
    ids=["parameters", "spatial_ref", "code"],
)
def test_surfaces_and_volumes_know_the_same_crs(tmp_path, mapping, unit):
    path = netcdf(tmp_path / "a.nc", "f4", 1130, mapping, unit)
    for found in (cvm.read_raster(path), cvm.read_volume(path)):
        to_zone = pyproj.Transformer.from_crs(found.crs, ZONE, always_xy=True)
        assert to_zone.transform(found.x[3], found.y[1]) == pytest.approx((X[3], Y[1]))


def geotiff(path, crs, values=DEPTH, scale=1.0):
    transform = rasterio.Affine(100, 0, 17e5, 0, -100, 17e5)
    with rasterio.open(path, "w", "GTiff", 4, 3, 1, crs, transform, "int16") as file:
        file.write(values[None, ::-1].astype("i2"))
        file.scales = (scale,)
    return path


def test_the_null_offered_for_a_scaled_geotiff_is_the_one_that_works(tmp_path):
    path = geotiff(tmp_path / "a.tif", ZONE, np.nan_to_num(HOLED * 10, nan=-32768), 0.1)
    with pytest.raises(cvm.InputError, match="give null=-32768"):
        cvm.read_raster(path)
    np.testing.assert_allclose(cvm.read_raster(path, null=-32768).values, HOLED)


def test_a_dem_in_feet(tmp_path):
    metres = DEPTH * 1200 / 3937
    compound = cvm.read_raster(geotiff(tmp_path / "a.tif", "EPSG:6529+6360"))
    np.testing.assert_allclose(compound.values, metres)
    with pytest.warns(cvm.BasinCVMWarning, match="unit='US survey foot'"):
        cvm.read_raster(path := geotiff(tmp_path / "b.tif", "EPSG:6529"))
    np.testing.assert_allclose(cvm.read_raster(path, unit="US survey foot").values, metres)


def test_the_los_angeles_surfaces(data):
    path = data / "losangeles" / "laba_sur2"
    lat, lon, depth = np.loadtxt(path).T
    raster = cvm.read_raster(path, "EPSG:4326", unit="kft", positive="down")
    np.testing.assert_allclose(raster(lon, lat), -304.8 * depth, atol=1e-6)
