"""Distances to a finite rupture, against geodesics that are laid out by hand."""

import numpy as np
import pytest
from pyproj import Geod

import basincvm as cvm
from basincvm import hazard

# Far from the central meridian, where grid north is two degrees from true north.
EPICENTRE, EARTH = (170.2, -43.5), Geod(ellps="WGS84")
MODEL = cvm.Model(
    "EPSG:2193", 0, [cvm.Unit("mesozoic", -900, cvm.Material(vs=500))], cvm.Material(vs=3000)
)
PLANE = hazard.Rupture(strike=30, dip=60, length=40e3, width=20e3, along=0.25, down=0.8)


def distances(rupture, along, right):
    """At places given in km from the epicentre, along a strike of 30 degrees and to its right."""
    azimuth, far = 30 + np.degrees(np.arctan2(right, along)), 1000 * np.hypot(along, right)
    lon, lat, _ = EARTH.fwd(*(np.full(len(far), own) for own in EPICENTRE), azimuth, far)
    records = cvm.Picks(lon, lat, 0.1, crs="EPSG:4326")
    found = hazard.residuals(MODEL, records, EPICENTRE, 7, crs="EPSG:4326", rupture=rupture)
    return found["distance"].to_numpy() / 1000


def test_a_dipping_rectangle():
    # On the map it runs from -10 to 30 km along the strike, and from 8 km left to 2 km right.
    found = distances(PLANE, [0, 29, 45, -25, 10, 10, 33], [-5, 1, 0, 0, 12, -12, 6])
    np.testing.assert_allclose(found, [0, 0, 15, 15, 10, 4, 5], atol=0.03)


def test_traces_and_outlines_on_a_map():
    x, y = 1400e3, 5170e3
    grid = cvm.Grid((x - 500, x + 20_500), (y - 500, y + 20_500), (-100, 0), (1000, 1000, 100))
    ring = cvm.Line(x + np.array([0, 6e3, 6e3, 0, 0]), y + np.array([0, 0, 4e3, 4e3, 0]))
    trace = cvm.Line([x + 15e3, x + 15e3], [y + 5e3, y + 15e3])
    maps = hazard.scenario(MODEL, grid, (x, y), 6.5, relation="field", rupture=[ring, trace])
    places = [(3, 2), (3, 9), (18, 19), (12, 10)]
    found = [maps.distance.sel(x=x + 1e3 * east, y=y + 1e3 * north) for east, north in places]
    np.testing.assert_allclose(found, [0, 5000, 5000, 3000], atol=1e-6)
    assert maps.distance.long_name == "Joyner-Boore distance"
    expected = hazard.pga(6.5, maps.distance, 500, 900, "field")
    np.testing.assert_allclose(maps.pga, expected, rtol=1e-3)


def test_mistakes():
    for shape, message in [
        ((30, 120, 4e4, 2e4), "dip is from 0 to 90"),
        ((30, 60, 40, 20), "not km"),
    ]:
        with pytest.raises(cvm.InputError, match=message):
            hazard.Rupture(*shape)
    with pytest.raises(cvm.InputError, match="must be a Rupture, or one or more Line"):
        distances([(170, -43), (171, -43)], [5], [5])
    with pytest.warns(cvm.BasinCVMWarning, match="km from the epicentre"):
        distances(cvm.Line([171, 171.2], [-43.5, -43.5], crs="EPSG:4326"), [5], [5])
