"""Where among all readings those of a machine's runs lay. The host shares this."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_MARKS = 16
_EXACT = 4  # of the latest marks are never dropped


class Timeline:
    """A mark is the first value of a run: its number, and its reading's. Old ones thin out."""

    def reset(self) -> None:
        self._counts, self._places = [0] * _MARKS, [0] * _MARKS

    def state(self, keep: "Any") -> None:
        self._counts, self._places = list(keep(*self._counts)), list(keep(*self._places))

    def mark(self, count: int, place: int) -> None:
        for at in range(self._least_needed(count), _MARKS - 1):
            self._counts[at], self._places[at] = self._counts[at + 1], self._places[at + 1]
        self._counts[-1], self._places[-1] = count, place

    def place_of(self, count: int, block: int) -> int:
        """Between old marks, the rests are taken to have been even."""
        at = _MARKS - 1
        while at and self._counts[at] > count:
            at -= 1
        count -= self._counts[at]
        return self._places[at] + count * (block if at >= _MARKS - _EXACT else self._pace(at))

    def _pace(self, at: int) -> int:
        counts, places = self._counts, self._places
        return (places[at + 1] - places[at]) // max(counts[at + 1] - counts[at], 1)

    def _least_needed(self, count: int) -> int:
        """That is the mark whose neighbours are closest together, for their age."""
        best = 1
        for at in range(2, _MARKS - _EXACT):
            if self._closeness(at, count) > self._closeness(best, count):
                best = at
        return best

    def _closeness(self, at: int, count: int) -> int:
        apart = self._counts[at + 1] - self._counts[at - 1]
        return _MARKS * (count - self._counts[at]) // (apart + 1)
