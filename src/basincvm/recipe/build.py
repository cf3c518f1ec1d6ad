"""Writing the outputs of a recipe."""

import math
import tomllib
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

import psutil

from basincvm.core.errors import InputError, about, warn
from basincvm.core.grid import Grid
from basincvm.exporters.export import export, format_of, needs
from basincvm.exporters.job import Exported, free_space
from basincvm.model.checks import check_grid, edge_cuts
from basincvm.recipe.keys import Keys
from basincvm.recipe.outputs import check_options, is_export, is_report, is_saved_model
from basincvm.recipe.recipe import Recipe, read_grid


def check(recipe: Recipe, outputs: list[Keys]) -> list[str]:
    """Find what would stop any of the outputs, before the first is written; say what each needs."""
    lines = []
    for cut in edge_cuts(recipe.model._geometry):
        warn(cut)
    if (grid := recipe.model.grid) is not None:
        check_grid(recipe.model._geometry, grid)
        lines.append("grid: {2} x {1} x {0} = {3:,} cells".format(*grid.shape, grid.size))
    for output in outputs:
        with about(f"export {output['path']}"):
            if output["path"].resolve() in recipe.inputs:
                raise InputError("this is one of the inputs; choose another name")
            check_options(output)
            if is_report(output):
                _grid(recipe)
            if is_export(output):
                found = needs(recipe.model, _grid(recipe), **output)
                lines.append(
                    f"{output['path'].name}: about {_bytes(found.disk)} on disk, of "
                    f"{_bytes(free_space(output['path']))} free, and "
                    f"{_bytes(psutil.Process().memory_info().rss + found.memory)} of memory"
                )
    return lines


def build(recipe: Recipe, outputs: list[Keys], scheduler: str | None = None) -> Iterator[Exported]:
    """The Zarr stores among the outputs are written by the workers of any `scheduler`."""
    if not outputs:
        raise InputError("nothing to write: give -o FILE, or add an [[export]] to the recipe")
    check(recipe, outputs)
    if scheduler and not any(map(_is_store, outputs)):
        raise InputError("--scheduler needs a .zarr output: a cluster writes no other format")
    for output in outputs:
        if is_saved_model(output):
            recipe.model.save(output["path"])
            yield Exported((Path(output["path"]),), ())
        elif is_report(output):
            from basincvm.plot._report import write_report  # Matplotlib is slow to import

            write_report(output["path"], recipe.model)
            yield Exported((Path(output["path"]),), ())
        else:
            own = scheduler if _is_store(output) else None
            yield export(recipe.model, _grid(recipe), scheduler=own, **output)


def likely_exports(recipe: Recipe) -> list[Keys]:
    """To size a build whose outputs will be named on the command line."""
    plain: Keys = {"path": Path("NetCDF"), "format": "netcdf"}
    both = [plain, plain | {"path": Path("compressed NetCDF"), "compress": True}]
    return both if recipe.model.grid else []


def settings(assignments: list[str]) -> Keys:
    try:
        return tomllib.loads("\n".join(assignments))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{assignments} must each be key=value in TOML, as spacing=100, z=[-3000,0] or "
            f"average='backus': {error}"
        ) from None


def change_grid(recipe: Recipe, changes: Keys) -> None:
    if changes:
        own = asdict(recipe.model.grid) if recipe.model.grid else {}
        with about("grid"):
            recipe.model.grid = read_grid(own | changes)


def _is_store(output: Keys) -> bool:
    return is_export(output) and format_of(output["path"], output.get("format")) == "zarr"


def _bytes(count: float) -> str:
    power = min(max(int(math.log10(max(count, 1))) // 3, 1), 4)
    return f"{float(f'{count / 1000**power:.2g}'):g} {' kMGT'[power]}B"


def _grid(recipe: Recipe) -> Grid:
    if recipe.model.grid is None:
        raise InputError(
            "there is no grid to sample; add a [grid] table to the recipe, or give x, y and z to "
            "basincvm export --grid"
        )
    return recipe.model.grid
