"""Write each channel's readings, within a retention and a size.

Readings are stored in runs, each evenly spaced and within one hour. Every hour also gets a summary,
which outlasts its readings when the size is reached.
"""

import sqlite3
import zlib
from dataclasses import dataclass

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.units import HOUR_S

_MOST_HOURS = 1e9  # which SQLite can count
_WHOLE_IN_SINGLE = 1 << 24  # a meter's total would lose its last digits past this
_ADD_TO_HOUR = """
INSERT INTO hours VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (series, hour) DO UPDATE SET
low = min(low, excluded.low), high = max(high, excluded.high),
total = total + excluded.total, count = count + excluded.count
"""


@dataclass(frozen=True)
class Run:
    start: float  # the times of its first and last reading
    stop: float
    rate_hz: float
    values: Floats

    def times(self) -> Floats:
        return np.linspace(self.start, self.stop, len(self.values))


def pack(values: Floats) -> bytes:
    """The first bytes of all the values come first, and so on, since those compress well."""
    width = 8 if np.abs(values[np.isfinite(values)]).max(initial=0) >= _WHOLE_IN_SINGLE else 4
    return zlib.compress(values.astype(f"<f{width}").view(np.uint8).reshape(-1, width).T.tobytes())


def unpack(data: bytes, count: int) -> Floats:
    planes = np.frombuffer(zlib.decompress(data), np.uint8).reshape(-1, count)
    return np.frombuffer(planes.T.tobytes(), f"<f{len(planes)}").astype(float)


def write_run(
    connection: sqlite3.Connection, board: str, channel: str, run: Run, written: int = 0
) -> None:
    """Store a run, in place of the first `written` readings of it."""
    execute, key = connection.execute, (board, channel)
    execute("INSERT OR IGNORE INTO series (board, channel) VALUES (?, ?)", key)
    [series] = execute("SELECT series FROM series WHERE board = ? AND channel = ?", key).fetchone()
    execute("DELETE FROM readings WHERE series = ? AND start = ?", (series, run.start))
    row = series, run.start, run.stop, run.rate_hz, len(run.values), pack(run.values)
    execute("INSERT INTO readings VALUES (?, ?, ?, ?, ?, ?)", row)
    _add_to_hour(connection, series, run.start, run.stop, run.values[written:])


def scores_of(board: str) -> str:
    """Return what stands for a board in the series of its channels' scores. No id has a space."""
    return f"{board} scores"


def last_run(connection: sqlite3.Connection) -> int:
    return connection.execute("SELECT coalesce(max(rowid), 0) FROM readings").fetchone()[0]


def move_runs(connection: sqlite3.Connection, after: int, last: int, by_s: float) -> None:
    """Move in time the runs that were written between two calls of `last_run`."""
    execute, hours = connection.execute, set()
    query = "SELECT rowid, series, start, stop FROM readings WHERE rowid > ? AND rowid <= ?"
    # The foremost goes first, so that none lands on one that has yet to move.
    runs = execute(f"{query} ORDER BY start * ? DESC", (after, last, by_s)).fetchall()
    for row, series, start, stop in runs:
        moved = start + by_s, stop + by_s
        execute("UPDATE OR REPLACE readings SET start = ?, stop = ? WHERE rowid = ?", (*moved, row))
        hours |= {(series, _hour(start, stop)), (series, _hour(*moved))}
    near = (
        "SELECT start, stop, data, count FROM readings WHERE series = ? AND start BETWEEN ? AND ?"
    )
    for series, hour in hours:  # which other runs may share
        execute("DELETE FROM hours WHERE series = ? AND hour = ?", (series, hour))
        span = (hour - 1) * HOUR_S, (hour + 1) * HOUR_S
        for start, stop, data, count in execute(near, (series, *span)).fetchall():
            if _hour(start, stop) == hour:
                _add_to_hour(connection, series, start, stop, unpack(data, count))


def start_of_latest(connection: sqlite3.Connection, length_s: float) -> float:
    """Return since when there is this much history, not counting the hours that have none."""
    query = "SELECT DISTINCT hour FROM hours ORDER BY hour DESC LIMIT 1 OFFSET ?"
    found = connection.execute(query, (int(min(length_s / HOUR_S, _MOST_HOURS)),)).fetchone()
    return found[0] * HOUR_S if found else 0


def _hour(start: float, stop: float) -> float:
    return (start + stop) // 2 // HOUR_S


def _add_to_hour(
    connection: sqlite3.Connection, series: int, start: float, stop: float, new: Floats
) -> None:
    if len(new := new[np.abs(new) < 1e300]):
        summary = new.min(), new.max(), new.sum(), len(new)
        connection.execute(_ADD_TO_HOUR, (series, _hour(start, stop), *summary))


def usable_bytes(size_mb: float) -> float:
    """Leave a margin for what is added between two prunings."""
    return 0.97e6 * size_mb - 50e3


def used_bytes(connection: sqlite3.Connection) -> int:
    pages, free, size = (
        connection.execute(f"PRAGMA {name}").fetchone()[0]
        for name in ("page_count", "freelist_count", "page_size")
    )
    return (pages - free) * size


def prune(connection: sqlite3.Connection, oldest: float, most_bytes: float) -> None:
    """Drop what is too old, and then the oldest of whichever channel holds most, until it fits."""
    execute, every = connection.execute, "series IN (SELECT series FROM series)"  # uses the keys
    execute(f"DELETE FROM readings WHERE {every} AND start < ?", (oldest,))
    execute(f"DELETE FROM hours WHERE {every} AND hour < ?", (oldest // HOUR_S,))
    largest = "SELECT series FROM series ORDER BY bytes DESC LIMIT 1"
    run = f"SELECT rowid FROM readings WHERE series = ({largest}) ORDER BY start LIMIT 1"
    first = "SELECT min((SELECT min(hour) FROM hours WHERE series = s.series)) FROM series AS s"
    while used_bytes(connection) > most_bytes and (
        execute(f"DELETE FROM readings WHERE rowid = ({run})").rowcount
        or execute(f"DELETE FROM hours WHERE {every} AND hour < ({first}) + 24").rowcount
    ):
        pass
