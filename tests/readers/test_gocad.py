import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from worlds import CRS, GRID, X0, Y0, base, basin, scattered

import basincvm as cvm

TSURF = """GOCAD TSurf 1
HEADER {
name: Top of "A"
*solid*color: 1 0 0 1
}
GOCAD_ORIGINAL_COORDINATE_SYSTEM
AXIS_UNIT "km" "km" "ft"
ZPOSITIVE Depth
END_ORIGINAL_COORDINATE_SYSTEM
PROPERTY_CLASS_HEADER Z {
name: z
}
TFACE
VRTX 0 400 3400 1000 CNXYZ
PVRTX 7 401 3400 2000 0.5
VRTX 3 400 3402 3000
TRGL 0 7 3
TFACE
ATOM 20 7
PATOM 21 3 0.5
VRTX 22 401 3402 4000
TRGL 20 22 21
BORDER 23 0 7
END
"""
VOXET = """GOCAD Voxet 1
HEADER {
name: synthetic
}
GOCAD_ORIGINAL_COORDINATE_SYSTEM
AXIS_UNIT m m km
ZPOSITIVE Depth
END_ORIGINAL_COORDINATE_SYSTEM
AXIS_O 400000 3400000 1
AXIS_U 800 600 0
AXIS_V -300 400 0
AXIS_W 0 0 4
AXIS_MIN 0 0 0.5
AXIS_MAX 1 2 1
AXIS_N 4 3 2
AXIS_UNIT none none none
PROPERTY 1 "vp"
PROP_UNIT 1 km/s
PROP_NO_DATA_VALUE 1 5
PROP_ESIZE 1 4
PROP_FILE 1 C:\\models\\vp@@
END
"""


def test_units_signs_atoms_and_odd_ids(write):
    first, second = cvm.read_tsurf(write("a.ts", TSURF + TSURF.replace("TFACE\n", "")))
    corners = [[[0, 0, 1], [1, 0, 2], [0, 2, 3]], [[1, 0, 2], [1, 2, 4], [0, 2, 3]]]
    for mesh in (first, second):
        wanted = np.array(corners) * [1000, 1000, -304.8] + [X0, Y0, 0]
        np.testing.assert_allclose(mesh.vertices[mesh.triangles], wanted)
    assert first.name == 'Top of "A"'
    assert cvm.read_tsurf(write("a.ts", TSURF), unit="m", positive="up")[0].vertices[0, 2] == 1000


def test_x_and_y_stay_in_the_feet_of_a_state_plane(write):
    path = write("a.ts", TSURF.replace('"km"', '"ft"'))
    assert cvm.read_tsurf(path, "EPSG:2229")[0].vertices[0] == pytest.approx([400, 3400, -304.8])


def test_positive_levels_with_no_stated_sign_warn(write):
    with pytest.warns(cvm.BasinCVMWarning, match="no ZPOSITIVE.*positive='down'"):
        cvm.read_tsurf(write("a.ts", TSURF.replace("ZPOSITIVE Depth\n", "")))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("TRGL 0 7 3", "TRGL 0 7 4", "line 17: there is no vertex 4"),
        ("TRGL 0 7 3", "TRG 0 7 3", "line 17 is damaged"),
        ("3402 3000", "3402", "line 16 is damaged"),
        ("3402 3000", "3402 nan", "line 16: a coordinate is NaN"),
        ("VRTX 22", "VRTX 7", "line 21: vertex 7 is defined twice"),
        ('"ft"', '"ms"', "line 7: unknown length unit 'ms'"),
        ("\nEND\n", "\n", "no END"),
        ("TSurf", "PLine", "no GOCAD tsurf found; the file has pline"),
    ],
)
def test_damage_is_named_by_its_line(write, old, new, message):
    with pytest.raises(cvm.InputError, match=f"a.ts: .*{message}"):
        cvm.read_tsurf(write("a.ts", TSURF.replace(old, new)))


@given(st.integers(0, 2**32), st.integers(3, 40), st.text(max_size=20))
def test_a_written_mesh_reads_back(tmp_path_factory, seed, count, name):
    random = np.random.default_rng(seed)
    vertices, triangles = random.uniform(-7e6, 7e6, (count, 3)), random.integers(count, size=(9, 3))
    path = tmp_path_factory.mktemp("ts") / "a.ts"
    cvm.write_tsurf(path, [cvm.Mesh(vertices, triangles, name=name)] * 2)
    for mesh in cvm.read_tsurf(path):
        np.testing.assert_allclose(mesh.vertices, vertices, rtol=0, atol=5.1e-4)
        np.testing.assert_array_equal(mesh.triangles, triangles)


def test_kriged_horizons_go_back_to_gocad(tmp_path):
    cvm.write_tsurf(tmp_path / "a.ts", cvm.krige(scattered(base, crs=CRS)).to_mesh(GRID, "base"))
    cvm.export(basin(), GRID, tmp_path / "b.ts")
    meshes = cvm.read_tsurf(tmp_path / "a.ts") + cvm.read_tsurf(tmp_path / "b.ts")
    assert [mesh.name for mesh in meshes] == ["base", "topography", "base_fill"]
    for mesh in meshes[::2]:
        x, y, z = mesh.vertices.T
        np.testing.assert_allclose(z, base(x, y), atol=0.1)
        assert area(mesh) == pytest.approx(2800 * 1800 * np.linalg.norm([1, 0.11, 0.07]), rel=1e-4)


def area(mesh):
    a, b, c = np.moveaxis(mesh.vertices[mesh.triangles], 1, 0)
    return np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2


def test_a_pline_follows_its_segments(write):
    body = "ILINE\nVRTX 1 4 0 1\nVRTX 2 5 0 2\nVRTX 3 6 0 3\nVRTX 4 7 0 4\n"
    body += "SEG 2 1\nSEG 1 3\nSEG 4 2\nEND"
    lines = cvm.read_lines(write("a.pl", TSURF.replace("TSurf", "PLine").split("TFACE")[0] + body))
    assert [line.x.tolist() for line in lines] == [[5000, 4000, 6000], [7000, 5000]]
    assert lines[1].z[0] == pytest.approx(-4 * 0.3048)


def test_a_rotated_voxet_in_depth(write):
    write("vp@@", np.arange(24, dtype=">f4").tobytes())
    voxet = cvm.read_voxet(write("a.vo", VOXET))
    node = voxet.isel(u=3, v=1, w=1)
    assert [float(node[key]) for key in ("vp", "x", "y", "z")] == [19, X0 + 500, Y0 + 1000, -5000]
    assert (int(voxet.vp.isnull().sum()), voxet.vp.units) == (1, "km/s")
    with pytest.raises(cvm.InputError, match="needs 1,920,000,000 bytes, but vp@@ has 96"):
        cvm.read_voxet(write("a.vo", VOXET.replace("4 3 2", "4000 3000 40")))


@pytest.mark.filterwarnings("ignore:.*no ZPOSITIVE")
def test_every_real_file(data, expected):
    for name, facts in expected["gocad"].items():
        for kind, read in [("TSurf", cvm.read_tsurf), ("PLine", cvm.read_lines)]:
            objects = [item for item in facts["objects"] if item["type"] == kind]
            if not objects:
                continue
            found = read(data / name)
            if kind == "PLine":
                assert sum(len(line) - 1 for line in found) == facts["segments"]
                points = [np.concatenate([np.c_[line.x, line.y, line.z] for line in found])]
            else:
                points = [mesh.vertices for mesh in found]
                sizes = [(o["name"], o["vertices"] + o["atoms"], o["triangles"]) for o in objects]
                assert [(m.name, len(m.vertices), len(m.triangles)) for m in found] == sizes
                np.testing.assert_allclose([area(m) for m in found], [o["area"] for o in objects])
            for vertices, item in zip(points, objects, strict=True):
                written = vertices * [1, 1, -1 if item["zpositive"] == "Depth" else 1]
                np.testing.assert_allclose(
                    [written.min(0), written.max(0)], [item["min"], item["max"]]
                )


def test_the_real_voxets(data, expected):
    small, image = (
        cvm.read_voxet(data / "gocad/voxet" / n) for n in ("small.vo", "PNGTestNoCT.vo")
    )
    for values, facts in zip(
        [*small.values(), *image.values()], expected["voxet"].values(), strict=True
    ):
        assert list(values.shape[::-1]) == facts["n"]
        np.testing.assert_allclose(
            [values.min(), values.mean()], [facts["min"], facts["mean"]], 1e-6
        )
    np.testing.assert_allclose([np.diff(small[axis]).mean() for axis in "xyz"], 500, atol=1e-3)
