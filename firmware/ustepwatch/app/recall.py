"""At the start, bring back what memory.py kept in flash."""

from struct import unpack

from .._numbers import INFINITY
from .._restore import is_sound, restore
from .._wire import KINDS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from .channel import Channel
    from .link import Link
    from .memory import Memory

_LONGEST_PART = 1 << 26


class Recall:
    def __init__(
        self, memory: "Memory", path: str, link: "Link", channels: "list[Channel]"
    ) -> None:
        self._memory, self._path = memory, path
        self._link, self._channels = link, channels

    def latest(self, wanted: str) -> "tuple[int, float]":
        """Restore the events, and the detectors if that is their key. Return the save's counts."""
        link, queue = self._link, self._link.queue
        header = max(self._whole_header(0), self._whole_header(1), key=lambda header: header[0])
        if not header[0]:
            return 0, INFINITY
        saves, key, names, (last, queue.lost, allowance), events = header
        link.carried, link.was_unsaved = queue.lost, allowance < 1
        link.boot = "%x%s" % (saves, link.boot)  # some ports' random numbers repeat
        indexes = {channel.name: index for index, channel in enumerate(self._channels)}
        for number, boot, name, record in events:
            if name in indexes:
                queue.last, record[1] = number - 1, indexes[name]
                queue.put(*record)
                link.earlier.append((number, boot))
        queue.last = last
        for at, part in enumerate(self._parts((saves - 1) % 2)):
            if at and key == wanted and names[at - 1][0] in indexes:
                self._resume(indexes[names[at - 1][0]], names[at - 1][1], part)
        return saves, allowance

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
                if not sound and not self._memory.header:
                    restore(self._memory, part)
                sound += is_sound(part)
        except (OSError, ValueError, MemoryError):
            sound = 0
        header, self._memory.header = self._memory.header, []
        return header if header and sound == 1 + len(header[2]) else [0]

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
