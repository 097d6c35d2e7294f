"""Events and the monitor's notes, in the alarm database."""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import astuple, fields, replace
from pathlib import Path
from typing import Any

from stepwatch.database.boards import KnownBoard, known_boards
from stepwatch.database.events import Event
from stepwatch.database.schema import has_history, open_to_write, reading, stand_in
from stepwatch.link.trace import Trace
from stepwatch.moves import move_to

_SETTLED = """
SELECT settled."after", own.before, own.shift, own.kind
FROM events AS own JOIN events AS settled ON settled.alarm = own.id WHERE own.id = ?
"""
_LASTING = 0.5  # of an alarm's shift. A level that settles short of that has come back
LIMIT_NOTE = "limit "  # and an alarm's id. That field has no column
_LOOKED_UP = ("limit", "back_to", "title")
_COLUMNS = [column.name for column in fields(Event) if column.name not in _LOOKED_UP]
_INSERT = "INSERT OR IGNORE INTO events ({}) VALUES ({})".format(
    ", ".join(f'"{name}"' for name in _COLUMNS), ", ".join(f":{name}" for name in _COLUMNS)
)


class Store:
    """Notes are JSON by name. Those named `boot BOARD` and `mqtt` have tables of their own."""

    def __init__(self, path: str | Path, is_stand_in: bool = False) -> None:
        self.is_stand_in = is_stand_in
        self.connection = stand_in(path) if is_stand_in else open_to_write(path)

    def close(self) -> None:
        self.connection.close()

    def copy_to(self, path: Path) -> None:
        with closing(sqlite3.connect(path)) as copy:
            self.connection.backup(copy)

    def write(
        self, events: Iterable[Event], traces: Mapping[str, Trace], notes: Mapping[str, Any]
    ) -> None:
        """Commit numbered events, traces by their alarm's id, and changed notes together."""
        run = self.connection.execute
        with self.connection:
            for alarm, trace in traces.items():
                run(
                    "INSERT OR IGNORE INTO traces VALUES (?, ?, ?, ?, ?, ?, ?)",
                    (alarm, *astuple(trace)),
                )
            for event in events:
                run(_INSERT, vars(event))
                _settle(self.connection, event.alarm or event.id)
            write_notes(self.connection, notes)

    def notes(self) -> dict[str, Any]:
        return read_notes(self.connection)

    def last_number(self) -> int:
        """Rows that a user has deleted count too, so that no number comes twice."""
        query = "SELECT coalesce(max(seq), 0) FROM sqlite_sequence WHERE name = 'events'"
        return self.connection.execute(query).fetchone()[0]

    def after(self, number: int, most: int) -> list[Event]:
        return [*select_events(self.connection, "number > ? ORDER BY number LIMIT ?", number, most)]

    def find(self, name: str) -> Event | None:
        return next(select_events(self.connection, "id = ?", name), None)

    def latest(self, *kinds: str) -> dict[tuple[str, str | None], Event]:
        """Return the last event of these kinds, for each board and channel."""
        marks = ", ".join("?" * len(kinds))
        latest = f"SELECT max(number) FROM events WHERE event IN ({marks}) GROUP BY board, channel"
        events = select_events(self.connection, f"number IN ({latest})", *kinds)
        return {(event.board, event.channel): event for event in events}


def read_notes(connection: sqlite3.Connection) -> dict[str, Any]:
    run = connection.execute
    rows = run("SELECT name, value FROM notes WHERE name NOT GLOB ?", (f"{LIMIT_NOTE}*",))
    notes = {name: json.loads(value) for name, value in rows}
    notes |= {f"boot {row[0]}": list(row[1:]) for row in run("SELECT * FROM boards")}
    mqtt = run("SELECT monitor, delivered FROM mqtt").fetchone()
    return notes | ({"mqtt": list(mqtt)} if mqtt else {})


def read_note(connection: sqlite3.Connection, name: str, default: Any = None) -> Any:
    row = connection.execute("SELECT value FROM notes WHERE name = ?", (name,)).fetchone()
    return json.loads(row[0]) if row else default


def write_notes(connection: sqlite3.Connection, notes: Mapping[str, Any]) -> None:
    """None removes a note."""
    run = connection.execute
    for name, value in notes.items():
        if name == "mqtt":
            run("DELETE FROM mqtt")
            run("INSERT INTO mqtt VALUES (?, ?)", value)
        elif name.startswith("boot "):
            run("DELETE FROM boards WHERE board = ?", (board := name.removeprefix("boot "),))
            if value is not None:
                run("INSERT INTO boards VALUES (?, ?, ?)", (board, *value))
        elif value is None:
            run("DELETE FROM notes WHERE name = ?", (name,))
        else:
            run("INSERT OR REPLACE INTO notes VALUES (?, ?)", (name, json.dumps(value)))


def _settle(connection: sqlite3.Connection, alarm: str) -> None:
    """Whichever of an alarm and its `settled` event comes second, a move that lasts ends whole."""
    if (row := connection.execute(_SETTLED, (alarm,)).fetchone()) and None not in row:
        after, before, shift, kind = row
        if (move := move_to(after, before, shift, kind)) * shift >= _LASTING * shift * shift:
            update = 'UPDATE events SET "after" = ?, shift = ? WHERE id = ?'
            connection.execute(update, (after, move, alarm))


def title_note(board: str, channel: str | None) -> str:
    """Its note is the name that a channel is shown by today, so its old events get that too."""
    return f"title {board} {channel or ''}"


def select_events(connection: sqlite3.Connection, where: str, *values: object) -> Iterator[Event]:
    """Read rows of any version: later ones only add columns."""
    has_limits = has_history(connection)
    for number, *row in connection.execute(f"SELECT * FROM events WHERE {where}", values):
        event = Event(*row, number=number)
        kind = event.kind or ("level" if event.event == "alarm" else None)
        while_off, muted = (bool(flag) or None for flag in (event.while_off, event.muted))
        is_alarm = has_limits and event.event == "alarm"
        limit = read_note(connection, LIMIT_NOTE + event.id) if is_alarm else None
        settled = connection.execute(_SETTLED, (event.id,)).fetchone() if is_alarm else None
        if settled and settled[0] != event.after:
            event = replace(event, back_to=settled[0])
        title = (
            read_note(connection, title_note(event.board, event.channel)) if has_limits else None
        )
        yield replace(event, kind=kind, while_off=while_off, muted=muted, limit=limit, title=title)


def listed_events(connection: sqlite3.Connection, where: str, *values: object) -> Iterator[Event]:
    """Yield events as people see them listed."""
    boards = known_boards(connection)
    return told_apart(boards, _named_events(connection, boards, where, *values))


def told_apart(boards: Iterable[KnownBoard], events: Iterable[Event]) -> Iterator[Event]:
    """Boards that share a name get their ids. That is for people: programs get both as fields."""
    namesakes = {one.board: str(one) for one in boards if one._shares_name}
    return (replace(one, board_name=namesakes.get(one.board, one.board_name)) for one in events)


def _named_events(
    connection: sqlite3.Connection, boards: Iterable[KnownBoard], where: str, *values: object
) -> Iterator[Event]:
    """One from before its board was named gets the name."""
    names = {board.board: board.name or None for board in boards}
    # The news of the two kinds that are left out is in their alarms.
    where = f"event NOT IN ('settled', 'incident') AND {where}"
    for event in select_events(connection, where, *values):
        yield replace(event, board_name=event.board_name or names.get(event.board))


def stored_events(database: str | Path = "stepwatch.db", *, since: str = "") -> Iterator[Event]:
    """Yield the stored events in order of time, from the ISO time `since` (in UTC) on."""
    with reading(database) as connection:
        where = "time >= ? ORDER BY time, number"
        yield from _named_events(connection, known_boards(connection), where, since)
