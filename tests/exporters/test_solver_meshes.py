"""The rules of each solver's mesh, as running it showed them, and what the summary says of it."""

import re
from dataclasses import replace

import numpy as np
import pytest
import solver_readers as read
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import RegularGridInterpolator
from simulations import SOURCE, SOUTH, STATIONS, UNIFORM, VP, X0, Y0, hills, mountains, small_basin

import basincvm as cvm
from basincvm.exporters.solvers import limits, sw4_mesh

GRID = cvm.Grid((X0 - 2000, X0 + 2000), (Y0 - 2000, Y0 + 2400), (-3500, 600), 100)


def exported(tmp_path, format, model=UNIFORM, grid=GRID, **options):
    result = cvm.export(model, grid, tmp_path / "m", format, **options)
    return result.files, result.files[-1].read_text(), "\n".join(result.summary)


def numbers(pattern, text):
    return np.array(re.search(pattern, text).groups(), float)


def offered(text):
    return eval(re.search(r"would do is (Grid\(.*?average=None\))", text)[1], {"Grid": cvm.Grid})


def check_sw4(sides, depth, h, absorbing, bent, order, refinements, ground):
    """`h` is the coarsest spacing, and `ground` the lowest and the highest elevation."""
    assert absorbing >= 15
    assert all(side % h == 0 and side > 2 * absorbing * h for side in sides)
    levels, fine = [bent, *refinements, depth], h / 2 ** len(refinements)
    cells = np.diff(levels) / (fine * 2.0 ** np.arange(len(levels) - 1))
    assert (cells == cells.round()).all() and cells.min() >= 11 and cells[-1] >= absorbing
    # The curvilinear grid, as SW4 maps it, under the lowest ground.
    count = 1 + int((bent + np.mean(ground)) / fine)
    k = np.arange(count)
    fading = np.maximum(1 - k / (0.95 * (count - 1)), 0) ** order
    z = bent - (count - 1 - k) * fine - fading * (bent - (count - 1) * fine + ground[0])
    assert count >= 12 and np.diff(z).min() > 0.2 * fine


def check_sw4_lines(text, ground):
    *sides, depth, h = numbers(r"grid x=(\S+) y=(\S+) z=(\S+) h=(\S+)", text)
    refinements = [float(own) for own in re.findall(r"refinement zmax=(\S+)", text)]
    bend = numbers(r"topography .* zmax=(\S+) order=(\d)", text)
    check_sw4(sides, depth, h, *numbers(r"supergrid gp=(\d+)", text), *bend, refinements, ground)
    return refinements


@given(
    st.tuples(st.integers(5, 60), st.integers(5, 60)),
    st.sampled_from([25.0, 80.0, 200.0]),
    st.floats(-3000, 4000),
    st.floats(0, 5000),
    st.integers(30, 400),
    st.integers(0, 3),
)
def test_a_mesh_of_sw4_that_lacks_nothing_keeps_its_rules(cells, h, low, relief, below, count):
    bottom, ground = min(low, 0) - below * h, (low, low + relief)
    coarsen = np.linspace(low, bottom, count + 4)[1 : count + 1].tolist()
    mesh = sw4_mesh.mesh_within(np.multiply(cells, 8).tolist(), h, bottom, ground, coarsen, None)
    if not any(mesh.lacking):
        sides, step = np.multiply(mesh.cells, mesh.coarsest), mesh.coarsest
        check_sw4(sides, mesh.depth, step, mesh.absorbing, *mesh[2:5], ground)
        assert mesh.depth < -bottom
        assert all(a >= -b - 1e-6 for a, b in zip(mesh.refinements, coarsen, strict=False))


@pytest.mark.parametrize("kind", ["sfile", "rfile"])
def test_sw4_has_room_for_its_absorbing_layers_in_a_small_grid(tmp_path, kind):
    grid = cvm.Grid((X0, X0 + 8000), (Y0, Y0 + 8000), (-8000, 1000), 200)
    _, text, summary = exported(tmp_path, f"sw4-{kind}", grid=grid, coarsen=[-2000, -5000])
    assert check_sw4_lines(text, (400, 400)) == []
    assert "the file is coarser below -2000 m, but SW4's mesh is not" in summary
    found = numbers(
        r"interior: x (\d+) to (\d+), y (\d+) to (\d+), down to the elevation (\S+)", summary
    )
    np.testing.assert_allclose(found, [X0 + 3200, X0 + 4800, Y0 + 3200, Y0 + 4800, -4800], 0, 3)


def test_coarsen_refines_the_mesh_and_bounds_the_frequency(tmp_path):
    model, grid = (
        small_basin(q=None, topography=400),
        replace(GRID, spacing=400, x=(X0, X0 + 4800), y=(Y0, Y0 + 4800)),
    )
    grid = offered(exported(tmp_path, "sw4-sfile", model, grid, coarsen=[-200])[2])
    files, text, summary = exported(tmp_path, "sw4-sfile", model, grid, coarsen=[-200])
    _, top, grids = read.sfile(files[0])
    (level,) = check_sw4_lines(text, (top.min(), top.max()))
    assert f"the mesh is of 800 m below the elevation {-level:g} m, and not -200 m" in summary
    z, vs = grids[1][2], grids[1][4]
    assert vs.min() < 0.8 * vs[z > level].min()  # slow rock in the coarse file, but the fine mesh
    least = min(grids[0][4].min() / 400, vs[z > level].min() / 800)
    assert f"highest frequency: {least / 8:.3g} Hz" in summary
    summary = exported(tmp_path, "sw4-sfile", UNIFORM, grid, coarsen=[-200])[2]
    assert "highest frequency: 0.469 Hz, at 8 points of 800 m" in summary


@pytest.mark.parametrize(("bottom", "order"), [(-7400, 2), (-9000, 2), (-17_000, 3)])
def test_sw4_does_not_fold_under_mountains(tmp_path, bottom, order):
    model = cvm.Model(SOUTH, mountains, basement=cvm.Material(6000.0))
    grid = cvm.Grid((X0 - 9000, X0 + 9000), (Y0, Y0 + 7600), (bottom, 5000), (200, 200, 1000))
    files, text, _ = exported(tmp_path, "sw4-sfile", model, replace(grid, z=(bottom, 5000)))
    top = read.sfile(files[0])[1]
    check_sw4_lines(text, (top.min(), top.max()))
    assert f"order={order}" in text


@pytest.mark.parametrize("format", ["sw4-sfile", "openswpc"])
def test_a_grid_that_cannot_run_is_told_with_one_that_can(tmp_path, format):
    grid = cvm.Grid((X0, X0 + 4000), (Y0, Y0 + 4000), (-1200, 400), 400)
    summary = exported(tmp_path, format, grid=grid)[2]
    assert "usable interior: none" in summary
    assert "usable interior: x " in exported(tmp_path, format, grid=offered(summary))[2]
    with pytest.raises(cvm.InputError, match="cannot run this grid.*nearest grid"):
        cvm.export(UNIFORM, grid, tmp_path / "run", format, sources=SOURCE, stations=STATIONS)


@pytest.mark.parametrize("azimuth", [0, 130])
def test_the_nodes_of_sw4_lie_just_past_those_of_the_file(tmp_path, azimuth):
    files, text, _ = exported(tmp_path, "sw4-sfile", grid=replace(GRID, azimuth=azimuth))
    lon, lat, meridian = numbers(r"lon=(\S+) lat=(\S+) .* lon_p=(\S+)", text)
    wanted = read.sw4_to_map(*read.sfile(files[0])[0], meridian, SOUTH, 100.01, 100.01)
    found = read.sw4_to_map(lon, lat, azimuth, meridian, SOUTH, 0, 0)
    np.testing.assert_allclose(found, wanted, 0, 0.001)


def test_no_line_is_longer_than_sw4_can_read(tmp_path):
    for title in ("synthetic " * 60, "合成" * 200):
        model = cvm.Model(SOUTH, 400, basement=UNIFORM.basement, title=title)
        text = exported(tmp_path, "sw4-sfile", model, replace(GRID, spacing=400))[1]
        assert max(len(line.encode()) for line in text.splitlines()) < 255
        assert text.count(title[:2]) >= 60


def test_the_surface_vs_of_an_rfile_is_as_stated_and_the_remedy_works(tmp_path):
    rock = cvm.Material(
        cvm.DepthTable([0, 150, 9000], [900, 3000, 5000]), cvm.Relation.ratio(3), 2000
    )
    model, grid = (
        cvm.Model(SOUTH, hills, basement=rock),
        replace(GRID, z=(-400, 500), spacing=(200, 200, 100)),
    )

    def errors(grid):
        files, _, summary = exported(tmp_path, "sw4-rfile", model, grid)
        _, top, [(_, _, z, _, vs, _)] = read.rfile(files[0])
        found = [np.interp(-top[at], z[at], vs[at]) for at in np.ndindex(top.shape)]
        return 100 * (np.array(found) / 300 - 1), summary

    found, summary = errors(grid)
    stated = numbers(r"median (\S+)%, and by (\S+)% to (\S+)%", summary)
    np.testing.assert_allclose(stated, np.percentile(found, [50, 0, 100]), 0, 0.51)
    assert stated[0] > 20
    (step,) = numbers(r"A dz of (\S+) m would bring 95% of them within 10%. An sfile", summary)
    for dz, is_enough in [(step, True), (2 * step, False)]:
        assert (
            np.quantile(errors(replace(grid, spacing=(200, 200, dz)))[0], 0.95) <= 10
        ) == is_enough
    assert (
        "surface Vs: the solver's is the model's,"
        in exported(tmp_path, "sw4-sfile", model, grid)[2]
    )


def test_the_surface_vs_of_specfem3d_is_as_stated(tmp_path):
    """At the points of its elements, whose tops cut through the hills."""
    soil = cvm.Unit("soil", thickness=60, material=cvm.Material(1500.0, 400.0, 1900.0))
    model = cvm.Model(SOUTH, hills, [soil], UNIFORM.basement)
    grid = cvm.Grid((X0, X0 + 4000), (Y0, Y0 + 3200), (-400, 600), 200)
    files, _, summary = exported(tmp_path, "specfem3d", model, grid)
    x, y, z, _, vs, _ = read.tomography(files[0])
    axes = [np.unique(own) for own in (z, y, x)]
    in_file = RegularGridInterpolator(axes, vs.reshape([len(own) for own in axes]))
    corners = axes[1][::4], axes[2][::4]
    top = RegularGridInterpolator(corners, hills(corners[1], corners[0][:, None]))
    y, x = np.meshgrid(
        *(own[:-1, None] + 400 * np.array([0, 0.34535, 1, 1.65465]) for own in corners)
    )
    found = 100 * (in_file((top((y, x)), y, x)) / 400 - 1)
    stated = numbers(r"median (\S+)%, and by (\S+)% to (\S+)%", summary)
    np.testing.assert_allclose(stated, np.percentile(found, [50, 0, 100]), 0, 0.6)
    assert stated[2] > 200


@pytest.mark.parametrize(
    ("format", "options", "words"),
    [
        ("awp", {}, "is the model's, at each"),
        ("awp", {"datum": 300}, r"median \+17%.*lies at the datum"),
        ("emod3d", {}, r"median \+8%"),
        ("nonlinloc", {}, r"median \+8%"),
        ("openswpc", {}, r"median \+8%"),
        ("seissol", {"min_vs": 700}, "is the model's after min_vs"),
    ],
)
def test_the_surface_vs_of_the_others(tmp_path, format, options, words):
    rock = cvm.Material(cvm.Gradient(1200, 2), cvm.Relation.ratio(2), 2000)
    model, grid = cvm.Model(SOUTH, 400, basement=rock), replace(GRID, z=(-500, 400))
    assert re.search(
        f"surface Vs: .*{words}", exported(tmp_path, format, model, grid, **options)[2]
    )


def stable_step(widths, shear, vp, vs):
    """Of a lattice of sheared elements of degree 4, from the largest eigenvalue of one."""
    nodes, weights = (
        np.array([-1, -((3 / 7) ** 0.5), 0, (3 / 7) ** 0.5, 1]),
        np.array([9, 49, 64, 49, 9]) / 90,
    )
    powers = np.vander(nodes, increasing=True)
    slope = np.c_[np.zeros(5), powers[:, :-1] * np.arange(1, 5)] @ np.linalg.inv(powers)
    one = np.eye(5)
    along = [
        np.kron(np.kron(a, b), c)
        for a, b, c in [(slope, one, one), (one, slope, one), (one, one, slope)]
    ]
    d = [2 * own / width for own, width in zip(along, widths, strict=True)]
    d[0] = d[0] - shear * d[2]
    mass = np.einsum("i,j,k->ijk", weights, weights, weights).ravel()
    pair = [[a.T * mass @ b for b in d] for a in d]
    both = sum(pair[k][k] for k in range(3))
    stiffness = np.block(
        [
            [
                (vp**2 - 2 * vs**2) * pair[i][j] + vs**2 * (pair[j][i] + (i == j) * both)
                for j in range(3)
            ]
            for i in range(3)
        ]
    )
    root = np.sqrt(np.tile(mass, 3))
    return 2 / np.sqrt(np.linalg.eigvalsh(stiffness / root / root[:, None]).max())


@pytest.mark.parametrize(("slope", "vs"), [(0, 3000), (0, 1000), (0.3, 3000), (0.9, 1500)])
def test_the_time_step_of_specfem3d_is_stable_and_not_wasteful(tmp_path, slope, vs):
    model = cvm.Model(SOUTH, lambda x, y: slope * (x - X0), basement=cvm.Material(VP, vs, 2500.0))
    grid = cvm.Grid((X0, X0 + 3200), (Y0, Y0 + 1600), (-1600, 3000), 200)
    _, text, summary = exported(tmp_path, "specfem3d", model, grid)
    step, layers = numbers(r"(?s)\nDT = (\S+).*\n1 4 1 2 1 (\d+) -1\n", text)
    limit = stable_step([800, 800, 1600 / layers], slope, VP, vs)
    assert 0.5 * limit < step < limit
    assert f"stable time step: {step:g} s" in summary


def test_the_lines_of_specfem_can_be_pasted(tmp_path):
    files, text, _ = exported(tmp_path, "specfem3d", ranks=6)
    layers = int(files[2].read_text().split()[-1])
    mesher = re.findall(r"^(\w+) = ", text.split("Mesh_Par_file")[1], re.M)
    order = "CAVITY_FILE NEX_XI NEX_ETA NPROC_XI NPROC_ETA USE_REGULAR_MESH NDOUBLINGS"
    assert (mesher[8:15], len(mesher)) == (order.split(), 25)
    assert "NEX_XI = 10\nNEX_ETA = 12\nNPROC_XI = 2\nNPROC_ETA = 3\n" in text
    assert "\nNPROC = 6\n" in text
    assert f"NREGIONS = 1\n1 10 1 12 1 {layers} -1\n" in text
    files, text, _ = exported(tmp_path, "specfem2d", ranks=3)
    assert files[1].read_text().split()[-1] == str(layers) == "10"
    assert re.search(r"(?s)NPROC = 3\nDT = 0.0\d+\n.*nx = 10\n.*nbregions = 1\n1 10 1 10 1\n", text)


@given(st.floats(0.01, 200))
def test_a_band_of_attenuation_holds_the_frequencies_of_the_run(frequency):
    for band in (
        limits.band_below(frequency),
        *(limits.band_about(frequency, n) for n in (10, 50)),
    ):
        assert band.low <= 1.01 * frequency / 20 and band.high >= 0.99 * frequency
        assert band.low <= band.reference <= band.high
        assert band.reference == 1 or not 2 <= frequency <= 10


def test_the_band_follows_the_grid(tmp_path):
    model = cvm.Model(SOUTH, 400, basement=UNIFORM.basement, q=50)
    assert "phasefreq=1 maxfreq=3.75\n" in exported(tmp_path, "sw4-sfile", model)[1]
    assert "phasefreq=0.5 maxfreq=0.5\n" in exported(tmp_path, "sw4-sfile", model, frequency=0.1)[1]
    periods = numbers(
        r"MIN_ATT\w+ = (\S+)\nMAX_ATT\w+ = (\S+)", exported(tmp_path, "specfem3d", model)[1]
    )
    np.testing.assert_allclose(periods, [1 / 6, 100 / 6], 1e-5)


def test_nonlinloc_tells_of_a_top_below_the_ground(tmp_path):
    model = cvm.Model(SOUTH, hills, basement=UNIFORM.basement)
    with pytest.warns(cvm.BasinCVMWarning, match="top is below the ground"):
        summary = exported(tmp_path, "nonlinloc", model, replace(GRID, z=(-500, 300)))[2]
    assert "top is below" not in exported(tmp_path, "nonlinloc", model, offered(summary))[2]


@pytest.mark.parametrize(
    ("code", "x", "y", "line"),
    [
        (27700, 530e3, 180e3, "Airy 49.000000 -2.000000 0.0 1 400000 0.9996012717"),
        (31467, 3.48e6, 5.43e6, "Bessel 0.000000 9.000000 0.0 1 3500000 1.0"),
        (20255, 32e4, 581e4, "Australian 0.000000 147.000000"),
        (21037, 25e4, 985e4, "Clarke-1880 0.000000 39.000000"),
    ],
)
def test_nonlinloc_takes_each_ellipsoid_that_it_knows(tmp_path, code, x, y, line):
    model, grid = (
        cvm.Model(code, 0, basement=UNIFORM.basement),
        cvm.Grid((x, x + 400), (y, y + 400), (-400, 0), 100),
    )
    with pytest.warns(cvm.BasinCVMWarning, match="give stations in"):
        assert f"TRANS TRANS_MERC {line}" in exported(tmp_path, "nonlinloc", model, grid)[1]
    with pytest.raises(cvm.InputError, match="cannot reproduce"):  # Airy's, modified
        exported(
            tmp_path,
            "nonlinloc",
            cvm.Model(29903, 0, basement=UNIFORM.basement),
            replace(grid, x=(2e5, 2.1e5), y=(2e5, 2.1e5)),
        )


@pytest.mark.parametrize(
    ("q", "lines", "words"),
    [
        (None, "qsfrac=50\nqpfrac=100\nqpqs_factor=2\n", "the model has no Q"),
        ("linear", "qsfrac=50\nqpfrac=100\n", "is given the model's Qs of 50 Vs"),
        (90, "qsfrac=30\nqpfrac=60\n", "is given the model's Qs of 30 Vs"),
    ],
)
def test_emod3d_is_given_its_q(tmp_path, q, lines, words):
    model = cvm.Model(SOUTH, 400, basement=UNIFORM.basement, q=q)
    _, text, summary = exported(tmp_path, "emod3d", model, replace(GRID, spacing=400))
    assert lines in text and words in summary


def test_emod3d_tells_of_a_q_that_does_not_follow_vs(tmp_path):
    summary = exported(tmp_path, "emod3d", small_basin(q=90), replace(GRID, spacing=400))[2]
    assert re.search(
        r"Qs is 3\d.* to [56]\d.* times Vs, but the solver is given the medians", summary
    )


def test_awp_is_given_its_ranks_its_band_and_its_step(tmp_path):
    _, text, summary = exported(tmp_path, "awp", ranks=4)
    assert "--PX=2 --PY=2 --DT=0.0094 --FL=0.02 --FH=50 --FP=1\n" in text
    assert "give the grid 256 levels, or compile it with 1" in summary
    assert "usable interior: none" in summary
    with pytest.raises(cvm.InputError, match="even NX and NY") as error:
        exported(tmp_path, "awp", ranks=9)
    grid = replace(offered(str(error.value)), z=(-25_000, 600))
    _, text, summary = exported(tmp_path, "awp", grid=grid, ranks=9)
    assert "--NX 42 --NY 48 --NZ 256" in text and "--PX=3 --PY=3" in text
    assert "BLOCK_SIZE_Z" not in summary
    assert (
        f"interior: x {X0:.0f} to {X0 + 200:.0f}, y {Y0:.0f} to {Y0 + 800:.0f}, down to 23600 m"
        in summary
    )
    assert "even NX and NY" in exported(tmp_path, "awp", grid=replace(GRID, x=(X0, X0 + 300)))[2]
