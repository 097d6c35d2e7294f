"""What the board says, and when: events until acknowledged, heartbeats, and readings on request."""

from .._wire import FAULTS, KINDS, LONGEST_NAME, escape, field
from .event import ALARM, CLEARED, FAULT, RECOVERED, SETTLED, WHILE_OFF, Event
from .port import Port, ticks_diff
from .queue import Queue

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .channel import Channel

_RESEND_MS = 300
_RETRY_MS = 20  # after which a line that had to wait is tried again
_HOST_TIMEOUT_S = 5
_SET_TIME_EVERY_S = 3600
_HOUR_S = 3600
_DAY_S = 86400
_MOST_LAG = 0x3FFFFFFF  # the largest small int
_MOST_VALUE = 1e38  # that single precision holds
# A command's words, by their place.
_BOOT = 1
_SEQUENCE = 2
_COMMAND = 4
_FIELDS = 5


class Link(Port):
    # Memory sets these, where there is one.
    unsaved = was_unsaved = False  # events are not being kept in flash, or were not at the end
    carried = 0  # of the queue's lost events, those of earlier starts
    traces: "Any" = None
    keeper: "Any" = None  # of a flashed board's setup
    _time_due_s = 0
    _midnight_s: "int | None" = None  # the uptime at a midnight, once the host has told

    def __init__(
        self, channels: "list[Channel]", queue_length: int, rate_hz: float, block: int
    ) -> None:
        Port.__init__(self)
        self.late = 0  # samples that the loop was too slow to take
        self.channels = channels
        self.known = list(channels)  # by their number in events, which may outlast their channel
        self._rate_hz, self._block = rate_hz, block
        self.queue = Queue(queue_length)
        self.earlier: list[tuple[int, str]] = []  # the sequence number and boot of restored events
        self.resumed: dict[Any, int] = {}  # each restored detector's t, until its first alarm
        self._sent = 0  # the sequence number last sent for the first time
        self._repeated = 0  # the one last repeated
        self._repeated_at = self.tick()  # when the last round of repeats ended
        self._repeats_next = False
        self._host_until_s = self._stream_until_s = 0

    def introduce(self, name: str, profile: str) -> None:
        """Set what heartbeats say of the board, and send one next."""
        self._about = "beat profile=%s rate=%.6g" % (escape(profile), self._rate_hz)
        self._about += field("name", name, LONGEST_NAME)
        self._about += " block=%d" % self._block if self._block > 1 else ""
        self._next_beat_s = 0
        self._unreported = 0  # channels whose level is still to follow the heartbeat

    def report_health(self, channel: "Channel") -> None:
        what, number = FAULT if channel.fault else RECOVERED, self.known.index(channel)
        self.queue.put(Event(what, number, FAULTS.index(channel.fault), self.seconds, self.ms))

    def report_alarm(self, channel: "Channel", detector: "Any") -> "Event | None":
        """Return the event that will end this alarm, if one will."""
        kind = KINDS.index(getattr(detector, "kind", "level"))
        event = Event(ALARM, self.known.index(channel), kind, self.seconds, self.ms)
        event.lag = min(detector.t - detector.change, _MOST_LAG)
        # A change's place is known to about a quarter of its lag.
        if 0 < self.resumed.pop(detector, 0) >= detector.change - event.lag // 4 - 1:
            event.detail += WHILE_OFF
        event.shift = detector.shift
        event.value = max(-_MOST_VALUE, min(_MOST_VALUE, channel.value))
        event.before = getattr(detector, "before", float("nan"))  # the paper's detectors lack them
        event.after = getattr(detector, "after", float("nan"))
        self.queue.put(event)
        event.what = CLEARED if hasattr(detector, "beyond") else SETTLED
        event.lag = self.queue.last
        return None if event.what == SETTLED and getattr(detector, "settled", True) else event

    def born(self, number: int) -> str:
        """Return the boot in which an event was raised."""
        return dict(self.earlier).get(number, self.boot)

    def tell_time(self, detectors: "list[Any]") -> None:
        for detector in detectors:
            if self._midnight_s is not None and hasattr(detector, "set_time"):
                detector.set_time((self.seconds - self._midnight_s) % _DAY_S, self._rate_hz)

    def has_host(self) -> bool:
        return self.seconds < self._host_until_s

    def idle_ms(self) -> int:
        """Return how long it has nothing to send, unless the host speaks."""
        has_more = self._unreported or self.queue.waiting
        return _RETRY_MS if has_more and self.has_host() else 1000 - self.ms

    def is_streaming(self) -> bool:
        return self.seconds < self._stream_until_s

    def stream(self, sample: int) -> None:
        if self.is_streaming():
            values = ",".join("%.9g" % channel.value for channel in self.channels)
            self.send(sample, "data values=" + values)

    def serve(self, now: "Any") -> bool:
        """Take a command and send at most one line. Return whether more may be waiting."""
        words = self.receive()
        if words:
            self._obey(words)
        if self._unreported:
            self._unreported -= 1
            hour = _HOUR_S * self._rate_hz if self.has_host() else 0
            status = self.channels[-1 - self._unreported].status(hour)
            return self.send(self.queue.last, status)
        if self.seconds >= self._next_beat_s:
            self._beat()
            return True
        has_sent = self.queue.waiting > 0 and self._send_event(now)
        return has_sent or (self.traces and self.traces.send(self)) or bool(words)

    def _beat(self) -> None:
        queue = self.queue
        self._next_beat_s = self.seconds + 1
        setup = self.keeper.beat() if self.keeper else "none"
        unsaved = self.unsaved + 2 * self.was_unsaved
        counts = len(self.channels), queue.waiting, queue.lost, self.late, self.carried, unsaved
        words = " channels=%d waiting=%d lost=%d late=%d carried=%d unsaved=%d setup=" % counts
        if self.send(queue.last, self._about + words + setup):
            self._unreported = len(self.channels)

    def _obey(self, words: "list[str]") -> None:
        command, sequence = words[_COMMAND], words[_SEQUENCE]
        number = int(sequence) if words[_BOOT] == self.boot and sequence.isdigit() else -1
        if command == "hello":
            if not self.has_host():  # so that names come before waiting events
                self._next_beat_s = 0
            self._host_until_s = self.seconds + _HOST_TIMEOUT_S
        elif command == "stream":
            self._stream_until_s = self.seconds + _HOST_TIMEOUT_S
        elif number < 0:  # the rest are for one start only
            return
        elif command == "ack":
            self.queue.remove(number)
        elif command == "traced" and self.traces:
            self.traces.remove(number)
        elif command == "time" and number < _DAY_S and self.seconds >= self._time_due_s:
            self._time_due_s = self.seconds + _SET_TIME_EVERY_S
            self._midnight_s = self.seconds - number
            for channel in self.channels:
                self.tell_time(channel.detectors)
        elif self.keeper:
            self.keeper.obey(command, number, words[_FIELDS:])

    def _send_event(self, now: "Any") -> bool:
        # A plain terminal sees each event once; only a monitor, which says hello, gets repeats.
        # They keep their own time and take turns with new events, so a burst cannot hold them up.
        again = 0
        is_due = self._repeated or not 0 <= ticks_diff(now, self._repeated_at) < _RESEND_MS
        if is_due and self.has_host():
            again = self.queue.after(self._repeated)
            if not 0 < again <= self._sent:
                again, self._repeated, self._repeated_at = 0, 0, now
        number = (self._repeats_next and again) or self.queue.after(self._sent) or again
        if not number:
            return False
        event, boot = self.queue.get(number), self.born(number)
        words = event.words(self.known[event.channel], self._rate_hz)
        if not self.send(number, words if boot == self.boot else words + " born=" + boot):
            return False
        self._repeats_next = number != again
        if number == again:
            self._repeated = number
        else:
            self._sent = number
        return True
