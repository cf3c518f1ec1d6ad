"""An unfinished Zarr store, to which any process can add tiles.

It lacks the group's zarr.json, so no reader opens it. Each finished tile leaves a receipt with the
sizes and checksums of its files, so a file that a crash lost or damaged is written again.
"""

import json
import secrets
import warnings
import zlib
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NotRequired, TypedDict, cast

import numpy as np

from basincvm.core.errors import OutputError
from basincvm.core.extras import optional
from basincvm.core.leftovers import remove
from basincvm.core.tally import Event, Tally
from basincvm.core.version import __version__
from basincvm.core.writing import replace_folder
from basincvm.exporters.chunks import Layout, Record, Totals
from basincvm.sampling.metadata import Attributes

if TYPE_CHECKING:
    from zarr import Array as ZarrArray

BLOSC = {"cname": "lz4", "clevel": 5}


class _Receipt(TypedDict):
    """What is written down of a finished tile."""

    sizes: list[int | None]
    ranges: dict[str, list[float]]
    tally: list[tuple[Event, int]]
    crc32: NotRequired[int]


class Store:
    """The folder in which a Zarr store is built, and the receipts of its tiles."""

    def __init__(self, folder: Path, layout: Layout) -> None:
        self.folder, self.layout, self.version = folder.absolute(), layout, __version__
        self.receipts = self.folder / ".receipts"
        self.request = self.receipts / "plan.json"

    def start(self, request: dict[str, str]) -> None:
        """Make the empty arrays, or check that those here were begun for the same `request`."""
        if self.request.exists():
            begun = _read(self.request) or {}
            if changed := [key for key in request if begun.get(key) != request[key]]:
                raise OutputError(
                    f"{self.folder} is unfinished, and the {' and '.join(changed)} changed since "
                    "it was begun. Delete it to start again."
                )
            return
        if self.folder.exists() and not self.receipts.exists() and any(self.folder.iterdir()):
            raise OutputError(f"{self.folder} is in the way, and is not an unfinished build")
        self.receipts.mkdir(parents=True, exist_ok=True)
        self._define()
        _write(self.request, request)

    def count_receipts(self) -> int:
        """How many tiles an earlier run wrote, without reading them."""
        return sum(own.stem.isdigit() for own in self.receipts.glob("*.json"))

    def finished(self) -> set[int]:
        """The tiles that an earlier run left whole."""
        numbers = (int(own.stem) for own in self.receipts.glob("*.json") if own.stem.isdigit())
        return {n for n in numbers if n < self.layout.count and self._is_whole(n)}

    def forget(self, numbers: Iterable[int]) -> None:
        for number in numbers:
            (self.receipts / f"{number}.json").unlink(missing_ok=True)

    def receipt(self, number: int) -> Record | None:
        """That of a tile which is wholly on disk."""
        if (found := self._read_receipt(number)) is None:
            return None
        types = {name: variable.dtype for name, variable in self.layout.variables.items()}
        return Record(
            {name: np.array(ends, types[name]) for name, ends in found["ranges"].items()},
            Tally({Event(*event): count for event, count in found["tally"]}),
        )

    def fill(self, numbers: Iterable[int]) -> None:
        """Write those of these tiles that are not yet there."""
        if self.version != __version__:
            raise OutputError(f"a worker has basincvm {__version__}, and not {self.version}")
        if not self.request.exists():
            raise OutputError(f"a worker cannot see {self.folder}; it must be on a shared disk")
        for number in numbers:
            if self.receipt(number) is not None:
                continue
            for file in self._files(number):  # or a damaged one would be read, to be merged
                file.unlink(missing_ok=True)
            arrays, record = self.layout.sample(part := self.layout.part(number))
            for name, array in arrays.items():
                self._arrays[name][(..., *part)] = array
            receipt: _Receipt = {
                "sizes": self._sizes(number),
                "ranges": {name: ends.tolist() for name, ends in record.ranges.items()},
                "tally": list(record.tally.items()),
            }
            receipt["crc32"] = self._checksum(number, receipt)
            _write(self.receipts / f"{number}.json", receipt)

    def finish(self, totals: Totals, target: Path) -> None:
        """Complete the metadata, and take the place of `target`."""
        zarr = optional("zarr", "cluster")
        for name, ends in totals.ranges.items():
            if np.isfinite(ends).all():
                zarr.open_array(self.folder / name, mode="r+").attrs["actual_range"] = ends.tolist()
        with warnings.catch_warnings():
            # Of the receipts, and of the consolidated metadata that xarray expects.
            warnings.simplefilter("ignore", zarr.errors.ZarrUserWarning)
            attributes = totals.attributes(self.layout.basin, self.layout.grid)
            zarr.open_group(self.folder, mode="a").attrs.put(attributes)
            zarr.consolidate_metadata(self.folder)
        replace_folder(target, self.folder, lambda: remove(target / self.receipts.name))

    @cached_property
    def _arrays(self) -> dict[str, "ZarrArray"]:
        zarr, always = optional("zarr", "cluster"), {"write_empty_chunks": True}
        return {
            name: zarr.open_array(self.folder / name, mode="r+").with_config(always)
            for name in self.layout.variables
        }

    def _define(self) -> None:
        zarr, layout = optional("zarr", "cluster"), self.layout
        sizes = dict(zip("zyx", layout.grid.shape, strict=True))

        def create(
            name: str, dims: tuple[str, ...], attributes: Attributes, **options: Any
        ) -> "ZarrArray":
            plain = {key: np.asarray(value).tolist() for key, value in attributes.items()}
            options |= {"shape": [sizes[dim] for dim in dims], "dimension_names": dims}
            return zarr.create_array(
                self.folder / name, attributes=plain, overwrite=True, **options
            )

        for name, (dims, values, attributes) in layout.coordinates.items():
            create(name, dims, attributes, dtype=values.dtype)[...] = values
        levels = -(-sizes["z"] // layout.chunk[0]) * layout.chunk[0]
        for name, (dims, dtype, attributes) in layout.variables.items():
            create(
                name,
                dims,
                attributes,
                dtype=dtype,
                chunks=layout.chunk[-len(dims) :],
                shards=(levels, *layout.chunk[1:]) if "z" in dims else None,  # one file a tile
                compressors=zarr.codecs.BloscCodec(**BLOSC, shuffle="shuffle"),
                fill_value=-1 if name == "unit" else np.nan,
            )

    def _files(self, number: int) -> list[Path]:
        rows, columns = self.layout.part(number)
        place = f"{rows.start // self.layout.chunk[1]}/{columns.start // self.layout.chunk[2]}"
        return [
            self.folder / name / ("c/0" if "z" in variable.dims else "c") / place
            for name, variable in self.layout.variables.items()
        ]

    def _read_receipt(self, number: int) -> _Receipt | None:
        """None unless the tile's files have the sizes that it states."""
        found = _read(self.receipts / f"{number}.json")
        if not isinstance(found, dict) or found.get("sizes") != self._sizes(number):
            return None
        return cast(_Receipt, found)

    def _is_whole(self, number: int) -> bool:
        if (found := self._read_receipt(number)) is None:
            return False
        return "crc32" not in found or found.pop("crc32") == self._checksum(number, found)

    def _checksum(self, number: int, receipt: _Receipt) -> int:
        total = zlib.crc32(json.dumps(receipt).encode())
        for file in self._files(number):
            total = zlib.crc32(file.read_bytes(), total)
        return total

    def _sizes(self, number: int) -> list[int | None]:
        return [file.stat().st_size if file.exists() else None for file in self._files(number)]


def _read(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError):
        return None


def _write(path: Path, data: _Receipt | dict[str, str]) -> None:
    temporary = path.with_suffix(f".{secrets.token_hex(4)}")
    temporary.write_text(json.dumps(data))
    temporary.replace(path)
