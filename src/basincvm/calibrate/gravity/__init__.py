"""Joint inversion of gravity and reflection times along a line (Yang and Li, 2014)."""

from basincvm.calibrate.gravity._attraction import anomaly, polygon_anomaly
from basincvm.calibrate.gravity._data import Reflections, Stations
from basincvm.calibrate.gravity._inversion import invert
from basincvm.calibrate.gravity._preparing import Separated as Separated
from basincvm.calibrate.gravity._preparing import separate, starting_section
from basincvm.calibrate.gravity._reflections import reflection_times, time_section
from basincvm.calibrate.gravity._result import Inversion as Inversion

# The classes of results can be imported too, but `import *` leaves them out.
__all__ = [
    "Reflections",
    "Stations",
    "anomaly",
    "invert",
    "polygon_anomaly",
    "reflection_times",
    "separate",
    "starting_section",
    "time_section",
]
