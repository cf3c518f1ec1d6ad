"""OpenSWPC's layers, put into its cells as the solver does."""

import re
from dataclasses import replace

import netCDF4
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Proj, Transformer
from scipy.interpolate import RectBivariateSpline
from simulations import SOUTH, UNIFORM, X0, Y0, hills, small_basin

import basincvm as cvm
from basincvm.exporters.solvers.layers import Layers, runs_of

GRID = cvm.Grid((X0 - 3000, X0 + 3000), (Y0 - 2000, Y0 + 2400), (-2000, 600), (200, 200, 50))


def as_the_solver_has_it(files, crs=SOUTH):
    """Its keys; x, y and its own z of each cell centre; and rho, Vp, Vs, Qp, Qs there."""
    keys = dict(re.findall(r"^(\w+) = (.*)", files[-1].read_text(), re.M))
    x, y, z = (
        1000
        * (float(keys[f"{a}beg"]) + float(keys[f"d{a}"]) * (np.arange(int(keys[f"n{a}"])) + 0.5))
        for a in "xyz"
    )
    at = 1j * (x[:, None] - 1j * y) * np.exp(-1j * np.radians(float(keys["phi"])))
    plane = Proj(
        proj="tmerc", ellps="GRS80", k=0.9999, lon_0=keys["clon"], lat_0=keys["clat"], over=True
    )
    lon, lat = plane(at.real, at.imag, inverse=True)
    values, top = np.full((*at.shape, len(z), 5), np.nan), -np.inf
    for line in files[0].read_text().splitlines():
        name, *rock, mark = line.replace("'", "").split()
        with netCDF4.Dataset(files[0].with_name(name)) as file:
            assert (list(file.dimensions), mark) == (["lon", "lat"], "0")
            east, north, depth = (own[:] for own in file.variables.values())
        assert east[0] < lon.min() and lon.max() < east[-1] and north[0] < lat.min()
        top = np.maximum(top, RectBivariateSpline(north, east, depth).ev(lat, lon))
        values[z >= top[..., None]] = np.array(rock, float) * [1000, 1000, 1000, 1, 1]
    east, north = Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)
    return keys, np.broadcast_arrays(east[..., None], north[..., None], z), values


def errors(model, files, datum=0):
    _, (x, y, depth), values = as_the_solver_has_it(files, model.crs)
    true = model.query(x.ravel(), y.ravel(), datum - depth.ravel())
    names = [name for name in ("rho", "vp", "vs", "qp", "qs") if name in true]
    found = values.reshape(-1, 5)[:, : len(names)] / np.transpose([true[name] for name in names])
    is_rock = true.unit.values >= 0
    assert np.mean(is_rock != np.isfinite(values[..., 0].ravel())) < 0.002
    return np.abs(found - 1)[np.isfinite(found[:, 0]) & is_rock]


@pytest.mark.parametrize(("azimuth", "tolerance"), [(0, 0.02), (52, 0.06)])
def test_gradients_are_cut_to_the_tolerance(tmp_path, azimuth, tolerance):
    model, grid = small_basin(), replace(GRID, azimuth=azimuth, y=(Y0, Y0 + 4400))
    result = cvm.export(model, grid, tmp_path / "m.lst", "openswpc", tolerance=tolerance)
    found = errors(model, result.files)
    # Between the files' nodes, a contact may pass to the wrong side of a cell's centre.
    assert np.mean(found.max(axis=1) > 1.1 * tolerance) < 0.01
    count, vs = re.search(
        r"layers: (\d+), within .* (\S+)% in Vs", "\n".join(result.summary)
    ).groups()
    assert np.quantile(found[:, 2], 0.99) == pytest.approx(float(vs) / 100, rel=0.3)
    assert float(vs) <= 100 * tolerance
    least = np.log(2600 / 1330) / (2 * tolerance)  # for the range of Vs in the fill
    assert 0.8 * least < int(count) == len(result.files) - 2 < 2 * least


def test_uniform_units_keep_their_values_even_below_faster_ones(tmp_path):
    units = [
        cvm.Unit("basalt", thickness=200, material=cvm.Material(5000.0, 2800.0, 2800.0)),
        cvm.Unit("sand", lambda x, y: -500 + 0.3 * (x - X0), cvm.Material(2500.0, 1100.0, 2100.0)),
    ]
    model = cvm.Model(SOUTH, hills, units, UNIFORM.basement)
    files = cvm.export(model, GRID, tmp_path / "m", "openswpc").files
    assert files[0].read_text().splitlines() == [
        "'m.001.grd' 2.80000 5.00000 2.80000 1000000.0 1000000.0 0",
        "'m.002.grd' 2.10000 2.50000 1.10000 1000000.0 1000000.0 0",
        "'m.003.grd' 2.60000 5.20000 3.00000 1000000.0 1000000.0 0",
    ]
    assert np.mean(errors(model, files).max(axis=1) > 1e-6) < 0.01


@given(st.integers(0, 10**6), st.sampled_from([0.01, 0.05]))
def test_any_columns_come_back_within_the_tolerance(seed, tolerance):
    """Units out of order, as at a thrust, and velocities that wander."""
    random, names = np.random.default_rng(seed), ["vp", "vs", "rho"]
    found = {
        name: np.float32(2000 * np.exp(random.normal(0, 0.02, (8, 2, 3)).cumsum(0)))
        for name in names
    }
    found["unit"] = random.integers(0, 3, (8, 2, 3)).astype(np.int8)
    strips = [
        runs_of({n: a[:, [row]] for n, a in found.items()}, names, tolerance) for row in (0, 1)
    ]
    layers = Layers(strips, names, tolerance)
    tops = np.array(list(layers.tops()))
    assert (np.diff(tops, axis=0) >= 0).all() and not tops[0].any()
    which = (tops[:, None] <= np.arange(8)[:, None]).sum(axis=0) - 1
    true = np.stack([found[name].reshape(8, 6) for name in names], axis=-1)
    worst = np.abs(np.log(layers.values[which] / true)).max(axis=(0, 1))
    assert (np.expm1(worst) <= layers.errors + 1e-6).all()
    assert layers.errors.max() <= tolerance + 1e-6


def test_a_thrust_repeats_the_layers(tmp_path):
    fault = cvm.Fault(
        "thrust",
        cvm.Line([X0, X0], [Y0 - 9000, Y0 + 9000]),
        dip=30,
        dip_direction=270,
        throw=700,
        sense="reverse",
    )
    unit = cvm.Unit("fill", -700, cvm.Material(2500.0, 1100.0, 2100.0))
    model = cvm.Model(SOUTH, 400, [unit], UNIFORM.basement, faults=[fault])
    files = cvm.export(model, GRID, tmp_path / "m", "openswpc").files
    assert np.loadtxt(files[0], usecols=3).tolist() == [1.1, 3, 1.1, 3]
    assert np.mean(errors(model, files).max(axis=1) > 1e-6) < 0.02


def test_rock_in_no_order_cannot_be_layered(tmp_path):
    rough = cvm.Heterogeneity(0.1, 500, 100, 0.2, 400)
    model = cvm.Model(SOUTH, 400, basement=UNIFORM.basement, heterogeneity=rough)
    grid = cvm.Grid((X0, X0 + 2000), (Y0, Y0 + 2000), (-8000, 400), 200)
    with pytest.raises(cvm.InputError, match="cannot be cut into 500 uniform layers.*within 0.5%"):
        cvm.export(model, grid, tmp_path / "m", "openswpc", tolerance=0.005)
    with pytest.raises(cvm.InputError, match="tolerance is a fraction"):
        cvm.export(model, grid, tmp_path / "m", "openswpc", tolerance=5)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("sea_level", "datum", "words"),
    [(0, 0, "fills in the sea"), (None, -400, "count from the elevation -400 m")],
)
def test_ground_below_sea_level(tmp_path, sea_level, datum, words):
    model = cvm.Model(
        SOUTH, lambda x, y: 0.11 * (x - X0), basement=UNIFORM.basement, sea_level=sea_level
    )
    result = cvm.export(model, GRID, tmp_path / "m", "openswpc")
    keys, _, values = as_the_solver_has_it(result.files)
    assert keys["is_ocean"] == (".true." if sea_level == 0 else ".false.")
    assert words in "\n".join(result.summary)
    assert errors(model, result.files, datum).max() < 1e-6
    assert np.isnan(values[:, :, :4]).all()  # air, for the free surface


def test_across_the_date_line(tmp_path):
    x, y = Transformer.from_crs(4326, 32760, always_xy=True).transform(180, -17)
    rock = cvm.Unit("a", lambda e, n: -500 + 0.1 * (e - x), cvm.Material(3000.0))
    model = cvm.Model(32760, 100, [rock], UNIFORM.basement)
    grid = replace(GRID, x=(x - 2000, x + 3000), y=(y, y + 2000))
    files = cvm.export(model, grid, tmp_path / "m", "openswpc").files
    assert files[1].stat().st_size < 5000
    assert np.mean(errors(model, files).max(axis=1) > 1e-4) < 0.01


def test_the_layers_of_an_earlier_export_go_and_the_time_step_is_stable(tmp_path):
    cvm.export(small_basin(), GRID, tmp_path / "m", "openswpc")
    (tmp_path / "m.900.grd").write_text("the user's own")
    files = cvm.export(UNIFORM, GRID, tmp_path / "m", "openswpc").files
    assert sorted(own.name for own in tmp_path.iterdir()) == [
        "m",
        "m.001.grd",
        "m.900.grd",
        "m.input.txt",
    ]
    keys = as_the_solver_has_it(files)[0]
    limit = 6 / 7 / np.sqrt(2 / 200**2 + 1 / 50**2) / 5200
    assert 0.75 * limit < float(keys["dt"]) < 0.9 * limit
    assert (keys["abc_type"], keys["na"]) == ("'cerjan'", "20")
    files = cvm.export(
        UNIFORM, replace(GRID, x=(X0, X0 + 9000)), tmp_path / "m", "openswpc", ranks=2
    ).files
    assert "nproc_x = 1\nnproc_y = 2\n" in files[-1].read_text()
