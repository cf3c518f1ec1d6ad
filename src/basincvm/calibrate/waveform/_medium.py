"""Rock as the five quantities that average linearly across thin layers (Backus, 1962).

They are density, 1/M, lambda/M, M - lambda^2/M and 1/mu, with M = lambda + 2 mu, in km/s and g/cm3.
A medium holds them as (5, half rows from the ground down, columns), so an interface can lie
anywhere within a cell.
"""

import numpy as np

from basincvm.calibrate._section import Section
from basincvm.calibrate._trends import EDGES, RHO, VP, VS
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


def factors(section: Section, x: Array, spacing: float, rows: int) -> Array:
    """On (Vp, Vs, density): (3, layers, half rows, columns), or 1 of each without gradients.

    The basement is uniform, as the plane wave comes up through it.
    """
    if not section.gradients.keys() - {"basement"}:
        return np.ones((3, len(section.names), 1, 1))
    found, edges = np.ones((3, len(section.names), 2 * rows, len(x))), np.arange(2 * rows + 1) / 2
    for n, trend in enumerate(map(section._trend, range(len(section.bases)))):
        for kind, power in {VP: -1, VS: -1, RHO: 1}.items():
            down = trend.mean(kind, power, spacing * edges[:-1], spacing * edges[1:]) ** power
            found[kind, n] = np.outer(down, trend.sideways(kind, x))
    return found


def least_vs(section: Section, frequency: float) -> float:
    """In a gradient it is the mean over a quarter of a wavelength, as that is what a wave feels."""
    (x, levels), least = section._levels(), section.vs.copy()
    for n, name in enumerate(section.bases):
        if (trend := section.gradients.get(name)) is not None:
            is_there = levels[n] - levels[n + 1] >= (levels[n] - levels[n + 1]).max() / 100
            top, delays = (levels[0] - levels[n])[is_there], trend.integral(VS, -1)
            quarter = section.vs[n] * trend.sideways(VS, x[is_there]) / frequency / 4
            base = np.interp(np.interp(top, EDGES, delays) + quarter, delays, EDGES)
            least[n] = ((base - top) * 4 * frequency).min()
    return float(least.min())


def most_vp(section: Section, vp: Array, depth: float) -> float:
    """If its layers had these values, and any of them reached down to `depth`."""
    trends = map(section._trend, range(len(section.bases)))
    most = [own.down[VP, EDGES[:-1] <= depth].max() * own.along[VP].max() for own in trends]
    return float((vp * np.r_[most, 1]).max())


def of_section(section: Section, x: Array, spacing: float, rows: int) -> Array:
    values = np.array([section.vp, section.vs, section.rho])[..., None, None]
    rock = linear(*values * factors(section, x, spacing, rows))
    above = shares(base_depths(section, x), spacing, rows)
    return rock[:, -1] - np.einsum("qbkx,bkx->qkx", np.diff(rock, axis=1), above)
