"""Give one board's readings and events to the board that takes its place."""

import sqlite3

from stepwatch.database.history import scores_of
from stepwatch.units import HOUR_S

_OF_THE_HARDWARE = ("reset", "overflow", "silent", "back")
_MERGE_HOURS = """
INSERT INTO hours SELECT :old, hour, low, high, total, count FROM hours
WHERE series = :new AND hour >= :hour ON CONFLICT (series, hour) DO UPDATE SET
low = min(low, excluded.low), high = max(high, excluded.high),
total = total + excluded.total, count = count + excluded.count
"""
_COUNT_BYTES = """
UPDATE series SET bytes = (
    SELECT coalesce(sum(length(data)), 0) FROM readings WHERE readings.series = series.series
) WHERE series IN (:old, :new)
"""


def pass_history(connection: sqlite3.Connection, old: str, new: str) -> None:
    """Call it within a transaction. A second call finds nothing left to do."""
    execute = connection.execute
    passed = f"UPDATE events SET board = ? WHERE board = ? AND event NOT IN {_OF_THE_HARDWARE}"
    execute(passed, (new, old))
    for giver, taker in ((old, new), (scores_of(old), scores_of(new))):
        both = """
            SELECT old.series, new.series FROM series AS old JOIN series AS new USING (channel)
            WHERE old.board = ? AND new.board = ?
        """
        for pair in execute(both, (giver, taker)).fetchall():
            _join(connection, *pair)
        execute("UPDATE series SET board = ? WHERE board = ?", (taker, giver))


def _join(connection: sqlite3.Connection, old: int, new: int) -> None:
    """What the new board read while the old one lived was of another place, and stays apart."""
    execute = connection.execute
    [[end]] = execute("SELECT coalesce(max(stop), 0) FROM readings WHERE series = ?", (old,))
    given = {"old": old, "new": new, "end": end, "hour": end // HOUR_S}
    execute("UPDATE readings SET series = :old WHERE series = :new AND start > :end", given)
    execute(_MERGE_HOURS, given)
    execute("DELETE FROM hours WHERE series = :new AND hour >= :hour", given)
    execute(_COUNT_BYTES, given)
    execute("UPDATE series SET board = board || ' earlier ' || series WHERE series = :new", given)
