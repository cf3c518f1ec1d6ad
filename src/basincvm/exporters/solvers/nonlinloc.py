"""NonLinLoc: P and S grids of the time to cross each cell."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError, warn
from basincvm.core.grid import Grid, PointsLike
from basincvm.exporters.frames import need_no_azimuth, on_grid, refusal
from basincvm.exporters.job import Job, Plan
from basincvm.exporters.solvers.floor import VsFloor
from basincvm.exporters.solvers.medium import ElasticMedium, at_elevations
from basincvm.exporters.solvers.nonlinloc_input import Location
from basincvm.exporters.solvers.rules import need_equal_spacing
from basincvm.exporters.solvers.surface import Probe, surface_vs
from basincvm.readers.listings import files_among

# The names that NonLinLoc knows, with the semi-major axis and the inverse flattening of each.
_ELLIPSOIDS = {
    "WGS-84": (6378137.0, 298.257223563),
    "GRS-80": (6378137.0, 298.257222101),
    "WGS-72": (6378135.0, 298.26),
    "Australian": (6378160.0, 298.25),
    "Krasovsky": (6378245.0, 298.3),
    "International": (6378388.0, 297.0),
    "Clarke-1880": (6378249.145, 293.465),
    "Clarke-1866": (6378206.4, 294.979),
    "Airy": (6377563.396, 299.325),
    "Bessel": (6377397.155, 299.153),
}


def plan(
    job: Job,
    min_vs: float | None = None,
    max_vp_vs: float | None = None,
    rho_follows: bool | None = None,
    sources: PointsLike | None = None,
    stations: PointsLike | None = None,
) -> Plan:
    grid, medium, crs = (
        job.grid,
        ElasticMedium(job, VsFloor(min_vs, max_vp_vs, rho_follows)),
        job.model.crs,
    )
    step, (nz, ny, nx), centres = need_equal_spacing(grid, 3), grid.shape, on_grid(grid, 0.5)
    need_no_azimuth(grid)
    own, ellipsoid = crs.to_cf(), _ellipsoid(crs)
    if own.get("grid_mapping_name") != "transverse_mercator" or ellipsoid is None:
        raise InputError(f"NonLinLoc cannot reproduce {crs.name}; build the model in a UTM zone")
    lat, lon = own["latitude_of_projection_origin"], own["longitude_of_central_meridian"]
    east, scale = own["false_easting"], own["scale_factor_at_central_meridian"]
    corner = grid.x[0], grid.y[0] - own["false_northing"], -grid.z[1], step, step, step
    header = (
        f"{nx + 1} {ny + 1} {nz + 1} {' '.join(f'{v / 1000:.10g}' for v in corner)} "
        "SLOW_LEN FLOAT\n"
        f"TRANSFORM  TRANS_MERC RefEllipsoid {ellipsoid}  LatOrig {lat:f}  LongOrig {lon:f}  "
        f"RotCW 0.0  UseFalseEasting 1  FalseEasting {east:.0f}  ScaleFactor {scale}\n"
    )

    def pack(found: dict[str, Array]) -> list[Array]:
        """The last plane on each axis is stored but not used."""
        times = (np.float32(step) / np.moveaxis(found[name], 0, -1) for name in ("vp", "vs"))
        return [
            np.ascontiguousarray(np.pad(own, [(0, 0), (0, 1), (0, 1)], "edge")) for own in times
        ]

    job.admit(8 * grid.size)
    probe = Probe.across(medium, (ny, nx), centres)
    remarks = [_surface(probe, grid)]
    if probe.ground.max() > grid.z[1]:
        cause = "the grid's top is below the ground, and NonLinLoc takes no station above it"
        highest = medium.ground((ny, nx), centres).max()
        remarks.append(warn(str(refusal(cause, replace(grid, z=(grid.z[0], highest + step))))))
    transform = f"TRANS TRANS_MERC {ellipsoid} {lat:f} {lon:f} 0.0 1 {east:.0f} {scale}"
    location = None
    if sources is not None or stations is not None:
        location = Location(job, sources, stations, own["false_northing"])
    name = job.path.name
    targets = [
        job.path.with_name(f"{name}.{wave}.mod.{end}") for end in ("hdr", "buf") for wave in "PS"
    ]

    def write(p_header: Path, s_header: Path, p_grid: Path, s_grid: Path, *inputs: Path) -> None:
        with p_grid.open("wb") as p, s_grid.open("wb") as s:
            levels = at_elevations(grid.centres("z")[::-1])
            for rows, packed in medium.strips((nx, ny), lambda i, j: centres(j, i), levels, pack):
                for file, times in zip((p, s), packed, strict=True):
                    file.write(times.data)
                    file.write(times[-1].data if rows.stop == nx else b"")
        for path in (p_header, s_header):
            path.write_text(header, newline="\n")
        lines = [transform, f"GTFILES ./{name} ./{name}.time P 0", "# run again with S for P"]
        if location:
            lines = location.write(inputs[:-1], transform, medium.input_file.name)
        lines.append(f"# y is (northing - {own['false_northing']:.0f}) / 1000")
        what = "locations will be" if location else "give stations"
        datum = f"{what} in {crs.geodetic_crs.name}, as NonLinLoc shifts no datum"  # type: ignore[union-attr]
        lines.append(f"# {datum if ellipsoid in ('WGS-84', 'GRS-80') else warn(datum)}")
        medium.write_input(inputs[-1], lines, [*remarks, *(location.remarks if location else [])])

    files = [*targets, *(location.files if location else []), medium.input_file]
    return Plan(files, write, 8 * grid.size, inputs=files_among(sources, stations))


def _ellipsoid(crs: CRS) -> str | None:
    """The nearest of NonLinLoc's, if its axes are within a metre."""
    if (own := crs.ellipsoid) is None:
        return None
    gaps = {
        name: abs(major - own.semi_major_metre) + abs(major - major / flat - own.semi_minor_metre)
        for name, (major, flat) in _ELLIPSOIDS.items()
    }
    return name if gaps[name := min(gaps, key=gaps.__getitem__)] < 1 else None


def _surface(probe: Probe, grid: Grid) -> str:
    def seen(step: float) -> Array:
        top = grid.z[0] + step * np.ceil((np.minimum(probe.ground, grid.z[1]) - grid.z[0]) / step)
        return probe.at_level(top - step / 2, step)

    cause = "a cell has the value at its centre"
    return surface_vs(probe, seen, cause, "Station corrections take up the delay", "spacing")
