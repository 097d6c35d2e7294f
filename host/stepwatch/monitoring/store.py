"""Events and the monitor's notes, in the alarm database."""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import astuple, fields, replace
from pathlib import Path
from typing import Any

from stepwatch.errors import StepwatchError
from stepwatch.monitoring.events import Event
from stepwatch.monitoring.schema import open_to_read, open_to_write

# Whichever of an alarm and its `settled` event comes second, the alarm ends with the final level.
_SETTLE = """
UPDATE events SET "after" = (SELECT "after" FROM events WHERE alarm = :id)
WHERE id = :id AND EXISTS (SELECT 1 FROM events WHERE alarm = :id)
"""
_COLUMNS = ", ".join(f'"{column.name}"' for column in fields(Event))
_INSERT = (
    f"INSERT OR IGNORE INTO events (number, {_COLUMNS}) VALUES (?{', ?' * len(fields(Event))})"
)


class Store:
    """Notes are JSON by name. Those named `boot BOARD` and `mqtt` have tables of their own."""

    def __init__(self, path: str | Path) -> None:
        self._database = open_to_write(path)

    def close(self) -> None:
        self._database.close()

    def copy_to(self, path: Path) -> None:
        with closing(sqlite3.connect(path)) as copy:
            self._database.backup(copy)

    def write(self, events: Iterable[tuple[int, Event]], notes: Mapping[str, Any]) -> None:
        """Commit numbered events and changed notes together."""
        run = self._database.execute
        with self._database:
            for number, event in events:
                run(_INSERT, (number, *astuple(event)))
                run(_SETTLE, {"id": event.alarm or event.id})
            for name, value in notes.items():
                if name == "mqtt":
                    run("DELETE FROM mqtt")
                    run("INSERT INTO mqtt VALUES (?, ?)", value)
                elif name.startswith("boot "):
                    run("INSERT OR REPLACE INTO boards VALUES (?, ?, ?)", (name[5:], *value))
                else:
                    run("INSERT OR REPLACE INTO notes VALUES (?, ?)", (name, json.dumps(value)))

    def notes(self) -> dict[str, Any]:
        run = self._database.execute
        notes = {name: json.loads(value) for name, value in run("SELECT name, value FROM notes")}
        notes |= {f"boot {row[0]}": list(row[1:]) for row in run("SELECT * FROM boards")}
        mqtt = run("SELECT monitor, delivered FROM mqtt").fetchone()
        return notes | ({"mqtt": list(mqtt)} if mqtt else {})

    def last_number(self) -> int:
        """Rows that a user has deleted count too, so that no number comes twice."""
        query = "SELECT coalesce(max(seq), 0) FROM sqlite_sequence WHERE name = 'events'"
        return self._database.execute(query).fetchone()[0]

    def after(self, number: int, most: int) -> list[tuple[int, Event]]:
        query = "SELECT * FROM events WHERE number > ? ORDER BY number LIMIT ?"
        return [(row[0], _event(row)) for row in self._database.execute(query, (number, most))]

    def find(self, name: str) -> Event | None:
        rows = self._database.execute("SELECT * FROM events WHERE id = ?", (name,))
        return next(map(_event, rows), None)

    def latest(self, *kinds: str) -> dict[tuple[str, str | None], Event]:
        """Return the last event of these kinds, for each board and channel."""
        marks = ", ".join("?" * len(kinds))
        latest = f"SELECT max(number) FROM events WHERE event IN ({marks}) GROUP BY board, channel"
        rows = self._database.execute(f"SELECT * FROM events WHERE number IN ({latest})", kinds)
        return {(event.board, event.channel): event for event in map(_event, rows)}


def _event(row: tuple[Any, ...]) -> Event:
    """Read a row of any version: later ones only add columns."""
    event = Event(*row[1:])
    kind = event.kind or ("level" if event.event == "alarm" else None)
    return replace(event, kind=kind, while_off=bool(event.while_off) or None)


def stored_events(database: str | Path = "stepwatch.db", *, since: str = "") -> Iterator[Event]:
    """Yield the stored events in order of time, from the ISO time `since` (in UTC) on."""
    # The news of the two kinds that are left out is in their alarms.
    query = "SELECT * FROM events WHERE time >= ? AND event NOT IN ('settled', 'incident')"
    with closing(open_to_read(database)) as connection:
        try:
            yield from map(_event, connection.execute(f"{query} ORDER BY time, number", (since,)))
        except sqlite3.Error as error:
            raise StepwatchError(
                f"cannot read {database} ({error}): restore a copy of it"
            ) from None
