"""VTK for ParaView: the voxet as the cells of an image, and each horizon as a grid."""

import re
import struct
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from basincvm.core.grid import Grid
from basincvm.exporters.cells import strips
from basincvm.exporters.companions import earlier_horizons
from basincvm.exporters.frames import need_no_azimuth
from basincvm.exporters.job import Job, Plan, write_levels
from basincvm.sampling.metadata import geotransform, horizon_attributes, value_attributes

_START = '<VTKFile type="{}" version="1.0" byte_order="LittleEndian" header_type="UInt64">'
_ARRAY = '<DataArray type="{}" Name="{}" NumberOfComponents="{}" format="appended" offset="{}"/>'
_RAW, _END = '<AppendedData encoding="raw">_', b"\n</AppendedData></VTKFile>\n"


def plan(job: Job) -> Plan:
    """Readers go by the suffix, so .vtk gets the legacy form."""
    grid, names = job.grid, list(value_attributes(job.basin))
    legacy, horizons = job.path.suffix.lower() == ".vtk", horizon_attributes(job.basin)
    *before, end = _legacy(grid, names) if legacy else _image(grid, names)
    beside = [job.path.with_name(f"{job.path.stem}.{name}.vts") for name in horizons]
    size, starts = 4 * grid.size, {}
    total = size * len(names) + 24 * job.columns * len(horizons)
    stale = earlier_horizons(job, beside, _horizon_in)

    def write(*paths: Path) -> None:
        with ExitStack() as stack:
            file, *surfaces = (stack.enter_context(path.open("wb")) for path in paths)
            for name, text in zip(names, before, strict=True):
                file.write(text)
                starts[name] = file.seek(size, 1) - size
            file.write(end)
            for name, surface in zip(horizons, surfaces, strict=True):
                surface.write(_surface(grid, name))
            for rows, found in strips(job, [*names, *horizons]):
                for name, start in starts.items():
                    values = found[name].astype(">f4" if legacy else "<f4", copy=False)
                    write_levels(file, values, rows, grid.shape[1], start)
                places = grid.to_map(grid.centres("x"), grid.centres("y")[rows, None])
                for name, surface in zip(horizons, surfaces, strict=True):
                    surface.write(np.dstack([*places, found[name]]).astype("<f8").tobytes())
            for surface in surfaces:
                surface.write(_END)

    return Plan([job.path, *beside], write, total, stale=stale)


def _image(grid: Grid, names: list[str]) -> list[bytes]:
    """What stands before each array, and after the last."""
    (x, a, b, y, d, e), (dx, dy, dz), (nz, ny, nx) = geotransform(grid), grid.spacing, grid.shape
    extent, length = f'Extent="0 {nx} 0 {ny} 0 {nz}"', struct.pack("<Q", 4 * grid.size)
    arrays = (_ARRAY.format("Float32", n, 1, i * (8 + 4 * grid.size)) for i, n in enumerate(names))
    header = (
        f'{_START.format("ImageData")}<ImageData Whole{extent} Origin="{x} {y} {grid.z[0]}" '
        f'Spacing="{dx} {dy} {dz}" Direction="{a / dx} {b / dy} 0 {d / dx} {e / dy} 0 0 0 1">'
        f'<Piece {extent}><CellData Scalars="vs">{"".join(arrays)}</CellData></Piece>'
        f"</ImageData>{_RAW}"
    )
    return [header.encode() + length, *[length] * (len(names) - 1), _END]


def _legacy(grid: Grid, names: list[str]) -> list[bytes]:
    need_no_azimuth(grid)
    lines = [
        "# vtk DataFile Version 3.0\nbasincvm\nBINARY\nDATASET STRUCTURED_POINTS",
        "DIMENSIONS {} {} {}".format(*np.add(grid.shape[::-1], 1)),
        f"ORIGIN {grid.x[0]} {grid.y[0]} {grid.z[0]}",
        "SPACING {} {} {}".format(*grid.spacing),
        f"CELL_DATA {grid.size}\nFIELD model {len(names)}",
    ]
    labels = [f"\n{name} 1 {grid.size} float\n".encode() for name in names]
    return ["\n".join(lines).encode() + labels[0], *labels[1:], b"\n"]


def _horizon_in(header: str) -> str | None:
    found = re.search(r"<!-- basincvm (\w+) -->", header)
    return found[1] if found else None


def _surface(grid: Grid, name: str) -> bytes:
    """What stands before a horizon's points."""
    _, rows, columns = grid.shape
    extent = f'Extent="0 {columns - 1} 0 {rows - 1} 0 0"'
    header = (
        f"{_START.format('StructuredGrid')}<!-- basincvm {name} -->"
        f"<StructuredGrid Whole{extent}><Piece {extent}>"
        f"<Points>{_ARRAY.format('Float64', 'Points', 3, 0)}</Points></Piece>"
        f"</StructuredGrid>{_RAW}"
    )
    return header.encode() + struct.pack("<Q", 24 * rows * columns)
