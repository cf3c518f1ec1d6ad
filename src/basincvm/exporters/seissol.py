"""SeisSol: an ASAGI NetCDF file of moduli at nodes, and its easi YAML."""

import json

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.netcdf import netcdf_turn, opened
from basincvm.exporters.floor import Floor
from basincvm.exporters.job import Job
from basincvm.exporters.rules import need_no_azimuth
from basincvm.exporters.solid import Solid, fixed, nodes, on_grid


def write(
    job: Job,
    min_vs: float | None = None,
    max_vp_vs: float | None = None,
    rho_follows: bool | None = None,
) -> None:
    grid, solid = job.grid, Solid(job, Floor(min_vs, max_vp_vs, rho_follows))
    need_no_azimuth(grid)
    members = ["rho", "mu", "lambda", *["Qp", "Qs"] * solid.has_q]
    record, axes = np.dtype([(name, "f4") for name in members]), {a: nodes(grid, a) for a in "zyx"}

    def pack(found: dict[str, Array]) -> Array:
        vp, vs, rho, *q = found.values()
        return np.stack([rho, rho * vs**2, rho * (vp**2 - 2 * vs**2), *q], axis=-1).view(record)[
            ..., 0
        ]

    yaml = job.path.with_name(f"{job.path.stem}.easi.yaml")
    with job.files(job.path, yaml, solid.advice, size=record.itemsize * grid.size) as paths:
        with opened(paths[0], "w") as file:
            with netcdf_turn():
                file.set_fill_off()
                for name, axis in axes.items():
                    file.createDimension(name, len(axis))
                    file.createVariable(name, "f8", (name,))[:] = axis
                kind = file.createCompoundType(record, "material")
                data = file.createVariable("data", kind, tuple(axes))
            shape = len(axes["y"]), len(axes["x"])
            for rows, packed in solid.strips(shape, on_grid(grid, 0), fixed(axes["z"]), pack):
                with netcdf_turn():
                    data[:, rows] = packed
        keys = [f"file: {json.dumps(job.path.name)}", f"parameters: [{', '.join(members)}]"]
        paths[1].write_text("\n".join(["!ASAGI", *keys, "var: data", "interpolation: linear", ""]))
        quoted = yaml.name.replace("'", "''")
        lines = ["&equations", f"MaterialFileName = '{quoted}'", "/"]
        lines += [
            "# Q needs a viscoelastic build, and FreqCentral and FreqRatio above"
        ] * solid.has_q
        solid.advise(paths[2], lines, 5)
