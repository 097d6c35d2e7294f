"""Keep the database's picture of each board true, and put its names on the board's events."""

import contextlib
import sqlite3
import time
from collections.abc import Sequence
from dataclasses import asdict, replace

from stepwatch.database.boards import KnownBoard, KnownChannel, muted_until
from stepwatch.database.events import Event
from stepwatch.link.clock import iso_time
from stepwatch.link.frames import Frame, command
from stepwatch.monitoring.fleet import board_problems
from stepwatch.monitoring.journal import Journal
from stepwatch.monitoring.reader import Reader

_VALUES_EVERY_S = 60  # the rest is written as it changes
_LONGEST_PROFILE = 1 << 18


def known(journal: Journal, board: str) -> KnownBoard:
    note = journal.note(f"about {board}")
    return KnownBoard.from_note(note) if note else KnownBoard(board)


def picture(journal: Journal, reader: Reader) -> KnownBoard:
    """Return the board on a port: as it is heard, and for the rest as it last was."""
    status, port = reader.status, reader.connection.port
    board = known(journal, status.board or journal.note(f"port {port}", port))
    board.port, board.problems = port, board_problems(reader)
    board.is_heard = bool(status.board) and not reader.silent
    channels = dict(status.channels)
    if status.channel_count:
        board.name, board.rate_hz, board._profile = status.name, status.rate_hz, status.profile
        earlier = board.channels
        board.channels = {} if len(channels) >= status.channel_count else dict(earlier)
        for name, now in sorted(channels.items()):
            has_scale = now.scale is not None or now.state == "learning"
            if now.score is None and name in earlier:  # a faulty sensor does not tell
                has_scale |= earlier[name]._has_scale
            board.channels[name] = KnownChannel(
                now.unit, now.state, now.error, now.value, _has_scale=has_scale
            )
    return board


class Directory:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._parts: dict[Reader, tuple[str, bytes]] = {}  # of a profile: its hash and start
        self._told: dict[str, object] = {}
        self._next_look = self._next_values = 0.0

    def hear(self, reader: Reader, frame: Frame) -> None:
        status = reader.status
        if frame.kind == "level" and frame.fields.get("channel") == max(status.channels, default=0):
            self._note(reader, with_values=False)
        if frame.kind in ("beat", "profile") and status.profile not in ("", "none"):
            self._fetch_profile(reader, frame)

    def update(self, readers: Sequence[Reader]) -> None:
        now = time.monotonic()
        if now >= self._next_look:
            with_values = now >= self._next_values
            self._next_look = now + 5
            self._next_values = now + _VALUES_EVERY_S if with_values else self._next_values
            for reader in readers:
                self._note(reader, with_values)

    def labelled(self, event: Event) -> Event:
        board = known(self._journal, event.board)
        channel = board.channels.get(event.channel or "", KnownChannel())
        muted = None
        with contextlib.suppress(sqlite3.Error):  # then it had better be heard
            muted = muted_until(self._journal.store.connection, event.board, event.channel)
        return replace(
            event,
            board_name=board.name or None,
            unit=channel.unit or None,
            muted=bool(muted) or None,
        )

    def _note(self, reader: Reader, with_values: bool) -> None:
        board = picture(self._journal, reader)
        if not board.channels:
            return
        steady = replace(
            board, time="", channels={n: replace(c, value=None) for n, c in board.channels.items()}
        )
        if with_values or steady != self._told.get(board.board):
            self._told[board.board] = steady
            board.time = iso_time(time.time()) if board.is_heard else board.time
            self._journal.set_note(f"about {board.board}", asdict(board))

    def _fetch_profile(self, reader: Reader, frame: Frame) -> None:
        """Ask for one part after another. Each heartbeat makes up for a lost line."""
        hashed, note = reader.status.profile, f"profile {frame.board}"
        if self._journal.note(note, [None])[0] == hashed:
            return
        of, text = self._parts.get(reader, (hashed, b""))
        text = text if of == hashed else b""
        if frame.kind == "profile":
            try:
                part = bytes.fromhex(frame.fields["bytes"])
            except (KeyError, ValueError):
                return
            if frame.sequence != len(text):
                return
            if not part or len(text) > _LONGEST_PROFILE:
                self._journal.set_note(note, [hashed, text.decode(errors="replace")])
                self._parts.pop(reader, None)
                return
            text += part
        self._parts[reader] = hashed, text
        reader.send(command("profile", frame.boot, len(text)))
