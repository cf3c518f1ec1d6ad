import re
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from worlds import CRS, GRID, X0, Y0, base, basin, basin_values, ground, scattered

import basincvm as cvm
from basincvm.model.model import basin_of


def test_a_section_shows_the_model_the_right_way_round():
    ax = Figure().subplots()
    assert cvm.plot.section(basin(), [(X0, Y0), (X0 + 3000, Y0)], (-1500, 300), "vp", ax=ax) is ax
    image = ax.images[-1]
    assert (image.origin, tuple(image.get_extent())) == ("lower", (0, 3, -1.5, 0.3))
    assert image.get_array()[400, 900] == pytest.approx(basin_values(X0 + 2251.25, Y0, -298.5)[0])
    distance, level = ax.collections[1].get_paths()[0].vertices.T
    np.testing.assert_allclose(1000 * level, base(X0 + 1000 * distance, Y0), atol=2)
    assert "exaggeration 1" in ax.get_xlabel()


NAME = "<script>$x^$&"


@pytest.fixture(scope="module")
def drilled():
    wells = [f"={NAME}{n}" for n in range(60)]
    picks = scattered(base, noise=3, sigma=5, well=wells, crs=CRS)
    unit = cvm.Unit(NAME, picks, cvm.presets.sichuan["quaternary"])
    return basin(units=[unit], vs30=300, title=NAME)


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.mark.parametrize("name", ["q $x_$", "_fill", r"50% \\ a^b & #1"])
def test_a_name_is_drawn_as_it_is_written(name):
    picks = scattered(base, 12, well=[f"{name}{n}" for n in range(12)])
    model = basin(units=[cvm.Unit(name, picks, cvm.Material(2000))], title=name)
    layers = cvm.calibrate.Section({name: ([0, 9000], [-300, -900])}, [3000, 5500])
    line = [(X0, Y0), (X0 + 3000, Y0 + 2000)]
    for draw in [
        lambda ax: cvm.plot.section(model, line, GRID.z, ax=ax),
        lambda ax: cvm.plot.horizon(model, GRID, name, ax=ax),
        lambda ax: cvm.plot.map(
            model.horizons(GRID)[f"base_{basin_of(model).plain_names[0]}"], ax=ax
        ),
        lambda ax: cvm.plot.profile(model, X0, Y0, GRID.z, ax=ax),
        lambda ax: cvm.plot.layered_section(layers, {name: layers}, ax=ax),
    ]:
        figure = draw(Figure(layout="constrained").subplots()).figure
        figure.draw_without_rendering()
        texts = [own for own in figure.findobj(Text) if name in own.get_text().replace("\n", " ")]
        assert texts
        assert not any(own.get_parse_math() for own in texts)


def test_the_stated_exaggeration_follows_a_zoom(ax):
    cvm.plot.section(basin(), [(X0, Y0), (X0 + 3000, Y0)], (-1500, 300), ax=ax)
    before = float(ax.get_xlabel().split()[-1])
    ax.set_ylim(-0.18, 0)
    ax.figure.draw_without_rendering()
    assert float(ax.get_xlabel().split()[-1]) == pytest.approx(10 * before, rel=0.05)


def test_a_section_marks_only_nearby_wells(drilled, ax):
    (picks,) = drilled.surfaces[NAME].picks
    cvm.plot.section(
        drilled, [(X0, Y0 + 900), (X0 + 3000, Y0 + 900)], GRID.z, well_distance=200, ax=ax
    )
    near = picks[abs(picks.y - Y0 - 900) < 200]
    marked = sorted(tuple(line.get_xydata()[0]) for line in ax.lines if line.get_marker() == "o")
    np.testing.assert_allclose(marked, sorted(zip((near.x - X0) / 1e3, near.z / 1e3, strict=True)))


@pytest.mark.parametrize("azimuth", [0, 30])
def test_maps_put_values_in_place(azimuth):
    model, grid = basin(), replace(GRID, azimuth=azimuth)
    drawn = {
        lambda x, y: basin_values(x, y, -300)[0]: cvm.plot.depth_slice(model, grid, -300, "vp"),
        base: cvm.plot.horizon(model, grid, "fill"),
        lambda x, y: ground(x, y) - base(x, y): cvm.plot.map(model.site_maps(grid).basement_depth),
    }
    for expected, own in drawn.items():
        corners = own.collections[0].get_coordinates()
        x, y = np.moveaxis(500 * (corners[1:, 1:] + corners[:-1, :-1]), 2, 0)
        np.testing.assert_allclose(own.collections[0].get_array(), expected(x, y), rtol=1e-4)


def test_a_profile_over_its_log(ax):
    log = cvm.Log([0, 500], [1800, 2100], z=[120, -380])
    drawn, modelled = cvm.plot.profile(basin(), X0, Y0, (-900, 200), log=log, ax=ax).lines[:2]
    np.testing.assert_allclose(
        np.interp(log.z[1], *modelled.get_data()[::-1]), drawn.get_xdata()[1]
    )
    assert [text.get_text() for text in ax.texts] == ["fill", "basement"]


def test_the_variogram_of_white_noise_is_its_variance(ax):
    picks = scattered(lambda x, y: 0 * x, 400, noise=10)
    cvm.plot.variogram(cvm.krige(picks, cvm.Variogram("spherical", 1, 500, nugget=100)), ax=ax)
    np.testing.assert_allclose(ax.collections[0].get_offsets()[:, 1], picks.z.var(), rtol=0.15)


def test_the_view_holds_slices_with_the_models_values():
    fault = cvm.Fault(
        "f",
        [(X0 + 1500, Y0 - 3e3), (X0 + 1500, Y0 + 5e3)],
        dip=60,
        dip_direction=90,
        throw=50,
        sense="normal",
    )
    model = basin(faults=[fault])
    plotter = cvm.plot.view(model, GRID, "vp", exaggeration=3)
    mesh = next(own for own in plotter.meshes if "Vp (m/s)" in own.array_names)
    x, y, z = mesh.points.T * 1000
    np.testing.assert_allclose(mesh["Vp (m/s)"], model.query(x, y, z / 3).vp, rtol=1e-5)
    assert {"base_fill", "fault f"} < set(plotter.actors)


def test_explain_names_the_function_the_floor_and_the_taper(drilled):
    found, queried = (
        drilled.explain(X0 + 500, Y0 + 500, depth=40),
        drilled.query(X0 + 500, Y0 + 500, depth=40),
    )
    assert (found.unit, found.vp, found.vs) == (NAME, queried.vp, queried.vs)
    for words in [
        "Template(scale=0.85",
        "Vp raised to min_vp = 1500",
        "gives Vp 1500 m/s",
        "Vs30 of 300",
    ]:
        assert words in str(found)
    assert "taper" not in str(drilled.explain(X0 + 500, Y0 + 500, -900))
    assert drilled.explain(X0, Y0, 500).unit == "air"
    deep = basin(basement=cvm.Volume(None, None, [-2000, 0], [7000, 5000]))
    assert "nodes> gives Vp 6000" in str(deep.explain(X0, Y0, -1000))


def test_names_stay_text(drilled, tmp_path):
    cvm.write_report(tmp_path / "a.html", drilled, GRID)
    page = (tmp_path / "a.html").read_text("utf-8")
    assert page.count("data:image/png") == 6
    assert not re.search('<script|src="http|href=(?!"#)', page)
    for html in (page, drilled._repr_html_()):
        assert "&lt;script&gt;$x^$&amp;" in html
    assert "Vp raised to min_vp" in page
    assert "kriged from 60 picks" in drilled.surfaces[NAME]._repr_html_()
    (picks,) = drilled.surfaces[NAME].picks
    cvm.write_picks(tmp_path / "a.csv", {"@top": picks})
    assert (tmp_path / "a.csv").read_text().splitlines()[1].startswith("'@top,'=<script>")
    assert list(cvm.read_picks(tmp_path / "a.csv", crs=CRS)["@top"].well) == list(picks.well)


def test_contours_stop_at_a_fault():
    trace = [(X0 + 2000, Y0 - 9000), (X0 + 2000, Y0 + 9000)]
    fault = cvm.Fault("F", trace, dip=90, dip_direction="E", throw=900, sense="normal")
    unit = cvm.Unit("fill", lambda x, y: -500 - 0.1 * (y - Y0), cvm.Material(2000))
    model = cvm.Model("EPSG:32648", 0, [unit], cvm.Material(6000), faults=[fault])
    grid = cvm.Grid((X0, X0 + 4000), (Y0, Y0 + 4000), (-2000, 0), 100)
    contours = cvm.plot.horizon(model, grid, "fill").collections[-1]
    lines = [line for level in contours.allsegs for line in level if len(line)]
    assert len(lines) >= 3
    assert max(np.ptp(line[:, 1]) for line in lines) < 1e-6  # none runs north along the step


def test_a_horizon_in_the_view_stops_at_faults_and_where_its_unit_ends():
    trace = [(X0 + 2000, Y0 - 9000), (X0 + 2000, Y0 + 9000)]
    fault = cvm.Fault("F", trace, dip=90, dip_direction="E", throw=300, sense="normal")
    unit = cvm.Unit("fill", lambda x, y: -600 + 0.25 * (y - Y0), cvm.Material(2000))
    model = cvm.Model("EPSG:32648", 0, [unit], cvm.Material(6000), faults=[fault])
    grid = cvm.Grid((X0, X0 + 4000), (Y0, Y0 + 4000), (-2000, 0), 100)
    mesh = cvm.plot.view(model, grid, exaggeration=1).actors["base_fill"].mapper.dataset
    heights = [np.ptp(cell.points[:, 2]) for cell in mesh.cell]
    assert max(heights) < 0.05  # the dip gives a cell 0.025 km, and the step would give 0.3
    assert mesh.points[:, 2].max() < 0
    assert np.ptp(mesh.points[:, 0]) == pytest.approx(3.9, abs=1e-3)


def test_a_section_marks_its_bends(ax):
    line = [(X0, Y0), (X0 + 900, Y0 + 1200), (X0 + 3000, Y0 + 1200)]
    cvm.plot.section(basin(), line, GRID.z, ax=ax)
    assert [own.get_xdata()[0] for own in ax.lines] == [1.5]


def test_a_shaking_map_names_its_unit():
    shaking = cvm.hazard.scenario(basin(), GRID, (X0, Y0), 6.5, unit="fill")
    (bar,) = cvm.plot.map(shaking.pga).child_axes
    assert bar.get_ylabel() == "Median PGA (g)"


def test_the_error_map_has_the_closed_form_away_from_its_picks():
    x, y = np.array([[150, 950, 2550, 1850], [250, 1650, 450, 1250]]) + np.array([[X0], [Y0]])
    surface = cvm.krige(cvm.Picks(x, y, base(x, y)), cvm.Variogram("spherical", 400, 90))
    model = basin(units=[cvm.Unit("fill", surface, cvm.Material(2000))])
    grid = cvm.Grid(GRID.x, GRID.y, GRID.z, 100)
    drawn = cvm.plot.horizon(model, grid, "fill", "std").collections[0].get_array()
    at_picks = np.zeros(drawn.shape, bool)
    at_picks[((y - Y0) // 100).astype(int), ((x - X0) // 100).astype(int)] = True
    assert drawn[at_picks].max() < 0.5
    # Beyond the range: the sill, and the variance of the mean of four picks.
    np.testing.assert_allclose(drawn[~at_picks], np.sqrt(400 + 400 / 4), rtol=1e-3)


def test_a_fit_is_drawn_over_its_samples(ax):
    md, true = np.arange(300.0, 2400), cvm.Template(0.6, 400)
    bases = {NAME: cvm.Picks(X0, Y0, -2400, well=["A"], md=2400)}
    with pytest.warns(cvm.BasinCVMWarning, match="at the ground"):
        fits = cvm.fit_logs([cvm.Log(md, true(md), well="A")], bases, 0)
    cvm.plot.fits(fits, ax=ax)
    for vp, depth in (ax.lines[0].get_data(), ax.lines[1].get_data()):
        assert np.ptp(depth) > 2000
        np.testing.assert_allclose(vp, true(np.array(depth)), rtol=0.01)
    assert ax.yaxis_inverted()
    assert "&lt;script&gt;" in fits._repr_html_()
