"""Maps of polygons."""

import json

import numpy as np
import pytest
import shapely

import basincvm as cvm


def ring(west, east, south, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def line(points, crs=None, **attributes):
    return cvm.Line(*np.transpose(points), crs=crs, attributes=attributes)


@pytest.mark.parametrize("seed", range(4))
def test_a_tiling_agrees_with_shapely_and_has_no_cracks(seed):
    random = np.random.default_rng(seed)
    box, seeds = shapely.box(0, 0, 9e3, 7e3), random.uniform(0, [9e3, 7e3], (40, 2))
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(seeds), extend_to=box))
    cells = shapely.intersection(cells, box)
    zones = cvm.Zones([line(cell.exterior.coords, n=n) for n, cell in enumerate(cells)], "n")
    x, y = random.uniform(0, [9e3, 7e3], (3000, 2)).T
    assert shapely.contains_xy(cells[zones(x, y).astype(int)], x, y).all()
    on_edges = shapely.get_coordinates(shapely.segmentize(cells, 300))
    assert np.isfinite(zones(*on_edges.T)).all()
    assert np.isnan(zones(9001, 100))


def test_holes_in_a_file_are_kept_even_where_they_touch_the_edge(tmp_path):
    notch = [[-118.0, 34.05], [-117.95, 34.04], [-117.95, 34.06], [-118.0, 34.05]]
    rings = [
        (1e6, [ring(-118, -117.8, 34, 34.2), ring(-117.9, -117.85, 34.1, 34.15), notch]),
        (2e6, [ring(-117.89, -117.87, 34.11, 34.13)]),
        (1e6, [ring(-117.83, -117.81, 34.01, 34.03)]),  # drawn over its own kind, so no hole
    ]
    features = [
        {"type": "Feature", "properties": {"age": age}}
        | {"geometry": {"type": "Polygon", "coordinates": own}}
        for age, own in rings
    ]
    path = tmp_path / "synthetic.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    zones = cvm.Zones(cvm.read_lines(path), "age", default=9e6)
    lon, lat = [-117.99, -117.86, -117.88, -117.96, -117.82], [34.19, 34.14, 34.12, 34.05, 34.02]
    assert zones(lon, lat).tolist() == [1e6, 9e6, 2e6, 9e6, 1e6]
    model = cvm.Model("EPSG:32611", basement=cvm.Material(cvm.Faust(73, zones)))
    found = model.query(lon, lat, depth=1000, crs="EPSG:4326").vp
    np.testing.assert_allclose(found, 73 * (1000 * zones(lon, lat)) ** (1 / 6), rtol=1e-5)
    assert [file.name for file in model.inputs] == ["synthetic.geojson"]


def test_an_inlier_holds_and_a_ring_of_the_same_kind_is_a_hole():
    rings = [ring(2, 3, 2, 3), ring(0, 9, 0, 9), ring(5, 6, 5, 6)]
    zones = cvm.Zones([line(own, v=v) for own, v in zip(rings, [7, 1, 1], strict=True)], "v", 0)
    assert zones([2.5, 1, 5.5], [2.5, 1, 5.5]).tolist() == [7, 1, 0]


def test_an_overlap_warns():
    lines = [line(ring(0, 9, 0, 9), v=1), line(ring(8, 10, 0, 2), v=2)]
    with pytest.warns(cvm.BasinCVMWarning, match="overlap, and the smaller holds: 2.0 over 1.0"):
        assert cvm.Zones(lines, "v")(8.5, 1) == 2


def test_the_nearest_polygon_is_that_on_the_ground_not_in_degrees():
    west, north = ring(9, 9.85, 59, 61), ring(9.9, 11, 60.1, 61)  # 8 km and 11 km away
    lines = [line(west, "EPSG:4326", v=2000), line(north, "EPSG:4326", v=3000)]
    model = cvm.Model("EPSG:32632", basement=cvm.Material(cvm.Zones(lines, "v", fill="extend")))
    found = model.query(10, 60, -5, crs="EPSG:4326")
    assert found.vp == 2000
    assert "no data, so extended, in 1 column" in found.adjustments
    with pytest.raises(cvm.CoverageError, match="give Zones a default"):
        cvm.Model("EPSG:32632", basement=cvm.Material(cvm.Zones(lines, "v"))).query(5.5e5, 6.6e6, 0)


@pytest.mark.parametrize(
    ("attributes", "options", "message"),
    [
        ({"age": 1e6}, {}, "unknown field 'v'"),
        ({"v": None}, {}, "has no v"),
        ({"v": float("nan")}, {}, "has no v"),
        ({"v": "Qal"}, {}, "holds text, such as 'Qal'"),
        ({"v": "Qal"}, {"values": {"Tm": 1e7}}, "no number for 'Qal'"),
        ({"v": -5e6}, {}, "negative"),
        ({"v": 1e6}, {"default": 1e6, "fill": "extend"}, "not both"),
    ],
)
def test_mistakes_are_named(attributes, options, message):
    with pytest.raises(cvm.InputError, match=message):
        cvm.Faust(73, cvm.Zones([line(ring(0, 9, 0, 9), **attributes)], "v", **options))


def test_labels_in_text_stay_apart_and_a_number_may_be_named_in_text():
    lines = [line(ring(0, 9, 0, 9), v="1.1", n=1), line(ring(9, 19, 0, 9), v="1.10", n=2)]
    for field, values in [("v", {"1.1": 20, "1.10": 40}), ("n", {"1": 20, "2": 40})]:
        assert cvm.Zones(lines, field, values=values)([5, 15], 5).tolist() == [20, 40]
        materials = {key: cvm.Material(100 * own) for key, own in values.items()}
        model = cvm.Model(32611, basement=cvm.Zoned(cvm.Zones(lines, field), materials))
        assert model.query([5, 15], 5, -1).vp.values.tolist() == [2000, 4000]
