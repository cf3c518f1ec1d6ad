"""What a section leaves out, as errors that the data share.

Each is a matrix (data, terms), whose terms are independent and have a standard deviation of 1.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from basincvm.calibrate._section import Nodes, Section
from basincvm.calibrate._sizes import fading
from basincvm.calibrate.gravity._attraction import attraction, cells_of
from basincvm.calibrate.gravity._problem import Problem
from basincvm.calibrate.gravity._reflections import traced
from basincvm.core.arrays import Array

VP_ERROR, RHO_ERROR = 0.05, 40.0
_REGIONAL = 0.03  # of the range of the anomaly
_LENGTHS = {"lateral": 1 / 4, "local": 1 / 15}  # of the line
_KNOTS = 45
_NO_GRADIENT = 3.0  # times the error of a stated gradient: that of a layer taken to be uniform


class Stated(NamedTuple):
    """The arguments of `invert` that end in "_error". None is to be estimated."""

    vp: float | None
    rho: float | None
    regional: float | None


class Assumed(NamedTuple):
    """`size` is that of the `matrix`, in the unit of its `kind`: one of `Stated`, or "relief"."""

    kind: str
    size: float
    matrix: Array
    is_stated: bool = False


def assumptions(problem: Problem, section: Section, stated: Stated) -> dict[str, Assumed]:
    """By name, for rows of all the data, over their errors."""
    found, count = dict[str, Assumed](), np.count_nonzero(problem.kinds != "known")
    unknowns, fields = problem.unknowns, _Fields(problem, section)
    finer = section.replace(bases={n: _halved(base) for n, base in section.bases.items()})
    by_z = []

    def add(name: str, kind: str, size: float, blocks: Sequence[Array], rows: str) -> None:
        matrix = np.zeros((count, sum(block.shape[1] for block in blocks)))
        if matrix.size and size:
            matrix[problem.kinds[:count] == rows] = size * np.hstack(blocks)
            is_stated = getattr(stated, kind) is not None
            found[name] = Assumed(kind, size, matrix / problem.errors[:count, None], is_stated)

    def add_rock(kind: str, size: float, rows: str, effects: dict[str, list[Array]]) -> None:
        held = ~unknowns.free[unknowns.kinds == kind]  # the level of a free one is an unknown
        level = [own for own, is_held in zip(effects["level"], held, strict=False) if is_held]
        add(f"{kind} level", kind, size / 2**0.5, level, rows)
        doubts = [1 if name in section.gradients else _NO_GRADIENT for name in section.bases]
        slopes = [own * doubt for own, doubt in zip(effects["gradient"], doubts, strict=True)]
        add(f"{kind} gradient", kind, size, slopes, rows)
        for name in _LENGTHS:
            add(f"{kind} {name}", kind, size / 2, effects[name], rows)

    if (stations := problem.stations) is not None:
        z = section.topography(stations.x) if stations.z is None else stations.z
        by_z.append(attraction(finer, stations.x, z, problem.strike, problem.reference).by_z)
        rho = RHO_ERROR if stated.rho is None else stated.rho
        add_rock("rho", rho, "gravity", _of_density(problem, section, z, fields))
        size = _REGIONAL * np.ptp(stations.mgal) if stated.regional is None else stated.regional
        for name in _LENGTHS:
            add(
                f"regional {name}", "regional", size / 2**0.5, [fields(name, stations.x)], "gravity"
            )
    if problem.reflections:
        rays = [traced(finer, p.layer, p.x, p.offset, p.migrated) for p in problem.reflections]
        by_z += [own.by_z for own in rays]
        time, x, depth = np.hstack([own.legs for own in rays])
        effects: dict[str, list[Array]] = {name: [] for name in ("level", "gradient", *_LENGTHS)}
        for n in range(len(section.bases)):
            effects["level"].append(time[:, [n]])
            effects["gradient"].append(time[:, [n]] * _from_middle(section, n, depth[:, [n]]))
            for name in _LENGTHS:
                effects[name].append(time[:, [n]] * fields(name, x[:, n]))
        add_rock("vp", VP_ERROR if stated.vp is None else stated.vp, "times", effects)
    relief = np.concatenate([_relief(base) for base in section.bases.values()])
    if relief.any():
        matrix = (np.vstack(by_z) * relief)[:, relief > 0] / problem.errors[:count, None]
        found["relief"] = Assumed("relief", float(np.mean(relief[relief > 0] ** 2) ** 0.5), matrix)
    if problem.shifted and stations is not None:  # the shift takes up their mean
        rows, weights = (
            slice(len(stations.x)),
            stations.sigma**-1 / np.linalg.norm(stations.sigma**-1),
        )
        for own in found.values():
            own.matrix[rows] -= np.outer(weights, weights @ own.matrix[rows])
    return found


class _Fields:
    """Random functions along the line, of variance 1, as (places, terms)."""

    def __init__(self, problem: Problem, section: Section) -> None:
        data = [own.x for own in problem.reflections]
        data += [own.x for own in filter(None, [problem.stations])]
        ends = np.concatenate([section._span, *data])
        self.knots = Nodes(*[np.linspace(ends.min(), ends.max() + 1, _KNOTS)] * 2)
        apart, self.roots = np.abs(self.knots.x - self.knots.x[:, None]), {}
        for name, share in _LENGTHS.items():
            sizes, axes = np.linalg.eigh(fading(apart, share * apart.max()))
            kept = sizes > 1e-4 * sizes.max()
            self.roots[name] = axes[:, kept] * np.sqrt(sizes[kept])

    def __call__(self, name: str, x: Array) -> Array:
        return self.knots._weights(x) @ self.roots[name]


def _of_density(
    problem: Problem, section: Section, z: Array, fields: _Fields
) -> dict[str, list[Array]]:
    """The attraction of 1 kg/m3, spread in each way through each layer."""
    assert problem.stations is not None
    effects: dict[str, list[Array]] = {name: [] for name in ("level", "gradient", *_LENGTHS)}
    for n in range(len(section.bases)):
        cells = cells_of(section, n, problem.stations.x, z, problem.strike)
        middles = _from_middle(section, n, (cells.depths[:-1] + cells.depths[1:]) / 2)
        columns = cells.mgal.sum(axis=0)
        effects["level"].append(columns.sum(axis=1, keepdims=True))
        effects["gradient"].append(np.einsum("ksc,kc->s", cells.mgal, middles)[:, None])
        for name in _LENGTHS:
            effects[name].append(columns @ fields(name, cells.x))
    return effects


def _from_middle(section: Section, layer: int, depth: Array) -> Array:
    """From -1 at the layer's least depth to 1 at its greatest."""
    levels = section._levels()[1]
    least, most = (levels[0] - levels[layer]).min(), (levels[0] - levels[layer + 1]).max()
    return (2 * depth - least - most) / max(most - least, 1.0)


def _halved(base: Nodes) -> tuple[Array, Array]:
    x = np.interp(np.arange(2 * len(base.x) - 1) / 2, np.arange(len(base.x)), base.x)
    return x, base(x)


def _relief(base: Nodes) -> Array:
    """At each halved node: how far the truth may be from a straight line, judged by the bends."""
    steps, relief = np.diff(base.x), np.zeros(2 * len(base.x) - 1)
    bends = np.diff(np.diff(base.z) / steps)
    relief[1::2] = steps * (np.sqrt(np.mean(bends**2)) / 5 if len(bends) else 0.0)
    return relief
