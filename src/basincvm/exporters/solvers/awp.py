"""AWP-ODC: one headerless media file, from the free surface down."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.grid import Grid
from basincvm.exporters.frames import on_grid, refusal
from basincvm.exporters.job import Job, Plan, write_levels
from basincvm.exporters.solvers import limits
from basincvm.exporters.solvers.domain import Domain, unturned
from basincvm.exporters.solvers.floor import VsFloor
from basincvm.exporters.solvers.medium import Clamps, ElasticMedium, below_surface, interleaved
from basincvm.exporters.solvers.rules import need_equal_spacing
from basincvm.exporters.solvers.surface import Probe, surface_below

_BAND = 50  # FH / FP and FP / FL, as in the solver's defaults
BLOCK = 256  # levels that its GPU kernels take at a time: BLOCK_SIZE_Z
ABSORBING = 20  # cells: its default ND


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
    ranks: int = 1,
) -> Plan:
    grid, medium = job.grid, ElasticMedium(job, VsFloor(min_vs, max_vp_vs, rho_follows), _CLAMPS)
    step, (nz, ny, nx), count = need_equal_spacing(grid, 3), grid.shape, len(medium.names)
    levels, place = below_surface(step * np.arange(nz), datum), on_grid(grid, 0.5)
    (along_x, along_y), remarks = _split(grid, ranks)
    if nz % BLOCK:
        remarks.append(
            f"the solver's GPU kernels round NZ up to a multiple of BLOCK_SIZE_Z, which is {BLOCK} "
            f"unless it is compiled otherwise; give the grid {nz + -nz % BLOCK} levels, or compile "
            f"it with {math.gcd(nz, BLOCK)}"
        )
    remarks.append(_interior(grid, step))

    def write(main: Path, input_file: Path) -> None:
        with main.open("wb") as file:
            for rows, packed in medium.strips((ny, nx), place, levels, interleaved):
                write_levels(file, packed, rows, ny)
        x, y = (float(value) for value in place(np.array(0), np.array(0)))
        dt = limits.rounded_down(limits.staggered_step(medium))
        band = limits.band_about(limits.resolution(medium, "staggered").frequency, _BAND)
        lines = [
            f"--NX {nx} --NY {ny} --NZ {nz} --DH {step:g} "
            f"--MEDIASTART 2 --NVAR {count} --INVEL {job.path.name} "
            f"--PX={along_x} --PY={along_y} --DT={dt:g} "
            f"--FL={band.low:g} --FH={band.high:g} --FP={band.reference:g}",
            f"# the first point is x {x:.2f}, y {y:.2f} in {job.model.crs.name}",
            f"# y points {grid.azimuth:g} degrees east of grid north, and x to the right of it",
            f"# depths start at {'the ground' if datum is None else f'the elevation {datum:g} m'}",
            *["# shorten the file's name: the solver keeps 40 characters"]
            * (len(job.path.name) >= 40),
        ]
        surface = surface_below(Probe.across(medium, (ny, nx), place), datum, 0)
        summary = [*limits.staggered_limits(medium), str(band), *remarks, surface]
        medium.write_input(input_file, lines, summary)

    return Plan([job.path, medium.input_file], write, 4 * count * grid.size)


def _split(grid: Grid, ranks: int) -> tuple[tuple[int, int], list[str]]:
    """Each rank needs the same, even, number of points along x and along y."""
    cells, step = grid.shape[:0:-1], grid.spacing[0]
    options = limits.splits(ranks, cells)
    for pair in options:
        if not any(count % (2 * n) for count, n in zip(cells, pair, strict=True)):
            return pair, []
    east, north = (-count % (2 * n) * step for count, n in zip(cells, options[0], strict=True))
    nearest = replace(grid, x=(grid.x[0], grid.x[1] + east), y=(grid.y[0], grid.y[1] + north))
    error = refusal(f"each of {ranks} rank(s) needs an even NX and NY", nearest)
    if ranks > 1:
        raise error
    return (1, 1), [str(error)]


def _interior(grid: Grid, step: float) -> str:
    (nz, ny, nx), nodes = grid.shape, on_grid(grid, 0)
    x, y = ((ABSORBING * step, (count - ABSORBING) * step) for count in (nx, ny))
    domain = Domain(unturned, lambda x, y: nodes(y / step, x / step), x, y, 0)
    return domain.described(f"{(nz - ABSORBING) * step:g} m below the surface", nz > ABSORBING)
