"""Writing the demo and building it."""

import filecmp
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure

from basincvm.core.errors import OutputError
from basincvm.core.writing import replacing, together
from basincvm.demo import world
from basincvm.demo.inputs import write_inputs
from basincvm.plot import section
from basincvm.plot._report.page import write_report
from basincvm.recipe.build import build
from basincvm.recipe.recipe import read_recipe


def run(folder: Path) -> Iterator[str]:
    """Do each step, and say what it did."""
    try:
        _place_inputs(folder)
    except OSError as error:
        raise OutputError(f"could not write the inputs of {folder}: {error}") from error
    yield f"wrote synthetic inputs and {folder / 'recipe.toml'}"
    recipe = read_recipe(folder / "recipe.toml")
    yield from recipe.model.notes
    figure = Figure(figsize=(10, 4.6), layout="constrained")
    middle = (world.SOUTH + world.NORTH) / 2
    path = [(world.WEST, middle), (world.EAST, middle)]
    picture, page = folder / "synthetic_section.png", folder / "synthetic_report.html"
    with together():
        results = build(recipe, recipe.exports)
        section(recipe.model, path, (-11_000, 2200), ax=figure.subplots(), exaggeration=2)
        with replacing(picture) as (temporary,):
            figure.savefig(temporary, format="png", dpi=130)
        write_report(page, recipe.model)
    yield from map(str, results)
    yield from (f"wrote {picture}", f"wrote {page}")


def _place_inputs(folder: Path) -> None:
    """Running the demo again is harmless, but it never undoes an edit."""
    with tempfile.TemporaryDirectory() as scratch:
        write_inputs(Path(scratch))
        places = {new: folder / new.relative_to(scratch) for new in Path(scratch).rglob("*.*")}
        for new, old in places.items():
            if old.exists() and not filecmp.cmp(old, new, shallow=False):
                raise OutputError(
                    f"{old} differs from the demo's and would be overwritten. Choose another "
                    f"folder, or rebuild with: basincvm build {folder / 'recipe.toml'}"
                )
        with together():
            for new, old in places.items():
                with replacing(old) as (temporary,):
                    shutil.copyfile(new, temporary)
