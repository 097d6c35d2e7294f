"""How another process asks something of the running monitor, which holds the ports."""

import json
import sqlite3
import time
from contextlib import closing
from pathlib import Path
from typing import Any

from stepwatch.database.schema import changing, reading, sqlite_uri
from stepwatch.errors import StepwatchError

_ANSWER_S = 15  # an older request is never taken: whoever made it has gone
_WORK_S = 900  # which may take a flash
_POLL_S = 0.1
_CHECK_EVERY_S = 4  # that the monitor is still there
_STOPPED = (
    "the monitor stopped meanwhile. The board runs its old setup or the new one: "
    "`stepwatch board` shows which"
)


def has_monitor(path: str | Path) -> bool:
    """It only reads the monitor's lock, so any user may ask, and many at once."""
    lock = sqlite_uri(Path(f"{Path(path).resolve()}.lock"), "mode=ro")
    try:
        with closing(sqlite3.connect(lock, timeout=0, uri=True)) as connection:
            connection.execute("PRAGMA schema_version")
    except sqlite3.Error as error:
        return error.sqlite_errorcode == sqlite3.SQLITE_BUSY and Path(path).exists()
    return False


def ask_monitor(path: str | Path, board: str, wish: dict[str, Any]) -> list[str]:
    """Wait until the monitor has done it, and return the warnings."""
    now, asked = time.time(), time.monotonic()
    with changing(path) as connection:
        connection.execute("DELETE FROM requests WHERE time < ?", (now - _WORK_S,))
        # A monitor of 0.2.0 would take an 'asked' row for a profile.
        insert = "INSERT INTO requests VALUES (NULL, ?, ?, ?, 'wished', '')"
        number = connection.execute(insert, (now, board, json.dumps(wish))).lastrowid
    with reading(path) as connection:
        state, words, checked, is_gone = "wished", "", asked, False
        while state in ("wished", "taken"):
            if is_gone:
                raise StepwatchError(_STOPPED)
            if time.monotonic() > asked + (_ANSWER_S + 2 if state == "wished" else _WORK_S - 5):
                raise StepwatchError("the monitor does not answer: restart it, and try again")
            time.sleep(_POLL_S)
            if time.monotonic() > checked + _CHECK_EVERY_S:
                checked, is_gone = time.monotonic(), not has_monitor(path)
            query = "SELECT state, words FROM requests WHERE number = ?"
            [(state, words)] = connection.execute(query, (number,))
    if state == "failed":
        raise StepwatchError(words)
    return words.splitlines()


def take_requests(connection: sqlite3.Connection) -> list[tuple[int, str, dict[str, Any]]]:
    """Return the number, board and wish of each new request."""
    query = "SELECT number, board, profile FROM requests WHERE state = 'wished' AND time > ?"
    found = connection.execute(query, (time.time() - _ANSWER_S,)).fetchall()
    for number, *_ in found:
        answer(connection, number, "taken")
    return [(number, board, json.loads(wish)) for number, board, wish in found]


def answer(connection: sqlite3.Connection, number: int, state: str, words: str = "") -> None:
    with connection:
        query = "UPDATE requests SET state = ?, words = ? WHERE number = ?"
        connection.execute(query, (state, words, number))


def drop_unfinished(connection: sqlite3.Connection) -> None:
    """Those who asked an earlier monitor may have been told that it stopped."""
    query = "SELECT number FROM requests WHERE state IN ('wished', 'taken')"
    for [number] in connection.execute(query).fetchall():
        answer(connection, number, "failed", _STOPPED)
