"""The logs and checkshots of a recipe."""

from pathlib import Path

from basincvm.core.errors import Problems
from basincvm.core.log import Log, Logs
from basincvm.core.times import TimeDepth
from basincvm.readers import las
from basincvm.readers.checkshots import read_checkshots, read_vsp
from basincvm.readers.logs import read_batch, read_logs, without
from basincvm.recipe.files import Files
from basincvm.recipe.keys import Keys, Toml, arguments, kind_of, listed, typed
from basincvm.recipe.wells import with_wells


class Measured(list[Log | TimeDepth]):
    """With `notes` of the files that were skipped or corrected."""

    notes: tuple[str, ...] = ()


def logs(entries: Toml, files: Files) -> Measured:
    """Each is a folder or pattern of LAS files, or a table with the key las, vsp or checkshots."""
    tables = [{"las": entry} if isinstance(entry, str) else entry for entry in listed(entries)]
    problems, owners = Problems(), dict[Path, Keys]()
    for table in tables:
        with problems:
            kind = kind_of(table, ["las", "vsp", "checkshots"])
            found = [files.path(name) for name in files.matching(typed(kind, table[kind], str))]
            exclude = typed("exclude", table.get("exclude", []), str | list[str])
            owners |= dict.fromkeys(without(found, exclude), table)  # the last entry counts
    read = Measured()
    for table in tables:
        if paths := [path for path, owner in owners.items() if owner is table]:
            with problems:
                own = _las(table, paths, files) if "las" in table else _shots(table, paths, files)
                read += own
                read.notes += own.notes
    problems.check()
    return read


def _shots(table: Keys, paths: list[Path], files: Files) -> Measured:
    problems, found, kind = Problems(), Measured(), kind_of(table, ["vsp", "checkshots"])
    for path in paths:
        with problems:
            own = table | {kind: str(path.absolute())}
            if kind == "vsp":
                found.append(files.read(read_vsp, own, kind, ["exclude"]))
            else:
                found += files.read(read_checkshots, own, kind, ["exclude"])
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
