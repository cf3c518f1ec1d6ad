"""Columns of numbers as text, many times faster than formatting them in Python."""

from collections.abc import Sequence

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.compute import compiled

_WIDEST = 22  # a sign, 19 digits, a point and a separator


def as_text(columns: Sequence[Array], decimals: Sequence[int]) -> Array:
    """The bytes of one line for each row. The columns broadcast; NaN is written as nan."""
    table = np.stack(np.broadcast_arrays(*columns), axis=-1, dtype=float)
    return _format(table.reshape(-1, len(columns)), np.array(decimals, dtype=np.int64))


@compiled
def _format(table: Array, decimals: Array) -> Array:
    text = np.empty(table.size * _WIDEST, np.uint8)
    digits = np.empty(_WIDEST, np.uint8)
    scales, ten, at = 10.0**decimals, np.uint64(10), 0
    for row in range(table.shape[0]):
        for column in range(table.shape[1]):
            value, places = table[row, column], decimals[column]
            scaled = abs(value) * scales[column] + 0.5
            if scaled < 1e18:
                whole, count = np.uint64(scaled), 0
                if value < 0 and whole:
                    text[at] = ord("-")
                    at += 1
                while whole or count <= places:
                    digits[count] = ord("0") + np.uint8(whole % ten)
                    whole //= ten
                    count += 1
                for place in range(count - 1, -1, -1):
                    text[at] = digits[place]
                    at += 1
                    if place == places and places:
                        text[at] = ord(".")
                        at += 1
            else:
                text[at], text[at + 1], text[at + 2] = ord("n"), ord("a"), ord("n")
                at += 3
            text[at] = ord(" ")
            at += 1
        text[at - 1] = ord("\n")
    return text[:at]
