"""A list of events, a page at a time."""

import sqlite3
from bisect import bisect_left
from dataclasses import dataclass

from flask import request

from stepwatch.database.events import Event
from stepwatch.database.store import listed_events

PAGE = 50
_MOST_PAGES = 10**9


@dataclass(frozen=True)
class Listing:
    events: list[Event]
    page: int
    has_older: bool


def listing(connection: sqlite3.Connection, where: str, *values: object) -> Listing:
    """Return the page that was asked for, or the last if there are fewer."""

    def on(page: int, most: int) -> list[Event]:
        query = f"{where} ORDER BY time DESC, number DESC LIMIT ? OFFSET ?"
        return [*listed_events(connection, query, *values, most, page * PAGE)]

    page = min(max(request.args.get("page", 0, type=int), 0), _MOST_PAGES)
    if not on(page, 1):
        page = max(bisect_left(range(page), True, key=lambda at: not on(at, 1)) - 1, 0)
    events = on(page, PAGE + 1)
    return Listing(events[:PAGE], page, len(events) > PAGE)
