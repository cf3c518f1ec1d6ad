"""Calibrations in synthetic worlds that break their assumptions: are the errors true?

The worlds are those of the tests, with seeds that the tests do not use.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
from common import sized

from basincvm.calibrate import gravity, hv

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from calibrated_worlds import Trough, Valley


def with_hv(seed, **truth):
    world = Valley(seed, **truth)
    return world.scores(hv.update(world.start, world.sites(sized(36, 2)), "basement"))


def with_gravity(seed, layers=2, solid=False, **truth):
    world = Trough(seed, **truth)
    result = gravity.invert(world.section(), world.stations(solid), world.reflections(layers))
    return world.scores(result, ["lower"])


CASES = {
    "H/V; Vs varies sideways by 8%": (with_hv, 5, {}),
    "gravity and times; layers compact": (with_gravity, 20, {}),
    "the start lacks those gradients": (with_gravity, 20, {"knows": False}),
    "Vp varies by 4%, density by 1.2%": (with_gravity, 20, {"vp": 0.04, "rho": 0.012}),
    "3-D gravity; no times of the base": (with_gravity, 20, {"layers": 1, "solid": True}),
}
with warnings.catch_warnings(action="ignore"):
    for label, (run, count, truth) in CASES.items():
        scores = np.array([run(100 + seed, **truth) for seed in range(sized(count, 1))])
        start, after, picks, surface = scores.mean(axis=0)
        better, held = np.sum([scores[:, 1] < scores[:, 0], scores[:, 2:].min(1) >= 0.85], axis=1)
        print(
            f"{label}: {start:.3g} m to {after:.3g} m, better in {better} "
            f"of {len(scores)}; within 2 sigma: picks {picks:.0%}, map {surface:.0%}, both 85% in "
            f"{held}",
            flush=True,
        )
