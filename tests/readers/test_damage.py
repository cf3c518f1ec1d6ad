"""Whatever is done to a file, a reader gives a result or our own error."""

import warnings
from functools import partial

import numpy as np
import pytest
import test_gocad
import test_grid_formats
import test_grids
import test_las
import test_las_forms
import test_point_formats
import test_tables
import test_times
import test_volume_formats
import test_wells
from hypothesis import given, settings
from hypothesis import strategies as st

import basincvm as cvm

read_times = partial(cvm.read_picks, unit="ms", datum=0)
SAMPLES = {
    "a.ts": (test_gocad.TSURF, cvm.read_tsurf),
    "a.pl": (test_gocad.TSURF.replace("TSurf", "PLine").replace("TRGL", "SEG"), cvm.read_contours),
    "a.vo": (test_gocad.VOXET, cvm.read_voxet),
    "a.csv": (test_tables.CLEAN, cvm.read_picks),
    "petrel.dat": (test_wells.PETREL, cvm.read_picks),
    "a.dev": (test_wells.SURVEY.to_string(index=False), partial(cvm.read_survey, x=0, y=0, kb=0)),
    "heads.csv": (test_wells.HEADS.to_csv(index=False), cvm.read_wells),
    "shots.txt": ("TVDSS TWT\n0 0\n900 1000\n2100 2000\n3000 2600\n", cvm.read_checkshots),
    "vsp.txt": ("MD OWT\n0 0\n900 500\n2100 1000\n3000 1300\n", cvm.read_vsp),
    "a.las": (test_las.las({"DT.US/F": 304800 / test_las.VP})[:420], cvm.read_sonic),
    "a.in": (test_grids.NZVM, cvm.read_raster),
    "a.gmt": ("> -Z-5\n1 2\n3 2\n> -Z-6\n2 4\n4 4\n4 7\n", cvm.read_contours),
    **{name: (content, cvm.read_raster) for name, content in test_grids.FILES.items()},
    **{f"{name}.dat": (text, read_times) for name, text in test_times.FILES.items()},
    **{
        f"grid_{name}": (text[-600:], partial(cvm.read_raster, positive="up"))
        for name, text in test_grid_formats.FILES.items()
        if name.endswith(("zmap", "cps3", "gxf", "xyz"))
    },
    **{
        name: (text, partial(cvm.read_picks, **options))
        for name, (text, options) in test_point_formats.FILES.items()
        if not name.startswith(("petrel_", "geometry", "wide"))
    },
    **{f"1d_{name}": (text, cvm.read_volume) for name, text in test_volume_formats.LAYERS.items()},
    "3.las": (test_las_forms.LAS3[:420], cvm.read_sonic),
    "ids.csv": (test_point_formats.IDS, cvm.read_lines),
    "path.csv": (
        "MD,X,Y,TVD\n0,0,0,0\n90,9,5,89\n200,40,9,195\n",
        partial(cvm.read_survey, x=0, y=0, kb=0),
    ),
}
JUNK = [
    b"",
    b"\n",
    b" ",
    b"-",
    b",",
    b'"',
    b"#",
    b"{",
    b"\0",
    b"\xff",
    b"x",
    b"0",
    b"nan",
    b"1e999",
    b"9" * 12,
]
EDITS = st.tuples(st.floats(0, 1), st.sampled_from([0, 1, 2, 9, 40, 10**6]), st.sampled_from(JUNK))


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=120)
@given(st.lists(EDITS, min_size=1, max_size=3))
def test_a_damaged_file_never_gives_a_raw_error(tmp_path_factory, name, edits):
    content, read = SAMPLES[name]
    content = content if isinstance(content, bytes) else content.encode()
    for place, length, junk in edits:
        at = int(place * len(content))
        content = content[:at] + junk + content[at + length :]
    folder = tmp_path_factory.getbasetemp()
    (folder / "vp@@").write_bytes(np.zeros(24, ">f4").tobytes())
    (folder / name).write_bytes(content)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            outcome = repr(read(folder / name))
        except cvm.InputError as error:
            outcome = str(error)
            assert name in outcome
    assert outcome
