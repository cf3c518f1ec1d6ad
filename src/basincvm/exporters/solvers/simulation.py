"""What the folders of all wave-propagation codes share: the pulse, the duration and the traces."""

import csv
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from basincvm.core.arrays import Array, number
from basincvm.core.crs import reproject
from basincvm.core.errors import InputError, listing, warn
from basincvm.core.grid import PointsLike
from basincvm.core.tensors import direction, magnitude_of, scalar_moment
from basincvm.exporters.solvers.domain import Domain
from basincvm.exporters.solvers.limits import Resolution, counted
from basincvm.exporters.solvers.medium import ElasticMedium, write_lines
from basincvm.exporters.solvers.points import placed_sources, placed_stations, station_labels
from basincvm.exporters.solvers.surface import Probe, spread
from basincvm.readers.listings import DEGREES, files_among
from basincvm.readers.seismograms import COMPONENTS

SCRIPT = "run.sh"
TO_START = f"to start it: sh {SCRIPT}, in that folder"
# A triangle of this half duration is like a Gaussian of unit deviation, by SPECFEM's convention.
HALF_DURATION = 1.628 * math.sqrt(2)
# A Gaussian's spectrum is down to 4% at this many radians a deviation.
_CUTOFF = 2.5
_LONGEST_RUPTURE = 1000.0  # s

Axes = Sequence[tuple[float, float]]  # each one's degrees clockwise of the first, and its dip


@dataclass(frozen=True)
class Request:
    """The options of a simulation, as the user gave them."""

    sources: PointsLike | None
    stations: PointsLike | None
    frequency: float | None
    duration: float | None
    ranks: int

    def __post_init__(self) -> None:
        counted("ranks", self.ranks)
        if (self.sources is None) != (self.stations is None):
            raise InputError("a simulation needs both sources and stations")
        if self.duration is not None and self.sources is None:
            raise InputError("duration is that of a simulation; give sources and stations too")
        for name, value in [("frequency", self.frequency), ("duration", self.duration)]:
            if value is not None and number(name, value) <= 0:
                raise InputError(f"{name} must be positive, not {value}")

    @property
    def inputs(self) -> list[Path]:
        return files_among(self.sources, self.stations)

    def highest(self, mesh: Resolution) -> float:
        """The frequency that was asked for, or else the highest that the mesh carries."""
        if self.frequency is not None and self.frequency > 1.01 * mesh.frequency:
            warn(
                f"frequency={self.frequency:g} is above the {mesh.frequency:.3g} Hz that this mesh "
                "carries, so the slowest waves will disperse; give a finer grid or a higher min_vs"
            )
        return mesh.frequency if self.frequency is None else float(self.frequency)


class Timing(NamedTuple):
    """Seconds. Each moment rate is a Gaussian of deviation `widths`, centred on its delay."""

    widths: Array
    lead: float  # from the start of the run to the first centroid
    duration: float  # from that centroid to the end
    remarks: list[str]


class Trace(NamedTuple):
    """Where the solver will put one component of velocity."""

    file: str
    column: int = 1
    scale: float = 1.0  # to m/s


class Simulation:
    """The sources, which act together, and the stations that lie in a solver's domain."""

    def __init__(
        self, medium: ElasticMedium, request: Request, domain: Domain, longest_name: int
    ) -> None:
        job = medium.job
        assert request.sources is not None and request.stations is not None and job.folder
        self.medium, self.request, self.domain, self.crs = medium, request, domain, job.model.crs
        self.sources = sources = placed_sources(job, request.sources, domain)
        if (unknown := np.isnan(sources.tensors).any(axis=(1, 2))).any():
            raise InputError(
                f"no mechanism is given for {listing(sources.names[unknown])}. A source needs mrr, "
                "mtt, mpp, mrt, mrp and mtp, or else strike, dip, rake and mw"
            )
        if sources.delays.max() > _LONGEST_RUPTURE:
            raise InputError(
                f"the sources span {sources.delays.max():,.0f} s. All act in one run, as the parts "
                "of one rupture; export each earthquake on its own"
            )
        self.stations, self.remarks = placed_stations(job, request.stations, domain)
        self.labels, renamed = station_labels(self.stations, longest_name)
        self.remarks += renamed
        self.files = [job.folder / COMPONENTS, job.folder / SCRIPT]

    def move_stations(self, steps: Sequence[float], origin: Sequence[float]) -> None:
        """To the nearest column, for a solver that records only there. One lies at `origin`."""
        given = np.transpose(self.domain.to_frame(self.stations.x, self.stations.y))
        nearest = origin + np.round((given - origin) / steps) * steps
        x, y = self.domain.to_map(*nearest.T)
        self.stations = self.stations._replace(x=x, y=y, elevations=Probe(self.medium, x, y).ground)
        self.remarks.append(
            "the solver records only at its grid points, so stations are moved by up to "
            f"{np.hypot(*(nearest - given).T).max():.0f} m on the map; {COMPONENTS} says to where"
        )

    def tensors(self, axes: Axes) -> Array:
        """(sources, axes, axes) in N m, along the solver's axes at each source."""
        first = self.domain.azimuth(self.sources.x, self.sources.y, self.crs)
        turns, dips = np.transpose(axes)
        vectors = direction(first[:, None] + turns, dips)
        return np.einsum("sia,sab,sjb->sij", vectors, self.sources.tensors, vectors)

    def timing(self, frequency: float) -> Timing:
        sources, least = self.sources, _CUTOFF / (2 * math.pi * frequency)
        widths = np.maximum(sources.half_durations / HALF_DURATION, least)
        lead = float((6 * widths - sources.delays).max())
        duration = self.request.duration or self._time_to_pass(widths)
        count, total = len(widths), scalar_moment(sources.tensors).sum()
        remarks = [
            f"sources: {count}{', which act together' * (count > 1)}, of Mw "
            f"{magnitude_of(total):.2f}, at the elevation {_span(sources.z, '.0f')} m, with a half "
            f"duration of {_span(widths * HALF_DURATION, '.3g')} s"
        ]
        stated = sources.half_durations[sources.half_durations > 0]
        if widened := np.count_nonzero(stated < 0.999 * least * HALF_DURATION):
            remarks.append(
                f"{widened} half duration(s) lengthened, to stay under {frequency:.3g} Hz"
            )
        remarks += [*self.remarks, f"duration: {duration:g} s after the first centroid"]
        return Timing(widths, lead, float(duration), [*remarks, TO_START])

    def _time_to_pass(self, widths: Array) -> float:
        """For S to rise from a source and then run along the ground to the last station.

        It runs one cell down, at 0.9 of Vs as a Rayleigh wave does. A quarter is added for coda.
        """
        sources, stations, step = self.sources, self.stations, self.medium.job.grid.spacing[2]
        keys = sources.x, sources.y, sources.z, sources.delays
        ends = np.array(self._on_line(stations.x, stations.y))
        far = np.argsort(np.hypot(ends[0] - sources.x[0], ends[1] - sources.y[0]))
        ends, along, latest = ends[:, far[spread(len(far), 200)]], (np.arange(24) + 0.5) / 24, 0.0
        for n in {int(pick(key)) for key in keys for pick in (np.argmin, np.argmax)}:
            start = np.array(self._on_line(sources.x[[n]], sources.y[[n]]))
            above = Probe(self.medium, *np.repeat(start, len(along), axis=1))
            depth = above.ground[0] - sources.z[n]
            rising = depth * np.mean(1 / above.at_level(above.ground - depth * along, step))
            paths = Probe(self.medium, *(start[..., None] + (ends - start)[..., None] * along))
            slowness = 1 / paths.at_level(paths.ground - step, step).reshape(-1, len(along))
            running = np.hypot(*(ends - start)) * slowness.mean(axis=1) / 0.9
            latest = max(latest, sources.delays[n] + 1.25 * (rising + running.max()))
        return float(f"{latest + 6 * widths.max():.3g}")

    def _on_line(self, x: Array, y: Array) -> tuple[Array, Array]:
        return self.domain.to_map(*self.domain.to_frame(x, y))

    def write_components(
        self, path: Path, axes: Axes, traces: Iterable[Sequence[Trace]], z: Array, t0: float
    ) -> None:
        """Each station has one trace for each of the `axes`, at the elevation `z` in the mesh.

        `t0` is the time of the first centroid on the solver's clock.
        """
        x, y = self.stations.x, self.stations.y
        places = (*reproject(x, y, self.crs, DEGREES), z, self.domain.azimuth(x, y, self.crs))

        def rows() -> Iterator[list[object]]:
            for name, own, lon, lat, level, first in zip(
                self.stations.names, traces, *places, strict=True
            ):
                for trace, (turn, dip) in zip(own, axes, strict=True):
                    azimuth = 0 if dip else (first + turn) % 360
                    place = f"{lon:.7f}", f"{lat:.7f}", f"{level:.2f}", f"{azimuth:.4f}", dip
                    yield [name, *place, *trace, f"{t0:.9g}"]

        with path.open("w", encoding="utf-8", newline="") as file:
            table = csv.writer(file, lineterminator="\n")
            table.writerow(["station", "lon", "lat", "z", "azimuth", "dip", *Trace._fields, "t0"])
            table.writerows(rows())


def write_script(path: Path, commands: Sequence[str]) -> None:
    start = ["#!/bin/sh", "# The solver must be on PATH.", "set -e", 'cd "$(dirname "$0")"']
    write_lines(path, [*start, *commands])
    path.chmod(path.stat().st_mode | 0o100)


def launched(command: str, ranks: int) -> str:
    """A cluster's own launcher, such as srun, can be named in MPIEXEC."""
    return command if ranks == 1 else f"${{MPIEXEC:-mpiexec}} -n {ranks} {command}"


def _span(values: Array, form: str) -> str:
    return " to ".join(dict.fromkeys(format(own, form) for own in (values.min(), values.max())))
