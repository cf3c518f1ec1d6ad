"""OpenSWPC: a list of uniform layers, and the top of each on a grid of longitude and latitude."""

import glob
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from basincvm.core.arrays import Array, number
from basincvm.core.errors import InputError
from basincvm.core.grid import PointsLike
from basincvm.core.netcdf import netcdf_turn, opened, try_room
from basincvm.exporters.job import Job, Plan
from basincvm.exporters.solvers.floor import VsFloor
from basincvm.exporters.solvers.layers import Q_LEEWAY, Layers, runs_of
from basincvm.exporters.solvers.medium import FILLED, ElasticMedium, at_elevations, write_lines
from basincvm.exporters.solvers.openswpc_frame import Frame
from basincvm.exporters.solvers.openswpc_input import Run
from basincvm.exporters.solvers.simulation import Request

_SAMPLES_A_CELL = 3  # in height; an odd number includes the centre, which the solver takes
_ELASTIC = 1e6  # the Q of a model that has none


def plan(
    job: Job,
    min_vs: float | None = None,
    max_vp_vs: float | None = None,
    rho_follows: bool | None = None,
    tolerance: float = 0.02,
    sources: PointsLike | None = None,
    stations: PointsLike | None = None,
    frequency: float | None = None,
    duration: float | None = None,
    ranks: int = 1,
    absorbing: int | None = None,
) -> Plan:
    """The layers are cut here, as the number of files depends on them."""
    request = Request(sources, stations, frequency, duration, ranks)
    if not 0.005 <= number("tolerance", tolerance) <= 0.5:
        raise InputError(f"tolerance is a fraction from 0.005 to 0.5, so not {tolerance}")
    if "'" in job.path.name:
        raise InputError(f"{job.path.name} cannot stand in OpenSWPC's input; rename it")
    medium = ElasticMedium(job, VsFloor(min_vs, max_vp_vs, rho_follows))
    job.admit(4 * job.columns, memory=job.grid.size + 100 * job.columns)
    frame = Frame(medium)
    run = Run(frame, request, absorbing)
    samples = 1 if job.grid.average else _SAMPLES_A_CELL
    step = job.grid.spacing[2] / samples
    count = math.ceil((frame.ground.max() - job.grid.z[0]) / step)
    faces = job.grid.z[0] + step * np.arange(count, -1, -1)
    strips = medium.strips(
        frame.ground.shape,
        frame.place,
        at_elevations(faces[1:] + step / 2),
        lambda found: runs_of(found, medium.names, tolerance),
        with_units=True,
    )
    layers = Layers((runs for _, runs in strips), medium.names, tolerance)
    job.tally.pop(FILLED, None)  # the layers start at the ground
    faces[-1] -= 10 * job.grid.spacing[2]  # a layer that is not reached must not show
    grids = [
        job.path.with_name(f"{job.path.name}.{n:03}.grd") for n in range(1, len(layers.values) + 1)
    ]

    def write(main: Path, *others: Path) -> None:
        rows = []
        for name, path, tops, values in zip(
            grids, others, layers.tops(), layers.values, strict=False
        ):
            top = np.minimum(faces[tops].reshape(frame.ground.shape), frame.ground)
            _write_grid(path, frame, frame.datum - top)
            vp, vs, rho, qp, qs = [*values, _ELASTIC, _ELASTIC][:5]
            rock = " ".join(f"{own / 1000:.5f}" for own in (rho, vp, vs))
            rows.append(f"'{name.name}' {rock} {qp:.1f} {qs:.1f} 0")
        write_lines(main, rows)
        run.write(others[len(grids) :], _errors(layers, tolerance))

    size, stale = (frame.ground.size * 4 + 1000) * len(grids), _earlier_grids(job.path)
    memory = 30 * frame.ground.size * min(count, len(grids))
    return Plan([job.path, *grids, *run.files], write, size, memory, stale, request.inputs)


def _errors(layers: Layers, tolerance: float) -> str:
    vp, vs, rho, *q = (f"{error:.1%}" for error in layers.errors)
    text = (
        f"layers: {len(layers.values)}, within {vp} of the model in Vp, {vs} in Vs and {rho} in "
        f"density, for a tolerance of {100 * tolerance:.3g}%"
    )
    return text + (f"; Qs within {q[1]}, for {100 * Q_LEEWAY * tolerance:.3g}%" if q else "")


def _write_grid(path: Path, frame: Frame, depth: Array) -> None:
    """The solver takes the dimensions and the variables by their order."""
    try_room(path, 4 * depth.size + 8 * sum(depth.shape) + 1000)
    with opened(path, "w", format="NETCDF3_64BIT_OFFSET") as file, netcdf_turn():
        axes = [("lon", frame.lon, "degrees_east"), ("lat", frame.lat, "degrees_north")]
        for name, values, unit in axes:
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", (name,)).units = unit
        file.createVariable("z", "f4", ("lat", "lon")).setncatts({"units": "m", "positive": "down"})
        file["lon"][:], file["lat"][:], file["z"][:] = frame.lon, frame.lat, depth


def _earlier_grids(main: Path) -> Iterator[Path]:
    """Those that an earlier list of this name has. Any other may be the user's own."""
    listed = main.read_text("utf-8", "replace") if main.is_file() else ""
    for path in main.parent.glob(f"{glob.escape(main.name)}.[0-9][0-9][0-9].grd"):
        if f"'{path.name}'" in listed:
            yield path
