"""The cells or columns of the grid itself, some whole rows at a time."""

from collections.abc import Collection, Iterator

from basincvm.core.arrays import Array
from basincvm.core.compute import slices
from basincvm.exporters.job import Job
from basincvm.sampling.tiles import sample_tile


def strips(job: Job, names: Collection[str]) -> Iterator[tuple[slice, dict[str, Array]]]:
    """The volumes and maps of these names. Air stays NaN."""
    z, y, x = (job.grid.centres(axis) for axis in "zyx")
    parts = slices(len(y), max(1, 1_500_000 // (max(len(z), 25) * len(x))))
    tiles = job.map(lambda rows: sample_tile(job.basin, job.grid, z, y[rows], x, names), parts)
    for tile, rows in zip(tiles, parts, strict=True):
        job.tally.update(tile.tally)
        yield rows, tile.arrays
