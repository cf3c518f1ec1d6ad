import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Transformer
from scipy.spatial import Delaunay
from worlds import CRS, GRID, X0, Y0, base, basin, ground, scattered

import basincvm as cvm

ROCK = cvm.Material(4000)
X, Y = np.linspace(X0 - 100, X0 + 3100, 9), np.linspace(Y0 - 100, Y0 + 2100, 7)
EAST, NORTH = np.meshgrid(X, Y)


def layered(*units, **options):
    units = [cvm.Unit(f"u{i}", material=ROCK, **unit) for i, unit in enumerate(units)]
    return basin(units=units, **options)


def bases(model):
    return model.horizons(GRID).to_dataarray().values[1 : 1 + len(model.units)]


def mesh(surface, x=EAST, y=NORTH):
    points = np.c_[x.ravel(), y.ravel()]
    return cvm.Mesh(np.c_[points, surface(*points.T)], Delaunay(points).simplices)


def raster_in_degrees():
    lon, lat = np.linspace(103.9, 104.1, 80), np.linspace(30.8, 30.6, 70)
    x, y = Transformer.from_crs(4326, CRS, always_xy=True).transform(*np.meshgrid(lon, lat))
    return xr.DataArray(base(x, y).T, {"longitude": lon, "latitude": lat})


@pytest.mark.parametrize(
    "make",
    [
        lambda: base,
        lambda: lambda x, y: base(float(x), float(y)),
        lambda: scattered(base),
        lambda: scattered(base, crs=CRS).to_crs("EPSG:4326"),
        lambda: cvm.krige(scattered(base, crs=CRS).to_crs("EPSG:32647")),
        lambda: mesh(base),
        lambda: [mesh(base)],
        lambda: cvm.Raster(X, Y, base(EAST, NORTH)),
        lambda: xr.DataArray(base(EAST, NORTH), {"y": Y, "x": X}),
        raster_in_degrees,
    ],
)
def test_every_kind_of_surface_lands_in_the_same_place(make):
    maps = layered({"base": make()}).horizons(GRID)
    np.testing.assert_allclose(maps.base_u0, base(maps.x, maps.y).T, atol=0.1)


def test_a_younger_surface_cuts_an_older_one_unless_it_onlaps():
    older = base(*np.meshgrid(GRID.centres("x"), GRID.centres("y")))
    eroding = layered({"base": -500}, {"base": base})
    np.testing.assert_allclose(bases(eroding), [0 * older - 500, np.minimum(older, -500)])
    count = (
        f"base of u1: cut by a younger surface, so the unit is absent, in {(older > -500).sum()}"
    )
    assert count in eroding.horizons(GRID).adjustments
    onlapping = layered({"base": -500, "onlap": True}, {"base": base})
    np.testing.assert_allclose(bases(onlapping), [np.maximum(older, -500), older])


def test_an_isopach_hangs_from_the_unit_above():
    model = layered({"base": 150}, {"thickness": lambda x, y: 0.1 * (x - X0) - 50})
    x, y = np.meshgrid(GRID.centres("x"), GRID.centres("y"))
    top = np.minimum(ground(x, y), 150)
    np.testing.assert_allclose(bases(model)[1], top - np.maximum(0.1 * (x - X0) - 50, 0))


def test_well_tops_correct_an_isopach():
    isopach = scattered(lambda x, y: ground(x, y) - base(x, y) + 40, 90, sigma=50, systematic=True)
    model = layered({"thickness": isopach, "base": scattered(base, 12, seed=3, sigma=1)})
    maps = model.horizons(GRID)
    assert abs(maps.base_u0 - base(maps.x, maps.y)).mean() < 4


@given(st.lists(st.tuples(st.integers(-900, 400), st.sampled_from("bto")), min_size=1, max_size=6))
def test_units_never_come_out_of_order(layers):
    kinds = {"b": lambda z: {"base": z}, "t": lambda z: {"thickness": abs(z)}}
    kinds["o"] = lambda z: {"base": z, "onlap": True}
    model = layered(*(kinds[kind](level) for level, kind in layers))
    codes = model.query(X0, Y0, depth=np.arange(0, 6000, 0.5)).unit.values
    assert (np.diff(codes) >= 0).all()
    assert codes[0] >= 0
    assert codes[-1] == len(layers)


HALF = {
    "raster": cvm.Raster(X[:5], Y, base(EAST, NORTH)[:, :5]),
    "mesh": mesh(base, EAST[:, :5], NORTH[:, :5]),
}


@pytest.mark.parametrize("kind", HALF)
def test_missing_data_stop_the_build_unless_a_fill_is_chosen(kind):
    with pytest.raises(
        cvm.CoverageError, match=r"base of u0: no data at x 401\d00.* span x 399900"
    ):
        layered({"base": HALF[kind]}).rasterize(GRID)
    extended = layered({"base": HALF[kind]}, fill="extend").horizons(GRID)
    np.testing.assert_allclose(extended.base_u0[:, -1], base(X[4], extended.y), atol=0.1)
    assert "no data, so extended, in" in extended.adjustments
    absent = layered({"base": HALF[kind], "fill": "absent"}).horizons(GRID)
    np.testing.assert_array_equal(absent.base_u0[:, -1], absent.topography[:, -1])


def test_a_hole_in_a_raster_is_not_bridged_in_silence():
    values = base(EAST, NORTH)
    values[3, 4] = np.nan
    with pytest.raises(cvm.CoverageError, match="no data at x 401500, y 3401000"):
        layered({"base": cvm.Raster(X, Y, values)}).query(X[4], Y[3], depth=1)


def test_kriging_is_not_trusted_far_from_its_picks():
    model = layered({"base": scattered(base)})
    with pytest.raises(cvm.CoverageError, match="no data at x 450000"):
        model.query(X0 + 50e3, Y0, depth=1)
    with pytest.raises(cvm.CoverageError, match="metres, not degrees"):
        model.query(103.9, 30.7, depth=1)


def test_swapped_axes_and_wrong_signs_warn():
    picks = scattered(base)
    with pytest.warns(cvm.BasinCVMWarning, match="lie far from the rest .* swapped"):
        layered({"base": picks}, {"base": cvm.Picks(picks.y, picks.x, picks.z)})
    with pytest.warns(cvm.BasinCVMWarning, match="depth taken for an elevation"):
        layered({"base": 800}).rasterize(GRID)
    with pytest.warns(cvm.BasinCVMWarning, match="whole grid .* above the ground"):
        basin().rasterize(cvm.Grid(GRID.x, GRID.y, (1000, 5000)))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: basin(crs="EPSG:4326"), "projected and in metres"),
        (lambda: basin(basement=6000), "basement must be a Material"),
        (lambda: basin(units=[cvm.Unit("a", 0, ROCK)] * 2), "'a' is taken"),
        (lambda: cvm.Unit("a", material=ROCK), "base or its thickness"),
        (lambda: layered({"base": "base.ts"}), "base of u0: a surface is a number"),
        (lambda: layered({"base": cvm.Picks([103, 104, 105], [30, 31, 30], 0)}), "u0: .* degrees"),
        (lambda: layered({"base": cvm.Raster([103, 104], [30, 31], np.eye(2))}), "u0: .* degrees"),
        (lambda: layered({"thickness": -5}), "cannot be negative"),
    ],
)
def test_bad_models_are_explained(make, message):
    with pytest.raises(cvm.InputError, match=message):
        make()
