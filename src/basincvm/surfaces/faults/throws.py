"""What picks say of the faults that cut their horizon: which picks lie on the wrong side, how far
each offset reaches, and which throws they cannot give."""

import math
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from basincvm.core.arrays import Array
from basincvm.surfaces.faults.network import Network
from basincvm.surfaces.faults.regression import Fit, Regression, minimum
from basincvm.surfaces.faults.taper import Decay, Taper
from basincvm.surfaces.samples import Samples, spread_out

_NEAREST, _SPREAD = 60, 100  # picks used: those nearest the fault in each wall, and from all over
_DOUBT = 0.5  # the standard deviation of a stated throw, as a share of it
_ODDS = 3.0  # the log of the odds that a pick belongs in the other wall, for it to be left out


class Throws:
    """One horizon's picks, with the fields of its `Offsets`. A `row` counts through its faults."""

    def __init__(
        self,
        samples: Samples,
        network: Network,
        faults: Array,
        tapers: Sequence[Taper],
        cuts: Array,
        stated: Array,
    ) -> None:
        self.samples, self.network, self.faults = samples, network, faults
        self.tapers, self.cuts, self.stated = list(tapers), cuts, stated
        self.is_stated = np.nan_to_num(stated) != 0
        self.sides = network.sides(samples.x, samples.y, samples.z)

    @property
    def is_pick(self) -> Array:
        """The other samples, such as those along an outline, say nothing of a throw."""
        return self.samples.row >= 0

    def leave_out_misplaced(self) -> list[str]:
        """Those picks that lie just beside a fault, at the level of its other wall.

        A fault's position is seldom exact, and one such pick would cancel its throw.
        """
        from scipy.spatial import KDTree

        if self.is_pick.sum() < 4:
            return []
        x, y, z, notes = self.samples.x, self.samples.y, self.samples.z, []
        # Picks that lie closer together than this tell drag along a fault from a misplaced one.
        spacing = KDTree(np.c_[x, y]).query(np.c_[x, y], 2)[0][:, 1]
        slack = np.minimum(spacing / 2, min(0.02 * self.samples.diagonal, 1000))
        beside = self.network.touching(x, y, z, slack)[self.faults] & self.is_pick
        misplaced, doubted = np.zeros(len(x), bool), beside.sum(axis=0) > 0
        for row in np.flatnonzero(beside.any(axis=1)).tolist():
            near = self._near(row, keep=doubted)
            wrong = self._in_other_wall(row, near, doubted[near])
            if (found := near[wrong & beside[row, near]]).size:
                misplaced[found] = True
                notes.append(
                    f"{len(found)} pick(s) beside fault {self._name(row)!r}, as at x "
                    f"{x[found[0]]:.0f}, y {y[found[0]]:.0f}, lie at the level of its other wall "
                    "and were left out"
                )
        self.samples, self.sides = self.samples[~misplaced], self.sides[:, ~misplaced]
        return notes

    def reach_picks(self, rises: Array) -> None:
        """A throw that only the picks can give must reach one of them in each wall."""
        for row in np.flatnonzero(np.isnan(rises) & ~self.is_stated).tolist():
            if np.isfinite((taper := self.tapers[row]).reach):
                hanging, away = self.sides[self.faults[row]], self._distances(row)
                least = 2 * max(away[hanging].min(), away[~hanging].min())
                self.tapers[row] = taper._replace(reach=max(taper.reach, least))

    def held(self, rises: Array) -> tuple[Array, list[str]]:
        """`rises`, with those fixed that are stated and that the picks hardly show; and notes."""
        held, notes = rises.copy(), []
        for row in np.flatnonzero(
            self.is_stated & np.isnan(rises) & (self.is_pick.sum() > 2)
        ).tolist():
            near = self._near(row)
            fit = Regression(self.samples[near]).likeliest(self._shares(near), *self._priors(rises))
            held[row], picked = _held(self.stated[row], fit.means[row], fit.covariance[row, row])
            if picked:
                notes.append(
                    f"the picks give the throw of fault {self._name(row)!r} {picked}, so it is "
                    "weighed with the stated one"
                )
        return held, notes

    def _in_other_wall(self, row: int, near: Array, doubted: Array) -> Array:
        """Each doubted pick gets a free term, which is its distance from what the others give."""
        wrong, count = np.zeros(len(near), bool), np.count_nonzero(doubted)
        if len(near) - count < 3:
            return wrong
        regression, shares = Regression(self.samples[near]), self._shares(near)
        crossed = self.sides[:, near]
        crossed[self.faults[row]] ^= True
        step = (self._share(row, near, crossed) - shares[row])[doubted]
        means, deviations = self._priors()
        fit = regression.likeliest(
            np.vstack([shares, np.eye(len(near))[doubted]]),
            np.r_[means, np.zeros(count)],
            np.r_[deviations, np.full(count, 10 * regression.relief)],
        )
        unit = np.eye(len(fit.means))
        own = unit[len(shares) :]
        here, there = _unlikeliness(fit, own), _unlikeliness(fit, own - np.outer(step, unit[row]))
        wrong[doubted] = (here.cost - there.cost > _ODDS) & (there.score < here.score / 2)
        return wrong

    def _share(self, row: int, near: Array, sides: Array) -> Array:
        x, y = self.samples.x[near], self.samples.y[near]
        return self.tapers[row].shares(self.network, self.faults[row], x, y, sides)

    def _shares(self, near: Array) -> Array:
        sides = self.sides[:, near]
        return np.array([self._share(row, near, sides) for row in range(len(self.faults))])

    def _priors(self, rises: Array | float = np.nan) -> tuple[Array, Array]:
        """The mean and standard deviation of each rise. Those in `rises` are known."""
        relief = max(np.ptp(self.samples.z), 1.0)
        deviations = np.where(self.is_stated, _DOUBT * np.abs(self.stated), relief)
        return np.nan_to_num(self.stated), np.where(np.isnan(rises), deviations, 0.0)

    def _distances(self, row: int) -> Array:
        """From the cut. Picks beyond a tip, which show no throw, count as farther than all."""
        from scipy.spatial import KDTree

        x, y, hanging = self.samples.x, self.samples.y, np.ones_like(self.sides)
        away = KDTree(self.cuts[row, :2].T).query(np.c_[x, y])[0]
        throw = self.tapers[row].rigid().shares(self.network, self.faults[row], x, y, hanging)
        return np.where(throw > 0.02, away, away + away.max())

    def _near(self, row: int, keep: Array | None = None) -> Array:
        """The picks by which a fault is judged. Of gross blunders it has only those to `keep`."""
        order = np.argsort(self._distances(row), kind="stable")
        order = order[self.is_pick[order]]
        hanging = self.sides[self.faults[row], order]
        nearest = np.r_[order[hanging][:_NEAREST], order[~hanging][:_NEAREST]]
        near = np.union1d(nearest, order[spread_out(self.samples[order], _SPREAD)])
        spikes = _spikes(self.samples[near], self.sides[:, near])
        return near[~spikes if keep is None else ~spikes | keep[near]]

    def _name(self, row: int) -> str:
        return self.network.sheets[self.faults[row]].name


def _spikes(samples: Samples, sides: Array) -> Array:
    """Picks that lie farther from six neighbours in their block than four times those span."""
    from scipy.spatial import KDTree

    spikes, blocks = np.zeros(len(samples), bool), np.unique(sides, axis=1, return_inverse=True)[1]
    for block in np.flatnonzero(np.bincount(blocks.ravel()) > 6):
        own = blocks.ravel() == block
        places, z = np.c_[samples.x, samples.y][own], samples.z[own]
        around = z[KDTree(places).query(places, range(2, 8))[1]]
        spikes[own] = np.abs(z - np.median(around, axis=1)) > 4 * np.ptp(around, axis=1) + 1
    return spikes


def fit_decays(horizons: Sequence[Throws]) -> dict[int, Decay]:
    """For each fault that has a tip.

    It is the same for all horizons, which would otherwise cross where some lack picks.
    """
    cuts: dict[int, list[_Cut]] = {}
    for throws in horizons:
        for row, taper in enumerate(throws.tapers):
            if taper.has_tip and len(throws.samples) > 2:
                cuts.setdefault(int(throws.faults[row]), []).append(_Cut(throws, row))
    found = {}
    for _ in range(2):  # each fault is fitted with the others as they stand
        for fault, own in cuts.items():
            found[fault] = _likeliest_decay(own)
            for cut in own:
                cut.take(found[fault])
    return found


class _Cut:
    """One fault on one horizon."""

    def __init__(self, throws: Throws, row: int) -> None:
        self.throws, self.row, self.default = throws, row, throws.tapers[row]
        self.near, self.priors = throws._near(row), throws._priors()
        self.sides, self.regression = (
            throws.sides[:, self.near],
            Regression(throws.samples[self.near]),
        )

    def refit(self) -> None:
        self.shares = self.throws._shares(self.near)
        self.levels = self.regression.likeliest(self.shares, *self.priors).levels

    def take(self, decay: Decay) -> None:
        self.throws.tapers[self.row] = self.default._replace(**decay._asdict())

    def cost(self, decay: Decay) -> float:
        self.take(decay)
        self.shares[self.row] = self.throws._share(self.row, self.near, self.sides)
        return self.regression.fit(self.levels, self.shares, *self.priors).cost


def _likeliest_decay(cuts: list[_Cut]) -> Decay:
    """It stays near the default where the picks do not show it."""
    reach, footwall = max((cut.default.reach, cut.default.footwall) for cut in cuts)

    def decay(guess: Array) -> Decay:
        return Decay(reach * math.exp(guess[0]), *guess[1:].tolist())

    def cost(guess: Array) -> float:
        strayed = (guess - [0, footwall, 0]) / [1, 0.5, 0.5]
        return sum(cut.cost(decay(guess)) for cut in cuts) + strayed @ strayed / 2

    for cut in cuts:
        cut.refit()
    # A short bell curve and a long exponential are each a local best.
    starts = [list(product((-1.0, 0.0, 1.0), (0.1, 0.5, 0.9), [cusp])) for cusp in (0.1, 0.9)]
    best = min((minimum(cost, own, [(-2, 2), (0, 1), (0, 1)]) for own in starts), key=cost)
    # Rounding keeps a rebuild on another machine from differing in the last digits.
    return decay(best.round(3))


class _Unlikeliness(NamedTuple):
    score: Array  # in standard deviations
    cost: Array  # less the log of the density


def _unlikeliness(fit: Fit, sums: Array) -> _Unlikeliness:
    """That each of these sums of the coefficients is zero."""
    deviation = np.sqrt(np.sum(sums @ fit.covariance * sums, axis=1))
    score = np.abs(sums @ fit.means) / deviation
    return _Unlikeliness(score, score**2 / 2 + np.log(deviation))


def _held(stated: float, mean: float, variance: float) -> tuple[float, str]:
    """The rise to hold a fault to, or NaN to leave it to the picks; and what they alone give.

    `mean` and `variance` are those of the rise, given both the picks and the stated one.
    """
    from scipy.stats import truncnorm

    sign, throw, prior = np.sign(stated), abs(stated), (_DOUBT * stated) ** 2
    weight = max(1 / variance - 1 / prior, 1e-6 / prior)
    picked, error = (sign * mean / variance - throw / prior) / weight, weight**-0.5
    is_weak = error > _DOUBT * throw or (error > 0.1 * throw and picked < error)
    if not is_weak or picked < -3 * error:  # a clear contradiction is kept, and warned of
        return np.nan, ""
    if error > 10 * throw:
        return stated, "not at all"
    deviation = math.sqrt(variance)
    held = truncnorm.mean(-sign * mean / deviation, np.inf, sign * mean, deviation)
    return sign * round(held), f"only as {picked:.0f} m, give or take {error:.0f} m"
