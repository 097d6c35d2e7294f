"""Write each channel's readings, within a retention and a size.

Readings are stored in runs, each evenly spaced and within one hour. Every hour also gets a summary,
which outlasts its readings when the size is reached.
"""

import sqlite3
import zlib
from dataclasses import dataclass

import numpy as np

from stepwatch.arrays import Floats

HOUR_S = 3600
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
    new = run.values[written:]
    if len(new := new[np.abs(new) < 1e300]):
        hour = (run.start + run.stop) // 2 // HOUR_S
        execute(_ADD_TO_HOUR, (series, hour, new.min(), new.max(), new.sum(), len(new)))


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
