import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from worlds import CRS

import basincvm as cvm

HEADER = ["well", "horizon", "x", "y", "z"]
ROWS = [
    ["Å-1", "Top Chalk", 400100.5, 3400200.0, -1200.5],
    ["Å-1", "Base", 400100.5, 3400200.0, -2100.0],
    ["B 2", "Top Chalk", 401900.0, 3400700.25, -1310.25],
    ["B 2", "Base", 401900.0, 3400700.25, -2230.5],
    ["C-3", "Top Chalk", 400800.0, 3401900.0, 15.0],
]
FRAME = pd.DataFrame(ROWS, columns=HEADER)
CLEAN = FRAME.to_csv(index=False, lineterminator="\n")


def check(tops, atol=0):
    assert [name.casefold() for name in tops] == ["top chalk", "base"]
    for name, rows in FRAME.groupby("horizon"):
        picks = tops[name]
        np.testing.assert_allclose(np.c_[picks.x, picks.y, picks.z], rows[["x", "y", "z"]], 0, atol)


def with_header(*names):
    return ",".join(names) + "\n" + CLEAN.split("\n", 1)[1]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "gb18030"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_any_encoding(write, encoding, newline):
    tops = cvm.read_picks(write("t.csv", CLEAN.replace("\n", newline), encoding), CRS)
    check(tops)
    assert tops[" top  CHALK"].well.tolist() == ["Å-1", "B 2", "C-3"]
    assert (f"read as {encoding}" in str(tops["base"].notes)) == (encoding[0] != "u")


def test_a_stray_byte_does_not_garble_the_names(write):
    damaged = CLEAN.replace("Base", "Båse").encode().replace(b"C-3", b"C\xe9")
    with pytest.raises(cvm.InputError, match="line 6 is not utf-8"):
        cvm.read_picks(write("t.csv", damaged))


def test_a_spreadsheet_error_or_total_is_no_comment_or_pick(write):
    for row, message in [("#REF!,5,6,-7", "'#REF!', not a number"), ("Total,5,6,-7", "summary")]:
        with pytest.raises(cvm.InputError, match=message):
            cvm.read_picks(write("t.csv", f"x,y,z,sigma\n4e5,3e6,-9,1\n5e5,3e6,-8,1\n{row}\n"))


def test_full_width_digits_and_a_row_of_dashes(write):
    text = CLEAN.replace("15.0", "\uff11\uff15\uff0e\uff10").replace("z\n", "z\n,,-,-,-\n")
    check(cvm.read_picks(write("t.csv", text)))


def test_chinese_names_and_headings(write):
    text = (
        with_header("井名", "层位", "x", "y", "高程\uff08m\uff09")
        .replace("Base", "侏罗系")
        .replace("Å", "川")
    )
    assert cvm.read_picks(write("t.csv", text, "gb18030"))["侏罗系"].well[0] == "川-1"


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", ";"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").replace(".", ","),
        CLEAN.replace(",-", ",\N{MINUS SIGN}"),
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("\n", "\n,,,,\n\n"),
        CLEAN.upper(),
        CLEAN.replace("2,Top Chalk", "2, top chalk "),
        CLEAN.replace("z\n", "z\n,,m,m,m\n"),
        "# " + CLEAN,
        "Tops, 2024 revision 3\nSynthetic\n\n" + CLEAN,
        "Tops,,,,\n# comment\n" + CLEAN + "# end",
        FRAME.to_csv(index=False, sep=" "),
        FRAME.to_csv(index=True, quoting=1),
        FRAME.to_csv(index=False, decimal=","),
        FRAME.to_csv(index=False, float_format="{:,.2f}".format),
        FRAME.assign(remark='9 5/8" shoe,\nsecond line').to_csv(index=False),
        FRAME[HEADER[::-1]].to_csv(index=False),
        with_header("Well name", "Formation", "Easting", "Northing", "Elevation"),
        with_header("UWI", "Surface", "UTM_X", "UTM_Y", "Z [m]"),
    ],
)
def test_tables_as_people_save_them(write, text):
    check(cvm.read_picks(write("t.csv", text), CRS))


def test_a_dataframe_and_a_spreadsheet(tmp_path):
    check(cvm.read_picks(FRAME))
    check(cvm.read_picks(FRAME.set_index("well")))
    with pd.ExcelWriter(tmp_path / "t.xlsx") as book:
        FRAME.to_excel(book, sheet_name="tops", index=False, startrow=2, startcol=1)
        book.sheets["tops"]["A1"] = "Synthetic tops"
        FRAME[:1].to_excel(book, sheet_name="other")
    check(cvm.read_picks(tmp_path / "t.xlsx", sheet="tops"))
    with pytest.raises(cvm.InputError, match=r"2 sheets .*tops, other.*sheet="):
        cvm.read_picks(tmp_path / "t.xlsx")


@pytest.mark.parametrize("null", ["", "-999.25", "NaN", "1e30", "n/a"])
def test_a_wide_table(write, null):
    wide = FRAME.pivot(index=["well", "x", "y"], columns="horizon", values="z").iloc[
        [2, 0, 1], ::-1
    ]
    check(cvm.read_picks(write("t.csv", wide.to_csv(na_rep=null))))
    feet = (-wide / 0.3048).add_suffix(" (ft)")
    check(cvm.read_picks(write("t.csv", feet.to_csv(na_rep=null)), positive="down"), 1e-9)
    along = (30 - wide).add_suffix("_MD").assign(KB=30)
    check(cvm.read_picks(write("t.csv", along.to_csv(na_rep=null))))


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"Elevation (ft)": FRAME.z / 0.3048}, {}),
        ({"z_km": FRAME.z / 1000}, {}),
        ({"z": FRAME.z / 0.3048}, {"unit": "ft"}),
        ({"depth": -FRAME.z}, {"positive": "down"}),
        ({"TVDSS": -FRAME.z, "MD": 99 - FRAME.z}, {}),
        ({"TVDSS": FRAME.z, "TVD": 30 - FRAME.z}, {}),
        ({"MD": 30 - FRAME.z, "KB": 30}, {}),
        ({"TVD (ft)": (30 - FRAME.z) / 0.3048, "KB (m)": 30}, {}),
        ({"Depth": 30 - FRAME.z, "Elevation": 30}, {"columns": {"kb": "elevation"}}),
        ({"niveau": FRAME.z}, {"columns": {"z": "niveau"}}),
    ],
)
def test_each_way_of_giving_the_level(columns, options):
    check(cvm.read_picks(FRAME.drop(columns="z").assign(**columns), **options), 1e-9)


def test_longitude_and_latitude_need_their_crs():
    frame = pd.DataFrame({"Lat": [30.1, 30.2], "Lon": [104.0, 104.3], "z": -5.0})
    (picks,) = cvm.read_picks(frame, "EPSG:4326").values()
    assert (picks.x[1], picks.y[1]) == (104.3, 30.2)
    with pytest.raises(cvm.InputError, match="need a crs"):
        cvm.read_picks(frame)
    with pytest.raises(cvm.InputError, match="look like degrees"):
        cvm.read_picks(frame, CRS)


def test_a_headerless_file_of_one_horizon_stands_for_its_picks(write):
    path = write("base.xyz", "400000 3400000 900\n401000 3400000 950\n400000 3401000 800\n")
    with pytest.raises(cvm.InputError, match="positive="):
        cvm.read_picks(path)
    tops = cvm.read_picks(path, positive="down")
    assert list(tops) == ["base"]
    assert cvm.krige(tops)(401000, 3400000) == pytest.approx(-950)


@pytest.mark.parametrize("null", ["", "-999.25", "-9999", "NA"])
def test_a_null_pick_is_skipped_and_reported(write, null):
    with pytest.warns(cvm.BasinCVMWarning, match="skipped 1 pick.*line 7"):
        check(cvm.read_picks(write("t.csv", f"{CLEAN}C-3,Base,400800,3401900,{null}\n")))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (with_header("well", "horizon", "x", "why", "z"), "no column for y .*columns="),
        (with_header("well", "horizon", "x", "y", "zed"), "no column for the elevation"),
        (with_header("well", "horizon", "x", "y", "depth"), "elevation or a depth.*positive="),
        (with_header("well", "horizon", "x", "y", "TVDSS"), "either sign.*positive="),
        (with_header("well", "horizon", "x", "y", "MD"), "KB"),
        (with_header("well", "horizon", "x", "y", "z (yd)"), "give unit="),
        (with_header("well", "horizon", "x", "x", "z"), "could each be x"),
        (CLEAN.replace("-2100.0", "NaN"), "line 3: z is 'NaN'"),
        (CLEAN.replace("-2100.0", "-21OO"), "line 3: z is '-21OO'"),
        (CLEAN.replace("-2100.0", "-2100,5"), "line 3 has 6 values"),
        (CLEAN.replace(",-2100.0", ""), "line 3 has 4 values"),
        (CLEAN.replace("-2100.0", "-999"), "line 3: z is -999. Give null="),
        (CLEAN.replace("3401900.0", ""), "line 6: one of x and y is missing"),
        ("horizon,x,y,z\n,4e5,3e6,-5\n", "line 2: the horizon has no name"),
        ("x;y;z\n400000;3400000;1,234\n400100;3400000;-1,500\n", "line 2: z '1,234' .*decimal="),
        ("well,x,y,elevation,depth\nA,4e5,3e6,510,20\nB,5e5,3e6,520,90\n", "or of the wellhead"),
        ("x,y,z\n", "no rows of data"),
        ("", "empty"),
    ],
)
def test_a_fault_or_an_ambiguity_stops_and_is_named(write, text, message):
    with pytest.raises(cvm.InputError, match=f"t.csv: .*{message}"):
        cvm.read_picks(write("t.csv", text), CRS)


@given(
    st.lists(st.tuples(*[st.integers(-(10**6), 10**6)] * 3), min_size=1, max_size=30),
    st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", ","), (" ", "."), (" ", ",")]),
)
def test_any_numbers_come_back(tmp_path_factory, rows, style):
    frame = pd.DataFrame(np.array(rows) / 100 + [4e5, 3e6, 2e4], columns=["x", "y", "z"])
    path = tmp_path_factory.mktemp("t") / "t.txt"
    frame.to_csv(path, index=False, sep=style[0], decimal=style[1], float_format="%.2f")
    picks = cvm.read_picks(path)["t"]
    np.testing.assert_allclose(np.c_[picks.x, picks.y, picks.z], frame, rtol=1e-12)


def test_the_north_sea_tops(data):
    table = pd.read_csv(data / "northsea" / "tops_clean.csv")
    tops = cvm.read_picks(data / "northsea" / "tops_clean.csv", crs="EPSG:23031")
    assert [len(picks) for picks in tops.values()] == [809, 761, 778, 727, 541, 609]
    np.testing.assert_array_equal(tops["top_shetland"].z, table.z[table.horizon == "top_shetland"])


def test_volve_tvdss_is_negative_down(data):
    tops = cvm.read_picks(data / "wells" / "Volve_well_picks_modified.csv", crs="EPSG:23031")
    assert sum(map(len, tops.values())) == 408
    assert -110 < tops["seabed"].z.mean() < -80
