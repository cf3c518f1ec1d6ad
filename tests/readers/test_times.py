import numpy as np
import pandas as pd
import pytest
from worlds import CRS, GRID, X0, Y0, base, basin, ground, scattered

import basincvm as cvm

ROWS = [(X0, Y0, 1000), (X0 + 900, Y0, 1500), (X0, Y0 + 700, 500)]
CURVE = cvm.TimeDepth([0, 1, 2], [0, -900, -2100])


def rows(form):
    return "".join(form.format(*row) + "\n" for row in ROWS)


FILES = {
    "opendtect": "# 1: X\n# 2: Y\n# 3: Inline\n# 4: Z\n# - - -\n" + rows("{}\t{}\t7\t{}"),
    "opendtect_row": '# "X"\t"Y"\t"Z"\n# - - - - - -\n' + rows("{}\t{}\t{}"),
    "openworks": "@File_Version: 4\n#Horizon_type_is_TIME_STRUCTURE____-> 1\n"
    "#Horizon_name___-> a b\n" + rows(" 1 2 {} {} {}") + "EOB",
    "iesx": "PROFILE a b   TYPE 1  5 By Petrel   3d_ci7m_gf.ifdf  m  ms\nSNAPPING PARAMETERS 5\n"
    + rows("{:16.8E}{:16.8E}  1 14{:9.2f}   5460.00  16382.00 4262    2 line one")
    + "EOD\n",
    "charisma": rows("INLINE :   7 XLINE :   9 {} {} {}"),
    "plain": rows("{} {} {}"),
    "negative": "x,y,TWT\n" + rows("{},{},-{}"),
}


@pytest.mark.parametrize("name", FILES)
def test_each_export_of_picks(write, name):
    (picks,) = cvm.read_picks(
        write("a.dat", FILES[name]), CRS, unit="ms", time_depth=CURVE
    ).values()
    np.testing.assert_allclose(np.c_[picks.x, picks.y], np.array(ROWS)[:, :2])
    np.testing.assert_allclose(picks.z, [-900, -1500, -450])
    assert picks.systematic


@pytest.mark.parametrize("name", FILES)
def test_a_time_never_passes_for_a_depth(write, name):
    with pytest.raises(cvm.InputError, match="unit='ms'|time_depth="):
        cvm.read_picks(write("a.dat", FILES[name]))


def test_checkshots_blend_by_distance_and_warn_beyond_their_ends():
    shots = pd.DataFrame({"well": list("aabb"), "x": np.repeat([X0, X0 + 900], 2), "y": Y0})
    curves = cvm.read_checkshots(
        shots.assign(**{"OWT (s)": [0, 1, 0, 1], "TVDSS": [0, 2e3, 0, 3e3]})
    )
    times = cvm.TimePicks(X0 + np.array([0, 300, 900]), Y0, 1)
    np.testing.assert_allclose(times.to_depth(curves).z, [-1000, -1100, -1500])
    with pytest.warns(cvm.BasinCVMWarning, match="1 pick.* beyond"):
        assert cvm.TimePicks(X0, Y0, 2.5).to_depth(CURVE).z == pytest.approx(-2700)


def test_vsp_times_give_interval_velocities():
    table = {"MD": [130, 330, 630], "P time (ms)": [50, 150, 250], "S time (ms)": [200, 450, 650]}
    log = cvm.read_vsp(pd.DataFrame(table), kb=30)
    np.testing.assert_allclose([log.z, log.vp, log.vs], [[-200, -450], [2000, 3000], [800, 1500]])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"z": [0, -900], "time": [0, 1]}, "one-way or two-way"),
        ({"z": [0, -900, -950], "twt": [0, 900, 890]}, "row 2: the time is no later"),
        ({"z (km)": [0, -900], "twt": [0, 1]}, "check their units"),
        ({"md": [0, 900], "twt": [0, 1]}, "KB"),
    ],
)
def test_bad_checkshots_are_explained(table, message):
    with pytest.raises(cvm.InputError, match=message):
        cvm.read_checkshots(pd.DataFrame(table))


@pytest.mark.parametrize(("datum", "sea_level"), [(0, None), (400, None), (300, 300)])
def test_the_model_converts_times_layer_by_layer(datum, sea_level):
    """Vp = 1800 + 0.6 depth takes ln(Vp2 / Vp1) / 0.6 seconds; below it Vp is 4000."""
    where = scattered(base)
    top, first = ground(where.x, where.y), base(where.x, where.y)
    start = np.minimum(top, datum)
    upper = (datum - start) / (1500 if sea_level else 2200)
    upper += np.log((1800 + 0.6 * (top - first)) / (1800 + 0.6 * (top - start))) / 0.6
    options = {"datum": datum, "replacement_velocity": 2200}
    times = [cvm.TimePicks(where.x, where.y, 2 * t, **options) for t in (upper, upper + 500 / 4000)]
    materials = cvm.Material(cvm.Gradient(1800, 0.6)), cvm.Material(4000)
    units = [cvm.Unit(*each) for each in zip("ab", times, materials, strict=True)]
    maps = basin(units=units, sea_level=sea_level).horizons(GRID)
    np.testing.assert_allclose(maps.base_a, base(maps.x, maps.y).T, atol=0.1)
    np.testing.assert_allclose(maps.base_b, maps.base_a - 500, atol=0.1)


def test_a_datum_in_the_air_needs_its_replacement_velocity():
    where = scattered(base)
    unit = cvm.Unit("a", cvm.TimePicks(where.x, where.y, 1, datum=900), cvm.Material(3000))
    with pytest.raises(cvm.InputError, match="base of a: .*replacement_velocity"):
        basin(units=[unit])


def test_the_real_picks(data):
    def read(name, **options):
        (picks,) = cvm.read_picks(data / "picks" / name, **options).values()
        return picks

    headed = read("F3_odt_multiline_header.dat", unit="ms", datum=0)
    np.testing.assert_allclose(
        headed.twt, np.loadtxt(data / "picks/F3_odt_multiline_header.dat")[:, 4] / 1e3
    )
    with pytest.warns(cvm.BasinCVMWarning, match="skipped 4 pick"):
        bare = read("F3_odt_noheader_nulls.dat", columns={"x": 1, "y": 2, "twt": 3}, datum=0)
    assert np.isin(bare.twt, headed.twt).all()
    iesx = read("IESX2D_horizon_extract.txt", datum=0)
    assert (len(iesx), iesx.x[0], iesx.twt[0]) == (373, 419846.879, pytest.approx(2.74285))
    assert read("openworks_ijxyz.dat").z[-1] == -1678.75
    assert read("charisma_faultsticks.txt", positive="down").z[0] == -1792.35711


def test_the_real_checkshots(data):
    first, second = cvm.read_checkshots(data / "wells/Petrel_checkshots.ascii")
    assert (first(1.451), second.well) == (pytest.approx(-1317), "6201/11-2")
    log = cvm.read_vsp(data / "wells/Petrel_checkshots.ascii", well="6201/11-1")
    np.testing.assert_allclose(log.vp[:3], [1480.76, 1999.15, 1913.04], atol=0.01)  # Petrel's own
    (volve,) = cvm.read_checkshots(data / "wells/volve_checkshot_15_9_19A.txt")
    assert volve(1.1022) == pytest.approx(-1053.3)
    with pytest.warns(cvm.BasinCVMWarning, match="4 repeated"):
        (boreas,) = cvm.read_checkshots(data / "wells/Boreas1_vel.txt")
    assert boreas(2 * 1.6466) == pytest.approx(-5089.8)
