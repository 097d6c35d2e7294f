"""The readings round each alarm, in bounded memory, until the host has them."""

from array import array
from struct import pack, unpack_from

from ..._wire import KINDS, hex_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ...detectors.detector import BaseDetector
    from ..channel import Channel
    from ..clock import Clock
    from ..link import Link

_POINTS = 42
_FACTOR = 6  # which divides _POINTS
_LONGEST_S = 80 * 86400  # that the slowest ring spans, at least
_MOST_LATER = 8  # readings after the alarm
_MOST_WAITING = 32
# The alarm's uptime in s and ms, the kind, readings a point, readings from the
# last point to the alarm, and the lowest and highest point. The points follow, a byte each.
_HEAD = "<IHBffff"
_HEAD_SIZE = 23
_HIGHEST = 254
_MISSING = 255
_MOST_POINT = 1e37  # so that the span of two is finite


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
        if self.kind == "counter":  # a rise from 0 may be the end of a dropout
            return x - last if x >= last > 0 or x == last else float("nan")
        if last == last:  # an angle, taken the short way round
            self._last = last + (x - last + 180) % 360 - 180
        return self._last


class Traces:
    def __init__(self, clock: "Clock", most: int, rate_hz: float, block: int) -> None:
        self._clock, self._block = clock, block  # a block counts as one reading here
        self.rate_hz = rate_hz / block
        self._later = min(_MOST_LATER, int(2 * self.rate_hz))  # a notification waits for its trace
        self.rings: dict[tuple[Channel, str], Rings] = {}
        self._most = min(most, _MOST_WAITING)
        self._due: list[tuple[int, Rings, int, int, tuple[int, int]]] = []
        self._send_due_s = 0
        self._count = 0  # counts readings while any is due
        self._waiting: dict[int, bytes] = {}  # by their alarms' sequence numbers

    def expect(self, number: int, channel: "Channel", detector: "BaseDetector") -> None:
        """An alarm has just been queued. Call it before `update`."""
        lag = (detector.t - detector.change) // self._block + self._later
        if rings := self.rings.get((channel, shown_as(detector))):
            uptime = self._clock.seconds, self._clock.ms
            self._due.append((self._count + self._later, rings, lag, number, uptime))

    def update(self) -> None:
        for (channel, _), rings in self.rings.items():
            rings.take(channel.value, channel.spread)
        while self._due:
            moment, rings, lag, number, uptime = self._due[0]
            if moment > self._count:
                break
            self._due.pop(0)
            if len(self._waiting) == self._most:
                del self._waiting[min(self._waiting)]
            try:
                self._waiting[number] = self._packed(rings, lag, uptime)
            except MemoryError:  # the alarm matters more
                pass
        self._count = self._count + 1 if self._due else 0

    def remove(self, number: int) -> None:
        self._waiting.pop(number, None)
        self._send_due_s = 0

    def send(self, link: "Link") -> bool:
        """Send the oldest trace, but only to a monitor. It is repeated each second."""
        if not (self._waiting and link.has_host()) or self._clock.seconds < self._send_due_s:
            return False
        self._send_due_s = self._clock.seconds + 1
        number = min(self._waiting)
        seconds, ms, kind, every, ago, low, high = unpack_from(_HEAD, self._waiting[number])
        fields = seconds, ms, KINDS[kind], every / self.rate_hz, ago / self.rate_hz, low, high
        words = "trace at=%d.%03d of=%s every=%.6g ago=%.6g low=%.7g high=%.7g points=" % fields
        return link.send(number, words + hex_of(self._waiting[number][_HEAD_SIZE:]))

    def _packed(self, rings: Rings, lag: int, uptime: "tuple[int, int]") -> bytes:
        points, every, age = rings.reaching(lag)
        known = [x for x in points if abs(x) < _MOST_POINT] or [0]
        low, high = min(known), max(known)
        head = uptime + (KINDS.index(rings.kind), every, age - self._later, low, high)
        data = bytearray(pack(_HEAD, *head))
        for x in points:
            share = (x - low) / (high - low or 1)
            data.append(round(share * _HIGHEST) if abs(x) < _MOST_POINT else _MISSING)
        return bytes(data)


def shown_as(detector: "BaseDetector") -> str:
    return detector.kind if detector.kind in ("spread", "counter", "angle") else "level"
