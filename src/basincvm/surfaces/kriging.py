"""Surfaces kriged from picks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.compute import in_blocks, serial_blas
from basincvm.core.crs import metric_plane, reproject
from basincvm.core.errors import InputError, check_choice, listing, warn
from basincvm.core.picks import Picks, Tops
from basincvm.core.surface import Surface
from basincvm.surfaces.fitting import fit
from basincvm.surfaces.samples import Samples, gather
from basincvm.surfaces.system import System
from basincvm.surfaces.variogram import MODELS, Variogram

_MOST_PICKS = 10_000


@serial_blas()
def krige(
    picks: Picks | Sequence[Picks],
    variogram: Variogram | str | None = None,
    *,
    drift: str | None = None,
    engine: str = "basincvm",
) -> "KrigedSurface":
    """Interpolate picks by kriging.

    Parameters
    ----------
    picks
        One source, or a list of sources of the same horizon, each with its own error. The surface
        is in the CRS of the first that has one. Picks at one place are merged, with a warning.
    variogram
        A `Variogram`, the name of a model to fit, or None to choose and fit one.
    drift
        None for ordinary kriging, or "linear" for universal kriging about a dipping plane.
    engine
        "pykrige" has PyKrige solve the same system, which is slower and serves as a check.

    Examples
    --------
    >>> picks = Picks([0, 900, 300, 700], [0, 100, 800, 600], [-410, -455, -430, -452])
    >>> surface = krige(picks)
    >>> float(surface(900, 100).round(3)), bool(surface.std(450, 400) > surface.std(890, 110))
    (-455.0, True)
    """
    options = Options(variogram, drift, engine)
    sources = as_sources(picks)
    crs = next((source.crs for source in sources if source.crs is not None), None)
    sources = tuple(source.to_crs(crs) for source in sources)
    x, y = (np.concatenate([getattr(source, axis) for source in sources]) for axis in "xy")
    plane = metric_plane(x, y, crs)
    samples, notes = gather(sources, plane)
    notes += _check_spread(samples, options)
    terms = _drift_terms(samples, options.drift, samples.x, samples.y)
    reach = 1.5 * samples.diagonal
    if isinstance(variogram, Variogram):
        samples = replace(samples, noise=np.nan_to_num(samples.noise))
    else:
        residual = samples.z - terms @ np.linalg.lstsq(terms, samples.z)[0]
        variogram, fitted = fit(replace(samples, z=residual), variogram, reach)
        samples = replace(fitted, z=samples.z)
    return KrigedSurface(sources, options, plane, System(samples, variogram, terms, reach), notes)


@dataclass(frozen=True)
class Options:
    variogram: Variogram | str | None = None
    drift: str | None = None
    engine: str = "basincvm"

    def __post_init__(self) -> None:
        if not isinstance(self.variogram, Variogram | None):
            check_choice("variogram model", self.variogram, MODELS)
        if self.drift is not None:
            check_choice("drift", self.drift, ["linear"])
        check_choice("engine", self.engine, ["basincvm", "pykrige"])


class KrigedSurface(Surface):
    """The result of `krige`. `variogram` is the one used, and `picks` holds the sources."""

    def __init__(
        self,
        picks: tuple[Picks, ...],
        options: Options,
        plane: Any,
        system: System,
        notes: Sequence[str] = (),
    ) -> None:
        self.picks, self.variogram = picks, system.variogram
        self.crs = picks[0].crs
        self.inputs = tuple(dict.fromkeys(file for source in picks for file in source.inputs))
        self.notes = tuple(dict.fromkeys([*(n for source in picks for n in source.notes), *notes]))
        self._options, self._plane, self._system = options, plane, system

    def __repr__(self) -> str:
        return f"<Surface kriged from {len(self._system.samples)} picks with {self.variogram}>"

    def _values(self, x: Array, y: Array) -> Array:
        x, y = reproject(x, y, self.crs, self._plane)
        if self._options.engine == "pykrige":
            return self._by_pykrige(x, y)[0]

        def block(part: slice) -> Array:
            return self._system.values(x[part], y[part], self._terms(x[part], y[part]))

        return np.concatenate(in_blocks(block, len(x), 8192))

    def _std(self, x: Array, y: Array) -> Array:
        x, y = reproject(x, y, self.crs, self._plane)
        if self._options.engine == "pykrige":
            variance = self._by_pykrige(x, y)[1]
        else:
            variance = self._system.variance(x, y, self._terms(x, y))
        samples = self._system.samples
        # With nothing to check it against, a map's bias stays in the surface.
        return np.sqrt(variance + (0 if samples.is_mixed else np.mean(samples.bias**2)))

    def _supported(self, x: Array, y: Array) -> Array:
        """Kriging gives a value anywhere, but far from the picks it is only their mean."""
        samples = self._system.samples
        east, north = reproject(x, y, self.crs, self._plane)
        beyond = np.hypot(
            east - east.clip(samples.x.min(), samples.x.max()),
            north - north.clip(samples.y.min(), samples.y.max()),
        )
        near = beyond <= samples.diagonal / 2
        values = np.full(len(x), np.nan)
        values[near] = self._values(x[near], y[near])
        return values

    def _extended(self, x: Array, y: Array) -> Array:
        return self._values(x, y)

    def _bounds(self) -> tuple[float, float, float, float]:
        x, y = (np.concatenate([getattr(source, axis) for source in self.picks]) for axis in "xy")
        return x.min(), x.max(), y.min(), y.max()

    def _terms(self, x: Array, y: Array) -> Array:
        return _drift_terms(self._system.samples, self._options.drift, x, y)

    def _by_pykrige(self, x: Array, y: Array) -> tuple[Array, Array]:
        from basincvm.surfaces.pykrige_engine import PyKrigeEngine

        if "_engine" not in vars(self):
            self._engine = PyKrigeEngine(self._system)
        return self._engine(x, y, self._terms(x, y))


def as_sources(given: Any) -> tuple[Picks, ...]:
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
    if not sum(map(len, sources)):
        raise InputError("there are no picks to krige")
    return tuple(source for source in sources if len(source))


def _check_spread(samples: Samples, options: Options) -> list[str]:
    if len(samples) > _MOST_PICKS:
        raise InputError(f"{len(samples):,} picks are over the limit of {_MOST_PICKS:,}")
    if len(samples) < 3:
        raise InputError(
            f"too few picks: kriging needs at least 3 at different places, not {len(samples)}. "
            "For a flat surface give its elevation as a number."
        )
    if not samples.is_collinear():
        return []
    message = f"the {len(samples)} picks are collinear, so the dip across their line is unknown"
    if options.drift or not isinstance(options.variogram, Variogram):
        raise InputError(f"{message}. Add a pick off the line, or give a Variogram and no drift.")
    return [warn(message)]


def _drift_terms(samples: Samples, drift: str | None, x: Array, y: Array) -> Array:
    if drift is None:
        return np.ones((len(x), 1))
    east, north = x - samples.x.mean(), y - samples.y.mean()
    return np.column_stack([np.ones(len(x)), east / samples.diagonal, north / samples.diagonal])
