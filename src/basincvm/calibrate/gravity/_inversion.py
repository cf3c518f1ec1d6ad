"""Damped least squares for the depths, velocities and densities of a section."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from basincvm.calibrate._blind import warn_if_worse
from basincvm.calibrate._section import Section
from basincvm.calibrate._unknowns import Bounds, Unknowns
from basincvm.calibrate.gravity._assumptions import Stated, assumptions
from basincvm.calibrate.gravity._attraction import Strike, check_sea, checked_strike
from basincvm.calibrate.gravity._data import Reflections, Stations
from basincvm.calibrate.gravity._known import check_along, known_rows
from basincvm.calibrate.gravity._problem import Problem, State
from basincvm.calibrate.gravity._result import Inversion, result_of
from basincvm.calibrate.gravity._search import search
from basincvm.calibrate.gravity._weighting import Allowance, Weighting, estimated
from basincvm.core.arrays import number
from basincvm.core.compute import serial_blas
from basincvm.core.errors import InputError, check_type, listing, warn

_ROUNDS = 3  # of estimating the errors, and searching again
_GREATEST_MISFIT, _GREATEST_SIZE = 1.5, 5.0  # without a warning


@serial_blas()
def invert(
    section: Section,
    stations: Stations | None = None,
    reflections: Sequence[Reflections] = (),
    *,
    time_weight: float = 1.0,
    ties: Mapping[str, ArrayLike] | None = None,
    fixed: Collection[str] = (),
    bounds: Bounds | None = None,
    prior: Mapping[str, ArrayLike] | None = None,
    correlation_length: float = 0.0,
    strike: Strike = None,
    reference: float | None = None,
    shift: bool = False,
    damping: float = 1e-3,
    iterations: int = 30,
    vp_error: float | None = None,
    rho_error: float | None = None,
    regional_error: float | None = None,
) -> Inversion:
    """Fit a section to gravity, to reflection times, or to both. Its bases never cross.

    The unknowns are "z", "vp" and "rho", or those of one layer, as "fill.z". Values that no data
    touch stay as they are, and so does the basement's density, as only contrasts count.

    Parameters
    ----------
    time_weight
        The paper's W, which multiplies the residuals of the times. It used 2 and 3.
    ties
        By layer: a list of (x, z, sigma) where wells meet its base.
    fixed, bounds
        Unknowns to hold; and (lowest, highest) by unknown, each one number or one for each node.
    prior, correlation_length
        The standard error of the start by unknown, as ``{"z": 500, "rho": 50}``; and the distance
        in metres over which nodes share it, which smooths the change. For a section from
        `Section.from_model`, what is left out has the model's kriging covariance, 6% of Vp and
        60 kg/m3; an empty `prior` turns that off.
    strike, reference
        As in `anomaly`.
    shift
        Whether the zero level of gravity is unknown, as it is for a residual field.
    damping
        Marquardt's, at the start, for columns of the Jacobian scaled to unit length. It falls as
        steps succeed, so it steadies the search without biasing the result.
    vp_error, rho_error, regional_error
        The standard errors of what the section assumes: of Vp within a layer, as a fraction; of
        density, in kg/m3; and in mGal, of gravity from beside the line or below the section. By
        default they start at 5%, 40 kg/m3 and 3% of the anomaly's range, and are estimated. They
        always count in the errors. They weigh in the fit if they are stated, or if the section has
        a model's prior.
    """
    reflections = [reflections] if isinstance(reflections, Reflections) else list(reflections)
    if not isinstance(stations, Stations | None) or not all(
        isinstance(r, Reflections) for r in reflections
    ):
        raise InputError("give the gravity as Stations, and the times as a list of Reflections")
    if stations is None and not reflections:
        raise InputError("give stations, reflections or both")
    if (
        min(
            number("time_weight", time_weight),
            number("damping", damping),
            number("iterations", iterations),
        )
        <= 0
    ):
        raise InputError("time_weight, damping and iterations must be positive")
    stated = Stated(vp_error, rho_error, regional_error)
    if any(number(f"{n}_error", own) < 0 for n, own in stated._asdict().items() if own is not None):
        raise InputError("vp_error, rho_error and regional_error cannot be negative")
    if (vp_error or 0) >= 1 or 0 < (rho_error or 0) < 1:
        raise InputError("vp_error is a fraction, such as 0.05, and rho_error is in kg/m3")
    check_type("the first argument", section, Section)
    check_sea(section, reference)
    for own in [*filter(None, [stations]), *reflections]:
        check_along(section, own.x, type(own).__name__)
    unknowns = Unknowns(section, ["vp", "rho"], bounds, fixed)
    _hold_the_untouched(unknowns, stations, reflections, ties or {})
    known = known_rows(unknowns, ties or {}, prior, correlation_length)
    problem = Problem(
        unknowns, stations, reflections, (checked_strike(strike), reference, shift), known
    )
    if not unknowns.free.any():
        raise InputError("every unknown is fixed")
    if (count := unknowns.free.sum()) > len(problem.kinds) - shift:
        raise InputError(
            f"{len(problem.kinds) - shift} data cannot settle {count} unknowns. Use fewer nodes, "
            "fix some, or give a prior."
        )
    weights = np.where(problem.kinds == "times", time_weight, 1.0)
    kinds = {*Stated._fields, "relief"}
    is_cut = section._prior is not None and prior != {}
    if not is_cut:
        kinds = {kind for kind, size in stated._asdict().items() if size is not None}
    states = [problem.at(unknowns.start)]
    first = assumptions(problem, section, stated) if kinds else {}
    allowance = Allowance(problem, first, {})
    for _ in range(_ROUNDS if kinds else 1):
        weighting = allowance.weighting(weights, kinds)
        more, converged = search(problem, weighting, states[-1], damping, int(iterations))
        states += more[1:]
        assumed = assumptions(problem, unknowns.as_section(states[-1].vector), stated)
        # Effects that follow the fitted relief would explain the data only as they came from them.
        kept = {name: own for name, own in first.items() if name != "relief"}
        weighed = assumed | (kept if is_cut else {})
        allowance = estimated(problem, states[-1], weighed)
    allowance = Allowance(problem, assumed, allowance.sizes)
    if not converged:
        warn(f"the inversion had not converged after {len(states) - 1} iterations")
    result = result_of(allowance, weighting, states, converged)
    _warn_of_misfit(allowance, weighting, states[-1])
    warn_if_worse(result.wells, "Give a greater vp_error or rho_error, or check the data.")
    return result


def _hold_the_untouched(
    unknowns: Unknowns,
    stations: Stations | None,
    reflections: Sequence[Reflections],
    ties: Collection[str],
) -> None:
    for own in reflections:
        unknowns.level(own.layer, own.x[:1])  # checks the name
    names = unknowns.section.names
    reached = np.isin(
        unknowns.layers, names[: max((names.index(r.layer) + 1 for r in reflections), default=0)]
    )
    tied = np.isin(unknowns.layers, list(ties))
    touched = {"z": reached | tied | bool(stations), "vp": reached}
    touched["rho"] = (unknowns.layers != "basement") & bool(stations)
    unknowns.free &= np.select(
        [unknowns.kinds == kind for kind in touched], [*touched.values()], False
    )


def _warn_of_misfit(allowance: Allowance, weighting: Weighting, state: State) -> None:
    """Also of errors that had to be far greater than their defaults, to explain the data."""
    problem, left = allowance.problem, weighting.unexplained(state.residuals)
    advice = "the sign of the anomaly, " * (problem.stations is not None)
    advice += "the units, the ties, the bounds, the stated errors"
    advice += ", and whether the times are migrated" * bool(problem.reflections)
    # A tie or a prior may be what gave way.
    sizes = {
        kind: np.sqrt(np.mean(own**2)) / (1 + 1.5 / np.sqrt(len(own)))
        for kind in np.unique(problem.kinds)
        if len(own := (left / weighting.own)[problem.kinds == kind])
    }
    worst = max(sizes, key=sizes.__getitem__)
    large = [name for name, size in allowance.sizes.items() if size > _GREATEST_SIZE]
    if sizes[worst] > _GREATEST_MISFIT:
        size = np.sqrt(np.mean((left / weighting.own)[problem.kinds == worst] ** 2))
        which = "ties and priors" if worst == "known" else worst
        warn(
            f"the best section misses the data by {size:.1f} times their sigma, in the {which}. "
            f"Check {advice}; or add nodes or gradients."
        )
    elif large and weighting.shared.size:
        factors = (f"{name} {allowance.sizes[name]:.0f} times" for name in large)
        warn(
            f"to fit the data, some errors must be far above their defaults: {listing(factors)}. "
            f"The result allows for that, but check {advice}."
        )
