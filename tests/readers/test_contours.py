import json

import numpy as np
import pyogrio
import pytest
import shapely
from worlds import CRS, X0, Y0

import basincvm as cvm

DEPTHS = np.arange(400, 1001, 100)


def cone(x, y):
    return -1100 + 0.1 * np.hypot(x - X0, 2 * (y - Y0))


def ring(depth, count):
    angle, radius = np.linspace(0, 2 * np.pi, count), (1100 - depth) * 10
    return np.c_[X0 + radius * np.cos(angle), Y0 + radius * np.sin(angle) / 2].round(3)


def geojson(count=400, field="depth"):
    features = [
        {
            "type": "Feature",
            "properties": {field: int(depth), "id": 1},
            "geometry": {"type": "LineString", "coordinates": ring(depth, count).tolist()},
        }
        for depth in DEPTHS
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


@pytest.fixture
def contours(write):
    return lambda count: cvm.read_contours(
        write("a.geojson", geojson(count)), CRS, unit="m", positive="down"
    )


def test_each_format_gives_the_same_picks(write, tmp_path, contours):
    rings = [ring(depth, 400) for depth in DEPTHS]
    shapes = shapely.to_wkb([shapely.LineString(line) for line in rings])
    options = {"geometry_type": "LineString", "crs": CRS}
    pyogrio.raw.write(tmp_path / "a.shp", shapes, [DEPTHS / 1000], ["LEVEL"], **options)
    text = "".join(
        f"> -Z{-d}\n" + "".join(f"{x}\t{y}\n" for x, y in r)
        for d, r in zip(DEPTHS, rings, strict=True)
    )
    wanted = contours(400)
    np.testing.assert_allclose(wanted.z, cone(wanted.x, wanted.y), atol=0.1)
    shapefile = cvm.read_contours(tmp_path / "a.shp", field="level", unit="km", positive="down")
    for picks in (shapefile, cvm.read_contours(write("a.gmt", text))):
        np.testing.assert_allclose([picks.x, picks.y, picks.z], [wanted.x, wanted.y, wanted.z])
        np.testing.assert_allclose(picks.sigma, 50)
    assert (shapefile.crs.to_epsg(), len(shapefile.inputs)) == (32648, 3)
    assert cvm.read_lines(tmp_path / "a.shp")[2].attributes == {"LEVEL": 0.6}


def test_there_are_no_terraces_between_the_lines(contours):
    y = Y0 + np.arange(800, 3400, 10.0)
    slope = np.diff(cvm.krige(contours(5000))(X0, y)) / 10
    np.testing.assert_allclose(slope, 0.2, rtol=0.1)


def test_dense_vertices_do_not_outweigh_wells(contours):
    x, y = X0 + np.array([-5000, 3000, 500, 4200]), Y0 + np.array([300, -1500, 2500, 1000])
    wells = cvm.Picks(x, y, cone(x, y) + 70, sigma=2)
    assert len(contours(20_000)) == pytest.approx(len(contours(100)), rel=0.03)
    surface = cvm.krige([wells, contours(20_000)])
    np.testing.assert_allclose(surface(x, y), wells.z, atol=2)
    assert surface(X0 - 2000, Y0 - 1500) == pytest.approx(cone(X0 - 2000, Y0 - 1500) + 70, abs=15)


@pytest.mark.parametrize(
    ("name", "text", "options", "message"),
    [
        ("a.geojson", geojson(9), {"crs": CRS}, "elevations or depths.*positive="),
        ("a.geojson", geojson(9), {"positive": "down"}, "Are they in metres"),
        ("a.geojson", geojson(9, "tiefe"), {}, "give field= .*tiefe, id"),
        ("a.geojson", geojson(9), {"field": "dept"}, "Did you mean 'depth'"),
        ("a.geojson", geojson(9).replace('"depth": 600', '"depth": null'), {}, "feature 2"),
        ("a.geojson", geojson(9)[:-40], {}, "not a readable GIS file"),
        ("a.gmt", "> a\n1 2\n3 4\n", {}, "no level"),
        ("a.gmt", "> -Z-5\n1 2\n3 x\n", {}, "line 3"),
    ],
)
def test_a_fault_or_an_ambiguity_is_named(write, name, text, options, message):
    with pytest.raises(cvm.InputError, match=f"{name}: .*{message}"):
        cvm.read_contours(write(name, text), **options)


def test_real_slab_contours_agree_with_the_slab2_grid(data):
    picks = cvm.read_contours(
        data / "contours/cascadia_mccrory2012.geojson", field="Contour", unit="km"
    )
    assert np.unique(picks.z).tolist() == list(range(-100_000, 0, 5000))
    grid = cvm.read_raster(data / "grids/cas_slab2_dep_02.24.18.grd", "EPSG:4326", unit="km")
    lon, lat = np.meshgrid(np.linspace(-125, -123, 9), np.linspace(43, 48, 9))
    assert np.nanmedian(abs(cvm.krige(picks)(lon, lat) - grid(lon, lat))) < 4000
    japan = cvm.read_contours(data / "contours/japan_slab_contour.gmt", unit="km", crs="EPSG:4326")
    assert (japan.z.min(), japan.z.max()) == (-660e3, -20e3)


def test_real_outlines_and_traces(data):
    (outline,) = cvm.read_lines(data / "wellington/outline.txt", "EPSG:4326")
    assert 174 < outline.x.mean() < 176
    traces = cvm.read_lines(data / "wellington/cfm_lower_n_island.shp")
    assert traces[0].crs.to_epsg() == 2193
