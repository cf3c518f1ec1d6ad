"""Absorbing layers in which cells grow, so that waves slow and shorten and are then smoothed away.

Unlike a perfectly matched layer this can only remove energy, so surface waves whose tails reach the
bottom stay stable. The constants are those that least reflect a wave in one dimension, from 20 to
1500 cells to a wavelength: up to 1% for a thin layer, and 0.2% for a thick one.
"""

import numpy as np

from basincvm.core.arrays import Array

THIN, THICK = 28, 72  # cells


def profile(into: Array, width: int) -> Array:
    """At distances `into` a layer, in cells: the factor of derivatives, and the smoothing."""
    into = into.clip(0)
    if width == THIN:
        growth, smoothing = (
            0.37 * (np.hypot(into, 10.6) - 10.6),
            -0.39 * np.expm1(-((into / 1.8) ** 2)),
        )
    else:
        growth, smoothing = np.multiply.outer([7.4, 0.7], (into / width) ** 2)
    # More smoothing than this would be unstable.
    return np.array([np.exp(-growth), np.minimum(smoothing, 0.02 * np.exp(growth))], np.float32)
