"""Synthetic earthquakes and stations, and the closed forms that a solver should give."""

import os
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from pyproj import Geod, Transformer

import basincvm as cvm

# At 60 S and 2.7 degrees from the central meridian, grid north is 2.3 degrees from true north.
SOUTH, X0, Y0 = "EPSG:32756", 350_000.0, 3_345_000.0
VP, VS, RHO = 5200.0, 3000.0, 2600.0
UNIFORM = cvm.Model(SOUTH, 400, basement=cvm.Material(VP, VS, RHO), title="synthetic half-space")
# North, east and down. No two parts are alike, and it has a trace.
TENSOR = 1e15 * np.array([[0.9, -0.55, 0.35], [-0.55, -0.3, 0.8], [0.35, 0.8, -0.15]])
PROGRAMS = {
    "sw4-sfile": "sw4",
    "sw4-rfile": "sw4",
    "specfem3d": "xspecfem3D",
    "specfem2d": "xspecfem2D",
    "nonlinloc": "NLLoc",
    "openswpc": "swpc_3d.x",
}
# Open MPI's: ranks talk through memory, and may be root's and share cores.
_MPI = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMP_NUM_THREADS": "1",
}


def need(*formats):
    for program in (PROGRAMS[format] for format in formats):
        if shutil.which(program) is None:
            pytest.skip(f"{program} is not on PATH")


def run(folder, *command):
    command = command or ("sh", "run.sh")
    done = subprocess.run(
        command, cwd=folder, env=os.environ | _MPI, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout


def table(crs, x, y, **columns):
    lon, lat = Transformer.from_crs(crs, 4326, always_xy=True).transform(
        np.ravel(x).tolist(), np.ravel(y).tolist()
    )
    return pd.DataFrame({"lon": lon, "lat": lat, **columns})


def source_at(crs, x, y, z, **columns):
    """With `TENSOR`, as a catalogue has it (Aki and Richards, box 4.4)."""
    (nn, ne, nd), (_, ee, ed), (_, _, dd) = TENSOR
    parts = {"mrr": dd, "mtt": nn, "mpp": ee, "mrt": nd, "mrp": -ed, "mtp": -ne}
    return table(crs, x, y, depth_km=-np.asarray(z) / 1000, **parts, **columns)


def stations_at(crs, x, y, **columns):
    return table(crs, x, y, station=[f"ST{n}" for n in range(np.size(x))], **columns)


def offsets(source, lon, lat, z):
    """Metres north, east and down from the first source, by geodesics."""
    start = (np.full(len(lon), source[key][0]) for key in ("lon", "lat"))
    azimuth, _, distance = Geod(ellps="WGS84").inv(*start, np.asarray(lon), np.asarray(lat))
    north, east = distance * np.array([np.cos(np.radians(azimuth)), np.sin(np.radians(azimuth))])
    return np.c_[north, east, -np.asarray(z) - 1000 * source.depth_km[0]]


def gaussian(frequency):
    """The moment rate whose spectrum is down to 4% at this frequency."""
    width = 2.5 / (2 * np.pi * frequency)
    return lambda t: np.exp(-((t / width) ** 2) / 2) / (width * np.sqrt(2 * np.pi))


def sine_cubed(frequency):
    """OpenSWPC's moment rate, with the deviation of that Gaussian."""
    length = 6.345 * 2.5 / (2 * np.pi * frequency)
    return lambda t: 3 * np.pi / (4 * length) * np.cos(np.pi * np.clip(t / length, -0.5, 0.5)) ** 3


def full_space(tensor, offset, time, rate, qs=np.inf, qp=None, reference=1):
    """Velocity (3, time) for a moment rate, by Aki and Richards' equation 4.29 in frequency.

    Q is constant (Kjartansson, 1979), and the velocities hold at the `reference` in Hz.
    """
    clock = 0.02 * np.arange(-512, 512)
    w = 2 * np.pi * np.fft.rfftfreq(len(clock), 0.02).clip(1e-4)
    powers = np.arctan(1 / np.array([[qp or 2 * qs], [qs]])) / np.pi
    a, b = (
        np.array([[VP], [VS]])
        * np.cos(np.pi * powers / 2)
        * (1j * w / (2 * np.pi * reference)) ** powers
    )
    r = np.linalg.norm(offset)
    g, p, s = offset / r, np.exp(-1j * w * r / a), np.exp(-1j * w * r / b)
    radial, turned, trace = g * (g @ tensor @ g), tensor @ g, g * np.trace(tensor)
    near = (s * (1 + 1j * w * r / b) - p * (1 + 1j * w * r / a)) / w**2
    terms = [
        (15 * radial - 3 * trace - 6 * turned, near / r**4),
        (6 * radial - trace - 2 * turned, p / (a * r) ** 2),
        (-(6 * radial - trace - 3 * turned), s / (b * r) ** 2),
        (radial, 1j * w * p / (a**3 * r)),
        (turned - radial, 1j * w * s / (b**3 * r)),
    ]
    spectra = sum(np.outer(*term) for term in terms) * np.fft.rfft(rate(clock)) / (4 * np.pi * RHO)
    traces = np.fft.irfft(spectra)
    return np.array([np.interp(time, clock, own - own[0]) for own in traces])


def misfit(found, true, axis=None):
    return np.sqrt(np.sum((found - true) ** 2, axis) / np.sum(true**2, axis))


def hills(x, y):
    return 300 + 0.02 * (x - X0) + 70 * np.sin((x - X0) / 1100) * np.cos((y - Y0) / 1500)


def mountains(x, y):
    """With 4.4 km of relief."""
    return 2700 + 2200 * np.tanh((X0 - x) / 4000) * (0.9 + 0.1 * np.cos((y - Y0) / 1500))


def bowl(x, y):
    return 600 - 1800 * np.exp(-(((x - X0 - 500) / 2600) ** 2) - ((y - Y0 + 200) / 1900) ** 2)


def small_basin(**options):
    fill = cvm.Unit("fill", bowl, cvm.Material(cvm.Gradient(2900, 0.8)))
    given = {"topography": hills, "q": "linear", "title": "synthetic basin"} | options
    return cvm.Model(SOUTH, units=[fill], basement=cvm.Material(4600.0), **given)


SOURCE = source_at(SOUTH, X0 - 1000, Y0 - 500, -1800)
STATIONS = stations_at(
    SOUTH, X0 + np.array([1500, 600, -1300, 0]), Y0 + np.array([900, -900, 700, 0])
)
