"""The cells of the grid itself, some whole rows at a time, for formats that can hold air."""

from collections.abc import Iterator

from basincvm.core.arrays import Array
from basincvm.core.compute import slices
from basincvm.exporters.job import Job
from basincvm.model.metadata import value_attributes
from basincvm.model.tiles import sample_tile


def strips(job: Job) -> Iterator[tuple[slice, dict[str, Array]]]:
    z, y, x = (job.grid.centres(axis) for axis in "zyx")
    names, parts = (
        value_attributes(job.model),
        slices(len(y), max(1, 1_500_000 // (len(z) * len(x)))),
    )
    tiles = job.map(lambda rows: sample_tile(job.model, job.grid, z, y[rows], x, names), parts)
    for tile, rows in zip(tiles, parts, strict=True):
        job.tally.update(tile.tally)
        yield rows, tile.arrays
