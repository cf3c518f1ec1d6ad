"""The kinds of output that a recipe can ask for, and their options."""

from basincvm.core.errors import InputError
from basincvm.exporters.export import find_exporter
from basincvm.recipe.keys import Keys, arguments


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
