"""A plain limit, which needs no recording."""

from math import sqrt

from ._loading import unload_setup
from ._numbers import MOST_TIME
from .detectors.detector import BaseDetector

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

AVERAGED = 32
BACK_READINGS = 4
HYSTERESIS = 4  # times the noise
INSIDE_READINGS = 1000  # in a row are back, however near the limit they lie


class Limit(BaseDetector):
    """Raises an alarm on passing `above` or `below`, and is `beyond` it until clearly back.

    >>> detector = Limit(above=30)
    >>> [detector.t for x in [20, 20, 99, 20, 31, 32, 29.9, 31, 32] if detector.update(x)]
    [6]
    """

    is_limit = settled = True
    scale = None
    _leak: "Any" = None  # it then judges in the limit's place

    def __init__(self, **settings: "Any") -> None:
        from .setup.checks import checked_limit
        from .setup.guards import build_feature, build_guard, build_leak

        settings = checked_limit(settings)
        self._sign = 1 if settings["below"] is None else -1
        self.limit = settings["above" if self._sign > 0 else "below"]
        self._hold = max(2, settings["hold_readings"])  # one reading may be a spike
        self._hysteresis = settings["hysteresis"]
        self._clear = settings["clear_readings"]  # 0 in a profile from before version 3
        self._guard = build_guard(settings)
        self._block = settings["block"]
        self.kind, self._counter = "limit", None
        if settings["watch"] == "counter":
            self.kind, self._counter = "counter", build_feature(settings)
        if settings["rest_readings"]:
            self._leak = build_leak(settings)
        self.reset()
        unload_setup()

    def __getattr__(self, name: str) -> "Any":
        if name in ("t", "skipped", "fault"):
            return getattr(self._guard, name)
        raise AttributeError(name)

    def reset(self) -> None:
        self._guard.reset()
        if self._counter:
            self._counter.reset()
        if self._leak:
            self._leak.reset()
        self.beyond = False
        self.change = self._out = self._back = self._within = 0
        self.before = self.after = self.shift = self._root = self._nearest = 0.0
        self._last = self._inside = None

    def state(self, keep: "Any") -> None:
        self._guard.state(keep)
        if self._counter:
            self._counter.state(keep)
        if self._leak:
            self._leak.state(keep)
        self.beyond, self.change = keep(self.beyond, self.change)
        self._out, self._back = keep(self._out, self._back)
        self.before, self.after, self.shift = keep(self.before, self.after, self.shift)
        self._root, self._nearest = keep(self._root, self._nearest)
        self._last, self._inside = keep(self._last, self._inside)
        if self._clear:
            [self._within] = keep(self._within)

    def resume(self) -> None:
        if self._leak:
            self._leak.resume()

    def update(self, x: float) -> bool:
        reading = self._guard.take(x)
        if self._counter:
            reading = self._counter.take(reading)
            if self._leak:
                return self._leaks(reading)
        if reading is None or reading != reading:
            return False
        excess = self._sign * (reading - self.limit)
        if self._is_back(excess):
            self.beyond = False
        # The mean root of a move gives the noise, and a real step cannot sway it much. How it
        # moves beyond the limit says nothing of being back, and a switch has no noise.
        is_noisy = type(reading) is not bool
        if is_noisy and self._last is not None and (self._within > 1 or not self._clear):
            self._root += (sqrt(abs(reading - self._last)) - self._root) / AVERAGED
        self._last = reading
        if excess <= 0:
            self._out, self._inside = 0, reading
            return False
        if self._out == self._hold:
            return False
        # The first may be of a block in which it only began.
        self._nearest = min(self._nearest, excess) if self._out > 1 else excess
        self._out += 1
        if self.beyond or self._out < self._hold:
            return False
        self.beyond = True
        # A switch counts from when it was last seen otherwise, to be as long as the hold.
        self.change = max(0, self.t - self._hold * self._block - (not is_noisy))
        self.before = self.limit if self._inside is None else self._inside
        # Under irregular use, a leak is the least that flowed.
        self.after = self.limit + self._nearest if self._counter else reading
        self.shift = self.after - self.before
        return True

    def score(self) -> float:
        if self.beyond:
            return 1
        return self._leak.share(self._guard.t) if self._leak else self._out / self._hold

    def _leaks(self, gain: "float | None") -> bool:
        leak = self._leak
        is_alarm = leak.take(gain, self._guard.t)
        self.beyond = leak.missed > 0
        self.change, self.after, self.shift = leak.start, leak.rate, leak.rate
        return is_alarm

    def _is_back(self, excess: float) -> bool:
        margin = max(self._hysteresis, 0 if self._counter else HYSTERESIS * self._root**2)
        needed = 1 if self._counter else BACK_READINGS
        self._back = min(self._back + 1, BACK_READINGS) if excess <= -margin else 0
        if not self._clear:
            return self._back >= needed
        self._within = min(self._within + 1, MOST_TIME) if excess <= 0 else 0
        is_clear = self._back >= needed or self._within >= INSIDE_READINGS
        return is_clear and self._within >= self._clear
