"""One synthetic hole, straight and 30 degrees off the vertical, in each form of survey."""

import numpy as np
import pandas as pd
import pyproj
import pytest

import basincvm as cvm
from basincvm.readers.tables.table import Table

MD = np.array([0.0, 400, 1000])
EAST, NORTH, DOWN = MD * 0.5 * np.sin(np.pi / 3), MD * 0.5 * 0.5, MD * np.cos(np.pi / 6)
HEAD = {"x": 7e5, "y": 45e5, "kb": 50}
PATH = [7e5 + EAST, 45e5 + NORTH, 50 - DOWN]
ANGLES = pd.DataFrame({"md": MD, "inc": 30, "azi": 60})
HEADS = pd.DataFrame({"well": ["A", "B"]} | HEAD)


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"depth": MD, "dip": -60, "azimuth": 60}, {}),
        ({"depth": MD, "dip": -60, "azimuth": 60}, {"columns": {"inclination": "dip"}}),
        ({"md": MD, "inc (rad)": np.pi / 6, "azi (gon)": 200 / 3}, {}),
        ({"MD": MD, "X": PATH[0], "Y": PATH[1], "TVD": DOWN}, {}),
        ({"MD": MD, "Easting": PATH[0], "Northing": PATH[1], "Z": PATH[2]}, {}),
        ({"MD": MD, "X": EAST, "Y": NORTH, "TVDSS": DOWN - 50}, {}),
        (
            {"MD": MD / 0.3048, "EW": EAST / 0.3048, "NS": NORTH / 0.3048, "TVD": DOWN / 0.3048},
            {"unit": "ft"},
        ),
        ({"MD": MD, "a": EAST, "b": NORTH, "TVD": DOWN}, {"columns": {"dx": "a", "dy": "b"}}),
    ],
    ids=lambda own: " ".join(own),
)
def test_each_form_gives_the_same_path(columns, options):
    well = cvm.read_survey(pd.DataFrame(columns), **HEAD, **options)
    np.testing.assert_allclose(well.position(MD), PATH, atol=1e-6)
    np.testing.assert_allclose(well.position(2000)[2], 50 - 2 * DOWN[-1])
    np.testing.assert_allclose([well.inclination[-1], well.azimuth[-1]], [30, 60])


@pytest.mark.parametrize(
    ("heading", "angle", "role"),
    [("dip", 60, "dip"), ("dip", 30, "inclination"), ("inc", -60, "dip")],
)
def test_an_angle_that_could_count_either_way_is_a_question(heading, angle, role):
    table = pd.DataFrame({"md": MD, heading: angle, "azi": 60})
    with pytest.raises(cvm.InputError, match=rf"columns=\{{'{role}': '{heading}'\}}"):
        cvm.read_survey(table, **HEAD)
    well = cvm.read_survey(table, **HEAD, columns={role: heading})
    np.testing.assert_allclose(well.position(MD), PATH)


def test_positions_give_the_head_and_must_fit_the_md():
    table = pd.DataFrame({"MD": MD, "X": PATH[0], "Y": PATH[1], "TVD": DOWN})
    np.testing.assert_allclose(cvm.read_survey(table, kb=50).position(MD), PATH)
    with pytest.warns(cvm.BasinCVMWarning, match="starts 5,000 m from the head given"):
        np.testing.assert_allclose(cvm.read_survey(table, **HEAD | {"x": 705e3}).position(MD), PATH)
    with pytest.raises(cvm.InputError, match="row.*moves .* m in 400 m of md"):
        cvm.read_survey(table.assign(TVD=DOWN / 0.3048), kb=50)


def test_true_north_in_a_heading_or_a_title(write):
    def end(text, **options):
        return cvm.read_survey(write("a.csv", text), "EPSG:32613", **HEAD, **options).position(1e3)

    plain = ANGLES.to_csv(index=False)
    true, titled = end(plain, north="true"), "North Reference: True\n" + plain
    assert np.hypot(*np.subtract(true, end(plain))[:2]) > 10
    assert end(plain.replace("azi", "Azimuth (True)")) == true
    with pytest.warns(cvm.BasinCVMWarning, match=r"north='true'.*\{'gridazimuth': 'azi'\}"):
        assert end(titled) == true
    assert end(titled, north="true") == true
    assert end(titled, columns={"gridazimuth": "azi"}) == end(plain)
    with pytest.warns(cvm.BasinCVMWarning, match="magnetic north, and no declination"):
        end(plain.replace("azi", "Azimuth (Mag)"))


@pytest.mark.parametrize("crs", ["EPSG:2154", "EPSG:27572", "EPSG:4807"])
def test_a_crs_in_grads_ends_where_any_other_does(crs):
    to = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    x, y = to.transform(2.9, 48.8)
    table = pd.DataFrame({"md": [0, 2000], "inclination": 90, "azimuth": 70})
    well = cvm.read_survey(table, crs, x=x, y=y, kb=0, north="true")
    end = to.transform(*well.position(2000)[:2], direction="INVERSE")
    heading, _, reach = pyproj.Geod(ellps="WGS84").inv(2.9, 48.8, *end)
    assert (heading, reach) == (pytest.approx(70, abs=0.01), pytest.approx(2000, abs=0.3))


def test_surveys_in_the_sheets_of_a_book(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "a.xlsx") as book:
        HEADS.to_excel(book, sheet_name="heads", index=False)
        ANGLES.to_excel(book, sheet_name="A", index=False)
        ANGLES.set_axis(["p", "q", "r"], axis=1).to_excel(book, sheet_name="other", index=False)
    first, second = cvm.read_wells(path, sheet="heads", surveys=[path])
    np.testing.assert_allclose(first.position(MD), PATH)
    assert not second.inclination.any()
    named = {"md": "p", "inclination": "q", "azimuth": "r"}
    survey = {"survey": path, "sheet": "other", "well": "B", "columns": named}
    np.testing.assert_allclose(cvm.read_wells(HEADS, surveys=[survey])[1].position(MD), PATH)


def test_a_survey_with_no_unit_under_a_kb_in_feet():
    heads = HEADS.drop(columns="kb").assign(**{"kb (ft)": 50 / 0.3048})
    survey = ANGLES.assign(well="A", md=MD / 0.3048)
    with pytest.warns(cvm.BasinCVMWarning, match=r"surveys=\[\{'survey': ..., 'unit': 'ft'\}\]"):
        cvm.read_wells(heads, surveys=[survey])
    wells = cvm.read_wells(heads, surveys=[{"survey": survey, "unit": "ft"}])
    np.testing.assert_allclose(wells[0].position(MD), PATH)


def test_a_table_of_many_surveys_is_read_once(monkeypatch):
    calls, numbers = [], Table.numbers
    monkeypatch.setattr(Table, "numbers", lambda *a, **k: calls.append(1) or numbers(*a, **k))

    def count(wells):
        calls.clear()
        names = [f"w{n}" for n in range(wells)]
        surveys = pd.concat([ANGLES.assign(well=name) for name in names])
        cvm.read_wells(pd.DataFrame({"well": names} | HEAD), surveys=[surveys])
        return len(calls)

    assert count(3) == count(30)
