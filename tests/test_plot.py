import numpy as np
import pytest
from matplotlib.figure import Figure
from worlds import X0, Y0, base, basin, basin_values

import basincvm as cvm


def test_a_section_shows_the_model_the_right_way_round():
    ax = Figure().subplots()
    assert cvm.plot.section(basin(), [(X0, Y0), (X0 + 3000, Y0)], (-1500, 300), "vp", ax=ax) is ax
    image = ax.images[-1]
    assert (image.origin, tuple(image.get_extent())) == ("lower", (0, 3, -1.5, 0.3))
    assert image.get_array()[400, 900] == pytest.approx(basin_values(X0 + 2251.25, Y0, -298.5)[0])
    distance, level = ax.collections[1].get_paths()[0].vertices.T
    np.testing.assert_allclose(1000 * level, base(X0 + 1000 * distance, Y0), atol=2)
    assert "exaggeration 1" in ax.get_xlabel()
