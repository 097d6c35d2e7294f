"""One fall past a limit raises two alarms, for the step and for the limit. To people it is one."""

import sqlite3

from stepwatch.database.events import OF_A_LEVEL, Event
from stepwatch.database.store import listed_events

SAME_MOVE_S = 3  # by which two detectors may differ on when a move began


def _shifted(time: str, by: str) -> str:
    return f"strftime('%Y-%m-%dT%H:%M:%fZ', {time}, '{by}')"


# A move is over by the next of its kind, which also keeps the search short among many alarms.
_LATEST_END = f"""coalesce((
    SELECT time FROM events WHERE board = step.board AND channel = step.channel
    AND event = 'alarm' AND kind = step.kind
    AND time > step.time AND time < {_shifted("step.time", "+1 day")} ORDER BY time LIMIT 1
), {_shifted("step.time", "+1 day")})"""
# The limit was passed after the step began, and before it had settled. A reminder has no `before`.
_ONE_MOVE = f"""
step.event = 'alarm' AND step.kind IN {OF_A_LEVEL}
AND passing.event = 'alarm' AND passing.kind = 'limit' AND passing.before IS NOT NULL
AND passing.board = step.board AND passing.channel = step.channel
AND (passing.shift > 0) = (step.shift > 0) AND passing.muted IS step.muted
AND passing.time >= {_shifted("coalesce(step.change_time, step.time)", f"-{SAME_MOVE_S} seconds")}
AND passing.time < {_LATEST_END}
AND (
    coalesce(passing.change_time, passing.time) <= {_shifted("step.time", f"{SAME_MOVE_S} seconds")}
    OR NOT EXISTS (SELECT 1 FROM events WHERE alarm = step.id AND number < passing.number)
)
AND NOT EXISTS (
    SELECT 1 FROM events WHERE board = step.board AND channel = step.channel AND event = 'cleared'
    AND time BETWEEN min(step.time, passing.time) AND max(step.time, passing.time)
)
"""
# A condition on a row of `events`: no limit's alarm stands for it.
STANDS_ALONE = f"""NOT EXISTS (
    SELECT 1 FROM events AS step, events AS passing
    WHERE step.number = events.number AND {_ONE_MOVE}
)"""


def same_move(connection: sqlite3.Connection, alarm: Event) -> list[Event]:
    """Return the other alarms that this one's move raised."""
    own, other = ("passing", "step") if alarm.kind == "limit" else ("step", "passing")
    others = f"""
        SELECT {other}.number FROM events AS step, events AS passing
        WHERE {own}.number = ? AND {_ONE_MOVE}
    """
    return [*listed_events(connection, f"number IN ({others})", alarm.number)]
