"""Conjugate gradients (Polak and Ribiere), with the gradient from an adjoint simulation."""

from collections.abc import Collection, Mapping

import numpy as np
import xarray as xr

from basincvm.calibrate._section import Section
from basincvm.calibrate._unknowns import Bounds
from basincvm.calibrate.waveform._forward import Settings
from basincvm.calibrate.waveform._search import Checkpoint, Inversion, Search, State, Trial
from basincvm.core.arrays import Array, number
from basincvm.core.cluster import Scheduler, connected
from basincvm.core.errors import InputError
from basincvm.core.files import PathLike
from basincvm.core.progress import tracked


def refine(
    section: Section,
    records: xr.Dataset,
    frequency: float,
    bounds: Bounds,
    *,
    fixed: Collection[str] = (),
    max_thickness: Mapping[str, float] | None = None,
    iterations: int = 40,
    correlation_length: float = 5000.0,
    spacing: float | None = None,
    weights: tuple[float, float] = (1.0, 1.0),
    max_shift: float = 3.0,
    checkpoint: PathLike | None = None,
    scheduler: Scheduler | None = None,
    progress: bool | None = None,
) -> Inversion:
    """Descend from a section that is already near, until no step helps or the `iterations` end.

    Changes of depth are smoothed over `correlation_length` metres. The rest is as in `anneal`.
    """
    if (
        type(iterations) is not int
        or iterations < 1
        or number("correlation_length", correlation_length) < 0
    ):
        raise InputError(
            "iterations is a whole number from 1 up, and correlation_length a distance"
        )
    settings = Settings(frequency=frequency, spacing=spacing, max_shift=max_shift)
    with connected(scheduler) as client:
        limits = bounds, fixed, max_thickness
        search = Search(section, records, limits, weights, client, settings)
        saved = Checkpoint(checkpoint, search, "refine", correlation_length)
        return _descended(search, saved, _metric(search, correlation_length), iterations, progress)


def _descended(
    search: Search, saved: Checkpoint, metric: Array, iterations: int, progress: bool | None
) -> Inversion:
    state = saved.read() or State(vector=search.unknowns.start, step=0.5)
    (current,), step = search.tried([np.array(state["vector"])]), state["step"]
    history, last = state.get("history", [current.misfit]), np.array(state.get("last", []))
    left = range(len(history) - 1, iterations)
    for _ in tracked(left, len(left), "Refining", progress):
        gradient = search.gradient(current)
        # What pushes against a limit is taken out, or it would swamp the rest.
        small = 1e-2 / max(np.abs(search.scale * gradient).max(), 1e-30)
        moved = search.within(current.vector - small * search.scale**2 * gradient) - current.vector
        gradient = -moved / small / np.where(search.scale, search.scale, 1) ** 2
        directions = [-metric @ gradient, moved]
        if len(last):
            share = gradient @ metric @ (gradient - last[0]) / (last[0] @ metric @ last[0])
            directions = [directions[0] + share * last[1]] * bool(share > 0) + directions
        for direction in directions:
            found, step = _along(search, current, direction, step)
            if found.misfit < current.misfit:
                break
        else:
            break
        current, last = found, np.array([gradient, direction])
        history.append(current.misfit)
        saved.write(vector=current.vector, step=step, last=last, history=history)
    return search.result(current.vector, history)


def _metric(search: Search, correlation_length: float) -> Array:
    unknowns = search.unknowns
    apart = np.abs(unknowns.x - unknowns.x[:, None]) / max(correlation_length, 1e-9)
    shared = np.nan_to_num((1 + apart) * np.exp(-apart)) * (
        unknowns.layers == unknowns.layers[:, None]
    )
    return np.maximum(shared, np.eye(len(apart))) * np.outer(search.scale, search.scale)


def _along(search: Search, start: Trial, direction: Array, step: float) -> tuple[Trial, float]:
    """The best of two steps, tried at once, and of the lowest point of a parabola through them."""
    free = search.unknowns.free
    unit = direction / max(np.abs(direction[free] / search.scale[free]).max(), 1e-30)
    for _ in range(3):
        steps = [step, 2.5 * step]
        trials = search.tried([search.within(start.vector + own * unit) for own in steps])
        bend, slope, _ = np.polyfit([0, 1, 2.5], [own.misfit for own in (start, *trials)], 2)
        lowest = float(np.clip(-slope / (2 * bend), 0.15, 6)) if bend > 0 else 6.0
        if min(abs(lowest - 1), abs(lowest / 2.5 - 1)) > 0.25:
            steps.append(lowest * step)
            trials += search.tried([search.within(start.vector + steps[-1] * unit)])
        best = int(np.argmin([own.misfit for own in trials]))
        if trials[best].misfit < start.misfit:
            return trials[best], min(0.7 * steps[best], 2.0)
        step /= 10
    return start, 0.1
