"""Peak ground acceleration and intensity, from relations that take account of basin depth."""

from basincvm.hazard._relations import intensity, pga
from basincvm.hazard._rupture import Rupture
from basincvm.hazard._scenario import residuals, scenario

__all__ = ["Rupture", "intensity", "pga", "residuals", "scenario"]
