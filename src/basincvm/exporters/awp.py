"""AWP-ODC: one headerless media file, from the free surface down."""

import numpy as np

from basincvm.exporters.job import Job, write_levels
from basincvm.exporters.solid import Clamps, Solid, flat, interleaved, need_equal_spacing, on_grid

_CLAMPS: Clamps = {
    "lowers Vs to Vp / 1.45": lambda found: found["vp"] < 1.45 * found["vs"],
    "sets Vs to 200 and Vp to 600 m/s": lambda found: found["vs"] < 200,
    "sets Vp to 6500 and Vs to 3752 m/s": lambda found: found["vp"] > 6500,
    "raises density to 1700 kg/m3": lambda found: found["rho"] < 1700,
}


def write(job: Job, min_vs: float | None = None, datum: float | None = None) -> None:
    grid, solid = job.grid, Solid(job, min_vs, _CLAMPS)
    step, (nz, ny, nx), count = need_equal_spacing(grid, 3), grid.shape, len(solid.names)
    levels, place = flat(step * np.arange(nz), datum), on_grid(grid, 0.5)
    with job.files(job.path, solid.advice, size=4 * count * grid.size) as (main, advice):
        with main.open("wb") as file:
            for rows, packed in solid.strips((ny, nx), place, levels, interleaved):
                write_levels(file, packed, rows, ny)
        x, y = (float(value) for value in place(np.array(0), np.array(0)))
        lines = [
            f"--NX {nx} --NY {ny} --NZ {nz} --DH {step:g} "
            f"--MEDIASTART 2 --NVAR {count} --INVEL {job.path.name}",
            f"# the first point is x {x:.2f}, y {y:.2f} in {job.model.crs.name}",
            f"# y points {grid.azimuth:g} degrees east of grid north, and x to the right of it",
            f"# depths start at {'the ground' if datum is None else f'the elevation {datum:g} m'}",
            *["# shorten the file's name: the solver keeps 40 characters"]
            * (len(job.path.name) >= 40),
        ]
        solid.advise(advice, lines, 5)
