"""The distance to a rupture of some size."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, fields

import numpy as np
import shapely
from pyproj import CRS, Geod

from basincvm.core.arrays import Array, number
from basincvm.core.crs import reproject
from basincvm.core.errors import InputError, warn
from basincvm.core.line import Line

_DEGREES = CRS("EPSG:4326")
_FURTHEST = 30e3  # m from the epicentre to its own rupture, without a warning


@dataclass(frozen=True)
class Rupture:
    """A rectangle through the hypocentre.

    Parameters
    ----------
    strike, dip
        In degrees. The strike is clockwise from true north, and the plane dips to its right.
    length, width
        In metres, along the strike and down the dip.
    along, down
        Where the hypocentre lies, as fractions of those two: from the end that the strike points
        away from, and from the top.
    """

    strike: float
    dip: float
    length: float
    width: float
    _: KW_ONLY
    along: float = 0.5
    down: float = 0.5

    def __post_init__(self) -> None:
        for field in fields(self):
            object.__setattr__(self, field.name, number(field.name, getattr(self, field.name)))
        if not 0 <= self.dip <= 90:
            raise InputError(
                f"dip is from 0 to 90 degrees, to the right of the strike: {self.dip:g}"
            )
        if min(self.length, self.width) <= 0 or max(self.length, self.width) < 500:
            raise InputError("length and width are positive, and in metres, not km")
        if not (0 <= self.along <= 1 and 0 <= self.down <= 1):
            raise InputError("along and down are fractions, from 0 to 1")

    def _outline(self, x: Array, y: Array, crs: CRS) -> Line:
        """Its projection on the map, for an epicentre in that CRS."""
        along = self.length * (np.array([0, 1, 1, 0, 0]) - self.along)
        right = self.width * np.cos(np.radians(self.dip)) * (np.array([0, 0, 1, 1, 0]) - self.down)
        lon, lat = (own.repeat(5) for own in reproject(x, y, crs, _DEGREES))
        azimuth = self.strike + np.degrees(np.arctan2(right, along))
        lon, lat, _ = Geod(ellps="WGS84").fwd(lon, lat, azimuth, np.hypot(along, right))
        return Line(lon, lat, crs=_DEGREES)


RuptureLike = Rupture | Line | Sequence[Line]


def joyner_boore(rupture: RuptureLike, epicentre: Array, x: Array, y: Array, crs: CRS) -> Array:
    """Metres to the nearest point above the rupture. A closed line is the outline of a segment."""
    if isinstance(rupture, Rupture):
        rupture = rupture._outline(epicentre[:1], epicentre[1:], crs)
    shapes = []
    for line in rupture if isinstance(rupture, Sequence) and rupture else [rupture]:
        if not isinstance(line, Line):
            raise InputError(
                f"rupture must be a Rupture, or one or more Line objects, not {line!r}"
            )
        points = np.transpose([(own := line.to_crs(crs)).x, own.y])
        shapes.append(shapely.LineString(np.vstack([points, points[-1]])))
        if len(points) > 3 and (points[0] == points[-1]).all():
            shapes.append(shapely.make_valid(shapely.Polygon(points)))
    if (apart := shapely.distance(shapes, shapely.Point(epicentre)).min()) > _FURTHEST:
        warn(f"the rupture is {apart / 1000:.0f} km from the epicentre; check their crs")
    places = shapely.points(x, y)
    return np.min([shapely.distance(shape, places) for shape in shapes], axis=0)
