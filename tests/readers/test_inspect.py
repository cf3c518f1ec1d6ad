"""`basincvm inspect`, and the readings that `check` and the report show."""

import pickle
import re
import tomllib

import numpy as np
import pytest
import test_gocad
import test_grid_formats
import test_las_forms
import test_point_formats
import test_volume_formats
from typer.testing import CliRunner

import basincvm as cvm
from basincvm.calibrate import hv
from basincvm.cli import app

TOPS = (
    "Well,X,Y,KB (ft),Formation,MD (ft),Subsea (ft),Operator\n"
    "A,400000,3400000,5200,Sand,2900,2300,Acme\nB,404000,3400500,5150,Sand,3000,2150,Acme\n"
    "C,400400,3404000,5250,Sand,2850,2400,Acme\nD,404500,3404200,5100,Sand,3100,2000,Acme\n"
    "D,404500,3404200,5100,,3300,1800,Acme\n"
)
RECIPE = """crs = "EPSG:32648"
topography = 1500
basement = {{ vp = 5000 }}
grid = {{ x = [400e3, 404e3], y = [3400e3, 3404e3], z = [0, 1500], spacing = 500 }}
[[units]]
name = "cover"
material = {{ vp = 2500 }}
{}
"""
FREQUENCY = 0.8 * 1.09 ** np.arange(-12, 38)
CURVE = 1 + 5 * np.exp(-((np.log(FREQUENCY / 0.8) / 0.3) ** 2))
HVSRPY = (
    "# {\n" + "#   true,\n" * 400 + "# }\n# frequency (Hz),hvsr curve 1,hvsr curve 2,"
    "mean curve (lognormal),mean curve std (lognormal)\n"
) + "".join(f"{f},{r * 2},{r / 2},{r},0.1\n" for f, r in zip(FREQUENCY, CURVE, strict=True))
GEOPSY = "# GEOPSY output version 1.1\n# Frequency\tAverage\tMin\tMax\n" + "".join(
    f"{f}\t{r}\t{r / 1.2}\t{r * 1.2}\n" for f, r in zip(FREQUENCY, CURVE, strict=True)
)


def run(*words):
    result = CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)
    return result.stdout


def test_it_gives_each_meaning_with_its_evidence_and_a_line_that_builds(write):
    text = run("inspect", write("tops.csv", TOPS), "--option", "crs=EPSG:32648")
    for wanted in [
        r"tops.csv: tops or picks, in a table split by commas",
        r"Subsea \(ft\) +1800 to 2400 +elevation in ft +\(.*it equals the KB less the depth",
        r"Operator +Acme +not read",
        r"WGS 84 / UTM zone 48N \(crs=\)",
        r"z 609.6 to 731.52 m",
        r"skipped 1 pick\(s\) of no horizon: line 6",
    ]:
        assert re.search(wanted, text)
    with pytest.warns(cvm.BasinCVMWarning):
        model = cvm.load(write("r.toml", RECIPE.format(text.splitlines()[-1])))
    assert model.surfaces["cover"](4e5, 34e5) == pytest.approx(2300 * 0.3048, abs=1)


def test_it_gives_the_names_that_a_recipe_must_match(write):
    names = [f"Formation number {n} Top" for n in range(12)]
    rows = "".join(f"A,400000,3400000,{name},{-100 * n - 50}\n" for n, name in enumerate(names))
    text = run("inspect", write("tops.csv", f"well,x,y,horizon,z\n{rows}"))
    assert re.findall(r"(Formation number \d+ Top) \(1\)", text) == names
    assert "Formation nu..., " in text
    log = write("a.las", test_las_forms.LAS3)
    assert f"well {cvm.read_sonic(log).well!r}" in run("inspect", log)
    with pytest.raises(cvm.InputError, match="inspect one of its files"):
        run("inspect", log.parent)


@pytest.mark.parametrize(
    ("text", "flag"),
    [
        ("lon,lat,depth_km,strike,dip,rake,mw\n103.8,30.6,4,225,40,120,5\n", "--sources"),
        ("station,lon,lat\nA,103.77,30.60\nB,103.84,30.64\n", "--stations"),
    ],
)
def test_a_simulations_table_is_not_offered_as_a_base(write, text, flag):
    with pytest.raises(cvm.InputError, match=flag):
        run("inspect", write("a.csv", text))
    levels = write("b.csv", "station,x,y,z\nA,400000,3400000,-50\nB,400100,3400700,-60\n")
    assert "base = { picks" in run("inspect", levels)


def test_a_question_is_shown_and_an_option_answers_it(write):
    path = write("a.zmap", test_grid_formats.FILES["rms.zmap"])
    assert re.search(
        r"1000 to 1230[\s\S]*until this is settled.*\n.*positive='down'", run("inspect", path)
    )
    text = run("inspect", path, "--option", "positive='down'")
    assert "z -1230 to -1000 m" in text
    assert tomllib.loads(text.splitlines()[-1]) == {
        "base": {"raster": str(path), "positive": "down"}
    }
    assert "{ picks =" in run(
        "inspect", write("a.xyz", test_grid_formats.FILES["a.xyz"]), "--kind", "picks"
    )
    with pytest.raises(cvm.InputError, match="binary, and no format"):
        run("inspect", write("a.bin", bytes(range(256))))


KINDS = [
    *((name, text, "picks") for name, (text, _) in test_point_formats.FILES.items()),
    *(
        (name, text, "raster")
        for name, text in test_grid_formats.FILES.items()
        if "gaps" not in name
    ),
    *((name, text, "volume") for name, text in test_volume_formats.LAYERS.items()),
    ("a.txt", test_las_forms.LAS3, "las"),
    ("a.ts", test_gocad.TSURF, "tsurf"),
    ("a.csv", test_point_formats.IDS, "lines"),
    ("a.geojson", test_point_formats.contours("CONTOUR_FT"), "contours"),
    ("a.csv", "well,x,y,kb\nA,4e5,3e6,30\n", "heads"),
    ("a.csv", "md,inc,azi\n0,0,0\n500,5,40\n", "survey"),
    ("a.txt", "0 0 0\n500 5 40\n900 8 45\n", "survey"),
    ("a.csv", "TVDSS,TWT\n0,0\n900,1000\n", "checkshots"),
    ("a.csv", "md,vp\n0,1800\n900,2500\n", "vsp"),
    ("a.csv", "x,y,Vs30\n4e5,3e6,300\n", "measured"),
]


@pytest.mark.parametrize(("name", "text", "kind"), KINDS, ids=[f"{k[2]} {k[0]}" for k in KINDS])
def test_each_kind_of_file_is_told_by_its_content(write, name, text, kind):
    (source,) = tomllib.loads(run("inspect", write(name, text)).splitlines()[-1]).values()
    assert next(iter(source)) == kind


def test_the_curves_of_hvsrpy_and_of_geopsy_with_its_nan(write):
    assert hv.read_curve(write("a.csv", HVSRPY)).peak == pytest.approx(1.25, rel=0.02)
    with pytest.warns(cvm.BasinCVMWarning, match="skipped 1 row.*line 53"):
        site = hv.read_curve(write("a.hv", GEOPSY + "50\t0\tnan\tnan\n"))
    assert site.peak == pytest.approx(1.25, rel=0.02)
    assert "hv.read_curve(" in run("inspect", write("a.csv", HVSRPY))


@pytest.mark.filterwarnings("ignore::basincvm.BasinCVMWarning")
def test_check_and_the_report_show_how_each_input_was_read(write, tmp_path):
    path, wanted = (
        write("tops.csv", TOPS),
        r"tops.csv.*Subsea \(ft\) as elevation in ft.*z 609.6 to",
    )
    recipe = write("r.toml", RECIPE.format('base = { picks = "tops.csv" }'))
    assert re.search(f"read {wanted}", run("check", recipe))
    (built := cvm.load(recipe)).save(tmp_path / "a.cvm")
    assert re.search(f"read {wanted}", run("check", tmp_path / "a.cvm"))
    unit = cvm.Unit("cover", cvm.read_picks(path)["Sand"], cvm.Material(2500))
    by_hand = cvm.Model("EPSG:32648", 1500, [unit], cvm.Material(5000))
    assert pickle.loads(pickle.dumps(by_hand.inputs)) == by_hand.inputs
    for model in (built, by_hand):
        cvm.write_report(tmp_path / "a.html", model, built.grid)
        page = (tmp_path / "a.html").read_text("utf-8")
        assert re.search(f"How each was read.*{wanted}", page)
        assert page.count("as elevation in ft") == 1
