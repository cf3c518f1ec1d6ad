"""The frequencies, the time step and the number of ranks that a mesh allows."""

import math
from collections.abc import Sequence
from numbers import Integral
from typing import NamedTuple

import numpy as np

from basincvm.core.errors import InputError
from basincvm.exporters.solvers.medium import ElasticMedium

# Grid steps to the shortest wavelength. A staircase or a stretched grid needs more.
POINTS = {"sw4": 8, "openswpc": 8, "specfem": 5, "staggered": 5}
_VELOCITIES_HOLD_AT = 1.0  # Hz


class Resolution(NamedTuple):
    """`points` of `step` metres span the wavelength of the `slowest` Vs."""

    slowest: float
    step: float
    points: int

    @property
    def frequency(self) -> float:
        return self.slowest / (self.points * self.step)

    def __str__(self) -> str:
        return (
            f"highest frequency: {self.frequency:.3g} Hz, at {self.points} points of "
            f"{self.step:g} m to a wavelength"
        )


def resolution(medium: ElasticMedium, kind: str) -> Resolution:
    return Resolution(float(medium.ranges["vs"][0]), max(medium.job.grid.spacing), POINTS[kind])


def staggered_step(medium: ElasticMedium) -> float:
    """Fourth-order staggered differences in 3-D are stable up to 6 / (7 sqrt 3) = 0.495 h / Vp."""
    return 0.49 * min(medium.job.grid.spacing) / float(medium.ranges["vp"][1])


def staggered_limits(medium: ElasticMedium) -> list[str]:
    return [
        str(resolution(medium, "staggered")),
        f"stable time step: {rounded_down(staggered_step(medium), 3):g} s, for fourth-order "
        f"differences at {min(medium.job.grid.spacing):g} m",
    ]


def own_step(medium: ElasticMedium) -> str:
    return (
        f"time step: {staggered_step(medium):.3g} s for staggered differences on this grid, "
        "which is only a guide: the solver chooses its own"
    )


class Band(NamedTuple):
    """Q is constant from `low` to `high` Hz, and the velocities hold at the `reference`."""

    low: float
    high: float
    reference: float

    def __str__(self) -> str:
        return (
            f"attenuation: Q is constant from {self.low:g} to {self.high:g} Hz, and the velocities "
            f"hold at {self.reference:g} Hz"
        )


def band_below(frequency: float) -> Band:
    """Two decades, which three mechanisms can fit. They reach 1 Hz if that costs little."""
    high = _brief(np.clip(_VELOCITIES_HOLD_AT, frequency, 5 * frequency))
    return Band(_brief(high / 100), high, _brief(np.clip(_VELOCITIES_HOLD_AT, high / 100, high)))


def band_about(frequency: float, span: float) -> Band:
    """For a solver whose band reaches `span` times either side of its reference.

    That is as near 1 Hz as lets the band hold `frequency` and a twentieth of it.
    """
    reference = _brief(np.clip(_VELOCITIES_HOLD_AT, frequency / span, frequency * span / 20))
    return Band(_brief(reference / span), _brief(reference * span), reference)


def _brief(value: float) -> float:
    return float(f"{value:.3g}")


def rounded_down(value: float, digits: int = 2) -> float:
    """
    >>> rounded_down(0.01789), rounded_down(62.5), rounded_down(0.3)
    (0.017, 62.0, 0.3)
    """
    unit = 10.0 ** (math.floor(math.log10(value)) - digits + 1)
    return float(f"{math.floor(value / unit + 1e-9) * unit:.{digits}g}")


def counted(name: str, value: object, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def splits(ranks: int, cells: Sequence[int]) -> list[tuple[int, int]]:
    """The ways to share a rectangle of cells among the ranks, that with the least border first."""
    ranks = counted("ranks", ranks)
    small = [n for n in range(1, math.isqrt(ranks) + 1) if ranks % n == 0]
    pairs = sorted({pair for n in small for pair in [(n, ranks // n), (ranks // n, n)]})
    return sorted(pairs, key=lambda pair: cells[0] / pair[0] + cells[1] / pair[1])


def split(ranks: int, cells: Sequence[int], least: int) -> tuple[int, int]:
    """Ranks along each axis, each with the `least` number of cells that the solver can work on."""
    for pair in splits(ranks, cells):
        if all(n == 1 or count // n >= least for count, n in zip(cells, pair, strict=True)):
            return pair
    first, second = (max(1, count // least) for count in cells)
    raise InputError(
        f"{ranks} ranks cannot share {cells[0]} x {cells[1]} cells, as each needs {least} a side. "
        f"Give a product of two numbers up to {first} and {second}"
    )


def absorbing_cells(side: int, depth: int, least: int, most: int) -> int:
    """The solver's own default, the `most`, unless that takes much of a small grid."""
    return max(least, min(most, side // 5, depth // 2))
