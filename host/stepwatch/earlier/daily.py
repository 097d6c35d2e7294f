"""What to expect of a lively sensor just now, from the time of day and the last half hour."""

import math

import numpy as np

from stepwatch.arrays import Floats, Ints
from stepwatch.stages.filters import held

_HOURS = 24
_SLOTS = 144
_KEPT = 16
_DAYS = 10
_RECENT = 48


class Daily:
    def __init__(self, day_readings: int) -> None:
        self._day = day_readings
        self._stride = max(1, day_readings // _SLOTS)
        self._slots_a_day = day_readings // self._stride
        self._moves, self._roots = [0.0] * _HOURS, [0.0] * _HOURS
        self._size, self._pull = 1.0, 0.0
        self._mean = self._recent = self._last = 0.0
        self._slots = self._clock = self._count = 0
        self._place = 0, 0, 0.0
        self._seen = np.empty(0)

    def take(self, values: Floats, clocks: Ints) -> tuple[Floats, Floats]:
        """Return the scale and the usual move that were expected of each reading."""
        slots = np.arange(-self._count % self._stride, len(values), self._stride)
        self._first, self._count = self._count, self._count + len(values)
        self._seen = np.concatenate((self._seen[-_KEPT:], values[slots]))
        self._chunk = values
        sizes, pulls = [self._size], [self._pull]
        for x, clock in zip(values[slots].tolist(), clocks[slots].tolist(), strict=True):
            if self._clock and clock - self._clock <= 2 * self._stride:
                self._learn((x - self._last) / (clock - self._clock) - self._pull)
            self._last, self._clock = x, clock
            share, hour = math.modf(clock % self._day / self._day * _HOURS)
            self._place = int(hour), (int(hour) + 1) % _HOURS, share
            self._pull = self._usual(self._moves)
            if self._mean:
                hourly = max(0, self._mean + self._usual(self._roots))
                self._size = ((1 + (hourly + self._recent) / self._mean) / 3) ** 2
            sizes.append(self._size)
            pulls.append(self._pull)
        return held(sizes, slots, len(values)), held(pulls, slots, len(values))

    def sides(self, at: int, lag: int, before: float, shift: float) -> tuple[float, float]:
        """Correct the level before and the shift of an alarm at index `at` of the latest chunk."""
        if lag < self._stride:
            return before, shift
        now = self._first + at
        slot = max(0, (now - lag) // self._stride, now // self._stride - _KEPT + 1)
        before = float(self._seen[slot - (self._count - 1) // self._stride - 1])
        moved = float(self._chunk[at]) - before
        return before, moved if moved / shift > 0.1 else shift

    def _usual(self, table: list[float]) -> float:
        first, second, share = self._place
        return table[first] * (1 - share) + table[second] * share

    def _learn(self, surprise: float) -> None:
        self._slots += 1
        days = self._slots / self._slots_a_day
        root = math.sqrt(abs(surprise))
        self._mean += (root - self._mean) / min(self._slots, _DAYS * self._slots_a_day)
        recent_slots = max(2, self._slots_a_day / _RECENT)
        self._recent += (root - self._recent) / min(self._slots, recent_slots)
        usual = self._mean + self._usual(self._roots)
        gain = _HOURS / self._slots_a_day / min(days + 2, _DAYS)
        first, second, share = self._place
        clipped = math.copysign(min(abs(surprise), 4 * usual**2), surprise)
        for table, error in ((self._moves, clipped), (self._roots, root - usual)):
            table[first] += gain * (1 - share) * error
            table[second] += gain * share * error
