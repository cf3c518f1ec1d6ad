"""Kriging on real well databases: how far one well moves a horizon elsewhere, what three blunders
cost, and what a deep horizon with few picks gains from the one above."""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from common import TINY, sized
from scipy.spatial import KDTree

import basincvm as cvm

USAGE = f"usage: python {sys.argv[0]} NORTHSEA_FOLDER ATHABASCA_FOLDER [stable|blunders|joint]"
NAMED = "00/10-21-071-14W4/0"  # moved release 1.0.0 by 16 standard deviations
PAIRS = [
    ("top_hordaland", "top_rogaland"),
    ("top_rogaland", "top_shetland"),
    ("top_shetland", "base_cretaceous"),
]


def picks_of(tops: pd.DataFrame) -> cvm.Picks:
    return cvm.Picks(tops.x, tops.y, tops.z, tops.get("sigma"), well=tops.well)


def rms(errors) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))


def moves(tops: pd.DataFrame) -> dict[str, float]:
    """The most, in standard deviations, over 50 km from a well that is left out and within 10 km
    of another. The wells are 12 at random, and the 4 that the others predict worst."""
    whole = cvm.krige(picks_of(tops))
    axes = (np.arange(own.min() - 1e4, own.max() + 1e4, 3000) for own in (tops.x, tops.y))
    x, y = (own.ravel() for own in np.meshgrid(*axes))
    near = KDTree(tops[["x", "y"]]).query(np.c_[x, y])[0] < 10e3
    x, y = x[near], y[near]
    level, std = whole(x, y), whole.std(x, y)

    def move(row: int) -> float:
        well, rest = tops.iloc[row], tops.drop(tops.index[row])
        far = np.hypot(x - well.x, y - well.y) > 50e3
        return (np.abs(cvm.krige(picks_of(rest))(x, y) - level) / std)[far].max()

    blind = cvm.cross_validate(whole)
    worst = (blind.mistie / blind["std"]).abs()[blind.blunder == ""].nlargest(sized(4, 1)).index
    some = np.random.default_rng(0).choice(len(tops), sized(12, 1), replace=False)
    some = [*some, *np.flatnonzero(tops.well == NAMED)]
    return {"any well": max(map(move, some)), "the worst wells": max(map(move, worst))}


def harm(tops: pd.DataFrame) -> dict[str, float]:
    """With three blunders over without, at blind wells over 30 km from them; the worst of 3 draws.
    They are a KB ten times too high, a level in feet, and a slip of 500 m."""
    ratios = []
    for seed in range(sized(3, 1)):
        shuffled = tops.sample(frac=1, random_state=seed)
        blind, known = shuffled[: len(tops) // 4], shuffled[len(tops) // 4 :]
        blind = blind[KDTree(known[:3][["x", "y"]]).query(blind[["x", "y"]])[0] > 30e3]
        z = known.z.to_numpy().copy()
        z[:3] = z[0] + 6129, z[1] / 0.3048, z[2] - 500
        clean, dirty = (cvm.krige(picks_of(own)) for own in (known, known.assign(z=z)))
        figures = [
            (rms(own(blind.x, blind.y) - blind.z), own.std(blind.x, blind.y).mean())
            for own in (clean, dirty)
        ]
        ratios.append(np.divide(figures[1], figures[0]))
    return dict(zip(["blind error", "stated error"], np.max(ratios, axis=0), strict=True))


def gain(upper: pd.DataFrame, deep: pd.DataFrame) -> dict[str, float]:
    """The blind error with `joint` over that without, from 25 deep picks; 4 draws pooled. A quarter
    of the deep wells are blind, in both horizons."""
    errors, held, rock = {False: [], True: []}, [], cvm.Material(3000.0)
    for seed in range(sized(4, 1)):
        shuffled = deep.sample(frac=1, random_state=seed)
        blind, known = shuffled[: len(deep) // 4], shuffled[-25:]
        bases = {"upper": upper[~upper.well.isin(blind.well)], "deep": known}
        units = [cvm.Unit(name, picks_of(tops), rock) for name, tops in bases.items()]
        for joint, own in errors.items():
            surface = cvm.Model("EPSG:23031", 1000.0, units, rock, joint=joint).surfaces["deep"]
            own.extend(surface(blind.x, blind.y) - blind.z)
        held.extend(blind.z.between(*surface.interval(blind.x, blind.y)))
    alone, joint = rms(errors[False]), rms(errors[True])
    return {"alone": alone, "joint": joint, "ratio": joint / alone, "in 90%": np.mean(held)}


def show(rows: dict) -> pd.DataFrame:
    table = pd.DataFrame(rows).T
    print(table.round(3), end="\n\n", flush=True)
    return table


if len(sys.argv) < 3:
    raise SystemExit(USAGE)
warnings.simplefilter("ignore", cvm.BasinCVMWarning)
north = dict(list(pd.read_csv(Path(sys.argv[1]) / "tops_clean.csv").groupby("horizon")))
athabasca = pd.read_csv(Path(sys.argv[2]) / "tops_screened.csv").assign(sigma=2.0)
horizons, parts = north | dict(list(athabasca.groupby("horizon"))), sys.argv[3:]
if TINY:
    horizons = {name: tops[:: len(tops) // 60 + 1] for name, tops in horizons.items()}
judged = list(horizons)[: sized(None, 1)]
if "joint" in parts or not parts:
    ratios = show(
        {f"{b} on {a}": gain(horizons[a], horizons[b]) for a, b in sized(PAIRS, PAIRS[:1])}
    ).ratio
    print(f"geometric mean of the ratios {np.exp(np.log(ratios).mean()):.3f}\n")
    pairs = [("mannville", "mcmurray"), ("mcmurray", "paleozoic")]
    show({f"{b} on {a}": gain(horizons[a], horizons[b]) for a, b in pairs})
if "blunders" in parts or not parts:
    show({name: harm(horizons[name]) for name in judged})
if "stable" in parts or not parts:
    show({name: moves(horizons[name]) for name in judged})
