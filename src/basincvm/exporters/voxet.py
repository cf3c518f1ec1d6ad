"""GOCAD Voxet: a header, and big-endian floats for each property. Nodes are cell centres."""

import re
from contextlib import ExitStack

import numpy as np

from basincvm.exporters.cells import strips
from basincvm.exporters.job import Job, write_levels
from basincvm.exporters.tsurf import gocad_header
from basincvm.model.metadata import geotransform, value_attributes

_UNITS = {"vp": "m/s", "vs": "m/s", "rho": "kg/m3"}
_NULL = -99999


def write(job: Job) -> None:
    grid, names, stem = (
        job.grid,
        list(value_attributes(job.model)),
        re.sub(r"[^\w.-]", "_", job.path.stem),
    )
    (x, a, b, y, d, e), (nz, ny, nx) = geotransform(grid), grid.shape
    targets = [job.path.with_name(f"{stem}_{name}@@") for name in names]
    lines = [
        f"AXIS_O {x + (a + b) / 2} {y + (d + e) / 2} {grid.centres('z')[0]}",
        f"AXIS_U {a} {d} 0\nAXIS_V {b} {e} 0\nAXIS_W 0 0 {grid.spacing[2]}",
        f"AXIS_MIN 0 0 0\nAXIS_MAX {nx - 1} {ny - 1} {nz - 1}\nAXIS_N {nx} {ny} {nz}",
        'AXIS_NAME "X" "Y" "Z"\nAXIS_UNIT "m" "m" "m"\nAXIS_TYPE even even even',
    ]
    for i, (name, target) in enumerate(zip(names, targets, strict=True), 1):
        keys = {
            "UNIT": _UNITS.get(name, "none"),
            "NO_DATA_VALUE": _NULL,
            "ESIZE": 4,
            "ETYPE": "IEEE",
        }
        keys |= {"FORMAT": "RAW", "OFFSET": 0, "FILE": target.name}
        lines += [f"\nPROPERTY {i} {name}\nPROPERTY_CLASS {i} {name}"]
        lines += [f"PROP_{key} {i} {value}" for key, value in keys.items()]
    with (
        job.files(job.path, *targets, size=4 * len(names) * grid.size) as (header, *paths),
        ExitStack() as stack,
    ):
        header.write_bytes(
            gocad_header("Voxet", job.model.title) + "\n".join([*lines, "END\n"]).encode()
        )
        files = [stack.enter_context(path.open("wb")) for path in paths]
        for rows, found in strips(job, names):
            for file, name in zip(files, names, strict=True):
                write_levels(file, np.fmax(found[name], np.float32(_NULL)).astype(">f4"), rows, ny)
