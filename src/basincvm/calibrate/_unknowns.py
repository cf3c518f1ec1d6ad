"""A section as a vector of unknowns, with their bounds and the order of its layers."""

from collections.abc import Collection, Mapping, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import nnls

from basincvm.calibrate._section import Section
from basincvm.core.arrays import Array, floats
from basincvm.core.errors import InputError, about, check_choice

# By unknown, as "vp" or "fill.z": the lowest and the highest, each one number or one for each node.
Bounds = Mapping[str, tuple[ArrayLike, ArrayLike]]
T = TypeVar("T")

_LIMITS = {
    "z": (-1e6, 1e4),
    "vp": (100, 2e4),
    "vs": (30, 1e4),
    "rho": (100, 1e4),
    "vp_vs": (1.2, 30),
}


class Unknowns:
    """The z of each base's nodes, then each of the `properties` for every layer.

    Users select them as "vp", for that of all layers, or as "fill.vp".
    """

    def __init__(
        self,
        section: Section,
        properties: Sequence[str],
        bounds: Bounds | None,
        fixed: Collection[str],
    ) -> None:
        if not isinstance(section, Section):
            raise InputError(f"the start must be a Section, not a {type(section).__name__}")
        self.section, self.properties = section, properties
        rows = [(name, "z", x) for name, nodes in section.bases.items() for x in nodes.x]
        rows += [(name, kind, np.nan) for kind in properties for name in section.names]
        self.layers, self.kinds, self.x = map(np.array, zip(*rows, strict=True))
        self.start = self.vector(section)
        self.low, self.high = np.array([_LIMITS[kind] for kind in self.kinds], float).T.copy()
        for key, given in _by_breadth(bounds):
            with about(f"bounds[{key!r}]"):
                if not hasattr(given, "__len__") or len(given) != 2:
                    raise InputError("give (lowest, highest)")
                own = self.select(key)
                self.low[own], self.high[own] = (_spread(end, own) for end in given)
        if (outside := (self.start < self.low - 1e-4) | (self.start > self.high + 1e-4)).any():
            n = outside.argmax()
            raise InputError(
                f"{self.label(n)} starts at {self.start[n]:g}, outside its bounds "
                f"{self.low[n]:g} to {self.high[n]:g}"
            )
        self.free = self.low < self.high
        for key in [fixed] if isinstance(fixed, str) else fixed:
            self.free &= ~self.select(key)

    def select(self, key: str) -> Array:
        keys = np.char.add(np.char.add(self.layers, "."), self.kinds)
        check_choice("key", key, dict.fromkeys([*self.kinds.tolist(), *keys.tolist()]))
        return (self.kinds == key) | (keys == key)

    def spread(self, given: Mapping[str, ArrayLike] | None, default: float) -> Array:
        """A value for each unknown, from values by key."""
        values = np.full(len(self.start), default)
        for key, own in _by_breadth(given):
            with about(key):
                values[self.select(key)] = _spread(own, self.select(key))
        return values

    def label(self, n: int) -> str:
        return f"{self.layers[n]}.{self.kinds[n]}" + f" at x {self.x[n]:.0f}" * bool(
            self.kinds[n] == "z"
        )

    def vector(self, section: Section) -> Array:
        known = {"vp": section.vp, "vs": section.vs, "rho": section.rho}
        each = [section.vp / section.vs if k == "vp_vs" else known[k] for k in self.properties]
        return np.concatenate([*(nodes.z for nodes in section.bases.values()), *each])

    def as_section(self, vector: Array) -> Section:
        changes = {kind: vector[self.kinds == kind] for kind in self.properties}
        if "vp_vs" in changes:
            changes["vp"] = changes.pop("vp_vs") * changes["vs"]
        bases = {n: (self.section.bases[n].x, z) for n, z in self.by_base(vector).items()}
        return self.section.replace(bases=bases, **changes)

    def by_base(self, vector: Array) -> dict[str, Array]:
        return {n: vector[(self.layers == n) & (self.kinds == "z")] for n in self.section.bases}

    def level(self, name: str, x: Array) -> Array:
        """The matrix that gives a base's elevation at places from the unknowns."""
        check_choice("layer", name, self.section.bases)
        matrix = np.zeros((len(x), len(self.start)))
        matrix[:, (self.layers == name) & (self.kinds == "z")] = self.section.bases[name]._weights(
            x
        )
        return matrix

    def limits(self, thickest: Mapping[str, float] | None = None) -> tuple[Array, Array]:
        """G and h of G @ vector >= h: the bounds, and that no base rises above the one over it."""
        eye, section = np.eye(len(self.start)), self.section
        rows, floors = [eye, -eye], [self.low, -self.high]
        for name in thickest or {}:
            check_choice("layer", name, section.bases)
        for upper, name in zip((None, *section.bases), section.bases, strict=False):
            above = section.topography if upper is None else section.bases[upper]
            x = np.union1d(above.x, section.bases[name].x)
            thickness = (0 if upper is None else self.level(upper, x)) - self.level(name, x)
            known = above(x) * (upper is None)
            rows, floors = [*rows, thickness], [*floors, -known]
            if thickest and name in thickest:
                if (thickness @ self.start + known).max() > thickest[name] + 1e-3:
                    raise InputError(f"{name} starts thicker than its limit, {thickest[name]:g} m")
                rows, floors = [*rows, -thickness], [*floors, known - thickest[name]]
        matrix = np.vstack(rows)
        active = matrix[:, self.free].any(axis=1)
        return matrix[active], np.concatenate(floors)[active]


def nearest_within(matrix: Array, floors: Array) -> Array:
    """The shortest vector with matrix @ vector >= floors (Lawson and Hanson's least distance)."""
    sizes = np.linalg.norm(matrix, axis=1)
    matrix, floors = matrix / sizes[:, None], floors / sizes
    found = np.zeros(matrix.shape[1])
    for _ in range(5):  # later passes only mend the first one's rounding
        lacking = floors - matrix @ found
        if (scale := lacking.max()) <= 1e-10 * max(floors.max(), 0):
            break
        near = lacking > -30 * scale  # the rest can hardly bind
        # Limits repeat each other where layers pinch out. A slight ridge keeps them independent.
        system = np.vstack([matrix[near].T, lacking[near] / scale])
        target = np.eye(len(system) + near.sum())[len(system) - 1]
        weights = nnls(np.vstack([system, 1e-6 * np.eye(near.sum())]), target, maxiter=10**5)[0]
        *residual, last = system @ weights - target[: len(system)]
        found -= scale * np.array(residual) / last
    return found


def _by_breadth(given: Mapping[str, T] | None) -> list[tuple[str, T]]:
    """So that "fill.vp" overrules "vp"."""
    return sorted((given or {}).items(), key=lambda item: "." in str(item[0]))


def _spread(given: ArrayLike, chosen: Array) -> Array:
    values = floats("it", given)
    if values.shape not in [(), (chosen.sum(),)] or np.isnan(values).any():
        raise InputError(f"give one number, or one for each of its {chosen.sum()} unknowns")
    return values
