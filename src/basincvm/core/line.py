"""A line on the map."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from basincvm.core.arrays import finite, floats, frozen, one_each
from basincvm.core.crs import CRSLike, check_coordinates, parse_crs, reproject
from basincvm.core.errors import InputError
from basincvm.core.files import InputFile


class Line:
    """A fault trace, an outline or a contour. `z` is NaN where the line has no elevation."""

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        z: ArrayLike = np.nan,
        crs: CRSLike | None = None,
        *,
        attributes: Mapping[str, Any] | None = None,
    ) -> None:
        self.x = frozen(finite("x", x))
        if self.x.ndim != 1 or not len(self.x):
            raise InputError("a line needs a list of x and one of y")
        self.y = one_each("y", finite("y", y), len(self.x))
        self.z = one_each("z", floats("z", z), len(self.x))
        self.crs = parse_crs(crs)
        check_coordinates(self.x, self.y, self.crs)
        self.attributes = dict(attributes or {})
        self.inputs: tuple[InputFile, ...] = ()
        self._is_hole: bool | None = None  # of a polygon, if a file has said so

    def __len__(self) -> int:
        return len(self.x)

    def __repr__(self) -> str:
        return f"<Line: {len(self)} points, {self.crs.name if self.crs else 'no crs'}>"

    def to_crs(self, crs: CRSLike | None) -> Self:
        """The same line in another CRS. One that has none is taken to be in it already."""
        x, y = reproject(self.x, self.y, self.crs, parse_crs(crs))
        moved = type(self)(x, y, self.z, crs, attributes=self.attributes)
        moved.inputs, moved._is_hole = self.inputs, self._is_hole
        return moved
