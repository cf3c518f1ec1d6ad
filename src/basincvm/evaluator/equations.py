"""A material as numbers, and the compiled loop that works out its equations cell by cell.

This is `Material._evaluate` for laws that no table by depth can hold. A property has one of four
forms, in which a, b and c vary over the map, d is the law's depth and s the share of the way from
the unit's top to its base:

    LINEAR    a + b d + c s
    CURVE     a + b T(d), with T in straight pieces
    POWER     a (d (b + c s)) ** exponent
    RELATION  a function of another property
"""

from collections.abc import Mapping
from dataclasses import astuple
from typing import NamedTuple

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.compute import compiled, inlined, inlined_late
from basincvm.evaluator.tables import BUCKETS, DEEPEST, FIRST, SHIFT, buckets_of
from basincvm.materials.depth import DepthFunction, DepthTable, Gradient, Template
from basincvm.materials.limits import Flag
from basincvm.materials.material import PROPERTIES, Material
from basincvm.materials.relations import Relation
from basincvm.materials.tabulate import refine
from basincvm.materials.through import Between, Faust

LINEAR, CURVE, POWER, RELATION = range(4)
HELD = 256  # a flag beyond those of `Flag`: above a curve's origin, where its first value holds

_MIN_VP, _MAX_VP, _MIN_VS, _MIN_VP_VS, _MIN_RHO, _MAX_RHO, _BEYOND, _UNDEFINED = map(int, Flag)
_BLOCK = 512  # columns whose work stays in the fastest cache
_SIZE = 2**15  # of a lookup: by whole m/s for a relation, by a float's first 16 bits for a power
_PIECE = np.dtype([(name, "f8") for name in ("top", "base", "value", "slope")], align=True)
_ZERO, _ONE = np.float32(0), np.float32(1)

Term = Array | float


class Equations(NamedTuple):
    """By property: its form, its lookup, the published range of its relation, and its curve."""

    forms: Array
    lookups: Array
    ranges: Array
    pieces: Array
    buckets: Array
    limits: Array


class Placement(NamedTuple):
    """Where a material lies in each column, and its parameters there.

    It fills the elevations over `lower` and up to `upper`. d counts down from `origin` metres above
    the ground, and s is `rate` times the distance below `top`. `terms` are (property, abc, column).
    Vp is multiplied by `factors` (column, even steps of s), if there are any, and gains `shift`.
    """

    upper: Array
    lower: Array
    origin: Array
    top: Array
    rate: Array
    terms: Array
    shift: Array
    factors: Array


def equations_of(material: Material) -> Equations:
    forms, lookups = np.full(3, LINEAR), np.zeros((3, _SIZE), np.float32)
    ranges, curves = np.zeros((3, 2), np.float32), [np.array([(0, np.inf, 0, 0)], _PIECE)] * 3
    for p, name in enumerate(PROPERTIES):
        law = getattr(material, name)
        if isinstance(law, Relation):
            forms[p], ranges[p] = RELATION, law._law(name)[1:]
            lookups[p] = law._apply(name, np.arange(float(_SIZE)))[0]
        elif isinstance(law, Faust):
            steps = (np.arange(_SIZE, dtype=np.int32) << 16).view(np.float32)
            forms[p], lookups[p] = POWER, np.where(steps < 1e38, steps, 0) ** law.exponent
        elif isinstance(law, DepthTable | Template):
            forms[p], curves[p] = CURVE, _pieces(law)
    buckets = buckets_of([curve["base"] - curve["top"][0] for curve in curves])
    limits = np.array(astuple(material.limits), np.float32)
    return Equations(forms, lookups, ranges, np.concatenate(curves, dtype=_PIECE), buckets, limits)


def terms_of(law: DepthFunction, given: Mapping[str, Term]) -> tuple[Term, Term, Term]:
    """a, b and c, from the law's parameters by name."""
    match law:
        case Gradient():
            return given["surface"], given["gradient"], 0.0
        case Between():
            return given["at_top"], 0.0, given["at_base"] - given["at_top"]
        case Faust():
            return given["k"], given["age_top"], given["age_base"] - given["age_top"]
        case Template():
            return given["shift"], given["scale"], 0.0
    return 0.0, 1.0, 0.0


def _pieces(law: DepthTable | Template) -> Array:
    if isinstance(law, DepthTable):
        depths, values = law.depth, law.values
    else:
        knots = np.r_[0, np.geomspace(1, DEEPEST, 120), law._breaks()]
        refined = refine(lambda depth: Template()._values(depth)[None], knots)
        assert refined is not None
        depths, (values,) = refined
    pieces, lengths = np.zeros(len(depths), _PIECE), np.diff(depths)
    pieces["top"], pieces["base"], pieces["value"] = depths, np.r_[depths[1:], np.inf], values
    pieces["slope"][:-1] = np.nan_to_num(np.diff(values) / np.where(lengths > 0, lengths, np.inf))
    return pieces


@compiled
def evaluate(
    ground: Array,
    levels: Array,
    by_depth: bool,
    placement: Placement,
    equations: Equations,
    values: Array,
    counts: Array,
) -> None:
    """Fill the material's cells of `values`, and add to the `counts` of each set of flags."""
    depth, share, scratch = np.empty(_BLOCK), np.empty(_BLOCK, "f4"), np.empty(_BLOCK, "f4")
    found, flags = np.empty((3, _BLOCK), np.float32), np.empty(_BLOCK, np.int32)
    is_inside, is_flat = np.empty(_BLOCK, np.bool_), levels.shape[1] == 1 and not by_depth
    for start in range(0, len(ground), _BLOCK):
        stop, highest, lowest = min(start + _BLOCK, len(ground)), -np.inf, np.inf
        for n in range(start, stop):
            highest, lowest = max(highest, placement.upper[n]), min(lowest, placement.lower[n])
        for m in range(len(levels) if highest > lowest else 0):
            if is_flat and not lowest < levels[m, 0] <= highest:
                continue
            count = _place(
                ground, levels[m], by_depth, placement, start, stop, is_inside, depth, share, flags
            )
            if not count:
                continue
            # Cells of other units are worked out too, which lets each loop be vectorised.
            d, s, inside = depth[: stop - start], share[: stop - start], is_inside[: stop - start]
            for p in range(3):
                a, b, c = placement.terms[p, 0], placement.terms[p, 1], placement.terms[p, 2]
                a, b, c = a[start:stop], b[start:stop], c[start:stop]
                if equations.forms[p] == LINEAR:
                    _linear(a, b, c, d, s, found[p])
                elif equations.forms[p] == POWER:
                    _power(a, b, c, d, s, equations.lookups[p], scratch, found[p])
                elif equations.forms[p] == CURVE:
                    buckets = equations.buckets[p * BUCKETS :]
                    _curve(a, b, d, inside, equations.pieces, buckets, found[p], flags)
            _complete(placement, equations, start, s, found, scratch, flags[: len(s)])
            for p in range(3):
                row, own = values[p, m, start:stop], found[p]
                for n in range(len(row)):
                    row[n] = own[n] if inside[n] else row[n]
            flagged = np.int32(0)
            for n in range(len(inside)):
                flagged |= flags[n] if inside[n] else np.int32(0)
            for n in range(len(inside) if flagged else 0):
                if inside[n] and flags[n]:
                    counts[flags[n]] += 1


@inlined
def _place(
    ground: Array,
    row: Array,
    by_depth: bool,
    placement: Placement,
    start: int,
    stop: int,
    is_inside: Array,
    depth: Array,
    share: Array,
    flags: Array,
) -> int:
    """d and s of a block of cells, which of them are the material's, and how many."""
    ground, upper, lower = ground[start:stop], placement.upper[start:], placement.lower[start:]
    origin, top, rate = placement.origin[start:], placement.top[start:], placement.rate[start:]
    is_shared, count = len(row) == 1, np.int32(0)
    levels = row[0 if is_shared else start :]
    for n in range(len(ground)):
        level = levels[0] if is_shared else levels[n]
        z = ground[n] - level if by_depth else level
        is_inside[n] = (z <= upper[n]) & (z > lower[n])
        depth[n] = level + origin[n] if by_depth else (ground[n] + origin[n]) - level
        share[n], flags[n] = (top[n] - z) * rate[n], 0
        count = np.int32(count + is_inside[n])
    return int(count)


@inlined
def _linear(a: Array, b: Array, c: Array, d: Array, s: Array, found: Array) -> None:
    for n in range(len(d)):
        found[n] = a[n] + b[n] * np.float32(d[n]) + c[n] * s[n]


@inlined
def _power(
    a: Array, b: Array, c: Array, d: Array, s: Array, lookup: Array, scratch: Array, found: Array
) -> None:
    """The first bits of a float are nearly its logarithm, so the lookup is good to 1e-6."""
    for n in range(len(d)):
        product = np.float32(d[n]) * (b[n] + c[n] * s[n])
        scratch[n] = min(product, np.float32(1e30)) if product > 0 and d[n] > 0 else _ZERO
    bits = scratch.view(np.uint32)
    for n in range(len(d)):
        step = np.uint32(bits[n] >> np.uint32(16))
        rest = np.float32(np.int32(bits[n] & np.uint32(0xFFFF))) * np.float32(2**-16)
        low = lookup[step]
        found[n] = a[n] * (low + rest * (lookup[step + np.uint32(1)] - low))


@inlined
def _curve(
    a: Array,
    b: Array,
    d: Array,
    is_inside: Array,
    pieces: Array,
    buckets: Array,
    found: Array,
    flags: Array,
) -> None:
    first = pieces[buckets[0]].top
    for n in range(len(d)):
        if not is_inside[n]:
            found[n] = 0
            continue
        depth = min(max(d[n], first), DEEPEST)
        index = np.uint64(buckets[(np.float64(depth - first + 1).view(np.int64) >> SHIFT) - FIRST])
        while depth >= pieces[index].base:
            index += np.uint64(1)
        piece = pieces[index]
        found[n] = a[n] + b[n] * (piece.value + piece.slope * (depth - piece.top))
        flags[n] |= HELD * (d[n] < min(first, 0.0) - 1e-6) | _UNDEFINED * np.isnan(piece.value)


@inlined
def _complete(
    placement: Placement,
    equations: Equations,
    start: int,
    s: Array,
    found: Array,
    scratch: Array,
    flags: Array,
) -> None:
    """The lateral change, the relations and the limits, in the order of `Material._evaluate`."""
    vp, vs, rho, shift = found[0], found[1], found[2], placement.shift[start:]
    forms, lookups, ranges, _, _, limits = equations
    min_vp, max_vp, min_vs, ratio = limits[0], limits[1], limits[2], limits[3]
    if forms[0] == RELATION:
        for n in range(len(s)):
            scratch[n] = max(vs[n], min_vs)
        _relate(scratch, lookups[0], ranges[0], vp, flags)
    last = placement.factors.shape[1] - 1
    for n in range(len(s) if last > 0 else 0):
        at = min(max(s[n], _ZERO), _ONE) * last
        node, factors = min(int(at), last - 1), placement.factors[start + n]
        vp[n] *= factors[node] + (at - node) * (factors[node + 1] - factors[node])
    for n in range(len(s)):
        vp[n] += shift[n]
    _bound(vp, min_vp, max_vp, _MIN_VP, _MAX_VP, flags)
    if forms[1] == RELATION:
        _relate(vp, lookups[1], ranges[1], vs, flags)
    least, inverse = min_vs * ratio, _ONE / ratio
    for n in range(len(s)):
        most = max(vp[n] * inverse, min_vs)
        flags[n] |= np.int32(_MIN_VP_VS if (vp[n] < least) | (vs[n] > most) else 0)
        flags[n] |= np.int32(_MIN_VS if vs[n] < min_vs else 0)
        vs[n], vp[n] = min(max(vs[n], min_vs), most), max(vp[n], least)
    if forms[2] == RELATION:
        _relate(vp, lookups[2], ranges[2], rho, flags)
    _bound(rho, limits[4], limits[5], _MIN_RHO, _MAX_RHO, flags)


@inlined_late
def _relate(source: Array, lookup: Array, published: Array, found: Array, flags: Array) -> None:
    low, high = published[0], published[1]
    for n in range(len(flags)):
        flags[n] |= np.int32(_BEYOND if (source[n] < low) | (source[n] > high) else 0)
    for n in range(len(flags)):
        velocity = min(source[n], np.float32(_SIZE - 2)) if source[n] > 0 else _ZERO
        step = np.uint32(np.int32(velocity))
        below = lookup[step]
        found[n] = below + (velocity - np.float32(step)) * (lookup[step + np.uint32(1)] - below)


@inlined_late
def _bound(values: Array, low: float, high: float, raised: int, cut: int, flags: Array) -> None:
    for n in range(len(flags)):
        flags[n] |= np.int32(raised if values[n] < low else cut if values[n] > high else 0)
        values[n] = min(max(values[n], low), high)
