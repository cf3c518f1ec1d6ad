import numpy as np
import propagator
import pytest
import worlds
from hypothesis import given, settings
from hypothesis import strategies as st
from worlds import X0, Y0

import basincvm as cvm
from basincvm.calibrate import Section, waveform

pytestmark = pytest.mark.filterwarnings("ignore:Vp/Vs is under 1.5")

H, VS = np.array([300.0, 1200, 2000, 1500]), np.array([600.0, 1250, 1700, 2200, 3180])
VP, RHO = VS * [2.2, 1.76, 1.71, 1.45, 1.73], np.array([1700.0, 2200, 2400, 2500, 2800])
P, DT = 7.5e-5, 0.05
CHECK = [[2.166953, 2.373455, 1.465801, 0.985617], [2.806862, 3.036371, 3.737015, 7.624341]]


def cells(spacing, width=2000, depth=5500):
    layer = np.searchsorted(np.cumsum(H), np.arange(spacing / 2, depth, spacing))[::-1]
    return [np.tile(own[layer, None], int(width / spacing)) for own in (VP, VS, RHO)]


def misfit(found, expected):
    return np.linalg.norm(found - expected, axis=-1) / np.linalg.norm(expected, axis=-1)


def flat_misfit(spacing, wavelet, receivers=(0, 730, 2000)):
    found = np.array(waveform.plane_wave(*cells(spacing), spacing, P, wavelet, DT, receivers))
    rise = 500 * np.sqrt(VP[-1] ** -2 - P**2)
    expected = [propagator.traces(H, VP, VS, RHO, P, wavelet, DT, rise + P * x) for x in receivers]
    return misfit(found.swapaxes(0, 1), np.array(expected))


def test_the_propagator_has_the_check_values():
    found = propagator.response(H, VP, VS, RHO, P, [0.1, 0.25, 0.5, 1.0])
    np.testing.assert_allclose(abs(found), CHECK, atol=2e-6)


@pytest.mark.slow
def test_the_solver_has_the_check_values():
    wavelet = waveform.ricker(0.45, DT, 240)
    found = waveform.plane_wave(*cells(50, 200), 50, P, wavelet, DT, [100])
    ratio = np.fft.rfft(found)[:, 0, [24, 60, 120, 240]] / np.fft.rfft(wavelet)[[24, 60, 120, 240]]
    np.testing.assert_allclose(abs(ratio), CHECK, rtol=0.05)


@pytest.mark.slow
def test_flat_layers_match_and_converge():
    errors = [flat_misfit(spacing, waveform.ricker(0.5, DT, 40)) for spacing in (100, 50, 25)]
    print(errors)
    assert errors[0].max() < 0.05
    assert errors[2].max() < errors[1].max() / 2 < errors[0].max() / 4
    # The basin reaches both edges, which are no worse than the middle.
    assert np.ptp(errors[0], axis=0).max() < 2e-3


@given(st.floats(-1.3e-4, 1.3e-4), st.floats(130, 1500), st.floats(1.6, 3.5))
@settings(max_examples=12)
def test_a_layer_of_any_thickness_from_either_side(p, thickness, ratio):
    vp, vs, rho = np.array([900 * ratio, 5500]), np.array([900.0, 3100]), np.array([2000.0, 2700])
    section = Section({"a": ([0, 3000], -thickness)}, vp, vs=vs, rho=rho)
    wavelet = waveform.ricker(0.4, DT, 25)
    found = waveform.simulate(section, 100, p, wavelet, DT, [500], depth=2000)
    delay = (2000 - thickness) * np.sqrt(5500.0**-2 - p**2) + abs(p) * (500 if p >= 0 else 2500)
    expected = propagator.traces([thickness], vp, vs, rho, abs(p), wavelet, DT, delay)
    assert misfit(found.to_dataarray().values.ravel(), expected.ravel()) < 0.03


def test_the_free_surface_factors_and_a_snapshot():
    p, wavelet = np.sin(np.radians(20)) / 5501.4, waveform.ricker(1, 0.01, 6)
    rock = Section({"a": ([0, 4000], -100)}, 5501.4, vs=3180, rho=2800)
    found = waveform.simulate(rock, 100, p, wavelet, 0.01, [2000], depth=12_000, snapshots=[2.2])
    assert [found.radial.max(), found.vertical.max()] == pytest.approx(
        [0.78074, 1.85686], rel=0.005
    )
    delay = p * found.x + (12_000 - found.depth) * np.cos(np.radians(20)) / 5501.4
    incident = np.interp(2.2 - delay.T, found.time, wavelet)
    np.testing.assert_allclose(
        found.vertical_field[0], incident * np.cos(np.radians(20)), atol=0.04
    )
    np.testing.assert_allclose(found.radial_field[0], incident * np.sin(np.radians(20)), atol=0.04)


def edge(margin=0):
    x = [-margin - 1, 0, 4000, 9000, 12_000 + margin]
    return Section(
        {"a": (x, [0, 0, 0, -900, -900]), "b": (x, [0, 0, -200, -2500, -2500])},
        [2400, 3400, 5500],
        vs=[800, 1800, 3180],
    )


@pytest.mark.parametrize("p", [P, -P])
def test_a_basin_that_reaches_the_edge_has_no_artefacts(p):
    wavelet, receivers = waveform.ricker(0.3, DT, 45), [1000, 7000, 11_500]
    near = waveform.simulate(edge(), 150, p, wavelet, DT, receivers).to_dataarray()
    far = waveform.simulate(edge(60_000), 150, p, wavelet, DT, receivers).to_dataarray()
    errors = misfit(near.values[..., :750], far.values[..., 90:840])  # 4.5 s later
    print(errors)
    assert errors.max() < 0.05


@pytest.mark.slow
def test_a_long_run_stays_stable():
    found = waveform.simulate(edge(), 200, P, waveform.ricker(0.3, 0.2, 1500), 0.2, [3000, 10_000])
    peaks = abs(found.to_dataarray()).values.reshape(4, 10, -1).max(axis=(0, 2))
    assert peaks[1:].max() < 0.02 * peaks[0]
    assert peaks[-1] < 2e-3 * peaks[0]


def test_a_section_cut_from_a_model():
    fill, rock = cvm.Material(2400, 1000, 2100), cvm.Material(5500, 3100, 2700)
    model = worlds.basin(units=[cvm.Unit("fill", worlds.base, fill)], basement=rock)
    line, rest = (
        [(X0, Y0), (X0 + 6000, Y0 + 2000)],
        (80, P, waveform.ricker(0.6, DT, 20), DT, [900, 5000]),
    )
    cut = waveform.simulate(model, *rest, line=line, depth=1600)
    layered = waveform.simulate(Section.from_model(model, line, 3000), *rest, depth=1600)
    assert misfit(cut.to_dataarray().values, layered.to_dataarray().values).max() < 0.02


def test_warnings_and_errors():
    wavelet, (vp, vs, rho) = waveform.ricker(0.5, DT, 8), cells(200, 600)
    with pytest.warns(
        cvm.BasinCVMWarning, match=r"cells to a wavelength. Five need a spacing of 1\d\d m"
    ):
        waveform.plane_wave(vp, vs, rho, 200, P, wavelet, 0.05, [0])
    with pytest.warns(cvm.BasinCVMWarning, match="under 1.5"):
        waveform.plane_wave(vp, vs, rho, 50, P, wavelet, DT, [0])
    with pytest.warns(cvm.BasinCVMWarning, match="z ascends"):
        waveform.plane_wave(vp[::-1], vs[::-1], rho[::-1], 50, P, wavelet, DT, [0])
    for given_, message in [
        ((vp, vs, rho, 50, 0.075, wavelet, DT, [0]), "it is in s/m"),
        ((vs, vp, rho, 50, P, wavelet, DT, [0]), "swapped"),
        ((vp, 0 * vs, rho, 50, P, wavelet, DT, [0]), "solid"),
        ((vp, vs, rho, 50, P, wavelet, DT, [151]), "150 m long"),
        ((vp, vs[1:], rho, 50, P, wavelet, DT, [0]), "one shape"),
    ]:
        with pytest.raises(cvm.InputError, match=message):
            waveform.plane_wave(*given_)
