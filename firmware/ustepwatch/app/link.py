"""The talk with the host: whether one listens, and each event until it is acknowledged."""

from .clock import ticks_diff

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .channel import Channel
    from .clock import Clock
    from .port import Port
    from .queue import Queue

_RESEND_MS = 300
_HOST_TIMEOUT_S = 5


class Link:
    wifi: "Any" = None

    def __init__(self, port: "Port", clock: "Clock", queue: "Queue") -> None:
        self.port, self._clock, self._queue = port, clock, queue
        self.earlier_boots: list[tuple[int, str]] = []  # of restored events, by sequence number
        self._sent = 0  # the sequence number last sent for the first time
        self._repeated = 0  # the one last repeated
        self._repeated_at = clock.ticks  # when the last round of repeats ended
        self._repeats_next = False
        self._host_until_s = self._stream_until_s = 0

    def send(self, sequence: int, words: str) -> bool:
        is_sent = self.port.send(sequence, words)
        return self.wifi.offer(sequence, words, is_sent) if self.wifi else is_sent

    def receive(self) -> "list[str] | None":
        words = self.port.receive()
        return self.wifi.receive(words) if self.wifi else words

    def note_host(self) -> None:
        self._host_until_s = self._clock.seconds + _HOST_TIMEOUT_S

    def has_host(self) -> bool:
        return self._clock.seconds < self._host_until_s

    def note_streaming(self) -> None:
        self._stream_until_s = self._clock.seconds + _HOST_TIMEOUT_S

    def is_streaming(self) -> bool:
        return self._clock.seconds < self._stream_until_s

    def born(self, number: int) -> str:
        """Return the boot in which an event was raised."""
        return dict(self.earlier_boots).get(number, self.port.boot)

    def send_event(self, channels: "list[Channel]", rate_hz: float) -> bool:
        # A plain terminal sees each event once; only a monitor, which says hello, gets repeats.
        # They keep their own time and take turns with new events, so a burst cannot hold them up.
        queue, now, again = self._queue, self._clock.ticks, 0
        is_due = self._repeated or not 0 <= ticks_diff(now, self._repeated_at) < _RESEND_MS
        if is_due and self.has_host():
            again = queue.after(self._repeated)
            if not 0 < again <= self._sent:
                again, self._repeated, self._repeated_at = 0, 0, now
        number = (self._repeats_next and again) or queue.after(self._sent) or again
        if not number:
            return False
        event, boot = queue.get(number), self.born(number)
        words = event.words(channels[event.channel], rate_hz)
        if not self.send(number, words if boot == self.port.boot else words + " born=" + boot):
            return False
        self._repeats_next = number != again
        if number == again:
            self._repeated = number
        else:
            self._sent = number
        return True
