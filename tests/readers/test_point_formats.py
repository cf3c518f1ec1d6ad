"""The same three synthetic picks, as each program writes them."""

import json

import numpy as np
import pytest

import basincvm as cvm

POINTS = np.array([[400100, 3400200, -1210.5], [401900, 3400700, -1340], [400800, 3401900, -95]])
FT = 0.3048


def rows(form, scale=1.0):
    return "".join(
        form.format(x=x, y=y, z=z * scale, n=n) + "\n" for n, (x, y, z) in enumerate(POINTS, 1)
    )


def layer(properties, with_z=None):
    features = [
        {
            "type": "Feature",
            "properties": properties(z),
            "geometry": {"type": "Point", "coordinates": [x, y, *([with_z(z)] if with_z else [])]},
        }
        for x, y, z in POINTS.tolist()
    ]
    crs = {"type": "name", "properties": {"name": "EPSG:32648"}}
    return json.dumps({"type": "FeatureCollection", "crs": crs, "features": features})


PETREL = "VERSION 1\nBEGIN HEADER\nREAL X\nREAL Y\nREAL Depth\nSTRING Horizon Name\nEND HEADER\n"
FIELDS = "# Type: scattered data\n# Field: 1 x\n# Field: 2 y\n# Field: 3 z feet\n"
VSET = 'GOCAD VSet 1\nHEADER {\nname: a\n}\nAXIS_UNIT "m" "m" "ft"\nZPOSITIVE Depth\n'
ZMAP = "@FREE POINT, DATA, 80, 1\nX (EASTING), 1\nY (NORTHING), 2\nZ VALUE, 3\n@\n"
UP, DOWN = {"positive": "up"}, {"positive": "down"}
FILES = {
    "petrel.txt": (PETREL + rows('{x} {y} {z} "Top A"'), UP),
    "petrel_tabs.txt": (PETREL + rows("{x}\t{y}\t{z}\tTop A"), UP),
    "petrel_named.txt": (
        PETREL + rows("{x} {y} {z} A"),
        {"columns": {"x": "REAL X", "y": "REAL Y", "z": "REAL Depth"}},
    ),
    "earthvision.dat": (
        FIELDS
        + "# Field: 4 column integer\n# Units: meters\n# End:\n"
        + rows("{x} {y} {z} {n}", -1 / FT),
        DOWN,
    ),
    "gslib.dat": (
        "Synthetic\n4\nEast\nNorth\nElevation (ft)\nrank\n" + rows("{x} {y} {z} {n}", 1 / FT),
        {},
    ),
    "emc.csv": (
        "# dataset: GeoCSV2.0\n# delimiter: |\n# z_column: moho\n# z_units: km\n"
        "# z_positive: down\nx|y|moho\n" + rows("{x}|{y}|{z}", -1e-3),
        {},
    ),
    "geocsv.csv": (
        "#dataset: GeoCSV 2.0\n#field_unit: (unitless),meter,meter,feet\nwell,x,y,elevation\n"
        + rows("W{n},{x},{y},{z}", 1 / FT),
        {},
    ),
    "set.vs": (VSET + rows("PVRTX {n} {x} {y} {z} 7", -1 / FT) + "END\n", {}),
    "points.rmsattr": ("String Well\nFloat Porosity\n" + rows("{x} {y} {z} W{n} UNDEF", -1), DOWN),
    "points.zmap": (ZMAP + rows("  {x}  {y}  {z}", -1), DOWN),
    "named.dat": ('# "X"\t"Y"\t"Z"\n# - - -\n' + rows('"Top A"\t{x}\t{y}\t{z}', -1), DOWN),
    "attribute.geojson": (
        layer(lambda z: {"well": "A" + str(z), "ELEV_FT": z / FT}, lambda z: 0),
        {},
    ),
    "geometry.geojson": (layer(lambda z: {}, lambda z: z), UP),
    "wide.geojson": (layer(lambda z: {"Top_Chalk": z}), {}),
}


@pytest.mark.parametrize("name", FILES)
def test_each_format_gives_the_same_picks(write, name):
    text, options = FILES[name]
    (picks,) = cvm.read_picks(write(name, text), **options).values()
    np.testing.assert_allclose(np.c_[picks.x, picks.y, picks.z], POINTS)
    assert (picks.crs is not None and picks.crs.to_epsg() == 32648) == name.endswith("geojson")


def test_opendtect_puts_eod_before_each_later_row(write):
    row = "{x:16.8E}{y:16.8E}  0 14{z:9.2f}    900.00    900.00  900 I    370 XX\n\t{z}"
    body = rows("EOD" + row, -1).removeprefix("EOD")
    text = f"PROFILE Base     TYPE 1  4   3d_ci7m.ifdf  m ms\nSNAPPING PARAMETERS 5 0 1\n{body}"
    picks = cvm.read_picks(write("a.dat", text + "EOD\n"), datum=0)["Base"]
    np.testing.assert_allclose(np.c_[picks.x, picks.y, -1000 * picks.twt], POINTS)
    with pytest.raises(cvm.InputError, match="has no EOD"):
        cvm.read_picks(write("a.dat", text), datum=0)


def test_a_gis_layer_may_give_heads_and_says_what_it_lost(write):
    text = layer(lambda z: {"name": f"W{z}", "KB": 30})
    wells = cvm.read_wells(write("a.geojson", text))
    assert (wells[1].x, wells[1].kb, wells[1].crs.to_epsg()) == (401900, 30, 32648)
    with pytest.warns(cvm.BasinCVMWarning, match="lists 3 features, of which 2"):
        cvm.read_wells(write("a.geojson", text.replace('"Feature"', '"Featur"', 1)))


RING = "400000 3400000 900\n401000 3400000 910\n401000 3401000 920\n400000 3400000 900\n"
IDS = "X_UTME,Y_UTMN,Z_TVDSS,POLY_ID\n" + "".join(
    f"{row.replace(' ', ',')},{n}\n" for n in (0, 1) for row in RING.splitlines()
)


@pytest.mark.parametrize(
    "text", [(RING + "999.000 999.000 999.000\n") * 2, "FFASCI 0 1\n" + f"->1\n{RING}" * 2, IDS]
)
def test_each_way_of_parting_polygons(write, text):
    lines = cvm.read_lines(write("a.pol", text), positive="down")
    assert [line.z.tolist() for line in lines] == [[-900, -910, -920, -900]] * 2


def contours(field, z=()):
    features = [
        {
            "type": "Feature",
            "properties": {field: level, "Elevation": 0},
            "geometry": {"type": "LineString", "coordinates": [[x, y, *z] for y in (34e5, 341e4)]},
        }
        for level, x in [(1000, 4e5), (1100, 4.01e5)]
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def test_placeholder_zeros_are_no_contour_levels(write):
    path = write("a.geojson", contours("STRUCT", [0]))
    with pytest.raises(cvm.InputError, match="give field=.*STRUCT"):
        cvm.read_contours(path, "EPSG:32648", positive="down")
    picks = cvm.read_contours(path, "EPSG:32648", positive="down", field="STRUCT")
    assert set(picks.z) == {-1000, -1100}


@pytest.mark.parametrize("field", ["CONTOUR_FT", "Struct_Feet", "DEPTH_FT_BSL", "DepthFt"])
def test_the_name_of_an_attribute_states_its_unit(write, field):
    path = write("a.geojson", contours(field))
    picks = cvm.read_contours(path, "EPSG:32648", positive="down", field=field)
    np.testing.assert_allclose(np.unique(picks.z), [-1100 * FT, -1000 * FT])
