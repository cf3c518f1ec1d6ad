"""SW4's sfile: HDF5 grids of nodes, of which the first follows the ground."""

from collections.abc import Callable
from pathlib import Path

import h5py
import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.grid import PointsLike
from basincvm.exporters import hdf5
from basincvm.exporters.job import Job, Plan
from basincvm.exporters.solvers.floor import VsFloor
from basincvm.exporters.solvers.medium import ElasticMedium
from basincvm.exporters.solvers.simulation import Request
from basincvm.exporters.solvers.surface import Probe, surface_vs
from basincvm.exporters.solvers.sw4 import Frame
from basincvm.exporters.solvers.sw4_input import Run

_NAMES = {"rho": "Rho", "vp": "Cp", "vs": "Cs", "qp": "Qp", "qs": "Qs"}


def plan(
    job: Job,
    min_vs: float | None = None,
    max_vp_vs: float | None = None,
    coarsen: tuple[float, ...] = (),
    rho_follows: bool | None = None,
    sources: PointsLike | None = None,
    stations: PointsLike | None = None,
    frequency: float | None = None,
    duration: float | None = None,
    ranks: int = 1,
    absorbing: int | None = None,
) -> Plan:
    request = Request(sources, stations, frequency, duration, ranks)
    frame = Frame(medium := ElasticMedium(job, VsFloor(min_vs, max_vp_vs, rho_follows)), coarsen)
    run = Run(frame, "sfile", request, absorbing)
    size = 4 * len(medium.names) * job.grid.size / (1 + 7 * (len(frame.bottoms) > 1))

    def write(main: Path, *inputs: Path) -> None:
        with hdf5.writing(main, "w") as (file, check):
            _write_grids(file, check, frame)
        run.write(inputs, _surface(frame))

    return Plan([job.path, *run.files], write, size, 2 * frame.ground.nbytes, inputs=request.inputs)


def _write_grids(file: h5py.File, check: Callable[[], None], frame: Frame) -> None:
    medium = frame.medium
    file.attrs["Origin longitude, latitude, azimuth"] = [frame.lon, frame.lat, frame.azimuth]
    file.attrs["ngrids"] = np.int32(len(frame.bottoms))
    file.attrs["Attenuation"] = np.int32(medium.has_q)
    file.attrs["Min, max depth"] = [float(np.float32(-frame.ground.max())), -frame.grid.z[0]]
    file.attrs["Finest horizontal grid spacing"] = frame.h
    file["Z_interfaces/z_values_0"] = np.float32(-frame.ground)
    for block, bottom in enumerate(frame.bottoms):
        shape, top = (
            frame.shape(block),
            frame.bottoms[block - 1] if block else frame.ground.max(),
        )
        down = np.linspace(0, 1, frame.count(block, top))[:, None]

        def levels(ground: Array, block: int = block, down: Array = down) -> Array:
            upper = frame.bottoms[block - 1] if block else ground
            return upper - down * (upper - frame.bottoms[block])

        file[f"Z_interfaces/z_values_{block + 1}"] = np.full(shape, -bottom, np.float32)
        group = file.create_group(f"Material_model/grid_{block}")
        group.attrs["Horizontal grid size"] = frame.h * 2**block
        group.attrs["Number of components"] = np.int32(len(medium.names))
        sets = {n: group.create_dataset(_NAMES[n], (*shape, len(down)), "f4") for n in medium.names}
        for rows, found in medium.strips(shape, frame.place(block), levels, _z_last):
            for name, values in found.items():
                sets[name][rows] = values
            check()


def _surface(frame: Frame) -> str:
    """SW4's nodes are the file's, so only a vertical mean can differ from the model."""
    probe, top = Probe.across(frame.medium, frame.shape(0), frame.place(0)), frame.ground.max()
    heights = (probe.ground - frame.bottoms[0]) / (frame.count(0, top) - 1)
    return surface_vs(
        probe,
        lambda step: probe.at_level(probe.ground, heights * step / frame.grid.spacing[2]),
        "the top level is at the ground",
    )


def _z_last(found: dict[str, Array]) -> dict[str, Array]:
    return {name: np.moveaxis(values, 0, -1).copy() for name, values in found.items()}
