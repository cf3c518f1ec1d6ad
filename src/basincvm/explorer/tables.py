"""What is shown, as a table to download."""

from typing import NamedTuple

import numpy as np

from basincvm.core.arrays import Array
from basincvm.explorer.gaps import NO_DATA


class Table(NamedTuple):
    """`columns` broadcast to a row for each point. `unit_names` go by code, less `NO_DATA`."""

    columns: dict[str, Array]
    unit_names: list[str]

    def to_csv(self) -> str:
        """Every number reads back as it is here."""
        texts = np.broadcast_arrays(*map(self._texts, self.columns))
        rows = zip(*(own.ravel().tolist() for own in texts), strict=True)
        return "\n".join([",".join(self.columns), *map(",".join, rows), ""])

    def _texts(self, name: str) -> Array:
        """Each number is written once, as that is most of the work."""
        values = self.columns[name]
        if name == "unit":
            return np.array([*map(_as_cell, self.unit_names)], object)[values - NO_DATA]
        distinct, which = np.unique(values, return_inverse=True)
        return distinct.astype(str).astype(object)[which.ravel()].reshape(values.shape)


def _as_cell(name: str) -> str:
    """With an apostrophe before what a spreadsheet would run as a formula."""
    text = "'" * name.startswith(tuple("=+-@\t\r")) + name
    return '"{}"'.format(text.replace('"', '""')) if set(text) & set(',"\r\n') else text


def centres(start: float, end: float, count: int) -> Array:
    """Of equal cells, to the millimetre: a table then holds the very places that were sampled."""
    return (start + (np.arange(count) + 0.5) * (end - start) / count).round(3)
