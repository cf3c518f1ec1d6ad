"""GOCAD TSurf files, of any meshes or of a model's horizons."""

from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

import numpy as np

from basincvm.core.compute import slices
from basincvm.core.errors import InputError
from basincvm.core.files import PathLike, as_path
from basincvm.core.mesh import Mesh, triangulate
from basincvm.core.writing import replacing
from basincvm.exporters.job import Job, Plan
from basincvm.exporters.numerals import as_text
from basincvm.sampling.metadata import horizon_attributes


def write_tsurf(path: PathLike, meshes: Mesh | Iterable[Mesh]) -> None:
    """Write meshes to one GOCAD file, with z as elevation, to the millimetre.

    `Surface.to_mesh` turns a kriged horizon into a mesh.
    """
    meshes = [meshes] if isinstance(meshes, Mesh) else list(meshes)
    if not meshes or not all(isinstance(mesh, Mesh) for mesh in meshes):
        raise InputError("write_tsurf takes a Mesh or a list of them; see Surface.to_mesh")
    with replacing(as_path(path)) as (temporary,), temporary.open("wb") as file:
        for mesh in meshes:
            _write_mesh(file, mesh)


def plan(job: Job) -> Plan:
    """The topography and the base of each unit, with a vertex at the centre of each column."""
    names, grid = horizon_attributes(job.basin), job.grid

    def write(path: Path) -> None:
        maps = job.model.horizons(grid)
        x, y = grid.to_map(grid.centres("x"), grid.centres("y")[:, None])
        seed = job.basin.provenance.realization
        with path.open("wb") as file:
            for name in names:
                _write_mesh(file, triangulate(x, y, maps[name].values, job.model.crs, name), seed)

    size, memory = 100 * len(names) * job.columns, (250 + 16 * len(names)) * job.columns
    return Plan([job.path], write, size, memory)


def gocad_header(kind: str, name: str, unit: str = "m", seed: int | None = None) -> bytes:
    name = " ".join(name.replace("{", "(").replace("}", ")").split()) or kind
    lines = [
        f"GOCAD {kind} 1",
        "HEADER {",
        f"name: {name}",
        *[f"realization_seed: {seed}"] * (seed is not None),
        "}",
        "GOCAD_ORIGINAL_COORDINATE_SYSTEM",
        "NAME Default",
        'AXIS_NAME "X" "Y" "Z"',
        f'AXIS_UNIT "{unit}" "{unit}" "m"',
        "ZPOSITIVE Elevation",
        "END_ORIGINAL_COORDINATE_SYSTEM\n",
    ]
    return "\n".join(lines).encode()


def _write_mesh(file: BinaryIO, mesh: Mesh, seed: int | None = None) -> None:
    degrees = mesh.crs is not None and mesh.crs.is_geographic
    feet = mesh.crs is not None and "foot" in mesh.crs.axis_info[0].unit_name
    file.write(gocad_header("TSurf", mesh.name, "ft" if feet else "m", seed) + b"TFACE\n")
    places = 8 if degrees else 3
    for part in slices(len(mesh.vertices), 100_000):
        ids = np.arange(part.start, part.stop) + 1
        text = as_text([ids, *mesh.vertices[part].T], [0, places, places, 3]).tobytes()
        file.write(b"VRTX " + text[:-1].replace(b"\n", b" CNXYZ\nVRTX ") + b" CNXYZ\n")
    for part in slices(len(mesh.triangles), 100_000):
        text = as_text(list(mesh.triangles[part].T + 1), [0, 0, 0]).tobytes()
        file.write(b"TRGL " + text[:-1].replace(b"\n", b"\nTRGL ") + b"\n")
    file.write(b"END\n")
