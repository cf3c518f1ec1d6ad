from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from worlds import CRS, GRID, X0, Y0, base, basin, eq6, eq9, ground

import basincvm as cvm

X, Y = X0 + np.linspace(-4000, 8000, 7), Y0 + np.linspace(-3000, 7000, 6)
Z = np.array([500, -200, -900, -3000.0])


def vs_of(x, y, z):
    """Slower than some of the fill above it."""
    return 900 + 0.03 * (x - X0) - 0.02 * (y - Y0) - 0.1 * z


def nodes(turn=0):
    z, y, x = np.meshgrid(Z, Y, X, indexing="ij")
    place = (x - X0 + 1j * (y - Y0)) * np.exp(1j * np.radians(turn))
    x, y = X0 + place.real, Y0 + place.imag
    return x, y, z, vs_of(x, y, z)


VOLUME = cvm.Volume(X, Y, Z, vs=nodes()[3])


def check(basement, atol=0.02):
    voxet = basin(basement=basement).rasterize(GRID, lazy=False)
    assert np.abs(voxet.vs - vs_of(voxet.x, voxet.y, voxet.z)).where(voxet.unit == 1).max() < atol
    xr.testing.assert_equal(
        voxet.vs.where(voxet.unit == 0), basin().rasterize(GRID).vs.where(voxet.unit == 0)
    )
    return voxet


def test_vs_alone_gives_the_rest_and_an_inversion_is_kept():
    voxet = check(VOLUME)
    vp = eq6(voxet.vs)
    assert np.abs(voxet.vp / vp - 1).where(voxet.unit == 1).max() < 0.002
    assert np.abs(voxet.rho / eq9(vp) - 1).where(voxet.unit == 1).max() < 0.002
    fill = cvm.Unit("fill", base, cvm.Material(4000.0))
    found = basin(units=[fill], basement=VOLUME).query(X0, Y0, depth=[519, 521]).vs
    assert found[0] > 2000 > vs_of(X0, Y0, -401) == pytest.approx(float(found[1]))


@pytest.mark.parametrize("turn", [0, 25, -60])
def test_a_shuffled_incomplete_rotated_table(write, turn):
    x, y, z, vs = (values.ravel() for values in nodes(turn))
    table = pd.DataFrame({"x": x, "y": y, "depth (km)": -z / 1000, "Vs": vs / 1000})
    text = table.drop(range(0, 168, 42)).sample(frac=1, random_state=0).round(6).to_csv(index=False)
    check(cvm.read_volume(write("a.csv", text)))


def test_a_rotated_grid_listed_in_rounded_degrees():
    x, y, z, vs = (values.ravel() for values in nodes(25))
    at = cvm.Picks(x, y, 0, crs=CRS).to_crs("EPSG:4326")
    table = pd.DataFrame({"lon": at.x, "lat": at.y, "depth": -z / 1000, "vs": vs})
    check(cvm.read_volume(table.round(4)), atol=0.3)
    with pytest.raises(cvm.InputError, match="on no grid"):
        cvm.read_volume(table.assign(lon=at.x + np.random.default_rng(0).normal(0, 0.01, len(x))))


@pytest.mark.parametrize("lon", [range(0, 360, 2), range(-180, 181, 2), [358, 0, 2]])
def test_a_volume_across_greenwich(lon):
    vs = np.broadcast_to(3 + np.sin(np.radians(lon)), (2, 2, len(lon)))
    data = xr.Dataset(
        {"vs": (("depth", "lat", "lon"), vs)}, {"depth": [0, 50], "lat": [40, 60], "lon": list(lon)}
    )
    at = cvm.Picks([-1, 1], 50, 0, crs="EPSG:4326").to_crs("EPSG:32630")
    found = cvm.Model(at.crs, basement=data).query(at.x, at.y, -100).vs
    np.testing.assert_allclose(found, [2982.55, 3017.45], atol=0.01)


@pytest.mark.parametrize("shift", [0, -360])
def test_emc_netcdf_in_either_longitude_convention(tmp_path, shift):
    lon, lat = np.meshgrid(np.linspace(103.9, 104.05, 9), np.linspace(30.8, 30.7, 8))
    at = cvm.Picks(lon.ravel(), lat.ravel(), 0, crs="EPSG:4326").to_crs(CRS)
    vs = vs_of(at.x, at.y, Z[:, None]).reshape(4, 8, 9)
    coords = {
        "depth": ("depth", -Z / 1000, {"units": "km"}),
        "latitude": lat[:, 0],
        "longitude": lon[0] + shift,
    }
    data = xr.Dataset(
        {"VS": (("depth", "latitude", "longitude"), vs / 1000, {"units": "km.s-1"})}, coords
    )
    data.transpose("longitude", "depth", "latitude").to_netcdf(tmp_path / "a.nc")
    check(cvm.read_volume(tmp_path / "a.nc"))
    check(data)


def test_our_own_rotated_voxet_and_another_model_are_basements(tmp_path):
    outer = cvm.Model(CRS, 400, basement=VOLUME)
    wide = cvm.Grid((X0 - 2000, X0 + 5000), (Y0 - 500, Y0 + 4000), (-2000, 900), 500, azimuth=12)
    cvm.export(outer, wide, tmp_path / "a.nc")
    check(cvm.read_volume(tmp_path / "a.nc"))
    expected = check(outer)
    basin(basement=outer).save(tmp_path / "a.cvm", GRID)
    xr.testing.assert_allclose(cvm.load(tmp_path / "a.cvm").rasterize(GRID).vs, expected.vs)


def test_a_gocad_voxet_and_vs30_in_a_recipe(write):
    write("vs@@", nodes()[3][:2].astype(">f4").tobytes())
    axes = f"AXIS_O {X[0]} {Y[0]} 500\nAXIS_U 12000 0 0\nAXIS_V 0 10000 0\n"
    axes += "AXIS_W 0 0 -700\nAXIS_N 7 6 2\n"
    write("a.vo", f"GOCAD Voxet 1\n{axes}PROPERTY 1 Vs\nPROP_FILE 1 vs@@\nEND\n")
    text = f'crs = "{CRS}"\ntopography = 450\nbasement = {{ volume = "a.vo" }}\n'
    model = cvm.load(write("r.toml", text + "vs30 = 250\ntransition = 90\nq = [80, 30]\n"))
    found = model.query(X0 + 700, Y0, [440, 100])
    assert found.vs[0] < 300 < vs_of(X0 + 700, Y0, 100) == pytest.approx(float(found.vs[1]))
    assert (found.qs.values.tolist(), len(model.inputs)) == ([30, 30], 2)


def test_a_1d_table_with_a_step_below_the_ground(write):
    table = write("a.txt", "depth_km vp vs\n0 3 1.5\n1 4 2\n1 6 3.4\n9 6 3.4\n")
    model = cvm.Model(CRS, ground, basement=cvm.read_volume(table, datum="ground"))
    np.testing.assert_allclose(model.query(X0, Y0, depth=[500, 999, 1000]).vp, [3500, 3999, 6000])
    np.testing.assert_allclose(model.site_maps(GRID).z2p5, 1000, atol=0.01)


def test_outside_below_and_in_a_hole_is_an_error_unless_filled():
    holed = nodes()[3]
    holed[:, 0, 0] = np.nan
    volume = cvm.Volume(X, Y, Z, vs=holed)
    for x, y, z in [(X[-1] + 9, Y0, -900), (X0, Y0, -3001), (X[0], Y[0], -900)]:
        with pytest.raises(cvm.CoverageError, match=f"no data at x {x:.0f}, y {y:.0f}, z {z}"):
            cvm.Model(CRS, basement=volume).query(x, y, z)
        found = cvm.Model(CRS, basement=volume, fill="extend").query(x, y, z)
        assert float(found.vs) == pytest.approx(vs_of(x, y, z), abs=61)
        assert "extended" in found.attrs["adjustments"]
    high = cvm.Model(CRS, 900, basement=volume).query(X0, Y0, 800)
    assert float(high.vs) == vs_of(X0, Y0, 500)
    assert "above its top node" in high.attrs["adjustments"]
    with pytest.raises(cvm.InputError, match="km/s"):
        cvm.Volume(X, Y, Z, vs=holed / 1000)


def test_the_basin_fades_into_the_volume_at_its_edge(tmp_path):
    ring = cvm.Line(X0 + np.array([0, 7e3, 7e3, 0]), Y0 + np.array([-3e3, -3e3, 6e3, 6e3]))
    fill = cvm.Unit("fill", -900, cvm.Material(4000.0, 2000.0), edge_dip=89)
    model = cvm.Model(CRS, 0, [fill], VOLUME, outline=ring, blend=2000)
    model.save(tmp_path / "a.cvm")
    x = X0 + np.array([-50, 10, 1000, 2000])
    outer = vs_of(x, Y0 + 1500, -100)
    found = cvm.load(tmp_path / "a.cvm").query(x, Y0 + 1500, -100).vs
    np.testing.assert_allclose(found, [*outer[:2], 1000 + outer[2] / 2, 2000], atol=0.1)
    voxet = model.rasterize(replace(GRID, z=(-500, 0)))
    np.testing.assert_allclose(voxet.vs, model.query(voxet.x, voxet.y, voxet.z).vs, 1e-6)
    with pytest.raises(cvm.InputError, match="needs an outline"):
        cvm.Model(CRS, 0, [fill], VOLUME, blend=2000)


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("tomography/USTClitho2.0.wrst.sea_level.txt", (12, 73, 129)),
        ("tomography/SWChinaCVMv2.0.txt.wrst.sea_level", (16, 59, 47)),
    ],
)
def test_real_tables_give_back_their_rows(data, name, shape):
    volume = cvm.read_volume(data / name)
    assert volume.vs.shape == shape
    lon, lat, depth, vp, _ = np.loadtxt(data / name, skiprows=1).T
    rows = (abs(lon - 104) < 1.1) & (abs(lat - 30) < 1.1) & (depth > 0) & (depth < depth.max())
    at = cvm.Picks(lon, lat, -1000 * depth, crs="EPSG:4326")[rows].to_crs(CRS)
    np.testing.assert_allclose(
        cvm.Model(CRS, basement=volume).query(at.x, at.y, at.z).vp, 1000 * vp[rows], 1e-5
    )


def test_the_other_real_volumes(data):
    emc = cvm.read_volume(data / "tomography/emc-jnp-PNW10-S_kmps.nc")
    assert (emc.vs.shape, emc.datum, emc.z[0], emc.vs.max()) == (
        (41, 109, 53),
        "ground",
        -1e5,
        4638,
    )
    assert cvm.read_volume(data / "wellington/ep2010_crop.nc").rho.min() == pytest.approx(2313.93)
    layers = cvm.read_volume(data / "canterbury/Cant1D_v2.fd_modfile")
    assert cvm.Model(CRS, basement=layers).query(X0, Y0, [-49, -51]).vs.values.tolist() == [
        380,
        480,
    ]
