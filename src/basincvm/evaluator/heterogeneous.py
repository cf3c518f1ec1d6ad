"""Small-scale heterogeneity: a random field that multiplies the rock."""

from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.compute import compiled
from basincvm.core.errors import listing
from basincvm.core.tally import Event
from basincvm.evaluator.bands import bands_of
from basincvm.evaluator.local import LocalLaw, holds
from basincvm.evaluator.random_field import Bands, field
from basincvm.evaluator.stage import Cells, Profiles, Stage, in_words
from basincvm.materials.heterogeneity import Heterogeneity
from basincvm.materials.limits import Flag, Limits

_KEPT, _FULL = 30.0, 60.0  # depths between which it fades in, under a given Vs30
_DENSITY = 0.8  # its relative change, over that of the velocities
_FLAGS = Flag.MIN_VP, Flag.MAX_VP, Flag.MIN_VS, Flag.MIN_RHO, Flag.MAX_RHO

Shares = Callable[[Profiles], Array]


class Host(NamedTuple):
    """A material that has the field: the unit with this `code`, or the `zone` of it."""

    code: int
    label: str
    limits: Limits
    zone: LocalLaw | None

    def holds(self, cells: Cells) -> Array:
        if self.zone is None:
            return cells.unit == self.code
        found = np.zeros(cells.unit.shape, bool)
        for placement in self.zone.placements(cells.profiles):
            found |= holds(placement, cells)
        return found & (cells.unit == self.code)


class Medium:
    """One `Heterogeneity` and its `hosts`. It keeps the noise, but sends none to a cluster."""

    def __init__(self, given: Heterogeneity, hosts: Sequence[Host]) -> None:
        self.given, self.hosts = given, hosts

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Medium, (self.given, self.hosts)

    @property
    def label(self) -> str:
        return f"heterogeneity of {listing(host.label for host in self.hosts)}"

    @cached_property
    def bands(self) -> Bands:
        return bands_of(self.given._spectrum)


class Heterogeneous(Stage):
    """Multiplies the hosts of a `medium`, as far as their limits allow. Fluids are left alone.

    If it `keeps_vs30` it starts below 30 m. `shares` weaken it in each column.
    """

    def __init__(self, medium: Medium, keeps_vs30: bool, shares: Shares | None) -> None:
        self.medium, self.keeps_vs30, self.shares = medium, keeps_vs30, shares

    @property
    def shortest(self) -> float:
        return self.medium.given.shortest

    def apply(self, cells: Cells) -> None:
        hosts = [(host, own) for host in self.medium.hosts if (own := host.holds(cells)).any()]
        if not hosts:
            return
        xi = self._xi(cells, reduce(np.logical_or, [own for _, own in hosts])).ravel()
        for host, own in hosts:
            bounds = [getattr(host.limits, str(flag.name).lower()) for flag in _FLAGS]
            values = cells.values.reshape(3, -1)
            counts = _multiply(*values, xi, own.ravel(), tuple(np.array(bounds, np.float32)))
            for flag, count in zip(_FLAGS, counts, strict=True):
                what = f"{host.label}: with heterogeneity, {host.limits._describe(flag)}"
                cells.tally.add(Event(what, "point", host.limits._is_unasked(flag)), count)

    def explain(self, cell: Cells) -> list[str]:
        hosts = [host for host in self.medium.hosts if host.holds(cell).item()]
        if not hosts or not cell.values[1].item():
            return []
        if self.keeps_vs30 and cell.depth.item() <= _KEPT:
            return [f"heterogeneity leaves the top {_KEPT:g} m alone, to keep the Vs30"]
        xi = self._xi(cell, np.ones((1, 1), bool)).item()
        start = f"{hosts[0].label}: with heterogeneity, "
        limits = [e.what.removeprefix(start) for e in cell.tally if e.what.startswith(start)]
        return [
            f"heterogeneity, {self.medium.given._in_words()}",
            f"here it changes velocities by {xi:+.2%}"
            + "".join(f", with {limit}" for limit in limits)
            + f": {in_words(cell.values)}",
        ]

    def mark_changed(self, profiles: Profiles, depths: Array) -> None:
        depths[[host.code for host in self.medium.hosts]] = np.inf

    def breaks(self, profiles: Profiles) -> list[Array]:
        table = self.medium.given._sigmas
        steps = table.depth[1:][np.diff(table.depth) < 1e-2]
        depths = np.r_[steps[:: 1 + len(steps) // 60], [_KEPT, _FULL] * self.keeps_vs30]
        return [depths[:, None] + np.zeros(len(profiles.columns.x))]

    def _xi(self, cells: Cells, wanted: Array) -> Array:
        given, columns = self.medium.given, cells.columns
        xi = field(self.medium.bands, given.seed, columns.x, columns.y, cells.z, wanted)
        offset, sign = (0 * columns.ground, 1.0) if cells.by_depth else (columns.ground, -1.0)
        table = given._sigmas
        _scale(xi, offset, sign, cells.levels, table.depth, table.values, self.keeps_vs30)
        if self.shares is not None:
            xi *= self.shares(cells.profiles)
        return xi


@compiled
def _scale(
    xi: Array,
    offset: Array,
    sign: float,
    levels: Array,
    depths: Array,
    sigmas: Array,
    fades: bool,
) -> None:
    """Multiply by sigma. Depth is `offset` + `sign` * level."""
    stride, least = int(levels.shape[1] > 1), np.inf
    for own in offset:
        least = min(least, own)
    constant = max(depths[-1] if len(depths) > 1 else -np.inf, _FULL if fades else -np.inf)
    for m in range(len(xi)):
        row, below = xi[m], 0
        if constant == -np.inf or (not stride and least + sign * levels[m, 0] >= constant):
            for n in range(len(row)):
                row[n] *= np.float32(sigmas[-1])
            continue
        for n in range(len(row)):
            depth = offset[n] + sign * levels[m, n * stride]
            while below < len(depths) and depths[below] <= depth:  # neighbours are much alike
                below += 1
            while below and depths[below - 1] > depth:
                below -= 1
            sigma = sigmas[min(below, len(depths) - 1)]
            if 0 < below < len(depths):
                way_up = (depths[below] - depth) / (depths[below] - depths[below - 1])
                sigma += way_up * (sigmas[below - 1] - sigma)
            if fades and depth < _FULL:
                sigma *= max(depth - _KEPT, 0.0) / (_FULL - _KEPT)
            row[n] *= np.float32(sigma)


@compiled
def _multiply(
    vp: Array, vs: Array, rho: Array, xi: Array, is_own: Array, limits: tuple[np.float32, ...]
) -> tuple[int, int, int, int, int]:
    """Returns how often each limit acted. Vp and Vs share a factor, which keeps their ratio.

    A value that an earlier stage took beyond a limit only gets no further.
    """
    min_vp, max_vp, min_vs, min_rho, max_rho = limits
    one, slow_p, fast_p, slow_s, light, heavy = np.float32(1), 0, 0, 0, 0, 0
    for n in range(len(xi)):
        p, s, r = vp[n], vs[n], rho[n]
        is_rock = is_own[n] & (s > 0)
        factor, density = one + xi[n], r * (one + np.float32(_DENSITY) * xi[n])
        low_p, high_p, low_s = min(min_vp, p), max(max_vp, p), min(min_vs, s)
        low_r, high_r = min(min_rho, r), max(max_rho, r)
        slow_p += is_rock & (p * factor < low_p)
        fast_p += is_rock & (p * factor > high_p)
        slow_s += is_rock & (s * factor < low_s)
        light += is_rock & (density < low_r)
        heavy += is_rock & (density > high_r)
        factor = min(max(factor, low_p / p, low_s / s), high_p / p)
        vp[n] = min(max(p * factor, low_p), high_p) if is_rock else p
        vs[n] = max(s * factor, low_s) if is_rock else s
        rho[n] = min(max(density, low_r), high_r) if is_rock else r
    return slow_p, fast_p, slow_s, light, heavy
