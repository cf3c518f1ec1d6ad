"""Writing a set of files so that, after any failure, they are all old or all new.

New files are written under hidden names. Then every earlier file is set aside, and only then does
each new one get its name, the main file last. A failure among the renames undoes them. A hard kill
there cannot leave old files beside new: the main file is missing, and the next write repairs it.
"""

import filecmp
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from basincvm.core import leftovers
from basincvm.core.errors import InputError, OutputError, listing, warn
from basincvm.core.files import InputFile, is_input
from basincvm.core.leftovers import hidden, remove
from basincvm.core.signals import signals_held

# GDAL and QGIS keep a file's statistics, CRS and overviews in these, and trust them over the file.
_SIDECARS = (".aux.xml", ".ovr", ".ovr.aux.xml", ".msk", ".msk.ovr")

_renaming = threading.RLock()


@dataclass
class _Batch:
    """Complete outputs that wait for their names."""

    token: str
    protected: list[Path]
    new: dict[Path, Path] = field(default_factory=dict)  # by target; each main file leads its set
    stale: list[Path] = field(default_factory=list)
    temporaries: list[Path] = field(default_factory=list)
    afterwards: list[Callable[[], None]] = field(default_factory=list)


_batch: ContextVar[_Batch | None] = ContextVar("batch", default=None)


@contextmanager
def together(protected: Iterable[Path] = ()) -> Iterator[_Batch]:
    """All that is written inside gets its name at the end, or none of it does.

    No output may replace one of the `protected` files.
    """
    if (batch := _batch.get()) is not None:
        batch.protected += protected
        yield batch
        return
    with leftovers.new_token() as token:
        outer = _batch.set(batch := _Batch(token, list(protected)))
        try:
            yield batch
            with _renaming, signals_held():
                _commit(batch)
        finally:
            _batch.reset(outer)
            with signals_held():
                for temporary in batch.temporaries:
                    with suppress(OSError):  # netCDF holds on to a file that it failed to close
                        os.truncate(temporary, 0)
                    remove(temporary)


@contextmanager
def replacing(
    *targets: Path, inputs: Sequence[InputFile] = (), stale: Iterable[Path] = ()
) -> Iterator[list[Path]]:
    """Temporary names for a main file and its companions, which replace them if the block ends.

    `inputs` are those of the model, which are never replaced. `stale` are companions of the earlier
    main file, which go with it.
    """
    with together() as batch:
        with _reported(targets[0]):
            clear_leftovers(*targets)
            check_targets(targets, inputs)
            for folder in {target.parent for target in targets}:
                folder.mkdir(parents=True, exist_ok=True)
            places = [_place(target) for target in targets]
        # Two outputs may share a companion, as the horizons of a.txt and a.dat.
        temporaries = [
            hidden(own, batch.token, f"partial.{len(batch.new)}" if own in batch.new else "partial")
            for own in places
        ]
        batch.temporaries += [*temporaries, *(own for t in temporaries for own in _sidecars(t))]
        with _reported(targets[0], temporaries):
            yield temporaries
            for place, temporary in zip(places, temporaries, strict=True):
                _add(batch, place, temporary)
            old = [*map(_place, stale), *(own for place in places for own in _sidecars(place))]
            old += [own for place in places for own in _overviews(place)]
            batch.stale += [own for own in old if own.is_file() and not _is_kept(own, inputs)]


def replace_folder(target: Path, finished: Path, afterwards: Callable[[], None]) -> None:
    """Give a complete folder the name `target`. If that fails it keeps its own."""
    with together() as batch:
        batch.new[_place(target)] = finished
        batch.afterwards.append(afterwards)


def clear_leftovers(*targets: Path) -> None:
    with _renaming, signals_held():
        for folder in dict.fromkeys(target.parent for target in targets):
            leftovers.clear([target for target in targets if target.parent == folder])


def check_targets(targets: Sequence[Path], inputs: Sequence[InputFile] = ()) -> None:
    """Refuse to put a main file or a companion in place of an input, a folder or a device."""
    main = targets[0]
    for target in targets:
        if not os.path.exists(target):  # noqa: PTH110  (False, too, where the name cannot be)
            continue
        if not target.is_file():
            kind = "a folder" if target.is_dir() else "a device or a pipe"
            raise OutputError(f"{target} is {kind}; give the name of a file")
        if not _is_kept(target, inputs):
            continue
        if target == main and not _is_kept(target, ()) and _is_our_output(target):
            warn(f"{target}, an earlier output, is an input of this model, and is now replaced")
            continue
        role = "" if target == main else f", which goes with {main.name},"
        raise InputError(f"{target}{role} is one of the inputs; choose another name")


def _is_kept(path: Path, inputs: Sequence[InputFile]) -> bool:
    protected = batch.protected if (batch := _batch.get()) else []
    return any(own.exists() and path.samefile(own) for own in protected) or is_input(path, inputs)


def _is_our_output(path: Path) -> bool:
    """A voxet, which a script may update in place. NetCDF keeps its attributes at either end."""
    with path.open("rb") as file:
        start = file.read(2**16)
        file.seek(max(0, path.stat().st_size - 2**16))
        is_voxet = start.startswith(b"\x89HDF") or b"\n# cell centres; " in start
        return is_voxet and b"built by basincvm" in start + file.read()


def _place(target: Path) -> Path:
    """One spelling for each name in a folder."""
    return target.parent.resolve() / target.name


def _sidecars(path: Path) -> list[Path]:
    return [path.with_name(path.name + end) for end in _SIDECARS]


def _overviews(path: Path) -> Iterator[Path]:
    """In the form of ERDAS, whose suffix other programs use too."""
    for own in (path.with_suffix(".aux"), path.with_name(f"{path.name}.aux")):
        with suppress(OSError), own.open("rb") as file:
            if file.read(15) == b"EHFA_HEADER_TAG" and path.name.encode() in file.read(2**16):
                yield own


def _add(batch: _Batch, place: Path, temporary: Path) -> None:
    if place in batch.new:
        if not filecmp.cmp(batch.new[place], temporary, shallow=False):
            raise InputError(f"two outputs would both write {place.name}; rename one of them")
        remove(temporary)
        return
    if place.exists():  # a late error, or a power cut, must not cost the earlier file too
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
    batch.new[place] = temporary
    for sidecar, written in zip(_sidecars(place), _sidecars(temporary), strict=True):
        if os.path.exists(written):  # noqa: PTH110
            batch.new[sidecar] = written


def _commit(batch: _Batch) -> None:
    old = [own for own in dict.fromkeys([*batch.new, *batch.stale]) if os.path.lexists(own)]
    if len({*batch.new, *old}) == 1 and not any(own.is_dir() for own in old):
        old = []  # one rename replaces one file, with no moment at which it is missing
    aside = [(own, hidden(own, batch.token, "earlier")) for own in old]
    moves = aside + [(source, target) for target, source in reversed(batch.new.items())]
    marks = [hidden(own, batch.token, "stale") for own in old if own not in batch.new]
    batch.temporaries += marks
    try:
        for mark in marks:
            mark.touch()
        for source, target in moves:
            source.replace(target)
    except BaseException as error:
        if len(moves) > 1:
            _undo(batch, aside)
        if isinstance(error, OSError):
            raise OutputError(f"could not write {next(iter(batch.new))}: {error}") from error
        raise
    for _, earlier in aside:
        remove(earlier)
    for step in batch.afterwards:
        step()


def _undo(batch: _Batch, aside: list[tuple[Path, Path]]) -> None:
    """Judged from the disk, as an interrupt may come just after a rename."""
    try:
        for target, source in batch.new.items():
            if not source.exists() and target.exists():
                target.replace(source)
        for target, earlier in reversed(aside):
            if os.path.lexists(earlier):
                earlier.replace(target)
    except BaseException as error:
        batch.temporaries.clear()  # as after a kill, the next write finishes the renames
        if not isinstance(error, OSError):
            raise
        kept = listing(earlier for _, earlier in aside if earlier.exists())
        raise OutputError(
            f"could not write {next(iter(batch.new))}, nor put the earlier files back: {error}. "
            f"Write it again. Until then they are {kept}"
        ) from error


@contextmanager
def _reported(target: Path, temporaries: Sequence[Path] = ()) -> Iterator[None]:
    try:
        yield
    except (OSError, RuntimeError) as error:  # netCDF reports a full disk as RuntimeError
        cause = getattr(error, "strerror", None) if isinstance(error, OSError) else None
        is_vague = not cause or cause.startswith("NetCDF") or isinstance(error, PermissionError)
        cause = _lack_of_room(temporaries) if is_vague else None
        raise OutputError(f"could not write {target}: {cause or error}") from error


def _lack_of_room(temporaries: Sequence[Path]) -> str | None:
    """The system's own words, which netCDF and GDAL do not pass on."""
    try:
        for temporary in filter(Path.exists, temporaries):
            with temporary.open("ab") as file:
                file.write(bytes(2**16))
    except OSError as error:
        return error.strerror
    return None
