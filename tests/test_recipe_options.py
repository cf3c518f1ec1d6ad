"""Options that pass from a recipe through several layers."""

import numpy as np
import pytest
from pykrige import OrdinaryKriging
from worlds import CRS, GRID, X0, Y0, template

import basincvm as cvm
from basincvm.recipe.build import build
from basincvm.recipe.load import load_recipe


def test_lateral_fits_give_each_wells_excess_and_absent_units_keep_the_log():
    x, y = X0 + np.array([0, 2000, 500, 1800]), Y0 + np.array([0, 300, 1500, 1900])
    excess, md, names = np.array([-150, 150, -50, 50]), np.arange(100, 900.0), list("ABCD")
    logs = [
        cvm.Log(md, 0.5 * template(md) + 900 + more, z=-md, well=name)
        for name, more in zip(names, excess, strict=True)
    ]
    wells = cvm.Picks(x, y, -1000, well=names)
    bases = {"cover": None, "fill": wells}
    assert not cvm.fit_logs(logs, bases, 0)
    fits = cvm.fit_logs(logs, bases, 0, absent={"cover": wells}, lateral=True)
    np.testing.assert_allclose(fits.residuals["fill"].z, excess, atol=1)
    found = cvm.Model(CRS, basement=fits["fill"]).query(x, y, depth=500).vp
    half, reach = excess.var() / 2, np.hypot(np.ptp(x), np.ptp(y))  # with few wells, half is noise
    peer = OrdinaryKriging(x, y, excess, "exponential", [2 * half, reach, half], exact_values=False)
    expected = 0.5 * template(500) + 900 + peer.execute("points", x * 1.0, y * 1.0)[0]
    np.testing.assert_allclose(found, expected, atol=2)


def test_a_guide_a_blended_outer_model_and_a_solver_export(write, tmp_path):
    cvm.Model(CRS, basement=cvm.Material(5000.0)).save(tmp_path / "outer.cvm")
    header = f"ncols 3\nnrows 2\nxllcenter {X0}\nyllcenter {Y0}\ncellsize 2000\n"
    write("guide.asc", header + "1 3 2\n" * 2)
    places = [(0, 0, -100), (2000, 0, -300), (4000, 2000, -200), (1000, 2000, -200)]
    write("tops.csv", "x,y,z\n" + "".join(f"{X0 + x},{Y0 + y},{z}\n" for x, y, z in places))
    start = f'crs = "{CRS}"\nbasement.model = "outer.cvm"\n'
    unit = '[[units]]\nname = "a"\nmaterial.vp = 3000\n'
    guided = 'base = { picks = "tops.csv", kriging.guide.raster = "guide.asc" }\n'
    surface = cvm.load(write("a.toml", start + unit + guided)).surfaces["a"]
    assert surface(X0 + 2000, Y0 + 2000) == pytest.approx(-300, abs=0.01)

    ring = [[X0 + x, Y0 + y] for x, y in [(0, -9e3), (9e3, -9e3), (9e3, 9e3), (0, 9e3)]]
    grid = f"grid = {{ x = {list(GRID.x)}, y = {list(GRID.y)}, z = [-400, 0], spacing = 200 }}\n"
    export = '[[export]]\npath = "mesh"\nformat = "awp"\ndatum = -10\n'
    text = f"{start}{grid}outline = {ring}\nblend = 1000\n{unit}base = -900\n{export}"
    recipe = load_recipe(write("b.toml", text))
    list(build(recipe, recipe.exports))
    vp = np.fromfile(tmp_path / "mesh", "f4").reshape(2, 10, 15, 3)[0, 0, :, 0]
    np.testing.assert_allclose(vp[[2, 10]], [4000, 3000])
