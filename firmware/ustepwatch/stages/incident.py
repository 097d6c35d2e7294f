"""One alarm an incident: how far a move that was told may go on before it is news again."""

from .._numbers import INFINITY

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_FIRST_STRETCHES = 48  # make a day. Each later one is twice as long, and a day at most
_MOST_AGE = 1 << 29


class Incident:
    """Follows one direction. The other gets the levels with their signs turned.

    `excused` is where the level would get to in this stretch of time, at the pace of the last.
    Times are in the range's blocks.
    """

    def __init__(self, day: int) -> None:
        self._day = day

    def reset(self) -> None:
        self.is_open = False
        self.excused = -INFINITY
        self.age = self._stretch = self._left = 0
        self._before = self._peak = self._last_peak = self._reached = 0

    def state(self, keep: "Any") -> None:
        self.is_open, self.excused, self.age = keep(self.is_open, self.excused, self.age)
        self._stretch, self._left, self._before = keep(self._stretch, self._left, self._before)
        self._peak, self._last_peak = keep(self._peak, self._last_peak)
        [self._reached] = keep(self._reached)

    def open(self, before: float, level: float) -> None:
        self._before = min(self._before, before) if self.is_open else before
        self.is_open, self.excused, self.age = True, INFINITY, 0
        self._peak = self._last_peak = self._reached = level
        self._stretch = self._left = self._day // _FIRST_STRETCHES + 1

    def take(self, level: float) -> None:
        """Call it while it `is_open`. It closes once the level is back where it began."""
        if level < self._before and self.age:  # the first block may be mostly from before
            self.reset()
            return
        self.age = min(self.age + 1, _MOST_AGE)
        self._peak = max(self._peak, level)
        self._left -= 1
        if not self._left:
            self._end_stretch()
            self._last_peak, self._peak = self._peak, level

    def _end_stretch(self) -> None:
        """What outran the excuse counts only a stretch later, since it may be a new failure."""
        reached = min(self._peak, max(self.excused, self._last_peak))
        self._left = min(2 * self._stretch, self._day)
        gain = max(reached - self._reached, 0) * self._left / self._stretch
        self.excused = reached + gain
        self._reached, self._stretch = reached, self._left
