"""Choosing an exporter and running it."""

import inspect
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

from basincvm.building.checks import check_grid
from basincvm.core.errors import InputError, check_choice, check_type, listing, unknown
from basincvm.core.files import PathLike, as_path
from basincvm.core.grid import Grid
from basincvm.core.places import SCALE_ERROR
from basincvm.exporters.job import Exported, Job, Needs
from basincvm.model.model import Model

# Format: the suffixes that imply it. Its module has the same name and a function write(job, ...).
FORMATS = {
    "netcdf": [".nc", ".nc4"],
    "zarr": [".zarr"],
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
# These sample in a frame of their own, so a projection's scale changes only the area they cover.
_IN_TRUE_METRES = ("sw4_sfile", "sw4_rfile", "emod3d", "emc")


def export(
    model: Model,
    grid: Grid,
    path: PathLike,
    format: str | None = None,
    *,
    progress: bool | None = None,
    scheduler: Any = None,
    **options: Any,
) -> Exported:
    """Sample the model and write it, tile by tile. A failure leaves earlier files whole.

    Parameters
    ----------
    path
        The main file. Any companions go beside it.
    format
        "netcdf", "zarr", "ascii", "tsurf", "voxet", "vtk", "geotiff", "emc", "sites" or
        "openquake"; or for a solver "sw4-sfile", "sw4-rfile", "specfem3d", "specfem2d", "seissol",
        "awp", "emod3d" or "nonlinloc". By default it follows the suffix.
    progress
        Whether to show a progress bar. By default, in a terminal or a notebook.
    scheduler
        A dask.distributed Client, or an address, whose workers write a Zarr store.
    options
        Those of the format.
    """
    write = find_exporter(as_path(path), format)
    if scheduler is not None and format_of(as_path(path), format) != "zarr":
        raise InputError("only a Zarr store can be written by a cluster; name it .zarr")
    job = Job(model, grid, as_path(path), progress, scheduler)
    _run(write, job, options)
    return Exported(tuple(job.written), tuple(job.tally.lines()), tuple(job.summary))


def needs(model: Model, grid: Grid, path: Path, format: str | None = None, **options: Any) -> Needs:
    """What an export would take. It fails wherever the export would, before it began to write."""
    try:
        _run(find_exporter(path, format), Job(model, grid, path, is_dry=True), options)
    except Needs as found:
        return found
    raise AssertionError("an exporter wrote without reserving space")


def _run(write: Callable[..., None], job: Job, options: dict[str, Any]) -> None:
    check_type("the first argument", job.model, Model)
    accepted = list(inspect.signature(write).parameters)[1:]
    for name in options:
        if name not in accepted:
            raise InputError(unknown("option of this format", name, accepted or ["none"]))
    is_true = write.__module__.rpartition(".")[2] in _IN_TRUE_METRES
    check_grid(job.basin.geometry, job.grid, 0.1 if is_true else SCALE_ERROR)
    write(job, **options)


def find_exporter(path: Path, format: str | None) -> Callable[..., None]:
    return import_module(f"basincvm.exporters.{format_of(path, format).replace('-', '_')}").write


def format_of(path: Path, format: str | None) -> str:
    if format is None:
        format = next((f for f, ends in FORMATS.items() if path.suffix.lower() in ends), None)
    if format is None:
        raise InputError(
            f"the name {path.name!r} does not show a format; give one of {listing(FORMATS, 30)}"
        )
    check_choice("format", format, FORMATS)
    return format
