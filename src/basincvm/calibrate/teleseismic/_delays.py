"""Relative arrival times by multi-channel cross-correlation (VanDecar and Crosson, 1990)."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import fft
from scipy.interpolate import CubicSpline
from scipy.signal.windows import tukey

from basincvm.calibrate._catalogues import deployed, read_events, read_stations, read_waveforms
from basincvm.calibrate._earth import Catalogue, Waveforms, arrivals
from basincvm.calibrate.teleseismic._rays import Losses
from basincvm.core.arrays import Array, finite
from basincvm.core.errors import InputError
from basincvm.core.extras import optional

if TYPE_CHECKING:
    from obspy import Trace, UTCDateTime

Signal = Callable[[Array], Array]  # of seconds after the predicted arrival


def measure_delays(
    waveforms: Waveforms,
    stations: Catalogue,
    events: Catalogue,
    *,
    band: tuple[float, float] = (0.5, 2.0),
    window: tuple[float, float] = (-3.0, 7.0),
    max_shift: float = 1.5,
    min_correlation: float = 0.7,
) -> pd.DataFrame:
    """Picks for `make_rays`: event, station, residual against iasp91, sigma and correlation.

    Parameters
    ----------
    waveforms
        An ObsPy Stream, or the names of files. Vertical components are used, at any sampling rates.
    stations, events
        As in `make_rays`. Each event needs its origin time.
    band, window
        The filter in Hz, and the seconds about the predicted arrival that are compared.
    max_shift
        The most by which two stations can differ, in seconds.
    min_correlation
        With the stack of the other traces. Poorer traces, and reversed ones, are left out.
    """
    stream, stations, events = (
        read_waveforms(waveforms),
        read_stations(stations),
        read_events(events, dated=True),
    )
    if (
        not 0 < finite("band", band)[0] < band[1]
        or window[1] - window[0] < 2 / band[0]
        or max_shift <= 0
    ):
        raise InputError(
            "band and window must ascend, with two of the longest periods in the window"
        )
    utc, losses, parts = optional("obspy", "calibrate").UTCDateTime, Losses("trace"), []
    traces: dict[str, list[Trace]] = {}
    for trace in stream.select(component="Z"):
        traces.setdefault(trace.stats.station, []).append(trace)
    for name in traces.keys() - set(stations["station"]):
        losses.add("at unknown stations", [name], len(traces[name]))
    span = window[0] - 2 * max_shift, window[1] + 2 * max_shift
    for name, event in events.iterrows():
        present = deployed(stations, event)
        if not len(present := present[present.index.isin(traces)]):
            continue
        lon, lat = present[["lon", "lat"]].to_numpy().T
        times = arrivals(event, lon, lat, event.get("phase", "")).time
        if np.isnan(times).any():
            losses.add("of a phase that iasp91 lacks at that distance", [name], len(times))
            continue
        signals = {}
        for station, time in zip(present.index, times, strict=True):
            found = _signal(traces[station], utc(event["time"].to_pydatetime()) + time, span, band)
            if isinstance(found, str):
                losses.add(found, [f"{name} at {station}"])
            elif found is not None:
                signals[station] = found
        at = np.arange(*window, 1 / (25 * band[1]))
        while len(signals) >= 3:
            table = _correlated(list(signals.values()), at, max_shift).assign(
                event=name, station=list(signals)
            )
            if table["correlation"].min() >= min_correlation:
                parts.append(table[["event", "station", "residual", "sigma", "correlation"]])
                break
            worst = table.loc[table["correlation"].idxmin()]
            cause = (
                "that are reversed"
                if worst["correlation"] <= -min_correlation
                else "that correlate poorly"
            )
            losses.add(cause, [f"{name} at {worst['station']}"])
            del signals[worst["station"]]
        else:
            losses.add("of events with under 3 good ones", [name] * len(signals))
    return losses.table(parts)


def _signal(
    traces: list["Trace"], time: "UTCDateTime", span: tuple[float, float], band: tuple[float, float]
) -> Signal | str | None:
    """None if the station has no record of the event; text if its record cannot serve."""
    start, end = time + span[0], time + span[1]
    met = [own for own in traces if own.stats.starttime < end and own.stats.endtime > start]
    if not met:
        return None
    if len({own.id for own in met}) > 1:
        return "with several vertical channels"
    own = met[0].slice(start - 10 / band[0], end + 10 / band[0]).copy()
    if own.stats.starttime > start or own.stats.endtime < end or np.ma.is_masked(own.data):
        return "with a gap in the window"
    if own.stats.sampling_rate < 4 * band[1]:
        return "sampled too slowly for the band"
    if not 0 < np.ptp(own.data) < np.inf:
        return "that are dead"
    own.detrend().taper(0.5, max_length=1 / band[0])
    own.filter("bandpass", freqmin=band[0], freqmax=band[1], corners=2, zerophase=True)
    return CubicSpline(own.times() + (own.stats.starttime - time), own.data)


def _correlated(signals: list[Signal], at: Array, most: float) -> pd.DataFrame:
    count, step, taper = len(signals), at[1] - at[0], tukey(len(at), 0.2)
    delays, size = np.zeros(count), fft.next_fast_len(2 * len(at))
    # Cutting the windows again at the new times removes their pull towards no delay.
    for reach in (most, most / 2, most / 4, most / 4):
        rows = (
            np.array([signal(at + own) for signal, own in zip(signals, delays, strict=True)])
            * taper
        )
        spectra = fft.rfft(rows := rows / np.linalg.norm(rows, axis=1, keepdims=True), size)
        lags = np.arange(-int(reach / step) - 2, int(reach / step) + 3)
        pairs = np.array([_peak(fft.irfft(own * spectra.conj(), size)[:, lags]) for own in spectra])
        pairs = step * (pairs + lags[0])
        # The least-squares times are the rows' means. A median first resists skipped cycles.
        change = np.median(pairs, axis=1) if reach == most else pairs.mean(axis=1)
        delays = (delays + change - np.median(delays + change)).clip(-2 * most, 2 * most)
    others = rows.sum(axis=0) - rows
    others /= np.linalg.norm(others, axis=1, keepdims=True)
    wide = np.arange(-int(most / step), int(most / step) + 1)
    against = fft.irfft(spectra * fft.rfft(others, size).conj(), size)[:, wide].min(axis=1)
    fit = (rows * others).sum(axis=1)
    closure = ((pairs - change[:, None] + change) ** 2).sum(axis=1) / (count - 2)
    # Closure misses noise that shifts one trace against all others alike. What the stack leaves of
    # a trace gives the spectrum of that noise, and so how much of it looks like the stack's slope.
    slope = np.gradient(others, step, axis=1)
    noise = np.abs(fft.rfft(rows - fit[:, None] * others, size)) ** 2
    jitter = 2 * (noise * np.abs(fft.rfft(slope, size)) ** 2).sum(axis=1) / size / (taper**2).sum()
    jitter /= (fit.clip(0.1) * (slope**2).sum(axis=1)) ** 2
    error = np.sqrt(closure / count + jitter).clip(1e-3)
    correlation = np.where(-against > fit, against, fit)
    return pd.DataFrame(
        {"residual": delays - delays.mean(), "sigma": error, "correlation": correlation}
    )


def _peak(curves: Array) -> Array:
    """The fractional index of each row's top, by a parabola."""
    n = curves[:, 1:-1].argmax(axis=1) + 1
    before, top, after = (curves[np.arange(len(n)), n + k] for k in (-1, 0, 1))
    return n + (0.5 * (after - before) / np.maximum(2 * top - before - after, 1e-12)).clip(-1, 1)
