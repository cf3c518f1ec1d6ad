"""Conditional simulation: a surface that the picks allow as well as the kriged one.

    member = kriged + U - kriged(U at the picks + their errors)

U is a random surface with the same variogram. Kriging is linear, so this is U plus one solution of
the surface's own system, with other values at the picks. The nugget is added as relief that is
shorter than the distance between picks, so that members spread as far as a new well would.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.compute import serial_blas
from basincvm.core.crs import reproject
from basincvm.core.picks import Picks
from basincvm.core.surface import Surface
from basincvm.surfaces.kriging.drift import Drift
from basincvm.surfaces.kriging.joint import SHARE_SPREAD
from basincvm.surfaces.kriging.kriged import KrigedSurface
from basincvm.surfaces.kriging.options import Constraints
from basincvm.surfaces.kriging.patches import Patchwork
from basincvm.surfaces.kriging.random_surface import RandomSurface
from basincvm.surfaces.kriging.solution import MOST_IN_ONE_SYSTEM, Solution, solved_for
from basincvm.surfaces.kriging.system import System
from basincvm.surfaces.kriging.ties import Ties
from basincvm.surfaces.kriging.variogram import Variogram
from basincvm.surfaces.samples import Places, carried_errors, joined

_FEW_WAVES = 128  # for a random part that has only one scale


class Data(NamedTuple):
    """What a surface is kriged from. In a member, the layers above may have moved some of it."""

    picks: tuple[Picks, ...]
    constraints: Constraints
    upper: Surface | None
    unmoved: Constraints  # the same bounds, where the model itself has them

    @classmethod
    def of(cls, surface: KrigedSurface) -> "Data":
        return cls(surface.picks, surface._constraints, surface._drift.upper, surface._constraints)


@serial_blas()
def simulated(
    surface: KrigedSurface, random: np.random.Generator, data: Data | None = None
) -> KrigedSurface:
    """`data` has the surface's own picks and anchors, at any other levels, and any bounds."""
    data, old = data or Data.of(surface), surface._solution.system
    drift, samples = replace(surface._drift, upper=data.upper), old.samples
    bias_range = old.bias_range if isinstance(old, System) else 1.5 * samples.diagonal
    spacing = _spacing(surface)
    rough = RandomSurface.draw(old.variogram, samples, max(spacing / 300, 1.0), random)
    errors = random.normal(size=len(samples)) * np.sqrt(samples.noise**2 + old.variogram.nugget)
    for source in np.unique(samples.source[samples.bias > 0]) if samples.is_mixed else ():
        bias = _bias(samples, 1.0, bias_range, random)(samples)
        errors += (samples.source == source) * samples.bias * bias
    if (carried := carried_errors(surface.picks, samples)).any():
        errors += carried * _bias(samples, 1.0, bias_range / 3, random)(samples)
    # The share of the upper horizon has a prior, so it is drawn as part of U.
    prior = None if data.upper is None else SHARE_SPREAD * drift.upper_level[1]
    drawn = np.zeros(samples.terms.shape[1])
    drawn[-1] = random.normal(0, prior or 0)
    z = samples.z + _moves(surface, data) - rough(samples) - errors - samples.terms @ drawn
    system = _solved(old, z, prior, drawn)
    if data.upper is not surface._drift.upper:
        rise = _rise_of_upper(surface, drift)
        for _ in range(2 if isinstance(old, System) else 1):  # the share and the weights interact
            share = 1 + system.coefficients[-1] / drift.upper_level[1]
            system = _solved(old, z - share * rise, prior, drawn)
    if samples.bias.any() and not samples.is_mixed:  # nothing can tell it from the surface
        rough += _bias(samples, math.sqrt(np.mean(samples.bias**2)), bias_range, random)
    solution = replace(surface._solution, system=system, random=rough)
    if old.variogram.nugget:
        short = Variogram("matern", old.variogram.nugget, spacing)
        relief = RandomSurface.draw(short, samples, spacing / 10, random, _FEW_WAVES)
        solution = replace(solution, random=rough + relief)
        if len(held := _held(surface, data.picks)[0].to_crs(drift.plane)):
            at = drift.through(held.x.copy(), held.y.copy(), held.z.copy())[0]
            points = np.c_[at.x, at.y, at.separation]
            solution = solution.tied(Ties(points, np.full(len(at), spacing), -relief(at)))
    solution = solution.tied(_ties(surface, solution, drift, data))
    options = replace(surface._options, engine="basincvm")
    record = surface.notes, surface._errors, surface._known_causes
    member = KrigedSurface(data.picks, options, surface._constraints, drift, solution, *record)
    member._has_warned = True
    return member


def _spacing(surface: KrigedSurface) -> float:
    """The usual distance between neighbouring picks."""
    tree = surface._nearest
    if tree.n < 2:
        return surface.variogram.range / 10
    return max(float(np.median(tree.query(tree.data[:: tree.n // 500 + 1], [2])[0])), 1.0)


def _bias(among: Places, size: float, length: float, random: np.random.Generator) -> RandomSurface:
    """A source's systematic error: half is one shift, and half fades over `length` metres."""
    fading = Variogram("matern", size**2 / 2, length)
    drawn = RandomSurface.draw(fading, among, length / 10, random, _FEW_WAVES)
    waves, plane = drawn.waves * (np.arange(5) != 2), drawn.plane * [1, 1, 1, 0]
    plane[0] = random.normal(0, size / math.sqrt(2))
    return replace(drawn, waves=waves, plane=plane)  # the same in all fault blocks


def _solved(
    old: System | Patchwork, z: Array, prior: float | None, drawn: Array
) -> System | Patchwork:
    """For these values at its samples, with `drawn` added to the coefficients of the drift."""
    new = solved_for(old, z, prior)
    if isinstance(new, Patchwork):
        return replace(new, coefficients=new.coefficients + drawn)
    new.weights[len(z) :] += drawn
    return new


def _moves(surface: KrigedSurface, data: Data) -> Array:
    """Of each sample, from its pick or its anchor."""
    samples = surface._solution.system.samples
    moves = np.r_[joined(data.picks, "z") - joined(surface.picks, "z"), 0][samples.row]
    for old, new in zip(surface._constraints.anchors, data.constraints.anchors, strict=True):
        if len(old) and (added := np.flatnonzero(samples.row < 0)).size:
            from scipy.spatial import KDTree

            tree = KDTree(np.transpose(reproject(old.x, old.y, old.crs, surface._drift.plane)))
            apart, nearest = tree.query(np.c_[samples.x, samples.y][added])
            moves[added] += np.where(apart < 0.1, (new.z - old.z)[nearest], 0)
    return moves


def _rise_of_upper(surface: KrigedSurface, drift: Drift) -> Array:
    """At each sample, in its own fault block."""
    samples, sides = surface._solution.system.samples, None
    if drift.offsets is not None:
        z = np.r_[joined(surface.picks, "z"), np.nan][samples.row]
        added = samples.row < 0
        z[added] = surface._filled(samples.x[added], samples.y[added])
        sides = drift.offsets.network.sides(samples.x, samples.y, z)
    before = surface._drift.above(samples.x, samples.y, sides)
    return np.nan_to_num(drift.above(samples.x, samples.y, sides) - before)


def _ties(surface: KrigedSurface, solution: Solution, drift: Drift, data: Data) -> Ties | None:
    """To bring the member within the errors of its picks, and within its bounds.

    Where the kriged surface itself is not, the member need come no nearer than that is.
    """
    x, y, z, low, high = _limits(surface, surface.picks, data.unmoved)
    if not len(x):
        return None
    at, stated = surface._drift.through(x, y, z)
    kriged = surface._solution.values(at) + stated
    under, over = np.fmax(low - kriged, 0), np.fmax(kriged - high, 0)
    x, y, z, low, high = _limits(surface, data.picks, data.constraints)
    low, high = low - under, high + over
    at, stated = drift.through(x, y, z)
    values = solution.values(at) + stated
    # A pick and a bound at one place make one tie, or each would undo half of the other.
    keys = np.round(np.c_[x, y, at.separation] / 0.05)
    _, first, place = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    least, most = np.full(len(first), -np.inf), np.full(len(first), np.inf)
    np.fmax.at(least, place.ravel(), low - values)
    np.fmin.at(most, place.ravel(), high - values)
    return Ties.of(at[first], np.minimum(np.maximum(least, 0), most), 2, 1.0)


def _limits(
    surface: KrigedSurface, sources: tuple[Picks, ...], bounds: Constraints
) -> tuple[Array, Array, Array, Array, Array]:
    """x, y and z of its picks and bounds, with the least and the greatest level at each."""
    picks, tolerance = _held(surface, sources)
    kinds = [picks], [*bounds.below, *bounds.at_most], [*bounds.above, *bounds.at_least]
    placed = [p.to_crs(surface.crs).to_crs(surface._drift.plane) for kind in kinds for p in kind]
    x, y, z = (joined(placed, axis) for axis in "xyz")
    counts = [sum(map(len, kind)) for kind in kinds[1:]]
    low = z - np.r_[0.999 * tolerance, np.repeat([np.inf, -0.01], counts)]
    high = z + np.r_[0.999 * tolerance, np.repeat([-0.01, np.inf], counts)]
    return x, y, z, low, high


def _held(surface: KrigedSurface, sources: tuple[Picks, ...]) -> tuple[Picks, Array]:
    """The picks that a member is tied to, and how closely."""
    x, y, z, sigma = (joined(sources, name) for name in ("x", "y", "z", "sigma"))
    is_own, is_well = joined(sources, "_is_observed"), joined(sources, "well", "") != ""
    others = 3.0 if np.count_nonzero(is_own & np.isfinite(sigma)) <= MOST_IN_ONE_SYSTEM else np.nan
    tolerance = np.where(is_own, sigma, np.nan) * np.where(is_well, 1, others)
    # The surface reaches in a spike the picks that its system left out, or trusts less than most.
    rows, samples = surface._errors.rows, surface._solution.system.samples
    noise = np.full(len(x) + 1, np.inf)
    noise[samples.row] = samples.noise
    is_spiked = noise[:-1] > 1.01 * np.median(noise[rows]) + 1e-6
    tolerance[is_own & np.isnan(sigma) & (is_well | is_spiked)] = 0.0
    if surface._options.blunders == "drop":
        tolerance[list(surface._known_causes)] = np.nan
    rows = rows[np.isfinite(tolerance[rows])]
    return Picks(x[rows], y[rows], z[rows], crs=surface.crs), tolerance[rows]
