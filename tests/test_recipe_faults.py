import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from faulted_worlds import CROSS, GRID, WEST_WALL, WORLDS
from worlds import CRS, X0, Y0

import basincvm as cvm

RING = [[X0 - 900, Y0 - 900], [X0 + 18e3, Y0 - 500], [X0 + 17e3, Y0 + 17e3], [X0, Y0 + 18e3]]
RECIPE = f"""
crs = "{CRS}"
outline = {RING}
basement = {{ vp = 6000, lateral = {{ picks = "lateral.csv" }} }}

[[units]]
name = "a"
material = {{ vp = 2500 }}
base.sources = {{ picks = "tops.csv", horizon = "a", exclude = "w3" }}
base.kriging = {{ anisotropy = 2, azimuth = 30 }}
not_reached = {{ picks = "tops.csv", horizon = "bottom" }}
absent = [{{ picks = "tops.csv", horizon = "bare" }}, {{ lines = "outcrop.txt" }}]
edge_dip = 50

[[faults]]
surface = {{ tsurf = "faults.ts", name = "west*" }}

[[faults]]
surface = {{ lines = "traces.geojson", where = {{ Zone = "cross" }} }}
fields = {{ name = "Zone", dip = "Dip", dip_direction = "Dir" }}
throw = {{ a = 350 }}
sense = "reverse"
"""
OUTCROP = np.array([[2000, 2000], [2600, 2100], [2200, 2700]]) + np.r_[X0, Y0]
TRACE = np.transpose(CROSS.at(np.array([-4e4, 4e4]), 0))
PICKS = WORLDS["crossing"].picks(60)[0]
LATERAL = cvm.Picks(PICKS.x[:6], PICKS.y[:6], np.arange(6) * 30.0)


@pytest.fixture
def recipe(write, tmp_path):
    tops = pd.DataFrame({"x": PICKS.x, "y": PICKS.y, "z": PICKS.z, "horizon": "a"})
    others = {"x": [X0 + 3e3, X0 + 9e3], "y": [Y0 + 12e3, Y0 + 3e3], "z": [-1400, 0]}
    tops = pd.concat([tops, pd.DataFrame(others | {"horizon": ["bottom", "bare"]})])
    write("tops.csv", tops.assign(well=[f"W{i}" for i in range(len(tops))]).to_csv(index=False))
    write("lateral.csv", pd.DataFrame({k: getattr(LATERAL, k) for k in "xyz"}).to_csv(index=False))
    np.savetxt(tmp_path / "outcrop.txt", OUTCROP)
    cvm.write_tsurf(tmp_path / "faults.ts", [WEST_WALL.mesh("west wall"), CROSS.mesh("other")])
    features = [
        {
            "type": "Feature",
            "properties": {"Zone": zone, "Dip": 70, "Dir": "S"},
            "geometry": {"type": "LineString", "coordinates": (TRACE + shift).tolist()},
        }
        for zone, shift in [("unused", 900), ("cross", 0)]
    ]
    crs = {"type": "name", "properties": {"name": CRS}}
    write(
        "traces.geojson",
        json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}),
    )
    return lambda old="", new="": write("r.toml", RECIPE.replace(old, new))


def test_the_recipe_builds_what_python_does(recipe):
    unit = cvm.Unit(
        "a",
        PICKS[np.arange(len(PICKS)) != 3],
        cvm.Material(2500.0),
        kriging={"anisotropy": 2, "azimuth": 30},
        not_reached=cvm.Picks(X0 + 3e3, Y0 + 12e3, -1400),
        absent=[cvm.Picks(X0 + 9e3, Y0 + 3e3, 0), cvm.Line(*OUTCROP.T)],
        edge_dip=50,
    )
    faults = [WEST_WALL.mesh("west wall"), cvm.Fault("cross", TRACE, dip=70, dip_direction="S")]
    basement, outline = cvm.Material(6000.0, lateral=LATERAL), cvm.Line(*np.transpose(RING))
    expected = cvm.Model(CRS, 0, [unit], basement, faults=faults, outline=outline)
    model = cvm.load(recipe())
    assert [fault.name for fault in model.faults] == ["west wall", "cross"]
    assert len(model.inputs) == 5
    xr.testing.assert_allclose(model.horizons(GRID), expected.horizons(GRID), atol=1)
    xr.testing.assert_allclose(model.rasterize(GRID).vp[0], expected.rasterize(GRID).vp[0])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("west*", "east*", r"faults\[1\]: surface: unknown name 'east\*'"),
        ('Zone = "cross"', 'Zone = "kross"', "Did you mean 'cross'"),
        ('"Dip"', '"Dips"', r"faults\[2\]: unknown field 'Dips'"),
        ("sense", "sence", r"faults\[2\]: unknown key 'sence'"),
        ("a = 350", 'a = "350"', r"faults\[2\]: throw = "),
        ('"w3"', '"w999"', "unknown well in exclude 'w999'"),
    ],
)
def test_a_wrong_key_is_named(recipe, old, new, message):
    with pytest.raises(cvm.InputError, match=message):
        cvm.load(recipe(old, new))
