"""What every wave-propagation code is given: rock at each of its points, and a summary of it."""

import textwrap
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from basincvm.core.arrays import Array, number
from basincvm.core.compute import slices
from basincvm.core.errors import InputError, warn
from basincvm.core.tally import Event, Tally
from basincvm.exporters.frames import Place
from basincvm.exporters.job import Job
from basincvm.exporters.solvers.floor import LIGHT, VsFloor
from basincvm.sampling.means import averaged
from basincvm.surfaces.columns import Columns

Levels = Callable[[Array], Array]  # the ground to evenly spaced elevations, (levels, 1 or columns)
# What a solver silently does to values beyond its limits, and a test for the points it changes.
Clamps = Mapping[str, Callable[[dict[str, Array]], Array]]
Packed = TypeVar("Packed")

FILLED = Event("air or water took the values at the ground", "point")
_LONGEST_LINE = 240  # bytes; SW4 stops reading at a line of 256, even if it is a comment


class _Statistics(NamedTuple):
    """What one strip adds to the summary."""

    ranges: dict[str, tuple[float, float]]
    clamped: dict[str, int]
    tally: Tally
    slowest: Array  # Vs, at each level


class ElasticMedium:
    """The model as a solver needs it: a solid at every point, with Vs no lower than the floor.

    Air and water take the values at the ground below them. As it is sampled it keeps the range of
    each property, and counts the points that the solver's `clamps` would change.
    """

    def __init__(self, job: Job, floor: VsFloor, clamps: Clamps | None = None) -> None:
        if not job.path.name.isprintable():
            raise InputError(f"{job.path.name!r} cannot stand in a solver's input; rename it")
        if " " in job.path.name:
            warn(f"most solvers end a file name at a space, as in {job.path.name!r}")
        self.job, self.floor, self.clamps = job, floor, clamps or {}
        self.has_q = job.basin.rock.attenuation is not None
        self.names = ["vp", "vs", "rho", *["qp", "qs"] * self.has_q]
        self.ranges = dict.fromkeys([*self.names, "vp/vs"], (np.inf, -np.inf))
        self.clamped = Counter[str]()
        self.slowest: list[Array] = []  # Vs, at each level of each block that has been sampled
        self.input_file = (job.folder or job.path.parent) / f"{job.path.name}.input.txt"

    def ground(self, shape: tuple[int, int], place: Place) -> Array:
        self.job.admit(0, memory=16 * shape[0] * shape[1])
        parts = slices(shape[0], max(1, 100_000 // shape[1]))
        found = [self.job.basin.geometry.ground(*_places(p, shape, place), Tally()) for p in parts]
        return np.concatenate(found).reshape(shape)

    def strips(
        self,
        shape: tuple[int, int],
        place: Place,
        levels: Levels,
        pack: Callable[[dict[str, Array]], Packed],
        with_units: bool = False,
    ) -> Iterator[tuple[slice, Packed]]:
        """A few rows at a time. `pack` gets each property as (levels, rows, columns)."""

        def sample(part: slice) -> tuple[slice, Packed, _Statistics]:
            tally = Tally()
            columns = self.job.basin.geometry.columns(*_places(part, shape, place), tally)
            found = self.sample(columns, levels(columns.ground), self.job.grid.average, tally)
            units = found.pop("unit")
            ends = {
                n: (a.min(), a.max())
                for n, a in (found | {"vp/vs": found["vp"] / found["vs"]}).items()
            }
            clamped = {
                text: int(np.count_nonzero(test(found))) for text, test in self.clamps.items()
            }
            found |= {"unit": units} if with_units else {}
            packed = pack({n: a.reshape(len(a), -1, shape[1]) for n, a in found.items()})
            return part, packed, _Statistics(ends, clamped, tally, found["vs"].min(axis=1))

        rows = max(1, 1_000_000 // (shape[1] * len(levels(np.zeros(1)))))
        self.slowest.append(np.array(np.inf))
        for part, packed, strip in self.job.map(sample, slices(shape[0], rows)):
            self.slowest[-1] = np.minimum(self.slowest[-1], strip.slowest)
            for name, (low, high) in strip.ranges.items():
                self.ranges[name] = min(self.ranges[name][0], low), max(self.ranges[name][1], high)
            self.clamped.update(strip.clamped)
            self.job.tally.update(strip.tally)
            yield part, packed

    def write_input(self, path: Path, lines: Sequence[str], remarks: Sequence[str]) -> None:
        """The solver's input, then the summary as comments."""
        summary = [f"{name}: {low:.5g} to {high:.5g}" for name, (low, high) in self.ranges.items()]
        summary += remarks
        summary += [
            warn(f"the solver {text} at {n:,} points") for text, n in self.clamped.items() if n
        ]
        if LIGHT in self.job.tally:
            warn(f"{LIGHT.what}. Give rho_follows=True to raise it too, or False to keep it.")
        self.job.summary += summary
        comments = [
            *self.job.heterogeneity,
            *summary,
            *self.job.tally.lines(),
            self.job.model.title,
        ]
        write_lines(path, [*lines, "", *(own for text in comments for own in _commented(text))])

    def sample(
        self, columns: Columns, z: Array, average: str | None, tally: Tally
    ) -> dict[str, Array]:
        """The properties and "unit", as (levels, columns). It adds nothing to the summary."""
        basin, each = self.job.basin, np.arange(len(columns.x))
        if average:
            up = slice(None, None, 1 if z[-1, 0] >= z[0, 0] else -1)
            step = np.abs(z[1] - z[0]) if len(z) > 1 else self.job.grid.spacing[2]
            edges = np.vstack([z[up] - step / 2, z[up][-1] + step / 2])
            found = {n: a[up] for n, a in averaged(basin, columns, edges, average, tally).items()}
        else:
            found = basin.sample(columns, z, False, tally).named()
        fluid = found["unit"] < 0
        if count := np.count_nonzero(fluid):
            top = basin.sample(columns, np.zeros((1, 1)), True, Tally()).named()
            highest = np.where(fluid, -np.inf, z).argmax(axis=0) if average else 0
            for name, values in found.items():
                fill = (
                    np.where(fluid.all(axis=0), top[name], values[highest, each])
                    if average
                    else top[name]
                )
                np.copyto(values, fill, where=fluid)
            tally.add(FILLED, count)
        self.floor.apply(found, found["unit"], basin.rock, tally)
        if not found["vs"].min() > 0:
            raise InputError(
                "a unit has no Vs, which the solver cannot take; give min_vs and max_vp_vs"
            )
        return found


def write_lines(path: Path, lines: Sequence[str]) -> None:
    path.write_text("\n".join([*lines, ""]), "utf-8", newline="\n")


def _commented(text: str) -> list[str]:
    width = _LONGEST_LINE if text.isascii() else _LONGEST_LINE // 4
    return [f"# {line}" for line in textwrap.wrap(" ".join(text.split()), width)]


def _places(rows: slice, shape: tuple[int, int], place: Place) -> tuple[Array, Array]:
    x, y = place(*np.meshgrid(np.arange(rows.start, rows.stop), np.arange(shape[1]), indexing="ij"))
    return x.flatten(), y.flatten()


def below_surface(depths: Array, datum: float | None) -> Levels:
    """For a code with a flat surface: below the ground, or else below a datum."""
    if datum is None:
        return lambda ground: ground - depths[:, None]
    return lambda _: number("datum", datum) - depths[:, None]


def at_elevations(z: Array) -> Levels:
    return lambda _: z[:, None]


def interleaved(found: dict[str, Array]) -> Array:
    """(levels, rows, columns, properties)."""
    return np.stack(list(found.values()), axis=-1)
