"""The seismograms of a folder that `export` wrote, once its solver has run."""

from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError, about, warn
from basincvm.core.files import PathLike, as_path, existing
from basincvm.core.tensors import direction

COMPONENTS = "components.csv"  # says where each trace will be, and which way it points


def read_seismograms(folder: PathLike) -> xr.DataArray:
    """Ground velocity in m/s, as (station, component, time), whichever solver made it.

    The components are "east", "north" and "up", by true north; of a section, "along" and "up".
    Time counts in seconds from the centroid of the first source.

    Parameters
    ----------
    folder
        One that `export` wrote with `sources` and `stations`, and in which run.sh has been run.
    """
    listed = existing(as_path(folder) / COMPONENTS)
    with about(listed):
        try:
            rows = pd.read_csv(listed, dtype={"station": str}, keep_default_na=False)
            files = [listed.parent / name for name in rows["file"]]
            axes = direction(rows["azimuth"].to_numpy(float), rows["dip"].to_numpy(float))
            columns, scales, starts = (rows[key].to_numpy() for key in ("column", "scale", "t0"))
            stations = rows.drop_duplicates("station")
            places = {key: ("station", stations[key].to_numpy()) for key in ("lon", "lat", "z")}
            axes = axes.reshape(len(stations), -1, 3)
        except (ValueError, KeyError) as error:
            raise InputError(f"it is not as the export wrote it ({error})") from None
    if missing := [file for file in files if not file.is_file()]:
        raise InputError(f"{missing[0]} is not there. Has run.sh been run, and did it finish?")
    if min(file.stat().st_mtime for file in files) < listed.stat().st_mtime - 10:
        warn(f"the seismograms in {listed.parent} are older than its input; run run.sh again")
    read = lru_cache(1)(_read)  # SW4 has the three components in one file
    time = read(files[0])[0] - starts[0]
    traces = []
    for file, column, scale in zip(files, columns, scales, strict=True):
        if (table := read(file)).shape[1] != len(time) or len(table) <= column:
            raise InputError(f"{file} is not as long as {files[0].name}. Did the run finish?")
        traces.append(table[column] * scale)
    values = np.reshape(traces, (len(stations), -1, len(time)))
    if not np.isfinite(values).all():
        warn(f"the seismograms in {listed.parent} are not finite: the run was unstable")
    if values.shape[1] == 3:
        north, east, down = np.einsum("scn,sct->nst", axes, values)
        values, components = np.stack([east, north, -down], axis=1), ["east", "north", "up"]
    else:
        components = ["along", "up"]
    return xr.DataArray(
        values,
        {"station": stations["station"].tolist(), "component": components, "time": time, **places},
        ("station", "component", "time"),
        "velocity",
        {"units": "m s-1"},
    )


def _read(file: Path) -> Array:
    """The times, and then each trace, as rows."""
    try:
        if file.suffix != ".sac":
            return np.loadtxt(file, ndmin=2).T
        words = np.fromfile(file, "f4").astype(float)  # of a header of 158, then the samples
        step, begin, samples = words[0], words[5], words[158:]
        return np.array([begin + step * np.arange(len(samples)), samples])
    except (ValueError, IndexError) as error:
        raise InputError(f"{file} cannot be read ({error}). Did the run finish?") from None
