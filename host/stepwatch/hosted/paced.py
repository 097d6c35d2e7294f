"""A detector that takes only some of its board's readings."""

import math
from functools import cache
from typing import Any

from ustepwatch import restore, save
from ustepwatch.stages.counter import Counter


class Paced:
    """It stands for the detector, and counts in the board's readings.

    With a `rest`, it is never stuck while it learns, and later only once that has passed too.
    """

    def __init__(self, detector: Any, every: float, rest: float | None) -> None:
        self.detector, self._every, self._rest = detector, every, rest
        self._stuck_for = 0
        self._due = 0.0  # the board's readings until its next
        self._is_repeat = self._has_news = self._has_reading = False

    def __getattr__(self, name: str) -> Any:
        return getattr(self.detector, name)

    @property
    def t(self) -> int:
        return round(self.detector.t * self._every)

    @property
    def change(self) -> int:
        return round(self.detector.change * self._every)

    @property
    def fault(self) -> str | None:
        fault: str | None = self.detector.fault
        if fault == "dead" and self._has_reading:  # which it has yet to be given
            return None
        if fault == "stuck" and self._rest is not None:
            return None if self.detector.learning or self._stuck_for < self._rest else fault
        return fault

    def note_repeat(self) -> None:
        self._is_repeat = True

    def update(self, x: float) -> bool:
        self._has_news |= not self._is_repeat
        self._is_repeat, self._has_reading = False, not math.isnan(x)
        self._stuck_for = self._stuck_for + 1 if self.detector.fault == "stuck" else 0
        self._due -= 1
        if self._due >= 0:
            return False
        self._due += self._every
        if not self._has_news:
            self.detector.note_repeat()
        self._has_news = False
        return self._take(x)

    def reset(self) -> None:
        self._due = 0
        self.detector.reset()

    def retarget(self, heir: Any) -> None:
        """Go on as a detector that differs only in how rare its false alarms are."""
        restore(heir, save(self.detector))
        self.detector = heir

    def set_time(self, seconds: float, rate_hz: float) -> None:
        self.detector.set_time(seconds, rate_hz / self._every)

    def sight(self, hour: float) -> Any:
        return self.detector.sight(hour / self._every)

    def _take(self, x: float) -> bool:
        return bool(self.detector.update(x))


class PacedCounter(Paced):
    """A learner knows only levels, so it is given how fast the total grows."""

    kind = _watch = "counter"

    def __init__(self, detector: Any, every: float, rest: float | None) -> None:
        super().__init__(detector, every, rest)
        self._counter = Counter(1)
        self._counter.reset()

    def sight(self, hour: float) -> None:
        return None

    def _take(self, x: float) -> bool:
        return bool(self.detector.update(self._counter.take(None if math.isnan(x) else x)))


def paced(detector: Any, every: float, rest: float | None, counts: bool) -> Paced:
    kind = _named(PacedCounter if counts else Paced, type(detector).__name__)
    return kind(detector, every, rest)


@cache
def _named(kind: type[Paced], name: str) -> type[Paced]:
    """A state is saved under the name of its detector's class."""
    return type(name, (kind,), {})
