"""The GeoModelGrids export, by a reader made from the format's description and by its library."""

from dataclasses import replace

import h5py
import numpy as np
import pytest
from block_files import program, their_query
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import CRS, Transformer

import basincvm as cvm

STORED = {"rho": "density", "vp": "Vp", "vs": "Vs", "qp": "Qp", "qs": "Qs"}
PLACES = {
    "UTM": ("EPSG:32648", 380e3, 3390e3, 0),
    "southern and rotated": ("EPSG:32759", 300e3, 5170e3, 323.638),
    "northing first": ("EPSG:2193", 1570e3, 5180e3, 25),
    "a stated shift": ("EPSG:21458 +towgs84=15.8,-154.4,-82.3", 380e3, 3390e3, 70),
}


def basin(crs="EPSG:32648", east=380e3, north=3390e3, azimuth=0, **options):
    """Synthetic and asymmetric, with hills and a grid."""

    def ground(x, y):
        return 300 + 0.08 * (x - east) + 170 * np.sin((y - north) / 700)

    def base(x, y):
        return -700.3 - 0.11 * (x - east) + 0.04 * (y - north)

    unit = cvm.Unit("fill", base, cvm.Material(cvm.Gradient(1900, 0.7)))
    model = cvm.Model(crs, ground, [unit], cvm.Material(cvm.Gradient(4500, 0.2)), **options)
    edges = (east, east + 2400), (north, north + 4000), (-3100, 0)
    return model, cvm.Grid(*edges, (150, 250, 70), azimuth)


def nodes(path):
    """For each block from the top: easting, northing, elevation, and the values, last."""
    with h5py.File(path) as file:
        stated, top = dict(file.attrs), file["surfaces/top_surface"]
        turn, found = np.radians(stated["y_azimuth"]), []
        for block in sorted(file["blocks"].values(), key=lambda own: -own.attrs["z_top"]):
            dx, dy, dz = (block.attrs[f"{axis}_resolution"] for axis in "xyz")
            i, j, k = np.indices(block.shape[:3])
            assert (i.max() * dx, j.max() * dy) == (stated["dim_x"], stated["dim_y"])
            stride = round(dx / top.attrs["x_resolution"])
            surface, level = top[::stride, ::stride], block.attrs["z_top"] - k * dz
            z = surface + level * (surface + stated["dim_z"]) / stated["dim_z"]
            east = stated["origin_x"] + i * dx * np.cos(turn) + j * dy * np.sin(turn)
            north = stated["origin_y"] - i * dx * np.sin(turn) + j * dy * np.cos(turn)
            found.append((east, north, z, block[...]))
    return stated, found


@pytest.mark.parametrize("place", PLACES)
def test_every_node_holds_the_models_value(tmp_path, place):
    model, grid = basin(*PLACES[place], q="linear")
    cvm.export(model, grid, tmp_path / "m.h5", coarsen=[-1800, -400])
    stated, blocks = nodes(tmp_path / "m.h5")
    assert list(stated["data_values"]) == list(STORED.values())
    assert list(stated["data_units"]) == ["kg/m**3", "m/s", "m/s", "None", "None"]
    assert [own[3].shape[:2] for own in blocks] == [(17, 17), (9, 9), (5, 5)]
    for number, (east, north, z, values) in enumerate(blocks):
        found = model.query(east, north, z - 1e-6)
        for index, name in enumerate(STORED):
            np.testing.assert_allclose(values[..., index], found[name], 1e-6)
        assert 0.9 < -np.diff(z).min() / (70 * 2**number) <= 1 + 1e-9
    east, north, z, _ = blocks[0]
    np.testing.assert_allclose(z[..., 0], model.surfaces["topography"](east, north)[..., 0])
    assert z[..., -1].max() == pytest.approx(-400)
    np.testing.assert_allclose(blocks[-1][2][..., -1], -3100, atol=1e-6)
    # PROJ keeps a CRS's own order of axes, unless it is told not to.
    ours = Transformer.from_crs(model.crs, 4326, always_xy=True).transform(grid.x[0], grid.y[0])
    theirs = Transformer.from_crs(CRS(stated["crs"]), 4326).transform(grid.x[0], grid.y[0])
    np.testing.assert_allclose(theirs[::-1], ours, 0, 1e-9)


@pytest.mark.parametrize("place", PLACES)
def test_the_library_verifies_it_and_finds_the_models_values(tmp_path, place):
    model, grid = basin(*PLACES[place], q="linear", title="Synthétic")
    cvm.export(model, grid, path := tmp_path / "m.h5", coarsen=[-1800, -400])
    said = program("info", f"--models={path}", "--verify", "--description")
    assert "FAIL" not in said and said.count("OK") == 9 and "Synthétic" in said
    to_degrees = Transformer.from_crs(model.crs, 4326, always_xy=True)

    rtol = 2e-5 if model.crs.is_bound else 1e-6  # its datum shift depends on the height

    def query(east, north, z):
        lon, lat = to_degrees.transform(east, north)
        return their_query(tmp_path, path, STORED.values(), "EPSG:4326", lat, lon, z)

    for east, north, z, _ in nodes(path)[1]:
        inner = [own[1:-1, 1:-1, 1:-1].ravel() for own in (east, north, z)]
        truth = model.query(*inner)
        np.testing.assert_allclose(query(*inner), [truth[name] for name in STORED], rtol)
    x, y, z = np.random.default_rng(0).uniform([1, 1, -3100], [2399, 3999, -200], (2000, 3)).T
    points = *(grid.to_map(x, y) if grid.azimuth else (grid.x[0] + x, grid.y[0] + y)), z
    ours = cvm.Model(model.crs, 900, [], cvm.read_volume(path, q=True)).query(*points)
    np.testing.assert_allclose(query(*points), [ours[name] for name in STORED], rtol)


def test_the_library_finds_its_corners_and_its_bottom(tmp_path):
    model, grid = basin()
    cvm.export(model, grid, path := tmp_path / "m.h5", coarsen=[-333])
    x, y = np.repeat(grid.x, 2), np.tile(grid.y, 2)
    for z in [model.surfaces["topography"](x, y), np.full(4, -3100)]:
        (vs,) = their_query(tmp_path, path, ["Vs"], "EPSG:32648", x, y, z)
        np.testing.assert_allclose(vs, model.query(x, y, z).vs, 1e-6)


@settings(max_examples=15)
@given(st.floats(-9000, -2000), st.floats(-1900, 200), st.floats(90, 400))
def test_blocks_meet_exactly_as_the_library_needs(tmp_path_factory, bottom, coarsen, step):
    model, grid = basin()
    grid = replace(grid, z=(bottom, 0), spacing=(600, 1000, step))
    cvm.export(model, grid, path := tmp_path_factory.mktemp("m") / "m.h5", coarsen=[coarsen])
    with h5py.File(path) as file:
        reached = 0
        for block in file["blocks"].values():
            top, dz, steps = block.attrs["z_top"], block.attrs["z_resolution"], block.shape[2] - 1
            assert top == reached
            reached = top - dz * steps
            assert (top - reached) / dz == steps
        assert -reached == file.attrs["dim_z"] == pytest.approx(-bottom, abs=1e-6)


def test_it_has_every_attribute_that_the_library_needs(tmp_path):
    model, grid = basin(title="synthetic")
    attributes = {"authors": ["B, A", "D, C"], "keywords": "basin", "references": [], "id": "x"}
    result = cvm.export(model, grid, tmp_path / "m.h5", attributes=attributes)
    assert "give the attributes version, license" in str(result)
    stated, _ = nodes(tmp_path / "m.h5")
    texts = "title id description history comment creator_name creator_institution creator_email "
    texts += "acknowledgement repository_name repository_url repository_doi version license crs"
    assert all(isinstance(stated[name], str) for name in texts.split())
    lists = [list(stated[name]) for name in ("authors", "keywords", "references")]
    assert lists == [["B, A", "D, C"], ["basin"], ["not stated"]]
    assert [stated[name] for name in ("title", "id", "crs")] == ["synthetic", "x", "EPSG:32648"]
    assert list(stated["data_values"]) == ["density", "Vp", "Vs"]


def test_the_sea_is_left_out_and_a_basement_may_end_on_the_grids_bottom(tmp_path):
    below = cvm.Volume(None, None, [0, -1000], vp=[3000, 4000])
    model = cvm.Model("EPSG:32648", -130.7, [], below, sea_level=0)
    grid = cvm.Grid((380e3, 381e3), (3390e3, 3391e3), (-1000, 0), 70)
    assert "no water" in str(cvm.export(model, grid, tmp_path / "m.h5"))
    ((_, _, z, values),) = nodes(tmp_path / "m.h5")[1]
    np.testing.assert_allclose(values[..., 1], 3000 - z, 1e-6)


def test_a_node_may_be_the_mean_of_the_rock_half_way_to_the_next(tmp_path):
    unit = cvm.Unit("soil", -10, cvm.Material(1500, 200, 1800))
    model = cvm.Model("EPSG:32648", 0, [unit], cvm.Material(4000, 2000, 2500))
    grid = cvm.Grid((380e3, 381e3), (3390e3, 3391e3), (-400, 0), 100, average="slowness")
    cvm.export(model, grid, tmp_path / "m.h5")
    vs = nodes(tmp_path / "m.h5")[1][0][3][3, 4, :, 2]
    np.testing.assert_allclose(vs, [50 / (10 / 200 + 40 / 2000), *[2000] * 4], 1e-5)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"z": (20, 900)}, {}, r"below both sea level and the ground.*z=\(-120.0"),
        ({"x": (380e3, 382250)}, {"coarsen": [-500]}, r"multiple of 2 cells.*382400"),
        ({}, {"coarsen": [2000]}, "between -3100 and the highest ground"),
        ({}, {"coarsen": [-500, -500]}, "different elevations"),
        ({}, {"attributes": {"dim_z": "5"}}, "unknown attribute 'dim_z'"),
        ({}, {"attributes": {"version": 2}}, "version must be text"),
        ({}, {"attributes": {"title": ["a"]}}, "title must be text"),
    ],
)
def test_what_it_cannot_hold_is_refused(tmp_path, change, options, message):
    model, grid = basin()
    with pytest.raises(cvm.InputError, match=message):
        cvm.export(model, replace(grid, **change), tmp_path / "m.h5", **options)
    assert not list(tmp_path.iterdir())
