"""Random small-scale changes of velocity and density."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from basincvm.core.arrays import Array, number
from basincvm.core.errors import InputError, about, warn
from basincvm.core.files import InputFile
from basincvm.core.log import Log
from basincvm.materials.depth import DepthTable, Sampled
from basincvm.materials.log_spectrum import Trend, fit_spectrum
from basincvm.materials.tabulate import sample
from basincvm.materials.von_karman import Spectrum

_MOST_SIGMA = 0.5
_DEEPEST = 100e3  # m, to which a function of depth is followed


@dataclass(frozen=True)
class Heterogeneity:
    """A von Karman random field xi. Vp and Vs are multiplied by 1 + xi, density by 1 + 0.8 xi.

    It is one function of position, whatever the grid. Its spectrum is proportional to
    ``(1 + (kh horizontal)^2 + (kz vertical)^2)^-(hurst + 1.5)``, with k in rad/m.

    Parameters
    ----------
    sigma
        The standard deviation of the whole spectrum, as a fraction: 0.05 for 5%. It may be a
        `DepthTable` or a function of depth below the ground. The field's own is less; see `share`.
    horizontal, vertical
        The correlation lengths in metres.
    hurst
        The Hurst exponent, above 0 and at most 1. The smaller, the rougher.
    shortest
        Wavelengths (2 pi / |k|) under this many metres are left out. A grid needs two cells to it.
    seed
        Each gives another field.

    Attributes
    ----------
    errors
        After `from_logs`, the standard errors of "sigma", "vertical" and "hurst".

    Examples
    --------
    >>> rough = Heterogeneity(0.1, horizontal=150, vertical=150, hurst=0.05, shortest=40)
    >>> round(rough.share(), 2)
    0.25
    """

    sigma: float | DepthTable | Callable[[Array], ArrayLike]
    horizontal: float
    vertical: float
    hurst: float
    shortest: float
    seed: int = 0
    errors: Mapping[str, float] = field(
        default_factory=dict, kw_only=True, repr=False, compare=False
    )
    inputs: tuple[InputFile, ...] = field(default=(), kw_only=True, repr=False, compare=False)
    notes: tuple[str, ...] = field(default=(), kw_only=True, repr=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "sigma", _sigma(self.sigma))
        for name in ("horizontal", "vertical", "shortest"):
            object.__setattr__(self, name, _length(name, getattr(self, name)))
        object.__setattr__(self, "hurst", number("hurst", self.hurst))
        if not 0 < self.hurst <= 1:
            raise InputError(
                f"hurst, the Hurst exponent, must be above 0 and at most 1, not {self.hurst:g}"
                + ". At 0 no wavelength has any of the variance; try 0.05" * (self.hurst == 0)
            )
        seed = self.seed
        if isinstance(seed, bool) or not isinstance(seed, Integral) or not 0 <= seed < 2**63:
            raise InputError(f"seed must be a whole number from 0 to 2**63 - 1, not {seed!r}")
        object.__setattr__(self, "seed", int(seed))
        if (longest := max(self.horizontal, self.vertical)) < self.shortest / 20:
            warn(
                f"with correlation lengths of at most {longest:g} m, little of the heterogeneity "
                f"is longer than shortest = {self.shortest:g} m. Are they in km?"
            )

    @classmethod
    def from_logs(
        cls,
        logs: Log | Iterable[Log],
        horizontal: float,
        shortest: float,
        *,
        trend: Trend | None = None,
        tool: float = 0.6,
        longest: float = 1000.0,
        seed: int = 0,
    ) -> Self:
        """With `sigma`, `vertical` and `hurst` fitted to the spectrum of ln Vp in sonic logs.

        Smooth trends, gaps and white noise do not bias it. Despike the logs, but do not smooth
        them. The result has `errors`, and `notes` of the fit.

        Parameters
        ----------
        horizontal, shortest, seed
            Of the result. Wells cannot tell them, and they play no part in the fit.
        trend
            A `Model` without heterogeneity, whose Vp is taken out first; the logs then need x, y
            and z. Without it, the steps between units count as heterogeneity.
        tool
            The metres over which the tool averages: the span of its receivers.
        longest
            Wavelengths over this many metres are taken for trend.
        """
        horizontal, shortest = _length("horizontal", horizontal), _length("shortest", shortest)
        fit = fit_spectrum(logs, trend, tool, _length("longest", longest))
        if fit.sigma > _MOST_SIGMA:
            raise InputError(
                f"no von Karman spectrum fits these logs: {fit.notes[0]}. Despike them, or give "
                "a trend"
            )
        found: dict[str, Any] = fit._asdict()
        return cls(horizontal=horizontal, shortest=shortest, seed=seed, **found)

    def share(self, spacing: ArrayLike | None = None) -> float:
        """Of sigma^2, the part that the field has, or that a grid of this (dx, dy, dz) resolves.

        The field's own standard deviation is ``sigma * share() ** 0.5``.
        """
        if spacing is None:
            return self._spectrum.share()
        steps = tuple(_length("spacing", step) for step in np.ravel(spacing))
        if len(steps) not in (1, 3):
            raise InputError(f"spacing is one length or (dx, dy, dz), not {spacing!r}")
        return self._spectrum.share(steps * (3 // len(steps)))

    @property
    def _spectrum(self) -> Spectrum:
        return Spectrum(self.horizontal, self.vertical, self.hurst, self.shortest)

    @property
    def _sigmas(self) -> DepthTable:
        if isinstance(self.sigma, DepthTable):
            return self.sigma
        return Sampled(np.zeros(1), np.array([self.sigma]))

    def _percent(self, factor: float = 1.0) -> str:
        """Sigma or its range, times `factor`."""
        values = 100 * factor * self._sigmas.values
        return " to ".join(dict.fromkeys(f"{own:.3g}%" for own in (values.min(), values.max())))

    def _in_words(self) -> str:
        share = self.share()
        return (
            f"von Karman with seed {self.seed}, sigma {self._percent()}, lengths "
            f"{self.horizontal:.4g} m across and {self.vertical:.4g} m down, Hurst exponent "
            f"{self.hurst:.3g}; wavelengths over {self.shortest:g} m have {share:.1%} of its "
            f"variance, so the field's own deviation is {self._percent(share**0.5)}"
        )


OwnHeterogeneity = Heterogeneity | Literal[False] | None  # None is the model's, and False none


def check_heterogeneity(given: object) -> None:
    if not (given is None or given is False or isinstance(given, Heterogeneity)):
        raise InputError(f"heterogeneity must be a Heterogeneity, None or False, not {given!r}")


def _length(name: str, given: object) -> float:
    length = number(name, given)
    if length <= 0:
        raise InputError(f"{name} must be a positive length in metres, not {length:g}")
    if not 1e-3 <= length <= 1e7:
        raise InputError(f"{name} = {length:g} is not between 1 mm and 10,000 km; give metres")
    return length


def _sigma(given: Any) -> float | DepthTable:
    if not callable(given):
        _check_sigma(sigma := number("sigma", given), "")
        return sigma
    table = given if isinstance(given, DepthTable) else _tabulated(given)
    is_wrong = ~((table.values >= 0) & (table.values <= _MOST_SIGMA))
    for depth, value in zip(table.depth[is_wrong], table.values[is_wrong], strict=True):
        _check_sigma(value, f" at a depth of {depth:.0f} m")
    if 0 < table.depth[-1] < 30:
        warn(f"the table of sigma ends at a depth of {table.depth[-1]:g} m. Are its depths in km?")
    return table


def _tabulated(function: Callable[[Array], ArrayLike]) -> Sampled:
    """In millionths, as `sample` is only relative above 1."""
    with about("sigma"):
        table = sample(lambda depth: 1e6 * np.asarray(function(np.minimum(depth, _DEEPEST))))
    depth = np.r_[table.depth[table.depth < _DEEPEST], _DEEPEST]
    return Sampled(depth, table._values(depth) / 1e6)


def _check_sigma(sigma: float, where: str) -> None:
    if np.isnan(sigma):
        raise InputError(f"sigma has no value{where}; it needs one down to {_DEEPEST / 1e3:g} km")
    if sigma < 0:
        raise InputError(f"sigma is a standard deviation, so it cannot be {sigma:.3g}{where}")
    if sigma > _MOST_SIGMA:
        raise InputError(
            f"sigma is {sigma:.3g}{where}, which looks like percent. Give a fraction of at most "
            f"{_MOST_SIGMA:g}, such as 0.05 for 5%"
        )
