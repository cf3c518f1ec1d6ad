"""SW4's input file: the lines of the mesh and the material, and those of a whole simulation."""

import math
import shlex
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from basincvm.core.crs import reproject
from basincvm.core.errors import InputError, warn
from basincvm.exporters.frames import refusal
from basincvm.exporters.solvers import limits
from basincvm.exporters.solvers.domain import Domain
from basincvm.exporters.solvers.simulation import (
    Request,
    Simulation,
    Timing,
    Trace,
    launched,
    write_script,
)
from basincvm.exporters.solvers.sw4 import Frame
from basincvm.exporters.solvers.sw4_mesh import THINNEST, candidates, mesh_within
from basincvm.readers.listings import DEGREES

_AXES = [(0, 0), (90, 0), (0, 90)]  # z is down
# SW4 takes the ground from the sfile's node trunc(x / h). On a node, rounding would choose.
_PAST_THE_NODE = 0.01  # m


class Run:
    """The domain is one cell of its coarsest spacing smaller than the file on each side."""

    def __init__(self, frame: Frame, kind: str, request: Request, absorbing: int | None) -> None:
        self.frame, self.kind, self.request, self.medium = frame, kind, request, frame.medium
        if absorbing is not None:
            limits.counted("absorbing", absorbing, THINNEST)
        grid, ground = frame.grid, (float(frame.ground.min()), float(frame.ground.max()))
        self.room = grid.shape[1:], frame.h, grid.z[0], ground, frame.bottoms[:-1], absorbing
        self.mesh = mesh = mesh_within(*self.room)
        inset = np.array(mesh.coarsest + _PAST_THE_NODE)
        east, north = frame.plane.projected(inset, inset)
        self.plane = replace(frame.plane, origin=(float(east), float(north)))
        layer = mesh.absorbing * mesh.coarsest
        x, y = ((layer, count * mesh.coarsest - layer) for count in mesh.cells)
        self.domain = Domain(self.plane.to_frame, self.plane.to_map, x, y, layer - mesh.depth)
        self.remarks = self._of_mesh()
        if request.ranks > 1:
            limits.split(request.ranks, mesh.cells, 8)  # SW4 finds the split itself
        self.simulation = None
        if request.sources is not None:
            self.simulation = Simulation(self.medium, request, self.domain, 32)
            self.simulation.move_stations([mesh.h, mesh.h], [0, 0])
        self.files = [*(self.simulation.files if self.simulation else []), self.medium.input_file]

    def _of_mesh(self) -> list[str]:
        mesh, asked = self.mesh, self.frame.bottoms[:-1]
        if any(mesh.lacking):
            cause = (
                f"SW4 cannot run this grid: it needs {mesh.absorbing} absorbing cells on each "
                f"side, and as many below its curvilinear grid, which must reach the elevation "
                f"{-mesh.bent:.0f} m"
            )
            if self.request.sources is not None:
                raise self._refusal(cause)
            return ["usable interior: none", str(self._refusal(cause))]
        remarks = [f"{self.domain}, within absorbing layers of {mesh.absorbing} cells"]
        for block, level in enumerate(mesh.refinements, 1):
            remarks.append(
                f"the mesh is of {mesh.h * 2**block:g} m below the elevation {-level:g} m"
            )
            if level + asked[block - 1] >= mesh.h * 2**block:
                remarks[-1] += f", and not {asked[block - 1]:g} m, for the blocks above need room"
        if unused := asked[len(mesh.refinements) :]:
            cause = (
                f"the file is coarser below {unused[0]:g} m, but SW4's mesh is not, as absorbing "
                "layers of coarser cells would not fit"
            )
            remarks.append(str(self._refusal(cause)))
            if self.request.sources is not None:
                warn(remarks[-1])
        return remarks

    def _refusal(self, cause: str) -> InputError:
        """It names a grid that has room for every refinement."""
        grid, mesh = self.frame.grid, candidates(*self.room)[1]
        north, east, down = mesh.lacking
        down = mesh.coarsest * math.ceil(down / mesh.coarsest)
        x, y = (grid.x[0], grid.x[1] + east), (grid.y[0], grid.y[1] + north)
        return refusal(cause, replace(grid, x=x, y=y, z=(grid.z[0] - down, grid.z[1])))

    def write(self, paths: Sequence[Path], surface: str) -> None:
        """Once the medium has been sampled, which tells its slowest wave."""
        medium, resolution = self.medium, self._resolution()
        band = limits.band_below(frequency := self.request.highest(resolution))
        lines = self._mesh_lines(band)
        remarks = [str(resolution), limits.own_step(medium), *[str(band)] * medium.has_q]
        remarks += [*self.remarks, surface]
        if simulation := self.simulation:
            timing = simulation.timing(frequency)
            lines += self._simulation_lines(simulation, timing)
            remarks += timing.remarks
            traces = [
                [Trace(f"output/{own}.txt", n) for n in (1, 2, 3)] for own in simulation.labels
            ]
            simulation.write_components(paths[0], _AXES, traces, simulation.stations.z, timing.lead)
            command = f"sw4 {shlex.quote(f'./{medium.input_file.name}')}"
            write_script(paths[1], [launched(command, self.request.ranks)])
        medium.write_input(paths[-1], lines, remarks)

    def _resolution(self) -> limits.Resolution:
        """At the level of the file where the mesh carries the least."""
        frame, step = self.frame, max(self.frame.grid.spacing)
        found = [(float(self.medium.slowest[0].min()), step)]
        for block, slowest in enumerate(self.medium.slowest[1:], 1):
            depths = -np.linspace(frame.bottoms[block - 1], frame.bottoms[block], len(slowest))
            # A level counts for as far down as the next.
            for vs, depth in zip(slowest, [*depths[1:], depths[-1]], strict=True):
                doublings = sum(level < depth for level in self.mesh.refinements)
                found.append((float(vs), step * 2**doublings))
        return limits.Resolution(*min(found, key=lambda own: own[0] / own[1]), limits.POINTS["sw4"])

    def _mesh_lines(self, band: limits.Band) -> list[str]:
        frame, mesh, name = self.frame, self.mesh, self.medium.job.path.name
        origin = self.plane.projected(np.zeros(1), np.zeros(1))
        lon, lat = reproject(*origin, self.plane.projection, DEGREES)
        x, y = (count * mesh.coarsest for count in mesh.cells)
        # In a grid too shallow to run, the lines still describe a mesh within it.
        bent = mesh.bent if mesh.bent < mesh.depth else (mesh.depth - frame.ground.min()) / 2
        attenuation = f"attenuation nmech=3 phasefreq={band.reference:g} maxfreq={band.high:g}"
        return [
            f"grid x={x:.10g} y={y:.10g} z={mesh.depth:.10g} h={mesh.coarsest:.10g} "
            f"lon={lon[0]:.10f} lat={lat[0]:.10f} az={frame.azimuth:.7f} proj=tmerc datum=WGS84 "
            f"lon_p={frame.meridian:.10g} lat_p=0",
            f"supergrid gp={mesh.absorbing}",
            *(f"refinement zmax={level:.10g}" for level in mesh.refinements),
            *[attenuation] * self.medium.has_q,
            f"topography input={self.kind} file=./{name} zmax={bent:.10g} "
            f"order={mesh.order} smooth=0",
            f"{self.kind} filename={name} directory=.",
        ]

    def _simulation_lines(self, simulation: Simulation, timing: Timing) -> list[str]:
        """In metres: SW4 turns neither a tensor nor a record by the convergence of meridians."""
        sources, stations = simulation.sources, simulation.stations
        lines = ["fileio path=output", f"time t={timing.lead + timing.duration:.6g}"]
        x, y = self.plane.to_frame(sources.x, sources.y)
        for n, tensor in enumerate(simulation.tensors(_AXES)):
            pairs = zip(*np.triu_indices(3), strict=True)
            parts = " ".join(f"m{'xyz'[i]}{'xyz'[j]}={tensor[i, j]:.6e}" for i, j in pairs)
            lines.append(
                f"source x={x[n]:.2f} y={y[n]:.2f} z={-sources.z[n]:.2f} m0=1 {parts} type=Erf "
                f"freq={1 / timing.widths[n]:.7g} t0={timing.lead + sources.delays[n]:.7g}"
            )
        x, y = self.plane.to_frame(stations.x, stations.y)
        return lines + [
            f"rec x={x[n]:.2f} y={y[n]:.2f} depth={stations.burials[n]:.2f} file={label} "
            "variables=velocity nsew=0 usgsformat=1 sacformat=0"
            for n, label in enumerate(simulation.labels)
        ]
