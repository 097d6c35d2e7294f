"""The readings round each alarm, in fixed memory, until the host has them."""

from array import array
from struct import pack, pack_into, unpack_from

from .._wire import KINDS
from .port import hex_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .channel import Channel
    from .link import Link

_POINTS = 42
_FACTOR = 6  # which divides _POINTS
_LONGEST_S = 80 * 86400  # that the slowest ring spans, at least
_MOST_LATER = 8  # readings after the alarm
_MOST_SLOTS = 32
# The alarm's sequence number and uptime in s and ms, the kind, readings a point, readings from the
# last point to the alarm, and the lowest and highest point. The points follow, a byte each.
_HEAD = "<IIHBffff"
_HEAD_SIZE = 27
_SIZE = _HEAD_SIZE + _POINTS
_MISSING = 255


class Rings:
    """The latest readings, the latest means of 6 of them, of 36, and so on."""

    def __init__(self, kind: str, rate_hz: float) -> None:
        self.kind = kind
        self._last = float("nan")
        rings = 1
        while _POINTS * _FACTOR ** (rings - 1) < _LONGEST_S * rate_hz:
            rings += 1
        self._points = array("f", pack("f", self._last) * (_POINTS * rings))
        self._next = bytearray(rings)

    def take(self, x: float, spread: "float | None") -> None:
        if self.kind == "spread" and spread is not None:
            x = spread
        elif self.kind != "level":
            x = self._feature(x)
        ring = 0
        while ring < len(self._next):
            at = self._next[ring]
            self._next[ring] = (at + 1) % _POINTS
            self._points[ring * _POINTS + at] = x
            if (at + 1) % _FACTOR:
                return
            x = self._latest_mean(ring)
            ring += 1

    def reaching(self, lag: int) -> "tuple[list[float], int, float]":
        """Return points from well before `lag` readings ago, their spacing, and the last's age."""
        ring = age = fresh = 0
        every = 1
        while ring < len(self._next) - 1 and 2 * every * _POINTS < 3 * lag:
            age += fresh * every // _FACTOR
            fresh = self._next[ring] % _FACTOR  # points that the next ring has not yet had
            ring, every = ring + 1, every * _FACTOR
        first = self._next[ring]
        points = [self._points[ring * _POINTS + (first + at) % _POINTS] for at in range(_POINTS)]
        if fresh:  # those may be days of readings, so slide every point on to take them in
            for at in range(_POINTS - 1):
                points[at] += (points[at + 1] - points[at]) * fresh / _FACTOR
            points[-1] = self._latest_mean(ring - 1)
        return points, every, age + (every - 1) / 2

    def _latest_mean(self, ring: int) -> float:
        total = count = 0
        for back in range(1, _FACTOR + 1):
            point = self._points[ring * _POINTS + (self._next[ring] - back) % _POINTS]
            if point == point:  # not NaN
                total += point
                count += 1
        return total / count if count else float("nan")

    def _feature(self, x: float) -> float:
        """Means of the readings themselves would hide these kinds of change."""
        last, self._last = self._last, x
        if self.kind == "spread":
            return abs(x - last)
        if self.kind == "counter":
            return x - last if x >= last else float("nan")
        if last == last:  # an angle, taken the short way round
            self._last = last + (x - last + 180) % 360 - 180
        return self._last


class Traces:
    def __init__(self, channels: "list[Channel]", slots: int, rate_hz: float, block: int) -> None:
        self._block = block  # which counts as one reading here
        self._rate_hz = rate_hz = rate_hz / block
        self._later = min(_MOST_LATER, int(2 * rate_hz))  # a notification waits for its trace
        self._rings = [
            (channel, Rings(kind, rate_hz))
            for channel in channels
            for kind in dict.fromkeys(map(_shown_as, channel.detectors))
        ]
        self._slots = bytearray(_SIZE * min(slots, _MOST_SLOTS))
        self._oldest = 0  # the slot to fill next
        self._due: list[list[Any]] = []
        self.waiting = 0

    def expect(self, link: "Link", channel: "Channel", detector: "Any") -> None:
        """An alarm has just been queued. Call it before `update`."""
        for owner, rings in self._rings:
            if owner is channel and rings.kind == _shown_as(detector):
                alarm = link.queue.last, link.seconds, link.ms
                lag = (detector.t - detector.change) // self._block
                self._due.append([self._later, rings, lag, alarm])

    def update(self) -> None:
        for channel, rings in self._rings:
            rings.take(channel.value, channel.spread)
        if self._due:
            for due in self._due:
                due[0] -= 1
            while self._due and self._due[0][0] < 0:
                self._keep(*self._due.pop(0)[1:])

    def remove(self, number: int) -> None:
        for start in range(0, len(self._slots), _SIZE):
            if unpack_from("<I", self._slots, start)[0] == number > 0:
                pack_into("<I", self._slots, start, 0)
                self.waiting -= 1

    def first(self) -> "tuple[int, str]":
        """Return the sequence number and words of the oldest trace. Call it while some wait."""
        start = self._oldest
        while not unpack_from("<I", self._slots, start)[0]:
            start = (start + _SIZE) % len(self._slots)
        number, seconds, ms, kind, every, ago, low, high = unpack_from(_HEAD, self._slots, start)
        words = "trace at=%d.%03d of=%s" % (seconds, ms, KINDS[kind])
        words += " every=%.6g ago=%.6g" % (every / self._rate_hz, ago / self._rate_hz)
        points = hex_of(self._slots[start + _HEAD_SIZE : start + _SIZE])
        return number, words + " low=%.7g high=%.7g points=%s" % (low, high, points)

    def _keep(self, rings: Rings, lag: int, alarm: "tuple[int, int, int]") -> None:
        points, every, age = rings.reaching(lag + self._later)
        known = [x for x in points if abs(x) < 1e37] or [0]
        low, high = min(known), max(known)
        start, self._oldest = self._oldest, (self._oldest + _SIZE) % len(self._slots)
        self.waiting += not unpack_from("<I", self._slots, start)[0]
        head = alarm + (KINDS.index(rings.kind), every, age - self._later, low, high)
        pack_into(_HEAD, self._slots, start, *head)
        for at, x in enumerate(points):
            code = round((x - low) / (high - low or 1) * 254) if abs(x) < 1e37 else _MISSING
            self._slots[start + _HEAD_SIZE + at] = code


def _shown_as(detector: "Any") -> str:
    kind = getattr(detector, "kind", "")
    return kind if kind in ("spread", "counter", "angle") else "level"
