"""Plane P waves through a section, and its inversion from their records (Zhao and others, 2006)."""

from basincvm.calibrate.waveform._annealing import anneal
from basincvm.calibrate.waveform._comparing import compare, sensitivity
from basincvm.calibrate.waveform._gradients import refine
from basincvm.calibrate.waveform._records import prepare_records
from basincvm.calibrate.waveform._search import Inversion as Inversion
from basincvm.calibrate.waveform._simulation import Seismograms as Seismograms
from basincvm.calibrate.waveform._simulation import plane_wave, ricker, simulate

# The classes of results can be imported too, but `import *` leaves them out.
__all__ = [
    "anneal",
    "compare",
    "plane_wave",
    "prepare_records",
    "refine",
    "ricker",
    "sensitivity",
    "simulate",
]
