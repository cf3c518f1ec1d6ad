"""The result of an inversion, with its errors and its test at the wells."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from basincvm.calibrate._blind import error_scale, verdict, well_table
from basincvm.calibrate._section import Section
from basincvm.calibrate.gravity._problem import Problem, State
from basincvm.calibrate.gravity._search import column_lengths
from basincvm.calibrate.gravity._weighting import Allowance, Weighting
from basincvm.core.arrays import Array
from basincvm.core.errors import listing, warn
from basincvm.core.picks import Tops


@dataclass(frozen=True, repr=False)
class Inversion:
    """The result of `invert`.

    Attributes
    ----------
    start, section
        Before and after.
    unknowns
        A row for each that was free: its `layer`, `kind` and `x`, its `start` and `value`, and
        whether its pick is `posterior`. `sigma` is its whole error. So is `std`, unless the fit
        gave no weight to the assumptions, when it leaves them out. Both are linearised, and ignore
        bounds.
    misfit
        By iteration: the RMS of `gravity` in mGal and of `times` in s, and the `total` that is
        minimised, which is about 1 when data are fitted to their errors with a weight of 1.
    data
        Each observation's `layer` ("" for gravity), `x`, `offset`, `observed` and `predicted`;
        whether it is `migrated`; and what the fit `allowed` on top of the prediction, for all that
        the section leaves out.
    shift
        What was added to the section's gravity, in mGal.
    errors
        What `sigma` allows for. Vp is a fraction, density in kg/m3, the regional field in mGal and
        the relief between nodes in metres. The rest are factors.
    wells
        For each well or tie that the data can test, the error in metres of the base there, `before`
        and `after`, when it is left out; and the `sigma` that was claimed after.
    """

    start: Section
    section: Section
    unknowns: pd.DataFrame
    misfit: pd.DataFrame
    data: pd.DataFrame
    shift: float
    converged: bool
    errors: pd.Series = field(default_factory=lambda: pd.Series(dtype=float))
    wells: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def std(self) -> dict[str, Array]:
        """The whole error of each base's nodes, in metres; NaN for a fixed one."""
        nodes = self.unknowns.set_index(["layer", "x"])["sigma"].to_dict()
        return {
            name: np.array([nodes.get((name, at), np.nan) for at in base.x])
            for name, base in self.section.bases.items()
        }

    @property
    def picks(self) -> Tops:
        """The free nodes on the map, with their errors, for the next build.

        They are `posterior` if a model's kriging was their prior, or knew them less well, and else
        `systematic`.
        """
        picks = self.section.to_picks(self.std)
        better = set(self.unknowns["layer"][self.unknowns["posterior"]])
        for name, own in picks.items():
            own.posterior, own.systematic = name in better, name not in better
        return picks

    def __repr__(self) -> str:
        state = "Converged" if self.converged else "Not converged"
        table = self.misfit.iloc[[0, -1]].to_string(float_format="{:.4g}".format)
        sizes = ", ".join(f"{name} {size:.2g}" for name, size in self.errors.items())
        lines = f"{state} after {len(self.misfit) - 1} iterations", table, self.section
        return "\n".join(map(str, [*lines, f"Errors allowed for: {sizes}", verdict(self.wells)]))


def result_of(
    allowance: Allowance, weighting: Weighting, states: list[State], converged: bool
) -> Inversion:
    problem, last = allowance.problem, states[-1]
    unknowns, is_data = problem.unknowns, problem.kinds != "known"
    fit, shared = _Linear(weighting(last.jacobian)), allowance.shared()
    plain = weighting.scatter(fit.inverse, shared[:, :0]) + fit.unsettled
    _warn_of_unsettled(problem, last, plain)
    wells = _blind(problem, last, weighting, fit, shared)
    scale = error_scale(wells)
    wells["sigma"] *= scale
    # Noise that is greater than was stated is in the result too.
    excess = max(np.sqrt(np.mean(weighting.unexplained(last.residuals)[is_data] ** 2)), 1)
    sigma = weighting.scatter(fit.inverse, shared) + fit.unsettled
    sigma = scale * np.hypot(sigma, np.nan_to_num(plain, posinf=0) * np.sqrt(excess**2 - 1))
    columns = {"layer": unknowns.layers, "kind": unknowns.kinds, "x": unknowns.x}
    columns |= {"start": unknowns.start, "value": last.vector}
    table = pd.DataFrame(columns)[unknowns.free].reset_index(drop=True)
    table["std"] = sigma if weighting.shared.size else plain
    table["sigma"] = sigma
    table["posterior"] = problem.known.kriged[unknowns.free] | _improves(unknowns.section, table)

    residuals = np.array([state.residuals for state in states])
    misfit = {
        kind: np.sqrt(((residuals * problem.errors)[:, problem.kinds == kind] ** 2).mean(axis=1))
        for kind in np.unique(problem.kinds[is_data]).tolist()
    }
    misfit["total"] = np.sqrt((weighting(residuals.T) ** 2).sum(axis=0) / is_data.sum())
    errors = allowance.in_units()
    errors["well scale"] = scale
    return Inversion(
        unknowns.section,
        unknowns.as_section(last.vector),
        table,
        pd.DataFrame(misfit).rename_axis("iteration"),
        _data(problem, last, weighting),
        last.shift,
        converged,
        errors,
        wells,
    )


class _Linear:
    """Least squares for a weighted Jacobian. `unsettled` is infinite where it has no answer."""

    def __init__(self, jacobian: Array) -> None:
        lengths = column_lengths(jacobian)
        left, sizes, right = np.linalg.svd(jacobian / lengths, full_matrices=False)
        kept = sizes > 1e-7 * sizes[0]
        self.fitted = left[:, kept]
        self.inverse = (right[kept].T / sizes[kept]) @ self.fitted.T / lengths[:, None]
        self.unsettled = np.where(np.linalg.norm(right[~kept], axis=0) > 1e-3, np.inf, 0)


def _improves(start: Section, table: pd.DataFrame) -> Array:
    """The nodes of each base that is now mostly better known than in the model it was cut from."""
    found = np.zeros(len(table), bool)
    if (cut := start._prior) is not None:
        before = np.sqrt(np.diag(cut.covariance)).reshape(len(cut.layers), -1)
        for name, std in zip(cut.layers, before, strict=True):
            own = (table["layer"] == name) & (table["kind"] == "z")
            found[own] = own.any() and table["sigma"][own].median() < np.median(std)
    return found


def _warn_of_unsettled(problem: Problem, state: State, errors: Array) -> None:
    unknowns = problem.unknowns
    sizes = np.where(unknowns.kinds == "z", np.ptp(unknowns.section._levels()[1]), state.vector)
    is_loose = (errors > sizes[unknowns.free]) & ~problem.known.kriged[unknowns.free]
    if (loose := np.flatnonzero(unknowns.free)[is_loose]).size:
        named = listing(map(unknowns.label, loose), 5)
        warn(f"the data cannot settle {named}. Use fewer nodes, fix those, or give a prior.")


def _blind(
    problem: Problem, state: State, weighting: Weighting, fit: _Linear, shared: Array
) -> pd.DataFrame:
    """To leave a well out is to add its error as one more unknown."""
    known, first = problem.known, len(problem.kinds) - len(problem.known.source)

    def left_out(effects: Array, error: Array, precision: Array) -> tuple[Array, Array, Array]:
        """What is then left of each `error`, with its sigma, and the share that no data tell."""
        effects = weighting(np.pad(effects, [(first, 0), (0, 0)]))
        weights = effects - fit.fitted @ (fit.fitted.T @ effects)
        told = (weights * effects).sum(axis=0)
        weights /= precision + told + 1e-30
        left = precision / (precision + told + 1e-30)
        sigma = weighting.scatter(weights.T, shared)
        sigma = np.hypot(sigma, np.sqrt(left / (precision + told + 1e-30)))
        return left * error + weighting(state.residuals) @ weights, sigma, left

    ties, count = known.ties, len(known.ties.x)
    before = (known.matrix @ problem.unknowns.start - known.target)[:count] * ties.sigma
    effects = np.eye(len(known.source), count) / ties.sigma
    after, sigma, _ = left_out(effects, *np.zeros((2, count)))
    table = well_table(
        {"layer": ties.layer, "well": np.full(count, "tie"), "x": ties.x}, before, after, sigma
    )
    # One that alone settles a velocity or a density cannot be tested.
    table = table[(sigma > 0) & (sigma < np.abs(before).max(initial=0))]
    if (wells := known.wells) is not None and len(wells.x):
        size = [weighting.own[first:][np.abs(own).argmax()] for own in wells.weights.T]
        after, sigma, left = left_out(
            -wells.weights, wells.error, 1 / wells.variance / np.square(size)
        )
        named = {"layer": wells.unit, "well": wells.name, "x": wells.x}
        more = well_table(named, -wells.error, -after, sigma)[left < 0.75]
        table = pd.concat([table, more]) if len(table) else more
    return table.reset_index(drop=True)


def _data(problem: Problem, state: State, weighting: Weighting) -> pd.DataFrame:
    parts: list[tuple[str, Array, Array | float, Array, bool]]
    parts = [("", own.x, 0.0, own.mgal, False) for own in filter(None, [problem.stations])]
    parts += [(own.layer, own.x, own.offset, own.twt, own.migrated) for own in problem.reflections]
    names, is_data = ("layer", "x", "offset", "observed", "migrated"), problem.kinds != "known"
    data = pd.concat(
        [pd.DataFrame(dict(zip(names, p, strict=True))) for p in parts], ignore_index=True
    )
    data["predicted"] = data["observed"] + (state.residuals * problem.errors)[is_data]
    allowed = weighting.unexplained(state.residuals) - state.residuals
    data["allowed"] = (allowed * problem.errors)[is_data]
    return data
