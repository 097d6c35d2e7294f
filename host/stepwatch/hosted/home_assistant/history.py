"""What Home Assistant's recorder knows of one entity: ten days of changes, and hours before."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np

from stepwatch.arrays import Floats
from stepwatch.hosted.home_assistant.client import Client, Refused
from stepwatch.hosted.home_assistant.entities import Entity, reading
from stepwatch.units import DAY_S, HOUR_S

_STATE_DAYS = 14  # of which it keeps ten by default
_STATISTICS_DAYS = 45  # after which a detector would have forgotten them
_HOUR_FIELDS = ("start", "min", "mean", "max")


@dataclass(frozen=True)
class History:
    times: Floats
    values: Floats  # each holds until the next. NaN is no reading
    hours: Floats  # before those: rows of a start, and the least, mean and greatest reading
    end: float

    def days(self) -> int:
        start = self.hours[0, 0] if len(self.hours) else self.times[0]
        return round((self.end - start) / DAY_S)


def fetch_history(client: Client, entity: Entity, now: float) -> History:
    """It is empty if Home Assistant has no recorder."""
    changes, hours = np.empty((0, 2)), np.empty((0, len(_HOUR_FIELDS)))
    try:
        for days_ago in range(_STATE_DAYS):  # a day at a time, which spares its memory
            if not len(day := _changes(client, entity, now - days_ago * DAY_S)):
                break
            changes = np.vstack([day, changes])
        if len(changes) and entity.kind == "level":
            hours = _hours(client, entity, now - _STATISTICS_DAYS * DAY_S, changes[0, 0])
    except Refused:
        pass
    return History(changes[:, 0], changes[:, 1], hours, now)


def _changes(client: Client, entity: Entity, end: float) -> Floats:
    """Return a day's times and readings, or none if it began in another unit."""
    rows: list[dict[str, Any]] = client.ask(
        "history/history_during_period",
        entity_ids=[entity.id],
        start_time=_iso(end - DAY_S),
        end_time=_iso(end),
        minimal_response=True,  # so only the first row has attributes
    ).get(entity.id, [])
    if rows and (rows[0].get("a", {}).get("unit_of_measurement") or entity.unit) != entity.unit:
        rows = []
    return np.array([(row["lu"], reading(row["s"])) for row in rows])


def _hours(client: Client, entity: Entity, start: float, end: float) -> Floats:
    rows = client.ask(
        "recorder/statistics_during_period",
        statistic_ids=[entity.id],
        start_time=_iso(start),
        end_time=_iso(end - HOUR_S),
        period="hour",
        types=_HOUR_FIELDS[1:],
    ).get(entity.id, [])
    hours = np.array([[row.get(field) for field in _HOUR_FIELDS] for row in rows], dtype=float)
    hours = hours.reshape(-1, len(_HOUR_FIELDS))
    hours[:, 0] /= 1000  # from milliseconds
    return hours[np.isfinite(hours).all(axis=1)]


def _iso(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat()
