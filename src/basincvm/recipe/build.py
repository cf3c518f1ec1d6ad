"""Writing the outputs of a recipe."""

import re
import tomllib
from dataclasses import asdict
from pathlib import Path

import psutil

from basincvm.building.checks import check_grid, edge_cuts
from basincvm.core.errors import InputError, about, warn
from basincvm.core.grid import Grid
from basincvm.core.room import free_space, in_bytes
from basincvm.core.writing import check_targets, clear_leftovers, together
from basincvm.exporters.export import export, format_of, needs
from basincvm.exporters.job import Exported, Needs
from basincvm.model.model import basin_of
from basincvm.recipe.keys import Keys
from basincvm.recipe.loaded import Recipe
from basincvm.recipe.outputs import (
    around_arguments,
    check_names,
    check_options,
    check_room,
    is_around,
    is_export,
    is_report,
    is_saved_model,
    read_grid,
)

_SHARED_WITH_GRID = ("sources", "stations", "frequency", "min_vs", "coarsen", "ranks", "absorbing")


def check(recipe: Recipe, outputs: list[Keys], to_write: bool = False) -> list[str]:
    """Find what would stop any of the outputs, before the first is written; say what each needs."""
    lines, needed = [], []
    for cut in edge_cuts(basin_of(recipe.model).geometry):
        warn(cut)
    if (grid := recipe.model.grid) is not None:
        check_grid(basin_of(recipe.model).geometry, grid)
        lines.append("grid: {2} x {1} x {0} = {3:,} cells".format(*grid.shape, grid.size))
    for output in outputs:
        with about(f"export {output['path']}"), together(protected=recipe.inputs):
            if output["path"].resolve() in recipe.inputs:
                raise InputError("this is one of the inputs; choose another name")
            check_options(output)
            found = Needs(0, 0, [output["path"]])
            if is_report(output):
                _grid(recipe)
            if is_export(output):
                found = needs(recipe.model, _grid(recipe), **output)
                lines.append(
                    f"{output['path'].name}: about {in_bytes(found.disk)} on disk, of "
                    f"{in_bytes(free_space(output['path']))} free, and "
                    f"{in_bytes(psutil.Process().memory_info().rss + found.memory)} of memory"
                )
            else:
                check_targets(found.files, recipe.model.inputs)
        needed.append((output, found))
    check_names(needed)
    if to_write:
        check_room(needed)
    return lines


def build(recipe: Recipe, outputs: list[Keys], scheduler: str | None = None) -> list[Exported]:
    """All the outputs are replaced, or none. Workers of any `scheduler` write the Zarr stores."""
    if not outputs:
        raise InputError("nothing to write: give -o FILE, or add an [[export]] to the recipe")
    for output in outputs:  # what a killed build left may be what fills the disk
        clear_leftovers(output["path"])
    check(recipe, outputs, to_write=True)
    if scheduler and not any(map(_is_store, outputs)):
        raise InputError("--scheduler needs a .zarr output: a cluster writes no other format")
    distinct = [own for n, own in enumerate(outputs) if own not in outputs[:n]]
    with together(protected=recipe.inputs):
        return [write(recipe, output, scheduler) for output in distinct]


def write(recipe: Recipe, output: Keys, scheduler: str | None) -> Exported:
    if is_export(output):
        own = scheduler if _is_store(output) else None
        return export(recipe.model, _grid(recipe), scheduler=own, **output)
    if is_saved_model(output):
        recipe.model.save(output["path"])
    else:
        from basincvm.plot._report.page import write_report  # Matplotlib is slow to import

        write_report(output["path"], recipe.model)
    return Exported((Path(output["path"]),), ())


def likely_exports(recipe: Recipe) -> list[Keys]:
    """To size a build whose outputs will be named on the command line."""
    plain: Keys = {"path": Path("NetCDF"), "format": "netcdf"}
    both = [plain, plain | {"path": Path("compressed NetCDF"), "compress": True}]
    return both if recipe.model.grid else []


def settings(assignments: list[str]) -> Keys:
    # A shell takes the quotes off unit='ft', and a bare word can only be a string.
    word = re.compile(r"([\w.]+ *= *)(?!true$|false$|inf$|nan$)([A-Za-z][\w :/.-]*)")
    lines = [f'{m[1]}"{m[2]}"' if (m := word.fullmatch(own)) else own for own in assignments]
    try:
        return tomllib.loads("\n".join(lines))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{assignments} must each be key=value in TOML, as spacing=100, z=[-3000,0] or "
            f"average='backus': {error}"
        ) from None


def change_grid(recipe: Recipe, changes: Keys, output: Keys | None = None) -> None:
    """With the key around it is made anew, for the sources, stations and format of the `output`."""
    if is_around(changes):
        shared = {key: own for key, own in (output or {}).items() if key in _SHARED_WITH_GRID}
        if output and is_export(output):
            shared["format"] = format_of(output["path"], output.get("format"))
        with about("grid"):
            recipe.model.grid = Grid.around(recipe.model, **shared | around_arguments(changes))
    elif changes:
        own = asdict(recipe.model.grid) if recipe.model.grid else {}
        with about("grid"):
            recipe.model.grid = read_grid(own | changes)


def _is_store(output: Keys) -> bool:
    return is_export(output) and format_of(output["path"], output.get("format")) == "zarr"


def _grid(recipe: Recipe) -> Grid:
    if recipe.model.grid is None:
        raise InputError(
            "there is no grid to sample; add a [grid] table to the recipe, or give x, y and z to "
            "basincvm export --grid"
        )
    return recipe.model.grid
