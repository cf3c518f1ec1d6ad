"""Picks that stand out and may yet be right, such as a well on a salt dome.

Real horizons have heavy tails, and such a well must not lift the country around it. It is trusted
the less the more it stands out, and not at all from a little short of a blunder, so the surface
does not jump when a pick comes to be called one.
"""

import numpy as np

from basincvm.core.arrays import Array
from basincvm.surfaces.kriging.blunders import BEYOND_DOUBT
from basincvm.surfaces.kriging.leaving_out import Errors, left_out, scores
from basincvm.surfaces.kriging.system import System

OUTLYING = 3.0  # standard deviations
_ROUNDS = 4


def distrusted(
    system: System, blunders: Array, may_stray: Array, doubt: Array | None
) -> tuple[Array, Errors]:
    """The variance to add to each sample's error, up to infinity; and their errors given that."""
    samples = system.samples
    sound, trust = ~blunders & (samples.row >= 0), 1.0 - blunders
    distrust = np.where(blunders, np.inf, 0)
    errors = left_out(system, distrust)
    for number in range(1, 1 + _ROUNDS * may_stray.any()):
        score = scores(samples, errors, sound, doubt) / (1 + 5 / sound.sum())
        taper = ((BEYOND_DOUBT - score) / (BEYOND_DOUBT - OUTLYING)).clip(0, 1)
        due = np.where(may_stray & sound, taper * OUTLYING / score.clip(OUTLYING), 1.0 - blunders)
        if (due == trust).all():
            break
        # The mean of the rounds, or two picks that disagree would be let in by turns.
        trust = trust + (due - trust) / number
        distrust = np.where(
            trust < 1, np.nan_to_num(errors.variance) * (1 / trust.clip(1e-9) - 1), 0
        )
        distrust[trust < 1e-3] = np.inf
        errors = left_out(system, distrust)
    return distrust, errors
