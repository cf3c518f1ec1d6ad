"""Picks as a table that `read_picks` and recipes read back."""

from collections.abc import Mapping

import pandas as pd

from basincvm.core.errors import InputError
from basincvm.core.files import PathLike, as_path
from basincvm.core.picks import Picks
from basincvm.core.writing import replacing

_COLUMNS = ["well", "x", "y", "z", "sigma"]


def write_picks(path: PathLike, picks: Mapping[str, Picks]) -> None:
    """Write picks, by horizon, as CSV of horizon, well, x, y, z and sigma, in their own CRS.

    Those that are "systematic" or "posterior" say so under sigma_kind, which `read_picks` follows.
    """
    if not (isinstance(picks, Mapping) and picks and all(type(p) is Picks for p in picks.values())):
        raise InputError("give some Picks by the names of their horizons, as {'fill': picks}")
    if len({own.crs for own in picks.values()}) > 1:
        raise InputError("the picks differ in crs; bring them to one with .to_crs")
    tables = [
        pd.DataFrame({"horizon": name} | {key: getattr(p, key) for key in _COLUMNS}).assign(
            sigma_kind="posterior" if p.posterior else "systematic" if p.systematic else None
        )
        for name, p in picks.items()
    ]
    with replacing(as_path(path)) as (temporary,):
        table = pd.concat([table.dropna(axis=1) for table in tables])
        for column in {"horizon", "well"} & set(table):  # a spreadsheet would run these as formulas
            table[column] = table[column].str.replace(r"^(?=[-=+@\t\r])", "'", regex=True)
        table.to_csv(temporary, index=False, float_format="%.12g", lineterminator="\n")
