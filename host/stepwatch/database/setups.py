"""What the database's notes hold of a board's setup, and how they let go of a board."""

import json
import sqlite3
import time
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from stepwatch.database.boards import KnownBoard, stored_profile
from stepwatch.link.clock import iso_time
from stepwatch.link.frames import checksum
from stepwatch.link.status import BoardStatus
from stepwatch.sight import Sight

_OF_A_BOARD = ("about", "boot", "channels", "lost", "profile", "setup", "sights", "since", "steps")


@dataclass
class Snapshot:
    """A board and what it runs. The files are empty if it has not told them."""

    board: KnownBoard
    sights: dict[str, Sight] = field(default_factory=dict)  # each channel's, as it tells
    setup_file: bytes = b""
    profile_file: bytes = b""

    @classmethod
    def of(cls, status: BoardStatus, port: str) -> "Snapshot":
        board = KnownBoard(status.board, port=port, time=iso_time(time.time()), is_heard=True)
        board.hear(status)
        return cls(board, {name: one.sight for name, one in status.channels.items()})

    def notes(self) -> dict[str, Any]:
        board = self.board.board
        notes: dict[str, Any] = {f"about {board}": asdict(self.board)}
        notes[f"sights {board}"] = {name: asdict(sight) for name, sight in self.sights.items()}
        for kind, text, name in (
            ("setup", self.setup_file, checksum(self.setup_file)),
            ("profile", self.profile_file, self.board._profile),
        ):
            notes |= {f"{kind} {board}": [name, text.decode(errors="replace")]} if text else {}
        return notes


def stored_snapshot(connection: sqlite3.Connection, board: KnownBoard) -> Snapshot:
    def note(kind: str, default: Any) -> Any:
        query = "SELECT value FROM notes WHERE name = ?"
        row = connection.execute(query, (f"{kind} {board.board}",)).fetchone()
        return json.loads(row[0]) if row else default

    _, setup = note("setup", ("", ""))
    profile = stored_profile(connection, board) or ""
    sights = {name: Sight(step) for name, step in note("steps", {}).items()}  # as 0.3.0 kept them
    sights |= {name: Sight(**fields) for name, fields in note("sights", {}).items()}
    return Snapshot(board, sights, setup.encode(), profile.encode())


def forgetting(notes: Mapping[str, Any], board: str) -> dict[str, Any]:
    """Return the notes to change, with None for those that go. Events and history stay."""
    ports = [name for name, there in notes.items() if name.startswith("port ") and there == board]
    changes: dict[str, Any] = dict.fromkeys([*ports, *(f"{kind} {board}" for kind in _OF_A_BOARD)])
    changes["ports"] = [port for port in notes.get("ports", ()) if f"port {port}" not in ports]
    # A monitor that is still given one of these listens there, but expects nothing.
    changes |= {f"vacant {name.removeprefix('port ')}": True for name in ports}
    if "mqtt" in notes and f"about {board}" in notes:
        # So the broker has retained messages, which a monitor must take back
        changes["forgotten"] = [*notes.get("forgotten", ()), notes[f"about {board}"]]
    return changes
