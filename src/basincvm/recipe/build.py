"""Writing the outputs of a recipe."""

import tomllib
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

from basincvm.core.errors import InputError, about
from basincvm.core.grid import Grid
from basincvm.exporters.export import export, find_exporter
from basincvm.exporters.job import Exported
from basincvm.model.tiles import check_grid
from basincvm.recipe.keys import Keys, arguments
from basincvm.recipe.recipe import Recipe, read_grid


def check(recipe: Recipe, outputs: list[Keys]) -> None:
    """Find what would stop any of the outputs, before the first is written."""
    if recipe.model.grid is not None:
        check_grid(recipe.model, recipe.model.grid)
    for output in outputs:
        with about(f"export {output['path']}"):
            if output["path"].resolve() in recipe.inputs:
                raise InputError("this is one of the inputs; choose another name")
            if not _is_saved_model(output):
                write = find_exporter(output["path"], output.get("format"))
                arguments(write, output, 1, ["path", "format"])
                _grid(recipe)


def build(recipe: Recipe, outputs: list[Keys]) -> Iterator[Exported]:
    if not outputs:
        raise InputError("nothing to write: give -o FILE, or add an [[export]] to the recipe")
    check(recipe, outputs)
    for output in outputs:
        if _is_saved_model(output):
            recipe.model.save(output["path"])
            yield Exported((Path(output["path"]),), ())
        else:
            yield export(recipe.model, _grid(recipe), **output)


def settings(assignments: list[str]) -> Keys:
    try:
        return tomllib.loads("\n".join(assignments))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{assignments} must each be key=value in TOML, with text in quotes: {error}"
        ) from None


def change_grid(recipe: Recipe, changes: Keys) -> None:
    if changes:
        own = asdict(recipe.model.grid) if recipe.model.grid else {}
        with about("grid"):
            recipe.model.grid = read_grid(own | changes)


def _is_saved_model(output: Keys) -> bool:
    return output["path"].suffix == ".cvm" and set(output) == {"path"}


def _grid(recipe: Recipe) -> Grid:
    if recipe.model.grid is None:
        raise InputError("there is no grid to sample; add a [grid] table to the recipe")
    return recipe.model.grid
