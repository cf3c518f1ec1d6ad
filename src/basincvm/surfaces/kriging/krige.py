"""Kriging a surface from picks."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.compute import serial_blas
from basincvm.core.crs import metric_plane, reproject
from basincvm.core.errors import InputError, about, listing, warn
from basincvm.core.picks import Picks, Tops, name_key
from basincvm.core.surface import Surface
from basincvm.core.unions import SurfaceLike
from basincvm.surfaces.adapters import is_picks, ready_surface
from basincvm.surfaces.kriging.blunders import causes_of, map_notes
from basincvm.surfaces.kriging.drift import Drift
from basincvm.surfaces.kriging.finishing import Finished, finished
from basincvm.surfaces.kriging.joint import SHARE_SPREAD, expected_semivariance, offsets_of
from basincvm.surfaces.kriging.kriged import KrigedSurface
from basincvm.surfaces.kriging.options import Constraints, Options
from basincvm.surfaces.kriging.screening import Fitter, Screened, screened, unscreened
from basincvm.surfaces.kriging.solution import MOST_IN_ONE_SYSTEM, Bounds
from basincvm.surfaces.kriging.strays import OUTLYING
from basincvm.surfaces.kriging.system import combined
from basincvm.surfaces.kriging.variogram import Variogram
from basincvm.surfaces.samples import Samples, gather, joined, merged


def krige(
    picks: Picks | Sequence[Picks],
    variogram: Variogram | str | None = None,
    *,
    drift: str | None = None,
    guide: SurfaceLike | None = None,
    anisotropy: float | None = None,
    azimuth: float | None = None,
    not_reached: Picks | None = None,
    engine: str = "basincvm",
    blunders: str = "keep",
) -> KrigedSurface:
    """Interpolate picks by kriging.

    Parameters
    ----------
    picks
        One source, or a list of sources of the same horizon, each with its own error. The surface
        is in the CRS of the first that has one. Picks at one place are merged, with a warning.
    variogram
        A `Variogram`, the name of a model to fit, or None to fit the "stable" model, which runs
        from rough to smooth.
    drift
        None for ordinary kriging, or "linear" for universal kriging about a dipping plane.
    guide
        A surface whose shape the result follows between the picks (external drift), such as a
        seismic horizon in depth or in time.
    anisotropy, azimuth
        For a fitted variogram: the range along `azimuth` over that across it. By default they are
        fitted too, as far as the picks show them. ``anisotropy=1`` rules them out.
    not_reached
        The bottoms of wells. The surface stays below those that have no pick of it.
    engine
        "pykrige" has PyKrige solve the same system, which is slower and serves as a check.
    blunders
        Picks that the others contradict are warned of, and listed by the surface's `blunders`.
        They never shape a fitted variogram, its drift or the intervals. With "keep" the surface
        reaches each in a narrow spike; with "drop" it leaves them out. A `Variogram` with "keep"
        is plain kriging of every pick.

    Examples
    --------
    >>> picks = Picks([0, 900, 300, 700], [0, 100, 800, 600], [-410, -455, -430, -452])
    >>> surface = krige(picks)
    >>> float(surface(900, 100).round(3)), bool(surface.std(450, 400) > surface.std(890, 110))
    (-455.0, True)
    """
    options, sources = (
        Options(variogram, drift, guide, anisotropy, azimuth, engine, blunders),
        as_sources(picks),
    )
    with about("not_reached"):
        bottoms = () if not_reached is None else as_sources(not_reached, True)
    constraints = Constraints(below=tuple(lacking_picks(wells, sources) for wells in bottoms))
    surface = kriged(sources, options, constraints)
    surface._warn_of_blunders()
    return surface


@serial_blas()
def kriged(
    sources: Sequence[Picks],
    options: Options,
    constraints: Constraints,
    screen: bool = True,
    known: Mapping[int, str] | None = None,
    upper: Surface | None = None,
) -> KrigedSurface:
    """`known` blunders are rows of the picks, with their causes. None is warned of here.

    `upper` is a horizon to borrow from (see `joint`).
    """
    crs = next((source.crs for source in sources if source.crs is not None), None)
    sources, known = tuple(source.to_crs(crs) for source in sources), dict(known or {})
    plane = metric_plane(joined(sources, "x"), joined(sources, "y"), crs)
    samples = gather(sources, constraints.anchors, plane)
    samples, blocks, drift, notes = _samples(samples, options, constraints, plane, upper)
    distinct = merged(samples, blocks).samples
    notes += _check_spread(distinct, options, upper is not None)
    fitter = _fitter(distinct, sources, options, drift)
    if screen and (contradicted := map_notes(sources, plane)):
        notes, screen = notes + contradicted, False
    is_known = np.isin(samples.row, list(known))
    if is_known.any() and not _suffice(samples[~is_known], blocks[~is_known]):
        is_known[:], known = False, {}
    if screen:
        found = screened(samples, blocks, fitter, is_known)
    else:
        found = unscreened(samples, blocks, fitter)
    drift, wells = (
        replace(drift, fault_separation=found.fitted.fault_separation),
        joined(sources, "well", ""),
    )

    def finish(found: Screened) -> Finished:
        tolerance, keep = _tolerance(found.merged.samples, wells), options.blunders == "keep"
        tolerance[_at_wells(found.merged.samples, fitter.posterior)] = np.nan
        return finished(found, fitter, tolerance, _bounds(constraints, drift, crs), keep)

    solution, left_out, blunders, strays = finish(found)
    if len(blunders) and isinstance(options.variogram, Variogram) and options.blunders == "keep":
        solution = finish(found := unscreened(samples, blocks, fitter)).solution  # as in textbooks
    notes += [warn(found.merged.note)] if found.merged.note else []
    if strays:
        notes.append(
            f"{strays} pick(s) stand out by over {OUTLYING:g} standard deviations; "
            "they count less beyond their nearest neighbours"
        )
    causes = causes_of(sources, left_out, blunders) | known
    options = replace(options, guide=drift.guide)
    surface = KrigedSurface(sources, options, constraints, drift, solution, notes, left_out, causes)
    surface.notes += _drift_notes(surface)
    return surface


def as_surface(given: SurfaceLike, crs: CRS | None) -> Surface:
    """Picks are kriged with the default options, in `crs`."""
    if not is_picks(given):
        return ready_surface(given, crs)
    sources = as_sources(given)
    with about_files(sources):
        surface = kriged([picks.to_crs(crs) for picks in sources], Options(), Constraints())
    surface._warn_of_blunders()
    return surface


def about_files(sources: Sequence[Picks]) -> AbstractContextManager[None]:
    """Names the files of these picks in any error."""
    return about(listing(dict.fromkeys(file.name for s in sources for file in s.inputs)) or None)


def _fitter(samples: Samples, sources: Sequence[Picks], options: Options, drift: Drift) -> Fitter:
    anisotropy = (options.anisotropy, options.azimuth or 0.0) if options.anisotropy else None
    posterior = tuple(number for number, picks in enumerate(sources, 1) if picks.posterior)
    fitter = Fitter(
        options.variogram, anisotropy, 1.5 * samples.diagonal or 1.0, posterior=posterior
    )
    if drift.upper is None:
        return fitter
    x, y = reproject(samples.x, samples.y, drift.plane, drift.upper.crs)
    expected = partial(expected_semivariance, drift.upper, x, y)
    if isinstance(drift.upper, KrigedSurface):
        x, y = reproject(
            joined(sources, "x"), joined(sources, "y"), sources[0].crs, drift.upper.crs
        )
        fitter = replace(fitter, doubt=np.sqrt(drift.upper._rough_variance(x, y)))
    return replace(fitter, prior=SHARE_SPREAD * drift.upper_level[1], expected=expected)


def _drift_notes(surface: KrigedSurface) -> tuple[str, ...]:
    drift, coefficients, notes = surface._drift, surface._solution.system.coefficients, []
    if drift.guide is not None:
        scale = coefficients[1 + 2 * (drift.frame is not None)] / drift.level[1]
        notes.append(f"follows its guide, scaled by {scale:.3g}")
    if drift.upper is not None:
        notes.append(f"follows the horizon above, scaled by {surface._share:.2f}")
    if held := sum(map(len, surface._constraints.at_least + surface._constraints.at_most)):
        notes.append(f"stays above {held} pick(s) of older horizons, where it has none of its own")
    if drift.offsets is not None:
        notes += drift.offsets.describe(surface._in_blocks, surface._box)
    return tuple(notes)


def _suffice(samples: Samples, blocks: Array) -> bool:
    if len(samples) < 3:
        return False
    rest = merged(samples, blocks).samples
    return not rest.is_collinear() and np.linalg.cond(rest.terms.T @ rest.terms) < 1e12


def as_sources(given: object, may_be_empty: bool = False) -> tuple[Picks, ...]:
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
    for picks in (source for source in sources if source._is_observed):
        if wells.well is not None and picks.well is not None:
            names = set(map(name_key, picks.well))
            found |= [name_key(name) in names for name in wells.well]
        else:
            placed = wells.to_crs(picks.crs)
            near = 1e-5 if picks.crs is not None and picks.crs.is_geographic else 1.0
            found |= KDTree(np.c_[picks.x, picks.y]).query(np.c_[placed.x, placed.y])[0] < near
    return wells[~found]


def _samples(
    samples: Samples,
    options: Options,
    constraints: Constraints,
    plane: CRS | None,
    upper: Surface | None,
) -> tuple[Samples, Array, Drift, list[str]]:
    """Each in its fault block and with its drift terms, less any offsets that the user stated."""
    drift, notes, sides = Drift(plane), list[str](), None
    if (offsets := constraints.offsets) is not None:
        if (inherited := offsets_of(upper)) is not None:
            offsets = offsets.below(inherited)
        samples, offsets, notes = offsets.settled(samples)
        drift = replace(drift, offsets=offsets)
        sides = offsets.network.sides(samples.x, samples.y, samples.z)
    if options.drift:
        drift = replace(drift, frame=(samples.x.mean(), samples.y.mean(), samples.diagonal or 1.0))
    if options.guide is not None:
        drift = _guided(drift, options.guide, samples)
    if upper is not None:
        drift = replace(drift, upper=upper)
        values = drift.above(samples.x, samples.y, sides)
        if np.isnan(values).any():
            raise InputError("joint=True needs the horizon above at every pick, and it has gaps")
        drift = replace(drift, upper_level=(float(values.mean()), max(float(values.std()), 1.0)))
    at, stated = drift.at(samples.x, samples.y, sides)
    samples = replace(samples, separation=at.separation, terms=at.terms, z=samples.z - stated)
    blocks = (
        np.zeros(len(at))
        if sides is None
        else combined(sides.T, np.sqrt(2.5 + np.arange(len(sides))))
    )
    return samples, blocks, drift, notes


def _guided(drift: Drift, guide: SurfaceLike, samples: Samples) -> Drift:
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


def _check_spread(samples: Samples, options: Options, is_joint: bool) -> list[str]:
    if options.engine == "pykrige" and (
        len(samples) > MOST_IN_ONE_SYSTEM or samples.separation.any() or is_joint
    ):
        raise InputError(
            f"engine='pykrige' takes no faults, no joint, and up to {MOST_IN_ONE_SYSTEM:,} picks"
        )
    if len(samples) < 3 and not is_joint:
        raise InputError(
            f"too few picks: kriging needs at least 3 at different places, not {len(samples)}. "
            "For a flat surface give its elevation as a number. In a model, joint=True lets fewer "
            "picks follow the horizon above."
        )
    notes = []
    if samples.is_collinear() and (options.drift or not is_joint):
        message = f"the {len(samples)} picks are collinear, so the dip across their line is unknown"
        if options.drift or not isinstance(options.variogram, Variogram):
            raise InputError(
                f"{message}. Add a pick off the line, or give a Variogram and no drift."
            )
        notes.append(warn(message))
    free = samples.terms[:, :-1] if is_joint else samples.terms  # the last has a prior
    if np.linalg.cond(free.T @ free) > 1e12:
        raise InputError("the picks cannot tell the linear drift, the guide and the throws apart")
    return notes


def _tolerance(samples: Samples, wells: Array) -> Array:
    """A well is tied within its stated error. Other picks may be noise, so they get three."""
    is_well = (wells[samples.row] != "") & (samples.row >= 0)
    others = 3.0 if np.isfinite(samples.noise).sum() <= MOST_IN_ONE_SYSTEM else np.nan
    return samples.noise * np.where(is_well, 1.0, others)


def _at_wells(samples: Samples, posterior: Sequence[int]) -> Array:
    """The samples of these sources that stand on a pick of a well, which overrules them."""
    from scipy.spatial import KDTree

    found, points = np.isin(samples.source, posterior), np.c_[samples.x, samples.y]
    if found.any():
        found[found] = KDTree(points[samples.source == 0]).query(points[found])[0] < 1.0
    return found


def _bounds(constraints: Constraints, drift: Drift, crs: CRS | None) -> Bounds:
    kinds = constraints.below, constraints.above, constraints.at_most, constraints.at_least
    limits = [Picks([], [], []), *(picks for kind in kinds for picks in kind)]
    limits = [picks.to_crs(crs).to_crs(drift.plane) for picks in limits]
    x, y, z = (joined(limits, axis) for axis in "xyz")
    at, stated = drift.through(x, y, z)
    counts = [sum(map(len, kind)) for kind in kinds]
    sign, may_touch = (
        np.repeat([1, -1, 1, -1], counts),
        np.repeat([False, False, True, True], counts),
    )
    return Bounds(at, z - stated, sign, may_touch)
