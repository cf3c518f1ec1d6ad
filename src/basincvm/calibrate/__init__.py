"""Four published methods that refine a model, and what they share."""

import lazy_loader

__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)

# The classes of results can be imported too, but `import *` leaves them out.
__all__ = [name for name in _names if name not in ("Bias", "Interfaces", "Nodes")]
