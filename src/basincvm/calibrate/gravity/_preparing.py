"""Before the inversion: the regional field, and a section to start from."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from basincvm.calibrate._section import Section
from basincvm.calibrate.gravity._data import Reflections
from basincvm.core.arrays import Array, finite, number, one_each
from basincvm.core.errors import InputError, check_choice, warn
from basincvm.core.extras import optional
from basincvm.core.times import TimeDepth

_LEAST_RESIDUAL = 0.1


class Separated(NamedTuple):
    """A gravity profile as its regional field and what is left, in mGal."""

    regional: Array
    residual: Array


def separate(
    x: ArrayLike,
    mgal: ArrayLike,
    method: str = "wavelet",
    order: int = 3,
    wavelet: str = "sym4",
    *,
    wavelength: float | None = None,
) -> Separated:
    """Split a profile into a regional field and the residual.

    By "wavelet" the regional is the approximation of that `order`: wavelengths beyond about
    2^(order + 1) times the mean spacing of the stations. It is averaged over all shifts, so it does
    not depend on where the line starts. Give that `wavelength` in metres instead, at about five
    times the width of the basin, and it does not depend on the stations either. By "polynomial" it
    is the best fit of that degree. It warns if the regional takes nearly everything.
    """
    check_choice("method", method, ["wavelet", "polynomial"])
    x = finite("x", x).ravel()
    mgal = one_each("mgal", finite("mgal", mgal), len(x))
    if type(order) is not int or order < (method == "wavelet"):
        raise InputError(f"order is a small whole number, not {order!r}")
    if wavelength is not None and method != "wavelet":
        raise InputError("a wavelength is for method='wavelet'")
    needed = order + 2 if method == "polynomial" else 4 if wavelength else 2 ** (order + 1)
    if len(x) < needed or (np.diff(x) <= 0).any():
        raise InputError(f"order {order} needs {needed} or more stations, in ascending order of x")
    spacing = np.ptp(x) / (len(x) - 1)
    if method == "polynomial":
        regional, remedy = np.polynomial.Polynomial.fit(x, mgal, order)(x), "Give a lower order."
    else:
        if wavelength is not None:
            if not 4 * spacing <= number("wavelength", wavelength) <= 100 * np.ptp(x):
                raise InputError(
                    f"wavelength is in metres, from {4 * spacing:.3g} to {100 * np.ptp(x):.3g} here"
                )
            order = int(np.ceil(np.log2(wavelength / spacing) - 1e-9)) - 1
            spacing = wavelength / 2 ** (order + 1)
        regional = _approximation(x, mgal, spacing, order, wavelet)
        remedy = (
            f"It holds all wavelengths over {2 ** (order + 1) * spacing:.0f} m; give a wavelength "
            "of about five times the width of the basin."
        )
    # A straight trend is regional by any account.
    left, curved = mgal - regional, mgal - np.polynomial.Polynomial.fit(x, mgal, 1)(x)
    if np.std(left) < _LEAST_RESIDUAL * np.std(curved) and np.ptp(curved) > 1e-6:
        warn(
            f"the regional takes nearly everything: of {np.ptp(curved):.3g} mGal about a straight "
            f"trend, {np.ptp(left):.2g} are left. {remedy}"
        )
    return Separated(regional, left)


def _approximation(x: Array, mgal: Array, spacing: float, order: int, wavelet: str) -> Array:
    pywt = optional("pywt", "calibrate")
    check_choice("wavelet", wavelet, pywt.wavelist(kind="discrete"))
    even = np.linspace(x[0], x[-1], round(np.ptp(x) / spacing) + 1)
    # The transform wraps around. Turning the profile about each end continues its trend.
    margin = 2**order * pywt.Wavelet(wavelet).dec_len
    ends = margin, margin + -len(even) % 2**order
    padded = np.pad(np.interp(even, x, mgal), ends, "reflect", reflect_type="odd")
    smooth = pywt.mra(padded, wavelet, order, transform="swt")[0][margin : margin + len(even)]
    return np.interp(x, even, smooth)


def starting_section(
    reflections: Sequence[Reflections],
    time_depth: TimeDepth,
    x: ArrayLike,
    rho: ArrayLike | None = None,
    **options: Any,
) -> Section:
    """A section with nodes at `x`, from zero-offset times of each layer from the top down.

    Times count from the ground, and the curve converts them to depths below its own time zero.
    Beyond its picks each base runs level. Each layer's Vp is the curve's mean across it.
    `options` are the `topography`, `line` and `crs` of `Section`.
    """
    x = finite("x", x)
    ground = Section({"any": (x, -1e5)}, 1e3, **options).topography(x)
    bases, above = dict[str, tuple[Array, Array]](), ground
    times = [np.zeros(len(x))]
    for own in reflections:
        if own.offset.any() or own.layer in bases:
            raise InputError(f"{own.layer}: give one set of zero-offset times for each layer")
        order = np.argsort(own.x)
        times.append(np.interp(x, own.x[order], own.twt[order]))
        z = ground + time_depth(times[-1]) - time_depth(0.0)
        if count := np.count_nonzero(z > above):
            warn(f"{own.layer}: {count} node(s) above the layer's top were lowered to it")
        bases[own.layer] = x, (above := np.minimum(z, above))
    means = np.mean([*times, times[-1] + 0.2], axis=1)
    if (np.diff(means) <= 0).any():
        raise InputError("list the reflections from the top down")
    vp = -2 * np.diff(time_depth(means)) / np.diff(means)
    return Section(bases, vp, rho=rho, **options)
