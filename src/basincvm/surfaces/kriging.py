"""Kriging a surface from picks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from basincvm.core.arrays import Array, number
from basincvm.core.compute import serial_blas
from basincvm.core.crs import metric_plane
from basincvm.core.errors import InputError, about, check_choice, listing, warn
from basincvm.core.picks import Picks, Tops, name_key
from basincvm.surfaces.blunders import blunder_notes, map_notes
from basincvm.surfaces.drift import Drift
from basincvm.surfaces.faults.offsets import Offsets
from basincvm.surfaces.fitting import fit
from basincvm.surfaces.kriged import KrigedSurface
from basincvm.surfaces.samples import Samples, gather, joined, merged, spread_out
from basincvm.surfaces.solution import MOST_IN_ONE_SYSTEM, Bounds, solve, system_of
from basincvm.surfaces.system import System, combined
from basincvm.surfaces.variogram import MODELS, Variogram


def krige(
    picks: Picks | Sequence[Picks],
    variogram: Variogram | str | None = None,
    *,
    drift: str | None = None,
    guide: Any = None,
    anisotropy: float | None = None,
    azimuth: float | None = None,
    not_reached: Picks | None = None,
    engine: str = "basincvm",
) -> KrigedSurface:
    """Interpolate picks by kriging.

    Parameters
    ----------
    picks
        One source, or a list of sources of the same horizon, each with its own error. The surface
        is in the CRS of the first that has one. Picks at one place are merged, with a warning.
    variogram
        A `Variogram`, the name of a model to fit, or None to choose and fit one. Fitting also
        warns of picks that look like blunders.
    drift
        None for ordinary kriging, or "linear" for universal kriging about a dipping plane.
    guide
        A surface whose shape the result follows between the picks (external drift), such as a
        seismic horizon in depth or in time.
    anisotropy, azimuth
        For a fitted variogram: the range along `azimuth` over that across it. By default they are
        fitted too, and kept if the picks clearly show them. ``anisotropy=1`` rules them out.
    not_reached
        The bottoms of wells. The surface stays below those that have no pick of it.
    engine
        "pykrige" has PyKrige solve the same system, which is slower and serves as a check.

    Examples
    --------
    >>> picks = Picks([0, 900, 300, 700], [0, 100, 800, 600], [-410, -455, -430, -452])
    >>> surface = krige(picks)
    >>> float(surface(900, 100).round(3)), bool(surface.std(450, 400) > surface.std(890, 110))
    (-455.0, True)
    """
    options, sources = (
        Options(variogram, drift, guide, anisotropy, azimuth, engine),
        as_sources(picks),
    )
    with about("not_reached"):
        bottoms = () if not_reached is None else as_sources(not_reached, True)
    setting = Setting(below=tuple(lacking_picks(wells, sources) for wells in bottoms))
    return kriged(sources, options, setting, screen=not isinstance(variogram, Variogram))


@dataclass(frozen=True)
class Options:
    variogram: Variogram | str | None = None
    drift: str | None = None
    guide: Any = None
    anisotropy: float | None = None
    azimuth: float | None = None
    engine: str = "basincvm"

    def __post_init__(self) -> None:
        if not isinstance(self.variogram, Variogram | None):
            check_choice("variogram model", self.variogram, MODELS)
        if self.drift is not None:
            check_choice("drift", self.drift, ["linear"])
        check_choice("engine", self.engine, ["basincvm", "pykrige"])
        if isinstance(self.variogram, Variogram) and (self.anisotropy, self.azimuth) != (
            None,
            None,
        ):
            raise InputError("with a Variogram, give anisotropy and azimuth to the Variogram")
        if self.anisotropy is not None and number("anisotropy", self.anisotropy) < 1:
            raise InputError("anisotropy is the longest range over the shortest, so at least 1")
        if (self.anisotropy in (None, 1)) != (self.azimuth is None) and self.anisotropy != 1:
            raise InputError("give anisotropy and azimuth together")


@dataclass(frozen=True)
class Setting:
    """What is known of a surface besides its picks: the faults that reach it, points to krige
    with the picks, and points that it stays below or above."""

    offsets: Offsets | None = None
    anchors: tuple[Picks, ...] = ()
    below: tuple[Picks, ...] = ()
    above: tuple[Picks, ...] = ()


@serial_blas()
def kriged(
    sources: Sequence[Picks], options: Options, setting: Setting, screen: bool = True
) -> KrigedSurface:
    crs = next((source.crs for source in sources if source.crs is not None), None)
    sources = tuple(source.to_crs(crs) for source in sources)
    plane = metric_plane(joined(sources, "x"), joined(sources, "y"), crs)
    samples, drift, notes = _samples(
        gather(sources, setting.anchors, plane), options, setting, plane
    )
    wells, reach = joined(sources, "well", ""), 1.5 * samples.diagonal
    tolerance, variogram = _tolerance(samples, wells), options.variogram
    may_stray = np.isnan(samples.noise) & (samples.source == 0)
    if isinstance(variogram, Variogram):
        noise, parting, may_stray = np.nan_to_num(samples.noise), variogram.range, may_stray & False
    else:
        grain = None if options.anisotropy is None else (options.anisotropy, options.azimuth or 0.0)
        variogram, noise, parting = fit(_without_drift(samples, drift), variogram, reach, grain)
    drift = replace(drift, parting=parting)
    system = system_of(replace(samples, noise=noise, u=samples.u * parting), variogram, reach)
    if screen:
        notes += map_notes(sources, plane) or blunder_notes(system, sources)
    solution, more = solve(system, tolerance, may_stray, _bounds(setting, drift, crs))
    options = replace(options, guide=drift.guide)
    surface = KrigedSurface(sources, options, setting, drift, solution, notes + more)
    if drift.guide is not None:
        scale = solution.system.coefficients[1 + 2 * (drift.frame is not None)] / drift.level[1]
        surface.notes += (f"follows its guide, scaled by {scale:.3g}",)
    if drift.offsets is not None:
        surface.notes += (*drift.offsets.describe(surface._in_blocks, surface._box),)
    return surface


def as_sources(given: Any, may_be_empty: bool = False) -> tuple[Picks, ...]:
    """One or several sources of a horizon as a tuple of Picks."""
    sources = []
    for source in given if isinstance(given, list | tuple) else [given]:
        if isinstance(source, Tops):
            if len(source) != 1:
                raise InputError(f"the table has several horizons; choose one of {listing(source)}")
            (source,) = source.values()
        if not isinstance(source, Picks):
            hint = "; use its .to_picks(sigma)" if hasattr(source, "to_picks") else ""
            hint = "; use .to_depth, or make it a unit's base" if hasattr(source, "twt") else hint
            raise InputError(f"a {type(source).__name__} cannot be kriged, only Picks{hint}")
        sources.append(source)
    if not may_be_empty and not any(len(source) for source in sources):
        raise InputError("there are no picks to krige")
    return tuple(source for source in sources if len(source))


def lacking_picks(wells: Picks, sources: Sequence[Picks]) -> Picks:
    """Those of `wells` that have no pick among `sources`, by name or else by place."""
    from scipy.spatial import KDTree

    found = np.zeros(len(wells), bool)
    for picks in (source for source in sources if not source.systematic):
        if wells.well is not None and picks.well is not None:
            names = set(map(name_key, picks.well))
            found |= [name_key(name) in names for name in wells.well]
        else:
            placed = wells.to_crs(picks.crs)
            near = 1e-5 if picks.crs is not None and picks.crs.is_geographic else 1.0
            found |= KDTree(np.c_[picks.x, picks.y]).query(np.c_[placed.x, placed.y])[0] < near
    return wells[~found]


def _samples(
    samples: Samples, options: Options, setting: Setting, plane: Any
) -> tuple[Samples, Drift, list[str]]:
    """Each in its fault block and with its drift terms, less any offsets that the user stated."""
    drift, notes, sides = Drift(plane), list[str](), None
    if setting.offsets is not None:
        samples, offsets, notes = setting.offsets.settled(samples)
        drift = replace(drift, offsets=offsets)
        sides = offsets.network.sides(samples.x, samples.y, samples.z)
    if options.drift:
        drift = replace(drift, frame=(samples.x.mean(), samples.y.mean(), samples.diagonal or 1.0))
    if options.guide is not None:
        drift = _guided(drift, options.guide, samples)
    at, stated = drift.at(samples.x, samples.y, sides)
    samples = replace(samples, u=at.u, terms=at.terms, z=samples.z - stated)
    blocks = (
        np.zeros(len(at))
        if sides is None
        else combined(sides.T, np.sqrt(2.5 + np.arange(len(sides))))
    )
    samples, more = merged(samples, blocks)
    return samples, drift, notes + more + _check_spread(samples, options)


def _guided(drift: Drift, guide: Any, samples: Samples) -> Drift:
    from basincvm.surfaces.adapters import as_surface

    with about("guide"):
        drift = replace(drift, guide=as_surface(guide, drift.plane))
        values = drift.guided(samples.x, samples.y)
        if (lacking := np.flatnonzero(np.isnan(values))).size:
            place = f"x {samples.x[lacking[0]]:.0f}, y {samples.y[lacking[0]]:.0f}"
            raise InputError(
                f"it has no value at {len(lacking)} pick(s), as at {place}. Leave them out, or "
                "mix it with the picks by its .to_picks(sigma)."
            )
        if np.ptp(values) <= 1e-9 * np.abs(values).max():
            raise InputError("it has the same value at every pick, so they cannot scale it")
    return replace(drift, level=(values.mean(), values.std()))


def _check_spread(samples: Samples, options: Options) -> list[str]:
    if options.engine == "pykrige" and (len(samples) > MOST_IN_ONE_SYSTEM or samples.u.any()):
        raise InputError(
            f"engine='pykrige' takes no faults, and up to {MOST_IN_ONE_SYSTEM:,} picks"
        )
    if len(samples) < 3:
        raise InputError(
            f"too few picks: kriging needs at least 3 at different places, not {len(samples)}. "
            "For a flat surface give its elevation as a number."
        )
    notes = []
    if samples.is_collinear():
        message = f"the {len(samples)} picks are collinear, so the dip across their line is unknown"
        if options.drift or not isinstance(options.variogram, Variogram):
            raise InputError(
                f"{message}. Add a pick off the line, or give a Variogram and no drift."
            )
        notes.append(warn(message))
    if np.linalg.cond(samples.terms.T @ samples.terms) > 1e12:
        raise InputError("the picks cannot tell the linear drift, the guide and the throws apart")
    return notes


def _tolerance(samples: Samples, wells: Array) -> Array:
    """A well is tied within its stated error. Other picks may be noise, so they get three."""
    is_well = (wells[samples.row] != "") & (samples.row >= 0)
    others = 3.0 if np.isfinite(samples.noise).sum() <= MOST_IN_ONE_SYSTEM else np.nan
    return samples.noise * np.where(is_well, 1.0, others)


def _without_drift(samples: Samples, drift: Drift) -> Samples:
    if drift.offsets is None:
        coefficients = np.linalg.lstsq(samples.terms, samples.z)[0]
    else:  # least squares would take a regional dip for a throw
        ends = np.r_[samples.terms.argmin(axis=0), samples.terms.argmax(axis=0)]
        some = samples[np.union1d(spread_out(samples, 1000), ends)]
        some = replace(some, u=0 * some.u, noise=np.zeros(len(some)), bias=np.zeros(len(some)))
        coefficients = System(some, Variogram("power", 1, some.diagonal, 1e-6, 1.7), 1).coefficients
    return replace(samples, z=samples.z - combined(samples.terms, coefficients))


def _bounds(setting: Setting, drift: Drift, crs: Any) -> Bounds:
    limits = [Picks([], [], []), *setting.below, *setting.above]
    limits = [picks.to_crs(crs).to_crs(drift.plane) for picks in limits]
    x, y, z = (joined(limits, axis) for axis in "xyz")
    at, stated = drift.through(x, y, z)
    return Bounds(at, z - stated, np.where(np.arange(len(z)) < sum(map(len, setting.below)), 1, -1))
