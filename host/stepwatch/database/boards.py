"""What the database knows of each board, and how a user's words pick one."""

import json
import os
import sqlite3
import time
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from stepwatch.database.requests import has_monitor
from stepwatch.database.schema import has_history, reading
from stepwatch.errors import StepwatchError
from stepwatch.link.clock import iso_time
from stepwatch.link.frames import own_id
from stepwatch.link.status import BoardStatus
from stepwatch.text import natural_order
from stepwatch.times import brief, timestamp

NOTED_EVERY_S = 60  # by a monitor, of each board that it hears
_STALE_S = 3 * NOTED_EVERY_S


@dataclass
class KnownChannel:
    unit: str = ""
    state: str = ""
    error: str = ""
    value: float | None = None
    muted_until: str | None = None
    _has_scale: bool = False  # as a calibrated or learning detector has, and a limit has not
    title: str = ""  # to show in place of its name


@dataclass
class KnownBoard:
    board: str
    name: str = ""
    port: str = ""
    rate_hz: float | None = None
    time: str = ""  # when all this was last true
    is_heard: bool = False
    problems: list[str] = field(default_factory=list)
    channels: dict[str, KnownChannel] = field(default_factory=dict)
    _profile: str = "none"  # its hash
    _tells_setup: bool = True  # as firmware does from 0.3.0 on
    _shares_name: bool = False  # with another board, as `mark_namesakes` last found

    @classmethod
    def from_note(cls, note: dict[str, Any]) -> "KnownBoard":
        channels = {name: KnownChannel(**known) for name, known in note["channels"].items()}
        return replace(cls(**note), channels=channels)

    def hear(self, status: BoardStatus) -> None:
        """Take in what the board says. What it has not said yet stays as it was."""
        channels, earlier = dict(status.channels), self.channels
        if not status.channel_count:
            return
        self.name, self.rate_hz, self._profile = status.name, status.rate_hz, status.profile
        self._tells_setup = bool(status.setup)
        self.channels = {} if len(channels) >= status.channel_count else dict(earlier)
        for name, now in sorted(channels.items()):
            has_scale = now.scale is not None or now.state == "learning"
            if now.score is None and name in earlier:  # a faulty sensor does not tell
                has_scale |= earlier[name]._has_scale
            self.channels[name] = KnownChannel(
                now.unit, now.state, now.error, now.value, _has_scale=has_scale, title=now.title
            )

    def __str__(self) -> str:
        return f"{self.name} ({self.board})" if self._shares_name else self.name or self.board

    def labels(self) -> set[str]:
        """Return all that a user may call it."""
        return {self.board, self.name or self.board, str(self)}

    def is_called(self, name: str) -> bool:
        return name.casefold() in map(str.casefold, self.labels())

    def is_on(self, port: str) -> bool:
        return os.path.realpath(self.port) == os.path.realpath(port)

    def whereabouts(self) -> str:
        heard = f"last heard {brief(self.time)}" if self.time else "expected"
        return f"{self.board} was {heard} on {self.port}"


def mark_namesakes(boards: Sequence[KnownBoard]) -> None:
    counts = Counter(board.name for board in boards)
    for board in boards:
        board._shares_name = bool(board.name) and counts[board.name] > 1


def which_is_which(boards: Sequence[KnownBoard]) -> str:
    """Return a sentence to add about those that share a name, if any do."""
    told = "; ".join(board.whereabouts() for board in boards if board._shares_name)
    return told and f". Boards that share a name go by their ids: {told}"


def twins_of(boards: Iterable[KnownBoard], board: str) -> list[KnownBoard]:
    """Return those that have its id, as clones do. It may be among them."""
    return [one for one in boards if own_id(one.board) == own_id(board)]


def known_as(boards: Iterable[KnownBoard], board: str, port: str, names: Sequence[str]) -> str:
    """Return the id that a board on a port has here, or "" if it may be a clone that is new.

    As in a monitor, it goes by its `names`, the surest first, and then by its port.
    """

    def signs(known: KnownBoard) -> list[bool]:
        return [*map(known.is_called, names), known.is_on(port), known.name in names]

    likeliest = max(twins_of(boards, board), key=signs, default=None)
    return likeliest.board if likeliest and any(signs(likeliest)) else ""


def known_boards(connection: sqlite3.Connection) -> list[KnownBoard]:
    if not has_history(connection):
        return []
    notes = connection.execute("SELECT value FROM notes WHERE name GLOB 'about *'")
    boards = [KnownBoard.from_note(json.loads(note)) for [note] in notes]
    for board in boards:
        for name, channel in board.channels.items():
            channel.muted_until = muted_until(connection, board.board, name)
    mark_namesakes(boards)
    return sorted(boards, key=lambda board: natural_order(str(board)))


def status(database: str | Path = "stepwatch.db") -> list[KnownBoard]:
    """Return each board and its channels, as a monitor last saw them."""
    with reading(database) as connection:
        return [as_of_now(board, database) for board in known_boards(connection)]


def as_of_now(board: KnownBoard, database: str | Path) -> KnownBoard:
    """A monitor that has died or hangs could not note that it hears the board no more."""
    problem = None
    if not has_monitor(database):
        problem = "no monitor is running, so nobody is told of alarms: start `stepwatch monitor`"
    elif board.is_heard and time.time() - timestamp(board.time) > _STALE_S:
        problem = "the monitor has stored nothing for minutes: check its disk, or restart it"
    if board.is_heard and not problem:
        return board
    channels = {
        name: replace(one, state="not heard", error="") for name, one in board.channels.items()
    }
    problems = [problem] if problem else board.problems
    return replace(board, is_heard=False, problems=problems, channels=channels)


def muted_until(connection: sqlite3.Connection, board: str, channel: str | None) -> str | None:
    query = "SELECT max(until) FROM mutes WHERE board = ? AND channel = ? AND until > ?"
    return connection.execute(query, (board, channel or "", iso_time(time.time()))).fetchone()[0]


def stored_profile(connection: sqlite3.Connection, board: KnownBoard) -> str | None:
    """Return the text of the profile that the board runs, if it has sent it."""
    query = "SELECT value FROM notes WHERE name = ?"
    for [note] in connection.execute(query, (f"profile {board.board}",)):
        hashed, text = json.loads(note)
        return text if hashed == board._profile else None
    return None


def find_board(
    connection: sqlite3.Connection, wanted: str | None, how: str = "with --board"
) -> KnownBoard:
    """Pick by name or id. The only board needs neither."""
    boards = heard_boards(connection)
    found = [board for board in boards if wanted is None or wanted in board.labels()]
    if len(found) != 1:
        choices = ", ".join(map(_unique, found or boards))
        cause = "there are several boards" if found else f"there is no board {wanted!r}"
        raise StepwatchError(f"{cause}: choose one {how} from {choices}{which_is_which(found)}")
    return found[0]


def find_channel(connection: sqlite3.Connection, wanted: str) -> tuple[KnownBoard, str | None]:
    """Pick BOARD/CHANNEL, a channel that only one board has, or a whole board."""
    boards = heard_boards(connection)
    found: list[tuple[KnownBoard, str | None]] = [
        (board, channel)
        for board in boards
        for channel in board.channels
        if wanted in (channel, *(f"{label}/{channel}" for label in board.labels()))
    ]
    found += ((board, None) for board in boards if wanted in board.labels())
    if len(found) != 1:
        every = found or [(board, channel) for board in boards for channel in board.channels]
        choices = [f"{_unique(board)}/{name}" if name else board.board for board, name in every]
        cause = f"several things are called {wanted!r}" if found else f"there is no {wanted!r}"
        which = which_is_which([board for board, _ in found])
        raise StepwatchError(f"{cause}: choose from {', '.join(choices[:20])}{which}")
    return found[0]


def heard_boards(connection: sqlite3.Connection) -> list[KnownBoard]:
    if not (boards := known_boards(connection)):
        raise StepwatchError("the database knows of no board yet: run `stepwatch monitor` first")
    return boards


def _unique(board: KnownBoard) -> str:
    return board.board if board._shares_name else str(board)
