"""Counts of everything that was floored, cut or filled while a model was sampled."""

from collections import Counter
from typing import NamedTuple, SupportsInt

from basincvm.core.errors import warn


class Event(NamedTuple):
    what: str
    counted: str  # "point" or "column"
    unasked: bool = False  # true if no choice of the user's brought it about


class Tally(Counter[Event]):
    def add(self, event: Event, count: SupportsInt) -> None:
        if count:
            self[event] += int(count)

    def lines(self) -> list[str]:
        return [
            f"{event.what} in {count:,} {event.counted}{'s' * (count > 1)}"
            for event, count in sorted(self.items())
        ]

    def warn(self) -> None:
        """Without the count, so that Python shows each warning once and not once a tile."""
        for event in sorted(self):
            if event.unasked:
                warn(f"{event.what}. Check the material, or set that limit yourself.")
