"""The page, driven through its controls as a browser would drive it, but without one."""

import io

import numpy as np
import pandas as pd
import pytest
from explored_worlds import GRID, PICKS, UNIT, WELLS, assert_is_a_query, basin, log_of, raster
from pyproj import Transformer
from worlds import CRS, X0, Y0, base, ground

import basincvm as cvm

pytest.importorskip("bokeh")

from bokeh import events
from bokeh.document import Document

from basincvm.explorer.page import Page
from basincvm.explorer.scene import Scene

LINE = np.array([(X0 + 200, Y0 + 1700), (X0 + 2800, Y0 + 300)])
TO_DEGREES = Transformer.from_crs(CRS, "EPSG:4326", always_xy=True).transform


@pytest.fixture(scope="module")
def model():
    return basin()


def opened(model, seed=None, **options):
    return Page(Document(), Scene.of(model, **options), seed, "")


def tap(page, part, x, y, shift=False):
    plot = getattr(page, part).plot
    keys = {"shift": shift, "ctrl": False, "alt": False}
    plot.document.callbacks.trigger_event(events.Tap(plot, x=x, y=y, modifiers=keys))


def click(page, x, y, shift=False):
    tap(page, "map", x / 1000, y / 1000, shift)


def drag(page, line=LINE):
    page.dragged.data = {"x": line[:, 0] / 1000, "y": line[:, 1] / 1000}


def download(page, part):
    assert not page.controls.buttons[part].disabled
    return pd.read_csv(io.StringIO(page.tables[part].to_csv()))


def choose(page, start):
    options = page.controls.layer.options
    page.controls.layer.value = next(name for name, _ in options if name.startswith(start))
    return page.controls.layer.value


def test_a_bent_section_is_a_query_along_its_line(model):
    drag(page := opened(model))
    click(page, X0 + 2800, Y0 + 1500, shift=True)
    assert_is_a_query(table := download(page, "section"), model)
    assert len(table) == 500 * 300
    first = np.hypot(2600, 1400)
    marks = [0, first, first + 1200]
    for axis, corners in [
        ("x", X0 + np.array([200, 2800, 2800])),
        ("y", Y0 + np.array([1700, 300, 1500])),
    ]:
        assert np.allclose(table[axis], np.interp(table.distance, marks, corners), 0, 2e-3)
    assert np.allclose(TO_DEGREES(table.x, table.y), [table.lon, table.lat], 0, 1e-7)
    cells = {name: own[0] for name, own in page.section.cells.data.items()}
    assert np.array_equal(cells["image"].ravel(), table.vs.to_numpy("float32"), equal_nan=True)
    assert (cells["y"], cells["dh"], table.z[0]) == (-1500, 1800, -1497)  # Bokeh's row 0 is lowest
    assert cells["dw"] == pytest.approx(marks[-1] / 1000)


def test_a_click_gives_the_profile_its_reasons_and_the_nearest_log(model):
    page = opened(model, logs=[log_of(3, 2000), log_of(7, 3000)])
    x, y = PICKS.x[7] - 30, PICKS.y[7] + 40
    click(page, x, y)
    assert_is_a_query(table := download(page, "profile"), model)
    assert np.allclose(table[["x", "y"]], (x, y), 0, 1e-3)
    assert np.allclose(table.depth, ground(x, y) - table.z, 0, 1e-3)
    assert f"Nearest log: {WELLS[7]} (log), 0.05 km away" in page.controls.explanation.text
    assert page.profile.log.data["vp"][0] == 3010
    tap(page, "profile", 1000, -1200)
    assert repr(model.explain(x, y, -1200)) in page.controls.explanation.text
    drag(page)
    tap(page, "section", np.hypot(1300, 700) / 1000, -50)
    assert repr(model.explain(X0 + 1500, Y0 + 1000, -50)) in page.controls.explanation.text


def test_each_map_is_what_the_library_gives_at_its_cells(model):
    page = opened(model)
    page.view.data = {"edges": np.array([X0 - 500, X0 + 1000, Y0 + 1500, Y0 + 1750]) / 1000}
    grid = cvm.Grid((X0, X0 + 1000), (Y0 + 1500, Y0 + 1750), GRID.z, 5)
    known = model.horizons(grid).merge(model.site_maps(grid), compat="override")
    x, y = (own.ravel() for own in np.meshgrid(known.x, known.y))
    for name in ["topography", "base_", "thickness_", "vs30", "z1p0", "z2p5", "basement_depth"]:
        name, table = choose(page, name), download(page, "map")
        assert np.allclose([table.x, table.y], [x, y], 0, 1e-3)
        assert np.allclose(table[name], known[name].values.ravel(), 1e-6)
    name, table = choose(page, "std_base"), download(page, "map")
    assert np.allclose(table[name], model.surfaces[UNIT].std(table.x, table.y))
    assert page.map.wells.data["name"] == WELLS


def test_slices_by_depth_and_by_elevation(model):
    page = opened(model)
    page.controls.layer.value, page.controls.level.value = "z", -500
    assert_is_a_query(download(page, "map"), model)
    x, y, names = page.map.labels.data.values()
    assert names == [UNIT, "basement"]
    assert model.query(1000 * x, 1000 * y, -500).unit.values.tolist() == [0, 1]
    page.controls.layer.value = "depth"
    assert "depth is positive down" in page.controls.message.text
    assert page.controls.buttons["map"].disabled
    page.controls.level.value = 250
    assert np.allclose(download(page, "map").vp, 1800 + 0.6 * 250)
    assert not page.controls.message.text


def test_differences_are_the_model_less_the_old_one_whatever_its_crs():
    other = "EPSG:32647"
    back = Transformer.from_crs(other, CRS, always_xy=True).transform
    unit = cvm.Unit(
        UNIT, lambda x, y: base(*back(x, y)) + 40, cvm.Material(cvm.Gradient(1800, 0.5))
    )
    old = cvm.Model(other, lambda x, y: ground(*back(x, y)), [unit], cvm.Material(6000.0))
    page = opened(new := basin(raster(base)), old=old)
    assert np.allclose(download(page, "map")[choose(page, "base_") + "_change"], -40, 0, 1e-3)
    assert (page.map.colours.low, page.map.colours.high) == pytest.approx((-40, 40), abs=1e-3)
    drag(page)
    assert_is_a_query(table := download(page, "section"), new)
    depth = ground(table.x, table.y) - table.z
    in_both = (depth > 0) & (table.z > base(table.x, table.y) + 41)
    assert np.allclose(table.vp_change[in_both], 0.1 * depth[in_both], 0, 0.01)
    page.controls.shown.value = "values"
    assert "vp_change" not in download(page, "section")


def test_a_seed_shows_that_realization(model):
    page, member = opened(model, seed=4), model.realization(4)
    click(page, X0 + 2900, Y0 + 100)
    assert_is_a_query(download(page, "profile"), member)
    page.controls.shown.value = "model"
    table, name = download(page, "map"), choose(page, "base_")
    change = member.surfaces[UNIT](table.x, table.y) - model.surfaces[UNIT](table.x, table.y)
    assert np.allclose(table[f"{name}_change"], change, 0, 1e-6) and change.std() > 0.5
    assert "realization 4" in page.controls.heading.text
    page.controls.seed.value = "four"
    assert "a seed is a whole number" in page.controls.message.text
    assert "realization" not in page.controls.heading.text


def test_a_model_that_cannot_vary_says_so():
    assert "nothing in this model can vary" in opened(basin(raster(base)), 1).controls.message.text


def test_outside_the_data_is_blank_with_a_message_and_leaves_nothing_stale():
    page = opened(model := basin(raster(base, east=1500)))
    assert "49.0% is outside the model's data" in page.controls.message.text
    click(page, X0 + 500, Y0 + 500)
    click(page, X0 + 2500, Y0 + 500)
    assert "No profile: outside the model's data" in page.controls.message.text
    assert page.controls.buttons["profile"].disabled
    assert not (len(page.profile.model.data["z"]) or page.controls.explanation.text)
    drag(page)
    table = download(page, "section")
    assert ((table.unit == "no data") == (table.x > X0 + 1525)).all()
    assert_is_a_query(table[table.x <= X0 + 1525], model)


def test_typed_places_and_levels_are_checked(model):
    page = opened(model)
    controls = page.controls
    controls.typed.value = "{}, {}".format(*TO_DEGREES(X0 + 700, Y0 + 1200))
    assert np.allclose(download(page, "profile")[["x", "y"]], (X0 + 700, Y0 + 1200), 0, 2e-3)
    for text in ["here", "1, 2, 3", "1, 2; 3", ";", "nan, 3", "30.7, 103.9"]:
        controls.typed.value = text
        assert controls.message.text.startswith("No place: ")
    controls.bottom.value = 1500
    assert controls.message.text.startswith("No profile: the bottom must lie below the top")


def test_an_error_in_a_users_function_is_shown():
    def broken(x, y):
        return base(x, y) if np.size(x) != 500 else 1 / 0

    drag(page := opened(basin(broken)))
    assert "No section: " in page.controls.message.text
    assert "division by zero" in page.controls.message.text
