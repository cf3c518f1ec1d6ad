"""How a file was read, and on what evidence: what `inspect`, `check` and the report show."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.errors import listing, warn
from basincvm.core.files import InputFile, checksum

PREFIX = "read "  # of the readings among a model's notes

_collected: ContextVar["list[Reading] | None"] = ContextVar("collected", default=None)


class Fact(NamedTuple):
    meaning: str
    evidence: str


class Reading:
    """What a reader made of one file. It grows as the reader decides."""

    def __init__(self, name: str, kind: str = "") -> None:
        self.name, self.kind = name, kind
        self.facts: dict[str, Fact] = {}  # by column, curve or variable
        self.crs: Fact | None = None
        self.lacks_crs = self.in_degrees = False
        self.ranges: dict[str, str] = {}
        self.in_full: dict[str, str] = {}  # what `inspect` shows beside those, or in their place
        self.written: dict[str, str] = {}  # what each column holds, before it has a meaning
        self.notes: list[str] = []
        if (collected := _collected.get()) is not None:
            collected.append(self)

    def __str__(self) -> str:
        """In a line or two, without the evidence."""
        meanings: dict[str, list[str]] = {}
        for subject, fact in self.facts.items():
            if subject.casefold() != fact.meaning.removeprefix("the "):  # as in "X as x"
                meanings.setdefault(fact.meaning, []).append(subject)
        parts = [f"{listing(own, 3)} as {meaning}" for meaning, own in meanings.items()]
        parts += [self.crs.meaning] if self.crs else []
        parts += [f"{name} {span}" for name, span in self.ranges.items() if name not in ("x", "y")]
        return "; ".join([self.kind, *parts])

    def take(self, subject: str, meaning: str, *evidence: str) -> None:
        self.facts[subject] = Fact(meaning, "; ".join(dict.fromkeys(filter(None, evidence))))

    def place(self, crs: CRS | None, given: object, otherwise: str = "stated by the file") -> None:
        self.lacks_crs = crs is None
        if crs is None:
            self.crs = Fact("no crs of its own", "none is stated or given")
        else:
            is_bare = crs.name == "unknown" and crs.srs.startswith("+")  # a PROJ string
            name = crs.srs.removesuffix(" +type=crs") if is_bare else crs.name
            self.crs = Fact(name, otherwise if given is None else "crs=")

    def span(self, name: str, values: Array, unit: str = "") -> None:
        self.ranges[name] = f"{span_of(values)} {unit}".strip()

    def extent(self, x: Array, y: Array, z: Array | None = None) -> None:
        self.in_degrees = all(np.fmax.reduce(abs(own), None, initial=0) <= 360 for own in (x, y))
        self.span("x", x)
        self.span("y", y)
        if z is not None:
            self.span("z", z, "m")

    def warn(self, message: str) -> None:
        self.notes.append(warn(f"{self.name}: {message}"))

    def note(self, message: str) -> None:
        """For what is reported but needs no warning."""
        self.notes.append(f"{self.name}: {message}")

    def input(self, path: Path) -> InputFile:
        file = _ReadFile(*checksum(path))
        file.reading = self
        return file


class _ReadFile(InputFile):
    """Takes its reading along to the model. It compares and is saved as any `InputFile`."""

    reading: Reading


def span_of(values: Array) -> str:
    low, high = (pick.reduce(values, axis=None, initial=np.nan) for pick in (np.fmin, np.fmax))
    digits = 8 if max(abs(low), abs(high)) >= 1e5 else 6
    return "none" if np.isnan(low) else f"{low + 0:.{digits}g} to {high + 0:.{digits}g}"


@contextmanager
def collecting() -> Iterator[list[Reading]]:
    """The readings of all files that are read inside, also of those that are refused."""
    token = _collected.set(found := list[Reading]())
    try:
        yield found
    finally:
        _collected.reset(token)


def as_notes(readings: Iterable[Reading]) -> list[str]:
    """One for each reading. Files that were read alike, as a folder of logs is, share theirs."""
    alike: dict[str, dict[str, None]] = {}
    for reading in readings:
        if reading.facts:
            alike.setdefault(str(reading), {})[reading.name] = None
    return [f"{PREFIX}{listing(names, 3)}: {text}" for text, names in alike.items()]


def readings_of(inputs: Iterable[InputFile], notes: Iterable[str]) -> list[str]:
    """Those that a recipe left among a model's notes, and those of files read from Python."""
    kept = [note for note in notes if note.startswith(PREFIX)]
    said = {note.partition(": ")[2] for note in kept}
    own = (file.reading for file in inputs if isinstance(file, _ReadFile))
    return kept + as_notes(reading for reading in own if str(reading) not in said)
