"""Numbers as people write them: decimal commas, grouped thousands, typographic minus signs."""

import re
from collections.abc import Iterable

_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014\uff0d", "-")
    | dict.fromkeys("\u00a0\u2009\u202f'\u2019", " ")
    | {chr(0xFF00 + ord(mark) - 0x20): mark for mark in "0123456789.+"}  # full-width forms
)
_NUMBER = re.compile(r"[-+]?(\d+( \d{3})*([.,]\d+)*\.?|[.,]\d+)([eEdD][-+]?\d+)?")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}({re.escape(mark)}\d{{3}})+") for mark in (".", ",", " ")
}


def plain(text: str) -> str:
    return text.translate(_TYPOGRAPHY).strip()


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
