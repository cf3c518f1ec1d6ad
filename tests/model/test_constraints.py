"""What wells did not find, outlines, ties, uncertainty and lateral variation."""

import re

import numpy as np
import pytest
import xarray as xr
from worlds import CRS, GRID, X0, Y0, base, eq8, eq9, ground, scattered

import basincvm as cvm

FINE = cvm.Grid(GRID.x, GRID.y, GRID.z, (10, 10, 100))
ANGLE = np.linspace(0, 2 * np.pi, 200)
ROCK = cvm.Material(6000.0)


def model_of(given=base, *older, material=None, **options):
    key = "thickness" if options.pop("isopach", False) else "base"
    units = [cvm.Unit("a", material=material or cvm.Material(2000.0), **{key: given}, **options)]
    return cvm.Model(CRS, ground, units + [cvm.Unit("b", o, ROCK) for o in older], ROCK)


def circle(x, y, radius):
    return cvm.Line(X0 + x + radius * np.cos(ANGLE), Y0 + y + radius * np.sin(ANGLE), crs=CRS)


def steepest(values):
    return max(np.abs(np.diff(values, axis=axis)).max() for axis in (0, 1)) / 10


def thickness(x, y):
    return ground(x, y) - base(x, y)


@pytest.mark.parametrize("isopach", [False, True])
def test_a_horizon_stays_below_wells_that_ended_above_it(isopach):
    picks = scattered(thickness if isopach else base, 12, noise=15, sigma=1)
    x, y = X0 + np.array([1400, 300]), Y0 + np.array([1500, 1200])
    bottoms = cvm.Picks(x, y, base(x, y) + np.array([-120, 200]))
    free, bound = (model_of(picks, isopach=isopach, not_reached=b) for b in (None, bottoms))
    assert free.query(x, y, bottoms.z).unit.values.tolist() == [1, 0]
    assert bound.query(x, y, bottoms.z).unit.values.tolist() == [0, 0]
    assert bound.misties().mistie.abs().max() <= 3
    maps = bound.horizons(FINE)
    assert steepest(maps.base_a.values) < 1.2
    assert float(maps.base_a.interp(x=x[1], y=y[1])) == pytest.approx(base(x[1], y[1]), abs=40)


def test_a_well_that_met_this_horizon_or_an_older_one_is_no_bound():
    tops = scattered(base, 12, well=[f"W{i}" for i in range(12)])
    deep = scattered(lambda x, y: base(x, y) - 500, 5, seed=3)
    bottoms = [
        cvm.Picks(tops.x + 40, tops.y, -3000, well=tops.well),
        cvm.Picks(deep.x, deep.y, -3000),
    ]
    maps = model_of(tops, deep, not_reached=bottoms).horizons(GRID)
    np.testing.assert_allclose(maps.base_a, base(maps.x, maps.y).T, atol=2)
    assert cvm.krige(tops, not_reached=bottoms[1])(deep.x, deep.y).max() < -3000


@pytest.mark.parametrize(
    ("given", "isopach"),
    [(base, False), (scattered(base, 9), False), (scattered(thickness, 9), True)],
)
def test_a_unit_is_absent_from_a_well_that_lacks_it(given, isopach):
    x, y = X0 + 1305, Y0 + 1505
    model = model_of(given, isopach=isopach, absent=cvm.Picks(x, y, 0))
    assert model.query(x, y, depth=[0, 5]).unit.values.tolist() == [1, 1]
    found = model.horizons(FINE).thickness_a
    assert found.max() > 600
    assert steepest(found.values) < 3


@pytest.mark.parametrize("form", ["function", "picks", "isopach", "raster"])
def test_outlines_and_outcrops_thin_a_unit_without_a_cliff(form):
    x, y = X0 + np.array([1500, 1200, 1100, 1600]), Y0 + np.array([1000, 700, 1250, 1500])
    wells = cvm.Picks(x, y, ground(x, y) - [250, 150, 160, 120], sigma=1, well=list("ABCD"))
    nodes = X0 + np.array([700, 2300]), Y0 + np.array([200, 1800])  # none outside the outline
    given = {
        "function": base,
        "picks": wells,
        "isopach": cvm.Picks(x, y, [250, 150, 160, 120]),
        "raster": cvm.Raster(*nodes, base(nodes[0], nodes[1][:, None])),
    }[form]
    outline, outcrop = circle(1500, 1000, 900).to_crs("EPSG:4326"), circle(2000, 800, 150)
    model = model_of(given, isopach=form == "isopach", outline=outline, absent=outcrop)
    found = model.horizons(FINE).thickness_a
    east, north = np.meshgrid(found.x - X0, found.y - Y0)
    inside = np.minimum(
        900 - np.hypot(east - 1500, north - 1000), np.hypot(east - 2000, north - 800) - 150
    )
    assert not found.values[inside < 0].any()
    assert (found.values[(inside > 100) & (east < 1700)] > 5).all()
    assert steepest(found.values) < 0.9
    if form in ("function", "raster"):
        np.testing.assert_allclose(found, np.tan(np.radians(30)) * inside.clip(0), atol=0.2)
    else:
        assert model.misties().mistie.abs().max() < 2


def test_the_cut_into_a_raster_is_told_and_a_vertical_edge_makes_none():
    raster = cvm.Raster(X0 + np.array([0, 3000]), Y0 + np.array([0, 2000]), np.full((2, 2), -300.0))

    def basin(**options):
        unit = cvm.Unit("a", raster, ROCK, outline=circle(1500, 1000, 900), **options)
        return cvm.Model(CRS, 0, [unit], ROCK)

    # A cylinder less the frustum of a cone.
    top = 900 - 300 / np.tan(np.radians(30))
    share = 1 - (900**2 + 900 * top + top**2) / (3 * 900**2)
    (note,) = [note for note in basin().notes if "edge_dip" in note]
    found = re.search(r"cuts up to (\d+) of 300 m .* ([\d.]+)% of its volume", note)
    assert [float(own) for own in found.groups()] == pytest.approx([300, 100 * share], abs=1)
    steep = basin(edge_dip=90)
    assert not [note for note in steep.notes if "edge_dip" in note]
    assert np.unique(steep.horizons(FINE).thickness_a).tolist() == [0, 300]


def test_a_ring_inside_the_models_outline_is_a_hole_and_overlaps_add_up():
    rings = [circle(900, 1000, 700), circle(1900, 1000, 700), circle(700, 1000, 100)]
    model = cvm.Model(CRS, 0, [cvm.Unit("a", -50, ROCK)], ROCK, outline=rings)
    found = model.query(X0 + np.array([100, 400, 700, 1400, 2200]), Y0 + 1000, depth=1).unit
    assert found.values.tolist() == [1, 0, 1, 0, 0]


def test_wells_tie_within_their_errors_even_under_a_smooth_variogram():
    sigma = np.linspace(0.5, 10, 40)
    wells = scattered(base, 40, noise=12, sigma=sigma, well=[f"W{i}" for i in range(40)])
    smooth = {"variogram": cvm.Variogram("gaussian", 1e5, 9000, nugget=100)}
    model = model_of(wells, kriging=smooth)
    table, maps = model.misties(), model.horizons(FINE)
    np.testing.assert_allclose(table.predicted, model.surfaces["a"](wells.x, wells.y))
    assert (table.mistie.abs() <= sigma).all()
    assert "40 tops mistie by" in str(model.notes)
    assert (
        np.abs(maps.base_a - base(maps.x, maps.y)).max()
        < np.abs(wells.z - base(wells.x, wells.y)).max() + 5
    )


def test_a_well_that_cannot_be_tied_is_named():
    wells = scattered(base, 12, sigma=1, well=[f"W{i}" for i in range(12)])
    with pytest.warns(cvm.BasinCVMWarning, match="base of b: not within sigma of W"):
        model_of(-560, wells)


@pytest.mark.parametrize("lazy", [True, False])
def test_the_voxet_carries_uncertainty_on_request(lazy, tmp_path):
    model = model_of(
        scattered(base, 20, noise=9), material=cvm.Material(cvm.Template(0.5, 1500, 140))
    )
    assert "vp_scatter" not in model.rasterize(GRID)
    voxet = model.rasterize(GRID, lazy=lazy, uncertainty=True).compute()
    expected = model.surfaces["a"].std(voxet.x.values, voxet.y.values[:, None])
    np.testing.assert_allclose(voxet.std_base_a, expected, rtol=1e-6)
    assert voxet.std_topography.isnull().all()
    np.testing.assert_array_equal(voxet.vp_scatter, np.where(voxet.unit == 0, 140, np.nan))
    cvm.export(model, GRID, tmp_path / "a.nc", uncertainty=True)
    with xr.open_dataset(tmp_path / "a.nc") as file:
        np.testing.assert_array_equal(file.std_base_a, voxet.std_base_a)
        np.testing.assert_array_equal(file.vp_scatter, voxet.vp_scatter)


def test_a_lateral_change_of_vp_carries_vs_and_density_with_it():
    def change(x, y):
        return 0.3 * (x - X0) - 0.2 * (y - Y0) - 200

    x, y = np.array(GRID.x), np.array(GRID.y)
    lateral = cvm.Raster(x, y, change(x, y[:, None]))
    material = cvm.Material(cvm.Gradient(2000, 0.8), lateral=lateral).with_limits(min_vp=1700)
    voxet = model_of(material=material).rasterize(GRID, lazy=False)
    vp = 2000 + 0.8 * (ground(voxet.x, voxet.y) - voxet.z) + change(voxet.x, voxet.y)
    clear = (voxet.unit == 0) & (vp > 1800)
    for name, expected in {"vp": vp, "vs": eq8(vp), "rho": eq9(vp)}.items():
        assert np.abs(voxet[name] / expected - 1).where(clear).max() < 1.5e-3
    assert voxet.vp.min() == 1700
    assert "min_vp" in voxet.attrs["adjustments"]
    assert (voxet.vp.values[voxet.unit == 1] == 6000).all()


def test_all_of_it_is_saved(tmp_path):
    material = cvm.Material(2500.0, lateral=scattered(lambda x, y: 0.1 * (x - X0), 8))
    guide = cvm.Raster(GRID.x, GRID.y, [[1, 2], [0.4, 3]])
    model = model_of(
        scattered(base, 12, size=(1500, 1500)),
        material=material,
        kriging={"guide": guide},
        outline=circle(1000, 1000, 1500),
        absent=cvm.Picks(X0 + 2000, Y0 + 900, 0),
        not_reached=cvm.Picks(X0 + 700, Y0 + 700, -600),
    )
    model.save(tmp_path / "a.cvm", GRID)
    loaded = cvm.load(tmp_path / "a.cvm")
    xr.testing.assert_allclose(
        loaded.rasterize(GRID, uncertainty=True), model.rasterize(GRID, uncertainty=True)
    )
    assert len(loaded.misties()) == 12
