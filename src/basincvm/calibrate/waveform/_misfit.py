"""The paper's measure of how far two sets of seismograms differ (its eqs. 12, 13 and 15)."""

import numpy as np
from scipy import fft

from basincvm.core.arrays import Array


class Misfit:
    """Of traces (component, ..., time), radial and then vertical, that taper to zero at both ends.

    `shift` is the delay of the synthetic that best fits the vertical, and `waveform` is
    1 - 2 (o . s) / (o . o + s . s) of each component after that shift.
    """

    def __init__(self, observed: Array, synthetic: Array, dt: float, max_shift: float) -> None:
        reach, self.count = int(max_shift / dt) + 1, observed.shape[-1]
        self.size = fft.next_fast_len(self.count + reach + 2, real=True)
        self.synthetic, self.spectra = synthetic, fft.rfft(observed, self.size)
        self.rate = 2j * np.pi * fft.rfftfreq(self.size, dt)
        lags = np.arange(-reach, reach + 1)
        cross = fft.irfft(self.spectra[1].conj() * fft.rfft(synthetic[1], self.size), self.size)
        self.shift = first = (lags[cross[..., lags].argmax(axis=-1)] * dt).clip(
            -max_shift, max_shift
        )
        for _ in range(3):  # Newton's steps, to a small part of a sample
            slope, bend = (self._product(order)[1] for order in (1, 2))
            self.shift = (self.shift - slope / np.minimum(bend, -1e-30)).clip(
                first - dt, first + dt
            )
            self.shift = self.shift.clip(-max_shift, max_shift)
        self.is_peak = (bend < 0) & (np.abs(self.shift) < max_shift)
        self.energy = (observed**2 + synthetic**2).sum(axis=-1) + 1e-30
        self.waveform = 1 - 2 * self._product(0) / self.energy

    def by_synthetic(self, by_shift: Array, by_waveform: Array) -> Array:
        """The gradient of a function of `shift` and `waveform`, from its gradients by those."""
        factor = by_waveform / self.energy
        found = (
            2
            * factor[..., None]
            * ((1 - self.waveform)[..., None] * self.synthetic - self._moved(0))
        )
        by_shift = by_shift - 2 * (factor * self._product(1)).sum(axis=0)
        by_slope = by_shift * self.is_peak / -np.minimum(self._product(2)[1], -1e-30)
        found[1] += by_slope[..., None] * self._moved(1)[1]
        return found

    def _moved(self, order: int) -> Array:
        """The observed traces delayed by the shift, differentiated by it `order` times."""
        factors = (-self.rate) ** order * np.exp(-self.rate * self.shift[..., None])
        return fft.irfft(self.spectra * factors, self.size)[..., : self.count]

    def _product(self, order: int) -> Array:
        return (self._moved(order) * self.synthetic).sum(axis=-1)


def objective(shift: Array, waveform: Array, weights: tuple[float, float]) -> float:
    return float(weights[0] * rms(shift) + weights[1] * rms(waveform))


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
