"""The 1-D models of TauP (.nd, .tvel), Computer Programs in Seismology (model96) and Geopsy."""

from basincvm.core.errors import InputError
from basincvm.readers.tables.cells import Content
from basincvm.readers.tables.delimited import word_rows
from basincvm.readers.tables.numerals import is_number, parse

KINDS = TAUP, MODEL96 = "a TauP model", "a model96 file"

_PROPERTIES = ["vp (km/s)", "vs (km/s)", "rho (g/cm3)"]
_Q = ["Qp", "Qs"]


def taup(text: str, suffix: str = ".nd") -> Content | None:
    """A .tvel starts with two titles. In a .nd, a line of words names a discontinuity."""
    lines = [line.partition("#")[0] for line in text.split("\n")]
    every = word_rows(lines, 2 * (suffix == ".tvel"))
    rows = [(number, words) for number, words in every if len(words) > 2 or is_number(words[0])]
    if not rows or not 3 <= len(rows[0][1]) <= 6 or not is_number(rows[0][1][0]):
        return None
    has_q = all(len(words) == 6 for _, words in rows)  # it may be on only some lines
    width = 6 if has_q else min(len(rows[0][1]), 4)
    header = ["depth (km)", *_PROPERTIES, *_Q][:width]
    return Content(TAUP, header, [(number, words[:width]) for number, words in rows])


def model96(text: str) -> Content:
    """Eleven lines of settings and one of headings, then a layer to a line."""
    lines = text.lstrip().split("\n")
    settings = [line.strip().upper() for line in lines[2:7]]
    if settings[:2] != ["ISOTROPIC", "KGS"] or settings[3:] != ["1-D", "CONSTANT VELOCITY"]:
        raise InputError(
            "of model96, only ISOTROPIC, KGS, 1-D, CONSTANT VELOCITY is read, not "
            + ", ".join(own[:30] for own in settings)
        )
    return _layers(MODEL96, ["thickness (km)", *_PROPERTIES], list(word_rows(lines, 12)))


def geopsy(text: str) -> Content | None:
    """The count of layers, then a line for each in SI units. The last, of no thickness, is open."""
    (_, (count, *_)), *rows = word_rows(text.split("\n"))
    layers = [words for _, words in rows[: int(count)]]
    if len(layers) != int(count) or {len(words) for words in layers} - {4, 6}:
        return None
    if parse(layers[-1][0], ".") != 0:
        return None
    if len(rows) > len(layers):
        raise InputError(f"line {rows[len(layers)][0]} starts a second model; keep only one")
    header = ["thickness (m)", "vp (m/s)", "vs (m/s)", "rho (kg/m3)"]
    return _layers("a Geopsy model", header, rows)


def _layers(kind: str, header: list[str], rows: list[tuple[int, list[str]]]) -> Content:
    """Qp and Qs may follow, and are 0 in a model that has none."""
    has_q = all(len(words) >= 6 and is_number(words[5]) for _, words in rows)
    header = header + _Q * (has_q and any(parse(words[5], ".") for _, words in rows))
    return Content(kind, header, [(number, words[: len(header)]) for number, words in rows])
