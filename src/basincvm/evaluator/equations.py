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
from basincvm.core.compute import compiled, uncounted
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
_POWERS = 30_000  # of those are used, which reach 1e32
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


class _Work(NamedTuple):
    """Room for one block of cells."""

    z: Array
    depth: Array
    is_inside: Array
    share: Array
    scratch: Array
    found: Array
    flags: Array
    steps: Array


def equations_of(material: Material) -> Equations:
    forms, lookups = np.full(3, LINEAR), np.zeros((3, _SIZE, 2), np.float32)
    ranges, curves = np.zeros((3, 2), np.float32), [np.array([(0, np.inf, 0, 0)], _PIECE)] * 3
    for p, name in enumerate(PROPERTIES):
        law = getattr(material, name)
        if isinstance(law, Relation):
            forms[p], ranges[p] = RELATION, law._law(name)[1:]
            knots = np.arange(_SIZE + 1.0)
            lookups[p] = _chords(knots, law._apply(name, knots)[0])
        elif isinstance(law, Faust):
            knots = (np.arange(_POWERS, dtype=np.int32) << 16).view(np.float32).astype(float)
            forms[p], lookups[p, : _POWERS - 1] = POWER, _chords(knots, knots**law.exponent)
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


def _chords(knots: Array, values: Array) -> Array:
    """The intercept and the slope of each step."""
    slopes = np.diff(values) / np.diff(knots)
    return np.c_[values[:-1] - slopes * knots[:-1], slopes.clip(max=1e30)]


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
    work = _Work(
        np.empty(_BLOCK),
        np.empty(_BLOCK),
        np.empty(_BLOCK, np.bool_),
        np.empty(_BLOCK, np.float32),
        np.empty(_BLOCK, np.float32),
        np.empty((3, _BLOCK), np.float32),
        np.empty(_BLOCK, np.int32),
        np.empty(_BLOCK, np.uint32),
    )
    _evaluate(ground, levels, by_depth, placement, equations, values, counts, work)


@uncounted
def _evaluate(
    ground: Array,
    levels: Array,
    by_depth: bool,
    placement: Placement,
    equations: Equations,
    values: Array,
    counts: Array,
    work: _Work,
) -> None:
    """Each loop is kept short and works on cells of other units too, so that it is vectorised."""
    upper, lower, origin, top, rate, terms, shift, factors = placement
    z, depth, is_inside, share, scratch, found, flags, steps = work
    is_flat = levels.shape[1] == 1 and not by_depth
    for start in range(0, len(ground), _BLOCK):
        block, width = slice(start, start + _BLOCK), min(_BLOCK, len(ground) - start)
        d, s, inside, marks = depth[:width], share[:width], is_inside[:width], flags[:width]
        rows, highest, lowest = steps[:width], -np.inf, np.inf
        for n in range(start, start + width):
            highest, lowest = max(highest, upper[n]), min(lowest, lower[n])
        for m in range(len(levels) if highest > lowest else 0):
            if is_flat and not lowest < levels[m, 0] <= highest:
                continue
            _elevations(levels[m], start, by_depth, ground[block], z, d)
            count = _mark(z, upper[block], lower[block], inside)
            if count == 0:
                continue
            _place(z, origin[block], top[block], rate[block], d, s, marks)
            for p in range(3):
                a, b, c = terms[p, 0, block], terms[p, 1, block], terms[p, 2, block]
                if equations.forms[p] == LINEAR:
                    _linear(a, b, c, d, s, found[p])
                elif equations.forms[p] == POWER:
                    _power(a, b, c, d, s, equations.lookups[p], scratch, rows, found[p])
                elif equations.forms[p] == CURVE:
                    buckets = equations.buckets[p * BUCKETS :]
                    _curve(a, b, d, inside, equations.pieces, buckets, found[p], marks)
            _complete(equations, factors[block], shift[block], s, found, scratch, rows, marks)
            for p in range(3):
                _keep(found[p], inside, count == width, values[p, m, block])
            _count(marks, inside, counts)


@uncounted
def _elevations(row: Array, start: int, by_depth: bool, ground: Array, z: Array, d: Array) -> None:
    """Of a block of one row of levels, with their depths below the ground."""
    given, other = (d, z) if by_depth else (z, d)
    if len(row) == 1:
        level = row[0]
        for n in range(len(ground)):
            given[n] = level
    else:
        levels = row[start:]
        for n in range(len(ground)):
            given[n] = levels[n]
    for n in range(len(ground)):
        other[n] = ground[n] - given[n]


@uncounted
def _mark(z: Array, upper: Array, lower: Array, is_inside: Array) -> int:
    count = np.int32(0)
    for n in range(len(is_inside)):
        is_inside[n] = own = (z[n] <= upper[n]) & (z[n] > lower[n])
        count = np.int32(count + own)
    return int(np.int64(count))


@uncounted
def _place(
    z: Array, origin: Array, top: Array, rate: Array, d: Array, s: Array, flags: Array
) -> None:
    for n in range(len(d)):
        d[n] += origin[n]
    for n in range(len(d)):
        s[n] = (top[n] - z[n]) * rate[n]
    for n in range(len(d)):
        flags[n] = 0


@uncounted
def _keep(found: Array, is_inside: Array, is_whole: bool, row: Array) -> None:
    if is_whole:
        for n in range(len(row)):
            row[n] = found[n]
        return
    for n in range(len(row)):
        new, old = found[n], row[n]
        row[n] = new if is_inside[n] else old


@uncounted
def _count(flags: Array, is_inside: Array, counts: Array) -> None:
    flagged = np.int32(0)
    for n in range(len(flags)):
        flags[n] = own = np.int32(flags[n] * np.int32(is_inside[n]))
        flagged = np.int32(flagged | own)
    for n in range(len(flags) if flagged else 0):
        if flags[n]:
            counts[flags[n]] += 1


@uncounted
def _linear(a: Array, b: Array, c: Array, d: Array, s: Array, found: Array) -> None:
    for n in range(len(d)):
        found[n] = a[n] + b[n] * np.float32(d[n]) + c[n] * s[n]


@uncounted
def _power(
    a: Array,
    b: Array,
    c: Array,
    d: Array,
    s: Array,
    lookup: Array,
    scratch: Array,
    steps: Array,
    found: Array,
) -> None:
    """The first bits of a float are nearly its logarithm, so the lookup is good to 1e-6."""
    for n in range(len(d)):
        product = max(np.float32(d[n]), _ZERO) * (b[n] + c[n] * s[n])
        scratch[n] = min(product, np.float32(1e30)) if product > 0 else _ZERO
    bits = scratch.view(np.uint32)
    for n in range(len(d)):
        steps[n] = bits[n] >> np.uint32(16)
    _look_up(scratch, steps, lookup, found)
    for n in range(len(d)):
        found[n] *= a[n]


@uncounted
def _look_up(argument: Array, steps: Array, lookup: Array, found: Array) -> None:
    for n in range(len(steps)):
        found[n] = lookup[steps[n], 0] + lookup[steps[n], 1] * argument[n]


@uncounted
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


@uncounted
def _complete(
    equations: Equations,
    factors: Array,
    shift: Array,
    s: Array,
    found: Array,
    scratch: Array,
    steps: Array,
    flags: Array,
) -> None:
    """The lateral change, the relations and the limits, in the order of `Material._evaluate`."""
    vp, vs, rho = found[0], found[1], found[2]
    forms, lookups, ranges, _, _, limits = equations
    min_vp, max_vp, min_vs, ratio = limits[0], limits[1], limits[2], limits[3]
    if forms[0] == RELATION:
        for n in range(len(s)):
            scratch[n] = max(vs[n], min_vs)
        _relate(scratch, lookups[0], ranges[0], steps, vp, flags)
    last = factors.shape[1] - 1
    for n in range(len(s) if last > 0 else 0):
        at = min(max(s[n], _ZERO), _ONE) * last
        node = min(int(at), last - 1)
        vp[n] *= factors[n, node] + (at - node) * (factors[n, node + 1] - factors[n, node])
    for n in range(len(s)):
        vp[n] += shift[n]
    _bound(vp, min_vp, max_vp, _MIN_VP, _MAX_VP, flags)
    if forms[1] == RELATION:
        _relate(vp, lookups[1], ranges[1], steps, vs, flags)
    least, inverse = min_vs * ratio, _ONE / ratio
    for n in range(len(s)):
        p, shear = vp[n], vs[n]
        most = max(p * inverse, min_vs)
        too_fast, too_slow = (p < least) | (shear > most), shear < min_vs
        flags[n] |= np.int32((_MIN_VP_VS if too_fast else 0) | (_MIN_VS if too_slow else 0))
        vs[n], vp[n] = min(max(shear, min_vs), most), max(p, least)
    if forms[2] == RELATION:
        _relate(vp, lookups[2], ranges[2], steps, rho, flags)
    _bound(rho, limits[4], limits[5], _MIN_RHO, _MAX_RHO, flags)


@uncounted
def _relate(
    source: Array, lookup: Array, published: Array, steps: Array, found: Array, flags: Array
) -> None:
    low, high = published[0], published[1]
    for n in range(len(flags)):
        flags[n] |= np.int32(_BEYOND if (source[n] < low) | (source[n] > high) else 0)
    for n in range(len(flags)):
        velocity = min(source[n], np.float32(_SIZE - 2)) if source[n] > 0 else _ZERO
        steps[n] = np.int32(velocity)
    _look_up(source, steps, lookup, found)


@uncounted
def _bound(values: Array, low: float, high: float, raised: int, cut: int, flags: Array) -> None:
    for n in range(len(flags)):
        value = values[n]
        flags[n] |= np.int32(raised if value < low else cut if value > high else 0)
        values[n] = min(max(value, low), high)
