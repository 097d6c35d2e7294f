"""What the board says, and when: events until acknowledged, heartbeats, and readings on request."""

from .._wire import EVENTS, FAULTS, KINDS, LONGEST_NAME, escape, field
from .port import Port, hex_of, ticks_diff
from .queue import Queue

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .channel import Channel

_BEAT_S = 1
_RESEND_MS = 300
_HOST_TIMEOUT_S = 5
_SET_TIME_EVERY_S = 3600
_DAY_S = 86400
_PART = 64  # bytes of the profile in a line
_WHILE_OFF = 128  # added to an alarm's kind


class Link(Port):
    # Memory sets these, where there is one.
    unsaved = was_unsaved = False  # events are not being kept in flash, or were not at the end
    carried = 0  # of the queue's lost events, those of earlier starts
    traces: "Any" = None
    profile_path = ""  # a file that the host may ask for
    _trace_due_s = _time_due_s = 0

    def __init__(
        self, channels: "list[Channel]", queue_length: int, rate_hz: float, profile: str, name: str
    ) -> None:
        Port.__init__(self)
        self.late = 0  # samples that the loop was too slow to take
        self._channels = channels
        self._rate_hz = rate_hz
        self.about = "beat profile=%s rate=%.6g" % (escape(profile), rate_hz)
        self.about += field("name", name, LONGEST_NAME)
        self.queue = Queue(queue_length)
        self.earlier: list[tuple[int, str]] = []  # the sequence number and boot of restored events
        self.resumed: dict[Any, int] = {}  # each restored detector's t, until its first alarm
        self._sent = 0  # the sequence number last sent for the first time
        self._repeated = 0  # the one last repeated
        self._repeated_at = self.tick()  # when the last round of repeats ended
        self._repeats_next = False
        self._next_beat_s = self._host_until_s = self._stream_until_s = 0
        self._unreported = 0  # channels whose level is still to follow the heartbeat

    def report_health(self, index: int) -> None:
        fault = FAULTS.index(self._channels[index].fault)
        self.queue.put(1 if fault else 2, index, fault, self.seconds, self.ms, 0, 0, 0, 0, 0)

    def report_alarm(self, index: int, detector: "Any") -> "list[Any] | None":
        """Return the record of the event that will end this alarm, if one will."""
        kind = KINDS.index(getattr(detector, "kind", "level"))
        lag = min(detector.t - detector.change, 0x3FFFFFFF)
        if detector.change - lag // 4 - 1 <= self.resumed.pop(detector, -2) > 0:
            kind |= _WHILE_OFF
        before = after = float("nan")  # the paper's detectors do not tell them
        if hasattr(detector, "after"):
            before, after = detector.before, detector.after
        value = max(-1e38, min(1e38, self._channels[index].value))
        record = [0, index, kind, self.seconds, self.ms, lag, detector.shift, value, before, after]
        self.queue.put(*record)
        record[0], record[5] = 4 if hasattr(detector, "beyond") else 3, self.queue.last
        return None if record[0] == 3 and getattr(detector, "settled", True) else record

    def report_ending(self, record: "list[Any]") -> None:
        if record[0] == 4:  # `cleared` has a time of its own
            record[3:5] = self.seconds, self.ms
        self.queue.put(*record)

    def born(self, number: int) -> str:
        """Return the boot in which an event was raised."""
        return dict(self.earlier).get(number, self.boot)

    def is_streaming(self) -> bool:
        return self.seconds < self._stream_until_s

    def stream(self, sample: int) -> None:
        if self.is_streaming():
            values = ",".join("%.9g" % channel.value for channel in self._channels)
            self.send(sample, "data values=" + values)

    def serve(self, now: "Any") -> bool:
        """Take a command and send at most one line. Return whether more may be waiting."""
        words = self.receive()
        if words:
            self._obey(words)
        queue = self.queue
        if self._unreported:
            self._unreported -= 1
            return self.send(queue.last, self._channels[-1 - self._unreported].status())
        if self.seconds >= self._next_beat_s:
            self._next_beat_s = self.seconds + _BEAT_S
            counts = len(self._channels), queue.waiting, queue.lost, self.late
            beat = self.about + " channels=%d waiting=%d lost=%d late=%d" % counts
            beat += " carried=%d unsaved=%d" % (self.carried, self.unsaved + 2 * self.was_unsaved)
            if self.send(queue.last, beat):
                self._unreported = len(self._channels)
            return True
        return (queue.waiting > 0 and self._send_event(now)) or self._send_trace() or bool(words)

    def _obey(self, words: "list[str]") -> None:
        number = int(words[2]) if words[1] == self.boot and words[2].isdigit() else -1
        if words[4] == "ack":
            self.queue.remove(number)
        elif words[4] == "traced" and self.traces:
            self.traces.remove(number)
            self._trace_due_s = 0
        elif words[4] == "profile" and self.profile_path and 0 <= number < 1 << 24:
            self._send_profile(number)
        elif words[4] == "hello":
            if self.seconds >= self._host_until_s:  # so that names come before waiting events
                self._next_beat_s = 0
            self._host_until_s = self.seconds + _HOST_TIMEOUT_S
        elif words[4] == "time" and 0 <= number < _DAY_S and self.seconds >= self._time_due_s:
            self._time_due_s = self.seconds + _SET_TIME_EVERY_S
            for channel in self._channels:
                channel.set_time(number, self._rate_hz)
        elif words[4] == "stream":
            self._stream_until_s = self.seconds + _HOST_TIMEOUT_S

    def _send_profile(self, start: int) -> None:
        try:
            with open(self.profile_path, "rb") as file:
                file.seek(start)
                self.send(start, "profile bytes=" + hex_of(file.read(_PART)))
        except OSError:
            pass

    def _send_trace(self) -> bool:
        """Only with no event to send, and to a monitor. It is repeated each second."""
        traces = self.traces
        if not (
            traces and traces.waiting and self._trace_due_s <= self.seconds < self._host_until_s
        ):
            return False
        self._trace_due_s = self.seconds + 1
        return self.send(*traces.first())

    def _send_event(self, now: "Any") -> bool:
        queue = self.queue
        # A plain terminal sees each event once; only a monitor, which says hello, gets repeats.
        # They keep their own time and take turns with new events, so a burst cannot hold them up.
        again = None
        is_due = self._repeated or not 0 <= ticks_diff(now, self._repeated_at) < _RESEND_MS
        if is_due and self.seconds < self._host_until_s:
            again = queue.after(self._repeated)
            if not again or again[0] > self._sent:
                again, self._repeated, self._repeated_at = None, 0, now
        found = (self._repeats_next and again) or queue.after(self._sent) or again
        if not (found and self.send(found[0], self._words(*found))):
            return False
        self._repeats_next = found is not again
        if found is again:
            self._repeated = found[0]
        else:
            self._sent = found[0]
        return True

    def _words(self, number: int, record: "Any") -> str:
        event, index, detail, seconds, ms, lag, shift, value, before, after = record
        name = EVENTS[event]
        words = "%s channel=%s at=%d.%03d" % (name, self._channels[index].label, seconds, ms)
        if name == "alarm":
            words += " shift=%.5g value=%.7g ago=%.3f" % (shift, value, (lag - 1) / self._rate_hz)
        elif name == "settled":
            words += " alarm=%d" % lag
        elif name == "cleared":
            words += " kind=" + KINDS[detail % _WHILE_OFF]
        elif detail:
            words += " fault=%s" % FAULTS[detail]
            words += self._channels[index].error if FAULTS[detail] == "unreadable" else ""
        if name in ("alarm", "settled"):
            words += " kind=%s before=%.7g after=%.7g" % (KINDS[detail % _WHILE_OFF], before, after)
        if name == "alarm" and detail & _WHILE_OFF:
            words += " while_off=1"
        return words + (" born=" + self.born(number) if self.born(number) != self.boot else "")
