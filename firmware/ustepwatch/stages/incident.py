"""One alarm an incident: how far a move that was told may go on before it is news again."""

from .._numbers import INFINITY

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_FIRST_STRETCHES = 48  # make a day. Each later one is twice as long, and a day at most
_MOST_AGE = 1 << 29


class Incident:
    """Follows one direction. The other gets the levels with their signs turned.

    `excused` is where the level would be by the end of this stretch of time, at its pace so far.
    Times are in the range's blocks.
    """

    def __init__(self, day: int) -> None:
        self._day = day

    def reset(self) -> None:
        self.is_open = False
        self.excused = -INFINITY
        self.age = self._stretch = self._count = 0
        self._before = self._told = self._mean = self._last_mean = 0

    def state(self, keep: "Any") -> None:
        self.is_open, self.excused, self.age = keep(self.is_open, self.excused, self.age)
        self._stretch, self._count = keep(self._stretch, self._count)
        self._before, self._told = keep(self._before, self._told)
        self._mean, self._last_mean = keep(self._mean, self._last_mean)

    def open(self, before: float, level: float) -> None:
        self._before = min(self._before, before) if self.is_open else before
        self.is_open, self.excused = True, INFINITY
        self.age = self._count = self._mean = 0
        self._told = self._last_mean = level
        self._stretch = self._day // _FIRST_STRETCHES + 1

    def take(self, level: float) -> None:
        """It closes once the level is back where it began."""
        if not self.is_open:
            return
        self.age = min(self.age + 1, _MOST_AGE)
        if self.age == 1:  # this block may be mostly from before
            return
        if level < self._before:
            self.reset()
            return
        self._count += 1
        self._mean += (level - self._mean) / self._count
        if self._count == self._stretch:
            self._end_stretch()

    def _end_stretch(self) -> None:
        """What outran the excuse counts only a stretch later, since it may be a new failure."""
        reached = min(self._mean, max(self.excused, self._last_mean))
        ago = self._stretch / 2  # when the level was at its mean
        self._stretch = min(2 * self._stretch, self._day)
        self.excused = max(reached - self._told, 0) / (self.age - ago) * (ago + self._stretch)
        self.excused += reached
        self._last_mean, self._mean, self._count = self._mean, 0, 0
