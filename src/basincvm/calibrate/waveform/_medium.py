"""Rock as the five quantities that average linearly across thin layers (Backus, 1962).

They are density, 1/M, lambda/M, M - lambda^2/M and 1/mu, with M = lambda + 2 mu, in km/s and g/cm3.
A medium holds them as (5, half rows from the ground down, columns), so an interface can lie
anywhere within a cell.
"""

import numpy as np

from basincvm.calibrate._section import Section
from basincvm.core.arrays import Array
from basincvm.core.errors import InputError, warn


def linear(vp: Array, vs: Array, rho: Array) -> Array:
    vp, vs, rho = vp / 1000, vs / 1000, rho / 1000
    stiff, share = rho * vp**2, 1 - 2 * (vs / vp) ** 2
    return np.array([rho, 1 / stiff, share, stiff * (1 - share**2), 1 / (rho * vs**2)])


def speeds(medium: Array) -> tuple[Array, Array]:
    """Vp and Vs in m/s."""
    return 1000 / np.sqrt(medium[0] * medium[1]), 1000 / np.sqrt(medium[0] * medium[4])


def check_rock(vp: Array, vs: Array, rho: Array) -> None:
    if vs.min() < 20 or rho.min() < 20:
        raise InputError("all rock must be solid, with Vs in m/s and density in kg/m3")
    if (ratio := (vp / vs).min()) <= (4 / 3) ** 0.5:
        raise InputError(f"Vp/Vs is {ratio:.3g}, but must exceed 1.155; are the two swapped?")
    if ratio < 1.5:
        warn("Vp/Vs is under 1.5 in places, which is possible but unusual in rock")


def check_sampling(vs: float, spacing: float, frequency: float) -> None:
    if spacing > (needed := vs / frequency / 5) * 1.001:
        warn(
            f"{frequency:.2g} Hz in rock of {vs:.0f} m/s has {vs / frequency / spacing:.1f} cells "
            f"to a wavelength. Five need a spacing of {needed:.3g} m."
        )


def base_depths(section: Section, x: Array) -> Array:
    """Below the ground, which the solver takes to be flat."""
    return section.topography(x) - np.array([base(x) for base in section.bases.values()])


def shares(depths: Array, spacing: float, rows: int) -> Array:
    """(bases, half rows, columns): how much of each half cell lies above each base."""
    return (2 * depths[:, None] / spacing - np.arange(2 * rows)[:, None]).clip(0, 1)


def of_section(section: Section, x: Array, spacing: float, rows: int) -> Array:
    rock, above = (
        linear(section.vp, section.vs, section.rho),
        shares(base_depths(section, x), spacing, rows),
    )
    return rock[:, -1, None, None] - np.einsum("qb,bkx->qkx", np.diff(rock), above)
