"""Plain text in the model's CRS: rows of x y z vp vs rho, and a file of x y z for each horizon."""

import re
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.compute import slices
from basincvm.core.tally import Tally
from basincvm.exporters.companions import earlier_horizons
from basincvm.exporters.job import Job, Plan
from basincvm.exporters.numerals import as_text
from basincvm.sampling.means import sample_cells
from basincvm.sampling.metadata import horizon_attributes, provenance, value_attributes
from basincvm.sampling.resolution import in_voxet
from basincvm.sampling.tiles import horizon_values


def plan(job: Job) -> Plan:
    basin, grid = job.basin, job.grid
    z, y, x = (grid.centres(axis) for axis in "zyx")
    names = [name for name in value_attributes(basin) if name != "unit"]
    horizons = horizon_attributes(basin)
    companions = [job.path.with_name(f"{job.path.stem}.{name}.xyz") for name in horizons]

    def sample(part: slice) -> tuple[list[Array], Tally]:
        tally = Tally()
        row, column = np.divmod(np.arange(part.start, part.stop), len(x))
        east, north = (values.copy() for values in grid.to_map(x[column], y[row]))
        columns = basin.geometry.columns(east, north, tally)
        found = sample_cells(basin, grid, columns, z, tally)
        rows = [east[:, None], north[:, None], z, *(found[name].T for name in names)]
        cells = as_text(rows, [2] * len(rows))
        maps = horizon_values(basin, columns).values()
        return [cells, *(as_text([east, north, level], [2] * 3) for level in maps)], tally

    size, stale = (28 + 7 * len(names)) * grid.size, earlier_horizons(job, companions, _horizon_in)

    def write(*paths: Path) -> None:
        with ExitStack() as stack:
            files = [stack.enter_context(path.open("wb")) for path in paths]
            files[0].write(_header(job, _about_cells(job), " ".join([*"xyz", *names])))
            for file, (name, attributes) in zip(files[1:], horizons.items(), strict=True):
                file.write(
                    _header(job, [f"{name}: z is the {attributes['long_name']} in m"], "x y z")
                )
            for texts, tally in job.map(sample, slices(len(y) * len(x), max(1, 200_000 // len(z)))):
                for file, text in zip(files, texts, strict=True):
                    file.write(text.data)
                job.tally.update(tally)

    return Plan([job.path, *companions], write, size, stale=stale)


def _horizon_in(header: str) -> str | None:
    found = re.search(r"^# built by basincvm .*\n.*\n# (\w+): z is the ", header, re.MULTILINE)
    return found[1] if found else None


def _about_cells(job: Job) -> list[str]:
    grid, records = job.grid, provenance(job.basin) | in_voxet(job.basin, job.grid)
    lines = [
        "z is elevation in m, positive up; vp and vs in m/s; rho in kg/m3; air is nan",
        "cell centres; z changes fastest, then x, then y, all ascending",
        "cells along x y z: {2} {1} {0}".format(*grid.shape),
        "spacing in m: {:g} {:g} {:g}".format(*grid.spacing),
        f"azimuth of the grid's y axis in degrees: {grid.azimuth:g}",
    ]
    lines += [f"cells are vertical means ({grid.average})"] * bool(grid.average)
    for key in ("input_checksums", "notes", "heterogeneity", "recipe"):
        if key in records:
            lines += [f"{key}:", *(f"  {line}" for line in records[key].splitlines())]
    return lines


def _header(job: Job, lines: list[str], columns: str) -> bytes:
    crs, records = job.model.crs, provenance(job.basin)
    code = ":".join(crs.to_authority() or [crs.to_wkt()])
    start = [records["title"], records["history"], f"x and y in m in {code} ({crs.name})"]
    text = "\n".join([*start, *lines, columns])
    # ASCII only, so that the file opens whatever the reader's locale.
    return "".join(f"# {line}\n" for line in text.splitlines()).encode("ascii", "backslashreplace")
