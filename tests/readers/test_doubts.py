"""Where a default may be wrong, it is kept with a warning, whose remedy gives the right values."""

import json

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

import basincvm as cvm

PLACES = {"well": [*"ABCD"], "x": [4e5, 4.04e5, 4.004e5, 4.05e5], "y": 4e6 + np.arange(4) ** 2}
GROUND, DEPTH = np.array([1600.0, 1610, 1605, 1620]), np.array([900.0, 950, 1080, 1000])
TOPS = GROUND - DEPTH
NODES = 1000 + np.arange(6.0).reshape(2, 3)


def tops(**columns):
    return pd.DataFrame(PLACES | columns)


@pytest.mark.parametrize(
    ("frame", "doubt", "remedy", "levels"),
    [
        (
            tops(horizon="A", Z=GROUND, From=DEPTH),
            "columns={'kb': 'Z', 'md': 'From'}",
            {"columns": {"kb": "Z", "md": "From"}},
            TOPS,
        ),
        (
            tops(Z=GROUND, A=DEPTH, B=DEPTH + 200),
            "columns={'kb': 'Z'}",
            {"columns": {"kb": "Z"}},
            TOPS,
        ),
        (
            tops(horizon="A", KB=5.0, Elevation=GROUND, MD=DEPTH),
            "lies above the KB.*columns={'kb': 'Elevation'}",
            {"columns": {"kb": "Elevation"}},
            TOPS,
        ),
        (tops(horizon="A", MD=DEPTH, TVDSS=TOPS), "positive='up'", {"positive": "up"}, TOPS),
        (tops(horizon="Moho", z=-DEPTH / 25), "unit='km'", {"unit": "km"}, -40 * DEPTH),
        (
            tops(horizon="A", KB=[0, *GROUND[1:]], MD=DEPTH),
            "row 0: the KB is 0.*null=''",
            {"null": ""},
            [-900, *TOPS[1:]],
        ),
        (
            tops(horizon="A", z=TOPS).rename(columns={"x": "y", "y": "x"}),
            "swapped.*columns={'x': 'y', 'y': 'x'}",
            {"columns": {"x": "y", "y": "x"}},
            TOPS,
        ),
    ],
    ids=["intervals", "wide", "height of the rig", "sign", "km", "no KB", "swapped"],
)
def test_the_remedy_in_a_warning_gives_the_right_tops(frame, doubt, remedy, levels):
    with pytest.warns(cvm.BasinCVMWarning, match=doubt):
        cvm.read_picks(frame, "EPSG:32611")
    picks = next(iter(cvm.read_picks(frame, "EPSG:32611", **remedy).values()))
    np.testing.assert_allclose([picks.x, picks.z], [PLACES["x"], levels])


@pytest.mark.parametrize("datum", ["GL_ELEV", "Surface Elevation (m)", "RT", "Datum"])
def test_another_datum_shows_the_sign_and_is_offered_as_the_kb(datum):
    frame = tops(horizon="A", **{datum: GROUND})
    np.testing.assert_allclose(cvm.read_picks(frame.assign(MD=DEPTH, TVDSS=TOPS))["A"].z, TOPS)
    for heading in ("MD", "Depth"):
        with pytest.raises(cvm.InputError) as refusal:
            cvm.read_picks(frame.assign(**{heading: DEPTH}))
        assert f"columns={{'kb': {datum!r}}}" in str(refusal.value)
        found = cvm.read_picks(frame.assign(**{heading: DEPTH}), columns={"kb": datum})
        np.testing.assert_allclose(found["A"].z, TOPS)


def test_a_kb_that_is_a_height():
    with pytest.warns(cvm.BasinCVMWarning, match="not the height of the rig"):
        cvm.read_wells(tops(KB=5.0, Elevation=GROUND))


def geotiff(path, values=NODES, title=None, **tags):
    size = {"width": 3, "height": 2, "count": 1, "dtype": "float64"}
    place = {"crs": "EPSG:32611", "transform": rasterio.Affine(100, 0, 4e5, 0, -100, 4e6)}
    with rasterio.open(path, "w", driver="GTiff", **size, **place) as file:
        file.write(values[::-1], 1)
        file.update_tags(1, **tags)
        file.set_band_description(1, title or "")
    return path


@pytest.mark.parametrize(
    ("name", "values", "remedy", "levels"),
    [
        ("base_ft.tif", NODES, {"unit": "ft"}, 0.3048 * NODES),
        ("base_depth.tif", NODES, {"positive": "down"}, -NODES),
        ("moho.tif", -NODES / 25, {"unit": "km"}, -40 * NODES),
        ("a.tif", NODES * (NODES > 1000), {"null": 0}, np.where(NODES > 1000, NODES, np.nan)),
    ],
)
def test_the_remedy_in_a_warning_gives_the_right_grid(tmp_path, name, values, remedy, levels):
    ((key, value),) = remedy.items()
    with pytest.warns(cvm.BasinCVMWarning, match=f"{key}={value!r}"):
        cvm.read_raster(geotiff(tmp_path / name, values))
    np.testing.assert_allclose(cvm.read_raster(tmp_path / name, **remedy).values, levels)


def test_a_band_or_a_long_name_leaves_no_doubt(tmp_path):
    for path in [
        geotiff(tmp_path / "a.tif", title="Depth (ft below sea level)"),
        geotiff(tmp_path / "b.tif", units="feet", positive="down"),
    ]:
        np.testing.assert_allclose(cvm.read_raster(path).values, -0.3048 * NODES)
    axes = {"x": ("x", [400, 401, 402], {"long_name": "Easting [km]"}), "y": [4e6, 4.001e6]}
    for attrs in [{"long_name": "z [ft]", "positive": "down"}, {"units": "ft below sea level"}]:
        xr.Dataset({"z": (("y", "x"), NODES, attrs)}, axes).to_netcdf(tmp_path / "a.nc")
        grid = cvm.read_raster(tmp_path / "a.nc")
        np.testing.assert_allclose(grid.values, -0.3048 * NODES)
        assert grid.x[-1] == 402e3


def test_rows_that_give_the_northing_first(write):
    rows = (f"{4e6 + 50 * j} {4e5 + 90 * i} {-z}\n" for (j, i), z in np.ndenumerate(NODES))
    with pytest.warns(cvm.BasinCVMWarning, match="column 2 is read as x"):
        grid = cvm.read_raster(write("a.xyz", "".join(rows)), "EPSG:32611")
    assert grid(4e5 + 180, 4e6) == -1002


def contours(attributes, length=0.2):
    features = [
        {
            "type": "Feature",
            "properties": own,
            "geometry": {"type": "LineString", "coordinates": [[n / 9, 9], [n / 9, 9 + length]]},
        }
        for n, own in enumerate(attributes)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def test_the_unit_of_contours(write):
    for stated in [
        lambda z: {"CONTOUR": z, "UNITS": "feet"},
        lambda z: {"ContourFeet": z},
        lambda z: {"Level": f"{z} ft"},
    ]:
        picks = cvm.read_contours(write("a.geojson", contours(map(stated, [-1000, -2000]))))
        np.testing.assert_allclose(np.unique(picks.z), [-609.6, -304.8])
    with pytest.raises(cvm.InputError, match="several units"):
        cvm.read_contours(write("a.geojson", contours([{"z": "-9 m"}, {"z": "-90 ft"}])))
    with pytest.raises(cvm.InputError, match="9999, which is no level"):
        cvm.read_contours(write("a.geojson", contours({"z": z} for z in (-100, -200, 9999))))
    with pytest.warns(cvm.BasinCVMWarning, match="reach only 60. Give unit='km'"):
        cvm.read_contours(write("a.geojson", contours([{"z": -40}, {"z": -60}], 8)))


def test_the_levels_of_an_rms_polygon(write):
    path = write("a.pol", "4e5 4e6 1700\n4.1e5 4e6 1750\n999.000 999.000 999.000\n")
    with pytest.warns(cvm.BasinCVMWarning, match="positive='down'"):
        cvm.read_lines(path)
    assert cvm.read_lines(path, positive="down")[0].z.tolist() == [-1700, -1750]
