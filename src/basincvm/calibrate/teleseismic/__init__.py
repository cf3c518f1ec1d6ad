"""Tomography from the relative delays of teleseismic P waves, by the ACH method."""

from basincvm.calibrate.teleseismic._delays import measure_delays
from basincvm.calibrate.teleseismic._fmtt import Tables as Tables
from basincvm.calibrate.teleseismic._fmtt import read_fmtt
from basincvm.calibrate.teleseismic._inversion import checkerboard, invert
from basincvm.calibrate.teleseismic._rays import make_rays
from basincvm.calibrate.teleseismic._volumes import reference_vp, to_volume

# The classes of results can be imported too, but `import *` leaves them out.
__all__ = [
    "checkerboard",
    "invert",
    "make_rays",
    "measure_delays",
    "read_fmtt",
    "reference_vp",
    "to_volume",
]
