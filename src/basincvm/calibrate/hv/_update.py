"""The whole method: fit each site, krige again, repeat, and test on the sites held out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np
import pandas as pd

from basincvm.calibrate._profiles import places_of
from basincvm.calibrate.hv._columns import HalfSpace, check_half_space, layers
from basincvm.calibrate.hv._ellipticity import Periods, peak_and_trough
from basincvm.calibrate.hv._fit import Interfaces, Moved, by_least_squares, by_rule
from basincvm.calibrate.hv._sites import Site
from basincvm.core.arrays import number
from basincvm.core.compute import in_order
from basincvm.core.errors import InputError, check_choice, check_type, listing, warn
from basincvm.core.extras import optional
from basincvm.core.picks import Picks, Tops
from basincvm.core.progress import tracked
from basincvm.model.model import Model

T = TypeVar("T")

_METHODS = {"least squares": by_least_squares, "yuxi": by_rule}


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
    """

    start: Model
    model: Model
    picks: Tops
    table: pd.DataFrame
    misfit: pd.DataFrame
    sites: dict[str, Site]
    half_space: HalfSpace

    def __repr__(self) -> str:
        problems = self.table["problem"][self.table["problem"] != ""]
        lines = ["RMS misfit of the periods", self.misfit.to_string(float_format="{:.1%}".format)]
        return "\n".join(lines + [f"{name}: {text}" for name, text in problems.items()])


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
) -> Update:
    """Move the kriged interfaces of a model to fit the periods of H/V. Velocities do not change.

    Parameters
    ----------
    half_space
        As in `layers`. With "deepest unit" the top of the basement does not move.
    held_out
        Sites that only test the result.
    iterations
        Each fits every site, starting from the model of the one before, and replaces its picks.
    method
        "least squares" fits both periods, with each surface's kriging error as its prior. "yuxi"
        is the paper's rule: 15 m for each 0.1 s.
    depth_error
        The least prior error, as a fraction of depth, for picks that are worse than they state.
    """
    check_type("the first argument", model, Model)
    check_half_space(half_space)
    check_choice("method", method, _METHODS)
    optional("disba", "calibrate")
    if (
        type(iterations) is not int
        or iterations < 1
        or not 0 <= number("depth_error", depth_error) <= 1
    ):
        raise InputError(
            "iterations is a whole number from 1 up, and depth_error a fraction of depth"
        )
    named = _named(model, [*sites, *held_out])
    updating = list(named)[: len(sites)]

    def each(function: Callable[[Site], T], names: list[str], label: str) -> dict[str, T | str]:
        """A result for each site, or the text of its error."""

        def guarded(name: str) -> T | str:
            try:
                return named[name].problem or function(named[name])
            except (InputError, ArithmeticError, np.linalg.LinAlgError) as error:
                return str(error)

        found = list(tracked(in_order(guarded, names), len(names), label, progress))
        return dict(zip(names, found, strict=True))

    def fitted(current: Model, site: Site) -> list[Moved]:
        under = Interfaces(current, site, half_space)
        if not len(under.free):
            raise InputError(
                "no kriged interface lies above the half-space; half_space='basement' "
                "frees the deepest"
            )
        return _METHODS[method](under, under.prior(model, depth_error))

    current = model
    predictions = [each(partial(_predicted, model, half_space), list(named), "Predicting")]
    for count in range(1, iterations + 1):
        results = each(partial(fitted, current), updating, f"Round {count}")
        picks = _as_picks(model, named, results)
        current = model.with_picks(picks)
        predictions.append(each(partial(_predicted, current, half_space), list(named), "Testing"))
    problems = {
        n: own for f in (predictions[-1], results) for n, own in f.items() if type(own) is str
    }
    if problems:
        warn(f"{len(problems)} site(s) were not used: {listing(problems)}; the result says why")
    table, misfit = _report(named, updating, predictions, problems)
    return Update(model, current, picks, table, misfit, named, half_space)


def _named(model: Model, sites: list[Site]) -> dict[str, Site]:
    """Each in the model's CRS."""
    if not sites or not all(isinstance(site, Site) for site in sites):
        raise InputError("sites must be a list of one or more Site objects")
    names = [site.name or f"site {n}" for n, site in enumerate(sites, 1)]
    if len(set(names)) < len(names) or len(set(map(id, sites))) < len(sites):
        raise InputError("each site needs a name of its own, and cannot also be held out")
    if lost := [n for n, site in zip(names, sites, strict=True) if np.isnan(site.x + site.y)]:
        raise InputError(f"give x and y for {listing(lost)}, whose files hold no position")
    places = places_of(sites, model.crs)
    return {
        name: replace(site, name=name, x=x, y=y, crs=model.crs)
        for name, site, x, y in zip(names, sites, places.x, places.y, strict=True)
    }


def _predicted(model: Model, half_space: HalfSpace, site: Site) -> Periods:
    found = peak_and_trough(
        *layers(model, site.x, site.y, half_space), period_range=site.period_range
    )
    if np.isnan(found.peak):
        raise InputError("the model has no peak there")
    return found


def _as_picks(model: Model, sites: dict[str, Site], results: dict[str, list[Moved] | str]) -> Tops:
    rows = [
        (own.unit, sites[name].x, sites[name].y, own.z, own.sigma)
        for name, moved in results.items()
        for own in ([] if isinstance(moved, str) else moved)
    ]
    if not rows:
        causes = (f"{name}: {own or 'its prior is too narrow'}" for name, own in results.items())
        raise InputError(f"no site moved an interface. {listing(causes, 3)}")
    codes, values = np.array(rows)[:, 0], np.array(rows)[:, 1:]
    return Tops(
        {
            unit.name: Picks(*values[codes == code].T, crs=model.crs)  # type: ignore[misc]
            for code, unit in enumerate(model.units)
            if code in codes
        }
    )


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
