"""Well tops from Sodir's two tables: wellbores, and the stratigraphy of each."""

from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd

_GROUPS = {
    "HORDALAND GP": "top_hordaland",
    "ROGALAND GP": "top_rogaland",
    "SHETLAND GP": "top_shetland",
}
_CRETACEOUS = ["SHETLAND GP", "CROMER KNOLL GP"]
_YOUNGER = ["NORDLAND GP", *_GROUPS, "CROMER KNOLL GP"]


def read_wells(path: Path) -> pd.DataFrame:
    """North Sea wellbores in UTM zone 31, indexed by Sodir's number."""
    raw = pd.read_csv(path, encoding="utf-8-sig", index_col="wlbNpdidWellbore", low_memory=False)
    raw = raw[(raw.wlbMainArea.str.strip() == "NORTH SEA") & (raw.wlbUtmZone == 31)]
    name = raw.wlbWellboreName.str.strip()
    drift = (raw.wlbTotalDepth - raw.wlbFinalVerticalDepth).abs()
    no_sidetrack = name == raw.wlbWell.str.strip()
    by_angle = np.where(raw.wlbMaxInclation.notna(), raw.wlbMaxInclation <= 10, no_sidetrack)
    columns = {
        "well": name,
        "x": raw.wlbEwUtm,
        "y": raw.wlbNsUtm,
        "kb": raw.wlbKellyBushElevation,
        "water": raw.wlbWaterDepth,
        "vertical": np.where(drift.notna(), drift <= 15, by_angle),
    }
    wells = pd.DataFrame(columns).dropna()
    return wells[wells.water > 0]


def read_tops(path: Path, wells: pd.DataFrame) -> pd.DataFrame:
    """Measured depths of the sea bed and four horizons, one to a row."""
    raw = pd.read_csv(path, encoding="utf-8-sig")
    rows = []
    for number, groups in raw[raw.lsuLevel == "GROUP"].groupby("wlbNpdidWellbore"):
        if number not in wells.index:
            continue
        names, top = groups.lsuName.str.strip(), groups.lsuTopDepth
        found = {"seabed": wells.kb[number] + wells.water[number]}
        found |= {horizon: top[names == group].min() for group, horizon in _GROUPS.items()}
        # A well that ends in the Cretaceous lists its own bottom as the base.
        base = groups.lsuBottomDepth[names.isin(_CRETACEOUS)].max()
        found["base_cretaceous"] = top[~names.isin(_YOUNGER) & ((top - base).abs() <= 1)].min()
        rows += [(number, horizon, md) for horizon, md in found.items() if pd.notna(md)]
    return pd.DataFrame(rows, columns=["number", "horizon", "md"]).join(wells, on="number")


def for_mapping(tops: pd.DataFrame, logged: Collection[str]) -> pd.DataFrame:
    """Vertical wells at least 50 m apart. The tables give no paths for the deviated ones."""
    vertical = tops[tops.vertical]
    wells = vertical.groupby("well").agg(x=("x", "first"), y=("y", "first"), picks=("md", "size"))
    wells["logged"] = wells.index.isin(logged)
    wells = wells.sort_values(["logged", "picks"], ascending=False, kind="stable")
    places, kept = wells.x.to_numpy() + 1j * wells.y.to_numpy(), np.zeros(len(wells), bool)
    for i, place in enumerate(places):
        kept[i] = not (np.abs(places[kept] - place) < 50).any()
    return vertical[vertical.well.isin(wells.index[kept])]
