"""SPECFEM2D: the tomography and interfaces files of a section."""

from pathlib import Path

import numpy as np

from basincvm.building.checks import check_positions
from basincvm.core.arrays import Array
from basincvm.core.route import Route
from basincvm.exporters.frames import nodes, on_grid
from basincvm.exporters.job import Job, Plan
from basincvm.exporters.solvers.floor import VsFloor
from basincvm.exporters.solvers.medium import ElasticMedium
from basincvm.exporters.solvers.rules import need_ground_inside
from basincvm.exporters.solvers.specfem import CLAMPS, REFERENCE_FREQUENCY, write_tomography


def plan(
    job: Job,
    min_vs: float | None = None,
    max_vp_vs: float | None = None,
    line: list[tuple[float, float]] | None = None,
    rho_follows: bool | None = None,
) -> Plan:
    """`line` has the (x, y) corners; by default it runs along x through the middle of the grid."""
    grid, medium = job.grid, ElasticMedium(job, VsFloor(min_vs, max_vp_vs, rho_follows), CLAMPS)
    middle = on_grid(grid, 0)(np.full(2, grid.shape[1] / 2), np.array([0, grid.shape[2]]))
    route = Route(np.transpose(middle) if line is None else line, job.model.crs)
    check_positions(job.basin.geometry, *route.corners.T)
    count = max(1, round(route.length / grid.spacing[0])) + 1
    job.admit(size := 60 * (grid.shape[0] + 1) * count)
    along = np.linspace(0, route.length, count)
    job.spacings = [(grid.spacing[0], 0.0, grid.spacing[2])]

    def place(_: Array, i: Array) -> tuple[Array, Array]:
        return route.at(along[i])

    need_ground_inside(grid, ground := medium.ground((1, len(along)), place)[0])
    z, interfaces = nodes(grid, "z"), job.path.with_name(f"{job.path.stem}.interfaces.dat")

    def write(tomography: Path, interfaces_file: Path, input_file: Path) -> None:
        with tomography.open("wb") as file:
            write_tomography(file, medium, [along, z], place)
        bottom = [f"{x:.3f} {z[0]:.3f}" for x in along[[0, -1]]]
        top = [f"{x:.3f} {level:.3f}" for x, level in zip(along, ground, strict=True)]
        elements = max(1, round((ground.mean() - z[0]) / (4 * grid.spacing[0])))
        interfaces_file.write_text(
            "\n".join(map(str, [2, 2, *bottom, len(top), *top, elements, ""])), newline="\n"
        )
        lines = [
            f"# Put {job.path.name} and {interfaces.name} in DATA.",
            "MODEL = default",
            f"ATTENUATION_VISCOELASTIC = .{str(medium.has_q).lower()}.",
            *[REFERENCE_FREQUENCY, "READ_VELOCITIES_AT_f0 = .true."] * medium.has_q,
            "nbmodels = 1",
            "1 -1 0 0 1500 0 0 0 0 0 0 0 0 0 0",
            f"TOMOGRAPHY_FILE = ./DATA/{job.path.name}",
            f"interfacesfile = {interfaces.name}",
            "xmin = 0.0",
            f"xmax = {along[-1]:.3f}",
            f"# x is the distance along {route.corners.round(1).tolist()}",
            f"# {elements} elements in depth",
        ]
        medium.write_input(input_file, lines, 5)

    return Plan([job.path, interfaces, medium.input_file], write, size)
