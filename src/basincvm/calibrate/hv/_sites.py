"""A measurement of H/V, and the picking of its peak and trough."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Required, Self, TypedDict

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import find_peaks

from basincvm.calibrate._profiles import places_of
from basincvm.calibrate.hv._ellipticity import Band
from basincvm.core.arrays import Array, finite, number, one_each
from basincvm.core.crs import CRSLike
from basincvm.core.errors import InputError, about, listing, warn

_LEAST_ERROR = 0.02


@dataclass(frozen=True, eq=False)
class Site:
    """The periods in seconds of the peak and trough of H/V at a position in `crs`.

    Their errors are fractions. A site with no peak is not used, and `problem` says why. A site
    made from a curve keeps its `periods` and `ratios`, and the `period_range` searched.
    """

    x: float
    y: float
    peak: float
    trough: float = np.nan
    _: KW_ONLY
    peak_error: float = 0.03
    trough_error: float = 0.03
    name: str = ""
    crs: CRSLike | None = None
    problem: str = ""
    period_range: Band = None
    periods: Array | None = field(default=None, repr=False)
    ratios: Array | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        with about(f"site {self.name!r}" if self.name else None):
            if self.trough is None:
                object.__setattr__(self, "trough", np.nan)
            if not (self.problem or number("peak", self.peak) > 0) or self.trough <= 0:
                raise InputError("peak and trough are periods in seconds, so they are positive")
            if self.trough >= self.peak:
                raise InputError("the trough's period must be the shorter; are they frequencies?")
            for name in ("peak_error", "trough_error"):
                if not 0 < number(name, getattr(self, name)) < 1:
                    raise InputError(f"{name} is a fraction of the period, between 0 and 1")

    @classmethod
    def from_curve(
        cls,
        x: float,
        y: float,
        periods: ArrayLike,
        ratios: ArrayLike,
        error: ArrayLike = 0.05,
        *,
        period_range: Band = None,
        name: str = "",
        crs: CRSLike | None = None,
    ) -> Self:
        """Pick a smoothed curve, whose ratios have a standard `error` that is a fraction.

        The peak is the highest clear one: at least 2, and within a factor of four in period the
        curve falls to half on one side and to 0.8 on the other. The trough is the lowest minimum
        on its short side. Each period's error is half the width over which the curve stays within
        `error` of that extreme, but at least 2%.
        """
        periods = finite("periods", periods).ravel()
        ratios = one_each("ratios", finite("ratios", ratios), len(periods))
        error = one_each("error", finite("error", error), len(periods))
        if len(np.unique(periods)) < max(len(periods), 10) or min(*periods, *ratios) <= 0:
            raise InputError("a curve needs ten or more positive ratios, each at its own period")
        order = np.argsort(periods)
        periods, ratios, error = periods[order], ratios[order], error[order]
        period_range = period_range or (float(periods[0]), float(periods[-1]))
        if (inside := (periods >= period_range[0]) & (periods <= period_range[1])).sum() < 10:
            raise InputError(
                f"fewer than ten of its periods lie in the period_range {period_range}, in seconds"
            )
        picked = _picked(np.log(periods[inside]), np.log(ratios[inside]), error[inside])
        if "problem" in picked:
            warn(f"{name or 'a curve'}: {picked['problem']}, so it is not used")
        return cls(
            x,
            y,
            **picked,
            name=name,
            crs=crs,
            period_range=period_range,
            periods=periods,
            ratios=ratios,
        )


def named_sites(sites: Sequence[Site], crs: CRSLike) -> dict[str, Site]:
    """Each in that CRS."""
    if not sites or not all(isinstance(site, Site) for site in sites):
        raise InputError("sites must be a list of one or more Site objects")
    names = [site.name or f"site {n}" for n, site in enumerate(sites, 1)]
    if len(set(names)) < len(names) or len(set(map(id, sites))) < len(sites):
        raise InputError("each site needs a name of its own, and cannot also be held out")
    if lost := [n for n, site in zip(names, sites, strict=True) if np.isnan(site.x + site.y)]:
        raise InputError(f"give x and y for {listing(lost)}, whose files hold no position")
    places = places_of(sites, crs)
    return {
        name: replace(site, name=name, x=x, y=y, crs=crs)
        for name, site, x, y in zip(names, sites, places.x, places.y, strict=True)
    }


class _Picked(TypedDict, total=False):
    """The fields of a `Site` that come from its curve."""

    peak: Required[float]
    peak_error: float
    trough: float
    trough_error: float
    problem: str


def _picked(at: Array, values: Array, error: Array) -> _Picked:
    """All are logarithms."""

    def falls(n: int) -> list[float]:
        near = np.abs(at - at[n]) <= np.log(4)
        return sorted(values[n] - values[near & side].min() for side in (at <= at[n], at >= at[n]))

    def width(n: int) -> float:
        apart = np.flatnonzero(np.abs(values - values[n]) > error[n])
        first, last = max(apart[apart < n], default=0), min(apart[apart > n], default=-1)
        return float(np.clip((at[last] - at[first]) / 2, _LEAST_ERROR, 0.9))

    tops = find_peaks(values, height=np.log(2))[0]
    clear = [n for n in tops if np.all(falls(n) >= np.log([1.25, 2]))]
    if not clear:
        return {
            "peak": np.nan,
            "problem": f"no clear peak (H/V is at most {np.exp(max(values)):.2f})",
        }
    peak = max(clear, key=values.__getitem__)
    picked = _Picked(peak=float(np.exp(at[peak])), peak_error=width(peak))
    lows = find_peaks(-values, prominence=0.1)[0]
    if len(lows := lows[(lows < peak) & (at[lows] > at[peak] - np.log(4))]):
        trough = lows[values[lows].argmin()]
        picked |= {"trough": float(np.exp(at[trough])), "trough_error": width(trough)}
    return picked
