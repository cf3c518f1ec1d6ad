"""The bedrock under Brussels, from ten boreholes and the H/V peaks, tested at the other 58."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import basincvm as cvm
from basincvm.calibrate import hv

CRS, KNOWN = "EPSG:31370", 10


def calibrated(every: pd.DataFrame, known: pd.DataFrame) -> tuple[hv.VsFit, hv.Update]:
    """Only the `known` boreholes give their depths. Both velocities are round guesses."""
    ground = cvm.Picks(every.x, every.y, every.ground, 0.1, well=every.site)
    tops = cvm.Picks(known.x, known.y, known.ground - known.thickness, 0.5, well=known.site)
    cover = cvm.Unit("cover", tops, cvm.Material(vs=300))
    start = cvm.Model(CRS, ground, [cover], cvm.Material(vs=2500), fill="extend", title="Brussels")
    sites = [
        hv.Site(row.x, row.y, 1 / row.f0, peak_error=row.f0_error / row.f0, name=row.site)
        for row in every.itertuples()
    ]
    fit = hv.fit_vs(start, sites, "basement")
    return fit, hv.update(start.with_materials(fit.materials), sites, "basement")


def at_blind(blind: pd.DataFrame, known: pd.DataFrame, result: hv.Update) -> pd.DataFrame:
    """The thickness of the cover by each method, and the sigma of those that have one."""
    table = blind.set_index("site")
    law = np.polyfit(np.log(known.f0), np.log(known.thickness), 1)
    table["power law"] = np.exp(np.polyval(law, np.log(table.f0)))
    for name, model in {"start": result.start, "map": result.model}.items():
        table[name] = table.ground - model.surfaces["cover"](table.x, table.y)
        table[f"{name} sigma"] = model.surfaces["cover"].std(table.x, table.y)
    picks = result.picks["cover"]
    picked = pd.DataFrame({"z": picks.z, "picks sigma": picks.sigma}, [picks.x, picks.y])
    table = table.join(picked, on=["x", "y"])
    return table.assign(picks=table.ground - table.z)


def scores(table: pd.DataFrame) -> dict[str, float]:
    found = {}
    for name in ("power law", "start", "picks", "map"):
        error = (table[name] - table.thickness).dropna()
        found[f"{name}, m"] = np.sqrt(np.mean(error**2))
        if f"{name} sigma" in table:
            found[f"{name}, %"] = 100 * np.mean(
                error.abs() < 2 * table[f"{name} sigma"][error.index]
            )
    return found | {"sites picked": table.picks.count()}


def draw(table: pd.DataFrame, known: pd.DataFrame, result: hv.Update, path: Path) -> None:
    figure = Figure(figsize=(13, 9.5), layout="constrained")
    ax = figure.subplot_mosaic("ab;cc", height_ratios=[2, 1])
    grid = cvm.Grid((138e3, 158e3), (155e3, 178e3), (-160, 140), (200, 200, 5))
    cvm.plot.map(result.model.horizons(grid).base_cover, ax=ax["a"])
    ax["a"].plot(table.x / 1000, table.y / 1000, "k.", label="H/V only")
    ax["a"].plot(known.x / 1000, known.y / 1000, "w^", markeredgecolor="k", label="borehole")
    ax["a"].legend(loc="upper left")
    ax["b"].axline((0, 0), slope=1, color="0.6")
    ax["b"].errorbar(
        table.thickness, table["map"], 2 * table["map sigma"], fmt="o", ms=4, label="map, 2 sigma"
    )
    ax["b"].plot(table.thickness, table["power law"], "x", label="power law")
    ax["b"].set(xlabel="Cover in the blind boreholes (m)", ylabel="Predicted (m)", aspect=1)
    ax["b"].legend()
    cvm.plot.section(result.model, [(145e3, 156e3), (152e3, 177e3)], grid.z, "vs", ax=ax["c"])
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds brussels/boreholes.csv")
    parser.add_argument("--output", type=Path, default=Path(__file__).parent / "output")
    parser.add_argument("--splits", type=int, default=10, help="random choices of ten boreholes")
    parser.add_argument("--seed", type=int, default=0, help="of the first")
    options = parser.parse_args()
    every, rows = pd.read_csv(options.data / "brussels" / "boreholes.csv"), {}
    for seed in range(options.seed, options.seed + options.splits):
        known = every.iloc[np.random.default_rng(seed).choice(len(every), KNOWN, replace=False)]
        fit, result = calibrated(every, known)
        rows[seed] = scores(table := at_blind(every.drop(known.index), known, result))
        if seed == options.seed:
            print(fit, result, sep="\n")
            cvm.write_picks(options.output / "hv_picks.csv", result.picks)
            result.model.save(options.output / "brussels.cvm")
            draw(table, known, result, options.output / "brussels.png")
    summary = pd.DataFrame(rows).T.rename_axis("split")
    summary.loc["mean"] = summary.mean()
    print("At the blind boreholes: the RMS error, and the share within 2 sigma")
    print(summary.round(1).to_string())


if __name__ == "__main__":
    main()
