import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from worlds import CRS, X0, Y0, eq8

import basincvm as cvm
from basincvm.calibrate import Profile, fit_bias, pick_interfaces, read_profiles

PAPER = [-0.000675, 0.1192, -8.079, 527.3]
DEPTH = np.arange(0, 301, 5.0)


def pairs(excess, count=3):
    holes = [Profile(X0 + 2e3 * n, Y0, [0, 80], [200 + n, 500], CRS, f"B{n}") for n in range(count)]
    vs = [np.interp(DEPTH, [0, 80, 300], [200 + n, 500, 900]) + excess for n in range(count)]
    return holes, [Profile(X0 + 2e3 * n, Y0 + 90, DEPTH, vs[n], CRS) for n in range(count)][::-1]


def test_the_papers_bias_and_its_statistics():
    """Scatter with no cubic part, of the size that gives the paper's R squared at 16 depths."""
    excess, known = np.polyval(PAPER, DEPTH).clip(0), slice(1, 17)
    noise = np.random.default_rng(0).normal(size=16)
    noise -= np.polyval(np.polyfit(DEPTH[known], noise, 3), DEPTH[known])
    excess[known] += noise / noise.std() * excess[known].std() * np.sqrt(1 / 0.9828 - 1)
    bias = fit_bias(*pairs(excess))
    table = bias.coefficients[::-1]
    np.testing.assert_allclose(table["estimate"], PAPER, rtol=1e-6)
    assert bias.zero == pytest.approx(130.75, abs=0.01)
    assert bias.adjusted_r_squared == pytest.approx(0.9786, abs=2e-4)
    assert bias.p == pytest.approx(7.408e-11, rel=0.05)
    covariance = np.polyfit(DEPTH[known], excess[known], 3, cov=True)[1]
    np.testing.assert_allclose(table["std"], np.sqrt(np.diag(covariance)), rtol=1e-6)
    np.testing.assert_allclose(
        (table["high"] - table["estimate"]) / table["std"], 2.1788, rtol=1e-4
    )
    assert bias.correlation == pytest.approx(-0.935, abs=0.03)
    assert list(bias.pairs["distance"]) == [90] * 3
    assert list(bias([131, 400])) == [0, 0]


def test_removing_the_bias_stops_at_its_first_zero():
    holes, surveys = pairs(np.polyval(PAPER, DEPTH).clip(0))
    corrected = fit_bias(holes, surveys).remove(surveys)[-1]
    np.testing.assert_allclose(
        corrected(DEPTH), np.interp(DEPTH, [0, 80, 300], [200, 500, 900]), atol=0.01
    )


def test_pairs_that_cannot_serve():
    holes, surveys = pairs(np.polyval(PAPER, DEPTH).clip(0))
    with pytest.warns(cvm.BasinCVMWarning, match="left out B2, with no survey profile"):
        fit_bias(holes, surveys[1:])
    with pytest.raises(cvm.InputError, match="the nearest is 90 m away"):
        fit_bias(holes, surveys, max_distance=50)
    with pytest.raises(cvm.InputError, match="share 2 depth"):
        fit_bias(holes, surveys, step=40)
    with pytest.warns(cvm.BasinCVMWarning, match="still not zero"):
        endless = fit_bias(*pairs(100 + DEPTH), degree=1)
    with pytest.raises(cvm.InputError, match="never reaches zero"):
        endless.remove(surveys)


def stepped(x, y, tops, vs, end, name=""):
    return Profile(x, y, np.r_[tops, end].repeat(2)[1:-1], np.repeat(vs, 2), name=name)


LIMITS = {"soft": 500, "firm": 900, "stiff": 2000}


def test_interfaces_and_bounds():
    profiles = [
        stepped(X0, Y0, [0, 10, 13, 40, 90, 200], [300, 650, 300, 700, 1200, 3000], 250, "lens"),
        stepped(X0 + 900, Y0, [0, 30, 70], [300, 700, 3000], 90, "cut"),
        Profile(X0, Y0 + 700, [0, 80], [300, 700], name="short"),
        Profile(X0 + 500, Y0 + 500, [50, 80], [600, 700], name="cased"),
    ]
    picks, bounds = pick_interfaces(profiles, LIMITS, lambda x, y: 100 + 0.01 * (x - X0), CRS)

    def levels(own):
        return dict(zip(own.well, own.z, strict=True))

    assert levels(picks["soft"]) == {"lens": 60, "cut": 79, "short": 60}
    assert levels(picks["firm"]) == {"lens": 10}
    assert levels(bounds["firm"]) == {"cut at bedrock": 39, "short": 20, "cased": 25}
    assert levels(picks["stiff"]) == {"lens": -100, "cut": 39}
    assert list(picks["soft"].sigma) == [2, 1.5, 2]


def test_bedrock_cuts_the_layers_of_a_model_built_from_them():
    x, y = np.random.default_rng(3).uniform(0, 4000, (2, 30))
    rock, profiles = 60 + 0.05 * x, []
    for east, north, floor in zip(x, y, rock, strict=True):
        tops = np.array([0, 30, 100 + 0.03 * east + 0.01 * north])
        vs = [*np.array([300, 700, 1200])[tops < floor], 3000]
        profiles.append(stepped(X0 + east, Y0 + north, [*tops[tops < floor], floor], vs, 400))
    picks, bounds = pick_interfaces(profiles, LIMITS, 0.0, CRS, error=0.0)
    assert len(picks["firm"]) > 3 < len(bounds["firm"])
    units = [
        cvm.Unit(
            name, picks[name], cvm.Material(vs=vs), onlap=name != "stiff", not_reached=bounds[name]
        )
        for name, vs in zip(LIMITS, [300, 700, 1200], strict=True)
    ]
    model = cvm.Model(CRS, 0.0, units, cvm.Material(vs=3000), fill="extend")
    for profile, floor in zip(profiles, rock, strict=True):
        depth = np.array([10, 45, floor - 2.1, floor + 2])
        np.testing.assert_allclose(
            model.query(profile.x, profile.y, depth=depth).vs, profile(depth)
        )


@pytest.mark.filterwarnings("ignore:.*depths in km")  # rightly said of the steepest that are drawn
@given(st.lists(st.floats(100, 1500), min_size=2, max_size=12), st.floats(200, 1400))
def test_an_interface_leaves_the_least_on_the_wrong_side(vs, limit):
    profile = Profile(X0, Y0, np.arange(len(vs)) * 10.0, vs)
    picks = pick_interfaces([profile], {"a": limit}, 0.0, CRS).picks["a"]
    depth = np.linspace(0, profile.depth[-1], 4000)
    fast = profile(depth) >= limit
    wrong = np.cumsum(fast) + np.cumsum(~fast[::-1])[::-1]
    assert (
        wrong[np.abs(depth - (-picks.z.item() if len(picks) else 1e3)).argmin()] <= wrong.min() + 12
    )


def test_tables_of_profiles(write):
    rows = "".join(
        f"{n},{X0 + x},{Y0},{d},{v}\n"
        for n, x in [("A", 0), ("B", 9)]
        for d, v in [(0, 1.6), (10, 2.0), (30, 2.0)]
    )
    first, second = read_profiles(
        write("a.csv", "well,x,y,depth (m),Vs (km/s)\n" + rows), CRS, layered=True
    )
    assert (list(first([9, 11, 30])), second.x, second.name) == ([1600, 2000, 2000], X0 + 9, "B")
    path = write("b.csv", "name,x,y,depth,Vp (km/s)\n" + rows)
    assert read_profiles(path, relation="brocher")[0](10) == pytest.approx(eq8(2000))
    with pytest.warns(cvm.BasinCVMWarning, match="not UTF-8"):
        read_profiles(
            write(
                "e.csv", "well,x,y,depth,vs (km/s)\n" + rows.replace("A", "\u7389\u6eaa"), "gb18030"
            )
        )
    with pytest.raises(cvm.InputError, match="give a relation"):
        read_profiles(path)
    with pytest.raises(cvm.InputError, match="lines 2, 3, 4: profile 'A': Vs 1.6 is not"):
        read_profiles(write("c.csv", "well,x,y,depth,vs\n" + rows))
    with pytest.raises(cvm.InputError, match="'A' has several positions"):
        read_profiles(write("d.csv", "well,x,y,depth,vs (km/s)\n" + rows.replace("B", "A")))
