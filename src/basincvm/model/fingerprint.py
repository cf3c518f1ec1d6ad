"""A checksum of everything that decides a model's values on a grid."""

import hashlib
import json
from collections.abc import Callable

import numpy as np

from basincvm.core.compute import slices
from basincvm.core.errors import InputError
from basincvm.core.grid import Grid
from basincvm.model.codec import encode
from basincvm.model.manifest import built_manifest
from basincvm.model.model import Model, parts_of
from basincvm.surfaces.adapters import Formula

# None of these changes a value.
_WORDS = ("notes", "inputs", "title", "recipe", "grid", "realization", "error")


def fingerprint(model: Model, grid: Grid | None) -> str:
    """A Python function of x and y counts by its values at every column of the grid."""
    digest = hashlib.sha256()

    def add(item: object) -> None:
        if isinstance(item, Formula) and grid is not None:
            x, y = grid.centres("x"), grid.centres("y")
            for rows in slices(len(y), max(1, 10**6 // len(x))):
                digest.update(item(*grid.to_map(x, y[rows, None])).tobytes())
        elif isinstance(item, np.ndarray | np.generic):
            digest.update(f"{item.dtype}{item.shape}".encode() + item.tobytes())
        else:
            raise InputError(f"a {type(item).__name__} in a model cannot be checksummed")

    plain = _without_words(encode(_without_words(built_manifest(parts_of(model))), lambda own: own))
    digest.update(json.dumps(_with_arrays_added(plain, add), sort_keys=True).encode())
    return digest.hexdigest()


def _with_arrays_added(data: object, add: Callable[[object], None]) -> object:
    """What JSON cannot hold goes to `add`, in order."""
    if isinstance(data, dict):
        return {key: _with_arrays_added(item, add) for key, item in data.items()}
    if isinstance(data, list):
        return [_with_arrays_added(item, add) for item in data]
    if data is None or isinstance(data, str | int | float):
        return data
    add(data)
    return None


def _without_words(data: object) -> object:
    if isinstance(data, dict):
        return {key: _without_words(item) for key, item in data.items() if key not in _WORDS}
    return [_without_words(item) for item in data] if isinstance(data, list) else data
