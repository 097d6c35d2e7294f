"""At the start, bring back what memory.py kept in flash."""

from struct import unpack

from .._restore import is_sound, restore
from .._wire import KINDS
from .event import CLEARED, Event

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from .channel import Channel
    from .link import Link
    from .memory import Memory

_LONGEST_PART = 1 << 26


def recall(memory: "Memory", link: "Link") -> None:
    """Restore the latest whole save: its events, and the detectors whose settings are the same."""
    headers = [header for header in (_header(memory, 0), _header(memory, 1)) if header]
    if not headers:
        return
    saves, key, places, (last, lost, allowance), events = max(headers, key=_saves)
    link.boot = "%x%s" % (saves, link.boot)  # some ports' random numbers repeat
    link.carried = link.queue.lost = lost
    link.was_unsaved = allowance < 1
    for number, boot, name, values in events:
        from .known import known_channel  # most starts have no event, and are quicker without

        event = Event(*values)
        event.channel = link.known.index(known_channel(link, name))
        link.queue.last = number - 1
        link.queue.put(event)
        link.earlier.append((number, boot))
    memory.last = link.queue.last = last
    memory.saves, memory.allowance = saves, min(allowance, memory.allowance)
    parts = _parts(memory, (saves - 1) % 2)
    next(parts)  # the header
    for at, part in enumerate(parts):
        _resume(link, part, key == memory.key, *places[at])


def _saves(header: "list[Any]") -> int:
    saves, _, _, _, _ = header
    return saves


def _parts(memory: "Memory", slot: int) -> "Iterator[bytes]":
    with open("%s%d" % (memory.path, slot), "rb") as file:
        length = file.read(4)
        while len(length) == 4 and unpack("<I", length)[0] < _LONGEST_PART:
            yield file.read(unpack("<I", length)[0])
            length = file.read(4)


def _header(memory: "Memory", slot: int) -> "list[Any] | None":
    """Return a save's header, if all of the save is there."""
    sound = 0
    try:
        for part in _parts(memory, slot):
            if not memory.header:
                restore(memory, part)
            sound += is_sound(part)
        _, _, places, _, _ = memory.header
        return memory.header if sound == 1 + len(places) else None
    except (OSError, ValueError, MemoryError):
        return None
    finally:
        memory.reset()


def _resume(
    link: "Link", part: bytes, is_same_app: bool, name: str, place: int, key: "int | None" = None
) -> None:
    """A detector from a setup has a key of its own. Any other is known by its place."""
    for channel in link.channels:
        for number, detector in enumerate(channel.detectors if channel.name == name else ()):
            is_same = is_same_app and number == place
            if is_same if key is None else key == getattr(detector, "setup_key", None):
                _restore_one(link, channel, number, part)


def _restore_one(link: "Link", channel: "Channel", number: int, part: bytes) -> None:
    detector = channel.detectors[number]
    try:
        restore(detector, part)
    except (ValueError, AttributeError):
        return
    if hasattr(detector, "resume"):
        detector.resume()
    link.resumed[detector] = detector.t
    if getattr(detector, "beyond", False):
        kind = KINDS.index(detector.kind)
        channel.endings[number] = Event(CLEARED, link.known.index(channel), kind)
