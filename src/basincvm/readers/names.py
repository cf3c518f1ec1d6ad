"""Finding a well by the names and ids that different files give it."""

import re
from collections.abc import Iterable, Sequence
from typing import Generic, TypeVar

from basincvm.core.picks import name_key

T = TypeVar("T")


def id_key(code: object) -> str:
    """What is compared when ids and codes are matched. A spreadsheet turns 0042 into 42.0.

    >>> id_key("0042"), id_key(42.0), id_key(" Km ")
    ('42', '42', 'km')
    """
    key = name_key(str(code))
    return whole[1] if (whole := re.fullmatch(r"0*(\d+)(\.0+)?", key)) else key


class Names(Generic[T]):
    """Things by any of their names."""

    def __init__(self, named: Iterable[tuple[str, T]]) -> None:
        self._exact: dict[str, T] = {}
        self._loose: dict[str, list[T]] = {}
        for name, item in named:
            self._exact.setdefault(name_key(name), item)
            alike = self._loose.setdefault(_unpunctuated(name), [])
            if not any(other is item for other in alike):
                alike.append(item)

    def find(self, stated: Sequence[str], file_stem: str) -> tuple[T | None, bool]:
        """What a LAS file belongs to, and whether it states that very name.

        Failing that, its names and the file's own are tried with any punctuation for any other,
        and count if they fit just one thing.
        """
        for name in stated:
            if name_key(name) in self._exact:
                return self._exact[name_key(name)], True
        for name in [*stated, file_stem]:
            if len(alike := self._loose.get(_unpunctuated(name), [])) == 1:
                return alike[0], False
        return None, False


def _unpunctuated(name: str) -> str:
    """1/2-11 is not 1/21-1, but an API number is the same without its dashes."""
    words = re.findall(r"[^\W_]+", name.casefold())
    joined = "".join(words)
    return joined if joined.isdigit() and len(joined) >= 10 else " ".join(words)
