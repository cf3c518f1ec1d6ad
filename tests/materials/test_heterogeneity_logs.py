"""The spectrum of synthetic logs whose truth is known, and of real ones."""

import numpy as np
import pytest
from scipy import fft, signal, special
from scipy.ndimage import uniform_filter1d
from worlds import CRS, X0, Y0

import basincvm as cvm

from_logs = cvm.Heterogeneity.from_logs
NAMES = "sigma", "vertical", "hurst"


def noise(random, count, step, sigma, length, hurst):
    """By circulant embedding of von Karman's covariance, which the fit never uses."""
    size = fft.next_fast_len(2 * count)
    lag = np.minimum(np.arange(size), size - np.arange(size)).clip(1e-60) * step / length
    covariance = 2 ** (1 - hurst) / special.gamma(hurst) * lag**hurst * special.kv(hurst, lag)
    gain = np.sqrt(fft.rfft(covariance).real.clip(0))
    return sigma * fft.irfft(fft.rfft(random.standard_normal(size)) * gain, size)[:count]


def field_log(random, truth, metres=2400):
    """With compaction, a tool of 1.2 m, 1.5% of noise, dropouts and a washout."""
    md = 300 + np.arange(0, metres, 0.15)
    vp = 2000 * (md / 300) ** 0.3 * np.exp(noise(random, len(md), 0.15, *truth))
    vp, md = 1 / uniform_filter1d(1 / vp, 8)[::4], md[::4]
    vp *= 1 + 0.015 * random.standard_normal(len(vp))
    vp[random.random(len(vp)) < 0.02] = np.nan
    vp[(start := random.integers(len(vp))) : start + 100] = np.nan
    return cvm.Log(md, vp)


def scores(found, truth):
    return [
        (getattr(found, n) - own) / found.errors[n] for n, own in zip(NAMES, truth, strict=True)
    ]


@pytest.mark.filterwarnings("ignore:the logs do not show")  # as is right for a few of the fits
def test_the_errors_are_true_despite_trend_gaps_noise_and_tool():
    random, truth = np.random.default_rng(1), (0.06, 30, 0.3)
    fits = [
        from_logs([field_log(random, truth) for _ in range(4)], 300, 40, tool=1.2)
        for _ in range(25)
    ]
    z = np.array([scores(own, truth) for own in fits])
    assert (np.abs(z.mean(axis=0)) < 0.6).all()
    assert ((z.std(axis=0) > 0.55) & (z.std(axis=0) < 1.4)).all()
    assert np.median([own.errors["hurst"] for own in fits]) < 0.05
    assert (fits[0].horizontal, fits[0].shortest) == (300, 40)
    assert any("taken as vertical" in note for note in fits[0].notes)


def test_wells_that_differ_widen_the_errors():
    def fit(sigmas):
        random = np.random.default_rng(2)
        return from_logs([field_log(random, (own, 20, 0.3)) for own in sigmas], 300, 40, tool=1.2)

    alike, unlike = fit([0.0583] * 12), fit([0.02, 0.08] * 6)
    assert unlike.errors["sigma"] > 3 * alike.errors["sigma"]
    assert abs(unlike.sigma - 0.0583) < 2 * unlike.errors["sigma"]


@pytest.mark.parametrize("shortest", [1, 7])
def test_slanted_wells_give_back_the_field_of_a_layered_model(shortest):
    units = [
        cvm.Unit(f"u{n}", -310 * n, cvm.Material(cvm.Gradient(2200 + 900 * (n % 2), 0.3)))
        for n in range(1, 9)
    ]
    smooth, rough = (
        cvm.Model(CRS, 0, units, cvm.Material(5000), heterogeneity=own)
        for own in (None, cvm.Heterogeneity(0.05, 400, 25, 0.2, shortest, seed=3))
    )
    md, logs = np.arange(5, 3500, 0.4), []
    for n in range(12):
        well = cvm.Well(
            f"w{n}", X0 + 5e3 * n, Y0, 0, md=[0, 4000], inclination=[30] * 2, azimuth=[70] * 2
        )
        logs.append(cvm.Log(md, rough.query(*well.position(md)).vp).along(well))
    found = from_logs(logs, 400, 20, trend=smooth, tool=0)
    assert np.abs(scores(found, (0.05, 25, 0.2))).max() < 2.5
    assert found.errors["sigma"] < 0.004
    assert any("a filter" in note for note in found.notes) == (shortest == 7)
    with pytest.raises(cvm.InputError, match="heterogeneity of its own"):
        from_logs(logs, 400, 20, trend=rough)
    model = cvm.Model(CRS, 0, [], cvm.Material(5000), heterogeneity=found)
    assert any("12 log(s)" in note for note in model.notes)


def test_a_length_that_the_logs_cannot_show_warns():
    log = field_log(np.random.default_rng(0), (0.1, 2000, 0.3))
    with pytest.warns(cvm.BasinCVMWarning, match="levels off"):
        from_logs(log, 300, 40, tool=1.2, longest=100)


def test_logs_that_cannot_be_fitted():
    random, md = np.random.default_rng(0), np.arange(3000.0)
    good = field_log(random, (0.05, 10, 0.3))
    short = cvm.Log(md[:5], 3000 + md[:5], well="stub")
    for logs, options, words in [
        ([], {}, "one or more Log"),
        ("logs", {}, "one or more Log"),
        (field_log(random, (0.05, 10, 0.3), 70), {}, "scales that a spectrum needs"),
        (cvm.Log(md, np.full(3000, np.nan)), {}, "hold no Vp"),
        (cvm.Log(md, np.full(3000, 3000.0)), {}, "smooth"),
        (good, {"tool": -1}, "tool is the length"),
        (good, {"trend": 3000}, "trend must be a Model"),
        (good, {"trend": cvm.Model(CRS, 0, [], cvm.Material(5000))}, "needs x, y and z"),
    ]:
        with pytest.raises(cvm.InputError, match=words):
            from_logs(logs, 300, 40, **options)
    with pytest.warns(cvm.BasinCVMWarning, match="too short or broken to use: stub"):
        from_logs([good, short], 300, 40, tool=1.2)


def test_the_north_sea_fit_follows_the_logs_own_periodogram(data):
    logs = cvm.read_logs(data / "northsea" / "sonic")
    with pytest.warns(cvm.BasinCVMWarning, match="levels off"):
        found, spectra = from_logs(logs, 500, 40), []
    for log in logs:
        values = np.log(log.vp)
        for part in np.split(values, np.arange(512, len(values), 512))[:-1]:
            if (known := np.isfinite(part)).mean() > 0.98 and np.ptp(log.z) > 0.98 * np.ptp(log.md):
                part = np.interp(np.arange(512), np.flatnonzero(known), part[known])
                frequency, power = signal.periodogram(part, 1 / 0.608, "hann", detrend="linear")
                spectra.append(power / 2)
    a, hurst = found.vertical, found.hurst
    level = 2 * np.sqrt(np.pi) * a * special.gamma(hurst + 0.5) / special.gamma(hurst)
    fitted = found.sigma**2 * level / (1 + (2 * np.pi * frequency * a) ** 2) ** (hurst + 0.5)
    ratio = np.mean(spectra, axis=0) / fitted
    for first in (3, 6, 12, 24):  # wavelengths from 100 to 6 m
        assert 0.75 < ratio[first : 2 * first].mean() < 1.25
    assert len(found.inputs) == 30
