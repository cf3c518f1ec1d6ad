"""Choosing an exporter and running it."""

import inspect
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

from basincvm.core.errors import InputError, check_choice, listing, unknown
from basincvm.core.files import PathLike
from basincvm.core.grid import Grid
from basincvm.exporters.job import Exported, Job
from basincvm.model.model import Model
from basincvm.model.tiles import check_grid

# Format: the suffixes that imply it. Its module has the same name and a function write(job, ...).
FORMATS = {
    "netcdf": [".nc", ".nc4"],
    "ascii": [".txt", ".xyz", ".asc", ".dat"],
    "tsurf": [".ts"],
    "voxet": [".vo"],
    "vtk": [".vti", ".vtk"],
    "geotiff": [".tif", ".tiff"],
    "emc": [],
    "sw4-sfile": [".sfile"],
    "sw4-rfile": [".rfile"],
    "specfem3d": [],
    "specfem2d": [],
    "seissol": [],
    "awp": [],
    "emod3d": [],
    "nonlinloc": [],
    "sites": [],
    "openquake": [],
}


def export(
    model: Model,
    grid: Grid,
    path: PathLike,
    format: str | None = None,
    *,
    progress: bool | None = None,
    **options: Any,
) -> Exported:
    """Sample the model and write it, tile by tile. A failure leaves earlier files whole.

    Parameters
    ----------
    path
        The main file. Any companions go beside it.
    format
        "netcdf", "ascii", "tsurf", "voxet", "vtk", "geotiff", "emc", "sites" or "openquake"; or for
        a solver "sw4-sfile", "sw4-rfile", "specfem3d", "specfem2d", "seissol", "awp", "emod3d" or
        "nonlinloc". By default it follows the suffix.
    progress
        Whether to show a progress bar. By default, in a terminal or a notebook.
    options
        Those of the format.
    """
    if not isinstance(model, Model):
        raise InputError(f"the first argument must be a Model, not a {type(model).__name__}")
    write = find_exporter(Path(path), format)
    accepted = list(inspect.signature(write).parameters)[1:]
    for name in options:
        if name not in accepted:
            raise InputError(unknown("option of this format", name, accepted or ["none"]))
    check_grid(model, grid)
    job = Job(model, grid, Path(path), progress)
    write(job, **options)
    return Exported(tuple(job.written), tuple(job.tally.lines()), tuple(job.summary))


def find_exporter(path: Path, format: str | None) -> Callable[..., None]:
    if format is None:
        format = next((f for f, ends in FORMATS.items() if path.suffix.lower() in ends), None)
    if format is None:
        raise InputError(
            f"the name {path.name!r} does not show a format; give one of {listing(FORMATS, 30)}"
        )
    check_choice("format", format, FORMATS)
    return import_module(f"basincvm.exporters.{format.replace('-', '_')}").write
