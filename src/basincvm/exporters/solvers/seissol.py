"""SeisSol: an ASAGI NetCDF file of moduli at nodes, and its easi YAML."""

import json
from pathlib import Path

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.netcdf import netcdf_turn, opened
from basincvm.exporters.frames import need_no_azimuth, nodes, on_grid
from basincvm.exporters.job import Job, Plan
from basincvm.exporters.solvers.floor import VsFloor
from basincvm.exporters.solvers.limits import own_step, resolution
from basincvm.exporters.solvers.medium import ElasticMedium, at_elevations
from basincvm.exporters.solvers.surface import Probe, surface_on_flat_levels


def plan(
    job: Job,
    min_vs: float | None = None,
    max_vp_vs: float | None = None,
    rho_follows: bool | None = None,
) -> Plan:
    grid, medium = job.grid, ElasticMedium(job, VsFloor(min_vs, max_vp_vs, rho_follows))
    need_no_azimuth(grid)
    members = ["rho", "mu", "lambda", *["Qp", "Qs"] * medium.has_q]
    record, axes = np.dtype([(name, "f4") for name in members]), {a: nodes(grid, a) for a in "zyx"}

    def pack(found: dict[str, Array]) -> Array:
        vp, vs, rho, *q = found.values()
        return np.stack([rho, rho * vs**2, rho * (vp**2 - 2 * vs**2), *q], axis=-1).view(record)[
            ..., 0
        ]

    yaml = job.path.with_name(f"{job.path.stem}.easi.yaml")

    def write(main: Path, easi: Path, input_file: Path) -> None:
        with opened(main, "w") as file:
            with netcdf_turn():
                file.set_fill_off()
                for name, axis in axes.items():
                    file.createDimension(name, len(axis))
                    file.createVariable(name, "f8", (name,))[:] = axis
                kind = file.createCompoundType(record, "material")
                data = file.createVariable("data", kind, tuple(axes))
            shape = len(axes["y"]), len(axes["x"])
            for rows, packed in medium.strips(
                shape, on_grid(grid, 0), at_elevations(axes["z"]), pack
            ):
                with netcdf_turn():
                    data[:, rows] = packed
        keys = [f"file: {json.dumps(job.path.name)}", f"parameters: [{', '.join(members)}]"]
        easi.write_text("\n".join(["!ASAGI", *keys, "var: data", "interpolation: linear", ""]))
        quoted = yaml.name.replace("'", "''")
        lines = ["&equations", f"MaterialFileName = '{quoted}'", "/"]
        lines += [
            "# Q needs a viscoelastic build, and FreqCentral and FreqRatio above"
        ] * medium.has_q
        surface = surface_on_flat_levels(Probe.across(medium, shape, on_grid(grid, 0)), axes["z"])
        remarks = [str(resolution(medium, "staggered")), own_step(medium), surface]
        medium.write_input(input_file, lines, remarks)

    return Plan([job.path, yaml, medium.input_file], write, record.itemsize * grid.size)
