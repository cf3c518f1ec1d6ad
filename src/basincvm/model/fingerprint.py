"""A checksum of everything that decides a model's values on a grid."""

import hashlib
import json

import numpy as np

from basincvm.core.compute import slices
from basincvm.core.errors import InputError
from basincvm.core.grid import Grid
from basincvm.model.codec import encode
from basincvm.model.manifest import built_manifest
from basincvm.model.model import Model, parts_of
from basincvm.surfaces.adapters import Formula

_WORDS = (
    "notes",
    "inputs",
    "title",
    "recipe",
    "grid",
    "realization",
)  # none of them changes a value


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

    described = encode(_without_words(built_manifest(parts_of(model))), add)
    digest.update(json.dumps(_without_words(described), sort_keys=True).encode())
    return digest.hexdigest()


def _without_words(data: object) -> object:
    if isinstance(data, dict):
        return {key: _without_words(item) for key, item in data.items() if key not in _WORDS}
    return [_without_words(item) for item in data] if isinstance(data, list) else data
