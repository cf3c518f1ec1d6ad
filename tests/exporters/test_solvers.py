import locale
import re
import shutil
import subprocess
import sys
from contextlib import nullcontext
from dataclasses import replace
from types import SimpleNamespace

import netCDF4
import numpy as np
import pytest
import rioxarray
import solver_readers as read
import xarray as xr
from pyproj import Geod, Transformer
from worlds import CRS, X0, Y0, base, eq9, ground

import basincvm as cvm

GRID = cvm.Grid((X0, X0 + 2400), (Y0, Y0 + 1600), (-1500, 300), 100)
SOLVERS = [
    "sw4-sfile",
    "sw4-rfile",
    "specfem3d",
    "specfem2d",
    "seissol",
    "awp",
    "emod3d",
    "nonlinloc",
]
pytestmark = pytest.mark.filterwarnings("ignore:the solver limits")


def vs_of(x, y, z):
    """Air and water must have the value at the ground."""
    z = np.minimum(z, ground(x, y))
    return 900 + 0.11 * (x - X0) - 0.07 * (y - Y0) - 0.5 * z


def model_in(crs=CRS, **options):
    x, y, z = X0 + np.array([-9e3, 9e3]), Y0 + np.array([-3e3, 4e3]), np.array([-3e3, 100, 700])
    vs = 2900 + 0.11 * (x - X0) - 0.07 * (y[:, None] - Y0) - 0.5 * z[:, None, None]
    volume = cvm.Volume(x, y, z, 1.9 * vs, vs, 0.3 * vs + 1500)
    return cvm.Model(crs, ground, basement=volume, sea_level=150, title='a "b"\n{c} é', **options)


def check(x, y, z, vp, vs, rho=None, *q):
    true = vs_of(x, y, z) + 2000
    found = [vp, vs, *([] if rho is None else [rho]), *q]
    for values, expected in zip(
        found, [1.9 * true, true, 0.3 * true + 1500, true / 10, true / 20], strict=False
    ):
        np.testing.assert_allclose(values, expected, 0, 0.05)


def export(tmp_path, format, grid=GRID, crs=CRS, name="m", q=None, **options):
    result = cvm.export(model_in(crs, q=q), grid, tmp_path / name, format, **options)
    return result.files, result.files[-1].read_bytes().decode(errors="replace")


def keys(text):
    return {
        key: float(value) for key, value in re.findall(r"(\w+)=(-?[\d.]+)\s", text) if value != "."
    }


def test_the_readers_read_files_that_the_solvers_did(data):
    folder = data.parent / "solver-files"
    x, y, z, *found = read.tomography(folder / "tomography_model.xyz")
    cases = [(x - 400_000, y - 3_760_000, -z, *found)]
    for origin, top, grids in (
        read.sfile(folder / "model.sfile"),
        read.rfile(folder / "model.rfile"),
    ):
        np.testing.assert_allclose(
            read.sw4_to_map(*origin, -117, 32611, 0, 0), [4e5, 376e4], 0, 0.01
        )
        x, y = grids[0][0][..., 0], grids[0][1][..., 0]
        np.testing.assert_allclose(
            top, 150 + 0.04 * x - 0.02 * y + 40 * np.sin(x / 900) * np.cos(y / 1300), 0, 0.01
        )
        cases += grids
    for x, y, z, vp, vs, rho, *_ in cases:
        expected = (
            3500 + 0.1 * x + 0.037 * y + 0.5 * z,
            1500 + 0.021 * x + 0.05 * y + 0.3 * z,
            2000 + 0.03 * x + 0.011 * y + 0.07 * z,
        )
        np.testing.assert_allclose(
            np.array([vp, vs, rho])[:, vs > 0], np.array(expected)[:, vs > 0], 0, 0.02
        )


@pytest.mark.parametrize("kind", ["sfile", "rfile"])
@pytest.mark.parametrize(
    ("crs", "azimuth", "coarsen", "q"),
    [
        (CRS, 0, (), None),
        ("EPSG:32748", 30, (-300, -850), "linear"),
        ("EPSG:3035", 20, (-500,), None),
    ],
)
def test_sw4(tmp_path, kind, crs, azimuth, coarsen, q):
    files, text = export(
        tmp_path, f"sw4-{kind}", replace(GRID, azimuth=azimuth), crs, q=q, coarsen=coarsen
    )
    (origin, top, grids), line = getattr(read, kind)(files[0]), keys(text)
    assert (len(grids), len(grids[0]), "attenuation" in text) == (
        len(coarsen) + 1,
        8 if q else 6,
        bool(q),
    )
    for x, y, z, *values in grids[::-1]:
        east, north = read.sw4_to_map(*origin, line["lon_p"], crs, x, y)
        check(east, north, -z, *values)
    np.testing.assert_allclose(top, ground(east, north)[..., 0], 0, 0.01)
    np.testing.assert_allclose([east[0, 0, 0], north[0, 0, 0]], [X0, Y0], 0, 0.01)
    corner = read.sw4_to_map(
        line["lon"], line["lat"], line["az"], line["lon_p"], crs, line["x"], line["y"]
    )
    np.testing.assert_allclose(corner, [east[-2, -2, 0], north[-2, -2, 0]], 0, 0.02)
    assert abs(line["az"] - origin[2]) < 1e-7
    assert -top.min() < line["zmax"] < line["z"] < 1500


def test_specfem3d(tmp_path):
    (main, top, interfaces, _), _ = export(tmp_path, "specfem3d", q="linear")
    x, y, z, *values = read.tomography(main)
    check(x, y, z, *values)
    _, _, nx, ny, x0, y0, dx, dy, name, _ = interfaces.read_text().split()
    j, i = np.indices((int(ny), int(nx))).reshape(2, -1)
    np.testing.assert_allclose(
        np.loadtxt(tmp_path / name),
        ground(float(x0) + i * float(dx), float(y0) + j * float(dy)),
        0,
        0.01,
    )
    assert (top.name, len(values), z.max()) == (name, 5, 300)


def test_specfem2d_along_an_oblique_section(tmp_path):
    (main, interfaces, _), _ = export(
        tmp_path, "specfem2d", line=[(X0 + 1600, Y0), (X0, Y0 + 1200)]
    )
    s, z, *values = read.tomography(main)
    check(X0 + 1600 - 0.8 * s, Y0 + 0.6 * s, z, *values)
    s, z = np.loadtxt(interfaces, skiprows=5, max_rows=21).T
    np.testing.assert_allclose(z, ground(X0 + 1600 - 0.8 * s, Y0 + 0.6 * s))


def test_seissol(tmp_path):
    (main, yaml, _), _ = export(tmp_path, "seissol", q="linear")
    with netCDF4.Dataset(main) as file:
        z, y, x = np.meshgrid(*(file[name][:] for name in file["data"].dimensions), indexing="ij")
        rho, mu, lame, *q = np.moveaxis(file["data"][:].view("f4").reshape(*z.shape, 5), -1, 0)
    check(x, y, z, np.sqrt((lame + 2 * mu) / rho), np.sqrt(mu / rho), rho, *q)
    assert "parameters: [rho, mu, lambda, Qp, Qs]" in yaml.read_text()


@pytest.mark.parametrize("datum", [None, 140])
def test_awp(tmp_path, datum):
    (main, _), text = export(
        tmp_path, "awp", replace(GRID, azimuth=90, z=(-700, 0), x=(X0, X0 + 1200)), datum=datum
    )
    nx, ny, nz, h, _, count = map(int, re.findall(r"--\w+ (\d+)", text))
    k, j, i = np.indices((nz, ny, nx)) * h
    x, y = X0 + 50 + j, Y0 - 50 - i
    check(
        x,
        y,
        (datum or ground(x, y)) - k,
        *np.moveaxis(np.fromfile(main, "f4").reshape(nz, ny, nx, count), -1, 0),
    )


@pytest.mark.parametrize(("crs", "azimuth"), [(CRS, 0), ("EPSG:32748", 35)])
def test_emod3d(tmp_path, crs, azimuth):
    files, text = export(tmp_path, "emod3d", replace(GRID, azimuth=azimuth), crs)
    own = SimpleNamespace(**keys(text))
    shape = int(own.ny), int(own.nz), int(own.nx)
    j, k, i = (np.indices(shape) + 0.5) * own.h * 1000
    east, south = i - 500 * own.nx * own.h, j - 500 * own.ny * own.h
    bearing = own.modelrot + np.degrees(np.arctan2(east, -south))
    lon, lat, _ = Geod(a=6_378_139, f=0).fwd(
        own.modellon + 0 * i, own.modellat + 0 * i, bearing, np.hypot(east, south)
    )
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)
    check(x, y, ground(x, y) - k, *(1000 * np.fromfile(f, "f4").reshape(shape) for f in files[:3]))
    turn = np.radians(azimuth)
    north_west = (
        X0 + 50 * np.cos(turn) + 1550 * np.sin(turn),
        Y0 - 50 * np.sin(turn) + 1550 * np.cos(turn),
    )
    np.testing.assert_allclose([x[0, 0, 0], y[0, 0, 0]], north_west, 0, 10)


@pytest.mark.parametrize(("crs", "northing"), [(CRS, 0), ("EPSG:32748", 1e7)])
def test_nonlinloc_through_nllgrid(tmp_path, crs, northing):
    from nllgrid import NLLGrid

    _, text = export(tmp_path, "nonlinloc", crs=crs)
    p, s = (NLLGrid(str(tmp_path / f"m.{wave}.mod.hdr")) for wave in "PS")
    i, j, k = (np.indices(p.array.shape)[:, :-1, :-1, :-1] + 0.5) * p.dx
    x, y, z = 1000 * (p.x_orig + i), 1000 * (p.y_orig + j) + northing, -1000 * (p.z_orig + k)
    check(x, y, z, *(1000 * grid.dx / grid.array[:-1, :-1, :-1] for grid in (p, s)))
    assert "TRANS TRANS_MERC WGS-84 0.000000 105.000000 0.0 1 500000 0.9996" in text


def in_rock(x, y, z, *values):
    rock = z < ground(x, y)
    assert not (np.nan_to_num(values[1])[~rock] > 0).any()
    check(*(np.asarray(a)[rock] for a in (x, y, z, *values)))


@pytest.mark.parametrize("azimuth", [0, 25])
def test_voxet_vtk_and_geotiff(tmp_path, azimuth, request):
    import pyvista

    before = locale.setlocale(locale.LC_CTYPE)  # VTK 9.4's reader leaves it changed
    request.addfinalizer(lambda: locale.setlocale(locale.LC_CTYPE, before))
    grid, image_name = replace(GRID, azimuth=azimuth), "m.vti" if azimuth else "m.vtk"
    for name in ("a b.vo", image_name, "m.tif"):
        export(tmp_path, None, grid, name=name)
    voxet = cvm.read_voxet(tmp_path / "a b.vo")
    in_rock(
        *(
            voxet[n].broadcast_like(voxet.vs).transpose(*voxet.vs.dims).values
            for n in ["x", "y", "z", "vp", "vs", "rho"]
        )
    )
    image = pyvista.read(tmp_path / image_name)
    in_rock(*image.cell_centers().points.T, image["vp"], image["vs"], image["rho"])
    x, y, z = pyvista.read(tmp_path / "m.topography.vts").points.T
    np.testing.assert_allclose(z, ground(x, y))
    with rioxarray.open_rasterio(tmp_path / "m.tif") as maps:
        a, b, c, d, e, f = maps.rio.transform()[:6]
        assert maps.values[0, 3, 7] == pytest.approx(
            ground(c + 7.5 * a + 3.5 * b, f + 7.5 * d + 3.5 * e)
        )


@pytest.mark.slow
def test_pygridsio_reads_the_voxet(tmp_path):
    from pygridsio.IO.voxet import Voxet

    export(tmp_path, None, name="m.vo")
    voxet = Voxet(str(tmp_path / "m.vo"))
    at = voxet.orx + 12 * voxet.dx, voxet.ory + 3 * voxet.dy, voxet.orz + 7 * voxet.dz
    assert at == (X0 + 1250, Y0 + 350, -750)
    assert voxet.getPropValues("vs")[12, 3, 7] == pytest.approx(vs_of(*at) + 2000)


def test_emc(tmp_path):
    (path,), _ = export(tmp_path, "emc", replace(GRID, azimuth=20), attributes={"year": "2026"})
    with netCDF4.Dataset(path) as file:
        assert (file.data_model, file.year, file.grid_dim) == ("NETCDF4_CLASSIC", "2026", "3D")
        assert file.geospatial_lat_max == file["latitude"][-1]
        assert {len(v.dimensions) for v in file.variables.values()} == {1, 3}
    with xr.open_dataset(path) as data:
        rows = data.to_dataframe().dropna().reset_index()
    assert len(rows) > 0.7 * GRID.size
    x, y = Transformer.from_crs(4326, CRS, always_xy=True).transform(rows.longitude, rows.latitude)
    in_rock(x, y, *(1000 * rows[["depth", "vp", "vs", "rho"]].values * [-1, 1, 1, 1]).T)


@pytest.mark.parametrize("average", [None, "backus"])
@pytest.mark.parametrize("format", SOLVERS)
def test_the_summary_and_the_least_vs(tmp_path, format, average):
    rock = cvm.Material(cvm.Gradient(1800, 2), cvm.Relation.ratio(3), 2000)
    model = cvm.Model(CRS, ground, basement=rock, title="a\nb")
    result = cvm.export(model, replace(GRID, average=average), tmp_path / "m", format, min_vs=800)
    text = result.files[-1].read_text()
    assert re.search(
        r"# vp: 2400 to .*# vs: 800 to .*# vp/vs: 3 to 3\n.*with it, in \d.*# a b\n", text, re.S
    )
    assert format == "nonlinloc" or re.search(
        r"highest frequency: (1|1.6) Hz.*time step: 0.00\d+ s", text, re.S
    )
    assert sorted(tmp_path.iterdir()) == sorted(result.files)


@pytest.mark.parametrize(
    "format",
    ["sw4-sfile", "sw4-rfile", "specfem3d", "specfem2d", "seissol", "awp", "emod3d", "nonlinloc"],
)
@pytest.mark.filterwarnings("ignore:the solver raises density")
def test_density_follows_the_least_vs_on_request(tmp_path, format):
    soil = cvm.Material(cvm.Gradient(600, 1e-6), cvm.Relation.ratio(3), "gardner")
    model, path = cvm.Model(CRS, ground, basement=soil), tmp_path / "m"
    with pytest.warns(cvm.BasinCVMWarning, match="Give rho_follows=True"):
        assert "rho: 1531.4 to 1531.4" in cvm.export(model, GRID, path, format, min_vs=800).summary
    result = cvm.export(model, GRID, path, format, min_vs=800, rho_follows=True)
    assert f"rho: {1740 * 2.4**0.25:.5g} to {1740 * 2.4**0.25:.5g}" in result.summary
    assert any(line.startswith("density raised with Vp in") for line in result.adjustments)


@pytest.mark.parametrize(
    ("vp", "rho", "wanted"),
    [
        (300.0, "brocher", eq9(2400)),  # held at min_rho before
        (2000.0, 1700.0, 1700 + eq9(2400) - eq9(2000)),
        (2000.0, 2500.0, 2500),
    ],
)
def test_density_follows_no_further_than_its_relation(tmp_path, vp, rho, wanted):
    soil = cvm.Material(vp, vp / 3, rho, limits=cvm.Limits(min_rho=1001))
    model = cvm.Model(CRS, ground, basement=soil)
    cvm.export(model, GRID, tmp_path / "m", "awp", min_vs=800, rho_follows=True)
    found = np.fromfile(tmp_path / "m", "f4").reshape(-1, 3)
    np.testing.assert_allclose(found, np.broadcast_to([2400, 800, wanted], found.shape), 1e-5)


def test_a_solver_gets_vertical_means_about_its_own_points(tmp_path):
    units = [cvm.Unit("a", thickness=10, material=cvm.Material(1500.0, 300.0, 1800.0))]
    model = cvm.Model(CRS, ground, units, cvm.Material(4000.0, 2000.0))
    cvm.export(model, replace(GRID, average="slowness"), tmp_path / "m", "awp")
    vs = np.fromfile(tmp_path / "m", "f4").reshape(18, -1, 3)[..., 1]
    np.testing.assert_allclose(vs[:2].T, [[50 / (10 / 300 + 40 / 2000), 2000]] * vs.shape[1], 1e-6)


def test_what_a_solver_would_clamp_is_counted(tmp_path):
    with pytest.warns(cvm.BasinCVMWarning, match=f"sets Vp to 6500 .* at {GRID.size:,} points"):
        cvm.export(cvm.Model(CRS, basement=cvm.Material(7000.0)), GRID, tmp_path / "m", "awp")


@pytest.mark.parametrize(("vp", "vs", "q"), [(6490, 3300, None), (6400, 3400, 25)])
def test_awp_clamps_after_its_own_dispersion(tmp_path, vp, vs, q):
    with pytest.warns(cvm.BasinCVMWarning, match="sets Vp to 6500"):
        model = cvm.Model(CRS, basement=cvm.Material(vp, vs), q=q)
        cvm.export(model, GRID, tmp_path / "m", "awp")


@pytest.mark.parametrize(("most", "vp"), [(None, 5000), (3.5, 1750), (2, 1500)])
def test_the_least_vs_in_soft_soil(tmp_path, most, vp):
    soil = cvm.Unit("soil", thickness=50, material=cvm.Material(1500, 150, 1800))
    model = cvm.Model(CRS, ground, [soil], cvm.Material(5000, 2800, q=400), q="linear")
    with nullcontext() if most else pytest.warns(cvm.BasinCVMWarning, match="max_vp_vs=3"):
        cvm.export(
            model, GRID, tmp_path / "m", "awp", min_vs=500, max_vp_vs=most, rho_follows=False
        )
    found = np.fromfile(tmp_path / "m", "f4").reshape(18, -1, 5)[:2, 7]
    np.testing.assert_allclose(found[0], [vp, 500, 1800, 50, 25])
    np.testing.assert_allclose(found[1, [0, 1, 3, 4]], [5000, 2800, 800, 400])


@pytest.mark.parametrize(
    ("format", "line"),
    [
        ("specfem2d", "ATTENUATION_VISCOELASTIC = .true."),
        ("specfem3d", "ATTENUATION_f0_REFERENCE = 1.0"),
        ("seissol", "FreqCentral"),
    ],
)
def test_the_input_turns_q_on(tmp_path, format, line):
    assert line in export(tmp_path, format, q="linear")[1]
    assert line not in export(tmp_path, format)[1]


def test_nonlinloc_warns_of_an_old_datum(tmp_path):
    with pytest.warns(cvm.BasinCVMWarning, match="give stations in ED50"):
        export(tmp_path, "nonlinloc", crs="EPSG:23031")


@pytest.mark.parametrize(("format", "depth"), [("specfem3d", "KM = "), ("sw4-sfile", " z=")])
def test_a_grid_that_ends_above_sea_level_is_refused(tmp_path, format, depth):
    model = cvm.Model(CRS, 1650, basement=cvm.Material(5e3))
    with pytest.raises(cvm.InputError, match="reaches down to") as error:
        cvm.export(model, replace(GRID, z=(650, 1750)), tmp_path / "m", format)
    offered = eval(str(error.value).split("would do is ")[1], {"Grid": cvm.Grid})
    text = cvm.export(model, offered, tmp_path / "m", format).files[-1].read_text()
    assert float(re.search(f"{depth}(\\S+)", text)[1]) > 0


@pytest.mark.parametrize(
    ("format", "changes", "options"),
    [
        *(
            (f, {"spacing": (200, 100, 50)}, {})
            for f in ("awp", "emod3d", "nonlinloc", "sw4-sfile")
        ),
        *((f, {"azimuth": 10}, {}) for f in ("specfem3d", "seissol", "nonlinloc")),
        *((f, {"z": (-900, 0)}, {}) for f in ("sw4-rfile", "specfem3d", "specfem2d")),
        ("sw4-sfile", {"x": (X0, X0 + 1300)}, {"coarsen": [-600]}),
    ],
)
def test_a_refusal_names_a_grid_that_works(tmp_path, format, changes, options):
    model = cvm.Model(CRS, ground, [cvm.Unit("a", base, cvm.Material(3e3))], cvm.Material(5e3))
    with pytest.raises(cvm.InputError, match="nearest grid") as error:
        cvm.export(model, replace(GRID, **changes), tmp_path / "m", format, **options)
    assert not list(tmp_path.iterdir())
    offered = eval(str(error.value).split("would do is ")[1], {"Grid": cvm.Grid})
    assert cvm.export(model, offered, tmp_path / "m", format, **options).files[0].stat().st_size


@pytest.mark.parametrize("format", [*SOLVERS, "voxet", "vtk", "emc", "netcdf"])
def test_a_full_disk_or_a_failure_leaves_nothing(tmp_path, monkeypatch, format):
    def interrupted(*_):
        raise KeyboardInterrupt

    model = model_in()
    monkeypatch.setattr("basincvm.evaluator.stage.Profiles.sample", interrupted)
    with pytest.raises(KeyboardInterrupt):
        cvm.export(model, GRID, tmp_path / "m.vti", format)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1000))
    with pytest.raises(cvm.OutputError, match="GB are free"):
        cvm.export(model, GRID, tmp_path / "m.vti", format)
    assert not list(tmp_path.iterdir())


def test_the_export_command(write, tmp_path):
    recipe = write(
        "r.toml",
        f'crs = "{CRS}"\nbasement.vp = 2000\n'
        f"grid = {{ x = {list(GRID.x)}, y = {list(GRID.y)}, z = [-900, 0] }}",
    )
    options = ["--option", "coarsen=[-400]", "--option", "min_vs=900", "--grid", "spacing=50"]
    subprocess.run(
        [sys.executable, "-m", "basincvm", "export", recipe, "-o", tmp_path / "m.sfile", *options],
        check=True,
    )
    grids = read.sfile(tmp_path / "m.sfile")[2]
    assert [(g[4].shape, g[4].min()) for g in grids] == [((33, 49, 9), 900), ((17, 25, 6), 900)]
