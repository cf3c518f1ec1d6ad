"""Vp of each North Sea log, predicted from the other 29 (30 m means).

Every parameter is fitted again without the blind well. Its Vp then comes from a model:

    unit known    a model of that one unit's material, at the window's depth below the sea bed
    tops known    the whole model, whose horizons pass through the blind well's tops
    tops unknown  the whole model, with the sea bed and the horizons kriged without that well
"""

import warnings
from collections import defaultdict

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
UNITS = [*BASES, "older"]
METHODS = [("template", False), ("template", True), ("template", "layered")]
METHODS += [("v0-k", False), ("v0-k", "layered")]
SAME_SITE = 50.0  # m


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
    unit = np.array(UNITS)[np.max(passed, axis=0)]
    return pd.DataFrame(where | {"unit": unit, "depth": depth.clip(0), "vp": 304_800 / means.DTC})


def logged_tops(log: cvm.Log) -> pd.DataFrame:
    """The table takes every well to be vertical, so the log's own elevations correct it."""
    own = table[table.well == log.well]
    if log.z is None:
        return own
    known = np.isfinite(log.z)
    z = np.interp(own.md, log.md[known], (log.z + log.md)[known]) - own.md
    return own.assign(z=own.z.where(own.horizon == "seabed", z))


def away_from(rows: pd.DataFrame, sites: pd.DataFrame) -> pd.DataFrame:
    x, y = (rows[axis].to_numpy()[:, None] - sites[axis].to_numpy() for axis in "xy")
    return rows[np.hypot(x, y).min(axis=1) > SAME_SITE]


def horizons(rows: pd.DataFrame, make=lambda picks: picks):
    """The bases and the sea bed."""
    found = {}
    for name in ("seabed", *BASES.values()):
        own = rows[rows.horizon == name]
        found[name] = make(cvm.Picks(own.x, own.y, own.z, crs=CRS, well=own.well, md=own.md))
    return {unit: found[name] for unit, name in BASES.items()} | {"older": None}, found["seabed"]


def fitted(logs: list[cvm.Log], surfaces, law: str, lateral: bool | str) -> cvm.LogFits:
    return cvm.fit_logs(logs, *surfaces, law=law, lateral=lateral)


def misses(fits: cvm.LogFits, surfaces, rows: pd.DataFrame) -> np.ndarray:
    """The model decides the unit at each depth."""
    bases, seabed = surfaces
    units = [cvm.Unit(name, bases[name], fits[name]) for name in BASES]
    model = cvm.Model(CRS, seabed, units, fits["older"])
    return model.query(rows.x, rows.y, rows.z).vp.values - rows.vp.values


warnings.simplefilter("ignore", cvm.BasinCVMWarning)  # the same doubtful fit, thirty times
folder = northsea_folder()
table = pd.read_csv(folder / "tops_all.csv")
paths = sorted(folder.glob("sonic/*.las"))[: sized(None, 6)]
logs = [cvm.read_sonic(path, well=well_of(path)) for path in paths]
picks = horizons(table)
samples = {
    "as fitted": cvm.fit_logs(logs, *picks).samples.dropna(subset="unit"),
    "raw": pd.concat(map(raw_windows, paths)),
}
logged = pd.concat(map(logged_tops, logs))
mapped = away_from(pd.read_csv(folder / "tops_clean.csv"), logged)[:: sized(1, 11)]
known = horizons(pd.concat([logged, mapped]), cvm.krige)

errors = defaultdict(list)
for log in sized(logs, logs[:1]):
    others = [other for other in logs if other is not log]
    own = {kind: windows[windows.well == log.well] for kind, windows in samples.items()}
    unknown = horizons(pd.concat([logged[logged.well != log.well], mapped]), cvm.krige)
    for lateral in (False, True):
        for unit, material in fitted(others, picks, "template", lateral).items():
            model = cvm.Model(CRS, basement=material)
            for kind, windows in own.items():
                rows = windows[windows.unit == unit]
                found = model.query(rows.x, rows.y, depth=rows.depth).vp.values - rows.vp
                errors[f"{kind}, unit known", "template", lateral].extend(found)
    for method in METHODS:
        for case, surfaces in {"tops known": known, "tops unknown": unknown}.items():
            found = misses(fitted(others, surfaces, *method), surfaces, own["as fitted"])
            errors[f"as fitted, {case}", *method].extend(found)
for method in METHODS:
    found = misses(fitted(logs, known, *method), known, samples["as fitted"])
    errors["as fitted, not blind", *method].extend(found)
for (case, law, lateral), found in sorted(errors.items(), key=lambda item: item[0][0]):
    rmse = np.sqrt(np.mean(np.square(found)))
    print(f"{len(found)} windows {case}, {law}, lateral={lateral}: RMSE {rmse:.1f} m/s")
