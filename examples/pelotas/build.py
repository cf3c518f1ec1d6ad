"""Invert a real gravity profile across the Pelotas Basin, off Brazil, for its basement."""

import argparse
from pathlib import Path

import numpy as np

import basincvm as cvm
from basincvm.calibrate import Section, gravity

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("data", type=Path, help="holds gravity/")
parser.add_argument("--output", type=Path, default=Path(__file__).parent / "output")
options = parser.parse_args()


def read(name):
    return np.loadtxt(options.data / "gravity" / f"{name}.txt")


x, sea_bed, mgal = (
    (np.arange(149) + 0.5) * 383e3 / 149,
    read("etopo1-pelotas"),
    read("pelotas-profile-gz"),
)
volcanics, basement, moho = (
    -read(f"pelotas-profile-interpreted-{name}-surface") for name in ("toi", "basement", "moho")
)
volcanics = np.minimum(volcanics, sea_bed)
basement = np.minimum(basement, volcanics)  # the published surfaces cross by up to a few metres
bases = {"water": sea_bed, "sediment": volcanics, "volcanics": basement, "crust": moho}
# Velocities play no part.
theirs = Section(
    {name: (x, z) for name, z in bases.items()},
    vp=[1500, 3000, 6000, 6400, 8000],
    vs=[0, 1500, 3400, 3700, 4500],
    rho=[1030, 2350, 2855, 2870, 3240],
)
# Layers are uniform, so the denser oceanic crust beyond 350 km is taken out of the data.
ocean = [
    (350e3, basement[x > 350e3].mean()),
    (1e8, basement[-1]),
    (1e8, moho[-1]),
    (350e3, moho[x > 350e3].mean()),
]
stations = gravity.Stations(x, mgal - gravity.polygon_anomaly(ocean, 15, x, 150), 2.0, z=150)
left = gravity.anomaly(theirs, x, 150) - stations.mgal
print(f"the authors' section misfits by {left.std():.1f} mGal")

# The start knows the sea bed, the Moho and six depths to the basement, and nothing else.
known, nodes = read("pelotas-profile-basement-known-depths"), x[::4]
floor = np.interp(nodes, known[:, 0], -known[:, 1])
top = np.maximum(floor, np.interp(nodes, x, sea_bed) - 4000)
result = gravity.invert(
    theirs.replace(bases={"sediment": (nodes, top), "volcanics": (nodes, floor)}),
    stations,
    ties={"volcanics": [(at, -depth, 100) for at, depth in known]},
    fixed=["rho", "water.z", "crust.z"],
    prior={"z": 3000},
    correlation_length=50e3,
    shift=True,
)
print(result)
for name, label in {"volcanics": "basement", "sediment": "base of the light sediment"}.items():
    before, after = (own.bases[name](x) - bases[name] for own in (result.start, result.section))
    print(
        f"{label}: {np.sqrt(np.mean(after**2)):.0f} m RMS from the authors' (at the start "
        f"{np.sqrt(np.mean(before**2)):.0f}); mean posterior error {result.std[name].mean():.0f}"
    )
options.output.mkdir(parents=True, exist_ok=True)
axes = cvm.plot.gravity_fit(result, {"Bastos and Oliveira": theirs})
axes[0].figure.savefig(options.output / "pelotas.png", dpi=100)
