import numpy as np
import pytest
from faulted_worlds import GRID, Plane, mesh_of, model_of
from worlds import X0, Y0

import basincvm as cvm

PLANE = Plane(9000, 8000, 70, 30)


def offset_mesh(level, rise, face=False, plane=PLANE):
    """A flat horizon in two sheets that end on the plane; with `face`, joined along it."""
    along = np.linspace(-30e3, 30e3, 7)[:, None]
    (x0, y0), (x1, y1) = plane.at(along, level), plane.at(along, level + rise)
    sin, cos = np.sin(np.radians(plane.azimuth)), np.cos(np.radians(plane.azimuth))
    out = np.linspace(0, 30e3, 5)
    x, y = (
        np.hstack([x0 - out[::-1] * sin, x1 + out * sin]),
        np.hstack([y0 - out[::-1] * cos, y1 + out * cos]),
    )
    mesh = mesh_of(x, y, level + rise * (np.arange(10) > 4) + 0 * x)
    spans = np.ptp(mesh.vertices[mesh.triangles, 2], axis=1) > 0
    return mesh if face else cvm.Mesh(mesh.vertices, mesh.triangles[~spans])


@pytest.mark.parametrize("with_fault", [False, True])
@pytest.mark.parametrize("face", [False, True])
@pytest.mark.parametrize("rise", [900, -700])
def test_overlaps_repeat_the_section_and_gaps_follow_the_fault(rise, face, with_fault):
    bases = [offset_mesh(level, rise, face) for level in (-1500, -2000)]
    model = model_of(bases, [PLANE.mesh()] * with_fault)
    x, y, z = np.random.default_rng(0).uniform([5e3, 0, -3000], [18e3, 16e3, 0], (40_000, 3)).T
    restored = z - rise * PLANE.above(x, y, z)
    found = model.query(X0 + x, Y0 + y, z)
    assert np.mean(found.unit == (restored < -1500).astype(int) + (restored < -2000)) > 0.9998
    assert ("bridged" in found.attrs["adjustments"]) == (rise < 0 and not face)
    if rise > 0:
        assert model.horizons(GRID).thickness_u1.max() == 2 * 500


def test_a_wide_flat_hole_is_no_fault_gap():
    x, y = np.meshgrid(X0 + np.linspace(0, 20e3, 11), Y0 + np.linspace(0, 16e3, 9))
    mesh = mesh_of(x, y, -900 - 0.01 * (x - X0))
    away = np.hypot(*(mesh.vertices[mesh.triangles].mean(axis=1)[:, :2] - [X0 + 1e4, Y0 + 8e3]).T)
    model = model_of([cvm.Mesh(mesh.vertices, mesh.triangles[away > 3000])], [])
    with pytest.raises(cvm.CoverageError, match="no data at x 410000"):
        model.query(X0 + 1e4, Y0 + 8e3, -5)


NO_REAL_CRS = pytest.mark.filterwarnings("ignore:100 m of .* on the ground here")


@pytest.fixture(scope="module")
def cloudspin(data):
    meshes = cvm.read_tsurf(data / "gocad/CloudSpin.ml")
    return [m for m in meshes if m.name.isupper()], [m for m in meshes if "fault" in m.name]


@NO_REAL_CRS
def test_cloudspin_builds_from_its_meshes(cloudspin):
    grid = cvm.Grid((1_600_500, 1_610_500), (-184_900, -170_300), (-9000, 0), (50, 50, 500))
    maps = model_of(*cloudspin).horizons(grid)
    assert maps.attrs["adjustments"].count("bridged") == 3
    assert 300 < maps.thickness_u2.median() < 900


@pytest.mark.filterwarnings("ignore:.*Forestgreen.* offsets nothing")
@NO_REAL_CRS
def test_cloudspin_is_kriged_better_with_its_faults(cloudspin):
    horizons, faults = cloudspin
    centres = horizons[2].vertices[horizons[2].triangles].mean(axis=1)
    centres = np.random.default_rng(0).permutation(centres)
    known, blind = cvm.Picks(*centres[:1000].T), centres[1000:].T
    errors = [model_of([known], f).surfaces["u0"](*blind[:2]) - blind[2] for f in (faults, [])]
    faulted, smooth = np.abs(errors).mean(axis=1)
    assert faulted < 0.6 * smooth
