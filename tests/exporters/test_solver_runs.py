"""The folders, run unedited by the real solvers. Each test is skipped unless its own is on PATH.

test_simulations.py and test_solver_meshes.py pin what these prove, and need no solver.
"""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from pyproj import Proj, Transformer
from scipy.ndimage import convolve1d
from simulations import (
    PROGRAMS,
    SOURCE,
    SOUTH,
    STATIONS,
    TENSOR,
    UNIFORM,
    VP,
    VS,
    X0,
    Y0,
    full_space,
    gaussian,
    hills,
    misfit,
    mountains,
    need,
    offsets,
    run,
    sine_cubed,
    small_basin,
    source_at,
    stations_at,
)

import basincvm as cvm

pytestmark = pytest.mark.slow
WAVES = [format for format in PROGRAMS if format != "nonlinloc"]
TO_ENU = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]])


def simulated(model, grid, folder, format, **options):
    cvm.export(model, grid, folder, format, **options)
    run(folder)
    return cvm.read_seismograms(folder)


def half_space(qs):
    return cvm.Model(SOUTH, 400, basement=UNIFORM.basement, q=qs if qs < np.inf else None)


def assert_dies_away(velocity, share=0.1):
    peak, last = (
        float(abs(velocity).max()),
        float(abs(velocity[..., -velocity.shape[-1] // 10 :]).max()),
    )
    print(f"peak {peak:.3g} m/s; in the last tenth, {last / peak:.2%} of it")
    assert 0 < last < share * peak


@pytest.mark.parametrize(
    ("format", "azimuth", "most"),
    [
        ("sw4-sfile", 37, 0.02),
        ("sw4-rfile", 250, 0.02),
        ("specfem3d", 0, 0.02),
        ("openswpc", 37, 0.07),
    ],
)
@pytest.mark.parametrize("qs", [np.inf, 15])
def test_a_buried_source_gives_the_closed_form(tmp_path, format, azimuth, most, qs):
    """Until the first echo from the ground. Two sources, so that delays are tried too."""
    need(format)
    more = 4000 * (format == "openswpc")  # on each side, as its sponge echoes
    x, y = (X0, X0 + 12_000 + 2 * more), (Y0, Y0 + 12_800 + 2 * more)
    grid = cvm.Grid(x, y, (-11_600 - more, 600), 200, azimuth)
    shift = 100 * (format == "openswpc")  # to the centre of a cell
    along = np.array([[6000, 6000, 7400, 4800, 6600], [6400, 6400, 7000, 7600, 4800]])
    along += shift + more
    x, y = grid.to_map(*(along if azimuth else along + np.array([[X0], [Y0]])))
    sources = source_at(SOUTH, x[:2], y[:2], -5600 - shift, delay=[0, 0.2])
    stations = stations_at(SOUTH, x[2:], y[2:], burial_m=np.array([5200, 6600, 7000]) + shift)
    options = {"sources": sources, "stations": stations, "frequency": 1.6, "duration": 1.45}
    found = simulated(half_space(qs), grid, tmp_path, format, **options)
    time, rate = found.time.values, (sine_cubed if format == "openswpc" else gaussian)(1.6)
    for own, offset in zip(found, offsets(sources, found.lon, found.lat, found.z), strict=True):
        true = TO_ENU @ sum(full_space(TENSOR, offset, time - t, rate, qs) for t in (0, 0.2))
        print(format, misfit(own.values, true).round(4), misfit(own.values, true, 1).round(4))
        assert misfit(own.values, true) < most
        assert misfit(own.values, true, 1).max() < 2.5 * most


@pytest.mark.parametrize("qs", [np.inf, 15])
def test_a_section_gives_the_closed_form_of_a_line_of_sources(tmp_path, qs):
    need("specfem2d")
    grid = cvm.Grid((X0, X0 + 16_000), (Y0, Y0 + 2000), (-15_000, 600), 200, 37)
    x, y = grid.to_map(np.array([8000, 8000, 9300, 6800]), np.array(1000))
    sources = source_at(SOUTH, x[:2], y[:2], -7000, delay=[0, 0.2])
    stations = stations_at(SOUTH, x[2:], y[2:], burial_m=[6500, 8500])
    options = {"sources": sources, "stations": stations, "frequency": 1.6, "duration": 1.8}
    found = simulated(half_space(qs), grid, tmp_path, "specfem2d", ranks=2, **options)
    time, rate = found.time.values, gaussian(1.6)
    places = offsets(sources, found.lon, found.lat, found.z)
    # It finds Qkappa as in 3-D but applies it to lambda + mu, which makes Qp 2.5 Qs and not 2 Qs.
    q = qs, 2.5 * qs, 0.8
    along = places[0] * [1, 1, 0] / np.hypot(*places[0, :2])
    plane, across = np.array([along, [0, 0, -1]]), np.cross(along, [0, 0, 1])
    for own, offset in zip(found, places, strict=True):
        line = [(offset + s * across, t) for s in np.arange(-15e3, 15e3, 200) for t in (0, 0.2)]
        true = 200 * plane @ sum(full_space(TENSOR, at, time - t, rate, *q) for at, t in line)
        print("specfem2d", misfit(own.values, true, 1).round(4))
        assert misfit(own.values, true, 1).max() < 0.02


def test_sw4_and_specfem3d_give_the_same_seismograms(tmp_path):
    """In a basin under hills, with attenuation. SW4's grid is turned, and SPECFEM3D's is not."""
    need("sw4-sfile", "specfem3d")
    model, points = small_basin(), {"sources": SOURCE, "stations": STATIONS}
    options = {"frequency": 0.8, "duration": 5.0}
    grid = cvm.Grid.around(
        model, **points, spacing=150, format="sw4-sfile", rotate=True, margin=1500, absorbing=20
    )
    sw4 = simulated(model, grid, tmp_path / "sw4", "sw4-sfile", absorbing=20, **points, **options)
    points["stations"] = tmp_path / "sw4" / "components.csv"  # where SW4 records
    grid = cvm.Grid.around(
        model, **points, spacing=(200, 200, 50), format="specfem3d", margin=4000, bottom=-6000
    )
    specfem = simulated(model, grid, tmp_path / "specfem", "specfem3d", **points, **options)
    sw4 = sw4.sel(time=slice(specfem.time[0], specfem.time[-1]))
    a, b = sw4.values, specfem.interp(time=sw4.time).values
    correlation = (a * b).sum(2) / np.sqrt((a**2).sum(2) * (b**2).sum(2))
    peaks = np.abs(a).max(2) / np.abs(b).max(2)
    print(misfit(a, b), misfit(a, b, 2), correlation, peaks, sep="\n")
    early = sw4.time.values < 3  # before any echo from the sides of SPECFEM3D
    print(misfit(a[..., early], b[..., early]))
    assert misfit(a[..., early], b[..., early]) < 0.02
    assert misfit(a, b) < 0.04
    assert correlation.min() > 0.98
    assert np.abs(peaks - 1).max() < 0.1


def test_openswpc_and_specfem3d_give_the_same_seismograms(tmp_path):
    """Their pulses differ, so each record is convolved with the other's."""
    need("openswpc", "specfem3d")
    model, points = small_basin(), {"sources": SOURCE, "stations": STATIONS}
    options, time, found = {"frequency": 0.8, "duration": 5.0}, np.arange(-5, 5, 0.02), []
    for format, wishes, pulse in [
        ("openswpc", {"spacing": 150, "rotate": True, "margin": 3000}, gaussian),
        ("specfem3d", {"spacing": 200, "margin": 4000, "bottom": -6000}, sine_cubed),
    ]:
        grid = cvm.Grid.around(model, **points, **wishes, format=format)
        own = simulated(model, grid, tmp_path / format, format, **points, **options)
        points["stations"] = tmp_path / format / "components.csv"
        values = own.interp(time=time).fillna(0).values
        found.append(convolve1d(values, pulse(0.8)(0.02 * np.arange(-100, 101)))[..., time < 3.5])
    print(misfit(*found), misfit(*found, 2), sep="\n")
    assert misfit(*found) < 0.15


@pytest.mark.parametrize("format", WAVES)
def test_a_southern_basin_stays_stable_for_long_on_two_ranks(tmp_path, format):
    """Turned where the format allows, and with the thinnest absorbing layers."""
    need(format)
    model, points = small_basin(), {"sources": SOURCE, "stations": STATIONS, "ranks": 2}
    grid = cvm.Grid.around(
        model, **points, spacing=400, format=format, rotate=format != "specfem3d"
    )
    assert_dies_away(simulated(model, grid, tmp_path, format, **points, duration=80), 0.002)


@pytest.fixture(scope="module")
def demo(tmp_path_factory, copy_demo_inputs):
    return cvm.load(copy_demo_inputs(tmp_path_factory.mktemp("demo")) / "recipe.toml")


DEMO_POINTS = {
    "sources": source_at("EPSG:32648", 372e3, 3388e3, -3000),
    "stations": stations_at("EPSG:32648", [366e3, 379e3, 388e3], [3389e3, 3387e3, 3388.5e3]),
}


@pytest.mark.filterwarnings("ignore:the solver limits")
@pytest.mark.parametrize("format", WAVES)
def test_the_demo_basin(tmp_path, demo, format):
    need(format)
    grid = cvm.Grid.around(demo, **DEMO_POINTS, spacing=600, format=format)
    floor = {"min_vs": 1000, "max_vp_vs": 2.5, "rho_follows": True}
    assert_dies_away(simulated(demo, grid, tmp_path, format, **DEMO_POINTS, **floor))


@pytest.mark.filterwarnings("ignore::basincvm.BasinCVMWarning")
@pytest.mark.parametrize("format", ["sw4-sfile", "specfem3d", "openswpc"])
def test_the_real_canterbury_basin(tmp_path, data, format):
    """With its real hills and soft soil. The earthquake and the stations are synthetic."""
    need(format)
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples/canterbury/build.py"))
    model = example["make_model"](data / "canterbury")
    points = {
        "sources": source_at(model.crs, 1574e3, 5174e3, -3000),
        "stations": stations_at(model.crs, [1570e3, 1576e3], [5180e3, 5172.5e3]),
    }
    grid = cvm.Grid.around(model, **points, spacing=400, format=format, rotate=True)
    options = {"min_vs": 500, "max_vp_vs": 4, "duration": 100}
    assert_dies_away(simulated(model, grid, tmp_path, format, **points, **options), 0.05)


def located(folder):
    """The map position and the elevation of each earthquake, in km."""
    text = (folder / "loc" / "model.sum.grid0.loc.hyp").read_text()
    return np.array(re.findall(r"HYPOCENTER +x (\S+) y (\S+) z (\S+)", text), float) * [1, 1, -1]


def test_nonlinloc_finds_the_sources_again_in_the_demo_basin(tmp_path, demo):
    need("nonlinloc")
    x, y = [372e3, 381e3], [3388e3, 3391e3]
    points = {
        "sources": source_at(demo.crs, x, y, [-3000, -5000])[["lon", "lat", "depth_km"]],
        "stations": stations_at(
            demo.crs, [366e3, 379e3, 388e3, 374e3], [3389e3, 3383e3, 3390e3, 3396e3]
        ),
    }
    grid = cvm.Grid.around(demo, **points, spacing=400, format="nonlinloc")
    cvm.export(demo, grid, tmp_path, "nonlinloc", **points)
    run(tmp_path)
    print(found := located(tmp_path) - np.c_[x, y, [-3000, -5000]] / 1000)
    assert np.abs(found).max() < 0.06


@pytest.mark.filterwarnings("ignore:locations will be in")
@pytest.mark.parametrize(
    ("crs", "x", "y", "northing"),
    [(SOUTH, X0, Y0, 1e7), ("EPSG:27700", 530e3, 180e3, -1e5), ("EPSG:31467", 3.48e6, 5.43e6, 0)],
)
def test_nonlinloc_gives_straight_rays_and_the_true_place(tmp_path, crs, x, y, northing):
    """On the ellipsoids of WGS 84, Airy and Bessel."""
    need("nonlinloc")
    model = cvm.Model(crs, 400, basement=UNIFORM.basement)
    east, north = np.array([[3000, -2500, 500, -900], [1000, 1500, -2800, 300]])
    points = {
        "sources": source_at(crs, x, y, -2000),
        "stations": stations_at(crs, x + east, y + north),
    }
    grid = cvm.Grid.around(model, **points, spacing=100, format="nonlinloc")
    cvm.export(model, grid, tmp_path, "nonlinloc", **points)
    run(tmp_path)
    lines = (tmp_path / "obs" / "synthetic.obs").read_text().splitlines()
    times = np.array([line.split()[8] for line in lines if line.startswith("ST")], float)
    true = np.outer(np.linalg.norm([east, north, 0 * east + 2400], axis=0), [1 / VP, 1 / VS])
    print(times / true.ravel() - 1)
    np.testing.assert_allclose(times, true.ravel(), 0.005)
    np.testing.assert_allclose(located(tmp_path)[0] * 1000, [x, y - northing, -2000], 0, 30)
    text = (tmp_path / "loc" / "model.sum.grid0.loc.hyp").read_text()
    lat, lon = map(float, re.search(r"GEOGRAPHIC.* Lat (\S+) Long (\S+)", text).groups())
    on_map = Transformer.from_crs(model.crs.geodetic_crs, crs, always_xy=True).transform(lon, lat)
    np.testing.assert_allclose(on_map, located(tmp_path)[0, :2] * 1000 + [0, northing], 0, 2)


def sw4_with(files, *lines):
    """The input lines as they are written, and these after them."""
    (files[0].parent / "run.in").write_text("\n".join([files[-1].read_text(), *lines, ""]))
    return run(files[0].parent, "sw4", "run.in")


def sw4_image(path):
    """The finest patch of an image in single precision, as (x, y)."""
    data = path.read_bytes()
    _, patches = np.frombuffer(data, "i4", 2)
    header = np.frombuffer(data, "f8, f8, 4i4", patches, 61)[-1][2]
    rows, columns = header[3], header[1]
    return np.frombuffer(data[-4 * rows * columns :], "f4").reshape(rows, columns).T


@pytest.mark.parametrize(("kind", "shift"), [*(("sfile", n) for n in range(6)), ("rfile", 0)])
def test_sw4_has_the_surface_vs_that_the_summary_states(tmp_path, kind, shift):
    """With a soft skin on hills. An sfile was wrong for some origins, by rounding."""
    need("sw4-sfile")
    model, x, y = small_basin(vs30=300, q=None), X0 - 2000 + 137.3 * shift, Y0 - 2000 - 71.9 * shift
    grid = cvm.Grid((x, x + 4000), (y, y + 4400), (-3500, 600), 100)
    result = cvm.export(model, grid, tmp_path / f"m.{kind}")
    image = "image mode=s z=0 cycle=0 file=vs precision=float"
    source = "source x=2000 y=2000 z=500 fz=1 type=Gaussian freq=1 t0=6"
    sw4_with(result.files, "time steps=1", image, source)
    found = sw4_image(next(tmp_path.glob("vs*.sw4img")))
    north, east = (np.indices(found.shape) + 1) * 100 * 0.9996
    true = model.query(x + east.ravel(), y + north.ravel(), depth=0).vs.values
    errors = 100 * (found.ravel() / true - 1)
    said = next(line for line in result.summary if line.startswith("surface Vs"))
    print(said, np.percentile(errors, [0, 50, 100]))
    if kind == "sfile":
        assert "is the model's" in said
        assert np.abs(errors).max() < 0.5
    else:
        assert float(re.search(r"median (\S+)%", said)[1]) == pytest.approx(np.median(errors), 0.1)


def test_sw4_runs_a_small_grid_that_has_no_room_to_coarsen(tmp_path, demo):
    need("sw4-sfile")
    grid = cvm.Grid((370e3, 378e3), (3380e3, 3388e3), (-8000, 1000), 200)
    floor = {"min_vs": 500, "max_vp_vs": 3, "rho_follows": False}
    files = cvm.export(demo, grid, tmp_path / "m.sfile", coarsen=[-2000, -5000], **floor).files
    source = "source x=3800 y=3800 z=1500 mxy=1e15 type=Erf freq=1 t0=6"
    sw4_with(
        files,
        "time t=40",
        source,
        "rec x=4200 y=3400 depth=0 file=a usgsformat=1 variables=velocity",
    )
    assert_dies_away(np.loadtxt(tmp_path / "a.txt").T[1:])


@pytest.mark.parametrize("bottom", [-7400, -9000, -17_000])
def test_sw4_does_not_fold_under_mountains(tmp_path, bottom):
    need("sw4-sfile")
    model = cvm.Model(SOUTH, mountains, basement=cvm.Material(6000.0))
    grid = cvm.Grid((X0 - 9000, X0 + 9000), (Y0, Y0 + 7600), (bottom, 5000), 200)
    files = cvm.export(model, grid, tmp_path / "m.sfile").files
    source = "source x=3600 y=9000 z=500 fz=1 type=Gaussian freq=1 t0=6"
    step = float(re.search(r"dt: *(\S+)", sw4_with(files, "time steps=1", source))[1])
    print(step, re.search("topography.*", files[-1].read_text())[0])
    assert step > 0.01


@pytest.mark.parametrize("kind", ["sfile", "rfile"])
def test_sw4_with_a_refinement_gives_the_same_from_fewer_points(tmp_path, kind):
    need("sw4-sfile")
    model, points = small_basin(q=None), {"sources": SOURCE, "stations": STATIONS}
    format, found, counts = f"sw4-{kind}", [], []
    grid = cvm.Grid.around(model, **points, spacing=200, format=format, coarsen=[-4000])
    for name, coarsen in [("fine", []), ("coarse", [-4000])]:
        options = {"coarsen": coarsen, "duration": 4.0, "frequency": 0.7}
        cvm.export(model, grid, tmp_path / name, format, **points, **options)
        counts.append(
            float(re.search(r"Total number of grid points.*: *(\S+)", run(tmp_path / name))[1])
        )
        found.append(cvm.read_seismograms(tmp_path / name))
    fine, coarse = found[0][..., 2:-2], found[1]
    print(counts, error := misfit(coarse.interp(time=fine.time).values, fine.values))
    assert counts[1] < 0.6 * counts[0]
    assert error < 0.05


def test_specfem3d_is_stable_on_thin_elements_under_mountains(tmp_path):
    need("specfem3d")
    model = cvm.Model(SOUTH, mountains, basement=cvm.Material(6000.0, 2000.0))
    grid = cvm.Grid((X0 - 6000, X0 + 6000), (Y0, Y0 + 6000), (-2000, 5000), 300)
    points = {
        "sources": source_at(SOUTH, X0, Y0 + 3000, 500),
        "stations": stations_at(SOUTH, [X0 - 3000, X0 + 3000], [Y0 + 2000, Y0 + 4000]),
    }
    assert_dies_away(simulated(model, grid, tmp_path, "specfem3d", **points, duration=30), 0.01)
    said = (tmp_path / "OUTPUT_FILES" / "output_solver.txt").read_text()
    suggested = float(re.search(r"Maximum suggested time step.*= *(\S+)", said)[1])
    step = float(re.search(r"^DT = (\S+)", (tmp_path / "DATA" / "Par_file").read_text(), re.M)[1])
    print(step, suggested)
    assert 0.5 * suggested < step < suggested


def test_openswpc_stays_stable_where_soft_layers_reach_its_sides(tmp_path):
    """Without attenuation. With the solver's PML this grows from about 80 s on."""
    need("openswpc")
    rock = cvm.Material(cvm.Gradient(1700, 0.5), cvm.Gradient(400, 0.5), 1900.0)
    soft = cvm.Unit("soft", lambda x, y: -300 + 0.05 * (x - X0), rock)
    model = cvm.Model(SOUTH, hills, [soft], cvm.Material(5500.0))
    points = {"sources": SOURCE, "stations": STATIONS}
    grid = cvm.Grid.around(model, **points, spacing=150, format="openswpc")
    assert_dies_away(simulated(model, grid, tmp_path, "openswpc", **points, duration=200), 0.002)


def test_openswpc_has_the_model_in_its_cells_to_the_tolerance(tmp_path):
    """By the section that it writes of its own medium."""
    need("openswpc")
    model, points = small_basin(q=None), {"sources": SOURCE, "stations": STATIONS[:1]}
    grid = cvm.Grid.around(model, **points, spacing=(200, 200, 50), format="openswpc", rotate=True)
    main = cvm.export(model, grid, tmp_path, "openswpc", **points, duration=0.1).files[-1]
    keys = dict(re.findall(r"^(\w+) = (.*)", main.read_text(), re.M))
    across = float(keys["ybeg"]) + 0.2 * (int(keys["ny"]) // 2 + 0.5)
    lines = ["xz_v%sw = .true.", "snp_format = 'netcdf'", f"y0_xz = {across}", "nt = 2"]
    main.write_text("\n".join([*lines, *(f"{axis}dec = 1" for axis in "ijk"), main.read_text()]))
    run(tmp_path)
    found = xr.load_dataset(tmp_path / "output" / "run.3d.xz.v.nc").isel(x=slice(20, -20))
    at = 1000j * (found.x.values - 1j * across) * np.exp(-1j * np.radians(float(keys["phi"])))
    plane = Proj(proj="tmerc", ellps="GRS80", k=0.9999, lon_0=keys["clon"], lat_0=keys["clat"])
    places = *plane(at.real, at.imag, inverse=True), -1000 * found.z.values[:, None]
    true = model.query(*(own.ravel() for own in np.broadcast_arrays(*places)), crs=4326).vs.values
    vs = 1000 * np.sqrt(found.mu / found.rho).values.ravel()
    errors = np.abs(vs / true - 1)[true > 0]
    print(len(errors), np.mean(errors > 0.021), np.mean((vs > 0) != (true > 0)))
    assert np.mean(errors > 0.021) < 0.01 < np.mean(true < 2500)
    assert np.mean((vs > 0) != (true > 0)) < 0.002


@pytest.mark.parametrize("sea_level", [0, None])
def test_openswpc_with_a_sea_and_with_dry_land_below_it(tmp_path, sea_level):
    need("openswpc")
    model = small_basin(topography=lambda x, y: 900 * np.tanh((X0 - x) / 3000), sea_level=sea_level)
    points = {"sources": SOURCE, "stations": STATIONS}
    grid = cvm.Grid.around(model, **points, spacing=250, format="openswpc")
    assert_dies_away(simulated(model, grid, tmp_path, "openswpc", **points, duration=60))
