"""A grid that is far too fine is refused before anything of its size is made."""

import shutil
import tracemalloc
from dataclasses import replace

import netCDF4
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from worlds import CRS, X0, Y0

import basincvm as cvm
from basincvm.calibrate import hv
from basincvm.core import room
from basincvm.exporters.export import FORMATS, needs
from basincvm.recipe import build
from basincvm.recipe.loaded import Recipe
from basincvm.surfaces.extent import _area

MODEL = cvm.Model(CRS, 0, [cvm.Unit("fill", -500, cvm.Material(2000))], cvm.Material(6000))
MEANT = cvm.Grid((X0, X0 + 60_000), (Y0, Y0 + 36_000), (-11_000, 2200), 200)


@pytest.fixture(autouse=True)
def a_workstation(monkeypatch, tmp_path):
    usage = shutil.disk_usage(tmp_path)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=10**11))
    monkeypatch.setattr(room, "memory_size", lambda: 32e9)


def assert_refused_at_once(call):
    tracemalloc.start()
    try:
        with pytest.raises(cvm.BasinCVMError, match="spacing right, and in metres"):
            call()
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("spacing", [0.2, 1e-6])
@pytest.mark.parametrize("format", FORMATS)
def test_every_format_refuses_a_mistyped_spacing(tmp_path, format, spacing):
    needs(MODEL, MEANT, tmp_path / "m", format)  # which also imports and compiles
    grid = replace(MEANT, spacing=spacing)
    assert_refused_at_once(lambda: cvm.export(MODEL, grid, tmp_path / "m", format))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "call",
    [
        MODEL.rasterize,
        lambda grid: MODEL.rasterize(replace(grid, spacing=5), lazy=False),
        MODEL.horizons,
        MODEL.site_maps,
        MODEL.surfaces["fill"].to_mesh,
        lambda grid: cvm.compare(MODEL, MODEL, grid),
        lambda grid: cvm.hazard.scenario(MODEL, grid, (X0, Y0), 6, unit="fill"),
        lambda grid: hv.period_maps(MODEL, grid, "basement"),
        lambda grid: cvm.plot.depth_slice(MODEL, grid, depth=10),
        lambda grid: cvm.export(MODEL, grid, "unwritten.nc", compress=True),
        lambda grid: cvm.Model(CRS, lambda x, y: 0 * x, [], MODEL.basement).save("unwritten", grid),
    ],
)
def test_so_does_everything_else_that_takes_a_grid(call):
    assert cvm.plot.depth_slice and cvm.hazard and cvm.compare and MODEL.rasterize(MEANT)
    assert_refused_at_once(lambda: call(replace(MEANT, spacing=0.2)))


def test_the_outputs_of_a_build_must_fit_together(tmp_path):
    model = cvm.Model(CRS, 0, [], MODEL.basement)
    model.grid = replace(MEANT, spacing=18)  # 64 GB each
    outputs = [{"path": tmp_path / name} for name in ("a.nc", "b.nc")]
    assert len(build.check(Recipe(model, [], set()), outputs)) == 3
    with pytest.raises(cvm.OutputError, match="as far as .*b.nc need 130 GB, but 100 GB"):
        build.build(Recipe(model, [], set()), outputs)


def test_saved_outcrops_come_back_exactly_and_take_no_variable_each(tmp_path):
    def ring(number, points):
        at = 500 * number + 100 * np.exp(1j * np.linspace(0, 6, points))
        return cvm.Line(X0 + at.real, Y0 + at.imag, np.where(at.imag > 0, at.imag, np.nan))

    rings = [ring(number, 7 if number else 2000) for number in range(40)]
    unit = cvm.Unit("fill", -100, cvm.Material(2000), absent=rings)
    cvm.Model(CRS, 0, [unit], MODEL.basement).save(path := tmp_path / "m.cvm")
    for was, now in zip(rings, cvm.load(path).units[0].absent, strict=True):
        np.testing.assert_array_equal([now.x, now.y, now.z], [was.x, was.y, was.z])
    with netCDF4.Dataset(path) as file:
        assert len(file.variables) < 10


@given(st.lists(st.tuples(*[st.integers(0, 12)] * 2, *[st.integers(1, 12)] * 2), max_size=14))
def test_outcrops_joined_in_layers_are_those_joined_one_by_one(boxes):
    shapes = [shapely.box(x - w, y - h, x + w, y + h) for x, y, w, h in boxes]
    expected = shapely.Polygon()
    for shape in sorted(shapes, key=lambda own: -own.area):
        is_hole = expected.contains_properly(shape)
        expected = expected.difference(shape) if is_hole else expected.union(shape)
    found = _area([cvm.Line(*np.transpose(own.exterior.coords)) for own in shapes])
    assert found.is_valid
    assert found.symmetric_difference(expected).area == 0
    assert found.length == expected.length
