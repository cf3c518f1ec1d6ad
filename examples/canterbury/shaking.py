"""The ground-motion relations against recorded PGA, with the basin of this example."""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from build import make_model
from matplotlib.figure import Figure

import basincvm as cvm
from basincvm import hazard

DARFIELD, KAIKOURA = "3366146", "2016p858000"
# The table has the plane on which Darfield began. This is the main one, the Greendale fault.
GREENDALE = cvm.Line([171.966, 172.081, 172.458], [-43.551, -43.592, -43.571], crs="EPSG:4326")


def residuals(model: cvm.Model, records: pd.DataFrame) -> pd.DataFrame:
    """Of one earthquake: ln(recorded / predicted) by each relation, source and basin term."""
    quake = records.iloc[0]
    length, width = 1000 * quake.LENGTH_km, 1000 * quake.WIDTH_km
    down = 1000 * (quake.HypDepth_km - quake.ZTOR_km) / np.sin(np.radians(quake.Dip)) / width
    along = 1.0 if quake.CuspID == KAIKOURA else 0.5  # it ran north-east from its hypocentre
    shape = quake.Strike, quake.Dip, length, width
    plane = hazard.Rupture(*shape, along=along, down=np.clip(down, 0, 1))
    ruptures = {"point": None, "rupture": GREENDALE if quake.CuspID == DARFIELD else plane}
    felt = cvm.Picks(records.StationLon, records.StationLat, records.PGA_Geomean, crs="EPSG:4326")
    source = {"epicentre": (quake.HypLon, quake.HypLat), "magnitude": quake.Mw, "crs": "EPSG:4326"}
    tables = []
    for relation in ("sichuan", "field-reverse" if quake.Mech == "R" else "field"):
        options = source | {"relation": relation, "unit": "paleogene"}
        found = {
            n: hazard.residuals(model, felt, rupture=r, **options) for n, r in ruptures.items()
        }
        found["table's Rjb"] = found["point"].assign(distance=1000 * records.Rjb_km.values)
        # The term is c d - 0.14, so without it a site is like one on a basin of average depth.
        neutral = 0.14 / np.diff(np.log(hazard.pga(6, 1e4, 400, [0, 1], relation))).item()
        for name, table in found.items():
            for term, depth in {"with": table.basin_depth, "without": neutral}.items():
                predicted = hazard.pga(quake.Mw, table.distance, table.vs30, depth, relation)
                table[term] = np.log(table.recorded / predicted)
            labels = {"relation": relation.partition("-")[0], "source": name, "event": quake.CuspID}
            tables.append(table.assign(theirs=1000 * records.Rjb_km.values, **labels))
    return pd.concat(tables)


def summary(table: pd.DataFrame) -> str:
    groups = table.groupby(["relation", "source"])[["with", "without"]]
    found = groups.agg(["mean", "std"]).rename(columns={"mean": "bias", "std": "scatter"})
    return found.to_string(float_format="{:+.2f}".format)


def draw(table: pd.DataFrame, path: Path) -> None:
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    own = table[(table.relation == "sichuan") & (table.source == "rupture")]
    left.plot(own.distance.clip(500) / 1000, own["with"], ".")
    left.set(xscale="log", xlabel="Joyner-Boore distance (km)", ylabel="ln(recorded / predicted)")
    right.plot(own.basin_depth, own["without"], ".")
    right.set_xlabel("Depth of the basement (m)")
    for ax, title in [(left, "With the basin term"), (right, "Without it")]:
        ax.axhline(0, color="0.5", linewidth=1)
        ax.set_title(title)
    figure.suptitle("The Sichuan relation in Canterbury, with finite ruptures")
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds the files listed in README.md")
    parser.add_argument("--output", type=Path, default=Path(__file__).parent / "output")
    options = parser.parse_args()
    inner = options.data / "canterbury"
    model = make_model(data := inner if inner.is_dir() else options.data)
    records = pd.read_csv(data / "strong_motion.csv")
    with warnings.catch_warnings():  # a few stations are softer than 180 m/s
        warnings.filterwarnings("ignore", ".*so the relation is extrapolated")
        table = pd.concat(residuals(model, own) for _, own in records.groupby("CuspID"))
    print(f"{len(records)} records of {records.CuspID.nunique()} earthquakes")
    print("ln(recorded / predicted), with and without the basin term", summary(table), sep="\n")
    print("Darfield alone", summary(table[table.event == DARFIELD]), sep="\n")
    own = table[table.source == "rupture"]
    apart = (own.distance - own.theirs).abs().median() / 1000
    print(f"Joyner-Boore distances differ from the table's by a median of {apart:.1f} km")
    options.output.mkdir(parents=True, exist_ok=True)
    draw(table, options.output / "shaking.png")


if __name__ == "__main__":
    main()
