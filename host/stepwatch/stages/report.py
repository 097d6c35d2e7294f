"""One alarm a transition: decide which of the detector's alarms are news."""

import math

import numpy as np

from stepwatch.arrays import Floats


class Report:
    def __init__(self, settle_readings: int) -> None:
        self._settle_readings = settle_readings
        self._hasty = False
        self.expect(0.0, 0)

    def take(self, values: Floats) -> None:
        if self._count < self._follow_for:
            self._sum += values.sum()
            self._moment += float(values @ np.arange(self._count, self._count + len(values)))
        self._count += len(values)

    def is_news(self, lag: int, shift: float, drift_eased: bool) -> bool:
        count = self._count
        may_return = not self._hasty and shift * self._heading < 0
        self._hasty = count < self._settle_readings
        if self._hasty and not may_return:
            self.expect(shift, max(self._follow_for, 16 * (count + 1)))
            return False
        if drift_eased or self._goes_on(lag, shift):
            self.expect(self._heading, 16 * (count + 1))
            return False
        self.expect(shift, 16 * (lag + 1))
        return True

    def expect(self, heading: float, follow_for: int) -> None:
        self._heading = heading
        self._follow_for = follow_for
        self._count = 0
        self._sum = self._moment = 0.0

    def _goes_on(self, lag: int, shift: float) -> bool:
        count = self._count
        if count > self._follow_for or shift * self._heading <= 0:
            return False
        line = abs(self._moment - self._sum * (count - 1) / 2) / math.sqrt((count**3 - count) / 12)
        return 2 * lag > count or line > 0.9 * abs(shift) * math.sqrt(lag * (1 - lag / count))
