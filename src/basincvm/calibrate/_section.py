"""A section of layers, which the gravity and waveform inversions share."""

from collections.abc import Collection, Mapping, Sized
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from basincvm.building.checks import check_positions
from basincvm.calibrate._prior import Wells, kriging_prior
from basincvm.calibrate._trends import UNIFORM, Trend, of_material, of_unit
from basincvm.core.arrays import Array, finite, frozen, number, one_each
from basincvm.core.crs import CRSLike, in_metres, metric_plane, parse_crs
from basincvm.core.errors import InputError, about, check_choice, check_type, listing, warn
from basincvm.core.line import Line
from basincvm.core.picks import Picks, Tops
from basincvm.core.places import check_scale
from basincvm.core.route import Route
from basincvm.core.tally import Tally
from basincvm.materials.material import Material
from basincvm.materials.relations import brocher_rho, brocher_vs
from basincvm.model.model import Model, basin_of
from basincvm.surfaces.kriging.kriged import KrigedSurface

NodesLike = tuple[ArrayLike, ArrayLike]  # the distances of some nodes, and their elevations


class Nodes(NamedTuple):
    """An interface: straight between its nodes, and level beyond the ends."""

    x: Array
    z: Array

    def __call__(self, x: ArrayLike) -> Array:
        return np.interp(np.asarray(x, float), self.x, self.z)

    def _weights(self, x: Array) -> Array:
        """(places, nodes): the share of each node in the level at each place."""
        return np.transpose([np.interp(x, self.x, row) for row in np.eye(len(self.x))])


class CutPrior(NamedTuple):
    """The kriging covariance of the nodes of some `layers`, in the model that they were cut from.

    The x of its `wells` is along the line, and their unit is a name.
    """

    layers: tuple[str, ...]
    covariance: Array
    wells: Wells

    def of(self, layers: Collection[str]) -> "CutPrior | None":
        names = tuple(name for name in self.layers if name in layers)
        if not names:
            return None
        rows = np.isin(self.layers, names).repeat(len(self.covariance) // len(self.layers))
        wells = Wells(*(own[..., np.isin(self.wells.unit, names)] for own in self.wells))
        covariance = self.covariance[np.ix_(rows, rows)]
        return CutPrior(names, covariance, wells._replace(weights=wells.weights[rows]))


class Section:
    """Layers on a half-space named "basement". x is the distance along the line.

    Parameters
    ----------
    bases
        By the layer's name, from the top down: the x and the elevations z of its nodes, in metres.
        Each may have its own nodes. They may touch but not cross.
    vp, vs, rho
        One value for each layer, and one for the basement. Vs and density default to Brocher's.
    topography
        An elevation, or (x, z) of nodes.
    line, crs
        The (x, y) corners of the line on the map, which `to_picks` needs. A line in degrees or feet
        is moved to a local plane in metres, which becomes the section's `crs`.
    gradients
        By the layer's name: a `Material` whose change with depth below the ground it follows. Its
        `vp`, `vs` and `rho` are then its means, in the section as it is given. The others are
        uniform.

    Examples
    --------
    >>> section = Section({"fill": ([0, 4000], [-200, -1000])}, vp=[2200, 5500])
    >>> section.names, section.bases["fill"]([1000, 9000])
    (('fill', 'basement'), array([ -400., -1000.]))
    """

    def __init__(
        self,
        bases: Mapping[str, NodesLike],
        vp: ArrayLike,
        *,
        vs: ArrayLike | None = None,
        rho: ArrayLike | None = None,
        topography: float | NodesLike = 0.0,
        line: ArrayLike | Line | None = None,
        crs: CRSLike | None = None,
        gradients: Mapping[str, Material | Trend] | None = None,
    ) -> None:
        if not isinstance(bases, Mapping) or not bases or {"basement", "topography"} & set(bases):
            raise InputError("bases must be {name: (x, z)} for each layer above the basement")
        self.bases = {name: _nodes(f"base of {name}", given) for name, given in bases.items()}
        self.names = (*self.bases, "basement")
        first = next(iter(self.bases.values())).x[:1]
        self.topography = _nodes(
            "topography",
            (first, topography) if np.isscalar(topography) else topography,
        )
        self.vp = self._each("vp", vp)
        self.vs = self._each("vs", brocher_vs(self.vp) if vs is None else vs)
        self.rho = self._each("rho", brocher_rho(self.vp) if rho is None else rho)
        self.crs = parse_crs(crs) or (line.crs if isinstance(line, Line) else None)
        self.line = None if line is None else Route(line, self.crs).corners
        if self.line is not None and self.crs is not None and not in_metres(self.crs):
            given = Line(self.line[:, 0], self.line[:, 1], crs=self.crs)
            self.crs = metric_plane(given.x, given.y, self.crs)
            self.line = Route(given, self.crs).corners
        x, levels = self._levels()
        for name, upper, rise in zip(
            self.names, ("topography", *self.names), np.diff(levels, axis=0), strict=False
        ):
            if rise.max() > 1e-3:
                raise InputError(
                    f"the base of {name} crosses {upper!r}: it is {rise.max():.4g} m higher at x "
                    f"{x[rise.argmax()]:.0f}. z is elevation, so depths are negative."
                )
        check_type("gradients", gradients or {}, Mapping, "a Material by the name of each layer")
        self.gradients = {
            name: self._as_trend(name, own) for name, own in (gradients or {}).items()
        }
        self._prior: CutPrior | None = None

    def __repr__(self) -> str:
        lines = [f"Section from x {self._span[0]:.0f} to {self._span[1]:.0f} m"]
        for name, *values in zip(self.names, self.vp, self.vs, self.rho, strict=True):
            line = "  {}: Vp {:.0f}, Vs {:.0f}, density {:.0f}".format(name, *values)
            line += ", with gradients" * (name in self.gradients)
            if (z := self.bases[name].z if name in self.bases else None) is not None:
                line += f"; {len(z)} nodes from z {z.max():.0f} to {z.min():.0f} m"
            lines.append(line)
        return "\n".join(lines)

    @classmethod
    def from_model(cls, model: Model, line: ArrayLike | Line, spacing: float) -> Self:
        """Cut a model along (x, y) corners, with nodes at most `spacing` metres apart.

        Each layer gets its unit's mean slowness and density in the section, and the basement those
        of its top kilometre. They keep their gradients, down and along the line, and kriged bases
        keep their covariance. Units that are absent all along the line are left out, as is water.
        """
        route = Route(line, model.crs)
        check_positions(basin_of(model).geometry, *route.corners.T)
        if number("spacing", spacing) < route.length / 2000:
            raise InputError(f"spacing is in metres, and at least {route.length / 2000:.3g} here")
        x = np.linspace(0, route.length, int(np.ceil(route.length / spacing - 1e-9)) + 1)
        columns = basin_of(model).geometry.columns(*route.at(x), Tally())
        if (np.diff(columns.units, axis=0) < 0).any():
            warn("a thrust repeats units along this line; the section keeps their shallowest bases")
        tops = [columns.ground, *map(columns.base, range(len(model.units)))]
        levels = np.array([*tops, tops[-1] - 1000])
        present = np.flatnonzero((np.diff(levels, axis=0) < -1e-3).any(axis=1))
        if len(present) < 2:
            raise InputError("the line meets nothing but basement")
        means = []
        for code in present:
            height = levels[code] - levels[code + 1]
            z = levels[code] - (np.arange(40)[:, None] + 0.5) / 40 * height
            vp, vs, rho = basin_of(model).sample(columns, z, False, Tally())[:3]
            own = np.average(np.mean([1 / vp, 1 / vs, rho], axis=1, dtype=float), 1, height)
            means.append([1 / own[0], 1 / own[1], own[2]])
        bases = {model.units[code].name: (x, levels[code + 1]) for code in present[:-1]}
        (vp, vs, rho), ground = np.transpose(means), (x, levels[0])
        basin = basin_of(model)
        trends = {
            name: trend
            for name, code, own in zip([*bases, "basement"], present.tolist(), means, strict=True)
            if (trend := of_unit(basin, code, columns, x, levels[code : code + 2], np.array(own)))
        }
        section = cls(
            bases, vp, vs=vs, rho=rho, topography=ground, line=line, crs=model.crs, gradients=trends
        )
        section._prior = _cut_prior(model, present[:-1].tolist(), route, x)
        return section

    def replace(self, **changes: Any) -> Self:
        """A copy with other arguments. `bases` need name only the layers that change.

        Those are no longer a model's, and so lose its covariance.
        """
        keys, bases = ("vp", "vs", "rho", "topography", "line", "crs"), changes.pop("bases", {})
        own = {key: getattr(self, key) for key in (*keys, "gradients")}
        new = type(self)(self.bases | bases, **own | changes)
        new._prior = self._prior and self._prior.of(self.bases.keys() - bases.keys())
        return new

    def to_picks(self, sigma: ArrayLike | Mapping[str, ArrayLike]) -> Tops:
        """The nodes on the map, by layer. `sigma` is in metres: one number, or by layer.

        Nodes whose sigma is not finite are left out.
        """
        if self.line is None:
            raise InputError("the section has no place on the map; give it a line and a crs")
        if self.crs is not None:
            check_scale(self.crs, *self.line.T)
        picks = {}
        for name, (x, z) in self.bases.items():
            own = np.broadcast_to(sigma[name] if isinstance(sigma, Mapping) else sigma, x.shape)
            if (kept := np.isfinite(own)).any():
                picks[name] = Picks(*Route(self.line).at(x[kept]), z[kept], own[kept], self.crs)
        return Tops(picks)

    @property
    def _span(self) -> tuple[float, float]:
        x = self._levels()[0]
        return float(x[0]), float(x[-1])

    def _levels(self) -> tuple[Array, Array]:
        """The x of all nodes, and there the ground and each base."""
        lines = [self.topography, *self.bases.values()]
        x = np.unique(np.concatenate([line.x for line in lines]))
        return x, np.array([line(x) for line in lines])

    def _trend(self, layer: int) -> Trend:
        return self.gradients.get(self.names[layer], UNIFORM)

    def _as_trend(self, name: str, given: Material | Trend) -> Trend:
        check_choice("layer", name, self.names)
        if isinstance(given, Trend):
            return given
        with about(f"gradients[{name!r}]"):
            check_type("it", given, Material)
            (x, levels), n = self._levels(), self.names.index(name)
            depths = levels[0] - np.vstack([levels, levels[-1] - 1000])
            return of_material(given, x, depths[n], depths[n + 1])

    def _each(self, name: str, given: ArrayLike) -> Array:
        with about(f"for {listing(self.names)}"):
            values = one_each(name, finite(name, given), len(self.names))
        if (values < 0).any() or (name != "vs" and values.min() < 20) or 0 < values.max() < 20:
            raise InputError(f"{name} must be positive and in SI units, not {listing(values)}")
        return values


def _cut_prior(model: Model, codes: list[int], route: Route, x: Array) -> CutPrior | None:
    basin = basin_of(model)
    codes = [
        code for code in codes if isinstance(basin.geometry.bases[code].surface, KrigedSurface)
    ]
    if not codes:
        return None
    covariance, wells = kriging_prior(basin.geometry, codes, *route.at(x))
    along = route.nearest(wells.x, wells.y)[0]
    wells = wells._replace(unit=np.array(basin.units)[wells.unit.astype(int)], x=along)
    return CutPrior(tuple(basin.units[code] for code in codes), covariance, wells)


def _nodes(label: str, given: NodesLike | float) -> Nodes:
    with about(label):
        if not isinstance(given, Sized) or len(given) != 2:
            raise InputError("give (x, z): the distances of its nodes, and their elevations")
        x = np.atleast_1d(finite("x", given[0]))
        if x.ndim != 1 or not len(x):
            raise InputError("x must be a list of distances")
        if (back := np.flatnonzero(np.diff(x) <= 0)).size:
            raise InputError(
                f"its nodes must ascend in x, but {x[back[0] + 1]:g} follows {x[back[0]]:g}"
            )
        return Nodes(frozen(x), one_each("z", finite("z", given[1]), len(x)))
