"""NonLinLoc: P and S grids of the time to cross each cell."""

from pathlib import Path

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError, warn
from basincvm.exporters.frames import need_no_azimuth, on_grid
from basincvm.exporters.job import Job, Plan
from basincvm.exporters.solvers.floor import VsFloor
from basincvm.exporters.solvers.medium import ElasticMedium, at_elevations
from basincvm.exporters.solvers.rules import need_equal_spacing

_ELLIPSOIDS = {
    "WGS 84": "WGS-84",
    "GRS 1980": "GRS-80",
    "CGCS2000": "GRS-80",
    "Krassowsky 1940": "Krasovsky",
    "International 1924": "International",
    "Clarke 1866": "Clarke-1866",
}


def plan(
    job: Job,
    min_vs: float | None = None,
    max_vp_vs: float | None = None,
    rho_follows: bool | None = None,
) -> Plan:
    grid, medium, crs = (
        job.grid,
        ElasticMedium(job, VsFloor(min_vs, max_vp_vs, rho_follows)),
        job.model.crs,
    )
    step, (nz, ny, nx), centres = need_equal_spacing(grid, 3), grid.shape, on_grid(grid, 0.5)
    need_no_azimuth(grid)
    own, ellipsoid = crs.to_cf(), _ELLIPSOIDS.get(crs.ellipsoid.name if crs.ellipsoid else "")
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

    name = job.path.name
    targets = [
        job.path.with_name(f"{name}.{wave}.mod.{end}") for end in ("hdr", "buf") for wave in "PS"
    ]

    def write(p_header: Path, s_header: Path, p_grid: Path, s_grid: Path, input_file: Path) -> None:
        with p_grid.open("wb") as p, s_grid.open("wb") as s:
            levels = at_elevations(grid.centres("z")[::-1])
            for rows, packed in medium.strips((nx, ny), lambda i, j: centres(j, i), levels, pack):
                for file, times in zip((p, s), packed, strict=True):
                    file.write(times.data)
                    file.write(times[-1].data if rows.stop == nx else b"")
        for path in (p_header, s_header):
            path.write_text(header, newline="\n")
        lines = [
            f"TRANS TRANS_MERC {ellipsoid} {lat:f} {lon:f} 0.0 1 {east:.0f} {scale}",
            f"GTFILES ./{name} ./{name}.time P 0",
            f"# run again with S for P; y is (northing - {own['false_northing']:.0f}) / 1000",
        ]
        datum = f"give stations in {crs.geodetic_crs.name}, as NonLinLoc shifts no datum"  # type: ignore[union-attr]
        lines.append(f"# {datum if ellipsoid in ('WGS-84', 'GRS-80') else warn(datum)}")
        medium.write_input(input_file, lines, None)

    return Plan([*targets, medium.input_file], write, 8 * grid.size)
