"""Choosing an exporter and running it."""

import inspect
from collections.abc import Callable, Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from basincvm.building.checks import check_grid
from basincvm.core.cluster import Scheduler
from basincvm.core.compute import thread_count
from basincvm.core.errors import InputError, check_choice, check_type, listing, unknown, warn
from basincvm.core.files import PathLike, as_path
from basincvm.core.grid import Grid
from basincvm.core.places import SCALE_ERROR
from basincvm.core.writing import check_targets, replacing, together
from basincvm.exporters.job import Exported, Job, Needs, Plan
from basincvm.model.model import Model
from basincvm.sampling.resolution import described, held, spacing_of
from basincvm.sampling.tiles import TILE_CELLS

# Format: the suffixes that imply it. Its module has the same name and a function plan(job, ...).
_GENERAL = {
    "netcdf": [".nc", ".nc4"],
    "zarr": [".zarr"],
    "ascii": [".txt", ".xyz", ".asc", ".dat"],
    "tsurf": [".ts"],
    "voxet": [".vo"],
    "vtk": [".vti", ".vtk"],
    "geotiff": [".tif", ".tiff"],
    "emc": [],
    "geomodelgrids": [".h5"],
    "sites": [],
    "openquake": [],
}
_SOLVERS = {
    "sw4-sfile": [".sfile"],
    "sw4-rfile": [".rfile"],
    "specfem3d": [],
    "specfem2d": [],
    "seissol": [],
    "awp": [],
    "emod3d": [],
    "nonlinloc": [],
    "openswpc": [],
}
# With sources or stations the path is that of a folder, and this is the main file within it.
_IN_FOLDERS = {
    "sw4-sfile": "model.sfile",
    "sw4-rfile": "model.rfile",
    "specfem3d": "DATA/tomo_files/tomography_model.xyz",
    "specfem2d": "DATA/tomography_model.xyz",
    "nonlinloc": "model",
    "openswpc": "model.lst",
}
FORMATS = _GENERAL | _SOLVERS
# These sample in a frame of their own, so a projection's scale changes only the area they cover.
_IN_TRUE_METRES = ("sw4-sfile", "sw4-rfile", "emod3d", "openswpc", "emc")
_MAPS = ("tsurf", "geotiff", "sites", "openquake")  # which have no cells of rock
_BYTES_A_CELL = 20  # of a tile, with its columns and its packed copy


def export(
    model: Model,
    grid: Grid,
    path: PathLike,
    format: str | None = None,
    *,
    progress: bool | None = None,
    scheduler: Scheduler | None = None,
    **options: Any,
) -> Exported:
    """Sample the model and write it, tile by tile. A failure leaves earlier files whole.

    Parameters
    ----------
    path
        The main file. Any companions go beside it. With a solver's options `sources` and
        `stations` it is a folder that runs as it stands, unless it ends in .sfile or .rfile.
    format
        "netcdf", "zarr", "ascii", "tsurf", "voxet", "vtk", "geotiff", "emc", "geomodelgrids",
        "sites" or "openquake"; or for a solver "sw4-sfile", "sw4-rfile", "specfem3d", "specfem2d",
        "seissol", "awp", "emod3d", "nonlinloc" or "openswpc". By default it follows the suffix.
    progress
        Whether to show a progress bar. By default, in a terminal or a notebook.
    scheduler
        A dask.distributed Client, or an address, whose workers write a Zarr store.
    options
        Those of the format.
    """
    format = format_of(as_path(path), format)
    if scheduler is not None and format != "zarr":
        raise InputError("only a Zarr store can be written by a cluster; name it .zarr")
    job = Job(model, grid, as_path(path), progress, scheduler)
    plan = _plan(job, format, options)
    if plan.is_resumable:
        plan.write(*plan.files)
    else:
        _replace_files(job, plan)
    return Exported(tuple(plan.files), tuple(job.tally.lines()), (*job.heterogeneity, *job.summary))


def needs(model: Model, grid: Grid, path: Path, format: str | None = None, **options: Any) -> Needs:
    """What an export would take. It fails wherever the export would, before it began to write."""
    plan = _plan(Job(model, grid, path, is_dry=True), format_of(path, format), options)
    if not plan.is_resumable:
        with together(protected=plan.inputs):
            check_targets(plan.files, model.inputs)
    cells_in_flight = min(grid.size, (thread_count() + 1) * TILE_CELLS)
    return Needs(plan.disk, plan.memory + _BYTES_A_CELL * cells_in_flight, plan.files)


def _move_into_folder(job: Job, format: str) -> None:
    if job.path.suffix.lower() in FORMATS[format]:
        job.folder = job.path.parent
    elif job.path.is_file():
        raise InputError(f"{job.path} is a file, but with sources or stations it names a folder")
    else:
        job.folder, job.path = job.path, job.path / _IN_FOLDERS[format]


def _plan(job: Job, format: str, options: Mapping[str, object]) -> Plan:
    """The exporter's plan, once the request is known to be sound and the output to fit."""
    check_type("the first argument", job.model, Model)
    exporter = find_exporter(job.path, format)
    accepted = list(inspect.signature(exporter).parameters)[1:]
    if any(options.get(name) is not None for name in ("sources", "stations")):
        if format not in _IN_FOLDERS:
            raise InputError(f"only these take sources and stations: {listing(_IN_FOLDERS)}")
        _move_into_folder(job, format)
    for name in options:
        if name not in accepted:
            raise InputError(unknown("option of this format", name, accepted or ["none"]))
    check_grid(job.basin.geometry, job.grid, 0.1 if format in _IN_TRUE_METRES else SCALE_ERROR)
    plan = exporter(job, **options)
    job.admit(plan.disk, plan.memory)
    job.heterogeneity = described(job.basin)
    for spacing in [] if format in _MAPS else job.spacings or [spacing_of(job.grid)]:
        for text, is_aliased in held(job.basin, spacing, job.grid.average):
            job.heterogeneity.append(warn(text) if is_aliased else text)
    return plan


def _replace_files(job: Job, plan: Plan) -> None:
    if stale := [path for path in plan.stale if path not in plan.files]:
        job.summary.append(f"no longer part of it: {listing(path.name for path in stale)}")
    with (
        together(protected=plan.inputs),
        replacing(*plan.files, inputs=job.model.inputs, stale=stale) as temporaries,
    ):
        plan.write(*temporaries)
        job.tally.warn()  # a warning that is made an error must leave the earlier files


def find_exporter(path: Path, format: str | None) -> Callable[..., Plan]:
    format = format_of(path, format)
    package = "basincvm.exporters.solvers" if format in _SOLVERS else "basincvm.exporters"
    return import_module(f"{package}.{format.replace('-', '_')}").plan


def format_of(path: Path, format: str | None) -> str:
    if format is None:
        format = next((f for f, ends in FORMATS.items() if path.suffix.lower() in ends), None)
    if format is None:
        raise InputError(
            f"the name {path.name!r} does not show a format; give one of {listing(FORMATS, 30)}"
        )
    check_choice("format", format, FORMATS)
    return format
