"""Keep waiting events and the detectors' state in flash, across a power cut at any moment.

Two files take turns, so a save that is cut short leaves the one before it. An event and the state
that raised it are in one save, made before the event is sent: after a cut, the event is either
there, or its step is still to be found.
"""

from struct import pack

from ..._state import Writer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..board import Board

HEADER = "Memory"  # the name under which each save's first part is stored
_EVERY_S = 900
_DAY_S = 86400
_LEVEL_SAMPLES = 16  # after a start or an alarm, by when a detector knows its level again


class Saver:
    carried = 0  # of the queue's lost events, those of earlier starts
    is_behind = was_behind = False  # events are not being kept in flash, or were not at the end

    def __init__(self, board: "Board", path: str, key: str, saves_a_day: float) -> None:
        self._board, self.path = board, path
        self.key = key  # detectors saved under another one were for other settings
        self.saves = 0
        self.allowance = self.saves_a_day = saves_a_day
        self.last = 0  # the sequence number of the newest event that is saved
        self._saved_s = self._allowed_s = 0
        self._wait = _LEVEL_SAMPLES

    def counts(self) -> "tuple[int, int]":
        """Return a heartbeat's `carried` and `unsaved`."""
        return self.carried, self.is_behind + 2 * self.was_behind

    def update(self, has_alarm: bool) -> None:
        """Call it after each sample, before its events are sent."""
        seconds = self._board.clock.seconds
        if has_alarm:
            self._wait = _LEVEL_SAMPLES
        elif self._wait > 1:
            self._wait -= 1
        has_news = self._board.queue.last != self.last
        if not (has_news or self._wait == 1 or seconds >= self._saved_s + _EVERY_S):
            return
        earned = (seconds - self._allowed_s) * self.saves_a_day / _DAY_S
        allowance = min(self.saves_a_day, self.allowance + earned)
        if allowance < 1:
            self.is_behind |= has_news
            return
        self.allowance, self._allowed_s = allowance - 1, seconds
        self._wait *= has_alarm
        self.save()

    def save(self) -> None:
        self._saved_s, self.last = self._board.clock.seconds, self._board.queue.last
        try:
            self._write()
            self.is_behind = False
        except (OSError, MemoryError):  # watching matters more
            self.is_behind = True

    def _write(self) -> None:
        board, queue = self._board, self._board.queue
        events, places = [], []
        counts = queue.last, queue.lost, self.allowance
        header = [self.saves + 1, self.key, places, counts, events]
        parts: list[Any] = [(HEADER, lambda keep: keep(header))]
        number = queue.after(0)
        while number:
            event = queue.get(number)
            name = board.known[event.channel].name
            events.append((number, board.link.born(number), name, event.values()))
            number = queue.after(number)
        for channel in board.channels:
            for place, watch in enumerate(channel.watches):
                if not watch.is_leaving:  # after a reset there are only its heirs
                    places.append((channel.name, place, watch.key))
                    parts.append((type(watch.detector).__name__, watch.detector.state))
        with open("%s%d" % (self.path, self.saves % 2), "wb") as file:
            for name, state in parts:
                file.write(pack("<I", Writer(len).write(name, state)))  # its length comes first
                Writer(file.write).write(name, state)
        self.saves += 1
