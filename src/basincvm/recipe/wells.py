"""The wells and time-depth curves of a recipe."""

from typing import Any

from basincvm.core.errors import about
from basincvm.core.times import TimeDepth
from basincvm.core.well import Well
from basincvm.readers.checkshots import read_checkshots
from basincvm.readers.wells import read_survey, read_wells
from basincvm.recipe.files import Files
from basincvm.recipe.keys import Keys, call, kind_of, listed, typed


def with_wells(table: Keys, files: Files) -> Keys:
    """The table, with its keys `wells` and `time_depth` turned into the objects they describe."""
    table = dict(table)
    builders: dict[str, Any] = {"wells": _wells, "time_depth": _curves}
    for key, build in builders.items():
        if key in table:
            with about(key):
                table[key] = tuple(
                    item for entry in listed(table[key]) for item in build(entry, files)
                )
    return table


def _wells(entry: Any, files: Files) -> list[Well]:
    kind = kind_of(entry, ["heads", "survey", "name"])
    if kind == "name":
        return [call(Well, entry)]
    if kind == "survey":
        names = files.matching(typed(kind, entry[kind], str))
        return [files.read(read_survey, entry | {kind: name}, kind) for name in names]
    patterns = typed("surveys", listed(entry.get("surveys", [])), list[str])
    surveys = tuple(files.use(name) for pattern in patterns for name in files.matching(pattern))
    return files.read(read_wells, entry | {"surveys": surveys}, kind)


def _curves(entry: Any, files: Files) -> list[TimeDepth]:
    if kind_of(entry, ["checkshots", "twt"]) == "twt":
        return [call(TimeDepth, entry)]
    return files.read(read_checkshots, entry, "checkshots")
