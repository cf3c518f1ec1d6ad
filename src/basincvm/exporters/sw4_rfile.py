"""SW4's rfile: topography, then Cartesian blocks of nodes from the top down."""

import math
import struct

import numpy as np

from basincvm.core.arrays import Array
from basincvm.exporters.floor import Floor
from basincvm.exporters.job import Job
from basincvm.exporters.solid import Solid, fixed
from basincvm.exporters.sw4 import Frame


def write(
    job: Job,
    min_vs: float | None = None,
    max_vp_vs: float | None = None,
    coarsen: tuple[float, ...] = (),
    rho_follows: bool | None = None,
) -> None:
    frame = Frame(solid := Solid(job, Floor(min_vs, max_vp_vs, rho_follows)), coarsen)
    names, tops = ["rho", "vp", "vs", *solid.names[3:]], [job.grid.z[1], *frame.floors]
    blocks = [
        np.linspace(tops[b], tops[b + 1], frame.count(b, tops[b])) for b in range(len(tops) - 1)
    ]
    size = sum(4 * len(names) * len(z) * math.prod(frame.shape(b)) for b, z in enumerate(blocks))
    projection = frame.plane.srs.encode()

    def pack(found: dict[str, Array]) -> Array:
        return np.stack([np.moveaxis(found[name], 0, -1) for name in names], axis=-1).astype(
            "<f4", order="C", copy=False
        )

    with (
        job.files(job.path, solid.advice, size=size, held=2 * frame.ground.nbytes) as (
            main,
            advice,
        ),
        main.open("wb") as file,
    ):
        place = frame.azimuth, frame.lon, frame.lat
        file.write(struct.pack("<3i3di", 1, 4, solid.has_q, *place, len(projection)) + projection)
        file.write(
            struct.pack("<i3d4i", len(blocks) + 1, frame.h, frame.h, 0, 1, *frame.shape(0), 1)
        )
        for b, z in enumerate(blocks):
            steps = frame.h * 2**b, z[0] - z[1], -z[0]
            file.write(struct.pack("<3d4i", *steps, len(names), *frame.shape(b), len(z)))
        file.write(frame.ground.astype("<f4").data)
        for b, z in enumerate(blocks):
            for _, packed in solid.strips(frame.shape(b), frame.place(b), fixed(z), pack):
                file.write(packed.data)
        solid.advise(advice, frame.lines("rfile"), 8)
