"""What to expect of a lively sensor just now, from the time of day and the last half hour.

A board has no clock, so the day is counted in readings from its start, and the table is learnt
in place. It forgets within days, which also makes up for a clock that runs a little fast or slow.
"""

from math import sqrt

from .._numbers import floats

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..stages.change import Change

_HOURS = 24
_SLOTS = 144  # a day, at most
_KEPT = 16  # slots
_DAYS = 10  # that are remembered
_RECENT = 48  # the recent past is this part of a day


class Daily:
    """`pull` is the usual move a reading at this hour. `size` is today's scale: 1 on average."""

    def __init__(self, day_readings: int) -> None:
        self._day = day_readings
        self._stride = max(1, day_readings // _SLOTS)
        self._slots_a_day = day_readings // self._stride
        # For each hour, the usual move, and how much livelier than _mean it is; then the latest
        # slots. Liveliness is the root of a move's surprise, which one large move cannot sway much.
        self._table = floats(2 * _HOURS + _KEPT)

    def reset(self) -> None:
        for index in range(2 * _HOURS):
            self._table[index] = 0
        self.size, self.pull = 1, 0
        self._mean = self._recent = 0.0
        self._slots = self._clock = 0
        self._seen = -1  # the number of the latest slot
        self._wait = 1

    def state(self, keep: "Any") -> None:
        keep(self._table)
        self.size, self.pull, self._mean = keep(self.size, self.pull, self._mean)
        self._recent, self._slots = keep(self._recent, self._slots)
        self._clock, self._seen, self._wait = keep(self._clock, self._seen, self._wait)

    def take(self, x: float, clock: int) -> None:
        """`clock` counts readings, missing ones too."""
        self._wait = wait = self._wait - 1
        if wait:
            return
        self._wait = self._stride
        if self._clock and clock - self._clock <= 2 * self._stride:
            self._learn((x - self._slot(0)) / (clock - self._clock) - self.pull)
        self._seen += 1
        self._table[2 * _HOURS + self._seen % _KEPT], self._clock = x, clock
        self.pull = self._usual(0)
        if mean := self._mean:
            self.size = ((max(self._usual(1) + mean, 0) + mean + self._recent) / (3 * mean)) ** 2

    def correct(self, x: float, lag: int, change: "Change") -> None:
        """An alarm's level before and shift are right only if `size` stood still."""
        if lag >= self._stride:
            change.before = self._slot((lag + self._wait - 1) // self._stride)
            if (x - change.before) / change.shift > 0.1:
                change.shift = x - change.before

    def _slot(self, back: int) -> float:
        return self._table[2 * _HOURS + (self._seen - min(back, self._seen, _KEPT - 1)) % _KEPT]

    def _hour(self) -> float:
        """Return that of the latest slot, which lies between two rows of the table."""
        return self._clock % self._day / self._day * _HOURS

    def _usual(self, column: int) -> float:
        hour = self._hour()
        first = self._table[2 * (int(hour) % _HOURS) + column]
        second = self._table[2 * (int(hour + 1) % _HOURS) + column]
        return first * (1 - hour % 1) + second * (hour % 1)

    def _correct_table(self, column: int, error: float) -> None:
        hour = self._hour()
        error *= _HOURS / min(self._slots + 2 * self._slots_a_day, _DAYS * self._slots_a_day)
        self._table[2 * (int(hour) % _HOURS) + column] += (1 - hour % 1) * error
        self._table[2 * (int(hour + 1) % _HOURS) + column] += hour % 1 * error

    def _recent_slots(self) -> float:
        return min(max(self._slots_a_day / _RECENT, 2), self._slots)

    def _learn(self, surprise: float) -> None:
        self._slots = min(self._slots + 1, _DAYS * self._slots_a_day)
        root = sqrt(abs(surprise))
        self._mean += (root - self._mean) / self._slots
        self._recent += (root - self._recent) / self._recent_slots()
        usual = self._mean + self._usual(1)
        self._correct_table(1, root - usual)
        most = 4 * usual * usual
        surprise = max(min(most, surprise), -most)
        self._correct_table(0, surprise)
