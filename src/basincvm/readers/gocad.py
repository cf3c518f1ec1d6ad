"""GOCAD ASCII objects made of vertices: TSurf, PLine and VSet, also inside a Model3d."""

import io
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.crs import CRSLike, parse_crs
from basincvm.core.errors import InputError, about, listing
from basincvm.core.files import PathLike, existing
from basincvm.core.mesh import Mesh
from basincvm.core.units import factor, upward
from basincvm.readers.reading import Reading
from basincvm.readers.text import read_text
from basincvm.readers.vertical import MEANINGS

_NAME = re.compile(r"(?:^|[{\s])name\s*[:=]\s*([^}]*)", re.IGNORECASE)


@dataclass
class GocadObject:
    kind: str
    line: int
    name: str = ""
    units: tuple[float, ...] | None = None
    labels: tuple[str, ...] | None = None  # of those units
    positive: str | None = None
    rows: dict[int, int] = field(default_factory=dict)  # vertex id to row
    coordinates: array = field(default_factory=lambda: array("d"))
    corners: array = field(default_factory=lambda: array("q"))  # of triangles or segments
    parts: list[int] = field(default_factory=list)  # first row of each ILINE

    def vertices(self, unit: str | None, positive: str | None) -> Array:
        """x and y scaled by the header's unit, and elevation in metres."""
        scale = np.array(self.units or (1.0, 1.0, 1.0))
        if unit is not None:
            scale[2] = factor("length", unit)
        scale[2] *= upward(positive or self.positive or "up")
        return np.array(self.coordinates).reshape(-1, 3) * scale


def read_tsurf(
    path: PathLike,
    crs: CRSLike | None = None,
    *,
    unit: str | None = None,
    positive: str | None = None,
) -> list[Mesh]:
    """Read every triangulated surface in a GOCAD file (.ts, .ml, .mx).

    AXIS_UNIT and ZPOSITIVE are applied, so that z is an elevation in metres. `unit` (of z) and
    `positive` ("up" or "down") override them. GOCAD files state no usable CRS: give `crs` unless
    it is the model's.
    """
    file = existing(path)
    meshes = []
    with about(file):
        reading = Reading(file.name, "a GOCAD TSurf")
        inputs = (reading.input(file),)
        for item in read_objects(file, "tsurf"):
            with about(f"the TSurf on line {item.line}"):
                if not item.corners:
                    raise InputError("it has no triangles (TRGL)")
                vertices = placed(item, reading, crs, unit, positive)
                mesh = Mesh(vertices, np.reshape(item.corners, (-1, 3)), crs, name=item.name)
            mesh.inputs = inputs
            meshes.append(mesh)
    x, y, z = np.concatenate([mesh.vertices for mesh in meshes]).T
    reading.ranges["surfaces"] = listing((repr(mesh.name) for mesh in meshes), 4)
    reading.extent(x, y, z)
    return meshes


def placed(
    item: GocadObject, reading: Reading, crs: CRSLike | None, unit: str | None, positive: str | None
) -> Array:
    """The object's vertices, with x and y in the units of `crs`."""
    vertices = item.vertices(unit, positive)
    system = parse_crs(crs)
    if system is not None and item.units is not None:
        own = item.units[0] if system.is_geographic else system.axis_info[0].unit_conversion_factor
        vertices[:, :2] /= item.units[0] if abs(own / item.units[0] - 1) < 1e-5 else own
    if item.positive is None and positive is None and (vertices[:, 2] > 0).all():
        reading.warn(
            f"{item.name!r} has no ZPOSITIVE line and is read as elevation, as GOCAD "
            "does, all above sea level. Give positive='down' if it is a depth, or positive='up'."
        )
    label = unit or (item.labels[2] if item.labels else "m")
    reading.take(
        "z",
        f"{MEANINGS[positive or item.positive or 'up']} in {label}",
        "positive=" if positive else "ZPOSITIVE" if item.positive else "GOCAD's default sign",
        "unit=" if unit else "AXIS_UNIT" if item.labels else "metres by default",
    )
    reading.place(system, crs)
    return vertices


def read_objects(file: Path, kind: str) -> list[GocadObject]:
    objects = list(parse(read_text(file)))
    wanted = [item for item in objects if item.kind == kind]
    if not wanted:
        others = listing(sorted({item.kind for item in objects})) or "no line starting with GOCAD"
        raise InputError(f"no GOCAD {kind} found; the file has {others}")
    return wanted


def parse(text: str) -> Iterator[GocadObject]:
    item, in_block, in_header = None, False, False
    for number, line in enumerate(io.StringIO(text), 1):
        words = line.split()
        if not words or words[0].startswith("#"):
            continue
        key = words[0].upper()
        if key == "GOCAD" and len(words) > 1:
            if item is not None and item.rows:
                raise InputError(f"line {number} starts an object before the last one's END")
            item, in_block = GocadObject(words[1].lower(), number), False
        elif item is None:
            if key in ("VRTX", "PVRTX", "TRGL"):
                raise InputError(f"line {number}: {key} stands outside any GOCAD object")
        elif in_block or "{" in line:
            in_header = in_header if in_block else key.startswith("HEADER")
            in_block = "}" not in line
            if in_header and not item.name and (name := _NAME.search(line)):
                item.name = re.sub(r'^"(.*)"$', r"\1", name[1].strip())
        elif key == "END":
            yield item
            item = None
        elif item.kind in ("tsurf", "pline", "vset"):
            try:
                _add(item, key, words)
            except KeyError as error:
                raise InputError(f"line {number}: there is no vertex {error} before it") from None
            except InputError as error:
                raise InputError(f"line {number}: {error}") from None
            except (ValueError, IndexError):
                raise InputError(f"line {number} is damaged: {line.strip()[:80]!r}") from None
    if item is not None:
        raise InputError(f"the object on line {item.line} has no END; is the file cut short?")


def _add(item: GocadObject, key: str, words: list[str]) -> None:
    rows = item.rows
    if key == "TRGL":
        item.corners.extend((rows[int(words[1])], rows[int(words[2])], rows[int(words[3])]))
    elif key in ("VRTX", "PVRTX", "ATOM", "PATOM"):
        if key.endswith("VRTX"):
            point = [float(words[2]), float(words[3]), float(words[4])]
        else:
            start = 3 * rows[int(words[2])]
            point = item.coordinates[start : start + 3].tolist()
        if not abs(point[0]) + abs(point[1]) + abs(point[2]) < 1e29:
            raise InputError("a coordinate is NaN or a null marker")
        if rows.setdefault(int(words[1]), count := len(rows)) != count:
            raise InputError(f"vertex {words[1]} is defined twice")
        item.coordinates.extend(point)
    elif key == "SEG":
        item.corners.extend((rows[int(words[1])], rows[int(words[2])]))
    elif key == "ILINE":
        item.parts.append(len(rows))
    elif key == "AXIS_UNIT":
        item.labels = tuple(words[i].strip('"') for i in (1, 2, 3))
        item.units = tuple(factor("length", label) for label in item.labels)
    elif key == "ZPOSITIVE":
        item.positive = {"depth": "down", "elevation": "up"}.get(words[1].lower())
        if item.positive is None:
            raise InputError(f"ZPOSITIVE must be Depth or Elevation, not {words[1]!r}")
    elif key == "HDR" and (name := _NAME.search(" ".join(words))):
        item.name = name[1].strip()
    elif len(words) > 3 and words[-1].isdigit() and re.match(r"[-\d]|.?RGL|TR.?.?$", key):
        raise ValueError  # a mangled triangle would otherwise leave a hole
