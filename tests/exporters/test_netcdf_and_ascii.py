import io
import json
from dataclasses import replace

import numpy as np
import pytest
import rioxarray
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from worlds import GRID, X0, Y0, base, basin, basin_values, ground

import basincvm as cvm
from basincvm.exporters.numerals import as_text

WIDE = cvm.Grid(GRID.x, GRID.y, GRID.z, (11, 7, 100))  # several tiles each way


@pytest.mark.parametrize("azimuth", [0, 25])
def test_netcdf_holds_the_voxet_and_the_horizons(tmp_path, azimuth):
    grid, model = replace(WIDE, azimuth=azimuth), basin(sea_level=150)
    cvm.export(model, grid, tmp_path / "new" / "model.nc")
    with xr.open_dataset(tmp_path / "new" / "model.nc", decode_coords="all") as file:
        xr.testing.assert_equal(file[["vp", "vs", "rho", "unit"]], model.rasterize(grid))
        xr.testing.assert_allclose(
            file[["topography", "base_fill", "thickness_fill"]], model.horizons(grid)
        )
        assert file.unit.dtype == np.int8
        assert file.vs.actual_range.tolist() == [0, 3500]
        assert file.basincvm_version == cvm.__version__


def test_rioxarray_and_gdal_place_the_file(tmp_path):
    cvm.export(basin(), GRID, tmp_path / "model.nc")
    with rioxarray.open_rasterio(f"netcdf:{tmp_path / 'model.nc'}:base_fill") as raster:
        assert raster.rio.crs.to_epsg() == 32648
        assert raster.rio.bounds() == (X0, Y0, X0 + 3000, Y0 + 2000)
        np.testing.assert_allclose(raster[0], base(raster.x, raster.y).T, rtol=1e-6)
    assert basin().rasterize(GRID).vs.rio.crs.to_epsg() == 32648


def test_rioxarray_places_a_rotated_file_by_its_transform(tmp_path):
    cvm.export(basin(), replace(GRID, azimuth=25), tmp_path / "model.nc")
    with xr.open_dataset(tmp_path / "model.nc", decode_coords="all") as file:
        x, y = file.base_fill.rio.transform() * (7.5, 2.5)
        assert float(file.base_fill[2, 7]) == pytest.approx(base(x, y))


@pytest.mark.slow
def test_the_cf_checker_finds_no_error(tmp_path):
    from compliance_checker.runner import CheckSuite, ComplianceChecker

    cvm.export(basin(), GRID, tmp_path / "model.nc")
    CheckSuite.load_all_available_checkers()
    report = tmp_path / "report.json"
    arguments = str(tmp_path / "model.nc"), ["cf:1.8"], 0, "normal"
    ComplianceChecker.run_checker(*arguments, output_filename=str(report), output_format="json")
    checks = json.loads(report.read_text())["cf:1.8"]["all_priorities"]
    messages = [message for check in checks for message in check["msgs"]]
    # x and y have no axis attribute on purpose, so their order cannot be checked.
    assert [message for message in messages if "recommended order" not in message] == []


@pytest.mark.parametrize("azimuth", [0, 25])
def test_ascii_rows_hold_the_closed_form(tmp_path, azimuth):
    grid = cvm.Grid(GRID.x, GRID.y, (-1500.3, 299.7), (23, 19, 100), azimuth)
    result = cvm.export(basin(title="two\nlines, 四川"), grid, tmp_path / "model.txt")
    x, y, z, *values = np.loadtxt(result.files[0], encoding="ascii").T
    assert len(x) == grid.size
    clear = (abs(z - base(x, y)) > 0.01) & (abs(z - ground(x, y)) > 0.01)
    np.testing.assert_allclose(
        np.array(values)[:, clear], np.array(basin_values(x, y, z))[:, clear], 1e-4
    )
    assert [file.name for file in result.files[1:]] == [
        "model.topography.xyz",
        "model.base_fill.xyz",
    ]
    x, y, z = np.loadtxt(result.files[2]).T
    np.testing.assert_allclose(z, base(x, y), atol=0.01)
    header = [line for line in result.files[0].read_text().splitlines()[:30] if line[0] == "#"]
    assert header[-1] == "# x y z vp vs rho"
    assert "EPSG:32648" in "".join(header)


@given(st.lists(st.floats(-1e9, 1e9) | st.just(np.nan), min_size=1), st.integers(0, 6))
def test_text_reads_back_to_its_last_decimal(values, places):
    text = as_text([np.array(values)], [places]).tobytes().decode()
    np.testing.assert_allclose(np.loadtxt(io.StringIO(text)), values, 1e-15, 0.5001 * 10.0**-places)


@pytest.mark.parametrize("name", ["model.nc", "model.txt"])
def test_a_rebuild_is_identical(tmp_path, name):
    first, second = (cvm.export(basin(), WIDE, tmp_path / run / name).files[0] for run in "ab")
    assert first.read_bytes() == second.read_bytes()


@pytest.mark.parametrize("name", ["model.nc", "model.txt", "model.ts"])
@pytest.mark.parametrize("failure", [KeyboardInterrupt, OSError(28, "No space left on device")])
def test_a_failed_export_leaves_the_earlier_one_whole(tmp_path, name, failure):
    cvm.export(basin(), GRID, tmp_path / name)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}

    def failing(x, y):
        if len(x) > 1600 and y.max() > Y0 + 1900:  # past the first check, in a late tile
            raise failure
        return ground(x, y)

    with pytest.raises(cvm.OutputError if isinstance(failure, OSError) else KeyboardInterrupt):
        cvm.export(basin(topography=failing), WIDE, tmp_path / name)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_progress_is_shown_on_request(tmp_path, capsys):
    cvm.export(basin(), GRID, tmp_path / "model.nc", progress=True)
    assert "100%" in capsys.readouterr().err


def test_bad_requests_are_explained(tmp_path, write):
    with pytest.raises(cvm.InputError, match="does not show a format"):
        cvm.export(basin(), GRID, tmp_path / "model.bin")
    with pytest.raises(cvm.InputError, match="unknown option .* 'colour'"):
        cvm.export(basin(), GRID, tmp_path / "model.nc", colour=1)
    with pytest.raises(cvm.OutputError, match="could not write"):
        cvm.export(basin(), GRID, write("file", "") / "model.nc")
