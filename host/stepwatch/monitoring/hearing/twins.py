"""Keep apart boards that have one id, as clones and chips with no serial number do.

Two starts that are heard side by side are two boards. The second is known as ID-2 from then on,
and each is told by its name, or failing that by its port.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count

from stepwatch.link.frames import Frame, own_id
from stepwatch.monitoring.hearing.directory import known
from stepwatch.monitoring.hearing.reader import Reader
from stepwatch.monitoring.journal import Journal

QUIET_S = 3  # after which a board, which beats every second, has left that way in
OVERLAP_S = 1.5  # by which no line from before a restart trails those after it


def twin_ids(board: str) -> Iterator[str]:
    yield board
    yield from (f"{board}-{number}" for number in count(2))


@dataclass
class _Start:
    first: float
    last: float = 0
    readers: set[Reader] = field(default_factory=set)
    name: str | None = None  # until its first heartbeat
    board: str | None = None  # once it is certain


class Twins:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._starts: dict[str, dict[str, _Start]] = {}  # by id, and then by boot

    def whose(self, reader: Reader, frame: Frame, received: float) -> str | None:
        """Return None while it cannot be told. A board repeats what matters."""
        board = own_id(frame.board)
        self._starts[board] = starts = {
            boot: start
            for boot, start in self._starts.get(board, {}).items()
            if boot == frame.boot
            or (received - start.last < QUIET_S and reader not in start.readers)
        }
        start = starts.setdefault(frame.boot, _Start(received))
        start.last = received
        start.readers.add(reader)
        if frame.kind == "beat":
            start.name = frame.fields.get("name", "")
        others = [other for other in starts.values() if other is not start]
        if start.board and all(other.board != start.board for other in others):
            return start.board
        there = self._journal.note(f"port {reader.connection.port}", "")
        chosen = self._choose(board, start, others, there)
        if start.name is None and frame.kind == "halt" and own_id(there) == board:
            return there  # it has no heartbeat to give
        start.board = None if start.name is None else chosen
        return chosen

    def warnings(self) -> Iterator[str]:
        for board, starts in list(self._starts.items()):
            names = [start.name for start in list(starts.values()) if start.board]
            if len(set(names)) < len(names):
                yield (
                    f"two boards have the id {board} and one name, so only their ports tell them "
                    f"apart: name one, as with `stepwatch board {board} --name NEW`"
                )

    def _choose(self, board: str, start: _Start, others: list[_Start], there: str) -> str | None:
        names = {
            one: known(self._journal, one).name
            for one in self._journal.note_names("about ")
            if own_id(one) == board
        }
        if any(other.last < start.first + OVERLAP_S for other in others if other.board):
            return None  # that may be this board, before a restart
        if start.name is None:
            return None if others or names.keys() - {board} else board
        taken = {other.board for other in others}
        free = sorted(names.keys() - taken, key=lambda one: one != there)
        if namesakes := [one for one in free if names[one] == start.name]:
            return namesakes[0]
        if free and start.last < start.first + QUIET_S:
            return None  # whoever has that name may yet be heard
        if free and (len(names) == 1 or free[0] == there):  # it has been renamed
            return free[0]
        return next(one for one in twin_ids(board) if one not in taken and one not in names)
