"""One alarm a transition: decide which of the detector's alarms are news."""

from math import sqrt

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Report:
    def __init__(self, settle_readings: int) -> None:
        self._settle_readings = settle_readings

    def reset(self) -> None:
        self._hasty = False
        self.expect(0.0, 0)

    def state(self, keep: "Any") -> None:
        self._hasty, self._heading, self._follow_for = keep(
            self._hasty, self._heading, self._follow_for
        )
        self.is_following, self._count = keep(self.is_following, self._count)
        self._mean, self._area = keep(self._mean, self._area)

    def take(self, x: float) -> None:
        """Keep what a line fit needs. Call it while `is_following`."""
        self._count = count = self._count + 1
        self._mean += (x - self._mean) / count
        self._area += self._mean * count
        self.is_following = count < self._follow_for

    def is_news(self, count: int, lag: int, shift: float, drift_eased: bool) -> bool:
        """Judge an alarm that came `count` readings after the last one."""
        if self._is_storm(count, shift):
            count = max(16 * count + 16, self._follow_for)
            self.expect(shift, count)
            return False
        if drift_eased or self._goes_on(count, lag, shift):
            self.expect(self._heading, 16 * (count + 1))
            return False
        self.expect(shift, 16 * (lag + 1))
        return True

    def expect(self, heading: float, follow_for: int) -> None:
        # Within `follow_for` readings, a change towards `heading` may be the last one going on.
        self._heading = int(heading > 0) - int(heading < 0)
        self._follow_for = follow_for
        self.is_following = follow_for > 0
        self._count = 0
        self._mean = self._area = 0.0

    def _is_storm(self, count: int, shift: float) -> bool:
        """Right after an alarm only a return is news, and only once."""
        may_return = not self._hasty and shift * self._heading < 0
        self._hasty = count < self._settle_readings
        return self._hasty and not may_return

    def _goes_on(self, count: int, lag: int, shift: float) -> bool:
        """Tell whether the readings since the last alarm look more like a slope than a step."""
        if count > self._follow_for or shift * self._heading <= 0:
            return False
        return 2 * lag > count or self._line(float(count)) > sqrt(
            (1 - lag / count) * lag
        ) * 0.9 * abs(shift)

    def _line(self, size: float) -> float:
        """Return how well a slope fits, on the scale of the paper's statistic."""
        return abs(self._mean * size * (size + 1) / 2 - self._area) / sqrt((size**3 - size) / 12)
