import numpy as np
import pandas as pd
import pytest
from test_las import VP, las
from worlds import CRS, X0, Y0

import basincvm as cvm

# One arc of radius 1000 m from the vertical, heading 60 degrees east of north.
STATIONS = np.array([0, 300, 800, 1200.0])
SURVEY = pd.DataFrame({"MD": STATIONS, "Incl": np.degrees(STATIONS / 1000), "Azim": 60})
HEADS = pd.DataFrame({"Well": ["A 1", "B"], "X": [X0, X0 + 900], "Y": Y0, "KB": [30, 45]})
PETREL = """# Petrel well tops
# Unit in X and Y direction: m
# Unit in depth: ft
VERSION 2
BEGIN HEADER
X
Y
Z
FLOAT,TWT auto
MD
Surface
Well
END HEADER
400000 3400000 -1000 -999 1100 "Top chalk" "A 1"
400900 3400000 -2000 -999 -999 "Top chalk" "B"
"""


def arc(md):
    out = 1000 * (1 - np.cos(md / 1000))
    return X0 + out * np.sin(np.pi / 3), Y0 + out / 2, 30 - 1000 * np.sin(md / 1000)


@pytest.fixture
def wells():
    return cvm.read_wells(HEADS, surveys=[SURVEY.assign(well="a  1")])


def test_minimum_curvature_is_exact_on_a_circle_between_stations_too(wells):
    md = np.linspace(0, 1200, 50)
    np.testing.assert_allclose(wells[0].position(md), arc(md), rtol=0, atol=1e-6)
    assert wells[1].position(500) == (X0 + 900, Y0, -455)


@pytest.mark.parametrize("level", ["MD", "TVD", "TVDSS"])
def test_tops_land_on_the_path_whichever_depth_they_are_given_in(wells, level):
    x, y, z = arc(950)
    depths = {"MD": [950, 500], "TVD": [30 - z, 500], "TVDSS": [-z, 455]}
    table = pd.DataFrame({"well": ["A 1", "B"], "top": "chalk", level: depths[level]})
    picks = cvm.read_picks(table, CRS, wells=wells)["chalk"]
    found = [picks.x, picks.y, picks.z, picks.md]
    np.testing.assert_allclose(found, [[x, X0 + 900], [y, Y0], [z, -455], [950, 500]], 0, 0.05)


def test_a_log_lands_on_the_path(wells, write):
    log = cvm.read_sonic(write("a.las", las({"DT.US/F": 304800 / VP})), well="a 1", wells=wells)
    np.testing.assert_allclose([log.x, log.y, log.z], arc(log.md), rtol=0, atol=1e-6)


def test_tops_with_no_head_or_below_the_survey_are_reported(wells):
    table = pd.DataFrame({"well": ["A 1", "C"], "top": "chalk", "md": [1300, 500]})
    with pytest.warns(cvm.BasinCVMWarning) as caught:
        assert len(cvm.read_picks(table, wells=wells)["chalk"]) == 1
    notes = " ".join(str(warning.message) for warning in caught)
    assert "have no head: C" in notes
    assert "below the last station of 'A 1'" in notes


def test_petrel_tops_take_their_units_from_the_header(write):
    picks = cvm.read_picks(write("tops.dat", PETREL))["top chalk"]
    np.testing.assert_allclose([picks.z, picks.md], [[-304.8, -609.6], [335.28, np.nan]])
    assert picks.well.tolist() == ["A 1", "B"]


@pytest.mark.parametrize(
    ("survey", "message"),
    [
        (SURVEY[::-1], "rows 1, 2, 3: md does not rise"),
        (SURVEY.assign(Incl=-90), "not between 0 and 180"),
        (SURVEY.assign(Azim=[1, 1, None, 1]), "row 2: a value is missing"),
        (SURVEY.rename(columns={"Azim": "Azim_TN"}), "true north need crs="),
        (SURVEY.assign(well=list("aabb")), "several wells"),
    ],
)
def test_bad_surveys_are_explained(survey, message):
    with pytest.raises(cvm.InputError, match=message):
        cvm.read_survey(survey, x=X0, y=Y0, kb=30)


def test_a_survey_without_a_head_asks_for_it():
    with pytest.raises(cvm.InputError, match="give y=, kb="):
        cvm.read_survey(SURVEY, x=X0)


def test_petrels_own_path_is_matched(data):
    path = data / "wells/volve_F12_petrel.dev"
    table = pd.read_csv(path, sep=r"\s+", comment="#")
    true_north = {"columns": {"azimuth": "AZIM_TN"}, "north": "true", "crs": "EPSG:23031"}
    for options in ({}, true_north):
        well = cvm.read_survey(path, **options)
        np.testing.assert_allclose(well.position(table.MD), table[["X", "Y", "Z"]].T, 0, 0.1)


def test_real_tops_in_md_land_where_the_operator_put_them(data):
    table = pd.read_csv(data / "wells/Volve_well_picks_modified.csv").query(
        "WELL == 'NO 15/9-F-12'"
    )
    well = cvm.read_survey(data / "wells/volve_F12_petrel.dev")
    (picks,) = cvm.read_picks(table[["DEPTH"]], columns={"md": 1}, wells=well).values()
    np.testing.assert_allclose(
        [picks.x, picks.y, picks.z], table[["EASTING", "NORTHING", "TVDSS"]].T, 0, 1.5
    )


def test_the_other_real_well_files(data):
    wells = data / "wells"
    boreas = cvm.read_survey(wells / "Boreas1_dev.txt", x=0, y=0, kb=21.1)
    assert boreas.position(5114)[2] == pytest.approx(-5089.8, abs=0.5)  # from its checkshot file
    for name, count in [("volve_path_15_9-19_A.txt", 314), ("P11-A-02_SURV.csv", 91)]:
        assert len(cvm.read_survey(wells / name, x=0, y=0, kb=25).md) == count
    head = cvm.Well("L-30", X0, Y0, 29.9)
    assert cvm.read_picks(wells / "Penobscot_L-30_tops.txt", wells=head)[
        "Wyandot"
    ].z == pytest.approx(-837.256)
    tops = cvm.read_picks(
        wells / "15_9_19_SR_TOPS_NPD.csv", wells=head, columns={"horizon": 1, "md": 2}
    )
    assert tops["utsira fm"].md == 846
    assert cvm.read_picks(wells / "petrel_well_tops.dat")["Meguma"].z == -1001.35


def test_the_options_of_tables_serve_other_readers_and_recipes(write):
    text = "well|x|y|kb\nСкв 1|400000|3400000|1,234\nСкв 2|400900|3400000|none yet\n"  # noqa: RUF001
    options = {"encoding": "cp1251", "delimiter": "|", "decimal": ",", "null": "none yet"}
    path = write("heads.txt", text, "cp1251")
    with pytest.warns(cvm.BasinCVMWarning, match="skipped 1"):
        (well,) = cvm.read_wells(path, **options)
    assert (well.name, well.kb) == (text[12:17], 1.234)
    with pytest.raises(cvm.InputError, match="no argument 'units'"):
        cvm.read_wells(path, units="ft")
    write(
        "v.txt",
        "x|y|vs30\n400000|3400000|250,500\n400900|3400000|250,500\n400000|3400700|250,500\n",
    )
    vs30 = 'vs30 = { measured = "v.txt", delimiter = "|", decimal = "," }'
    model = cvm.load(write("r.toml", f'crs = "EPSG:32648"\nbasement.vp = 5000\n{vs30}'))
    assert model.vs30(400000, 3400000) == pytest.approx(250.5)
