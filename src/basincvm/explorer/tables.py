"""What is shown, as a table to download."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from basincvm.core.arrays import Array
from basincvm.explorer.gaps import NO_DATA


class Table(NamedTuple):
    """`columns` broadcast to a row for each point. `unit_names` go by code, less `NO_DATA`."""

    columns: dict[str, Array]
    unit_names: list[str]

    def to_csv(self) -> str:
        """Every number reads back as it is here."""
        arrays = np.broadcast_arrays(*self.columns.values())
        frame = pd.DataFrame({n: own.ravel() for n, own in zip(self.columns, arrays, strict=True)})
        if "unit" in frame:  # a spreadsheet would run some names as formulas
            names = [re.sub(r"^(?=[-=+@\t\r])", "'", name) for name in self.unit_names]
            frame["unit"] = np.array(names, object)[frame["unit"].to_numpy(int) - NO_DATA]
        return frame.to_csv(index=False, na_rep="nan", lineterminator="\n")


def centres(start: float, end: float, count: int) -> Array:
    """Of equal cells, to the millimetre: a table then holds the very places that were sampled."""
    return (start + (np.arange(count) + 0.5) * (end - start) / count).round(3)
