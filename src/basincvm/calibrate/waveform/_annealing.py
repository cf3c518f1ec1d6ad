"""Simulated annealing, with the long-tailed steps of Ingber (1989)."""

from collections.abc import Collection, Mapping

import numpy as np
import xarray as xr

from basincvm.calibrate._section import Nodes, Section
from basincvm.calibrate._unknowns import Bounds
from basincvm.calibrate.waveform._forward import Settings
from basincvm.calibrate.waveform._search import Checkpoint, Inversion, Search, State, Trial
from basincvm.core.arrays import Array
from basincvm.core.cluster import Scheduler, connected
from basincvm.core.errors import InputError
from basincvm.core.files import PathLike
from basincvm.core.progress import tracked


def anneal(
    section: Section,
    records: xr.Dataset,
    frequency: float,
    bounds: Bounds,
    *,
    fixed: Collection[str] = (),
    max_thickness: Mapping[str, float] | None = None,
    iterations: int = 80,
    candidates: int = 10,
    seed: int = 0,
    spacing: float | None = None,
    weights: tuple[float, float] = (1.0, 1.0),
    max_shift: float = 3.0,
    checkpoint: PathLike | None = None,
    scheduler: Scheduler | None = None,
    progress: bool | None = None,
) -> Inversion:
    """Search widely for the section that fits the records. A low `frequency` keeps it quick.

    Parameters
    ----------
    bounds
        (lowest, highest) for "z", "vs" and "vp_vs", or for those of one layer, as "fill.vs". The
        deepest base needs one. Velocities without bounds stay as they are, as do the basement's.
    fixed, max_thickness
        Unknowns to hold; and by layer, its greatest thickness in metres. Layers keep their order.
    iterations, candidates
        Each tries so many sections at once, and then a patchwork of the best at each station.
    checkpoint
        A file that is written after each iteration. If it is there, the search goes on from it.
    scheduler
        A dask.distributed Client, or an address. By default the trials run on threads.

    The other arguments are those of `compare`.
    """
    if (
        type(iterations) is not int
        or type(candidates) is not int
        or min(iterations, candidates) < 1
    ):
        raise InputError("iterations and candidates are whole numbers from 1 up")
    settings = Settings(frequency=frequency, spacing=spacing, max_shift=max_shift, shared=4.0)
    with connected(scheduler) as client:
        limits = bounds, fixed, max_thickness
        search = Search(section, records, limits, weights, client, settings)
        saved = Checkpoint(checkpoint, search, "anneal", iterations, candidates, seed)
        return _annealed(search, saved, iterations, candidates, seed, progress)


def _annealed(
    search: Search,
    saved: Checkpoint,
    iterations: int,
    candidates: int,
    seed: int,
    progress: bool | None,
) -> Inversion:
    state = saved.read() or State(current=search.unknowns.start, best=search.unknowns.start)
    current, best = search.tried([np.array(state["current"]), np.array(state["best"])])
    history = state.get("history", [best.misfit])
    left = range(len(history) - 1, iterations)
    for number in tracked(left, len(left), "Annealing", progress):
        random, heat = np.random.default_rng([seed, number]), 0.002 ** (number / iterations)
        trials = search.tried(
            [_moved(search, current.vector, heat, random) for _ in range(candidates)]
        )
        trials += search.tried([_patchwork(search, [current, *trials])])
        chosen = min(trials, key=lambda trial: trial.misfit)
        if chosen.misfit < current.misfit * (1 + 0.2 * heat * random.exponential()):
            current = chosen
        best = min(best, current, key=lambda trial: trial.misfit)
        history.append(best.misfit)
        saved.write(current=current.vector, best=best.vector, history=history)
    return search.result(best.vector, history)


def _moved(search: Search, vector: Array, heat: float, random: np.random.Generator) -> Array:
    """Depths move smoothly: at random at the stations, and straight between them.

    As in the paper they are also smoothed, or kinks that no station sees would pile up.
    """
    unknowns, stations = search.unknowns, np.unique(search.stations)

    def steps(count: int) -> Array:
        uniform = random.uniform(-1, 1, count)
        return np.sign(uniform) * heat * ((1 + 1 / heat) ** np.abs(uniform) - 1)

    moved = vector + 3 * search.scale * steps(len(vector)) * (unknowns.kinds != "z")
    together = steps(len(stations)) * (random.random(len(stations)) < 0.5)
    smoothing = random.uniform(-0.1, 0.25, len(stations)).clip(0)
    names = list(unknowns.section.bases)
    for name in names:
        own = (unknowns.layers == name) & (unknowns.kinds == "z") & unknowns.free
        x = unknowns.x[own]
        alone = steps(len(stations)) * (random.random(len(stations)) < 1.5 / len(names))
        depth = unknowns.section.topography(x) - vector[own]
        if own.sum() > 2:
            change = np.pad((vector - unknowns.start)[own], 1, "edge")
            moved[own] += np.diff(change, 2) * np.interp(x, stations, smoothing)
        moved[own] += 3 * search.scale[own] * np.interp(x, stations, alone)
        moved[own] -= 0.35 * depth * np.interp(x, stations, together)
    return search.within(moved)


def _patchwork(search: Search, trials: list[Trial]) -> Array:
    """Steep rays see little but what is under their station, so trials can be joined there."""
    stations, first = np.unique(search.stations, return_index=True)
    winners = np.argmin([trial.by_station[first] for trial in trials], axis=0)
    vector, nodes = trials[0].vector.copy(), search.unknowns.kinds == "z"
    shares = Nodes(stations, stations)._weights(search.unknowns.x[nodes])
    vector[nodes] = (shares * np.transpose([trials[n].vector[nodes] for n in winners])).sum(axis=1)
    return search.within(np.where(search.unknowns.free, vector, trials[0].vector))
