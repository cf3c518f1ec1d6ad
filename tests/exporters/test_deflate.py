"""Our zlib streams, read by Python's own zlib, which also checks their checksums."""

import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from basincvm.exporters.deflate import deflated


def unshuffled(stream, dtype):
    planes = np.frombuffer(zlib.decompress(stream), np.uint8).reshape(np.dtype(dtype).itemsize, -1)
    return planes.T.tobytes()


@given(
    st.sampled_from([1, 7, 4095, 4096, 65_535, 65_536, 131_070, 140_001]),
    st.sampled_from(["i1", "f4", "f8"]),
    st.integers(0, 8),
)
def test_any_chunk_comes_back_whole(count, dtype, noisy):
    values = np.full((count, np.dtype(dtype).itemsize), 67, np.uint8)
    values[:, :noisy] = np.random.default_rng(count).integers(256, size=values[:, :noisy].shape)
    chunk = values.view(dtype).ravel()
    assert unshuffled(deflated(chunk), dtype) == chunk.tobytes()


def test_noise_is_stored_as_it_is_and_the_rest_is_deflated():
    chunk = np.random.default_rng(0).uniform(2048, 2049, 60_000).astype("f4")
    stream = deflated(chunk)
    assert chunk.view(np.uint8)[::4].tobytes() in stream
    assert len(stream) < 0.45 * chunk.nbytes


@pytest.mark.parametrize("air", [slice(None, 50_000), slice(10_000, None)])
def test_a_chunk_that_is_mostly_air_is_deflated_whole(air):
    chunk = np.random.default_rng(0).uniform(2048, 2049, 60_000).astype("f4")
    chunk[air] = np.nan
    assert len(deflated(chunk)) < 0.1 * chunk.nbytes
