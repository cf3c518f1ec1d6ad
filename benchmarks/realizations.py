"""Members of an ensemble: whether they hold blind North Sea wells, and what one costs.

python benchmarks/realizations.py FOLDER
"""

import time
import warnings

import dask
import numpy as np
import pandas as pd
from common import (
    COARSE,
    CRS,
    SIDE,
    SOUTH,
    WEST,
    best_times,
    folded,
    gridded_surfaces,
    northsea_folder,
    sichuan_like,
    sized,
)

import basincvm as cvm

MEMBERS = sized(100, 3)


def held(tops: pd.DataFrame, folds: str) -> float:
    """The share of the blind wells between the members' 5 and 95%."""
    inside = []
    for fold, blind in tops.groupby(folds):
        known = tops[tops[folds] != fold]
        picks = cvm.Picks(known.x, known.y, known.z, well=known.well)
        model = cvm.Model("EPSG:23031", picks, basement=cvm.Material(6000))
        members = (model.realization(seed).surfaces["topography"] for seed in range(MEMBERS))
        low, high = np.quantile([own(blind.x, blind.y) for own in members], [0.05, 0.95], axis=0)
        inside.extend(blind.z.between(low, high))
    return float(np.mean(inside))


def cost(wells: int) -> str:
    random = np.random.default_rng(0)
    x, y = random.uniform(0, SIDE, (2, wells)) + np.array([[WEST], [SOUTH]])
    horizons = [
        cvm.Picks(x, y, folded(x / 4, y / 4, level) + random.normal(0, 30, wells), 5, CRS)
        for level in (100, -3000, -5500, -6500)
    ]
    model = sichuan_like([gridded_surfaces()[0], *horizons])
    runs = {
        "model": lambda: model.rasterize(COARSE, lazy=False),
        "member": lambda: model.realization(1).rasterize(COARSE, lazy=False),
    }
    with dask.config.set(num_workers=1):
        times = best_times(runs, 3, clock=time.process_time)
    return f"{times['member']:.2f} s, {times['member'] / times['model']:.2f} times the model's"


warnings.simplefilter("ignore", cvm.BasinCVMWarning)  # of blunders, which are kept
for wells in sized([20, 300, 1166], [20]):
    print(f"to draw a member of {wells} synthetic wells and fill its voxet: {cost(wells)}")
table = pd.read_csv(northsea_folder() / "tops_clean.csv")
table = sized(table, table[table.horizon == "seabed"][::12])
for folds in ("fold", "block_fold"):
    shares = {name: f"{held(rows, folds):.1%}" for name, rows in table.groupby("horizon")}
    print(f"{folds}: {shares}")
