"""A synthetic basin for the explorer's tests: asymmetric, with names that look like markup."""

import numpy as np
from worlds import CRS, X0, Y0, base, ground, scattered

import basincvm as cvm

GRID = cvm.Grid((X0, X0 + 3000), (Y0, Y0 + 2000), (-1500, 300))
UNIT = '=<img src=x onerror="window.ran=1"> $$\\alpha$$ & 砂'
TITLE = "</script><script>window.ran=1</script> $$x^2$$"
WELLS = [f"<b onmouseover='window.ran=1'>W{n}</b>" for n in range(40)]
PICKS = scattered(base, 40, noise=15.0, well=WELLS, sigma=5.0)


def raster(surface, east=3000.0):
    x, y = np.linspace(X0, X0 + east, 31), np.linspace(Y0, Y0 + 2000, 21)
    return cvm.Raster(x, y, surface(x, y[:, None]), CRS)


def basin(bottom=PICKS, gradient=0.6, **options):
    unit = cvm.Unit(UNIT, bottom, cvm.Material(cvm.Gradient(1800, gradient)))
    given = {"topography": raster(ground), "basement": cvm.Material(6000.0, 3500.0, 2700.0)}
    model = cvm.Model(CRS, units=[unit], title=TITLE, **given | options)
    model.grid = GRID
    return model


def log_of(well, vp):
    md = np.arange(10.0, 400, 10)
    return cvm.Log(md, vp + md, z=100 - md, well=WELLS[well])


def assert_is_a_query(table, model):
    """Of the table's own points, to the last digit."""
    asked = model.query(*(table[axis].to_numpy() for axis in "xyz"))
    for name in ("vp", "vs", "rho"):
        np.testing.assert_array_equal(table[name].to_numpy("float32"), asked[name])
    names = np.array([f"'{UNIT}", "basement", "water", "air"])
    assert (table["unit"] == names[asked["unit"].values]).all()
    assert table["unit"].nunique() > 1
