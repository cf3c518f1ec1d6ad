"""SPECFEM2D: the tomography and interfaces files of a section."""

from pathlib import Path

import numpy as np

from basincvm.building.checks import check_positions
from basincvm.core.arrays import Array
from basincvm.core.grid import PointsLike
from basincvm.core.route import Route
from basincvm.exporters.frames import nodes, on_grid
from basincvm.exporters.job import Job, Plan
from basincvm.exporters.solvers.floor import VsFloor
from basincvm.exporters.solvers.medium import ElasticMedium, write_lines
from basincvm.exporters.solvers.rules import need_ground_inside
from basincvm.exporters.solvers.simulation import Request
from basincvm.exporters.solvers.specfem import CLAMPS, write_tomography
from basincvm.exporters.solvers.specfem2d_input import Run
from basincvm.exporters.solvers.specfem_mesh import Elements


def plan(
    job: Job,
    min_vs: float | None = None,
    max_vp_vs: float | None = None,
    line: list[tuple[float, float]] | None = None,
    rho_follows: bool | None = None,
    sources: PointsLike | None = None,
    stations: PointsLike | None = None,
    frequency: float | None = None,
    duration: float | None = None,
    ranks: int = 1,
) -> Plan:
    """`line` has the (x, y) corners; by default it runs along x through the middle of the grid."""
    request = Request(sources, stations, frequency, duration, ranks)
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
    breadth = grid.y[1] - grid.y[0] if line is None else 0
    run = Run(medium, Elements([along], ground, z[0], ranks), route, request, breadth)

    def write(tomography: Path, interfaces_file: Path, *inputs: Path) -> None:
        with tomography.open("wb") as file:
            write_tomography(file, medium, [along, z], place)
        bottom = [f"{x:.3f} {z[0]:.3f}" for x in along[[0, -1]]]
        top = [f"{x:.3f} {level:.3f}" for x, level in zip(along, ground, strict=True)]
        lines = [2, 2, *bottom, len(top), *top, run.mesh.layers]
        write_lines(interfaces_file, [str(line) for line in lines])
        run.write(inputs, interfaces.name)

    return Plan([job.path, interfaces, *run.files], write, size, inputs=request.inputs)
