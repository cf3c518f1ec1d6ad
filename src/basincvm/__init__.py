"""Layered 3-D seismic velocity models of sedimentary basins.

x is east, y north and z elevation, up. `depth` is below the ground. Units are SI.
"""

import lazy_loader

# The public names are listed in __init__.pyi. They load on first use, so that importing is quick.
__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)

# The classes of results can be imported too, but `import *` leaves them out.
_RESULTS = [
    "Explanation",
    "Explorer",
    "Exported",
    "Fit",
    "InputFile",
    "KrigedSurface",
    "LayeredResiduals",
    "LogFits",
    "Logs",
    "Properties",
    "Tops",
    "Wells",
]
__all__ = [name for name in _names if name not in _RESULTS]
