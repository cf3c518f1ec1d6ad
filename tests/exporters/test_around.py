import re
from pathlib import Path

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Transformer
from simulations import (
    PROGRAMS,
    SOURCE,
    SOUTH,
    STATIONS,
    UNIFORM,
    X0,
    Y0,
    hills,
    mountains,
    source_at,
    stations_at,
)

import basincvm as cvm
from basincvm.exporters.export import FORMATS, needs

POINTS = {"sources": SOURCE, "stations": STATIONS}
HILLY = cvm.Model(SOUTH, hills, basement=UNIFORM.basement)


def outline(grid):
    width, height = np.ptp(grid.x), np.ptp(grid.y)
    x, y = np.array([0, width, width, 0]), np.array([0, 0, height, height])
    return shapely.Polygon(
        np.transpose(grid.to_map(x, y) if grid.azimuth else (x + grid.x[0], y + grid.y[0]))
    )


@pytest.mark.filterwarnings("ignore:.* cannot be rotated")
@pytest.mark.parametrize("format", FORMATS)
def test_every_format_takes_it_and_carries_the_frequency(tmp_path, format):
    grid = cvm.Grid.around(HILLY, **POINTS, frequency=0.7, min_vs=3000, format=format, rotate=True)
    options = POINTS if format in PROGRAMS else {}
    summary = "\n".join(cvm.export(HILLY, grid, tmp_path / "m", format, **options).summary)
    assert not re.search("would do|interior: none|left out|BLOCK_SIZE", summary)
    assert all(0.7 <= float(own) < 0.72 for own in re.findall(r"highest frequency: (\S+)", summary))
    assert bool(grid.azimuth) == (format not in ("specfem3d", "seissol", "nonlinloc"))


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.sampled_from(["sw4-sfile", "sw4-rfile", "specfem3d", "nonlinloc"]))
def test_points_on_its_very_edge_are_in_the_usable_interior(seed, format):
    random = np.random.default_rng(seed)
    x, y = random.normal([[X0], [Y0]], random.uniform(100, 9000, (2, 1)), (2, 4))
    model = cvm.Model(SOUTH, [hills, mountains][seed % 2], basement=UNIFORM.basement)
    shared = {"sources": source_at(SOUTH, x[0], y[0], -random.uniform(500, 30_000))}
    shared["stations"] = stations_at(SOUTH, x[1:], y[1:])
    if format != "nonlinloc":
        shared["ranks"] = int(random.choice([1, 2, 4]))
    if is_sw4 := format.startswith("sw4"):
        shared["coarsen"] = [-1000, -4000][: seed % 3]
    wishes = {"spacing": random.choice([170, 400]), "margin": 0, "rotate": is_sw4}
    grid = cvm.Grid.around(model, **shared, **wishes, format=format)
    assert needs(model, grid, Path("unwritten"), format, **shared).files  # and with no warning


def test_a_box_in_degrees_and_a_margin():
    box = 150.2, 150.5, -60.1, -59.95
    grid = cvm.Grid.around(UNIFORM, box=box, margin=2000, bottom=-5000, spacing=(200, 100, 50))
    lon, lat = np.meshgrid(np.linspace(*box[:2]), np.linspace(*box[2:]))
    x, y = Transformer.from_crs(4326, SOUTH, always_xy=True).transform(lon, lat)
    gaps = np.array(
        [x.min() - grid.x[0], grid.x[1] - x.max(), y.min() - grid.y[0], grid.y[1] - y.max()]
    )
    assert (gaps >= 2000).all() and (gaps < 2150).all()
    assert (grid.spacing, grid.z) == ((200, 100, 50), (-5050, 450))


def test_nonlinloc_reaches_up_to_a_station_above_the_ground(tmp_path):
    stations = STATIONS.assign(elevation=[400, 990, None, 400])
    grid = cvm.Grid.around(UNIFORM, stations=stations, spacing=100, format="nonlinloc")
    assert "stations: 4" in str(cvm.export(UNIFORM, grid, tmp_path, "nonlinloc", stations=stations))


def test_a_box_across_the_date_line():
    model = cvm.Model("EPSG:32760", 0, basement=UNIFORM.basement)
    grid = cvm.Grid.around(model, box=(179.9, -179.9, -17.1, -17), margin=0, spacing=100)
    assert np.ptp(grid.x) == pytest.approx(21_500, abs=300)


def test_a_turned_grid_is_as_small_as_the_least_rectangle():
    along, across = np.random.default_rng(1).uniform(0, [[40_000], [5000]], (2, 30))
    at = X0 + 1j * Y0 + (along + 1j * across) * np.exp(2j)
    wishes = {"stations": stations_at(SOUTH, at.real, at.imag), "margin": 0, "spacing": 50}
    turned, plain = (cvm.Grid.around(UNIFORM, **wishes, rotate=own) for own in (True, False))
    points = shapely.multipoints(np.c_[at.real, at.imag])
    assert outline(turned).contains(points) and outline(plain).contains(points)
    assert (
        outline(turned).area
        < 1.03 * shapely.oriented_envelope(points).area
        < 0.4 * outline(plain).area
    )
    assert np.ptp(turned.x) > np.ptp(turned.y)
    with pytest.warns(cvm.BasinCVMWarning, match="specfem3d cannot be rotated"):
        assert not cvm.Grid.around(UNIFORM, **wishes, rotate=True, format="specfem3d").azimuth


@pytest.mark.parametrize(
    ("wishes", "message"),
    [
        ({"sources": None, "stations": None}, "give sources, stations or a box"),
        ({"spacing": None, "frequency": 1}, "or else a frequency and min_vs"),
        ({"spacing": None, "frequency": 1, "min_vs": 0.5}, "min_vs is in m/s"),
        ({"spacing": (100, 100, 50), "format": "awp"}, "one spacing along x, y, z"),
        ({"spacing": 1e-4}, "spacing right, and in metres"),
        ({"box": (150, -60, 151, -59)}, r"\(west, east, south, north\)"),
        ({"bottom": 8000}, "depths are negative"),
        ({"margin": -1}, "margin is a distance"),
        ({"format": "sw4"}, "unknown format 'sw4'"),
        ({"format": "specfem3d", "coarsen": [-900]}, "coarsen is for"),
        ({"format": "specfem3d", "absorbing": 20}, "absorbing is for"),
    ],
)
def test_refusals(wishes, message):
    with pytest.raises(cvm.InputError, match=message):
        cvm.Grid.around(UNIFORM, **POINTS | {"spacing": 100} | wishes)


def test_it_needs_a_model_whose_ground_reaches_that_far():
    with pytest.raises(cvm.InputError, match="must be a Model"):
        cvm.Grid.around(SOUTH, **POINTS, spacing=100)
    x, y = X0 + np.array([-3e3, 3e3]), Y0 + np.array([-3e3, 3e3])
    model = cvm.Model(SOUTH, cvm.Raster(x, y, np.zeros((2, 2))), basement=UNIFORM.basement)
    with pytest.raises(cvm.CoverageError, match="with its margin and absorbing layers"):
        cvm.Grid.around(model, **POINTS, spacing=400, format="sw4-sfile")
