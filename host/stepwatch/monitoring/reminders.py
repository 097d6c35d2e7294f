"""Tell a trouble that has outlasted a mute: a fault, a limit still passed, or a silent board."""

import contextlib
import sqlite3
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

from stepwatch.database.events import Event
from stepwatch.database.store import select_events
from stepwatch.link.clock import iso_time
from stepwatch.monitoring.hearing.reader import Reader
from stepwatch.monitoring.journal import Journal
from ustepwatch._wire import FAULTS

_CHECK_EVERY_S = 1
# By a channel's state, the events that begin and end it.
_EVENTS = {
    "silent": "event IN ('silent', 'back')",
    "beyond": "event IN ('alarm', 'cleared') AND kind IN ('limit', 'counter')",
    **{fault: "event IN ('fault', 'recovered')" for fault in FAULTS if fault},
}


class Reminders:
    """A reminder is an event of its own, dated after the mute. So it comes only once."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._next_check = 0.0

    def due(self, readers: Sequence[Reader]) -> list[Event]:
        if time.monotonic() >= self._next_check:
            self._next_check = time.monotonic() + _CHECK_EVERY_S
            with contextlib.suppress(sqlite3.Error):  # the journal tells of that
                return [event for reader in readers for event in self._of_board(reader)]
        return []

    def _of_board(self, reader: Reader) -> Iterator[Event]:
        status, port = reader.status, reader.connection.port
        if reader.silent:
            yield from self._outlasting(self._journal.note(f"port {port}", port), None, "silent")
        elif not status.waiting:  # or the trouble's own event may be on its way
            for name, channel in status.channels.items():
                if channel.state in _EVENTS:
                    yield from self._outlasting(status.board, name, channel.state, channel.value)

    def _outlasting(
        self, board: str, channel: str | None, state: str, value: float | None = None
    ) -> Iterator[Event]:
        connection, now = self._journal.store.connection, iso_time(time.time())
        ended = "SELECT until FROM mutes WHERE board = ? AND channel = ? AND until <= ?"
        latest = f"board = ? AND channel IS ? AND {_EVENTS[state]} ORDER BY time DESC LIMIT 1"
        for [until] in connection.execute(ended, (board, channel or "", now)).fetchall():
            for first in [*select_events(connection, latest, board, channel)]:
                if first.event in ("silent", "alarm", "fault") and first.time < until:
                    yield _again(first, f"{board}-{channel or ''}-{state}-{until}", now, value)


def _again(first: Event, name: str, now: str, value: float | None) -> Event:
    again = replace(first, id=name, time=now, change_time=first.change_time or first.time)
    again = replace(again, while_off=None, verdict=None, note=None, muted=None)
    return replace(again, before=None, after=value, value=value) if first.kind == "limit" else again
