"""SPECFEM3D Cartesian: the tomography file, the topography and the interfaces file."""

from pathlib import Path

from basincvm.exporters.frames import need_no_azimuth, nodes, on_grid
from basincvm.exporters.job import Job, Plan
from basincvm.exporters.numerals import as_text
from basincvm.exporters.solvers.floor import VsFloor
from basincvm.exporters.solvers.medium import ElasticMedium
from basincvm.exporters.solvers.rules import need_bottom_below, need_ground_inside
from basincvm.exporters.solvers.specfem import CLAMPS, REFERENCE_FREQUENCY, write_tomography


def plan(
    job: Job,
    min_vs: float | None = None,
    max_vp_vs: float | None = None,
    rho_follows: bool | None = None,
) -> Plan:
    grid, medium = job.grid, ElasticMedium(job, VsFloor(min_vs, max_vp_vs, rho_follows), CLAMPS)
    need_no_azimuth(grid)
    need_bottom_below(grid, 0)  # the mesher drops the sign of DEPTH_BLOCK_KM
    job.admit(size := (32 + 8 * len(medium.names)) * grid.size)
    x, y, z = (nodes(grid, axis) for axis in "xyz")
    need_ground_inside(grid, ground := medium.ground((len(y), len(x)), on_grid(grid, 0)))
    beside = [job.path.with_name(f"{job.path.stem}.{n}.dat") for n in ("topography", "interfaces")]

    def write(tomography: Path, topography: Path, interfaces: Path, input_file: Path) -> None:
        with tomography.open("wb") as file:
            write_tomography(file, medium, [x, y, z], on_grid(grid, 0))
        topography.write_bytes(as_text([ground], [2]).tobytes())
        layout = f".true. {len(x)} {len(y)} {x[0]:.3f} {y[0]:.3f} "
        layout += f"{grid.spacing[0]:.3f} {grid.spacing[1]:.3f}"
        elements = max(1, round((ground.mean() - z[0]) / (4 * grid.spacing[0])))
        interfaces.write_text(f"1\n{layout}\n{beside[0].name}\n{elements}\n", "utf-8", newline="\n")
        lines = [
            f"# Put {job.path.name} in TOMOGRAPHY_PATH, as tomography_model.xyz,",
            "# and the two .dat files in DATA/meshfem3D_files.",
            "# Par_file:",
            "MODEL = default",
            "SUPPRESS_UTM_PROJECTION = .true.",
            f"ATTENUATION = .{str(medium.has_q).lower()}.",
            *[REFERENCE_FREQUENCY] * medium.has_q,
            "# Mesh_Par_file:",
            *(
                f"{name}_{end} = {axis[i]:.3f}"
                for name, axis in [("LATITUDE", y), ("LONGITUDE", x)]
                for end, i in [("MIN", 0), ("MAX", -1)]
            ),
            f"DEPTH_BLOCK_KM = {-z[0] / 1000:.6f}",
            "SUPPRESS_UTM_PROJECTION = .true.",
            f"INTERFACES_FILE = {beside[1].name}",
            "NMATERIALS = 1",
            "-1 tomography elastic tomography_model.xyz 0 2",
            f"# The region has the material -1 and {elements} elements in depth.",
        ]
        medium.write_input(input_file, lines, 5)

    return Plan([job.path, *beside, medium.input_file], write, size, memory=5 * ground.nbytes)
