"""What to expect of a lively sensor just now, from the time of day and the last half hour.

A board has no clock, so the day is counted in readings from its start, and the table is learnt
in place. It forgets within days, which also makes up for a clock that runs a little fast or slow.
"""

from math import sqrt

from .._numbers import floats

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_HOURS = 24
_LOOKS = 144  # a day, at most
_KEPT = 16  # looks
_DAYS = 10  # that are remembered
_RECENT = 48  # the recent past is this part of a day


class Daily:
    """`pull` is the usual move a reading at this hour. `size` is today's scale: 1 on average."""

    def __init__(self, day_readings: int) -> None:
        self._day = day_readings
        self._stride = max(1, day_readings // _LOOKS)
        # For each hour, the usual move, and how much livelier than _mean it is; then the latest
        # looks. Liveliness is the root of a move's surprise, which one large move cannot sway much.
        self._table = floats(2 * _HOURS + _KEPT)

    def reset(self) -> None:
        for index in range(2 * _HOURS):
            self._table[index] = 0
        self.size, self.pull = 1, 0
        self._mean = self._recent = 0.0
        self._looks = self._clock = 0
        self._seen = -1  # the number of the latest look
        self._wait = 1

    def state(self, keep: "Any") -> None:
        keep(self._table)
        self.size, self.pull, self._mean = keep(self.size, self.pull, self._mean)
        self._recent, self._looks = keep(self._recent, self._looks)
        self._clock, self._seen, self._wait = keep(self._clock, self._seen, self._wait)

    def take(self, x: float, clock: int) -> None:
        """`clock` counts readings, missing ones too."""
        self._wait -= 1
        if self._wait:
            return
        self._wait = stride = self._stride
        if self._clock and clock - self._clock <= 2 * stride:
            self._learn((x - self._look(0)) / (clock - self._clock) - self.pull)
        self._seen += 1
        self._table[2 * _HOURS + self._seen % _KEPT], self._clock = x, clock
        self.pull = self._usual(0)
        if mean := self._mean:
            self.size = ((mean + max(0, mean + self._usual(1)) + self._recent) / (3 * mean)) ** 2

    def sides(self, x: float, lag: int, before: float, shift: float) -> "tuple[float, float]":
        """Correct an alarm's level before and shift, which are right only if `size` stood still."""
        if lag < self._stride:
            return before, shift
        before = self._look((lag + self._wait - 1) // self._stride)
        return before, x - before if (x - before) / shift > 0.1 else shift

    def _look(self, back: int) -> float:
        return self._table[2 * _HOURS + (self._seen - min(back, self._seen, _KEPT - 1)) % _KEPT]

    def _place(self) -> "tuple[int, int, float]":
        """Return the two hours that the latest look lies between, and the share of the second."""
        hour = self._clock % self._day / self._day * _HOURS
        return 2 * (int(hour) % _HOURS), 2 * (int(hour + 1) % _HOURS), hour - int(hour)

    def _usual(self, column: int) -> float:
        first, second, share = self._place()
        return self._table[first + column] * (1 - share) + self._table[second + column] * share

    def _learn(self, surprise: float) -> None:
        looks_a_day = self._day // self._stride
        self._looks = looks = min(self._looks + 1, _DAYS * looks_a_day)
        root = sqrt(abs(surprise))
        self._mean += (root - self._mean) / looks
        self._recent += (root - self._recent) / min(looks, max(2, looks_a_day / _RECENT))
        usual = self._mean + self._usual(1)
        most = 4 * usual * usual
        gain = _HOURS / min(looks + 2 * looks_a_day, _DAYS * looks_a_day)
        first, second, share = self._place()
        for column, error in enumerate((max(-most, min(most, surprise)), root - usual)):
            self._table[first + column] += gain * (1 - share) * error
            self._table[second + column] += gain * share * error
