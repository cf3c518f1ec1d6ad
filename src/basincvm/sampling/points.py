"""Sampling a model at points."""

import csv
import math
from collections.abc import Mapping
from typing import TextIO

import numpy as np
from numpy.typing import ArrayLike

from basincvm.building.checks import check_positions
from basincvm.core.arrays import Array, broadcast, finite
from basincvm.core.compute import in_blocks, slices
from basincvm.core.crs import CRSLike, check_coordinates, parse_crs, reproject
from basincvm.core.errors import CoverageError, InputError
from basincvm.core.tally import Tally
from basincvm.evaluator.basin import Basin
from basincvm.evaluator.stage import WATER, Values
from basincvm.sampling.metadata import value_attributes


def values_at(
    basin: Basin, points: Mapping[str, Array], crs: CRSLike | None
) -> tuple[dict[str, Array], Tally]:
    """`points` are x, y and either z or depth, in that order. x and y are in `crs`, if given."""
    if "depth" in points and (points["depth"] < 0).any():
        raise InputError("depth is positive down from the ground; for an elevation give z=")
    tally = Tally()
    east, north, levels = points.values()
    if (crs := parse_crs(crs)) is not None:
        east, north = broadcast(x=east, y=north)
        check_coordinates(east, north, crs)
        moved = reproject(east.flatten(), north.flatten(), crs, basin.crs)
        if not np.isfinite(moved).all():
            raise CoverageError(f"some points lie outside the area that {basin.crs.name} can map")
        east, north = (axis.reshape(east.shape) for axis in moved)
    else:
        check_positions(basin.geometry, east, north)
    values = sample_points(basin, east, north, levels, "depth" in points, tally)
    tally.warn()
    return values, tally


def sample_points(
    basin: Basin, x: Array, y: Array, levels: Array, by_depth: bool, tally: Tally
) -> dict[str, Array]:
    """Axes along which only the level changes share a column, whose surfaces are found once."""
    shape = broadcast(x=x, y=y, z=levels)[0].shape
    map_shape = np.broadcast_shapes(x.shape, y.shape, (1,) * len(shape))
    order = sorted(range(len(shape)), key=lambda axis: map_shape[axis] != 1)
    x, y = (np.broadcast_to(values, map_shape).flatten() for values in (x, y))
    count = math.prod(size for size, columns in zip(shape, map_shape, strict=True) if columns == 1)
    levels = np.broadcast_to(levels, shape).transpose(order).reshape(count, len(x))

    def block(part: slice) -> tuple[Values, Tally]:
        counts = Tally()
        return basin.profiles(x[part], y[part], counts).sample(
            levels[:, part], by_depth, counts
        ), counts

    blocks = in_blocks(block, len(x), max(64, min(2**15, 2**21 // max(count, 1))))
    for _, counts in blocks:
        tally.update(counts)
    return {
        name: np.concatenate([getattr(values, name) for values, _ in blocks], axis=1)
        .reshape([shape[axis] for axis in order])
        .transpose(np.argsort(order))
        for name in value_attributes(basin)
    }


def write_csv(
    basin: Basin, points: Mapping[str, ArrayLike], crs: CRSLike | None, stream: TextIO
) -> Tally:
    """A row for each point, with its unit by name. pandas would take longer to import than this."""
    arrays = {name: finite(name, value) for name, value in points.items()}
    values, tally = values_at(basin, arrays, crs)
    columns = dict(zip(arrays, broadcast(**arrays), strict=True)) | values
    names = value_attributes(basin)["unit"]["flag_meanings"].split()
    columns["unit"] = np.array(names)[values["unit"].astype(int) - WATER]
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(columns)
    for part in slices(len(columns["unit"]), 2**14):
        writer.writerows(zip(*(own[part].astype(str) for own in columns.values()), strict=True))
    return tally
