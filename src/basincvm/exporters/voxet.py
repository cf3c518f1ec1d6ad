"""GOCAD Voxet: a header, and big-endian floats for each property. Nodes are cell centres."""

import re
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from basincvm.core.errors import OutputError
from basincvm.exporters.cells import strips
from basincvm.exporters.companions import start_of
from basincvm.exporters.job import Job, Plan, write_levels
from basincvm.exporters.tsurf import gocad_header
from basincvm.sampling.metadata import geotransform, value_attributes

_UNITS = {"vp": "m/s", "vs": "m/s", "rho": "kg/m3"}
_NULL = -99999


def plan(job: Job) -> Plan:
    grid, names = job.grid, list(value_attributes(job.basin))
    stem = _plain_stem(job.path)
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
    _check_not_shared(job.path, targets)
    size, stale = 4 * len(names) * grid.size, _property_files(job.path)
    stale = [own for own in stale if own.name in (f"{stem}_qp@@", f"{stem}_qs@@")]

    def write(header: Path, *paths: Path) -> None:
        header.write_bytes(
            gocad_header("Voxet", job.model.title) + "\n".join([*lines, "END\n"]).encode()
        )
        with ExitStack() as stack:
            files = [stack.enter_context(path.open("wb")) for path in paths]
            for rows, found in strips(job, names):
                for file, name in zip(files, names, strict=True):
                    values = np.fmax(found[name], np.float32(_NULL)).astype(">f4")
                    write_levels(file, values, rows, ny)

    return Plan([job.path, *targets], write, size, stale=stale)


def _plain_stem(path: Path) -> str:
    return re.sub(r"[^\w.-]", "_", path.stem)


def _property_files(header: Path) -> list[Path]:
    names = re.findall(r"^PROP_FILE \d+ ([^/\\\s]+@@)$", start_of(header), re.MULTILINE)
    return [header.with_name(name) for name in names]


def _check_not_shared(path: Path, targets: list[Path]) -> None:
    """As "a b.vo" and "a_b.vo" would share theirs, and one would open with the other's values."""
    for other in path.parent.glob("*.vo"):
        is_alike = other.name != path.name and _plain_stem(other) == _plain_stem(path)
        if is_alike and set(targets) & set(_property_files(other)):
            raise OutputError(f"{targets[0]} belongs to {other.name}; choose another name")
