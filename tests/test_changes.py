"""`compare` and `basincvm diff`, on synthetic basins and on real wells."""

import io
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.image import imread
from pykrige import OrdinaryKriging
from typer.testing import CliRunner
from worlds import CRS, X0, Y0

import basincvm as cvm
from basincvm.cli import app

GRID = cvm.Grid((X0, X0 + 12e3), (Y0, Y0 + 8e3), (-3000, 0), (500, 400, 100))
SOFT, ROCK = cvm.Material(1800.0, 600.0), cvm.Material(6000.0, 3400.0)
VARIOGRAM = cvm.Variogram("exponential", 1e4, 9000)
X, Y = np.random.default_rng(0).uniform(0, [12e3, 8e3], (25, 2)).T
WELLS = pd.DataFrame(
    {
        "well": [f"{n:03}" for n in range(25)],
        "x": X0 + X,
        "y": Y0 + Y,
        "z": -900 - 0.03 * X + 0.01 * Y,
    }
).round(2)


def basin(base=-500, material=SOFT, crs=CRS, topography=0, **options):
    kriging = {"variogram": VARIOGRAM} if isinstance(base, cvm.Picks) else None
    unit = cvm.Unit("Basin fill", base, material, kriging=kriging)
    return cvm.Model(crs, topography, [unit], ROCK, **options)


def picks_of(table, named=True):
    well = table.well if named else None
    return cvm.Picks(table.x, table.y, table.z, table.get("sigma"), CRS, well=well)


def listed(changes, key):
    return json.loads(changes.attrs[key])


def settings(changes):
    return {own["setting"]: (own["old"], own["new"]) for own in listed(changes, "settings")}


@pytest.mark.parametrize("azimuth", [0, 30])
def test_the_maps_are_new_less_old(azimuth):
    grid = replace(GRID, azimuth=azimuth)
    new = basin(lambda x, y: -700 - 0.02 * (x - X0) + 0.005 * (y - Y0), cvm.Material(1800.0, 650.0))
    changes = cvm.compare(basin(), new, grid)
    x, y = grid.to_map(grid.centres("x"), grid.centres("y")[:, None])
    deeper = 200 + 0.02 * (x - X0) - 0.005 * (y - Y0)
    expected = {"topography": 0, "base_basin_fill": -deeper, "thickness_basin_fill": deeper}
    expected |= {"vs30": 50, "z1p0": deeper, "z2p5": deeper}
    assert list(changes) == list(expected)
    for name, values in expected.items():
        assert changes[name].dims == ("y", "x")
        np.testing.assert_allclose(changes[name], values, atol=0.01)
    assert settings(changes)["units.Basin fill.material.vs"] == ("600", "650")
    at = deeper.argmax()
    row = next(line for line in changes.summary.splitlines() if "base_basin_fill" in line)
    assert [float(cell) for cell in row.split()[2:]] == pytest.approx(
        [-deeper.max(), np.mean(deeper**2) ** 0.5, x.flat[at], y.flat[at]], abs=0.51
    )
    assert cvm.plot.change(changes, "z1p0").get_xlim()[1] == pytest.approx(x.max() / 1000, abs=0.4)


@pytest.mark.parametrize("spacing", [400, 40])
def test_standard_deviations_are_the_old_model_s(spacing):
    grid, more = replace(GRID, spacing=spacing), WELLS.assign(z=WELLS.z - 80 * (WELLS.index == 24))
    changes = cvm.compare(basin(picks_of(WELLS[:24])), basin(picks_of(more)), grid)
    (was, variance), (now, _) = (
        OrdinaryKriging(t.x, t.y, t.z, "exponential", [1e4, 9000, 0]).execute(
            "grid", changes.x.values, changes.y.values
        )
        for t in (WELLS[:24], more)
    )
    np.testing.assert_allclose(changes.base_basin_fill, now - was, atol=1e-4)
    clear = variance > 30**2  # on the fine grid the errors are interpolated
    for name, sign in [("base_basin_fill", 1), ("thickness_basin_fill", -1), ("z2p5", -1)]:
        found = changes[f"sigmas_{name}"].values[clear]
        np.testing.assert_allclose(found, (sign * (now - was) / variance**0.5)[clear], 0.02, 1e-3)
    assert "sigmas_vs30" not in changes
    assert "in std of the old model" in changes.summary
    unkriged = cvm.compare(basin(), basin(picks_of(more)), GRID)
    assert unkriged.sigmas_base_basin_fill.std_of == "new"


def test_kriged_vs30_has_standard_deviations():
    def model(factor):
        return basin(
            vs30=cvm.Picks(WELLS.x, WELLS.y, factor * (300 + 40 * np.sin(X / 2000 + Y / 900)))
        )

    old, changes = model(1), cvm.compare(model(1), model(1.1), GRID)
    std = old.vs30.logarithm.std(changes.x.values, changes.y.values[:, None]) / 100
    np.testing.assert_allclose(changes.sigmas_vs30, 0.1 / std, rtol=0.02)


def test_an_isopach_has_its_own_error_and_its_base_that_of_its_top_too():
    def model(more):
        isopach = picks_of(WELLS.assign(z=200 + more))
        lower = cvm.Unit("b", material=SOFT, thickness=isopach, kriging={"variogram": VARIOGRAM})
        return cvm.Model(CRS, 0, [*basin(picks_of(WELLS)).units, lower], ROCK)

    old, changes = model(0), cvm.compare(model(0), model(30), GRID)
    std = old.surfaces["b"].std(changes.x.values, changes.y.values[:, None])
    np.testing.assert_allclose(changes.sigmas_thickness_b, 30 / std, rtol=1e-4)
    np.testing.assert_allclose(changes.sigmas_base_b, -30 / std / 2**0.5, rtol=1e-4)
    assert not changes.sigmas_base_basin_fill.any()


def test_an_eroded_base_has_the_error_of_the_one_that_cuts_it():
    def model(shift):
        gone = cvm.Unit("b", picks_of(WELLS[:5].assign(z=-100), False), SOFT)
        return cvm.Model(
            CRS,
            0,
            [*basin(picks_of(WELLS.assign(z=WELLS.z + shift))).units, gone],
            ROCK,
            fill="extend",
        )

    changes = cvm.compare(model(0), model(20), GRID)
    np.testing.assert_array_equal(changes.sigmas_base_b, changes.sigmas_base_basin_fill)


@pytest.mark.parametrize("named", [True, False])
def test_picks_are_matched_by_well_or_else_by_position(named):
    old = WELLS.assign(sigma=2.0)
    new = old.copy()
    new.loc[3, "z"] += 12
    new.loc[4, ["x", "y"]] += [30, -40]
    new.loc[5, "sigma"] = 7
    new = new.drop(6).sample(frac=1, random_state=0)
    changes = cvm.compare(basin(picks_of(old[:24], named)), basin(picks_of(new, named)), GRID)
    found = {
        (p["change"], p["well"], p["z"], p["shift"], p["rise"]) for p in listed(changes, "picks")
    }
    rows = [("moved", 3, 0, 12), ("new sigma", 5, 0, 0), ("removed", 6), ("added", 24)]
    rows += [("moved", 4, 50, 0)] if named else [("removed", 4), ("added", 4)]
    assert found == {
        (change, old.well[n] * named, round(old.z[n] + 12 * (n == 3), 3), *(by or (None, None)))
        for change, n, *by in rows
    }


def test_units_of_one_model_alone():
    upper = cvm.Unit("basin-fill", -500, SOFT)
    old = cvm.Model(CRS, 0, [upper, cvm.Unit("salt", -800, SOFT)], ROCK)
    new = cvm.Model(CRS, 0, [cvm.Unit("soil", -40, SOFT), *basin().units], ROCK)
    changes = cvm.compare(old, new, GRID).mean()
    assert [name for name in changes if name.startswith("base")] == ["base_basin_fill"]
    assert (changes.thickness_soil, changes.thickness_basin_fill) == (40, -40)
    assert changes.thickness_salt == -300


def test_the_same_picks_in_another_crs_are_no_change():
    def model(crs):
        return basin(picks_of(WELLS), crs=crs)

    changes = cvm.compare(model("EPSG:32647"), model(CRS), GRID)
    assert list(settings(changes)) == ["crs"]
    assert listed(changes, "picks") == []
    assert np.abs(changes.base_basin_fill).max() < 0.5


def test_a_site_parameter_that_one_model_lacks_is_counted():
    slow = cvm.Model(CRS, 0, basin().units, cvm.Material(4000.0, 2000.0))
    changes = cvm.compare(basin(), slow, GRID)
    assert changes.z2p5.isnull().all()
    assert "z2p5 has a value only in the old model at 480 columns" in changes.summary
    assert cvm.compare(slow, slow, GRID).summary == "Nothing changed."


def test_where_one_model_has_no_data_the_maps_are_nan():
    half = cvm.Raster(X0 + np.r_[0, 6000], Y0 + np.r_[0, 8000], np.full((2, 2), -450.0))
    with pytest.warns(cvm.BasinCVMWarning, match="of the grid has no data in one of the models"):
        changes = cvm.compare(basin(half), basin(), GRID)
    np.testing.assert_allclose(changes.base_basin_fill[:, :12], -50)
    assert changes.base_basin_fill[:, -1].isnull().all()
    with pytest.raises(cvm.CoverageError, match="the old model: base of Basin fill: no data"):
        cvm.compare(basin(half), basin(), replace(GRID, x=(X0 + 5e4, X0 + 6e4)))


def test_faults_and_settings_are_listed():
    def fault(name, dip):
        trace = [(X0, Y0), (X0 + 900, Y0 + 9000)]
        return cvm.Fault(name, trace, dip=dip, dip_direction="E", throw=90, sense="normal")

    old, new = basin(faults=[fault("a", 50)]), basin(faults=[fault("a", 60), fault("b", 20)], q=80)
    found = settings(cvm.compare(old, new, GRID))
    assert found["faults.a.dip"] == ("50", "60")
    assert set(found) == {"faults.a.dip", "faults.b", "q"}


def test_without_a_grid_the_data_give_one():
    changes = cvm.compare(basin(), basin(picks_of(WELLS)))
    assert changes.sizes["x"] == 200
    assert changes.x[[0, -1]].values == pytest.approx([WELLS.x.min(), WELLS.x.max()], abs=30)
    assert cvm.compare(basin(picks_of(WELLS)), basin()).sizes == changes.sizes
    with pytest.raises(cvm.InputError, match="neither model has a grid"):
        cvm.compare(basin(), basin())
    with pytest.raises(cvm.InputError, match="new must be a Model, or the path"):
        cvm.compare(basin(), GRID)


RECIPE = f"""
crs = "{CRS}"
title = "<b>$a_$"
basement = {{ vp = 6000 }}
grid = {{ x = [{X0}, {X0 + 12e3}], y = [{Y0}, {Y0 + 8e3}], z = [-2000, 0], spacing = 40 }}
[[units]]
name = "<i>$\\\\fill_$"
material = {{ vp = 2000 }}
base = {{ picks = "tops.csv", sigma = 2, kriging = {{ variogram = "linear" }} }}
"""


@pytest.fixture
def recipes(write):
    write("old/tops.csv", WELLS.drop(7).to_csv(index=False))
    write("new/tops.csv", WELLS.assign(z=WELLS.z - 9 * (WELLS.index == 7)).to_csv(index=False))
    return write("old/r.toml", RECIPE), write("new/r.toml", RECIPE)


def diff(*arguments):
    return CliRunner().invoke(app, ["diff", *map(str, arguments)], catch_exceptions=False).stdout


@pytest.mark.filterwarnings("ignore:.*blunder")
def test_the_command_prints_and_writes(recipes, tmp_path):
    cvm.load(recipes[0]).save(saved := tmp_path / "old.cvm")
    files = [tmp_path / f"d.{suffix}" for suffix in ("nc", "html", "png")]
    text = diff(saved, recipes[1], *(part for file in files for part in ("-o", file)))
    assert "tops.csv: changed" in text
    assert f"007: added at x {WELLS.x[7]:.0f}" in text
    assert "150 x 200 columns" in text
    row = next(line for line in text.splitlines() if "base_i_fill" in line).split()
    assert -12 < float(row[2]) < -4
    assert float(row[-1]) < 0.1  # km from the well
    stored = xr.load_dataset(files[0])
    assert text.startswith(stored.summary)
    assert listed(stored, "picks")[0]["well"] == "007"
    page = files[1].read_text()
    assert page.count("<img") == 4
    assert "<b>$" not in page and "<i>" not in page and "http" not in page
    assert imread(io.BytesIO(files[2].read_bytes()))[..., :3].std(axis=-1).max() > 0.15  # colours
    assert "24 x 16 columns" in diff(*recipes, "--grid", "spacing=500")


def test_a_recipe_and_its_saved_model_do_not_differ(copy_demo_inputs, tmp_path):
    model = cvm.load(copy_demo_inputs(tmp_path) / "recipe.toml")
    model.save(tmp_path / "a.cvm")
    changes = cvm.compare(tmp_path / "a.cvm", model, replace(model.grid, spacing=3000))
    assert changes.summary == "Nothing changed."
    assert not changes.to_dataarray().fillna(0).any()


def test_the_command_writes_over_no_input(recipes, tmp_path):
    cvm.load(recipes[0]).save(saved := tmp_path / "old.nc")
    before = saved.read_bytes()
    with pytest.raises(cvm.InputError, match="old.nc is one of the inputs"):
        diff(saved, recipes[0], "-o", tmp_path / "new" / ".." / "old.nc")
    with pytest.raises(cvm.InputError, match="unknown suffix '.csv'"):
        diff(*recipes, "-o", tmp_path / "old" / "tops.csv")
    assert saved.read_bytes() == before
    assert diff(saved, recipes[0], "-o", tmp_path / "none.png").startswith("Nothing changed.")


def test_files_that_were_added_removed_or_renamed(write):
    for name, shift in [("a", 0), ("b", 1), ("c", 2), ("d", 1)]:
        write(f"{name}.csv", WELLS.assign(z=WELLS.z + shift).to_csv(index=False))

    def changed(*names):
        paths = [write(f"{name}.toml", RECIPE.replace("tops", name)) for name in names]
        return [(own["file"], own["change"]) for own in listed(cvm.compare(*paths, GRID), "inputs")]

    assert changed("a", "c") == [("c.csv", "added"), ("a.csv", "removed")]
    assert changed("b", "d") == [("d.csv", "renamed from b.csv")]


@pytest.mark.filterwarnings("ignore::basincvm.BasinCVMWarning")
def test_one_more_athabasca_well(data):
    tops = cvm.read_picks(data / "athabasca/tops_screened.csv", crs="EPSG:26912", sigma=2)
    picks, well = tops["mannville"], "00/10-21-071-14W4/0"
    variogram = cvm.Variogram("power", 1.2e5, 455e3, exponent=1.4)
    old, new = (
        cvm.Model(
            "EPSG:26912", 900, [cvm.Unit("a", own, SOFT, kriging={"variogram": variogram})], ROCK
        )
        for own in (picks[picks.well != well], picks)
    )
    changes = cvm.compare(old, new, cvm.Grid((380e3, 480e3), (6070e3, 6170e3), (0, 900), 2000))
    (added,) = listed(changes, "picks")
    assert (added["well"], added["change"]) == (well, "added")
    away = np.hypot(changes.x - added["x"], changes.y - added["y"])
    assert np.abs(changes.base_a).max() > 0.5
    assert np.abs(changes.sigmas_base_a).where(away > 30e3).max() < 0.02
