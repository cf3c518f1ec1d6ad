"""What a page explores: a model or its realization, any model to subtract, and the wells."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from basincvm.core.arrays import Array
from basincvm.core.crs import parse_crs, reproject
from basincvm.core.errors import InputError, about
from basincvm.core.grid import Grid
from basincvm.core.log import Log
from basincvm.core.tally import Tally
from basincvm.evaluator.basin import Basin
from basincvm.explorer.gaps import Sampled, sample
from basincvm.explorer.wells import PlacedLog, logs_of, picks_of
from basincvm.model.model import Model, basin_of
from basincvm.recipe.compare import around_data
from basincvm.recipe.keys import Keys
from basincvm.recipe.outputs import read_grid
from basincvm.surfaces.horizon import covered_by

OLD, CHANGE = "_old", "_change"  # they end the names of a subtracted model's values, and of changes
WGS84 = parse_crs("EPSG:4326")


class Box(NamedTuple):
    west: float
    east: float
    south: float
    north: float


@dataclass(frozen=True, eq=False)
class Scene:
    """Every position is in the CRS of the `model`. `box` and `z` are what is shown at first."""

    model: Model
    box: Box
    z: tuple[float, float]
    picks: pd.DataFrame
    logs: list[PlacedLog]
    old: Model | None = None

    @classmethod
    def of(
        cls,
        model: Model,
        old: Model | None = None,
        grid: Grid | Keys | None = None,
        logs: Sequence[Log] = (),
    ) -> Self:
        """`grid` may be keys that change the model's own, or one around its data."""
        if not isinstance(grid, Grid):
            grid = _changed_grid(model, grid or {})
        box, picks = _box_around(grid), picks_of(model)
        return cls(model, box, grid.z, picks, logs_of(model, logs, picks), old)

    @property
    def basin(self) -> Basin:
        return basin_of(self.model)

    @property
    def unit_names(self) -> list[str]:
        """By code, less `NO_DATA`."""
        return ["no data", "water", "air", *self.basin.rock.materials]

    @cached_property
    def tops(self) -> dict[str, Array]:
        """The wells' picks of bases."""
        tops = self.picks[(self.picks["well"] != "") & (self.picks["horizon"] > 0)].dropna()
        return {name: tops[name].to_numpy() for name in tops}

    def degrees(self, x: Array, y: Array) -> dict[str, Array]:
        lon, lat = reproject(x, y, self.model.crs, WGS84)
        return {"lon": lon.round(7), "lat": lat.round(7)}

    def sample(
        self, x: Array, y: Array, levels: Array, by_depth: bool = False
    ) -> tuple[Sampled, Sampled | None]:
        """The model's values, with the old one's and the changes; and the old one by itself."""
        new = sample(self.basin, x, y, levels, by_depth)
        if self.old is None:
            return new, None
        with about("the old model"):
            there = reproject(x, y, self.model.crs, self.old.crs)
            old = sample(basin_of(self.old), *there, levels, by_depth)
        for name in [name for name in new.values if name in old.values and name != "unit"]:
            new.values[name + OLD] = old.values[name]
            new.values[name + CHANGE] = new.values[name] - old.values[name]
        new.notes.extend(f"the old model: {note}" for note in old.notes)
        return new, old


def _changed_grid(model: Model, keys: Keys) -> Grid:
    if model.grid is not None:
        own = asdict(model.grid)
    elif {"x", "y"} <= set(keys):
        own = {"z": (-1000, 0)}
    else:
        try:
            own = asdict(_where_covered(model, around_data(model, model)))
        except InputError:
            raise InputError(
                "the model has no grid, and no data that show where it lies; give a grid"
            ) from None
    with about("grid"):
        grid = read_grid(own | keys)
    if model.grid is None and "z" not in keys:
        return replace(grid, z=_levels(model, _box_around(grid)), spacing=(*grid.spacing[:2], 10))
    return grid


def _where_covered(model: Model, grid: Grid) -> Grid:
    """One horizon may reach far beyond the rest, or beyond Vs30."""
    basin, (dx, dy, _) = basin_of(model), grid.spacing
    x, y = np.meshgrid(grid.centres("x"), grid.centres("y"))
    inside = covered_by([*basin.geometry.horizons, *filter(None, [basin.rock.vs30])], x, y)
    if not inside.any():
        return grid
    x, y = x[inside], y[inside]
    return replace(
        grid, x=(x.min() - dx / 2, x.max() + dx / 2), y=(y.min() - dy / 2, y.max() + dy / 2)
    )


def _box_around(grid: Grid) -> Box:
    if not grid.azimuth:
        return Box(*grid.x, *grid.y)
    x, y = grid.to_map(np.array([0, np.ptp(grid.x)]), np.array([[0], [np.ptp(grid.y)]]))
    return Box(x.min(), x.max(), y.min(), y.max())


def _levels(model: Model, box: Box) -> tuple[float, float]:
    """From above the highest ground to well below the deepest base."""
    x, y = np.meshgrid(np.linspace(*box[:2], 40), np.linspace(*box[2:], 40))
    tops = basin_of(model).geometry.stack.lenient().columns(x.flatten(), y.flatten(), Tally()).tops
    known = tops[np.isfinite(tops)].tolist() or [0.0]
    low, high = min(known), max(known if model.sea_level is None else [*known, model.sea_level])
    height = high - low if model.units and high > low else 25_000
    return 10 * np.floor((low - 0.2 * height) / 10), 10 * np.ceil((high + 0.03 * height) / 10)
