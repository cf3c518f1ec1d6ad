"""The vertical attraction of polygons and layers, in two or two and a half dimensions.

Integrating along z turns a body into the potential 1/R of its faces. Each face is a rectangle, one
edge of the polygon long, whose potential has a closed form. u runs along the edge from the foot of
the perpendicular from the station, and w along that perpendicular.
"""

from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike

from basincvm.calibrate._section import Nodes, Section
from basincvm.calibrate._trends import RHO
from basincvm.core.arrays import Array, broadcast, finite, number
from basincvm.core.errors import InputError, warn

Strike = tuple[float, float] | None

_G = 6.6743e-11 * 1e5  # for mGal
_FAR = 1e9  # m to which layers continue beyond the ends
_TINY = 1e-6  # m; keeps logarithms finite for a station on a vertex
_SLICES = np.linspace(0, 1, 9) ** 1.5  # through a layer; thinner at the top, where gradients are
_COLUMNS = 60  # at least, along a section


def polygon_anomaly(
    vertices: ArrayLike, contrast: float, x: ArrayLike, z: ArrayLike = 0.0, strike: Strike = None
) -> Array:
    """The downward attraction in mGal of a body with a density `contrast` in kg/m3.

    `vertices` are (n, 2) of x and elevation z, in either direction. The body runs without end
    across the line, or from `strike` y0 to y1 with the stations at y = 0. Stations may lie
    anywhere, even on or inside it.

    >>> body = [(-2000, -500), (2000, -500), (500, -1500), (-1000, -1500)]
    >>> polygon_anomaly(body, 300, [0, 5000]).round(4)
    array([7.3817, 0.4025])
    """
    corners, (x, z) = finite("vertices", vertices), broadcast(x=finite("x", x), z=finite("z", z))
    if corners.ndim != 2 or corners.shape[1] != 2 or len(corners) < 3:
        raise InputError(f"vertices must be three or more (x, z), not of shape {corners.shape}")
    if not (ring := shapely.LinearRing(corners)).is_simple:
        raise InputError("the polygon crosses itself; list its vertices in order around it")
    if 0 < abs(number("contrast", contrast)) < 1:
        raise InputError(f"a contrast of {contrast:g} looks like g/cm3; give kg/m3")
    along, up = np.array(ring.coords)[:: -1 if ring.is_ccw else 1].T
    found = _Faces(along, up, x.ravel(), z.ravel(), checked_strike(strike)).attraction()
    return contrast * found.reshape(x.shape)[()]


def anomaly(
    section: Section,
    x: ArrayLike,
    z: ArrayLike | None = None,
    *,
    strike: Strike = None,
    reference: float | None = None,
) -> Array:
    """The anomaly in mGal of a section's layers, which continue level beyond its ends.

    Stations are on the ground unless `z` is given. Contrasts are against the basement's density,
    except above sea level, where they are against `reference` if that is given: the density of the
    Bouguer correction, or 0 for free-air data. It also fills hollows below sea level, so free-air
    data at sea need the water as a layer.
    """
    check_sea(section, reference)
    x = finite("x", x)
    x, z = broadcast(x=x, z=section.topography(x) if z is None else finite("z", z))
    found = attraction(section, x.ravel(), z.ravel(), checked_strike(strike), reference)
    return found.mgal.reshape(x.shape)[()]


class Attraction(NamedTuple):
    """With its derivatives (stations, unknowns) by the z of each node and by each density."""

    mgal: Array
    by_z: Array
    by_rho: Array


def attraction(
    section: Section, x: Array, z: Array, strike: Strike, reference: float | None
) -> Attraction:
    """Each interface adds its step in density times the attraction between it and sea level."""
    level = _Faces.of(Nodes(np.zeros(1), np.zeros(1)), x, z, strike).attraction()
    faces = [
        _Faces.of(line, x, z, strike) for line in (section.topography, *section.bases.values())
    ]
    beneath = np.array([own.attraction() - level for own in faces])
    above = section.rho[-1] if reference is None else number("reference", reference)
    steps = np.diff(section.rho, prepend=above)
    by_rho = -np.diff(beneath, axis=0, append=beneath[:1] * (reference is None))
    by_z = [step * own.by_node() for step, own in zip(steps[1:], faces[1:], strict=True)]
    mgal = steps @ beneath
    if section.gradients:
        more = _of_gradients(section, x, z, strike, by_z)
        mgal, by_rho = mgal + section.rho @ more, by_rho + more
    return Attraction(mgal, np.hstack(by_z), by_rho.T)


class Cells(NamedTuple):
    """A layer in slices and columns. `mgal` (slices, stations, columns) is that of 1 kg/m3.

    `x` is the middle of each column, and `depths` are those of the slices' tops and bases there.
    """

    mgal: Array
    x: Array
    depths: Array


def cells_of(section: Section, layer: int, x: Array, z: Array, strike: Strike) -> Cells:
    """The sides of a cell are vertical, and so add nothing to the edges above and below it."""
    nodes = _columns(section)
    ground, *bases = (line(nodes) for line in (section.topography, *section.bases.values()))
    top = [ground, *bases][layer]
    levels = top + _SLICES[:, None] * (bases[layer] - top)
    beneath = np.array([_Faces.of(Nodes(nodes, own), x, z, strike).by_edge() for own in levels])
    at = np.pad(np.vstack([nodes, ground - levels]), [(0, 0), (1, 1)], "edge")
    middles = (at[:, :-1] + at[:, 1:]) / 2
    return Cells(-np.diff(beneath, axis=0), middles[0], middles[1:])


def _of_gradients(section: Section, x: Array, z: Array, strike: Strike, by_z: list[Array]) -> Array:
    """What they add for each kg/m3 of each layer, (layers, stations). They add to `by_z` too.

    A layer's contrast is against the basement at the same depth.
    """
    more, nodes = np.zeros((len(section.rho), len(x))), _columns(section)
    for n, base in enumerate(section.bases.values()):
        if {section.names[n], "basement"} & set(section.gradients):
            cells = cells_of(section, n, x, z, strike)
            for layer, sign in ((n, 1), (-1, -1)):
                trend = section._trend(layer)
                means = trend.mean(RHO, 1, cells.depths[:-1], cells.depths[1:])
                excess = means * trend.sideways(RHO, cells.x) - 1
                more[layer] += sign * np.einsum("ksc,kc->s", cells.mgal, excess)
        depth = section.topography(nodes) - base(nodes)
        above, below = (
            section.rho[layer] * (section._trend(layer).at(RHO, nodes, depth) - 1)
            for layer in (n, n + 1)
        )
        sheets = _Faces.of(Nodes(nodes, base(nodes)), x, z, strike).by_node()
        by_z[n] += (sheets * (below - above)) @ base._weights(nodes)
    return more


def _columns(section: Section) -> Array:
    """The x of all nodes, with more between those that are far apart."""
    nodes = section._levels()[0]
    parts = np.ceil(np.diff(nodes) / (np.ptp(nodes) or 1) * _COLUMNS - 1e-6).clip(1).astype(int)
    return np.interp(np.arange(parts.sum() + 1), np.r_[0, np.cumsum(parts)], nodes)


def check_sea(section: Section, reference: float | None) -> None:
    depth = -section.topography.z.min()
    if reference is not None and number("reference", reference) < 1000 and depth > 0:
        warn(
            f"the topography reaches {depth:.0f} m below sea level, and with this reference the "
            "hollow holds air. If it is a sea, make the water the first layer, under topography=0."
        )


def checked_strike(strike: Strike) -> Strike:
    if strike is None:
        return None
    ends = finite("strike", strike)
    if ends.shape != (2,) or ends[0] >= ends[1]:
        raise InputError(f"strike is (y0, y1) in ascending order, as (-3000, 5000), not {strike}")
    return float(ends[0]), float(ends[1])


class _Faces:
    """A chain of edges with the body on its right, seen from stations: all (stations, edges)."""

    def __init__(self, along: Array, up: Array, x: Array, z: Array, strike: Strike) -> None:
        points = along + 1j * up
        self.lengths = np.abs(np.diff(points))
        turn = np.diff(points) / np.where(self.lengths, self.lengths, 1)
        self.cos, self.sin = turn.real, turn.imag
        relative = points - (x + 1j * z)[:, None]
        ends = np.array([relative[:, :-1], relative[:, 1:]]) * turn.conj()
        # From the nearer end, as the other may be very far.
        self.w = np.where(np.abs(ends[0]) < np.abs(ends[1]), ends[0].imag, ends[1].imag)
        self.u = ends.real
        self.moments = _moments(self.u, self.w, strike)

    @classmethod
    def of(cls, line: Nodes, x: Array, z: Array, strike: Strike) -> "_Faces":
        return cls(np.r_[-_FAR, line.x, _FAR], np.pad(line.z, 1, "edge"), x, z, strike)

    def attraction(self) -> Array:
        """Of unit density."""
        return self.by_edge().sum(axis=1)

    def by_edge(self) -> Array:
        potential = self.moments[2] - self.u * self.moments[1]
        return _G * (potential[1] - potential[0]) * self.cos

    def by_node(self) -> Array:
        """For a line made by `of`. Raising a node adds a sheet that thins to its neighbours."""
        angle, first, second = self.moments[:, 1] - self.moments[:, 0]
        whole = -self.cos * (self.sin * first + self.cos * angle)
        moment = -self.cos * (self.sin * second + self.cos * self.w * first)
        later = (moment - self.u[0] * whole) / self.lengths
        later[:, 0], later[:, -1] = whole[:, 0], 0  # the level ends move whole
        return _G * (later[:, :-1] + (whole - later)[:, 1:])


def _moments(u: Array, w: Array, strike: Strike) -> Array:
    """The integrals over u of (w, u, u^2) Y / r^2, where Y = [y / R] between the ends of strike."""
    r = np.maximum(np.hypot(u, w), _TINY)

    def arctan(top: Array) -> Array:
        return np.arctan2(top * np.sign(w), np.abs(w))

    if strike is None:
        angle = 2 * arctan(u)
        return np.array([angle, 2 * np.log(r), 2 * u - w * angle])

    def to(y: float) -> Array:
        angle = arctan(u * y / np.hypot(r, y))
        side = y * np.arcsinh(u / np.maximum(np.hypot(y, w), _TINY))
        return np.array([angle, -np.arcsinh(y / r), side - w * angle])

    return to(strike[1]) - to(strike[0])
