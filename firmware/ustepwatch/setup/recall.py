"""Give a board its saver, and bring back what that kept in flash."""

from struct import unpack

from .._numbers import between
from .._wire import KINDS
from ..app.event import CLEARED, Event
from ..app.extras.saver import HEADER, Saver
from .restore import Reader, is_sound, restore_from

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from ..app.board import Board
    from ..app.watch import Watch

_LENGTH_BYTES = 4


def add_saver(
    board: "Board", path: str, state_key: str, profile: str, saves_a_day: float
) -> "list[Any] | None":
    """Return the header of the last save, if that was made at another rate."""
    rate = " %.6g" % board.rate_hz
    key = "%s %s%s" % (state_key, profile, rate)
    board.saver = Saver(board, path, key, between("saves_a_day", saves_a_day, 1, 1e9))
    headers = [header for header in (_header(path, 0), _header(path, 1)) if header]
    if not headers:
        return None
    header = max(headers, key=_saves)
    _recall_events(board, header)
    resume_detectors(board, header)
    _, saved_key, _, _, _ = header
    return None if saved_key.endswith(rate) else header


def _recall_events(board: "Board", header: "list[Any]") -> None:
    saver, queue, link = board.saver, board.queue, board.link
    saves, _, _, (last, lost, allowance), events = header
    link.port.boot = "%x%s" % (saves, link.port.boot)  # some ports' random numbers repeat
    saver.carried = queue.lost = lost
    saver.was_behind = allowance < 1
    for number, boot, name, values in events:
        from .known import known_channel  # most starts have no event, and are quicker without

        event = Event(*values)
        event.channel = board.known.index(known_channel(board, name))
        queue.last = number - 1
        queue.put(event)
        link.earlier_boots.append((number, boot))
    saver.last = queue.last = last
    saver.saves, saver.allowance = saves, min(allowance, saver.allowance)


def resume_detectors(board: "Board", header: "list[Any]") -> None:
    """Restore those whose settings are the same as in that save."""
    saver = board.saver
    saves, key, places, _, _ = header
    with open("%s%d" % (saver.path, (saves - 1) % 2), "rb") as file:
        lengths = _parts(file)
        next(lengths)  # the header's
        for at, length in enumerate(lengths):
            _resume(board, file, length, key == saver.key, *places[at])


def _saves(header: "list[Any]") -> int:
    saves, _, _, _, _ = header
    return saves


def _parts(file: "Any") -> "Iterator[int]":
    """Yield each part's length, with the file at its start."""
    at = 0
    while len(head := file.read(_LENGTH_BYTES)) == _LENGTH_BYTES:
        [length] = unpack("<I", head)
        yield length
        at += _LENGTH_BYTES + length
        file.seek(at)


def _header(path: str, slot: int) -> "list[Any] | None":
    """Return a save's header, if all of the save is there."""
    header: list[Any] = []
    try:
        with open("%s%d" % (path, slot), "rb") as file:
            lengths = []
            for length in _parts(file):
                if not is_sound(file, length):
                    raise ValueError
                lengths.append(length)
            file.seek(_LENGTH_BYTES)
            Reader(file, lengths[0]).read(HEADER, lambda keep: header.extend(keep(None)[0]))
        _, _, places, _, _ = header
        return header if len(lengths) == 1 + len(places) else None
    except (OSError, ValueError, IndexError, MemoryError):
        return None


def _resume(
    board: "Board",
    file: "Any",
    length: int,
    is_same_app: bool,
    name: str,
    place: int,
    key: "int | None" = None,
) -> None:
    """A detector from a setup has a key of its own. Any other is known by its place."""
    for channel in board.channels:
        for number, watch in enumerate(channel.watches if channel.name == name else ()):
            if (is_same_app and number == place) if key is None else key == watch.key:
                if not watch.resumed_t:
                    _restore_one(watch, board.known.index(channel), file, length)
                return


def _restore_one(watch: "Watch", channel: int, file: "Any", length: int) -> None:
    detector = watch.detector
    try:
        restore_from(detector, file, length)
    except ValueError:
        return
    except MemoryError:  # watching matters more, but not with a detector that is half built
        detector.reset()
        return
    detector.resume()
    watch.resumed_t = detector.t
    if detector.beyond:
        watch.ending = Event(CLEARED, channel, KINDS.index(detector.kind))
