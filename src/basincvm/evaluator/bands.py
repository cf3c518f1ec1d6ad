"""A spectrum cut into bands of two octaves, each with one periodic block of noise.

`random_field` fills space with overlapping pieces of these blocks. They hold the coefficients of
B-splines: quadratic ones across, and quintic ones down. Stored models depend on every number here.
"""

import math
import threading
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from basincvm.core.arrays import Array
from basincvm.evaluator.random_field import FADE, HEIGHT, LANES, OVERLAP, WIDTH, Bands, scrambled
from basincvm.materials.von_karman import Spectrum

_ACROSS, _DOWN = 5, 3  # nodes to a band's shortest wavelength
_FLAT = 5.0  # a band that ends below this scaled wavenumber resolves the spectrum's corner
_lock = threading.Lock()


class _Band(NamedTuple):
    top: float  # the greatest wavenumber, scaled by the correlation lengths
    step: float  # between nodes across, in metres
    octave: int  # nodes down are 2^octave times as far apart as the finest


def bands_of(spectrum: Spectrum) -> Bands:
    """They do not depend on the seed, so the members of an ensemble share them."""
    with _lock:
        return _made(spectrum)


@lru_cache(maxsize=2)
def _made(spectrum: Spectrum) -> Bands:
    bands = _cut(spectrum)
    blocks = np.empty((len(bands), WIDTH + 2, WIDTH + 2, HEIGHT + LANES), np.int16)
    scales = np.empty(len(bands))
    for number, band in enumerate(bands):
        power = _power(spectrum, band, is_first=number == 0, is_last=band is bands[-1])
        block = _noise(power, number)
        scales[number] = max(np.abs(block).max(), 1e-20) / (2**15 - 1)
        blocks[number] = np.pad(
            np.rint(block / scales[number]), [(0, 2), (0, 2), (0, LANES)], "wrap"
        )
    _, steps, octaves = map(np.array, zip(*bands, strict=True))
    return Bands(blocks.reshape(len(bands), -1), scales, steps, octaves, spectrum.shortest / _DOWN)


def _cut(spectrum: Spectrum) -> list[_Band]:
    """From the finest to the coarsest."""
    octave = min(0, -math.ceil(math.log2(spectrum.horizontal / spectrum.vertical) - 1e-9))
    bands: list[_Band] = []
    while not bands or bands[-1].top > _FLAT:
        top = spectrum.cutoff * spectrum.vertical / 2**octave
        wavelength = max(2 * math.pi * spectrum.horizontal / top, spectrum.shortest)
        bands.append(_Band(top, wavelength / _ACROSS, max(octave, 0)))
        octave += 2
    return bands


def _cycles() -> tuple[Array, Array, Array]:
    """In a block, along each axis: as far as any band reaches."""
    across, down = (np.arange(-n, n + 1) for n in (WIDTH // _ACROSS + 1, HEIGHT // _DOWN + 1))
    return across[:, None, None], across[:, None], down


def _power(spectrum: Spectrum, band: _Band, is_first: bool, is_last: bool) -> Array:
    """The variance of each of the band's plane waves."""
    i, j, k = _cycles()
    dkh = 2 * math.pi / (WIDTH * band.step)
    dkz = spectrum.cutoff * _DOWN / (HEIGHT * 2**band.octave)
    kh, kz = dkh * np.hypot(i, j), dkz * k
    scaled = np.hypot(kh * spectrum.horizontal, kz * spectrum.vertical)
    share = (1.0 if is_first else _below(scaled / band.top)) - (
        0.0 if is_last else _below(4 * scaled / band.top)
    )
    # A wave on the cutoff counts by the part of its cell that lies inside.
    size = np.hypot(kh, kz)
    cell = np.hypot(kh * dkh, kz * dkz) / np.maximum(size, 1e-300)
    inside = np.clip(0.5 + (spectrum.cutoff - size) / np.maximum(cell, min(dkh, dkz)), 0, 1)
    power = spectrum.power(kh, kz) * share * inside * (dkh * dkh * dkz / (2 * math.pi) ** 3)
    return _sharpened(power)


def _below(ratio: Array) -> Array:
    """Falls smoothly from 1 to 0 over the octave that ends at a `ratio` of 1."""
    return np.sin(math.pi / 2 * np.clip(2 - 2 * ratio, 0, 1)) ** 2


def _sharpened(power: Array) -> Array:
    """Fading pieces in and out blurs their spectrum. This undoes it, to second order."""
    across, down = (  # the blur's variance, in cycles to a block
        size**2 / (16 * fade * (size - fade)) for size, fade in [(WIDTH, OVERLAP), (HEIGHT, FADE)]
    )
    sharp = power.copy()
    for axis, blur in enumerate([across, across, down]):
        sharp -= blur / 2 * (np.roll(power, 1, axis) - 2 * power + np.roll(power, -1, axis))
    sharp = sharp.clip(0)
    return sharp * (power.sum() / sharp.sum()) if power.any() else power


def _noise(power: Array, number: int) -> Array:
    """Only the phases are random, so that a block has just the spectrum that it should."""
    from scipy.fft import irfftn

    i, j, k = _cycles()
    draws = scrambled(number * power.size, power.size).reshape(power.shape)
    phase = 2 * math.pi * (draws - draws[::-1, ::-1, ::-1])  # odd, as the field is real
    spline = (np.sinc(i / WIDTH) * np.sinc(j / WIDTH)) ** 3 * np.sinc(k / HEIGHT) ** 6
    waves = np.zeros((WIDTH, WIDTH, k.max() + 1), complex)
    waves[i, j, k[k >= 0]] = (np.sqrt(power) / spline * np.exp(1j * phase))[..., k >= 0]
    return irfftn(waves, (WIDTH, WIDTH, HEIGHT), norm="forward")
