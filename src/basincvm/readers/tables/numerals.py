"""Numbers as people write them: decimal commas, grouped thousands, typographic minus signs."""

import math
import re
from collections.abc import Iterable

_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014\uff0d", "-")
    | dict.fromkeys("\u00a0\u2009\u202f'\u2019", " ")
    | {chr(0xFF00 + ord(mark) - 0x20): mark for mark in "0123456789.+"}  # full-width forms
)
_NUMBER = re.compile(r"[-+]?(\d+( \d{3})*([.,]\d+)*\.?|[.,]\d+)([eEdD][-+]?\d+)?")
_ANGLE = re.compile(r"([NSEW]?) *(-?)([\d.]+(?:[^\d.NSEW]+[\d.]+){0,2})[^\d.NSEW]*([NSEW]?)")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}({re.escape(mark)}\d{{3}})+") for mark in (".", ",", " ")
}


def plain(text: str) -> str:
    text = text.strip()
    # Between digits an apostrophe groups thousands. After them it means feet, or minutes.
    return (
        text
        if text.endswith(("'", "\u2019")) and text[0] != "'"
        else text.translate(_TYPOGRAPHY).strip()
    )


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(plain(text)))


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks that these numbers prove. "1,234" proves neither.

    >>> decimal_marks(["1,234"]), decimal_marks(["1,234", "0,5"]), decimal_marks(["1,234,567"])
    (set(), {','}, {'.'})
    """
    found = set()
    for text in map(plain, texts):
        last = max(text.rfind("."), text.rfind(","))
        if last < 0 or not _NUMBER.fullmatch(text):
            continue
        mark = text[last]
        if not _GROUPED[mark].fullmatch(text):
            found.add(mark)
        elif text.count(mark) > 1:
            found.add(_other(mark))
    return found


def parse(text: str, decimal: str) -> float | None:
    """The value of `text`, or None if it is no number with that decimal mark.

    >>> parse("\N{MINUS SIGN}1.234,5", ","), parse("12,5", ".")
    (-1234.5, None)
    """
    text = plain(text)
    if not _NUMBER.fullmatch(text):
        return None
    whole, _, fraction = text.partition(decimal)
    for mark in (_other(decimal), " "):
        if _GROUPED[mark].fullmatch(whole):
            whole = whole.replace(mark, "")
    try:
        joined = f"{whole}.{fraction}" if fraction else whole
        value = float(joined.lower().replace("d", "e"))  # Fortran writes 1.0D+03
    except ValueError:
        return None
    return None if _other(decimal) in whole else value


def _other(mark: str) -> str:
    return "," if mark == "." else "."


def degrees(value: object) -> float:
    """From a decimal, or from degrees, minutes and seconds; NaN if it is neither.

    >>> degrees("64° 30' 36\\" W"), degrees("-13/45/00"), degrees(55.25)
    (-64.51, -13.75, 55.25)
    """
    found = _ANGLE.fullmatch(re.sub(r"DEG(REES)?", " ", str(value).upper()).strip())
    try:
        parts = [float(part) for part in re.findall(r"[\d.]+", found[3])] if found else []
    except ValueError:
        return math.nan
    if not found or parts[0] > 360 or any(part >= 60 for part in parts[1:]):
        return math.nan
    sign = -1 if found[2] or (found[1] or found[4]) in ("S", "W") else 1
    return sign * round(sum(part / 60**n for n, part in enumerate(parts)), 10)
