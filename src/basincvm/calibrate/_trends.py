"""How the rock of one layer of a section changes with depth, and along the line."""

from typing import NamedTuple

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError
from basincvm.core.tally import Tally
from basincvm.evaluator.basin import Basin
from basincvm.materials.material import Material
from basincvm.surfaces.columns import Columns

VP, VS, RHO = range(3)
# Depths below the ground, between which a trend is constant. Each is 3% more than the last.
EDGES = np.r_[0, np.geomspace(0.5, 100e3, 400)]
_POWERS = np.array([-1, -1, 1])[:, None]  # slowness and density are what add up
_SAMPLES, _KNOTS = 40, 14


class Trend(NamedTuple):
    """Factors on a layer's (Vp, Vs, density): `down` (3, steps of EDGES) times `along` (3, `x`)."""

    down: Array
    x: Array
    along: Array

    def at(self, kind: int, x: Array, depth: Array) -> Array:
        step = (np.searchsorted(EDGES, depth, "right") - 1).clip(0, len(EDGES) - 2)
        return self.down[kind, step] * self.sideways(kind, x)

    def sideways(self, kind: int, x: Array) -> Array:
        return np.interp(x, self.x, self.along[kind])

    def integral(self, kind: int, power: int) -> Array:
        """Of that power of the factor, from the ground to each of the EDGES."""
        return np.r_[0, np.cumsum(self.down[kind] ** power * np.diff(EDGES))]

    def mean(self, kind: int, power: int, first: Array, second: Array) -> Array:
        """Of that power of the factor, between two depths."""
        upper = np.minimum(first, second).clip(0, EDGES[-1] - 1)
        lower = np.maximum(first, second).clip(upper + 1e-3, EDGES[-1])
        totals = np.interp([upper, lower], EDGES, self.integral(kind, power))
        return (totals[1] - totals[0]) / (lower - upper)


UNIFORM = Trend(np.ones((3, len(EDGES) - 1)), np.zeros(1), np.ones((3, 1)))


def of_material(material: Material, x: Array, top: Array, base: Array) -> Trend:
    """With factors whose mean is 1 between these depths, at these places."""
    if material.origin != "ground":
        raise InputError("its depth must count from the ground; or use Section.from_model")
    whole = UNIFORM._replace(down=_stepped(material))
    weights = (base - top + 1e-9) * (np.gradient(x) if len(x) > 1 else 1)
    means = [whole.mean(kind, power, top, base) for kind, power in enumerate(_POWERS.flat)]
    return whole._replace(down=whole.down / np.average(means, 1, weights)[:, None] ** _POWERS)


def of_unit(
    basin: Basin, code: int, columns: Columns, x: Array, levels: Array, means: Array
) -> Trend | None:
    """Of a unit between two `levels` of some columns, over its `means`. None if it is uniform.

    A law of depth alone is kept as it is, beyond the unit's present depths too. What the model adds
    to that is fitted, as a function of depth times one of x.
    """
    is_there = levels[0] - levels[1] > 1e-3
    columns, (top, base) = columns.part(np.flatnonzero(is_there)), levels[:, is_there]
    roots = (np.arange(_SAMPLES)[:, None] + 0.5) / _SAMPLES  # closer together near the top
    depths = columns.ground - top + roots**2 * (top - base)
    values = np.array(basin.sample(columns, depths, True, Tally())[:3], float)
    law = basin.rock.tabulated.get(list(basin.rock.materials)[code])
    down, lawful = UNIFORM.down * means[:, None], means[:, None, None]
    if law is not None and (code < len(basin.units) or basin.rock.basement is None):
        down, lawful = _stepped(law), np.array(law.at(depths))

    def shapes(depth: Array) -> Array:
        return np.stack([np.interp(depth, knots, row) for row in np.eye(len(knots))], axis=-1)

    # Each column has a level of its own, so only the changes within columns give the shape.
    knots = np.unique(np.quantile(depths, np.linspace(0, 1, _KNOTS)))
    design, logs = shapes(depths), np.log(values / lawful).transpose(1, 2, 0)
    within = [(own - own.mean(axis=0)).reshape(depths.size, -1) for own in (design, logs)]
    shape = np.linalg.lstsq(within[0], within[1], 1e-6)[0]
    fitted = lawful * np.exp(design @ shape).transpose(2, 0, 1)
    sums = [np.average(own ** _POWERS[..., None], 1, roots[:, 0]) for own in (values, fitted)]
    along = (sums[0] / sums[1]) ** _POWERS
    down = down * np.exp(shapes((EDGES[:-1] + EDGES[1:]) / 2) @ shape).T / means[:, None]
    if np.abs(np.log(down)).max() + np.abs(np.log(along)).max() < 1e-4:
        return None
    return Trend(down, x[is_there], along)


def _stepped(material: Material) -> Array:
    """(3, steps). Below the end of its law it has the last values."""
    depths = EDGES[:-1] + np.diff(EDGES) * (np.arange(4)[:, None] + 0.5) / 4
    steps = np.mean(np.array(material.at(depths)) ** _POWERS[..., None], axis=1) ** _POWERS
    known = ~np.isnan(steps).any(axis=0)
    return np.array([np.interp(EDGES[1:], EDGES[1:][known], own[known]) for own in steps])
