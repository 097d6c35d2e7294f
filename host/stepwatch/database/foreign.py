"""Say whose SQLite file it is, if it is not ours, and how to get readings out of it."""

import sqlite3
from typing import NamedTuple

from stepwatch.text import printable

APPLICATION_ID = 0x53745761  # "StWa"
_MOST_TABLES = 4  # that are named
_LONGEST_NAME = 40
_EXPORT = 'export them with `sqlite3 -readonly -header -csv FILE "{}" > log.csv`'


class Foreign(NamedTuple):
    what: str
    cure: str  # for those who want its readings


_KNOWN = {  # by tables that every version has
    ("states", "recorder_runs"): Foreign(
        "Home Assistant's database", "download them from its History panel as CSV"
    ),
    ("DeviceStatus", "Temperature"): Foreign(
        "Domoticz's database",
        _EXPORT.format("SELECT Date, Temperature FROM Temperature WHERE DeviceRowID = IDX"),
    ),
    ("archive", "archive_day__metadata"): Foreign(
        "weewx's database", _EXPORT.format("SELECT dateTime, outTemp FROM archive")
    ),
}


def identify(connection: sqlite3.Connection) -> Foreign | None:
    """One that is empty and unmarked is nobody's yet."""
    [[mark]] = connection.execute("PRAGMA application_id")
    if mark == APPLICATION_ID:
        return None
    query = "SELECT name FROM sqlite_master WHERE type != 'index' AND name NOT GLOB 'sqlite_*'"
    tables = [name for [name] in connection.execute(query)]
    if not (mark or tables):
        return None
    for signs, known in _KNOWN.items():
        if set(signs) <= set(tables):
            return known
    names = ", ".join(printable(name[:_LONGEST_NAME]) for name in tables[:_MOST_TABLES])
    more = f" and {len(tables) - _MOST_TABLES} more" * (len(tables) > _MOST_TABLES)
    what = f"another program's SQLite database (tables: {names or 'none'}{more})"
    return Foreign(what, _EXPORT.format("SELECT * FROM TABLE"))
