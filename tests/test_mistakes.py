"""Slips of sign, unit, CRS and argument order that would otherwise run without complaint."""

from dataclasses import replace

import numpy as np
import pytest
from pyproj import Transformer
from worlds import CRS, GRID, X0, Y0, base, basin, ground, scattered

import basincvm as cvm
from basincvm.calibrate import Section, gravity, hv

ROCK = cvm.Material(5000)
WELLS = scattered(base, 20, sigma=2, crs=CRS, well=[f"W{i}" for i in range(20)])
CHART = scattered(base, 200, 1, sigma=10, crs=CRS, systematic=True)


def model_of(sources, topography=ground, **options):
    return cvm.Model(CRS, topography, [cvm.Unit("fill", sources, ROCK)], ROCK, **options)


def changed(picks, z=None, crs=CRS):
    z = picks.z if z is None else z
    return cvm.Picks(picks.x, picks.y, z, picks.sigma, crs, systematic=picks.systematic)


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda: basin().rasterize(replace(GRID, z=(0, 8000))), "most of the grid .* is above"),
        (lambda: replace(GRID, z=(-3, 0.6), spacing=100), "Is it in km"),
        (lambda: cvm.DepthTable([0, 0.5, 2], [1800, 2400, 3500]), "depths in km"),
        (lambda: model_of(changed(WELLS, WELLS.z / 1000), 0).rasterize(GRID), "Is it in km"),
        (lambda: model_of([WELLS, changed(CHART, crs="EPSG:32647")]), "source .*lie far from"),
        (lambda: cvm.krige([WELLS, changed(CHART, -CHART.z)]), "source 2 is about .* wrong sign"),
        (lambda: cvm.krige([WELLS, changed(CHART, CHART.z * 0.3048)]), "source 2 is about"),
    ],
)
def test_a_slip_is_a_warning(slip, message):
    with pytest.warns(cvm.BasinCVMWarning, match=message):
        slip()


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda: model_of(-900, changed(CHART, 3e5 + CHART.z)), "no ground is at"),
        (lambda: cvm.Model(CRS, basin().units, ROCK), "units must be a list .* not a Material"),
        (lambda: cvm.export(basin(), "a.nc", GRID), "path must be the name of a file"),
        (lambda: basin().save(GRID, "a.cvm"), "path must be the name of a file"),
        (lambda: cvm.fit_logs(["a.las"], {"basement": None}, 0), "as read_sonic gives"),
        (lambda: hv.update([hv.Site(0, 0, 1)], basin(), "basement"), "must be a Model"),
        (lambda: cvm.plot.fits(basin()), "the result of fit_logs, not a Model"),
        (lambda: cvm.plot.gravity_fit(basin()), "the result of gravity.invert"),
        (lambda: cvm.plot.section(GRID, [(0, 0), (9, 9)], GRID.z), "must be a Model, not a Grid"),
    ],
)
def test_a_slip_is_an_error(slip, message):
    with pytest.raises(cvm.InputError, match=message):
        slip()


@pytest.mark.parametrize(
    ("level", "start", "message"),
    [(0, 50, "logged 355 m above"), (0, 600, "KB is 405 m above"), (900, 50, "KB is 495 m below")],
)
@pytest.mark.filterwarnings("ignore:Vp of a. the fit gives")
def test_logs_are_checked_against_the_ground(level, start, message):
    md = np.arange(start, 2500.0, 5)
    log = cvm.Log(md, cvm.Template(0.6, 900)(md - 5), well="A")
    bases = {n: cvm.Picks(X0, Y0, 405 - m, well=["A"], md=m) for n, m in [("a", 1200), ("b", 2400)]}
    assert cvm.fit_logs([log], bases, 400).vp["b"].scale == pytest.approx(0.6, abs=0.01)
    with pytest.warns(cvm.BasinCVMWarning, match=f"ground does not fit well 'A' .*{message}"):
        cvm.fit_logs([log], bases, level)


def test_a_log_that_starts_in_the_water_is_no_fault_of_the_sea_bed():
    md = np.arange(25.0, 2500, 5)
    vp = np.where(md < 325, 1550, cvm.Template(0.6, 900)(np.maximum(md - 325, 0)))
    bases = {"a": cvm.Picks(X0, Y0, -2375, well=["A"], md=2400)}
    fits = cvm.fit_logs([cvm.Log(md, vp, well="A")], bases, -300)
    assert fits.vp["a"].scale == pytest.approx(0.6, abs=0.02)
    assert "sea bed are left out, in 'A'" in str(fits.notes)


def test_picks_that_contradict_a_faults_sense():
    wells = WELLS[np.abs(WELLS.x - X0 - 2000) > 100]
    picks = changed(wells, wells.z - 400 * (wells.x > X0 + 2000))
    trace = [(X0 + 2000, Y0 - 9000), (X0 + 2000, Y0 + 9000)]
    fault = cvm.Fault("F", trace, dip=90, dip_direction="E", throw=100, sense="normal")
    model_of(picks, faults=[fault])
    for step in (-3, 3):  # too small to tell a sense by
        model_of(changed(wells, wells.z + step * (wells.x > X0 + 2000)), faults=[fault])
    with pytest.warns(cvm.BasinCVMWarning, match="normal throw .* against its stated sense"):
        model_of(picks, faults=[replace(fault, sense="reverse")])


def test_a_heading_that_is_overruled(write):
    with pytest.warns(cvm.BasinCVMWarning, match="'elevation' is read as a depth"):
        tops = cvm.read_picks(write("a.csv", "x,y,elevation\n4e5,34e5,-300\n"), positive="down")
    assert tops["a"].z == 300


def test_gravity_that_does_not_belong_to_its_section():
    x, nodes = np.linspace(0, 9000, 30), [0, 4000, 9000]
    true = Section({"a": (nodes, [-600, -1500, -900])}, [3000, 5500], rho=[2300, 2700])
    start, mgal = true.replace(bases={"a": (nodes, -1000)}), gravity.anomaly(true, x)
    stations = gravity.Stations(x, mgal, 0.1)
    with pytest.warns(cvm.BasinCVMWarning, match="misses the data by .* Check the sign"):
        gravity.invert(start, gravity.Stations(x, -mgal, 0.1), fixed=["rho"])
    for wrong in (x / 1000, x + 5e5):
        with pytest.raises(cvm.InputError, match="distance along the line, in metres"):
            gravity.invert(start, gravity.Stations(wrong, mgal, 0.1))
    for tie, message in [((4000, 1500, 5), "above the ground"), ((5e5, -1500, 5), "along the")]:
        with pytest.raises(cvm.InputError, match=message):
            gravity.invert(start, stations, ties={"a": [tie]})


def test_single_picks_do_not_vouch_for_their_own_intervals():
    assert set(cvm.cross_validate(WELLS).attrs) == {"rmse"}
    assert "coverage_90" in cvm.cross_validate(WELLS, 2).attrs


def test_a_query_in_longitude_and_latitude():
    x, y, model = X0 + np.array([300, 3100]), Y0 + np.array([1900, 200]), basin()
    lon, lat = Transformer.from_crs(CRS, 4326, always_xy=True).transform(x, y)
    found = model.query(lon, lat, [[-100], [-600]], crs="EPSG:4326")
    np.testing.assert_allclose(found.vp, model.query(x, y, [[-100], [-600]]).vp, rtol=1e-6)
    assert model.explain(lon[1], lat[1], -100, crs=4326).vp == pytest.approx(found.vp[0, 1].item())
    with pytest.raises(cvm.InputError):
        model.query(lat, lon, -100, crs="EPSG:4326")


def test_an_outline_may_be_a_list_of_corners(tmp_path):
    ring = [(X0, Y0), (X0 + 3000, Y0), (X0, Y0 + 2000)]
    model = cvm.Model(CRS, 0, [cvm.Unit("fill", -100, ROCK, outline=ring)], ROCK)
    model.save(tmp_path / "a.cvm")
    for own in (model, cvm.load(tmp_path / "a.cvm")):
        assert own.query(X0 + np.array([500, 2500]), Y0 + 900, -50).unit.values.tolist() == [0, 1]
