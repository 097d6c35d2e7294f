"""Keep waiting events and the detectors' state in flash, across a power cut at any moment.

Two files take turns, so a save that is cut short leaves the one before it. An event and the state
that raised it are in one save, made before the event is sent: after a cut, the event is either
there, or its step is still to be found.
"""

from struct import pack

from .._state import save

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .link import Link

_EVERY_S = 900
_DAY_S = 86400
_LEVEL_SAMPLES = 16  # after a start or an alarm, by when a detector knows its level again


class Memory:
    """It is the first thing in each save, with the header as its state."""

    def __init__(self, path: str, key: str, saves_a_day: float, link: "Link") -> None:
        self.path = path
        self.key = key  # detectors saved under another one were for other settings
        self.saves = 0
        self.allowance = self.saves_a_day = saves_a_day
        self.last = 0  # the sequence number of the newest event that is saved
        self._link = link
        self._saved_s = self._allowed_s = 0
        self._wait = _LEVEL_SAMPLES
        self.header: list[Any] = []

    def state(self, keep: "Any") -> None:
        [self.header] = keep(self.header)

    def reset(self) -> None:
        self.header = []

    def update(self, alarmed: bool) -> None:
        """Call it after each sample, before its events are sent."""
        link = self._link
        if alarmed:
            self._wait = _LEVEL_SAMPLES
        elif self._wait > 1:
            self._wait -= 1
        has_news = link.queue.last != self.last
        if not (has_news or self._wait == 1 or link.seconds >= self._saved_s + _EVERY_S):
            return
        earned = (link.seconds - self._allowed_s) * self.saves_a_day / _DAY_S
        allowance = min(self.saves_a_day, self.allowance + earned)
        if allowance < 1:
            link.unsaved |= has_news
            return
        self.allowance, self._allowed_s = allowance - 1, link.seconds
        self._wait *= alarmed
        self.save()

    def save(self) -> None:
        link = self._link
        self._saved_s, self.last = link.seconds, link.queue.last
        try:
            self._write()
            link.unsaved = False
        except (OSError, MemoryError):  # watching matters more
            link.unsaved = True
        self.reset()

    def _write(self) -> None:
        link, queue = self._link, self._link.queue
        events, places, parts = [], [], [self]
        number = queue.after(0)
        while number:
            event = queue.get(number)
            name = link.known[event.channel].name
            events.append((number, link.born(number), name, event.values()))
            number = queue.after(number)
        for channel in link.channels:
            for number, detector in enumerate(channel.detectors):
                if hasattr(detector, "state"):
                    places.append((channel.name, number, getattr(detector, "setup_key", None)))
                    parts.append(detector)
        counts = queue.last, queue.lost, self.allowance
        self.header = [self.saves + 1, self.key, places, counts, events]
        with open("%s%d" % (self.path, self.saves % 2), "wb") as file:
            for part in parts:
                data = save(part)
                file.write(pack("<I", len(data)))
                file.write(data)
        self.saves += 1
