"""Many LAS files at once."""

from collections.abc import Iterable, Mapping, Sequence
from fnmatch import fnmatch
from pathlib import Path

from basincvm.core.errors import InputError, Problems, about, check_choice, listing, warn_of
from basincvm.core.log import Log, Logs
from basincvm.core.well import Well
from basincvm.readers import las
from basincvm.readers.folders import files_of, several
from basincvm.readers.las_units import WrongLabel
from basincvm.readers.tables.sources import TableSource
from basincvm.readers.wells import WellFinder

_NO_SONIC = "file(s) have no sonic and are skipped"
_NO_HEAD = "log(s) have no head among the wells and are skipped"
_LOOSELY = "log(s) found their well by the file's name or despite punctuation"
_OTHER_KB = "log(s) state a KB over 2 m from their well's, and take the well's"


def read_logs(
    source: TableSource,
    *,
    curves: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    relabel: Mapping[str, str] | None = None,
    wells: Well | Sequence[Well] = (),
    despike: bool = True,
    exclude: str | Sequence[str] = (),
) -> Logs:
    """Read the sonic logs of a folder of LAS files, of a pattern, or of a list of those or files.

    Files with no sonic, and those whose well is not among `wells`, are skipped and listed in the
    result's `notes`. All other faults are reported together.

    Parameters
    ----------
    relabel
        A wrong unit label and the right one, as ``{"US/F": "us/m"}``. It corrects only the curves
        that are impossible as labelled, and these are listed.
    exclude
        Names or patterns of files to leave out.

    The other options are those of `read_sonic`, and apply to the files that have such curves.
    """
    files = dict.fromkeys(file for given in several(source) for file in files_of(given))
    options = las.Options(curves or {}, units or {}, relabel or {}, despike)
    return read_batch(without(files, exclude), options, wells)


def without(files: Iterable[Path], exclude: str | Sequence[str]) -> list[Path]:
    kept = every = list(files)
    for pattern in several(exclude):
        if not (own := {f for f in every if f.name == pattern or fnmatch(f.name, pattern)}):
            raise InputError(f"exclude: no file is named {pattern!r}")
        kept = [file for file in kept if file not in own]
    return kept


def read_batch(files: Sequence[Path], options: las.Options, wells: Well | Sequence[Well]) -> Logs:
    finder, logs, mnemonics = WellFinder(wells), list[Log](), set[str]()
    remarks: dict[str, list[str]] = {}
    corrected: dict[str, list[str]] = {}
    mislabelled: dict[str, list[Path]] = {}
    problems = Problems()
    for file in files:
        with problems, about(file):
            source = las.LasFile(file, options, is_one_of_many=True)
            mnemonics |= set(source.labels)
            well, is_exact = finder.find(source.header.names, file, options.well)
            try:
                log = source.log(well)
            except las.NoSonic:
                source.reading.facts.clear()
                remarks.setdefault(_NO_SONIC, []).append(file.name)
                continue
            except WrongLabel as error:
                mislabelled.setdefault(error.in_general, []).append(file)
                continue
            if finder.wells:
                if well is None:
                    source.reading.facts.clear()  # it is no input
                    remarks.setdefault(_NO_HEAD, []).append(f"{file.name} ({log.well})")
                    continue
                log = log.along(well)
                source.remarks += [_LOOSELY] * (not is_exact)
                source.remarks += [_OTHER_KB] * (abs(source.header.kb - well.kb) > 2)
            logs.append(log)
            for remark in source.remarks:
                remarks.setdefault(remark, []).append(file.name)
            for remark in source.corrected:
                corrected.setdefault(remark, []).append(file.name)
    for cause, own in mislabelled.items():
        with problems, about(own[0].parent):
            raise InputError(f"in {len(own)} file(s), {cause}: {listing((f.name for f in own), 3)}")
    for mnemonic in filter(None, [*options.units, *options.curves.values()] if mnemonics else []):
        with problems:
            check_choice("curve", mnemonic.upper(), sorted(mnemonics))
    problems.check()
    if not logs:
        counts = "".join(f"; {len(own)} {remark}" for remark, own in remarks.items())
        raise InputError(f"none of the {len(files)} LAS file(s) can be used{counts}")
    notes = [f"{len(own)} {text}: {listing(own, len(own))}" for text, own in corrected.items()]
    notes += [note for text, own in remarks.items() for note in warn_of(text, own)]
    return Logs(logs, notes)
