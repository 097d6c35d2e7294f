"""Keep waiting events and the detectors' state in flash, across a power cut at any moment.

Two files take turns, so a save that is cut short leaves the one before it. An event and the state
that raised it are in one save, made before the event is sent: after a cut, the event is either
there, or its step is still to be found.
"""

from struct import pack, unpack

from .._state import is_sound, restore, save
from .._wire import KINDS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from .channel import Channel
    from .link import Link

_EVERY_S = 900
_LEVEL_SAMPLES = 16  # after a start or an alarm, by when a detector knows its level again
_LONGEST_PART = 1 << 26


class Memory:
    def __init__(
        self, path: str, key: str, saves_a_day: float, link: "Link", channels: "list[Channel]"
    ) -> None:
        self._path = path
        self._key = key  # detectors saved under another one were for other settings
        self._link, self._channels = link, channels
        self._saves_a_day = self._allowance = saves_a_day
        self._number = self._saved_s = self._allowed_s = 0
        self._wait = _LEVEL_SAMPLES
        self._header: list[Any] = []
        self._restore()
        self._saved_event = link.queue.last

    def state(self, keep: "Any") -> None:
        [self._header] = keep(self._header)

    def reset(self) -> None:
        self._header = []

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
        self._header = [self._number + 1, self._key, names, counts, events]
        with open("%s%d" % (self._path, self._number % 2), "wb") as file:
            for owner in [self] + [channel.detectors[n] for channel, n in self._detectors()]:
                part = save(owner)
                file.write(pack("<I", len(part)))
                file.write(part)
        self._number += 1
        self.reset()

    def _parts(self, slot: int) -> "Iterator[bytes]":
        with open("%s%d" % (self._path, slot), "rb") as file:
            length = file.read(4)
            while len(length) == 4 and unpack("<I", length)[0] < _LONGEST_PART:
                yield file.read(unpack("<I", length)[0])
                length = file.read(4)

    def _whole_header(self, slot: int) -> "list[Any]":
        sound = 0
        try:
            for part in self._parts(slot):
                if not sound and not self._header:
                    restore(self, part)
                sound += is_sound(part)
        except (OSError, ValueError, MemoryError):
            sound = 0
        header, self._header = self._header, []
        return header if header and sound == 1 + len(header[2]) else [0]

    def _restore(self) -> None:
        link, queue = self._link, self._link.queue
        header = max(self._whole_header(0), self._whole_header(1), key=lambda header: header[0])
        if not header[0]:
            return
        self._number, key, names, (last, queue.lost, allowance), events = header
        self._allowance = min(allowance, self._saves_a_day)
        link.carried, link.was_unsaved = queue.lost, allowance < 1
        link.boot = "%x%s" % (self._number, link.boot)  # some ports' random numbers repeat
        indexes = {channel.name: index for index, channel in enumerate(self._channels)}
        for number, boot, name, record in events:
            if name in indexes:
                queue.last, record[1] = number - 1, indexes[name]
                queue.put(*record)
                link.earlier.append((number, boot))
        queue.last = last
        for at, part in enumerate(self._parts((self._number - 1) % 2)):
            if at and key == self._key and names[at - 1][0] in indexes:
                self._resume(indexes[names[at - 1][0]], names[at - 1][1], part)

    def _resume(self, index: int, number: int, part: bytes) -> None:
        channel = self._channels[index]
        try:
            detector = channel.detectors[number]
            restore(detector, part)
        except (IndexError, ValueError, AttributeError):
            return
        if hasattr(detector, "resume"):
            detector.resume()
        self._link.resumed[detector] = detector.t
        if getattr(detector, "beyond", False):
            channel.endings[number] = [4, index, KINDS.index(detector.kind), 0, 0, 0, 0, 0, 0, 0]
