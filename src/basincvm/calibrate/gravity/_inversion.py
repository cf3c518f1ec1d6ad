"""Damped least squares for the depths, velocities and densities of a section."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from basincvm.calibrate._section import Section
from basincvm.calibrate._unknowns import Bounds, Unknowns, nearest_within
from basincvm.calibrate.gravity._attraction import Strike, check_sea, checked_strike
from basincvm.calibrate.gravity._data import Reflections, Stations
from basincvm.calibrate.gravity._problem import Problem, State, check_along, prior_rows, tie_rows
from basincvm.core.arrays import Array, number
from basincvm.core.compute import serial_blas
from basincvm.core.errors import InputError, check_type, listing, warn
from basincvm.core.picks import Tops


@dataclass(frozen=True, repr=False)
class Inversion:
    """The result of `invert`.

    Attributes
    ----------
    start, section
        Before and after.
    unknowns
        A row for each that was free: its `layer`, `kind` and `x`, and its `start`, `value` and
        posterior `std`, which is linearised, and ignores bounds.
    misfit
        By iteration: the RMS of `gravity` in mGal and of `times` in s, and the `total` that is
        minimised, which is about 1 when data are fitted to their errors with a weight of 1.
    data
        Each observation's `layer` ("" for gravity), `x`, `offset`, `observed` and `predicted`.
    shift
        What was added to the section's gravity, in mGal.
    """

    start: Section
    section: Section
    unknowns: pd.DataFrame
    misfit: pd.DataFrame
    data: pd.DataFrame
    shift: float
    converged: bool

    @property
    def std(self) -> dict[str, Array]:
        """That of each base's nodes, in metres; NaN for a fixed one."""
        nodes = self.unknowns.set_index(["layer", "x"])["std"].to_dict()
        return {
            name: np.array([nodes.get((name, at), np.nan) for at in base.x])
            for name, base in self.section.bases.items()
        }

    @property
    def picks(self) -> Tops:
        """The free nodes on the map, with their errors, for the next build."""
        return self.section.to_picks(self.std)

    def __repr__(self) -> str:
        state = "Converged" if self.converged else "Not converged"
        table = self.misfit.iloc[[0, -1]].to_string(float_format="{:.4g}".format)
        return f"{state} after {len(self.misfit) - 1} iterations\n{table}\n{self.section}"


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
        in metres over which nodes share it, which smooths the change.
    strike, reference
        As in `anomaly`.
    shift
        Whether the zero level of gravity is unknown, as it is for a residual field.
    damping
        Marquardt's, at the start, for columns of the Jacobian scaled to unit length. It falls as
        steps succeed, so it steadies the search without biasing the result.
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
    check_type("the first argument", section, Section)
    check_sea(section, reference)
    for own in [*filter(None, [stations]), *reflections]:
        check_along(section, own.x, type(own).__name__)
    unknowns = Unknowns(section, ["vp", "rho"], bounds, fixed)
    _hold_the_untouched(unknowns, stations, reflections, ties or {})
    rows = tie_rows(unknowns, ties or {}), prior_rows(unknowns, prior or {}, correlation_length)
    known = np.vstack([own[0] for own in rows]), np.concatenate([own[1] for own in rows])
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
    states, converged = _search(problem, weights, damping, int(iterations))
    if not converged:
        warn(f"the inversion had not converged after {len(states) - 1} iterations")
    result = _result(problem, weights, states, converged)
    if (size := np.sqrt(np.mean(states[-1].residuals ** 2))) > 10:
        warn(
            f"the best section misses the data by {size:.0f} times their sigma. Check the sign of "
            "the anomaly, the units, the ties and the bounds."
        )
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


def _search(
    problem: Problem, weights: Array, damping: float, most: int
) -> tuple[list[State], bool]:
    """Levenberg and Marquardt, with each step the best that keeps to the linear limits."""
    free, (matrix, floors) = problem.unknowns.free, problem.unknowns.limits()
    states = [problem.at(problem.unknowns.start)]

    def cost(state: State) -> float:
        return float(((weights * state.residuals) ** 2).sum())

    while len(states) <= most:
        state = states[-1]
        jacobian = weights[:, None] * state.jacobian
        scale = 1 / _lengths(jacobian)
        left, sizes, right = np.linalg.svd(jacobian * scale, full_matrices=False)
        pull = -sizes * (left.T @ (weights * state.residuals))
        room = np.minimum(floors - matrix @ state.vector, 0)
        while True:
            # In these coordinates the damped misfit is the distance from the free step.
            basis = scale[:, None] * right.T / np.sqrt(sizes**2 + damping)
            step = basis @ (pull / np.sqrt(sizes**2 + damping))
            step += basis @ nearest_within(matrix[:, free] @ basis, room - matrix[:, free] @ step)
            # Rounding in the solver must not carry a base across another.
            rates = matrix[:, free] @ step
            step *= min((room / np.minimum(rates, -1e-30))[rates < room - 1e-5], default=1.0)
            hoped = cost(state) - ((weights * state.residuals + jacobian @ step) ** 2).sum()
            vector = state.vector.copy()
            vector[free] += step
            gained = cost(state) - cost(trial := problem.at(vector))
            if gained > 0 or damping > 1e4:
                break
            damping = max(10 * damping, 1e-8)
        states += [trial] * (gained > 0)
        # A change of 0.01 in chi squared is a tenth of a standard error.
        if gained <= 0 or (
            gained < 0.01 + 1e-4 * cost(state) and (damping < 1e-5 or gained < hoped / 2)
        ):
            return states, True
        damping *= 1 / 30 if gained > 0.7 * hoped else 1 if gained > 0.25 * hoped else 4
        damping = max(damping, 1e-12)
    return states, False


def _lengths(jacobian: Array) -> Array:
    lengths = np.linalg.norm(jacobian, axis=0)
    return np.maximum(lengths, 1e-6 * np.median(lengths) + 1e-12)


def _errors(problem: Problem, weights: Array, state: State) -> Array:
    """The scatter that the data's own errors give the weighted estimate."""
    jacobian = weights[:, None] * state.jacobian
    left, sizes, right = np.linalg.svd(jacobian / _lengths(jacobian), full_matrices=False)
    kept = sizes > 1e-7 * sizes[0]
    inverse = (right[kept].T / sizes[kept]) @ (left[:, kept].T * weights)
    errors = np.linalg.norm(inverse, axis=1) / _lengths(jacobian)
    errors[np.linalg.norm(right[~kept], axis=0) > 1e-3] = np.inf
    unknowns = problem.unknowns
    sizes = np.where(unknowns.kinds == "z", np.ptp(unknowns.section._levels()[1]), state.vector)
    if (loose := np.flatnonzero(unknowns.free)[errors > sizes[unknowns.free]]).size:
        named = listing(map(unknowns.label, loose), 5)
        warn(f"the data cannot settle {named}. Use fewer nodes, fix those, or give a prior.")
    return errors


def _result(problem: Problem, weights: Array, states: list[State], converged: bool) -> Inversion:
    unknowns, last = problem.unknowns, states[-1]
    columns = {"layer": unknowns.layers, "kind": unknowns.kinds, "x": unknowns.x}
    table = pd.DataFrame(columns | {"start": unknowns.start, "value": last.vector})[unknowns.free]
    table["std"] = _errors(problem, weights, last)
    residuals, is_data = np.array([state.residuals for state in states]), problem.kinds != "known"
    misfit = {
        kind: np.sqrt(((residuals * problem.errors)[:, problem.kinds == kind] ** 2).mean(axis=1))
        for kind in np.unique(problem.kinds[is_data]).tolist()
    }
    misfit["total"] = np.sqrt(((weights * residuals) ** 2).sum(axis=1) / is_data.sum())
    parts = [("", own.x, 0.0, own.mgal) for own in filter(None, [problem.stations])]
    parts += [(own.layer, own.x, own.offset, own.twt) for own in problem.reflections]  # type: ignore[misc]
    names = "layer", "x", "offset", "observed"
    data = pd.concat(
        [pd.DataFrame(dict(zip(names, p, strict=True))) for p in parts], ignore_index=True
    )
    data["predicted"] = data["observed"] + (last.residuals * problem.errors)[is_data]
    return Inversion(
        unknowns.section,
        unknowns.as_section(last.vector),
        table.reset_index(drop=True),
        pd.DataFrame(misfit).rename_axis("iteration"),
        data,
        last.shift,
        converged,
    )
