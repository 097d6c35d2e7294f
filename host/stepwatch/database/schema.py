"""Open the alarm database, and bring it to the present version. docs/formats.md describes it."""

import os
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from itertools import chain
from pathlib import Path, PurePath

from stepwatch.database.foreign import APPLICATION_ID, Foreign, identify
from stepwatch.errors import DiskFullError, StepwatchError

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
PRAGMA application_id = {APPLICATION_ID};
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
    (
        *(
            f"ALTER TABLE events ADD COLUMN {column} TEXT"
            for column in ("board_name", "unit", "error", "verdict", "note")
        ),
        "ALTER TABLE events ADD COLUMN muted INTEGER",
        "CREATE INDEX by_time ON events (time)",
        "CREATE INDEX by_channel ON events (board, channel, time)",
        """CREATE TABLE traces (
            alarm TEXT PRIMARY KEY, "of" TEXT, every REAL, ago REAL,
            low REAL, high REAL, points BLOB
        )""",
        "CREATE TABLE mutes (board TEXT, channel TEXT, until TEXT, PRIMARY KEY (board, channel))",
        """CREATE TABLE requests (
            number INTEGER PRIMARY KEY AUTOINCREMENT,
            time REAL, board TEXT, profile TEXT, state TEXT, words TEXT
        )""",
        """CREATE TABLE series (
            series INTEGER PRIMARY KEY, board TEXT, channel TEXT, bytes INTEGER DEFAULT 0,
            UNIQUE (board, channel)
        )""",
        """CREATE TABLE readings (
            series INTEGER, start REAL, stop REAL, rate REAL, count INTEGER, data BLOB,
            PRIMARY KEY (series, start)
        )""",
        """CREATE TABLE hours (
            series INTEGER, hour INTEGER, low REAL, high REAL, total REAL, count INTEGER,
            PRIMARY KEY (series, hour)
        ) WITHOUT ROWID""",
        *(
            f"""CREATE TRIGGER count_{action} AFTER {action} ON readings BEGIN
                UPDATE series SET bytes = bytes {sign} length({row}.data)
                WHERE series = {row}.series;
            END"""
            for action, sign, row in (("insert", "+", "new"), ("delete", "-", "old"))
        ),
    ),
)
_VERSION = 1 + len(_MIGRATIONS)
_OURS = "--database names the file that `stepwatch monitor` makes for itself"
_NO_ROOM = ("SQLITE_FULL", "SQLITE_IOERR_SHMOPEN", "SQLITE_IOERR_SHMSIZE", "SQLITE_IOERR_WRITE")
_OF_A_MONITOR = ("sqlite_sequence", "events", "boards", "mqtt", "notes", "mutes")  # tables


def unusable(path: str | Path, error: sqlite3.Error) -> StepwatchError:
    cause = getattr(error, "sqlite_errorname", "")
    if cause in _NO_ROOM or (cause == "SQLITE_CANTOPEN" and _takes_no_new_file(Path(path).parent)):
        return DiskFullError(f"cannot write to {path}, since the disk is full: free some of it")
    return StepwatchError(
        f"cannot use {path} ({error}): check its folder and permissions, close what holds it, "
        "or choose another --database"
    )


def _takes_no_new_file(folder: Path) -> bool:
    with suppress(OSError, AttributeError):  # Windows has no statvfs
        disk = os.statvfs(folder)
        return bool((disk.f_blocks and not disk.f_bavail) or (disk.f_files and not disk.f_favail))
    return False


def open_to_write(path: str | Path) -> sqlite3.Connection:
    return _opened(path, "mode=rwc")


def stand_in(path: str | Path) -> sqlite3.Connection:
    """For a full disk: in memory, at the present version, all but the history. It takes no more."""
    copy = _blank()
    with reading(path) as connection, copy:
        tables = {name for [name] in connection.execute("SELECT name FROM sqlite_master")}
        for table in filter(tables.__contains__, _OF_A_MONITOR):
            rows = connection.execute(f"SELECT * FROM {table}")
            columns = ", ".join(f'"{column[0]}"' for column in rows.description)
            marks = ", ".join("?" * len(rows.description))
            copy.executemany(f"INSERT INTO {table} ({columns}) VALUES ({marks})", rows)
    copy.execute("PRAGMA query_only = ON")
    return copy


def _blank() -> sqlite3.Connection:
    database = sqlite3.connect(":memory:")
    _prepare(database, "", writes=True)
    return database


def is_database(log: str | Path) -> bool:
    """Tell whether a log is a monitor's database, and refuse another program's."""
    try:
        foreign = _look_at(log)
    except sqlite3.Error:
        return False
    if foreign:
        raise StepwatchError(
            f"{log} is {foreign.what}. To use its readings, {foreign.cure}, and give that file"
        )
    return True


def refuse_foreign(path: str | Path) -> None:
    with suppress(sqlite3.Error):  # whoever opens it tells of that
        if foreign := _look_at(path):
            raise StepwatchError(
                f"{path} is {foreign.what}, and was left as it is. {_OURS}: give another name. "
                f"To use its readings, {foreign.cure}, and give that file to detect or calibrate"
            )


def _look_at(path: str | Path) -> Foreign | None:
    """Change nothing. SQLite must do the looking: closing it by other means drops its locks."""
    if not (Path(path).is_file() and Path(path).stat().st_size >= 512):  # a pipe is read only once
        raise sqlite3.DatabaseError("file is not a database")

    def look(how: str) -> Foreign | None:
        with closing(sqlite3.connect(sqlite_uri(Path(path).resolve(), how), uri=True)) as database:
            return identify(database)

    foreign = look("immutable=1")  # which makes no file beside it, but overlooks its latest tables
    if not foreign and Path(f"{Path(path).resolve()}-wal").exists():
        with suppress(sqlite3.Error):
            return look("mode=ro")
    return foreign


def has_history(connection: sqlite3.Connection) -> bool:
    return bool(connection.execute("PRAGMA user_version").fetchone()[0] >= 3)


@contextmanager
def reading(path: str | Path) -> Iterator[sqlite3.Connection]:
    with closing(_open_to_read(path)) as connection:
        try:
            yield connection
        except (sqlite3.Error, zlib.error) as error:
            raise StepwatchError(f"cannot read {path} ({error}): restore a copy of it") from None


@contextmanager
def changing(path: str | Path) -> Iterator[sqlite3.Connection]:
    """Make one transaction, beside a monitor that may be running."""
    with reading(path) as connection:
        is_current = has_history(connection)
    if not is_current:
        if not (held := lock(path)):
            raise StepwatchError(f"an older monitor is using {path}: restart it, and try again")
        with closing(held):
            open_to_write(path).close()
    with closing(open_to_write(path)) as connection:
        try:
            connection.execute("PRAGMA busy_timeout = 10000")
            with connection:
                yield connection
        except sqlite3.Error as error:
            raise unusable(path, error) from None


def lock(path: str | Path, wait_s: float = 1) -> sqlite3.Connection | None:
    """Take the place of the database's one monitor, if it is free, until the result is closed.

    SQLite's own locks work on every system, and end with the process that holds them.
    """
    refuse_foreign(path)
    try:
        held = sqlite3.connect(f"{Path(path).resolve()}.lock", timeout=wait_s, isolation_level=None)
    except sqlite3.Error as error:
        raise unusable(path, error) from None
    try:
        held.execute("PRAGMA journal_mode = OFF")
        held.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        held.close()
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise unusable(path, error) from None
        return None
    return held


def _open_to_read(path: str | Path) -> sqlite3.Connection:
    """It is left at its version, for the monitor that may hold it."""
    if not Path(path).exists():
        raise StepwatchError(f"there is no {path}: `stepwatch monitor` makes it; or use --database")
    try:
        return _opened(path, "mode=ro")
    except StepwatchError as error:
        if isinstance(error, DiskFullError) and Path(f"{Path(path).resolve()}-shm").exists():
            return _opened(path, "mode=ro&readonly_shm=1")  # which keeps its index in memory
        # SQLite must make its shared files beside the database, which another user may not. While
        # they are absent, nothing has it open.
        if Path(f"{Path(path).resolve()}-wal").exists():
            raise
        return _opened(path, "immutable=1")


def sqlite_uri(path: PurePath, how: str) -> str:
    """SQLite refuses a server as a URI's host, and takes it as the start of the path.

    A mapped drive resolves to its share.
    """
    rest = path.as_uri().removeprefix("file://")
    return f"file://{rest if rest.startswith('/') else '//' + rest}?{how}"


def _opened(path: str | Path, how: str) -> sqlite3.Connection:
    refuse_foreign(path)
    try:
        database = sqlite3.connect(sqlite_uri(Path(path).resolve(), how), timeout=5, uri=True)
        try:
            writes = how == "mode=rwc"
            is_empty = not database.execute("SELECT 1 FROM sqlite_master").fetchall()
            if is_empty and not writes and Path(f"{Path(path).resolve()}.lock").exists():
                database.close()
                return _blank()  # its monitor has found no room to begin it
            _prepare(database, path, writes)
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
    if run("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        raise StepwatchError(f"{path} holds nothing of stepwatch's: {_OURS}")
    if (version := run("PRAGMA user_version").fetchone()[0]) > _VERSION:
        raise StepwatchError(f"{path} is from a newer stepwatch: update this one")
    run("PRAGMA synchronous = FULL")  # an acknowledged alarm must outlive a power cut
    run("PRAGMA cache_size = -200")  # KB; only the latest pages are used again
    run("PRAGMA journal_size_limit = 4000000")
    if writes and version < _VERSION:
        with database:
            run("BEGIN IMMEDIATE")
            for statement in chain(*_MIGRATIONS[version - 1 :]):
                run(statement)
            run(f"PRAGMA user_version = {_VERSION}")
    run("PRAGMA busy_timeout = 500")
