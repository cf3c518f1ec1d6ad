"""AWP-ODC: one headerless media file, from the free surface down."""

import math
from pathlib import Path

import numpy as np

from basincvm.core.arrays import Array
from basincvm.exporters.frames import on_grid
from basincvm.exporters.job import Job, Plan, write_levels
from basincvm.exporters.solvers.floor import VsFloor
from basincvm.exporters.solvers.medium import Clamps, ElasticMedium, below_surface, interleaved
from basincvm.exporters.solvers.rules import need_equal_spacing

_BAND = 50  # the solver's default FH / FP


def _in_solver(found: dict[str, Array], name: str) -> Array:
    """Before it clamps, the solver moves velocities to the top of its band of frequencies."""
    qs = found.get("qs", 0.05 * found["vs"])
    q = qs if name == "vs" else found.get("qp", 2 * qs)
    return found[name] * (1 + math.log(_BAND) / (math.pi * q))


_CLAMPS: Clamps = {
    "lowers Vs to Vp / 1.45": lambda own: _in_solver(own, "vp") < 1.45 * _in_solver(own, "vs"),
    "sets Vs to 200 and Vp to 600 m/s": lambda own: _in_solver(own, "vs") < 200,
    "sets Vp to 6500 and Vs to 3752 m/s": lambda own: _in_solver(own, "vp") > 6500,
    "raises density to 1700 kg/m3": lambda own: own["rho"] < 1700,
}


def plan(
    job: Job,
    min_vs: float | None = None,
    max_vp_vs: float | None = None,
    datum: float | None = None,
    rho_follows: bool | None = None,
) -> Plan:
    grid, medium = job.grid, ElasticMedium(job, VsFloor(min_vs, max_vp_vs, rho_follows), _CLAMPS)
    step, (nz, ny, nx), count = need_equal_spacing(grid, 3), grid.shape, len(medium.names)
    levels, place = below_surface(step * np.arange(nz), datum), on_grid(grid, 0.5)

    def write(main: Path, input_file: Path) -> None:
        with main.open("wb") as file:
            for rows, packed in medium.strips((ny, nx), place, levels, interleaved):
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
        medium.write_input(input_file, lines, 5)

    return Plan([job.path, medium.input_file], write, 4 * count * grid.size)
