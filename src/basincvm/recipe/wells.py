"""The wells and time-depth curves of a recipe."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

from basincvm.core.errors import Problems, about
from basincvm.core.times import TimeDepth
from basincvm.core.well import Well, Wells
from basincvm.readers.checkshots import read_checkshots
from basincvm.readers.wells import read_survey, read_wells
from basincvm.recipe.files import Files
from basincvm.recipe.keys import Keys, Toml, call, each, kind_of, listed, typed


def with_wells(table: Keys, files: Files) -> Keys:
    """The table, with its keys `wells` and `time_depth` turned into the objects they describe."""
    table, problems = dict(table), Problems()
    builders: dict[str, Any] = {"wells": _wells, "time_depth": _curves}
    for key, build in builders.items():
        if key in table:
            with problems, about(key):
                found = each(partial(build, files=files), ((None, e) for e in listed(table[key])))
                table[key] = tuple(item for own in found for item in own)
    problems.check()
    return table


def heads(entry: Keys, files: Files, also: Iterable[str] = ()) -> Wells:
    """`also` are keys of the caller's."""

    def paths(given: Toml | None, key: str) -> tuple[Path, ...]:
        patterns = typed(key, listed(given), list[str])
        found = each(files.matching, ((None, pattern) for pattern in patterns))
        return tuple(files.use(name) for names in found for name in names)

    def survey(given: Toml) -> list[Path | Keys]:
        if not isinstance(given, dict):
            return list(paths(given, "surveys"))
        return [given | {"survey": path} for path in paths(given.get("survey"), "survey")]

    parts: list[tuple[None, Any]] = [(None, partial(paths, entry.get("heads", []), "heads"))]
    parts += [(None, partial(survey, given)) for given in listed(entry.get("surveys", []))]
    own, *found = each(lambda read: read(), parts)
    surveys = tuple(item for items in found for item in items)
    wells = files.read(read_wells, entry | {"heads": own, "surveys": surveys}, "heads", also)
    files.notes += [f"wells: {note}" for note in wells.notes]
    return wells


def _wells(entry: Keys, files: Files) -> list[Well]:
    kind = kind_of(entry, ["heads", "survey", "name"])
    if kind == "name":
        return [call(Well, entry)]
    if kind == "survey":
        names = files.matching(typed(kind, entry[kind], str))
        return [files.read(read_survey, entry | {kind: name}, kind) for name in names]
    return heads(entry, files)


def _curves(entry: Keys, files: Files) -> list[TimeDepth]:
    if kind_of(entry, ["checkshots", "twt"]) == "twt":
        return [call(TimeDepth, entry)]
    return files.read(read_checkshots, entry, "checkshots")
