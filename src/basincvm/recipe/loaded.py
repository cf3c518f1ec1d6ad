"""What a recipe or a saved model gives. It is apart from the reader, which is slow to import."""

from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from basincvm.model.model import Model

if TYPE_CHECKING:
    from basincvm.recipe.keys import Keys


class Recipe(NamedTuple):
    model: Model
    exports: list["Keys"]  # arguments of `export`
    inputs: set[Path]
    realizations: int = 0  # for each of which `build` writes the exports
