"""Tell a leak from use by the rests that it takes away. The host shares this."""

from .._numbers import INFINITY, MOST_TIME

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

# Use can fill the gaps between a drip's pulses, so they may be this much longer than the rest
# that went missing. Only a rest so much longer ends a leak, and only one so much shorter is news.
_DISTINCT = 4
_LONGEST_CLEAR = 1.5  # times the longest of the rests
OVERLOOKED = 2  # unknown gains, as one dropout leaves. Any more may have been a rest


class Leak:
    """For each length of rest, a *spell* is the time since the meter last stood still so long.

    A spell that outlasts its limit is a leak. A burst pipe soon takes away the shortest rests, and
    a drip in the end the longest.
    """

    def __init__(self, rests: "Sequence[int]", limits: "Sequence[int]") -> None:
        self._rests, self._limits = rests, limits
        self.reset()

    def reset(self) -> None:
        self.missed = 0  # while it leaks, the rest that went missing
        self.start = 0  # of that spell, in t
        self.rate = 0.0  # the least that flowed in it, a reading
        self._starts = [0] * len(self._rests)
        self._least = [INFINITY] * len(self._rests)
        self._still = 0  # readings in which surely nothing flowed, since something did
        self._overlooked = 0
        self._idle = MOST_TIME  # the still ones, and the unknown ones that were not overlooked

    def state(self, keep: "Any") -> None:
        self.missed, self.start, self.rate = keep(self.missed, self.start, self.rate)
        self._starts, self._least = keep(self._starts, self._least)
        self._still, self._overlooked, self._idle = keep(self._still, self._overlooked, self._idle)

    def resume(self) -> None:
        self._idle = MOST_TIME

    def take(self, gain: float, t: int) -> bool:
        """Return True on an alarm. A time that is unknown neither makes a leak nor ends one."""
        if gain > 0:
            return self._flows(gain, t)
        if gain != 0 and self._overlooked < OVERLOOKED:
            self._overlooked += 1
            return False
        self._idle = min(self._idle + 1, MOST_TIME)
        if self.missed and gain == 0:
            self._still += 1
            if self._still >= min(_DISTINCT * self.missed, _LONGEST_CLEAR * self._rests[-1]):
                self.missed = 0
        return False

    def share(self, t: int) -> float:
        """Return how far the spell that is nearest its limit has got."""
        most = 0
        for at in range(len(self._rests)):
            if self._idle < self._rests[at]:
                most = max(most, (t - self._starts[at]) / self._limits[at])
        return min(most, 1)

    def _flows(self, gain: float, t: int) -> bool:
        is_alarm = False
        at = 0
        while at < len(self._rests):  # a `for` would put this call's frame on the heap
            if self._idle >= self._rests[at]:
                self._starts[at], self._least[at] = t - 1, INFINITY
            elif self._goes_on(at, gain, t):
                is_alarm = True
            at += 1
        self._idle = self._still = self._overlooked = 0
        return is_alarm

    def _goes_on(self, at: int, gain: float, t: int) -> bool:
        """Return True if that makes this spell news."""
        self._least[at] = min(self._least[at], gain / (self._idle + 1))
        if t - self._starts[at] < self._limits[at] or 0 < self.missed < _DISTINCT * self._rests[at]:
            return False
        self.missed, self.start, self.rate = self._rests[at], self._starts[at], self._least[at]
        return True
