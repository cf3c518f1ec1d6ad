"""What the readers of sources and of stations share: a table, or else something of ObsPy's."""

import glob
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal, cast

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.crs import reproject
from basincvm.core.errors import InputError, about
from basincvm.core.extras import optional
from basincvm.core.files import existing
from basincvm.core.grid import PointsLike
from basincvm.readers.tables.positions import crs_of, positions
from basincvm.readers.tables.sources import TableSource, open_plain
from basincvm.readers.tables.table import Table

DEGREES = CRS("EPSG:4326")
# XML, a CMTSOLUTION, an NDK file, dataless SEED, and the text of a station service.
_OF_OBSPY = re.compile(
    rb"\A\W*<|^\s*event name:|^CENTROID:|\A\d{6}V |\A#\s*Network\s*\|", re.MULTILINE
)


@contextmanager
def reading(given: PointsLike, role: str) -> Iterator[None]:
    """Errors name the file. Those that offer an option of other readers get a remedy that holds."""
    with about(f"{role}, {given}" if isinstance(given, str | os.PathLike) else role):
        try:
            yield
        except InputError as error:
            cause, *offer = re.split(
                r"[;.?] [^;.?]*\b(?:columns|decimal|unit|encoding)=", str(error)
            )
            if not offer:
                raise
            raise InputError(f"{cause}. Correct the file, or give a DataFrame") from None


def files_among(*given: PointsLike | None) -> list[Path]:
    return [Path(own) for own in given if isinstance(own, str | os.PathLike)]


def opened(
    given: PointsLike, reader: Literal["read_events", "read_inventory"], headings: Iterable[str]
) -> object:
    """A `Table`, or what ObsPy's `reader` returns. Anything else comes back as it was."""
    if isinstance(given, str | os.PathLike):
        with (path := existing(given)).open("rb") as file:
            start = file.read(2000)
        if _OF_OBSPY.search(start):
            read = getattr(optional("obspy", "calibrate"), reader)
            try:
                return read(glob.escape(str(path.absolute())))  # neither a pattern nor a URL
            except Exception as error:  # each format has its own
                kind = "earthquakes" if reader == "read_events" else "stations"
                cause = "" if "Unknown format" in str(error) else f" ({error})"
                raise InputError(f"ObsPy finds no {kind} in it{cause}") from None
    elif not hasattr(given, "iloc"):
        return given
    return open_plain(cast(TableSource, given), headings)


def places(table: Table, crs: CRS) -> tuple[Array, Array]:
    """In `crs`, from longitude and latitude, or else from x and y."""
    own = crs_of(table, None) or (crs if table.find("lon") is None else DEGREES)
    x, y = positions(table, own)
    if (blank := np.isnan(x)).any():
        raise InputError(f"{table.where(blank)}: the position is missing")
    return reproject(x, y, own, crs)


def column_of(table: Table, pattern: str) -> int | None:
    """The one whose name matches, in lower case and with only its letters and digits."""
    found = table.matching(pattern)
    if len(found) > 1:
        first, second = (table.headings[column].text for column in found[:2])
        raise InputError(f"the columns {first!r} and {second!r} mean the same; keep one")
    return found[0] if found else None


def names_in(table: Table, *patterns: str) -> list[str]:
    """From the first of the patterns that has a column. They are blank if none has."""
    for pattern in patterns:
        if (column := column_of(table, pattern)) is not None:
            return [str(text).strip() for text in table.texts(column)]  # "NA" is a network
    return [""] * len(table)
