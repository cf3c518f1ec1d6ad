"""The folders, read as each solver reads them. test_solver_runs.py gives them to the solvers."""

import os
import re
import shutil
import tomllib
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pyproj import Geod, Proj, Transformer
from simulations import (
    PROGRAMS,
    SOURCE,
    SOUTH,
    STATIONS,
    TENSOR,
    UNIFORM,
    VP,
    VS,
    X0,
    Y0,
    hills,
    offsets,
    small_basin,
    source_at,
    stations_at,
    table,
)
from typer.testing import CliRunner
from writers import contents

import basincvm as cvm
from basincvm.cli import app

POINTS = {"sources": SOURCE, "stations": STATIONS}
WAVES = ["sw4-sfile", "sw4-rfile", "specfem3d", "specfem2d", "openswpc"]
PLAIN = cvm.Grid((X0 - 9000, X0 + 9000), (Y0 - 9000, Y0 + 9000), (-12_600, 600), 400)


def plain(format):
    """OpenSWPC's absorbing layers have more cells."""
    return replace(PLAIN, spacing=300) if format == "openswpc" else PLAIN


def keys(path):
    return dict(re.findall(r"^(\w+) = (.*)", path.read_text(), re.M))


def said(result, start):
    (line,) = [line for line in result.summary if line.startswith(start)]
    return line


def symmetric(xx, yy, zz, xy, xz, yz):
    return np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]], float)


def sw4(folder):
    """Sources and stations in the solver's frame, and a function that writes records as it does."""
    text = next(folder.glob("*.input.txt")).read_text()
    grid, source, *records = (
        dict(re.findall(r"(\w+)=(\S+)", line))
        for line in re.findall(r"^(?:grid|source|rec) .*", text, re.M)
    )
    assert (source["type"], source["m0"], records[0]["nsew"]) == ("Erf", "1", "0")
    plane, turn = (
        Proj(proj="tmerc", datum="WGS84", lon_0=grid["lon_p"]),
        np.radians(float(grid["az"])),
    )
    corner = complex(*plane(float(grid["lon"]), float(grid["lat"])))
    at = corner + 1j * complex(float(source["x"]), -float(source["y"])) * np.exp(-1j * turn)

    def record(n, time, vectors):
        (folder / "output").mkdir(exist_ok=True)
        rows = np.c_[time + float(source["t0"]), vectors]
        np.savetxt(folder / "output" / f"{records[n]['file']}.txt", rows, header="Author: SW4")

    return SimpleNamespace(
        degrees=plane(at.real, at.imag, inverse=True),
        source=np.array([source[key] for key in "xyz"], float),
        tensor=symmetric(*(source[f"m{key}"] for key in ["xx", "yy", "zz", "xy", "xz", "yz"])),
        stations=np.array([[own["x"], own["y"], own["depth"]] for own in records], float)
        - [0, 0, 400],
        width=1 / float(source["freq"]),
        record=record,
    )


def specfem3d(folder):
    lines = (folder / "DATA" / "CMTSOLUTION").read_text().splitlines()
    own = {key: float(value) for key, value in (line.split(":") for line in lines[2:])}
    rows = [line.split() for line in (folder / "DATA" / "STATIONS").read_text().splitlines()]
    parameters = keys(folder / "DATA" / "Par_file")
    assert parameters["USE_SOURCES_RECEIVERS_Z"] == ".true."
    assert 0.0125 < float(parameters["DT"]) <= 0.1  # which makes the band B

    def record(n, time, vectors):
        (folder / "OUTPUT_FILES").mkdir(exist_ok=True)
        for axis, values in zip("XYZ", vectors.T, strict=True):
            name = f"{rows[n][1]}.{rows[n][0]}.BX{axis}.semv"
            np.savetxt(folder / "OUTPUT_FILES" / name, np.c_[time, values])

    x, y = own["longorUTM"], own["latorUTM"]
    parts = own["Mpp"], own["Mtt"], own["Mrr"], -own["Mtp"], own["Mrp"], -own["Mrt"]
    return SimpleNamespace(
        degrees=Transformer.from_crs(SOUTH, 4326, always_xy=True).transform(x, y),
        source=np.array([x, y, own["depth"]]),
        tensor=symmetric(*parts) / 1e7,
        stations=np.array([[row[3], row[2], row[5]] for row in rows], float),
        width=own["half duration"] / 1.628 / np.sqrt(2),
        record=record,
    )


def openswpc(folder):
    from obspy.io.sac import SACTrace

    own = keys(folder / "model.lst.input.txt")
    *place, start, length, moment, xx, yy, zz, yz, xz, xy = np.loadtxt(folder / "sources.xy")
    rows = [
        line.replace("'", "").split() for line in (folder / "stations.xy").read_text().splitlines()
    ]
    assert [row[4] for row in rows] == ["dep", "obb", "dep"]
    plane = Proj(proj="tmerc", ellps="GRS80", k=0.9999, lon_0=own["clon"], lat_0=own["clat"])
    at = 1000j * complex(place[0], -place[1]) * np.exp(-1j * np.radians(float(own["phi"])))

    def record(n, time, vectors):
        (folder / "output" / "wav").mkdir(parents=True, exist_ok=True)
        for axis, values in zip("xyz", (vectors * [1e9, 1e9, -1e9]).T, strict=True):
            trace = SACTrace(
                b=time[0] + start + length / 2, delta=time[1] - time[0], data=np.float32(values)
            )
            trace.write(str(folder / "output" / "wav" / f"run.3d.{rows[n][3]}.V{axis}.sac"))

    return SimpleNamespace(
        degrees=plane(at.real, at.imag, inverse=True),
        source=1000 * np.array(place),
        tensor=moment * symmetric(xx, yy, zz, xy, xz, yz),
        stations=1000 * np.array([row[:3] for row in rows], float),
        width=length / 6.345,
        record=record,
    )


@pytest.mark.parametrize(
    ("format", "read", "azimuth"),
    [
        ("sw4-sfile", sw4, 37),
        ("sw4-rfile", sw4, 250),
        ("specfem3d", specfem3d, 0),
        ("openswpc", openswpc, 37),
    ],
)
def test_tensors_and_records_are_turned_between_true_north_and_the_solver(
    tmp_path, format, read, azimuth
):
    """Each station records the tensor times its own direction, which no choice of axes changes."""
    grid = cvm.Grid((X0, X0 + 21_600), (Y0, Y0 + 22_400), (-12_400, 800), 400, azimuth)
    shift = 200 * (format == "openswpc")  # to the centre of a cell
    along = np.array([[10_400, 12_400, 8800, 11_200], [11_200, 12_000, 13_200, 8800]]) + shift
    x, y = grid.to_map(*(along if azimuth else along + np.array([[X0], [Y0]])))
    sources = source_at(SOUTH, x[0], y[0], -2000 - shift)
    stations = stations_at(SOUTH, x[1:], y[1:], burial_m=[1000, 0, 4000])
    cvm.export(UNIFORM, grid, tmp_path, format, sources=sources, stations=stations, frequency=0.5)
    own, time = read(tmp_path), np.array([-1, 0, 1.0])
    assert Geod(ellps="WGS84").inv(*own.degrees, sources.lon[0], sources.lat[0])[2] < 1
    assert own.width == pytest.approx(2.5 / np.pi, 1e-3)
    for n, ray in enumerate(own.stations - own.source):
        own.record(n, time, np.outer([0, 1, 2], own.tensor @ ray))
    found = cvm.read_seismograms(tmp_path)
    np.testing.assert_allclose(found.time, time, 0, 1e-4)
    np.testing.assert_allclose([found.lon, found.lat], [stations.lon, stations.lat], 0, 2e-4)
    north, east, down = TENSOR @ offsets(sources, found.lon, found.lat, 400 - stations.burial_m).T
    true = np.transpose([east, north, -down])
    np.testing.assert_allclose(found[..., 1], true, 0, 1e-3 * np.abs(true).max())
    assert found.component.values.tolist() == ["east", "north", "up"]
    assert found.station.values.tolist() == ["ST0", "ST1", "ST2"]


def test_a_section_gets_the_part_of_the_tensor_that_lies_in_it(tmp_path):
    line = [(X0 + 4800, Y0 + 3600), (X0 - 4800, Y0 - 3600)]
    sources = source_at(SOUTH, [X0 + 30] * 2, [Y0 - 40] * 2, -2000, delay=[3.0, 3.5])
    stations = stations_at(SOUTH, X0 - 1600, Y0 - 1200, burial_m=100)
    options = {"sources": sources, "stations": stations, "line": line, "frequency": 0.5}
    result = cvm.export(UNIFORM, PLAIN, tmp_path, "specfem2d", **options)
    own = keys(tmp_path / "DATA" / "SOURCE")
    along = offsets(source_at(SOUTH, X0, Y0, 0), stations.lon, stations.lat, [0])[0] / 2000
    plane = np.array([along, [0, 0, -1]])
    found = np.array([[own["Mxx"], own["Mxz"]], [own["Mxz"], own["Mzz"]]], float)
    np.testing.assert_allclose(found * float(own["factor"]), plane @ TENSOR @ plane.T, 0, 2e12)
    assert (own["xs"], own["zs"], own["time_function_type"]) == ("6000.00", "-2000.00", "8")
    assert (tmp_path / "DATA" / "STATIONS").read_text() == "ST0 XX 8000.00 300.00 0.0 0.0\n"
    assert "sources by up to 50 m" in said(result, "moved onto the line")
    parameters = keys(tmp_path / "DATA" / "Par_file")
    assert own["f0"] == parameters["ATTENUATION_f0_REFERENCE"] == "0.25"
    assert float(parameters["USER_T0"]) > 1.2 / 0.25
    moment = np.loadtxt(tmp_path / own["name_of_source_file"])[:, 1]
    assert len(moment) == int(parameters["NSTEP"])
    time = float(parameters["DT"]) * np.arange(len(moment)) - float(parameters["USER_T0"])
    rising = np.interp([0.5, 0.8413], moment, time)  # its centre, and one deviation later
    np.testing.assert_allclose(rising, [0.5, 0.5 + 2.5 / np.pi], 0, 2e-3)
    assert (moment[0], moment[-1]) == pytest.approx((0, 1), abs=1e-6)


@pytest.mark.parametrize(("name", "count"), [("specfem3d", 95), ("specfem2d", 110)])
def test_a_par_file_has_each_of_the_parameters_that_the_solver_accepted(tmp_path, name, count):
    stations = stations_at(SOUTH, X0 + 2000, Y0)
    cvm.export(UNIFORM, PLAIN, tmp_path, name, sources=SOURCE, stations=stations)
    names = re.findall(r"^(\w+) = ", (tmp_path / "DATA" / "Par_file").read_text(), re.M)
    assert len(names) == len(set(names)) == count


def test_nonlinloc_gets_stations_at_their_own_elevations_and_sources_without_mechanisms(tmp_path):
    sources = table(SOUTH, [X0, X0 + 500], [Y0, Y0], depth_km=[2, 3], event=["a b", "q2"])
    stations = stations_at(
        SOUTH, [X0 + 1000, X0], [Y0, Y0 - 2000], elevation=[450, None], depth=[0, 30]
    )
    result = cvm.export(UNIFORM, PLAIN, tmp_path, "nonlinloc", sources=sources, stations=stations)
    text = result.files[-1].read_text()
    assert re.findall(r"^(?:GT|EQ)SRCE (.*) 0.0$", text, re.M) == [
        "ST0 XYZ 351.00000 -6655.00000 -0.45000",
        "ST1 XYZ 350.00000 -6657.00000 -0.37000",
        "E001 XYZ 350.00000 -6655.00000 2.00000",
        "q2 XYZ 350.50000 -6655.00000 3.00000",
    ]
    assert "LOCGRID 45 45 33 341.2 -6663.8 -0.4 0.4 0.4 0.4" in text
    assert "GTFILES ./model ./time/model S 0" in (tmp_path / "model.S.input.txt").read_text()
    cvm.export(UNIFORM, PLAIN, tmp_path, "nonlinloc", stations=stations)
    assert "Time2EQ" not in (tmp_path / "run.sh").read_text()


@pytest.mark.parametrize("format", PROGRAMS)
def test_points_outside_the_interior_are_named(tmp_path, format):
    far = stations_at(SOUTH, [X0 + 900, X0 + 8900, X0 + 4e5], [Y0] * 3)
    with pytest.warns(cvm.BasinCVMWarning, match=r"2 station.* left out: ST1 \(.* m .*ST2 \("):
        result = cvm.export(UNIFORM, plain(format), tmp_path, format, sources=SOURCE, stations=far)
    assert "ST2" in said(result, "2 station")
    assert not any(
        b"ST1 " in data for name, data in contents(tmp_path).items() if "input" not in name
    )
    before = contents(tmp_path)
    for x, z, why in [
        (8900, -500, "beyond its"),
        (0, -12_500, "below it"),
        (0, 450, "above the ground"),
    ]:
        sources = source_at(SOUTH, X0 + x, Y0, z, event="quake")
        with pytest.raises(cvm.InputError, match=rf"quake \([\d,]+ m {why}.*Grid.around"):
            cvm.export(UNIFORM, plain(format), tmp_path, format, sources=sources, stations=STATIONS)
    with pytest.raises(cvm.InputError, match="no station is in the usable interior: ST1"):
        cvm.export(UNIFORM, plain(format), tmp_path, format, sources=SOURCE, stations=far[1:])
    assert contents(tmp_path) == before


def test_a_station_far_from_a_section_is_named(tmp_path):
    stations = stations_at(SOUTH, [X0, X0], [Y0 + 1000, Y0 + 2500])
    points, line = {"sources": SOURCE, "stations": stations}, [(X0 - 9000, Y0), (X0 + 9000, Y0)]
    with pytest.warns(cvm.BasinCVMWarning, match=r"left out: ST1 \(2,500 m off the line\)"):
        cvm.export(UNIFORM, PLAIN, tmp_path, "specfem2d", **points, line=line)
    with pytest.warns(cvm.BasinCVMWarning, match=r"moved onto it: ST1 \(2,500 m\)"):
        cvm.export(UNIFORM, PLAIN, tmp_path, "specfem2d", **points)


@pytest.mark.parametrize("format", WAVES)
def test_the_run_lasts_until_the_slowest_wave_has_passed(tmp_path, format):
    points = {
        "sources": source_at(SOUTH, X0 - 2000, Y0, -2000),
        "stations": stations_at(SOUTH, X0 + 2000, Y0),
    }
    result = cvm.export(UNIFORM, plain(format), tmp_path, format, **points, frequency=0.8, ranks=2)
    duration, arrival = float(said(result, "duration").split()[1]), 4000 / (0.92 * VS) + 2400 / VS
    assert arrival + 1.5 < duration < 2 * arrival + 3
    result = cvm.export(UNIFORM, plain(format), tmp_path, format, **points, duration=50, ranks=2)
    own = keys(result.files[-1])
    if format.startswith("sw4"):
        total = float(re.search(r"^time t=(\S+)", result.files[-1].read_text(), re.M)[1])
    else:
        total = float(own.get("DT") or own["dt"]) * int(own.get("NSTEP") or own["nt"])
    assert 51 < total < 53
    assert f"-n 2 {PROGRAMS[format]}" in (tmp_path / "run.sh").read_text()
    assert os.access(tmp_path / "run.sh", os.X_OK)
    assert sorted(path for path in tmp_path.rglob("*") if path.is_file()) == sorted(result.files)


def test_a_source_keeps_its_own_duration_if_the_mesh_carries_it(tmp_path):
    sources = source_at(
        SOUTH, [X0] * 3, [Y0] * 3, -2000, half_duration=[4, 0.1, None], delay=[0, 1, 2]
    )
    result = cvm.export(UNIFORM, PLAIN, tmp_path, "specfem3d", sources=sources, stations=STATIONS)
    text = (tmp_path / "DATA" / "CMTSOLUTION").read_text()
    least = 1.628 * np.sqrt(2) * 2.5 / (2 * np.pi * VS / 2000)
    found = np.array(re.findall(r"time shift: (.*)\nhalf duration: (.*)", text), float)
    np.testing.assert_allclose(found, [[0, 4], [1, least], [2, least]], 1e-5)
    assert said(result, "1 half duration")
    moment = 3 * np.linalg.norm(TENSOR) / np.sqrt(2)
    assert f"together, of Mw {(np.log10(moment) - 9.1) / 1.5:.2f}" in said(result, "sources")


def test_a_source_below_the_ground_and_stations_on_the_mesh(tmp_path):
    sources = SOURCE.rename(columns={"depth_km": "Depth (km below ground)"})
    stations = STATIONS.assign(elevation=5000, station=["A", "成都", "B", "b"], network="N1")
    result = cvm.export(
        small_basin(), PLAIN, tmp_path, "specfem3d", sources=sources, stations=stations
    )
    assert (
        f"depth: {hills(X0 - 1000, Y0 - 500) - 1800:.2f}"
        in (tmp_path / "DATA/CMTSOLUTION").read_text()
    )
    rows = pd.read_csv(tmp_path / "DATA" / "STATIONS", sep=" ", header=None)
    assert rows[0].tolist() == ["A", "S002", "S003", "S004"]
    assert "N1.成都 as S002" in said(result, "renamed")
    assert re.search(r"is \+4\d{3} m from the ground", said(result, "stations"))
    corners = np.linspace(-9000, 9000, 13)
    i, j = (np.searchsorted(corners, own) for own in (600, -900))
    a, b = (600 - corners[i - 1]) / 1500, (-900 - corners[j - 1]) / 1500
    nodes = np.linspace(-9000, 9000, 46)

    def in_file(x, y):
        return np.interp(
            y, nodes, [np.interp(x, nodes, hills(X0 + nodes, Y0 + own)) for own in nodes]
        )

    heights = [[in_file(x, y) for y in corners[j - 1 : j + 1]] for x in corners[i - 1 : i + 1]]
    assert rows[5][1] == pytest.approx([1 - a, a] @ np.array(heights) @ [1 - b, b], abs=0.01)


@pytest.mark.parametrize(
    ("format", "options", "message"),
    [
        ("awp", POINTS, "only these take sources and stations: sw4-sfile"),
        ("specfem3d", {"sources": SOURCE}, "needs both"),
        ("nonlinloc", {"sources": SOURCE}, "give stations too"),
        ("specfem3d", {"duration": 5}, "give sources and stations too"),
        ("openswpc", POINTS | {"duration": -1}, "duration must be positive"),
        ("openswpc", POINTS | {"ranks": 1.5}, "ranks must be a whole number"),
        ("openswpc", {"ranks": 16}, "16 ranks cannot share 45 x 45 cells"),
        ("specfem3d", {"ranks": 7}, "product of two numbers up to 6 and 6"),
        ("sw4-sfile", {"absorbing": 12}, "at least 15"),
        (
            "sw4-sfile",
            POINTS | {"sources": SOURCE.iloc[:, :3]},
            "no mechanism is given for source 1",
        ),
        (
            "specfem3d",
            POINTS | {"sources": pd.concat([SOURCE.assign(time=f"2020-01-0{n}") for n in "12"])},
            "span 86,400 s.*each earthquake on its own",
        ),
    ],
)
def test_refusals(tmp_path, format, options, message):
    with pytest.raises(cvm.InputError, match=message):
        cvm.export(UNIFORM, PLAIN, tmp_path / "run", format, **options)
    assert not list(tmp_path.iterdir())


def test_a_frequency_that_the_mesh_cannot_carry_is_told_of(tmp_path):
    with pytest.warns(cvm.BasinCVMWarning, match="frequency=2 is above the 1.5 Hz"):
        cvm.export(UNIFORM, PLAIN, tmp_path, "specfem3d", **POINTS, frequency=2)


def test_the_path_is_a_folder_unless_it_names_a_file_of_sw4(tmp_path):
    result = cvm.export(UNIFORM, PLAIN, tmp_path / "a" / "basin.sfile", **POINTS)
    assert [own.name for own in result.files] == [
        "basin.sfile",
        "components.csv",
        "run.sh",
        "basin.sfile.input.txt",
    ]
    assert "sw4 ./basin.sfile.input.txt" in result.files[2].read_text()
    with pytest.raises(cvm.InputError, match="is a file, but"):
        cvm.export(UNIFORM, PLAIN, result.files[2], "specfem3d", **POINTS)


def test_a_list_of_stations_is_never_replaced_and_a_failure_leaves_the_folder_whole(
    tmp_path, monkeypatch
):
    cvm.export(UNIFORM, PLAIN, tmp_path, "specfem3d", **POINTS)
    before = contents(tmp_path)
    with pytest.raises(cvm.InputError, match="components.csv.*is one of the inputs"):
        cvm.export(
            UNIFORM,
            PLAIN,
            tmp_path,
            "specfem3d",
            sources=SOURCE,
            stations=tmp_path / "components.csv",
        )

    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("basincvm.exporters.solvers.specfem3d_input.write_script", full)
    with pytest.raises(cvm.OutputError, match="No space"):
        cvm.export(UNIFORM, replace(PLAIN, spacing=600), tmp_path, "specfem3d", **POINTS)
    assert contents(tmp_path) == before


def test_seismograms_that_are_missing_short_stale_or_blown_up(tmp_path):
    cvm.export(UNIFORM, PLAIN, tmp_path, "sw4-sfile", **POINTS)
    with pytest.raises(cvm.InputError, match="ST0.txt is not there. Has run.sh been run"):
        cvm.read_seismograms(tmp_path)
    own = sw4(tmp_path)
    for n in range(4):
        own.record(n, np.arange(5.0 - (n == 3)), np.ones((5 - (n == 3), 3)))
    with pytest.raises(cvm.InputError, match="ST3.txt is not as long as ST0.txt"):
        cvm.read_seismograms(tmp_path)
    own.record(3, np.arange(5.0), np.full((5, 3), np.nan))
    with pytest.warns(cvm.BasinCVMWarning, match="the run was unstable"):
        cvm.read_seismograms(tmp_path)
    shutil.copy(tmp_path / "output" / "ST0.txt", tmp_path / "output" / "ST3.txt")
    os.utime(tmp_path / "output" / "ST1.txt", (0, 0))
    with pytest.warns(cvm.BasinCVMWarning, match="older than its input"):
        cvm.read_seismograms(tmp_path)


RECIPE = f"""
crs = "{SOUTH}"
topography = 400
basement = {{ vp = {VP}, vs = {VS} }}

[grid.around]
sources = "in/quake.csv"
stations = "in/stations.csv"
frequency = 1
min_vs = 3000
format = "specfem3d"
ranks = 2

[[export]]
path = "run"
format = "specfem3d"
sources = "in/quake.csv"
stations = "in/stations.csv"
duration = 12
ranks = 2
"""


@pytest.fixture
def recipe(write):
    write("in/quake.csv", SOURCE.to_csv(index=False))
    write("in/stations.csv", STATIONS.to_csv(index=False))
    return write("recipe.toml", RECIPE)


def command(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False).stdout


def test_a_recipe_finds_its_grid_and_writes_the_folder(recipe, tmp_path):
    wishes = tomllib.loads(RECIPE)["grid"]["around"] | POINTS
    assert cvm.load(recipe).grid == (grid := cvm.Grid.around(UNIFORM, **wishes))
    assert "run: about" in command("check", recipe)
    assert not (tmp_path / "run").exists()
    assert "to start it: sh run.sh" in command("build", recipe, "-o", tmp_path / "m.cvm") + command(
        "build", recipe
    )
    assert keys(tmp_path / "run" / "DATA" / "Par_file")["NPROC"] == "2"
    assert cvm.load(tmp_path / "m.cvm").grid == grid


def test_each_realization_gets_a_folder(recipe, tmp_path):
    rough = "sigma = 0.01, horizontal = 3e3, vertical = 1e3, hurst = 0.3, shortest = 2e3"
    recipe.write_text(f"heterogeneity = {{ {rough} }}{RECIPE}")
    command("build", recipe, "--realizations", 2)
    assert (tmp_path / "run_001" / "DATA" / "CMTSOLUTION").exists()
    assert "2 of 2" in command("build", recipe, "--realizations", 2)


def test_the_command_makes_a_grid_for_its_own_sources_and_format(recipe, tmp_path):
    files = ["--sources", tmp_path / "in/quake.csv", "--stations", tmp_path / "in/stations.csv"]
    wishes = [
        "--option",
        "min_vs=3000",
        "--grid",
        "around.frequency=1",
        "--grid",
        "around.rotate=true",
    ]
    shown = command(
        "export", recipe, "-o", tmp_path / "sw4", "--format", "sw4-rfile", *files, *wishes
    )
    assert "at 8 points of 370 m" in shown
    assert len(sw4(tmp_path / "sw4").stations) == 4


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("frequency", "frequncy", "grid: around: unknown key 'frequncy'. Did you mean 'frequency'"),
        ("[grid.around]", "[grid]\nx = [0, 1]\n[grid.around]", "leave out x"),
        ("min_vs = 3000", 'min_vs = "3000"', "around: min_vs = '3000'"),
        ("min_vs = 3000", "", "grid: give a spacing, or else a frequency and min_vs"),
        ("in/quake", "in/quack", "quack.csv: no such file"),
        ("duration = 12", 'duration = "long"', "export .*run: duration = 'long'"),
    ],
)
def test_mistakes_in_a_recipe(recipe, old, new, message):
    recipe.write_text(RECIPE.replace(old, new))
    with pytest.raises(cvm.InputError, match=message):
        command("check", recipe)
