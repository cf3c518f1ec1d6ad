"""A chunk as HDF5's shuffle and zlib filters would leave it, in a fraction of their time.

Shuffling puts the lowest byte of every value first, then the next, and so on. The lowest bytes of
floats are nearly noise: deflating them takes most of the time, and saves little. So a plane of
bytes that a sample shows to be so goes into the stream as it is, in what RFC 1951 calls stored
blocks. The rest is deflated by ISA-L, which is several times as fast as zlib.
"""

import struct
from collections.abc import Iterator

import numpy as np
from isal import isal_zlib

from basincvm.core.arrays import Array
from basincvm.core.compute import compiled, slices

_HEADER = b"\x78\x01"  # of a zlib stream with a window of 32 kB
_LONGEST_BLOCK = 2**16 - 1
_PIECES, _PIECE = 4, 512  # of the sample: how many, and the bytes of each
_NOISE = 0.7  # the share of its size that a sample of noise keeps


def deflated(chunk: Array) -> bytes:
    planes = _shuffled(chunk)
    noisy = 0
    while noisy < len(planes) // 2 and _is_noise(planes[noisy]):
        noisy += 1
    rest = isal_zlib.compress(planes[noisy:].data, 1, wbits=-15)  # with no header or checksum
    checksum = struct.pack(">I", isal_zlib.adler32(planes.data))
    return b"".join([_HEADER, *_stored(planes[:noisy].reshape(-1)), rest, checksum])


def _is_noise(plane: Array) -> bool:
    """Judged by pieces from all along it, as the top of a chunk may be air."""
    if (length := len(plane) // _PIECES) < 2 * _PIECE:
        return False
    sample = plane[: _PIECES * length].reshape(_PIECES, length)[:, -_PIECE:].tobytes()
    return len(isal_zlib.compress(sample, 1)) > _NOISE * len(sample)


def _stored(values: Array) -> Iterator[bytes | memoryview]:
    for part in slices(len(values), _LONGEST_BLOCK):
        length = part.stop - part.start
        yield struct.pack("<BHH", 0, length, length ^ 0xFFFF)
        yield values[part].data


def _shuffled(chunk: Array) -> Array:
    """(bytes of a value, values)."""
    if chunk.itemsize == 4:
        return _byte_planes(chunk.reshape(-1).view(np.uint32))
    return chunk.view(np.uint8).reshape(-1, chunk.itemsize).T.copy()


@compiled
def _byte_planes(words: Array) -> Array:
    planes = np.empty((4, len(words)), np.uint8)
    lowest, second, third, highest = planes[0], planes[1], planes[2], planes[3]
    for n in range(len(words)):
        word = words[n]
        lowest[n], second[n] = word, word >> np.uint32(8)
        third[n], highest[n] = word >> np.uint32(16), word >> np.uint32(24)
    return planes
