"""OpenSWPC's parameter file, and its lists of sources and stations. Lengths there are km."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.tensors import scalar_moment
from basincvm.exporters.frames import refusal
from basincvm.exporters.solvers import limits
from basincvm.exporters.solvers.domain import Domain
from basincvm.exporters.solvers.medium import write_lines
from basincvm.exporters.solvers.openswpc_frame import Frame
from basincvm.exporters.solvers.simulation import (
    Request,
    Simulation,
    Timing,
    Trace,
    launched,
    write_script,
)
from basincvm.exporters.solvers.surface import Probe, surface_vs

THINNEST, THICKEST = 20, 30  # absorbing cells; the solver's default is 20
_AXES = [(0, 0), (90, 0), (0, 90)]
_RECORDED = [(0, 0), (90, 0), (0, -90)]  # its seismograms count up, unlike its z
_PARTS = [(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)]
# It has no Gaussian. Its pulse of sine cubed has the same deviation if it lasts so many of them.
_KUPPER = math.pi / math.sqrt(math.pi**2 / 4 - 20 / 9)


class Run:
    def __init__(self, frame: Frame, request: Request, absorbing: int | None) -> None:
        self.frame, self.request, self.medium = frame, request, frame.medium
        job, dz = self.medium.job, frame.steps[2]
        below = int((frame.ground.min() - job.grid.z[0]) / dz)
        self.absorbing = layer = limits.absorbing_cells(min(frame.cells), below, THINNEST, THICKEST)
        if absorbing is not None:
            self.absorbing = layer = limits.counted("absorbing", absorbing, THINNEST)
        self.split = limits.split(request.ranks, frame.cells, layer + 2)
        x, y = ((-own, own) for own in (frame.half - np.multiply(frame.steps[:2], layer)).tolist())
        plane = frame.plane
        self.domain = Domain(plane.to_frame, plane.to_map, x, y, job.grid.z[0] + layer * dz)
        self.remarks = [self._interior(below), *self._of_sea()]
        self.first = np.r_[-frame.half, frame.datum - frame.top] + np.divide(
            frame.steps, 2
        )  # centre
        self.simulation, self.files = None, [self.medium.input_file]
        if job.folder:
            self.simulation = Simulation(self.medium, request, self.domain, 8)
            self.simulation.move_stations(frame.steps[:2], self.first[:2].tolist())
            lists = [job.folder / "sources.xy", job.folder / "stations.xy"]
            self.files[:0] = [*lists, *self.simulation.files]

    def _interior(self, below: int) -> str:
        frame, grid, layer = self.frame, self.medium.job.grid, self.absorbing
        lacking = np.maximum(0, [*(2 * layer + 4 - np.array(frame.cells)), layer + 2 - below])
        if not lacking.any():
            return f"{self.domain}, within absorbing layers of {layer} cells"
        north, east, down = (lacking * frame.steps).tolist()
        x, y = (grid.x[0], grid.x[1] + east), (grid.y[0], grid.y[1] + north)
        error = refusal(
            f"OpenSWPC cannot run this grid: it needs {layer} absorbing cells around and below",
            replace(grid, x=x, y=y, z=(grid.z[0] - down, grid.z[1])),
        )
        if self.request.sources is not None:
            raise error
        return f"usable interior: none. {error}"

    def _of_sea(self) -> list[str]:
        frame, least = self.frame, 1.5 * self.frame.steps[2]
        if frame.datum:
            return [
                f"the solver's depths count from the elevation {frame.datum:g} m, as it would take "
                "ground below its zero for a sea bed"
            ]
        if not frame.has_sea:
            return []
        shallow = np.mean((frame.ground < 0) & (frame.ground > -least))
        return [f"the solver fills in the sea, and deepens {shallow:.0%} of the map to two cells"]

    def write(self, paths: Sequence[Path], layers: str) -> None:
        medium, frame = self.medium, self.frame
        resolution = limits.resolution(medium, "openswpc")
        band = limits.band_below(frequency := self.request.highest(resolution))
        # Its limit, less a share for layers and unrelaxed moduli that are faster than the model.
        fastest = max(float(medium.ranges["vp"][1]), 1550 * frame.has_sea)
        step = limits.rounded_down(0.85 * 6 / 7 / math.hypot(*np.reciprocal(frame.steps)) / fastest)
        keys = self._model(step, band)
        remarks = [layers, str(resolution), f"stable time step: {step:g} s"]
        remarks += [*[str(band)] * medium.has_q, *self.remarks, self._surface()]
        if simulation := self.simulation:
            sources = self._at_centres(simulation)
            timing = simulation.timing(frequency)
            remarks += timing.remarks
            keys |= {
                "nt": math.ceil((timing.lead + timing.duration) / step) + 1,
                "title": "'run'",
                "odir": "'./output'",
                "fn_stf": "'sources.xy'",
                "stf_format": "'xym0ij'",
                "stftype": "'kupper'",
                "fn_stloc": "'stations.xy'",
                "st_format": "'xy'",
                "sw_wav_v": ".true.",
                "wav_format": "'sac'",
                "ntdec_w": 1,
                "ntdec_r": 200,
            }
            write_lines(paths[0], self._sources(simulation, sources, timing))
            self._write_stations(simulation, paths[1], paths[2], timing.lead)
            command = f"swpc_3d.x -i {medium.input_file.name}"
            write_script(paths[3], [launched(command, self.request.ranks)])
        lines = [f"{key} = {value}" for key, value in keys.items()]
        lines += [
            "# 'pml' absorbs better, but blows up where soft layers run into it. For it, add na to",
            "# nz and lower zbeg by as many cells, or it damps the ground near the sides.",
        ]
        medium.write_input(paths[-1], lines, remarks)

    def _model(self, step: float, band: limits.Band) -> dict[str, object]:
        frame = self.frame
        starts = *-frame.half, frame.datum - frame.top
        return {
            "vmodel_type": "'grd'",
            "dir_grd": "'.'",
            "fn_grdlst": f"'{self.medium.job.path.name}'",
            "is_ocean": f".{str(frame.has_sea).lower()}.",
            "vcut": 0.0,
            "clon": f"{frame.centre[0]:.9g}",
            "clat": f"{frame.centre[1]:.9g}",
            "phi": f"{frame.plane.azimuth + 0:.4f}",
            **dict(zip(["nx", "ny", "nz"], [*frame.cells, frame.levels], strict=True)),
            **{f"d{a}": f"{own / 1000:.9g}" for a, own in zip("xyz", frame.steps, strict=True)},
            **{f"{a}beg": f"{own / 1000:.9g}" for a, own in zip("xyz", starts, strict=True)},
            "dt": step,
            "nproc_x": self.split[0],
            "nproc_y": self.split[1],
            "abc_type": "'cerjan'",
            "na": self.absorbing,
            "fq_min": band.low,
            "fq_max": band.high,
            "fq_ref": band.reference,
        }

    def _surface(self) -> str:
        frame, bottom = self.frame, self.medium.job.grid.z[0]
        probe = Probe.across(self.medium, frame.ground.shape, frame.place)

        def seen(step: float) -> Array:
            return probe.at_level(
                bottom + step * (np.floor((probe.ground - bottom) / step - 0.5) + 0.5), step
            )

        return surface_vs(probe, seen, "the first cell of rock has the value at its centre")

    def _at_centres(self, simulation: Simulation) -> Array:
        """(sources, 3) in the solver's metres. It puts each at the centre of a cell."""
        frame, sources = self.frame, simulation.sources
        given = np.transpose([*frame.plane.to_frame(sources.x, sources.y), frame.datum - sources.z])
        # A source in the air, or in the cell that meets it, would radiate wrongly.
        least = frame.datum - Probe(self.medium, sources.x, sources.y).ground + 1.5 * frame.steps[2]
        buried = np.c_[given[:, :2], np.maximum(given[:, 2], least)]
        found = self.first + np.round((buried - self.first) / frame.steps) * frame.steps
        simulation.remarks.append(
            "sources are moved to the centres of cells within the rock, by up to "
            f"{np.linalg.norm(found - given, axis=1).max():.0f} m"
        )
        return found

    def _sources(self, simulation: Simulation, places: Array, timing: Timing) -> list[str]:
        lines = ["# x y z start duration M0 Mxx Myy Mzz Myz Mxz Mxy"]
        for n, tensor in enumerate(simulation.tensors(_AXES)):
            length, moment = _KUPPER * timing.widths[n], scalar_moment(tensor)
            start = timing.lead + simulation.sources.delays[n] - length / 2
            numbers = (
                *places[n] / 1000,
                start,
                length,
                moment,
                *(tensor[at] / moment for at in _PARTS),
            )
            lines.append(" ".join(f"{own:.7g}" for own in numbers))
        return lines

    def _write_stations(
        self, simulation: Simulation, path: Path, components: Path, lead: float
    ) -> None:
        """With "obb" it takes the first cell of rock."""
        own = simulation.stations
        kinds = np.where(own.burials > self.frame.steps[2], "dep", "obb")
        places = [*self.frame.plane.to_frame(own.x, own.y), self.frame.datum - own.z]
        rows = zip(*np.divide(places, 1000), simulation.labels, kinds, strict=True)
        write_lines(path, ["{:.5f} {:.5f} {:.5f} '{}' '{}'".format(*row) for row in rows])
        traces = [
            [Trace(f"output/wav/run.3d.{label}.V{axis}.sac", scale=1e-9) for axis in "xyz"]
            for label in simulation.labels
        ]
        simulation.write_components(components, _RECORDED, traces, own.z, lead)
