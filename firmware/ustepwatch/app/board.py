"""A running board: it samples its channels, tells how they are, and obeys the host."""

from .._wire import FAULTS
from .event import FAULT, RECOVERED, Event
from .port import BOOT, COMMAND, FIELDS, SEQUENCE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ..detectors.detector import BaseDetector
    from .channel import Channel
    from .clock import Clock
    from .link import Link
    from .platform import Platform
    from .queue import Queue
    from .watch import Watch

_RETRY_MS = 20  # after which a line that had to wait is tried again
_HOUR_S = 3600
_DAY_S = 86400


class Board:
    # setup/boards.py fills these in.
    platform: "Platform"
    clock: "Clock"
    link: "Link"
    queue: "Queue"
    pacer: "Any"
    rate_hz: float
    channels: "list[Channel]"
    known: "list[Channel]"  # by their number in events, which may outlast their channel
    about: str  # how its heartbeats begin
    on_alarm: "Callable[[str, Any], None]"
    # Extras, which are None while they are off.
    comparer: "Any" = None
    traces: "Any" = None
    saver: "Any" = None
    setup_server: "Any" = None

    next_beat_s = 0
    unreported = 0  # channels whose level is still to follow the heartbeat
    _time_due_s = 0
    _midnight_s: "int | None" = None  # the uptime at a midnight, once the host has told

    def work(self) -> int:
        """Return the milliseconds until the next sample is due, or the next line."""
        clock, link = self.clock, self.link
        clock.tick()
        self.pacer.keep_pace(self)
        if self._serve():
            return 0
        clock.tick()
        has_more = link.has_host() and (self.unreported or self.queue.waiting)
        idle_ms = _RETRY_MS if has_more or (link.wifi and link.wifi.is_busy()) else 1000 - clock.ms
        return max(0, min(self.pacer.wait_ms(clock.ticks), idle_ms))

    def sample(self) -> None:
        has_alarm = False
        for channel in self.channels:
            has_alarm |= self._sample_one(channel)
        if self.comparer:
            has_alarm |= self.comparer.update()
        if self.traces:
            self.traces.update()
        if self.saver:
            self.saver.update(has_alarm)

    def tell_time(self, detector: "BaseDetector") -> None:
        if self._midnight_s is not None:
            detector.set_time((self.clock.seconds - self._midnight_s) % _DAY_S, self.rate_hz)

    def tell_alarm(self, channel: "Channel", watch: "Watch") -> None:
        watch.report_alarm(self.queue, self.clock, self.known.index(channel), channel.value)
        if self.traces:
            self.traces.expect(self.queue.last, channel, watch.detector)
        self.on_alarm(channel.name, watch.given)

    def _sample_one(self, channel: "Channel") -> bool:
        queue, clock, fault = self.queue, self.clock, channel.fault
        alarms, number = channel.sample(), self.known.index(channel)
        if channel.fault != fault:
            what = FAULT if channel.fault else RECOVERED
            queue.put(Event(what, number, FAULTS.index(channel.fault), clock.seconds, clock.ms))
        for place in range(len(channel.watches)):
            watch, is_alarm = channel.watches[place], bool(alarms >> place & 1)
            watch.report_ending(queue, clock, is_alarm)
            if is_alarm and (not self.comparer or self.comparer.is_news(channel, watch.detector)):
                self.tell_alarm(channel, watch)
        return bool(alarms)

    def _serve(self) -> bool:
        """Take a command and send at most one line. Return whether more may be waiting."""
        link = self.link
        words = link.receive()
        if words:
            self._obey(words)
        if self.unreported:
            self.unreported -= 1
            hour = _HOUR_S * self.rate_hz if link.has_host() else 0
            return link.send(self.queue.last, self.channels[-1 - self.unreported].status(hour))
        if self.clock.seconds >= self.next_beat_s:
            self._beat()
            return True
        has_sent = self.queue.waiting > 0 and link.send_event(self.known, self.rate_hz)
        return has_sent or (self.traces and self.traces.send(link)) or bool(words)

    def _beat(self) -> None:
        queue, link = self.queue, self.link
        self.next_beat_s = self.clock.seconds + 1
        words = " channels=%d waiting=%d lost=%d late=%d carried=%d unsaved=%d setup="
        counts = len(self.channels), queue.waiting, queue.lost, self.pacer.late
        words = words % (counts + (self.saver.counts() if self.saver else (0, 0)))
        words += self.setup_server.beat() if self.setup_server else "none"
        if link.wifi:
            words += " wifi=" + link.wifi.state
        if link.send(queue.last, self.about + words):
            self.unreported = len(self.channels)

    def _obey(self, words: "list[str]") -> None:
        link, command, sequence = self.link, words[COMMAND], words[SEQUENCE]
        number = int(sequence) if words[BOOT] == link.port.boot and sequence.isdigit() else -1
        if command == "hello":
            if not link.has_host():  # so that names come before waiting events
                self.next_beat_s = 0
            link.note_host()
        elif command == "stream":
            link.note_streaming()
        elif number < 0:  # the rest are for one start only
            return
        elif command == "ack":
            self.queue.remove(number)
        elif command == "traced" and self.traces:
            self.traces.remove(number)
        elif command == "time" and number < _DAY_S and self.clock.seconds >= self._time_due_s:
            self._time_due_s = self.clock.seconds + _HOUR_S
            self._midnight_s = self.clock.seconds - number
            for channel in self.channels:
                for watch in channel.watches:
                    self.tell_time(watch.detector)
        elif self.setup_server:
            self.setup_server.obey(command, number, words[FIELDS:])
