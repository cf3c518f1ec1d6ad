"""SW4's sfile: HDF5 grids of nodes, of which the first follows the ground."""

import numpy as np

from basincvm.core.arrays import Array
from basincvm.exporters import hdf5
from basincvm.exporters.floor import Floor
from basincvm.exporters.job import Job
from basincvm.exporters.solid import Solid
from basincvm.exporters.sw4 import Frame

_NAMES = {"rho": "Rho", "vp": "Cp", "vs": "Cs", "qp": "Qp", "qs": "Qs"}


def write(
    job: Job,
    min_vs: float | None = None,
    max_vp_vs: float | None = None,
    coarsen: tuple[float, ...] = (),
    rho_follows: bool | None = None,
) -> None:
    frame = Frame(solid := Solid(job, Floor(min_vs, max_vp_vs, rho_follows)), coarsen)
    size = 4 * len(solid.names) * job.grid.size / (1 + 7 * (len(frame.floors) > 1))
    with (
        job.files(job.path, solid.advice, size=size, held=2 * frame.ground.nbytes) as (
            main,
            advice,
        ),
        hdf5.writing(main, "w") as (file, check),
    ):
        file.attrs["Origin longitude, latitude, azimuth"] = [frame.lon, frame.lat, frame.azimuth]
        file.attrs["ngrids"] = np.int32(len(frame.floors))
        file.attrs["Attenuation"] = np.int32(solid.has_q)
        file.attrs["Min, max depth"] = [float(np.float32(-frame.ground.max())), -job.grid.z[0]]
        file.attrs["Finest horizontal grid spacing"] = frame.h
        file["Z_interfaces/z_values_0"] = np.float32(-frame.ground)
        for block, floor in enumerate(frame.floors):
            shape, top = (
                frame.shape(block),
                frame.floors[block - 1] if block else frame.ground.max(),
            )
            down = np.linspace(0, 1, frame.count(block, top))[:, None]

            def levels(ground: Array, block: int = block, down: Array = down) -> Array:
                upper = frame.floors[block - 1] if block else ground
                return upper - down * (upper - frame.floors[block])

            file[f"Z_interfaces/z_values_{block + 1}"] = np.full(shape, -floor, np.float32)
            group = file.create_group(f"Material_model/grid_{block}")
            group.attrs["Horizontal grid size"] = frame.h * 2**block
            group.attrs["Number of components"] = np.int32(len(solid.names))
            sets = {
                n: group.create_dataset(_NAMES[n], (*shape, len(down)), "f4") for n in solid.names
            }
            for rows, found in solid.strips(shape, frame.place(block), levels, _z_last):
                for name, values in found.items():
                    sets[name][rows] = values
                check()
        solid.advise(advice, frame.lines("sfile"), 8)


def _z_last(found: dict[str, Array]) -> dict[str, Array]:
    return {name: np.moveaxis(values, 0, -1).copy() for name, values in found.items()}
