"""The logs of a recipe."""

from pathlib import Path

from basincvm.core.errors import Problems
from basincvm.core.log import Log, Logs
from basincvm.readers import las
from basincvm.readers.checkshots import read_vsp
from basincvm.readers.logs import read_batch, read_logs, without
from basincvm.recipe.files import Files
from basincvm.recipe.keys import Keys, Toml, arguments, kind_of, listed, typed
from basincvm.recipe.wells import with_wells


def logs(entries: Toml, files: Files) -> Logs:
    """Each entry is a folder or pattern of LAS files, or a table with the key las or vsp."""
    tables = [{"las": entry} if isinstance(entry, str) else entry for entry in listed(entries)]
    problems, owners = Problems(), dict[Path, Keys]()
    for table in tables:
        with problems:
            kind = kind_of(table, ["las", "vsp"])
            found = [files.path(name) for name in files.matching(typed(kind, table[kind], str))]
            exclude = typed("exclude", table.get("exclude", []), str | list[str])
            owners |= dict.fromkeys(without(found, exclude), table)  # the last entry counts
    read, notes = list[Log](), list[str]()
    for table in tables:
        if paths := [path for path, owner in owners.items() if owner is table]:
            with problems:
                own = _vsps(table, paths, files) if "vsp" in table else _las(table, paths, files)
                read += own
                notes += own.notes
    problems.check()
    return Logs(read, notes)


def _vsps(table: Keys, paths: list[Path], files: Files) -> Logs:
    problems, found = Problems(), Logs()
    for path in paths:
        with problems:
            found.append(files.read(read_vsp, table | {"vsp": str(path.absolute())}, "vsp"))
    problems.check()
    return found


def _las(table: Keys, paths: list[Path], files: Files) -> Logs:
    """A file that is named by itself must serve. Of a folder or a pattern, some may not."""
    problems, wells = Problems(), ()
    with problems:
        wells = with_wells(table, files).get("wells", ())
    with problems:
        given = arguments(read_logs, table | {"wells": ()}, 1, ["las", "well", "kb"])
        options = las.Options(
            curves=given.get("curves") or {},
            units=given.get("units") or {},
            relabel=given.get("relabel") or {},
            despike=given.get("despike", True),
            well=typed("well", table.get("well"), str | None),
            kb=typed("kb", table.get("kb"), float | None),
        )
        files.used |= {path.resolve() for path in paths}
        if files.path(table["las"]).is_file():
            log = las.read_one(paths[0], options, wells)
            found = Logs([log], log.notes)
        else:
            found = read_batch(paths, options, wells)
    problems.check()
    return found
