"""Vs from H/V at boreholes, and sediment that the start lacks. All of it is synthetic."""

from dataclasses import replace

import numpy as np
import pytest
import rayleigh
from worlds import CRS, X0, Y0, eq6, eq9

import basincvm as cvm
from basincvm.calibrate import hv

X, Y = X0 + np.array([0, 3e3, 0, 3e3, 1200]), Y0 + np.array([0, 0, 3e3, 3e3, 2000])
DEPTHS = np.array([15.0, 40, 70, 110, 55])


def site(x, y, depth, law, name=""):
    """The peak of twelve slices of the law on rock, by the tests' own propagator."""
    edges = np.linspace(0, depth, 13)
    vs = np.r_[law((edges[:-1] + edges[1:]) / 2), 2000]
    periods = np.geomspace(2, 5, 70) * (np.diff(edges) / vs[:-1]).sum()
    peak, _ = rayleigh.peak_and_trough(np.diff(edges), eq6(vs), vs, eq9(eq6(vs)), periods)
    return hv.Site(x, y, peak, peak_error=0.02, name=name)


def model(vs=300, z=-DEPTHS, ground=0.0, **options):
    material = vs if isinstance(vs, cvm.Material) else cvm.Material(vs=vs)
    unit = cvm.Unit("fill", cvm.Picks(X, Y, z), material, **options)
    return cvm.Model(CRS, ground, [unit], cvm.Material(vs=2000))


@pytest.fixture(scope="module")
def drilled():
    return [site(*own, lambda depth: 200 + 3 * depth) for own in zip(X, Y, DEPTHS, strict=True)]


@pytest.mark.parametrize(("law", "tolerance"), [("linear", 0.05), ("power", 0.1)])
def test_vs_and_its_gradient_are_found(drilled, law, tolerance):
    far = hv.Site(X0 + 1500, Y0 + 500, 9.0, name="far from any well")
    fit = hv.fit_vs(model(), [*drilled, far], "basement", law=law)
    assert len(fit.table) == 5
    depth = np.array([10, 50, 100])
    np.testing.assert_allclose(fit.materials["fill"].at(depth).vs, 200 + 3 * depth, rtol=tolerance)
    row = fit.units.loc["fill"]
    assert abs(row["gradient"] - 3) < 2 * row["gradient_std"] < 2
    assert isinstance(fit.materials["fill"].vs, cvm.Gradient) == (law == "linear")
    assert "Vs fitted at 5 boreholes" in repr(fit)
    better = model().with_materials(fit.materials)
    peak = hv.peak_and_trough(*hv.layers(better, X[3], Y[3], "basement")).peak
    assert peak == pytest.approx(fit.table["peak_after"].iloc[3], rel=1e-3)
    assert peak == pytest.approx(drilled[3].peak, rel=0.05)


def test_what_cannot_be_fitted(drilled):
    with pytest.raises(cvm.InputError, match=r"1 site\(s\) lie within 100 m of a well"):
        hv.fit_vs(model(), [drilled[0], replace(drilled[1], y=Y0 + 150)], "basement")
    with pytest.raises(cvm.InputError, match="depends on more than depth"):
        hv.fit_vs(model(cvm.Material(vs=cvm.Between(200, 500))), drilled, "basement")
    with pytest.raises(cvm.InputError, match="unknown unit above the half-space 'clay'"):
        hv.fit_vs(model(), drilled, "basement", units=["clay"])


def test_boreholes_correct_the_picks_for_a_wrong_vs():
    def law(depth):
        return 240 + 0 * depth

    sites = [site(*own, law) for own in zip(X, Y, DEPTHS, strict=True)]
    with pytest.warns(cvm.BasinCVMWarning, match="Vs to be about 2.% too high"):
        result = hv.update(model(), [*sites, site(X0 + 1500, Y0 + 500, 60, law)], "basement")
    picks = result.picks["fill"]
    assert picks.z.item() == pytest.approx(-60, abs=min(2 * picks.sigma.item(), 5))  # not -75
    assert len(result.wells) == 5


def test_a_stated_error_of_vs_is_the_floor_of_the_picks():
    one = [site(X0 + 1500, Y0 + 500, 60, lambda depth: 300 + 0 * depth)]
    wide = model(kriging={"variogram": cvm.Variogram("spherical", 300**2, 1000)})
    options = {"forward_error": 0, "iterations": 1}
    sigma = [
        hv.update(wide, one, "basement", vs_error=own, **options).picks["fill"].sigma.item()
        for own in (0, 0.2)
    ]
    assert sigma == pytest.approx([0.02 * 60, np.hypot(0.02, 0.2) * 60], rel=0.15)
    with pytest.raises(cvm.InputError, match="vs_error is a fraction"):
        hv.update(wide, one, "basement", vs_error=8)


def test_a_peak_from_another_contrast_harms_no_other_site():
    def law(depth):
        return 300 + 0 * depth

    start = model(kriging={"variogram": cvm.Variogram("linear", 30**2, 3000)})
    x = X0 + np.linspace(500, 2500, 12)
    sites = [site(at, Y0 + 800, -start.surfaces["fill"](at, Y0 + 800), law) for at in x]
    sites[5] = replace(sites[5], peak=2.5 * sites[5].peak, name="odd")
    with pytest.warns(cvm.BasinCVMWarning, match=r"1 site\(s\) were not used: odd"):
        picks = hv.update(start, sites, "basement", iterations=1).picks["fill"]
    np.testing.assert_allclose(picks.z, start.surfaces["fill"](picks.x, picks.y), atol=1.5)


@pytest.mark.filterwarnings("ignore:the calibration made things worse")  # no well saw the valley
@pytest.mark.parametrize("key", ["base", "thickness"])
def test_sediment_is_added_where_the_start_has_none(key):
    def valley(x, y):
        return -70 * np.exp(-((x - X0 - 1500) ** 2 + (y - Y0 - 500) ** 2) / 300**2)

    given = -DEPTHS if key == "base" else [0, 0, 70, 110, 0]
    kriging = {"variogram": cvm.Variogram("matern", 60**2, 9000)}
    unit = cvm.Unit(
        "fill", material=cvm.Material(vs=300), kriging=kriging, **{key: cvm.Picks(X, Y, given)}
    )
    start = cvm.Model(CRS, valley, [unit], cvm.Material(vs=2000))
    place = X0 + 1500, Y0 + 500
    assert start.query(*place, depth=0.1).unit == 1
    result = hv.update(
        start, [site(*place, 18, lambda depth: 300 + 0 * depth)], "basement", depth_error=0.5
    )
    assert result.model.query(*place, depth=[14, 21]).unit.values.tolist() == [0, 1]


def test_no_sediment_is_added_outside_an_outline():
    ring = [
        (X0 - 500, Y0 - 500),
        (X0 + 3500, Y0 - 500),
        (X0 + 3500, Y0 + 3500),
        (X0 - 500, Y0 + 3500),
    ]
    with pytest.raises(cvm.InputError, match="none can be added"):
        hv.update(model(outline=ring), [hv.Site(X0 + 3900, Y0, 0.3)], "basement")


def test_new_materials_convert_picks_in_time_again():
    unit = cvm.Unit("fill", cvm.TimePicks(X, Y, 0.5, datum=0), cvm.Material(2000))
    start = cvm.Model(CRS, 0.0, [unit], cvm.Material(6000), title="kept")
    faster = start.with_materials({"fill": cvm.Material(2400)})
    levels = [own.surfaces["fill"](X[4], Y[4]) for own in (start, faster)]
    assert levels == pytest.approx([-500, -600], abs=0.5)
    assert (faster.title, faster.units[0].material.vp) == ("kept", 2400)
    assert start.query(X0, Y0, depth=5).vp == 2000
    with pytest.raises(cvm.InputError, match="unknown unit 'clay'"):
        start.with_materials({"clay": cvm.Material(2400)})
