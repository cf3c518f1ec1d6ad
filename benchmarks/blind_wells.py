"""Horizons at North Sea wells that were left out: the error beside that of PyKrige's defaults,
and how many of the wells the intervals hold."""

import warnings

import numpy as np
import pandas as pd
from common import northsea_folder, sized
from pykrige import OrdinaryKriging

import basincvm as cvm


def score(tops: pd.DataFrame, folds: str) -> dict[str, float]:
    ours, theirs, held = [], [], {50: [], 90: []}
    for fold, blind in tops.groupby(folds):
        known = tops[tops[folds] != fold]
        surface = cvm.krige(cvm.Picks(known.x, known.y, known.z))
        ours.extend(surface(blind.x, blind.y) - blind.z)
        for percent, inside in held.items():
            inside.extend(blind.z.between(*surface.interval(blind.x, blind.y, percent / 100)))
        peer = OrdinaryKriging(known.x, known.y, known.z, variogram_model="spherical")
        theirs.extend(peer.execute("points", blind.x, blind.y)[0] - blind.z.to_numpy())
    rmse, peer_rmse = (np.sqrt(np.mean(np.square(errors))) for errors in (ours, theirs))
    shares = {f"in {percent}%": np.mean(inside) for percent, inside in held.items()}
    return {"basincvm": rmse, "PyKrige": peer_rmse, "ratio": rmse / peer_rmse} | shares


warnings.filterwarnings("ignore", ".*look like blunders")  # they are kept, for both
table = pd.read_csv(northsea_folder() / "tops_clean.csv")
table = sized(table, table[table.horizon == "seabed"][::12])
for folds in ("fold", "block_fold"):
    scores = pd.DataFrame({name: score(rows, folds) for name, rows in table.groupby("horizon")}).T
    print(scores.round(3))
    print(f"{folds}: geometric mean of the ratios {np.exp(np.log(scores.ratio).mean()):.3f}\n")
