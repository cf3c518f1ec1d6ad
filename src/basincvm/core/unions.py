"""The forms in which a user may give a surface or a line. Each is normalised once, on entry."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Union

from numpy.typing import ArrayLike

from basincvm.core.arrays import Array
from basincvm.core.line import Line
from basincvm.core.mesh import Mesh
from basincvm.core.picks import Picks, Tops
from basincvm.core.surface import Surface
from basincvm.core.times import TimePicks

if TYPE_CHECKING:
    import xarray

MapFunction = Callable[[Array, Array], ArrayLike]
Source = Picks | TimePicks | Tops
SurfaceLike = Union[
    float, Source, Mesh, Sequence[Source | Mesh], Surface, "xarray.DataArray", MapFunction
]
PicksLike = Picks | Tops | Sequence[Picks | Tops]
Ring = Line | Sequence[Sequence[float]] | Array  # a line, or its (x, y)
LinesLike = Ring | Sequence[Ring]
