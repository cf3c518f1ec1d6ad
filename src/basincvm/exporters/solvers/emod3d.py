"""EMOD3D: Vp, Vs and density as (y, z, x) from the north-west corner, in km/s and g/cm3."""

import math
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from pyproj import CRS, Proj

from basincvm.core.arrays import Array
from basincvm.core.crs import reproject
from basincvm.exporters.frames import on_grid
from basincvm.exporters.job import Job, Plan
from basincvm.exporters.solvers.floor import VsFloor
from basincvm.exporters.solvers.limits import staggered_limits
from basincvm.exporters.solvers.medium import ElasticMedium, below_surface
from basincvm.exporters.solvers.rules import need_equal_spacing
from basincvm.exporters.solvers.surface import Probe, surface_below

_SUFFIXES = {"vp": "p", "vs": "s", "rho": "d"}
_RADIUS = 6_378_139.0
_DEGREES = CRS("EPSG:4326")


def plan(
    job: Job,
    min_vs: float | None = None,
    max_vp_vs: float | None = None,
    datum: float | None = None,
    rho_follows: bool | None = None,
) -> Plan:
    grid, medium, crs = (
        job.grid,
        ElasticMedium(job, VsFloor(min_vs, max_vp_vs, rho_follows)),
        job.model.crs,
    )
    step, (nz, ny, nx) = need_equal_spacing(grid, 3), grid.shape
    lon, lat = reproject(
        *on_grid(grid, 0)(ny / 2 + np.array([0, 0.01]), np.full(2, nx / 2)), crs, _DEGREES
    )
    # The solver's frame is of great circles on a sphere, about the centre and from true north.
    sphere = Proj(proj="ortho", R=_RADIUS, lon_0=lon[0], lat_0=lat[0])
    turn = math.atan2(*sphere(lon[1], lat[1]))

    def place(j: Array, i: Array) -> tuple[Array, Array]:
        b, g = (i + 0.5 - nx / 2) * step / _RADIUS, (j + 0.5 - ny / 2) * step / _RADIUS
        at = np.sin(b) * np.cos(g) - 1j * np.sin(g) * np.cos(b)
        at *= _RADIUS * np.hypot(1, np.sin(b) * np.sin(g)) * np.exp(-1j * turn)
        east, north = sphere(at.real, at.imag, inverse=True)
        return reproject(east, north, _DEGREES, crs)

    fractions: list[Array] = []  # Qs over Vs in km/s, and Qp over Qs, at some points of each strip

    def pack(found: dict[str, Array]) -> list[Array]:
        if medium.has_q:
            qp, qs, vs = (found[name][:, ::7, ::7].ravel() for name in ("qp", "qs", "vs"))
            fractions.append(np.array([1000 * qs / vs, qp / qs])[:, :: len(vs) // 500 + 1])
        return [np.divide(found[name].transpose(1, 0, 2), 1000, order="C") for name in _SUFFIXES]

    targets = [job.path.with_name(f"{job.path.name}.{end}") for end in _SUFFIXES.values()]
    levels = below_surface(step * (np.arange(nz) + 0.5), datum)

    def write(vp: Path, vs: Path, rho: Path, input_file: Path) -> None:
        with ExitStack() as stack:
            files = [stack.enter_context(path.open("wb")) for path in (vp, vs, rho)]
            for _, packed in medium.strips((ny, nx), place, levels, pack):
                for file, values in zip(files, packed, strict=True):
                    file.write(values.data)
        attenuation, remarks = _attenuation(fractions)
        lines = [
            "model_style=1",
            "vmoddir=.",
            *(f"{end}modfile={path.name}" for end, path in zip("psd", targets, strict=True)),
            *f"nx={nx} ny={ny} nz={nz} h={step / 1000:g} geoproj=1".split(),
            *f"modellon={lon[0]:.8f} modellat={lat[0]:.8f}".split(),
            f"modelrot={math.degrees(turn):.6f}",
            *attenuation,
            f"# depths start at {'the ground' if datum is None else f'the elevation {datum:g} m'}",
        ]
        surface = surface_below(Probe.across(medium, (ny, nx), place), datum, 0.5)
        medium.write_input(input_file, lines, [*staggered_limits(medium), *remarks, surface])

    return Plan([*targets, medium.input_file], write, 12 * grid.size)


def _attenuation(fractions: list[Array]) -> tuple[list[str], list[str]]:
    """Input lines, without which the solver stops for want of a qmodfile, and the summary's.

    It takes Q only as a multiple of Vs.
    """
    share, ratio, remark = 50.0, 2.0, "the model has no Q, so the solver is given the usual"
    if fractions:
        shares, ratios = np.hstack(fractions)
        share, ratio = np.median(shares), np.median(ratios)
        remark = "the solver is given the model's"
        if max(np.ptp(shares) / share, np.ptp(ratios) / ratio) > 0.01:
            remark = (
                f"the model's Qs is {shares.min():.3g} to {shares.max():.3g} times Vs, but the "
                "solver is given the medians,"
            )
    lines = [f"qsfrac={share:.4g}", f"qpfrac={share * ratio:.4g}", f"qpqs_factor={ratio:.4g}"]
    return lines, [f"attenuation: {remark} Qs of {share:.4g} Vs (km/s) and Qp of {ratio:.4g} Qs"]
