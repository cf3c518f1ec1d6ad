"""The picks and the logs that are drawn beside a model, in its CRS."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from basincvm.core.crs import reproject
from basincvm.core.errors import warn_of
from basincvm.core.log import Log
from basincvm.core.picks import name_key
from basincvm.model.model import Model, basin_of, fits_of
from basincvm.surfaces.kriging.kriged import KrigedSurface

CURVES = ("vp", "vs", "rho")


class PlacedLog(NamedTuple):
    """`samples` has x, y, z and the `CURVES`, from the top down, and NaN in gaps."""

    well: str
    kind: str
    samples: pd.DataFrame


def picks_of(model: Model) -> pd.DataFrame:
    """`horizon` is 0 for the ground. `well` is "" for other picks, and z NaN for a thickness."""
    tables = [pd.DataFrame({"horizon": 0, "well": "", "x": 0.0, "y": 0.0, "z": 0.0}, index=[])]
    for number, horizon in enumerate(basin_of(model).geometry.horizons):
        for picks in horizon.surface.picks if isinstance(horizon.surface, KrigedSurface) else ():
            x, y = reproject(picks.x, picks.y, picks.crs, model.crs)
            well = "" if picks.well is None or picks.systematic else picks.well
            z = np.nan if horizon.is_thickness else picks.z
            tables.append(pd.DataFrame({"horizon": number, "well": well, "x": x, "y": y, "z": z}))
    return pd.concat(tables, ignore_index=True)


def logs_of(model: Model, logs: Sequence[Log], picks: pd.DataFrame) -> list[PlacedLog]:
    """Those given, or else the window means that the model's recipe fitted."""
    if not logs:
        return _window_means(model)
    wells = picks[picks["well"] != ""].drop_duplicates("well")
    heads = dict(zip(map(name_key, wells["well"]), wells[["x", "y"]].to_numpy(), strict=True))
    placed, lost = [], []
    for log in logs:
        place = heads.get(name_key(log.well))
        if log.x is not None and log.y is not None:
            place = reproject(log.x, log.y, log.crs, model.crs)
        if place is None or log.z is None:
            lost.append(repr(log.well))
            continue
        curves = {name: np.nan if (own := getattr(log, name)) is None else own for name in CURVES}
        samples = pd.DataFrame({"x": place[0], "y": place[1], "z": log.z} | curves)
        placed.append(PlacedLog(log.well, "log", samples))
    warn_of("log(s) have no place or no elevations, and are not shown; use log.along(well)", lost)
    return placed


def nearest_log(logs: list[PlacedLog], x: float, y: float) -> tuple[PlacedLog, float]:
    """With the metres on the map to the nearest part of its path."""
    apart = [np.hypot(log.samples["x"].values - x, log.samples["y"].values - y) for log in logs]
    nearest = int(np.argmin([np.nanmin(own) for own in apart]))
    return logs[nearest], float(np.nanmin(apart[nearest]))


def _window_means(model: Model) -> list[PlacedLog]:
    if (fits := fits_of(model)) is None:
        return []
    logs = []
    for well, rows in fits.samples.dropna(subset=["x", "y", "z"]).groupby("well"):
        rows = rows.sort_values("md", ignore_index=True)
        steps = rows["md"].diff()
        before_gaps = rows.loc[rows.index[steps > 3 * steps.median()] - 1, ["x", "y", "z"]]
        samples = pd.concat([rows[["x", "y", "z", *CURVES]], before_gaps])
        logs.append(PlacedLog(str(well), "window means", samples.sort_index(kind="stable")))
    return logs
