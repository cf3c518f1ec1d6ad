"""The kinds of output that a recipe can ask for, their options and their grid."""

from collections import Counter
from pathlib import Path

from basincvm.core.errors import InputError, OutputError, about, listing
from basincvm.core.grid import Grid
from basincvm.core.room import free_space, in_bytes, nearest_folder
from basincvm.exporters.export import find_exporter
from basincvm.exporters.job import Needs
from basincvm.recipe.keys import Keys, arguments, call, check_keys, parameters_of

FILE_KEYS = ("sites", "sources", "stations")  # the options that name a file to read


def is_around(table: Keys) -> bool:
    return isinstance(table, dict) and "around" in table


def around_arguments(table: Keys) -> Keys:
    """Those of `Grid.around`, from a table that has the key around."""
    if others := sorted(set(table) - {"around", "average", "spacing"}):
        raise InputError(f"around works out the grid, so leave out {listing(others)}")
    with about("around"):
        check_keys(table["around"], [own.name for own in parameters_of(Grid.around)[1:]])
        given = {key: own for key, own in table.items() if key != "around"} | table["around"]
        return arguments(Grid.around, given, 1, ())


def read_grid(table: Keys) -> Grid:
    if isinstance(table, dict) and isinstance(table.get("spacing"), int | float):
        table = table | {"spacing": [table["spacing"]] * 3}
    return call(Grid, table, also=["around"])


def is_saved_model(output: Keys) -> bool:
    return output["path"].suffix == ".cvm" and set(output) == {"path"}


def is_report(output: Keys) -> bool:
    return output["path"].suffix.lower() in (".html", ".htm") and "format" not in output


def is_export(output: Keys) -> bool:
    return not (is_saved_model(output) or is_report(output))


def check_options(output: Keys) -> None:
    if is_report(output) and len(output) > 1:
        raise InputError("the report takes no options")
    if is_export(output):
        write = find_exporter(output["path"], output.get("format"))
        arguments(write, output, 1, ["path", "format"])


def check_names(outputs: list[tuple[Keys, Needs]]) -> None:
    """That no output's main file is also a file of another. Companions alone may be shared."""
    for output, own in outputs:
        for other, theirs in outputs:
            if other != output and own.files[0].resolve() in map(Path.resolve, theirs.files):
                raise InputError(f"two outputs would both write {own.files[0]}; rename one of them")


def check_room(outputs: list[tuple[Keys, Needs]]) -> None:
    """The earlier outputs stay until all the new ones are complete, so all must fit at once."""
    sizes = Counter[int]()
    for _, own in outputs:
        path = own.files[0]
        sizes[disk := nearest_folder(path).stat().st_dev] += int(own.disk)
        if sizes[disk] > (free := free_space(path)):
            raise OutputError(
                f"the outputs as far as {path} need {in_bytes(sizes[disk])}, but {in_bytes(free)} "
                "are free. Is the grid's spacing right, and in metres?"
            )
