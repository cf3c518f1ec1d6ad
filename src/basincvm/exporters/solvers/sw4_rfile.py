"""SW4's rfile: topography, then Cartesian blocks of nodes from the top down."""

import math
import struct
from pathlib import Path

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.grid import PointsLike
from basincvm.exporters.job import Job, Plan
from basincvm.exporters.solvers.floor import VsFloor
from basincvm.exporters.solvers.medium import ElasticMedium, at_elevations
from basincvm.exporters.solvers.simulation import Request
from basincvm.exporters.solvers.surface import Probe, surface_on_flat_levels
from basincvm.exporters.solvers.sw4 import Frame
from basincvm.exporters.solvers.sw4_input import Run


def plan(
    job: Job,
    min_vs: float | None = None,
    max_vp_vs: float | None = None,
    coarsen: tuple[float, ...] = (),
    rho_follows: bool | None = None,
    sources: PointsLike | None = None,
    stations: PointsLike | None = None,
    frequency: float | None = None,
    duration: float | None = None,
    ranks: int = 1,
    absorbing: int | None = None,
) -> Plan:
    request = Request(sources, stations, frequency, duration, ranks)
    frame = Frame(medium := ElasticMedium(job, VsFloor(min_vs, max_vp_vs, rho_follows)), coarsen)
    run = Run(frame, "rfile", request, absorbing)
    names, tops = ["rho", "vp", "vs", *medium.names[3:]], [job.grid.z[1], *frame.bottoms]
    blocks = [
        np.linspace(tops[b], tops[b + 1], frame.count(b, tops[b])) for b in range(len(tops) - 1)
    ]
    size = sum(4 * len(names) * len(z) * math.prod(frame.shape(b)) for b, z in enumerate(blocks))
    projection = frame.plane.projection.srs.encode()

    def pack(found: dict[str, Array]) -> Array:
        return np.stack([np.moveaxis(found[name], 0, -1) for name in names], axis=-1).astype(
            "<f4", order="C", copy=False
        )

    def write(main: Path, *inputs: Path) -> None:
        with main.open("wb") as file:
            place = frame.azimuth, frame.lon, frame.lat
            file.write(
                struct.pack("<3i3di", 1, 4, medium.has_q, *place, len(projection)) + projection
            )
            file.write(
                struct.pack("<i3d4i", len(blocks) + 1, frame.h, frame.h, 0, 1, *frame.shape(0), 1)
            )
            for b, z in enumerate(blocks):
                steps = frame.h * 2**b, z[0] - z[1], -z[0]
                file.write(struct.pack("<3d4i", *steps, len(names), *frame.shape(b), len(z)))
            file.write(frame.ground.astype("<f4").data)
            for b, z in enumerate(blocks):
                for _, packed in medium.strips(
                    frame.shape(b), frame.place(b), at_elevations(z), pack
                ):
                    file.write(packed.data)
        probe = Probe.across(medium, frame.shape(0), frame.place(0))
        run.write(inputs, surface_on_flat_levels(probe, blocks[0], "An sfile has no such error"))

    return Plan([job.path, *run.files], write, size, 2 * frame.ground.nbytes, inputs=request.inputs)
