"""Correcting the depths of interfaces with microtremor H/V (Zhang and others, 2017)."""

from basincvm.calibrate.hv._columns import layers, period_maps
from basincvm.calibrate.hv._ellipticity import Layers as Layers
from basincvm.calibrate.hv._ellipticity import Periods as Periods
from basincvm.calibrate.hv._ellipticity import ellipticity, peak_and_trough
from basincvm.calibrate.hv._files import read_curve
from basincvm.calibrate.hv._sites import Site
from basincvm.calibrate.hv._update import Update as Update
from basincvm.calibrate.hv._update import update
from basincvm.calibrate.hv._velocities import VsFit as VsFit
from basincvm.calibrate.hv._velocities import fit_vs

# The classes of results can be imported too, but `import *` leaves them out.
__all__ = [
    "Site",
    "ellipticity",
    "fit_vs",
    "layers",
    "peak_and_trough",
    "period_maps",
    "read_curve",
    "update",
]
