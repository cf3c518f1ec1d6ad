"""Opening a model, whether it was saved or is described by a recipe."""

from basincvm.core.files import PathLike, existing
from basincvm.model.model import Model, load_saved
from basincvm.recipe.loaded import Recipe


def load(path: PathLike) -> Model:
    """Read a model written by `Model.save`, or build one from a TOML recipe."""
    return load_recipe(path).model


def load_recipe(path: PathLike) -> Recipe:
    """A saved model counts as a recipe that lists no exports."""
    file = existing(path)
    with file.open("rb") as stream:
        binary = stream.read(4).startswith((b"\x89HDF", b"CDF"))
    if binary or file.suffix == ".cvm":
        return Recipe(load_saved(file), [], {file.resolve()})
    from basincvm.recipe.recipe import read_recipe  # and with it every reader

    return read_recipe(file)
