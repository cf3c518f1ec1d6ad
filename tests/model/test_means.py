"""Means and site maps come from tables where they can. Dense samples of the model check them."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from worlds import CRS, X0, Y0, base, ground

import basincvm as cvm

GRID = cvm.Grid((X0, X0 + 3000), (Y0, Y0 + 2000), (-1400, 280), (1000, 1000, 140))
X, Y, Z = X0 + np.r_[-500, 1200, 3500], Y0 + np.r_[-500, 2500], np.r_[-70e3, -900, 400]
CUBE = 2800 - 0.02 * Z[:, None, None] + np.array([[0, 150, -80], [60, -200, 20]])
VOLUME = cvm.Volume(X, Y, Z, vs=CUBE)
STEPS = cvm.DepthTable([0, 37, 37, 222, 222, 900], [1600, 1700, 2900, 3000, 2100, 4600])
SOFT = cvm.Material(cvm.Template(0.85, 300))
RING = [(X0 + x, Y0 + y) for x, y in [(200, -300), (3400, -100), (3300, 2300), (100, 2200)]]
AGES = cvm.Raster(X, Y, 1e6 + 4e3 * (CUBE[1] - 2800))
TRACE = [(X0 + 100, Y0 - 9e3), (X0 + 400, Y0 + 9e3)]
THRUST = cvm.Fault("f", TRACE, dip=25, dip_direction="E", throw=430, sense="reverse", tips=False)
WALLS = cvm.Zoned("f", {"hanging wall": cvm.Material(4000, q=90), "footwall": cvm.Material(6000)})
SIGMA = cvm.DepthTable([0, 77, 77, 600], [0.1, 0.1, 0.04, 0.08])
ROUGH = cvm.Heterogeneity(SIGMA, 400, 60, 0.1, 25)
NESTED = cvm.Model(CRS, 300, [], cvm.Material(6000), heterogeneity=replace(ROUGH, sigma=0.04))
OPTIONS = {
    "laws alone": ({}, {}),
    "steps in a law": ({"vp": STEPS}, {}),
    "lateral": ({"lateral": cvm.Raster(X, Y, CUBE[1] - 2800)}, {}),
    "perturbation": ({"perturbation": VOLUME}, {}),
    "blend": ({}, {"basement": VOLUME, "outline": RING, "blend": 900}),
    "Vs30": ({}, {"vs30": lambda x, y: 250 + (x - X0) / 20, "basement": VOLUME}),
    "water": ({}, {"sea_level": 200}),
    "steps under Vs30": ({"vp": STEPS}, {"vs30": 400}),
    "steps from sea level": ({"vp": STEPS, "origin": "sea level"}, {}),
    "template with uplift": ({"uplift": lambda x, y: (x - X0) / 30 - 40}, {}),
    "Faust": ({"vp": cvm.Faust(73, AGES, 9e7), "limits": cvm.Limits(min_vp=1200)}, {}),
    "Between": ({"vp": "brocher", "vs": cvm.Between(1900, 600)}, {}),
    "Q by depth": ({"q": (cvm.DepthTable([0, 400], [60, 200]),) * 2, "origin": "top"}, {}),
    "fault blocks": ({"vp": cvm.Between(1800, 4000)}, {"faults": [THRUST], "basement": WALLS}),
    "damage": ({}, {"faults": [replace(THRUST, damage=cvm.DamageZone())]}),
    "heterogeneity": ({"heterogeneity": ROUGH}, {"heterogeneity": replace(ROUGH, sigma=0.03)}),
    "heterogeneity under Vs30": ({"heterogeneity": ROUGH}, {"vs30": 400, "basement": NESTED}),
}


def model_of(case):
    change, options = OPTIONS[case]
    units = [
        cvm.Unit("a", base, replace(SOFT, **change)),
        cvm.Unit("b", lambda x, y: base(x, y) - 333, cvm.Material(cvm.Gradient(3000, 1.4), q=80)),
    ]
    return cvm.Model(
        CRS, ground, units, **{"basement": cvm.Material(6000.0)} | options, q="brocher"
    )


@pytest.mark.parametrize("kind", ["slowness", "backus"])
@pytest.mark.parametrize("case", OPTIONS)
def test_a_mean_is_that_of_many_samples(case, kind):
    model = model_of(case)
    found = model.rasterize(replace(GRID, average=kind), lazy=False)
    top = np.minimum(found.z + 70, ground(found.x, found.y))
    share = found.z.copy().rename(z="sample").reindex(sample=np.arange(20_000)).sample
    dense = model.query(found.x, found.y, found.z - 70 + (top - found.z + 70) * (share + 0.5) / 2e4)
    dense, is_rock = dense.astype(float), top > found.z - 70
    rho = dense.rho.mean("sample")
    expected = {"rho": rho}
    for v, q in ("vp", "qp"), ("vs", "qs"):
        slowness = (1 / dense[v]).mean("sample")
        backus = (rho * (1 / (dense.rho * dense[v] ** 2)).mean("sample")) ** -0.5
        expected[v] = backus if kind == "backus" else 1 / slowness
        expected[q] = slowness / (1 / dense[v] / dense[q]).mean("sample")
    is_tabulated = case in ("laws alone", "steps in a law", "water")
    for name, values in expected.items():
        error = np.abs(found[name] / values - 1).where(is_rock, 0)
        assert error.max(skipna=False) < (
            1e-4 if is_tabulated else 4e-3 if case == "damage" else 2e-3
        ), name
    assert (found.unit == dense.unit.isel(sample=9999)).where(is_rock, True).all()
    assert (found.unit < 0).where(~is_rock, True).all()


@pytest.mark.parametrize("crossing", ["first", "last"])
@pytest.mark.parametrize("case", OPTIONS)
def test_site_maps_are_those_of_many_samples(case, crossing):
    model = model_of(case)
    found = model.site_maps(GRID, crossing=crossing)
    x, y = np.meshgrid(found.x, found.y)
    shallow = model.query(x, y, depth=np.arange(0.0005, 30, 0.001)[:, None, None]).vs.values
    # Faust's law leaves its floor with a kink, at a depth that the integral does not know
    within = 2e-4 if case == "Faust" else 1e-4
    np.testing.assert_allclose(found.vs30, 1 / np.mean(1 / shallow.astype(float), axis=0), within)
    depth = np.arange(0, 2000, 0.05)
    vs = model.query(x, y, depth=depth[:, None, None]).vs.values
    for name, target in ("z1p0", 1000), ("z2p5", 2500):
        fast = vs >= target
        fast = np.logical_and.accumulate(fast[::-1])[::-1] if crossing == "last" else fast
        np.testing.assert_allclose(found[name], depth[fast.argmax(axis=0)], atol=0.06)


@settings(max_examples=25)
@given(st.floats(1500, 3000), st.floats(0.01, 1), st.floats(-300, 300), st.floats(5, 400))
def test_the_travel_time_through_a_gradient_is_its_closed_form(v0, k, level, step):
    model = cvm.Model(CRS, level, [], cvm.Material(cvm.Gradient(v0, k), vs=800.0, rho=2000.0))
    grid = cvm.Grid((X0, X0 + 1), (Y0, Y0 + 1), (-5 * step, 2 * step), (1, 1, step), 0, "slowness")
    found = model.rasterize(grid, lazy=False).squeeze()
    top, bottom = (np.maximum(level - found.z.values - side * step / 2, 0) for side in (1, -1))
    rock = bottom - top > 1e-3
    time = np.log1p(k * (bottom - top) / (v0 + k * top)) / k
    np.testing.assert_allclose(found.vp[rock], (bottom - top)[rock] / time[rock], 2e-5)


def test_a_fluid_unit_stops_shear_and_a_law_that_ends_is_an_error():
    fluid = cvm.Material(1500.0, 0.0, 1030.0, limits=cvm.Limits(min_vs=0))
    grid = cvm.Grid((X0, X0 + 1), (Y0, Y0 + 1), (-300, 0), (1, 1, 100), 0, "backus")
    model = cvm.Model(CRS, 0, [cvm.Unit("lake", -130, fluid)], cvm.Material(5000.0, 2900.0))
    np.testing.assert_allclose(model.rasterize(grid).vs.values.ravel(), [2900, 0, 0], 1e-6)
    ends = cvm.Material(lambda depth: np.where(depth < 260, 2000.0, np.nan))
    with pytest.raises(cvm.CoverageError, match="no value at a depth of 260 m"):
        cvm.Model(CRS, 0, [], ends).rasterize(grid, lazy=False)


def test_explain_names_each_stage_that_acts_and_no_other():
    material = replace(SOFT, **OPTIONS["lateral"][0], **OPTIONS["perturbation"][0])
    options = OPTIONS["blend"][1] | {"vs30": 300, "q": "linear"}
    model = cvm.Model(CRS, ground, [cvm.Unit("a", base, material)], **options)
    words = ["Template", "lateral", "perturbation", "blend", "taper", "Qp"]

    def named(x, depth):
        steps = model.explain(X0 + x, Y0 + 1000, depth=depth).steps
        return [word for step in steps for word in words if word in step]

    assert named(700, 50) == words
    assert named(1700, 400) == ["Template", "lateral", "perturbation", "Qp"]
    assert named(1700, 1500) == ["Qp"]
