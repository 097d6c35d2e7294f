"""Keep waiting events and the detectors' state in flash, across a power cut at any moment.

Two files take turns, so a save that is cut short leaves the one before it. An event and the state
that raised it are in one save, made before the event is sent: after a cut, the event is either
there, or its step is still to be found.
"""

from struct import pack

from .._state import save

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from .channel import Channel
    from .link import Link

_EVERY_S = 900
_LEVEL_SAMPLES = 16  # after a start or an alarm, by when a detector knows its level again


class Memory:
    def __init__(
        self, path: str, key: str, saves_a_day: float, link: "Link", channels: "list[Channel]"
    ) -> None:
        self._path = path
        self._key = key  # detectors saved under another one were for other settings
        self._link, self._channels = link, channels
        self._saves_a_day = saves_a_day
        self._saved_s = self._allowed_s = 0
        self._wait = _LEVEL_SAMPLES
        self.header: list[Any] = []
        from .recall import Recall  # here, so that a flashed board can unload it again

        self._number, allowance = Recall(self, path, link, channels).latest(key)
        self._allowance = min(allowance, saves_a_day)
        self._saved_event = link.queue.last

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
        has_news = link.queue.last != self._saved_event
        if not (has_news or self._wait == 1 or link.seconds >= self._saved_s + _EVERY_S):
            return
        earned = (link.seconds - self._allowed_s) * self._saves_a_day / 86400
        allowance = min(self._saves_a_day, self._allowance + earned)
        if allowance < 1:
            link.unsaved |= has_news
            return
        self._allowance, self._allowed_s, self._saved_s = allowance - 1, link.seconds, link.seconds
        self._saved_event = link.queue.last
        self._wait *= alarmed
        try:
            self._save()
            link.unsaved = False
        except (OSError, MemoryError):  # watching matters more
            link.unsaved = True

    def _detectors(self) -> "Iterator[tuple[Channel, int]]":
        for channel in self._channels:
            for number, detector in enumerate(channel.detectors):
                if hasattr(detector, "state"):
                    yield channel, number

    def _save(self) -> None:
        link, queue = self._link, self._link.queue
        events = []
        found = queue.after(0)
        while found:
            number, record = found
            events.append((number, link.born(number), self._channels[record[1]].name, record))
            found = queue.after(number)
        names = [(channel.name, number) for channel, number in self._detectors()]
        counts = queue.last, queue.lost, self._allowance
        self.header = [self._number + 1, self._key, names, counts, events]
        with open("%s%d" % (self._path, self._number % 2), "wb") as file:
            for owner in [self] + [channel.detectors[n] for channel, n in self._detectors()]:
                part = save(owner)
                file.write(pack("<I", len(part)))
                file.write(part)
        self._number += 1
        self.reset()
