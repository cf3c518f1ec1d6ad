"""Every way to write a model, by name, and what a folder holds. A new format joins unasked."""

import re
import warnings
from functools import cache, partial

import numpy as np
from worlds import CRS, X0, Y0, base, ground

import basincvm as cvm
from basincvm.exporters.export import FORMATS

GRID = cvm.Grid((X0, X0 + 3000), (Y0, Y0 + 2000), (-1500, 300), 100)


@cache
def version(number):
    """Two synthetic models that differ in every file, and in which files they have."""
    x, y = X0 + np.linspace(-500, 3500, 30), Y0 + np.linspace(-500, 2500, 20)
    top, bottom = (cvm.Raster(x, y, f(x, y[:, None]) - 20 * number) for f in (ground, base))
    unit = cvm.Unit(["old", "new"][number], bottom, cvm.Material(2400 + 300 * number))
    rock = cvm.Material(6000 - 100 * number)
    return cvm.Model(
        CRS, top, [unit], rock, q=["linear", None][number], title=f"synthetic {number}"
    )


def _export(format, suffix, model, folder, **options):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the solver")
        return cvm.export(model, GRID, folder / f"m{suffix}", format, **options)


WRITERS = {
    f"{format}{suffix}": partial(_export, format, suffix)
    for format, suffixes in FORMATS.items()
    for suffix in suffixes[:1] or [""]
} | {
    "netcdf, compressed": partial(_export, "netcdf", ".nc", compress=True),
    "sites.tif": partial(_export, "sites", ".tif"),
    "vtk.vtk": partial(_export, "vtk", ".vtk"),
    "save": lambda model, folder: model.save(folder / "m.cvm"),
}


def _timeless(data):
    """HDF5 stamps SeisSol's compound type with the time: blank that header, with its checksum."""
    return re.sub(rb"(?s)(?<=OHDR\x02\x20).{200}", bytes(200), data) if b"lambda" in data else data


def contents(folder, hidden=True):
    """Without an unfinished Zarr store, which is kept on purpose."""
    found = {
        str(path.relative_to(folder)): _timeless(path.read_bytes())
        for path in folder.rglob("*")
        if path.is_file()
    }
    return {
        name: data
        for name, data in found.items()
        if not name.startswith("m.zarr.partial") and (hidden or not re.search(r"(^|/)\.", name))
    }
