"""Random tops in random dialects are read right, or refused with a remedy that reads them right."""

import ast
import re
import warnings

import numpy as np
import pytest

import basincvm as cvm

HORIZONS = ["Top Chalk", "Base Lias", "Basement"]
UNITS = {"m": 1.0, "ft": 0.3048, "km": 1000.0}
SPELLINGS = {"m": ["m", "metres"], "ft": ["ft", "FT", "feet"], "km": ["km"]}
PLANS = [("x", "y"), ("Easting", "Northing"), ("UTM_X", "UTM_Y"), ("X_UTME", "Y_UTMN")]
# A heading, what it holds, and whether that is so by the heading alone.
LEVELS = [
    ("Z", "up", True),
    ("Elevation", "up", True),
    ("Z", "down", False),
    ("TVDSS", "down", False),
    ("TVDSS", "up", False),
    ("Subsea", "up", False),
    ("Subsea", "down", False),
    ("Z_TVDSS", "down", False),
    ("Depth", "down", False),
    ("Depth", "rig", False),
    ("MD", "rig", True),
    ("TVD", "rig", True),
    ("Measured Depth", "rig", True),
]
EXTRAS = {
    "Porosity": lambda rng, n: rng.uniform(0, 0.3, n).round(3),
    "z_std": lambda rng, n: rng.uniform(1, 9, n).round(1),
    "Year": lambda rng, n: rng.integers(1950, 2020, n),
    "Operator": lambda rng, n: rng.choice(["Acme", "Borel"], n),
    "Dip": lambda rng, n: rng.uniform(0, 20, n).round(1),
}


class Dialect:
    """A synthetic table of tops, the way it is written, and the truth that its author knows."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        wells, land = int(rng.integers(4, 9)), self.pick([30, 400, 2600])
        self.well, self.horizon = np.divmod(np.arange(3 * wells), 3)
        self.x = rng.uniform(4e5, 4.2e5, wells).round(2)[self.well]
        self.y = rng.uniform(4e6, 4.03e6, wells).round(2)[self.well]
        self.kb = (land + rng.uniform(0, 25, wells))[self.well]
        self.z = self.kb - 350 - 700 * self.horizon - rng.uniform(0, 150, 3 * wells)
        self.heading, self.sense, is_plain = self.pick(LEVELS)
        self.unit = self.pick(["m", "m", "ft", "ft", "km"])
        self.stated_by = self.pick(
            ["brackets", "suffix", "row", "title"] + [None] * (self.unit == "m")
        )
        self.has_rig = self.sense == "rig" or rng.random() < 0.5
        self.has_md = self.sense != "rig" and self.heading != "Depth" and rng.random() < 0.5
        self.titles = []
        if not is_plain and self.sense != "rig" and not (self.has_md and self.has_rig):
            # With no evidence at all, a Z or TVDSS that runs against its custom cannot be known.
            is_against = (self.heading, self.sense) == ("Z", "down") or self.sense == "up"
            if is_against or rng.random() < 0.3:
                self.titles.append(f"Levels are positive {self.sense}")
        self.missing = rng.random(3 * wells) < self.pick([0, 0.12])

    def pick(self, choices):
        return choices[self.rng.integers(len(choices))]

    def text(self):
        rng, (east, north), scale = self.rng, self.pick(PLANS), UNITS[self.unit]
        level = {"up": self.z, "down": -self.z, "rig": self.kb - self.z}[self.sense] / scale
        lengths = {self.heading: level}
        lengths |= {self.pick(["KB", "Kelly Bushing"]): self.kb / scale} if self.has_rig else {}
        lengths |= {"MD": (self.kb - self.z) / scale} if self.has_md else {}
        if self.has_md and self.heading != "Elevation" and rng.random() < 0.3 and self.has_rig:
            lengths["GL"] = (self.kb - 4) / scale
        if self.sense == "rig" and self.heading != "Depth" and rng.random() < 0.4:
            lengths["Elevation"] = (self.kb - 4) / scale  # of the ground
        delimiter, decimal = self.pick(
            [(",", "."), (";", ","), (";", "."), ("\t", "."), ("|", ".")]
        )
        label, names = self.pick(SPELLINGS[self.unit]), np.array(HORIZONS, object)[self.horizon]
        form = {"brackets": self.pick(["{} ({})", "{} [{}]"]), "suffix": "{}_{}"}
        columns = {
            self.pick(["Well", "UWI", "Well name"]): [f"W-{n}" for n in self.well],
            self.pick(["Horizon", "Formation", "Surface"]): names,
            east: self.x,
            north: self.y,
        }
        units = {}
        for name, values in lengths.items():
            title = form.get(self.stated_by, "{}").format(name, label)
            columns[title], units[title] = np.array([f"{v:.7f}" for v in values], object), label
            if name == self.heading:
                if rng.random() < 0.5:
                    columns[title][self.missing] = self.pick(
                        ["", "-999.25", "-9999", "n/a", "1e30"]
                    )
                else:
                    names[self.missing] = self.pick(["", "-9999", "null"])
        for name in rng.choice(list(EXTRAS), rng.integers(3), replace=False):
            columns[str(name)] = EXTRAS[name](rng, len(self.z))
        if self.stated_by == "title":
            style = self.pick(["All depths and elevations are in {}", "Units: {}", "Z unit = {}"])
            self.titles.append(style.format(label))
        order = rng.permutation(list(columns)).tolist()
        cells = [[_cell(value, decimal) for value in columns[name]] for name in order]
        rows = [order] + [[units.get(name, "") for name in order]] * (self.stated_by == "row")
        rows += [list(row) for row in zip(*cells, strict=True)]
        above = [self.pick(["# ", ""]) + title for title in self.titles]
        below = ["Compiled from the completion reports"] * (rng.random() < 0.2)
        return "\n".join([*above, *(delimiter.join(row) for row in rows), *below]) + "\n"

    def answer(self, message, options):
        """What the author would make of the remedies in a message."""
        offered = [ast.literal_eval(own) for own in re.findall(r"columns=(\{[^{}.]*\})", message)]
        role = {"up": "z", "down": "tvdss", "rig": "md"}[self.sense]
        for columns in offered:
            if columns.get(role, "").startswith(self.heading) and "columns" not in options:
                return {"columns": columns}
        if f"positive='{self.sense}'" in message and "positive" not in options:
            return {"positive": self.sense}
        pytest.fail(f"no remedy fits: {message}")


def _cell(value, decimal):
    text = str(value)
    return text.replace(".", decimal) if re.fullmatch(r"-?[\d.]+", text) else text


def read_with_answers(path, dialect):
    options = {}
    while True:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", cvm.BasinCVMWarning)
            try:
                return cvm.read_picks(path, "EPSG:32613", **options), options
            except cvm.InputError as error:
                options |= dialect.answer(str(error), options)


@pytest.mark.parametrize("batch", range(4))
def test_each_table_is_read_right_or_asks_what_reads_it_right(write, batch):
    asked = 0
    for seed in range(100 * batch, 100 * batch + 100):
        dialect = Dialect(seed)
        tops, options = read_with_answers(write("t.csv", text := dialect.text()), dialect)
        asked += bool(options)
        kept = ~dialect.missing
        assert set(tops) == {HORIZONS[n] for n in dialect.horizon[kept]}, (seed, text)
        for name, picks in tops.items():
            rows = kept & (dialect.horizon == HORIZONS.index(name))
            truth = np.c_[dialect.x, dialect.y, dialect.z][rows]
            found = np.c_[picks.x, picks.y, picks.z]
            np.testing.assert_allclose(found, truth, atol=1e-3, err_msg=f"seed {seed}:\n{text}")
            assert kept.all() or "skipped" in str(picks.notes), (seed, text)
    assert 5 < asked < 35  # refusing everything would pass too
