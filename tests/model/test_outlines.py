"""How an outline was digitised does not change the base that is kriged within it."""

import numpy as np
import pytest
import shapely

import basincvm as cvm
from basincvm.surfaces.extent import extent_of

CENTRE = np.array([400e3, 3400e3])


def bowl(seed):
    """A synthetic basin: its outline, 15 to 80 wells, and places at which to look."""
    rng = np.random.default_rng(seed)

    def places(angle, share):
        radius = share * 10e3 * (1 + 0.15 * np.sin(2 * angle + seed) + 0.1 * np.cos(3 * angle))
        return CENTRE + np.c_[1.4 * radius * np.cos(angle), radius * np.sin(angle)]

    count = (15, 30, 80)[seed % 3]
    share = np.sqrt(rng.uniform(0, 0.8, count))
    wells = places(rng.uniform(0, 2 * np.pi, count), share)
    relief = np.cos(wells @ rng.normal(0, 1 / 4000, (2, 30)) + rng.uniform(0, 7, 30)).sum(axis=1)
    picks = cvm.Picks(*wells.T, (share**2 - 1) * (1200 + 60 * relief), 2)
    ring = places(np.linspace(0, 2 * np.pi, 40, endpoint=False), 1)
    return ring, picks, places(rng.uniform(0, 2 * np.pi, 300), rng.uniform(0, 0.8, 300)).T


def base_within(ring, picks):
    unit, rock = cvm.Unit("fill", picks, cvm.Material(vp=2500)), cvm.Material(vp=6000)
    model = cvm.Model("EPSG:32611", 0, [unit], rock, outline=cvm.Line(*ring.T))
    return model.surfaces["fill"]


@pytest.mark.filterwarnings("ignore:.*look like blunders")
@pytest.mark.parametrize("seed", range(6))
def test_another_first_vertex_changes_nothing_and_a_small_edit_little(seed):
    ring, picks, at = bowl(seed)
    base, edited = base_within(ring, picks), ring.copy()
    edited[7] += 10
    turned = base_within(np.roll(ring, 11, axis=0)[::-1], picks)
    np.testing.assert_allclose(turned(*at), base(*at), atol=0.01)
    for other in (base_within(edited, picks), base_within(ring + 2, picks)):
        assert (np.abs(other(*at) - base(*at)) < 0.3 * base.std(*at)).all()
        np.testing.assert_allclose(other.std(*at), base.std(*at), rtol=0.1)


@pytest.mark.parametrize(
    "corners",
    [
        [(0, 0), (16384, 0), (16384, 8192), (0, 8192)],  # along round numbers
        [(0, 0), (9000, 9000), (0, 18000), (-9000, 9000)],  # through the lattice's nodes
        [(0, 0), (30, 2), (7, 55)],
    ],
)
def test_the_points_lie_on_the_outline_apart_and_leave_no_gap(corners):
    ring = shapely.LinearRing(CENTRE + corners)
    extent = extent_of([cvm.Line(*(CENTRE + corners).T)], [], np.empty((0, 2)), 30)
    points = shapely.points(extent.along_edge(200))
    assert shapely.distance(points, ring).max() < 0.002
    along = np.sort(shapely.line_locate_point(ring, points))
    steps = np.diff(along, append=along[0] + ring.length) / (ring.length / 200)
    assert 0.03 < steps.min() <= steps.max() < 4
