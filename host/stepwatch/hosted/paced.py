"""A detector that takes only some of its board's readings."""

import math
from functools import cache
from typing import Any

from ustepwatch import restore, save
from ustepwatch.stages.counter import Counter


class Paced:
    """It stands for the detector, and counts in the board's readings."""

    def __init__(self, detector: Any, every: float, may_rest: bool) -> None:
        self.detector, self._every, self._may_rest = detector, every, may_rest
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
        return None if fault == "stuck" and self._may_rest and self.detector.learning else fault

    def note_repeat(self) -> None:
        self._is_repeat = True

    def update(self, x: float) -> bool:
        self._has_news |= not self._is_repeat
        self._is_repeat, self._has_reading = False, not math.isnan(x)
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

    def __init__(self, detector: Any, every: float, may_rest: bool) -> None:
        super().__init__(detector, every, may_rest)
        self._counter = Counter(1)
        self._counter.reset()

    def sight(self, hour: float) -> None:
        return None

    def _take(self, x: float) -> bool:
        return bool(self.detector.update(self._counter.take(None if math.isnan(x) else x)))


def paced(detector: Any, every: float, may_rest: bool, counts: bool) -> Paced:
    """One that `may_rest` is not stuck for never having moved."""
    kind = _named(PacedCounter if counts else Paced, type(detector).__name__)
    return kind(detector, every, may_rest)


@cache
def _named(kind: type[Paced], name: str) -> type[Paced]:
    """A state is saved under the name of its detector's class."""
    return type(name, (kind,), {})
