import numpy as np
import obspy
import pandas as pd
import pytest
import worlds
from hypothesis import given, settings
from hypothesis import strategies as st
from obspy.taup import TauPyModel
from worlds import CRS, X0, Y0

import basincvm as cvm
from basincvm.calibrate import teleseismic
from basincvm.calibrate.teleseismic._paths import times_in_blocks

X, Y, Z = (
    X0 + np.arange(-6e3, 6001, 2e3),
    Y0 + np.arange(-7e3, 7001, 2e3),
    np.array([-4e3, -2e3, -600, 100]),
)
VP = np.array([5200.0, 4100, 2600])
BLOCKS = X, Y, Z, VP


def random_rays(events=60, seed=0):
    random = np.random.default_rng(seed)
    x, y, z = random.uniform([-3500, -4500, -100], [3500, 4500, 160], (25, 3)).T
    event, station = (
        np.arange(events).repeat(8),
        np.concatenate([random.choice(25, 8, False) for _ in range(events)]),
    )
    table = {
        "event": event,
        "station": station,
        "x": X0 + x[station],
        "y": Y0 + y[station],
        "z": z[station],
    }
    table |= {"ray_parameter": random.uniform(4e-5, 9e-5, events)[event]}
    table |= {"back_azimuth": random.uniform(0, 360, events)[event]}
    return pd.DataFrame(table).assign(residual=random.normal(0, 0.1, len(event)))


def stepped(ray, count=4000):
    """Points down a ray, and the time spent at each below the top of the blocks."""
    edges = np.linspace(ray.z, Z[0], count + 1)
    z, height = (edges[1:] + edges[:-1]) / 2, -np.diff(edges)
    speed = VP[np.searchsorted(Z[1:-1], z)]
    angle, azimuth = np.arcsin(ray.ray_parameter * speed), np.radians(ray.back_azimuth)
    away = np.cumsum(height * np.tan(angle)) - height * np.tan(angle) / 2
    return (
        z,
        ray.y + away * np.cos(azimuth),
        ray.x + away * np.sin(azimuth),
        height / np.cos(angle) / speed * (z < Z[-1]),
    )


def dense(rays, count=4000):
    rows = [stepped(ray, count) for ray in rays.itertuples()]
    return np.array([np.histogramdd(own[:3], (Z, Y, X), weights=own[3])[0].ravel() for own in rows])


@given(
    st.floats(0, 1.2e-4),
    st.sampled_from([0, 45, 90, 180, 270]) | st.floats(0, 360),
    st.floats(-900, 400),
    st.floats(-5900, 5900),
)
@settings(max_examples=40)
def test_path_lengths_are_those_of_small_steps(p, azimuth, z, x):
    ray = pd.DataFrame(
        [{"x": X0 + x + 0.3, "y": Y0 + 310, "z": z, "ray_parameter": p, "back_azimuth": azimuth}]
    )
    np.testing.assert_allclose(
        times_in_blocks(ray, [Z, Y, X], VP)[0].toarray(), dense(ray), atol=1.5e-3
    )


@pytest.mark.parametrize("weighted", [False, True])
def test_the_solution_is_the_textbooks(weighted):
    rays = random_rays()
    error = (
        np.random.default_rng(1).uniform(0.02, 0.1, len(rays)) if weighted else np.ones(len(rays))
    )
    result = teleseismic.invert(rays.assign(sigma=error), *BLOCKS, damping=2.0)
    w = error**-2 / np.mean(error**-2)
    same = (rays.event.to_numpy()[:, None] == rays.event.to_numpy()) * w
    centre = np.sqrt(w)[:, None] * (np.eye(len(rays)) - same / same.sum(axis=1, keepdims=True))
    matrix, data = centre @ dense(rays), centre @ rays.residual
    inverse = np.linalg.inv(matrix.T @ matrix + 2 * np.eye(matrix.shape[1])) @ matrix.T
    np.testing.assert_allclose(result.dvp.values.ravel(), -inverse @ data, atol=2e-4)
    np.testing.assert_allclose(
        result.resolution.values.ravel(), np.diag(inverse @ matrix), atol=2e-3
    )
    left = data - matrix @ inverse @ data
    assert result.variance_reduction == pytest.approx(1 - (left @ left) / (data @ data), abs=1e-3)
    sigma = np.sqrt(left @ left / (len(rays) - 60 - np.trace(inverse @ matrix)))
    np.testing.assert_allclose(
        result["std"].values.ravel(), sigma * np.linalg.norm(inverse, axis=1), atol=2e-4
    )
    assert result.misfit.interp(trial_damping=2.0) == pytest.approx(
        left @ left / len(rays), rel=2e-3
    )
    assert np.abs(result.hits.values.ravel() - (dense(rays) > 0).sum(axis=0)).max() <= 1
    assert not result.dvp.where(~result.sampled).fillna(0).any()


def blob(z, y, x):
    return -0.06 * np.exp(-(((x - X0 - 1500) / 2000) ** 2) - ((y - Y0 + 2000) / 2500) ** 2) + 0 * z


def through_the_blob(rays, noise=0.005):
    points = [stepped(ray, 300) for ray in rays.itertuples()]
    late = [own[3] @ (1 / (1 + blob(*own[:3])) - 1) for own in points]
    return rays.assign(
        residual=late + np.random.default_rng(2).normal(0, noise, len(rays)) + rays.event % 7
    )


def test_a_slow_body_is_found_in_place_and_embedded(tmp_path):
    result = teleseismic.invert(
        through_the_blob(random_rays(200)), *BLOCKS, damping=None, offsets=3
    )
    assert result.dvp.shape == (3, 21, 18)
    good = result.hits.values > 20
    true = blob(result.z, result.y, result.x).transpose("z", "y", "x").values
    assert np.corrcoef(result.dvp.values[good], true[good])[0, 1] > 0.9
    assert 0.005 < float((result.observed - result.predicted).std()) < 0.007  # near the noise
    result.to_netcdf(tmp_path / "a.nc")
    fill = cvm.Material(vp=3000, vs=1500, rho=2200, perturbation=teleseismic.to_volume(result, CRS))
    model = cvm.Model(
        CRS,
        100,
        [cvm.Unit("fill", -2000, fill)],
        teleseismic.to_volume(result, unsampled="reference"),
    )
    model.save(tmp_path / "a.cvm")
    node = result.sel(x=X0 + 1700, y=Y0 - 2000, method="nearest")
    found = cvm.load(tmp_path / "a.cvm").query(node.x.item(), node.y.item(), [-3000, -1300])
    assert node.dvp[1] < -0.02
    np.testing.assert_allclose(found.vp, [5200, 3000] * (1 + node.dvp[:2]), rtol=4e-3)
    assert found.vs[1] / found.vp[1] == pytest.approx(0.5)
    recipe = f'crs = "{CRS}"\n[basement]\nvp = 3000\nperturbation = {{volume = "a.nc"}}\n'
    (tmp_path / "a.toml").write_text(recipe)
    from_file = cvm.load(tmp_path / "a.toml").query(node.x.item(), node.y.item(), -1300)
    assert from_file.vp == pytest.approx(found.vp[1].item(), rel=1e-3)
    assert model.query(X0 + 9e4, Y0, -500).vp == 3000
    for draw in (cvm.plot.trade_off, cvm.plot.delays):
        assert draw(result).lines
    drawn = cvm.plot.tomography_slice(result, -1000).collections[0].get_array()
    np.testing.assert_allclose(drawn.filled(0), 100 * result.dvp[1].where(result.hits[1] >= 1, 0))
    assert (
        "exaggeration"
        in cvm.plot.tomography_section(result, [(X0, Y0), (X0 + 3e3, Y0 - 4e3)]).get_xlabel()
    )


def test_a_rotated_perturbation_lies_where_the_same_basement_does():
    vp = 5000 * (1 + np.random.default_rng(0).uniform(-0.1, 0.1, (2, 4, 5)))
    vp *= 5000 / vp.mean(axis=(1, 2), keepdims=True)
    volume = cvm.Volume(X0 + 900 * np.arange(5), Y0 + 700 * np.arange(4), [-900, 0], vp, azimuth=25)
    models = (
        cvm.Model(CRS, 0, [], own) for own in (volume, cvm.Material(5000, perturbation=volume))
    )
    np.testing.assert_allclose(
        *(own.query(X0 + 1700, Y0 + 300, [-100, -700]).vp for own in models), rtol=1e-5
    )


def test_offset_and_average_is_the_mean_of_shifted_inversions():
    rays = through_the_blob(random_rays())
    result = teleseismic.invert(rays, *BLOCKS, damping=1.0, offsets=3)
    at = {"x": X0 + 1000, "y": Y0 - 2000, "method": "nearest"}
    shifts = (0, 2000 / 3, 4000 / 3)
    each = [
        teleseismic.invert(rays, X - a, Y - b, Z, VP, 1.0)
        if not (a or b)
        else teleseismic.invert(
            rays, np.r_[X, X[-1] + 2e3] - a, np.r_[Y, Y[-1] + 2e3] - b, Z, VP, 1.0
        )
        for a in shifts
        for b in shifts
    ]
    np.testing.assert_allclose(
        result.dvp.sel(**at), np.mean([own.dvp.sel(**at) for own in each], axis=0), atol=1e-9
    )


def test_station_terms_take_up_a_clock_error():
    rays = random_rays(200)
    result = teleseismic.invert(
        rays.assign(residual=0.3 * (rays.station == 4)), *BLOCKS, station_terms=True, damping=1
    )
    assert result.station_term.sel(station="4") == pytest.approx(0.3, abs=0.04)
    assert abs(result.dvp).max() < 0.015


def test_a_checkerboard_comes_back_where_rays_cross():
    result = teleseismic.checkerboard(
        random_rays(200), *BLOCKS, damping=0.1, size=(1, 1, 3), noise=0.002
    )
    good = result.hits.values > 30
    assert np.corrcoef(result.dvp.values[good], result.true.values[good])[0, 1] > 0.9


def test_what_is_left_out_is_counted():
    rays = random_rays()
    with pytest.warns(cvm.BasinCVMWarning, match="1 event.s. with one pick: 0"):
        assert teleseismic.invert(rays[7:], *BLOCKS).sizes["ray"] == len(rays) - 8
    leaving = (dense(rays).reshape(-1, 3, 7, 6)[..., :2].sum(axis=(1, 2, 3)) > 0).sum()
    with pytest.warns(cvm.BasinCVMWarning, match="rays leave the blocks by a side") as caught:
        teleseismic.invert(rays, X[2:], Y, Z, VP)
    words = str(caught[0].message).split()
    assert int(words[0]) + int(words[11]) == pytest.approx(leaving, abs=2)
    with pytest.warns(cvm.BasinCVMWarning, match="lowest layer first"):
        teleseismic.invert(rays, X, Y, Z, VP[::-1])
    for given_, message in [
        ((rays.assign(ray_parameter=0.06), *BLOCKS), "in s/m"),
        ((rays, X, Y, Z[::-1], VP), "z is elevation"),
        ((rays, X, Y, Z + 9000, VP), "no ray meets"),
        ((rays.drop(columns="z"), *BLOCKS), r"column\(s\) z"),
        ((rays.assign(residual=np.nan), *BLOCKS), "residual has"),
    ]:
        with pytest.raises(cvm.InputError, match=message):
            teleseismic.invert(*given_)


def test_the_reference_is_the_mean_slowness():
    unit = cvm.Unit("fill", -500, cvm.Material(vp=worlds.fill_vp))
    found = teleseismic.reference_vp(
        worlds.basin(topography=0, units=[unit]), X, Y, [-900, -400, 400]
    )
    upper, lower = (
        np.log(worlds.fill_vp(b) / worlds.fill_vp(a)) / 0.6 for a, b in [(0, 400), (400, 500)]
    )
    np.testing.assert_allclose(found, [500 / (lower + 400 / 6000), 400 / upper], rtol=1e-4)


# On the equator, where distances are plain differences of longitude.
STATIONS = pd.DataFrame(
    {
        "station": list("ABCDEF"),
        "lon": 103 + 0.31 * np.arange(6),
        "lat": 0.0,
        "elevation": 100.0 * np.arange(6),
    }
)
ORIGIN = obspy.UTCDateTime("2005-03-28T16:09:36")
EVENTS = pd.DataFrame(
    {"event": ["east"], "lon": 160.0, "lat": 0.0, "depth (km)": 30.0, "time": str(ORIGIN)}
)
LATE = np.array([0.0, 0.213, -0.377, 0.052, 0.118, -0.006])


@pytest.fixture(scope="module")
def predicted():
    return [TauPyModel("iasp91").get_travel_times(30, 160 - lon, ["P"])[0] for lon in STATIONS.lon]


def test_residuals_from_arrival_times(predicted, write):
    p = np.array([own.ray_param for own in predicted]) / 6371e3
    times = [own.time for own in predicted] + LATE + STATIONS.elevation * np.sqrt(2169.0**-2 - p**2)
    text = "event,station,time\n" + "".join(
        f"east,{s},{ORIGIN + t}\n" for s, t in zip("ABCDEF", times, strict=True)
    )
    rays = teleseismic.make_rays(
        write("picks.csv", text), STATIONS, EVENTS, CRS, replacement_velocity=2169
    )
    np.testing.assert_allclose(rays.residual, LATE - LATE.mean(), atol=2e-3)
    np.testing.assert_allclose(rays.ray_parameter, p, rtol=1e-3)
    np.testing.assert_allclose(rays.back_azimuth, 90, atol=1e-6)


def test_back_azimuths_are_from_grid_north():
    stations = STATIONS.assign(lon=102.0, lat=45 + 0.1 * np.arange(6))
    picks = pd.DataFrame({"event": "east", "station": list("ABCDEF"), "residual": 0.0})
    rays = teleseismic.make_rays(
        picks, stations, EVENTS.assign(lon=102.0, lat=80.0), CRS, replacement_velocity=None
    )
    due_north = np.degrees(np.arctan2(rays.x.diff()[1], rays.y.diff()[1]))
    assert rays.back_azimuth[0] == pytest.approx(due_north, abs=0.01)
    assert due_north > 2


def test_selection_and_deployments():
    events = pd.concat([EVENTS] * 5).assign(
        event=["good", "near", "caustic", "few", "later"], lon=[160, 115, 249, 160, 160.0]
    )
    events["time"] = [str(ORIGIN)] * 4 + ["2007-01-01"]
    moved = STATIONS[:1].assign(lon=104.9, start="2006-01-01", end="")
    stations = pd.concat(
        [STATIONS.assign(start="2004-10-01", end=["2006-01-01"] * 2 + [""] * 4), moved]
    )
    rows = [
        (e, s, 0.0) for e in [*events.event, "lost"] for s in "ABCDEFG"[: 4 if e == "few" else 7]
    ]
    with pytest.warns(cvm.BasinCVMWarning):
        rays = teleseismic.make_rays(
            pd.DataFrame(rows, columns=["event", "station", "time"]),
            stations,
            events,
            CRS,
            replacement_velocity=None,
        )
    assert rays.groupby("event").size().to_dict() == {"good": 6, "later": 5}
    assert np.ptp(rays.x[rays.station == "A"]) > 2e5
    assert sorted(rays.attrs["notes"]) == [
        "left out 1 pick(s) outside a station's deployment: B",
        "left out 4 pick(s) at unknown stations: G",
        "left out 4 pick(s) of events with under 5 stations: few",
        "left out 6 pick(s) of events at 142 to 148 degrees: caustic",
        "left out 6 pick(s) of events within 20 degrees: near",
        "left out 7 pick(s) of unknown events: lost",
    ]
    with pytest.raises(cvm.InputError, match="depths look like km"):
        teleseismic.make_rays(
            rays,
            STATIONS,
            EVENTS.rename(columns={"depth (km)": "depth"}),
            CRS,
            replacement_velocity=None,
        )


def records(predicted, noise, seed=0):
    random, stream = np.random.default_rng(seed), obspy.Stream()
    for n, (arrival, late) in enumerate(zip(predicted, LATE, strict=True)):
        rate, before = [10, 20, 25][n % 3], random.uniform(19, 21)
        t = np.arange(60 * rate) / rate - before - late
        data = np.sin(6.5 * t) * np.exp(-((t - 1) ** 2)) + 0.5 * np.sin(9 * t) * np.exp(
            -((t - 3) ** 2)
        )
        data = (n + 1) * (data + noise * np.sqrt(rate / 10) * random.normal(size=len(t)))
        header = {"station": "ABCDEF"[n], "channel": "BHZ", "sampling_rate": rate}
        stream += obspy.Trace(data, header | {"starttime": ORIGIN + arrival.time - before})
    return stream


def test_delays_to_a_fraction_of_a_sample(predicted, tmp_path):
    records(predicted, 0).write(tmp_path / "a.mseed", "MSEED")
    picks = teleseismic.measure_delays(tmp_path / "a.mseed", STATIONS, EVENTS)
    np.testing.assert_allclose(picks.residual, LATE - LATE.mean(), atol=0.003)
    assert len(teleseismic.make_rays(picks, STATIONS, EVENTS, CRS, replacement_velocity=None)) == 6


def test_the_errors_of_delays_match_their_scatter(predicted):
    picks = pd.concat(
        teleseismic.measure_delays(records(predicted, 0.12, seed), STATIONS, EVENTS)
        for seed in range(15)
    )
    assert 0.65 < np.std((picks.residual - np.tile(LATE - LATE.mean(), 15)) / picks.sigma) < 1.4


def test_poor_traces_are_rejected_with_their_cause(predicted):
    stream = records(predicted, 0.02)
    stream[1].data *= -1
    stream[3].data = np.random.default_rng(0).normal(size=len(stream[3]))
    stream[4].trim(endtime=stream[4].stats.starttime + 22)
    with pytest.warns(cvm.BasinCVMWarning):
        picks = teleseismic.measure_delays(stream, STATIONS, EVENTS)
    np.testing.assert_allclose(picks.residual, LATE[[0, 2, 5]] - LATE[[0, 2, 5]].mean(), atol=0.01)
    notes = " ".join(picks.attrs["notes"])
    assert all(
        own in notes for own in ["reversed: east at B", "poorly: east at D", "window: east at E"]
    )


def test_fmtt_files(write):
    files = [
        write("otimes.dat", "1 0.1 0.05\n0 0 0\n1 -0.2 5E-02\n1 0.2 0.05\n"),
        write("receivers.dat", "1\n2 AN ARRAY\n0.292 -35.4 147.0 a\n0.1 -35.5 146.2 b\n"),
        write("sources.dat", "1\n2\n-6.2 150.5 50\n P\n8.1 94.1 17\n PcP\n"),
    ]
    picks, stations, events = teleseismic.read_fmtt(*files)
    assert picks[["event", "station", "residual"]].values.tolist() == [
        [1, "a", 0.1],
        [2, "a", -0.2],
        [2, "b", 0.2],
    ]
    assert (stations.z[0], stations.lon[1], events.phase[1], events["depth (m)"][0]) == (
        292,
        146.2,
        "PcP",
        5e4,
    )
    with pytest.raises(cvm.InputError, match="1 rows do not suit 2 sources"):
        teleseismic.read_fmtt(write("short.dat", "1 0.1 0.05\n"), *files[1:])


def test_the_real_residuals(data, expected):
    picks = teleseismic.read_fmtt(
        *(data / "teleseismic" / f"{n}.dat" for n in ("otimes", "receivers", "sources"))
    ).picks
    assert len(picks) == expected["teleseismic"]["picks"]
    assert np.sqrt(np.mean(picks.residual**2)) == pytest.approx(expected["teleseismic"]["rms"])


def test_slips_of_unit_and_of_type_are_named():
    rays = random_rays()
    with pytest.warns(cvm.BasinCVMWarning, match="residuals in seconds"):
        result = teleseismic.invert(rays.assign(residual=1000 * rays.residual), *BLOCKS)
    with pytest.raises(cvm.InputError, match="z_edges span 4.1 m, which looks like km"):
        teleseismic.invert(rays, X, Y, Z / 1000, VP)
    with pytest.raises(cvm.InputError, match="to_volume"):
        cvm.Material(5000, perturbation=result)


def test_the_colours_reach_the_greatest_anomaly():
    result = teleseismic.invert(random_rays(), *BLOCKS, offsets=3)
    result["dvp"][1, 10, 9] = -0.3
    assert cvm.plot.tomography_slice(result, -1000).collections[0].get_clim() == (-30, 30)
    assert cvm.plot.tomography_slice(result, -1000, vmin=-5).collections[0].get_clim() == (-5, 30)
