"""How another process asks the running monitor, which holds the port, to flash a profile."""

import sqlite3
import time
from pathlib import Path

from stepwatch.database.schema import changing, reading
from stepwatch.errors import StepwatchError

_ANSWER_S = 15  # an older request is never taken: whoever made it has gone
_FLASH_S = 900


def ask_to_flash(path: str | Path, board: str, profile: str) -> list[str]:
    """Wait until the monitor has done it, and return the warnings."""
    asked = time.time()
    with changing(path) as connection:
        connection.execute("DELETE FROM requests WHERE time < ?", (asked - _FLASH_S,))
        insert = "INSERT INTO requests VALUES (NULL, ?, ?, ?, 'asked', '')"
        number = connection.execute(insert, (asked, board, profile)).lastrowid
    with reading(path) as connection:
        state, words = "asked", ""
        while state in ("asked", "taken"):
            if time.time() > asked + (_ANSWER_S + 2 if state == "asked" else _FLASH_S - 5):
                raise StepwatchError("the monitor does not answer: restart it, and try again")
            time.sleep(0.2)
            query = "SELECT state, words FROM requests WHERE number = ?"
            [(state, words)] = connection.execute(query, (number,))
    if state == "failed":
        raise StepwatchError(words)
    return words.splitlines()


def take_requests(connection: sqlite3.Connection) -> list[tuple[int, str, str]]:
    """Return the number, board and profile of each new request."""
    query = "SELECT number, board, profile FROM requests WHERE state = 'asked' AND time > ?"
    found = connection.execute(query, (time.time() - _ANSWER_S,)).fetchall()
    for number, *_ in found:
        answer(connection, number, "taken")
    return found


def answer(connection: sqlite3.Connection, number: int, state: str, words: str = "") -> None:
    with connection:
        query = "UPDATE requests SET state = ?, words = ? WHERE number = ?"
        connection.execute(query, (state, words, number))


def drop_unfinished(connection: sqlite3.Connection) -> None:
    for [number] in connection.execute(
        "SELECT number FROM requests WHERE state = 'taken'"
    ).fetchall():
        answer(connection, number, "failed", "the monitor stopped as it flashed: try again")
