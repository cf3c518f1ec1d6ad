"""A small synthetic basin. Its records come from a grid over twice as fine as the inversion's."""

from types import SimpleNamespace

import distributed
import numpy as np
import obspy
import pandas as pd
import pytest
from obspy.core.inventory import Channel, Inventory, Network, Response, Station
from obspy.taup import TauPyModel
from pyproj import Transformer

import basincvm as cvm
from basincvm.calibrate import Section, waveform
from basincvm.calibrate._unknowns import Unknowns
from basincvm.calibrate.waveform._forward import groups_of
from basincvm.calibrate.waveform._medium import of_section
from basincvm.calibrate.waveform._misfit import Misfit
from basincvm.calibrate.waveform._search import Search

CRS, X = "EPSG:32648", np.arange(0, 30_001, 5000.0)
PATH = [(490e3, 0.0), (520e3, 0.0)]  # east along the equator
ALONG = np.array([1e3, 10e3, 15e3, 20e3, 25e3, 29e3])
STATIONS = pd.DataFrame(
    {"station": list("RABCDE"), "elevation": [300.0, 0, 0, 0, 0, 0], "lat": 0.0}
)
STATIONS["lon"] = Transformer.from_crs(CRS, 4326, always_xy=True).transform(
    490e3 + ALONG, 0 * ALONG
)[0]
ORIGIN = obspy.UTCDateTime("2001-02-24T07:23:48")
EVENTS = pd.DataFrame(
    {"event": ["west", "east"], "lon": [62.0, 165.0], "lat": 0.0, "depth (km)": 0.0}
)
EVENTS["time"] = [str(ORIGIN), str(ORIGIN + 9000)]
BOUNDS = {"z": (-3500, 0)}


def basin(upper, lower, vs=900.0):
    bases = {"cover": (X, -np.array(upper)), "fill": (X, -np.array(lower))}
    return Section(
        bases,
        [2.2 * vs, 3200, 5501.4],
        vs=[vs, 1700, 3180],
        rho=[1900, 2400, 2800],
        line=PATH,
        crs=CRS,
    )


TRUE = basin([0, 0, 250, 420, 500, 380, 300], [0, 0, 700, 1700, 2500, 1900, 1200])


@pytest.fixture(scope="module")
def stream():
    found, random = obspy.Stream(), np.random.default_rng(0)
    for event, way in zip(EVENTS.itertuples(), (1, -1), strict=True):
        waves = [
            TauPyModel("iasp91").get_travel_times(0, abs(event.lon - lon), ["P"])[0]
            for lon in STATIONS.lon
        ]
        p = np.mean([wave.ray_param for wave in waves]) / 6371e3
        wavelet = np.pad(waveform.ricker(0.3 + 0.05 * way, 0.1, 45), (200, 0))
        motion = waveform.simulate(TRUE, 140, way * p, wavelet, 0.1, ALONG)
        for n, station in enumerate(STATIONS.itertuples()):
            travelled = ALONG[n] if way > 0 else 30e3 - ALONG[n]
            start = obspy.UTCDateTime(event.time) + waves[n].time - 25 - p * travelled
            start += station.elevation * np.sqrt(5501.4**-2 - p**2)
            parts = {
                "Z": motion.vertical.values[n],
                "E": way * motion.radial.values[n],
                "N": 0 * wavelet,
            }
            for letter, data in parts.items():
                header = {"station": station.station, "channel": f"BH{letter}", "delta": 0.1}
                found += obspy.Trace(
                    data + random.normal(0, 0.01, len(data)), header | {"starttime": start}
                )
    return found


def prepared(stream, **options):
    return waveform.prepare_records(stream, STATIONS, EVENTS, TRUE, "R", window=(-8, 16), **options)


@pytest.fixture(scope="module")
def records(stream):
    return prepared(stream)


def test_records_are_rotated_aligned_and_scaled(records):
    np.testing.assert_allclose(records.x, ALONG, atol=0.01)
    assert list(np.sign(records.ray_parameter)) == [1, -1]
    assert records.motion.sel(event="west").max() == pytest.approx(1, abs=0.08)  # the unit wavelet
    compared = waveform.compare(TRUE, records, 0.5)
    assert abs(compared["shift"]).max() < 0.04
    assert compared.waveform.sel(event="west").max() < 0.03
    assert len(cvm.plot.traces(compared, "east", "radial").lines) == 12


def test_the_incidences_of_the_papers_table_3():
    from basincvm.calibrate._earth import arrivals

    for kilometres, degrees in [(4839.5, 23.5), (4001.9, 25.1), (3855.4, 25.3), (5002.6, 23.2)]:
        event = pd.Series({"lon": kilometres / 111.195, "lat": 0.0, "depth": 0.0})
        p = arrivals(event, np.zeros(1), np.zeros(1)).ray_parameter.item()
        assert np.degrees(np.arcsin(p * 5501.4)) == pytest.approx(degrees, abs=0.07)


def test_an_inventory_removes_gains_and_turns_components(stream, records):
    counts, stations, turn = obspy.Stream(), [], np.radians(35)
    for gain, name in enumerate(STATIONS["station"], 2):
        own, channels = stream.select(station=name).copy(), []
        for up, east, north in zip(own[::3], own[1::3], own[2::3], strict=True):
            turned = (north.data + 1j * east.data) * np.exp(-1j * turn)
            up.data, north.data, east.data = gain * up.data, gain * turned.real, gain * turned.imag
            north.stats.channel, east.stats.channel = "BH1", "BH2"
        response = Response.from_paz([], [], gain, input_units="M", output_units="COUNTS")
        for code, azimuth, dip in [("BHZ", 0, -90), ("BH1", 35, 0), ("BH2", 125, 0)]:
            channels.append(Channel(code, "", 0, 0, 0, 0, azimuth, dip, response=response))
        counts, stations = counts + own, [*stations, Station(name, 0, 0, 0, channels)]
    found = prepared(counts, inventory=Inventory([Network("", stations)]))
    for name in ("radial", "vertical"):
        np.testing.assert_allclose(found[name], records[name], atol=0.02)
    with pytest.raises(cvm.InputError, match="station E: the inventory does not describe it"):
        prepared(counts, inventory=Inventory([Network("", stations[:-1])]))


def test_misplaced_stations_warn(stream):
    with pytest.warns(cvm.BasinCVMWarning, match="2500 m of sediment under .* station C"):
        waveform.prepare_records(stream, STATIONS, EVENTS, TRUE, "C", window=(-8, 16))
    short = TRUE.replace(line=[PATH[0], (518e3, 0.0)])
    with pytest.warns(cvm.BasinCVMWarning, match="E lie up to 1000 m beyond the ends"):
        waveform.prepare_records(stream, STATIONS, EVENTS, short, "R", window=(-8, 16))


def test_bounds_leave_the_basement_alone(records):
    with pytest.raises(cvm.InputError, match="basement.vs can have no bounds"):
        waveform.refine(START, records, 0.25, BOUNDS | {"basement.vs": (3000, 3600)})
    found = waveform.refine(START, records, 0.25, BOUNDS | {"vs": (800, 1900)}, iterations=1)
    assert (found.section.vs != START.vs).tolist() == [True, True, False]


def test_a_late_synthetic_has_a_positive_shift(records):
    early = records.copy()
    for name in ("radial", "vertical"):
        early[name] = records[name].roll(time=-4)
    np.testing.assert_allclose(waveform.compare(TRUE, early, 0.3)["shift"], 0.4, atol=0.05)


def test_faulty_records_are_named(stream):
    gap, mixed, first = stream.copy(), stream.copy(), stream[3].stats.starttime
    gap += gap[3].slice(first + 31)
    gap[3].trim(endtime=first + 30)
    for trace in mixed.select(station="B"):
        trace.resample(20)
    cases = {
        r"event west: station A: .A..BHZ has a gap": gap,
        "sampled at 10.0, 20.0 Hz": mixed,
        "station R: it needs one N component": stream.select(channel="BH[ZE]"),
        "hard-rock station R has no record": stream[3:],
    }
    for message, given in cases.items():
        with pytest.raises(cvm.InputError, match=message):
            prepared(given)
    with pytest.raises(cvm.InputError, match="hard_rock: unknown station 'Q'"):
        waveform.prepare_records(stream, STATIONS, EVENTS, TRUE, "Q")
    np.testing.assert_allclose(
        prepared(mixed, resample=True).vertical, prepared(stream).vertical, atol=0.1
    )
    with pytest.warns(cvm.BasinCVMWarning, match="1 of 12 pairs"):
        lacking = prepared(stream[:-3])
    assert np.isnan(waveform.compare(TRUE, lacking, 0.3)["shift"]).sum() == 1


@pytest.mark.parametrize("late", [0.0, 0.037, -1.234])
def test_the_misfit_has_the_closed_form(late):
    time = np.arange(-20, 20, 0.2)
    observed, synthetic = (np.exp(-((time - own) ** 2)) for own in (0, late))
    misfit = Misfit(np.array([observed, observed]), np.array([-synthetic, 3 * synthetic]), 0.2, 3)
    assert misfit.shift == pytest.approx(late, abs=1e-5)
    assert misfit.waveform == pytest.approx([2, 1 - 6 / 10], abs=1e-6)


def test_sensitivity_is_greatest_over_the_change(records):
    x, z = TRUE.bases["fill"]
    raised = {
        f"{by} m": TRUE.replace(bases={"fill": (x, z + by * (x == 20e3))}) for by in (300, 900)
    }
    table = waveform.sensitivity(
        TRUE, raised | {"slow": TRUE.replace(vs=[700, 1700, 3180])}, records, 0.4
    )
    assert table.loc["900 m", "shift"].idxmax() == "C"
    assert table["radial"]["900 m", "C"] > 3 * table["radial"]["900 m", "R"]
    assert 2 < table["shift"]["900 m", "C"] / table["shift"]["300 m", "C"] < 4
    assert table["radial"]["slow", "C"] > 5 * table["vertical"]["slow", "C"]


@pytest.mark.parametrize("spacing", [None, 300])
def test_the_adjoint_gradient_is_that_of_differences(records, spacing):
    # The gradient leaves out the rock beyond the ends, so the basin closes before them.
    x = np.r_[0, 1000, X[1:-1], 29e3, 30e3]
    upper, lower = [0, 0, 60, 310, 340, 570, 330, 0, 0], [0, 0, 140, 900, 1450, 2250, 1150, 0, 0]
    bases = {"cover": (x, -np.array(upper)), "fill": (x, -np.array(lower))}
    start = TRUE.replace(bases=bases, vs=[860, 1700, 3180])
    bounds = BOUNDS | {"vs": (500, 4000), "vp_vs": (1.5, 2.4)}
    search = Search(
        start,
        records,
        (bounds, (), None),
        (1, 1),
        None,
        {"frequency": 0.4, "spacing": spacing, "max_shift": 3},
    )
    unknowns = search.unknowns
    inner = np.flatnonzero(unknowns.free & ~np.isin(unknowns.x, [0, 1000, 29e3, 30e3]))
    steps = np.eye(len(unknowns.start))[inner] * np.where(
        unknowns.kinds == "z", 8, 0.004 * unknowns.start
    )
    up, down = ([t.misfit for t in search.tried(unknowns.start + sign * steps)] for sign in (1, -1))
    adjoint, differences = (
        steps @ search.gradient(*search.tried([unknowns.start])),
        np.subtract(up, down) / 2,
    )
    np.testing.assert_allclose(adjoint, differences, rtol=0, atol=0.01 * np.abs(differences).max())


def test_the_gradient_of_the_cells_reaches_layers_that_compact(records, monkeypatch):
    """For a misfit that is linear in the cells, so that differences are exact."""
    x = np.linspace(0, 30e3, 4)
    bases = {"cover": (x, [-130, -310, -570, -90]), "fill": (x, [-640, -1450, -2250, -1150])}
    rock = cvm.Material(vs=cvm.Gradient(1300, 0.5))
    start = TRUE.replace(bases=bases, gradients={"fill": rock})
    group = groups_of(start, records, 3000, frequency=0.4, spacing=None, max_shift=3)[0]
    by_cell = np.random.default_rng(0).normal(size=(5, 2 * group.rows, len(group.x)))
    run = SimpleNamespace(gradient=lambda *_: by_cell[..., :: group.way])
    monkeypatch.setattr(group, "_run", lambda _: run)
    unknowns = Unknowns(start, ["vs", "vp_vs"], None, ["basement.vs", "basement.vp_vs"])

    def misfit(vector):
        cells = of_section(unknowns.as_section(vector), group.x, group.spacing, group.rows)
        return (by_cell * cells).sum()

    steps = np.diag(1e-7 * unknowns.start)[unknowns.free]
    expected = [(misfit(unknowns.start + own) - misfit(unknowns.start - own)) / 2 for own in steps]
    found = steps @ np.concatenate(group.gradient(start, (1, 1)))
    np.testing.assert_allclose(found, expected, rtol=1e-3)


START = basin([0, 0, 350, 350, 350, 350, 350], [0, 0, 1300, 900, 900, 900, 2200])


def basement_error(section):
    return np.sqrt(np.mean((section.bases["fill"].z - TRUE.bases["fill"].z)[2:-1] ** 2))


@pytest.mark.slow
def test_the_sequence_finds_the_basement(records):
    annealed = waveform.anneal(START, records, 0.3, BOUNDS, iterations=25, candidates=6)
    final = waveform.refine(annealed.section, records, 0.5, BOUNDS, iterations=20)
    assert basement_error(START) > 1000
    assert basement_error(final.section) < 200
    assert (np.diff(final.misfit) < 0).all()
    np.testing.assert_allclose(final.picks["fill"].x, 490e3 + X)
    np.testing.assert_array_equal(final.section.vs, START.vs)


@pytest.mark.slow
def test_limits_hold(records):
    limits = {"max_thickness": {"fill": 1850}, "fixed": ["cover.z"], "iterations": 4}
    bounds = {"z": (-2200, 0), "cover.vs": (899, 903)}
    for found in (
        waveform.anneal(START, records, 0.3, bounds, **limits),
        waveform.refine(START, records, 0.3, bounds, **limits),
    ):
        levels = found.section._levels()[1]
        assert -1e-3 < (levels[1] - levels[2]).min() < (levels[1] - levels[2]).max() < 1850.001
        assert 898.999 < found.section.vs[0] < 903.001
        np.testing.assert_array_equal(found.section.bases["cover"].z, START.bases["cover"].z)
        assert found.misfit.iloc[-1] < found.misfit[0]
    with pytest.raises(cvm.InputError, match="must limit the basement's depth"):
        waveform.anneal(START, records, 0.3, {})


@pytest.mark.parametrize("method", [waveform.anneal, waveform.refine])
@pytest.mark.slow
def test_an_interrupted_search_resumes_to_the_same_end(records, tmp_path, monkeypatch, method):
    whole = method(START, records, 0.25, BOUNDS, iterations=4)
    options, tried, calls = {"iterations": 4, "checkpoint": tmp_path / "a.json"}, Search.tried, []

    def interrupted(search, vectors):
        calls.append(1)
        if len(calls) == 6:
            raise KeyboardInterrupt
        return tried(search, vectors)

    monkeypatch.setattr(Search, "tried", interrupted)
    with pytest.raises(KeyboardInterrupt):
        method(START, records, 0.25, BOUNDS, **options)
    assert (tmp_path / "a.json").exists()
    resumed = method(START, records, 0.25, BOUNDS, **options)
    np.testing.assert_array_equal(resumed.misfit, whole.misfit)
    np.testing.assert_array_equal(resumed.section.bases["fill"].z, whole.section.bases["fill"].z)
    with pytest.raises(cvm.InputError, match="other records, limits or settings"):
        method(START, records, 0.26, BOUNDS, **options)


@pytest.mark.slow
def test_a_cluster_finds_what_threads_do(records):
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, **options) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        for method in (waveform.anneal, waveform.refine):
            found = method(START, records, 0.25, BOUNDS, iterations=2, scheduler=client)
            np.testing.assert_allclose(
                found.misfit, method(START, records, 0.25, BOUNDS, iterations=2).misfit
            )
