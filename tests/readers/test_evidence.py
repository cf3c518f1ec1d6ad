"""What a table states or shows decides its reading, and each remedy gives the right values."""

import numpy as np
import pandas as pd
import pytest
from worlds import CRS

import basincvm as cvm

FT = 0.3048
PLACES = {"well": ["A", "B", "C", "D"], "x": [4e5, 4.01e5, 4.02e5, 4.005e5]}
PLACES["y"] = [34e5, 34.01e5, 34.003e5, 34.02e5]
Z = np.array([-1210.0, -1340.0, -1275.0, -1405.0])
KB = np.array([410.0, 385.0, 440.0, 402.0])
AROUND = np.array([-800.0, -900, -1100, -1200])  # -999, but not near it


def table(**columns):
    return pd.DataFrame(PLACES | {"horizon": "Sand"} | columns)


def level(source, *crs, **options):
    (picks,) = cvm.read_picks(source, *crs, **options).values()
    return picks.z


@pytest.mark.parametrize(
    "columns",
    [
        {"z (positive down)": -Z},
        {"Z (depth)": -Z},
        {"Depth (m below sea level)": -Z},
        {"Depth (mbsl)": -Z},
        {"Elevation (m a.s.l.)": Z},
        {"Depth (ftSS)": -Z / FT},
        {"ELEV_FT_MSL": Z / FT},
        {"ElevFt": Z / FT},
        {"z (cm)": Z * 100},
        {"z (1000 ft)": Z / FT / 1000},
        {"z (US survey feet)": Z * 3937 / 1200},
        {"Depth (m KB)": KB - Z, "KB": KB},
        {"z (error)": 5.0, "z": Z},
        {"z (m)": Z, "z (ft)": Z / FT},
        {"Elevation": KB - 5, "KB": KB, "MD": KB - Z},
        {"Elevation (GL)": KB - 5, "TVDSS": -Z},
        {"z": np.nan, "MD": KB - Z, "KB": KB},
        {"TVDSS": Z, "MD": KB - Z, "KB": KB},
        {"TVDSS": -Z, "MD": 1.1 * (KB - Z), "KB": KB},
        {"z": Z, "UWI": ["1", "2", "3", "4"]},
    ],
    ids=lambda columns: " ".join(columns),
)
def test_a_heading_is_taken_as_a_whole(columns):
    np.testing.assert_allclose(level(table(**columns)), Z)


def test_tops_above_the_sea_keep_their_sign():
    high = {"KB": KB + 2000, "MD": KB - Z}
    np.testing.assert_allclose(level(table(Subsea=Z + 2000, **high)), Z + 2000)
    np.testing.assert_allclose(level(table(TVDSS=-Z - 2000, **high)), Z + 2000)
    with pytest.warns(cvm.BasinCVMWarning, match="as asked, but it equals the KB less the depth"):
        level(table(Subsea=Z + 2000, **high), positive="down")
    with pytest.warns(cvm.BasinCVMWarning, match="taken to be a depth.*positive='up'"):
        np.testing.assert_allclose(level(table(Subsea=-Z)), Z)
    two = pd.concat([table(MD=500, Subsea=900), table(horizon="Lime", MD=700, Subsea=700)])
    assert cvm.read_picks(two)["Lime"].z.tolist() == [700] * 4


@pytest.mark.parametrize(
    ("above", "values"),
    [
        ("# All depths are in feet", Z / FT),
        ("Synthetic tops\nUnits: ft", Z / FT),
        ("! Z units = km", Z / 1000),
        ("# z is positive down\n# Vertical unit: feet", -Z / FT),
        ("# Map units: feet", Z),
        ("# Projection: state plane\n# Units: feet", Z),
        ("# Depths in feet, elevations in metres", Z),
    ],
)
def test_a_title_states_the_unit_and_sign(write, above, values):
    path = write("t.csv", f"{above}\n" + table(z=values).to_csv(index=False))
    np.testing.assert_allclose(level(path), Z)


def test_a_comment_states_the_crs_and_the_null(write):
    text = "# CRS: EPSG:32648, datum EPSG:4326\n# NoData = -1\n"
    path = write("t.csv", text + table(z=[*Z[:3], -1]).to_csv(index=False))
    with pytest.warns(cvm.BasinCVMWarning, match="skipped 1 pick"):
        picks = cvm.read_picks(path)["Sand"]
    assert (picks.crs.to_epsg(), picks.z.tolist()) == (32648, Z[:3].tolist())


STACKED = pd.concat([table(Elevation=KB, Tief=KB - Z), table(horizon="B", Elevation=KB, Tief=3000)])
WIDE = table(Elevation=KB, **{"Base Sand": KB - Z, "Basement": 3000}).drop(columns="horizon")
TOP = table(Elevation=KB, Top=KB - Z)


@pytest.mark.parametrize(
    ("frame", "question", "remedy"),
    [
        (TOP, r"columns=\{'kb': 'Elevation'\}", {"columns": {"kb": "Elevation"}}),
        (STACKED, "same for all horizons", {"columns": {"kb": "Elevation", "md": "Tief"}}),
        (WIDE, r"'Base Sand', 'Basement'.*'kb'", {"columns": {"kb": "Elevation"}}),
        (
            WIDE.assign(**{"Base Sand": -Z}),
            r"'ground': 'Elevation'\} and positive=",
            {"columns": {"ground": "Elevation"}, "positive": "down"},
        ),
        (WIDE.rename(columns={"Elevation": "KB"}), r"\{'kb': 'KB'\}", {"columns": {"kb": "KB"}}),
        (table(Elevation=KB, TVDSS=-Z), r"'tvdss': 'TVDSS'", {"columns": {"tvdss": "TVDSS"}}),
        (table(Z=-Z, MD=KB - Z, KB=KB), "depth less the KB.*'down'", {"positive": "down"}),
        (table(Depth=KB - Z, KB=KB), r"\{'md': 'Depth'\}", {"columns": {"md": "Depth"}}),
        (table(Depth=-Z, KB=KB), r"\{'tvdss': 'Depth'\}", {"columns": {"tvdss": "Depth"}}),
        (table(TVDSS=Z), "positive='up' if they lie below", {"positive": "up"}),
        (table(MD=(KB - Z) / FT, **{"KB (ft)": KB / FT}), "unit='ft'", {"unit": "ft"}),
        (table(MD=KB - Z, **{"KB (ft)": KB / FT}), "unit='m'", {"unit": "m"}),
        (table(MD=Z - KB, KB=KB), "counts upward, give positive='up'", {"positive": "up"}),
        (table(MD=KB - Z, Rig=KB), r"columns=\{'kb'", {"columns": {"kb": "Rig"}}),
        (table(**{"z (ft x 1000)": Z / FT / 1000}), "give unit=.*kft", {"unit": "kft"}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_remedy_in_a_question_gives_the_right_levels(frame, question, remedy):
    with pytest.raises(cvm.InputError, match=question):
        cvm.read_picks(frame)
    np.testing.assert_allclose(next(iter(cvm.read_picks(frame, **remedy).values())).z, Z)


@pytest.mark.parametrize(("marker", "null"), [(99999, 99999), ("missing", "missing"), (-999, -999)])
def test_the_null_that_a_message_offers_skips_that_row(marker, null):
    frame = pd.concat([table(z=AROUND), table(z=[marker] * 4)[:1]])
    with pytest.raises(cvm.InputError, match=f"null={null!r}"):
        cvm.read_picks(frame)
    with pytest.warns(cvm.BasinCVMWarning, match="skipped 1 pick"):
        np.testing.assert_allclose(level(frame, null=null), AROUND)


@pytest.mark.parametrize("cell", ["(1210.5)", "1210.5-", "1210 m", "see the report " * 4])
def test_null_is_not_offered_where_it_would_lose_data_or_fail(cell):
    with pytest.raises(cvm.InputError, match="not a number. (Correct it|Move the unit.*heading)$"):
        cvm.read_picks(table(z=[cell, *Z[1:]]))


def test_swapped_degrees_are_put_right_by_the_remedy():
    frame = pd.DataFrame({"x": [30.1, 30.2], "y": [104.0, 104.3], "z": -5.0})
    with pytest.raises(cvm.InputError, match=r"columns=\{'lon': 'y', 'lat': 'x'\}"):
        cvm.read_picks(frame, "EPSG:4326")
    (picks,) = cvm.read_picks(frame, "EPSG:4326", columns={"lon": "y", "lat": "x"}).values()
    assert (picks.x[1], picks.y[1]) == (104.3, 30.2)


def test_markers_are_no_picks(write):
    rows = table(z=Z)[["x", "y", "z"]].to_csv(index=False, header=False, sep=" ")
    np.testing.assert_allclose(
        level(write("a.poi", rows + "999.0 999.0 999.0\n"), positive="up"), Z
    )
    with pytest.warns(cvm.BasinCVMWarning, match="skipped 1 pick.*line 5"):
        np.testing.assert_allclose(level(write("a.poi", rows + "0 0 -5\n"), positive="up"), Z)
    with pytest.warns(cvm.BasinCVMWarning, match="z is 0, far from the other picks. Give null=0"):
        level(table(z=[*Z[:3], 0]))
    for name in ("", "-9999", "n/a", "-999.25"):
        with pytest.warns(cvm.BasinCVMWarning, match="skipped 1 pick.s. of no horizon"):
            assert list(cvm.read_picks(table(z=Z, horizon=["A", "A", "A", name]))) == ["A"]
    local = pd.DataFrame({"x": [0, 999, 2000], "y": [0, 999, 500], "z": Z[:3]})
    np.testing.assert_allclose(level(local), Z[:3])


def test_small_numbers_in_the_data_are_no_header(write):
    rows = table(z=Z, i=[1, 2, 1, 2], j=[1, 1, 2, 3]).iloc[:, [1, 2, 4, 5, 6]]
    path = write("a.dat", rows.to_csv(index=False, header=False, sep=" "))
    np.testing.assert_allclose(level(path, columns={"x": 1, "y": 2, "z": 3}), Z)
    text = "# Top Chalk horizon\n" + rows.iloc[:, :3].to_csv(index=False, header=False, sep=" ")
    np.testing.assert_allclose(level(write("a.dat", text), positive="up"), Z)


def test_remarks_under_a_table_are_skipped_and_heeded(write):
    text = (
        table(z=Z / FT).to_csv(index=False) + ",,,,\nAll depths in feet,,,,\nChecked 3 May by us\n"
    )
    with pytest.warns(cvm.BasinCVMWarning, match="2 line.s. of remarks.*line 7"):
        np.testing.assert_allclose(level(write("t.csv", text)), Z)
    with pytest.raises(cvm.InputError, match="line 6 has 2 values"):
        cvm.read_picks(write("t.csv", table(z=Z).to_csv(index=False) + "North Dome 2,4000"))


def test_tops_ask_for_their_unit_if_the_heads_are_in_feet():
    wells = cvm.read_wells(pd.DataFrame(PLACES | {"KB (ft)": KB / FT}))
    tops = table(MD=(KB - Z) / FT).drop(columns=["x", "y"])
    with pytest.raises(
        cvm.InputError, match="KB is in ft, but 'MD' states no unit; give unit='ft'"
    ):
        cvm.read_picks(tops, wells=wells)
    np.testing.assert_allclose(level(tops, wells=wells, unit="ft"), Z)
    with pytest.raises(cvm.InputError, match="row 3: well 'D' has no head"):
        cvm.read_picks(table(MD=KB - Z), CRS, wells=wells[:3])


def test_a_map_in_feet_casts_doubt_on_metres():
    with pytest.warns(cvm.BasinCVMWarning, match="map is in feet.*unit='US survey foot'"):
        level(table(z=Z), "EPSG:2229")
    feet = table(z=Z * 3937 / 1200)
    np.testing.assert_allclose(level(feet, "EPSG:2229", unit="US survey foot"), Z)


def test_a_sheet_of_remarks_is_passed_over(tmp_path):
    with pd.ExcelWriter(tmp_path / "t.xlsx") as book:
        pd.DataFrame({"Read me": ["Synthetic tops"]}).to_excel(book, sheet_name="a", index=False)
        table(z=Z).to_excel(book, sheet_name="b", index=False)
    np.testing.assert_allclose(level(tmp_path / "t.xlsx"), Z)


def test_a_unit_in_both_the_heading_and_the_row_below(write):
    text = "x,y,z (m)\n-,-,{}\n400000,3400000,-1210\n"
    assert level(write("t.csv", text.format("m"))).tolist() == [-1210]
    with pytest.raises(cvm.InputError, match="unit of column"):
        level(write("t.csv", text.format("ft")))
