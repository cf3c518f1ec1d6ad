"""Tables of measured Vs30."""

from typing import Unpack

import numpy as np

from basincvm.core.crs import CRSLike
from basincvm.core.errors import InputError, about
from basincvm.core.picks import Picks
from basincvm.readers.tables.headings import SPREADS, words_of
from basincvm.readers.tables.positions import crs_of, positions
from basincvm.readers.tables.sources import Null, TableLayout, TableSource, open_table, source_name
from basincvm.readers.tables.table import Columns


def read_vs30(
    source: TableSource,
    crs: CRSLike | None = None,
    *,
    columns: Columns | None = None,
    null: Null = None,
    **layout: Unpack[TableLayout],
) -> Picks:
    """Read sites as `Picks` whose z is Vs30 in m/s.

    The options are those of `read_picks`; ``columns={"vs": ...}`` names an unusual Vs30 column.
    """
    with about(source_name(source)):
        table = open_table(source, columns, null, layout)
        found = table.matching("(median|mean|measured)?vs30")
        found = [own for own in found if not SPREADS & set(words_of(table.headings[own].remark))]
        if "vs" not in table.chosen and len(found) != 1:
            raise table.missing("vs", "Vs30, or several,")
        column = table.chosen["vs"] if "vs" in table.chosen else found[0]
        x, y = positions(table, crs := crs_of(table, crs))
        vs30 = table.numbers(column) * table.factor(column, "velocity")
        if (wrong := (vs30 < 50) | (vs30 > 3500)).any():
            raise InputError(f"{table.where(wrong)}: Vs30 {vs30[wrong][0]:g} is not 50 to 3500 m/s")
        if (blank := np.isnan(x + vs30)).all():
            raise InputError("every Vs30 is blank or a null marker")
        if blank.any():
            table.note(f"skipped {blank.sum()} site(s) with a blank or null: {table.where(blank)}")
        table.take(column, f"Vs30 in {table.headings[column].unit or 'm/s'}")
        table.reading.span("Vs30", vs30[~blank], "m/s")
        picks = Picks(x[~blank], y[~blank], vs30[~blank], crs=crs)
    picks.inputs, picks.notes = table.inputs, tuple(table.notes)
    return picks
