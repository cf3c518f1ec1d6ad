"""From screened samples to a surface that follows the sound ones, and the record of each."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from basincvm.core.arrays import Array
from basincvm.surfaces.kriging.leaving_out import Errors, LeftOut, predicted
from basincvm.surfaces.kriging.screening import Fitter, Screened, ready
from basincvm.surfaces.kriging.solution import Bounds, Solution, system_of, tied, within
from basincvm.surfaces.kriging.strays import distrusted
from basincvm.surfaces.kriging.system import System
from basincvm.surfaces.kriging.ties import Ties
from basincvm.surfaces.kriging.variogram import Variogram
from basincvm.surfaces.samples import Samples


class Finished(NamedTuple):
    """`blunders` are rows of the picks. `strays` counts those that are followed only closely."""

    solution: Solution
    left_out: LeftOut
    blunders: Array
    strays: int


def finished(
    found: Screened, fitter: Fitter, tolerance: Array, bounds: Bounds, keep: bool
) -> Finished:
    """Krige the sound samples. To `keep` the blunders, pass through each in a narrow spike."""
    whole, samples = found.system, found.system.samples
    is_fitted = not isinstance(fitter.variogram, Variogram)
    if isinstance(whole, System):
        distrust, errors = distrusted(
            whole, found.blunders, (samples.source == 0) & is_fitted, fitter.doubt
        )
        whole.lighten()
    else:
        distrust, errors = np.where(found.blunders, np.inf, 0), Errors(*whole.left_out)
    system = whole
    if distrust.any():
        trusted = replace(samples, noise=np.sqrt(samples.noise**2 + distrust))[distrust < np.inf]
        system = system_of(trusted, whole.variogram, fitter.bias_range, fitter.prior)
    outside, real = ready(found.outside, found.fitted), samples.row >= 0
    more = predicted(system, outside) if len(outside) else Errors(*np.empty((2, 0)))
    record = LeftOut(
        np.r_[samples.row[real], outside.row],
        *(np.r_[own[real], others] for own, others in zip(errors, more, strict=True)),
    )
    solution, sound = Solution(within(system, bounds)), samples[~found.blunders]
    if (strays := (distrust > 0) & ~found.blunders).any():
        # Where the surface would pass, were this one stray trusted.
        noise = samples.noise**2 + whole.variogram.nugget
        level = samples.z - errors.error * noise / errors.variance
        shifts = np.where(strays, level - solution.values(samples), 0)
        solution = solution.tied(Ties.of(sound, np.nan_to_num(shifts[~found.blunders]), 1, 0.5))
    solution = tied(solution, sound, tolerance[~found.blunders], bounds, is_fitted)
    blunders = samples[found.blunders].joined(outside)
    if keep and len(blunders):
        solution = replace(solution, spikes=_spikes(solution, sound, blunders))
    if isinstance(solution.system, System):
        solution.system.lighten()
    return Finished(solution, record, blunders.row, int(strays.sum()))


def _spikes(solution: Solution, sound: Samples, blunders: Samples) -> Ties | None:
    """Each reaches half way to the nearest other pick. A sound pick at its place overrules it."""
    from scipy.spatial import KDTree

    gaps = KDTree(np.c_[sound.x, sound.y]).query(np.c_[blunders.x, blunders.y])[0]
    shifts = (blunders.z - solution.values(blunders)) * (gaps > 0.02)
    return Ties.of(sound.joined(blunders), np.r_[np.zeros(len(sound)), shifts], 1, 0.5)
