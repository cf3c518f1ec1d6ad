"""Which variable of a velocity model is which, and the forms of a 1-D model. All are synthetic."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import basincvm as cvm

VS = np.array([2.8, 3.5, 4.4])[:, None, None] + np.arange(6).reshape(2, 3) / 100
DIMS = ("depth", "lat", "lon")
COORDS = {"depth": ("depth", [0, 10, 40], {"units": "km"}), "lat": [30, 31], "lon": [103, 104, 105]}


def dataset(**variables):
    return xr.Dataset({name: (DIMS, values) for name, values in variables.items()}, COORDS)


@pytest.mark.parametrize(
    "variables",
    [
        {"vs_mean": VS, "vs_std": VS / 20},
        {"vs_std": VS / 20, "vs": VS, "vs_ref": VS * 1.1, "vs_smooth": VS * 1.2},
        {"Vs_kms": VS, "vp_vs": 0 * VS + 1.75, "vs_pert": VS / 9},
    ],
    ids=lambda variables: " ".join(variables),
)
def test_a_name_counts_as_a_whole(variables):
    data = dataset(**variables)
    for source in (data, data.to_dataframe().reset_index()):
        volume = cvm.read_volume(source)
        np.testing.assert_allclose(volume.vs, 1000 * VS[::-1], rtol=1e-6)
        assert volume.vp is None


def test_two_names_that_could_be_vs_are_a_question():
    data = dataset(vs_2019=VS * 1.1, vs_2021=VS)
    with pytest.raises(cvm.InputError, match=r"could each be vs; choose with columns=\{'vs'"):
        cvm.read_volume(data)
    assert cvm.read_volume(data, columns={"vs": "vs_2021"}).vs[-1, 0, 0] == 2800
    with pytest.warns(cvm.BasinCVMWarning, match="'vs_2021' is taken to be vs"):
        cvm.read_volume(data[["vs_2021"]])
    with pytest.raises(cvm.InputError, match="no vp or vs"):
        cvm.read_volume(dataset(vs_std=VS / 20))


def test_maps_beside_the_axes_do_not_displace_them():
    lon, lat = np.meshgrid(COORDS["lon"], COORDS["lat"])
    maps = {"easting": 9e4 * lon + 300 * lat**2, "northing": 11e4 * lat, "depth_moho": lon / 3}
    data = dataset(vs=VS).assign_coords({name: (DIMS[1:], own) for name, own in maps.items()})
    volume = cvm.read_volume(data)
    assert (volume.crs.to_epsg(), volume.x.tolist()) == (4326, COORDS["lon"])
    assert volume.z.tolist() == [-40e3, -10e3, 0]


@pytest.mark.parametrize("levels", [[0, 4, 38], [0, 0.5, 2], [-2, 4, 38]])
def test_a_z_that_is_a_depth_is_a_question(write, levels):
    rows = "".join(f"{z} {vs}\n" for z, vs in zip(levels, VS[:, 0, 0], strict=True))
    data = dataset(vs=VS).rename(depth="z").assign_coords(z=levels)
    for source in (write("a.txt", "z vs\n" + rows), data):
        with pytest.raises(cvm.InputError, match="positive='up' or 'down'"):
            cvm.read_volume(source, unit="km")
        volume = cvm.read_volume(source, unit="km", positive="down")
        assert (volume.z[0], volume.vs[0].ravel()[0]) == (-1000 * levels[-1], 4400)


MODEL96 = "MODEL.01\nSynthetic\nISOTROPIC\nKGS\nFLAT EARTH\n1-D\nCONSTANT VELOCITY\n" + "LINE\n" * 4
LAYERS = {
    "a.mod": MODEL96 + "H VP VS RHO QP\n2 4.8 2.8 2.4 0\n10 6 3.5 2.7 0\n5 8 4.4 3.3 0\n",
    "thick.txt": "# thick(km) vp vs\n2 4.8 2.8\n10 6 3.5\n0 8 4.4\n",
    "metres.csv": "Thickness (m),Vs (m/s)\n2000,2800\n10000,3500\n,4400\n",
    "tops.csv": "Top (km),Vs\n0,2.8\n2,3.5\n12,4.4\n",
    "bases.csv": "top_km,bottom_km,vs\n0,2,2.8\n2,12,3.5\n12,90,4.4\n",
    "a.nd": "0 4.8 2.8 2.4\n2 4.8 2.8 2.4\n2 6 3.5 2.7 99 50\n12 6 3.5 2.7\nmantle\n12 8 4.4 3.3\n"
    "90 8 4.4 3.3\n",
    "a.tvel": "P 1 2\nS 1 2\n0 4.8 2.8 2.4\n2 4.8 2.8 2.4\n2 6 3.5 2.7\n12 6 3.5 2.7\n"
    "12 8 4.4 3.3\n2890 8 4.4 3.3\n2890 8 0 9.9\n5150 10 0 12\n",
}


@pytest.mark.parametrize("name", LAYERS)
def test_each_form_of_a_layered_model(write, name):
    model = cvm.Model("EPSG:32648", 0, [], cvm.read_volume(write(name, LAYERS[name])))
    depths = [10, 1990, 2010, 11990, 12010, 80e3]
    found = model.query(4e5, 34e5, depth=depths).vs
    np.testing.assert_allclose(found, np.repeat([2800, 3500, 4400], 2), rtol=1e-6)


def test_the_remedies_for_a_1d_table(write):
    path = write("a.txt", "2 2.8\n10 3.5\n30 4.4\n")
    with pytest.raises(cvm.InputError, match=r"columns=\{'thickness': 1, 'vs': 2\}"):
        cvm.read_volume(path)
    volume = cvm.read_volume(path, columns={"thickness": 1, "vs": 2}, unit="km")
    assert np.unique(volume.z).tolist() == [-42e3, -12e3, -2e3, 0]
    path = write("a.txt", "depth vp vs\n0 1.5 0\n2 6 3.5\n9 7 4\n")
    with pytest.raises(cvm.InputError, match="give null=0"):
        cvm.read_volume(path, unit="km")
    np.testing.assert_array_equal(cvm.read_volume(path, unit="km", null=0).vs, [4000, 3500, np.nan])


@pytest.mark.parametrize("name", ["prem.nd", "iasp91.tvel"])
def test_the_earth_models_that_obspy_ships(name):
    taup = pytest.importorskip("obspy.taup.velocity_model")
    path = Path(taup.__file__).with_name("data") / name
    theirs, ours = taup.VelocityModel.read_velocity_file(str(path)), cvm.read_volume(path)
    depths = np.array([5.0, 30, 300, 1000, 2500])
    found = np.interp(-1000 * depths, ours.z, ours.vs)
    np.testing.assert_allclose(found, 1000 * theirs.evaluate_below(depths, "s"), rtol=1e-6)
