import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from basincvm.surfaces.nearest import box_tree


@given(st.integers(0, 999), st.integers(1, 300), st.sampled_from([3.0, 40.0, np.inf]))
def test_the_nearest_point_is_found_in_whatever_order_it_is_asked(seed, count, limit):
    random = np.random.default_rng(seed)
    points = random.integers(0, [100, 30], (count, 2)).astype(float)  # so that some tie
    x, y = random.integers(-20, 120, (2, 200)).astype(float)
    tree, gaps = box_tree(points), np.hypot(x[:, None] - points[:, 0], y[:, None] - points[:, 1])
    found = tree.nearest(x, y, limit)
    np.testing.assert_array_equal(found < 0, gaps.min(axis=1) >= limit)
    np.testing.assert_allclose(gaps[np.arange(200), found][found >= 0], gaps.min(1)[found >= 0])
    np.testing.assert_array_equal(tree.nearest(x[::-1], y[::-1], limit)[::-1], found)
