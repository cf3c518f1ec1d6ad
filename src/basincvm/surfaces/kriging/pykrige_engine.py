"""The same kriging system, assembled and solved by PyKrige."""

from typing import Any

import numpy as np
from pykrige import OrdinaryKriging, UniversalKriging

from basincvm.core.arrays import Array
from basincvm.core.compute import slices
from basincvm.surfaces.kriging.system import System
from basincvm.surfaces.kriging.variogram import Variogram
from basincvm.surfaces.samples import Places


class _WithErrors:
    """PyKrige has no argument for the errors of picks, so they are added to its matrix."""

    system: System

    def _get_kriging_matrix(self, *sizes: int) -> Array:
        matrix = super()._get_kriging_matrix(*sizes)  # type: ignore[misc]
        self.system.add_errors(matrix)
        return matrix


class _Ordinary(_WithErrors, OrdinaryKriging):
    pass


class _Universal(_WithErrors, UniversalKriging):
    pass


class PyKrigeEngine:
    def __init__(self, system: System) -> None:
        picks, terms = system.samples, list(system.samples.terms.T[1:])
        self.mean = picks.z.mean()
        data = picks.x, picks.y, picks.z - self.mean
        # Inexact values make the nugget noise, as it is in our own solver.
        options = {"exact_values": False, **_variogram_options(system.variogram)}
        options["anisotropy_scaling"] = system.variogram.anisotropy
        options["anisotropy_angle"] = 90 - system.variogram.azimuth  # anticlockwise from east
        if terms:
            self.solver = _Universal(
                *data, drift_terms=["specified"], specified_drift=terms, **options
            )
        else:
            self.solver = _Ordinary(*data, **options)
        self.solver.system = system

    def __call__(self, at: Places) -> tuple[Array, Array]:
        """Values and variances."""
        x, y, drift = at.x, at.y, at.terms
        values, variance = np.empty(len(x)), np.empty(len(x))
        # PyKrige holds several (positions, picks) matrices at once.
        for part in slices(len(x), 10_000_000 // len(self.solver.Z)):
            terms = list(drift[part].T[1:])
            extra = {"specified_drift_arrays": terms} if terms else {}
            values[part], variance[part] = self.solver.execute("points", x[part], y[part], **extra)
        return values + self.mean, np.maximum(variance, 0)


def _variogram_options(variogram: Variogram) -> dict[str, Any]:
    sill, span, nugget = variogram.partial_sill, variogram.range, variogram.nugget
    if variogram.model in ("matern", "stable"):
        return {
            "variogram_model": "custom",
            "variogram_parameters": [sill, span, nugget, variogram.exponent],
            "variogram_function": _matern if variogram.model == "matern" else _stable,
        }
    parameters = {
        "linear": {"slope": sill / span},
        "power": {"scale": sill / span**variogram.exponent, "exponent": variogram.exponent},
    }.get(variogram.model, {"psill": sill, "range": span})
    return {
        "variogram_model": variogram.model,
        "variogram_parameters": {**parameters, "nugget": nugget},
    }


def _matern(parameters: list[float], distance: Array) -> Array:
    sill, span, nugget, _ = parameters
    r = 4.75 * distance / span
    return nugget + sill * (1 - (1 + r) * np.exp(-r))


def _stable(parameters: list[float], distance: Array) -> Array:
    sill, span, nugget, exponent = parameters
    return nugget - sill * np.expm1(-3 * (distance / span) ** exponent)
