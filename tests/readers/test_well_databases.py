"""Heads, tops and logs in bulk. All but the last tests use synthetic files."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod, Transformer
from test_las import MD, VP, las

import basincvm as cvm

NAD83, UTM = "EPSG:4269", "EPSG:26912"
TO_UTM = Transformer.from_crs(NAD83, UTM, always_xy=True).transform
HEADS = """Site,UWI,lng,lat,EREF,EREF_unit,GL,GL_unit
7,00/1-2/0,-112.5,55.1,604,M,600,M
8,00/1-3/0,-112.4,55.3,2000,F,605,M
9,00/1-4/0,-112.1,55.2,700,m,2280,ft
"""
TOPS = "Site\tCode\tPick\n7\t10\t300\n7\t20\t450\n8\t10\t320\n9\t10\t \n9\t20\t500\n"
COLUMNS = {"id": "Site", "horizon": "Code", "md": "Pick"}
blank_picks = pytest.mark.filterwarnings("ignore:.*with a blank or null")


def log(header="", curves=None):
    curves = {"DT.US/F": 304800 / VP} if curves is None else curves
    return las(curves).replace("WELL. Å-1 :\n", "".join(f"{x} :\n" for x in header.split(";") if x))


@pytest.fixture
def wells(write):
    return cvm.read_wells(write("heads.csv", HEADS), NAD83, columns={"id": "Site"})


def test_each_row_has_its_own_unit_and_the_ground_is_a_topography(wells):
    assert [well.kb for well in wells] == pytest.approx([604, 609.6, 700])
    ground = wells.ground(sigma=1)
    np.testing.assert_allclose(ground.z, [600, 605, 694.944])
    np.testing.assert_allclose(ground.z + ground.md, [604, 609.6, 700])
    model = cvm.Model(UTM, wells.ground(), basement=cvm.Material(3000.0))
    assert model.surfaces["topography"](*TO_UTM(-112.4, 55.3)) == pytest.approx(605, abs=0.1)


@pytest.mark.parametrize("heading", ["Unit", "elev_uom", "KB units"])
def test_one_column_of_units_serves_both_levels(heading):
    table = pd.DataFrame({"well": ["a", "b"], "x": 1, "y": 2, "KB": [1000, 90], "GL": [990, 87]})
    found = cvm.read_wells(table.assign(**{heading: ["ft", "m"]}))
    np.testing.assert_allclose([(w.kb, w.ground) for w in found], [(304.8, 301.752), (90, 87)])
    with pytest.raises(cvm.InputError, match="row 1: .* is blank; give unit="):
        cvm.read_wells(table.assign(**{heading: ["ft", ""]}))
    assert cvm.read_wells(table.assign(**{heading: ["m", ""]}), unit="ft")[1].kb == 90 * 0.3048


def test_tops_have_units_too_but_a_rock_unit_is_not_one():
    tops = pd.DataFrame({"x": [0, 9], "y": 0, "z": [-100, -200]})
    (picks,) = cvm.read_picks(tops.assign(unit=["Upper", "Lower"])).values()
    assert picks.z.tolist() == [-100, -200]
    (picks,) = cvm.read_picks(tops.assign(z_unit=["ft", "m"])).values()
    assert picks.z.tolist() == [-30.48, -200]
    with pytest.raises(cvm.InputError, match="row 1: z_unit is 'yd', not a unit of length"):
        cvm.read_picks(tops.assign(z_unit=["ft", "yd"]))
    with pytest.raises(cvm.InputError, match="level is in ft, but 'kb' states no unit"):
        cvm.read_picks(pd.DataFrame({"x": [0], "y": 0, "md": 50, "md_unit": "ft", "kb": 9}))


@blank_picks
@pytest.mark.parametrize("crs", [None, UTM])
def test_tops_find_their_heads_by_id_and_take_their_names(wells, write, crs):
    names = {10: "sand", "20": "shale"}
    tops = cvm.read_picks(write("t.txt", TOPS), crs, wells=wells, columns=COLUMNS, horizons=names)
    sand = tops["sand"].to_crs(UTM)
    np.testing.assert_allclose([sand.x, sand.y], TO_UTM([-112.5, -112.4], [55.1, 55.3]), atol=1e-3)
    np.testing.assert_allclose([sand.z, sand.md], [[304, 289.6], [300, 320]])
    assert tops["shale"].well.tolist() == ["00/1-2/0", "00/1-4/0"]


def test_heads_serve_despite_gaps_in_what_they_do_not_need():
    table = pd.DataFrame({"Well Id": list("abc"), "x": 1, "y": 2, "kb": 90})
    table = table.assign(kb_unit=["m", "", "m"], GL=["87", "about 80", "86"])
    with pytest.warns(cvm.BasinCVMWarning):
        wells = cvm.read_wells(table, columns={"id": "WELLID"})
    assert [(well.id, well.kb, well.ground) for well in wells] == [(n, 90, None) for n in "abc"]
    assert "row 1: kb_unit is blank, and is taken to be metres" in wells.notes[0]
    assert "ground level is not read: row 1: GL is 'about 80'" in wells.notes[1]


def test_a_web_address_is_no_delimiter(write):
    text = "well,x,y,kb,page\nA,1,2,3,view|all\nB,4,5,6,view|all\n"
    assert [well.kb for well in cvm.read_wells(write("heads.csv", text))] == [3, 6]


def test_an_id_is_not_taken_for_another_wells_name():
    heads = pd.DataFrame({"well": ["1", "2"], "key": ["002", "001"], "x": [0, 9], "y": 0, "kb": 0})
    wells = cvm.read_wells(heads, columns={"id": "key"})
    tops = pd.DataFrame({"key": [1.0], "md": 5})
    (picks,) = cvm.read_picks(tops, wells=wells, columns={"id": "key"}).values()
    assert (picks.x[0], picks.well[0]) == (9, "2")


@blank_picks
@pytest.mark.parametrize(
    "text",
    [
        "Code\tDescriptopn\n10\tUpper sand\n20\tshale\n",
        "10 Upper sand\n20 shale\n",
        'Horizons\n\nname;age;code\n"Upper sand";90;10.0\nshale;120;020\n',
        "code,description,name\n10,of a delta,Upper sand\n20,marine,shale\n30,,unused\n",
    ],
)
def test_a_dictionary_however_it_is_laid_out(wells, write, text):
    source, names = write("t.txt", TOPS), write("names.txt", text)
    tops = cvm.read_picks(source, wells=wells, columns=COLUMNS, horizons=names)
    assert {name: own.md.tolist() for name, own in tops.items()} == {
        "Upper sand": [300, 320],
        "shale": [450, 500],
    }
    assert "names.txt" in [file.name for file in tops["shale"].inputs]


def test_codes_may_be_words_merge_and_go_unnamed(write):
    tops = pd.DataFrame({"x": [1, 2, 3], "y": 0, "z": -5, "horizon": ["KA", "kb", "J"]})
    for names in (
        write("n.csv", "KA,chalk\nKB,Chalk\n"),
        pd.DataFrame([["KA", "chalk"], ["KB", "chalk"]]),
    ):
        with pytest.warns(cvm.BasinCVMWarning, match="keep their code as a name: J"):
            found = cvm.read_picks(tops, horizons=names)
        assert {name: own.x.tolist() for name, own in found.items()} == {"chalk": [1, 2], "J": [3]}
    for text, message in {
        "KA,chalk\nKA,marl\n": "line 2: KA is both 'chalk' and 'marl'",
        "X,chalk\n": "names none of its codes",
        "KA,chalk,white\n": "which of .* is the name",
    }.items():
        with pytest.raises(cvm.InputError, match=message):
            cvm.read_picks(tops, horizons=write("n.csv", text))


@given(st.permutations(range(3)))
def test_tables_are_joined_through_each_other_in_any_order(order):
    tables = [
        pd.DataFrame({"site": [7, 8], "x": [10, 20], "y": [30, 40]}),
        pd.DataFrame({"well": ["B", "A"], "KB (ft)": [200, 100]}),
        pd.DataFrame({"SitID": ["08", "07"], "well": ["b", "a"]}),
    ]
    wells = cvm.read_wells([tables[i] for i in order], columns={"id": ["site", "SitID"]})
    found = {well.name.upper(): (well.x, well.y, well.kb) for well in wells}
    assert found == {"A": (10, 30, 30.48), "B": (20, 40, 60.96)}


def test_tables_that_differ_are_listed_and_one_that_contradicts_itself_is_refused():
    first = pd.DataFrame({"well": ["A", "B"], "x": 0, "y": 0, "kb": [100, 200]})
    with pytest.warns(cvm.BasinCVMWarning, match=r"1 well.* differ .*: B \(kb 200, not 230\)"):
        wells = cvm.read_wells([first, first.assign(kb=[100.2, 230])])
    assert [well.kb for well in wells] == [100, 200]
    with pytest.raises(cvm.InputError, match="rows 0, 1 .*'A' has different heads"):
        cvm.read_wells(first.assign(well="A"))
    with pytest.raises(cvm.InputError, match="none of the tables has the column 'site'"):
        cvm.read_wells([first, first], columns={"id": "site"})


@pytest.mark.parametrize(
    ("header", "kb", "ground"),
    [
        ("EREF.F 2000;GL.M 605;KB.M 1", 609.6, 605),
        ("EKB.M 123;EDF.M 122.7;EGL.M 119;LMF. KB", 123, 119),
        ("EKB.M 123;EDF.M 122.7;LMF. DF", 122.7, None),
        ("EKB.M 123;EGL.M 119;LMF. GL", 119, 119),
        ("EREF.M -999.25;EKB.M 0;KB. 100 FT", 30.48, None),
        ("EPD.M 119;APD.M 4", 123, None),
    ],
)
def test_the_elevation_that_a_las_header_counts_from(write, header, kb, ground):
    place = "UWI. 0042;LATI.DEG 45 39' 36\" N;LONG.DEG 64 30' 0\" W;"
    (well,) = cvm.read_wells(write("a.las", log(place + header)), NAD83)
    assert (well.name, well.x, well.y) == ("0042", -64.5, 45.66)
    assert (well.kb, well.ground) == (pytest.approx(kb), ground)


def test_las_headers_give_what_a_table_lacks(write, tmp_path):
    table = write("places.csv", "well,x,y\n1/2-11,5,6\n1/21-1,7,8\n3/4,9,9\n")
    write("logs/a.las", log("WELL. 1/2-11;KB.M 31;GL.M 28"))
    write("logs/more/1_21-1.LAS", log("WELL. unlike any;KB. 44"))
    with pytest.warns(cvm.BasinCVMWarning):
        wells = cvm.read_wells([tmp_path / "logs", table])
    assert [(w.name, w.x, w.kb, w.ground) for w in wells] == [
        ("1/2-11", 5, 31, 28),
        ("1/21-1", 7, 44, None),
    ]
    unit, joined, skipped = wells.notes
    assert unit.endswith("that of the depths is taken: 1_21-1.LAS")
    assert joined.endswith("1_21-1.LAS (1/21-1)")
    assert skipped.endswith("x, y or KB: 3/4")


@pytest.mark.parametrize("blunders", ["keep", "drop"])
def test_a_kb_that_cannot_stand_on_its_ground_is_listed_and_not_changed(blunders):
    levels = {"land": (606, 600), "level": (590, 590), "sea": (25, -300), "hill": (712, 700)}
    wrong = {"typo": (6810.4, 678.5), "sunk": (597, 693.6), "nulls": (0, 0), "bare": (28, 0)}
    rows = [(name, 0, 0, *own) for name, own in (levels | wrong).items()]
    with pytest.warns(cvm.BasinCVMWarning, match="4 well.* disagree") as caught:
        wells = cvm.read_wells(
            pd.DataFrame(rows, columns=["well", "x", "y", "kb", "ground"]), blunders=blunders
        )
    assert all(
        f"{name} (KB {kb:.1f} m" in str(caught[0].message) for name, (kb, _) in wrong.items()
    )
    kept = levels | wrong if blunders == "keep" else levels
    assert {well.name: (well.kb, well.ground) for well in wells} == kept


def test_a_deviated_well_whose_head_is_in_degrees_or_feet():
    survey = pd.DataFrame({"well": "A", "md": [0, 3000], "incl": 30, "azim": 70})
    tops = pd.DataFrame({"well": ["A"], "md": 2000})

    def bottom(x, y, crs, north):
        head = pd.DataFrame({"well": ["A"], "x": x, "y": y, "kb": 0})
        wells = cvm.read_wells(head, crs, surveys=[survey], north=north)
        (picks,) = cvm.read_picks(tops, UTM, wells=wells).values()
        return picks.x[0], picks.y[0]

    end = TO_UTM(*Geod(ellps="GRS80").fwd(-113.5, 55, 70, 1000)[:2])
    feet = "+proj=utm +zone=11 +datum=NAD83 +units=ft"
    in_feet = Transformer.from_crs(NAD83, feet, always_xy=True).transform(-113.5, 55)
    for head in [(-113.5, 55, NAD83), (*TO_UTM(-113.5, 55), UTM), (*in_feet, feet)]:
        assert bottom(*head, "true") == pytest.approx(end, abs=0.1)
    on_grid = TO_UTM(-113.5, 55) + 1000 * np.array([np.sin(np.radians(70)), np.cos(np.radians(70))])
    assert bottom(-113.5, 55, NAD83, UTM) == pytest.approx(on_grid, abs=0.3)
    with pytest.raises(cvm.InputError, match="no grid north"):
        bottom(-113.5, 55, NAD83, "grid")


@pytest.fixture
def folder(write, tmp_path):
    write("logs/right.las", log("UWI. 00/1-2/0"))
    write("logs/00-1-3-0.las", log("WELL. other;EREF.M 650", {"DELT.us/ft": 1e6 / VP}))
    write("logs/wrong.las", log("UWI. 00/1-4/0", {"DT.US/F": 1e6 / VP}))
    write("logs/headless.las", log("UWI. 00/9-9/0"))
    write("logs/gamma.las", log("UWI. 00/1-2/0", {"GR.API": VP}))
    write("logs/nulls.las", log("UWI. 00/1-2/0", {"DT.US/F": 0 * VP - 999.25, "RHOB.G/CC": VP}))
    write("logs/notes.txt", "not a log")
    return tmp_path / "logs"


def test_a_folder_is_read_with_one_rule_and_what_it_skips_is_listed(folder, wells):
    with pytest.warns(cvm.BasinCVMWarning):
        logs = cvm.read_logs(folder, wells=wells, relabel={"US/F": "us/m"})
    assert [own.well for own in logs] == ["00/1-3/0", "00/1-2/0", "00/1-4/0"]
    np.testing.assert_allclose([own.vp for own in logs], [VP] * 3, rtol=1e-6)
    np.testing.assert_allclose(logs[0].z, 609.6 - MD)
    assert set(logs.notes) == {
        "1 log(s) have DELT labelled 'us/ft', and read as us/m: 00-1-3-0.las",
        "1 log(s) have DT labelled 'US/F', and read as us/m: wrong.las",
        "1 log(s) found their well by the file's name or despite punctuation: 00-1-3-0.las",
        "1 log(s) state a KB over 2 m from their well's, and take the well's: 00-1-3-0.las",
        "2 file(s) have no sonic and are skipped: gamma.las, nulls.las",
        "1 log(s) have no head among the wells and are skipped: headless.las (00/9-9/0)",
    }


def test_a_label_that_may_be_right_is_kept_and_listed(write):
    path = write("a.las", log(curves={"DT.US/F": 304800 / (VP - 700)}))
    with pytest.warns(cvm.BasinCVMWarning, match="keep the label 'US/F' of DT, though us/m"):
        (found,) = cvm.read_logs(path, relabel={"us/ft": "us/m"})
    np.testing.assert_allclose(found.vp, VP - 700, rtol=1e-6)


def test_the_faults_of_a_folder_come_together(folder, write):
    write("logs/broken.las", "depth,dt\n")
    write("logs/wrong2.las", log(curves={"DT.US/F": 1e6 / (VP + 50)}))
    with pytest.raises(cvm.InputError, match="3 faults") as caught:
        cvm.read_logs(str(folder / "*.las"))
    assert "broken.las: it has no ~A section" in str(caught.value)
    assert "2 file(s), curve DT is impossible as labelled, 'US/F' (relabel=" in str(caught.value)
    with pytest.warns(cvm.BasinCVMWarning, match="no sonic"):
        logs = cvm.read_logs(folder, units={"DELT": "us/m"}, exclude=["broken.las", "wrong*"])
    assert len(logs) == 3
    assert logs.notes[0].startswith("1 log(s) have DELT labelled 'us/ft', and read as us/m")
    with pytest.raises(cvm.InputError, match="unknown curve 'DLET'"):
        cvm.read_logs(folder / "right.las", units={"DLET": "us/m"})
    with pytest.raises(cvm.InputError, match="none of the 1 LAS file.* no sonic"):
        cvm.read_logs(folder / "gamma.las")


@pytest.mark.filterwarnings("ignore::basincvm.BasinCVMWarning")
def test_athabasca(data):
    folder, key = data / "athabasca", {"id": "SitID"}
    wells = cvm.read_wells(folder / "heads.csv", NAD83, columns=key)
    assert len(wells) == 2157
    assert "00/06-30-071-09W4/0 (KB 6810.4 m, ground 678.5 m)" in wells.notes[0]
    columns = key | {"horizon": "HorID", "md": "Pick"}
    names = folder / "PICKS_DIC.TXT"
    tops = cvm.read_picks(folder / "PICKS.TXT", UTM, wells=wells, columns=columns, horizons=names)
    for name, rows in pd.read_csv(folder / "tops_screened.csv").groupby("horizon"):
        picks = tops[name]
        found = pd.DataFrame(np.c_[picks.x, picks.y, picks.z], picks.well).loc[rows.well]
        np.testing.assert_allclose(found, rows[["x", "y", "z"]], rtol=0, atol=0.06)

    sources = [folder / "well_lat_lng.csv", folder / "logs"]
    joined = cvm.read_wells(sources, NAD83, columns=key | {"well": "UWI"})
    heads = {well.name: (well.x, well.y, well.kb, well.ground) for well in wells}
    assert len(joined) == 140
    for well in joined:
        assert (well.x, well.y, well.kb, well.ground) == pytest.approx(heads[well.name])

    logs = cvm.read_logs(folder / "logs", wells=wells, relabel={"US/F": "us/m"})
    assert len(logs) == 110
    assert [note.split()[0] for note in logs.notes[:2]] == ["93", "30"]
    assert all(1500 < np.nanmedian(own.vp) < 3300 for own in logs)


@pytest.mark.filterwarnings("ignore::basincvm.BasinCVMWarning")
def test_the_norwegian_tables_as_they_are_published(data):
    raw, key = data / "northsea" / "raw", {"id": "wlbNpdidWellbore"}
    columns = {"well": "wlbWellboreName", "lon": "wlbEwDesDeg", "lat": "wlbNsDecDeg"}
    columns |= key | {"kb": "wlbKellyBushElevation"}
    wells = cvm.read_wells(raw / "wellboreExplorationAll.csv", "EPSG:4230", columns=columns)
    columns = key | {"horizon": "lsuName", "md": "lsuTopDepth"}
    source = raw / "strat_litho_wellbore.csv"
    picks = cvm.read_picks(source, "EPSG:23031", wells=wells, columns=columns)["Rogaland Gp"]
    found = pd.DataFrame({"x": picks.x, "y": picks.y, "z": picks.z}).groupby(picks.well).max()
    rows = pd.read_csv(data / "northsea/tops_clean.csv").query("horizon == 'top_rogaland'")
    np.testing.assert_allclose(found.loc[rows.well].z, rows.z, rtol=0, atol=0.06)
    np.testing.assert_allclose(found.loc[rows.well, ["x", "y"]], rows[["x", "y"]], rtol=0, atol=2)


def test_the_header_of_a_real_log_from_nova_scotia(data):
    (well,) = cvm.read_wells(data / "las/P-135_out.LAS", NAD83)
    assert (well.x, well.y, well.kb, well.ground) == pytest.approx(
        (-64.014263, 45.657366, 123, 119)
    )
