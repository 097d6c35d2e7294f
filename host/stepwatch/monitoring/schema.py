"""Open the alarm database, and bring it to the present version. docs/formats.md describes it."""

import sqlite3
from itertools import chain
from pathlib import Path

from stepwatch.errors import StepwatchError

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
# Each takes the database one version on.
_MIGRATIONS = (
    (
        "ALTER TABLE events ADD COLUMN kind TEXT",
        'ALTER TABLE events ADD COLUMN "before" REAL',
        'ALTER TABLE events ADD COLUMN "after" REAL',
        "ALTER TABLE events ADD COLUMN alarm TEXT",
        "ALTER TABLE events ADD COLUMN channels TEXT",
        "ALTER TABLE events ADD COLUMN while_off INTEGER",
        "CREATE TABLE notes (name TEXT PRIMARY KEY, value TEXT NOT NULL)",
        "UPDATE events SET kind = 'level' WHERE event = 'alarm'",
        "CREATE INDEX settled ON events (alarm) WHERE alarm IS NOT NULL",
    ),
)
_VERSION = 1 + len(_MIGRATIONS)


def unusable(path: str | Path, error: sqlite3.Error) -> StepwatchError:
    return StepwatchError(
        f"cannot use {path} ({error}): check its folder, close what holds it, "
        "or choose another --database"
    )


def open_to_write(path: str | Path) -> sqlite3.Connection:
    return _opened(path, "mode=rwc")


def open_to_read(path: str | Path) -> sqlite3.Connection:
    """It is left at its version, for the monitor that may hold it."""
    if not Path(path).exists():
        raise StepwatchError(f"there is no {path}: `stepwatch monitor` makes it; or use --database")
    try:
        return _opened(path, "mode=ro")
    except StepwatchError:
        # SQLite must make its shared files beside the database, which another user may not. While
        # they are absent, nothing has it open.
        if Path(f"{Path(path).resolve()}-wal").exists():
            raise
        return _opened(path, "immutable=1")


def _opened(path: str | Path, how: str) -> sqlite3.Connection:
    try:
        database = sqlite3.connect(f"{Path(path).resolve().as_uri()}?{how}", timeout=5, uri=True)
        try:
            _prepare(database, path, writes=how == "mode=rwc")
        except BaseException:
            database.close()
            raise
    except sqlite3.Error as error:
        raise unusable(path, error) from None
    return database


def _prepare(database: sqlite3.Connection, path: str | Path, writes: bool) -> None:
    run = database.execute
    if writes and not run("SELECT 1 FROM sqlite_master").fetchall():
        run("PRAGMA journal_mode = WAL")  # so that a reader never holds up an alarm
        database.executescript(_SCHEMA)
    if run("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise StepwatchError(f"{path} is not an alarm database: choose another --database")
    if (version := run("PRAGMA user_version").fetchone()[0]) > _VERSION:
        raise StepwatchError(f"{path} is from a newer stepwatch: update this one")
    run("PRAGMA synchronous = FULL")  # an acknowledged alarm must outlive a power cut
    run("PRAGMA cache_size = -200")  # KB; only the latest pages are used again
    if writes and version < _VERSION:
        with database:
            run("BEGIN IMMEDIATE")
            for statement in chain(*_MIGRATIONS[version - 1 :]):
                run(statement)
            run(f"PRAGMA user_version = {_VERSION}")
    run("PRAGMA busy_timeout = 500")
