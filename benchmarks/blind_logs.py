"""Vp of each North Sea log, predicted from the other 29 with its own tops known (30 m means)."""

import warnings
from itertools import product

import lasio
import numpy as np
import pandas as pd
from common import northsea_folder, sized

import basincvm as cvm

CRS = "EPSG:23031"
BASES = {
    "nordland": "top_hordaland",
    "hordaland": "top_rogaland",
    "rogaland": "top_shetland",
    "cretaceous": "base_cretaceous",
}


def well_of(path) -> str:
    return path.stem.replace("_", "/", 1).replace("_", " ")


def raw_windows(path) -> pd.DataFrame:
    """Every 30 m of the file, with spikes and casing left in, in the unit under the last top."""
    log, own = lasio.read(path).df().dropna(subset="DTC"), table[table.well == well_of(path)]
    own = own.set_index("horizon")
    means = log.assign(md=log.index).groupby(log.index // 30).mean()
    passed = [(means.md >= own.md.get(top, np.inf)) * i for i, top in enumerate(BASES.values(), 1)]
    where = {"well": well_of(path), "x": own.x["seabed"], "y": own.y["seabed"]}
    depth = own.z["seabed"] - means.Z_LOC.fillna(own.kb["seabed"] - means.md)
    unit = np.array(list(bases))[np.max(passed, axis=0)]
    return pd.DataFrame(where | {"unit": unit, "depth": depth.clip(0), "vp": 304_800 / means.DTC})


warnings.simplefilter("ignore", cvm.BasinCVMWarning)  # the same doubtful fit, thirty times
folder = northsea_folder()
table = pd.read_csv(folder / "tops_all.csv")
tops = {
    name: cvm.Picks(rows.x, rows.y, rows.z, crs=CRS, well=rows.well, md=rows.md)
    for name, rows in table.groupby("horizon")
}
bases = {unit: tops[name] for unit, name in BASES.items()} | {"older": None}
paths = sorted(folder.glob("sonic/*.las"))[: sized(None, 6)]
logs = [cvm.read_sonic(path, well=well_of(path)) for path in paths]
samples = {
    "as fitted": cvm.fit_logs(logs, bases, tops["seabed"]).samples.dropna(subset="unit"),
    "raw": pd.concat(map(raw_windows, paths)),
}
errors = {(kind, lateral): [] for kind in samples for lateral in (False, True)}
for log, lateral in product(sized(logs, logs[:1]), (False, True)):
    others = [other for other in logs if other is not log]
    fits = cvm.fit_logs(others, bases, tops["seabed"], lateral=lateral)
    for unit, material in fits.items():
        model = cvm.Model(CRS, basement=material)
        for kind, windows in samples.items():
            rows = windows[(windows.well == log.well) & (windows.unit == unit)]
            errors[kind, lateral].extend(
                model.query(rows.x, rows.y, depth=rows.depth).vp.values - rows.vp
            )
for (kind, lateral), found in errors.items():
    rmse = np.sqrt(np.mean(np.square(found)))
    print(f"{len(found)} windows {kind}, lateral={lateral}: RMSE {rmse:.1f} m/s")
