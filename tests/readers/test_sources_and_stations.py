from pathlib import Path

import numpy as np
import obspy
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy.core import event as ev
from obspy.core import inventory as inv
from pyproj import CRS, Transformer
from simulations import SOURCE, SOUTH, TENSOR, X0, Y0

import basincvm as cvm
from basincvm.core.tensors import double_couple
from basincvm.readers.earthquakes import read_earthquakes
from basincvm.readers.stations import read_stations

UTM = CRS(SOUTH)
LON, LAT = SOURCE.lon[0], SOURCE.lat[0]
HERE = f"{LON},{LAT}"


def aki_richards(strike, dip, rake):
    """Box 4.4."""
    f, d, r = np.radians([strike, dip, rake])
    sin, cos = np.sin, np.cos
    nn = -(sin(d) * cos(r) * sin(2 * f) + sin(2 * d) * sin(r) * sin(f) ** 2)
    ne = sin(d) * cos(r) * cos(2 * f) + sin(2 * d) * sin(r) * sin(2 * f) / 2
    nd = -(cos(d) * cos(r) * cos(f) + cos(2 * d) * sin(r) * sin(f))
    ee = sin(d) * cos(r) * sin(2 * f) - sin(2 * d) * sin(r) * cos(f) ** 2
    ed = -(cos(d) * cos(r) * sin(f) - cos(2 * d) * sin(r) * cos(f))
    return np.array([[nn, ne, nd], [ne, ee, ed], [nd, ed, sin(2 * d) * sin(r)]])


@given(st.floats(0, 360), st.floats(0, 90), st.floats(-180, 180))
def test_a_fault_plane_gives_the_textbooks_tensor(strike, dip, rake):
    found = double_couple(*np.array([[strike], [dip], [rake]]))[0]
    np.testing.assert_allclose(found, aki_richards(strike, dip, rake), 0, 1e-12)


FAULT = 10 ** (1.5 * 4 + 9.1) * aki_richards(40, 60, 70)
PARTS = "-1.5e14,9e14,-3e14,3.5e14,-8e14,5.5e14"


@pytest.mark.parametrize(
    ("text", "tensor"),
    [
        (f"lon,lat,depth_km,mrr,mtt,mpp,mrt,mrp,mtp\n{HERE},1.8,{PARTS}", TENSOR),
        (
            "Longitude,Latitude,Depth (m),Mrr (dyne-cm),Mtt,Mpp,Mrt,Mrp,Mtp\n"
            f"{HERE},1800,{PARTS.replace('14', '21')}",
            TENSOR,
        ),
        (
            f"lon,lat,z,m_nn,m_ee,m_dd,m_ne,m_nd,m_ed\n{HERE},-1800,9e14,-3e14,-1.5e14,-5.5e14,3.5e14,8e14",
            TENSOR,
        ),
        (f"lon,lat,depth,strike,dip,rake,mw\n{HERE},1800,40,60,70,4", FAULT),
        (
            "x,y,depth [km],Strike (deg),Dip,Rake,M0 (dyn cm)\n"
            f"{X0 - 1000},{Y0 - 500},1.8,40,60,70,{10**22.1}",
            FAULT,
        ),
        (
            f"lon;lat;depth_km;strike1;dip1;rake1;magnitude\n{LON};{LAT};1.8;40;60;70;4.0".replace(
                ".", ","
            ),
            FAULT,
        ),
        (f"lon,lat,depth_km,mag\n{HERE},1.8,3", np.nan * FAULT),
    ],
)
def test_tables_of_sources(write, text, tensor):
    found = read_earthquakes(write("a.csv", text), UTM)
    np.testing.assert_allclose(found.tensors[0], tensor, 0, 1e6)
    np.testing.assert_allclose(np.ravel(found[1:4]), [X0 - 1000, Y0 - 500, -1800], 0, 1e-3)


def test_a_great_earthquake_is_no_null_marker(write):
    great = SOURCE.assign(**{name: 1e8 * SOURCE[name] for name in SOURCE.columns[3:]})
    for source in (great, write("a.csv", great.to_csv(index=False))):
        np.testing.assert_allclose(read_earthquakes(source, UTM).tensors[0], 1e8 * TENSOR)


def test_times_count_from_the_first_source():
    dates = ["2008-05-12T06:28:04.5Z", "2008-05-12T14:28:01+08:00"]
    both = pd.concat([SOURCE, SOURCE])
    assert read_earthquakes(both.assign(time=dates), UTM).delays.tolist() == [3.5, 0]
    assert read_earthquakes(both.assign(**{"delay (ms)": [500, 750]}), UTM).delays.tolist() == [
        0,
        0.25,
    ]


@pytest.mark.parametrize(
    ("heading", "row", "message"),
    [
        ("depth", "8", "could be metres or km. Name the unit in the heading, as depth_km"),
        ("mw", "5", "needs a column of depth"),
        ("depth_km,mw", ",5", "line 2: depth_km is missing"),
        ("depth_km,mrr,mtt", "8,1,1", "but not mpp, mrt, mrp, mtp"),
        ("depth_km,mxx,myy", "8,1,1", "axes of Mxx differ"),
        ("depth_km,strike,dip,rake", "8,1,2,3", "need a column mw"),
        ("depth_km,strike,dip,rake,mw", "8,10,120,3,5", "line 2: not a strike, a dip of 0 to 90"),
        ("depth_km,strike,dip,rake,m0", "8,10,20,3,4e25", "Mw 11.0. If it is in dyne cm"),
        ("depth_km,strike,dip,rake,m0 (GN m)", "8,10,20,3,4e9", "all in N m or all in dyne cm"),
        ("depth_km,mrr,mtt,mpp,mrt,mrp,mtp", "8,1,2,-3,1,1,1", "is an exponent left out"),
        ("depth_km,mrr,mtt,mpp,mrt,mrp,mtp,exp", "8,100,2000,-3000,1,1,1,22", "column 'exp'"),
        ("depth_km,time", "8,12/05/2008", "write the time in seconds, or as"),
        ("depth_km,time,delay", "8,1,2", "'time' and 'delay' mean the same"),
    ],
)
def test_sources_that_are_refused(write, heading, row, message):
    with pytest.raises(cvm.InputError, match=f"sources, .*a.csv: .*{message}"):
        read_earthquakes(write("a.csv", f"lon,lat,{heading}\n{HERE},{row}\n"), UTM)


def test_a_depth_that_may_be_of_a_slab_is_told_of(write):
    with pytest.warns(cvm.BasinCVMWarning, match="read as metres"):
        assert read_earthquakes(write("a.csv", f"lon,lat,depth\n{HERE},400\n"), UTM).z == -400


CMT = f""" PDE 2001  9  9 23 59 17.78 -59.0000  151.0000   6.4 4.2 4.2 SYNTHETIC
event name:     9703873
time shift:      1.5000
half duration:   0.7000
latitude:      {LAT:.6f}
longitude:     {LON:.6f}
depth:           1.8000
Mrr:      -1.500000e+21
Mtt:       9.000000e+21
Mpp:      -3.000000e+21
Mrt:       3.500000e+21
Mrp:      -8.000000e+21
Mtp:       5.500000e+21
"""


def test_a_cmtsolution_and_its_quakeml_act_at_the_centroid(write, tmp_path):
    path = write("CMTSOLUTION", CMT + CMT.replace("1.5000\nhalf", "4.0000\nhalf"))
    catalog = obspy.read_events(path)
    catalog[1].preferred_origin_id = catalog[1].origins[1].resource_id  # the hypocentre
    catalog[:1].write(tmp_path / "one.xml", "QUAKEML")
    for given_, count in [(path, 2), (catalog, 2), (catalog[1], 1), (tmp_path / "one.xml", 1)]:
        found = read_earthquakes(given_, UTM)
        np.testing.assert_allclose(found.tensors, [TENSOR] * count)
        np.testing.assert_allclose(
            np.array(found[1:4])[:, -1], [X0 - 1000, Y0 - 500, -1800], 0, 0.1
        )
        np.testing.assert_allclose(found.delays, [0, 2.5][:count])
        assert (found.names[0], found.half_durations[0]) == ("9703873", 0.7)


def test_an_event_with_only_nodal_planes():
    planes = ev.NodalPlanes(nodal_plane_1=ev.NodalPlane(strike=40, dip=60, rake=70))
    event = ev.Event(
        origins=[ev.Origin(longitude=LON, latitude=LAT, depth=1800)],
        focal_mechanisms=[ev.FocalMechanism(nodal_planes=planes)],
        magnitudes=[
            ev.Magnitude(mag=4.4, magnitude_type="ML"),
            ev.Magnitude(mag=4, magnitude_type="Mww"),
        ],
    )
    np.testing.assert_allclose(read_earthquakes(event, UTM).tensors[0], FAULT)
    event.magnitudes.pop()
    with pytest.warns(cvm.BasinCVMWarning, match="its ML 4.4 is taken as Mw"):
        read_earthquakes(event, UTM)
    event.origins[0].depth, event.magnitudes = None, []
    with pytest.raises(
        cvm.InputError, match="has no origin with a longitude, a latitude and a depth"
    ):
        read_earthquakes(event, UTM)


def test_real_files_that_come_with_obspy():
    """A solution of the Global CMT project, against the fault plane that it lists."""
    path = Path(obspy.__file__).parent / "io/ndk/tests/data/C200604092050A.ndk"
    if not path.exists():
        pytest.skip("this ObsPy has no test data")
    found = read_earthquakes(path, CRS(32719))
    np.testing.assert_allclose(found.tensors[0] / 5.035e17, aki_richards(49, 30, 106), 0, 0.1)
    assert found.z[0] == -39_000
    stations = read_stations(obspy.read_inventory(), CRS(32632))
    assert stations.names.tolist() == ["GR.FUR", "GR.WET", "BW.RJOB"]
    assert stations.elevations.tolist() == [565, 613, 860]


def station(code, lon, year, *depths):
    start = obspy.UTCDateTime(year, 1, 1)
    more = {"azimuth": 0, "dip": -90, "sample_rate": 100, "start_date": start}
    channels = [inv.Channel("HHZ", f"{n:02}", LAT, lon, 0, z, **more) for n, z in enumerate(depths)]
    return inv.Station(code, LAT, lon, 120, channels, start_date=start)


@pytest.mark.parametrize("format", ["STATIONXML", "STATIONTXT"])
def test_an_inventory_with_a_borehole_and_a_station_that_was_moved(tmp_path, format):
    stations = [
        station("A", LON, 2015, 2),
        station("A", LON + 0.1, 2001, 2),
        station("B", LON, 2001, 0, 0, 150),
    ]
    inv.Inventory([inv.Network("XY", stations)]).write(str(tmp_path / "a"), format)
    with pytest.warns(cvm.BasinCVMWarning, match="1 station.* moved.*XY.A"):
        found = read_stations(tmp_path / "a", UTM)
    assert found.names.tolist() == ["XY.A", "XY.B", "XY.B_150"]
    assert found.burials.tolist() == [2, 0, 150]
    np.testing.assert_allclose(found.x, X0 - 1000, 0, 0.01)
    with pytest.raises(cvm.InputError, match="ObsPy finds no earthquakes in it"):
        read_earthquakes(tmp_path / "a", UTM)


def test_tables_of_stations(write):
    rows = f"NA,001,{LAT},{LON},100,\nNA,001,{LAT},{LON},100,\nXY,001,-60,150.3,,20\n"
    found = read_stations(
        write("a.csv", "Network,Station,Lat,Lon,Elevation (ft),Depth\n" + rows), UTM
    )
    assert found.names.tolist() == ["NA.001", "XY.001"]
    np.testing.assert_allclose([found.elevations, found.burials], [[30.48, np.nan], [0, 20]])
    assert (found.x[1], found.y[1]) == Transformer.from_crs(4326, UTM, always_xy=True).transform(
        150.3, -60
    )
    assert read_stations(SOURCE[["lon", "lat"]], UTM).names.tolist() == ["S001"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"station,lon,lat\nA,{HERE}\nA,150,-60", "A is listed at two places"),
        (f"station,lon,lat\nA,{HERE}\n,150,-60", "line 3: the station has no name"),
        (f"station,lon,lat\nA,{HERE}\nB,,", "line 3: the position is missing"),
        (f"station,lat,lon\nA,{HERE}", "no latitude. Are they swapped. Correct the file"),
        ("station;lon;lat\nA;150,125;-60,125", "a decimal or thousands. Correct the file"),
        (f"station,lon,lat,burial\nA,{HERE},-5", "negative"),
        ("<html></html>", "ObsPy finds no stations"),
    ],
)
def test_stations_that_are_refused(write, text, message):
    with pytest.raises(cvm.InputError, match=f"stations, .*a.csv: .*{message}"):
        read_stations(write("a.csv", text), UTM)


def test_other_things_are_refused():
    for read in (read_earthquakes, read_stations):
        with pytest.raises(
            cvm.InputError, match="give a file, a DataFrame or an ObsPy .* not a list"
        ):
            read([(150, -60)], UTM)
