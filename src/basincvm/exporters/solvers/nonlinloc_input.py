"""NonLinLoc's control files: travel times from each station, synthetic picks, and locations."""

from collections.abc import Sequence
from pathlib import Path

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError
from basincvm.core.grid import PointsLike
from basincvm.core.room import in_bytes
from basincvm.exporters.job import Job
from basincvm.exporters.solvers.domain import Domain, unturned
from basincvm.exporters.solvers.medium import write_lines
from basincvm.exporters.solvers.points import (
    labels,
    placed_sources,
    placed_stations,
    station_labels,
)
from basincvm.exporters.solvers.simulation import SCRIPT, TO_START, write_script

_PICK_ERRORS = {"P": 0.05, "S": 0.1}  # s, which the synthetic picks state; none is added


class Location:
    """Each source is an earthquake of its own, and needs no mechanism."""

    def __init__(
        self,
        job: Job,
        sources: PointsLike | None,
        stations: PointsLike | None,
        false_northing: float,
    ) -> None:
        if stations is None:
            raise InputError("NonLinLoc works out times from stations; give stations too")
        assert job.folder is not None
        self.grid, self.name, self.false_northing = job.grid, job.path.name, false_northing
        (bottom, top), step = job.grid.z, job.grid.spacing[0]
        x, y = ((low + step, high - step) for low, high in (job.grid.x, job.grid.y))
        domain = Domain(unturned, unturned, x, y, bottom + step, top)
        self.sources = None if sources is None else placed_sources(job, sources, domain)
        self.stations, notes = placed_stations(job, stations, domain, at_own_elevation=True)
        self.labels, renamed = station_labels(self.stations, 32)
        self.remarks = [
            str(domain),
            *notes,
            *renamed,
            f"the grids of travel time will take {in_bytes(8 * job.grid.size * len(self.labels))}",
            f"{TO_START}. It locates the picks in obs/*.obs"
            + ", among them the synthetic ones of the sources" * (sources is not None),
        ]
        self.files = [job.folder / f"{self.name}.S.input.txt", job.folder / SCRIPT]

    def write(self, paths: Sequence[Path], transform: str, main: str) -> list[str]:
        """It returns the main control file. Grid2Time needs one of its own for S."""
        start = ["CONTROL 1 1", transform]
        write_lines(paths[0], [*start, *self._times("S")])
        commands = ["mkdir -p time obs loc", f"Grid2Time {main}", f"Grid2Time {self.files[0].name}"]
        commands += [f"Time2EQ {main}"] * (self.sources is not None)
        write_script(
            paths[1], [*commands, f"if ls obs/*.obs >/dev/null 2>&1; then NLLoc {main}; fi"]
        )
        return [*start, *self._times("P"), *self._synthetic_picks(), *self._search()]

    def _times(self, wave: str) -> list[str]:
        own = self.stations
        places = self._in_km(own.x, own.y, own.z)
        return [
            f"GTFILES ./{self.name} ./time/{self.name} {wave} 0",
            "GTMODE GRID3D ANGLES_NO",
            "GT_PLFD 1.0e-3 0",
            *(f"GTSRCE {name} {place}" for name, place in zip(self.labels, places, strict=True)),
        ]

    def _synthetic_picks(self) -> list[str]:
        if (own := self.sources) is None:
            return []
        named = zip(labels(32, "E", own.names), self._in_km(own.x, own.y, own.z), strict=True)
        return [
            f"EQFILES ./time/{self.name} ./obs/synthetic.obs",
            "EQMODE SRCE_TO_STA",
            "EQMECH NONE 0 0 0",
            "EQVPVS -1",
            "EQQUAL2ERR 0.1 0.2 0.4 0.8 99999.9",
            *(f"EQSRCE {name} {place}" for name, place in named),
            *(
                f"EQSTA {name} {wave} GAU 0.0 GAU {error}"
                for name in self.labels
                for wave, error in _PICK_ERRORS.items()
            ),
        ]

    def _search(self) -> list[str]:
        """An oct-tree over the cell centres, which lie within the grids of time."""
        grid, step = self.grid, self.grid.spacing[0] / 1000
        counts = grid.shape[::-1]
        corner = grid.x[0], grid.y[0] - self.false_northing, -grid.z[1]
        start = " ".join(f"{own / 1000 + step / 2:.10g}" for own in corner)
        size = (grid.size / 1000) ** (1 / 3)  # for about a thousand first cells
        first = " ".join(str(max(2, round(count / size))) for count in counts)
        steps = " ".join([f"{step:g}"] * 3)
        return [
            "LOCSIG basincvm",
            f"LOCFILES ./obs/*.obs NLLOC_OBS ./time/{self.name} ./loc/{self.name}",
            "LOCHYPOUT SAVE_NLLOC_ALL",
            f"LOCSEARCH OCT {first} {step / 100:g} 30000 2000 0 1",
            f"LOCGRID {' '.join(map(str, counts))} {start} {steps} PROB_DENSITY SAVE",
            "LOCMETH EDT_OT_WT 9999.0 4 -1 -1 -1 -1 -1 1",
            "LOCGAU 0.05 0.0",
            "LOCPHASEID P P p Pg Pn",
            "LOCPHASEID S S s Sg Sn",
            "LOCQUAL2ERR 0.1 0.2 0.4 0.8 99999.9",
            "LOCANGLES ANGLES_NO 5",
        ]

    def _in_km(self, x: Array, y: Array, z: Array) -> list[str]:
        """On the map, since NonLinLoc would shift no datum."""
        places = zip(x / 1000, (y - self.false_northing) / 1000, -z / 1000, strict=True)
        return [f"XYZ {east:.5f} {north:.5f} {down:.5f} 0.0" for east, north, down in places]
