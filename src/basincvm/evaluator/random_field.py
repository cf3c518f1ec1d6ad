"""A stationary random field as a function of position, worked out column by column.

Each band of the spectrum has a periodic block of noise; see `bands`. Space is covered by
overlapping windows whose squares add up to 1, and each window shows the block turned, shifted and
signed by a hash of the seed and its own place. So the variance is the same everywhere, the
spectrum is continuous, and there is no period. Stored models depend on every number here.

Down a column all bands add up to the coefficients of one quintic spline. Each coefficient comes
from the same operations, whichever others are wanted, so a point always has the same bits.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from basincvm.core.arrays import Array
from basincvm.core.compute import compiled, inlined, inlined_late, uncounted

WIDTH, HEIGHT = 96, 128  # nodes in a block, and in a window
OVERLAP, FADE = 32, 16  # nodes by which windows overlap, across and down
LANES = 16  # nodes that are added at a time

_PITCH, _HOP = WIDTH - OVERLAP, HEIGHT - FADE
_RUN = 4096  # the most nodes of a column that are held at a time
_GAP = 48  # nodes between two levels, beyond which it is quicker to start again
_ROW = HEIGHT + LANES
_SLAB = (WIDTH + 2) * _ROW
_TAPS = tuple(i * _SLAB + j * _ROW for i in range(3) for j in range(3))
_RISE = np.sin(math.pi / 2 * (np.arange(FADE) + 0.5) / FADE)
_WINDOW = np.r_[_RISE, np.ones(HEIGHT - 2 * FADE), _RISE[::-1]].astype(np.float32)
_TURNS = np.exp(2j * math.pi * np.arange(1024) / 1024)
_F = np.float32
_generated: Callable[..., Callable[..., None]] = intrinsic


class Bands(NamedTuple):
    """From the finest to the coarsest."""

    blocks: Array  # each flat, and padded so that a spline's nodes never wrap
    scales: Array  # of their 16-bit integers, which halve what is read from memory
    steps: Array  # between nodes across, in metres
    octaves: Array  # nodes down are 2^octave times `finest` apart
    finest: float


def field(bands: Bands, seed: int, x: Array, y: Array, z: Array, wanted: Array) -> Array:
    """At the `wanted` cells (levels, columns), and zero elsewhere. `z` may be (levels, 1)."""
    found = np.empty(wanted.shape, np.float32)
    x, y, z = (np.require(own, float, ["C", "W"]) for own in (x, y, z))
    _fill(bands, np.uint64(seed), x, y, z, wanted, _WINDOW, _TURNS, found)
    return found


@compiled
def scrambled(first: int, count: int) -> Array:
    """Uniform numbers from 0 to 1. NumPy does not promise to keep its own streams."""
    found = np.empty(count)
    for n in range(count):
        found[n] = _bits(_hash(np.uint64(0), first + n), 0, 32) / 2**32
    return found


@inlined_late
def _hash(key: np.uint64, number: int) -> np.uint64:
    """The output function of SplitMix64."""
    mixed = key + np.uint64(number + 1) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return mixed ^ (mixed >> np.uint64(31))


@inlined_late
def _bits(key: np.uint64, first: int, count: int) -> np.int64:
    return np.int64(key >> np.uint64(first)) & ((1 << count) - 1)


@compiled
def _fill(
    bands: Bands,
    seed: np.uint64,
    x: Array,
    y: Array,
    z: Array,
    wanted: Array,
    window: Array,
    turns: Array,
    found: Array,
) -> None:
    key, count = _hash(_hash(seed, 0), 0), len(z)
    shift = _bits(key, 0, 16) / 2**16
    nodes, weights = np.empty(count, np.int64), np.empty((6, count), np.float32)
    series = np.zeros((2, _RUN + 8 * LANES), np.float32)
    is_wanted, values = np.empty((LANES, count), np.bool_), np.empty((LANES, count), np.float32)
    levels = np.empty((LANES, count))
    for start in range(0, len(x), LANES):  # cells lie level by level, so a few columns are turned
        width = min(LANES, len(x) - start)
        _turn(wanted[:, start : start + width], is_wanted)
        _turn(z[:, start : start + width], levels)
        values[:] = 0
        for c in range(width):
            n, first = start + c, 0
            if n < z.shape[1]:
                _place(levels[c], bands.finest, shift, nodes, weights)
            while first < count:
                if not is_wanted[c, first]:
                    first += 1
                    continue
                length, low, high = _run(nodes[first:], is_wanted[c, first:])
                row, origin = _column(bands, key, x[n], y[n], low, high + 6, window, turns, series)
                for m in range(np.uint64(first), np.uint64(first + length)):
                    total, at = _F(0), np.uint64(nodes[m] - origin)
                    for tap in range(6):
                        total += weights[tap, m] * series[row, at + np.uint64(tap)]
                    values[c, m] = total
                first += length
        _turn(values[:width].T, found[:, start : start + width].T)


@inlined
def _turn(cells: Array, columns: Array) -> None:
    for m in range(cells.shape[0]):
        for c in range(cells.shape[1]):
            columns[c, m] = cells[m, c]


@uncounted
def _place(z: Array, step: float, shift: float, nodes: Array, weights: Array) -> None:
    """The first of each level's six nodes, and their quintic B-splines."""
    for m in range(len(z)):
        position = min(max(z[m] / step + shift, -1e15), 1e15)  # a null must not overflow
        below = np.floor(position)
        nodes[m], t = np.int64(below) - 2, _F(position - below)
        weights[0, m], weights[1, m], weights[2, m] = _quintic(_F(1) - t)
        weights[5, m], weights[4, m], weights[3, m] = _quintic(t)


@inlined_late
def _quintic(t: np.float32) -> tuple[np.float32, np.float32, np.float32]:
    """The spline at 3 - t, 2 - t and 1 - t nodes from its middle."""
    middle = _F(1) + t * (_F(5) + t * (_F(10) + t * (_F(10) + t * (_F(5) - _F(5) * t))))
    near = _F(26) + t * (_F(50) + t * (_F(20) + t * (_F(-20) + t * (_F(-20) + _F(10) * t))))
    return t * t * t * t * t * _F(1 / 120), middle * _F(1 / 120), near * _F(1 / 120)


@uncounted
def _run(nodes: Array, is_wanted: Array) -> tuple[int, int, int]:
    """How many of the first levels lie close together, and their lowest and highest node."""
    low = high = before = nodes[0]
    for m in range(len(nodes)):
        node = nodes[m]
        if not is_wanted[m] or abs(node - before) > _GAP or abs(node - nodes[0]) > _RUN // 2:
            return m, low, high
        low, high, before = min(low, node), max(high, node), node
    return len(nodes), low, high


@uncounted
def _column(
    bands: Bands,
    key: np.uint64,
    x: float,
    y: float,
    low: int,
    high: int,
    window: Array,
    turns: Array,
    series: Array,
) -> tuple[int, int]:
    """The coefficients from node `low` to before `high`: their row of `series`, and its first node.

    It starts with the coarsest band, and halves the nodes' spacing until it reaches the next.
    """
    band, row, origin = len(bands.steps) - 1, 0, 0
    for octave in range(bands.octaves[-1], -1, -1):
        # The margins hold all that the finer octaves depend on.
        margin = 4 if octave else 0
        first, last = (low >> octave) - margin, (high >> octave) + margin + (octave > 0)
        coarse, row, above = series[row], 1 - row, origin
        origin, fine = first & -LANES, series[row]
        for n in range(np.uint64(last - origin + LANES)):
            fine[n] = 0
        if octave < bands.octaves[-1]:
            half = first >> 1
            _halve(coarse[half - 1 - above :], fine[2 * half - origin :], (last + 1 >> 1) - half)
        while band >= 0 and bands.octaves[band] == octave:
            _add_band(bands, band, _hash(key, band), x, y, origin, last, window, turns, fine)
            band -= 1
    return row, origin


@uncounted
def _halve(coarse: Array, fine: Array, count: int) -> None:
    """The same spline, on nodes half as far apart."""
    for n in range(count):
        a, b, c, d = coarse[n], coarse[n + 1], coarse[n + 2], coarse[n + 3]
        fine[2 * n] = (a + c + _F(20 / 6) * b) * _F(6 / 32)
        fine[2 * n + 1] = (a + d + _F(15) * (b + c)) * _F(1 / 32)


@inlined
def _add_band(
    bands: Bands,
    band: int,
    key: np.uint64,
    x: float,
    y: float,
    first: int,
    last: int,
    window: Array,
    turns: Array,
    series: Array,
) -> None:
    """From node `first`, which is the first of `series`, to `last`."""
    block, pitch = bands.blocks[band], bands.steps[band] * _PITCH
    u, v = x / pitch + _bits(key, 0, 16) / 2**16, y / pitch + _bits(key, 16, 16) / 2**16
    i, j = np.int64(np.floor(u)), np.int64(np.floor(v))
    across, along = _windows(u - i), _windows(v - j)
    for corner in range(4):
        east, north = corner & 1, corner >> 1
        share = across[east] * along[north]
        if not share:
            continue
        stack = _hash(_hash(key, i + east), j + north)
        place = complex((u - i - east) * _PITCH, (v - j - north) * _PITCH)
        stagger = LANES * (_bits(stack, 0, 16) % (_HOP // LANES))  # so that no level is special
        for k in range((first - stagger - FADE) // _HOP, (last - 1 - stagger) // _HOP + 1):
            draw, start = _hash(stack, k), k * _HOP + stagger
            turned = place * turns[_bits(draw, 0, 10)]
            p, (p0, p1, p2) = _quadratic(turned.real, _bits(draw, 10, 20))
            q, (q0, q1, q2) = _quadratic(turned.imag, _bits(draw, 30, 20))
            gain = _F(bands.scales[band] * share * (2 * _bits(draw, 50, 1) - 1))
            p0, p1, p2 = gain * p0, gain * p1, gain * p2
            weights = (
                p0 * q0,
                p0 * q1,
                p0 * q2,
                p1 * q0,
                p1 * q1,
                p1 * q2,
                p2 * q0,
                p2 * q1,
                p2 * q2,
            )
            for node in range(max(start, first), min(start + HEIGHT, last), LANES):
                at = p * _SLAB + q * _ROW + (node + _bits(draw, 51, 7) & HEIGHT - 1)
                _add_lanes(series, node - first, window, node - start, block, at, weights)


@inlined_late
def _windows(way: float) -> tuple[float, float]:
    """The values of two windows, at this share of the way from the middle of one to the next."""
    fade = 0.5 + (way - 0.5) * (_PITCH / OVERLAP)
    if not 0 < fade < 1:
        return (1.0, 0.0) if fade <= 0 else (0.0, 1.0)
    return _sine(1 - fade), _sine(fade)


@inlined_late
def _sine(share: float) -> float:
    """Of a share of a right angle, to 4e-6. That of the C library is slower, and not all agree."""
    angle = math.pi / 2 * share
    s = angle * angle
    return angle * (1 + s * (-1 / 6 + s * (1 / 120 + s * (-1 / 5040 + s * (1 / 362880)))))


@inlined_late
def _quadratic(position: float, shift: int) -> tuple[np.int64, tuple[np.float32, ...]]:
    """The first of three nodes of a block, and their quadratic B-splines."""
    position += shift * (WIDTH / 2**20) + WIDTH
    below = np.int64(position)
    t = _F(position - below)
    s = _F(1) - t
    first = np.int64(np.uint64(below) % np.uint64(WIDTH))
    return first, (_F(0.5) * s * s, _F(0.5) + t * s, _F(0.5) * t * t)


@_generated
def _add_lanes(
    _: Any, series: Any, n: Any, window: Any, m: Any, block: Any, at: Any, weights: Any
) -> Any:
    """For `LANES` values of each at once::

        series[n] += window[m] * sum(w * block[at + tap] for w, tap in zip(weights, _TAPS))

    Numba does not vectorise so short a loop, and this one takes most of the time.
    """

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> None:
        vector, whole = ir.VectorType(ir.FloatType(), LANES), ir.IntType(32)
        kind = ir.FunctionType(vector, [vector] * 3)
        fused = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{LANES}f32")

        def address(argument: int, offset: int = 0) -> Any:
            array = context.make_array(signature.args[argument])(context, builder, given[argument])
            index = builder.add(given[argument + 1], given[argument + 1].type(offset))
            lanes = ir.VectorType(context.get_data_type(signature.args[argument].dtype), LANES)
            return builder.bitcast(builder.gep(array.data, [index]), lanes.as_pointer())

        total = vector(None)
        for weight, tap in zip(cgutils.unpack_tuple(builder, given[6]), _TAPS, strict=True):
            one = builder.insert_element(vector(None), weight, whole(0))
            every = builder.shuffle_vector(one, one, ir.VectorType(whole, LANES)(None))
            nodes = builder.sitofp(builder.load(address(4, tap), align=2), vector)
            total = builder.call(fused, [every, nodes, total])
        old, gain = (builder.load(address(argument), align=4) for argument in (0, 2))
        builder.store(builder.call(fused, [gain, total, old]), address(0), align=4)

    return types.void(series, n, window, m, block, at, weights), generate
