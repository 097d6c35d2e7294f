"""The alarm database. docs/formats.md describes it."""

import secrets
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import astuple, fields, replace
from itertools import chain
from pathlib import Path

from stepwatch.errors import StepwatchError
from stepwatch.monitoring.events import Event

_APPLICATION_ID = 0x53745761  # "StWa"
_SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS events (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    event TEXT NOT NULL, id TEXT NOT NULL UNIQUE, time TEXT NOT NULL, board TEXT NOT NULL,
    channel TEXT, shift REAL, value REAL, change_time TEXT, fault TEXT, lost INTEGER
);
CREATE TABLE IF NOT EXISTS boards (
    board TEXT PRIMARY KEY, boot TEXT NOT NULL, lost INTEGER NOT NULL
);
CREATE TABLE IF NOT EXISTS mqtt (monitor TEXT NOT NULL, delivered INTEGER NOT NULL);
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = 1;
COMMIT;
"""
# Each takes the database one version on, in one transaction.
_MIGRATIONS = (
    (
        "ALTER TABLE events ADD COLUMN kind TEXT",
        'ALTER TABLE events ADD COLUMN "before" REAL',
        'ALTER TABLE events ADD COLUMN "after" REAL',
        "ALTER TABLE events ADD COLUMN alarm TEXT",
        "ALTER TABLE events ADD COLUMN channels TEXT",
        "UPDATE events SET kind = 'level' WHERE event = 'alarm'",
        "CREATE INDEX settled ON events (alarm) WHERE alarm IS NOT NULL",
    ),
)
_VERSION = 1 + len(_MIGRATIONS)
# Whichever of an alarm and its `settled` event comes second, the alarm ends with the final level.
_SETTLE = """
UPDATE events SET "after" = (SELECT "after" FROM events WHERE alarm = :id)
WHERE id = :id AND EXISTS (SELECT 1 FROM events WHERE alarm = :id)
"""
_COLUMNS = ", ".join(f'"{column.name}"' for column in fields(Event))
_INSERT = (
    f"INSERT OR IGNORE INTO events ({_COLUMNS}) VALUES ({', '.join('?' * len(fields(Event)))})"
)


def unusable(path: str | Path, error: sqlite3.Error) -> StepwatchError:
    return StepwatchError(
        f"cannot use {path} ({error}): check its folder, close what holds it, "
        "or choose another --database"
    )


class Store:
    def __init__(self, path: str | Path, *, create: bool) -> None:
        if not create and not Path(path).exists():
            raise StepwatchError(
                f"there is no {path}: `stepwatch monitor` makes it; or use --database"
            )
        try:
            self._database = sqlite3.connect(Path(path).resolve(), timeout=5)
            try:
                self._prepare(path, create)
            except BaseException:
                self.close()
                raise
        except sqlite3.Error as error:
            raise unusable(path, error) from None

    def _prepare(self, path: str | Path, create: bool) -> None:
        run = self._database.execute
        if create and not run("SELECT 1 FROM sqlite_master").fetchall():
            run("PRAGMA journal_mode = WAL")  # so that a reader never holds up an alarm
            self._database.executescript(_SCHEMA)
        if run("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
            raise StepwatchError(f"{path} is not an alarm database: choose another --database")
        if run("PRAGMA user_version").fetchone()[0] > _VERSION:
            raise StepwatchError(f"{path} is from a newer stepwatch: update this one")
        run("PRAGMA synchronous = FULL")  # an acknowledged alarm must outlive a power cut
        run("PRAGMA cache_size = -200")  # KB; only the latest pages are used again
        if create:  # a reader leaves an older database as it is, for the monitor that may hold it
            self._migrate()
        run("PRAGMA busy_timeout = 500")

    def _migrate(self) -> None:
        run = self._database.execute
        while run("PRAGMA user_version").fetchone()[0] < _VERSION:
            with self._database:
                run("BEGIN IMMEDIATE")
                version = run("PRAGMA user_version").fetchone()[0]  # another may have done it
                for statement in chain(*_MIGRATIONS[version - 1 : version]):
                    run(statement)
                run(f"PRAGMA user_version = {min(version + 1, _VERSION)}")

    def close(self) -> None:
        self._database.close()

    def add(self, events: Sequence[Event], boards: dict[str, tuple[str, int]]) -> list[Event]:
        """Commit events, and each board's boot and lost count. Return the events that were new."""
        run = self._database.execute
        with self._database:
            for board, state in boards.items():
                run("INSERT OR REPLACE INTO boards VALUES (?, ?, ?)", (board, *state))
            new = [event for event in events if run(_INSERT, astuple(event)).rowcount]
            self._database.executemany(_SETTLE, ({"id": event.alarm or event.id} for event in new))
            return new

    def boards(self) -> dict[str, tuple[str, int]]:
        rows = self._database.execute("SELECT board, boot, lost FROM boards")
        return {board: (boot, lost) for board, boot, lost in rows}

    def events(self, since: str = "") -> Iterator[Event]:
        """Yield all but the events whose news is in their alarms."""
        query = (
            "SELECT * FROM events WHERE time >= ? AND event NOT IN ('settled', 'incident') "
            "ORDER BY time, number"
        )
        for row in self._database.execute(query, (since,)):
            event = Event(*row[1:])
            yield replace(event, kind=event.kind or "level") if event.event == "alarm" else event

    def after(self, number: int, most: int) -> list[tuple[int, Event]]:
        query = f"SELECT number, {_COLUMNS} FROM events WHERE number > ? ORDER BY number LIMIT ?"
        return [(row[0], Event(*row[1:])) for row in self._database.execute(query, (number, most))]

    def find(self, name: str) -> Event | None:
        query = f"SELECT {_COLUMNS} FROM events WHERE id = ?"
        return next((Event(*row) for row in self._database.execute(query, (name,))), None)

    def delivery(self) -> tuple[str, int]:
        """Return this monitor's MQTT identity, and the number of the last event delivered."""
        with self._database:  # what was stored before MQTT was first used is not news
            self._database.execute(
                "INSERT INTO mqtt SELECT ?, (SELECT coalesce(max(number), 0) FROM events) "
                "WHERE NOT EXISTS (SELECT 1 FROM mqtt)",
                (secrets.token_hex(6),),
            )
        return self._database.execute("SELECT monitor, delivered FROM mqtt").fetchone()

    def mark_delivered(self, number: int) -> None:
        with self._database:
            self._database.execute("UPDATE mqtt SET delivered = ?", (number,))

    def last_alarms(self) -> dict[tuple[str, str | None], Event]:
        latest = "SELECT max(number) FROM events WHERE event = 'alarm' GROUP BY board, channel"
        rows = self._database.execute(f"SELECT {_COLUMNS} FROM events WHERE number IN ({latest})")
        return {(event.board, event.channel): event for event in (Event(*row) for row in rows)}


def stored_events(database: str | Path = "stepwatch.db", *, since: str = "") -> Iterator[Event]:
    """Yield the stored events in order of time, from the ISO time `since` (in UTC) on."""
    with closing(Store(database, create=False)) as store:
        try:
            yield from store.events(since)
        except sqlite3.Error as error:
            raise StepwatchError(
                f"cannot read {database} ({error}): restore a copy of it"
            ) from None
