"""What every surface can do."""

from abc import ABC, abstractmethod
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS

from basincvm.core.arrays import Array, broadcast, finite
from basincvm.core.crs import reproject
from basincvm.core.errors import InputError
from basincvm.core.files import InputFile
from basincvm.core.grid import Grid
from basincvm.core.mesh import Mesh, triangulate
from basincvm.core.places import check_not_degrees
from basincvm.core.summary import html_table, unbracketed


class Surface(ABC):
    """Elevation (or thickness) in metres as a function of position in the surface's `crs`.

    Made by `krige` and `read_raster`. All methods broadcast x against y.
    """

    crs: CRS | None = None
    _fill: str | None = None  # "extend" if it is always to be continued beyond its data
    inputs: tuple[InputFile, ...] = ()
    notes: tuple[str, ...] = ()

    def _repr_html_(self) -> str:
        rows = [("crs", self.crs.name if self.crs else "the model's")]
        if (box := self._bounds()) is not None:
            rows.append(("data", "x {:.8g} to {:.8g}, y {:.8g} to {:.8g}".format(*box)))
        rows += [("file", file.name) for file in self.inputs] + [("note", n) for n in self.notes]
        return html_table(unbracketed(self), rows)

    def __call__(self, x: ArrayLike, y: ArrayLike) -> Array:
        """The surface at these positions; NaN off the edge of a raster or mesh."""
        x, y = self._positions(x, y)
        return self._values(x.flatten(), y.flatten()).reshape(x.shape)[()]

    def std(self, x: ArrayLike, y: ArrayLike) -> Array:
        """Standard deviation in metres of the difference from a new well drilled here."""
        x, y = self._positions(x, y)
        return self._std(x.flatten(), y.flatten()).reshape(x.shape)[()]

    def interval(self, x: ArrayLike, y: ArrayLike, level: float = 0.9) -> tuple[Array, Array]:
        """The (low, high) between which a new well finds the surface with probability `level`.

        It is calibrated on the picks, so it need not be Gaussian about `std`.
        """
        if not 0 < level < 1:
            raise InputError(f"level is a probability between 0 and 1, not {level}")
        x, y = broadcast(x=finite("x", x), y=finite("y", y))
        centre, std = self(x, y), self.std(x, y)
        half = std * self._quantile(x.flatten(), y.flatten(), level).reshape(x.shape)
        return centre - half, centre + half

    def to_mesh(self, grid: Grid, name: str = "") -> Mesh:
        """A mesh with a vertex at the centre of each column of a grid in the surface's CRS."""
        x, y = grid.to_map(grid.centres("x"), grid.centres("y")[:, None])
        return triangulate(x, y, self(x, y), self.crs, name)

    def _positions(self, x: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
        east, north = broadcast(x=finite("x", x), y=finite("y", y))
        if self.crs is not None:
            check_not_degrees(east, north, self.crs, self._bounds, refuse=False)
        return east, north

    # The rest is the contract with the model. x and y are flat float64 arrays.

    @abstractmethod
    def _values(self, x: Array, y: Array) -> Array: ...

    def _supported(self, x: Array, y: Array) -> Array:
        """Values where there are data to support them, and NaN elsewhere."""
        return self._values(x, y)

    def _bridged(self, x: Array, y: Array) -> Array:
        """Values for positions that are not supported but lie in a gap at a fault."""
        return np.full(x.shape, np.nan)

    def _extended(self, x: Array, y: Array) -> Array:
        """Values for positions that are not supported, continued from the nearest data."""
        return np.full(x.shape, np.nan)

    def _filled(self, x: Array, y: Array) -> Array:
        """The best value that there is at each position."""
        values = self._supported(x, y)
        for fill in (self._bridged, self._extended):
            if (lacking := np.isnan(values)).any():
                values[lacking] = fill(x[lacking], y[lacking])
        return values

    def _bounds(self) -> tuple[float, float, float, float] | None:
        """West, east, south and north limits of the data, if there are any."""
        return None

    def _std(self, x: Array, y: Array) -> Array:
        raise InputError("only a kriged surface has a standard deviation")

    def _quantile(self, x: Array, y: Array, level: float) -> Array:
        """Standard deviations from the centre to either end of the interval."""
        return np.full(x.shape, NormalDist().inv_cdf(0.5 + level / 2))


def bounds_in(surface: Surface, crs: CRS | None) -> tuple[float, float, float, float] | None:
    """West, east, south and north limits of a surface's data in another CRS."""
    own = surface._bounds()
    if own is None:
        return None
    x, y = np.meshgrid(np.linspace(*own[:2], 9), np.linspace(*own[2:], 9))
    x, y = reproject(x.ravel(), y.ravel(), surface.crs, crs)
    if not np.isfinite(x + y).all():  # a grid of a whole hemisphere
        return None
    return x.min(), x.max(), y.min(), y.max()
