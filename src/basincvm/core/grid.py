"""The regular grid of cells on which a model is sampled."""

import math
import os
from collections.abc import Iterable
from dataclasses import dataclass
from importlib import import_module

import numpy as np

from basincvm.core.arrays import Array, finite, number
from basincvm.core.crs import looks_like_degrees
from basincvm.core.errors import InputError, check_choice, warn
from basincvm.core.room import check_memory
from basincvm.core.summary import html_table

# A file, a DataFrame, or ObsPy's Catalog or Inventory.
PointsLike = str | os.PathLike[str] | Iterable[object]

_BYTES_A_COLUMN = 48  # the least that any use of a whole map of positions takes


@dataclass(frozen=True)
class Grid:
    """A box of cells, given by its outer edges in the model's CRS. Values belong to cell centres.

    Parameters
    ----------
    x, y, z
        Lower and upper edge in metres; z is elevation, positive up. Where the spacing does not
        divide an extent, the upper edge moves outward.
    spacing
        Cell size (dx, dy, dz) in metres, or one size for all three.
    azimuth
        Degrees by which the box is turned clockwise about its corner (x[0], y[0]), so that its
        y axis points that far east of grid north.
    average
        "slowness" or "backus" makes each cell the vertical mean of the rock in it. By default a
        cell has the values at its centre.

    Examples
    --------
    >>> grid = Grid(x=(1000, 1900), y=(0, 400), z=(-300, 0))
    >>> grid.x, grid.shape
    ((1000.0, 2000.0), (3, 2, 5))
    >>> grid.centres("z")
    array([-250., -150.,  -50.])
    """

    x: tuple[float, float]
    y: tuple[float, float]
    z: tuple[float, float]
    spacing: tuple[float, float, float] = (200.0, 200.0, 100.0)
    azimuth: float = 0.0
    average: str | None = None

    def __post_init__(self) -> None:
        if self.average is not None:
            check_choice("average", self.average, ["slowness", "backus"])
        spacing = finite("spacing", self.spacing)
        if spacing.shape not in [(), (3,)] or (spacing <= 0).any():
            raise InputError(f"spacing must be positive (dx, dy, dz) in metres, not {self.spacing}")
        steps = np.broadcast_to(spacing, 3).tolist()
        x, y, z = (_edges(axis, getattr(self, axis)) for axis in "xyz")
        if looks_like_degrees(x, y) and np.ptp(x) < steps[0] and np.ptp(y) < steps[1]:
            raise InputError(
                f"the grid's x {self.x} and y {self.y} look like degrees; "
                "give them in metres, in the model's crs"
            )
        if z[0] > -100 and 1 < np.ptp(z) < steps[2] / 4:
            warn(f"the grid's z {self.z} is a small part of one cell. Is it in km?")
        for axis, (low, high), step in zip("xyz", (x, y, z), steps, strict=True):
            # The allowance stops rounding error from adding a cell.
            count = max(1, math.ceil((high - low) / step - 1e-6))
            object.__setattr__(self, axis, (float(low), float(low + count * step)))
        object.__setattr__(self, "spacing", tuple(steps))
        object.__setattr__(self, "azimuth", number("azimuth", self.azimuth) % 360)

    @classmethod
    def around(
        cls,
        model: object,
        *,
        sources: PointsLike | None = None,
        stations: PointsLike | None = None,
        box: tuple[float, float, float, float] | None = None,
        margin: float | None = None,
        bottom: float | None = None,
        spacing: float | tuple[float, float, float] | None = None,
        frequency: float | None = None,
        min_vs: float | None = None,
        rotate: bool = False,
        format: str | None = None,
        coarsen: tuple[float, ...] = (),
        ranks: int = 1,
        absorbing: int | None = None,
        average: str | None = None,
    ) -> "Grid":
        """The grid that holds some sources, stations or a box, and that a format can take.

        Parameters
        ----------
        model
            The `Model`, which gives the CRS and the ground.
        sources, stations
            As for `export`.
        box
            (west, east, south, north) in degrees of longitude and latitude.
        margin
            Metres around all of those. By default a tenth of their extent, and at least 5 cells.
            The format's absorbing layers are added outside it.
        bottom
            The elevation down to which it is usable. By default the margin below the deepest
            source, and at least a fifth of the extent below the lowest ground.
        spacing, frequency, min_vs
            Give the spacing in metres, or else the highest frequency in Hz and the least Vs in
            m/s. The spacing is then min_vs / (frequency x the format's points to a wavelength).
        rotate
            Whether to turn it so that it is smallest. Its x is then the longer side.
        format, coarsen, ranks, absorbing
            Those of the export, whose rules it then keeps.
        """
        asked = {name: own for name, own in locals().items() if name not in ("cls", "model")}
        # The work needs the readers and the formats, which import this file.
        around = import_module("basincvm.exporters.around")
        grid: Grid = around.grid_around(model, around.Wishes(**asked))
        return grid

    def _repr_html_(self) -> str:
        rows = [
            (a, *(f"{v:.10g}" for v in (*getattr(self, a), self._step(a), self._count(a))))
            for a in "xyz"
        ]
        caption = f"Grid of {self.size:,} cells" + f", turned {self.azimuth:g} degrees" * bool(
            self.azimuth
        )
        return html_table(caption, rows, ["Axis", "From (m)", "To (m)", "Spacing (m)", "Cells"])

    @property
    def shape(self) -> tuple[int, int, int]:
        """Cells along (z, y, x)."""
        return self._count("z"), self._count("y"), self._count("x")

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def centres(self, axis: str) -> Array:
        """Cell centres along "x", "y" or "z", ascending.

        On a rotated grid x and y are distances from the corner, so that they cannot pass for map
        coordinates; `to_map` converts them.
        """
        self._check_memory(24 * self._count(axis), f"the grid's {axis} axis")
        start = 0.0 if self.azimuth and axis != "z" else getattr(self, axis)[0]
        return start + (np.arange(self._count(axis)) + 0.5) * self._step(axis)

    def to_map(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Easting and northing of positions given along the grid's own axes."""
        x, y = np.broadcast_arrays(x, y)
        self._check_memory(_BYTES_A_COLUMN * x.size, "a map of this grid")
        if not self.azimuth:
            return x, y
        sin, cos = math.sin(math.radians(self.azimuth)), math.cos(math.radians(self.azimuth))
        return self.x[0] + x * cos + y * sin, self.y[0] - x * sin + y * cos

    def _check_memory(self, size: float, subject: str) -> None:
        if size > 2**28:  # most calls are for a tile
            check_memory(size, subject, self._why_large())

    def _why_large(self) -> str:
        counts = " x ".join(f"{count:,}" for count in self.shape[::-1])
        steps = " x ".join(f"{step:g}" for step in self.spacing)
        return f"The grid has {counts} cells of {steps} m. Is its spacing right, and in metres?"

    def _step(self, axis: str) -> float:
        return self.spacing["xyz".index(axis)]

    def _count(self, axis: str) -> int:
        low, high = getattr(self, axis)
        return round((high - low) / self._step(axis))


def _edges(axis: str, given: tuple[float, float]) -> Array:
    edges = finite(f"the grid's {axis}", given)
    if edges.shape != (2,) or edges[0] >= edges[1]:
        hint = "; z is elevation, so depths are negative" if axis == "z" else ""
        raise InputError(f"the grid's {axis} must be (lower, upper) edges, not {given}{hint}")
    return edges
