"""The report and its figures, on a synthetic basin with many wells."""

import re

import numpy as np
import pytest
from pyproj import Transformer
from worlds import CRS, X0, Y0

import basincvm as cvm
from basincvm.materials.words import material_in_words

GRID = cvm.Grid((X0, X0 + 40e3), (Y0, Y0 + 60e3), (-1500, 100), (1000, 1000, 100))
TO_DEGREES = Transformer.from_crs(CRS, "EPSG:4326", always_xy=True).transform


@pytest.fixture(scope="module")
def model():
    random = np.random.default_rng(0)
    x, y = random.uniform([X0, Y0], [X0 + 40e3, Y0 + 60e3], (700, 2)).T
    z = -600 + 90 * np.sin(x / 4e3) * np.cos(y / 7e3) - 0.004 * (x - X0) + random.normal(0, 2, 700)
    z[3] *= -1
    wells = cvm.Picks(x, y, z, 2, well=[f"W{n}" for n in range(700)])
    units = [
        cvm.Unit(
            "clay", wells, cvm.Material(cvm.Gradient(1800, 0.6)), kriging={"blunders": "drop"}
        ),
        cvm.Unit("sand", -1100, cvm.Material(3000)),
    ]
    with pytest.warns(cvm.BasinCVMWarning, match="blunder"):
        return cvm.Model(CRS, 0.0, units, cvm.Material(3600), title="Synthetic")


def test_it_leads_with_what_needs_attention_and_has_contents(model, tmp_path):
    cvm.write_report(tmp_path / "a.html", model, GRID)
    page = (tmp_path / "a.html").read_text("utf-8")
    titles = dict(re.findall(r'<h2 id="(\w+)">(.*?)</h2>', page))
    assert dict(re.findall(r'<a href="#(\w+)">(.*?)</a>', page)) == titles
    assert next(iter(titles.values())) == "What needs attention"
    blunder, gap = re.findall("<li>(.*?)</li>", page.partition("<nav>")[0])
    assert "W3" in blunder
    assert gap == "Vs does not reach 2500 m/s anywhere, so there is no Z2.5 there."
    assert "Kriged from 699 picks" in page
    assert not re.search(r"Variogram\(|Gradient\(|Relation\(", page)
    assert page.count("W3<") == 1  # as a blunder, and not as a mistie too


@pytest.mark.parametrize(("count", "end"), [(4, "(a wrong sign)."), (7, "(a wrong sign), ...")])
def test_a_long_note_is_cut_between_its_sentences_or_its_items(count, end, tmp_path):
    x, y = np.random.default_rng(1).uniform([X0, Y0], [X0 + 40e3, Y0 + 60e3], (150, 2)).T
    z = (-600 + 40 * np.sin(x / 9e3) * np.cos(y / 9e3)) * np.where(np.arange(150) < count, -1, 1)
    wells = cvm.Picks(x, y, z, 2, well=[f"W{n}" for n in range(150)])
    unit = cvm.Unit("clay", wells, cvm.Material(2000), kriging={"blunders": "drop"})
    with pytest.warns(cvm.BasinCVMWarning, match="blunder"):
        model = cvm.Model(CRS, 0.0, [unit], cvm.Material(6000))
    cvm.write_report(tmp_path / "a.html", model, GRID)
    assert re.search("<li>(Base.*?)</li>", (tmp_path / "a.html").read_text())[1].endswith(end)


def test_the_heterogeneity_of_a_realization_needs_no_attention(tmp_path):
    rough = cvm.Heterogeneity(0.02, 8000, 2000, 0.3, 4000)
    member = cvm.Model(CRS, 0.0, [], cvm.Material(6000), heterogeneity=rough).realization(1)
    cvm.write_report(tmp_path / "a.html", member, GRID)
    first, rest = (tmp_path / "a.html").read_text("utf-8").split("<nav>")
    assert ("von Karman" in first, "von Karman" in rest) == (False, True)


@pytest.mark.filterwarnings("ignore::basincvm.BasinCVMWarning")
def test_a_limit_needs_attention_only_where_it_acts(tmp_path):
    steep = cvm.Material(cvm.Gradient(100, 3))  # under the least Vp down to 67 m
    units = [
        cvm.Unit("outcrop", -200, steep),
        cvm.Unit("buried", -500, steep),
        cvm.Unit("mapped", -900, cvm.Material(cvm.Gradient(100, 3), origin="top")),
    ]
    cvm.write_report(tmp_path / "a.html", cvm.Model(CRS, 0.0, units, cvm.Material(6000)), GRID)
    items = re.findall("<li>(.*?)</li>", (tmp_path / "a.html").read_text("utf-8").split("<nav>")[0])
    assert [own.partition(":")[0] for own in items if "min_vp =" in own] == ["Outcrop", "Mapped"]


@pytest.mark.parametrize(
    ("material", "words"),
    [
        (
            cvm.presets.sichuan["quaternary"],
            "Vp is generic rock's times 0.85, less 1100 m/s; Vs from Vp by Brocher's relation, "
            "times 0.8706, plus 147.8 m/s; density from Vp by Brocher's relation.",
        ),
        (
            cvm.Material(vs=cvm.Gradient(lambda x, y: 300, 0.5), rho=2000, origin="top"),
            "Vp from Vs by Brocher's relation; Vs is a map at zero depth, plus 0.5 a metre; "
            "density is 2000 kg/m\N{SUPERSCRIPT THREE}; depth counts from the unit's top.",
        ),
    ],
)
def test_a_material_in_words(material, words):
    assert material_in_words(material) == words


def test_each_map_of_a_unit_has_its_own_title_and_shows_the_grid(model):
    drawn = [cvm.plot.horizon(model, GRID, "clay", own) for own in ("base", "thickness", "std")]
    assert len({ax.get_title() for ax in drawn}) == 3
    for ax in drawn:
        assert ax.get_xlim() == pytest.approx(np.divide(GRID.x, 1000))
    exact = model.surfaces["clay"].std(GRID.centres("x"), GRID.centres("y")[:, None])
    np.testing.assert_allclose(drawn[2].collections[0].get_array(), exact, rtol=0.05)


def test_a_section_by_unit_along_a_line_in_degrees(model):
    ends = np.array([(X0 + 2e3, Y0 + 5e3), (X0 + 32e3, Y0 + 45e3)])
    lon, lat = TO_DEGREES(*ends.T)
    ax = cvm.plot.section(model, np.c_[lon, lat], GRID.z, "unit", crs="EPSG:4326")
    assert ax.get_xlim() == pytest.approx((0, 50))
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["clay", "sand", "basement"]
    codes = ax.images[-1].get_array()
    x, y = ends[0] + np.diff(ends, axis=0)[0] * 300.5 / 1200
    assert np.sum(codes[:, 300] == 0) * 1600 / 600 == pytest.approx(
        -model.surfaces["clay"](x, y), abs=3
    )
    degrees = f"{lat[0]:.3f}\N{DEGREE SIGN}N {lon[0]:.3f}\N{DEGREE SIGN}E"
    assert degrees in [text.get_text() for text in ax.texts]


def test_a_profile_and_an_ensemble_at_a_place_in_degrees(model):
    place, z = (X0 + 9e3, Y0 + 31e3), (-1000, -10)
    ax = cvm.plot.profile(model, *TO_DEGREES(*place), z, crs="EPSG:4326")
    assert ax.get_title().startswith("x {:.0f}, y {:.0f}\n".format(*place))
    ours, theirs = (
        cvm.ensemble(model, members=2, point=own, crs=crs)["base_clay"]
        for own, crs in [(TO_DEGREES(*place), "EPSG:4326"), (place, None)]
    )
    np.testing.assert_allclose(ours, theirs, atol=0.01)


def test_a_variogram_shows_pairs_of_picks_and_not_of_the_outline():
    x, y = np.random.default_rng(1).uniform([X0, Y0], [X0 + 4e3, Y0 + 4e3], (30, 2)).T
    outline = cvm.Line(X0 + np.array([-2e4, 2e4, 2e4, -2e4]), Y0 + np.array([-2e4, -2e4, 2e4, 2e4]))
    rock = cvm.Material(3000)
    unit = cvm.Unit("fill", cvm.Picks(x, y, -900 + 0.01 * (x - X0), 2), rock, outline=outline)
    surface = cvm.Model("EPSG:32648", 0, [unit], rock).surfaces["fill"]
    km, semivariance = cvm.plot.variogram(surface).collections[0].get_offsets().T
    assert (semivariance <= 1.1 * (10 * km) ** 2 / 2).all()  # as steep as the plane, at most


def test_a_variogram_far_from_its_points_says_why(model):
    # Its highs and lows repeat, so far pairs differ no more than near ones.
    x, y = np.random.default_rng(1).uniform([X0, Y0], [X0 + 40e3, Y0 + 40e3], (300, 2)).T
    picks = cvm.Picks(x, y, 90 * np.sin(x / 3e3) * np.cos(y / 3e3))
    assert "Near pairs" in cvm.plot.variogram(cvm.krige(picks, "power")).texts[0].get_text()
    given = cvm.krige(picks, cvm.Variogram("linear", 1e5, 1e4))
    assert not cvm.plot.variogram(given).texts
