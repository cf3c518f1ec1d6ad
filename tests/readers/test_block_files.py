"""GeoModelGrids, sfile and rfile, as the basement of a model."""

import hashlib
import os
import pickle
import shutil
import struct
import tracemalloc
import warnings
from pathlib import Path

import block_files as files
import h5py
import numpy as np
import pytest
from block_files import CRS, DEPTH, E0, LENGTH, N0, NAMES, WIDTH, ground, rock, scattered, to_map
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Transformer
from typer.testing import CliRunner

import basincvm as cvm
from basincvm.cli import app
from basincvm.core import files as core_files

AZIMUTH = 323.638
KINDS = ["geomodelgrids", "sfile", "rfile"]


def read(path, **options):
    """An sfile states no projection."""
    return cvm.read_volume(path, **({"crs": CRS} if path.name == "sfile" else {}) | options)


def made(folder, kind, *arguments, **options):
    """With no suffix, so that it must be told by its content."""
    return getattr(files, kind)(folder / kind, *arguments, **options)


def over(volume, topography=1000, **options):
    return cvm.Model(CRS, topography, [], volume, **options)


def at(model, x, y, z, azimuth=AZIMUTH):
    return model.query(*to_map(np.asarray(x, float), np.asarray(y, float), azimuth), z)


def assert_is_rock(model, x, y, z, azimuth=AZIMUTH, names=NAMES[:3], rtol=2e-6):
    found = at(model, x, y, z, azimuth)
    for name in names:
        np.testing.assert_allclose(found[name], rock(x, y, z)[name], rtol, err_msg=name)


def edited(path, edit):
    with h5py.File(path, "r+") as file:
        edit(file)
    return path


@pytest.mark.parametrize("azimuth", [0, 90, AZIMUTH])
@pytest.mark.parametrize("kind", KINDS)
def test_values_are_the_closed_form_in_every_block(tmp_path, kind, azimuth):
    volume = read(made(tmp_path, kind, azimuth), q=True)
    assert isinstance(volume, cvm.Volume)
    assert_is_rock(over(volume), *scattered(), azimuth, NAMES)
    x, y = np.array([0, WIDTH, 0, WIDTH] * 2), np.array([0, 0, LENGTH, LENGTH] * 2)
    corners = x, y, np.r_[ground(x, y)[:4], [-DEPTH] * 4]
    assert_is_rock(over(volume), *corners, azimuth)


@pytest.mark.parametrize("kind", KINDS)
def test_a_voxet_in_another_projection_has_the_same_rock(tmp_path, kind):
    model = cvm.Model("EPSG:3310", 1000, [], read(made(tmp_path, kind, 0)))
    east, north = Transformer.from_crs(CRS, 3310, always_xy=True).transform(E0 + 3000, N0 + 5000)
    grid = cvm.Grid((east - 2000, east + 2000), (north - 3000, north + 3000), (-3900, 0), 100)
    voxet = model.rasterize(grid, lazy=False)
    x, y = Transformer.from_crs(3310, CRS, always_xy=True).transform(*np.meshgrid(voxet.x, voxet.y))
    truth = rock(x - E0, y - N0, voxet.z.values[:, None, None])
    np.testing.assert_allclose(voxet.vs, truth["vs"], 1e-5)


def test_an_rfile_may_be_big_endian_doubles(tmp_path):
    assert_is_rock(over(read(made(tmp_path, "rfile", order=">", size=8))), *scattered())


@pytest.mark.parametrize("name", ["model.sfile", "model.rfile"])
def test_files_that_sw4_reads_give_their_closed_form(data, name):
    path, crs = data.parent / "solver-files" / name, "EPSG:32611"
    volume = cvm.read_volume(path, crs if name == "model.sfile" else None)
    model = cvm.Model(crs, cvm.read_raster(path, crs), [], volume)
    x, y, share = np.random.default_rng(1).uniform(0, [4000, 5600, 1], (3000, 3)).T  # x is north
    top = 150 + 0.04 * x - 0.02 * y + 40 * np.sin(x / 900) * np.cos(y / 1300)
    np.testing.assert_allclose(model.surfaces["topography"](400e3 + y, 3760e3 + x), top, atol=0.1)
    z = 50 - top + share * (2900 + top)  # down; the rfile's nodes in the air hold no values
    found = model.query(400e3 + y, 3760e3 + x, -z)
    np.testing.assert_allclose(found.vp, 3500 + 0.1 * x + 0.037 * y + 0.5 * z, 1e-6)
    np.testing.assert_allclose(found.vs, 1500 + 0.021 * x + 0.05 * y + 0.3 * z, 1e-6)
    np.testing.assert_allclose(found.rho, 2000 + 0.03 * x + 0.011 * y + 0.07 * z, 1e-6)


@pytest.mark.filterwarnings("ignore:the solver")
@pytest.mark.parametrize("suffix", [".sfile", ".rfile", ".h5"])
def test_our_own_files_come_back_in_a_rotated_southern_frame(tmp_path, suffix):
    crs, x, y = "EPSG:32759", 300e3 + np.array([-9e3, 9e3]), 5170e3 + np.array([-9e3, 9e3])
    z = np.array([-5000, 1000])
    truth = rock(x - 300e3, y[:, None] - 5170e3, z[:, None, None])
    source = cvm.Volume(x, y, z, truth["vp"] + 2000, truth["vs"], truth["rho"], crs)
    model = cvm.Model(crs, lambda x, y: ground(x - 300e3, y - 5170e3), [], source)
    grid = cvm.Grid((300e3, 304e3), (5170e3, 5176e3), (-3000, 600), 100, azimuth=40)
    path = cvm.export(model, grid, tmp_path / f"m{suffix}", coarsen=[-1000]).files[0]
    back = cvm.Model(crs, 600, [], cvm.read_volume(path))
    assert len(back.inputs) == 1 + (suffix == ".sfile")  # with the lines that placed it
    u, v, z = np.random.default_rng(2).uniform([9, 9, -2900], [3990, 5990, -50], (500, 3)).T
    points = *grid.to_map(u, v), z
    np.testing.assert_allclose(back.query(*points).vp, model.query(*points).vp, 1e-6)


def test_an_sfile_alone_warns_that_its_projection_is_a_guess(tmp_path):
    with pytest.warns(cvm.BasinCVMWarning, match="no projection.* longitude -123 .*Give crs="):
        volume = cvm.read_volume(made(tmp_path, "sfile"))
    # SW4's metres are true ones at the meridian, where UTM's are 0.9996 of them.
    x, y, z = scattered(x=(0, 5990), y=(0, 9590))
    found = at(over(volume), x * 0.9996, y * 0.9996, z)
    np.testing.assert_allclose(found.vp, rock(x, y, z)["vp"], 2e-6)


@pytest.mark.parametrize("text", [b"", b"none", b"+proj=longlat"])
def test_so_does_an_rfile_whose_text_is_no_projection(tmp_path, text):
    with pytest.warns(cvm.BasinCVMWarning, match="no projection"):
        cvm.read_volume(made(tmp_path, "rfile", text=text))
    assert_is_rock(over(cvm.read_volume(tmp_path / "rfile", CRS)), *scattered())


def test_a_jump_between_two_grids_is_kept_and_means_do_not_step_over_it(tmp_path):
    def edit(file):
        file["Material_model/grid_0/Cs"][...] = 900
        file["Material_model/grid_1/Cs"][...] = 2600

    model = over(read(edited(made(tmp_path, "sfile", 0), edit)), 0)
    contact = -900 - 0.03 * 1050 + 0.01 * 2050
    found = at(model, 1050, 2050, contact + np.array([0.01, -0.01]), 0)
    assert found.vs.values.tolist() == [900, 2600]
    grid = cvm.Grid(
        (E0 + 1000, E0 + 1100), (N0 + 2000, N0 + 2100), (-1000, -900), 100, 0, "slowness"
    )
    slowness = (-900 - contact) / 900 + (contact + 1000) / 2600
    assert model.rasterize(grid).vs.values.item() == pytest.approx(100 / slowness, 1e-5)
    assert model.sites(E0 + 1050, N0 + 2050).z2pt5[0] == pytest.approx(-contact / 1000, abs=5e-5)


def test_where_the_blocks_of_an_rfile_overlap_the_deeper_one_holds(tmp_path):
    def values(x, y, z):
        return rock(x, y, z) | {"vs": 0 * (x + z) + (1000 if z[0] > 0 else 2000)}

    found = at(over(read(made(tmp_path, "rfile", values=values))), 900, 900, [-999, -1001, -1150])
    assert found.vs.values.tolist() == [1000, 2000, 2000]


def flooded(x, y, z):
    """A sea in the west that is deeper than the top block of any of the files."""
    wet = (x <= 2000) & (z > -1300)
    water = {"vp": 1500, "vs": np.nan, "rho": 1030, "qp": 63000, "qs": np.nan}
    solid = {"vp": 4000, "vs": 2000 - 0.1 * z, "rho": 2500, "qp": 200, "qs": 100}
    return {name: np.where(wet, water[name], solid[name]) + 0 * (y + z) for name in NAMES}


@pytest.mark.parametrize("vs", [np.nan, 0])
@pytest.mark.parametrize("kind", ["geomodelgrids", "rfile"])
def test_water_takes_the_first_rock_under_it_even_in_the_next_block(tmp_path, kind, vs):
    def values(x, y, z):
        return (own := flooded(x, y, z)) | {"vs": np.nan_to_num(own["vs"], nan=vs)}

    options = {"top": None} if kind == "geomodelgrids" else {}
    volume = read(made(tmp_path, kind, values=values, **options), q=True)
    found = at(over(volume, 0), 1000, 4000, np.array([-1, -390, -1250, -1700]))
    first = -1400 if kind == "geomodelgrids" else -1500
    np.testing.assert_allclose(found.vs, 2000 - 0.1 * np.array([first] * 3 + [-1700]))
    coast = at(over(volume, 0), np.linspace(1500, 3000, 40), 4000, -30)
    assert {*coast.vp.values, *coast.rho.values, *coast.qp.values} == {4000, 2500, 200}
    assert any("of air or water take the rock under them" in note for note in volume.notes)
    sea = over(volume, -1300, sea_level=0)
    assert at(sea, 1000, 4000, np.array([-1299, -1301])).vp.values.tolist() == [1500, 4000]


@pytest.mark.parametrize("depths", [(0, 5000), (300, 1000), (-500, 450)])
def test_a_hole_is_an_error_and_is_not_filled_from_another_block(tmp_path, depths):
    def values(x, y, z):
        is_hole = (y >= 7000) & (-z >= depths[0]) & (-z <= depths[1])
        return {name: np.where(is_hole, np.nan, own) for name, own in rock(x, y, z).items()}

    volume = read(made(tmp_path, "geomodelgrids", values=values, top=None))
    assert any("have no data" in note for note in volume.notes)
    for z in [-390, -420]:
        with pytest.raises(cvm.CoverageError, match=f"no data at .* z {z}.*fill='extend'"):
            at(over(volume), 1000, 9000, z)
    assert at(over(volume, fill="extend"), 1000, 9000, -350).vp == pytest.approx(
        rock(1000, 6800, -350)["vp"]
    )
    assert_is_rock(over(volume), 1000, 6000, -390)


def test_a_hole_in_the_top_surface_is_one_in_the_model(tmp_path):
    def edit(file):
        file["surfaces/top_surface"][:, 40:] = files.NO_DATA

    volume = read(edited(made(tmp_path, "geomodelgrids"), edit))
    assert_is_rock(over(volume), *scattered(y=(0, 7800)))
    with pytest.raises(cvm.CoverageError, match="no data"):
        at(over(volume), 1000, 9000, -500)
    assert at(over(volume, fill="extend"), 1000, 9000, -500).vp == pytest.approx(4183, abs=15)


@pytest.mark.parametrize("kind", KINDS)
def test_outside_and_below_are_errors_unless_extended_and_above_the_top_holds(tmp_path, kind):
    volume = read(made(tmp_path, kind))
    for point in [(-5, 100, -500), (100, LENGTH + 5, -3000), (100, 100, -DEPTH - 1)]:
        with pytest.raises(cvm.CoverageError, match="no data at .* above z -4000"):
            at(over(volume), *point)
    found = at(over(volume, fill="extend"), [-500, 100], 100, [-500, -9000])
    np.testing.assert_allclose(found.vp, rock(np.array([0, 100]), 100, np.r_[-500, -DEPTH])["vp"])
    top = 500 if kind == "rfile" else ground(700, 900)
    assert at(over(volume), 700, 900, 900).vs == pytest.approx(rock(700, 900, top)["vs"])


@pytest.mark.parametrize("kind", KINDS)
def test_site_maps_search_it_down_to_its_bottom(tmp_path, kind):
    model = over(read(made(tmp_path, kind, 0)), 0)
    maps = model.site_maps(cvm.Grid((E0, E0 + 200), (N0, N0 + 200), (-100, 0)))
    assert maps.z2p5.item() == pytest.approx((2500 - rock(100, 100, 0)["vs"]) / 0.3, abs=0.05)


@pytest.mark.parametrize("kind", KINDS)
def test_its_ground_can_be_the_models_or_be_moved_onto_it(tmp_path, kind):
    path, (x, y, _) = made(tmp_path, kind), scattered()
    east, north = to_map(x, y, AZIMUTH)
    surface = cvm.read_raster(path, CRS)
    np.testing.assert_allclose(surface(east, north), ground(x, y), atol=1e-3)
    truth = rock(x, y, ground(x, y) - 20)["vs"]
    for model in [over(read(path), surface), over(read(path, datum="ground"), -700)]:
        np.testing.assert_allclose(model.query(east, north, depth=20).vs, truth, 2e-6)


def test_the_ground_of_geomodelgrids_is_the_sea_bed(tmp_path):
    path = made(tmp_path, "geomodelgrids", 0, sea_bed=lambda x, y: ground(x, y) - 300)
    assert cvm.read_raster(path)(E0, N0) == -150
    assert cvm.read_raster(path, variable="top_surface")(E0, N0) == 150
    found = over(read(path, datum="ground"), 0).query(E0, N0, depth=0)
    assert found.vp == pytest.approx(rock(0, 0, -150)["vp"])


@pytest.fixture(scope="module")
def rough(tmp_path_factory):
    """Files with random values, so that any wrong node shows; and the whole of each."""

    def values(x, y, z):
        noise = np.random.default_rng(3).uniform(0.9, 1.1, np.broadcast(x, y, z).shape)
        return {name: own * noise for name, own in flooded(x, y, z).items()}

    paths = [made(tmp_path_factory.mktemp("rough"), kind, values=values) for kind in KINDS]
    return [(path, over(read(path))) for path in paths]


@settings(max_examples=25)
@given(st.integers(0, 2), st.floats(0, 5000), st.floats(0, 9000), st.floats(1, 3000))
def test_a_window_gives_the_values_of_the_whole(rough, number, x, y, size):
    (path, whole), xs, ys = rough[number], (x, min(x + size, WIDTH)), (y, min(y + size, LENGTH))
    ring = cvm.Line(*to_map(np.repeat(xs, 2), np.array([*ys, *ys[::-1]]), AZIMUTH), crs=CRS)
    points = scattered(50, 0, xs, ys)
    part = over(read(path, window=ring))
    np.testing.assert_allclose(at(part, *points).vs, at(whole, *points).vs, 2e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_a_window_in_any_form_is_small_and_is_never_extended(tmp_path, kind):
    path, (east, north) = made(tmp_path, kind), to_map(1000, 1500, AZIMUTH)
    lon, lat = Transformer.from_crs(CRS, 4326, always_xy=True).transform(east, north)
    grid = cvm.Grid((east - 200, east + 200), (north - 200, north + 200), (-900, 0), 50, 10)
    for options in [
        {"window": (lon - 0.003, lon + 0.003, lat - 0.002, lat + 0.002)},
        {"window": (lon + 359.997, lon + 360.003, lat - 0.002, lat + 0.002)},
        {"window": [east - 200, east + 200, north - 200, north + 200], "window_crs": CRS},
        {"window": grid, "window_crs": CRS},
    ]:
        volume = read(path, fill="extend", **options)
        assert volume.vp.size < read(path).vp.size / 7
        assert_is_rock(over(volume), *scattered(50, 0, (900, 1100), (1400, 1600)))
        for x, y in [(5000, 8000), (-900, 8000)]:
            with pytest.raises(cvm.CoverageError, match="outside the window .* wider window"):
                at(over(volume), x, y, -500)


def test_only_the_window_of_a_vast_file_is_read(tmp_path):
    def edit(file):
        del file["blocks"], file["surfaces"]
        file.attrs.update(dim_x=400e3, dim_y=400e3)
        shape, chunks = (4001, 4001, 161, 6), (16, 16, 161, 6)  # 62 GB, of which little is stored
        data = file.create_dataset("blocks/all", shape, "f4", chunks=chunks, fillvalue=-1e20)
        data.attrs.update(x_resolution=100.0, y_resolution=100.0, z_resolution=25.0, z_top=0.0)
        data[2000:2016, 3008:3024] = [2500, 100, 2, 7, 4000, 200]

    path = edited(made(tmp_path, "geomodelgrids", 0), edit)
    with pytest.raises(cvm.InputError, match="2,577,288,165 nodes.*window=.*longitude -122.3"):
        read(path)
    tracemalloc.start()
    volume = read(path, window=[E0 + 200e3, E0 + 201e3, N0 + 301e3, N0 + 302e3], window_crs=CRS)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10e6 and at(over(volume), 200.5e3, 301.5e3, -99, 0).vs == 2000


def test_a_large_file_is_checksummed_again_only_when_it_changes(tmp_path, monkeypatch):
    monkeypatch.setattr(core_files, "LARGE", 1000)
    digest, calls = hashlib.file_digest, []
    monkeypatch.setattr(hashlib, "file_digest", lambda *given: calls.append(1) or digest(*given))
    path = made(tmp_path, "rfile")
    assert read(path).inputs == read(path).inputs and len(calls) == 1
    made(tmp_path, "rfile", size=8)
    assert read(path).inputs[0].sha256 == hashlib.sha256(path.read_bytes()).hexdigest()


@pytest.mark.parametrize("kind", KINDS)
def test_a_basin_blends_into_it_and_is_saved_whole(tmp_path, kind):
    path = made(tmp_path, kind, 0)
    ring = cvm.Line(
        E0 + np.array([1e3, 4e3, 4e3, 1e3]), N0 + np.array([1e3, 1e3, 5e3, 5e3]), crs=CRS
    )
    unit = cvm.Unit("fill", -1500, cvm.Material(2000, 800, 1900))
    below = read(path, window=ring, q=True)
    model = cvm.Model(CRS, 0, [unit], below, outline=ring, blend=1000, q="linear")
    x, y, z = np.array([2500, 1500, 2500, 900]), 3000, np.array([-700, -20, -1600, -700])
    found, truth = at(model, x, y, z, 0), rock(x, y, z)
    np.testing.assert_allclose(found.vs, [800, (800 + truth["vs"][1]) / 2, *truth["vs"][2:]], 1e-6)
    np.testing.assert_allclose(found.qs[2:], truth["qs"][2:], 1e-6)
    assert "in blocks" in str(model.explain(E0 + 900, N0 + 3000, -700))
    model.save(tmp_path / "m.cvm")
    path.unlink()
    for copy in [cvm.load(tmp_path / "m.cvm"), pickle.loads(pickle.dumps(model))]:
        assert at(copy, x, y, z, 0).identical(found)
        assert (copy.notes, copy.inputs) == (model.notes, model.inputs)
        with pytest.raises(cvm.CoverageError, match="outside the window"):
            at(copy, 100, 9000, -700, 0)
    grid = cvm.Grid((E0 + 1000, E0 + 4000), (N0 + 1000, N0 + 5000), (-2000, 0), 1000)
    assert cvm.compare(model, cvm.load(tmp_path / "m.cvm"), grid).attrs["settings"] == "[]"


def test_unread_q_is_told_of_and_missing_q_is_refused(tmp_path):
    with pytest.warns(cvm.BasinCVMWarning, match="holds Q, which is not used"):
        over(read(made(tmp_path, "geomodelgrids")), q="linear")
    over(read(made(tmp_path, "sfile", has_q=False)), q="linear")
    with pytest.raises(cvm.InputError, match="no value named Qs"):
        read(tmp_path / "sfile", q=True)


def test_it_is_no_perturbation(tmp_path):
    with pytest.raises(cvm.InputError, match="not a perturbation"):
        cvm.Material(3000, perturbation=read(made(tmp_path, "rfile")))


RECIPE = f"""
crs = "{CRS}"
topography = {{ raster = "region", crs = "{CRS}" }}
basement = {{ volume = "region", crs = "{CRS}" }}
[grid]
x = [{E0 + 1000}, {E0 + 2000}]
y = [{N0 + 1000}, {N0 + 2600}]
z = [-2000, 300]
spacing = 100
[[export]]
path = "out.h5"
coarsen = [-500]
attributes = {{ authors = ["A", "B"], version = "2" }}
"""


@pytest.mark.parametrize("kind", KINDS)
def test_a_recipe_reads_what_its_grid_needs_and_inspect_knows_the_file(tmp_path, write, kind):
    path = made(tmp_path, kind, 0).rename(tmp_path / "region")
    result = CliRunner().invoke(app, ["build", str(recipe := write("recipe.toml", RECIPE))])
    assert result.exit_code == 0, result.output
    assert_is_rock(over(read(tmp_path / "out.h5")), 1300, 2100, np.array([0, -1900]), 0)
    with pytest.raises(cvm.CoverageError, match="outside the window"):
        at(cvm.load(recipe), 5000, 8000, -500, 0)
    wide = RECIPE.replace('volume = "region"', 'volume = "region", window = [-123, -122, 37, 38]')
    assert_is_rock(cvm.load(write("recipe.toml", wide)), 5000, 8000, -500, 0)
    said = CliRunner().invoke(app, ["inspect", str(path)]).output
    assert "region: a velocity model, in a" in said and kind in said.lower()
    assert "Vs in " in said and "whole longitude -122.3" in said
    assert 'basement = { volume = "' in said


def test_older_attributes_and_listed_coordinates(tmp_path):
    def edit(file):
        file.move("surfaces/top_surface", "topography")
        del file.attrs["data_layout"]
        file.attrs["crs"] = np.bytes_(CRS)
        file.attrs["data_values"] = np.array(file.attrs["data_values"], "S")
        old, uneven = file["blocks/c"], file["blocks/a"][[0, 1, 4, 12]][:, :, [0, 1, 5, 8]]
        old.attrs.clear()
        old.attrs.update(resolution_horiz=200.0, resolution_vert=50.0, z_top=0.0)
        del file["blocks/a"]
        file["blocks/a"] = uneven[[0, 0, 1, 2, 3]]
        file["blocks/a"].attrs.update(x_coordinates=[0, 0, 500, 2000, 6000], y_resolution=400)
        file["blocks/a"].attrs["z_coordinates"] = [-2000, -1400, -600, -400]  # in any order

    assert_is_rock(over(read(edited(made(tmp_path, "geomodelgrids"), edit))), *scattered())


def test_blocks_that_differ_in_extent_serve_where_they_all_reach(tmp_path):
    def edit(file):
        short, stated = file["blocks/b"][:-1], dict(file["blocks/b"].attrs)
        del file["blocks/b"]
        file.create_dataset("blocks/b", data=short).attrs.update(stated)

    with pytest.warns(cvm.BasinCVMWarning, match="dim_x of 6000; 5000 is used"):
        model = over(read(edited(made(tmp_path, "geomodelgrids"), edit)))
    assert_is_rock(model, *scattered(x=(0, 5000)))
    with pytest.raises(cvm.CoverageError, match="no data"):
        at(model, 5100, 100, -3000)


def test_a_crs_in_feet_needs_the_unit_of_its_elevations(tmp_path):
    feet = "+proj=utm +zone=10 +datum=WGS84 +units=ft"

    def edit(file):
        file.attrs["crs"] = feet
        for item in [file, *file["blocks"].values(), *file["surfaces"].values()]:
            for key in item.attrs:
                if key.startswith(("dim", "origin")) or key.endswith(("resolution", "z_top")):
                    item.attrs[key] = item.attrs[key] / 0.3048
        file["surfaces/top_surface"][...] /= 0.3048

    path = edited(made(tmp_path, "geomodelgrids"), edit)
    with pytest.raises(cvm.InputError, match="in foot or in m; give unit="):
        read(path)
    assert_is_rock(over(read(path, unit="ft")), *scattered())
    assert cvm.read_raster(path, unit="ft")(E0 / 0.3048, N0 / 0.3048) == pytest.approx(150)


def describe(file):
    texts = "title id description history comment version license acknowledgement"
    texts += " creator_name creator_institution creator_email"
    texts += " repository_name repository_url repository_doi"
    file.attrs.update(dict.fromkeys(texts.split(), "synthetic"))
    file.attrs.update({key: ["synthetic"] for key in ("keywords", "authors", "references")})


@pytest.mark.parametrize("by_library", [False, True])
def test_a_model_in_degrees_may_reach_most_of_the_way_round(tmp_path, by_library):
    def edit(file):  # x is the latitude, as EPSG:4326 has it first
        describe(file)
        file.attrs.update(crs="EPSG:4326", origin_x=-10, origin_y=-150, dim_x=60, dim_y=288)
        for item in [*file["blocks"].values(), *file["surfaces"].values()]:
            item.attrs["x_resolution"] *= 0.01
            item.attrs["y_resolution"] *= 0.03

    path, (lon, lat) = edited(made(tmp_path, "geomodelgrids", 0), edit), np.array([[104], [30.5]])
    truth = rock((lat + 10) / 0.01, (lon + 150) / 0.03, -700)["vp"]
    if by_library:
        (found,) = files.their_query(tmp_path, path, ["Vp"], "EPSG:4326", lat, lon, [-700])
    else:
        with pytest.warns(cvm.BasinCVMWarning, match="origin_x is read as the northing"):
            model = cvm.Model("EPSG:32648", 0, [], read(path, window=[103, 105, 30, 31]))
        found = model.query(lon, lat, -700, crs=4326).vp
    np.testing.assert_allclose(found, truth, 2e-6)


def in_new_zealand(tmp_path, x, y):
    """EPSG:2193 has the northing first."""

    def edit(file):
        file.attrs.update(crs="EPSG:2193", origin_x=x, origin_y=y)
        describe(file)

    x_own, y_own, z = scattered()
    first, second = to_map(x_own, y_own, AZIMUTH)
    path = edited(made(tmp_path, "geomodelgrids"), edit)
    return path, first - E0 + x, second - N0 + y, z, rock(x_own, y_own, z)["vp"]


def test_x_is_the_northing_where_the_crs_says_so_unless_that_is_absurd(tmp_path):
    path, north, east, z, truth = in_new_zealand(tmp_path, 5180e3, 1570e3)
    model = cvm.Model("EPSG:2193", 1000, [], read(path))
    np.testing.assert_allclose(model.query(east, north, z).vp, truth, 2e-6)
    path, east, north, z, truth = in_new_zealand(tmp_path, 1570e3, 5180e3)
    with pytest.warns(cvm.BasinCVMWarning, match="origin_x is read as the easting"):
        model = cvm.Model("EPSG:2193", 1000, [], read(path))
    np.testing.assert_allclose(model.query(east, north, z).vp, truth, 2e-6)


def test_the_library_takes_x_for_the_northing_too(tmp_path):
    path, north, east, z, truth = in_new_zealand(tmp_path, 5180e3, 1570e3)
    (found,) = files.their_query(tmp_path, path, ["Vp"], "EPSG:2193", north, east, z)
    np.testing.assert_allclose(found, truth, 2e-6)


@pytest.fixture
def theirs():
    folder = Path(os.environ.get("GEOMODELGRIDS_DATA", "none"))
    if not folder.is_dir():
        pytest.skip("GEOMODELGRIDS_DATA does not name the folder tests/data of GeoModelGrids")
    return folder


@pytest.mark.parametrize(
    "name",
    [f"one-block-{own}" for own in ("flat", "flat-varz", "topo", "topo-varxy")]
    + [f"three-blocks-{own}" for own in ("flat", "topo", "topo-varxyz")],
)
def test_the_librarys_own_files_give_what_its_program_gives(tmp_path, theirs, name):
    """Their values are no velocities, so a copy has them scaled. Its geometry is untouched."""

    def edit(file):
        file.attrs["data_units"] = ["m/s", "m/s"]
        for block in file["blocks"].values():
            block[...] = block[...] / [50, 100] + [4000, 1000]

    source = theirs / f"{name}.h5"
    path = edited(Path(shutil.copyfile(source, tmp_path / "copy.h5")), edit)
    volume = read(path, columns={"vp": "one", "vs": "two"})
    with h5py.File(source) as file:
        stated = dict(file.attrs)
    size = [stated[f"dim_{axis}"] for axis in "xyz"]
    x, y, depth = (
        np.random.default_rng(4).uniform([0, 0, -148 * ("topo" in name)], size, (2000, 3)).T
    )
    east, north = to_map(x, y, stated["y_azimuth"])
    points = east - E0 + stated["origin_x"], north - N0 + stated["origin_y"], -depth
    one, two = files.their_query(tmp_path, source, ["one", "two"], stated["crs"], *points)
    found = cvm.Model(stated["crs"], 200, [], volume).query(*points)
    np.testing.assert_allclose(found.vp, one / 50 + 4000, 1e-6)
    np.testing.assert_allclose(found.vs, two / 100 + 1000, 1e-6)


def test_the_librarys_own_bad_files_are_refused(theirs):
    paths = [*theirs.glob("*-bad-*.h5"), *theirs.glob("*-missing-*.h5")]
    assert len(paths) >= 6
    for path in paths:
        with pytest.raises(cvm.InputError, match="data_|coordinates|should at"):
            read(path, columns={"vp": "one"})


def attribute(place, name, value):
    def edit(file):
        if value is None:
            del file[place].attrs[name]
        else:
            file[place].attrs[name] = value

    return edit


def first_value(place, value):
    def edit(file):
        file[place][(0,) * file[place].ndim] = value

    return edit


@pytest.mark.parametrize(
    ("kind", "edit", "message"),
    [
        ("geomodelgrids", attribute("/", "data_layout", "cell"), "only 'vertex'"),
        ("geomodelgrids", attribute("/", "crs", None), "give crs="),
        ("geomodelgrids", attribute("/", "y_azimuth", None), "lacks the attribute 'y_azimuth'"),
        ("geomodelgrids", attribute("/", "origin_x", "west"), "'origin_x' that is not a number"),
        ("geomodelgrids", attribute("/", "dim_z", 5000), "end at z -4000, short of"),
        ("geomodelgrids", attribute("/", "data_units", ["m/s"]), "each value and unit"),
        ("geomodelgrids", attribute("/", "data_units", ["m/s"] * 6), "density: unknown density"),
        ("geomodelgrids", attribute("/", "data_values", list("abcdef")), "no Vp or Vs .*columns="),
        ("geomodelgrids", attribute("blocks/a", "z_top", -450), "at z -450, and should at -400"),
        ("geomodelgrids", attribute("blocks/a", "y_resolution", None), "neither y_resolution"),
        ("geomodelgrids", attribute("blocks/a", "z_resolution", -200), "-200 apart"),
        ("geomodelgrids", first_value("blocks/a", -9999), "give null=-9999"),
        ("geomodelgrids", first_value("blocks/a", -5), "/blocks/a: rho runs from -5"),
        ("geomodelgrids", first_value("surfaces/top_surface", -9999), "-9999, which looks like a"),
        ("sfile", attribute("/", "ngrids", 3), "grid_2/Rho must hold numbers"),
        (
            "sfile",
            attribute("/", "Origin longitude, latitude, azimuth", [37, -122, 0]),
            "no origin",
        ),
        ("sfile", first_value("Z_interfaces/z_values_1", -700), "bottom lies above its top"),
    ],
)
def test_a_faulty_file_is_refused_with_its_cause(tmp_path, kind, edit, message):
    with pytest.raises(cvm.InputError, match=f"{kind}: .*{message}"):
        read(edited(made(tmp_path, kind), edit))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": [10, 11, 50, 51]}, "lies outside it. It spans longitude -122.3"),
        ({"window": [-122, 37, -123, 38]}, r"\(west, east, south, north\)"),
        ({"window": [E0, E0 + 1, N0, N0 + 1]}, "give window_crs="),
        ({"window": cvm.Grid((E0, E0 + 900), (N0, N0 + 900), (-900, 0))}, "give window_crs="),
        ({"window": [1, 2, 3]}, "window must be"),
        ({"window_crs": CRS}, "give window= too"),
        ({"positive": "down"}, "leave out positive="),
        ({"unit": "km"}, "leave out unit="),
        ({"crs": 4326}, "its nodes are in metres"),
        ({"datum": "top"}, "unknown datum"),
        ({"columns": {"vs": "Vs"}}, "Choose from: Rho, Cp"),
    ],
)
def test_wrong_options_are_explained(tmp_path, options, message):
    with pytest.raises(cvm.InputError, match=message):
        read(made(tmp_path, "rfile"), **options)


def test_other_formats_have_no_window(write):
    with pytest.raises(cvm.InputError, match="drop window="):
        cvm.read_volume(write("a.csv", "depth,vs\n0,3000\n9000,3500\n"), window=[1, 2, 3, 4])


@pytest.mark.parametrize("kind", KINDS)
def test_a_cut_file_is_refused(tmp_path, kind):
    whole = made(tmp_path, kind).read_bytes()
    for length in [13, 50, 100, len(whole) // 2, len(whole) - 1]:
        (path := tmp_path / f"cut.{kind.replace('geomodelgrids', 'h5')}").write_bytes(
            whole[:length]
        )
        with pytest.raises(cvm.InputError, match="its header|ends at byte|readable HDF5"):
            read(path)


def test_no_number_in_the_header_of_an_rfile_gives_anything_but_a_clear_error(tmp_path):
    path = made(tmp_path, "rfile")
    whole, refused = path.read_bytes(), 0
    for start in [*range(12, 40, 4), *range(58, 182, 4)]:
        for number in (0, -1, 2**31 - 1, 2**30 + 2**29):
            path.write_bytes(whole[:start] + struct.pack("<i", number) + whole[start + 4 :])
            with warnings.catch_warnings():
                warnings.simplefilter("error")
                try:
                    read(path)
                except (cvm.InputError, cvm.BasinCVMWarning):
                    refused += 1
    assert refused > 70
