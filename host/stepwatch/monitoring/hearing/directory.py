"""Keep the database's picture of each board true, and put its names on the board's events."""

import contextlib
import sqlite3
import time
from collections.abc import Sequence
from dataclasses import asdict, replace

from stepwatch.database.boards import NOTED_EVERY_S, KnownBoard, KnownChannel
from stepwatch.database.events import Event
from stepwatch.database.setups import Snapshot, stored_snapshot
from stepwatch.database.store import title_note
from stepwatch.database.verdicts import is_muted
from stepwatch.errors import StepwatchError
from stepwatch.link.clock import iso_time
from stepwatch.link.frames import Frame, checksum, command
from stepwatch.link.setups import LONGEST_FILE
from stepwatch.monitoring.hearing.fleet import board_problems
from stepwatch.monitoring.hearing.reader import Reader
from stepwatch.monitoring.journal import Journal
from stepwatch.monitoring.limits import Limits
from stepwatch.workflows.describe import sight_warnings


def known(journal: Journal, board: str) -> KnownBoard:
    note = journal.note(f"about {board}")
    return KnownBoard.from_note(note) if note else KnownBoard(board)


def picture(journal: Journal, reader: Reader) -> KnownBoard:
    """Return the board on a port: as it is heard, and for the rest as it last was."""
    status, port = reader.status, reader.connection.port
    board = known(journal, status.board or journal.note(f"port {port}", port))
    board.port, board.problems = port, board_problems(reader)
    board.is_heard = bool(status.board) and not reader.silent
    board.hear(status)
    return board


def _steady(board: KnownBoard) -> KnownBoard:
    channels = {name: replace(one, value=None) for name, one in board.channels.items()}
    return replace(board, time="", channels=channels)


class Directory:
    def __init__(self, journal: Journal) -> None:
        self._journal, self._limits = journal, Limits(journal)
        self._parts: dict[tuple[Reader, str], tuple[str, bytes]] = {}  # each file's id and start
        self._judged: dict[Reader, object] = {}  # on what each one's sight last was
        self._next_check = self._values_noted = 0.0
        for board in journal.note_names("about "):  # whatever the last monitor heard
            journal.set_note(f"about {board}", journal.note(f"about {board}") | {"is_heard": False})

    def hear(self, reader: Reader, frame: Frame) -> list[Event]:
        status = reader.status
        if frame.kind == "level" and frame.fields.get("channel") == max(status.channels, default=0):
            self._note(reader, with_values=False)
        for kind, name in (("setup", status.setup), ("profile", status.profile)):
            if frame.kind in ("beat", kind) and name not in ("", "none"):
                self._fetch(reader, frame, kind, name)
        if frame.kind == "beat" and status.setup in ("", "none"):
            self._journal.set_note(f"setup {frame.board}", None)
        return self._limits.hear(frame)

    def update(self, readers: Sequence[Reader]) -> None:
        now = time.monotonic()
        if now >= self._next_check:
            # By the wall clock, which others tell its age by. The rest is written as it changes.
            with_values = abs(time.time() - self._values_noted) >= NOTED_EVERY_S
            self._next_check = now + 5
            self._values_noted = time.time() if with_values else self._values_noted
            for reader in readers:
                self._note(reader, with_values)
                self._judge_sight(reader, with_values)

    def labelled(self, event: Event) -> Event:
        board = known(self._journal, event.board)
        channel = board.channels.get(event.channel or "", KnownChannel())
        muted = False
        with contextlib.suppress(sqlite3.Error):  # then it had better be heard
            muted = is_muted(self._journal.store.connection, event)
        return replace(
            self._limits.named(event),
            board_name=board.name or None,
            unit=channel.unit or None,
            muted=muted or None,
            title=channel.title or None,
        )

    def _judge_sight(self, reader: Reader, is_due: bool) -> None:
        """It reads weeks of history, so only now and then, or when its setup has changed."""
        status, connection = reader.status, self._journal.store.connection
        with contextlib.suppress(sqlite3.Error, StepwatchError):  # it is only advice
            snapshot = stored_snapshot(connection, known(self._journal, status.board))
            basis = snapshot.setup_file, snapshot.profile_file
            if is_due or basis != self._judged.get(reader):
                self._judged[reader] = basis
                snapshot.sights = Snapshot.of(status, "").sights
                reader.sight_warnings = [*sight_warnings(connection, snapshot)]

    def _note(self, reader: Reader, with_values: bool) -> None:
        board = picture(self._journal, reader)
        if not board.channels:
            return
        if with_values or _steady(board) != _steady(known(self._journal, board.board)):
            board.time = iso_time(time.time()) if board.is_heard else board.time
            self._journal.set_note(f"about {board.board}", asdict(board))
            for name, channel in board.channels.items():
                self._journal.set_note(title_note(board.board, name), channel.title or None)
            if board.is_heard and len(reader.status.channels) >= reader.status.channel_count > 0:
                note = f"sights {board.board}"
                self._journal.set_note(note, Snapshot.of(reader.status, "").notes()[note])

    def _fetch(self, reader: Reader, frame: Frame, kind: str, name: str) -> None:
        """Ask for one part of a file after another. Each heartbeat makes up for a lost line."""
        note = f"{kind} {frame.board}"
        if self._journal.note(note, [None])[0] == name:
            return
        of, text = self._parts.get((reader, kind), (name, b""))
        text = text if of == name else b""
        if frame.kind == kind:
            try:
                part = bytes.fromhex(frame.fields["bytes"])
            except (KeyError, ValueError):
                return
            if frame.sequence != len(text):
                return
            if not part or len(text) > LONGEST_FILE:
                if kind == "profile" or checksum(text) == name:  # else it changed on the way
                    self._journal.set_note(note, [name, text.decode(errors="replace")])
                self._parts.pop((reader, kind), None)
                return
            text += part
        self._parts[reader, kind] = name, text
        reader.send(command(kind, frame.boot, len(text)))
