"""What SPECFEM's 2-D and 3-D files share."""

import math
import re
import tempfile
import threading
from collections.abc import Mapping
from typing import BinaryIO

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.compute import slices
from basincvm.exporters.frames import Place
from basincvm.exporters.job import write_levels
from basincvm.exporters.numerals import as_text
from basincvm.exporters.solvers.medium import Clamps, ElasticMedium, at_elevations, interleaved
from basincvm.readers.stations import Stations


def _bulk_q_out_of_range(found: dict[str, Array]) -> Array:
    if "qs" not in found:
        return np.zeros(0)
    share = 4 / 3 * (found["vs"] / found["vp"]) ** 2
    loss = (1 / found["qp"] - share / found["qs"]) / (1 - share)
    return (loss < 1 / 9000) | (loss > 1) | (found["qs"] > 9000) | (found["qs"] < 1)


CLAMPS: Clamps = {"limits Qkappa or Qmu to between 1 and 9000": _bulk_q_out_of_range}


def write_tomography(
    file: BinaryIO, medium: ElasticMedium, axes: list[Array], place: Place
) -> None:
    """`axes` are x, perhaps y, and z. Values wait in a scratch file for the header's ranges."""
    shape, count = tuple(len(axis) for axis in axes[::-1]), len(medium.names)
    rows = shape[1] if len(axes) == 3 else 1
    with tempfile.TemporaryFile(dir=medium.job.path.parent) as scratch:
        for part, packed in medium.strips(
            (rows, shape[-1]), place, at_elevations(axes[-1]), interleaved
        ):
            write_levels(scratch, packed, part, rows)
        ranges = (medium.ranges[name] for name in medium.names[:3])
        header = [
            [axis[end] for end in (0, -1) for axis in axes],
            [np.ptp(axis) / (len(axis) - 1) for axis in axes],
            shape[::-1],
            [value for low, high in ranges for value in (math.floor(low), math.ceil(high))],
        ]
        file.write("".join(" ".join(f"{v:.12g}" for v in line) + "\n" for line in header).encode())
        scratch.flush()
        lock = threading.Lock()

        def lines(part: slice) -> Array:
            with lock:
                scratch.seek(4 * count * part.start)
                values = np.frombuffer(scratch.read(4 * count * (part.stop - part.start)), "f4")
            at = np.unravel_index(np.arange(part.start, part.stop), shape)[::-1]
            columns = [axis[i] for axis, i in zip(axes, at, strict=True)]
            return as_text([*columns, *values.reshape(-1, count).T], [3] * len(axes) + [2] * count)

        for block in medium.job.map(lines, slices(math.prod(shape), 200_000)):
            file.write(block.data)


Parameters = Mapping[str, bool | int | float | str]


def as_lines(parameters: Parameters) -> list[str]:
    return [
        f"{name} = {f'.{str(value).lower()}.' if isinstance(value, bool) else value}"
        for name, value in parameters.items()
    ]


def all_off(names: str) -> Parameters:
    return dict.fromkeys(names.split(), False)


def networks_of(stations: Stations) -> list[str]:
    """Every station needs one, which becomes part of the names of its files."""
    return [own if re.fullmatch("[A-Za-z0-9]{1,8}", own) else "XX" for own in stations.networks]
