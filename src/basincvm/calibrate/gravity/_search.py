"""The search for the section of least misfit."""

import numpy as np

from basincvm.calibrate._unknowns import nearest_within
from basincvm.calibrate.gravity._problem import Problem, State
from basincvm.calibrate.gravity._weighting import Weighting
from basincvm.core.arrays import Array


def search(
    problem: Problem, weighting: Weighting, start: State, damping: float, most: int
) -> tuple[list[State], bool]:
    """Levenberg and Marquardt, with each step the best that keeps to the linear limits."""
    free, (matrix, floors) = problem.unknowns.free, problem.unknowns.limits()
    states = [start]

    def cost(state: State) -> float:
        return float((weighting(state.residuals) ** 2).sum())

    while len(states) <= most:
        state = states[-1]
        jacobian = weighting(state.jacobian)
        scale = 1 / column_lengths(jacobian)
        left, sizes, right = np.linalg.svd(jacobian * scale, full_matrices=False)
        pull = -sizes * (left.T @ weighting(state.residuals))
        room = np.minimum(floors - matrix @ state.vector, 0)
        while True:
            # In these coordinates the damped misfit is the distance from the free step.
            basis = scale[:, None] * right.T / np.sqrt(sizes**2 + damping)
            step = basis @ (pull / np.sqrt(sizes**2 + damping))
            step += basis @ nearest_within(matrix[:, free] @ basis, room - matrix[:, free] @ step)
            # Rounding in the solver must not carry a base across another.
            rates = matrix[:, free] @ step
            step *= min((room / np.minimum(rates, -1e-30))[rates < room - 1e-5], default=1.0)
            hoped = cost(state) - ((weighting(state.residuals) + jacobian @ step) ** 2).sum()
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


def column_lengths(jacobian: Array) -> Array:
    lengths = np.linalg.norm(jacobian, axis=0)
    return np.maximum(lengths, 1e-6 * np.median(lengths) + 1e-12)
