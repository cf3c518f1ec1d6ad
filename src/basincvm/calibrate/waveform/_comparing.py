"""A section against records, and against other sections."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from basincvm.calibrate._section import Section
from basincvm.calibrate.waveform._forward import Settings, groups_of
from basincvm.calibrate.waveform._medium import most_vp
from basincvm.calibrate.waveform._misfit import Misfit, objective, rms
from basincvm.core.compute import in_order


def compare(
    section: Section,
    records: xr.Dataset,
    frequency: float,
    *,
    spacing: float | None = None,
    weights: tuple[float, float] = (1.0, 1.0),
    max_shift: float = 3.0,
) -> xr.Dataset:
    """The `observed` and `synthetic` traces, their time `shift`, and their `waveform` misfit.

    The shift, ``result["shift"]``, is in seconds and is positive where the synthetic is late.

    Parameters
    ----------
    frequency
        In Hz. Both are smoothed by a Gaussian filter that passes a tenth there.
    spacing
        Of the grid. By default, a fifth of the shortest wavelength at that frequency.
    weights, max_shift
        The attribute `misfit` is weights[0] times the RMS of the shifts in seconds, which are at
        most `max_shift`, plus weights[1] times the RMS of the waveform misfits.
    """
    settings = Settings(frequency=frequency, spacing=spacing, max_shift=max_shift)
    groups, parts = groups_of(section, records, deepest(section), **settings), []
    for group, misfit in zip(
        groups, in_order(lambda own: own.misfit(section), groups), strict=True
    ):
        found = {"observed": group.observed, "synthetic": misfit.synthetic}
        found |= {"waveform": misfit.waveform[..., None], "shift": misfit.shift[None, :, None]}
        part = xr.Dataset(coords={"event": group.events, "time": group.times})
        for name, values in found.items():
            whole = np.full((len(values), *group.known.shape, values.shape[2]), np.nan)
            whole[:, group.known] = values
            dims = zip(("component", "event", "station", "time"), whole.shape, strict=True)
            lone = {dim: 0 for dim, size in dims if size == 1 and dim in ("component", "time")}
            part[name] = xr.Variable(("component", "event", "station", "time"), whole).isel(lone)
        parts.append(part)
    result = xr.concat(parts, "event").sel(event=records["event"].values)
    result.coords.update(
        {"component": ["radial", "vertical"], "station": records["station"].values}
    )
    result.coords["x"] = "station", records["x"].values
    shift, waveform = (
        own[np.isfinite(own)] for own in (result["shift"].values, result["waveform"].values)
    )
    return result.assign_attrs(misfit=objective(shift, waveform, weights), frequency=frequency)


def sensitivity(
    section: Section,
    changed: Mapping[str, Section],
    records: xr.Dataset,
    frequency: float,
    *,
    spacing: float | None = None,
    max_shift: float = 3.0,
) -> pd.DataFrame:
    """How the synthetics of each `changed` section differ from those of `section`.

    By label and station: the RMS over events of the time `shift`, and of the `radial` and
    `vertical` waveform misfits. Of the records, only the input motions and the geometry count.
    """
    every = [section, *changed.values()]
    depth = max(map(deepest, every))
    fastest = max(most_vp(own, own.vp, depth) for own in every)
    spacing = spacing or min(own.vs.min() for own in every) / frequency / 5
    settings = Settings(frequency=frequency, spacing=spacing, max_shift=max_shift)
    tables = []
    for group in groups_of(section, records, depth, fastest=fastest, **settings):
        first, *others = (misfit.synthetic for misfit in in_order(group.misfit, every))
        stations = records["station"].values[np.nonzero(group.known)[1]]
        for label, traces in zip(changed, others, strict=True):
            misfit = Misfit(first, traces, group.dt, max_shift)
            found = {
                "shift": misfit.shift,
                "radial": misfit.waveform[0],
                "vertical": misfit.waveform[1],
            }
            tables.append(pd.DataFrame({"change": label, "station": stations} | found))
    return pd.concat(tables).groupby(["change", "station"], sort=False).agg(rms)


def deepest(section: Section) -> float:
    levels = section._levels()[1]
    return float((levels[0] - levels[-1]).max())
