"""The whole method: fit the sites, krige again, repeat, and test on the sites held out."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from basincvm.calibrate._blind import verdict, warn_if_worse
from basincvm.calibrate.hv._columns import HalfSpace, check_half_space, periods_at
from basincvm.calibrate.hv._ellipticity import Periods
from basincvm.calibrate.hv._fit import Fit, by_rule, first_fit, fit_near
from basincvm.calibrate.hv._interfaces import Interfaces
from basincvm.calibrate.hv._joint import FORWARD_ERROR, VS_ERROR, Assumptions, Joint, Survey
from basincvm.calibrate.hv._sites import Site, named_sites
from basincvm.core.arrays import Array, number
from basincvm.core.compute import in_order, serial_blas
from basincvm.core.errors import InputError, check_choice, check_type, listing, warn
from basincvm.core.extras import optional
from basincvm.core.picks import Picks, Tops
from basincvm.core.progress import tracked
from basincvm.model.model import Model

S = TypeVar("S")
T = TypeVar("T")


@dataclass(frozen=True, repr=False)
class Update:
    """The result of `update`.

    Attributes
    ----------
    start, model
        The model before, and kriged again with `picks`.
    picks
        By unit: the fitted elevation of its base under the sites, with its error.
    table
        By site: x, y, `held_out`; `peak` and `trough` as measured, `_before` and `_after`; and the
        `problem` of any site that was not used.
    misfit
        By iteration, for the `updating` and the `held_out` sites: the RMS of the logarithm of
        predicted over measured period, so about 0.1 for 10%.
    errors
        What the errors of the picks allow for. As fractions of a period: Vs that is wrong
        everywhere, Vs that varies sideways, and the forward model. As factors: on the kriging
        errors of the start, and on the result for the sake of the `wells`.
    wells
        For each well that the sites can test, the error in metres of the base there, `before` and
        `after`, when that well is left out; and the `sigma` that was claimed after.
    """

    start: Model
    model: Model
    picks: Tops
    table: pd.DataFrame
    misfit: pd.DataFrame
    sites: dict[str, Site]
    half_space: HalfSpace
    errors: pd.Series = field(default_factory=lambda: pd.Series(dtype=float))
    wells: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __repr__(self) -> str:
        problems = self.table["problem"][self.table["problem"] != ""]
        lines = ["RMS misfit of the periods", self.misfit.to_string(float_format="{:.1%}".format)]
        if len(self.errors):
            sizes = (f"{name} {size:.1%}" for name, size in self.errors.iloc[:3].items())
            lines += [f"Errors allowed for: {', '.join(sizes)}", verdict(self.wells)]
        return "\n".join(lines + [f"{name}: {text}" for name, text in problems.items()])


class _Moved(NamedTuple):
    """The bases under one site that become picks."""

    units: Array
    z: Array
    sigma: Array


def update(
    model: Model,
    sites: Sequence[Site],
    half_space: HalfSpace,
    *,
    held_out: Sequence[Site] = (),
    iterations: int = 2,
    method: str = "least squares",
    depth_error: float = 0.0,
    progress: bool | None = None,
    vs_error: float | None = None,
    forward_error: float | None = None,
    correlation_length: float | None = None,
) -> Update:
    """Move the kriged interfaces of a model to fit the periods of H/V. Velocities do not change.

    `fit_vs` fits those first, where some sites stand at boreholes.

    Parameters
    ----------
    half_space
        As in `layers`. With "deepest unit" the top of the basement does not move.
    held_out
        Sites that only test the result.
    iterations
        Each fits every site, starting from the depths of the one before, and replaces its picks.
    method
        "least squares" fits both periods of all sites, with the kriging covariance as the prior.
        "yuxi" is the paper's rule: 15 m for each 0.1 s.
    depth_error
        The least prior error, as a fraction of depth, for picks that are worse than they state.
    vs_error, forward_error
        The standard errors, as fractions, of the model's Vs and of the ellipticity's periods as a
        stand-in for those of H/V. By default they start at 9% and 4%, and are estimated.
    correlation_length
        Metres over which Vs varies sideways. By default it is a mixture of a quarter and a
        fifteenth of the width of the survey.
    """
    check_type("the first argument", model, Model)
    check_half_space(half_space)
    check_choice("method", method, ["least squares", "yuxi"])
    optional("disba", "calibrate")
    if (
        type(iterations) is not int
        or iterations < 1
        or not 0 <= number("depth_error", depth_error) <= 1
    ):
        raise InputError(
            "iterations is a whole number from 1 up, and depth_error a fraction of depth"
        )
    for name, size in {"vs_error": vs_error, "forward_error": forward_error}.items():
        if size is not None and not 0 <= number(name, size) < 1:
            raise InputError(f"{name} is a fraction, such as 0.1, not {size}")
    if correlation_length is not None and number("correlation_length", correlation_length) <= 0:
        raise InputError("correlation_length is a positive distance in metres")
    named = named_sites([*sites, *held_out], model.crs)
    updating = dict(list(named.items())[: len(sites)])
    assumed = Assumptions(depth_error, vs_error, forward_error, correlation_length)
    work = _Work(model, updating, half_space, assumed, progress)
    predictions = [work.predicted(model, named)]
    for picks, current in work.rounds(method, iterations):  # noqa: B007
        predictions.append(work.predicted(current, named))
    problems = {n: own for n, own in predictions[-1].items() if isinstance(own, str)}
    if problems := problems | work.problems:
        warn(f"{len(problems)} site(s) were not used: {listing(problems)}; the result says why")
    table, misfit = _report(named, list(updating), predictions, problems)
    result = model, current, picks, table, misfit, named, half_space
    if (joint := work.joint) is None:
        return Update(*result)
    warn_if_worse(joint.wells, "Check the half-space and Vs, or give a larger vs_error.")
    if abs(joint.fast[0]) > max(0.1, 3 * joint.fast[1]):
        warn(
            f"the wells show the model's Vs to be about {abs(joint.fast[0]):.0%} too "
            f"{'high' if joint.fast[0] > 0 else 'low'}. The picks allow for that; fit_vs mends it."
        )
    return Update(*result, joint.errors, joint.wells)


class _Work:
    """The rounds of one update. A site that fails goes to `problems`, and the rest go on."""

    def __init__(
        self,
        model: Model,
        sites: dict[str, Site],
        half_space: HalfSpace,
        assumed: Assumptions,
        progress: bool | None,
    ) -> None:
        self.model, self.half_space, self.assumed = model, half_space, assumed
        self.problems = {name: site.problem for name, site in sites.items() if site.problem}
        self.sites = {name: site for name, site in sites.items() if not site.problem}
        self.progress, self.fits = progress, dict[str, Fit]()
        self.joint: Joint | None = None

    def predicted(self, model: Model, sites: dict[str, Site]) -> dict[str, Periods | str]:
        def periods(site: Site) -> Periods | str:
            return site.problem or periods_at(model, self.half_space, site)

        return self._each(periods, sites, "Predicting")

    def rounds(self, method: str, count: int) -> Iterator[tuple[Tops, Model]]:
        current = self.model
        for n in range(1, count + 1):
            if method == "yuxi":
                moved = self._sound(partial(self._by_rule, current), self.sites, f"Round {n}")
            else:
                moved = self._by_least_squares(f"Round {n}")
            picks = self._as_picks(moved)
            yield picks, (current := self.model.with_picks(picks))

    def _by_rule(self, model: Model, site: Site) -> _Moved:
        _, vs, forward, _ = self.assumed
        vs, forward = VS_ERROR if vs is None else vs, FORWARD_ERROR if forward is None else forward
        under = Interfaces(model, site, self.half_space)
        depths, sigma = by_rule(under, np.hypot(vs, forward))
        return _Moved(under.owners, under.column.ground - depths, sigma)

    def _by_least_squares(self, label: str) -> dict[str, _Moved]:
        least = self.assumed.depth_error

        def alone(site: Site) -> Fit:
            return first_fit(Interfaces(self.model, site, self.half_space), least)

        self.fits = self.fits or self._sound(alone, self.sites, "Fitting each site")
        if (joint := self._together()) is None:
            return {}
        names, self.joint = list(self.fits), joint
        targets = dict(zip(names, zip(self.fits.values(), joint.depths, strict=True), strict=True))
        self.fits, moved = self._sound(lambda own: fit_near(*own, least), targets, label), {}
        for name, sigma, kept in zip(names, joint.sigma, joint.moved, strict=True):
            if fit := self.fits.get(name):
                z = fit.under.column.ground - fit.depths[fit.under.free]
                moved[name] = _Moved(fit.under.owners[kept], z[kept], sigma[kept])
        return moved

    @serial_blas()
    def _together(self) -> Joint | None:
        """Without the sites that the others contradict."""
        while self.fits:
            survey = Survey(self.model, list(self.fits.values()), self.assumed)
            if (outlier := survey.outlier()) is None:
                return survey.solved()
            del self.fits[name := list(self.fits)[outlier[0]]]
            self.problems[name] = (
                f"it is {outlier[1]:.0f} errors away from what the wells and the other sites show"
            )
        return None

    def _as_picks(self, moved: dict[str, _Moved]) -> Tops:
        rows = [
            (unit, self.sites[name].x, self.sites[name].y, z, sigma)
            for name, own in moved.items()
            for unit, z, sigma in zip(*own, strict=True)
        ]
        if not rows:
            causes = self.problems | dict.fromkeys(moved, "its prior is too narrow")
            listed = listing((f"{name}: {cause}" for name, cause in causes.items()), 3)
            raise InputError(f"no site moved an interface. {listed}")
        codes, x, y, z, sigma = np.array(rows).T
        picks = Picks(x, y, z, sigma, self.model.crs, posterior=True)
        units = enumerate(self.model.units)
        return Tops({unit.name: picks[codes == code] for code, unit in units if code in codes})

    def _each(
        self, function: Callable[[S], T], items: Mapping[str, S], label: str
    ) -> dict[str, T | str]:
        """A result for each, or the text of its error."""

        def guarded(item: S) -> T | str:
            try:
                return function(item)
            except (InputError, ArithmeticError, np.linalg.LinAlgError) as error:
                return str(error)

        found = list(tracked(in_order(guarded, items.values()), len(items), label, self.progress))
        return dict(zip(items, found, strict=True))

    def _sound(
        self, function: Callable[[S], T], items: Mapping[str, S], label: str
    ) -> dict[str, T]:
        found = self._each(function, items, label)
        self.problems = {name: own for name, own in self.problems.items() if name not in found}
        self.problems |= {name: own for name, own in found.items() if isinstance(own, str)}
        return {name: own for name, own in found.items() if not isinstance(own, str)}


def _report(
    sites: dict[str, Site],
    updating: list[str],
    predictions: list[dict[str, Periods | str]],
    problems: dict[str, str],
) -> tuple[pd.DataFrame, pd.DataFrame]:
    columns = {
        key: [getattr(s, key) for s in sites.values()] for key in ("x", "y", "peak", "trough")
    }
    table = pd.DataFrame(columns, pd.Index(sites, name="site"))
    table.insert(2, "held_out", held := ~table.index.isin(updating))
    periods = np.array(
        [[(np.nan,) * 2 if isinstance(p, str) else p for p in own.values()] for own in predictions]
    )
    table[["peak_before", "trough_before"]], table[["peak_after", "trough_after"]] = periods[
        [0, -1]
    ]
    table["problem"] = [problems.get(name, "") for name in sites]
    squares = np.log(periods / table[["peak", "trough"]].to_numpy()) ** 2
    known = ~np.isnan(squares).any(axis=0)  # so that all iterations are judged on the same periods
    misfit = {
        label: np.sqrt(squares[:, used].mean(axis=1))
        for label, own in {"updating": ~held, "held_out": held}.items()
        if (used := known & own[:, None]).any()
    }
    return table, pd.DataFrame(misfit).rename_axis("iteration")
