"""What a person says of alarms: true or false, or not now."""

import math
import sqlite3
import time
from pathlib import Path

from stepwatch.database.boards import find_channel
from stepwatch.database.events import Event
from stepwatch.database.schema import changing, has_history, reading
from stepwatch.database.store import select_events
from stepwatch.errors import StepwatchError
from stepwatch.link.clock import iso_time
from stepwatch.link.trace import Trace

LONGEST_NOTE = 1000


def find_alarm(connection: sqlite3.Connection, alarm: int | str) -> Event:
    """Pick by number or id."""
    column = "number" if str(alarm).isdecimal() else "id"
    for event in select_events(connection, f"event = 'alarm' AND {column} = ?", str(alarm)):
        return event
    raise StepwatchError(f"there is no alarm {alarm}: `stepwatch alarms` lists their numbers")


def find_trace(connection: sqlite3.Connection, alarm: Event) -> Trace | None:
    if not has_history(connection):
        return None
    row = connection.execute("SELECT * FROM traces WHERE alarm = ?", (alarm.id,)).fetchone()
    return Trace(*row[1:]) if row else None


def stored_trace(database: str | Path, alarm: int | str) -> Trace | None:
    """Return the readings that the board kept round an alarm, if it sent any."""
    with reading(database) as connection:
        return find_trace(connection, find_alarm(connection, alarm))


def judge(
    database: str | Path, alarm: int | str, verdict: bool | None, note: str | None = None
) -> Event:
    """Mark an alarm true or false, or take the mark off. Without a note, its old one stays."""
    if verdict not in (True, False, None):
        raise StepwatchError("a verdict is True, False or None")
    if note and len(note) > LONGEST_NOTE:
        raise StepwatchError(f"a note takes up to {LONGEST_NOTE:,} characters: shorten it")
    word = None if verdict is None else "true" if verdict else "false"
    note = note and note.encode(errors="replace").decode()
    with changing(database) as connection:
        connection.execute(
            "UPDATE events SET verdict = ?, note = nullif(coalesce(?, note), '') WHERE id = ?",
            (word, note, find_alarm(connection, alarm).id),
        )
        return find_alarm(connection, alarm)


def mute(database: str | Path, name: str, duration_s: float) -> str | None:
    """Mute a channel or a board, and return until when. 0 ends the muting."""
    if not 0 <= duration_s < math.inf:
        raise StepwatchError("give a time to mute for, such as 2h")
    until = iso_time(time.time() + duration_s)
    with changing(database) as connection:
        board, channel = find_channel(connection, name)
        names = [channel] if channel else ["", *board.channels]  # "" is the board's own events
        rows = [(board.board, one, until) for one in names]
        connection.executemany("INSERT OR REPLACE INTO mutes VALUES (?, ?, ?)", rows)
    return until if duration_s else None
