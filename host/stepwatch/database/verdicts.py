"""What a person says of alarms: true or false, or not now."""

import json
import math
import sqlite3
import time
from pathlib import Path

from stepwatch.database.boards import find_channel, muted_until
from stepwatch.database.events import Event
from stepwatch.database.moves import STANDS_ALONE
from stepwatch.database.schema import changing, has_history, reading
from stepwatch.database.store import listed_events, read_note, select_events, write_notes
from stepwatch.errors import StepwatchError
from stepwatch.link.clock import iso_time
from stepwatch.link.trace import Trace
from stepwatch.times import timestamp

LONGEST_NOTE = 1000
_SEEN_NOTE = "seen"  # the number up to which all were put aside unanswered
_SPANS_NOTE = "seen spans"  # the first and last numbers of later ones that were
_NEW = f"""
event = 'alarm' AND verdict IS NULL AND muted IS NULL AND number > ? AND NOT EXISTS (
    SELECT 1 FROM json_each(?) AS span
    WHERE number BETWEEN json_extract(span.value, '$[0]') AND json_extract(span.value, '$[1]')
) AND {STANDS_ALONE}
"""
_MOST_MUTES = 100  # of a channel, that are remembered for alarms which arrive late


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


def count_new(connection: sqlite3.Connection) -> int:
    """An alarm is new until it is answered or put aside. A muted one never is."""
    query = f"SELECT count(*) FROM events WHERE {_NEW}"
    return int(connection.execute(query, _seen(connection)).fetchone()[0])


def new_alarms(connection: sqlite3.Connection, most: int, after: int = 0) -> list[Event]:
    """Return them as they are listed, latest first. With `after`, go round from that alarm."""
    where = f"{_NEW} AND number != ? ORDER BY number > ?, number DESC LIMIT ?"
    return [*listed_events(connection, where, *_seen(connection), after, after, most)]


def put_aside(database: str | Path, first_number: int, last_number: int) -> None:
    with changing(database) as connection:
        seen, spans = read_note(connection, _SEEN_NOTE, 0), read_note(connection, _SPANS_NOTE, [])
        query = f"SELECT 1 FROM events WHERE {_NEW} AND number < ?"
        if connection.execute(query, (*_seen(connection), first_number)).fetchone():
            spans.append([first_number, last_number])
        else:
            seen = max(seen, last_number)
        spans = [[first, last] for first, last in spans if last > seen]
        write_notes(connection, {_SEEN_NOTE: seen, _SPANS_NOTE: spans or None})


def _seen(connection: sqlite3.Connection) -> tuple[int, str]:
    return read_note(connection, _SEEN_NOTE, 0), json.dumps(read_note(connection, _SPANS_NOTE, []))


def mute(database: str | Path, name: str, duration_s: float) -> str | None:
    """Mute a channel or a board, and return until when. 0 ends the muting."""
    if not 0 <= duration_s < math.inf:
        raise StepwatchError("give a time to mute for, such as 2h")
    now = time.time()
    until = iso_time(now + duration_s)
    with changing(database) as connection:
        board, channel = find_channel(connection, name)
        others = (one for one in board.channels if one != channel)
        is_last = not (duration_s or any(muted_until(connection, board.board, o) for o in others))
        # "" is the board's own events, which are not left muted once none of its channels is.
        for one in [channel] if channel and not is_last else ["", *board.channels]:
            _set_mute(connection, board.board, one, now, until)
    return until if duration_s else None


def _set_mute(
    connection: sqlite3.Connection, board: str, channel: str, now: float, until: str
) -> None:
    since, old_until = _latest_mute(connection, board, channel)
    if not muted_until(connection, board, channel):
        if until == iso_time(now):
            return
        if since < old_until:
            ended = [*_earlier_mutes(connection, board, channel), [since, old_until]]
            write_notes(connection, {f"mutes {board} {channel}": ended[-_MOST_MUTES:]})
        since = now
    connection.execute("INSERT OR REPLACE INTO mutes VALUES (?, ?, ?)", (board, channel, until))
    # A length stays true when the clock is set and `until` is moved.
    write_notes(connection, {f"mute {board} {channel}": timestamp(until) - since})


def is_muted(connection: sqlite3.Connection, event: Event) -> bool:
    """Go by when it happened, which may be long before it arrives."""
    whose = event.board, event.channel or ""
    latest = _latest_mute(connection, *whose)
    # Those that seem to come after the latest were dated by a clock that has since been set back.
    earlier = (mute for mute in _earlier_mutes(connection, *whose) if mute[1] <= latest[1])
    return any(since <= event.seconds() < until for since, until in (latest, *earlier))


def _earlier_mutes(connection: sqlite3.Connection, board: str, channel: str) -> list[list[float]]:
    return read_note(connection, f"mutes {board} {channel}", [])


def _latest_mute(connection: sqlite3.Connection, board: str, channel: str) -> tuple[float, float]:
    query = "SELECT until FROM mutes WHERE board = ? AND channel = ?"
    if not (row := connection.execute(query, (board, channel)).fetchone()):
        return 0, 0
    until = timestamp(row[0])
    # Release 0.2.0 noted no length. Such a mute covers whatever arrives while it lasts.
    unknown_s = until if until > time.time() else 0
    return until - read_note(connection, f"mute {board} {channel}", unknown_s), until
