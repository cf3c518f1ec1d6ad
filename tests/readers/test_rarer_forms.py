"""Synthetic files in forms that public ones were found to have."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import basincvm as cvm

ROWS = "A,400000,4000000,Sand,1000\nB,404000,4000500,Shale,2000\n"


@pytest.mark.parametrize(
    "text",
    [
        "Well,Easting_UTM32,Northing_UTM32,Stratigraphic Unit,Top (ft TVDSS)\n" + ROWS,
        "# Depth to the top (feet below sea level)\nBHID,XCOLLAR,YCOLLAR,Fm,Depth\n" + ROWS,
        "Well,Grid,Grid,Formation,TVDSS\nname,East,North,,(ft)\n" + ROWS,
        "# Format: fixed\n# Field: x 1 6\n# Field: y 7 13\n# Field: z 14 17 feet\n"
        "# Field: horizon 18 22 non-numeric\n40000040000001000Sand\n40400040005002000Shale\n",
    ],
)
def test_tops(write, text):
    picks = cvm.read_picks(write("a.txt", text), positive="down")["Shale"]
    np.testing.assert_allclose([picks.x, picks.y, picks.z], [[404e3], [4000500], [-609.6]])


def test_a_horizon_may_be_named_as_a_direction_and_an_id_is_none():
    columns = {"id": 1, "x": 4e5, "y": 4e6, "North Sea": -90, "East 2": -200}
    assert list(cvm.read_picks(pd.DataFrame([columns]))) == ["North Sea", "East 2"]


def test_degrees_minutes_and_seconds(write):
    head = "Well,Lat_NAD83,Long_NAD83,Lat deg,Lat min,NS,Lon deg,Lon min,EW,z\n"
    rows = "".join(f"{w},40° 30' 36 N,103° 45' W,40,30,N,103,45,E,-9\n" for w in "AB")
    picks = cvm.read_picks(write("a.csv", head + rows), "EPSG:4269", columns={"lon": 3, "lat": 2})
    np.testing.assert_allclose([picks["a"].x[1], picks["a"].y[1]], [-103.75, 40.51])


@pytest.mark.parametrize("heading", ["z", "Chalk"])
def test_a_foot_mark_is_not_dropped(write, heading):
    with pytest.raises(cvm.InputError, match="line 2.*Move the unit to the heading"):
        cvm.read_picks(write("a.csv", f"x,y,{heading}\n4e5,4e6,-1200'\n"))


def survey(source, **options):
    return cvm.read_survey(source, "EPSG:32613", **{"x": 7e5, "y": 45e5, "kb": 0} | options)


@pytest.mark.parametrize(
    "header",
    [
        "MD,Inc,Azimuth (°T)",
        "MD,Hole Angle,Az TN",
        "MD,Inc,True Az",
        "Measured,Incl,Azim\nDepth,,True\n(m),(deg),(deg)",
    ],
)
def test_true_north_by_other_headings(write, header):
    rows = "\n0,0,0\n500,30,0\n1000,30,0\n"
    turned = survey(write("a.csv", "MD,Inc,Az" + rows), north="true").position(1000)
    assert turned[0] < 7e5 - 9
    np.testing.assert_allclose(survey(write("b.csv", header + rows)).position(1000), turned)


def test_positions_without_md_and_an_rms_well(write):
    rms = "1.0\nProducer\nA-1 700000 4500000 25\n1\n{} UNK lin\n"
    rms += "700000 4500000 -25 0\n700000 4500300 375 500\n700400 4500300 675 1000\n"
    table = "X,Y,Z\n700000,4500000,25\n700000,4500300,-375\n700400,4500300,-675\n"
    wells = [cvm.read_survey(write("a.w", rms.format("MDepth")))]
    for path, options in [
        (write("b.w", rms.format("Poro")), {}),
        (write("a.csv", table), {"kb": 25}),
    ]:
        with pytest.warns(cvm.BasinCVMWarning, match="gives no md"):
            wells.append(cvm.read_survey(path, **options))
    for well in wells:
        np.testing.assert_allclose(well.position(750), [700200, 4500300, -525])
    assert wells[0].name == "A-1"


def test_a_column_in_feet_casts_doubt_on_md(write):
    with pytest.warns(cvm.BasinCVMWarning, match="'TVD .ft.' speaks of feet"):
        survey(write("a.csv", "MD,Inc,Az,TVD (ft)\n0,0,0,0\n500,0,0,500\n"))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.txt", "# Geopsy\n2\n20 800 300 1800\n0 3000 1500 2300\n"),
        ("a.csv", "Thickness (m),Vs\n20,300\nhalf-space,1500\n"),
        ("a.csv", "Thickness (m),Vs\n20,300\ninf,1500\n"),
        ("a.txt", "0 .8 .3 1.8\n.02 .8 .3 1.8\nmantle\n.02 3 1.5 2.3\n9 3 1.5 2.3\n"),
        ("a.nd", "0 .8 .3 1.8\n.02 .8 .3 1.8\ntop basement\n.02 3 1.5 2.3\n9 3 1.5 2.3\n"),
    ],
)
def test_a_layer_over_a_half_space(write, name, text):
    volume = cvm.read_volume(write(name, text))
    np.testing.assert_allclose(volume.z[1:], [-20, -20, 0])
    np.testing.assert_allclose(volume.vs.ravel(), [1500, 1500, 300, 300])


def test_long_names_tell_a_velocity_from_its_error_or_perturbation():
    def read(**variables):
        arrays = {
            name: ("depth", [value, value], {"long_name": title})
            for name, (value, title) in variables.items()
        }
        return cvm.read_volume(xr.Dataset(arrays, {"depth": [0, 9]}), unit="km")

    found = read(beta=(3, "S-wave velocity"), vs_2sigma=(0.2, ""), vs_x=(1, "Standard error"))
    assert found.vs.min() == 3000
    with pytest.raises(cvm.InputError, match="perturbation.*columns={'vs': 'vs'}"):
        read(vs=(2, "S-wave velocity perturbation"))


def test_cps3_with_its_limits_in_comments(write):
    limits = {"XMIN": 0, "XMAX": 200, "YMIN": 0, "YMAX": 50, "NCOL": 3, "NROW": 2}
    header = "".join(f"!  {key}: {value} m\n" for key, value in limits.items())
    text = f'FSASCI 0 1 "Computed" 0 1E30 0\n{header}->MSMODL\n -1 -2 -3 -4 -5\n -6\n'
    assert cvm.read_raster(write("a.grd", text)).values.tolist() == [[-2, -4, -6], [-1, -3, -5]]


LAS = "~V\nVERS. 3.0 :\n~W\nNULL. -999.25 :\n~{}\nDEPT.M :\nDT.US/F :\n{}\n~{}\n{}\n"
CORE = "GR.API :\n~Core_Definition\nTOP.M :\n~Core[1] | Core_Definition\n5.0"


@pytest.mark.parametrize(
    "text",
    [
        LAS.format("C", CORE, "ASCII | CURVE", "1000 100 5\n1001 100 5"),
        LAS.format("Sonic_Definition", "", "Sonic_Data | Sonic_Definition", "1000 100\n1001 100"),
        LAS.format("C", "GR.API :", "A", "1000,100,\n1001,100,5"),
        LAS.format("C", "GR.API :", "A", "1000;100,0;5\n1001;100,0;5"),
        LAS.format("C", ".API : nameless", "A", "DEPT DT GR\n1000 100 5\n1001 100 5"),
    ],
)
def test_a_log(write, text):
    log = cvm.read_sonic(write("a.las", text))
    np.testing.assert_allclose([log.md, log.vp], [[1000, 1001], [3048, 3048]])


def test_a_density_is_known_by_its_description_beside_such_a_sonic(write):
    text = LAS.format("C", "RB.G/CC : Bulk density", "A", "1000 100 2.3\n1001 100 2.3")
    with pytest.warns(cvm.BasinCVMWarning, match="by its unit and description"):
        log = cvm.read_sonic(write("a.las", text.replace("DT.US/F :", "PS.US/F : P slowness")))
    np.testing.assert_allclose(log.rho, 2300)


def test_a_recipe_pasted_from_a_page(write):
    with pytest.raises(cvm.InputError, match="line 2.*no-break space; retype it"):
        cvm.load(write("a.toml", 'version = 1\ncrs =\N{NO-BREAK SPACE}"EPSG:32611"\n'))
