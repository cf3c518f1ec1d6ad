"""SPECFEM3D Cartesian: the tomography file, the topography and the interfaces file."""

from pathlib import Path

from basincvm.core.grid import PointsLike
from basincvm.exporters.frames import need_no_azimuth, nodes, on_grid
from basincvm.exporters.job import Job, Plan
from basincvm.exporters.numerals import as_text
from basincvm.exporters.solvers.floor import VsFloor
from basincvm.exporters.solvers.medium import ElasticMedium, write_lines
from basincvm.exporters.solvers.rules import need_bottom_below, need_ground_inside
from basincvm.exporters.solvers.simulation import Request
from basincvm.exporters.solvers.specfem import CLAMPS, write_tomography
from basincvm.exporters.solvers.specfem3d_input import Run
from basincvm.exporters.solvers.specfem_mesh import Elements


def plan(
    job: Job,
    min_vs: float | None = None,
    max_vp_vs: float | None = None,
    rho_follows: bool | None = None,
    sources: PointsLike | None = None,
    stations: PointsLike | None = None,
    frequency: float | None = None,
    duration: float | None = None,
    ranks: int = 1,
) -> Plan:
    request = Request(sources, stations, frequency, duration, ranks)
    grid, medium = job.grid, ElasticMedium(job, VsFloor(min_vs, max_vp_vs, rho_follows), CLAMPS)
    need_no_azimuth(grid)
    need_bottom_below(grid, 0)  # the mesher drops the sign of DEPTH_BLOCK_KM
    job.admit(size := (32 + 8 * len(medium.names)) * grid.size)
    x, y, z = (nodes(grid, axis) for axis in "xyz")
    need_ground_inside(grid, ground := medium.ground((len(y), len(x)), on_grid(grid, 0)))
    run = Run(medium, Elements([x, y], ground.T, z[0], ranks), request)
    stem = f"{job.path.stem}." if job.folder is None else ""
    folder = job.path.parent if job.folder is None else job.folder / "DATA" / "meshfem3D_files"
    beside = [folder / f"{stem}{name}.dat" for name in ("topography", "interfaces")]

    def write(tomography: Path, topography: Path, interfaces: Path, *inputs: Path) -> None:
        with tomography.open("wb") as file:
            write_tomography(file, medium, [x, y, z], on_grid(grid, 0))
        topography.write_bytes(as_text([ground], [2]).tobytes())
        layout = f".true. {len(x)} {len(y)} {x[0]:.3f} {y[0]:.3f} "
        layout += f"{grid.spacing[0]:.3f} {grid.spacing[1]:.3f}"
        write_lines(interfaces, ["1", layout, beside[0].name, str(run.mesh.layers)])
        run.write(inputs, beside[1].name)

    files = [job.path, *beside, *run.files]
    return Plan(files, write, size, 5 * ground.nbytes, inputs=request.inputs)
