"""GeoModelGrids: HDF5 blocks of nodes, all stretched between the ground and a flat bottom.

With T the ground and -D the bottom, the file's level z, from 0 to -D, lies at the elevation
T + z (T + D) / D. The grid's top is not used, and the sea is left out.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array, finite
from basincvm.core.compute import slices
from basincvm.core.crs import is_northing_first
from basincvm.core.errors import InputError, check_choice, check_type
from basincvm.core.grid import Grid
from basincvm.core.tally import Tally
from basincvm.exporters import hdf5
from basincvm.exporters.frames import on_grid, refusal
from basincvm.exporters.job import Job, Plan
from basincvm.sampling.means import averaged
from basincvm.sampling.metadata import provenance

Description = Mapping[str, str | Sequence[str]]

# The names and units of the USGS models, as the library joins only files whose units are alike.
_VALUES = {
    "rho": ("density", "kg/m**3"),
    "vp": ("Vp", "m/s"),
    "vs": ("Vs", "m/s"),
    "qp": ("Qp", "None"),
    "qs": ("Qs", "None"),
}
# The library opens no file that lacks one of these.
_LISTS = ["keywords", "authors", "references"]
_TEXTS = ["title", "id", "description", "history", "comment", "version", "license"]
_TEXTS += ["creator_name", "creator_institution", "creator_email", "acknowledgement"]
_TEXTS += ["repository_name", "repository_url", "repository_doi"]
_UNSTATED = "not stated"
# Steps in z are multiples of this, so that their sums are exact. The library aborts if rounding
# leaves a point between two blocks.
_QUANTUM = 2.0**-30


class _Block(NamedTuple):
    stride: int  # in cells of the grid
    z_top: float
    z_step: float
    shape: tuple[int, int, int]  # nodes along x, y and z

    @property
    def z(self) -> Array:
        return self.z_top - self.z_step * np.arange(self.shape[2])


def plan(
    job: Job,
    coarsen: tuple[float, ...] = (),
    attributes: dict[str, str | list[str]] | None = None,
) -> Plan:
    """Below each elevation in `coarsen` the spacing doubles. `attributes` describe the model."""
    grid, description = job.grid, _checked({} if attributes is None else attributes)
    bottoms = [*sorted(finite("coarsen", coarsen).ravel().tolist(), reverse=True), grid.z[0]]
    _check_sides(grid, 2 ** (len(bottoms) - 1))
    job.admit(12 * grid.size / 8 ** (len(bottoms) - 1), memory=16 * job.columns)
    ground = _ground(job)
    blocks = _blocks(grid, ground, bottoms)
    job.spacings = [[step * block.stride for step in grid.spacing] for block in blocks]
    names = list(_VALUES)[: 5 if job.basin.rock.attenuation else 3]
    size = 2 * ground.nbytes + sum(4 * len(names) * math.prod(block.shape) for block in blocks)

    def write(path: Path) -> None:
        with hdf5.writing(path, "w") as (file, check):
            _describe(file, job, description)
            _place(file, job, -blocks[-1].z[-1], names)
            for name in ("top_surface", "topography_bathymetry"):
                surface = file.create_dataset(f"surfaces/{name}", data=ground[..., None])
                surface.attrs["x_resolution"], surface.attrs["y_resolution"] = grid.spacing[:2]
            for number, block in enumerate(blocks, 1):
                data = file.create_dataset(
                    f"blocks/block{number}", (*block.shape, len(names)), "f4"
                )
                _fill(data, job, block, -blocks[-1].z[-1], names, check)
        if (sea := job.basin.rock.sea_level) is not None and ground.min() < sea:
            job.summary.append("it holds no water: its top surface is the sea bed")
        if missing := [key for key in ("authors", "version", "license") if key not in description]:
            job.summary.append(f"before publishing it, give the attributes {', '.join(missing)}")

    return Plan([job.path], write, size, memory=2 * ground.nbytes)


def _checked(attributes: Description) -> Description:
    check_type("attributes", attributes, Mapping, "a table of names and texts")
    for name, value in attributes.items():
        check_choice("attribute", name, [*_TEXTS, *_LISTS])
        is_list = name in _LISTS and isinstance(value, list | tuple)
        for text in value if is_list else [value]:
            check_type(f"the attribute {name}", text, str, "text")
    return attributes


def _check_sides(grid: Grid, stride: int) -> None:
    """Every block must span the whole model."""
    wanted = [-(-count // stride) * stride for count in grid.shape[:0:-1]]
    if wanted != list(grid.shape[:0:-1]):
        x, y = (
            (low, low + count * step)
            for (low, _), count, step in zip((grid.x, grid.y), wanted, grid.spacing, strict=False)
        )
        raise refusal(f"each side needs a multiple of {stride} cells", replace(grid, x=x, y=y))


def _places(grid: Grid, rows: slice, stride: int) -> tuple[Array, Array]:
    """Eastings and northings of some whole rows of a block's nodes, with y changing fastest."""
    i, j = stride * np.arange(rows.start, rows.stop), np.arange(0, grid.shape[1] + 1, stride)
    x, y = on_grid(grid, 0)(j[None, :], i[:, None])
    return x.flatten(), y.flatten()


def _ground(job: Job) -> Array:
    _, ny, nx = job.grid.shape
    parts = slices(nx + 1, max(1, 100_000 // (ny + 1)))
    found = [job.basin.geometry.ground(*_places(job.grid, rows, 1), Tally()) for rows in parts]
    return np.concatenate(found).reshape(nx + 1, ny + 1)


def _blocks(grid: Grid, ground: Array, bottoms: Sequence[float]) -> list[_Block]:
    """Levels are farthest apart, and highest, under the highest ground. So they are set there."""
    step, depth, summit = grid.spacing[2], -grid.z[0], float(ground.max())
    if (excess := grid.z[0] + step - min(ground.min(), 0)) > 0:
        lower = grid.z[0] - step * math.ceil(excess / step)
        cause = "this format needs a bottom that is a cell below both sea level and the ground"
        raise refusal(cause, replace(grid, z=(lower, grid.z[1])))
    tops = [summit, *bottoms[:-1]]
    if any(top <= bottom for top, bottom in zip(tops, bottoms, strict=True)):
        span = f"{grid.z[0]:g} and the highest ground, {summit:.0f} m"
        raise InputError(f"coarsen must be different elevations between {span}")
    blocks, z_top = [], 0.0
    for number, (top, bottom) in enumerate(zip(tops, bottoms, strict=True)):
        stride = 2**number
        steps = max(1, math.ceil((top - bottom) / (step * stride) - 1e-9))
        z_bottom = depth * ((bottom - summit) / (summit + depth))
        z_step = _QUANTUM * math.ceil((z_top - z_bottom) / steps / _QUANTUM)
        shape = grid.shape[2] // stride + 1, grid.shape[1] // stride + 1, steps + 1
        blocks.append(_Block(stride, z_top, z_step, shape))
        z_top -= steps * z_step
    return blocks


def _fill(
    data: h5py.Dataset,
    job: Job,
    block: _Block,
    dim_z: float,
    names: Sequence[str],
    check: Callable[[], None],
) -> None:
    grid, basin, (nx, ny, nz) = job.grid, job.basin, block.shape
    for axis, step in zip("xy", grid.spacing, strict=False):
        data.attrs[f"{axis}_resolution"] = step * block.stride
    data.attrs["z_resolution"], data.attrs["z_top"] = block.z_step, block.z_top

    def sample(rows: slice) -> tuple[slice, Array, Tally]:
        columns = basin.geometry.columns(*_places(grid, rows, block.stride), tally := Tally())
        height = columns.ground - grid.z[0]
        if grid.average:
            z = np.r_[block.z[0] + block.z_step, block.z] - block.z_step / 2
            edges = columns.ground + (z[::-1, None] / dim_z).clip(-1, 0) * height
            means = averaged(basin, columns, edges, grid.average, tally)
            found = {name: values[::-1] for name, values in means.items()}
        else:  # by depth, so that rounding cannot lift the first node into the air
            depths = np.minimum(-block.z[:, None] / dim_z * height, height - _QUANTUM)
            found = basin.sample(columns, depths, True, tally).named()
        return rows, np.stack([found[name].T for name in names], axis=-1), tally

    for rows, values, tally in job.map(sample, slices(nx, max(1, 1_000_000 // (ny * nz)))):
        data[rows] = values.reshape(-1, ny, nz, len(names))
        job.tally.update(tally)
        check()


def _describe(file: h5py.File, job: Job, description: Description) -> None:
    own = provenance(job.basin)
    del own["Conventions"]
    if fields := job.heterogeneity:
        own["heterogeneity"] = "\n".join(fields)
    own |= {"id": job.path.stem, "description": own["title"], "comment": own.pop("notes", "")}
    for name, value in (
        dict.fromkeys([*_TEXTS, *_LISTS], _UNSTATED) | own | {**description}
    ).items():
        if name in _LISTS:
            value = ([value] if isinstance(value, str) else list(value)) or [_UNSTATED]
        file.attrs[name] = value


def _place(file: h5py.File, job: Job, dim_z: float, names: Sequence[str]) -> None:
    grid = job.grid
    file.attrs["crs"] = _easting_first(job.basin.crs)
    file.attrs["origin_x"], file.attrs["origin_y"] = grid.x[0], grid.y[0]
    file.attrs["y_azimuth"] = grid.azimuth
    file.attrs["dim_x"] = grid.spacing[0] * grid.shape[2]
    file.attrs["dim_y"] = grid.spacing[1] * grid.shape[1]
    file.attrs["dim_z"] = dim_z
    file.attrs["data_values"] = [_VALUES[name][0] for name in names]
    file.attrs["data_units"] = [_VALUES[name][1] for name in names]
    file.attrs["data_layout"] = "vertex"


def _easting_first(crs: CRS) -> str:
    """The library takes x to be the first axis that the CRS declares. Heights are not converted."""
    crs = crs.to_2d() if len(crs.axis_info) > 2 else crs
    if not is_northing_first(crs):
        code = None if crs.is_bound else crs.to_authority(min_confidence=100)
        return ":".join(code) if code else crs.to_wkt()
    whole = crs.to_json_dict()
    projected = whole["source_crs"] if crs.is_bound else whole
    projected["coordinate_system"]["axis"].reverse()
    projected["name"] += " (easting first)"
    projected.pop("id", None)
    return CRS.from_json_dict(whole).to_wkt()
